"""The records of a plant's operations."""

from collections import defaultdict

from lagdb.files.findings import some
from lagdb.files.kinds.jobs.reading import read_job_details
from lagdb.files.kinds.orders.links import look_alikes, read_links
from lagdb.files.kinds.orders.reading import OF_ORDERS, agree
from lagdb.files.options import Kind
from lagdb.files.questions import Choice, choice
from lagdb.files.records.cells import CellReader, Records
from lagdb.files.records.reader import read_ids
from lagdb.files.values.cells import read_name, shown
from lagdb.files.values.steps import read_step


def read_operations(cells: CellReader, records: Records) -> Records:
    """An order's own fields are `order_weight` and so on. Beside a job's id, a row needs no order and no step."""
    has_ids = "job" in cells.fields
    orders = cells.field("work_order", read_name, is_needed=not has_ids)
    steps = cells.field("step", read_step, is_needed=not has_ids)
    _note_look_alikes(cells, orders)
    records |= {"work_order": orders, **({"step": steps} if "step" in cells.fields else {}), **read_links(cells)}
    if "step" in cells.fields:
        _doubt_equal_steps(cells, records)
    else:
        _require_one_step_each(cells, orders)
    records["job"] = read_ids(cells) if has_ids else list(map(_job_name, orders, steps))
    records = read_job_details(cells, records, ["order_attributes", *(f"step_{field}" for field in OF_ORDERS)])
    _part_orders_from_jobs(records)
    shared = {f"order_{field}": field for field in OF_ORDERS}
    agree(cells, records, shared | {field: field for field in ("order_attributes", "parent_order", "parent_step")})
    return records


def other_readings(cells: CellReader, records: Records, repeats: list[list[int]]) -> list[Choice]:
    """Suggest a column that gives each row an id of its own, as when a step is split into job cards."""
    ids = [
        column
        for column in cells.table.layout.ignored
        if (column.field_in(cells.kind) == "work_order" or column.heading.hints_at("job"))
        and len(set(map(shown, cells.table.cells(column))) - {""}) == len(cells.table.rows)
    ]
    ids.sort(key=lambda column: column.field_in(cells.kind) != "work_order")
    return [column.mapped("job", "all, each as a job. Those of one step may run side by side") for column in ids]


def _job_name(order: str | None, step: int | None) -> str | None:
    return order if order is None or step is None else f"{order}-{step}"


def _note_look_alikes(cells: CellReader, orders: list[str | None]) -> None:
    for twins in [twins for twins in look_alikes(dict.fromkeys(filter(None, orders))).values() if twins[1:]][:3]:
        cells.findings.notes.append(f"Orders {some(twins)} are planned apart. If they are one, spell it alike.")


def _doubt_equal_steps(cells: CellReader, records: Records) -> None:
    """Ask before taking for the step a column that puts no order's work in sequence, such as an assembly's number."""
    [column], orders = cells.fields["step"], records["work_order"]
    if column.title == "step" or column.is_mapped or None in records["step"]:
        return
    count = len(set(orders))
    if (
        len(set(zip(orders, records["step"], strict=True)))
        == count
        < len(set(zip(orders, records["work_center"], strict=True)))
    ):
        others = [
            other
            for other in cells.table.layout.ignored
            if len(set(zip(orders, cells.table.cells(other), strict=True))) > count
        ]
        cells.findings.stop(
            f"Column {column.title!r} is the same in all the rows of each order, so they would all run at once. "
            "Which column is the step?",
            *cells.table.sample.choices(others, cells.kind, "step"),
            column.mapped("step", "this one: they may run side by side"),
        )


def _require_one_step_each(cells: CellReader, orders: list[str | None]) -> None:
    rows = defaultdict(list)
    for order, row in zip(orders, cells.table.row_numbers, strict=True):
        rows[order].append(row)
    if order := next((order for order in rows if order and len(rows[order]) > 1), None):
        choices = cells.table.sample.choices(cells.table.layout.ignored, cells.kind, "step")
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
