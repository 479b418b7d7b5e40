"""A plant's initial prices: those of each work center alone, as in a shifting bottleneck (Adams et al., 1988).

There each job is released when it is ready, and due when its order needs it. Newton's method then finds the long level
runs of prices at a bottleneck, which subgradient steps barely feel. An order that is late in several work centers pays
in each, so the prices may have to be scaled down.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from lagdb.solver.core.capacity import Curves, no_prices
from lagdb.solver.core.shop import Shop, lay_out, only_jobs
from lagdb.solver.core.timing import plan_cost
from lagdb.solver.dual.aggregation import aggregated
from lagdb.solver.dual.lagrangian_dual import LagrangianDual
from lagdb.solver.general.graph import NOBODY
from lagdb.solver.general.layout import Layout
from lagdb.solver.general.parameters import PRICES
from lagdb.solver.model import UNPLANNED, Ints, Plan, Problem
from lagdb.solver.parallel.construction.dispatching import earliest_due_date
from lagdb.solver.run.bounds import Bounds
from lagdb.solver.run.budget import Budget, SolveSettings
from lagdb.solver.run.threads import Stop


def lone_prices(layout: Layout, next_dues: Ints, must_stop: Stop) -> Curves:
    """`next_dues` names the next job after each that can be late. The most congested work centers are priced first."""
    curves, shops = list(no_prices(len(layout.problem.pools) + len(layout.problem.resources))), []
    for pools, problem in _work_centers(layout, next_dues):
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


def _work_centers(layout: Layout, next_dues: Ints) -> Iterator[tuple[list[int], Problem]]:
    """Give each set of pools that share jobs, with those of its jobs that can make some job late."""
    graph, problem = layout.graph, layout.problem
    can_be_late = np.isfinite(graph.shop.jobs["due"])
    weights = np.where(can_be_late | (next_dues == NOBODY), problem.weights, problem.weights[next_dues])
    dues = layout.latest_starts(graph.shop.jobs["due"]) + layout.spans
    owners = layout.owners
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
