"""How much the slots distort a shop."""

from collections import Counter

from lagdb.planning import spans
from lagdb.planning.formulation import Formulation
from lagdb.planning.outcome import PlannedJob
from lagdb.planning.shop import DAY


def work_added(formulation: Formulation, jobs: list[PlannedJob]) -> float:
    """Give the work that rounding durations and changeovers up adds, as a fraction of the work asked for."""
    grid = formulation.grid
    asked = [grid.work(job.duration) for job in jobs]
    asked += [grid.work(job.changeover_duration) for job in jobs if job.changeover_duration]
    return sum(-work % grid.slot_work for work in asked) / max(1, sum(asked))


def shift_time_lost(formulation: Formulation, last_end: int) -> float:
    """Give the fraction of the machines' working time that rounding shifts inwards loses, over the plan's weeks."""
    grid = formulation.grid
    week = 7 * DAY // grid.slot
    until = min(max(1, -(-last_end // week)) * week, grid.last_slot - 1)
    lines = formulation.lines.values()
    calendars = {line.scheduled: line.calendar for line in lines}
    given = kept = 0
    for axis, machines in Counter(line.scheduled for line in lines).items():
        given += machines * grid.worked(calendars[axis], spans.merge([]), grid.instant(0), until)[1]
        kept += machines * grid.slot_work * spans.length(spans.clip(axis.open, 0, until))
    return (given - kept) / max(1, given)
