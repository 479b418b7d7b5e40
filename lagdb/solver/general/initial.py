"""A plant's initial prices: those of each work center alone, as in a shifting bottleneck (Adams et al., 1988).

There each job is released when it is ready, and due when its order needs it. Newton's method then finds the long level
runs of prices at a bottleneck, which subgradient steps barely feel. An order that is late in several work centers pays
in each, so the prices may have to be scaled down. A crew or a tool is a work center with a machine for each unit.
"""

from collections.abc import Iterator
from dataclasses import replace
from itertools import chain

import numpy as np
from numpy.typing import NDArray

from lagdb.solver.core.capacity import Curves, free_capacity, no_prices
from lagdb.solver.core.shop import Shop, lay_out, only_jobs
from lagdb.solver.core.timing import plan_cost
from lagdb.solver.dual.aggregation import aggregated
from lagdb.solver.dual.lagrangian_dual import LagrangianDual
from lagdb.solver.general.graph import NOBODY
from lagdb.solver.general.layout import Layout
from lagdb.solver.general.parameters import PRICES
from lagdb.solver.model import FOREVER, UNPLANNED, Floats, Ints, Plan, Pool, Problem, Resource, stretches_where
from lagdb.solver.parallel.construction.dispatching import earliest_due_date
from lagdb.solver.run.bounds import Bounds
from lagdb.solver.run.budget import Budget, SolveSettings
from lagdb.solver.run.threads import Stop


def lone_prices(layout: Layout, next_dues: Ints, is_scarce: NDArray[np.bool_], must_stop: Stop) -> Curves:
    """`next_dues` names the next job after each that can be late. The most congested work centers are priced first."""
    curves, shops = list(no_prices(len(layout.problem.pools) + len(layout.problem.resources))), []
    costs, own = layout.graph.shop.jobs, np.arange(len(next_dues))
    orders = np.where(np.isfinite(costs["due"]) | (next_dues == NOBODY), own, next_dues)
    dues = layout.latest_starts(costs["due"]) + layout.spans
    for pools, problem in chain(_work_centers(layout, orders, dues), _crews(layout, orders, dues, is_scarce)):
        if must_stop():
            break
        plan = earliest_due_date(shop := lay_out(problem))
        jobs = np.flatnonzero(plan.machine != UNPLANNED)
        shop, plan = only_jobs(shop, jobs), Plan(plan.machine[jobs], plan.start[jobs])
        shops.append((plan_cost(shop, plan), pools, shop, plan))
    shops.sort(key=lambda each: -each[0])
    for cost, pools, shop, plan in shops:
        if cost <= PRICES.least_congestion * shops[0][0] or must_stop():
            break
        for pool, curve in zip(pools, _estimated(shop, plan, cost, must_stop), strict=True):
            curves[pool] = curve
    return tuple(curves)


def _estimated(shop: Shop, plan: Plan, cost: float, must_stop: Stop) -> Curves:
    aggregate, budget = aggregated(shop, plan), Budget(SolveSettings(np.inf, iterations=0))
    dual = LagrangianDual(aggregate.shop, aggregate.plan, Bounds(budget), budget)
    dual.bounds.note_cost(cost)
    dual.estimate(must_stop)
    return tuple(dual.curves[pool] for pool in aggregate.pool_of)


def _work_centers(layout: Layout, orders: Ints, dues: Floats) -> Iterator[tuple[list[int], Problem]]:
    """Give each set of pools that share jobs, with those of its jobs that can make some job late."""
    graph, problem, owners, weights = layout.graph, layout.problem, layout.owners, layout.problem.weights[orders]
    centers = _joined_pools(layout, owners)[graph.options["pool"]]
    for center in np.unique(centers[np.isfinite(dues[owners])]):
        rows = np.flatnonzero((centers == center) & np.isfinite(dues[owners]))
        options = graph.options[rows]
        (jobs, row), (pools, column) = (
            np.unique(each, return_inverse=True) for each in (owners[rows], options["pool"])
        )
        durations = np.zeros((len(jobs), len(pools)), np.int64)
        durations[row, column] = options["duration"] + options["min_setup"]
        machines = tuple(replace(problem.pools[pool], changeovers=None) for pool in pools)
        releases = graph.nodes["ready"][jobs].astype(np.int64)
        yield pools.tolist(), Problem(durations, weights[jobs], dues[jobs], releases, machines, problem.squared)


def _crews(
    layout: Layout, orders: Ints, dues: Floats, is_scarce: NDArray[np.bool_]
) -> Iterator[tuple[list[int], Problem]]:
    """Give each set of resources that meet the same needs. Each order is one job there, with all its work."""
    needs, problem = layout.graph.needs, layout.problem
    for resources, rows in needs.by_choices():
        rows = rows[np.isfinite(dues[rows["job"]]) & is_scarce[resources[0]]]
        if len(rows):
            ends, place = np.unique(orders[rows["job"]], return_inverse=True)
            work, due, ready = (
                np.bincount(place, needs.work_of(rows, layout.shortest)) / 100,
                np.full(len(ends), -np.inf),
                np.full(len(ends), FOREVER),
            )
            np.maximum.at(due, place, dues[rows["job"]])
            np.minimum.at(ready, place, layout.graph.nodes["ready"][rows["job"]])
            durations = np.tile(np.maximum(np.rint(work), 1).astype(np.int64)[:, None], len(resources))
            pools = tuple(_as_pool(problem.resources[each]) for each in resources)
            yield (
                [len(problem.pools) + each for each in resources],
                Problem(durations, problem.weights[ends], due, ready, pools, problem.squared),
            )


def _as_pool(resource: Resource) -> Pool:
    steps, units, length, size = free_capacity(resource)
    layers = (
        np.minimum(stretches_where(steps, units > layer), length) for layer in range(min(size, PRICES.most_units))
    )
    return Pool(resource.calendar.open, tuple(rows[rows[:, 0] < rows[:, 1]] for rows in layers))


def _joined_pools(layout: Layout, owners: Ints) -> Ints:
    """Label each pool with the lowest that it shares jobs with, directly or not."""
    pools, labels = layout.graph.options["pool"], np.arange(len(layout.problem.pools))
    while True:
        least, before = np.full(len(layout.order), len(labels)), labels.copy()
        np.minimum.at(least, owners, labels[pools])
        np.minimum.at(labels, pools, least[owners])
        if (labels == before).all():
            return labels
        labels = labels[labels]
