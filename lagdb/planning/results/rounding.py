"""How much the slots distort a shop."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import replace

from lagdb.planning.inputs import WEEK
from lagdb.planning.model.center import CenterModel
from lagdb.planning.outcome import CenterOutcome, PlannedJob, Share
from lagdb.planning.time import spans


def with_rounding(model: CenterModel, outcome: CenterOutcome) -> CenterOutcome:
    added, lost = _work_added(model, outcome.jobs), _shift_time_lost(model, outcome.last_end)
    return replace(outcome, work_added=added, shift_time_lost=lost)


def _work_added(model: CenterModel, jobs: list[PlannedJob]) -> Share:
    """Give the work that rounding durations and changeovers up adds, and the work asked for."""
    grid = model.grid
    asked = [grid.work(job.duration) for job in jobs]
    asked += [grid.work(job.changeover_duration) for job in jobs if job.changeover_duration]
    return Share(sum(-work % grid.slot_work for work in asked), sum(asked))


def _shift_time_lost(model: CenterModel, last_end: int) -> Share:
    """Give the share of the machines' working time that rounding shifts inwards loses, over the plan's weeks."""
    grid = model.grid
    week = WEEK // grid.slot
    until = min(max(1, -(-last_end // week)) * week, grid.last_slot - 1)
    lines = model.lines.values()
    calendars = {line.scheduled: line.calendar for line in lines}
    given = kept = 0
    for axis, machines in Counter(line.scheduled for line in lines).items():
        given += machines * grid.worked(calendars[axis], spans.merge([]), grid.instant(0), until)[1]
        kept += machines * grid.slot_work * spans.length(spans.clip(axis.open, 0, until))
    return Share(given - kept, given)


def fraction(shares: Iterable[Share]) -> float:
    part, whole = map(sum, zip(Share(0, 0), *shares, strict=True))
    return float(part / max(1, whole))
