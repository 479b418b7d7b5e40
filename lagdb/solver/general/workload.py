"""The workload bound: an order is not done before its crews and tools have had the time for all its work.

Prices bound that poorly where one order has most of the work, as when a shop is judged by its makespan.
"""

import numpy as np

from lagdb.solver.core.capacity import hundredths
from lagdb.solver.core.shop import Records
from lagdb.solver.general.graph import NOBODY
from lagdb.solver.general.layout import Layout
from lagdb.solver.model import FOREVER, Ints, Resource


def workload_bound(layout: Layout, members: Records) -> float:
    """Give a bound on the avoidable cost. `members` are the jobs in their trees."""
    graph, needs, costs = layout.graph, layout.graph.needs, layout.graph.shop.jobs
    is_due = np.isfinite(costs["due"])
    orders, tails = np.where(is_due, np.arange(len(costs)), members["next_due"]), np.where(is_due, 0, members["tail"])
    finishes = layout.soonest.copy()
    for choices, group in needs.by_choices():
        rows = group[orders[group["job"]] != NOBODY]
        jobs = rows["job"]
        ends, place = np.unique(orders[jobs], return_inverse=True)
        work, heads, least_tails = np.zeros(len(ends), np.int64), *np.full((2, len(ends)), FOREVER)
        np.add.at(work, place, needs.work_of(rows, layout.shortest))
        np.minimum.at(heads, place, graph.nodes["ready"][jobs])
        np.minimum.at(least_tails, place, tails[jobs])
        resources = [layout.problem.resources[each] for each in choices]
        np.maximum.at(finishes, ends[work > 0], (_done_by(resources, heads, work) + least_tails)[work > 0])
    late = np.maximum(finishes - costs["due"], 0.0)
    return float(np.sum(late * (costs["slope"] + costs["curvature"] * late)))


def _done_by(resources: list[Resource], begins: Ints, work: Ints) -> Ints:
    """Give the first clock slots by which some resources have had so many hundredths free since others."""
    profiles = [hundredths(resource, resource.taken) for resource in resources]
    slots = np.unique(np.concatenate([steps for steps, _ in profiles]))
    units = np.sum([left[np.searchsorted(steps, slots, side="right") - 1] for steps, left in profiles], axis=0)
    totals = np.append(0, np.cumsum(units[:-1] * np.diff(slots)))
    step = np.searchsorted(slots, begins, side="right") - 1
    goals = totals[step] + units[step] * (begins - slots[step]) + work
    step = np.maximum(np.searchsorted(totals, goals) - 1, 0)
    return np.asarray(slots[step] - (totals[step] - goals) // np.maximum(units[step], 1))
