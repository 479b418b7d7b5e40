"""Where the steps that hold up a late order queued most."""

from collections import defaultdict
from collections.abc import Iterator
from typing import Any

import numpy as np

from lagdb.planning.inputs import HOUR
from lagdb.planning.model.solved import SolvedPlant
from lagdb.planning.outcome import PlannedJob
from lagdb.planning.results.jobs import price_of

_Queue = tuple[float, int]
"""A wait for a machine, by its prices and in working time."""

_LEAST_PRICE = 0.01
"""A slot of waiting counts for at least this share of the plant's highest price."""


def longest_queues(solved: SolvedPlant, centers: list[list[PlannedJob]], late: list[int]) -> Iterator[dict[str, Any]]:
    """Give the columns for each late node. Queues add up, by work center, along its critical path."""
    graph, times, wanted = solved.model.layout.graph, solved.times, set(late)
    if not late:
        return
    for number in late:
        graph.ancestors(number, wanted)
    own = _own_queues(solved, centers, wanted)
    queues: list[dict[int, _Queue]] = [{}] * len(graph.nodes)
    for number in filter(wanted.__contains__, solved.nodes):
        for earlier in graph.nodes[number].before:
            if times.ends[earlier] + graph.waits[earlier] == times.readies[number]:
                queues[number] = queues[earlier]
        if number in own:
            member, (worth, work) = graph.nodes[number].member, own[number]
            worth_before, work_before = queues[number].get(member, (0.0, 0))
            queues[number] = queues[number] | {member: (worth_before + worth, work_before + work)}
    for number in late:
        member, (_, work) = max(queues[number].items(), key=lambda item: item[1], default=(0, (0.0, 0)))
        yield {"held_member_no": member + 1, "held_hours": work / HOUR} if work else {}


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
