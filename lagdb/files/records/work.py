"""Each row's work: its duration, from one column or from parts, and what remains of it."""

from collections.abc import Iterable
from functools import cache, partial, reduce
from typing import Any

from lagdb.files.fields import DURATIONS, MATRIX_COLUMNS, Form
from lagdb.files.headings.columns import Column
from lagdb.files.options import Unit
from lagdb.files.questions import Choice, choice
from lagdb.files.records.cells import CellReader, Records, read_cell
from lagdb.files.values.cells import BadCell, Cell, folded, shown
from lagdb.files.values.durations import UNIT_WORDS, Durations, WrittenDuration, duration_text
from lagdb.files.values.numbers import Numbers
from lagdb.planning.inputs import DAY, Duration

_WHOLES: tuple[str, ...] = ("machine_duration", "duration")


def read_work(cells: CellReader, needed_in: Iterable[int] = ()) -> Records:
    """Give `duration` and `remaining`, as far as the file has them. The rows at these places must have a value."""
    fields = cells.fields
    check_unit(cells)
    wholes = [field for field in _WHOLES if field in fields][:1]
    wholes += ["remaining"] * ("remaining" in fields)
    is_counted = "quantity" in fields
    columns, is_only = {field: fields[field][0] for field in wholes}, len(wholes) == 1 and not is_counted
    work = {field: _read(cells, field, is_sure=is_only) for field in wholes}
    if is_only:
        cells.require(columns[wholes[0]], (place for place in needed_in if work[wholes[0]][place] is None))
    if is_counted:
        main = wholes[0] if wholes and wholes[0] != "remaining" else "duration"
        work[main] = list(map(_sum, work.get(main) or [None] * len(cells.table.rows), _for_the_quantity(cells)))
        columns.setdefault(main, (fields.get("per_unit") or fields["rate"])[0])
    main = min(work, key=lambda field: field == "remaining", default="")
    for field in ("setup", "teardown"):
        if field in fields and work:
            work[main] = [run and _sum(run, part) for run, part in zip(work[main], _read(cells, field), strict=True)]
    workdays = [center.workday for center in cells.work_centers]
    return {
        field.removeprefix("machine_"): cells.each(columns[field], cache(WrittenDuration.duration), values, workdays)
        for field, values in work.items()
    }


def with_work(records: Records, places: Iterable[int]) -> str:
    """Say how much work some jobs hold, to follow their count."""
    columns = [records[field] for field in DURATIONS if field in records]
    durations = list(filter(None, (next(filter(None, (each[place] for each in columns)), None) for place in places)))
    return f", with {duration_text(Duration(*map(sum, zip(*durations, strict=True))))} of work" if durations else ""


def read_durations(cells: CellReader, field: str) -> list[Any]:
    """Read a field that is a duration on its own. Several columns add up, such as waits for cooling and transport."""
    columns = cells.fields[field]
    totals = [reduce(_sum, row) for row in zip(*(_read(cells, field, column=each) for each in columns), strict=True)]
    is_wait = cells.kind.fields[field].form == Form.wait
    days = [DAY if is_wait else center.workday for center in cells.work_centers]
    return cells.each(columns[0], cache(WrittenDuration.duration), totals, days)


def any_unit(cells: CellReader, column: Column) -> dict[Unit, Choice]:
    """Give the --unit for each unit, the likeliest first."""
    likely = cells.table.sample.likely_unit(column, is_brief="job" not in cells.kind.fields)
    return {unit: choice(unit=unit) for unit in (likely, *Unit)}


def check_unit(cells: CellReader) -> None:
    """Question a --unit that every heading contradicts."""
    columns = [cells.fields[field][0] for field in (*cells.kind.durations, MATRIX_COLUMNS) if field in cells.fields]
    stated = cells.options.unit
    if stated and columns and all(column.heading.unit not in (None, stated) for column in columns):
        column = columns[0]
        cells.findings.ask(f"Column {column.title!r} is in {column.heading.unit}, not {stated}.", choice(unit=None))


def _read(cells: CellReader, field: str, column: Column | None = None, is_sure: bool = False) -> list[Any]:
    column = column or cells.fields[field][0]
    numbers, choices = Numbers(cells.table.cells(column), cells.options.decimal), _unit_choices(cells, field, column)
    readers = {unit: Durations(numbers, unit, choices, is_per_unit=field == "per_unit") for unit in (None, *Unit)}
    usual = column.heading.unit or cells.options.unit
    if column.heading.unit or "duration_unit" not in cells.fields or cells.kind.fields[field].form == Form.wait:
        return cells.read(column, readers[usual], is_sure=is_sure)

    def read(cell: Cell, unit: Cell) -> Any:
        if (word := folded(shown(unit)).rstrip(".")) and word not in UNIT_WORDS:
            raise BadCell(f"is in {shown(unit)[:40]!r}, which is not hours, minutes, seconds or days.")
        return read_cell(readers[UNIT_WORDS.get(word, usual)], False, cell)

    return cells.each(
        column, cache(read), cells.table.cells(column), cells.table.cells(cells.fields["duration_unit"][0])
    )


def _unit_choices(cells: CellReader, field: str, column: Column) -> dict[Unit, Choice]:
    """One --unit serves, unless the columns that lack one seem to differ, as a setup and a cycle time do."""
    sample = cells.table.sample
    columns = (cells.fields[name][0] for name in cells.kind.durations if name in cells.fields)
    bare = (column for column in columns if not column.heading.unit)
    choices = any_unit(cells, column)
    if len(set(map(sample.likely_unit, bare))) < 2:
        return choices
    return {unit: column.mapped(f"{field}:{unit}") for unit in choices}


def _for_the_quantity(cells: CellReader) -> list[Any]:
    if "per_unit" in cells.fields:
        each = _read(cells, "per_unit")
    else:
        unit = cells.fields["rate"][0].heading.unit or cells.options.unit
        each = cells.field(
            "rate", partial(_time_at_rate, cells.numbers("rate"), Durations(cells.numbers("rate"), unit))
        )
    quantities = cells.field("quantity", cells.numbers("quantity"))
    column = cells.fields["quantity"][0]

    def total(work: WrittenDuration, quantity: float | None, cell: Cell) -> Any:
        if quantity is None:
            # A cell that is not empty has been reported already.
            return read_cell(lambda _: None, any(work), cell)
        return work.times(quantity)

    return cells.each(column, total, each, quantities, cells.table.cells(column))


def _time_at_rate(numbers: Numbers, durations: Durations, cell: Cell) -> WrittenDuration:
    if (rate := numbers(cell)) <= 0:
        raise BadCell("is not above 0.")
    period = durations(1.0)
    return WrittenDuration(period.days / rate, period.micros / rate)


def _sum(first: WrittenDuration | None, second: WrittenDuration | None) -> WrittenDuration | None:
    return first.plus(second) if first and second else first or second
