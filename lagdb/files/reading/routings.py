"""What the headings of a file of jobs mean in a plant, where a row is one step of an order, or a whole order."""

from collections.abc import Sequence

from lagdb.files.options import Kind
from lagdb.files.reading.columns import Column, Fields, Headings
from lagdb.files.reading.fields import LINKS, OF_ORDERS, gives_work
from lagdb.files.reading.likeness import Sample

_OF_STEPS = {"work_center", "machine", "machines", "pinned_at", "started_at", "finished_at", "wait_after"}
_PLAIN_IDS = ("job", "id", "name", "task")


def kind_in_plant(plain: Kind | None, headings: Headings, columns: Sequence[Column], sample: Sample) -> Kind | None:
    """`plain` is what the file would be with no plant."""
    fields = headings.fields(columns, Kind.operations)
    if headings.stated_kind or plain not in (None, Kind.jobs) or fields.keys().isdisjoint({"work_order", "job"}):
        return plain
    settle_ids(fields, headings, sample)
    is_of_steps = gives_work(fields) or not _OF_STEPS.isdisjoint(fields)
    if "step" in fields and (is_of_steps or "needs_order" not in fields):
        return Kind.operations
    order = fields["work_order"][0]
    if not is_of_steps:
        is_of_jobs = order.heading.key in _PLAIN_IDS and fields.keys().isdisjoint({*OF_ORDERS, *LINKS, "priority"})
        return plain if is_of_jobs or fields.keys() == {"work_order"} else Kind.orders
    is_routed = sample.repeats(order) or not fields.keys().isdisjoint({"job", "wait_after", *LINKS})
    return Kind.operations if is_routed or (gives_work(fields) and order.heading.key not in _PLAIN_IDS) else plain


def settle_ids(fields: Fields, headings: Headings, sample: Sample) -> None:
    """A column headed Job may name the order or the operation, and one headed Operation the step or the work."""
    if "work_order" not in fields:
        # These are the flags by which the file went in without a plant: --map Order=job --map Op=job.
        order, *steps = fields.pop("job")
        fields |= {"work_order": [order], **({"step": steps} if steps else {})}
    orders = fields["work_order"]
    jobs = [column for column in orders if column.heading.key.startswith("job") and not headings.is_mapped(column)]
    if len(jobs) == 1 and "job" not in fields and (others := [column for column in orders if column not in jobs]):
        is_own_form = (jobs[0].title, others[0].title) == ("job", "work_order")
        if is_own_form or (not sample.repeats(jobs[0]) and any(map(sample.repeats, others))):
            fields["work_order"], fields["job"] = others, jobs
    if "step" in fields and not headings.is_mapped(fields["step"][0]):
        steps = [column for column in fields["step"] if sample.holds(column, "step") or column.title == "step"]
        fields["step"] = [column for column in steps if len(set(sample.cells(column))) > 1] or steps[:1]
        if not steps:
            del fields["step"]
