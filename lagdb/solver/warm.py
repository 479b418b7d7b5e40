"""Runs every kernel once, on a shop small enough to take no time."""

from concurrent.futures import ThreadPoolExecutor
from functools import cache

import numpy as np

from lagdb.solver import search
from lagdb.solver.classic import list_plan
from lagdb.solver.exact.mip import Limits
from lagdb.solver.exact.proof import Budget, Claim, Prover
from lagdb.solver.exact.subsets import best_plan
from lagdb.solver.merge import merged_ranks
from lagdb.solver.model import FOREVER, Pool, Problem
from lagdb.solver.prices.ascent import respond, start_climb
from lagdb.solver.prices.dual import Dual
from lagdb.solver.prices.tidy import with_modest_closed_prices
from lagdb.solver.run import Run, Settings


@cache
def run_every_kernel() -> None:
    search.warm_up()
    pool = Pool(np.array([[0, FOREVER]]), (np.array([[1, FOREVER]]),) * 2)
    problem = Problem(np.arange(2, 6)[:, None], np.ones(4), np.full(4, 4.0), np.zeros(4, np.int64), (pool,))
    plan = search.first_plan(problem)
    run = Run(Settings(np.inf, None, 0.0, "auto", "full", 0, 1))
    run.note_cost(12.0)  # Any cost above the optimum leaves every step something to do.
    dual = Dual(problem, plan, run)
    for _ in range(4):
        dual.climb(50)
    assert dual.wishes is not None
    list_plan(dual, dual.wishes)
    merged_ranks(problem, plan, dual.wishes["start"].copy())
    _evaluate_in_pieces(dual)
    limits, prover = Limits(np.inf, 1, run.must_stop), Prover(problem, unit=1.0)
    claim = Claim(run.cost, dual.best, dual.evaluator_of_best(), last_finish=20, margin=0)
    # HiGHS fixes its number of threads for the thread that first runs it, which must not be the caller's.
    with ThreadPoolExecutor(1) as thread:
        for budget in (Budget(limits, columns=1000), Budget(limits, columns=0, path_columns=1000)):
            thread.submit(prover.attempt, claim, budget).result()
    best_plan(problem, dual.shop, run.cost, run.must_stop)


def _evaluate_in_pieces(dual: Dual) -> None:
    """A large shop calls from Python the kernels that a small one calls from other kernels."""
    evaluator, grid = dual.evaluator_of_best(), dual.best.grid
    evaluator.value_of(dual.best.prices, lambda: False)
    evaluator.is_quick = False
    prices = dual.best.prices + grid.closed
    value = evaluator.value_of(prices, lambda: False) or 0.0
    # An unreachable value makes every round of bidding run.
    with_modest_closed_prices(evaluator, dual.best._replace(prices=prices, value=value + 1), lambda: False)
    respond(evaluator.relaxation, start_climb(evaluator.relaxation, np.array([2]), step=1e-3, epoch_length=4), value)
