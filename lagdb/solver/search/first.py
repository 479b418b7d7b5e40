"""The first plan: dispatching rules, and more patient packing when they leave jobs out."""

from collections.abc import Iterator

import numpy as np

from lagdb.solver.model import UNPLANNED, Floats, Ints, Plan, Problem
from lagdb.solver.search.listing import list_schedule
from lagdb.solver.search.packing import pack
from lagdb.solver.search.shop import NEVER, Shop, flatten, plan_cost, settled

_LARGE = 50_000
"""From this many pairs of job and pool on, one rule has to do."""


def first_plan(problem: Problem, previous: Plan | None = None) -> Plan:
    """Build a feasible plan quickly. Where not all jobs fit, prefer those planned in `previous`, then weighty ones."""
    shop = flatten(problem)
    plans = [list_schedule(shop, order) for order in _dispatch_orders(shop)]
    plan = min(plans, key=lambda plan: (np.count_nonzero(plan.machine == UNPLANNED), plan_cost(shop, plan)))
    if (plan.machine == UNPLANNED).any():
        plan = pack(problem, shop, plan, previous)
    return settled(shop, plan)


def _dispatch_orders(shop: Shop) -> Iterator[Ints]:
    """Order jobs by when they are due, except that a job of little weight per slot may have to queue for longer."""
    durations = np.min(shop.durations, axis=1, where=shop.durations > 0, initial=NEVER) % NEVER
    queue = _queueing_times(shop, durations)
    latest = np.where(shop.weights > 0, shop.dues - durations, np.inf)
    for share in (1.0,) if shop.durations.size >= _LARGE else (1.0, 0.5, 0.0):
        yield np.lexsort((queue, np.maximum(np.maximum(latest, shop.releases), share * queue)))


def _queueing_times(shop: Shop, durations: Ints) -> Floats:
    """Estimate each job's start if the machines took jobs by falling weight per slot (Smith's rule)."""
    order = np.argsort(-shop.weights / np.maximum(durations, 1), kind="stable")
    times = np.empty(len(order))
    times[order] = (np.cumsum(durations[order]) - durations[order]) / max(len(shop.pool_of), 1)
    return times
