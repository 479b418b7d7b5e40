"""Checks a plant's plan with code that no solver uses."""

import numpy as np

from benchmarks.solver.answer import Answer
from benchmarks.solver.check import clock_slots, require
from lagdb.solver.model import Ints, Plan, Problem


def check(problem: Problem, answer: Answer, best_known: float | None = None) -> None:
    """Raise unless the plan is feasible, costs what is claimed, and no known plan is cheaper than the bound."""
    cost = checked_cost(problem, answer.plan)
    least = cost if best_known is None else min(cost, best_known)
    require(np.isclose(cost, answer.cost, rtol=1e-9), f"the plan costs {cost}, not {answer.cost}")
    require(answer.bound <= least * (1 + 1e-9), f"the bound {answer.bound} is above a plan that costs {least}")


def checked_cost(problem: Problem, plan: Plan) -> float:
    """Raise unless the plan is feasible."""
    begins, finishes = _clock_times(problem, plan)
    before, after, wait = problem.links.T
    finishes[problem.milestones] = problem.releases[problem.milestones]
    while (is_early := problem.milestones[after] & (finishes[after] < finishes[before] + wait)).any():
        np.maximum.at(finishes, after[is_early], (finishes[before] + wait)[is_early])
    begins[problem.milestones] = finishes[problem.milestones]
    require((begins >= problem.releases).all(), "a job has no machine, or starts before its release")
    require((begins[after] >= finishes[before] + wait).all(), "a job starts before one that it waits for is done")
    return float(problem.weights @ np.maximum(finishes - problem.dues, 0) ** (2 if problem.squared else 1))


def _clock_times(problem: Problem, plan: Plan) -> tuple[Ints, Ints]:
    begins, finishes = np.full((2, len(problem.weights)), -1)
    machines = [(index, pool, windows) for index, pool in enumerate(problem.pools) for windows in pool.machines]
    for machine, (index, pool, windows) in enumerate(machines):
        jobs = np.flatnonzero(plan.machine == machine)
        jobs = jobs[np.argsort(plan.start[jobs])]
        starts, ends = plan.start[jobs], plan.start[jobs] + problem.durations[jobs, index]
        # These plants have one time for any change of family, and for the first.
        held = starts - (
            pool.changeovers.times[0, 0] * (np.diff(problem.families[jobs], prepend=-2) != 0) if pool.changeovers else 0
        )
        is_inside = (windows[:, 0] <= held[:, None]) & (ends[:, None] <= windows[:, 1])
        require((ends > starts).all(), "a job is on a machine that cannot run it")
        require((held[1:] >= ends[:-1]).all(), "two jobs overlap, or leave no room for a changeover")
        require(is_inside.any(axis=1).all(), "a job is not inside one window")
        begins[jobs], finishes[jobs] = clock_slots(pool, starts), clock_slots(pool, ends - 1) + 1
    return begins, finishes
