"""Why jobs are late: they would be in any plan, machines are down, or they queue."""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from lagdb.planning.inputs import HOUR
from lagdb.planning.model.alone import NEVER, Alone, first_ends
from lagdb.planning.model.center import Formulation
from lagdb.planning.outcome import PlannedJob
from lagdb.planning.shop.timelines import Timeline
from lagdb.planning.time import spans
from lagdb.planning.time.grid import Grid
from lagdb.solver.model import FOREVER, Pool

_ALWAYS = spans.merge([(0, FOREVER)])


def with_causes(formulation: Formulation, jobs: list[PlannedJob], alone: Alone) -> Iterator[PlannedJob]:
    """The jobs of orders are left as they are."""
    lines = formulation.lines
    names = (demand.job.name for demand in formulation.waiting)
    ends = dict(zip(names, zip(alone.without_downtime.tolist(), alone.as_given.tolist(), strict=True), strict=True))
    undisturbed = _ends_without_downtime(formulation, lines, jobs)
    for job in jobs:
        if job.due_slot is None or job.tardiness_hours == 0 or job.work_order is not None:
            yield job
            continue
        ideal, disturbed = ends.get(job.job) or _fixed_ends(lines.get(job.machine or ""), job)
        unavoidable, downtime = split_lateness(
            formulation.grid, job.end_slot, job.due_slot, ideal, disturbed, undisturbed.get(job.job, NEVER)
        )
        yield job._replace(unavoidable_hours=unavoidable, downtime_hours=downtime)


def split_lateness(grid: Grid, end: int, due: float, ideal: int, disturbed: int, in_order: int) -> tuple[float, float]:
    """Give the late hours that are unavoidable, and those due to downtime.

    The other ends are those of the work alone without downtime, alone with it, and in the plan's order without it.
    Downtime is blamed for what it costs alone, or in that order, whichever is more.
    """
    late, unavoidable, with_downtime, without = (
        max(0.0, min(slot, end) - due) * grid.slot / HOUR for slot in (end, ideal, disturbed, in_order)
    )
    return unavoidable, min(max(with_downtime - unavoidable, late - without), late - unavoidable)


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
        arrival = line.there[:1, 0].sum()
        earliest = [job.ready_slot if job.state == "waiting" else job.start_slot for job in queue]
        slots = np.array([job.slots for job in queue])
        worked = np.cumsum(slots + [job.changeover_slots for job in queue])
        idled = np.maximum.accumulate(line.scheduled.position(np.array(earliest)) - (worked - slots))
        idled = np.maximum(idled, line.scheduled.position(np.array([arrival])))
        ends.update(
            zip((job.job for job in queue), (line.scheduled.slot(idled + worked - 1) + 1).tolist(), strict=True)
        )
    return ends
