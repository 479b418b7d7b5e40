"""The solvers that the benchmark compares. The peers take one pool of machines that never close, and linear cost.

Each imports its library only when it runs, because OR-Tools and highspy cannot share a process.
"""

import heapq
import time
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from lagdb.solver.model import Ints, Method, Plan, Problem

_LOOK_AHEAD = 2.0
_MOST_COLUMNS = 2_000_000


class Limits(NamedTuple):
    """What a solver is given."""

    seconds: float
    threads: int
    target_gap: float = 0.0


class Answer(NamedTuple):
    """What a solver claims. A peer's clock starts once its model and hint are built."""

    plan: Plan
    cost: float
    bound: float
    seconds: float
    history: list[tuple[float, float, float]]
    """Seconds, cost and bound."""


class TooLargeError(Exception):
    """The model is not worth building."""


def lagdb(method: Method, problem: Problem, limits: Limits) -> Answer:
    """Solve with lagdb's defaults."""
    from lagdb.solver import solve

    began = time.perf_counter()
    found = solve(
        problem, time_limit=limits.seconds, target_gap=limits.target_gap, method=method, threads=limits.threads
    )
    history = [(step.seconds, step.cost, step.lower_bound) for step in found.history]
    return Answer(found.plan, found.cost, found.lower_bound, time.perf_counter() - began, history)


def atc(problem: Problem, limits: Limits) -> Answer:
    """Dispatch by apparent tardiness cost (Vepsalainen and Morton, 1987)."""
    began = time.perf_counter()
    durations = problem.durations[:, 0]
    starts, waiting = np.zeros_like(durations), np.arange(len(durations))
    free = [0] * len(problem.pools[0].machines)
    while len(waiting):
        now = max(free[0], problem.releases[waiting].min())
        slack = np.maximum(problem.dues[waiting] - durations[waiting] - now, 0)
        index = np.log(problem.weights[waiting] / durations[waiting]) - slack / (
            _LOOK_AHEAD * durations[waiting].mean()
        )
        job = waiting[np.argmax(np.where(problem.releases[waiting] <= now, index, -np.inf))]
        starts[job], waiting = now, waiting[waiting != job]
        heapq.heapreplace(free, now + durations[job])
    return _answer(problem, starts, 0.0, began, [])


def cp_sat(problem: Problem, limits: Limits) -> Answer:
    """Solve a cumulative model with CP-SAT, from the ATC plan."""
    from ortools.sat.python import cp_model

    hint, horizon, model = atc(problem, limits), _horizon(problem), cp_model.CpModel()
    starts, intervals, tardiness = [], [], []
    columns = (problem.durations[:, 0], problem.releases, problem.dues, hint.plan.start)
    for duration, release, due, hinted in np.column_stack(columns).astype(int).tolist():
        start, late = model.new_int_var(release, horizon - duration, ""), model.new_int_var(0, horizon, "")
        model.add_max_equality(late, [0, start + duration - due])
        model.add_hint(start, hinted)
        model.add_hint(late, max(0, hinted + duration - due))
        intervals.append(model.new_fixed_size_interval_var(start, duration, ""))
        starts.append(start)
        tardiness.append(late)
    model.add_cumulative(intervals, [1] * len(intervals), len(problem.pools[0].machines))
    model.minimize(cp_model.LinearExpr.weighted_sum(tardiness, problem.weights.astype(int).tolist()))
    history = [(0.0, hint.cost, 0.0)]

    class Recorder(cp_model.CpSolverSolutionCallback):
        def on_solution_callback(self) -> None:
            history.append((self.wall_time, self.objective_value, self.best_objective_bound))

    solver = cp_model.CpSolver()
    solver.parameters.max_time_in_seconds, solver.parameters.num_workers = limits.seconds, limits.threads
    # With its default, larger neighbourhoods, CP-SAT seldom gets past the hint in a few seconds.
    solver.parameters.lns_initial_difficulty, solver.parameters.lns_initial_deterministic_limit = 0.1, 0.01
    began = time.perf_counter()
    if solver.solve(model, Recorder()) not in (cp_model.OPTIMAL, cp_model.FEASIBLE):
        return _answer(problem, hint.plan.start, 0.0, began, history)
    found = np.array([solver.value(start) for start in starts])
    return _answer(problem, found, solver.best_objective_bound, began, history)


