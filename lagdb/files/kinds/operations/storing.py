"""Storing a plant's operations with their orders. An operation is known by its order and step, wherever it runs."""

import re
from collections import defaultdict
from collections.abc import Mapping
from datetime import datetime
from typing import Any, NamedTuple

from lagdb.files.findings import named, some
from lagdb.files.kinds.jobs.remarks import remark_on_jobs
from lagdb.files.kinds.jobs.storing import try_jobs, write_jobs
from lagdb.files.kinds.operations.floor import backdate_finishes, place_started
from lagdb.files.kinds.orders.links import LINKS, remark_on_links, replace_links
from lagdb.files.kinds.orders.reading import OF_ORDERS
from lagdb.files.kinds.orders.storing import ORDER_KEY, try_orders
from lagdb.files.records.cells import Records, without_rows
from lagdb.files.storing.staging import Counts, Staging
from lagdb.files.values.cells import shown

_STORED = """
    SELECT work_center, job, work_order, step, coalesce(started_at, nullif(j.finished_at, f.finished_at))
    FROM lagdb.job j LEFT JOIN lagdb_private.import_finish f USING (work_center, job)
    WHERE work_center = ANY (%(work_centers)s)
      AND (work_order IS NULL OR work_order IN (SELECT work_order FROM merged_orders))
    ORDER BY job
"""
_THESE = "unnest(%(places)s::text[], %(jobs)s::text[], %(targets)s::text[]) AS i (place, name, target)"
_MOVE = (
    f"DELETE FROM lagdb.job_machine USING {_THESE} WHERE (work_center, job) = (place, name)",
    f"""UPDATE lagdb.job SET (work_center, machine, pinned_at, finished_at) = (target, NULL, NULL, NULL)
        FROM {_THESE} WHERE (work_center, job) = (place, name)""",
)
# The job stood for its whole order, whose lateness would now count twice.
_ADOPT = f"""
    UPDATE lagdb.job SET due_at = CASE WHEN NOT %(is_due)s THEN due_at END,
                         due_on = CASE WHEN NOT %(is_due)s THEN due_on END,
                         release_at = CASE WHEN NOT %(is_released)s THEN release_at END,
                         weight = CASE WHEN %(is_due)s THEN 1 ELSE weight END
    FROM {_THESE} WHERE (work_center, job) = (place, name)
"""
_OF_ANOTHER_ORDER = """
    SELECT row_no, job FROM merged i JOIN lagdb.job j USING (work_center, job)
    WHERE j.work_order IS NOT NULL AND (j.work_order, j.step) IS DISTINCT FROM (i.work_order, i.step)
"""


class _StoredJob(NamedTuple):
    work_center: str
    job: str
    work_order: str | None
    step: int | None
    begun_at: datetime | None
    """Its start or, with none, a finish that no import inferred."""

    def __str__(self) -> str:
        return self.job


class _FileStep(NamedTuple):
    number: int
    work_center: str
    step: int
    begun_at: datetime | None


class _Surprises(NamedTuple):
    """Stored jobs that rows stand for, each with the work center that its row names."""

    moved: dict[_StoredJob, str]
    staying: dict[_StoredJob, str]
    adopted: dict[_StoredJob, str]
    placed: list[str]


_NOTES = (
    "moved to the work center that the file names, without any pin or list of machines.",
    "begun in another work center than the file names, and left there.",
    "imported earlier on their own, and now steps of their orders.",
    "under way on a machine that the file does not name, and taken to be on a free one.",
)


def store_operations(stage: Staging, records: Records) -> Counts:
    remark_on_links(stage, records)
    remark_on_jobs(stage, records)
    if stage.options.skip_invalid:
        with stage.connection.transaction(force_rollback=True):
            _try(stage, records)
        _leave_out_whole_orders(stage)
        records = without_rows(records, set(stage.findings.faults))
    surprises = _try(stage, records)
    stage.accept(also_lost=_rest_of_bad_orders(stage))
    orders = stage.upsert("work_order", ORDER_KEY, "merged_orders")
    counts = write_jobs(stage)
    backdate_finishes(stage)
    stage.findings.changes.append(f"Orders: {orders}.")
    replace_links(stage, records)
    for jobs, text in zip(surprises, _NOTES, strict=True):
        if jobs:
            stage.findings.changes.append(f"{named(list(map(str, jobs)), 'job')}: {text}")
    return counts


def _try(stage: Staging, records: Records) -> _Surprises:
    """Fill `merged_orders` with the orders, and `merged` with the jobs."""
    of_orders = (field for field in (*OF_ORDERS, "attributes") if f"order_{field}" in records)
    try_orders(stage, {field: records[f"order_{field}"] for field in of_orders}, records)
    stage.run("DROP TABLE incoming")
    stage.run("ALTER TABLE merged RENAME TO merged_orders")
    links = {field.name for field in LINKS}
    jobs = {
        name: list(values) for name, values in records.items() if not name.startswith("order_") and name not in links
    }
    surprises = _match(stage, jobs)
    for statement in _MOVE if surprises.moved else ():
        _change(stage, statement, surprises.moved)
    if surprises.adopted:
        _change(
            stage,
            _ADOPT,
            surprises.adopted,
            is_due="order_due_at" in records,
            is_released="order_release_at" in records,
        )
    surprises.placed.extend(place_started(stage, jobs))
    try_jobs(stage, jobs)
    if "job" not in stage.layout.fields and "step" in jobs:
        stage.refuse(_OF_ANOTHER_ORDER, "Its job would be {}, which is another step's name. Rename that job.")
    return surprises


