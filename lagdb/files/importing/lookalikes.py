"""Telling what a file holds from its headings, and asking where they leave that open.

Most of this weighs the kinds whose headings overlap: Machine, Start and End may be jobs, downtime or overtime.
"""

from collections.abc import Sequence
from typing import NoReturn

from lagdb.files.fields import EXTRA, Form, gives_work
from lagdb.files.findings import Findings, some
from lagdb.files.headings.layout import HeadingRow
from lagdb.files.headings.vocabulary import Rank
from lagdb.files.kinds import HANDLERS, KINDS
from lagdb.files.kinds.holidays.reading import has_marker
from lagdb.files.kinds.job_machines import machine_columns
from lagdb.files.kinds.operations.columns import kind_in_plant
from lagdb.files.kinds.shifts.reading import WEEKDAYS
from lagdb.files.options import Kind
from lagdb.files.questions import Choice, choice

_PERIODS = (Kind.holidays, Kind.overtime)
_LOOKALIKES = (Kind.jobs, Kind.machines, Kind.shifts, Kind.downtime, *_PERIODS, Kind.job_machines)
_JOBS_IN_A_PLANT = (Kind.operations, Kind.orders)
_COMMON = (Rank.mapped, Rank.common, Rank.vague)
_ONLY_OF_JOBS = {"job", "due_at", "due_on", "weight", "priority"}