def highs(problem: Problem, limits: Limits) -> Answer:
    """Solve the time-indexed model with HiGHS, from the ATC plan.

    It is written as a flow of machines through time, which has the same bound and only three entries a column.
    """
    import highspy

    durations, horizon = problem.durations[:, 0], _horizon(problem)
    choices = horizon - durations - problem.releases + 1
    if choices.sum() > _MOST_COLUMNS:
        raise TooLargeError(f"not run: {choices.sum():,} columns")
    hint, first = atc(problem, limits), np.cumsum(choices) - choices
    job = np.repeat(np.arange(len(durations)), choices)
    start = np.arange(len(job)) - first[job] + problem.releases[job]
    solver = highspy.Highs()
    options = {"output_flag": False, "time_limit": float(limits.seconds), "threads": limits.threads, "mip_rel_gap": 0.0}
    for name, value in options.items():
        solver.setOptionValue(name, value)
    _add_flow_model(solver, problem, job, start, horizon)
    hinted = (start == hint.plan.start[job]).astype(float)
    busy = np.cumsum(np.bincount(start, hinted, horizon + 1) - np.bincount(start + durations[job], hinted, horizon + 1))
    values = np.concatenate((hinted, len(problem.pools[0].machines) - busy[:-1]))
    solver.setSolution(len(values), np.arange(len(values), dtype=np.int32), values)
    began = time.perf_counter()
    solver.run()
    solution, bound = solver.getSolution(), max(solver.getInfo().mip_dual_bound, 0.0)
    found = start[np.array(solution.col_value)[: len(job)] > 0.5] if solution.value_valid else hint.plan.start
    return _answer(problem, found, float(np.ceil(bound - 1e-6)), began, [(0.0, hint.cost, 0.0)])


def _add_flow_model(solver: object, problem: Problem, job: Ints, start: Ints, horizon: int) -> None:
    """Add a row for each job and each moment, and a column for each start and each slot of idle time."""
    jobs, machines, end = len(problem.weights), len(problem.pools[0].machines), start + problem.durations[job, 0]
    sides = np.concatenate((np.ones(jobs), [machines], np.zeros(horizon - 1), [-machines]))
    solver.addRows(len(sides), sides, sides, 0, [], [], [])
    slots = jobs + np.arange(horizon)
    for costs, upper, rows, signs in (
        (problem.weights[job] * np.maximum(end - problem.dues[job], 0), 1, (job, jobs + start, jobs + end), (1, 1, -1)),
        (np.zeros(horizon), machines, (slots, slots + 1), (1, -1)),
    ):
        count, entries = len(costs), np.column_stack(rows).ravel()
        bounds, firsts = (np.zeros(count), np.full(count, upper)), np.arange(count) * len(rows)
        solver.addCols(count, costs, *bounds, len(entries), firsts, entries, np.tile(signs, count))
    solver.changeColsIntegrality(len(job), np.arange(len(job)), np.ones(len(job), np.uint8))


def _horizon(problem: Problem) -> int:
    """Give a time by which every plan without needless idle time is done."""
    durations, machines = problem.durations[:, 0], len(problem.pools[0].machines)
    return int(problem.releases.max() + (durations.sum() - durations.max()) // machines + durations.max())


def _answer(problem: Problem, starts: Ints, bound: float, began: float, history: list) -> Answer:
    """Put start times on named machines, each job on the one that has been free longest."""
    seconds, ends = time.perf_counter() - began, starts + problem.durations[:, 0]
    machine, free = np.zeros_like(starts), [(0, index) for index in range(len(problem.pools[0].machines))]
    for job in np.argsort(starts):
        machine[job] = free[0][1]
        heapq.heapreplace(free, (ends[job], free[0][1]))
    cost = float(problem.weights @ np.maximum(ends - problem.dues, 0))
    return Answer(Plan(machine, starts), cost, bound, seconds, [*history, (seconds, cost, bound)])


AUTO, CLASSIC, CP_SAT, HIGHS, ATC = "lagdb auto", "lagdb classic", "CP-SAT", "HiGHS", "ATC"

CONTESTANTS: dict[str, Callable[[Problem, Limits], Answer]] = {
    AUTO: partial(lagdb, "auto"),
    CLASSIC: partial(lagdb, "classic"),
    CP_SAT: cp_sat,
    HIGHS: highs,
    ATC: atc,
}
