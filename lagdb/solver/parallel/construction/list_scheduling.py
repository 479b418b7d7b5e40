"""List scheduling (Graham, 1966) with insertion: each job in turn takes the free gap in which it finishes first."""

import numpy as np

from lagdb.solver.core.jit import inner, kernel
from lagdb.solver.core.shop import Shop
from lagdb.solver.core.timing import NEVER, copy_plan, empty_plan, finish_time, running_order, take_up
from lagdb.solver.model import UNPLANNED, Ints, Plan
from lagdb.solver.parallel.construction.gaps import NONE, Gaps, add_gap, earliest_gap, no_gaps, occupy
from lagdb.solver.parallel.parameters import SEARCH

ANY_POOL = -1


def list_schedule(shop: Shop, order: Ints, around: Plan | None = None, pools: Ints | None = None) -> Plan:
    """Place the jobs of `order` among those that the feasible plan `around` has placed.

    A job leaves the pool that `pools` names for it only to finish sooner by more than its duration.
    Jobs that fit in no gap are left out. With changeovers, the only gap is at the end of each machine's work.
    """
    jobs = len(shop.jobs)
    plan = empty_plan(jobs) if around is None else copy_plan(around)
    preferred = np.full(jobs, ANY_POOL if pools is None else pools, np.int64)
    placed, order = running_order(plan), np.array(order, np.int64)
    if shop.setups:
        states = np.zeros((len(shop.machines), 2), np.int64)
        _append_all(shop, plan, np.append(placed, order), preferred, states, SEARCH.changeover_leaning)
    else:
        _schedule(shop, plan, placed, order, preferred, no_gaps(len(shop.pools), len(shop.windows) + jobs))
    return plan


@kernel
def _append_all(shop: Shop, plan: Plan, order: Ints, preferred: Ints, states: Ints, leaning: float) -> None:
    """Append each job to its machine, or else where it finishes first if its changeover counts `leaning` times more."""
    for job in order:
        best, best_machine, best_end, best_setting, placed = np.inf, UNPLANNED, 0, 0, plan.machine[job]
        for number in range(max(placed, 0), len(shop.machines) if placed == UNPLANNED else placed + 1):
            pool = shop.machines[number].pool
            option = shop.options[job, pool]
            if option.duration:
                free, setting = states[number, 0], states[number, 1]
                end, setting, changeover = take_up(shop, shop.machines[number], job, option, free, setting)
                lean = leaning * changeover - option.duration * (pool == preferred[job])
                if end < NEVER and finish_time(shop, pool, end) + lean < best:
                    best, best_machine, best_end, best_setting = (
                        finish_time(shop, pool, end) + lean,
                        number,
                        end,
                        setting,
                    )
        plan.machine[job] = best_machine
        if best_machine != UNPLANNED:
            plan.start[job] = best_end - shop.options[job, shop.machines[best_machine].pool].duration
            states[best_machine, 0], states[best_machine, 1] = best_end, best_setting


@kernel
def _schedule(shop: Shop, plan: Plan, placed: Ints, order: Ints, preferred: Ints, gaps: Gaps) -> None:
    _find_gaps(shop, plan, placed, gaps)
    for job in order:
        best, best_pool, best_gap, best_start = np.inf, ANY_POOL, NONE, 0
        for pool in range(len(shop.pools)):
            duration, release = shop.options[job, pool].duration, shop.options[job, pool].release
            gap = earliest_gap(gaps, pool, release, duration) if duration else NONE
            if gap != NONE:
                start = max(release, gaps.nodes[gap].opens)
                finish = finish_time(shop, pool, start + duration) - duration * (pool == preferred[job])
                if finish < best:
                    best, best_pool, best_gap, best_start = finish, pool, gap, start
        if best_gap != NONE:
            plan.machine[job], plan.start[job] = gaps.nodes[best_gap].machine, best_start
            occupy(gaps, best_pool, best_gap, best_start, best_start + shop.options[job, best_pool].duration)
        else:
            plan.machine[job] = UNPLANNED


@inner
def _find_gaps(shop: Shop, plan: Plan, placed: Ints, gaps: Gaps) -> None:
    index = 0
    for number in range(len(shop.machines)):
        machine = shop.machines[number]
        for row in range(machine.first_window, machine.last_window):
            free, closes = shop.windows[row, 0], shop.windows[row, 1]
            while index < len(placed) and plan.machine[placed[index]] == number and plan.start[placed[index]] < closes:
                job = placed[index]
                add_gap(gaps, machine.pool, number, free, plan.start[job])
                free = plan.start[job] + shop.options[job, machine.pool].duration
                index += 1
            add_gap(gaps, machine.pool, number, free, closes)
