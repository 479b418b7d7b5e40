"""Reading all the records of a table, each field by its form."""

import json
from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Mapping
from datetime import date, datetime, time
from functools import partial
from typing import Any

from lagdb.files.fields import EXTRA, Field, Form
from lagdb.files.findings import some
from lagdb.files.headings.columns import Column
from lagdb.files.records.cells import CellReader, Records, read_cell, without_rows
from lagdb.files.records.names import Spellings, note_spellings
from lagdb.files.records.repeats import OtherReadings, without_repeats
from lagdb.files.records.work import read_durations
from lagdb.files.values.cells import BadCell, Cell, read_name, read_names, read_text, shown
from lagdb.files.values.families import read_family
from lagdb.files.values.steps import read_step
from lagdb.files.values.words import read_yes

_CELL_READERS: dict[Form, Callable[[Cell], object]] = {
    Form.id: read_name,
    Form.machine: read_name,
    Form.machines: read_names,
    Form.text: read_text,
    Form.step: read_step,
}


def read_records(
    cells: CellReader, read: Callable[[CellReader, Records], Records], other_readings: OtherReadings | None
) -> Records:
    """Give the good rows, each read by the zone and the workday of its work center. `read` is the kind's own part."""
    kind, stored = cells.kind, cells.stored
    records: Records = {"row_no": cells.table.row_numbers, "work_center": [place.name for place in cells.work_centers]}
    records |= read_fields(cells, kind.of_form(Form.family, Form.machine))
    if "calendar" in cells.fields:
        spellings, is_needed = Spellings(stored.calendars), kind.table == "shift"
        records["calendar"] = cells.field("calendar", lambda cell: spellings(read_name(cell)), is_needed)
        note_spellings(spellings.changed, cells.findings)
    records = read(cells, records)
    _respell(cells, records, ("machine", "machines"), stored.machines)
    _respell(cells, records, kind.of_form(Form.family, Form.family_or_any), stored.families)
    records = without_repeats(cells, records, other_readings)
    cells.findings.require_answers()
    return without_rows(records, set(cells.findings.faults))


def read_columns(cells: CellReader, records: Records, also: Iterable[str] = ()) -> Records:
    """Add each of the table's columns, and of these other fields, that the file has and the records lack so far."""
    return records | read_fields(cells, {*cells.kind.columns, *also} - records.keys())


def read_fields(cells: CellReader, names: Collection[str]) -> Records:
    """Read those of the fields that the file has."""
    fields = [field for field in cells.kind.declared if field.name in names]
    return {field.name: _read(cells, field) for field in fields if {field.name, field.opposite} & cells.fields.keys()}


def _read(cells: CellReader, field: Field) -> list[Any]:
    name, form = field.name, field.form
    if form.is_date:
        # An empty end means until further notice.
        moments = cells.local_times(name, field.is_needed and form != Form.end)
        if name == "due_at":
            _note_odd_dues(cells, set(moments) - {None})
        return moments if form == Form.date else cells.instants(name, moments)
    if form.is_duration:
        return read_durations(cells, name)
    if form == Form.yes_or_no:
        return _read_yes_or_no(cells, field)
    if form == Form.family:
        return _read_families(cells)
    if form == Form.json:
        return cells.field(name, partial(_read_json, cells.fields[name][0]))
    return cells.field(name, cells.numbers(name) if form == Form.number else _CELL_READERS[form], field.is_needed)


def _read_yes_or_no(cells: CellReader, field: Field) -> list[Any]:
    if field.opposite not in cells.fields:
        return cells.field(field.name, read_yes, field.is_needed)
    if field.name in cells.fields:
        [column], [opposite] = cells.fields[field.name], cells.fields[field.opposite]
        cells.findings.ask(
            f"Columns {column.title!r} and {opposite.title!r} would both set {field.name}. Which does not?",
            opposite.mapped(EXTRA),
            column.mapped(EXTRA),
        )
    return cells.field(field.opposite, lambda cell: not read_yes(cell))


def _read_families(cells: CellReader) -> list[str | None]:
    """Where there are no changeovers, a family changes no plan, and a bad one does not hold up its row."""
    unreadable = []

    def read(cell: Cell) -> str | None:
        try:
            return read_cell(read_family, False, cell)  # type: ignore[no-any-return]
        except BadCell:
            if cells.stored.has_changeovers:
                raise
            unreadable.append(shown(cell)[:40])
            return None

    column = cells.fields["family"][0]
    families = cells.each(column, read, cells.table.cells(column))
    if unreadable:
        cells.findings.notes.append(f"In {column.title!r}, {some(dict.fromkeys(unreadable))} is read as no family.")
    return families


def _read_json(column: Column, cell: Cell) -> str:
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


def _respell(cells: CellReader, records: Records, fields: Iterable[str], stored: Mapping[str, Iterable[str]]) -> None:
    spellings = defaultdict(lambda: Spellings(()), {center: Spellings(names) for center, names in stored.items()})
    for field in (field for field in fields if field in records):
        rows = zip(records["work_center"], records[field], strict=True)
        if field == "machines":
            records[field] = [list(dict.fromkeys(map(spellings[center], names or ()))) for center, names in rows]
        else:
            records[field] = [name and spellings[center](name) for center, name in rows]
    note_spellings({old: new for each in spellings.values() for old, new in each.changed.items()}, cells.findings)


def read_ids(cells: CellReader) -> list[str | None]:
    """Read the jobs' ids, which --map may make of several columns."""
    first, *others = (cells.read(part, read_name, is_needed=True) for part in cells.fields["job"])
    if not others:
        return first
    return [None if None in names else "-".join(names) for names in zip(first, *others, strict=True)]
