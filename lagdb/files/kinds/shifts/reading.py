"""The records of shifts: from a row for each, or from a column for each weekday."""

import re
from datetime import timedelta
from functools import partial
from typing import Any

from lagdb.errors import LagdbError
from lagdb.files.fields import FileKind
from lagdb.files.findings import Findings, some
from lagdb.files.headings.columns import Column, Fields
from lagdb.files.headings.layout import HeadingRow
from lagdb.files.options import Unit
from lagdb.files.questions import choice
from lagdb.files.records.cells import CellReader, Records, spread, without_rows
from lagdb.files.records.reader import read_columns
from lagdb.files.values.cells import Ambiguous, BadCell, Cell, is_blank, shown, simplified
from lagdb.files.values.dates import read_clock, read_end
from lagdb.files.values.durations import Durations
from lagdb.files.values.numbers import Numbers
from lagdb.files.values.weekdays import read_weekdays
from lagdb.files.values.words import is_break, is_closed, read_open

Span = tuple[timedelta, timedelta]

WEEKDAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
_DAY = timedelta(days=1)
_UNTIL = re.compile(r" *(?:[-~\u2014至]|\b(?:to|bis|à|a|às)\b) *")


def choose_columns(kind: FileKind, row: HeadingRow, fields: Fields, findings: Findings) -> None:
    """Keep the fields of one form: a row for each shift, or else a column for each weekday."""
    is_by_row = fields.keys() >= set(kind.needed)
    for name in (*WEEKDAYS, "is_open", *row.loosely_named(kind, fields)) if is_by_row else ("weekday",):
        fields.pop(name, None)


def read_shifts(cells: CellReader, records: Records) -> Records:
    records = read_columns(cells, records)
    if "weekday" in cells.fields:
        records["weekday"] = cells.field("weekday", read_weekdays, is_needed=True)
        records["starts"] = cells.field("starts", read_clock, is_needed=True)
        records["ends"] = cells.field("ends", read_end, is_needed=True)
    else:
        records = spread(records | {"shift": _weeks(cells)}, "shift")
        shifts = records.pop("shift")
        records |= {
            field: [shift[place] for shift in shifts] for place, field in enumerate(("weekday", "starts", "ends"))
        }
    breaks = [
        row for row, is_off in zip(cells.table.row_numbers, cells.field("period", is_break), strict=True) if is_off
    ]
    if breaks:
        cells.findings.notes.append(f"Left out as breaks: row {some(breaks)}.")
    return without_rows(records, set(breaks))


def _weeks(cells: CellReader) -> list[list[tuple[list[int], timedelta, timedelta]]]:
    """Give each row's shifts. A weekday's cell has times, hours, or whether the row's own times apply."""
    cells.field("is_open", _require_open)
    starts = cells.field("starts", read_clock, is_needed=True)
    ends = cells.field("ends", read_end, is_needed=True)
    if "starts" not in cells.fields:
        starts = [_day_start(cells.options.day_starts)] * len(starts)
    days = {
        number: _spans(cells, cells.fields[day], starts, ends)
        for number, day in enumerate(WEEKDAYS, 1)
        if day in cells.fields
    }
    weeks = [
        [([day], start, end) for day in days for start, end in days[day][index] or ()] for index in range(len(starts))
    ]
    for row, week in zip(cells.table.row_numbers, weeks, strict=True):
        if not week and row not in cells.findings.faults and not cells.findings.questions:
            cells.findings.faults[row].append("It has no working day. Delete the row.")
    return weeks


def _spans(cells: CellReader, columns: list[Column], starts: list[Any], ends: list[Any]) -> list[Any]:
    column = columns[0]
    if len(columns) == 2:
        return cells.each(column, _span_of_two, *map(cells.table.cells, columns))
    if "starts" in cells.fields and "ends" in cells.fields:
        days = zip(cells.read(column, read_open), starts, ends, strict=True)
        return [[(start, end)] if is_open else [] for is_open, start, end in days]
    hours = Durations(Numbers(cells.table.cells(column), cells.options.decimal), Unit.hours)
    return cells.each(column, partial(_spans_in_cell, hours), cells.table.cells(column), starts)


def _span_of_two(start: Cell, end: Cell) -> list[Span]:
    if all(is_blank(cell) or is_closed(cell) for cell in (start, end)):
        return []
    if is_blank(start) or is_blank(end):
        raise BadCell("needs both a start and an end.")
    return [(read_clock(start), read_end(end))]


def _spans_in_cell(hours: Durations, cell: Cell, start: timedelta | None) -> list[Span]:
    if is_blank(cell) or is_closed(cell):
        return []
    if isinstance(cell, str) and _UNTIL.search(text := simplified(shown(cell))):
        spans = [_UNTIL.split(part) for part in re.split(r" *[,;/&+\n] *", text)]
        if any(len(span) != 2 for span in spans):
            raise BadCell("is not a list of times. Write it as 06:00-12:00, 12:30-14:00.")
        return [(read_clock(first), read_end(last)) for first, last in spans]
    length = timedelta(*(work := hours(cell))[:1], microseconds=work.micros)
    if length > _DAY:
        raise BadCell("is more than 24 hours.")
    if not length or (start is None and length == _DAY):
        return [(timedelta(), _DAY)] if length else []
    if start is None:
        choices = (choice(day_starts=clock) for clock in ("08:00", "06:00"))
        raise Ambiguous("gives hours, but not when they start. When do they?", *choices, is_open=True)
    return [(start, (start + length) % _DAY or _DAY)]


def _day_start(text: str | None) -> timedelta | None:
    try:
        return None if text is None else read_clock(text)
    except BadCell:
        raise LagdbError(f"--day-starts {text!r} is not a time of day. Write it as 06:00.") from None


def _require_open(cell: Cell) -> None:
    if is_closed(cell):
        raise BadCell("makes the row closed time, which is no shift. Import it as a holiday.")
