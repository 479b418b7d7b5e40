"""Makes the final prices fit to read: zero in idle time, and modest in closed time.

The result may have a dual value lower by a stated allowance. The lower bound keeps the higher value.
"""

from collections.abc import Callable, Iterator

import numpy as np

from lagdb.solver.core.capacity import capacity_of
from lagdb.solver.core.jit import kernel
from lagdb.solver.core.shop import Records, Shop
from lagdb.solver.core.timing import cost_at, timing_of
from lagdb.solver.dual.blocks import Multipliers, PriceGrid
from lagdb.solver.dual.function import DualFunction
from lagdb.solver.dual.lagrangian_dual import LagrangianDual
from lagdb.solver.model import Floats, Plan

_ROUNDS = 40
_MOST_BIDS = 20_000_000


def readable_prices(dual: LagrangianDual, plan: Plan) -> Multipliers:
    best, must_stop = dual.best, dual.budget.is_overdue
    if not best.prices.any() or must_stop():
        return best
    function = dual.function_on(best.grid)
    for prices in _plainer_prices(best, _load(dual.shop, plan, best.grid), dual.bounds.unit):
        value = None if np.array_equal(prices, best.prices) else function.evaluate(prices, must_stop)
        if value is not None and value >= best.value - dual.negligible:
            best = Multipliers(best.grid, prices, value)
            break
    best = with_modest_closed_prices(function, best, must_stop)
    dual.accept(best)
    return best


def _plainer_prices(best: Multipliers, load: Floats, unit: float) -> Iterator[Floats]:
    is_idle = load < best.grid.capacity
    highest = best.prices[best.grid.capacity > 0].max(initial=0.0)
    if unit and highest < 1e4 * unit:
        yield np.round(best.prices / unit) * unit
    for share in (1.0, 1e-2, 1e-4):
        yield np.where(is_idle & (best.prices <= share * highest), 0.0, best.prices)


def _load(shop: Shop, plan: Plan, grid: PriceGrid) -> Floats:
    """Give the positions of work that a plan puts in each block."""
    timing, load = timing_of(shop, plan), np.zeros(len(grid.edges))
    spans = np.column_stack((plan.start, timing.ends))
    for pool in range(len(shop.pools)):
        work = capacity_of([spans[timing.pools == pool]]).before(grid.edges[grid.span(pool)])
        load[grid.span(pool)] = np.diff(work, append=work[-1])
    return load


def with_modest_closed_prices(function: DualFunction, best: Multipliers, must_stop: Callable[[], bool]) -> Multipliers:
    """Price blocks without capacity at what jobs would pay for them, and raise them until no job chooses one.

    Any higher price gives the same bound, so the ascent leaves them wherever it last kept a job out.
    """
    grid, closed = best.grid, best.grid.closed
    if not best.prices[closed].any() or function.evaluate(best.prices, must_stop) is None:
        return best
    values, prices = function.choices["value"].copy(), np.where(closed, 0.0, best.prices)
    # In a large shop a sample of the bids is enough: a later round raises the blocks that other jobs choose.
    _bid_for_closed_blocks(function.shop, grid, values, prices, 1 + len(values) * len(prices) // _MOST_BIDS)
    for number in range(_ROUNDS):
        prices = np.minimum(prices, best.prices)
        value = function.evaluate(prices, must_stop)
        if value is None:
            break
        if value >= best.value - 1e-10 * abs(best.value):
            return Multipliers(grid, prices, value)
        _outbid(grid, function.choices, values, prices.copy(), prices)
        if number >= _ROUNDS // 2:
            prices[closed] += (best.prices - prices)[closed] * 2.0 ** (number + 2 - _ROUNDS)
    return best


@kernel
def _bid_for_closed_blocks(shop: Shop, grid: PriceGrid, values: Floats, prices: Floats, every: int) -> None:
    """A job bids, per position, what it would save by being the first to run in a block."""
    for pool in range(len(shop.pools)):
        for k in range(grid.first_edge[pool], grid.first_edge[pool + 1]):
            for job in range(0, len(values) if grid.sizes[k] and not grid.capacity[k] else 0, every):
                option = shop.options[job, pool]
                if option.duration and grid.edges[k + 1] > option.release:
                    end = max(grid.edges[k] + 1, option.release + option.duration)
                    prices[k] = max(prices[k], (values[job] - cost_at(shop, job, pool, option, end)) / option.duration)


@kernel
def _outbid(grid: PriceGrid, choices: Records, values: Floats, offered: Floats, prices: Floats) -> None:
    """Raise the closed blocks under each job that found a better value there, by just what it gained."""
    for job in range(len(values)):
        choice, overlap = choices[job], 0
        if choice.value >= values[job]:
            continue
        first = last = grid.first_edge[choice.pool]
        while grid.edges[last] < choice.end:
            if grid.edges[last + 1] <= choice.start:
                first += 1
            elif grid.sizes[last] and not grid.capacity[last]:
                overlap += min(grid.edges[last + 1], choice.end) - max(grid.edges[last], choice.start)
            last += 1
        for k in range(first, last):
            if grid.sizes[k] and not grid.capacity[k]:
                prices[k] = max(prices[k], offered[k] + (values[job] - choice.value) / overlap)
