"""A problem as flat arrays, and what every part of the search asks of it: when a job fits and what it costs."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from lagdb.solver.model import UNPLANNED, Floats, Ints, Plan, Pool, Problem
from lagdb.solver.search.bare import bare, inlined, inner

NEVER = 2**40
"""The start of a job that does not fit."""

NOISE = 1e-12
"""Costs that differ by less than this share are equal."""


class Shop(NamedTuple):
    """A `Problem` that kernels can read. A `first_*` array says where each owner's rows begin, then where they end."""

    durations: Ints
    weights: Floats
    dues: Floats
    releases: Ints
    squared: bool
    pool_of: Ints
    first_window: Ints
    windows: Ints
    """Rows of first position and last + 1, by machine."""
    first_stretch: Ints
    stretches: Ints
    """Rows of first clock slot, last + 1, and first position, by pool."""


def flatten(problem: Problem) -> Shop:
    """Lay a problem out for the kernels."""
    pools = problem.pools
    windows = [np.minimum(rows, pool.opened[-1]).reshape(-1, 2) for pool in pools for rows in pool.machines]
    windows = [rows[rows[:, 0] < rows[:, 1]] for rows in windows]
    stretches = [np.column_stack((pool.open.reshape(-1, 2), pool.opened[:-1])) for pool in pools]
    return Shop(
        durations=as_ints(problem.durations),
        weights=np.require(problem.weights, np.float64, ("C", "W")),
        dues=np.require(problem.dues, np.float64, ("C", "W")),
        releases=as_ints(problem.releases),
        squared=bool(problem.squared),
        pool_of=as_ints(np.repeat(np.arange(len(pools)), [len(pool.machines) for pool in pools])),
        first_window=_offsets(windows),
        windows=as_ints(np.concatenate([np.empty((0, 2)), *windows])),
        first_stretch=_offsets(stretches),
        stretches=as_ints(np.concatenate([np.empty((0, 3)), *stretches])),
    )


def as_ints(values: ArrayLike) -> Ints:
    """Give an array the one layout that the kernels are compiled for."""
    return np.require(values, np.int64, ("C", "W"))


def _offsets(tables: list[Ints]) -> Ints:
    return np.cumsum([0, *map(len, tables)], dtype=np.int64)


def finish_table(pool: Pool, length: int) -> Floats:
    """Give the clock finish of a job that ends at each of a pool's first positions."""
    return (pool.slot(np.maximum(np.arange(length) - 1, 0)) + 1).astype(float) if len(pool.open) else np.zeros(length)


def empty_plan(jobs: int) -> Plan:
    """Make a plan that leaves every job out."""
    return Plan(np.full(jobs, UNPLANNED, np.int64), np.zeros(jobs, np.int64))


def copy_plan(plan: Plan) -> Plan:
    """Copy a plan into arrays that kernels may change."""
    return Plan(np.array(plan.machine, np.int64), np.array(plan.start, np.int64))


def running_order(plan: Plan) -> Ints:
    """List the planned jobs by machine, then by start."""
    order = np.argsort(plan.machine * NEVER + plan.start)
    return order[np.count_nonzero(plan.machine == UNPLANNED) :]


def settled(shop: Shop, plan: Plan, not_before: Ints | None = None) -> Plan:
    """Keep each machine's order and start each job as early as it can. Jobs that no longer fit are left out."""
    result = copy_plan(plan)
    _settle(shop, result, running_order(result), np.zeros_like(result.start) if not_before is None else not_before)
    return result


def job_costs(shop: Shop, plan: Plan) -> Floats:
    """Work out what each job costs; one that is left out costs nothing."""
    costs = np.zeros(len(plan.start))
    _fill_costs(shop, plan, costs)
    return costs


def plan_cost(shop: Shop, plan: Plan) -> float:
    """Add up the cost of the planned jobs."""
    return float(job_costs(shop, plan).sum())


