"""Turns a subgradient into a direction in which the prices can take a long step."""

from typing import NamedTuple

import numpy as np

from lagdb.solver.jit import lean_kernel
from lagdb.solver.model import Floats, Ints
from lagdb.solver.prices.grid import Grid

SHARPNESS = 3.0
"""The weight of the subgradient beside its blurred copy."""

LONGEST_TIE = 1000.0
"""In blocks."""


class Compass(NamedTuple):
    """All by block."""

    spread: Floats
    """Turns a block's excess into a share of its pool's machines; 0 where there is no capacity to price."""

    scales: Floats
    ties: Floats
    """How firmly each block moves together with the next."""

    pull: Floats
    direction: Floats


def compass_for(grid: Grid, machines: Ints) -> Compass:
    compass = Compass(*np.zeros((5, len(grid.edges))))
    np.divide(1.0, grid.sizes * np.repeat(machines, np.diff(grid.first_edge)), compass.spread, where=grid.capacity > 0)
    return compass


@lean_kernel
def highest_price(compass: Compass, prices: Floats) -> float:
    """Leave out closed time, whose prices may be far too high."""
    highest = 0.0
    for k in range(len(prices)):
        highest = max(highest, prices[k] if compass.spread[k] else 0.0)
    return highest


@lean_kernel
def set_scales(grid: Grid, compass: Compass, prices: Floats, scale: float) -> None:
    """Take shorter steps where prices are low. So are their slopes, and a small change moves jobs a long way."""
    _blur_open_prices(grid, compass, prices, compass.scales)
    for k in range(len(prices)):
        compass.scales[k] = np.sqrt(np.sqrt(compass.scales[k] / scale + 0.01))


@lean_kernel
def set_ties(grid: Grid, compass: Compass, prices: Floats, noise: float, firmness: float) -> None:
    """Tie blocks together where prices are level, beside the `noise` of one step.

    There, jobs with time to spare all rush into the least dip. That would drown the slight but steady overload
    which says that the whole level should rise.
    """
    level = compass.direction
    _blur_open_prices(grid, compass, prices, level)
    for k in range(len(prices) - 1):
        is_tied = min(prices[k], prices[k + 1]) > 3 * noise and compass.spread[k] > 0 and compass.spread[k + 1] > 0
        slope = abs(level[k + 1] - level[k]) / noise
        compass.ties[k] = (firmness / (slope + firmness / LONGEST_TIE)) ** 2 if is_tied and firmness else 0.0


@lean_kernel
def find_direction(grid: Grid, compass: Compass, prices: Floats, excess: Floats, width: float) -> float:
    """Set the direction, smoothed over about `width` blocks, and return its root mean square."""
    pull, direction, free = compass.pull, compass.direction, 0
    for k in range(len(prices)):
        is_free = compass.spread[k] > 0 and (prices[k] > 0 or excess[k] > 0)
        pull[k] = excess[k] * compass.spread[k] * compass.scales[k] if is_free else 0.0
        free += is_free
    share_between_ties(compass.ties, pull, direction)
    blur(grid.first_edge, pull, width, direction)
    squares = 0.0
    for k in range(len(prices)):
        mixed = direction[k] + SHARPNESS / (1.0 + width) * pull[k]
        direction[k] = mixed * compass.scales[k] if compass.spread[k] else 0.0
        squares += direction[k] ** 2
    return float(np.sqrt(squares / max(free, 1)))


@lean_kernel
def share_between_ties(ties: Floats, values: Floats, scratch: Floats) -> None:
    """Replace values by the x that minimises sum((x - values) ** 2) + sum(ties * diff(x) ** 2)."""
    stiffness = carried = 0.0
    for k in range(len(values)):
        inverse = 1.0 / (1.0 + stiffness + ties[k])
        scratch[k], values[k] = ties[k] * inverse, (values[k] + carried) * inverse
        stiffness, carried = scratch[k] * (1.0 + stiffness), ties[k] * values[k]
    for k in range(len(values) - 2, -1, -1):
        values[k] += scratch[k] * values[k + 1]


@lean_kernel
def blur(first_edge: Ints, values: Floats, width: float, blurred: Floats) -> None:
    """Apply a two-sided exponential filter to each pool's values."""
    keep = width / (1.0 + width)
    for pool in range(len(first_edge) - 1):
        level = 0.0
        for k in range(first_edge[pool], first_edge[pool + 1]):
            level = blurred[k] = keep * level + (1.0 - keep) * values[k]
        level = 0.0
        for k in range(first_edge[pool + 1] - 1, first_edge[pool] - 1, -1):
            level = blurred[k] = keep * level + (1.0 - keep) * blurred[k]


@lean_kernel
def _blur_open_prices(grid: Grid, compass: Compass, prices: Floats, blurred: Floats) -> None:
    for k in range(len(prices)):
        blurred[k] = prices[k] if compass.spread[k] else 0.0
    blur(grid.first_edge, blurred, 2.0, blurred)
