"""CP-SAT with a circuit for each machine, which is how its users model changeovers, from the ATCS plan."""

import time
from itertools import pairwise

import numpy as np
from ortools.sat.python import cp_model

from benchmarks.solver.answer import Answer, Limits, NoAnswerError
from benchmarks.solver.peers.rules import atcs
from benchmarks.solver.peers.settings import CIRCUIT_SETTINGS
from benchmarks.solver.peers.shop import Shop, cost_of, shop_of
from lagdb.solver.model import Ints, Plan, Problem

MOST_ARCS = 100_000
"""A larger model keeps only the arcs between jobs that start near each other in the hint, and then proves no bound."""

_SCALE = 4


def circuits(problem: Problem, limits: Limits) -> Answer:
    shop, hint = shop_of(problem), atcs(problem, limits)
    if shop.windows.shape[1] > 1 or (shop.weights * _SCALE % 1).any():
        raise NoAnswerError("not run: the model takes no downtime, and weights in quarters")
    model, reach = cp_model.CpModel(), MOST_ARCS // (2 * np.count_nonzero(shop.durations))
    starts, ends, uses = _add_jobs(model, shop, hint.plan)
    for machine in range(len(shop.windows)):
        _add_circuit(model, shop, hint.plan, machine, (starts, ends, uses), reach)
    solver, began = cp_model.CpSolver(), time.perf_counter()
    solver.parameters.max_time_in_seconds, solver.parameters.num_workers = limits.seconds, limits.threads
    for name, value in CIRCUIT_SETTINGS.items():
        setattr(solver.parameters, name, value)
    if solver.solve(model) not in (cp_model.OPTIMAL, cp_model.FEASIBLE):
        return hint._replace(seconds=time.perf_counter() - began)
    machines = [next(machine for machine, use in each.items() if solver.value(use)) for each in uses]
    plan = Plan(np.array(machines), np.array([*map(solver.value, starts)]))
    is_whole = reach >= np.count_nonzero(shop.durations, axis=0).max()
    return Answer(
        plan, cost_of(shop, plan), is_whole * solver.best_objective_bound / _SCALE, time.perf_counter() - began
    )


def _add_jobs(model: cp_model.CpModel, shop: Shop, hint: Plan) -> tuple[list, list, list[dict]]:
    """Times count open slots. A job is late by its end past its due time, and by each night that it then sits out."""
    hinted_ends = hint.start + shop.durations[np.arange(len(hint.start)), hint.machine]
    horizon = min(2 * int(hinted_ends.max()), len(shop.clock))
    shifts = shop.clock[:horizon] - np.arange(horizon)
    pauses, starts, ends, uses, costs = np.flatnonzero(np.diff(shifts)) + 1, [], [], [], []
    day = int(pauses[0]) if len(pauses) else horizon
    if (pauses != day * np.arange(1, len(pauses) + 1)).any():
        raise NoAnswerError("not run: the model takes shifts of one length")

    def variable(low: int, high: int, hinted: int) -> cp_model.IntVar:
        model.add_hint(made := model.new_int_var(int(low), int(high), ""), int(hinted))
        return made

    for job, (due, hinted) in enumerate(zip(shop.dues.astype(int).tolist(), hinted_ends.tolist(), strict=True)):
        start, end = variable(shop.releases[job], horizon, hint.start[job]), variable(1, horizon, hinted)
        use = {machine: variable(0, 1, machine == hint.machine[job]) for machine in np.flatnonzero(shop.durations[job])}
        model.add_exactly_one(use.values())
        model.add(end == start + sum(int(shop.durations[job, machine]) * each for machine, each in use.items()))
        days, shift = variable(0, len(pauses), (hinted - 1) // day), variable(0, shifts[-1], shifts[hinted - 1])
        model.add_division_equality(days, end - 1, day)
        model.add_element(days, shifts[::day].tolist(), shift)
        late = variable(0, shop.clock[horizon - 1] + 1, max(hinted + shifts[hinted - 1] - due, 0))
        model.add_max_equality(late, [0, end + shift - due])
        starts.append(start), ends.append(end), uses.append(use), costs.append(int(shop.weights[job] * _SCALE) * late)
    model.minimize(sum(costs))
    return starts, ends, uses


def _add_circuit(model: cp_model.CpModel, shop: Shop, hint: Plan, machine: int, variables: tuple, reach: int) -> None:
    """Node 0 is the start and the end. A job that runs elsewhere loops on itself."""
    (starts, ends, uses), jobs = variables, np.flatnonzero(shop.durations[:, machine])
    jobs = jobs[np.argsort(hint.start[jobs], kind="stable")]
    tour = [0, *(np.flatnonzero(hint.machine[jobs] == machine) + 1).tolist(), 0]
    hinted, arcs, intervals = set(pairwise(tour)), [], []
    for node, job in enumerate(jobs.tolist(), 1):
        use, duration = uses[job][machine], int(shop.durations[job, machine])
        arcs.append((node, node, ~use))
        intervals.append(model.new_optional_fixed_size_interval_var(starts[job], duration, use, ""))
    for before, after in sorted(hinted | _pairs(jobs, reach)):
        arcs.append((before, after, follows := model.new_bool_var("")))
        model.add_hint(follows, (before, after) in hinted)
        if after:
            free, family = (ends[jobs[before - 1]], shop.families[jobs[before - 1]]) if before else (0, -1)
            setup = int(shop.changeovers[family, shop.families[jobs[after - 1]]])
            model.add(starts[jobs[after - 1]] >= free + setup).only_enforce_if(follows)
    model.add_circuit(arcs)
    model.add_no_overlap(intervals)


def _pairs(jobs: Ints, reach: int) -> set[tuple[int, int]]:
    nodes = range(1, len(jobs) + 1)
    near = {(one, other) for one in nodes for other in nodes[max(one - 1 - reach, 0) : one + reach] if one != other}
    return near | {pair for node in (0, *nodes) for pair in ((0, node), (node, 0))}