def no_dearer(cost: float, other: float) -> bool:
    """Compare two costs, forgiving rounding."""
    return cost <= other * (1 + NOISE)


@bare
def _settle(shop: Shop, plan: Plan, order: Ints, not_before: Ints) -> None:
    machine, free = UNPLANNED, 0
    for job in order:
        if plan.machine[job] != machine:
            machine, free = plan.machine[job], 0
        start = earliest_start(shop, job, machine, max(free, not_before[job]))
        if start == NEVER:
            plan.machine[job], plan.start[job] = UNPLANNED, 0
        else:
            plan.start[job] = start
            free = start + shop.durations[job, shop.pool_of[machine]]


@bare
def _fill_costs(shop: Shop, plan: Plan, costs: Floats) -> None:
    for job in range(len(costs)):
        if plan.machine[job] != UNPLANNED:
            costs[job] = cost_at(shop, job, shop.pool_of[plan.machine[job]], plan.start[job])


@inlined
def last_row_at_most(table: Ints, column: int, low: int, high: int, value: int) -> int:
    """Find the last of the sorted rows [low, high) whose entry is at most `value`, or else the first."""
    while high - low > 1:
        middle = (low + high) >> 1
        if table[middle, column] <= value:
            low = middle
        else:
            high = middle
    return low


@bare
def position_at(shop: Shop, pool: int, slot: int) -> int:
    """Give a pool's first position at or after a clock slot."""
    low, high = shop.first_stretch[pool], shop.first_stretch[pool + 1]
    if low == high:
        return 0
    row = last_row_at_most(shop.stretches, 0, low, high, slot)
    opens, closes = shop.stretches[row, 0], shop.stretches[row, 1]
    position: int = shop.stretches[row, 2] + min(max(slot, opens), closes) - opens
    return position


@bare
def finish_at(shop: Shop, pool: int, end: int) -> int:
    """Give the clock finish of a job whose last position is `end` - 1."""
    row = last_row_at_most(shop.stretches, 2, shop.first_stretch[pool], shop.first_stretch[pool + 1], end - 1)
    finish: int = shop.stretches[row, 0] + end - shop.stretches[row, 2]
    return finish


@inner
def cost_at(shop: Shop, job: int, pool: int, start: int) -> float:
    """Give a job's cost if it starts at a position."""
    late = max(finish_at(shop, pool, start + shop.durations[job, pool]) - shop.dues[job], 0.0)
    cost: float = shop.weights[job] * (late * late if shop.squared else late)
    return cost


@inner
def earliest_start(shop: Shop, job: int, machine: int, free: int) -> int:
    """Give a job's first start from position `free` on, by its release and the machine's windows, or `NEVER`."""
    pool = shop.pool_of[machine]
    duration = shop.durations[job, pool]
    if duration == 0:
        return NEVER
    free = max(free, position_at(shop, pool, shop.releases[job]))
    low, high = shop.first_window[machine], shop.first_window[machine + 1]
    for row in range(last_row_at_most(shop.windows, 0, low, high, free), high):
        start: int = max(free, shop.windows[row, 0])
        if start + duration <= shop.windows[row, 1]:
            return start
    return NEVER


@inner
def alike_from(shop: Shop, machine: int, other: int) -> int:
    """Give the position from which two machines can swap all their remaining work, or `NEVER`."""
    if shop.pool_of[machine] != shop.pool_of[other]:
        return NEVER
    since = NEVER
    row, other_row = shop.first_window[machine + 1] - 1, shop.first_window[other + 1] - 1
    while row >= shop.first_window[machine] and other_row >= shop.first_window[other]:
        if shop.windows[row, 1] != shop.windows[other_row, 1]:
            break
        since = max(shop.windows[row, 0], shop.windows[other_row, 0])
        if shop.windows[row, 0] != shop.windows[other_row, 0]:
            break
        row, other_row = row - 1, other_row - 1
    return since
