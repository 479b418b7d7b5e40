"""Making a plan for an earlier state of the shop feasible and complete, while disturbing it little."""

from typing import NamedTuple

import numpy as np

from lagdb.solver.model import UNPLANNED, Ints, Plan
from lagdb.solver.search.bare import bare, inner
from lagdb.solver.search.listing import list_schedule
from lagdb.solver.search.shop import NEVER, Shop, cost_at, earliest_start, running_order, settled

_END = -1
_STEPS = 3_000_000
"""The work that cheapest insertion may do. Jobs that are still missing after that go into free gaps."""


class _Chains(NamedTuple):
    """Each machine's jobs as a list linked both ways."""

    last: Ints
    before: Ints
    after: Ints


def feasible_part(shop: Shop, plan: Plan) -> Plan:
    """Delay the jobs that have to wait, and leave out those that cannot stay on their machine."""
    is_placed = (plan.machine >= 0) & (plan.machine < len(shop.pool_of))
    start = np.where(is_placed, np.clip(plan.start, 0, NEVER - 1), 0).astype(np.int64)
    return settled(shop, Plan(np.where(is_placed, plan.machine, UNPLANNED), start), start)


def completed(shop: Shop, plan: Plan) -> Plan | None:
    """Insert the jobs that a feasible plan leaves out where they cost least, or return None if one does not fit.

    The plan is changed in place. No job that it had placed starts earlier.
    """
    missing = np.flatnonzero(plan.machine == UNPLANNED)
    if not len(missing):
        return plan
    missing = missing[
        np.argsort(-shop.weights[missing] / shop.durations[missing].max(axis=1, initial=1), kind="stable")
    ]
    before, after = np.full((2, len(plan.start)), _END, np.int64)
    chains = _Chains(np.full(len(shop.pool_of), _END, np.int64), before, after)
    _insert_all(shop, plan, chains, running_order(plan), missing)
    missing = missing[plan.machine[missing] == UNPLANNED]
    if len(missing):
        plan = list_schedule(shop, missing, plan)
    return None if (plan.machine == UNPLANNED).any() else plan


@bare
def _insert_all(shop: Shop, plan: Plan, chains: _Chains, order: Ints, missing: Ints) -> None:
    for job in order:
        _link(chains, job, plan.machine[job], _END)
    steps = _STEPS
    for done, job in enumerate(missing):
        if steps <= 0:
            return
        machine, follower, spent = _cheapest_place(shop, plan, chains, job, steps // (len(missing) - done))
        steps -= spent
        if machine != UNPLANNED:
            plan.machine[job] = machine
            _link(chains, job, machine, follower)
            _push(shop, plan, chains, job)


@inner
def _link(chains: _Chains, job: int, machine: int, follower: int) -> None:
    leader = chains.last[machine] if follower == _END else chains.before[follower]
    chains.before[job], chains.after[job] = leader, follower
    if leader != _END:
        chains.after[leader] = job
    if follower == _END:
        chains.last[machine] = job
    else:
        chains.before[follower] = job


@inner
def _cheapest_place(shop: Shop, plan: Plan, chains: _Chains, job: int, steps: int) -> tuple[int, int, int]:
    """Try the machines in turn while `steps` last. Give the machine, the job to go in front of, and the steps spent.

    Each machine is tried from its end backwards, so that of equal places the one that delays fewest jobs wins.
    """
    least, fewest, best_machine, best_follower, spent = np.inf, 0, UNPLANNED, _END, 0
    for turn in range(len(shop.pool_of)):
        machine = (job + turn) % len(shop.pool_of)
        pool = shop.pool_of[machine]
        if shop.durations[job, pool] == 0:
            continue
        follower, leader = _END, chains.last[machine]
        while spent < _STEPS:
            free = 0 if leader == _END else plan.start[leader] + shop.durations[leader, pool]
            start = earliest_start(shop, job, machine, free)
            spent += 1
            if start != NEVER:
                cost = cost_at(shop, job, pool, start)
                end = start + shop.durations[job, pool]
                extra, delayed = _cost_of_delay(shop, plan, chains, follower, end, least - cost)
                spent += delayed
                if cost + extra < least or (cost + extra == least and delayed < fewest):
                    least, fewest, best_machine, best_follower = cost + extra, delayed, machine, follower
            if leader == _END:
                break
            follower, leader = leader, chains.before[leader]
        if spent > steps and best_machine != UNPLANNED:
            break
    return best_machine, best_follower, spent


@inner
def _cost_of_delay(shop: Shop, plan: Plan, chains: _Chains, job: int, free: int, limit: float) -> tuple[float, int]:
    """Give the cost of making `job` and its followers wait until `free`, and their number. Stop above `limit`."""
    extra, delayed = 0.0, 0
    while job != _END and plan.start[job] < free and extra <= limit:
        pool = shop.pool_of[plan.machine[job]]
        start = earliest_start(shop, job, plan.machine[job], free)
        if start == NEVER:
            return np.inf, delayed
        extra += cost_at(shop, job, pool, start) - cost_at(shop, job, pool, plan.start[job])
        job, free, delayed = chains.after[job], start + shop.durations[job, pool], delayed + 1
    return extra, delayed


@inner
def _push(shop: Shop, plan: Plan, chains: _Chains, job: int) -> None:
    machine, leader = plan.machine[job], chains.before[job]
    pool = shop.pool_of[machine]
    free = 0 if leader == _END else plan.start[leader] + shop.durations[leader, pool]
    plan.start[job] = -1
    while job != _END and plan.start[job] < free:
        plan.start[job] = earliest_start(shop, job, machine, free)
        job, free = chains.after[job], plan.start[job] + shop.durations[job, pool]
