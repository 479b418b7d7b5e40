"""The one definition of when a job ends on a machine, and of what it then costs (the paper's equation 1).

A job's *end* is the position after its last. Its *finish* is the clock slot after its last.
"""

from typing import Any, NamedTuple

import numpy as np

from lagdb.solver.core.changeovers import PASSED, Setups
from lagdb.solver.core.jit import inlined, inner, kernel, pruned
from lagdb.solver.core.shop import Shop, without_setups
from lagdb.solver.model import NO_FAMILY, UNPLANNED, Floats, Ints, Plan

NEVER = 2**40
"""The end of a job that does not fit."""


@inlined
def take_up(shop: Shop, machine: Any, job: int, option: Any, free: int, setting: int) -> tuple[int, int, int]:
    """Let a machine take up a job at position `free`. Give the job's end, the new setting, and the changeover.

    A machine that has run nothing yet has setting 0.
    """
    return _take_up(shop.setups, shop, machine, job, option, free, setting)


@pruned
def _take_up(
    setups: Setups | None, shop: Shop, machine: Any, job: int, option: Any, free: int, setting: int
) -> tuple[int, int, int]:
    if setups is None:
        return earliest_end(shop, machine, option, free), 0, 0
    family = setups.families[np.uint64(job)]
    first = machine.last_window - 1 if free >= machine.opens else window_at(shop.windows, machine, free)
    for row in range(max(first, machine.first_window), machine.last_window):
        around = setups.surroundings[np.uint64(row)]
        setting = around.setting if around.setting ^ setting >= PASSED else setting
        changeover = changeover_time(setups, machine.pool, setting, family)
        end = max(max(free, shop.windows[np.uint64(row), 0]) + changeover, option.release) + option.duration
        after = setting if family == NO_FAMILY else setting & -PASSED | family
        if end <= last_end(setups, shop, machine, row, after):
            return end, after, changeover
    return NEVER, setting, 0


@pruned
def last_end(setups: Setups | None, shop: Shop, machine: Any, window: int, setting: int) -> int:
    """Give the last end in a window for a job that leaves a setting. It must leave room for the next fixed job."""
    closes = int(shop.windows[np.uint64(window), 1])
    if setups is None:
        return closes
    around = setups.surroundings[np.uint64(window)]
    if around.next_family == NO_FAMILY:
        return closes
    changeover = changeover_time(setups, machine.pool, setting, around.next_family)
    changeover += around.next_pause * (changeover > 0)
    return min(closes, int(around.next_start) - changeover) if changeover <= around.next_room else 0


@pruned
def changeover_time(setups: Setups | None, pool: int, setting: int, family: int) -> int:
    if setups is None:
        return 0
    table, before = setups.tables[np.uint64(pool)], setting & (PASSED - 1)
    rest = table.rows - 1
    if family == NO_FAMILY or (family >= rest and family == before):
        return 0
    return int(setups.times[np.uint64(table.first + min(before, rest) * table.rows + min(family, rest))])


@pruned
def family_of(setups: Setups | None, job: int) -> int:
    if setups is None:
        return NO_FAMILY
    return int(setups.families[np.uint64(job)])


@inlined
def is_given(setups: Setups | None) -> bool:
    """In a kernel this is a constant, so a shop without changeovers pays nothing for the code that it guards."""
    return setups is not None


@inlined
def earliest_end(shop: Shop, machine: Any, option: Any, free: int) -> int:
    """Give the end of a job that needs no changeover: it waits only for its release and for a window."""
    start: int = max(free, option.release)
    if start < machine.opens:
        start = _first_fit(shop.windows, machine, start, option.duration)
    end: int = start + option.duration
    return end if end <= machine.closes else NEVER


@inner
def _first_fit(windows: Ints, machine: Any, start: int, duration: int) -> int:
    row = window_at(windows, machine, start)
    while row < machine.last_window - 1 and max(start, windows[row, 0]) + duration > windows[row, 1]:
        row += 1
    return int(max(start, windows[row, 0]))


@inlined
def window_at(windows: Ints, machine: Any, position: int) -> int:
    """Find a machine's last window that opens by a position, or else its first."""
    row, count = machine.first_window, machine.last_window - machine.first_window
    while count > 1:
        half = count >> 1
        row += half if windows[np.uint64(row + half), 0] <= position else 0
        count -= half
    return int(row)


@inlined
def stretch_at(shop: Shop, number: int, end: int) -> int:
    """Find the stretch in which a job ends. Most calendars are regular, so the search gallops from a close guess."""
    pool, stretches, step = shop.pools[np.uint64(number)], shop.stretches, 1
    last = pool.last_stretch - 1
    row = min(pool.first_stretch + int(end * pool.density), last)
    while row > pool.first_stretch and stretches[np.uint64(row - 1)].end >= end:
        row, step = max(row - step, pool.first_stretch), 2 * step
    while row < last and stretches[np.uint64(row)].end < end:
        if row + step < last and stretches[np.uint64(row + step)].end < end:
            row, step = row + step + 1, 2 * step
        else:
            row, step = row + 1, max(step >> 2, 1)
    return int(row)


@inlined
def finish_time(shop: Shop, pool: int, end: int) -> int:
    return int(end + shop.stretches[np.uint64(stretch_at(shop, pool, end))].shift)


