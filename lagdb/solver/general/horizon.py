"""Where a plant's prices may change."""

import numpy as np

from lagdb.solver.core.capacity import distinct, resource_capacities
from lagdb.solver.core.shop import stretches_of, without_setups
from lagdb.solver.core.timing import positions_at
from lagdb.solver.dual.horizon import Horizon
from lagdb.solver.general.decoder import Schedule
from lagdb.solver.general.layout import Layout
from lagdb.solver.model import Ints


class OrderHorizon(Horizon):
    """Most of a plant's jobs have no due time, so the spans come from a schedule's times alone."""

    def __init__(self, layout: Layout, schedule: Schedule) -> None:
        shop, jobs = layout.graph.shop, schedule.jobs
        self._shop, self.capacities, self.duration = without_setups(shop), resource_capacities(shop), layout.duration
        events = distinct(np.concatenate(([0], jobs["begin"], jobs["finish"])))
        events = events[events <= jobs["finish"][np.isfinite(shop.jobs["due"])].max(initial=0)]
        leaders = {calendar: pool for pool, calendar in enumerate(layout.graph.calendars.tolist())}
        spans = {key: self._around(distinct(positions_at(shop, pool, events))) for key, pool in leaders.items()}
        self._busy = [spans[calendar] for calendar in layout.graph.calendars.tolist()]
        self.lengths = np.array([np.sum(busy[:, 1] - busy[:, 0]) for busy in self._busy])

    def _snapped(self, pool: int, edges: Ints) -> Ints:
        """Prices are likely to jump at pauses in the calendar."""
        pauses = stretches_of(self._shop, pool)["end"]
        pauses = pauses[pauses < self._busy[pool][-1, 1]]
        return distinct(np.append(edges, pauses)) if len(pauses) <= len(edges) else edges
