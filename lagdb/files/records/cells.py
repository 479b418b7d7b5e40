"""Reading a table column by column, recording every bad cell and every doubt."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from datetime import date, datetime, time, timedelta
from functools import cache, cached_property, partial
from typing import Any, NamedTuple
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from lagdb.errors import LagdbError
from lagdb.files.fields import EXTRA, Form
from lagdb.files.findings import Findings, some
from lagdb.files.headings.columns import Column
from lagdb.files.headings.tables import DataTable
from lagdb.files.options import DateOrder, ImportOptions
from lagdb.files.values.cells import SPREADSHEET_ERROR, Ambiguous, BadCell, Cell, is_blank, shown
from lagdb.files.values.dates import Dates, at_time, instant, read_clock
from lagdb.files.values.numbers import Numbers

Records = dict[str, list[Any]]
"""For each field that the file gives, and for `row_no`, a value per row. None is an empty or a bad cell."""

_EMPTY = "is empty. Fill it in."


class TargetWorkCenter(NamedTuple):
    """The settings by which a row is read."""

    name: str | None
    """None for a row that needs none, or lacks one."""

    zone: ZoneInfo
    workday: int | None
    now: datetime
    """When the file was true."""

    is_new: bool = False


class StoredNames(NamedTuple):
    """The names that are there already. Those of machines and families are by work center."""

    calendars: Iterable[str]
    machines: Mapping[str, Iterable[str]]
    families: Mapping[str, Iterable[str]]
    has_changeovers: bool


class CellReader:
    def __init__(self, table: DataTable, options: ImportOptions, findings: Findings) -> None:
        self.table, self.options, self.findings = table, options, findings
        self.kind, self.fields = table.layout.kind, table.layout.fields
        self.stored = StoredNames((), {}, {}, False)
        self.work_centers: Sequence[TargetWorkCenter] = ()
        """The work center of each row."""

    def field(self, field: str, read: Callable[[Cell], Any], is_needed: bool = False) -> list[Any]:
        """Read a field's column. Where there is none, every row has None."""
        if field not in self.fields:
            return [None] * len(self.table.rows)
        return self.read(self.fields[field][0], read, is_needed)

    def numbers(self, field: str) -> Numbers:
        return Numbers(self.table.cells(self.fields[field][0]), self.options.decimal, are_counts=field == "quantity")

    def dates(self, column: Column) -> Dates:
        return Dates(
            set(self.table.cells(column)),
            self.options.dates or column.heading.order,
            self.table.counts_from_1904,
            trusts_cells="dates" not in self.options.remembered,
            likely=lambda: self._likely_order,
        )

    def local_times(self, field: str, is_needed: bool = False) -> list[Any]:
        """Read a field's dates, with their times from a second column if there is one."""
        column, *clock = self.fields[field]
        dates = self.dates(column)
        moments = self.read(column, partial(_some_date, dates) if is_needed else dates, is_needed)
        if clock:
            moments = self.each(column, _with_clock, moments, self.read(clock[0], read_clock))
        return self.each(column, _whole_day, moments) if self.kind.fields[field].form == Form.date else moments

    def instants(self, field: str, moments: list[Any]) -> list[Any]:
        """Place each local time in its row's zone. A due date with no time stays a date."""

        def place(moment: date, zone: ZoneInfo) -> date:
            if form == Form.due and not isinstance(moment, datetime):
                return moment
            return instant(moment, zone, form == Form.end, self.options.clock_change)

        column, form = self.fields[field][0], self.kind.fields[field].form
        own_zone = zone_of(column)
        return self.each(column, cache(place), moments, [own_zone or center.zone for center in self.work_centers])

    @cached_property
    def _likely_order(self) -> DateOrder:
        """Give the order that the other columns suggest, or else the one that is usual in the zone."""
        sample = self.table.sample
        columns = [columns[0] for field, columns in self.fields.items() if field in self.kind.dates]
        cells = {cell for column in columns for cell in self.table.cells(column)}
        cells.update(cell for column in self.table.layout.ignored for cell in sample.cells(column))
        is_american = any(center.zone.key.startswith(("America/", "US/")) for center in self.work_centers[:1])
        has_slashes = any("/" in cell for cell in cells if isinstance(cell, str))
        return Dates(cells).suggested_order() or (DateOrder.mdy if is_american and has_slashes else DateOrder.dmy)

    def read(
        self, column: Column, read: Callable[[Cell], Any], is_needed: bool = False, is_sure: bool = False
    ) -> list[Any]:
        """If no cell can be read, doubt the heading, unless the field is needed or the heading `is_sure`."""
        faults = self.findings.faults.values()
        faults_before = sum(map(len, faults))
        values = self.each(column, cache(partial(read_cell, read, is_needed)), self.table.cells(column))
        if (
            not (is_needed or is_sure)
            and sum(map(len, faults)) > faults_before + 1
            and all(value is None for value in values)
        ):
            self._doubt_heading(column)
        return values

    def require(self, column: Column, places: Iterable[int]) -> None:
        """Refuse those of the rows at these places that leave the column empty."""
        for place in places:
            if is_blank(self.table.rows[place][column.position]):
                self.findings.faults[self.table.row_numbers[place]].append(f"Column {column.title!r} {_EMPTY}")

    def _doubt_heading(self, column: Column) -> None:
        """Words where dates or numbers belong, such as yes and no under "Released", are no typing error."""
        cause, cells = f"No cell of {column.title!r} can be read.", self.table.sample.cells(column)
        figures = (*self.kind.dates, *self.kind.durations, "weight")
        has_figures = any(column in self.fields.get(field, ()) for field in figures)
        if has_figures and not self.options.skip_invalid and not any(map(str.isdigit, "".join(map(shown, cells)))):
            self.findings.ask(
                f"{cause} It holds {some(dict.fromkeys(cells), 3)}.", column.mapped(EXTRA, "it is no field")
            )
        else:
            self.findings.notes.append(f"{cause} If it means something else, add {column.map_flag(EXTRA)}.")

    def each(self, column: Column, convert: Callable[..., Any], *arguments: Sequence[Any]) -> list[Any]:
        """Convert a value per row, recording every bad cell and, of each kind of doubt, the first."""
        if None not in arguments[0]:
            with suppress(BadCell, Ambiguous):  # most columns have neither, and this is much quicker
                return list(map(convert, *arguments))
        values, doubts = [], set()
        for index, given in enumerate(zip(*arguments, strict=True)):
            value = None
            try:
                value = None if given[0] is None else convert(*given)
            except BadCell as fault:
                self.findings.faults[self.table.row_numbers[index]].append(self._about(column, index, fault))
            except Ambiguous as doubt:
                if (options := tuple(doubt.choices[0].changes) if doubt.choices else ()) not in doubts:
                    doubts.add(options)
                    text = f"Row {self.table.row_numbers[index]}: {self._about(column, index, doubt)}"
                    self.findings.ask(text, *doubt.choices, is_open=doubt.is_open)
            values.append(value)
        return values

    def _about(self, column: Column, index: int, cause: Exception) -> str:
        text = shown(self.table.rows[index][column.position])
        return f"{text[:80]!r} in column {column.title!r} {cause}" if text else f"Column {column.title!r} {cause}"


