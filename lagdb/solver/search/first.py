"""The first plan: dispatching rules, and more patient packing when they leave jobs out."""

from collections.abc import Iterator

import numpy as np

from lagdb.solver.model import FOREVER, UNPLANNED, Floats, Ints, Plan, Problem
from lagdb.solver.search.bare import bare, inner
from lagdb.solver.search.listing import list_schedule
from lagdb.solver.search.packing import pack
from lagdb.solver.search.shop import NEVER, Shop, as_ints, flatten, plan_cost, settled

_LARGE = 50_000
"""From this many pairs of job and pool on, one rule has to do."""


def first_plan(problem: Problem, previous: Plan | None = None) -> Plan:
    """Build a feasible plan quickly. Where not all jobs fit, prefer those planned in `previous`, then weighty ones."""
    shop = flatten(problem)
    plans = [list_schedule(shop, order) for order in _dispatch_orders(problem, shop)]
    plan = min(plans, key=lambda plan: (np.count_nonzero(plan.machine == UNPLANNED), plan_cost(shop, plan)))
    if (plan.machine == UNPLANNED).any():
        plan = pack(problem, shop, plan, previous)
    return settled(shop, plan)


def _dispatch_orders(problem: Problem, shop: Shop) -> Iterator[Ints]:
    durations = np.min(shop.durations, axis=1, where=shop.durations > 0, initial=NEVER) % NEVER
    latest = np.maximum(np.where(shop.weights > 0, shop.dues - durations, np.inf), shop.releases)
    yield np.lexsort((latest, _booked_periods(problem, durations, latest)))
    if shop.durations.size < _LARGE:
        yield np.argsort(latest, kind="stable")


def _booked_periods(problem: Problem, durations: Ints, latest: Floats) -> Ints:
    """Treat the shop as one machine whose time is cut into periods, each as long as the mean job.

    In order of falling weight per slot, each job books the last free period before it is due, or else the first after.
    """
    jobs, size = len(durations), max(durations.sum(), 1) / max(len(durations), 1)
    slots = np.unique(np.geomspace(1, FOREVER, 2000).astype(np.int64)) - 1
    periods = sum((len(pool.machines) * pool.position(slots) for pool in problem.pools), 0 * slots) / size
    first, last = (
        as_ints(np.interp(times, slots, periods).clip(max=3 * jobs)) + 1 for times in (problem.releases, latest)
    )
    order = np.argsort(-problem.weights / np.maximum(durations, 1), kind="stable")
    links = np.tile(np.arange(4 * jobs + 4), (2, 1))
    _book(order, durations / size, first, last, np.ones(links.shape[1]), links)
    return last


@bare
def _book(order: Ints, lengths: Floats, first: Ints, last: Ints, room: Floats, links: Ints) -> None:
    """Overwrite `last` with the booked periods. The two rows of `links` skip full periods, backwards and forwards."""
    for job in order:
        needed, wanted = lengths[job], last[job]
        while needed > 0:
            period = _follow(links[0], wanted)
            if period < first[job]:
                period = _follow(links[1], wanted)
            last[job], needed, room[period] = period, needed - room[period], room[period] - needed
            if room[period] <= 0:
                links[0, period], links[1, period] = period - 1, period + 1


@inner
def _follow(links: Ints, period: int) -> int:
    while links[period] != period:
        links[period] = links[links[period]]
        period = links[period]
    return period
