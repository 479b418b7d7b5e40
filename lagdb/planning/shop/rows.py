"""Joining the solver's problems, and adding rows to them, whichever arrays they have."""

from typing import Any

import numpy as np

from lagdb.planning import limits
from lagdb.solver.model import FOREVER, NO_FAMILY, Need, Problem

_NEUTRAL = {"dues": np.inf, "families": NO_FAMILY, "latest": FOREVER}
"""What a row has in an array that does not concern it, if not 0."""


def side_by_side(problems: list[Problem], squared: bool, milestones: int = 0) -> Problem:
    """Join problems, less their links and resources, and add milestones that cost nothing. Families keep numbers."""
    pools, count = tuple(pool for each in problems for pool in each.pools), sum(len(each.weights) for each in problems)
    limits.PLANT_POOLS.check(len(pools))
    limits.PLANT_CHOICES.check((count + milestones) * len(pools))
    durations = np.zeros((count + milestones, len(pools)), np.int64)
    whole = {"weights": np.zeros(0), "dues": np.zeros(0), "releases": np.zeros(0, np.int64)}
    for problem in problems:
        whole |= _by_row(problem)
    arrays: dict[str, Any] = {
        name: np.full(count + milestones, _NEUTRAL.get(name, 0), array.dtype) for name, array in whole.items()
    }
    row = pool = 0
    needs: list[Need] = []
    for problem in problems:
        own = slice(row, row + len(problem.weights))
        durations[own, pool : pool + len(problem.pools)] = problem.durations
        for name, array in _by_row(problem).items():
            arrays[name][own] = array
        needs += [Need(n.job + row, *n[1:4], None if n.pool is None else n.pool + pool) for n in problem.needs]
        limits.NEEDS.check(len(needs))
        row, pool = own.stop, pool + len(problem.pools)
    arrays["milestones"] = arrays.get("milestones", False) | (np.arange(count + milestones) >= count)
    fixed_cost = float(sum(problem.fixed_cost for problem in problems))
    return Problem(durations, pools=pools, squared=squared, fixed_cost=fixed_cost, needs=needs, **arrays)


def _by_row(problem: Problem) -> dict[str, Any]:
    return {name: array for name, array in vars(problem).items() if isinstance(array, np.ndarray) and array.ndim == 1}
