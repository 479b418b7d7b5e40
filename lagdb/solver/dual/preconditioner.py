"""Preconditions a subgradient, so that the prices can take a long step along it.

Neighbouring prices move alike, so the subgradient is smoothed over time, and most where the prices are level. This is
a Sobolev gradient with varying weights (Neuberger, 1997).
"""

from typing import NamedTuple

import numpy as np

from lagdb.solver.core.jit import inner
from lagdb.solver.dual.blocks import PriceGrid
from lagdb.solver.dual.parameters import ASCENT
from lagdb.solver.model import Floats, Ints


class Preconditioner(NamedTuple):
    """The arrays after the first have an entry for each block."""

    first_edge: Ints
    spread: Floats
    """Turns a block's subgradient into a share of its resource's units; 0 where there is no capacity to price."""

    scales: Floats
    coupling: Floats
    """How firmly each block moves together with the next."""

    scaled: Floats
    direction: Floats


def preconditioner_for(grid: PriceGrid) -> Preconditioner:
    state = Preconditioner(grid.first_edge, *np.zeros((5, len(grid.edges))))
    units = np.repeat(grid.units, np.diff(grid.first_edge))
    np.divide(1.0, grid.sizes * units, state.spread, where=grid.capacity > 0)
    return state


@inner
def highest_price(state: Preconditioner, prices: Floats) -> float:
    """Leave out closed time, whose prices may be far too high."""
    highest = 0.0
    for k in range(len(prices)):
        highest = max(highest, prices[k] if state.spread[k] else 0.0)
    return highest


@inner
def adapt(state: Preconditioner, prices: Floats, scale: float, noise: float, firmness: float) -> None:
    """Couple the blocks where prices are level, beside the `noise` of one step. Given a `scale`, also rescale.

    Where prices are level, jobs with time to spare all rush into the least dip. That would drown the slight but steady
    overload which says that the whole level should rise. Where prices are low, so are their slopes, and a small change
    moves jobs a long way, so steps are shorter there.
    """
    level = state.direction
    for k in range(len(prices)):
        level[k] = prices[k] if state.spread[k] else 0.0
    smooth(state.first_edge, level, 2.0, level)
    for k in range(len(prices) - 1):
        is_coupled = min(prices[k], prices[k + 1]) > 3 * noise and state.spread[k] * state.spread[k + 1] * firmness > 0
        slope = abs(level[k + 1] - level[k]) / noise
        state.coupling[k] = (firmness / (slope + firmness / ASCENT.longest_coupling)) ** 2 if is_coupled else 0.0
        state.scales[k] = np.sqrt(np.sqrt(level[k] / scale + 0.01)) if scale else state.scales[k]


@inner
def find_direction(state: Preconditioner, prices: Floats, subgradient: Floats, width: float) -> float:
    """Set the direction, smoothed over about `width` blocks, and return its root mean square."""
    scaled, direction, free = state.scaled, state.direction, 0
    for k in range(len(prices)):
        is_free = state.spread[k] > 0 and (prices[k] > 0 or subgradient[k] > 0)
        scaled[k] = subgradient[k] * state.spread[k] * state.scales[k] if is_free else 0.0
        free += is_free
    share_between_coupled(state.coupling, scaled, direction)
    smooth(state.first_edge, scaled, width, direction)
    squares = 0.0
    for k in range(len(prices)):
        mixed = direction[k] + ASCENT.sharpness / (1.0 + width) * scaled[k]
        direction[k] = mixed * state.scales[k] if state.spread[k] else 0.0
        squares += direction[k] * direction[k]
    return float(np.sqrt(squares / max(free, 1)))


@inner
def share_between_coupled(coupling: Floats, values: Floats, scratch: Floats) -> None:
    """Replace values by the x that minimises sum((x - values) ** 2) + sum(coupling * diff(x) ** 2)."""
    stiffness = carried = 0.0
    for k in range(len(values)):
        inverse = 1.0 / (1.0 + stiffness + coupling[k])
        scratch[k], values[k] = coupling[k] * inverse, (values[k] + carried) * inverse
        stiffness, carried = scratch[k] * (1.0 + stiffness), coupling[k] * values[k]
    for k in range(len(values) - 2, -1, -1):
        values[k] += scratch[k] * values[k + 1]


@inner
def smooth(first_edge: Ints, values: Floats, width: float, smoothed: Floats) -> None:
    """Apply a two-sided exponential filter to each resource's values."""
    keep = width / (1.0 + width)
    for resource in range(len(first_edge) - 1):
        level = 0.0
        for k in range(first_edge[resource], first_edge[resource + 1]):
            level = smoothed[k] = keep * level + (1.0 - keep) * values[k]
        level = 0.0
        for k in range(first_edge[resource + 1] - 1, first_edge[resource] - 1, -1):
            level = smoothed[k] = keep * level + (1.0 - keep) * smoothed[k]
