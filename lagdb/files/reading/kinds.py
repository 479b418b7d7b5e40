"""Telling what a file holds from its headings, and asking where they leave that open."""

from collections.abc import Sequence
from typing import NoReturn

from lagdb.files.findings import Findings, some
from lagdb.files.options import Kind
from lagdb.files.questions import Choice, choice
from lagdb.files.reading.columns import Column, Fields, Headings
from lagdb.files.reading.fields import EXCEPTIONS, EXTRA, FIELDS, SIDES, WEEKDAYS, gives_work, missing
from lagdb.files.reading.headings import Rank
from lagdb.files.reading.likeness import Sample
from lagdb.files.reading.routings import kind_in_plant

_COMMON = (Rank.mapped, Rank.common, Rank.vague)
_ONLY_OF_JOBS = {"job", "due_at", "due_on", "weight", "priority"}
_MEANINGS = {
    Kind.jobs: "jobs to plan",
    Kind.machines: "the work center's machines",
    Kind.shifts: "the hours of each week",
    Kind.downtime: "when machines are down",
    Kind.holidays: "closed days or hours",
    Kind.overtime: "extra open hours",
    Kind.job_machines: "which machines may run each job",
    Kind.changeovers: "the times to change from one family to another",
}


class Kinds:
    """Weighs each kind of file against one row of headings."""

    def __init__(self, headings: Headings, columns: Sequence[Column], sample: Sample) -> None:
        self._headings, self._columns, self._sample = headings, columns, sample
        self._found = {kind: headings.fields(columns, kind) for kind in headings.kinds}
        if not headings.stated_kind and not self._may_be_changeovers():
            del self._found[Kind.changeovers]
        self._complete = [kind for kind, fields in self._found.items() if not missing(kind, fields)]

    def plain(self) -> Kind | None:
        """Give the kind, if there is no doubt of it."""
        kind = self._plain()
        return kind_in_plant(kind, self._headings, self._columns, self._sample) if self._headings.has_plant else kind

    def _plain(self) -> Kind | None:
        if self._headings.stated_kind:
            return self._headings.stated_kind if self._complete or self.machine_columns() else None
        if Kind.changeovers in self._complete:
            return Kind.changeovers
        # The common headings speak first: a word that means something in one language may mean nothing here.
        common = self._main_kind(_COMMON)
        if common == Kind.downtime and self._names("overtime"):
            return Kind.overtime if "calendar" in self._found[Kind.overtime] else None
        if common in (Kind.jobs, Kind.shifts, Kind.downtime):
            return common
        kind = self._calendar_kind() or self._main_kind(tuple(Rank)) or self._job_detail_kind() or common
        return None if kind == Kind.machines and self._may_be_more_than_machines() else kind

    def machine_columns(self) -> list[Column]:
        """Give the columns that would be machines in a table of jobs by machines."""
        if "job" not in (fields := self._found.get(Kind.job_machines, {})) or gives_work(fields):
            return []
        return [column for column in self._unused(fields) if self._sample.cells(column)]

    def _may_be_changeovers(self) -> bool:
        """From and To may also be dates, times of day, or the places that a job goes between."""
        fields, ids = self._found[Kind.changeovers], self._found[Kind.jobs].get("job", ())
        if not fields.keys() >= set(SIDES) or not missing(Kind.shifts, self._found[Kind.shifts]):
            return False
        first, last = sides = [fields[side][0] for side in SIDES]
        if any(self._sample.holds(column, "starts_at") for column in sides):
            return False
        if ids:
            return ids[0].heading.key in ("id", "name") and all(len(column.heading.words) > 1 for column in sides)
        periods = self._found[Kind.holidays]
        if "date" in periods and (self._sample.holds(first, "starts") or self._names("holiday")):
            return False
        return "starts" not in periods or (periods["starts"] == [first] and not self._sample.are_periods(first, last))

    def _main_kind(self, ranks: Sequence[Rank]) -> Kind | None:
        kinds = (Kind.jobs, Kind.machines, Kind.shifts, Kind.downtime)
        complete = [kind for kind in kinds if not missing(kind, self._headings.fields(self._columns, kind, ranks))]
        matches = (self._headings.match(column, kind) for column in self._columns for kind in kinds)
        named = {match.field for match in matches if match and match.rank in {*ranks} - {Rank.vague, Rank.loose}}
        of_jobs = named & _ONLY_OF_JOBS
        if Kind.jobs in complete and gives_work(named) and Kind.shifts not in complete:
            return Kind.jobs if Kind.downtime not in complete or of_jobs - {"job"} else None
        for kind in (Kind.shifts, Kind.downtime):
            if kind in complete and not of_jobs:
                return kind
        return Kind.machines if "machine" in named and named <= {EXTRA, "status", *FIELDS[Kind.machines]} else None

    def _calendar_kind(self) -> Kind | None:
        if len(self._found[Kind.shifts].keys() & set(WEEKDAYS)) >= 3:
            return Kind.shifts
        if Kind.holidays not in self._complete or self._found[Kind.jobs].keys() & (_ONLY_OF_JOBS - {"job"}):
            return None
        if self._names("overtime"):
            return Kind.overtime
        says_which = any(
            self._sample.holds(column, "is_open") for column in self._found[Kind.holidays].get("is_open", ())
        )
        return Kind.holidays if says_which or self._names("holiday") else None

    def _job_detail_kind(self) -> Kind | None:
        """Recognise a file about jobs that are already there."""
        fields = self._found[Kind.job_machines].keys()
        if Kind.job_machines in self._complete and fields & {"machines", "speed", "machine_duration"}:
            return Kind.job_machines
        details = self._found[Kind.jobs].keys() - {"job", "work_center", "machine"}
        is_alone = not {Kind.shifts, Kind.downtime} & set(self._complete)
        if Kind.jobs in self._complete and details and is_alone and not self._choices(Kind.jobs, "duration"):
            return Kind.jobs
        return None

    def _names(self, marker: str) -> bool:
        """Tell whether there is a column such as "Holiday", or "Holiday date"."""
        fields = self._found[Kind.holidays]
        times = (*fields.get("date", ()), *fields.get("starts", ()))
        return marker in fields or any(marker in column.heading.key for column in times)

    def _may_be_more_than_machines(self) -> bool:
        """Any file with a column of machines might list them, such as jobs under headings in another language."""
        fields = self._found[Kind.machines]
        if fields.keys() - {"machine", "work_center", "family"}:
            return False
        machine = fields["machine"][0]
        others = [column for column in self._unused(fields) if not column.heading.match(Kind.machines)]
        others = sorted(others + fields.get("family", []))
        if any(self._sample.looks_like(column, Kind.jobs, "due_at") for column in others):
            return True
        is_key = "work_center" in fields or not self._sample.repeats(machine)
        if is_key and (len(others) < 2 or machine.position < others[0].position):
            return False
        return any(self._sample.holds(column, field) for column in others for field in ("duration", "due_at"))

    def ask(self, row: int, findings: Findings) -> NoReturn:
        if self._headings.stated_kind:
            self._ask_for_field(self._headings.stated_kind, row, findings)
        if Kind.changeovers in self._found:
            self._ask_for_field(Kind.changeovers, row, findings)
        kind = max(self._found, key=lambda kind: (len(self._found[kind]), kind not in EXCEPTIONS))
        rivals = self._those_complete(Kind.shifts, Kind.downtime)
        ids = self._found[Kind.jobs].get("job", ())
        if ids and (kind not in EXCEPTIONS or ids[0].heading.key not in ("id", "name")):
            if not rivals and (self._choices(Kind.jobs, "duration") or len(self.machine_columns()) > 1):
                self._ask_for_duration(row, findings)
            self._ask_which(row, [Kind.jobs, *(rivals or self._those_complete(Kind.job_machines))], findings)
        if Kind.machines in (self._main_kind(_COMMON), self._main_kind(tuple(Rank))):
            self._ask_which(row, [Kind.jobs, Kind.machines, *self._those_complete(Kind.holidays)], findings)
        if kind in EXCEPTIONS and kind in self._complete:
            self._ask_which(row, [*self._calendar_choices(), *rivals], findings)
        if kind in self._complete:
            self._ask_which(row, [Kind.jobs, *(rivals or self._those_complete(Kind.machines))], findings)
        self._ask_for_field(kind, row, findings)

    def _those_complete(self, *kinds: Kind) -> list[Kind]:
        return [kind for kind in kinds if kind in self._complete]

    def _calendar_choices(self) -> list[Kind]:
        fields = self._found[Kind.holidays]
        has_hours = any(":" in str(cell) for column in fields.get("starts", ()) for cell in self._sample.cells(column))
        kinds = [Kind.overtime, Kind.holidays] if has_hours else [Kind.holidays, Kind.overtime]
        has_work = any(self._sample.holds(column, "duration") for column in self._unused(fields))
        return [Kind.jobs, *kinds] if has_work and len(fields) == 1 else [*kinds, Kind.jobs]

    def _ask_for_field(self, kind: Kind, row: int, findings: Findings) -> NoReturn:
        lacking = missing(kind, self._found[kind])
        if kind == Kind.jobs and self._headings.has_plant and not self._headings.stated_kind:
            lacking = ["work_order"]
        otherwise = "" if self._headings.stated_kind else f" If the file does not hold {kind}, give its --kind."
        choices = self._choices(kind, lacking[0])
        remedy = "Which column is?" if choices else f"Add that column, or --map 'HEADING={lacking[0]}'."
        findings.stop(f"{self._seen(row)} None is recognised as {lacking[0]}. {remedy}{otherwise}", *choices)

    def _ask_which(self, row: int, kinds: Sequence[Kind], findings: Findings) -> NoReturn:
        choices = (choice(_MEANINGS[kind], kind=kind) for kind in kinds)
        findings.stop(f"{self._seen(row)} What does the file hold?", *choices)

    def _ask_for_duration(self, row: int, findings: Findings) -> NoReturn:
        choices, fields = self._choices(Kind.jobs, "duration"), self._found[Kind.jobs]
        update = choice("none: the file updates jobs that are there", kind=Kind.jobs)
        is_near = any(self._sample.looks_like(column, Kind.jobs, "duration") for column in self._unused(fields))
        is_update = not is_near and fields.keys() & {"started_at", "finished_at"}
        choices.insert(0 if is_update else len(choices), update)
        if len(machines := self.machine_columns()) > 1:
            are_numbered = all(column.title[-1].isdigit() for column in machines)
            table = choice("none: each other column is a machine that may run the job", kind=Kind.job_machines)
            choices.insert(0 if are_numbered else len(choices), table)
        findings.stop(f"{self._seen(row)} None is recognised as the duration. Which column is?", *choices)

    def _choices(self, kind: Kind, field: str) -> list[Choice]:
        return self._sample.choices(self._unused(self._found[kind]), kind, field)

    def _unused(self, fields: Fields) -> list[Column]:
        used = {column for rivals in fields.values() for column in rivals}
        return [column for column in self._columns if column not in used and not self._headings.is_mapped(column)]

    def _seen(self, row: int) -> str:
        titles = (column.title for column in self._columns if self._sample.cells(column) or column.heading.key)
        return f"The headings in row {row} are {some(titles, 30)}."
