"""Adding and updating a plant's orders."""

from lagdb.files.findings import counted, named
from lagdb.files.kinds.jobs.remarks import remark_on_dues
from lagdb.files.kinds.jobs.statuses import remark_on_statuses
from lagdb.files.kinds.orders.links import remark_on_links, replace_links
from lagdb.files.options import flag
from lagdb.files.questions import choice
from lagdb.files.records.cells import Records, without_rows
from lagdb.files.storing.staging import ATTRIBUTES, Counts, Staging

ORDER_KEY = ("plant", "work_order")
_MERGE = f"""
    SELECT i.row_no, i.work_order, %(plant)s::text AS plant, old.work_order IS NULL AS is_new, {ATTRIBUTES},
           OTHER_COLUMNS
    FROM incoming i LEFT JOIN lagdb.work_order old ON (old.plant, old.work_order) = (%(plant)s, i.work_order),
    LATERAL (SELECT CASE WHEN 'attributes' = ANY (%(given)s) THEN i.attributes ELSE old.attributes END AS base) AS facts
"""
_LOST_ZEROS = """
    SELECT i.row_no, min(o.work_order) FROM merged i
    JOIN lagdb.work_order o ON (o.plant, ltrim(o.work_order, '0')) = (i.plant, i.work_order)
    WHERE i.is_new AND o.work_order ~ '^0[0-9]+$'
      AND NOT EXISTS (SELECT FROM merged m WHERE m.work_order = o.work_order) GROUP BY 1
"""
_WITHOUT_JOBS = """
    SELECT work_order FROM merged EXCEPT SELECT work_order FROM lagdb.job JOIN lagdb.work_center USING (work_center)
    WHERE plant = %(plant)s ORDER BY 1
"""


def store_orders(stage: Staging, records: Records) -> Counts:
    for option in ("finished", "cancelled"):
        if getattr(stage.options, option):
            stage.findings.stop(
                f"{flag(option)} is for a file of operations, not of orders alone.", choice(**{option: None})
            )
    remark_on_links(stage, records)
    remark_on_statuses(stage, records)
    try_orders(stage, {field: records[field] for field in (*stage.kind.columns, "extras") if field in records}, records)
    stage.accept()
    counts = stage.upsert("work_order", ORDER_KEY)
    if repeats := len(records["row_no"]) - len(set(records["work_order"])):
        stage.findings.notes.append(f"Merged into an earlier row of the same order: {counted(repeats, 'row')}.")
    if empty := stage.names(_WITHOUT_JOBS):
        stage.findings.notes.append(f"{named(empty, 'order')}: no operations yet.")
    replace_links(stage, without_rows(records, set(stage.findings.faults)))
    return counts


def try_orders(stage: Staging, facts: Records, records: Records) -> None:
    """Fill `merged` with the first row of each order."""
    places = {order: place for place, order in reversed(list(enumerate(records["work_order"]))) if order is not None}
    columns = facts | {field: records[field] for field in ("row_no", "work_order")}
    firsts = {field: [values[place] for place in places.values()] for field, values in columns.items()}
    stage.load("work_order", firsts, ", attributes AS extras")
    others = stage.other_columns("work_order", *ORDER_KEY, "attributes")
    stage.merge("work_order", _MERGE.replace("OTHER_COLUMNS", others))
    stage.refuse(_LOST_ZEROS, "It looks like order {} without its leading zeros. Format the column as text.")
    remark_on_dues(stage, "orders")
