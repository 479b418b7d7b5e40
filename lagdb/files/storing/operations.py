"""Storing a plant's operations with their orders. An operation is known by its order and step, wherever it runs."""

import re
from collections import defaultdict
from typing import NamedTuple

from lagdb.files.findings import counted, some
from lagdb.files.reading.fields import LINKS
from lagdb.files.records.cells import Records, without_rows
from lagdb.files.storing.floor import backdate_finishes, place_started
from lagdb.files.storing.jobs import try_jobs, write_jobs
from lagdb.files.storing.orders import replace_links, try_orders_of_operations, write_orders_of_operations
from lagdb.files.storing.staging import Counts, Stage
from lagdb.files.values.cells import shown

_STORED = """
    SELECT work_center, job, work_order, step,
           started_at IS NOT NULL OR j.finished_at IS NOT NULL AND j.finished_at IS DISTINCT FROM f.finished_at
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


class _Job(NamedTuple):
    work_center: str
    job: str
    work_order: str | None
    step: int | None
    has_begun: bool

    def __str__(self) -> str:
        return self.job


class _Surprises(NamedTuple):
    """Stored jobs that rows stand for, each with the work center that its row names."""

    moved: dict[_Job, str]
    staying: dict[_Job, str]
    adopted: dict[_Job, str]
    placed: list[str]


_NOTES = (
    "moved to the work center that the file names, without any pin or list of machines.",
    "begun in another work center than the file names, and left there.",
    "imported earlier on their own, and now steps of their orders.",
    "under way on a machine that the file does not name, and taken to be on a free one.",
)


def store_operations(stage: Stage, records: Records) -> Counts:
    if stage.options.skip_invalid:
        with stage.connection.transaction(force_rollback=True):
            _try(stage, records)
        _leave_out_whole_orders(stage)
        records = without_rows(records, set(stage.findings.faults))
    surprises = _try(stage, records)
    stage.accept()
    orders = write_orders_of_operations(stage)
    counts = write_jobs(stage)
    backdate_finishes(stage)
    stage.findings.changes.append(f"Orders: {orders}.")
    replace_links(stage, records)
    for jobs, text in zip(surprises, _NOTES, strict=True):
        if jobs:
            stage.findings.changes.append(f"{counted(len(jobs), 'job')} ({some(map(str, jobs), 4)}): {text}")
    return counts


def _try(stage: Stage, records: Records) -> _Surprises:
    try_orders_of_operations(stage, records)
    jobs = {
        field: list(values)
        for field, values in records.items()
        if not field.startswith("order_") and field not in LINKS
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


def _change(stage: Stage, statement: str, jobs: dict[_Job, str], **arguments: bool) -> None:
    places, names = [job.work_center for job in jobs], [job.job for job in jobs]
    stage.run(statement, places=places, jobs=names, targets=list(jobs.values()), **arguments)


def _match(stage: Stage, records: Records) -> _Surprises:
    """Give each row the work center and name of the stored job that it stands for."""
    has_ids, found = "job" in stage.layout.fields, _Surprises({}, {}, {}, [])
    steps, loose = defaultdict(list), {}
    for job in map(_Job._make, stage.run(_STORED)):
        if job.work_order is not None:
            steps[job.work_order, job.job if has_ids else job.step].append(job)
        else:
            loose[job.work_center, job.job if has_ids else re.sub(r"-0+(?=\d+$)", "-", job.job)] = job
    marks = records["job"] if has_ids else records.get("step", [None] * len(records["job"]))
    rows = list(zip(records["work_center"], records["work_order"], marks, strict=True))
    in_file = set(rows)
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
            (found.staying if job.has_begun else found.moved)[job] = center
        elif names:
            found.adopted[job := loose.pop((center, names[0]))] = center
        else:
            continue
        records["job"][place] = job.job
        if job in found.staying:
            _leave_where_it_is(records, place, job)
    return found


def _leave_where_it_is(records: Records, place: int, job: _Job) -> None:
    records["work_center"][place] = job.work_center
    for field in records.keys() & {"machine", "pinned_at"}:
        records[field][place] = None
    if "machines" in records:
        records["machines"][place] = []


def _leave_out_whole_orders(stage: Stage) -> None:
    """An order without one of its steps would be promised too soon."""
    table, faults = stage.table, stage.findings.faults
    orders = dict(zip(table.row_numbers, map(shown, table.cells(stage.layout.fields["work_order"][0])), strict=True))
    spoilt = {orders[row]: row for row in sorted(faults, reverse=True) if orders.get(row)}
    for row, order in orders.items():
        if order in spoilt and row not in faults:
            faults[row].append(f"It is left out with all of order {order!r}, as row {spoilt[order]} is bad.")
    for column in stage.layout.fields.get("parent_order", ()):
        pairs = zip(orders.values(), map(shown, table.cells(column)), strict=True)
        if parents := sorted({parent for order, parent in pairs if order in spoilt} - {"", *spoilt}):
            stage.findings.notes.append(f"Order {some(parents)} does not wait for a new part that is left out.")
