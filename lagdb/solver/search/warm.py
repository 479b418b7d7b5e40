"""Compiles the search's kernels ahead of the first real shop."""

import numpy as np

from lagdb.solver.model import FOREVER, UNPLANNED, Plan, Pool, PriceCurve, Problem
from lagdb.solver.search.first import first_plan
from lagdb.solver.search.search import Search
from lagdb.solver.search.shop import finish_at, flatten, position_at
from lagdb.solver.search.stability import keep_previous


def warm_up() -> None:
    """Run every kernel once, which compiles it or loads it from the cache."""
    first_plan(_shop(closes=4))
    problem = _shop(closes=FOREVER)
    search = Search(problem, first_plan(problem), seed=0)
    search.improve(10_000, prices=(PriceCurve(np.array([0, 3]), np.ones(1)),))
    for kernel in (position_at, finish_at):
        kernel(flatten(problem), 0, 1)
    keep_previous(problem, search.plan, Plan(np.array([0, 0, 0, UNPLANNED]), np.array([0, 3, 6, 0])))


def _shop(closes: int) -> Problem:
    pool = Pool(np.array([[0, FOREVER]]), (np.array([[0, closes]]),) * 2)
    return Problem(np.full((4, 1), 3), np.ones(4), np.zeros(4), np.zeros(4, np.int64), (pool,))
