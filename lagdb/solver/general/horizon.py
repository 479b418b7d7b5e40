"""Where a plant's prices may change."""

import numpy as np

from lagdb.solver.core.capacity import distinct, resource_capacities
from lagdb.solver.dual.horizon import Horizon
from lagdb.solver.general.decoder import Schedule
from lagdb.solver.general.layout import Layout
from lagdb.solver.general.parameters import PRICES
from lagdb.solver.general.rate_tables import scarce_resources
from lagdb.solver.model import Ints


class OrderHorizon(Horizon):
    """Most of a plant's jobs have no due time, so the spans come from a schedule's times alone."""

    def __init__(self, layout: Layout, schedule: Schedule) -> None:
        (shop, *_), jobs, problem = layout.graph, schedule.jobs, layout.problem
        self.capacities, self.duration = resource_capacities(shop, problem.resources), layout.duration
        self._calendars = [*problem.pools, *(resource.calendar for resource in problem.resources)]
        events = distinct(np.concatenate(([0], jobs["begin"], jobs["finish"])))
        events = events[events <= jobs["finish"][np.isfinite(shop.jobs["due"])].max(initial=0)]
        keys = [calendar.open.tobytes() for calendar in self._calendars]
        spans = {
            key: self._around(distinct(each.position(events)))
            for key, each in dict(zip(keys, self._calendars, strict=True)).items()
        }
        self._busy = [spans[key] for key in keys]
        is_tool, is_scarce = layout.graph.needs.resources["is_tool"], scarce_resources(layout.graph, schedule)
        self._widths = np.append(
            np.ones(len(problem.pools), np.int64), np.where(is_tool, PRICES.tool_block, 1) * is_scarce
        )
        """By resource, the length of its blocks as a multiple of the others', or 0 if it has no prices."""

        lengths = np.array([np.sum(busy[:, 1] - busy[:, 0]) for busy in self._busy])
        self.lengths = lengths * (self._widths > 0) // np.maximum(self._widths, 1)

    def _edges(self, pool: int, block: int, capacity_steps: int) -> Ints:
        if not self._widths[pool]:
            return np.zeros(1, np.int64)
        return super()._edges(pool, block * int(self._widths[pool]) if block > 1 else 1, capacity_steps)

    def _snapped(self, pool: int, edges: Ints) -> Ints:
        """Prices are likely to jump at pauses in the calendar."""
        pauses = self._calendars[pool].opened[1:]
        pauses = pauses[pauses < self._busy[pool][-1, 1]]
        return distinct(np.append(edges, pauses)) if len(pauses) <= len(edges) else edges