class Lookalikes:
    """Weighs each kind of file against one row of headings."""

    def __init__(self, row: HeadingRow) -> None:
        self._row, self._headings, self._columns, self._sample = row, row.headings, row.columns, row.sample
        self._stated = row.headings.options.kind
        self._found = {kind: row.fields_as(kind) for kind in _LOOKALIKES}
        self._complete = [kind for kind in _LOOKALIKES if row.is_complete_as(kind)]
        others = (kind.name for kind in row.headings.candidates if kind.name not in (*_LOOKALIKES, *_JOBS_IN_A_PLANT))
        self._claimant = self._stated or next(filter(self._is_claimed_by, others), None)

    def evident_kind(self) -> Kind | None:
        """Give the kind, if there is no doubt of it."""
        kind = self._without_plant()
        is_of_jobs = kind in (None, Kind.jobs) and not self._stated
        return kind_in_plant(kind, self._row) if self._headings.has_plant and is_of_jobs else kind

    def _is_claimed_by(self, kind: Kind) -> bool:
        claims = HANDLERS[kind].claims
        return claims(self._row) if claims else self._row.is_complete_as(kind)

    def _without_plant(self) -> Kind | None:
        if self._claimant and self._row.is_complete_as(self._claimant):
            return self._claimant
        if self._stated:
            return self._stated if self._stated == Kind.job_machines and machine_columns(self._row) else None
        # The common headings speak first: a word that means something in one language may mean nothing here.
        common = self._main_kind(_COMMON)
        if common == Kind.downtime and has_marker(self._row, "overtime"):
            return Kind.overtime if "calendar" in self._found[Kind.overtime] else None
        if common in (Kind.jobs, Kind.shifts, Kind.downtime):
            return common
        kind = self._calendar_kind() or self._main_kind(tuple(Rank)) or self._job_detail_kind() or common
        return None if kind == Kind.machines and self._may_be_more_than_machines() else kind

    def _main_kind(self, ranks: Sequence[Rank]) -> Kind | None:
        kinds = [KINDS[kind] for kind in (Kind.jobs, Kind.machines, Kind.shifts, Kind.downtime)]
        complete = [kind.name for kind in kinds if not kind.missing(self._headings.fields(self._columns, kind, ranks))]
        matches = (self._headings.match(column, kind) for column in self._columns for kind in kinds)
        named = {match.field for match in matches if match and match.rank in {*ranks} - {Rank.vague, Rank.loose}}
        of_jobs = named & _ONLY_OF_JOBS
        if Kind.jobs in complete and gives_work(named) and Kind.shifts not in complete:
            return Kind.jobs if Kind.downtime not in complete or of_jobs - {"job"} else None
        for kind in (Kind.shifts, Kind.downtime):
            if kind in complete and not of_jobs:
                return kind
        return (
            Kind.machines if "machine" in named and named <= {EXTRA, "status", *KINDS[Kind.machines].fields} else None
        )

    def _calendar_kind(self) -> Kind | None:
        if len(self._found[Kind.shifts].keys() & set(WEEKDAYS)) >= 3:
            return Kind.shifts
        if Kind.holidays not in self._complete or self._found[Kind.jobs].keys() & (_ONLY_OF_JOBS - {"job"}):
            return None
        if has_marker(self._row, "overtime"):
            return Kind.overtime
        says_which = any(
            self._sample.holds(column, Form.open_or_closed) for column in self._found[Kind.holidays].get("is_open", ())
        )
        return Kind.holidays if says_which or has_marker(self._row, "holiday") else None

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

    def _may_be_more_than_machines(self) -> bool:
        """Any file with a column of machines might list them, such as jobs under headings in another language."""
        fields = self._found[Kind.machines]
        if fields.keys() - {"machine", "work_center", "family"}:
            return False
        machine = fields["machine"][0]
        others = [column for column in self._row.unused(fields) if not column.heading.match(KINDS[Kind.machines])]
        others = sorted(others + fields.get("family", []))
        if any(self._sample.looks_like(column, KINDS[Kind.jobs], "due_at") for column in others):
            return True
        is_key = "work_center" in fields or not self._sample.repeats(machine)
        if is_key and (len(others) < 2 or machine.position < others[0].position):
            return False
        return any(self._sample.holds(column, form) for column in others for form in (Form.work, Form.due))

    def ask(self, findings: Findings) -> NoReturn:
        if self._claimant:
            self._ask_for_field(self._claimant, findings)
        kind = max(self._found, key=lambda kind: (len(self._found[kind]), kind not in _PERIODS))
        rivals = self._those_complete(Kind.shifts, Kind.downtime)
        ids = self._found[Kind.jobs].get("job", ())
        if ids and (kind not in _PERIODS or ids[0].heading.key not in ("id", "name")):
            if not rivals and (self._choices(Kind.jobs, "duration") or len(machine_columns(self._row)) > 1):
                self._ask_for_duration(findings)
            self._ask_which([Kind.jobs, *(rivals or self._those_complete(Kind.job_machines))], findings)
        if Kind.machines in (self._main_kind(_COMMON), self._main_kind(tuple(Rank))):
            self._ask_which([Kind.jobs, Kind.machines, *self._those_complete(Kind.holidays)], findings)
        if kind in _PERIODS and kind in self._complete:
            self._ask_which([*self._calendar_choices(), *rivals], findings)
        if kind in self._complete:
            self._ask_which([Kind.jobs, *(rivals or self._those_complete(Kind.machines))], findings)
        self._ask_for_field(kind, findings)

    def _those_complete(self, *kinds: Kind) -> list[Kind]:
        return [kind for kind in kinds if kind in self._complete]

    def _calendar_choices(self) -> list[Kind]:
        fields = self._found[Kind.holidays]
        has_hours = any(":" in str(cell) for column in fields.get("starts", ()) for cell in self._sample.cells(column))
        kinds = [Kind.overtime, Kind.holidays] if has_hours else [Kind.holidays, Kind.overtime]
        has_work = any(self._sample.holds(column, Form.work) for column in self._row.unused(fields))
        return [Kind.jobs, *kinds] if has_work and len(fields) == 1 else [*kinds, Kind.jobs]

    def _ask_for_field(self, kind: Kind, findings: Findings) -> NoReturn:
        lacking = KINDS[kind].missing(self._row.fields_as(kind))
        if kind == Kind.jobs and self._headings.has_plant and not self._stated:
            lacking = ["work_order"]
        otherwise = "" if self._stated else f" If the file does not hold {kind}, give its --kind."
        choices = self._choices(Kind.operations if lacking == ["work_order"] else kind, lacking[0])
        remedy = "Which column is?" if choices else f"Add that column, or --map 'HEADING={lacking[0]}'."
        findings.stop(f"{self._seen()} None is recognised as {lacking[0]}. {remedy}{otherwise}", *choices)

    def _ask_which(self, kinds: Sequence[Kind], findings: Findings) -> NoReturn:
        choices = (choice(KINDS[kind].meaning, kind=kind) for kind in kinds)
        findings.stop(f"{self._seen()} What does the file hold?", *choices)

    def _ask_for_duration(self, findings: Findings) -> NoReturn:
        choices, fields = self._choices(Kind.jobs, "duration"), self._found[Kind.jobs]
        update = choice("none: the file updates jobs that are there", kind=Kind.jobs)
        is_near = any(
            self._sample.looks_like(column, KINDS[Kind.jobs], "duration") for column in self._row.unused(fields)
        )
        is_update = not is_near and fields.keys() & {"started_at", "finished_at"}
        choices.insert(0 if is_update else len(choices), update)
        if len(machines := machine_columns(self._row)) > 1:
            are_numbered = all(column.title[-1].isdigit() for column in machines)
            table = choice("none: each other column is a machine that may run the job", kind=Kind.job_machines)
            choices.insert(0 if are_numbered else len(choices), table)
        findings.stop(f"{self._seen()} None is recognised as the duration. Which column is?", *choices)

    def _choices(self, kind: Kind, field: str) -> list[Choice]:
        return self._sample.choices(self._row.unused(self._row.fields_as(kind)), KINDS[kind], field)

    def _seen(self) -> str:
        titles = (column.title for column in self._columns if self._sample.cells(column) or column.heading.key)
        return f"The headings in row {self._row.index + 1} are {some(titles, 30)}."
