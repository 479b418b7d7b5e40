"""Crews and tools. `needs` is the rule's part in each work center, and the plant's part shares them out."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from lagdb.planning import limits
from lagdb.planning.inputs import WEEK, Plant, WorkCenter
from lagdb.planning.outcome import Trouble
from lagdb.planning.rules.base import NodeRows, PlantRule, Settlement
from lagdb.planning.rules.resources.bookings import Bookings, uses_of
from lagdb.planning.rules.resources.needs import NeedsRule
from lagdb.planning.shop.demands import Workload
from lagdb.planning.shop.roster import Roster
from lagdb.planning.shop.routing_graph import RoutingGraph
from lagdb.planning.shop.timelines import MARGIN, last_change, settled_slot
from lagdb.planning.time import spans
from lagdb.planning.time.grid import Grid
from lagdb.solver.model import Problem

_SLOWNESS = 8
"""Work may take so many times as long as a resource's hours suggest: machines close, and other resources are busy."""


class ResourcesRule(PlantRule):
    feature = "resources"

    def __init__(self, plant: Plant, grid: Grid, graph: RoutingGraph) -> None:
        super().__init__(plant, grid, graph)
        self.roster = Roster(plant, grid)
        self.parts: dict[str, NeedsRule] = {}

    @staticmethod
    def applies(plant: Plant, graph: RoutingGraph) -> bool:
        return any(map(NeedsRule.applies, plant.centers))

    def within(self, center: WorkCenter, grid: Grid) -> NeedsRule | None:
        if not NeedsRule.applies(center):
            return None
        return self.parts.setdefault(center.name, NeedsRule(center, grid, self.roster))

    def lay_out(self, works: list[Workload], arrival: int) -> int:
        """Once nothing changes any more, leave time for the busiest resource to do all its work."""
        grid, margin, fixed = self.grid, MARGIN // self.grid.slot, max(map(settled_slot, works))
        changes = (row for record in self.plant.resources for row in record.changes)
        edges = (grid.ceil(at) for row in changes for at in (row.starts_at, row.ends_at) if at is not None)
        edges_ahead = [edge for edge in edges if edge < grid.last_slot]
        settled = max([fixed, *edges_ahead, *(last_change(grid, each) for each in self.plant.calendars.values())])
        arrival = min(max(arrival, settled) + self._drain(works, min(settled, grid.last_slot)), grid.last_slot)

        starts = [job.started_at for work in works for job, *_ in work.demands if job.started_at is not None]
        first = max(grid.floor(min([grid.now, *starts])) - margin, -grid.last_slot)
        reach = max(limits.RESOURCE_SLOTS // len(self.roster.records), fixed + margin)
        self.roster.lay_out(first, min(arrival + margin, reach, grid.last_slot))
        return arrival

    def settle(self, placed: NodeRows, *, is_final: bool) -> Settlement:
        return self._bookings(placed, may_reassign=not is_final).settlement()

    def constrain(self, problem: Problem, placed: NodeRows) -> Problem:
        """A changeover before a fixed job depends on the plan, so its use is only reserved."""
        taken, reserved = ([list[tuple[int, int, float]]() for _ in self.roster.records] for _ in range(2))
        for fixed in placed.fixed.values():
            if fixed.team:
                certain = uses_of(self.grid, self.roster, fixed, 0)
                longest = uses_of(self.grid, self.roster, fixed, fixed.team.longest_changeover)
                for (member, amount, own), (_, _, most) in zip(certain, longest, strict=True):
                    more = spans.subtract(spans.merge(np.array(most)), spans.merge(np.array(own))).tolist()
                    for uses, rows in ((taken, own), (reserved, more)):
                        uses[member] += [(max(start, 0), end, amount / 100) for start, end in rows if end > 0]
        resources = (
            replace(resource, taken=own, reserved=more) if own or more else resource
            for resource, own, more in zip(self.roster.resources, taken, reserved, strict=True)
        )
        return replace(problem, resources=tuple(resources))

    def remarks(self, placed: NodeRows) -> Sequence[tuple[int | None, Trouble]]:
        bookings = self._bookings(placed, may_reassign=False)
        return [(self.graph.nodes[number].member, trouble) for number, trouble in bookings.overbooked.items()]

    def _bookings(self, placed: NodeRows, *, may_reassign: bool) -> Bookings:
        rules = [self.parts.get(center.name) if may_reassign else None for center in self.plant.centers]
        return Bookings(self.grid, self.roster, self.graph, placed.fixed, rules)

    def _drain(self, works: list[Workload], settled: int) -> int:
        week, load, needs = WEEK // self.grid.slot, Counter[tuple[int, ...]](), 0
        for center, _, demands, allowance in works:
            if rule := self.parts.get(center.name):
                for demand in demands:
                    wants = rule.wants(demand.job, None)
                    limits.NEEDS.check(needs := needs + len(wants))
                    for want in (*wants, *rule.wants_of_any_machine(demand.job)):
                        load[want.choices] += want.amount * (max(demand.slots) + allowance.work // len(demands))
        supplies = self.roster.between(settled, settled + week)
        weekly = {each: int(each.at(np.arange(settled, settled + week)).sum()) for each in set(supplies)}
        offers = {choices: sum(weekly[supplies[each]] for each in choices) for choices in load}
        return math.ceil(
            _SLOWNESS * week * max((load[key] / offer for key, offer in offers.items() if offer), default=0)
        )
