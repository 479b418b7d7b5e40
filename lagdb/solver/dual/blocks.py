"""Blocks of positions over which prices are constant, and the capacity in each."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from lagdb.solver.core.capacity import Capacity, distinct
from lagdb.solver.model import Floats, Ints, PriceCurve


class PriceGrid(NamedTuple):
    """All resources' blocks, end to end. Each array has an entry per edge, for the block that starts there.

    A resource's edges run from 0 to its number of positions.
    """

    first_edge: Ints
    edges: Ints
    sizes: Floats
    """Positions in the block; 0 past the priced horizon, where the price must stay 0."""

    capacity: Floats
    """The number of machines (the paper's M) or of other units, summed over the block's positions."""

    units: Ints
    """By resource, its size."""

    @property
    def closed(self) -> NDArray[np.bool_]:
        """The priced blocks in which nothing is available."""
        return np.asarray((self.sizes > 0) & (self.capacity == 0))

    def span(self, resource: int) -> slice:
        return slice(self.first_edge[resource], self.first_edge[resource + 1])


class Multipliers(NamedTuple):
    """Prices (the paper's pi) and their dual value."""

    grid: PriceGrid
    prices: Floats
    value: float


def make_grid(capacities: Sequence[Capacity], priced_edges: Sequence[Ints]) -> PriceGrid:
    """Join each resource's edges, the last of which is its priced horizon."""
    parts = []
    for capacity, priced in zip(capacities, priced_edges, strict=True):
        edges = distinct(np.concatenate(([0, capacity.length], np.minimum(priced, capacity.length))))
        is_priced = edges < priced.max(initial=0)
        totals = capacity.before(edges)
        parts.append((edges, *(np.diff(rising, append=rising[-1]) * is_priced for rising in (edges, totals))))
    edges, sizes, held = (np.concatenate(column) for column in zip(*parts, strict=True))
    first_edge, units = np.cumsum([0, *(len(part[0]) for part in parts)]), np.array([each.size for each in capacities])
    return PriceGrid(first_edge, edges, sizes.astype(float), held.astype(float), units)


def curves_of(grid: PriceGrid, prices: Floats) -> tuple[PriceCurve, ...]:
    """Give each resource's prices, with equal neighbours merged and no zeros at the end."""
    curves = []
    for first, last in zip(grid.first_edge, grid.first_edge[1:], strict=False):
        changes = first + np.flatnonzero(np.diff(prices[first:last], prepend=-1.0))
        curves.append(PriceCurve(grid.edges[changes], prices[changes[:-1]]))
    return tuple(curves)


def prices_on(grid: PriceGrid, curves: Sequence[PriceCurve]) -> Floats:
    """Average each curve over the grid's blocks."""
    prices = np.zeros(len(grid.edges))
    for curve, first, last in zip(curves, grid.first_edge, grid.first_edge[1:], strict=False):
        edges = grid.edges[first:last]
        values = np.append(curve.values, 0.0)
        totals = np.concatenate(([0.0], np.cumsum(curve.values * np.diff(curve.edges))))
        means = np.diff(np.interp(edges, curve.edges, totals)) / np.diff(edges)
        head, tail = (np.searchsorted(curve.edges, at, side="right") - 1 for at in (edges[:-1], edges[1:] - 1))
        prices[first : last - 1] = np.where(head == tail, values[head], np.maximum(means, 0.0))
    return np.where(grid.sizes > 0, prices, 0.0)
