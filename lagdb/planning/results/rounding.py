"""How much the slots distort a shop."""

from collections import Counter
from collections.abc import Iterable

from lagdb.planning.inputs import DAY
from lagdb.planning.model.center import Formulation
from lagdb.planning.outcome import PlannedJob, Share
from lagdb.planning.time import spans


def work_added(formulation: Formulation, jobs: list[PlannedJob]) -> Share:
    """Give the work that rounding durations and changeovers up adds, and the work asked for."""
    grid = formulation.grid
    asked = [grid.work(job.duration) for job in jobs]
    asked += [grid.work(job.changeover_duration) for job in jobs if job.changeover_duration]
    return Share(sum(-work % grid.slot_work for work in asked), sum(asked))


def shift_time_lost(formulation: Formulation, last_end: int) -> Share:
    """Give the share of the machines' working time that rounding shifts inwards loses, over the plan's weeks."""
    grid = formulation.grid
    week = 7 * DAY // grid.slot
    until = min(max(1, -(-last_end // week)) * week, grid.last_slot - 1)
    lines = formulation.lines.values()
    calendars = {line.scheduled: line.calendar for line in lines}
    given = kept = 0
    for axis, machines in Counter(line.scheduled for line in lines).items():
        given += machines * grid.worked(calendars[axis], spans.merge([]), grid.instant(0), until)[1]
        kept += machines * grid.slot_work * spans.length(spans.clip(axis.open, 0, until))
    return Share(given - kept, given)


def fraction(shares: Iterable[Share]) -> float:
    part, whole = map(sum, zip(Share(0, 0), *shares, strict=True))
    return float(part / max(1, whole))
