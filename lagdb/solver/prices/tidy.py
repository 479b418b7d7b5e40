"""Makes prices fit to read without lowering their bound: zero in idle time, and modest in closed time."""

from collections.abc import Callable, Iterator

import numpy as np

from lagdb.solver.jit import lean_kernel
from lagdb.solver.model import Floats, Plan, Problem
from lagdb.solver.plans import place
from lagdb.solver.prices.evaluator import Evaluator, Priced
from lagdb.solver.prices.grid import Grid, capacity_of
from lagdb.solver.prices.layout import stretch_of, tardiness_cost
from lagdb.solver.prices.relaxation import Relaxation

ROUNDS = 40


def without_noise(
    evaluator: Evaluator, best: Priced, load: Floats, unit: float, allowance: float, must_stop: Callable[[], bool]
) -> Priced:
    """Return the plainest prices that lose at most `allowance`, given the work that the plan puts in each block."""
    for prices in _plainer_prices(best, load, unit):
        if np.array_equal(prices, best.prices):
            continue
        value = evaluator.value_of(prices, must_stop)
        if value is not None and value >= best.value - allowance:
            return Priced(best.grid, prices, value)
    return best


def _plainer_prices(best: Priced, load: Floats, unit: float) -> Iterator[Floats]:
    is_idle = load < best.grid.capacity
    highest = best.prices[best.grid.capacity > 0].max(initial=0.0)
    if unit and highest < 1e4 * unit:
        yield np.round(best.prices / unit) * unit
    for share in (1.0, 1e-2, 1e-4):
        yield np.where(is_idle & (best.prices <= share * highest), 0.0, best.prices)


def plan_load(problem: Problem, plan: Plan, grid: Grid) -> Floats:
    """The positions of work that a plan puts in each block."""
    placed, load = place(problem, plan), np.zeros(len(grid.edges))
    spans = np.column_stack((plan.start, plan.start + placed.duration))
    for pool, (first, last) in enumerate(zip(grid.first_edge, grid.first_edge[1:], strict=False)):
        load[first : last - 1] = np.diff(capacity_of([spans[placed.pool == pool]]).before(grid.edges[first:last]))
    return load


def with_modest_closed_prices(evaluator: Evaluator, best: Priced, must_stop: Callable[[], bool]) -> Priced:
    """Price blocks without capacity at what jobs would pay for them, and only then more, until none is tempted.

    Any higher price gives the same bound, so the climb leaves them wherever it last frightened a job away.
    """
    relaxation, closed = evaluator.relaxation, best.grid.closed
    if not best.prices[closed].any() or evaluator.value_of(best.prices, must_stop) is None:
        return best
    values, prices = relaxation.choices["value"].copy(), np.where(closed, 0.0, best.prices)
    _bid_for_closed_blocks(relaxation, values, prices)
    for number in range(ROUNDS):
        prices = np.minimum(prices, best.prices)
        value = evaluator.value_of(prices, must_stop)
        if value is None:
            break
        if value >= best.value - 1e-10 * abs(best.value):
            return Priced(best.grid, prices, value)
        _outbid(relaxation, values, prices)
        if number >= ROUNDS // 2:
            prices[closed] += (best.prices - prices)[closed] * 2.0 ** (number + 2 - ROUNDS)
    return best


@lean_kernel
def _bid_for_closed_blocks(relaxation: Relaxation, values: Floats, prices: Floats) -> None:
    """A job bids, per position, what it would save by being the first to run in a block."""
    shop, grid = relaxation.shop, relaxation.grid
    for row in range(len(shop.options)):
        option = shop.options[row]
        stretches = shop.stretches[shop.first_stretch[option.pool] : shop.first_stretch[option.pool + 1]]
        # In a large shop a sample of the bids is enough: the jobs left out get their say when they are tempted.
        if row % (1 + len(shop.options) * len(prices) // 20_000_000):
            continue
        for k in range(grid.first_edge[option.pool], grid.first_edge[option.pool + 1]):
            if grid.sizes[k] and not grid.capacity[k] and grid.edges[k + 1] > option.release:
                end = max(grid.edges[k] + 1, option.release + option.duration)
                finish = float(end + stretches[stretch_of(stretches, end)].shift)
                saving = values[option.job] - tardiness_cost(shop.jobs[option.job], finish, shop.squared)
                prices[k] = max(prices[k], saving / option.duration)


@lean_kernel
def _outbid(relaxation: Relaxation, values: Floats, prices: Floats) -> None:
    """Raise the closed blocks under each job that found a better value there, by just what it gained."""
    grid, offered = relaxation.grid, relaxation.tariff.prices
    for job in range(len(values)):
        choice, overlap = relaxation.choices[job], 0
        if choice.value >= values[job]:
            continue
        last = choice.tail + (choice.end > grid.edges[choice.tail])
        for k in range(choice.head, last):
            if grid.sizes[k] and not grid.capacity[k]:
                overlap += min(grid.edges[k + 1], choice.end) - max(grid.edges[k], choice.start)
        for k in range(choice.head, last):
            if grid.sizes[k] and not grid.capacity[k]:
                prices[k] = max(prices[k], offered[k] + (values[job] - choice.value) / overlap)
