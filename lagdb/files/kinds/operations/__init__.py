"""A file of a plant's operations: a row for each step of an order, with the fields of a job."""

from lagdb.files.fields import Field, FileKind, Form
from lagdb.files.kinds import jobs
from lagdb.files.kinds.handler import Handler
from lagdb.files.kinds.operations.columns import choose_columns
from lagdb.files.kinds.operations.grouped import fill_in
from lagdb.files.kinds.operations.reading import other_readings, read_operations
from lagdb.files.kinds.operations.storing import store_operations
from lagdb.files.kinds.orders.links import LINKS, PARENTS
from lagdb.files.kinds.orders.reading import OF_ORDERS
from lagdb.files.options import Kind
from lagdb.files.queries import HERE, ExportQuery, other_columns, select_columns

_FIELDS = (
    Field("work_order", is_column=True, is_needed=True),
    Field("step", Form.step, is_column=True),
    Field("job", is_column=True),
    *jobs.FIELDS,
    Field("wait_after", Form.wait, is_column=True, adds_up=True),
    *LINKS,
    Field("order_attributes", Form.json),
    *(Field(f"step_{field.name}", field.form) for field in jobs.FIELDS if field.name in OF_ORDERS),
)
_KIND = FileKind(
    Kind.operations, "the steps of orders", "job", _FIELDS, ("job",), ("jobs",), needs_plant=True, may_be_complete=True
)

_ALWAYS_EXPORTED = (
    f"work_order, step, work_center, job, duration, wait_after, {jobs.ALWAYS_EXPORTED}, parent_order, parent_step"
)
# A job that is in no order has its own weight and times where the others have their order's.
_TIMES = ", ".join(
    f"CASE WHEN o.plant IS NULL THEN j.{name} ELSE o.{name} END AS {name}, "
    f"CASE WHEN o.plant IS NOT NULL THEN j.{name} END AS step_{name}"
    for name in ("release_at", "due_at", "due_on")
)
_EXPORT = ExportQuery(
    _ALWAYS_EXPORTED,
    f"""SELECT work_center, {select_columns(_KIND, "j", but=OF_ORDERS)}, parent_order, parent_step,
               o.attributes::text AS order_attributes, {_TIMES}, coalesce(o.weight, j.weight) AS weight,
               CASE WHEN o.plant IS NOT NULL THEN nullif(j.weight, 1) END AS step_weight
        FROM lagdb.job j
        LEFT JOIN lagdb.work_order o ON (o.plant, o.work_order) = (%(plant)s, j.work_order)
        LEFT JOIN {PARENTS} ON parents.work_order = j.work_order
        WHERE {HERE}""",
    "work_order, step NULLS FIRST, work_center, job",
    (*other_columns(_KIND, _ALWAYS_EXPORTED), "order_attributes", ", ".join(f"step_{name}" for name in OF_ORDERS)),
)

HANDLER = Handler(
    _KIND,
    {"operations": _EXPORT},
    choose_columns=choose_columns,
    fill_in=fill_in,
    read=read_operations,
    other_readings=other_readings,
    store=store_operations,
)
