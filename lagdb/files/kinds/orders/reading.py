"""The records of orders. What is said of an order is the same in all of its rows."""

from lagdb.files.kinds.jobs.reading import read_details
from lagdb.files.kinds.orders.links import read_links
from lagdb.files.records.cells import CellReader, Records
from lagdb.files.values.cells import read_name, shown

OF_ORDERS = ("weight", "release_at", "due_at", "due_on")
"""In a file of operations these are the order's, and those of a step start with `step_`."""

_SOURCES = {"weight": ("weight", "priority"), "due_at": ("due_at", "due_on")}


def read_orders(cells: CellReader, records: Records) -> Records:
    records |= {"work_order": cells.field("work_order", read_name, is_needed=True), **read_links(cells)}
    records = read_details(cells, records, also=["step"])
    agree(cells, records, {field: field for field in OF_ORDERS})
    return records


def agree(cells: CellReader, records: Records, fields: dict[str, str]) -> None:
    """Give every row of an order what any of them says. An empty cell says nothing."""
    for key, field in fields.items():
        if key not in records or field == "due_on":
            continue
        keys = [key, key.replace("due_at", "due_on")] if field == "due_at" else [key]
        values = list(zip(*(records[name] for name in keys), strict=True))
        first: dict[str, int] = {}
        for place, (order, value) in enumerate(zip(records["work_order"], values, strict=True)):
            if order is not None and value.count(None) < len(value) and values[first.setdefault(order, place)] != value:
                _disagree(cells, field, order, first[order], place)
        for name in keys:
            records[name] = [records[name][first[order]] if order in first else None for order in records["work_order"]]


def _disagree(cells: CellReader, field: str, order: str, first: int, second: int) -> None:
    table = cells.table
    columns = [cells.fields[name] for name in _SOURCES.get(field, (field,)) if name in cells.fields]

    def said(place: int) -> str:
        return " ".join(shown(table.rows[place][part.position]) for parts in columns for part in parts).strip()[:80]

    column = columns[0][0]
    may_be_own = f"step_{field}" in cells.kind.fields and field in cells.fields
    remedy = f" or, if each step has its own, add {column.map_flag(f'step_{field}')}" if may_be_own else ""
    cells.findings.faults[table.row_numbers[second]].append(
        f"Order {order!r} has {said(second)!r} in column {column.title!r}, but {said(first)!r} in row "
        f"{table.row_numbers[first]}. Give all its rows the same{remedy}."
    )
