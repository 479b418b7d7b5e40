"""The links between orders: a column of parents, or of the orders that one needs."""

import re
from collections import defaultdict
from collections.abc import Collection, Iterable
from itertools import zip_longest

from lagdb.files.fields import Field
from lagdb.files.findings import some
from lagdb.files.records.cells import CellReader, Records
from lagdb.files.storing.staging import Staging
from lagdb.files.values.cells import Cell, id_outline, is_blank, read_name, read_text, shown
from lagdb.files.values.families import is_dash
from lagdb.files.values.steps import read_step

LINKS = (Field("parent_order"), Field("parent_step"), Field("needs_order"))
PARENTS = """(
    SELECT needs_order AS work_order, string_agg(work_order, '; ' ORDER BY work_order) AS parent_order,
           CASE WHEN count(step) > 0 THEN string_agg(concat(step), '; ' ORDER BY work_order) END AS parent_step
    FROM lagdb.order_link WHERE plant = %(plant)s GROUP BY 1
) AS parents"""
_ORDERS = "SELECT work_order FROM lagdb.work_order WHERE plant = %(plant)s"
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


def read_links(cells: CellReader) -> Records:
    """A cell of orders stays whole until it is known whether it is one name or a list."""
    lists = (field for field in ("parent_order", "needs_order") if field in cells.fields)
    records: Records = {field: cells.field(field, _read_orders) for field in lists}
    if "parent_order" in records and "parent_step" in cells.fields:
        records["parent_step"] = cells.field("parent_step", _read_steps)
    return records


def _read_orders(cell: Cell) -> Cell | None:
    if is_dash(cell):
        return None
    for part in _listed(cell):
        if not is_blank(part):
            read_name(part)
    return cell if isinstance(cell, str) else shown(cell)


def _read_steps(cell: Cell) -> tuple[int | None, ...]:
    return tuple(None if is_blank(part) or is_dash(part) else read_step(part) for part in _listed(cell))


def _listed(cell: Cell) -> list[Cell]:
    return [*re.split(r"[,;|\n] *", cell)] if isinstance(cell, str) else [cell]


def look_alikes(orders: Iterable[str]) -> dict[str, list[str]]:
    found = defaultdict(list)
    for order in orders:
        found[id_outline(order)].append(order)
    return found


def remark_on_links(stage: Staging, records: Records) -> None:
    """Point out a column whose cells are other orders, of the file or of the plant."""
    table, orders = stage.table, {*records["work_order"], *stage.names(_ORDERS)}
    own = list(map(shown, table.cells(stage.layout.fields["work_order"][0])))
    for column in stage.layout.ignored:
        named = {text for order, text in zip(own, map(shown, table.cells(column)), strict=True) if text != order} - {""}
        may_be_counts = all(len(text) < 4 and text.isdigit() for text in named)
        if 2 * len(named & orders) > len(named) and (column.heading.hints_at("other_order") or not may_be_counts):
            stage.findings.notes.append(
                f"Column {column.title!r} names other orders, and is not read. If they are assemblies, add "
                f"{column.map_flag('parent_order')}; if their parts, {column.map_flag('needs_order')}."
            )


def replace_links(stage: Staging, records: Records) -> None:
    """A column of parents replaces the parents of each order in the file, and one of needs what each needs."""
    if records.keys().isdisjoint({"parent_order", "needs_order"}):
        return
    known = set(stage.names(_ORDERS))
    named = _links(records, _OrderFinder(known), is_routing=stage.kind.is_of_jobs)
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


def _links(records: Records, orders_in: "_OrderFinder", is_routing: bool) -> dict[Link, int | None]:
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


class _OrderFinder:
    """Finds the orders that a cell names. A column with gaps may have lost its zeros, or gained `.0`."""

    def __init__(self, known: Collection[str]) -> None:
        self._known, self._alike = known, look_alikes(known)

    def __call__(self, cell: str | None) -> list[str]:
        if cell is None:
            return []
        whole = read_text(cell)
        names = [whole] if whole in self._known else [read_name(part) for part in _listed(whole) if not is_blank(part)]
        return [alike[0] if len(alike := self._alike.get(id_outline(name), [])) == 1 else name for name in names]
