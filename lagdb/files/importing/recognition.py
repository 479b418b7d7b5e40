"""Finding a sheet's headings, the kind of file that they make it, and the field in each column."""

from lagdb.errors import LagdbError
from lagdb.files.fields import EXTRA, FileKind
from lagdb.files.findings import Findings, some
from lagdb.files.headings.columns import Headings
from lagdb.files.headings.layout import HeadingRow, TableLayout, plausible_fields, settle_rivals, table_layout
from lagdb.files.headings.sample import is_value
from lagdb.files.importing.lookalikes import Lookalikes
from lagdb.files.kinds import HANDLERS, KINDS
from lagdb.files.options import ImportOptions, Kind
from lagdb.files.values.cells import Row, folded, shown


def kind_of(rows: list[Row], headings: Headings) -> FileKind | None:
    if not rows:
        return None
    name = Lookalikes(HeadingRow(rows, headings)).evident_kind()
    if matrix := _matrix(name, rows, headings):
        return matrix.kind
    return KINDS[name] if name else None


def find_layout(rows: list[Row], options: ImportOptions, findings: Findings) -> TableLayout:
    if not any(shown(cell) for row in rows for cell in row):
        raise LagdbError("The file is empty. It needs a row of headings, then a row for each job.")
    row = HeadingRow(rows, headings := Headings(options, KINDS))
    name = (lookalikes := Lookalikes(row)).evident_kind()
    matrix = _matrix(name, rows, headings)
    _check_map(headings, rows, matrix.heading_row if matrix else row.index)
    if matrix:
        return matrix
    if name is None:
        if not headings.most_known(rows) and any(map(is_value, rows[row.index])):
            raise LagdbError(f"Row {row.index + 1} holds values, and no row has headings. Add them, such as Job,Hours.")
        lookalikes.ask(findings)
    _check_kind(kind := KINDS[name], headings)
    fields = plausible_fields(kind, row)
    if choose_columns := HANDLERS[name].choose_columns:
        choose_columns(kind, row, fields, findings)
    settle_rivals(kind, row, fields, findings)
    return table_layout(kind, row.index, row.columns, fields)


def _matrix(name: Kind | None, rows: list[Row], headings: Headings) -> TableLayout | None:
    """Look for one only where the headings make nothing else, but for a list of machines."""
    finders = [HANDLERS[kind.name].find_matrix for kind in headings.candidates if name in (None, Kind.machines)]
    return next((layout for find in finders if find and (layout := find(rows, headings))), None)


def _check_kind(kind: FileKind, headings: Headings) -> None:
    if kind.needs_plant and not headings.has_plant:
        raise LagdbError(f"A file of {kind} goes into a plant. Add --plant NAME.")
    if unfit := {flag.field for flag in headings.mapped.values()} - {EXTRA, *kind.fields}:
        elsewhere = {field for other in KINDS.values() if not other.needs_plant for field in other.fields}
        flag = "--kind" if unfit & elsewhere or headings.has_plant else "--plant"
        raise LagdbError(f"A file of {kind} has no field {some(sorted(unfit))}. Check --map, or add {flag}.")


def _check_map(headings: Headings, rows: list[Row], index: int) -> None:
    if not headings.mapped:
        return
    columns = headings.columns(rows[index], max(map(len, rows)))
    if absent := headings.mapped.keys() - {folded(column.title) for column in columns}:
        titles = some(filter(None, map(shown, rows[index])), 30)
        raise LagdbError(
            f"--map names {some(sorted(absent))}, but row {index + 1} has {titles}. "
            f"The fields of jobs are {', '.join(KINDS[Kind.jobs].fields)}."
        )
