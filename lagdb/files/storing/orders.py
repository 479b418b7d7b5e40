"""Adding and updating a plant's orders, and replacing the links between them."""

from collections.abc import Collection
from itertools import zip_longest

from lagdb.files.findings import counted, some
from lagdb.files.options import Kind
from lagdb.files.questions import choice
from lagdb.files.reading.fields import OF_ORDERS
from lagdb.files.records.cells import Records, without_rows
from lagdb.files.records.orders import listed, look_alikes
from lagdb.files.storing.staging import ATTRIBUTES, WEIGHT, Counts, Stage, given_or_kept
from lagdb.files.values.cells import id_outline, is_blank, read_name, read_text

_COLUMNS = "weight, release_at, due_at, due_on, attributes"
_MERGE = f"""
    SELECT i.row_no, i.work_order, %(plant)s::text AS plant, old.work_order IS NULL AS is_new, {WEIGHT},
           {given_or_kept("release_at", "due_at", "due_on")}, {ATTRIBUTES}
    FROM incoming i LEFT JOIN lagdb.work_order old ON (old.plant, old.work_order) = (%(plant)s, i.work_order),
    LATERAL (SELECT CASE WHEN 'attributes' = ANY (%(given)s) THEN i.attributes ELSE old.attributes END AS base) AS facts
"""
_LOST_ZEROS = """
    SELECT i.row_no, min(o.work_order) FROM merged i
    JOIN lagdb.work_order o ON (o.plant, ltrim(o.work_order, '0')) = (i.plant, i.work_order)
    WHERE i.is_new AND o.work_order ~ '^0[0-9]+$'
      AND NOT EXISTS (SELECT FROM merged m WHERE m.work_order = o.work_order) GROUP BY 1
"""
_OLD, _NEW = (", ".join(f"{row}.{column}" for column in _COLUMNS.split(", ")) for row in ("o", "i"))
_UPDATE = f"""
    UPDATE lagdb.work_order o SET ({_COLUMNS}) = ({_NEW}) FROM {{0}} i
    WHERE (o.plant, o.work_order) = (i.plant, i.work_order) AND ROW({_OLD})::text <> ROW({_NEW})::text
"""
_INSERT = f"""
    INSERT INTO lagdb.work_order (plant, work_order, {_COLUMNS})
    SELECT plant, work_order, {_COLUMNS} FROM {{0}} WHERE is_new
"""
_WITHOUT_JOBS = """
    SELECT work_order FROM merged EXCEPT SELECT work_order FROM lagdb.job JOIN lagdb.work_center USING (work_center)
    WHERE plant = %(plant)s ORDER BY 1
"""
_LINKS = "unnest(%(orders)s::text[], %(needed)s::text[], %(steps)s::int[]) AS i (work_order, needs_order, step)"
_DELETE_LINKS = f"""
    DELETE FROM lagdb.order_link l
    WHERE plant = %(plant)s AND (needs_order IN (SELECT unnest(%(parts)s::text[]))
                                 OR work_order IN (SELECT unnest(%(assemblies)s::text[])))
      AND NOT EXISTS (SELECT FROM {_LINKS} WHERE (i.work_order, i.needs_order) = (l.work_order, l.needs_order))
"""
_WRITE_LINKS = f"""
    INSERT INTO lagdb.order_link AS l (plant, work_order, needs_order, step) SELECT %(plant)s, * FROM {_LINKS}
    ON CONFLICT (plant, work_order, needs_order) DO UPDATE SET step = excluded.step
    WHERE %(has_steps)s AND l.step IS DISTINCT FROM excluded.step
"""

Link = tuple[str, str]
"""An order, and one that it needs."""


def store_orders(stage: Stage, records: Records) -> Counts:
    if stage.options.finished:
        stage.findings.stop("--finished is for a file of operations, not of orders alone.", choice(finished=None))
    try_orders(
        stage, {field: records[field] for field in (*_COLUMNS.split(", "), "extras") if field in records}, records
    )
    counts = stage.write(_UPDATE.format("merged"), _INSERT.format("merged"))
    if empty := [order for (order,) in stage.run(_WITHOUT_JOBS)]:
        stage.findings.notes.append(f"{counted(len(empty), 'order')} ({some(empty, 4)}): no operations yet.")
    replace_links(stage, without_rows(records, set(stage.findings.faults)))
    return counts


