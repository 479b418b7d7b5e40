"""A head start for shops with many pools: a relaxation in which each calendar has one pool.

With many small pools, all jobs flock to whichever is cheapest, and the ascent crawls. Letting every job use every
machine on a calendar, at its shortest duration there, aggregates their capacity constraints (a surrogate relaxation;
Glover, 1968). Its prices, copied to each pool, prove at least as much in the real shop.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from lagdb.solver.core.shop import Shop
from lagdb.solver.dual.lagrangian_dual import LagrangianDual
from lagdb.solver.model import FOREVER, Ints, Plan, PriceCurve


class Aggregate(NamedTuple):
    """The relaxed shop, a plan of the real shop carried into it, and where each real pool went."""

    shop: Shop
    plan: Plan
    pool_of: Ints


def aggregate_prices(dual: LagrangianDual, plan: Plan, must_stop: Callable[[], bool]) -> tuple[PriceCurve, ...]:
    """Maximise the dual of the aggregate, and give each real pool its calendar's prices, if they prove anything."""
    aggregate, budget = aggregated(dual.shop, plan), dual.budget
    relaxed, kept = LagrangianDual(aggregate.shop, aggregate.plan, dual.bounds, budget), budget.iterations_left // 2
    relaxed.estimate(must_stop)
    # Further steps are worth their time only where the aggregate explains most of the cost.
    while relaxed.can_ascend and 2 * relaxed.best.value > dual.bounds.cost and budget.iterations_left > kept:
        if must_stop():
            break
        relaxed.ascend(budget.iterations_left - kept)
    curves = relaxed.curves
    return tuple(curves[pool] for pool in aggregate.pool_of) if relaxed.best.value > 0 else ()


def aggregated(shop: Shop, plan: Plan) -> Aggregate:
    calendars = shop.pools["first_stretch"] + shop.pools["last_stretch"]
    _, leaders, pool_of = np.unique(calendars, return_index=True, return_inverse=True)
    options, pools = np.ascontiguousarray(shop.options[:, leaders]), shop.pools[leaders]
    for pool in range(len(pools)):
        durations = shop.options["duration"][:, pool_of == pool]
        options["duration"][:, pool] = durations.min(axis=1, where=durations > 0, initial=FOREVER + 1) % (FOREVER + 1)
    order = np.argsort(pool_of[shop.machines["pool"]], kind="stable")
    machines = shop.machines[order]
    machines["pool"] = pool_of[machines["pool"]]
    pools["first_machine"] = np.searchsorted(machines["pool"], np.arange(len(pools)))
    pools["last_machine"] = np.searchsorted(machines["pool"], np.arange(len(pools)), side="right")
    relaxed = shop._replace(options=options, pools=pools, machines=machines)
    return Aggregate(relaxed, Plan(np.argsort(order)[plan.machine], plan.start), pool_of)