@inner
def position_at(shop: Shop, pool: int, slot: int) -> int:
    """Give a pool's first position at or after a clock slot."""
    first, last = shop.pools[pool].first_stretch, shop.pools[pool].last_stretch
    low, high = first, last
    while low < high:
        middle = (low + high) >> 1
        low, high = (
            (middle + 1, high) if shop.stretches[middle].end + shop.stretches[middle].shift <= slot else (low, middle)
        )
    opens = shop.stretches[low - 1].end if low > first else 0
    return int(max(slot - shop.stretches[low].shift, opens) if low < last else opens)


@inlined
def tardiness_cost(job: Any, finish: float) -> float:
    tardiness = max(finish - job.due, 0.0)
    return float(tardiness * (job.slope + job.curvature * tardiness))


@inlined
def cost_slope(job: Any, cost: float) -> float:
    """Give what one more slot adds, at the margin, for a job that is just due or already costs so much."""
    return float(np.sqrt(job.slope * job.slope + 4 * job.curvature * cost) if job.curvature else job.slope)


@inlined
def cost_at(shop: Shop, job: int, pool: int, option: Any, end: int) -> float:
    """Give the cost of a job that ends at a position of a pool, where `option` describes it."""
    if end <= option.deadline:
        return 0.0
    return tardiness_cost(shop.jobs[np.uint64(job)], float(finish_time(shop, pool, end))) if end < NEVER else np.inf


class Timing(NamedTuple):
    """Some jobs' pools and ends, their finishes and their costs."""

    pools: Ints
    ends: Ints
    finishes: Ints
    costs: Floats


def timing_at(shop: Shop, jobs: Ints, pools: Ints | int, ends: Ints) -> Timing:
    """Work out finishes and costs for many pairs of job and end at once."""
    pools, ends = np.full(len(jobs), pools, np.int64), np.array(ends, np.int64)
    timing = Timing(pools, ends, np.empty(len(jobs), np.int64), np.empty(len(jobs)))
    _fill_timing(without_setups(shop), np.array(jobs, np.int64), timing)
    return timing


def positions_at(shop: Shop, pool: int, slots: Ints) -> Ints:
    positions = np.array(slots, np.int64)
    _fill_positions(without_setups(shop), int(pool), positions)
    return positions


def timing_of(shop: Shop, plan: Plan) -> Timing:
    """Time every job of a complete plan."""
    jobs, pools = np.arange(len(plan.start)), shop.machines["pool"][plan.machine]
    return timing_at(shop, jobs, pools, plan.start + shop.options["duration"][jobs, pools])


def plan_cost(shop: Shop, plan: Plan) -> float:
    """Give the avoidable cost of a plan, which is infinite if it leaves a job out."""
    return np.inf if (plan.machine == UNPLANNED).any() else float(timing_of(shop, plan).costs.sum())


def last_finish(shop: Shop, timing: Timing) -> int:
    """Give the clock slot by which every job that could ever be late is done."""
    return int(timing.finishes[np.isfinite(shop.jobs["due"])].max(initial=0))


def empty_plan(jobs: int) -> Plan:
    return Plan(np.full(jobs, UNPLANNED, np.int64), np.zeros(jobs, np.int64))


def plan_of_jobs(plan: Plan, jobs: Ints) -> Plan:
    return Plan(plan.machine[jobs], plan.start[jobs], plan.resources)


def copy_plan(plan: Plan) -> Plan:
    return Plan(np.array(plan.machine, np.int64), np.array(plan.start, np.int64))


def running_order(plan: Plan) -> Ints:
    """List the jobs that have a machine, by machine, then by start."""
    order = np.argsort(plan.machine * 2 * NEVER + np.clip(plan.start, -NEVER, NEVER - 1), kind="stable")
    return order[np.count_nonzero(plan.machine < 0) :]


def left_shifted(shop: Shop, plan: Plan) -> Plan:
    """Keep each machine's order and start each job as early as it can: a semi-active schedule.

    The starts of `plan` only give the order. Jobs that cannot run on their machine are left out.
    """
    result = copy_plan(plan)
    _left_shift(shop, result, running_order(result), np.zeros(len(result.start), np.int64))
    return result


def changeovers_of(shop: Shop, plan: Plan) -> Ints:
    """Give the length of each job's changeover in a left-shifted plan."""
    changeovers = np.zeros(len(plan.start), np.int64)
    if shop.setups:
        _left_shift(shop, copy_plan(plan), running_order(plan), changeovers)
    return changeovers


@kernel
def _left_shift(shop: Shop, plan: Plan, order: Ints, changeovers: Ints) -> None:
    number, free, setting = UNPLANNED, 0, 0
    for job in order:
        if plan.machine[job] != number:
            number, free, setting = plan.machine[job], 0, 0
        option = shop.options[job, shop.machines[number].pool]
        end, after, changeovers[job] = take_up(shop, shop.machines[number], job, option, free, setting)
        if option.duration and end < NEVER:
            plan.start[job], free, setting = end - option.duration, end, after
        else:
            plan.machine[job], plan.start[job] = UNPLANNED, 0


@kernel
def _fill_timing(shop: Shop, jobs: Ints, timing: Timing) -> None:
    for row in range(len(jobs)):
        finish = timing.finishes[row] = finish_time(shop, timing.pools[row], timing.ends[row])
        timing.costs[row] = tardiness_cost(shop.jobs[jobs[row]], float(finish))


@kernel
def _fill_positions(shop: Shop, pool: int, times: Ints) -> None:
    for row in range(len(times)):
        times[row] = position_at(shop, pool, times[row])
