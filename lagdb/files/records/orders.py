"""The records of a plant's operations and orders. What is said of an order is the same in all of its rows."""

import re
from collections import defaultdict
from collections.abc import Iterable
from functools import partial

from lagdb.files.findings import some
from lagdb.files.options import Kind
from lagdb.files.questions import choice
from lagdb.files.reading.fields import OF_ORDERS
from lagdb.files.records.cells import CellReader, Records
from lagdb.files.records.jobs import read_details, read_ids, read_json
from lagdb.files.records.work import read_waits, read_work
from lagdb.files.values.cells import Cell, id_outline, is_blank, read_name, shown
from lagdb.files.values.families import is_dash
from lagdb.files.values.steps import read_step

_SOURCES = {"weight": ("weight", "priority"), "due_at": ("due_at", "due_on")}


def read_orders(cells: CellReader, records: Records) -> Records:
    records |= {"work_order": cells.field("work_order", read_name, is_needed=True), **_links(cells)}
    if "step" in cells.fields:
        records["step"] = cells.field("step", read_step)
    records = read_details(cells, records)
    _agree(cells, records, {field: field for field in OF_ORDERS})
    return records


def read_operations(cells: CellReader, records: Records) -> Records:
    """An order's own fields are `order_weight` and so on. Beside a job's id, a row needs no order and no step."""
    has_ids = "job" in cells.fields
    orders = cells.field("work_order", read_name, is_needed=not has_ids)
    steps = cells.field("step", read_step, is_needed=not has_ids)
    _note_look_alikes(cells, orders)
    if "step" not in cells.fields:
        _require_one_step_each(cells, orders)
    records |= {"work_order": orders, **({"step": steps} if "step" in cells.fields else {}), **_links(cells)}
    records["job"] = read_ids(cells) if has_ids else list(map(_job_name, orders, steps))
    records = read_details(cells, records | read_work(cells, is_needed=True) | read_waits(cells))
    if "order_attributes" in cells.fields:
        records["order_attributes"] = cells.field(
            "order_attributes", partial(read_json, cells.fields["order_attributes"][0])
        )
    _part_orders_from_jobs(records)
    shared = {f"order_{field}": field for field in OF_ORDERS}
    _agree(cells, records, shared | {field: field for field in ("order_attributes", "parent_order", "parent_step")})
    return records


def _job_name(order: str | None, step: int | None) -> str | None:
    return order if order is None or step is None else f"{order}-{step}"


def look_alikes(orders: Iterable[str]) -> dict[str, list[str]]:
    found = defaultdict(list)
    for order in orders:
        found[id_outline(order)].append(order)
    return found


def _note_look_alikes(cells: CellReader, orders: list[str | None]) -> None:
    for twins in [twins for twins in look_alikes(dict.fromkeys(filter(None, orders))).values() if twins[1:]][:3]:
        cells.findings.notes.append(f"Orders {some(twins)} are planned apart. If they are one, spell it alike.")


def _require_one_step_each(cells: CellReader, orders: list[str | None]) -> None:
    rows = defaultdict(list)
    for order, row in zip(orders, cells.table.row_numbers, strict=True):
        rows[order].append(row)
    if order := next((order for order in rows if order and len(rows[order]) > 1), None):
        choices = cells.table.sample.choices(cells.table.layout.ignored, Kind.operations, "step")
        remedy = "Which column is?" if choices else "Add a column Step, of numbers such as 10, 20 and 30."
        cells.findings.stop(
            f"Order {order!r} is in rows {some(rows[order])}, and no heading is recognised as the step. {remedy}",
            *choices,
            *[choice("none: they are separate jobs, in any order", kind=Kind.jobs)] * bool(choices),
        )


def _part_orders_from_jobs(records: Records) -> None:
    """A weight, release or due time is the order's if the row has one. A step's own starts with `step_`."""
    orders, nothing = records["work_order"], [None] * len(records["row_no"])
    for field in OF_ORDERS:
        said, own = records.pop(field, None), records.pop(f"step_{field}", None)
        if said is not None:
            records[f"order_{field}"] = said
        if own is not None or (said is not None and None in orders):
            rows = zip(orders, own or nothing, said or nothing, strict=True)
            records[field] = [value if order is None and mine is None else mine for order, mine, value in rows]


def _links(cells: CellReader) -> Records:
    """A cell of orders stays whole until it is known whether it is one name or a list."""
    lists = (field for field in ("parent_order", "needs_order") if field in cells.fields)
    records: Records = {field: cells.field(field, _read_orders) for field in lists}
    if "parent_order" in records and "parent_step" in cells.fields:
        records["parent_step"] = cells.field("parent_step", _read_steps)
    return records


def _read_orders(cell: Cell) -> Cell | None:
    if is_dash(cell):
        return None
    for part in listed(cell):
        if not is_blank(part):
            read_name(part)
    return cell if isinstance(cell, str) else shown(cell)


def _read_steps(cell: Cell) -> tuple[int | None, ...]:
    return tuple(None if is_blank(part) or is_dash(part) else read_step(part) for part in listed(cell))


def listed(cell: Cell) -> list[Cell]:
    return [*re.split(r"[,;|\n] *", cell)] if isinstance(cell, str) else [cell]


def _agree(cells: CellReader, records: Records, fields: dict[str, str]) -> None:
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
    may_be_own = table.layout.kind == Kind.operations and field in OF_ORDERS and field in cells.fields
    remedy = f" or, if each step has its own, add {column.map_flag(f'step_{field}')}" if may_be_own else ""
    cells.findings.faults[table.row_numbers[second]].append(
        f"Order {order!r} has {said(second)!r} in column {column.title!r}, but {said(first)!r} in row "
        f"{table.row_numbers[first]}. Give all its rows the same{remedy}."
    )