def read_cell(read: Callable[[Cell], Any], is_needed: bool, cell: Cell) -> Any:
    if isinstance(cell, str):
        if not (text := cell.strip()):
            if is_needed:
                raise BadCell(_EMPTY)
            return None
        if text[0] == "#" and SPREADSHEET_ERROR.fullmatch(text):
            raise BadCell("is a spreadsheet's error, not a value. Correct the cell, recalculate and save.")
    return read(cell)


def without_rows(records: Records, rows: set[int]) -> Records:
    kept = [index for index, row in enumerate(records["row_no"]) if row not in rows]
    return {field: [values[index] for index in kept] for field, values in records.items()} if rows else records


def spread(records: Records, field: str) -> Records:
    """Give a record for each item of a field's lists."""
    places = [index for index, items in enumerate(records[field]) for _ in items or ()]
    repeated = {name: [values[index] for index in places] for name, values in records.items()}
    return repeated | {field: [item for items in records[field] for item in items or ()]}


def _some_date(dates: Dates, cell: Cell) -> date:
    if (moment := dates(cell)) is None:
        raise BadCell("gives no date. Fill it in.")
    return moment


def _with_clock(day: date, clock: timedelta | None) -> date:
    return day if clock is None else at_time(_whole_day(day), clock)


def _whole_day(moment: date) -> date:
    if not isinstance(moment, datetime):
        return moment
    if moment.time() != time():
        raise BadCell("has a time of day, where a date alone is expected.")
    return moment.date()


def zone_of(column: Column) -> ZoneInfo | None:
    try:
        return ZoneInfo(column.heading.zone) if column.heading.zone else None
    except (ZoneInfoNotFoundError, ValueError):
        raise LagdbError(f"The heading {column.title!r} names a time zone that is not known. Correct it.") from None
