"""The compiled form of a problem: its jobs as the nodes of a precedence graph, and the kernels that walk it.

A job lists only the pools that it may use, since a plant has many and a job uses few.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from lagdb.solver.core.heap import ENTRY, pop, push
from lagdb.solver.core.jit import inlined, kernel, outlined
from lagdb.solver.core.references import by_reference
from lagdb.solver.core.shop import Records, Shop
from lagdb.solver.core.timing import finish_time, position_at
from lagdb.solver.general.needs import Needs
from lagdb.solver.model import FOREVER, Floats, Ints

NOBODY = -1

NODE = np.dtype(
    [(f"{end}_{name}", "i4") for name in ("option", "in", "out") for end in ("first", "last")]
    + [("ready", "i4"), ("latest", "i4")]
)
"""Ranges are [first, last). A milestone has no options. `ready` is when the job could start in an empty shop."""

OPTION = np.dtype([(name, "i4") for name in ("pool", "duration", "min_setup")])

ARC = np.dtype([("job", "i4"), ("wait", "i4")])
"""A link, as seen from one end."""

_FORCED = 2.0**42


@by_reference
class Graph(NamedTuple):
    """A `Problem` as arrays. Its shop has no options, and always has setups, so each kernel is compiled once."""

    shop: Shop
    nodes: Records
    options: Records
    arcs_in: Records
    arcs_out: Records
    """Each job's first link out is the one that the relaxation keeps."""

    calendars: Ints
    """By pool, its row of `clock`."""

    clock: NDArray[np.int32]
    """By calendar and time, near the start: the position at that clock slot, and the finish of a job with that end."""

    unbroken: NDArray[np.bool_]
    longest_stretch: Ints
    """By job, whether its work must lie in one stretch; by stretch, the longest from there on. Both may be empty."""

    needs: Needs


@inlined
def at(records: Records, row: int) -> Any:
    """Index without Numba's test for a negative row."""
    return records[np.uint64(row)]


@inlined
def position_of(graph: Graph, pool: int, slot: int) -> int:
    """Give a pool's first position at or after a clock slot, which is not negative."""
    if slot < graph.clock.shape[1]:
        return int(graph.clock[np.uint64(graph.calendars[np.uint64(pool)]), np.uint64(slot), 0])
    return _far_position(graph, pool, slot)


@outlined
def _far_position(graph: Graph, pool: int, slot: int) -> int:
    return position_at(graph.shop, pool, slot)


@inlined
def finish_of(graph: Graph, pool: int, end: int) -> int:
    if end < graph.clock.shape[1]:
        return int(graph.clock[np.uint64(graph.calendars[np.uint64(pool)]), np.uint64(end), 1])
    return _far_finish(graph, pool, end)


@outlined
def _far_finish(graph: Graph, pool: int, end: int) -> int:
    return finish_time(graph.shop, pool, end)


@inlined
def slot_of(graph: Graph, pool: int, position: int) -> int:
    return finish_of(graph, pool, position + 1) - 1


@inlined
def is_milestone(node: Any) -> bool:
    return bool(node.first_option == node.last_option)


@inlined
def option_in(graph: Graph, job: int, pool: int) -> int:
    """Give `NOBODY` where the job may not run."""
    node = graph.nodes[np.uint64(job)]
    for row in range(node.first_option, node.last_option):
        if graph.options[np.uint64(row)].pool == pool:
            return row
    return NOBODY


@inlined
def duration_in(graph: Graph, job: int, pool: int) -> int:
    """Give 0 where the job may not run."""
    row = option_in(graph, job, pool)
    return 0 if row == NOBODY else int(graph.options[np.uint64(row)].duration)


def topological_order(graph: Graph, keys: Floats, following: Ints | None = None) -> Ints:
    """List the jobs so that every link leads forward, the lowest key first (Kahn, 1962). Cycles are left out.

    `following` names the next job on each job's machine. That order is kept too, unless the links forbid it.
    """
    jobs = len(graph.nodes)
    following = np.full(jobs, NOBODY) if following is None else following
    waiting = 2 * (graph.nodes["last_in"] - graph.nodes["first_in"]).astype(np.int64)
    waiting[following[following != NOBODY]] += 1
    order = np.empty(jobs, np.int64)
    return order[: _sort(graph, np.array(keys, float), following, waiting, np.zeros(2 * jobs + 1, ENTRY), order)]


@kernel
def _sort(graph: Graph, keys: Floats, following: Ints, waiting: Ints, heap: Records, order: Ints) -> int:
    """`waiting` counts 2 for each link into a job and 1 for a job before it on its machine, and is -1 once listed."""
    for job in range(len(keys)):
        if waiting[job] < 2:
            push(heap, -keys[job] - _FORCED * waiting[job], job)
    count = 0
    while heap[0].item:
        job = pop(heap)
        if waiting[job] < 0:
            continue
        order[count], waiting[job], count, node = job, -1, count + 1, graph.nodes[job]
        for row in range(node.first_out - 1, node.last_out):
            is_link = row >= node.first_out
            after = graph.arcs_out[row].job if is_link else following[job]
            if after != NOBODY and waiting[after] > 0:
                waiting[after] -= 1 + is_link
                if waiting[after] < 2:
                    push(heap, -keys[after] - _FORCED * waiting[after], after)
    return count


@kernel
def find_soonest(graph: Graph, order: Ints, soonest: Ints) -> None:
    """Raise each job's release to its time of `ready`, and give its finish then, if no machine were ever down."""
    for job in order:
        node = graph.nodes[job]
        for row in range(node.first_in, node.last_in):
            node.ready = min(max(node.ready, soonest[graph.arcs_in[row].job] + graph.arcs_in[row].wait), FOREVER)
        soonest[job] = node.ready if is_milestone(node) else FOREVER
        for row in range(node.first_option, node.last_option):
            option = graph.options[row]
            end = max(position_of(graph, option.pool, node.ready), option.min_setup) + option.duration
            if end <= graph.shop.pools[option.pool].length:
                soonest[job] = min(soonest[job], finish_of(graph, option.pool, end))


@kernel
def latest_start_pass(graph: Graph, order: Ints, spans: Floats, wait_share: float, times: Floats) -> None:
    """Turn the times by which jobs should finish into those by which they must start, for the jobs after them too."""
    for place in range(len(order) - 1, -1, -1):
        job = order[place]
        for row in range(graph.nodes[job].first_out, graph.nodes[job].last_out):
            times[job] = min(times[job], times[graph.arcs_out[row].job] - wait_share * graph.arcs_out[row].wait)
        times[job] -= spans[job]
