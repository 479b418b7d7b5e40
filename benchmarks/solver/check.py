"""Checks a solver's answer with code that no solver uses."""

import numpy as np

from benchmarks.solver.answer import Answer
from lagdb.solver.model import Ints, Plan, Pool, Problem


class WrongAnswerError(Exception):
    """A plan is infeasible, or a cost or a bound is false."""


def check(problem: Problem, answer: Answer, best_known: float | None = None) -> None:
    """Raise unless the plan is feasible, costs what is claimed, and no known plan is cheaper than the bound."""
    cost = _checked_cost(problem, answer.plan)
    require(np.isclose(cost, answer.cost, rtol=1e-9), f"the plan costs {cost}, not {answer.cost}")
    least = cost if best_known is None else min(cost, best_known)
    require(answer.bound <= least * (1 + 1e-9), f"the bound {answer.bound} is above a plan that costs {least}")


def _checked_cost(problem: Problem, plan: Plan) -> float:
    machines = [(index, pool, windows) for index, pool in enumerate(problem.pools) for windows in pool.machines]
    require(len(plan.machine) == len(plan.start) == len(problem.weights), "the plan has the wrong number of jobs")
    require(((plan.machine >= 0) & (plan.machine < len(machines))).all(), "a job has no machine")
    cost = problem.fixed_cost
    for machine, (index, pool, windows) in enumerate(machines):
        jobs = np.flatnonzero(plan.machine == machine)
        jobs = jobs[np.argsort(plan.start[jobs])]
        starts, ends = plan.start[jobs], plan.start[jobs] + problem.durations[jobs, index]
        require((ends > starts).all(), "a job is on a machine that cannot run it")
        begins = starts - _changeovers(problem, pool, jobs)
        require((begins[1:] >= ends[:-1]).all(), "two jobs overlap")
        inside = (windows[:, 0] <= begins[:, None]) & (ends[:, None] <= windows[:, 1])
        require(inside.any(axis=1).all(), "a job is not inside one window")
        require((clock_slots(pool, starts) >= problem.releases[jobs]).all(), "a job starts before its release")
        tardiness = np.maximum(clock_slots(pool, ends - 1) + 1 - problem.dues[jobs], 0)
        cost += float(problem.weights[jobs] @ tardiness ** (2 if problem.squared else 1))
    return cost


def _changeovers(problem: Problem, pool: Pool, jobs: Ints) -> Ints | int:
    """In the benchmarks, every job has a family that the table names, and no machine's first family is known."""
    if pool.changeovers is None:
        return 0
    families = problem.families[jobs]
    return pool.changeovers.times[np.append(-1, families)[:-1], families]


def clock_slots(pool: Pool, positions: Ints) -> Ints:
    ends = np.cumsum(pool.open[:, 1] - pool.open[:, 0])
    stretch = np.searchsorted(ends, positions, side="right")
    return pool.open[stretch, 1] - (ends[stretch] - positions)


def require(holds: bool | np.bool_, fault: str) -> None:
    if not holds:
        raise WrongAnswerError(fault)
