"""Rows that repeat an id."""

from collections import defaultdict

from lagdb.files.findings import counted, some
from lagdb.files.options import Duplicates, Kind
from lagdb.files.questions import Choice, choice
from lagdb.files.reading.columns import Column
from lagdb.files.records.cells import CellReader, Records

_KEYS = {
    Kind.jobs: ("job",),
    Kind.operations: ("job",),
    Kind.machines: ("machine",),
    Kind.downtime: ("machine", "starts_at"),
    Kind.job_machines: ("job", "machine"),
    Kind.changeovers: ("from_family", "to_family", "machine"),
}


def without_repeats(cells: CellReader, records: Records) -> Records:
    names, findings = _KEYS.get(cells.table.layout.kind, ()), cells.findings
    keys = list(zip(records["work_center"], *(records[name] for name in names), strict=True))
    places = defaultdict(list)
    for place, key in enumerate(keys if names and len(set(keys)) < len(keys) else ()):
        if None not in key:
            places[key].append(place)
    if not (repeats := {key: found for key, found in places.items() if len(found) > 1}):
        return records
    rows = records["row_no"]
    if cells.options.duplicates is None:
        titles = " with ".join(repr(cells.fields[name][0].title) for name in _titled(cells, names))
        examples = [
            f"{_shown(key, names)} is in rows {some(rows[place] for place in repeats[key])}"
            for key in list(repeats)[:5]
        ]
        subject = f"Column {titles}" if titles else "The file"
        spare = sum(len(found) - 1 for found in repeats.values())
        findings.stop(
            f"{subject} repeats {len(repeats):,} of its values: {'; '.join(examples)}. Which row counts?",
            *_other_readings(cells, records, list(repeats.values())),
            *(choice(f"leaves out {counted(spare, 'row')}", duplicates=which) for which in Duplicates),
        )
    losers = slice(1, None) if cells.options.duplicates == Duplicates.first else slice(-1)
    dropped = {place for found in repeats.values() for place in found[losers]}
    findings.notes.append(f"Left out as repeats: row {some(sorted({rows[place] for place in dropped}))}.")
    kept = [place for place in range(len(rows)) if place not in dropped]
    for row in set(rows) - {rows[place] for place in kept}:
        findings.faults.pop(row, None)
    return {field: [values[place] for place in kept] for field, values in records.items()}


def _titled(cells: CellReader, names: tuple[str, ...]) -> list[str]:
    is_made_up = names == ("job",) and "job" not in cells.fields
    return [name for name in (("work_order", "step") if is_made_up else names) if name in cells.fields]


def _shown(key: tuple[object, ...], names: tuple[str, ...]) -> str:
    return " to ".join(repr(name or "any") for name in key[1 : 3 if "to_family" in names else 2])


def _other_readings(cells: CellReader, records: Records, repeats: list[list[int]]) -> list[Choice]:
    """Suggest what would make every row count: an id in two columns, or a row for each machine of a job."""
    if cells.table.layout.kind != Kind.jobs:
        return []

    def tells_apart(values: list[object]) -> bool:
        return all(len({values[place] for place in found} - {None, ""}) == len(found) for found in repeats)

    ids = [f"{column.title}=job" for column in cells.fields["job"]]
    choices = [
        choice("all, as separate jobs in any order", map=(*ids, f"{column.title}=job"))
        for column in cells.table.layout.ignored
        if _may_be_part_of_an_id(column) and tells_apart([*cells.table.cells(column)])
    ]
    if choices and cells.options.plant is None and len(set(records["work_center"])) > 1:
        choices.append(choice("all, as the steps of their orders, in a plant of this name or another", plant="plant"))
    is_bare = cells.fields.keys() <= {"job", "work_center", "machine", "duration"}
    if is_bare and "machine" in records and tells_apart(records["machine"]):
        choices.append(choice("all: each names a machine that may run the job", kind=Kind.job_machines))
    return choices


def _may_be_part_of_an_id(column: Column) -> bool:
    match = column.heading.match(Kind.jobs)
    return column.heading.hints_at("step") or (match is not None and match.field == "job")
