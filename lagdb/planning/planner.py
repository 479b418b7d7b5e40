"""From a shop to a checked plan."""

import time
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from lagdb.planning import advice, capacity, limits, rounding
from lagdb.planning.alone import ends_alone
from lagdb.planning.causes import with_causes
from lagdb.planning.check import check_outcome
from lagdb.planning.formulation import Formulation, formulate
from lagdb.planning.outcome import Outcome, Trouble
from lagdb.planning.pairing import solve_pair
from lagdb.planning.resequencing import places_of, resequence_cost, resequenced
from lagdb.planning.shop import Place, Shop
from lagdb.planning.solving import Options, Solver
from lagdb.planning.timestamps import planned_jobs
from lagdb.planning.warm_start import last_places, last_prices
from lagdb.solver.model import UNPLANNED, Progress, Solution

__all__ = ["Options", "plan_shop"]

_NO_ROOM = (
    "Its machines retire, go down or close for good, and the time left holds only the other jobs.",
    "End the downtime, extend the calendar or available_until, or allow another machine.",
)


def plan_shop(
    shop: Shop,
    options: Options,
    on_progress: Callable[[Progress], None] | None = None,
    should_stop: Callable[[], bool] | None = None,
) -> Outcome:
    formulation = formulate(shop)
    is_replan = options.mode in ("repair", "partial") or options.source == "auto_replan" or shop.live is not None
    solver = Solver(options, resequence_cost(shop, is_replan=is_replan), on_progress, should_stop)
    began, places, baseline = time.perf_counter(), last_places(formulation), None
    if shop.live is None:
        solution = solver.solve(formulation, places if shop.last_run else None, last_prices(formulation))
    else:
        scenario, baseline = solve_pair(formulation, shop.live, solver)
        solution = scenario.solution
    seconds = time.perf_counter() - began
    outcome = _explained(formulation, _checked(formulation, solution, seconds), places)
    if baseline is None:
        return outcome
    return replace(outcome, baseline=_checked(baseline.formulation, baseline.solution, seconds))


def _checked(formulation: Formulation, solution: Solution, seconds: float) -> Outcome:
    """Give the jobs' places, and the reasons for those that have none."""
    jobs = planned_jobs(formulation, solution)
    limits.YEARS.check(100 * max((job.end_slot for job in jobs), default=0) / formulation.grid.last_slot)
    crowded_out = np.flatnonzero(solution.plan.machine == UNPLANNED)
    problems = formulation.troubles + [Trouble(formulation.waiting[j].job.name, False, *_NO_ROOM) for j in crowded_out]
    left_out = {trouble.job for trouble in problems if not trouble.is_planned}
    problems = [trouble for trouble in problems if not (trouble.is_planned and trouble.job in left_out)]
    outcome = Outcome(formulation.grid.instant(0), solution, seconds, jobs, problems)
    check_outcome(formulation.shop, outcome)
    return outcome


def _explained(formulation: Formulation, outcome: Outcome, old_places: dict[str, Place]) -> Outcome:
    """Add what the views and the what-ifs need."""
    solution, last_end = outcome.solution, max((job.end_slot for job in outcome.jobs), default=0)
    alone, moved = ends_alone(formulation), resequenced(old_places, places_of(outcome.jobs))
    jobs = [
        job._replace(is_resequenced=True) if job.job in moved else job
        for job in with_causes(formulation, outcome.jobs, alone)
    ]
    added, lost = rounding.work_added(formulation, jobs), rounding.shift_time_lost(formulation, last_end)
    return replace(
        outcome,
        jobs=jobs,
        problems=[
            *outcome.problems,
            *advice.placeholder_dates(formulation, jobs),
            *advice.lost_machine_lists(formulation, jobs),
            *advice.downtime_delays(formulation, jobs, alone),
            *advice.slot_delays(formulation, jobs, alone),
            *advice.rounding(formulation, added, lost),
            *advice.zone_rules(formulation),
            *advice.caveats(solution.caveats),
        ],
        rounding_added=added,
        shift_time_lost=lost,
        pools=list(capacity.planned_pools(formulation, solution, last_end)),
        machines=list(capacity.planned_machines(formulation, jobs)),
        prices=list(capacity.priced_stretches(formulation, solution, jobs, last_end)),
        rules=list(capacity.planned_rules(formulation)),
    )
