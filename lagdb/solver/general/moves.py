"""Drafts moves: new machines and keys for a few jobs. Each function says whether it found one.

A job that passes one that it is linked to takes that one along, so no move closes a cycle.
"""

from typing import Any

from lagdb.solver.core.jit import inlined
from lagdb.solver.core.rng import below
from lagdb.solver.core.timing import NEVER
from lagdb.solver.general.earliest import bid_after, on_machine, ready_after
from lagdb.solver.general.graph import NOBODY, Graph, at, duration_in, position_of
from lagdb.solver.general.network import RESEQUENCED, Network
from lagdb.solver.general.timetable import find_blocker, has_needs
from lagdb.solver.general.trial import MOST_MOVED, Trial, last_before
from lagdb.solver.model import UNPLANNED, Floats

_LONGEST_SLIDE = MOST_MOVED // 4
_FARTHEST_HOME = 16
_MOST_MACHINES = 16
_FARTHEST_ADVANCE = 16


@inlined
def draft(network: Network, trial: Trial, job: int, machine: int, duration: int, key: int) -> None:
    """Add a job to the move. Its key must be odd, so that it lies between those of the jobs that stay."""
    tally = network.tally[0]
    move = trial.moved[tally.moved]
    move.job, move.machine, move.duration, move.key, move.mode = job, machine, duration, key, NOBODY
    tally.moved += 1


@inlined
def take_along(graph: Graph, network: Network, trial: Trial, is_whole: bool) -> bool:
    """Move the jobs that are linked to drafted ones as far as their keys require.

    If the `is_whole` order moves, they go so far that the links would hold if each job started at its key.
    """
    states, tally, row = network.states, network.tally[0], 0
    while row < tally.moved:
        move, row = trial.moved[row], row + 1
        node, is_earlier = graph.nodes[move.job], move.key < at(states, move.job).key
        arcs = (
            graph.arcs_in[node.first_in : node.last_in]
            if is_earlier
            else graph.arcs_out[node.first_out : node.last_out]
        )
        for index in range(len(arcs)):
            job, other = arcs[index].job, at(states, arcs[index].job)
            if is_earlier:
                key = move.key - 2 - 4 * (other.duration + arcs[index].wait) * is_whole
            else:
                key = move.key + 2 + 4 * (move.duration + arcs[index].wait) * is_whole
            if (key < other.key if is_earlier else key > other.key) and not _is_drafted(network, trial, job):
                if tally.moved == MOST_MOVED:
                    return False
                draft(network, trial, job, other.machine, other.duration, key)
    return _is_consistent(graph, network, trial)


@inlined
def _is_drafted(network: Network, trial: Trial, job: int) -> bool:
    is_found = False
    for row in range(network.tally[0].moved):
        is_found |= trial.moved[row].job == job
    return is_found


@inlined
def _is_consistent(graph: Graph, network: Network, trial: Trial) -> bool:
    """No job may be drafted twice, or pass a linked one that moves the other way."""
    states, count, is_good = network.states, network.tally[0].moved, True
    if count == 1:
        return True
    for row in range(count):
        state, move = at(states, trial.moved[row].job), trial.moved[row]
        is_good &= not state.key & 1
        state.key, move.key = move.key, state.key
    for row in range(count):
        job = trial.moved[row].job
        for index in range(graph.nodes[job].first_in, graph.nodes[job].last_in):
            is_good &= at(states, graph.arcs_in[index].job).key < at(states, job).key
    for row in range(count - 1, -1, -1):
        state, move = at(states, trial.moved[row].job), trial.moved[row]
        state.key, move.key = move.key, state.key
    return is_good


@inlined
def _hop(network: Network, job: int, places: int) -> int:
    """Go so many places on or back along a machine, or as far as it has jobs."""
    for _ in range(abs(places)):
        other = at(network.states, job).after if places > 0 else at(network.states, job).before
        if other >= len(network.homes):
            break
        job = other
    return job