def try_orders(stage: Stage, facts: Records, records: Records) -> None:
    """Fill `merged` with the first row of each order."""
    places = {order: place for place, order in reversed(list(enumerate(records["work_order"]))) if order is not None}
    columns = facts | {field: records[field] for field in ("row_no", "work_order")}
    firsts = {field: [values[place] for place in places.values()] for field, values in columns.items()}
    stage.load("work_order", firsts, ", attributes AS extras")
    stage.merge("work_order", _MERGE)
    stage.refuse(_LOST_ZEROS, "It looks like order {} without its leading zeros. Format the column as text.")


def try_orders_of_operations(stage: Stage, records: Records) -> None:
    """Fill `merged_orders`, and leave the stage free for the jobs."""
    fields = (field for field in (*OF_ORDERS, "attributes") if f"order_{field}" in records)
    try_orders(stage, {field: records[f"order_{field}"] for field in fields}, records)
    stage.run("DROP TABLE incoming")
    stage.run("ALTER TABLE merged RENAME TO merged_orders")


def write_orders_of_operations(stage: Stage) -> Counts:
    [(orders,)] = stage.run("SELECT count(*) FROM merged_orders")
    updated, added = (stage.run(statement.format("merged_orders")).rowcount for statement in (_UPDATE, _INSERT))
    return Counts(added, updated, orders - added - updated)


def replace_links(stage: Stage, records: Records) -> None:
    """A column of parents replaces the parents of each order in the file, and one of needs what each needs."""
    if records.keys().isdisjoint({"parent_order", "needs_order"}):
        return
    known = {order for (order,) in stage.run("SELECT work_order FROM lagdb.work_order WHERE plant = %(plant)s")}
    named = _links(records, _Orders(known), is_routing=stage.layout.kind == Kind.operations)
    if unknown := sorted({order for link in named for order in link} - known):
        stage.findings.notes.append(
            f"The plant has no order {some(unknown)}, so nothing is linked to it. Import the file again once it has."
        )
    # An ERP may give an order at the top itself for a parent.
    links = {link: step for link, step in named.items() if known.issuperset(link) and link[0] != link[1]}
    orders = list(set(records["work_order"]) - {None})
    arguments = {
        "orders": [order for order, _ in links],
        "needed": [needed for _, needed in links],
        "steps": list(links.values()),
        "parts": orders if "parent_order" in records else [],
        "assemblies": orders if "needs_order" in records else [],
        "has_steps": "parent_step" in records or {"needs_order", "step"} <= records.keys(),
    }
    removed, written = (stage.run(statement, **arguments).rowcount for statement in (_DELETE_LINKS, _WRITE_LINKS))
    if removed or written:
        stage.findings.changes.append(f"Links between orders: {written:,} added or changed, {removed:,} removed.")


def _links(records: Records, orders_in: "_Orders", is_routing: bool) -> dict[Link, int | None]:
    """Give each link the first step that it holds up. None is the order's first."""
    nothing = [None] * len(records["row_no"])
    orders, steps = records["work_order"], records.get("step", nothing)
    links: dict[Link, int | None] = {}
    parents = zip(orders, records.get("parent_order", nothing), records.get("parent_step", nothing), strict=True)
    for order, cell, parent_steps in dict.fromkeys(parents):
        for parent, step in zip_longest(orders_in(cell), parent_steps or ()):
            links |= {(parent, order): step} if parent and order else {}
    first_steps: dict[str, int | None] = {}
    rows = zip(orders, steps, records.get("needs_order", nothing), strict=True)
    for order, step, cell in sorted(rows, key=lambda row: -1 if row[1] is None else row[1]):
        is_first = first_steps.setdefault(order, step) == step and is_routing
        for needed in orders_in(cell) if order else ():
            links.setdefault((order, needed), None if is_first else step)
    return links


class _Orders:
    """Finds the orders that a cell names. A column with gaps may have lost its zeros, or gained `.0`."""

    def __init__(self, known: Collection[str]) -> None:
        self._known, self._alike = known, look_alikes(known)

    def __call__(self, cell: str | None) -> list[str]:
        if cell is None:
            return []
        whole = read_text(cell)
        names = [whole] if whole in self._known else [read_name(part) for part in listed(whole) if not is_blank(part)]
        return [alike[0] if len(alike := self._alike.get(id_outline(name), [])) == 1 else name for name in names]
