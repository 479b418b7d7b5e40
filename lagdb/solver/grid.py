"""Where prices may change: short blocks where a plan has work, and ever longer ones away from it."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from lagdb.solver.model import UNPLANNED, Floats, Ints, Plan, Pool, PriceCurve, Problem
from lagdb.solver.plans import Placement, place

MARGIN = 0.05
"""How much further than the plan's busy time the short blocks reach, as a share of it."""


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


class Capacity(NamedTuple):
    """A pool has `machines[i]` windows from position `steps[i]` to the next step."""

    steps: Ints
    machines: Ints

    def before(self, positions: Ints) -> Ints:
        totals = np.concatenate(([0], np.cumsum(self.machines[:-1] * np.diff(self.steps))))
        step = np.searchsorted(self.steps, positions, side="right") - 1
        return totals[step] + self.machines[step] * (positions - self.steps[step])


def capacity_of(pool: Pool) -> Capacity:
    windows = np.concatenate((np.zeros((1, 2), np.int64), *pool.machines))
    steps = np.unique(windows)
    opened, closed = (np.searchsorted(np.sort(side), steps, side="right") for side in windows.T)
    machines = opened - closed
    changes = np.diff(machines, prepend=-1) != 0
    return Capacity(steps[changes], machines[changes])


def make_grid(pools: Sequence[Pool], capacities: Sequence[Capacity], priced_edges: Sequence[Ints]) -> Grid:
    """Join each pool's edges, the last of which is its priced horizon."""
    parts = []
    for pool, capacity, priced in zip(pools, capacities, priced_edges, strict=True):
        edges = np.unique(np.concatenate(([0], np.minimum(priced, pool.opened[-1]), pool.opened[-1:])))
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


class Horizon:
    """The stretches of each pool that deserve short blocks, found from a feasible plan."""

    def __init__(self, problem: Problem, plan: Plan) -> None:
        self.pools = problem.pools
        self.capacities = [capacity_of(pool) for pool in problem.pools]
        placed = place(problem, plan)
        self.duration = int(np.median(placed.duration))
        events = _events(problem, plan, placed)
        self.busy = [self._around(np.unique(pool.position(events))) for pool in problem.pools]
        self.lengths = np.array([np.sum(busy[:, 1] - busy[:, 0]) for busy in self.busy])

    def grid(self, block: int) -> Grid:
        """Make blocks of the given size where there is work."""
        edges = [_edges(busy, capacity, block) for busy, capacity in zip(self.busy, self.capacities, strict=True)]
        return make_grid(self.pools, self.capacities, edges)

    def _around(self, events: Ints) -> Ints:
        """Cover the events with a few stretches, split where nothing starts or ends for many durations."""
        gaps = np.diff(events)
        widest = np.sort(gaps)[-256:].min() if len(gaps) > 256 else 0
        splits = np.flatnonzero(gaps > max(16 * self.duration, widest))
        firsts, lasts = events[np.append(0, splits + 1)], events[np.append(splits, -1)]
        lasts = lasts + 2 * self.duration + (MARGIN * (lasts - firsts)).astype(np.int64)
        firsts = np.maximum(firsts - 2 * self.duration, np.append(0, lasts[:-1]))
        return np.column_stack((firsts, np.maximum(firsts, lasts)))


def _events(problem: Problem, plan: Plan, placed: Placement) -> Ints:
    """The clock slots at which jobs start or finish, up to the last finish of a job that can be late."""
    matters = (plan.machine != UNPLANNED) & (problem.weights > 0) & np.isfinite(problem.dues)
    events = np.unique(np.concatenate(([0], placed.begin, placed.finish)))
    return events[events <= placed.finish[matters].max(initial=0)]


def _edges(busy: Ints, capacity: Capacity, block: int) -> Ints:
    firsts, lasts = busy[:, 0] // block * block, -(-busy[:, 1] // block) * block
    horizon = lasts[-1] + (lasts - firsts).sum()
    growth = block * np.unique((1.5 ** np.arange(52)).astype(np.int64))
    parts = [np.array([horizon])]
    for first, last, following in zip(firsts, lasts, [*firsts[1:], None], strict=True):
        parts.append(np.arange(first, last + 1, block))
        if following is None:
            parts.append(last + growth[last + growth < horizon])
        else:
            near = growth[2 * growth < following - last]
            parts += [last + near, following - near]
    edges = np.unique(np.concatenate(parts))
    # A block that mixes many machines with few cannot price either well, but the edges must stay few.
    steps = capacity.steps[capacity.steps < horizon]
    if len(steps) > len(edges) // 2:
        steps = steps[np.argsort(-np.abs(np.diff(capacity.machines, prepend=0))[: len(steps)], kind="stable")]
    return np.union1d(edges, steps[: max(len(edges) // 2, 64)])
