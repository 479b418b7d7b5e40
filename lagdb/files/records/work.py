"""Each row's work: its duration, from one column or from parts, and what remains of it."""

from functools import cache, partial, reduce
from typing import Any

from lagdb.files.options import Kind, Unit
from lagdb.files.questions import Choice, choice
from lagdb.files.reading.columns import Column
from lagdb.files.reading.fields import FAMILIES, FAMILY_COLUMNS, MACHINE_COLUMNS, TIMED
from lagdb.files.records.cells import CellReader, Records, read_cell
from lagdb.files.values.cells import BadCell, Cell, folded, is_blank, shown
from lagdb.files.values.durations import UNIT_WORDS, Durations, Work
from lagdb.files.values.families import is_dash
from lagdb.files.values.numbers import Numbers
from lagdb.files.values.words import is_yes_or_no, read_yes
from lagdb.planning.inputs import DAY, Duration

_WHOLES: tuple[str, ...] = ("machine_duration", "duration")


def read_work(cells: CellReader, is_needed: bool) -> Records:
    """Give `duration` and `remaining`, as far as the file has them."""
    fields = cells.fields
    _check_unit(cells)
    wholes = [field for field in _WHOLES if field in fields][:1]
    wholes += ["remaining"] * ("remaining" in fields)
    is_counted = "quantity" in fields
    work = {field: _read(cells, field, is_needed and len(wholes) == 1 and not is_counted) for field in wholes}
    columns = {field: fields[field][0] for field in wholes}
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
        field.removeprefix("machine_"): cells.each(columns[field], cache(Work.duration), values, workdays)
        for field, values in work.items()
    }


def read_waits(cells: CellReader) -> Records:
    """Add up the columns of waits, such as for cooling and for transport. These are clock time: a day is 24 hours."""
    if not (columns := cells.fields.get("wait_after")):
        return {}
    parts = zip(*(_read(cells, "wait_after", column=column) for column in columns), strict=True)
    return {"wait_after": [wait and wait.duration(DAY) for wait in (reduce(_sum, row) for row in parts)]}


def read_machine_columns(cells: CellReader) -> list[list[tuple[str, Duration | None]]]:
    """Give each job's machines from a column for each, in which a cell is yes, no, or the duration there."""
    columns = cells.fields[MACHINE_COLUMNS]
    filled = {cell for column in columns for cell in cells.table.cells(column) if not is_blank(cell)}
    are_ticks = all(map(is_yes_or_no, filled))
    durations = Durations(Numbers(filled, cells.options.decimal), cells.options.unit, _any_unit(cells, columns[0]))

    def read(cell: Cell, workday: int | None) -> list[Duration | None]:
        if is_yes_or_no(cell) and (are_ticks or shown(cell) != "1"):
            return [None] * read_yes(cell)
        work = read_cell(durations, False, cell)
        return [work.duration(workday)] if work else []

    workdays = [center.workday for center in cells.work_centers]
    found = [cells.each(column, cache(read), cells.table.cells(column), workdays) for column in columns]
    return [
        [(column.title, duration) for column, cell in zip(columns, row, strict=True) for duration in cell or ()]
        for row in zip(*found, strict=True)
    ]


def read_family_columns(cells: CellReader) -> list[tuple[Duration | None, ...]]:
    """Give each row of a matrix of changeovers. A dash is no time, as is an x where a family meets itself."""
    columns, down = cells.fields[FAMILY_COLUMNS], next(cells.fields[n][0] for n in FAMILIES if n in cells.fields)
    _check_unit(cells)
    numbers = Numbers({cell for column in columns for cell in cells.table.cells(column)}, cells.options.decimal)
    readers = {unit: Durations(numbers, unit, _any_unit(cells, columns[0])) for unit in (None, *Unit)}
    workdays, names = [center.workday for center in cells.work_centers], cells.table.cells(down)

    @cache
    def read(unit: Unit | None, cell: Cell, workday: int | None, is_diagonal: bool) -> Duration | None:
        if is_dash(cell) or (is_diagonal and folded(shown(cell)) in ("x", "n/a")):
            return None
        work: Work | None = read_cell(readers[unit or cells.options.unit], False, cell)
        return work.duration(workday) if work else None

    def times(column: Column) -> list[Any]:
        family = folded(shown(column.label))
        diagonal = [name == family for name in families]
        return cells.each(column, partial(read, column.heading.unit), cells.table.cells(column), workdays, diagonal)

    families = [folded(shown(name)) for name in names]
    return list(zip(*map(times, columns), strict=True))


def _any_unit(cells: CellReader, column: Column) -> dict[Unit, Choice]:
    likely = cells.table.sample.likely_unit(column, is_brief=cells.table.layout.kind == Kind.changeovers)
    return {unit: choice(unit=unit) for unit in (likely, *Unit)}


def _check_unit(cells: CellReader) -> None:
    columns = [cells.fields[field][0] for field in (*TIMED, FAMILY_COLUMNS) if field in cells.fields]
    stated = cells.options.unit
    if stated and columns and all(column.heading.unit not in (None, stated) for column in columns):
        column = columns[0]
        cells.findings.ask(f"Column {column.title!r} is in {column.heading.unit}, not {stated}.", choice(unit=None))


def _read(cells: CellReader, field: str, is_needed: bool = False, column: Column | None = None) -> list[Any]:
    column = column or cells.fields[field][0]
    numbers, choices = Numbers(cells.table.cells(column), cells.options.decimal), _unit_choices(cells, field, column)
    readers = {unit: Durations(numbers, unit, choices, is_per_unit=field == "per_unit") for unit in (None, *Unit)}
    usual = column.heading.unit or cells.options.unit
    if column.heading.unit or "duration_unit" not in cells.fields or field == "wait_after":
        return cells.read(column, readers[usual], is_needed)

    def read(cell: Cell, unit: Cell) -> Any:
        if (word := folded(shown(unit)).rstrip(".")) and word not in UNIT_WORDS:
            raise BadCell(f"is in {shown(unit)[:40]!r}, which is not hours, minutes, seconds or days.")
        return read_cell(readers[UNIT_WORDS.get(word, usual)], is_needed, cell)

    return cells.each(
        column, cache(read), cells.table.cells(column), cells.table.cells(cells.fields["duration_unit"][0])
    )


def _unit_choices(cells: CellReader, field: str, column: Column) -> dict[Unit, Choice]:
    """One --unit serves, unless the columns that lack one seem to differ, as a setup and a cycle time do."""
    sample = cells.table.sample
    bare = (cells.fields[name][0] for name in TIMED if name in cells.fields and not cells.fields[name][0].heading.unit)
    choices = _any_unit(cells, column)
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

    def total(work: Work, quantity: float | None, cell: Cell) -> Any:
        if quantity is None:
            # A cell that is not empty has been reported already.
            return read_cell(lambda _: None, any(work), cell)
        return work.times(quantity)

    return cells.each(column, total, each, quantities, cells.table.cells(column))


def _time_at_rate(numbers: Numbers, durations: Durations, cell: Cell) -> Work:
    if (rate := numbers(cell)) <= 0:
        raise BadCell("is not above 0.")
    period = durations(1.0)
    return Work(period.days / rate, period.micros / rate)


def _sum(first: Work | None, second: Work | None) -> Work | None:
    return first.plus(second) if first and second else first or second
