"""The paper's algorithm alone: subgradient steps (III-C) and a list heuristic (III-D, Appendix A)."""

from typing import Any, NamedTuple

import numpy as np

from lagdb.solver.jit import lean_kernel
from lagdb.solver.model import Floats, Ints, Plan, PriceCurve, Problem
from lagdb.solver.plans import first_machines, plan_cost
from lagdb.solver.prices.dual import Dual, wishes_of
from lagdb.solver.prices.evaluator import Priced
from lagdb.solver.prices.grid import prices_on
from lagdb.solver.prices.layout import Records, Shop, stretch_of, tardiness_cost

PATIENCE = 30
"""Iterations without a better bound after which the step factor (the paper's lambda) is halved."""

SMALLEST_FACTOR = 1e-5
LIST_EVERY = 10

MOST_RIVALS = 256
"""How many of the jobs that compete for a machine are compared, which keeps long lists from taking n² steps."""


def solve_classic(dual: Dual, plan: Plan, curves: tuple[PriceCurve, ...] | None) -> Plan:
    """Return the cheapest of `plan` and the heuristic's plans."""
    run, grid = dual.run, dual.grid
    if run.settings.mode == "repair":
        return plan if dual.wishes is None else _better(dual, plan, dual.wishes)
    prices = prices_on(grid, dual.curves) if curves else np.zeros(len(grid.edges))
    factor, failures, best = 2.0, 0, -np.inf
    while run.iterations_left > 0 and factor > SMALLEST_FACTOR and not _is_done(dual):
        value = dual.evaluator.value_of(prices, run.must_stop)
        if value is None:
            break
        if value > dual.best.value:
            dual.accept(Priced(grid, prices, value))
        if value > best or run.iterations % LIST_EVERY == 0:
            plan = _better(dual, plan, wishes_of(dual.problem, dual.evaluator.relaxation.choices))
        run.iterations += 1
        best, failures = (value, 0) if value > best else (best, failures + 1)
        if failures == PATIENCE:
            factor, failures = factor / 2, 0
        prices = _step(prices, dual.evaluator.relaxation.excess, grid.sizes, factor * (run.cost - value))
    return plan


def _is_done(dual: Dual) -> bool:
    return dual.is_converged if dual.run.is_proven else dual.run.is_good_enough


def _step(prices: Floats, excess: Floats, sizes: Floats, gain: float) -> Floats:
    """Equations 11 and 12, projected onto prices >= 0. A block's positions share its excess equally."""
    direction = np.where((prices > 0) | (excess > 0), excess / np.maximum(sizes, 1.0), 0.0)
    norm = float(np.sum(direction * excess))
    return np.maximum(prices + gain / norm * direction, 0.0) if norm else prices


def _better(dual: Dual, plan: Plan, wishes: Records) -> Plan:
    listed = list_plan(dual, wishes)
    if listed is None or (cost := plan_cost(dual.problem, listed)) > dual.run.cost:
        return plan
    dual.run.note_cost(cost)
    return listed


class _Floor(NamedTuple):
    """The machines, and the position from which each is free."""

    durations: Ints
    releases: Ints
    first_machine: Ints
    first_window: Ints
    windows: Ints
    free: Ints


def list_plan(dual: Dual, wishes: Records) -> Plan | None:
    """Schedule the jobs in order of their dual starts. Return None if one does not fit, or time runs out."""
    floor, jobs = _empty_floor(dual.problem), len(wishes)
    order = np.lexsort((-dual.problem.weights, wishes["start"]))
    plan = Plan(np.zeros(jobs, np.int64), np.zeros(jobs, np.int64))
    piece = 1 + 5_000_000 // (len(floor.free) + MOST_RIVALS)
    for first in range(0, jobs, piece):
        if dual.run.must_stop() or not _schedule(dual.shop, floor, wishes, order[first:], piece, plan):
            return None
    return plan


def _empty_floor(problem: Problem) -> _Floor:
    machines = [windows for pool in problem.pools for windows in pool.machines]
    releases = np.column_stack([pool.position(problem.releases) for pool in problem.pools])
    first_window, free = np.cumsum([0, *map(len, machines)]), np.zeros(len(machines), np.int64)
    return _Floor(problem.durations, releases, first_machines(problem), first_window, np.concatenate(machines), free)


@lean_kernel
def _schedule(shop: Shop, floor: _Floor, wishes: Records, order: Ints, count: int, plan: Plan) -> bool:
    """Place the first `count` jobs of the list, each in the pool it chose if it fits there."""
    for place in range(min(count, len(order))):
        pool = wishes[order[place]].pool
        machine, start = _first_machine(floor, order[place], pool)
        if machine >= 0:
            _promote_most_urgent(shop, floor, wishes, order[place:], pool, start)
            machine, start = _first_machine(floor, order[place], pool)
        job = order[place]
        for other in range(floor.durations.shape[1]):
            if machine < 0:
                pool = other
                machine, start = _first_machine(floor, job, pool)
        if machine < 0:
            return False
        plan.machine[job], plan.start[job], floor.free[machine] = machine, start, start + floor.durations[job, pool]
    return True


@lean_kernel
def _promote_most_urgent(shop: Shop, floor: _Floor, wishes: Records, order: Ints, pool: int, start: int) -> None:
    """Of the jobs that wish to have started by now, move to the front the one that a slot's delay costs most."""
    stretches = shop.stretches[shop.first_stretch[pool] : shop.first_stretch[pool + 1]]
    now = start + stretches[stretch_of(stretches, start + 1)].shift
    chosen, highest = 0, 0.0
    for place in range(min(len(order), MOST_RIVALS)):
        job = order[place]
        if wishes[job].start > now:
            break
        if wishes[job].pool == pool:
            loss = _cost_of_delay(shop.jobs[job], stretches, start + floor.durations[job, pool], shop.squared)
            chosen, highest = (place, loss) if loss > highest else (chosen, highest)
    for place in range(chosen, 0, -1):
        order[place], order[place - 1] = order[place - 1], order[place]


@lean_kernel
def _cost_of_delay(job: Any, stretches: Records, end: int, squared: bool) -> float:
    finish = float(end + stretches[stretch_of(stretches, end)].shift)
    return tardiness_cost(job, finish + 1.0, squared) - tardiness_cost(job, finish, squared)


@lean_kernel
def _first_machine(floor: _Floor, job: int, pool: int) -> tuple[int, int]:
    """Find the machine that can first hold the whole job in one window (V-B), or -1."""
    duration, best, earliest = floor.durations[job, pool], -1, np.int64(2**62)
    for machine in range(floor.first_machine[pool], floor.first_machine[pool + 1] if duration else 0):
        ready = max(floor.free[machine], floor.releases[job, pool])
        for window in range(floor.first_window[machine], floor.first_window[machine + 1]):
            start = max(ready, floor.windows[window, 0])
            if start >= earliest:
                break
            if start + duration <= floor.windows[window, 1]:
                best, earliest = machine, start
    return best, int(earliest)
