"""List scheduling through time: a machine that is free calls the job of the lowest priority number in its queue.

It may wait for an urgent job that is on its way, or prefer one that needs a shorter changeover. So the schedules lie
between the non-delay and the active ones (Giffler and Thompson, 1960; Storer, Wu and Vaccari, 1992). The job that is
called goes to whichever of its machines finishes it first. A job that needs crews or tools is not booked ahead of
time, so that they go to the most urgent job that is waiting when they come free.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from lagdb.solver.core.heap import ENTRY, pop, push
from lagdb.solver.core.jit import inner, kernel
from lagdb.solver.core.references import by_reference
from lagdb.solver.core.shop import Records
from lagdb.solver.core.timing import NEVER
from lagdb.solver.general.decoder import Schedule, best_machine, bid_on, empty_schedule, place
from lagdb.solver.general.earliest import earliest_placement, ready_after
from lagdb.solver.general.graph import NOBODY, Graph, duration_in, is_milestone, position_of, slot_of
from lagdb.solver.general.timetable import has_needs
from lagdb.solver.model import FOREVER, UNPLANNED, Floats, Ints

_CANDIDATES = 31
"""A machine looks at so many jobs at the top of its queue's heap."""

_CALLED = -1


class Rule(NamedTuple):
    """How a machine chooses."""

    look_ahead: float
    """It knows of a job so many clock slots before that is ready."""

    idle_price: float
    changeover_price: float
    """What a position of either adds to a job's priority number."""

    work_penalty: float
    """What a position of work adds to a job's finish, when it chooses its machine."""


@by_reference
class _Floor(NamedTuple):
    priorities: Floats
    turns: Floats
    """By job, its rank as a fraction of a slot, if there are resources."""

    waiting: Ints
    """By job, the number of jobs that it still waits for, or `_CALLED`."""

    ready: Ints
    is_choice: NDArray[np.bool_]
    next_call: Ints
    """By machine: whether it ever works, and the position at which it next calls for a job."""

    wakes: Floats
    """By pool, the time of its next event."""

    first_entry: Ints
    queues: Records
    """The pools' heaps, end to end."""

    events: Records
    """A heap of jobs that join their queues, and of pools that wake, which are numbered after the jobs."""


def dispatch(graph: Graph, priorities: Floats, rule: Rule, begun: Schedule | None = None) -> Schedule:
    """Jobs that fit nowhere when they are called are left out, with all that wait for them.

    A schedule that is `begun` is completed.
    """
    jobs, pools, schedule = len(graph.nodes), len(graph.shop.pools), begun or empty_schedule(graph)
    first_entry = np.append(0, np.cumsum(np.bincount(graph.options["pool"], minlength=pools) + 1))
    floor = _Floor(
        np.array(priorities, float),
        np.argsort(np.argsort(priorities[: len(graph.needs.jobs)], kind="stable")) / (2 * jobs + 1),
        (graph.nodes["last_in"] - graph.nodes["first_in"]).astype(np.int64),
        np.zeros(jobs, np.int64),
        graph.shop.machines["closes"] > 0,
        np.where(graph.shop.machines["closes"] > 0, 0, FOREVER),
        np.full(pools, np.inf),
        first_entry,
        np.zeros(first_entry[-1], ENTRY),
        np.zeros(jobs + len(graph.options) + pools + 1, ENTRY),
    )
    if begun:
        is_placed = begun.jobs["machine"] != UNPLANNED
        owners = np.repeat(np.arange(jobs), floor.waiting)
        floor.waiting[:] = np.where(
            is_placed, _CALLED, np.bincount(owners[~is_placed[graph.arcs_in["job"]]], minlength=jobs)
        )
        np.maximum(floor.next_call, begun.machines["end"], out=floor.next_call)
    _dispatch(graph, schedule, floor, Rule(*map(float, rule)))
    return schedule


@kernel
def _dispatch(graph: Graph, schedule: Schedule, floor: _Floor, rule: Rule) -> None:
    jobs = len(graph.nodes)
    for job in range(jobs):
        if not floor.waiting[job]:
            _announce(graph, schedule, floor, rule, job)
    while floor.events[0].item:
        now = -floor.events[1].key
        item = pop(floor.events)
        if item >= jobs:
            if floor.wakes[item - jobs] == now:
                floor.wakes[item - jobs] = np.inf
                _wake(floor, item - jobs, _call(graph, schedule, floor, rule, item - jobs, now))
        elif is_milestone(graph.nodes[item]):
            _start(graph, schedule, floor, rule, item, UNPLANNED)
        else:
            for row in range(graph.nodes[item].first_option, graph.nodes[item].last_option):
                pool = graph.options[row].pool
                push(floor.queues[floor.first_entry[pool] :], -floor.priorities[item], item)
                _wake(floor, pool, max(np.ceil(now), 0.0))


