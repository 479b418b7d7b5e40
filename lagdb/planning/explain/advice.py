"""Rows of `problems` for what is planned all the same, but is probably not what was meant."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from lagdb.planning.inputs import DAY, HOUR, MINUTE, Plant
from lagdb.planning.model.alone import Alone, unrounded_ends
from lagdb.planning.model.center import Formulation
from lagdb.planning.outcome import PlannedJob, PlannedOrder, Trouble
from lagdb.planning.time import spans
from lagdb.planning.time.grid import Grid
from lagdb.solver.model import Caveat, Solution

_ROUNDING_WARNING = 0.10
_LONG_PAST = 3653 * DAY
_FAR_MORE = 4
"""A delay is out of proportion at so many times the length of its cause."""

_HARMLESS_DELAY = 7 * DAY
"""A shorter delay is not worth a row if the job is on time all the same."""

_CAVEATS: dict[Caveat, tuple[str, str]] = {
    "bound_withdrawn": (
        "The solver found a bound above the plan's cost, which cannot be right. It was dropped for a lower one that "
        "lagdb.verify can recheck. The plan itself passed its check.",
        "The plan is fine to use. This is a fault in lagdb: please report it.",
    ),
    "still_compiling": (
        "Part of the solver was not compiled yet, and this run went without it. {effect}",
        "Solve again in a minute. After installing lagdb, `lagdb compile` does this work in advance.",
    ),
}


def caveats(solution: Solution) -> list[Trouble]:
    effect = (
        "Only the choice among plans of equal cost can suffer." if solution.is_optimal else "A cheaper plan may exist."
    )
    texts = (_CAVEATS[caveat] for caveat in solution.caveats)
    return [Trouble(None, None, problem.format(effect=effect), remedy) for problem, remedy in texts]


def rounding(formulation: Formulation, added: float, lost: float) -> Iterator[Trouble]:
    if lost > _ROUNDING_WARNING:
        minutes = formulation.grid.slot // MINUTE
        problem = f"Rounding shifts inwards to slots of {minutes} minutes lost {lost:.0%} of the working time."
        yield Trouble(None, None, problem, "Use a shorter slot, one that the shifts line up with.")
    if added > _ROUNDING_WARNING:
        what = "durations and changeovers" if formulation.center.changeovers else "durations"
        problem = f"Rounding {what} up to whole slots added {added:.0%} to the work."
        yield Trouble(None, None, problem, "Use a shorter slot.")


def zone_rules(plant: Plant, grid: Grid) -> Iterator[Trouble]:
    if differing := [instant for instant, local in plant.server_clock if grid.zone.local(instant) != local]:
        problem = (
            f"The worker and the database have different rules for {plant.settings.time_zone} by "
            f"{grid.zone.text(differing[0])}. The plan follows the worker's, and the views' local times the database's."
        )
        yield Trouble(None, None, problem, "Update the older: the worker's tzdata package, or the server's zone data.")


def placeholder_dates(formulation: Formulation, jobs: list[PlannedJob]) -> Iterator[Trouble]:
    as_of = formulation.center.as_of
    for job in jobs:
        if job.due_at is not None and job.due_at < as_of - _LONG_PAST:
            yield Trouble(job.job, True, *_placeholder(formulation.grid, as_of, job.due_at, "job"))


def placeholder_order_dates(plant: Plant, grid: Grid, orders: list[PlannedOrder]) -> Iterator[Trouble]:
    for order in orders:
        if order.is_planned and order.due_at is not None and order.due_at < plant.as_of - _LONG_PAST:
            yield Trouble(None, None, *_placeholder(grid, plant.as_of, order.due_at, "order"), order.work_order)


def _placeholder(grid: Grid, as_of: int, due_at: int, what: str) -> tuple[str, str]:
    problem = (
        f"Its due time, {grid.zone.text(due_at)}, is {(as_of - due_at) / DAY / 365.25:.0f} "
        "years past, and looks like a placeholder. All that lateness counts in the cost."
    )
    return problem, f"Correct its due_at or due_on, or clear it if the {what} has no due time."


def lost_machine_lists(formulation: Formulation, jobs: list[PlannedJob]) -> Iterator[Trouble]:
    last = formulation.center.last_run
    for job in jobs:
        if last and job.limited_by is None and job.job in last.jobs and last.jobs[job.job].had_machine_list:
            yield Trouble(
                job.job,
                True,
                f"It had rows in job_machine at the last plan and has none now, so any machine may run it. It is on "
                f"{job.machine or 'no machine'}.",
                "If that is not meant, insert the rows again. Deleting a job deletes them, so refresh jobs with MERGE.",
            )


def downtime_delays(formulation: Formulation, jobs: list[PlannedJob], alone: Alone) -> Iterator[Trouble]:
    """Name the downtime that a job has to wait out for far longer than the downtime lasts."""
    grid = formulation.grid
    lines = formulation.lines
    for number, job in _delayed(formulation, jobs, alone.as_given > alone.resuming):
        resumed, unbroken = grid.instant(int(alone.resuming[number])), grid.instant(int(alone.as_given[number]))
        since = max(formulation.center.as_of, grid.instant(job.ready_slot))
        down = spans.merge(lines[job.machine or ""].machine.down)
        crossed = down[(down[:, 1] > since) & (down[:, 0] < resumed)]
        if len(crossed) and _is_out_of_proportion(job, unbroken - resumed, max(grid.slot, spans.length(crossed))):
            yield Trouble(
                job.job,
                True,
                f"It may not be planned across downtime, such as that of {job.machine} from "
                f"{grid.zone.text(int(crossed[0, 0]))}. Waiting for a stretch without any delays it by "
                f"{_length(unbroken - resumed)}.",
                "If a job can pause over that downtime, set its jobs_resume.",
            )


def slot_delays(formulation: Formulation, jobs: list[PlannedJob], alone: Alone) -> Iterator[Trouble]:
    """Name the jobs that wait far longer than a slot, because shifts round inwards and downtime outwards."""
    grid = formulation.grid
    ends = np.minimum(alone.resuming, grid.last_slot)
    delays = grid.instants(ends) - unrounded_ends(formulation, int(ends.max(initial=0)))
    for number, job in _delayed(formulation, jobs, delays > _FAR_MORE * grid.slot):
        if _is_out_of_proportion(job, int(delays[number]), grid.slot):
            problem = (
                "A slot that a shift does not fill, or that downtime touches, is lost whole. "
                f"That delays this job by {_length(int(delays[number]))}."
            )
            yield Trouble(job.job, True, problem, "Use a shorter slot, one that the shifts and downtime line up with.")


def _delayed(
    formulation: Formulation, jobs: list[PlannedJob], is_delayed: NDArray[np.bool_]
) -> Iterator[tuple[int, PlannedJob]]:
    numbers = {formulation.waiting[number].job.name: number for number in np.flatnonzero(is_delayed).tolist()}
    return ((numbers[job.job], job) for job in jobs if job.job in numbers)


def _is_out_of_proportion(job: PlannedJob, delay: int, cause: int) -> bool:
    return delay > _FAR_MORE * cause and (job.tardiness_hours > 0 or delay > _HARMLESS_DELAY)


def _length(time: int) -> str:
    return f"{time / DAY:.0f} days" if time >= 2 * DAY else f"{time / HOUR:.3g} hours"
