"""Where prices may change: short blocks where a plan has work, and ever longer ones away from it."""

import numpy as np

from lagdb.solver.core.capacity import distinct, resource_capacities
from lagdb.solver.core.shop import Shop, stretches_of
from lagdb.solver.core.timing import last_finish, positions_at, timing_at, timing_of
from lagdb.solver.dual.blocks import PriceGrid, make_grid
from lagdb.solver.model import Ints, Plan

_MARGIN = 0.05
"""How much further than the plan's busy time the short blocks reach, as a share of it."""


class Horizon:
    """The spans of each pool that deserve short blocks, found from a feasible plan."""

    def __init__(self, shop: Shop, plan: Plan, share: float = 1.0) -> None:
        self._shop = shop
        self.capacities = [each._replace(units=each.units * share) for each in resource_capacities(shop)]
        self._pool_counts = np.count_nonzero(shop.options["duration"], axis=1)
        timing = timing_of(shop, plan)
        self.duration = int(np.median(timing.ends - plan.start))
        begins = timing_at(shop, np.arange(len(shop.jobs)), timing.pools, plan.start + 1).finishes - 1
        events = distinct(np.concatenate(([0], begins, timing.finishes)))
        events = events[events <= last_finish(shop, timing)]
        # Pools with the same calendar share their stretches, and so their spans.
        calendars = (shop.pools["first_stretch"] + shop.pools["last_stretch"]).tolist()
        leaders = {calendar: pool for pool, calendar in enumerate(calendars)}
        spans = {key: self._around(distinct(positions_at(shop, pool, events))) for key, pool in leaders.items()}
        self._busy = [spans[calendar] for calendar in calendars]
        self.lengths = np.array([np.sum(busy[:, 1] - busy[:, 0]) for busy in self._busy])

    def grid(self, block: int, capacity_steps: int = 64) -> PriceGrid:
        """Make blocks of about the given size where there is work."""
        edges = [self._edges(pool, block, capacity_steps) for pool in range(len(self._busy))]
        return make_grid(self.capacities, edges)

    def _around(self, events: Ints) -> Ints:
        """Cover the events with a few spans, split where nothing starts or ends for many durations."""
        gaps = np.diff(events)
        widest = np.sort(gaps)[-256:].min() if len(gaps) > 256 else 0
        splits = np.flatnonzero(gaps > max(16 * self.duration, widest))
        firsts, lasts = events[np.append(0, splits + 1)], events[np.append(splits, -1)]
        lasts = lasts + 2 * self.duration + (_MARGIN * (lasts - firsts)).astype(np.int64)
        firsts = np.maximum(firsts - 2 * self.duration, np.append(0, lasts[:-1]))
        return np.column_stack((firsts, np.maximum(firsts, lasts)))

    def _snapped(self, pool: int, edges: Ints) -> Ints:
        """Move each edge to the nearby point where prices are likeliest to jump, if there is one.

        That is a pause in the calendar, or else the deadline by which the work due most exceeds capacity.
        """
        options, pauses = self._shop.options[:, pool], stretches_of(self._shop, pool)["end"]
        jobs, pauses = np.flatnonzero(options["duration"]), pauses[pauses < edges[-1]]
        jobs = jobs[np.argsort(options["deadline"][jobs], kind="stable")]
        deadlines, work = options["deadline"][jobs], np.cumsum(options["duration"][jobs] / self._pool_counts[jobs])
        deadlines = deadlines[np.argsort(work - self.capacities[pool].before(deadlines), kind="stable")]
        points, moved = np.append(deadlines[(deadlines > 0) & (deadlines < edges[-1])], pauses), edges.copy()
        moved[np.searchsorted((edges[:-1] + edges[1:]) // 2, points)] = points  # The last point near an edge wins.
        pauses = pauses[pauses < self._busy[pool][-1, 1]]
        return distinct(np.concatenate((moved, edges[[0, -1]], pauses if len(pauses) <= len(edges) else pauses[:0])))

    def _edges(self, pool: int, block: int, capacity_steps: int) -> Ints:
        edges, capacity = _regular_edges(self._busy[pool], block), self.capacities[pool]
        edges = self._snapped(pool, edges) if block > 1 else edges
        # A block that mixes many machines with few cannot price either well, but the edges must stay few.
        steps = capacity.steps[capacity.steps < edges[-1]]
        if len(steps) > len(edges) // 3:
            steps = steps[np.argsort(-np.abs(np.diff(capacity.units, prepend=0))[: len(steps)], kind="stable")]
        return distinct(np.append(edges, steps[: max(len(edges) // 3, capacity_steps)]))


def _regular_edges(busy: Ints, block: int) -> Ints:
    firsts, lasts = busy[:, 0] // block * block, -(-busy[:, 1] // block) * block
    horizon = lasts[-1] + (lasts - firsts).sum()
    growth = block * distinct((1.5 ** np.arange(52)).astype(np.int64))
    parts = [np.array([horizon])]
    for first, last, following in zip(firsts, lasts, [*firsts[1:], None], strict=True):
        parts.append(np.arange(first, last + 1, block))
        if following is None:
            parts.append(last + growth[last + growth < horizon])
        else:
            near = growth[2 * growth < following - last]
            parts += [last + near, following - near]
    return distinct(np.concatenate(parts))
