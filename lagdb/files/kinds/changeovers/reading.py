"""The records of changeovers, from a row for each or from a matrix."""

from functools import cache, partial
from typing import Any

from lagdb.files.fields import MATRIX_COLUMNS, Form
from lagdb.files.findings import counted
from lagdb.files.headings.columns import Column
from lagdb.files.headings.layout import HeadingRow
from lagdb.files.kinds.changeovers.matrix import SIDES
from lagdb.files.kinds.holidays.reading import has_marker
from lagdb.files.options import Kind, Unit
from lagdb.files.records.cells import CellReader, Records, read_cell, spread
from lagdb.files.records.work import any_unit, check_unit, read_work
from lagdb.files.values.cells import BadCell, Cell, folded, is_blank, shown
from lagdb.files.values.durations import Durations, WrittenDuration, duration_text
from lagdb.files.values.families import ANY, is_dash, read_name_or_any
from lagdb.files.values.numbers import Numbers
from lagdb.planning.inputs import Duration


def has_sides(row: HeadingRow) -> bool:
    """Tell whether From and To are families. They may also be dates, times of day, or a job's places."""
    fields, ids = row.fields_as(Kind.changeovers), row.fields_as(Kind.jobs).get("job", ())
    if not fields.keys() >= set(SIDES) or row.is_complete_as(Kind.shifts):
        return False
    first, last = sides = [fields[side][0] for side in SIDES]
    if any(row.sample.holds(column, Form.date) for column in sides):
        return False
    if ids:
        return ids[0].heading.key in ("id", "name") and all(len(column.heading.words) > 1 for column in sides)
    periods = row.fields_as(Kind.holidays)
    if "date" in periods and (row.sample.holds(first, Form.time_of_day) or has_marker(row, "holiday")):
        return False
    return "starts" not in periods or (periods["starts"] == [first] and not row.sample.are_periods(first, last))


def read_changeovers(cells: CellReader, records: Records) -> Records:
    is_matrix = MATRIX_COLUMNS in cells.fields
    # An empty cell in a matrix is more likely to mean "as above" than "every machine".
    names_some = "machine" in cells.fields and not all(map(is_blank, cells.table.cells(cells.fields["machine"][0])))
    records["machine"] = [name or ANY for name in cells.field("machine", read_name_or_any, is_matrix and names_some)]
    if is_matrix:
        records = _from_matrix(cells, records)
    else:
        records |= {side: [name or ANY for name in cells.field(side, read_name_or_any)] for side in SIDES}
        records |= read_work(cells, range(len(cells.table.rows)))
    if general := sum(ANY in pair for pair in zip(*(records[side] for side in SIDES), strict=True)):
        cells.findings.notes.append(
            f"Any family is meant in {counted(general, 'rule')}: that is how an empty name, *, any, all and other are "
            "read. A rule that names the next family counts for more than one that names only the last."
        )
    return records


def _from_matrix(cells: CellReader, records: Records) -> Records:
    side = next(field for field in (*SIDES, "family") if field in cells.fields)
    across = [_family_of(column, cells) for column in cells.fields[MATRIX_COLUMNS]]
    down, rows = cells.field(side, read_name_or_any), _read_times(cells, cells.fields[side][0])
    rules = [[rule for rule in zip(across, row, strict=True) if rule[1] is not None] for row in rows]
    for number, family, found in zip(cells.table.row_numbers, down, rules, strict=True):
        if found and family is None and number not in cells.findings.faults:
            cells.findings.faults[number].append("It has times, but no family. Fill one in, or * for any.")
    records = spread(records | {"down": down, "rule": rules}, "rule")
    pairs = [(family or ANY, other) for family, (other, _) in zip(records.pop("down"), records["rule"], strict=True)]
    records["duration"] = [duration for _, duration in records.pop("rule")]
    if side == "family":
        _require_symmetry(cells, records, pairs)
    _note_empty_cells(cells, [family for family, found in zip(down, rules, strict=True) if found], across, pairs)
    sides = SIDES[::-1] if side == "to_family" else SIDES
    return records | {name: [pair[place] for pair in pairs] for place, name in enumerate(sides)}


def _read_times(cells: CellReader, down: Column) -> list[tuple[Duration | None, ...]]:
    """Give each row of the matrix. A dash is no time, as is an x where a family meets itself."""
    check_unit(cells)
    columns, families = cells.fields[MATRIX_COLUMNS], [folded(shown(name)) for name in cells.table.cells(down)]
    numbers = Numbers({cell for column in columns for cell in cells.table.cells(column)}, cells.options.decimal)
    readers = {unit: Durations(numbers, unit, any_unit(cells, columns[0])) for unit in (None, *Unit)}
    workdays = [center.workday for center in cells.work_centers]

    @cache
    def read(unit: Unit | None, cell: Cell, workday: int | None, is_diagonal: bool) -> Duration | None:
        if is_dash(cell) or (is_diagonal and folded(shown(cell)) in ("x", "n/a")):
            return None
        work: WrittenDuration | None = read_cell(readers[unit or cells.options.unit], False, cell)
        return work.duration(workday) if work else None

    def times(column: Column) -> list[Any]:
        family = folded(shown(column.label))
        diagonal = [name == family for name in families]
        return cells.each(column, partial(read, column.heading.unit), cells.table.cells(column), workdays, diagonal)

    return list(zip(*map(times, columns), strict=True))


def _family_of(column: Column, cells: CellReader) -> str:
    try:
        return read_cell(read_name_or_any, True, column.label)  # type: ignore[no-any-return]
    except BadCell as fault:
        cells.findings.stop(f"The heading {column.title!r} {fault}")


def _require_symmetry(cells: CellReader, records: Records, pairs: list[tuple[str, str]]) -> None:
    """Ask which side is which, unless it makes no difference."""
    places = zip(records["work_center"], records["machine"], pairs, strict=True)
    keys = [(center, machine, folded(down), folded(across)) for center, machine, (down, across) in places]
    times: dict[tuple[Any, ...], Any] = dict(zip(keys, records["duration"], strict=True))
    for key, (down, across) in zip(keys, pairs, strict=True):
        if times[key] != times.get((*key[:2], key[3], key[2])):
            [corner], time = cells.fields["family"], duration_text(times[key])
            down, across = (repr(name) if name else "any" for name in (down, across))
            cells.findings.ask(
                "The matrix does not say which side is the family before the change. Which is its first column?",
                corner.mapped("from_family", f"{down} to {across} takes {time}"),
                corner.mapped("to_family", f"{across} to {down} takes {time}"),
            )
            return


def _note_empty_cells(cells: CellReader, down: list[Any], across: list[str], pairs: list[tuple[str, str]]) -> None:
    filled = {(folded(one), folded(other)) for one, other in pairs}
    changes = {(one, other) for one, other in filled if one and other and one != other}
    rows, columns = ({folded(name): name for name in names if name} for names in (down, across))
    empty = [
        (rows[row], columns[each]) for row in rows for each in columns if row != each and (row, each) not in filled
    ]
    if cells.findings.faults or cells.findings.questions:
        return
    if changes and not any(pair[::-1] in changes for pair in changes) and len(rows.keys() & columns.keys()):
        cells.findings.notes.append(
            "Only one half of the matrix is filled in, and it is not mirrored: the changes the other way have no rule, "
            "and take no time. If they do, fill in the other half."
        )
    elif empty:
        cells.findings.notes.append(
            f"The matrix has no time for {counted(len(empty), 'change')}, as in row {empty[0][0]!r} under "
            f"{empty[0][1]!r}. That is no rule: it takes no time, unless a more general rule gives it some."
        )
