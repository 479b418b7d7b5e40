"""Why jobs are late: they would be in any plan, machines are down, or they queue."""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from lagdb.planning import spans
from lagdb.planning.alone import NEVER, Alone, first_ends
from lagdb.planning.formulation import Formulation
from lagdb.planning.horizon import Timeline
from lagdb.planning.outcome import PlannedJob
from lagdb.planning.shop import HOUR
from lagdb.solver.model import FOREVER, Pool

_ALWAYS = spans.merge([(0, FOREVER)])


def with_causes(formulation: Formulation, jobs: list[PlannedJob], alone: Alone) -> Iterator[PlannedJob]:
    """Downtime is blamed for what it costs the job alone, or in its machine's order, whichever is more."""
    lines = formulation.lines
    names = (demand.job.name for demand in formulation.waiting)
    ends = dict(zip(names, zip(alone.without_downtime.tolist(), alone.as_given.tolist(), strict=True), strict=True))
    undisturbed = _ends_without_downtime(formulation, lines, jobs)
    for job in jobs:
        if job.due_slot is None or job.tardiness_hours == 0:
            yield job
            continue
        ideal, disturbed = ends.get(job.job) or _fixed_ends(lines.get(job.machine or ""), job)
        ideal, disturbed, in_order = (
            max(0.0, min(end, job.end_slot) - job.due_slot) * formulation.grid.slot / HOUR
            for end in (ideal, disturbed, undisturbed.get(job.job, NEVER))
        )
        downtime = min(max(disturbed - ideal, job.tardiness_hours - in_order), job.tardiness_hours - ideal)
        yield job._replace(unavoidable_hours=ideal, downtime_hours=downtime)


def _fixed_ends(line: Timeline | None, job: PlannedJob) -> tuple[int, int]:
    """Give a fixed job's end alone on its machine, without downtime and with it."""
    if line is None or job.slots == 0:
        return job.end_slot, job.end_slot
    start = job.release_slot if job.state == "frozen" else job.start_slot
    return _end(line.scheduled, start, job.slots), _end(Pool(line.working, ()), start, job.slots)


def _end(axis: Pool, start_slot: int, slots: int) -> int:
    return int(first_ends(axis, _ALWAYS, np.array([start_slot]), np.array([slots]), np.zeros(1, np.int64))[0])


def _ends_without_downtime(
    formulation: Formulation, lines: dict[str, Timeline], jobs: list[PlannedJob]
) -> dict[str, int]:
    """Work each machine's jobs in their order as if it were never down. Fixed jobs start no earlier than they do."""
    queues = defaultdict(list)
    for job in jobs:
        if job.slots and (lines[job.machine or ""].machine.down or lines[job.machine or ""].machine.pauses):
            queues[job.machine or ""].append(job)
    ends: dict[str, int] = {}
    for machine, queue in queues.items():
        queue.sort(key=lambda job: job.end_slot)
        line = lines[machine]
        arrival = formulation.grid.up_slots(spans.merge(line.machine.away), formulation.shop.as_of)[:1, 0].sum()
        earliest = [job.release_slot if job.state == "waiting" else job.start_slot for job in queue]
        slots = np.array([job.slots for job in queue])
        worked = np.cumsum(slots + [job.changeover_slots for job in queue])
        idled = np.maximum.accumulate(line.scheduled.position(np.array(earliest)) - (worked - slots))
        idled = np.maximum(idled, line.scheduled.position(np.array([arrival])))
        ends.update(
            zip((job.job for job in queue), (line.scheduled.slot(idled + worked - 1) + 1).tolist(), strict=True)
        )
    return ends
