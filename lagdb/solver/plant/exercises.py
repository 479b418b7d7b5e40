"""Runs on a tiny plant that call all the kernels for plants, and so compile or load them."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np

from lagdb.solver.bounds import Bounds
from lagdb.solver.budget import Budget, Settings
from lagdb.solver.model import FOREVER, Problem
from lagdb.solver.plant.annealing import Annealer, Cooling
from lagdb.solver.plant.dual import OrderDual
from lagdb.solver.plant.layout import Layout, lay_out_plant, options_of
from lagdb.solver.plant.lists import first_schedule
from lagdb.solver.plant.placing import Schedule, in_order
from lagdb.solver.search.stability import Baseline


def _plant() -> tuple[Layout, Schedule]:
    problem = Problem.identical([2, 3, 4], weights=1, dues=4, machines=1)
    problem = replace(problem, links=np.array([[0, 1, 0]]), latest=np.full(3, FOREVER))
    layout = lay_out_plant(problem, *options_of(problem), np.arange(3))
    return layout, in_order(layout.plant, layout.order, np.zeros(3, np.int64))


def plant_plans() -> None:
    (layout, _), budget = _plant(), Budget(Settings(time_limit=np.inf))
    schedule, bounds = first_schedule(layout), Bounds(budget)
    bounds.note_cost(schedule.cost)
    with ThreadPoolExecutor(1) as helpers:
        OrderDual(layout, schedule, bounds, budget, helpers).ascend(1, budget.must_stop)


def plant_search() -> None:
    layout, schedule = _plant()
    Annealer(layout, Baseline(layout.plant.shop, None)).anneal(schedule, Cooling(1.0, 20), 0, lambda: False)
