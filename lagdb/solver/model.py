"""What goes into the solver and what comes out. Importing this module does not load Numba.

Time has two axes. *Clock slots* count from the start of the plan. Each pool also numbers its open slots
0, 1, 2, ...: these are its *positions*. A job takes consecutive positions on one machine, which is how it
pauses over closed time. Releases and due times are clock slots; windows, starts and prices are positions.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

Ints = NDArray[np.int64]
Floats = NDArray[np.float64]
Method = Literal["auto", "classic"]
Mode = Literal["full", "partial", "repair", "cold"]

FOREVER = 2**30
"""The end of an open stretch or a window that never closes."""

UNPLANNED = -1
"""The machine of a job that a plan leaves out."""


@dataclass(frozen=True, eq=False)
class Pool:
    """Machines that share a calendar and are interchangeable for every job."""

    open: Ints
    """Sorted rows of [first, last + 1) clock slots in which the pool works. May be empty."""

    machines: tuple[Ints, ...]
    """For each machine, its free windows: sorted rows of [first, last + 1) positions. May be empty.

    A job must fit inside one window, even where two windows touch.
    """

    @cached_property
    def opened(self) -> Ints:
        """The position at which each open stretch starts, then the number of positions."""
        return np.concatenate(([0], np.cumsum(self.open[:, 1] - self.open[:, 0]))).astype(np.int64)

    def position(self, slots: Ints) -> Ints:
        """Count the open slots before each clock slot: the first position at or after it."""
        if not len(self.open):
            return np.zeros_like(slots)
        row = np.maximum(np.searchsorted(self.open[:, 0], slots, side="right") - 1, 0)
        return self.opened[row] + np.clip(slots, self.open[row, 0], self.open[row, 1]) - self.open[row, 0]

    def slot(self, positions: Ints) -> Ints:
        """Give the clock slot of each position. A job's finish is `slot(its last position) + 1`."""
        row = np.searchsorted(self.opened[:-1], positions, side="right") - 1
        return self.open[row, 0] + positions - self.opened[row]


@dataclass(frozen=True, eq=False)
class Problem:
    """Minimise `fixed_cost` plus the sum of weight * tardiness, or of weight * tardiness ** 2.

    Tardiness is max(0, finish - due), in clock slots. Machines are numbered pool by pool.
    """

    durations: Ints
    """Positions needed, by job and pool; 0 where the job may not run (the paper's t)."""

    weights: Floats
    """Finite and not negative (w)."""

    dues: Floats
    """Clock slots; may be fractional, negative, or infinite for a job that is never late (D)."""

    releases: Ints
    """The first clock slot in which each job may start; not negative."""

    pools: tuple[Pool, ...]
    squared: bool = False

    fixed_cost: float = 0.0
    """The cost of work that is already placed. It counts in the cost, the bounds and the gap."""


class Plan(NamedTuple):
    """A machine (or `UNPLANNED`) and a start position for each job."""

    machine: Ints
    start: Ints


class PriceCurve(NamedTuple):
    """One pool's prices (the paper's pi): each position in [edges[i], edges[i + 1]) costs values[i].

    `edges` rises from 0. Positions past the last edge cost nothing.
    """

    edges: Ints
    values: Floats


class Progress(NamedTuple):
    """The best cost and bound at one moment of a solve."""

    iteration: int
    seconds: float
    cost: float
    lower_bound: float


@dataclass(frozen=True, eq=False)
class Solution:
    """A feasible plan and its certificate. The cost and both bounds cover the planned jobs."""

    plan: Plan
    cost: float

    lower_bound: float
    """The best proven bound: at most `cost`, and equal to it exactly when the plan is proven optimal."""

    dual_bound: float
    """The dual value of `prices` (equation 7), plus the fixed cost.

    Each planned job takes its cheapest pool and start, by tardiness plus prices, among all the positions
    from its release on; windows count only through capacity, the number of windows that hold a position.
    """

    prices: tuple[PriceCurve, ...]
    iterations: int
    history: tuple[Progress, ...]

    @property
    def is_optimal(self) -> bool:
        return self.lower_bound >= self.cost

    @property
    def gap(self) -> float | None:
        """(cost - lower_bound) / lower_bound: 0 when they are equal, None when only the bound is 0."""
        if self.is_optimal:
            return 0.0
        return (self.cost - self.lower_bound) / self.lower_bound if self.lower_bound > 0 else None
