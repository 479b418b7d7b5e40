"""Where prices may change: short blocks where a plan has work, and ever longer ones away from it."""

import numpy as np

from lagdb.solver.model import Ints, Plan, Problem
from lagdb.solver.plans import Placement, last_finish, place
from lagdb.solver.prices.grid import Capacity, Grid, capacity_of, make_grid

MARGIN = 0.05
"""How much further than the plan's busy time the short blocks reach, as a share of it."""


class Horizon:
    """The stretches of each pool that deserve short blocks, found from a feasible plan."""

    def __init__(self, problem: Problem, plan: Plan) -> None:
        self.pools = problem.pools
        self.capacities = [capacity_of(pool.machines) for pool in problem.pools]
        placed = place(problem, plan)
        self.duration = int(np.median(placed.duration))
        events = _events(problem, placed)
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


def _events(problem: Problem, placed: Placement) -> Ints:
    """The clock slots at which jobs start or finish, up to the last finish of a job that can be late."""
    events = np.unique(np.concatenate(([0], placed.begin, placed.finish)))
    return events[events <= last_finish(problem, placed)]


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
