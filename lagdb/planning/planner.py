"""From a shop to a checked plan."""

import time
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from lagdb.planning import capacity, limits
from lagdb.planning.check import check_outcome
from lagdb.planning.formulation import Formulation, formulate
from lagdb.planning.outcome import Outcome, PlannedJob, Trouble
from lagdb.planning.shop import Shop
from lagdb.planning.timestamps import planned_jobs
from lagdb.planning.warm_start import last_plan, last_prices
from lagdb.solver import solve
from lagdb.solver.model import UNPLANNED, Method, Mode, Progress, Solution

_ROUNDING_WARNING = 0.10
_NO_ROOM = (
    "Its machines retire, go down or close for good, and the time left holds only the other jobs.",
    "End the downtime, extend the calendar or available_until, or allow another machine.",
)


class Options(NamedTuple):
    time_limit: float
    target_gap: float = 0.0
    iterations: int | None = None
    method: Method = "auto"
    mode: Mode = "full"
    seed: int = 0
    threads: int | None = None


def plan_shop(
    shop: Shop,
    options: Options,
    on_progress: Callable[[Progress], None] | None = None,
    should_stop: Callable[[], bool] | None = None,
) -> Outcome:
    formulation = formulate(shop)
    prices, previous = last_prices(formulation), last_plan(formulation)
    began = time.perf_counter()
    solution = solve(
        formulation.problem,
        prices=prices,
        previous=previous,
        on_progress=on_progress,
        should_stop=should_stop,
        **options._asdict(),
    )
    outcome = _describe(formulation, solution, time.perf_counter() - began)
    check_outcome(shop, outcome)
    return outcome


def _describe(formulation: Formulation, solution: Solution, seconds: float) -> Outcome:
    jobs = planned_jobs(formulation, solution)
    last_end = max((job.end_slot for job in jobs), default=0)
    limits.YEARS.check(100 * last_end / formulation.grid.last_slot)
    crowded_out = np.flatnonzero(solution.plan.machine == UNPLANNED)
    problems = formulation.troubles + [Trouble(formulation.waiting[j].job.name, False, *_NO_ROOM) for j in crowded_out]
    left_out = {trouble.job for trouble in problems if not trouble.is_planned}
    problems = [trouble for trouble in problems if not (trouble.is_planned and trouble.job in left_out)]
    rounding_added = _rounding_added(formulation, jobs)
    if rounding_added > _ROUNDING_WARNING:
        problem = f"Rounding durations up to whole slots added {rounding_added:.0%} to the work."
        problems.append(Trouble(None, None, problem, "Use a shorter slot."))
    problems += _clock_troubles(formulation)
    return Outcome(
        origin=formulation.grid.instant(0),
        solution=solution,
        solve_seconds=seconds,
        rounding_added=rounding_added,
        jobs=jobs,
        pools=list(capacity.planned_pools(formulation, solution, last_end)),
        machines=list(capacity.planned_machines(formulation)),
        prices=list(capacity.priced_stretches(formulation, solution, jobs, last_end)),
        problems=problems,
    )


def _clock_troubles(formulation: Formulation) -> list[Trouble]:
    zone, shop = formulation.grid.zone, formulation.shop
    differing = [instant for instant, local in shop.server_clock if zone.local(instant) != local]
    if not differing:
        return []
    problem = (
        f"The worker and the database have different rules for {shop.settings.time_zone} by {zone.text(differing[0])}. "
        "The plan follows the worker's, and the views' local times the database's."
    )
    return [Trouble(None, None, problem, "Update the older: the worker's tzdata package, or the server's zone data.")]


def _rounding_added(formulation: Formulation, jobs: list[PlannedJob]) -> float:
    grid = formulation.grid
    asked = [grid.work(job.duration) for job in jobs]
    return sum(-work % grid.slot_work for work in asked) / max(1, sum(asked))
