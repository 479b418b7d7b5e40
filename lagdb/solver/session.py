"""The steps that every method shares: from a checked problem to a solution."""

import time

import numpy as np

from lagdb.solver.auto import Auto
from lagdb.solver.classic import solve_classic
from lagdb.solver.model import UNPLANNED, Plan, PriceCurve, Problem, Solution
from lagdb.solver.plans import only_jobs, plan_cost
from lagdb.solver.prices.dual import Dual
from lagdb.solver.prices.evaluator import Priced
from lagdb.solver.prices.grid import capacity_of, curves_of
from lagdb.solver.prices.tidy import plan_load, with_modest_closed_prices, without_noise
from lagdb.solver.rounding import cost_unit
from lagdb.solver.run import Run
from lagdb.solver.search import first_plan, keep_previous

Curves = tuple[PriceCurve, ...]


def solve_checked(problem: Problem, run: Run, curves: Curves | None, previous: Plan | None) -> Solution:
    count = len(problem.weights)
    can_run = count and any(len(windows) for pool in problem.pools for windows in pool.machines)
    plan = first_plan(problem, previous) if can_run else Plan(np.full(count, UNPLANNED), np.zeros(count, np.int64))
    jobs = np.flatnonzero(plan.machine != UNPLANNED)
    if not len(jobs):
        return _nothing_planned(problem, run, plan, curves)
    planned = problem if len(jobs) == count else only_jobs(problem, jobs)
    earlier = None if previous is None else Plan(previous.machine[jobs], previous.start[jobs])
    best, priced = _solve_planned(planned, Plan(plan.machine[jobs], plan.start[jobs]), run, curves, earlier)
    plan.machine[jobs], plan.start[jobs] = best
    prices = curves if curves is not None and run.settings.mode == "repair" else curves_of(priced.grid, priced.prices)
    return _solution(run, plan, plan_cost(planned, best), problem.fixed_cost + priced.value, prices)


def _solve_planned(
    problem: Problem, plan: Plan, run: Run, curves: Curves | None, previous: Plan | None
) -> tuple[Plan, Priced]:
    run.unit = cost_unit(problem)
    run.note_cost(plan_cost(problem, plan))
    dual = Dual(problem, plan, run)
    _reserve_time(run, dual, has_previous=previous is not None)
    given = None if curves is None else dual.adopt(curves)
    if run.settings.method == "classic":
        plan = solve_classic(dual, plan, curves)
    else:
        plan = Auto(dual, plan).solve(None if run.settings.mode == "cold" else previous)
    priced = (given or dual.best) if run.settings.mode == "repair" else _tidied(dual, plan)
    return (plan if previous is None else keep_previous(problem, plan, previous)), priced


def _reserve_time(run: Run, dual: Dual, *, has_previous: bool) -> None:
    """The last steps take about as long as the first did, and a few evaluations more."""
    setup = time.monotonic() - run.started
    evaluations = 12 if dual.grid.closed.any() else 3
    needed = setup * (4.0 if has_previous else 1.0) + evaluations * dual.evaluator.seconds
    run.deadline -= min(needed, 0.3 * run.settings.time_limit)


def _tidied(dual: Dual, plan: Plan) -> Priced:
    run, best = dual.run, dual.best
    if not best.prices.any() or run.is_overdue():
        return best
    evaluator, load = dual.evaluator_of_best(), plan_load(dual.problem, plan, best.grid)
    best = without_noise(evaluator, best, load, run.unit, dual.negligible(best.value), run.is_overdue)
    best = with_modest_closed_prices(evaluator, best, run.is_overdue)
    dual.accept(best)
    return best


def _nothing_planned(problem: Problem, run: Run, plan: Plan, curves: Curves | None) -> Solution:
    if curves is None or run.settings.mode != "repair":
        curves = tuple(PriceCurve(np.zeros(1, np.int64), np.zeros(0)) for _ in problem.pools)
    rent = sum(
        float(np.sum(curve.values * np.diff(capacity_of(pool.machines).before(curve.edges))))
        for pool, curve in zip(problem.pools, curves, strict=True)
    )
    return _solution(run, plan, 0.0, problem.fixed_cost - rent, curves)


def _solution(run: Run, plan: Plan, cost: float, dual_value: float, prices: Curves) -> Solution:
    last = run.close(cost)
    # The lower bound allows for rounding error and the dual value does not, so it may be a hair higher.
    dual_bound = min(dual_value, last.lower_bound)
    return Solution(plan, last.cost, last.lower_bound, dual_bound, prices, run.iterations, tuple(run.history))
