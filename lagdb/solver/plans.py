"""Reads problems and plans: machines, clock times and costs."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from lagdb.solver.model import UNPLANNED, Floats, Ints, Plan, Problem


class Placement(NamedTuple):
    """By job: its pool and duration, and its first and last + 1 clock slots. All 0 for an unplanned job."""

    pool: Ints
    duration: Ints
    begin: Ints
    finish: Ints


class Kind(NamedTuple):
    """Machines of one pool that have the same windows."""

    pool: int
    machines: list[int]
    windows: Ints


def machine_kinds(problem: Problem) -> list[Kind]:
    kinds: dict[tuple[int, bytes], Kind] = {}
    for number, (pool, first) in enumerate(zip(problem.pools, first_machines(problem), strict=False)):
        for machine, windows in enumerate(pool.machines, int(first)):
            if len(windows):
                kinds.setdefault((number, windows.tobytes()), Kind(number, [], windows)).machines.append(machine)
    return list(kinds.values())


def first_machines(problem: Problem) -> Ints:
    """The number of each pool's first machine, then the number of machines."""
    return np.cumsum([0, *(len(pool.machines) for pool in problem.pools)])


def pools_of(problem: Problem, plan: Plan) -> Ints:
    """Each job's pool, or -1 if it is unplanned."""
    return np.searchsorted(first_machines(problem), plan.machine, side="right") - 1


def place(problem: Problem, plan: Plan) -> Placement:
    placed = Placement(*np.zeros((4, len(plan.machine)), np.int64))
    pools = pools_of(problem, plan)
    for number, pool in enumerate(problem.pools):
        jobs = np.flatnonzero(pools == number)
        placed.pool[jobs] = number
        placed.duration[jobs] = problem.durations[jobs, number]
        placed.begin[jobs] = pool.slot(plan.start[jobs])
        placed.finish[jobs] = pool.slot(plan.start[jobs] + placed.duration[jobs] - 1) + 1
    return placed


def tardiness_costs(problem: Problem, jobs: Ints, finishes: Ints) -> Floats:
    tardiness = np.maximum(finishes - problem.dues[jobs], 0.0)
    return np.asarray(problem.weights[jobs] * (tardiness * tardiness if problem.squared else tardiness))


def plan_cost(problem: Problem, plan: Plan) -> float:
    """The cost of the planned jobs, without the fixed cost."""
    jobs = np.flatnonzero(plan.machine != UNPLANNED)
    return float(tardiness_costs(problem, jobs, place(problem, plan).finish[jobs]).sum())


def last_finish(problem: Problem, placed: Placement) -> int:
    """The clock slot by which every job that could ever be late is done."""
    return int(placed.finish[(problem.weights > 0) & np.isfinite(problem.dues)].max(initial=0))


def only_jobs(problem: Problem, jobs: Ints) -> Problem:
    return replace(
        problem,
        durations=problem.durations[jobs],
        weights=problem.weights[jobs],
        dues=problem.dues[jobs],
        releases=problem.releases[jobs],
    )
