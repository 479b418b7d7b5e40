"""Joining the solver's problems, and adding rows to them, whichever arrays they have."""

from dataclasses import replace
from typing import Any

import numpy as np

from lagdb.planning import limits
from lagdb.solver.model import NO_FAMILY, Problem

_NEUTRAL = {"dues": np.inf, "families": NO_FAMILY}
"""What a row has in an array that does not concern it, if not 0."""


def side_by_side(problems: list[Problem], squared: bool, milestones: int = 0) -> Problem:
    """Join problems that have no links, and add milestones that cost nothing. Each keeps its numbers for families."""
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
    for problem in problems:
        own = slice(row, row + len(problem.weights))
        durations[own, pool : pool + len(problem.pools)] = problem.durations
        for name, array in _by_row(problem).items():
            arrays[name][own] = array
        row, pool = own.stop, pool + len(problem.pools)
    arrays["milestones"], fixed_cost = np.arange(count + milestones) >= count, sum(p.fixed_cost for p in problems)
    return Problem(durations, pools=pools, squared=squared, fixed_cost=float(fixed_cost), **arrays)


def with_milestones(problem: Problem, count: int) -> Problem:
    """Add so many milestones that cost nothing."""
    if not count:
        return problem
    neutral = _NEUTRAL | {"milestones": True}
    arrays: dict[str, Any] = {
        name: np.pad(array, (0, count), constant_values=neutral.get(name, 0))
        for name, array in _by_row(problem).items()
    }
    return replace(problem, durations=np.pad(problem.durations, ((0, count), (0, 0))), **arrays)


def _by_row(problem: Problem) -> dict[str, Any]:
    return {name: array for name, array in vars(problem).items() if isinstance(array, np.ndarray) and array.ndim == 1}
