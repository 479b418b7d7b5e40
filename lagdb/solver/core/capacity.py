"""The capacity of each resource that has prices. Prices are indexed by resource, and the pools come first."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from lagdb.solver.core.shop import Shop, machines_of, windows_of
from lagdb.solver.model import Ints, PriceCurve

Curves = tuple[PriceCurve, ...]
"""By resource."""


class Capacity(NamedTuple):
    """A resource has `units[i]` from position `steps[i]` to the next step. A pool's units are its machines."""

    steps: Ints
    units: NDArray[Any]
    """Whole numbers, except for a sample of the jobs."""

    length: int
    """The number of its positions."""

    size: int
    """All its units, whether available or not."""

    def before(self, positions: Ints) -> Ints:
        totals = np.concatenate(([0], np.cumsum(self.units[:-1] * np.diff(self.steps))))
        step = np.searchsorted(self.steps, positions, side="right") - 1
        return np.asarray(totals[step] + self.units[step] * (positions - self.steps[step]))


def distinct(values: Ints) -> Ints:
    """Sort and drop repeats. `np.unique` hashes first, which takes several times as long."""
    values = np.sort(values, axis=None)
    return np.append(values[:1], values[1:][values[1:] != values[:-1]])


def capacity_of(machines: Sequence[Ints], length: int = 0) -> Capacity:
    """Count the windows that hold each position."""
    windows = np.concatenate((np.zeros((1, 2), np.int64), *machines))
    steps = distinct(windows)
    opened, closed = (np.searchsorted(np.sort(side), steps, side="right") for side in windows.T)
    counts = opened - closed
    changes = np.diff(counts, prepend=-1) != 0
    return Capacity(steps[changes], counts[changes], length, len(machines))


def resource_capacities(shop: Shop) -> list[Capacity]:
    return [
        capacity_of([windows_of(shop, machine) for machine in machines_of(shop, pool)], length)
        for pool, length in enumerate(shop.pools["length"].tolist())
    ]


def no_prices(shop: Shop) -> Curves:
    return tuple(PriceCurve(np.zeros(1, np.int64), np.zeros(0)) for _ in shop.pools)


def rent(shop: Shop, curves: Curves) -> float:
    """Give the worth of all capacity at some prices."""
    pairs = zip(resource_capacities(shop), curves, strict=True)
    return sum(float(curve.values @ np.diff(capacity.before(curve.edges))) for capacity, curve in pairs)
