"""The records of holidays and overtime."""

from datetime import date, datetime, timedelta
from functools import partial
from typing import Any
from zoneinfo import ZoneInfo

from lagdb.files.fields import FileKind
from lagdb.files.findings import Findings, some
from lagdb.files.headings.columns import Fields
from lagdb.files.headings.layout import HeadingRow
from lagdb.files.options import Kind
from lagdb.files.records.cells import CellReader, Records, without_rows, zone_of
from lagdb.files.values.cells import BadCell, Cell, is_blank, read_text
from lagdb.files.values.dates import Dates, at_time, read_clock, rounded_end
from lagdb.files.values.words import is_yes_or_no, read_open, read_yes

_DAY = timedelta(days=1)
_MARKERS = ("holiday", "overtime")


def has_marker(row: HeadingRow, marker: str) -> bool:
    """Tell whether there is a column such as "Holiday", or "Holiday date"."""
    fields = row.fields_as(Kind.holidays)
    times = (*fields.get("date", ()), *fields.get("starts", ()))
    return marker in fields or any(marker in column.heading.key for column in times)


def choose_columns(kind: FileKind, row: HeadingRow, fields: Fields, findings: Findings) -> None:
    if "note" in fields:
        del fields["note"][1:]
    if len(dates := fields.get("date", [])) > 1:
        # Beside a date, "Day" is its weekday.
        fields["date"] = [each for each in dates if len(each.heading.key) > 3 and each.heading.key != "jour"] or dates


def read_exceptions(cells: CellReader, records: Records) -> Records:
    """Give local `starts` and `ends`, `is_open`, and a `note` if the file has one."""
    ticks = [field for field in _MARKERS if field in cells.fields and _is_ticked(cells, field)]
    records["is_open"] = _open(cells)
    if noted := [field for field in ("note", *_MARKERS) if field in cells.fields and field not in ticks]:
        notes = zip(*(cells.field(field, read_text) for field in noted), strict=True)
        records["note"] = [": ".join(filter(None, parts)) or None for parts in notes]
    marks = zip(cells.table.row_numbers, *(cells.field(field, read_yes) for field in ticks), strict=True)
    unmarked = [row for row, *marked in marks if ticks and not any(marked)]
    # A list of every date, with the working ones marked, says nothing new of those.
    if "is_open" in cells.fields and "starts" not in cells.fields:
        unmarked += [row for row, is_open in zip(records["row_no"], records["is_open"], strict=True) if is_open]
    spans = _spans(cells, records["is_open"])
    records |= {"starts": [span and span[0] for span in spans], "ends": [span and span[1] for span in spans]}
    if unmarked:
        cells.findings.notes.append(
            f"Left out as working days with no hours of their own: row {some(sorted(set(unmarked)))}."
        )
    for row in unmarked:
        cells.findings.faults.pop(row, None)
    return without_rows(records, set(unmarked))


def _is_ticked(cells: CellReader, field: str) -> bool:
    """Tell whether a column such as "Holiday" says yes or no, and does not name the day."""
    filled = [cell for cell in set(cells.table.cells(cells.fields[field][0])) if not is_blank(cell)]
    return bool(filled) and all(map(is_yes_or_no, filled))


def _open(cells: CellReader) -> list[Any]:
    if "is_open" in cells.fields:
        return cells.field("is_open", read_open, is_needed=True)
    if all(field in cells.fields for field in _MARKERS):
        return list(map(bool, cells.field("overtime", lambda cell: not is_yes_or_no(cell) or read_yes(cell))))
    return [cells.kind.name == Kind.overtime] * len(cells.table.rows)


def _spans(cells: CellReader, is_open: list[Any]) -> list[Any]:
    has_dates = "date" in cells.fields
    starts, ends = _edges(cells, "starts", is_needed=not has_dates), _edges(cells, "ends")
    days = cells.local_times("date", is_needed=True) if has_dates else starts
    column = cells.fields["date" if has_dates else "starts"][0]
    return cells.each(column, _span, days, starts, ends, is_open)


def _edges(cells: CellReader, field: str, is_needed: bool = False) -> list[Any]:
    """Give each row's start or end: a time of day, a date, or a local time."""
    if field not in cells.fields:
        return [None] * len(cells.table.rows)
    column, *clock = cells.fields[field]
    if clock or is_needed:
        edges = cells.local_times(field, is_needed)
    else:
        edges = cells.read(column, partial(_clock_or_date, cells.dates(column)))
    zones = [center.zone for center in cells.work_centers]
    return cells.each(column, partial(_local, zone_of(column)), edges, zones)


def _clock_or_date(dates: Dates, cell: Cell) -> timedelta | date | None:
    try:
        return read_clock(cell)
    except BadCell:
        return dates(cell)


def _local(written_in: ZoneInfo | None, edge: timedelta | date, zone: ZoneInfo) -> timedelta | date:
    if not isinstance(edge, datetime) or not (own := edge.tzinfo or written_in):
        return edge
    if not 1900 <= edge.year < 9999:
        raise BadCell("is not in the years 1900 to 9998.")
    return edge.replace(tzinfo=own).astimezone(zone).replace(tzinfo=None)


def _span(day: date, start: Any, end: Any, is_open: bool) -> tuple[datetime, datetime]:
    if is_open and not all(isinstance(edge, datetime | timedelta) for edge in (start, end)):
        raise BadCell(
            "is overtime with no hours. Give the times at which it starts and ends; all day is 00:00 to 24:00."
        )
    first = at_time(day, start) if isinstance(start, timedelta) else _as_time(start or day, timedelta())
    if isinstance(end, timedelta):
        last = at_time(first.date(), rounded_end(end))
        # Like a shift, it runs past midnight if it ends no later than it starts.
        return first, last + _DAY if last <= first and last.date() < date.max else last
    last = _as_time(end or first.date(), _DAY)
    return first, at_time(last.date(), rounded_end(last - at_time(last, timedelta())))


def _as_time(moment: date, clock: timedelta) -> datetime:
    return moment if isinstance(moment, datetime) else at_time(moment, clock)
