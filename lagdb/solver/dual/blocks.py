"""Blocks of positions over which prices are constant, and the capacity in each."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from lagdb.solver.model import Floats, Ints, PriceCurve
from lagdb.solver.shop import Shop, machines_of, windows_of

Curves = tuple[PriceCurve, ...]


class Grid(NamedTuple):
    """All pools' blocks, end to end. Each array has an entry per edge, for the block that starts there.

    A pool's edges run from 0 to its number of positions.
    """

    first_edge: Ints
    edges: Ints
    sizes: Floats
    """Positions in the block; 0 past the priced horizon, where the price must stay 0."""

    capacity: Floats
    """The number of machines (the paper's M), summed over the block's positions."""

    @property
    def closed(self) -> NDArray[np.bool_]:
        """The priced blocks in which no machine is available."""
        return np.asarray((self.sizes > 0) & (self.capacity == 0))

    def span(self, pool: int) -> slice:
        return slice(self.first_edge[pool], self.first_edge[pool + 1])


class Multipliers(NamedTuple):
    """Prices (the paper's pi) and their dual value."""

    grid: Grid
    prices: Floats
    value: float


class Capacity(NamedTuple):
    """A pool has `machines[i]` windows from position `steps[i]` to the next step."""

    steps: Ints
    machines: NDArray[Any]
    """Whole numbers, except for a sample of the jobs."""

    def before(self, positions: Ints) -> Ints:
        totals = np.concatenate(([0], np.cumsum(self.machines[:-1] * np.diff(self.steps))))
        step = np.searchsorted(self.steps, positions, side="right") - 1
        return np.asarray(totals[step] + self.machines[step] * (positions - self.steps[step]))


def distinct(values: Ints) -> Ints:
    """Sort and drop repeats. `np.unique` hashes first, which takes several times as long."""
    values = np.sort(values, axis=None)
    return np.append(values[:1], values[1:][values[1:] != values[:-1]])


def capacity_of(machines: Sequence[Ints]) -> Capacity:
    """Count the windows that hold each position."""
    windows = np.concatenate((np.zeros((1, 2), np.int64), *machines))
    steps = distinct(windows)
    opened, closed = (np.searchsorted(np.sort(side), steps, side="right") for side in windows.T)
    counts = opened - closed
    changes = np.diff(counts, prepend=-1) != 0
    return Capacity(steps[changes], counts[changes])


def pool_capacities(shop: Shop) -> list[Capacity]:
    pools = range(len(shop.pools))
    return [capacity_of([windows_of(shop, machine) for machine in machines_of(shop, pool)]) for pool in pools]


def make_grid(shop: Shop, capacities: Sequence[Capacity], priced_edges: Sequence[Ints]) -> Grid:
    """Join each pool's edges, the last of which is its priced horizon."""
    parts = []
    for length, capacity, priced in zip(shop.pools["length"], capacities, priced_edges, strict=True):
        edges = distinct(np.concatenate(([0, length], np.minimum(priced, length))))
        is_priced = edges < priced.max(initial=0)
        totals = capacity.before(edges)
        parts.append((edges, *(np.diff(rising, append=rising[-1]) * is_priced for rising in (edges, totals))))
    edges, sizes, held = (np.concatenate(column) for column in zip(*parts, strict=True))
    return Grid(np.cumsum([0, *(len(part[0]) for part in parts)]), edges, sizes.astype(float), held.astype(float))


def curves_of(grid: Grid, prices: Floats) -> tuple[PriceCurve, ...]:
    """Give each pool's prices, with equal neighbours merged and no zeros at the end."""
    curves = []
    for first, last in zip(grid.first_edge, grid.first_edge[1:], strict=False):
        changes = first + np.flatnonzero(np.diff(prices[first:last], prepend=-1.0))
        curves.append(PriceCurve(grid.edges[changes], prices[changes[:-1]]))
    return tuple(curves)


def prices_on(grid: Grid, curves: Sequence[PriceCurve]) -> Floats:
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


def no_prices(shop: Shop) -> Curves:
    return tuple(PriceCurve(np.zeros(1, np.int64), np.zeros(0)) for _ in shop.pools)


def rent(shop: Shop, curves: Curves) -> float:
    pairs = zip(pool_capacities(shop), curves, strict=True)
    return sum(float(curve.values @ np.diff(capacity.before(curve.edges))) for capacity, curve in pairs)
