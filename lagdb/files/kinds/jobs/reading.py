"""The records of jobs. Operations and orders are read with the same parts."""

import json
from collections.abc import Iterable
from datetime import date
from functools import cache, partial
from json.encoder import encode_basestring_ascii

from lagdb.files.fields import EXTRA, FileKind
from lagdb.files.findings import Findings
from lagdb.files.headings.columns import Column, Fields
from lagdb.files.headings.layout import HeadingRow
from lagdb.files.headings.parts import settle_parts
from lagdb.files.kinds.jobs.statuses import read_states
from lagdb.files.options import Kind
from lagdb.files.questions import Choice, choice
from lagdb.files.records.cells import CellReader, Records
from lagdb.files.records.reader import read_columns, read_fields, read_ids
from lagdb.files.records.repeats import tells_apart
from lagdb.files.records.work import read_work
from lagdb.files.values.cells import Cell, is_blank, read_text
from lagdb.files.values.priorities import Priorities

_IN_A_PLANT = "as the steps of their orders, in a plant of this name or another"


def choose_job_columns(kind: FileKind, row: HeadingRow, fields: Fields, findings: Findings) -> None:
    options = row.headings.options
    work = (column for name in kind.durations for column in fields.get(name, ()))
    if options.plant is None and any(column.heading.is_of_line for column in work):
        findings.stop("The file has a line for each step of an order.", choice(_IN_A_PLANT, plant="plant"))
    if not options.finished and not options.cancelled:
        fields.pop("status", None)
    if "remaining" not in fields:
        fields.pop("reported_at", None)
    settle_parts(kind, row, fields, findings)


def read_jobs(cells: CellReader, records: Records) -> Records:
    return read_job_details(cells, records | {"job": read_ids(cells)})


def read_job_details(cells: CellReader, records: Records, also: Iterable[str] = ()) -> Records:
    """Add all but the ids. A job that is over may leave its work empty."""
    records |= read_states(cells)
    records |= read_fields(cells, ["finished_at"])
    nothing = [None] * len(cells.table.rows)
    ends = zip(records.get("finished_at", nothing), records.get("is_closed", nothing), strict=True)
    records |= read_work(cells, needed_in=(place for place, end in enumerate(ends) if not any(end)))
    return read_details(cells, records, ("machines", *also))


def read_details(cells: CellReader, records: Records, also: Iterable[str] = ()) -> Records:
    """Add the weight, the columns that are not yet read, these other fields, and the attributes."""
    records = read_columns(cells, records | _priorities(cells), also)
    _split_dues(records, "due_at", "due_on")
    _split_dues(records, "step_due_at", "step_due_on")
    if extras := cells.table.layout.extras:
        members = [
            cells.each(column, cache(partial(_member, json.dumps(column.title))), cells.table.cells(column))
            for column in extras
        ]
        records["extras"] = [f"{{{','.join(filter(None, row))}}}" for row in zip(*members, strict=True)]
    return records


def _priorities(cells: CellReader) -> Records:
    if "priority" not in cells.fields:
        return {}
    options, [priority] = cells.options, cells.fields["priority"]
    if weight := cells.fields.get("weight"):
        cells.findings.ask(
            f"Columns {weight[0].title!r} and {priority.title!r} would both set the weight. Which does not?",
            priority.mapped(EXTRA),
            weight[0].mapped(EXTRA),
        )
        return {"weight": [None] * len(cells.table.rows)}
    is_remembered = "priority" in options.remembered
    read = Priorities(cells.table.cells(priority), cells.numbers("priority"), options.priority, is_remembered)
    return {"weight": cells.field("priority", read)}


def _split_dues(records: Records, at: str, on: str) -> None:
    if at in records or on in records:
        nothing = [None] * len(records["row_no"])
        dues, days = records.get(at, nothing), records.get(on, nothing)
        # Beside a due_on, a bare date stays a due_at, so that the table's own rule refuses the row.
        is_day = [type(due) is date and day is None for due, day in zip(dues, days, strict=True)]
        records[at] = [None if moves else due for moves, due in zip(is_day, dues, strict=True)]
        records[on] = [due if moves else day for moves, due, day in zip(is_day, dues, days, strict=True)]


def _member(key: str, cell: Cell) -> str:
    return "" if is_blank(cell) else f"{key}:{encode_basestring_ascii(read_text(cell))}"


def other_readings(cells: CellReader, records: Records, repeats: list[list[int]]) -> list[Choice]:
    """Suggest an id in two columns, or a row for each machine of a job."""
    ids = [f"{column.title}=job" for column in cells.fields["job"]]
    choices = [
        choice("all, as separate jobs in any order", map=(*ids, f"{column.title}=job"))
        for column in cells.table.layout.ignored
        if _may_be_part_of_an_id(column, cells.kind) and tells_apart(cells.table.cells(column), repeats)
    ]
    if choices and cells.options.plant is None and len(set(records["work_center"])) > 1:
        choices.append(choice(f"all, {_IN_A_PLANT}", plant="plant"))
    is_bare = cells.fields.keys() <= {"job", "work_center", "machine", "duration"}
    if is_bare and "machine" in records and tells_apart(records["machine"], repeats):
        choices.append(choice("all: each names a machine that may run the job", kind=Kind.job_machines))
    return choices


def _may_be_part_of_an_id(column: Column, kind: FileKind) -> bool:
    return column.heading.hints_at("step") or column.field_in(kind) == "job"
