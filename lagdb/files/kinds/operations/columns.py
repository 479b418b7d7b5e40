"""What the headings of a file of jobs mean in a plant, where a row is one step of an order, or a whole order."""

from lagdb.files.fields import FileKind, Form, gives_work
from lagdb.files.findings import Findings
from lagdb.files.headings.columns import Fields
from lagdb.files.headings.layout import HeadingRow
from lagdb.files.headings.sample import Sample
from lagdb.files.kinds.jobs.reading import choose_job_columns
from lagdb.files.kinds.orders.links import LINKS
from lagdb.files.kinds.orders.reading import OF_ORDERS
from lagdb.files.options import Kind

_LINKS = {field.name for field in LINKS}
_OF_STEPS = {"work_center", "machine", "machines", "pinned_at", "started_at", "finished_at", "wait_after"}
_PLAIN_IDS = ("job", "id", "name", "task")


def kind_in_plant(plain: Kind | None, row: HeadingRow) -> Kind | None:
    """`plain` is what the file would be with no plant."""
    fields = dict(row.fields_as(Kind.operations))
    if fields.keys().isdisjoint({"work_order", "job"}):
        return plain
    is_stated = "work_order" in fields and fields["work_order"][0].is_mapped
    _settle_ids(row.sample, fields)
    is_of_steps = gives_work(fields) or not _OF_STEPS.isdisjoint(fields)
    if "step" in fields and (is_of_steps or "needs_order" not in fields):
        return Kind.operations
    order = fields["work_order"][0]
    if is_stated:
        return Kind.operations if is_of_steps else Kind.orders
    if not is_of_steps:
        is_of_jobs = order.heading.key in _PLAIN_IDS and fields.keys().isdisjoint({*OF_ORDERS, *_LINKS, "priority"})
        return plain if is_of_jobs or fields.keys() == {"work_order"} else Kind.orders
    is_routed = row.sample.repeats(order) or not fields.keys().isdisjoint({"job", "wait_after", *_LINKS})
    return Kind.operations if is_routed or (gives_work(fields) and order.heading.key not in _PLAIN_IDS) else plain


def choose_columns(kind: FileKind, row: HeadingRow, fields: Fields, findings: Findings) -> None:
    _settle_ids(row.sample, fields)
    choose_job_columns(kind, row, fields, findings)


def _settle_ids(sample: Sample, fields: Fields) -> None:
    """A column headed Job may name the order or the operation, and one headed Operation the step or the work."""
    if "work_order" not in fields:
        # These are the flags by which the file went in without a plant: --map Order=job --map Op=job.
        order, *steps = fields.pop("job")
        fields |= {"work_order": [order], **({"step": steps} if steps else {})}
    orders = fields["work_order"]
    jobs = [column for column in orders if column.heading.key.startswith("job") and not column.is_mapped]
    if len(jobs) == 1 and "job" not in fields and (others := [column for column in orders if column not in jobs]):
        is_own_form = (jobs[0].title, others[0].title) == ("job", "work_order")
        if is_own_form or (not sample.repeats(jobs[0]) and any(map(sample.repeats, others))):
            fields["work_order"], fields["job"] = others, jobs
    if "step" in fields and not fields["step"][0].is_mapped:
        steps = [column for column in fields["step"] if sample.holds(column, Form.step) or column.title == "step"]
        fields["step"] = [column for column in steps if len(set(sample.cells(column))) > 1] or steps[:1]
        if not steps:
            del fields["step"]
