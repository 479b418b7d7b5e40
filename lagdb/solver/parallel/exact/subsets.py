"""Solves a shop of a dozen or so jobs exactly, by dynamic programming over sets of jobs (Held and Karp, 1962).

For each machine and set, it keeps the orders that no other with the same setting beats in both end and cost.
It then shares the jobs out among the machines. The length of the horizon and of the jobs plays no part.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from lagdb.solver.core.changeovers import PASSED, Setups, times_between
from lagdb.solver.core.jit import inlined, inner, kernel, pruned
from lagdb.solver.core.shop import Records, Shop, machine_kinds, window_owners
from lagdb.solver.core.timing import NEVER, cost_at, take_up
from lagdb.solver.model import NO_FAMILY, Floats, Ints, Plan
from lagdb.solver.parallel.parameters import EXACT

ORDERS_PER_SET = 16
"""Room for so many orders a set on average. If there are more, the program gives up."""

ORDER = np.dtype([("cost", "f8"), ("end", "i4"), ("start", "i4"), ("job", "i4"), ("before", "i4"), ("setting", "i8")])
"""An order of a set of jobs on one machine: its last job, and the order of the others."""


class SubsetTable(NamedTuple):
    """One machine's orders. Those of set s, a bit mask, are rows first[s] to first[s + 1]."""

    orders: Records
    first: Ints
    costs: Floats
    """The least cost of each set."""


def best_plan(shop: Shop, ceiling: float, must_stop: Callable[[], bool]) -> tuple[Plan, float] | None:
    """Return an optimal plan and its cost, which must be at most `ceiling`; or None if it takes too long.

    With fixed jobs that need changeovers, the cost may be only a lower bound.
    """
    jobs = len(shop.jobs)
    if jobs > EXACT.subset_jobs:
        return None
    shop = _with_fair_room(shop, shop.setups) if shop.setups else shop
    kinds = [kind[:jobs] for kind in machine_kinds(shop)]
    machines = sum(map(len, kinds))
    if max(machines - 1, 0) * 3**jobs + len(kinds) * (2**jobs * jobs * 40 + 1e5) > EXACT.subset_steps:
        return None
    costs, shares = np.append(0.0, np.full(2**jobs - 1, np.inf)), []
    for kind in kinds:
        table = _tabulate(shop, kind[0], ceiling)
        for machine in kind:
            if table is None or must_stop():
                return None
            share = np.zeros(2**jobs, np.int64)
            _add_machine(costs, table.costs, share, ceiling)
            shares.append((machine, table, share))
    return (_read_plan(shares, jobs), float(costs[-1])) if costs[-1] <= ceiling else None


def _with_fair_room(shop: Shop, setups: Setups) -> Shop:
    """Drop the rule that each job leaves room for the next fixed one, wherever it could rule out a feasible plan.

    Only the last job before it must. The others then do too, unless a third family is a short cut, or downtime is near.
    """
    around, pools = setups.surroundings.copy(), shop.machines["pool"][window_owners(shop)]
    for window in np.flatnonzero(around["next_family"] != NO_FAMILY):
        setting, family, start, room, _ = around[window].tolist()
        families = np.append(setups.families[setups.families != NO_FAMILY], (setting % PASSED, family))
        times = times_between(setups, pools[window], families)
        has_short_cut = (times[:, :-2] + times[:-2, -1] < times[:, -1:]).any()
        if has_short_cut or (times[:, -1].max() > room and shop.windows[window, 0] < start - room):
            around["next_family"][window] = NO_FAMILY
    return shop._replace(setups=setups._replace(surroundings=around))


def _tabulate(shop: Shop, machine: int, ceiling: float) -> SubsetTable | None:
    sets = 2 ** len(shop.jobs)
    table = SubsetTable(np.zeros(sets * ORDERS_PER_SET + 50_000, ORDER), np.zeros(sets + 1, np.int64), np.zeros(sets))
    return (
        table._replace(orders=table.orders[: table.first[-1]].copy()) if _fill(shop, machine, table, ceiling) else None
    )


