"""Where a plan has room for one more job, if the others may slide as long as none becomes late, or later."""

import numpy as np

from lagdb.planning.model.center import CenterModel
from lagdb.planning.outcome import PlannedJob
from lagdb.planning.shop.timelines import Timeline
from lagdb.planning.time import spans
from lagdb.solver.model import FOREVER, Ints


def harmless_stretches(model: CenterModel, line: Timeline, jobs: list[PlannedJob]) -> Ints:
    """Give rows of [first, last + 1) positions, which may overlap. A new job does no harm within any one of them.

    `jobs` are the machine's, in their order. Those that the next run would freeze stay where they are.
    """
    center = model.center
    frozen_until = center.as_of + center.frozen_for if center.frozen_for else -np.inf
    sliding, held = [], []
    for job in jobs:
        if job.state == "waiting" and job.start_at >= frozen_until:
            sliding.append(job)
        else:
            held.append((job.start_slot, job.end_slot))
    windows = line.axis.position(spans.subtract(line.available, spans.merge(held)))
    if not sliding:
        return windows[windows[:, 1] > windows[:, 0]]
    ends = np.array([job.end_slot for job in sliding], dtype=np.int64)
    dues = np.array([FOREVER if job.due_slot is None else job.due_slot for job in sliding], dtype=np.float64)
    deadlines = line.axis.position(np.clip(dues, ends, FOREVER).astype(np.int64))
    latest = _latest_starts(windows.tolist(), deadlines.tolist(), [job.slots for job in sliding])
    places = np.column_stack((np.append(0, line.axis.position(ends)), latest))
    return _within(places[places[:, 1] > places[:, 0]], windows)


def _latest_starts(windows: list[list[int]], deadlines: list[int], slots: list[int]) -> list[int]:
    """Slide the jobs as late as they can go, from the last one back. `FOREVER` stands for the end of the order."""
    latest = [FOREVER]
    for deadline, needed in zip(reversed(deadlines), reversed(slots), strict=True):
        while (start := min(latest[-1], deadline, windows[-1][1]) - needed) < windows[-1][0]:
            windows.pop()
        latest.append(start)
    return latest[::-1]


def _within(places: Ints, windows: Ints) -> Ints:
    """Cut places, whose starts and ends both rise, at the windows' edges. Of those that end alike, keep the first."""
    parts = [np.empty((0, 2), dtype=np.int64)]
    for first, last in windows[windows[:, 1] > windows[:, 0]].tolist():
        inside = spans.clip(places, first, last)
        parts.append(inside[np.unique(inside[:, 1], return_index=True)[1]])
    return np.concatenate(parts)