@inner
def _announce(graph: Graph, schedule: Schedule, floor: _Floor, rule: Rule, job: int) -> None:
    floor.ready[job] = ready_after(graph, schedule.jobs, job)[0]
    # Jobs join before the machines of the same moment choose.
    push(floor.events, np.ceil(rule.look_ahead) + 0.5 - floor.ready[job], job)


@inner
def _wake(floor: _Floor, pool: int, time: float) -> None:
    if time < floor.wakes[pool]:
        floor.wakes[pool] = time
        push(floor.events, -time, len(floor.ready) + pool)


@inner
def _call(graph: Graph, schedule: Schedule, floor: _Floor, rule: Rule, pool: int, now: float) -> float:
    """Let a pool's free machines call jobs. Return when it should be woken again."""
    queue, machines = floor.queues[floor.first_entry[pool] :], graph.shop.pools[pool]
    while machines.first_machine < machines.last_machine:
        while queue[0].item and floor.waiting[queue[1].item] == _CALLED:
            pop(queue)
        number = machines.first_machine
        for other in range(number + 1, machines.last_machine):
            number = other if floor.next_call[other] < floor.next_call[number] else number
        if not queue[0].item:
            break
        # Once its calendar has run out, a pool calls only the jobs that no other has taken in the end.
        position = max(floor.next_call[number], position_of(graph, pool, int(now)))
        opens = slot_of(graph, pool, position) if position < machines.length else FOREVER
        if opens > now:
            return float(opens)
        job = _most_urgent(graph, schedule, floor, rule, queue, number)
        if floor.ready[job] > now:
            return float(floor.ready[job])
        chosen = best_machine(graph, schedule, job, floor.ready[job], floor.is_choice, rule.work_penalty)
        if has_needs(graph, job) and chosen != UNPLANNED:
            begins = _staffed_from(graph, schedule, job, floor.ready[job], chosen) + floor.turns[job]
            if begins > now and (
                begins < now + 1
                or graph.shop.machines[chosen].pool == pool
                or schedule.table.bookings[job].waited_for != NOBODY
            ):
                return float(begins)
        _start(graph, schedule, floor, rule, job, chosen)
        if schedule.jobs[job].machine != UNPLANNED:
            floor.next_call[number] = max(floor.next_call[number], position_of(graph, pool, schedule.jobs[job].begin))
    return np.inf


@inner
def _staffed_from(graph: Graph, schedule: Schedule, job: int, ready: int, machine: int) -> int:
    """Give the clock slot at which a job would begin, with its changeover."""
    pool = graph.shop.machines[machine].pool
    earliest_placement(graph, schedule.table, bid_on(schedule, job, machine, duration_in(graph, job, pool), ready))
    return slot_of(graph, pool, schedule.table.bookings[job].first)


@inner
def _most_urgent(graph: Graph, schedule: Schedule, floor: _Floor, rule: Rule, queue: Records, number: int) -> int:
    pool, best, least = graph.shop.machines[number].pool, NOBODY, np.inf
    for row in range(1, min(queue[0].item, _CANDIDATES) + 1):
        job = queue[row].item
        if -queue[row].key < least and floor.waiting[job] != _CALLED:
            bid = bid_on(schedule, job, number, duration_in(graph, job, pool), floor.ready[job])
            _, start, end, _, changeover, _, _ = earliest_placement(graph, schedule.table, bid)
            idle = min(start, FOREVER) - changeover - max(bid.end, floor.next_call[number])
            score = rule.idle_price * max(idle, 0) + rule.changeover_price * changeover - queue[row].key
            if end >= NEVER:
                score += FOREVER
            if score < least:
                best, least = job, score
    return int(queue[1].item) if best == NOBODY else best


@inner
def _start(graph: Graph, schedule: Schedule, floor: _Floor, rule: Rule, job: int, number: int) -> None:
    node = graph.nodes[job]
    floor.waiting[job] = _CALLED
    if place(graph, schedule, job, floor.ready[job], number):
        if number != UNPLANNED:
            floor.next_call[number] = schedule.machines[number].end
        for row in range(node.first_out, node.last_out):
            after = graph.arcs_out[row].job
            floor.waiting[after] -= 1
            if not floor.waiting[after]:
                _announce(graph, schedule, floor, rule, after)
