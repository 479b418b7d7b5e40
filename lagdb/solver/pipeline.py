"""The steps that every method shares: from a checked problem to a solution."""

from collections.abc import Callable

import numpy as np

from lagdb.solver.algorithm import Algorithm
from lagdb.solver.bounds import Bounds
from lagdb.solver.budget import Budget
from lagdb.solver.classic.subgradient import solve_classic
from lagdb.solver.compilation import Parts
from lagdb.solver.construction.first_plan import first_plan
from lagdb.solver.construction.packing import latest_finishes
from lagdb.solver.dual.blocks import Curves, curves_of, no_prices, rent
from lagdb.solver.dual.lagrangian_dual import LagrangianDual
from lagdb.solver.dual.postprocessing import readable_prices
from lagdb.solver.dual.setups import WaysIn, carried_into, lengthened, ways_in, with_first_setups
from lagdb.solver.model import UNPLANNED, Caveat, Plan, Problem, Progress, Solution
from lagdb.solver.parameters import SEARCH
from lagdb.solver.rounding import cost_unit
from lagdb.solver.search.incumbent import Incumbent
from lagdb.solver.search.search import Search
from lagdb.solver.search.stability import Baseline
from lagdb.solver.shop import lay_out, only_jobs


def solve_checked(
    problem: Problem,
    budget: Budget,
    curves: Curves | None,
    previous: Plan | None,
    on_progress: Callable[[Progress], object] | None,
) -> Solution:
    shop, parts = lay_out(problem), Parts()
    plan = first_plan(shop, problem.weights, previous)
    jobs, left_out = np.flatnonzero(plan.machine != UNPLANNED), np.flatnonzero(plan.machine == UNPLANNED)
    offset = problem.fixed_cost + float(shop.jobs["unavoidable"][jobs].sum())
    bounds = Bounds(budget, offset, cost_unit(problem.weights[jobs], problem.dues[jobs], problem.squared), on_progress)
    ways = ways_in(problem) if shop.setups else None
    kept = curves if budget.settings.mode == "repair" else None
    if len(jobs):
        planned = only_jobs(shop, jobs) if len(left_out) else shop
        earlier = None if previous is None else Plan(previous.machine[jobs], previous.start[jobs])
        first = Plan(plan.machine[jobs], plan.start[jobs])
        incumbent = Incumbent(planned, first, Baseline(planned, earlier), budget.settings.resequence_cost, bounds)
        planned_ways = ways and WaysIn(ways.least[jobs], ways.first[jobs])
        prices, value = _solve_planned(incumbent, earlier, curves, planned_ways, bounds, budget, parts)
        (plan.machine[jobs], plan.start[jobs]), cost = incumbent.best.plan, incumbent.best.cost
    else:
        prices = kept or no_prices(shop)
        cost, value = 0.0, -rent(shop, prices)
    last = bounds.close(cost)
    if bounds.is_false(value):
        prices, value = no_prices(shop), 0.0
    caveats: dict[Caveat, bool] = {"bound_withdrawn": bounds.has_withdrawn, "still_compiling": parts.has_gone_without}
    return Solution(
        plan,
        last.cost,
        last.lower_bound,
        min(offset + value, last.lower_bound),  # The lower bound allows for rounding error, and the value does not.
        prices,
        budget.iterations,
        tuple(bounds.history),
        is_selection_proven=not latest_finishes(only_jobs(shop, left_out)).any() if len(left_out) else True,
        caveats=tuple(caveat for caveat, applies in caveats.items() if applies),
        ways_in=ways.least if ways else None,
    )


def _solve_planned(
    incumbent: Incumbent,
    previous: Plan | None,
    curves: Curves | None,
    ways: WaysIn | None,
    bounds: Bounds,
    budget: Budget,
    parts: Parts,
) -> tuple[Curves, float]:
    """Improve the incumbent, and return the prices and their dual value."""
    settings, shop, plan = budget.settings, incumbent.shop, incumbent.best.plan
    relaxed = lengthened(shop, ways.least) if ways else shop
    dual = LagrangianDual(relaxed, carried_into(relaxed, shop, plan), bounds, budget)
    # The last steps take about as long as the first did, and a few evaluations more.
    budget.reserve(
        budget.seconds * (0.5 if previous is None else 3)
        + (12 if dual.best.grid.closed.any() else 3) * dual.function.seconds
        + (SEARCH.grouping_share * budget.seconds_to_limit if ways else 0.0)
    )
    # Ways in can make a job late even at no price.
    unpriced = dual.adopt(no_prices(shop), at_any_cost=True) if ways else None
    given = None if curves is None else dual.adopt(curves, at_any_cost=settings.mode == "repair")
    if settings.method == "classic":
        incumbent.offer(solve_classic(dual, shop, plan))
    if previous is not None:
        incumbent.repaired = incumbent.offer(previous, wins_ties=True)
    if settings.method == "auto":
        with Search(incumbent, bounds, budget) as search:
            Algorithm(dual, incumbent, search, parts).run(ways and with_first_setups(shop, ways))
            if not budget.is_cancelled() and parts.has("repair"):
                search.settle(budget.is_overdue)
    if settings.mode == "repair":
        return (curves, given.value) if curves and given else (no_prices(shop), unpriced.value if unpriced else 0.0)
    final = readable_prices(dual, carried_into(relaxed, shop, incumbent.best.plan))
    return curves_of(final.grid, final.prices), final.value
