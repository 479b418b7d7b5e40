"""A file of a plant's orders, without their steps."""

from lagdb.files.fields import Field, FileKind, Form
from lagdb.files.findings import Findings
from lagdb.files.headings.columns import Fields
from lagdb.files.headings.layout import HeadingRow
from lagdb.files.kinds.handler import Handler
from lagdb.files.kinds.orders.links import LINKS, PARENTS
from lagdb.files.kinds.orders.reading import read_orders
from lagdb.files.kinds.orders.storing import store_orders
from lagdb.files.options import Kind
from lagdb.files.queries import ExportQuery, other_columns, select_columns

_FIELDS = (
    Field("work_order", is_column=True, is_needed=True),
    Field("priority"),
    Field("weight", Form.number, is_column=True),
    Field("release_at", Form.start, is_column=True),
    Field("due_at", Form.due, is_column=True),
    Field("due_on", Form.date, is_column=True),
    Field("attributes", Form.json, is_column=True),
    *LINKS,
    Field("step", Form.step),
    Field("status", Form.text),
)
_KIND = FileKind(Kind.orders, "orders", "work_order", _FIELDS, sections=("jobs", "operations"), needs_plant=True)
_ALWAYS_EXPORTED = "work_order, weight, release_at, due_at, due_on, attributes, parent_order, parent_step"
_EXPORT = ExportQuery(
    _ALWAYS_EXPORTED,
    f"""SELECT {select_columns(_KIND, "o")}, parent_order, parent_step
        FROM lagdb.work_order o LEFT JOIN {PARENTS} USING (work_order) WHERE plant = %(plant)s""",
    "work_order",
    other_columns(_KIND, _ALWAYS_EXPORTED),
)


def _choose_columns(kind: FileKind, row: HeadingRow, fields: Fields, findings: Findings) -> None:
    """A step is only the one that needs other orders, and a status is only remarked on."""
    fields.pop("status", None)
    if "needs_order" not in fields:
        fields.pop("step", None)


HANDLER = Handler(_KIND, {"orders": _EXPORT}, choose_columns=_choose_columns, read=read_orders, store=store_orders)
