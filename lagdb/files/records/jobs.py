"""The records of jobs, and of the machines that may run them."""

import json
from datetime import date, datetime, time
from functools import cache, partial
from json.encoder import encode_basestring_ascii
from typing import Any

from lagdb.files.reading.columns import Column
from lagdb.files.reading.fields import DATES, EXTRA, JOBS, MACHINE_COLUMNS, WHOLE_DAYS
from lagdb.files.records.cells import CellReader, Records, spread
from lagdb.files.records.work import read_machine_columns, read_work
from lagdb.files.values.cells import BadCell, Cell, is_blank, read_name, read_names, read_text, simplified
from lagdb.files.values.numbers import Numbers
from lagdb.files.values.priorities import Priorities
from lagdb.files.values.words import has_status

_FASTEST = 10
"""A bare speed above this is more likely a percentage, or a machine's own units."""


def read_jobs(cells: CellReader, records: Records) -> Records:
    return read_details(cells, records | {"job": read_ids(cells), **read_work(cells, is_needed=True)})


def read_details(cells: CellReader, records: Records) -> Records:
    """Add all but the ids and the work."""
    fields = cells.fields
    records |= _weights(cells)
    if "step_weight" in fields:
        records["step_weight"] = cells.field("step_weight", cells.numbers("step_weight"))
    for field in (field for field in fields if field in DATES):
        moments = cells.local_times(field)
        if field == "due_at":
            _note_odd_dues(cells, set(moments) - {None})
        records[field] = moments if field in WHOLE_DAYS else cells.instants(field, moments)
    _split_dues(records, "due_at", "due_on")
    _split_dues(records, "step_due_at", "step_due_on")
    if "machines" in fields:
        records["machines"] = cells.field("machines", read_names)
    if "attributes" in fields:
        records["attributes"] = cells.field("attributes", partial(read_json, fields["attributes"][0]))
    if cells.options.finished and cells.table.layout.kind in JOBS:
        records["is_closed"] = _closed(cells, cells.options.finished)
    if extras := cells.table.layout.extras:
        members = [
            cells.each(column, cache(partial(_member, json.dumps(column.title))), cells.table.cells(column))
            for column in extras
        ]
        records["extras"] = [f"{{{','.join(filter(None, row))}}}" for row in zip(*members, strict=True)]
    return records


def read_job_machines(cells: CellReader, records: Records) -> Records:
    records |= {"job": read_ids(cells), **read_work(cells, is_needed=False)}
    if "speed" in cells.fields:
        is_percent = "%" in cells.fields["speed"][0].title
        records["speed"] = cells.field("speed", partial(_read_speed, cells.numbers("speed"), is_percent))
    if MACHINE_COLUMNS in cells.fields:
        return _from_machine_columns(cells, records)
    if "machines" not in cells.fields:
        return records
    return spread(records | {"machine": cells.field("machines", read_names, is_needed=True)}, "machine")


def _from_machine_columns(cells: CellReader, records: Records) -> Records:
    rows = read_machine_columns(cells)
    for number, machines in zip(cells.table.row_numbers, rows, strict=True):
        if not machines and number not in cells.findings.faults and not cells.findings.questions:
            cells.findings.faults[number].append("It has no machine. Mark one, or delete the row.")
    records = spread(records | {"machine": rows}, "machine")
    pairs = records["machine"]
    records["machine"] = [machine for machine, _ in pairs]
    durations = [duration for _, duration in pairs]
    return records | ({"duration": durations} if any(durations) else {})


def read_ids(cells: CellReader) -> list[str | None]:
    first, *others = (cells.read(part, read_name, is_needed=True) for part in cells.fields["job"])
    if not others:
        return first
    return [None if None in names else "-".join(names) for names in zip(first, *others, strict=True)]


def _weights(cells: CellReader) -> Records:
    options, weight, priority = cells.options, cells.fields.get("weight"), cells.fields.get("priority")
    if weight and priority:
        cells.findings.ask(
            f"Columns {weight[0].title!r} and {priority[0].title!r} would both set the weight. Which does not?",
            priority[0].mapped(EXTRA),
            weight[0].mapped(EXTRA),
        )
    elif weight:
        return {"weight": cells.field("weight", cells.numbers("weight"))}
    elif priority:
        is_remembered = "priority" in options.remembered
        read = Priorities(cells.table.cells(priority[0]), cells.numbers("priority"), options.priority, is_remembered)
        return {"weight": cells.field("priority", read)}
    return {}


def _closed(cells: CellReader, statuses: str) -> list[Any]:
    if "status" not in cells.fields:
        choices = cells.table.sample.choices(cells.table.layout.ignored, cells.table.layout.kind, "status")
        cells.findings.ask("--finished needs a column of statuses, and no heading is recognised as one.", *choices)
    return cells.field("status", partial(has_status, listed=statuses))


def _note_odd_dues(cells: CellReader, dues: set[date]) -> None:
    column = cells.fields["due_at"][0]
    if dues and all(isinstance(due, datetime) and due.timetz() == time() for due in dues):
        cells.findings.notes.append(
            f"Every time in {column.title!r} is 00:00, so jobs are due as that day starts. "
            f"For the end of the day, add {column.map_flag('due_on')}."
        )
    if any(due.year <= 1970 for due in dues):
        cells.findings.notes.append(
            f"{column.title!r} has dates in 1970 or before, which count as overdue. Clear those that mean no date."
        )


def _split_dues(records: Records, at: str, on: str) -> None:
    if at in records or on in records:
        nothing = [None] * len(records["row_no"])
        dues, days = records.get(at, nothing), records.get(on, nothing)
        # Beside a due_on, a bare date stays a due_at, so that the table's own rule refuses the row.
        is_day = [type(due) is date and day is None for due, day in zip(dues, days, strict=True)]
        records[at] = [None if moves else due for moves, due in zip(is_day, dues, strict=True)]
        records[on] = [due if moves else day for moves, due, day in zip(is_day, dues, days, strict=True)]


def _read_speed(numbers: Numbers, is_percent: bool, cell: Cell) -> float:
    if isinstance(cell, str) and simplified(cell).endswith("%"):
        speed = numbers(simplified(cell)[:-1]) / 100
    elif (speed := numbers(cell)) > _FASTEST and is_percent:
        speed /= 100  # a smaller one is a spreadsheet's percent cell, which holds a fraction
    if not 1 / _FASTEST**2 <= speed <= _FASTEST:
        raise BadCell(f"is not a speed from 0.01 to {_FASTEST}. Twice the usual speed is 2, or 200%.")
    return speed


def _member(key: str, cell: Cell) -> str:
    return "" if is_blank(cell) else f"{key}:{encode_basestring_ascii(read_text(cell))}"


def read_json(column: Column, cell: Cell) -> str:
    """Check the JSON, but pass on its text: Python would round its numbers."""
    text = read_text(cell)
    try:
        # PostgreSQL takes neither NaN, which `int` refuses too, nor a NUL or half a surrogate pair.
        written = json.dumps(json.loads(text, parse_constant=int), ensure_ascii=False).encode()
        if b"\\u0000" not in written.replace(b"\\\\", b""):
            return text
    except (ValueError, RecursionError):
        pass
    raise BadCell(f"is not JSON. To keep the column as text, add {column.map_flag(EXTRA)}.")
