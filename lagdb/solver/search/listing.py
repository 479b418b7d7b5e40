"""List scheduling: each job in turn takes the free gap in which it finishes first."""

import numpy as np

from lagdb.solver.model import UNPLANNED, Ints, Plan
from lagdb.solver.search.bare import bare
from lagdb.solver.search.gaps import NONE, Gaps, add_gap, earliest_gap, no_gaps, occupy
from lagdb.solver.search.shop import NEVER, Shop, as_ints, copy_plan, empty_plan, finish_at, position_at, running_order

ANY_POOL = -1


def list_schedule(
    shop: Shop, order: Ints, around: Plan | None = None, pools: Ints | None = None, patience: float = 0.0
) -> Plan:
    """Place the jobs of `order` among those that the feasible plan `around` has placed.

    A job leaves the pool that `pools` names for it only to finish sooner by `patience` times its duration.
    Jobs that fit in no gap are left out.
    """
    jobs = len(shop.weights)
    plan = empty_plan(jobs) if around is None else copy_plan(around)
    gaps = no_gaps(shop.durations.shape[1], len(shop.windows) + jobs)
    _find_gaps(shop, plan, running_order(plan), gaps)
    wanted = np.full(jobs, ANY_POOL, np.int64) if pools is None else as_ints(pools)
    _place(shop, plan, as_ints(order), gaps, wanted, float(patience))
    return plan


@bare
def _find_gaps(shop: Shop, plan: Plan, order: Ints, gaps: Gaps) -> None:
    place = 0
    for machine in range(len(shop.pool_of)):
        pool = shop.pool_of[machine]
        for row in range(shop.first_window[machine], shop.first_window[machine + 1]):
            free, closes = shop.windows[row, 0], shop.windows[row, 1]
            while place < len(order) and plan.machine[order[place]] == machine and plan.start[order[place]] < closes:
                job = order[place]
                if plan.start[job] > free:
                    add_gap(gaps, pool, machine, free, plan.start[job])
                free = plan.start[job] + shop.durations[job, pool]
                place += 1
            if closes > free:
                add_gap(gaps, pool, machine, free, closes)


@bare
def _place(shop: Shop, plan: Plan, order: Ints, gaps: Gaps, wanted: Ints, patience: float) -> None:
    for job in order:
        best, best_pool, best_gap, best_start = np.inf, ANY_POOL, NONE, NEVER
        for pool in range(len(gaps.roots)):
            duration = shop.durations[job, pool]
            if duration == 0:
                continue
            ready = position_at(shop, pool, shop.releases[job])
            gap = earliest_gap(gaps, pool, ready, duration)
            if gap == NONE:
                continue
            start = max(ready, gaps.nodes[gap]["opens"])
            finish = finish_at(shop, pool, start + duration) - (patience * duration if pool == wanted[job] else 0.0)
            if finish < best:
                best, best_pool, best_gap, best_start = finish, pool, gap, start
        if best_gap == NONE:
            plan.machine[job] = UNPLANNED
        else:
            plan.machine[job], plan.start[job] = gaps.nodes[best_gap]["machine"], best_start
            occupy(gaps, best_pool, best_gap, best_start, best_start + shop.durations[job, best_pool])
