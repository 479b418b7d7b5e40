"""The list heuristic (the paper's III-D and Appendix A): from the starts that the jobs chose to a feasible plan."""

from collections.abc import Callable
from typing import Any

import numpy as np

from lagdb.solver.core.jit import inner, kernel
from lagdb.solver.core.shop import Records, Shop
from lagdb.solver.core.timing import NEVER, earliest_end, empty_plan, finish_time, tardiness_cost
from lagdb.solver.model import UNPLANNED, Ints, Plan

MOST_RIVALS = 256
"""How many of the jobs that compete for a machine are compared, which keeps long lists from taking n² steps."""


def list_plan(shop: Shop, chosen: Records, must_stop: Callable[[], bool]) -> Plan | None:
    """Run the list heuristic on the pool and the start (the paper's B, a clock slot) that each job chose.

    Return None if a job does not fit, or time runs out.
    """
    order, plan = np.lexsort((shop.jobs["priority"], chosen["start"])), empty_plan(len(chosen))
    free, between_checks = np.zeros(len(shop.machines), np.int64), 1 + 5_000_000 // (len(shop.machines) + MOST_RIVALS)
    for first in range(0, len(chosen), between_checks):
        if must_stop() or not _schedule(shop, free, chosen, order[first:], between_checks, plan):
            return None
    return plan


@kernel
def _schedule(shop: Shop, free: Ints, chosen: Records, order: Ints, count: int, plan: Plan) -> bool:
    """Start `count` jobs of the list as machines come free (steps 1, 2 and 4), each in its chosen pool if it fits."""
    for place in range(min(count, len(order))):
        pool = chosen[order[place]].pool
        machine, start = _first_machine(shop, free, order[place], pool)
        if machine != UNPLANNED:
            _promote_most_urgent(shop, chosen, order[place:], pool, start)
            machine, start = _first_machine(shop, free, order[place], pool)
        job = order[place]
        for other in range(len(shop.pools)):
            if machine == UNPLANNED:
                pool = other
                machine, start = _first_machine(shop, free, job, pool)
        if machine == UNPLANNED:
            return False
        plan.machine[job], plan.start[job], free[machine] = machine, start, start + shop.options[job, pool].duration
    return True


@inner
def _promote_most_urgent(shop: Shop, chosen: Records, order: Ints, pool: int, start: int) -> None:
    """Step 3: the jobs that chose to start by now all start now, and the one that a slot's delay costs most goes first.

    If no job chose so early a start, those that chose the earliest compete in the same way. The paper leaves equal
    costs open. They go by weight over duration (Smith, 1956), which is the best order for jobs that are all late. Jobs
    that can wait at no cost keep their order: by chosen start, then by due time.
    """
    now = finish_time(shop, pool, start + 1) - 1
    early_by = max(chosen[order[0]].start - now, 0)
    first, highest = 0, (0.0, np.inf)
    for place in range(min(len(order), MOST_RIVALS)):
        job = order[place]
        if chosen[job].start > now + early_by:
            break
        if chosen[job].pool == pool:
            duration = shop.options[job, pool].duration
            finish = finish_time(shop, pool, start + duration) + early_by
            urgency = (
                _cost_of_delay(shop.jobs[job], float(finish)),
                (shop.jobs[job].curvature or shop.jobs[job].slope) / duration,
            )
            if urgency > highest:
                first, highest = place, urgency
    for place in range(first, 0, -1):
        order[place], order[place - 1] = order[place - 1], order[place]


@inner
def _cost_of_delay(job: Any, finish: float) -> float:
    """What finishing one slot later adds to a job's cost.

    Appendix A prints the whole cost after the delay, w(T + 1), but that order cannot give the paper's own Table II.
    """
    # The difference is rounded so that jobs of one weight tie, whatever their tardiness.
    return float(np.float32(tardiness_cost(job, finish + 1.0) - tardiness_cost(job, finish)))


@inner
def _first_machine(shop: Shop, free: Ints, job: int, pool: int) -> tuple[int, int]:
    """Find the machine that can first hold the whole job in one window (V-B), and the start there."""
    option, best, earliest = shop.options[job, pool], UNPLANNED, NEVER
    for machine in range(shop.pools[pool].first_machine, shop.pools[pool].last_machine if option.duration else 0):
        end = earliest_end(shop, shop.machines[machine], option, free[machine])
        if end < earliest:
            best, earliest = machine, end
    return best, earliest - option.duration
