"""A list that names each order only in its first row, as Odoo's exports and printed reports do."""

from itertools import pairwise

from lagdb.files.findings import Findings, counted
from lagdb.files.headings.columns import Column
from lagdb.files.headings.tables import DataTable
from lagdb.files.headings.vocabulary import read_heading
from lagdb.files.values.cells import BadCell, Cell, is_blank, shown
from lagdb.files.values.steps import read_step


def fill_in(table: DataTable, findings: Findings) -> DataTable:
    layout, [order] = table.layout, table.layout.fields["work_order"]
    columns = [column for parts in layout.fields.values() for column in parts]
    has_lines = any(column.heading.is_of_line for column in columns)
    orders = table.cells(order)
    if has_lines:
        table = _fill_down(table, orders, [column for column in columns if not column.heading.is_of_line], findings)
    elif "job" not in layout.fields and "step" in layout.fields and _is_grouped(table, orders):
        table = _fill_down(table, orders, [order], findings)
    return _number_steps(table, findings) if has_lines and "step" not in layout.fields else table


def _is_grouped(table: DataTable, orders: list[Cell]) -> bool:
    """Tell whether no order is named twice, and each row without one has a later step than the row above."""
    named = [order for order in orders if not is_blank(order)]
    if len(named) == len(orders) or len(set(named)) < len(named):
        return False
    rows = zip(orders[1:], pairwise(table.cells(table.layout.fields["step"][0])), strict=True)
    try:
        return all(read_step(above) < read_step(step) for order, (above, step) in rows if is_blank(order))
    except BadCell:
        return False


def _fill_down(table: DataTable, orders: list[Cell], columns: list[Column], findings: Findings) -> DataTable:
    rows = [list(row) for row in table.rows]
    following = [place for place, order in enumerate(orders) if place and is_blank(order)]
    for place in following:
        for position in (column.position for column in columns if is_blank(rows[place][column.position])):
            rows[place][position] = rows[place - 1][position]
    if following:
        findings.notes.append(
            f"A row that names no order is a step of the one above: {counted(len(following), 'row')}."
        )
    return table._replace(rows=rows)


def _number_steps(table: DataTable, findings: Findings) -> DataTable:
    """Add a column of steps, 10, 20 and so on, in the order of each order's rows."""
    layout, steps, rows = table.layout, dict[str, int](), []
    for order, row in zip(map(shown, table.cells(layout.fields["work_order"][0])), table.rows, strict=True):
        steps[order] = steps.get(order, 0) + 10
        rows.append([*row, float(steps[order])])
    findings.notes.append("The steps of each order are numbered 10, 20 and so on, in the order of its rows.")
    column = Column(len(table.rows[0]) if rows else 0, "step", read_heading("step"))
    return table._replace(rows=rows, layout=layout._replace(fields=layout.fields | {"step": [column]}))
