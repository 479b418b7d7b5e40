"""A job's earliest start, by every rule. Both decoders, and so `evaluate`, time jobs with these two steps alone."""

from typing import Any, NamedTuple

from lagdb.solver.core.jit import inlined
from lagdb.solver.core.shop import Records
from lagdb.solver.core.timing import NEVER, earliest_end, stretch_at, take_up
from lagdb.solver.general.graph import NOBODY, Graph, at, finish_of, position_of, slot_of


class Placement(NamedTuple):
    """A job on a machine. If it does not fit, its end is `NEVER`."""

    release: int
    end: int
    """The positions at which it is ready, and ends."""

    setting: int
    changeover: int
    begin: int
    finish: int
    """Clock slots."""


class _Request(NamedTuple):
    duration: int
    release: int


@inlined
def ready_after(graph: Graph, jobs: Records, job: int) -> tuple[int, int]:
    """Give the clock slot from which its release and links let a job start, and the job that it waits for last."""
    node = at(graph.nodes, job)
    ready, cause = node.ready + 0, NOBODY
    for row in range(node.first_in, node.last_in):
        arc = at(graph.arcs_in, row)
        time = at(jobs, arc.job).finish + arc.wait
        ready, cause = max(ready, time), arc.job + 0 if time >= ready else cause
    return ready, cause


@inlined
def earliest_placement(graph: Graph, machine: Any, job: int, duration: int, ready: int, before: Any) -> Placement:
    """Place a job that is `ready` at a clock slot. `before` has the `end` and `setting` of the machine's last job."""
    pool = machine.pool
    start = release = position_of(graph, pool, ready)
    while True:
        request = _Request(duration + 0, start)
        if len(graph.shop.setups.tables):  # type: ignore[union-attr]
            end, setting, changeover = take_up(graph.shop, machine, job, request, before.end, before.setting)
        else:
            end, setting, changeover = earliest_end(graph.shop, machine, request, before.end), 0, 0
        if end >= NEVER:
            break
        start = _allowed_start(graph, pool, job, duration, end - duration)
        if start == end - duration:
            return Placement(
                release, end, setting, changeover, slot_of(graph, pool, start), finish_of(graph, pool, end)
            )
        if start >= NEVER:
            break
    return Placement(release, NEVER, 0, 0, NEVER, NEVER)


@inlined
def _allowed_start(graph: Graph, pool: int, job: int, duration: int, start: int) -> int:
    """Give the first position from `start` on at which the job's own rules let it start, or `NEVER`."""
    if len(graph.unbroken) and at(graph.unbroken, job):
        row, last = stretch_at(graph.shop, pool, start + 1), at(graph.shop.pools, pool).last_stretch
        while start + duration > at(graph.shop.stretches, row).end:
            start, row = at(graph.shop.stretches, row).end, row + 1
            if row == last or at(graph.longest_stretch, row) < duration:
                return NEVER
    return start
