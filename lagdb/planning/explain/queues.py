"""Where the steps that hold up a late order queued most, and which crew or tool they waited for longest."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from lagdb.planning.inputs import HOUR
from lagdb.planning.model.solved import SolvedPlant
from lagdb.planning.outcome import PlannedJob
from lagdb.planning.results.jobs import price_of
from lagdb.planning.results.resources import resource_waits
from lagdb.planning.time import spans
from lagdb.solver.model import Pool

_Queue = tuple[float, int]
"""A wait, by its weight and in working time."""

_LEAST_PRICE = 0.01
"""A slot of waiting counts for at least this share of the plant's highest price."""


def longest_queues(solved: SolvedPlant, centers: list[list[PlannedJob]], late: list[int]) -> Iterator[dict[str, Any]]:
    """Give the columns for each late node. Queues add up, by work center, along its critical path."""
    if not late:
        return
    graph, wanted = solved.model.layout.graph, _with_ancestors(solved, late)
    own = {
        number: {graph.nodes[number].member: queue} for number, queue in _own_queues(solved, centers, wanted).items()
    }
    for member, work in _longest_on_critical_paths(solved, late, wanted, own):
        yield {"held_member_no": member + 1, "held_hours": work / HOUR} if work else {}


def longest_resource_waits(
    solved: SolvedPlant, centers: list[list[PlannedJob]], late: list[int]
) -> Iterator[dict[str, Any]]:
    """Give the columns for each late node. A job that is ready waits for all that its machine stands still for."""
    layout, wanted, waits, queued = (
        solved.model.layout,
        _with_ancestors(solved, late),
        defaultdict(list),
        defaultdict(list),
    )
    for wait in resource_waits(solved):
        waits[wait[:3]].append(wait.slots)
    for member, (numbers, jobs) in enumerate(zip(layout.graph.jobs, centers, strict=True)):
        for job in jobs:
            if numbers[job.job] in wanted:
                since = job.start_slot if job.state == "pinned" else job.ready_slot
                queued[member, job.machine].append((numbers[job.job], since, job.end_slot))
    own: dict[int, dict[int, _Queue]] = defaultdict(dict)
    for (member, machine, resource), slots in waits.items():
        rows = np.array(queued[member, machine], np.int64).reshape(-1, 3)
        counts = np.diff(Pool(spans.union(*slots), ()).position(rows[:, 1:]))[:, 0]
        for number, count in zip(rows[counts > 0, 0].tolist(), counts[counts > 0].tolist(), strict=True):
            own[number][resource] = count, count * layout.centers[member].work.grid.slot_work
    for resource, work in _longest_on_critical_paths(solved, late, wanted, own):
        name = layout.plant.resources[resource].name if work else None
        yield {"waited_for_resource": name, "resource_wait_hours": work / HOUR} if work else {}


def _with_ancestors(solved: SolvedPlant, late: list[int]) -> set[int]:
    wanted = set(late)
    for number in late:
        solved.model.layout.graph.ancestors(number, wanted)
    return wanted


def _longest_on_critical_paths(
    solved: SolvedPlant, late: list[int], wanted: set[int], own: Mapping[int, dict[int, _Queue]]
) -> Iterator[tuple[int, int]]:
    """`own` has each node's waits, by what it waited for. Give that which weighs most, and the working time."""
    graph, times = solved.model.layout.graph, solved.times
    queues: list[dict[int, _Queue]] = [{}] * len(graph.nodes)
    for number in filter(wanted.__contains__, solved.nodes):
        for earlier in graph.nodes[number].before:
            if times.ends[earlier] + graph.waits[earlier] == times.readies[number]:
                queues[number] = queues[earlier]
        for key, (worth, work) in own.get(number, {}).items():
            worth_before, work_before = queues[number].get(key, (0.0, 0))
            queues[number] = queues[number] | {key: (worth_before + worth, work_before + work)}
    for number in late:
        key, (_, work) = max(queues[number].items(), key=lambda item: item[1], default=(0, (0.0, 0)))
        yield key, work


def _own_queues(solved: SolvedPlant, centers: list[list[PlannedJob]], wanted: set[int]) -> dict[int, _Queue]:
    """An order that is put back for the bottleneck need not hurry elsewhere. So a wait counts by its prices."""
    least = _LEAST_PRICE * max((float(curve.values.max(initial=0)) for curve in solved.solution.prices), default=0.0)
    queues: dict[int, _Queue] = {}
    for center, numbers, jobs in zip(solved.centers, solved.model.layout.graph.jobs, centers, strict=True):
        by_pool = defaultdict(list)
        for job in jobs:
            if job.state in ("waiting", "frozen") and job.pool_no and numbers[job.job] in wanted:
                by_pool[job.pool_no - 1].append((numbers[job.job], job.ready_slot, job.start_slot))
        for pool, rows in by_pool.items():
            waits = center.model.problem.pools[pool].position(np.array(rows)[:, 1:])
            slots = waits[:, 1] - waits[:, 0]
            worth = price_of(center.prices[pool], waits) + least * slots
            found = zip(rows, worth.tolist(), (slots * center.model.grid.slot_work).tolist(), strict=True)
            queues |= {row[0]: (paid, work) for row, paid, work in found if work}
    return queues
