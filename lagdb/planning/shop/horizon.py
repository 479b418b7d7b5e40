"""How late a job of an order may reach its work center, so that calendars are laid out far enough."""

import math
from functools import cache

from lagdb.planning import limits
from lagdb.planning.inputs import WEEK
from lagdb.planning.shop.demands import Workload
from lagdb.planning.shop.routing_graph import RoutingGraph
from lagdb.planning.shop.timelines import last_change, settled_slot
from lagdb.planning.time import spans
from lagdb.planning.time.grid import Grid


def last_arrival(grid: Grid, graph: RoutingGraph, works: list[Workload]) -> int:
    """Give a slot by which every job is ready, in any plan that keeps no machine idle while a job waits for it.

    At worst a job waits for all its work center's work, and then a week for a shift. But no work is done twice.
    """
    calendars = {name: calendar for work in works for name, calendar in work.center.calendars.items()}
    changes = (last_change(grid, calendar) for calendar in calendars.values())
    settled = min(max([*map(settled_slot, works), *changes, *graph.releases]), grid.last_slot)
    week = WEEK // grid.slot

    @cache
    def slowness(name: str | None) -> float:
        open_slots = week if name is None else spans.length(grid.open_slots(calendars[name], settled, settled + week))
        return week / open_slots if open_slots else 0.0

    def drain(work: Workload) -> int:
        """Give the clock slots in which the slowest machine could do all of a work center's jobs."""
        slots = sum(max(demand.slots) for demand in work.demands) + work.allowance.work
        slowest = max((slowness(machine.calendar) for machine in work.center.machines), default=0)
        return math.ceil(slots * slowest) + work.allowance.waiting

    drains = list(map(drain, works))
    jobs, waits = _longest_paths(graph)
    limits.WAITS.check(waits * 100 / grid.last_slot)
    return min(settled + sum(sorted(drains)[::-1][:jobs]) + jobs * week + waits, grid.last_slot)


def _longest_paths(graph: RoutingGraph) -> tuple[int, int]:
    """Give the most jobs that follow each other, and the most slots of waits."""
    jobs, waits = [int(node.job is not None) for node in graph.nodes], list(graph.waits)
    for number in graph.topological:
        if before := graph.nodes[number].before:
            jobs[number] += max(map(jobs.__getitem__, before))
            waits[number] += max(map(waits.__getitem__, before))
    return max(jobs, default=0), max(waits, default=0)
