"""Reads a plan: its pools, its clock times and its cost."""

from typing import NamedTuple

import numpy as np

from lagdb.solver.model import UNPLANNED, Floats, Ints, Plan, Problem


class Placement(NamedTuple):
    """By job: its pool and duration, and its first and last + 1 clock slots. All 0 for an unplanned job."""

    pool: Ints
    duration: Ints
    begin: Ints
    finish: Ints


def first_machines(problem: Problem) -> Ints:
    """The number of each pool's first machine, then the number of machines."""
    return np.cumsum([0, *(len(pool.machines) for pool in problem.pools)])


def place(problem: Problem, plan: Plan) -> Placement:
    placed = Placement(*np.zeros((4, len(plan.machine)), np.int64))
    pools = np.searchsorted(first_machines(problem), plan.machine, side="right") - 1
    for number, pool in enumerate(problem.pools):
        jobs = np.flatnonzero(pools == number)
        placed.pool[jobs] = number
        placed.duration[jobs] = problem.durations[jobs, number]
        placed.begin[jobs] = pool.slot(plan.start[jobs])
        placed.finish[jobs] = pool.slot(plan.start[jobs] + placed.duration[jobs] - 1) + 1
    return placed


def tardiness_costs(problem: Problem, jobs: Ints, finishes: Ints) -> Floats:
    tardiness = np.maximum(finishes - problem.dues[jobs], 0.0)
    return problem.weights[jobs] * (tardiness * tardiness if problem.squared else tardiness)


def plan_cost(problem: Problem, plan: Plan) -> float:
    """The cost of the planned jobs, without the fixed cost."""
    jobs = np.flatnonzero(plan.machine != UNPLANNED)
    return float(tardiness_costs(problem, jobs, place(problem, plan).finish[jobs]).sum())
