"""For each part of the engine, a run on a tiny plant that calls all its kernels, and so compiles or loads them."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np

from lagdb.solver.general.annealing import Cooling, NetworkAnnealer
from lagdb.solver.general.decoder import Schedule, begins_of, in_order
from lagdb.solver.general.dual import OrderDual
from lagdb.solver.general.layout import Layout, lay_out_graph
from lagdb.solver.general.lists import first_schedule
from lagdb.solver.general.staffing import staffing_of
from lagdb.solver.model import Need, Problem, Resource
from lagdb.solver.run.bounds import Bounds
from lagdb.solver.run.budget import Budget, SolveSettings
from lagdb.solver.run.stability import Baseline
from lagdb.solver.validation import checked_problem

_PLANT = replace(Problem.identical([2, 3, 4], weights=1, dues=4, machines=1), links=np.array([[0, 1, 0]]))


def evaluation(problem: Problem = _PLANT) -> tuple[Layout, Schedule]:
    layout = lay_out_graph(checked_problem(problem))
    schedule = in_order(layout.graph, layout.order, np.zeros(3, np.int64))
    begins_of(layout.graph, schedule.plan)
    return layout, schedule


def plans() -> None:
    (layout, _), budget = evaluation(), Budget(SolveSettings(time_limit=np.inf))
    schedule, bounds = first_schedule(layout), Bounds(budget)
    bounds.note_cost(schedule.cost)
    with ThreadPoolExecutor(1) as helpers:
        OrderDual(layout, schedule, bounds, budget, helpers).ascend(1, budget.must_stop)


def search() -> None:
    layout, schedule = evaluation()
    annealer = NetworkAnnealer(layout, Baseline(layout.graph.shop, None))
    annealer.anneal(schedule, Cooling(1.0, 20), 0, lambda: False)


def crews() -> None:
    layout, schedule = evaluation(replace(_PLANT, resources=(Resource([[0, 1]]),), needs=[Need(0, (0,))]))
    staffing_of(layout.graph, schedule.plan)
