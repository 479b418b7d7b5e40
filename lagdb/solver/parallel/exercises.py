"""For each part of the engine, a run on a tiny shop that calls all its kernels, and so compiles or loads them."""

from concurrent.futures import ThreadPoolExecutor
from contextvars import copy_context

import numpy as np

from lagdb.solver.core.capacity import resource_capacities
from lagdb.solver.core.shop import Shop, lay_out
from lagdb.solver.core.timing import left_shifted
from lagdb.solver.dual.ascent import RELAXED_START, start_ascent, take_step
from lagdb.solver.dual.blocks import make_grid
from lagdb.solver.dual.lagrangian_dual import LagrangianDual
from lagdb.solver.dual.postprocessing import with_modest_closed_prices
from lagdb.solver.model import FOREVER, UNPLANNED, Changeovers, Plan, Pool, PriceCurve, Problem
from lagdb.solver.parallel.classic.list_heuristic import list_plan
from lagdb.solver.parallel.construction.first_plan import first_plan
from lagdb.solver.parallel.exact.highs import Limits
from lagdb.solver.parallel.exact.proof import Effort, OptimalityClaim, Prover
from lagdb.solver.parallel.exact.subsets import best_plan
from lagdb.solver.parallel.search.annealing import Annealer, CoolingSchedule
from lagdb.solver.parallel.search.beam.beam_search import beam_search, random_guide, team_of
from lagdb.solver.parallel.search.insertion import completed
from lagdb.solver.parallel.search.memetic import evolve
from lagdb.solver.parallel.search.tie_breaking import with_ties_broken
from lagdb.solver.run.bounds import Bounds
from lagdb.solver.run.budget import Budget, SolveSettings
from lagdb.solver.run.stability import Baseline

_PLAN = Plan(np.array([0, 1, 0, 1]), np.array([1, 1, 3, 4]))
_CHANGEOVERS = Changeovers(np.ones((1, 1), np.int64))
_COST = 12.0
"""Any cost above the optimum leaves every step something to do."""


def _shop(closes: int = FOREVER, changeovers: Changeovers | None = None) -> Shop:
    pool = Pool(np.array([[0, FOREVER]]), (np.array([[1, closes]]),) * 2, changeovers)
    jobs = np.arange(2, 6)[:, None], np.ones(4), np.full(4, 5.0), np.zeros(4, np.int64)
    return lay_out(Problem(*jobs, (pool,), families=np.arange(4)))


def _never() -> bool:
    return False


def prices() -> LagrangianDual:
    budget = Budget(SolveSettings(time_limit=np.inf))
    dual = LagrangianDual(_shop(), _PLAN, Bounds(budget), budget)
    dual.bounds.note_cost(_COST)
    dual.estimate(_never)
    # An unreachable value makes every round of bidding run.
    best = dual.best._replace(prices=dual.best.prices + dual.best.grid.closed, value=2 * _COST)
    with_modest_closed_prices(dual.function_on(best.grid), best, _never)
    return dual


def plans() -> None:
    left_shifted(_shop(), first_plan(_shop(), np.ones(4)))
    # The step of the ascent is here so that the first two parts take about equally long.
    shop = _shop()
    grid = make_grid(resource_capacities(shop), [np.arange(4)])
    ones = np.ones(len(grid.edges))
    take_step(grid, start_ascent(grid, ones, step=0.1, epoch_length=4), 0.0, ones)


def search(changeovers: Changeovers | None = None) -> None:
    shop = _shop(changeovers=changeovers)
    Annealer(shop, Baseline(shop, _PLAN)).anneal(_PLAN, CoolingSchedule(1.0, 100), 0, _never)


def repair(changeovers: Changeovers | None = None) -> None:
    shop = _shop(changeovers=changeovers)
    baseline = Baseline(shop, _PLAN)
    completed(shop, Plan(np.append(_PLAN.machine[:3], UNPLANNED), _PLAN.start), baseline)
    with_ties_broken(shop, _PLAN, baseline, 1.0, 0.0)


def exact() -> None:
    dual, limits = prices(), Limits(np.inf, 1, _never)
    prover, claim = Prover(dual.shop, 1.0), OptimalityClaim(_COST, dual.best, dual.function_on(dual.best.grid), 20, 0)
    # HiGHS fixes its number of threads for the thread that first runs it, which must not be the caller's.
    with ThreadPoolExecutor(1) as thread:
        for effort in (Effort(limits, columns=1000), Effort(limits, columns=0, path_columns=1000)):
            thread.submit(copy_context().run, prover.attempt, claim, effort).result()
    best_plan(dual.shop, _COST, _never)


def beam() -> None:
    team, random = team_of(_shop(), _PLAN, 0), np.random.default_rng(0)
    assert team is not None
    beam_search(team, random_guide(_shop(), team, PriceCurve(np.array([0, 3]), np.ones(1)), 1.0, random), 2, _never)


def classic() -> None:
    list_plan(_shop(), np.zeros(4, RELAXED_START), _never)


def packing() -> None:
    first_plan(_shop(closes=6), np.ones(4))


def changeover_search() -> None:
    search(_CHANGEOVERS)
    evolve(_shop(changeovers=_CHANGEOVERS), _PLAN, 0, 2, 1.0, 0, _never)


def changeover_plans() -> None:
    shop = _shop(changeovers=_CHANGEOVERS)
    left_shifted(shop, first_plan(shop, np.ones(4)))
    best_plan(shop, _COST, _never)
    repair(_CHANGEOVERS)