def _read_plan(shares: list[tuple[int, SubsetTable, Ints]], jobs: int) -> Plan:
    plan, left = Plan(np.zeros(jobs, np.int64), np.zeros(jobs, np.int64)), 2**jobs - 1
    for machine, table, share in reversed(shares):
        taken = int(share[left])
        left -= taken
        row = table.first[taken] + np.argmin(table.orders["cost"][table.first[taken] : table.first[taken + 1]])
        while row:
            order = table.orders[row]
            plan.machine[order["job"]], plan.start[order["job"]], row = machine, order["start"], order["before"]
    return plan


@kernel
def _fill(shop: Shop, number: int, table: SubsetTable, ceiling: float) -> bool:
    """List the orders of every set, smaller sets first. Say whether there was room."""
    machine, count = shop.machines[number], 1
    table.first[1] = 1
    for subset in range(1, len(table.costs)):
        table.costs[subset] = np.inf
        for job in range(len(shop.jobs)):
            others = subset & ~(1 << job)
            if others == subset or shop.options[job, machine.pool].duration == 0:
                continue
            for before in range(table.first[others], table.first[others + 1]):
                free: int = table.orders[before].end
                while free < NEVER:
                    if count == len(table.orders):
                        return False
                    count = _extend(shop, machine, table, (subset, job, before, count), free, ceiling)
                    free = _after_next_fixed(shop.setups, shop, machine, free)
        table.first[subset + 1] = count
    return True


@inlined
def _extend(
    shop: Shop, machine: Any, table: SubsetTable, rows: tuple[int, int, int, int], free: int, ceiling: float
) -> int:
    """Append a job to the order in row `before`, as an order of `subset` in row `count`. Return the next free row."""
    subset, job, before, count = rows
    option, order = shop.options[job, machine.pool], table.orders[count]
    end, order.setting, _ = take_up(shop, machine, job, option, free, table.orders[before].setting)
    order.cost = table.orders[before].cost + cost_at(shop, job, machine.pool, option, end)
    if order.cost > ceiling:
        return count
    order.start, order.end, order.job, order.before = end - option.duration, end, job, before
    table.costs[subset] = min(table.costs[subset], order.cost)
    return _keep_undominated(table.orders, table.first[subset], count)


@pruned
def _after_next_fixed(setups: Setups | None, shop: Shop, machine: Any, free: int) -> int:
    """Find the next window that follows a fixed job. Waiting for it can pay, by leaving the machine set otherwise."""
    if setups is None:
        return NEVER
    for row in range(machine.first_window + 1, machine.last_window):
        if shop.windows[row, 0] > free and setups.surroundings[row].setting != setups.surroundings[row - 1].setting:
            return int(shop.windows[row, 0])
    return NEVER


@inner
def _keep_undominated(orders: Records, first: int, newest: int) -> int:
    """Merge row `newest` into the rows from `first` up to it, and return the next free row."""
    end, cost, setting = orders[newest].end, orders[newest].cost, orders[newest].setting
    for row in range(first, newest):
        if orders[row].end <= end and orders[row].cost <= cost and orders[row].setting == setting:
            return newest
    count = first
    for row in range(first, newest + 1):
        if row == newest or orders[row].end < end or orders[row].cost < cost or orders[row].setting != setting:
            orders[count] = orders[row]
            count += 1
    return count


@kernel
def _add_machine(costs: Floats, alone: Floats, share: Ints, ceiling: float) -> None:
    """Update each set's least cost for one more machine, and note the part that it takes."""
    for subset in range(len(costs) - 1, 0, -1):
        best, part = costs[subset], subset
        while part:
            cost = costs[np.uint64(subset - part)] + alone[np.uint64(part)]
            if cost < best:
                best, share[subset] = cost, part
            part = (part - 1) & subset
        costs[subset] = best if best <= ceiling else np.inf