@inlined
def shift(network: Network, trial: Trial, job: int, places: int, run: int) -> bool:
    """Move a job along its machine, with the `run` of jobs behind it or, if it goes later, ahead of it."""
    state, other = at(network.states, job), _hop(network, job, places)
    key, first = at(network.states, other).key + (1 if places > 0 else -1), _hop(network, job, -run * (places > 0))
    last = _hop(network, job, run * (places < 0))
    while True:
        draft(network, trial, first, state.machine, at(network.states, first).duration, key)
        if first == last:
            return other != job
        first = at(network.states, first).after


@inlined
def swap(network: Network, trial: Trial, job: int, places: int) -> bool:
    """Let two jobs of one machine change places."""
    other = _hop(network, job, places)
    state, partner = at(network.states, job), at(network.states, other)
    draft(network, trial, job, state.machine, state.duration, partner.key - 1)
    draft(network, trial, other, state.machine, partner.duration, state.key - 1)
    return other != job


@inlined
def slide(graph: Graph, network: Network, trial: Trial, job: int, slots: int, is_entire: bool) -> None:
    """Move an order's steps from a job onward by the same time. With `is_entire`, those before it move too."""
    for _ in range(_LONGEST_SLIDE // 2 * is_entire):
        node = at(graph.nodes, job)
        if node.first_in == node.last_in:
            break
        job = at(graph.arcs_in, node.first_in).job + 0
    for _ in range(_LONGEST_SLIDE):
        node, state = at(graph.nodes, job), at(network.states, job)
        draft(network, trial, job, state.machine, state.duration, state.key + 4 * slots - 1)
        if node.first_out == node.last_out:
            break
        job = at(graph.arcs_out, node.first_out).job + 0


@inlined
def transfer(graph: Graph, network: Network, trial: Trial, job: int, bits: int, is_exchange: bool) -> bool:
    """Move a job to another machine, at a time between its being ready and its last free start.

    In an exchange, the job that is there at that time takes its place.
    """
    node, state = graph.nodes[job], at(network.states, job)
    option = graph.options[node.first_option + below(bits, node.last_option - node.first_option)]
    pool = graph.shop.pools[option.pool]
    machine = pool.first_machine + below(bits >> 20, pool.last_machine - pool.first_machine)
    if machine == state.machine or machine == pool.last_machine:
        return False
    ready, start = ready_after(graph, network.states, job)[0], state.key >> 2
    last = start + min(state.latest - state.finish, 4 * state.duration) + state.duration // 2
    first = max(ready, start - (4 * state.duration << (bits >> 60)))
    key = 4 * (first + below(bits >> 40, max(last - first, 0) + 1)) - 1
    if is_exchange:
        other = last_before(network, machine, key, -1)
        duration = duration_in(graph, other, graph.shop.machines[state.machine].pool) if other < len(graph.nodes) else 0
        if not duration:
            return False
        key = at(network.states, other).key - 1
        draft(network, trial, other, state.machine, duration, state.key - 1)
    draft(network, trial, job, machine, option.duration, key)
    return True


@inlined
def has_waited(graph: Graph, network: Network, job: int) -> bool:
    """Tell whether a job starts later for want of a crew or a tool that others use."""
    return has_needs(graph, job) and at(network.table.bookings, job).waited_for != NOBODY


@inlined
def overtake(graph: Graph, network: Network, trial: Trial, job: int, bits: int, places: int) -> bool:
    """Let a job go before the user of a resource that it waited for, or that one after it, or both.

    With more `places`, the rival is the one that this user waited for in its turn.
    """
    rival = job
    for _ in range(places):
        blocker = find_blocker(graph, network.table, rival, bits | 1) if has_waited(graph, network, rival) else NOBODY
        rival = rival if blocker == NOBODY else blocker
    state, other, way = at(network.states, job), at(network.states, rival), (bits >> 8) % 3
    if way != 0:
        draft(network, trial, job, state.machine, state.duration, min(other.key, state.key) - 1)
    if way != 1:
        draft(network, trial, rival, other.machine, other.duration, max(other.key, state.key) + 1)
    return rival != job


@inlined
def reassign(graph: Graph, network: Network, trial: Trial, job: int, bits: int) -> bool:
    """Let a job try other resources first, and take them from those who start after it."""
    state, modes = at(network.states, job), at(graph.needs.jobs, job).modes
    draft(network, trial, job, state.machine, state.duration, state.key - 1)
    trial.moved[0].mode = bits % modes
    return bool(bits % modes != at(network.table.bookings, job).mode)


@inlined
def go_home(graph: Graph, network: Network, trial: Trial, job: int, bits: int) -> bool:
    """Put a resequenced job back beside the nearest of its old neighbours that has kept its place."""
    home, way = network.homes[job], 1 if bits & 1 else -1
    if home.machine == UNPLANNED:
        return False
    key = 4 * ready_after(graph, network.states, job)[0] - 1 if way < 0 else at(network.states, job).key + 1
    for rank in range(home.rank + way, home.rank + way * _FARTHEST_HOME, way):
        if not 0 <= rank < len(network.by_rank) or network.homes[network.by_rank[rank]].machine != home.machine:
            break
        neighbour: Any = at(network.states, network.by_rank[rank])
        if neighbour.rank != RESEQUENCED:
            key = neighbour.key - way
            break
    duration = duration_in(graph, job, graph.shop.machines[home.machine].pool)
    draft(network, trial, job, home.machine, duration, key)
    return duration > 0


@inlined
def advance(graph: Graph, network: Network, trial: Trial, urgency: Floats, job: int, is_across: bool) -> bool:
    """Let a job that queues finish sooner, on its own machine or else on one that is no slower for it."""
    node, state, tried = graph.nodes[job], at(network.states, job), 0
    ready = ready_after(graph, network.states, job)[0]
    if has_waited(graph, network, job):
        rival = find_blocker(graph, network.table, job, network.tally[0].swept | 1)
        key = at(network.states, rival).key if rival != NOBODY and urgency[rival] < urgency[job] else -NEVER
        draft(network, trial, job, state.machine, state.duration, key - 1)
        return bool(4 * max(ready, at(network.states, state.before).finish) <= key < state.key)
    for row in range(node.first_option, node.last_option if 4 * ready < state.key else 0):
        option, pool = graph.options[row], graph.shop.pools[graph.options[row].pool]
        for machine in range(pool.first_machine, pool.last_machine if option.duration <= state.duration else 0):
            if (machine != state.machine) == is_across and tried < _MOST_MACHINES:
                tried += 1
                key = _earlier_key(graph, network, urgency, job, machine, option.duration, ready)
                if key:
                    draft(network, trial, job, machine, option.duration, key)
                    return True
    return False


@inlined
def _earlier_key(
    graph: Graph, network: Network, urgency: Floats, job: int, number: int, duration: int, ready: int
) -> int:
    """Find a gap that holds a job, or less urgent jobs that start no sooner than it could. Give 0 if there is none."""
    states, machine, key = network.states, graph.shop.machines[number], 0
    release, jobs = position_of(graph, machine.pool, ready), len(graph.nodes)
    before = last_before(network, number, at(states, job).key - 1, at(states, job).before)
    for _ in range(_FARTHEST_ADVANCE):
        network.tally[0].steps += 1
        ahead, after = at(states, before), at(states, at(states, before).after)
        _, _, end, _, _, _, finish = on_machine(graph, bid_after(ahead, job, number, duration, ready), 0)
        start = after.end - after.duration if ahead.after < jobs and ahead.after != job else NEVER
        is_passable = start == NEVER or urgency[ahead.after] < urgency[job]
        is_sooner = finish < at(states, job).finish
        if is_sooner and (end <= start or (is_passable and end - duration <= start)):
            key = max(ahead.key + 1, 4 * ready - 1) if start == NEVER else after.key - 1
        if before >= jobs or ahead.end <= release or (urgency[before] >= urgency[job] and key):
            break
        before = ahead.before + 0
    return key