def _change(stage: Staging, statement: str, jobs: dict[_StoredJob, str], **arguments: bool) -> None:
    places, names = [job.work_center for job in jobs], [job.job for job in jobs]
    stage.run(statement, places=places, jobs=names, targets=list(jobs.values()), **arguments)


def _match(stage: Staging, records: Records) -> _Surprises:
    """Give each row the work center and name of the stored job that it stands for."""
    has_ids, found = "job" in stage.layout.fields, _Surprises({}, {}, {}, [])
    steps, loose = defaultdict(list), {}
    for job in map(_StoredJob._make, stage.run(_STORED)):
        if job.work_order is not None:
            steps[job.work_order, job.job if has_ids else job.step].append(job)
        else:
            loose[job.work_center, job.job if has_ids else re.sub(r"-0+(?=\d+$)", "-", job.job)] = job
    marks = records["job"] if has_ids else records.get("step", [None] * len(records["job"]))
    rows = list(zip(records["work_center"], records["work_order"], marks, strict=True))
    in_file = set(rows)
    if not has_ids:
        _refuse_renumbered(stage, records, steps)
    for place, (center, order, mark) in enumerate(rows):
        same = steps.get((order, mark), [])
        here = [job for job in same if job.work_center == center]
        gone = [job for job in same if (job.work_center, order, mark) not in in_file]
        names = [
            name for name in (records["job"][place], *[order] * (not has_ids)) if order and (center, name) in loose
        ]
        if here:
            job = here[0]
        elif gone:
            same.remove(job := gone[0])
            (found.staying if job.begun_at else found.moved)[job] = center
        elif names:
            found.adopted[job := loose.pop((center, names[0]))] = center
        else:
            continue
        records["job"][place] = job.job
        if job in found.staying:
            _leave_where_it_is(records, place, job)
    return found


def _refuse_renumbered(stage: Staging, records: Records, stored: Mapping[tuple[Any, Any], list[_StoredJob]]) -> None:
    """Refuse a row that is a begun step under a new number: the row with the old number would inherit its progress."""
    begun = [job for jobs in stored.values() for job in jobs if job.begun_at]
    if not begun or "step" not in records:
        return
    nothing, orders = [None] * len(records["job"]), defaultdict(list)
    columns = (records.get(field, nothing) for field in ("row_no", "work_center", "step", "started_at", "finished_at"))
    for order, number, center, step, start, finish in zip(records["work_order"], *columns, strict=True):
        orders[order].append(_FileStep(number, center, step, start or finish))
    for job in begun:
        rows = orders.get(job.work_order, [])
        heirs = [row for row in rows if row.step == job.step]
        if not heirs or any(row.begun_at == job.begun_at for row in heirs):
            continue
        has_left = all(row.work_center != job.work_center for row in heirs)
        for row in (row for row in rows if row.work_center == job.work_center and row.step != job.step):
            own = [each for each in stored.get((job.work_order, row.step), ()) if each.work_center == row.work_center]
            has_its_start = row.begun_at == job.begun_at and all(each.begun_at != job.begun_at for each in own)
            if has_its_start or (has_left and not own):
                stage.findings.faults[row.number].append(
                    f"Order {job.work_order!r} seems to be renumbered: step {job.step}, which has begun in "
                    f"{job.work_center!r}, is now step {row.step}. Keep the old numbers, or delete the order's jobs "
                    "from lagdb.job and import it afresh."
                )
                break


def _leave_where_it_is(records: Records, place: int, job: _StoredJob) -> None:
    records["work_center"][place] = job.work_center
    for field in records.keys() & {"machine", "pinned_at"}:
        records[field][place] = None
    if "machines" in records:
        records["machines"][place] = []


def _rest_of_bad_orders(stage: Staging) -> dict[int, str]:
    """Give the good rows of each order that has a bad one, each with the reason to leave it out."""
    if not (faults := stage.findings.faults):
        return {}
    orders = dict(zip(stage.table.row_numbers, _column(stage, "work_order"), strict=True))
    spoilt = {orders[row]: row for row in sorted(faults, reverse=True) if orders.get(row)}
    return {
        row: f"It is left out with all of order {order!r}, as row {spoilt[order]} is bad."
        for row, order in orders.items()
        if order in spoilt and row not in faults
    }


def _leave_out_whole_orders(stage: Staging) -> None:
    """An order without one of its steps would be promised too soon."""
    faults = stage.findings.faults
    for row, reason in _rest_of_bad_orders(stage).items():
        faults[row].append(reason)
    if "parent_order" in stage.layout.fields:
        rows = zip(stage.table.row_numbers, _column(stage, "work_order"), _column(stage, "parent_order"), strict=True)
        left_out = [(order, parent) for row, order, parent in rows if order and row in faults]
        if parents := sorted({parent for _, parent in left_out} - {"", *(order for order, _ in left_out)}):
            stage.findings.notes.append(f"Order {some(parents)} does not wait for a new part that is left out.")


def _column(stage: Staging, field: str) -> list[str]:
    return list(map(shown, stage.table.cells(stage.layout.fields[field][0])))
