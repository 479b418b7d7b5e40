"""The capacity of each resource that has prices. Prices are indexed by resource, and the pools come first."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from lagdb.solver.core.shop import Shop, machines_of, windows_of
from lagdb.solver.model import FOREVER, Ints, PriceCurve, Resource

Curves = tuple[PriceCurve, ...]
"""By resource."""


class Capacity(NamedTuple):
    """A resource has `units[i]` from position `steps[i]` to the next step. A pool's units are its machines."""

    steps: Ints
    units: NDArray[Any]
    """Whole numbers, except for a crew or a sample of the jobs."""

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


def hundredths(resource: Resource, *uses: ArrayLike) -> tuple[Ints, Ints]:
    """Give the clock slots, from 0, at which a checked resource's capacity less some uses changes, and what is left."""
    (slots, units), (firsts, lasts, amounts) = np.transpose(resource.capacity), np.vstack((np.zeros(3), *uses)).T
    times = np.concatenate((slots, firsts, lasts)).astype(np.int64)
    changes = np.rint(100 * np.concatenate((np.diff(units, prepend=0), -amounts, amounts))).astype(np.int64)
    order = np.argsort(times, kind="stable")
    is_last = np.diff(times[order], append=FOREVER + 1) > 0
    return times[order][is_last], np.maximum(np.cumsum(changes[order])[is_last], 0)


def free_capacity(resource: Resource) -> Capacity:
    """Give what work that is already placed leaves of a crew or a tool, by position in its calendar."""
    slots, left = hundredths(resource, resource.taken)
    positions, length = resource.calendar.position(slots), int(resource.calendar.opened[-1])
    is_last = np.diff(positions, append=length + 1) > 0
    steps, units = positions[is_last], left[is_last] / 100
    changes = np.diff(units, prepend=-1.0) != 0
    return Capacity(steps[changes], units[changes], length, math.ceil(units.max()))


def resource_capacities(shop: Shop, resources: Sequence[Resource] = ()) -> list[Capacity]:
    pools = [
        capacity_of([windows_of(shop, machine) for machine in machines_of(shop, pool)], length)
        for pool, length in enumerate(shop.pools["length"].tolist())
    ]
    return [*pools, *map(free_capacity, resources)]


def no_prices(count: int) -> Curves:
    return tuple(PriceCurve(np.zeros(1, np.int64), np.zeros(0)) for _ in range(count))


def rent(held: Sequence[Capacity], curves: Curves) -> float:
    """Give the worth of all capacity at some prices."""
    pairs = zip(held, curves, strict=True)
    return sum(float(curve.values @ np.diff(capacity.before(curve.edges))) for capacity, curve in pairs)
