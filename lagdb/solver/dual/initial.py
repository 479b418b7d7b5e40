"""Initial multipliers, from coarse to fine.

Newton's method solves a smoothed dual on a few dozen blocks, for a sample of the jobs. The smoothing shrinks step by
step. This takes the same time whatever the slot length. It also finds the long level runs
of prices in a shop near capacity, which subgradient steps barely feel.
"""

from collections.abc import Callable

import numpy as np

from lagdb.solver.core.shop import Shop, only_jobs
from lagdb.solver.dual.blocks import PriceGrid, curves_of, prices_on
from lagdb.solver.dual.horizon import Horizon
from lagdb.solver.dual.newton import SmoothedDual
from lagdb.solver.dual.parameters import DUAL
from lagdb.solver.model import Floats, PriceCurve


def initial_multipliers(
    shop: Shop, horizon: Horizon, fine: PriceGrid, cost: float, must_stop: Callable[[], bool]
) -> list[tuple[PriceCurve, ...]]:
    """Give prices that are worth evaluating. `cost` is that of some plan."""
    sample = _sample(shop, horizon.duration)
    work, sampled = (each.options["duration"].max(axis=1).sum() for each in (shop, sample))
    blocks = int(min(DUAL.newton_starts / (2 * np.count_nonzero(sample.options["duration"])), DUAL.newton_blocks))
    grid = horizon.grid(max(horizon.duration // 3, int(horizon.lengths.mean() / blocks) + 1), capacity_steps=4)
    if len(grid.edges) > DUAL.most_newton_blocks or not cost:
        return []
    dual = SmoothedDual(sample, grid._replace(capacity=grid.capacity * sampled / work))
    smoothing = cost / work
    prices = dual.maximise(np.full(len(grid.edges), smoothing), smoothing, must_stop)
    while smoothing > max(DUAL.last_smoothing * prices[grid.capacity > 0].max(initial=0.0), 1e-3 * cost / work):
        smoothing /= DUAL.newton_cooling
        prices = dual.maximise(prices, smoothing, must_stop)
    prices = np.where(prices > smoothing / 2, prices, 0.0)
    return [curves_of(grid, prices), curves_of(fine, _interpolated(grid, prices, fine))]


def _sample(shop: Shop, duration: int) -> Shop:
    """Take every so many of the jobs, from a list in which those that are alike stand together."""
    jobs, options = shop.jobs, shop.options
    every = -(-np.count_nonzero(options["duration"]) // DUAL.newton_options)
    if every == 1:
        return shop
    urgency = (jobs["slope"] + duration * jobs["curvature"]) / options["duration"].max(axis=1)
    band = np.argsort(np.argsort(urgency, kind="stable")) * 50 // len(jobs)
    return only_jobs(shop, np.lexsort((jobs["due"], band))[every // 2 :: every])


def _interpolated(coarse: PriceGrid, prices: Floats, fine: PriceGrid) -> Floats:
    """Turn a staircase of prices into a ramp through the middles of its steps. Closed time keeps its prices."""
    result = prices_on(fine, curves_of(coarse, prices))
    for pool in range(len(fine.first_edge) - 1):
        known, wanted = (
            np.flatnonzero(grid.capacity[grid.span(pool)]) + grid.first_edge[pool] for grid in (coarse, fine)
        )
        if len(known):
            middles = (coarse.edges + coarse.sizes / 2)[known]
            result[wanted] = np.interp((fine.edges + fine.sizes / 2)[wanted], middles, prices[known], right=0.0)
    return result
