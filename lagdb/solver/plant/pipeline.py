"""From a checked problem with links to a solution."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np

from lagdb.solver.bounds import Bounds
from lagdb.solver.budget import Budget
from lagdb.solver.construction.packing import latest_finishes
from lagdb.solver.dual.blocks import Curves, curves_of, no_prices, rent
from lagdb.solver.model import NO_MACHINE, UNPLANNED, Ints, Plan, Problem, Progress, Solution
from lagdb.solver.plant.algorithm import PlantAlgorithm
from lagdb.solver.plant.dual import OrderDual
from lagdb.solver.plant.incumbent import PlantIncumbent
from lagdb.solver.plant.layout import Layout, lay_out_plant, options_of
from lagdb.solver.plant.lists import first_schedule, repairs
from lagdb.solver.plant.parameters import SEARCH
from lagdb.solver.plant.placing import Schedule, in_order
from lagdb.solver.plant.search import PlantSearch, settling_steps
from lagdb.solver.rounding import cost_unit
from lagdb.solver.search.stability import Baseline
from lagdb.solver.shop import Records, Shop, lay_out
from lagdb.solver.timing import empty_plan


def solve_plant(
    problem: Problem,
    budget: Budget,
    curves: Curves | None,
    previous: Plan | None,
    on_progress: Callable[[Progress], object] | None,
) -> Solution:
    (owners, options), plan = options_of(problem), empty_plan(len(problem.weights))
    whole = lay_out_plant(problem, owners, options, np.arange(len(plan.start)))
    previous = previous and Plan(np.where(whole.is_milestone, UNPLANNED, previous.machine), previous.start)
    schedule = _fullest_schedule(whole, previous)
    finishes = schedule.jobs["finish"].copy()
    jobs = np.flatnonzero(finishes != UNPLANNED)
    offset = problem.fixed_cost + float(whole.plant.shop.jobs["unavoidable"][jobs].sum())
    bounds = Bounds(budget, offset, cost_unit(problem.weights[jobs], problem.dues[jobs], problem.squared), on_progress)
    prices, cost = (budget.settings.mode == "repair" and curves) or no_prices(whole.plant.shop), 0.0
    value = -rent(whole.plant.shop, prices)
    if len(jobs):
        layout = lay_out_plant(problem, owners, options, jobs) if schedule.left_out else whole
        previous = previous and Plan(previous.machine[jobs], previous.start[jobs])
        best, prices, value = _solve_planned(layout, _placed(layout, schedule, jobs), previous, curves, bounds, budget)
        plan.machine[jobs] = np.where(layout.is_milestone, NO_MACHINE, best.jobs["machine"])
        plan.start[jobs] = np.where(layout.is_milestone, best.jobs["begin"], best.jobs["start"])
        finishes[jobs], cost = best.jobs["finish"], best.cost
    solution = _closed(plan, cost, prices, value, whole.plant.shop, bounds, budget)
    is_proven, ways = _is_selection_proven(whole, problem, finishes), _ways_in(problem, owners, options)
    return replace(solution, is_selection_proven=is_proven, ways_in=ways, finishes=finishes)


def _closed(
    plan: Plan, cost: float, prices: Curves, value: float, shop: Shop, bounds: Bounds, budget: Budget
) -> Solution:
    last = bounds.close(cost)
    if bounds.is_false(value):
        prices, value = no_prices(shop), 0.0
    dual_bound, history = min(bounds.offset + value, last.lower_bound), tuple(bounds.history)
    solution = Solution(plan, last.cost, last.lower_bound, dual_bound, prices, budget.iterations, history)
    return replace(solution, caveats=("bound_withdrawn",)) if bounds.has_withdrawn else solution


def _placed(layout: Layout, schedule: Schedule, jobs: Ints) -> Schedule:
    """Carry the jobs that a schedule has placed over into their own layout."""
    if not schedule.left_out:
        return schedule
    keys = 2 * schedule.jobs["begin"][jobs] + ~layout.is_milestone
    order = layout.order[np.argsort(keys[layout.order], kind="stable")]
    return in_order(layout.plant, order, schedule.jobs["machine"][jobs])


def _fullest_schedule(layout: Layout, previous: Plan | None) -> Schedule:
    """Where not all jobs fit, prefer those that `previous` planned."""
    first = first_schedule(layout)
    others = repairs(layout, previous) if previous and first.left_out else ()
    return min([*others, first], key=lambda schedule: schedule.left_out)


def _solve_planned(
    layout: Layout,
    first: Schedule,
    previous: Plan | None,
    curves: Curves | None,
    bounds: Bounds,
    budget: Budget,
) -> tuple[Schedule, Curves, float]:
    """Return the best schedule, the prices and their dual value."""
    settings, shop = budget.settings, layout.plant.shop
    incumbent = PlantIncumbent(layout.plant, first, Baseline(shop, previous), settings.resequence_cost, bounds)
    # The last steps take about as long as the first did, beside the passes that settle the plan.
    settling = settling_steps(len(layout.order)) * SEARCH.step_seconds
    budget.reserve(budget.seconds + settling * (1 + bool(previous or first.jobs["changeover"].any())))
    repaired = [incumbent.offer(each, wins_ties=True) for each in (repairs(layout, previous) if previous else ())]
    with ThreadPoolExecutor(max(settings.threads - 1, 1)) as helpers:
        dual, is_kept = OrderDual(layout, first, bounds, budget, helpers), settings.mode == "repair"
        given = curves and dual.adopt(curves, (lambda: False) if is_kept else budget.must_stop)
        search = PlantSearch(layout, incumbent, bounds, budget, helpers)
        search.mend([each for each in repaired if each], budget.must_stop)
        PlantAlgorithm(layout, dual, incumbent, budget).run(search)
    if is_kept and curves and given:
        return incumbent.best.schedule, curves, given.value
    return incumbent.best.schedule, curves_of(dual.best.grid, dual.best.prices), dual.best.value


def _is_selection_proven(layout: Layout, problem: Problem, finishes: Ints) -> bool:
    """Whether each job that is left out waits for another such job, or would not fit even in an empty shop."""
    assert problem.links is not None
    is_cause = finishes == UNPLANNED
    is_cause[problem.links[is_cause[problem.links[:, 0]], 1]] = False
    if not is_cause.any():
        return True
    columns = problem.durations[is_cause], problem.weights[is_cause], problem.dues[is_cause]
    ready = layout.plant.nodes["ready"][is_cause].astype(np.int64)
    return not latest_finishes(lay_out(Problem(*columns, ready, problem.pools))).any()


def _ways_in(problem: Problem, owners: Ints, options: Records) -> Ints | None:
    if not any(pool.changeovers and pool.changeovers.times.any() for pool in problem.pools):
        return None
    ways = np.zeros(problem.durations.shape, np.int64)
    ways[owners, options["pool"]] = options["way_in"]
    return ways
