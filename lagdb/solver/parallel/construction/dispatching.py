"""Non-delay dispatching: the machine that is free first takes the released job that a rule ranks highest.

The rules are earliest due date (Jackson, 1955) and apparent tardiness cost (Vepsalainen and Morton, 1987). Under
both, the jobs that still have slack keep their order as time passes, and so do those that have none. So two heaps for
each pool replace a scan of all waiting jobs.
"""

from typing import NamedTuple

import numpy as np

from lagdb.solver.core.heap import ENTRY, pop, push
from lagdb.solver.core.jit import inner, kernel
from lagdb.solver.core.shop import Records, Shop
from lagdb.solver.core.timing import NEVER, empty_plan, finish_time, take_up
from lagdb.solver.model import UNPLANNED, Ints, Plan
from lagdb.solver.parallel.parameters import SEARCH

_CANDIDATE = np.dtype([("job", "i4"), ("release", "i4"), ("index", "f8"), ("last_start", "f8")])
"""A job in a pool. Its rank is `index`, less its slack before `last_start` in units of the look-ahead."""


class _Queue(NamedTuple):
    """By pool, the range of its candidates and the first that is not yet released; then the heaps.

    The pools' heaps lie end to end, and the machines' heap comes last.
    """

    candidates: Records
    first: Ints
    unreleased: Ints
    heaps: Records
    look_ahead: float


def earliest_due_date(shop: Shop) -> Plan:
    candidates, pools = _candidates(shop)
    candidates["index"], candidates["last_start"] = -shop.jobs["priority"][candidates["job"]], -1.0
    return _dispatched(shop, candidates, pools, 1.0)


def apparent_tardiness_cost(shop: Shop) -> Plan:
    candidates, pools = _candidates(shop)
    jobs = candidates["job"]
    durations = shop.options["duration"][jobs, pools]
    mean = durations.sum() / max(len(durations), 1)
    candidates["index"] = np.log((shop.jobs["slope"] + mean * shop.jobs["curvature"])[jobs] / durations)
    candidates["last_start"] = shop.options["deadline"][jobs, pools] - durations
    return _dispatched(shop, candidates, pools, SEARCH.look_ahead * mean)


def _candidates(shop: Shop) -> tuple[Records, Ints]:
    """List each pool's jobs in order of release, and their pools."""
    order = np.argsort(shop.options["release"].sum(axis=1), kind="stable")
    pools, rows = np.nonzero(shop.options["duration"][order].T)
    candidates = np.empty(len(rows), _CANDIDATE)
    candidates["job"], candidates["release"] = order[rows], shop.options["release"][order[rows], pools]
    return candidates, pools


def _dispatched(shop: Shop, candidates: Records, pools: Ints, look_ahead: float) -> Plan:
    first, plan = np.searchsorted(pools, np.arange(len(shop.pools) + 1)), empty_plan(len(shop.jobs))
    heaps = np.zeros((2, len(candidates) + len(shop.pools) + len(shop.machines) + 1), ENTRY)
    queue = _Queue(candidates, first, first.copy(), heaps, float(look_ahead))
    free, settings = np.zeros((2, len(shop.machines)), np.int64)
    _dispatch(shop, queue, free, settings, plan)
    return plan


@kernel
def _dispatch(shop: Shop, queue: _Queue, free: Ints, settings: Ints, plan: Plan) -> None:
    machines = queue.heaps[0, len(queue.candidates) + len(shop.pools) :]
    for number in range(len(free)):
        machine = shop.machines[number]
        if machine.closes:
            free[number] = shop.windows[machine.first_window, 0]
            push(machines, -float(finish_time(shop, machine.pool, free[number] + 1)), number)
    while machines[0].item:
        number = pop(machines)
        machine = shop.machines[number]
        job = _highest_ranked(queue, machine.pool, free[number], plan.machine)
        if job != UNPLANNED:
            option = shop.options[job, machine.pool]
            end, settings[number], _ = take_up(shop, machine, job, option, free[number], settings[number])
            if end < NEVER:
                plan.machine[job], plan.start[job], free[number] = number, end - option.duration, end
                push(machines, -float(finish_time(shop, machine.pool, end + 1)), number)
            else:  # The machine retires, and its pool's other machines may take the job.
                push(queue.heaps[1, queue.first[machine.pool] + machine.pool :], np.inf, job)


@inner
def _highest_ranked(queue: _Queue, pool: int, now: int, machine_of: Ints) -> int:
    """Take a pool's next job, waiting for a release if need be. Return `UNPLANNED` if it has none left."""
    with_slack, urgent = queue.heaps[0, queue.first[pool] + pool :], queue.heaps[1, queue.first[pool] + pool :]
    candidates, last = queue.candidates, queue.first[pool + 1]
    while True:
        while queue.unreleased[pool] < last and candidates[queue.unreleased[pool]].release <= now:
            candidate = candidates[queue.unreleased[pool]]
            push(with_slack, candidate.index - candidate.last_start / queue.look_ahead, queue.unreleased[pool])
            queue.unreleased[pool] += 1
        while with_slack[0].item and candidates[with_slack[1].item].last_start <= now:
            candidate = candidates[pop(with_slack)]
            push(urgent, candidate.index, candidate.job)
        if urgent[0].item and not (with_slack[0].item and with_slack[1].key + now / queue.look_ahead > urgent[1].key):
            job = pop(urgent)
        elif with_slack[0].item:
            job = candidates[pop(with_slack)].job
        elif queue.unreleased[pool] < last:
            now = candidates[queue.unreleased[pool]].release
            continue
        else:
            return UNPLANNED
        if machine_of[job] == UNPLANNED:
            return job
