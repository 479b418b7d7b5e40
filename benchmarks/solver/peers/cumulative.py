"""CP-SAT on a cumulative model, from the ATC plan."""

import time

import numpy as np
from ortools.sat.python import cp_model

from benchmarks.solver.answer import Answer, Limits
from benchmarks.solver.peers.rules import atc
from benchmarks.solver.peers.settings import CUMULATIVE_SETTINGS
from benchmarks.solver.peers.shop import cost_of, on_identical_machines, plain_horizon, shop_of
from lagdb.solver.model import Problem


def cp_sat(problem: Problem, limits: Limits) -> Answer:
    shop = shop_of(problem)
    horizon, hint, model = plain_horizon(shop), atc(problem, limits), cp_model.CpModel()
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
    for name, value in CUMULATIVE_SETTINGS.items():
        setattr(solver.parameters, name, value)
    began = time.perf_counter()
    if solver.solve(model, Recorder()) not in (cp_model.OPTIMAL, cp_model.FEASIBLE):
        return hint._replace(seconds=time.perf_counter() - began, history=history)
    seconds, plan = time.perf_counter() - began, on_identical_machines(shop, np.array([*map(solver.value, starts)]))
    return Answer(plan, cost_of(shop, plan), solver.best_objective_bound, seconds, history)
