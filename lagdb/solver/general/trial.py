"""Tries a move on the network: relinks some jobs, times those that it reaches, and can undo it all.

The jobs are timed in order of their keys, from a bucket queue (Dial, 1969). The change spreads only as far as times
really change. It is given up once the delay costs and slack of the last backward pass show that it cannot pay.

A job takes its crews and tools from jobs with greater keys, which are then timed again. So are the jobs that waited for
what it gives up.
"""

from typing import Any, NamedTuple

import numpy as np

from lagdb.solver.core.jit import inlined, trailing_zeros
from lagdb.solver.core.references import by_reference
from lagdb.solver.core.shop import Records
from lagdb.solver.general.graph import NOBODY, Graph, at
from lagdb.solver.general.network import NOT_QUEUED, RESEQUENCED, STATE, Network, retime
from lagdb.solver.general.timetable import (
    BOOKING,
    BUCKET,
    has_needs,
    rebook,
    resource_in,
    set_booked,
)
from lagdb.solver.model import UNPLANNED, Ints

MOST_MOVED = 128
STAFFED_STEPS = 9
"""Timing a job that has needs takes about so many steps more."""

_MOVED = np.dtype([(name, "i8") for name in ("job", "machine", "duration", "key", "mode")])
_REACH = 8
"""A job that has waited for a resource looks for it so many of its durations earlier, and no further."""

_FARTHEST_RANK = 64


@by_reference
class Trial(NamedTuple):
    """One thread's working memory."""

    moved: Records
    """The jobs that the move puts elsewhere."""

    journal: Records
    bookings: Records
    saved: Ints
    """The states and bookings before the move, and whose they are."""

    buckets: Ints
    filled: Ints
    """The first job of each bucket, and a bit for each bucket that has one."""


def trial_for(network: Network) -> Trial:
    """Size the buckets to the keys of most jobs. The last takes all that are later."""
    states, keys = network.states, network.states["key"][: len(network.homes)]
    span = 2 * int(np.quantile(keys, 0.9)) + 64
    shift = network.tally["shift"] = max(span // (8 * len(keys)), 1).bit_length() - 1
    words = (span >> shift) // 64 + 1
    journals = np.empty(len(states), STATE), np.empty(len(states) * bool(len(network.table.bookings)), BOOKING)
    saved, buckets = np.empty(len(states), np.int64), np.full(64 * words, NOBODY)
    return Trial(np.zeros(MOST_MOVED, _MOVED), *journals, saved, buckets, np.zeros(words, np.int64))


@inlined
def _saved(network: Network, trial: Trial, job: int) -> Any:
    """Give a job's state, to be changed."""
    state, tally = at(network.states, job), network.tally[0]
    if state.trial != tally.trial:
        state.trial = tally.trial
        trial.journal[np.uint64(tally.saved)], trial.saved[np.uint64(tally.saved)] = state, job
        at(trial.journal, tally.saved).queued = NOT_QUEUED
        if job < len(network.table.bookings):
            trial.bookings[np.uint64(tally.saved)] = at(network.table.bookings, job)
        tally.saved += 1
    return state


@inlined
def attempt(graph: Graph, network: Network, trial: Trial, limit: float) -> bool:
    """Make the move that is drafted if it adds no more than `limit` to the objective and the bias."""
    tally, states = network.tally[0], network.states
    tally.trial, tally.saved, tally.change, tally.bias = (tally.trial + 1) & 0x7FFFFFFF, 0, 0.0, 0.0
    for row in range(tally.moved):
        _take_out(network, trial, trial.moved[row])
    for row in range(tally.moved):
        _put_in(network, trial, trial.moved[row])
    tally.word, tally.forecast = len(trial.filled), 0.0
    for row in range(tally.saved - 1, -1, -1):
        job = trial.saved[row]
        if job < len(graph.nodes) and (states[job].before != trial.journal[row].before or states[job].key & 1):
            _enqueue(network, trial, job, np.inf)
    network.table.control[0].trial = tally.trial
    for row in range(tally.moved if len(network.table.bookings) else 0):
        _unbook(graph, network, trial, trial.moved[row])
    for row in range(tally.moved if tally.resequence_cost else 0):
        _rerank(network, trial.moved[row].job)
    if _spread(graph, network, trial, limit):
        tally.objective += tally.change
        tally.stale += tally.saved
        return True
    while tally.queued:
        _dequeue(network, trial)
    for row in range(tally.saved):
        states[np.uint64(trial.saved[row])] = trial.journal[row]
    for row in range(tally.saved if len(network.table.bookings) else 0):
        _rebook(graph, network, trial.saved[row], trial.bookings[row])
    return False


@inlined
def _unbook(graph: Graph, network: Network, trial: Trial, move: Any) -> None:
    if has_needs(graph, move.job):
        booking = at(network.table.bookings, move.job)
        set_booked(graph, network.table, move.job, False)
        booking.wanted = booking.mode if move.mode == NOBODY else move.mode
        _wake(graph, network, trial, move.job, booking.mode, booking.bucket, booking.finish, np.inf)


@inlined
def _rebook(graph: Graph, network: Network, job: int, old: Any) -> None:
    if has_needs(graph, job):
        table, booking = network.table, at(network.table.bookings, job)
        is_same = booking.is_booked and (booking.first, booking.end, booking.begin) == (old.first, old.end, old.begin)
        is_same &= (booking.mode, booking.pool, booking.split) == (old.mode, old.pool, old.split)
        if not (is_same and (booking.waited_for, booking.busy_slot) == (old.waited_for, old.busy_slot)):
            set_booked(graph, table, job, False)
            table.bookings[np.uint64(job)] = old
            rebook(graph, table, job)


@inlined
def _wake(
    graph: Graph, network: Network, trial: Trial, job: int, mode: int, first: int, finish: int, shift: float
) -> None:
    """Queue the jobs that waited for what a job has held, from a bucket up to a clock slot, if it is now free."""
    table, own = network.table, at(graph.needs.jobs, job)
    for row in range(own.first, own.last):
        resource = resource_in(graph, at(graph.needs.rows, row), mode)
        load, limits = (
            table.load[np.uint64(resource)],
            graph.needs.levels[np.uint64(at(graph.needs.resources, resource).limit)],
        )
        for bucket in range(first, ((finish - 1) >> BUCKET) + 1):
            waiter = table.waiters[np.uint64(resource), np.uint64(bucket)] - 1
            while waiter >= 0:
                booking, state = at(table.bookings, waiter), at(network.states, waiter)
                is_free = at(load, booking.busy_slot) + booking.wants <= at(limits, booking.busy_slot)
                if is_free and booking.trial != network.tally[0].trial:
                    gain = min(shift, 0.0) * state.delay_cost * (state.cause == job)
                    _enqueue(network, trial, waiter, shift if shift == np.inf else gain)
                waiter = booking.next - 1


@inlined
def _retime(graph: Graph, network: Network, trial: Trial, job: int) -> bool:
    """Time a job, and queue those from which it takes a resource, or to which it leaves one."""
    state, control, is_staffed = at(network.states, job), network.table.control[0], has_needs(graph, job)
    mode = first = finish = floor = 0
    if is_staffed:
        booking = at(network.table.bookings, job)
        mode, first, finish = booking.mode + 0, booking.bucket + 0, booking.finish + 0
        control.frontier, control.lifted, booking.trial = (state.key + 3) >> 2, 0, control.trial
        floor = control.frontier - _REACH * state.duration if booking.waited_for != NOBODY else 0
    fits = retime(graph, network, job, floor)
    if is_staffed:
        network.tally[0].steps += STAFFED_STEPS
        for row in range(control.lifted):
            _saved(network, trial, network.table.lifted[row])
            _enqueue(network, trial, network.table.lifted[row], 0.0)
        if fits:
            _wake(graph, network, trial, job, mode, first, finish, float(state.finish - finish))
    return fits


@inlined
def _take_out(network: Network, trial: Trial, move: Any) -> None:
    state, tally = _saved(network, trial, move.job), network.tally[0]
    if state.machine != UNPLANNED:
        _saved(network, trial, state.before).after = state.after
        _saved(network, trial, state.after).before = state.before
        tally.bias += tally.work_price * (move.duration - state.duration)
        tally.change += tally.resequence_cost * (state.rank != RESEQUENCED)
        state.before = state.before if move.machine == state.machine else NOBODY
    # Until the job is put in again, it is on no machine.
    state.machine, state.duration, state.key, state.rank = UNPLANNED, move.duration, move.key, RESEQUENCED


@inlined
def _put_in(network: Network, trial: Trial, move: Any) -> None:
    if move.machine != UNPLANNED:
        state = at(network.states, move.job)
        before = last_before(network, move.machine, move.key, state.before)
        state.machine, state.before, state.after = move.machine, before, at(network.states, before).after
        _saved(network, trial, state.after).before = move.job
        _saved(network, trial, before).after = move.job


@inlined
def last_before(network: Network, machine: int, key: int, near: int) -> int:
    """Find a machine's last node whose key is no greater, given one that may be `near` it."""
    states, jobs = network.states, len(network.homes)
    if near == NOBODY or at(states, near).machine != machine:
        row, count = network.first_in_line[machine], network.first_in_line[machine + 1] - network.first_in_line[machine]
        near = jobs + machine
        while count:
            half = count >> 1
            job = network.lines[row + half]
            near = job if at(states, job).machine == machine else near
            row, count = (row + half + 1, count - half - 1) if at(states, job).key <= key else (row, half)
    while at(states, near).key > key:
        near = at(states, near).before
    while at(states, near).after < jobs and at(states, at(states, near).after).key <= key:
        near = at(states, near).after
    return near


@inlined
def _rerank(network: Network, job: int) -> None:
    """Give a job its rank back if it is in its old order among the nearest jobs that kept their places."""
    states, home, jobs = network.states, network.homes[job], len(network.homes)
    if home.machine != states[job].machine or home.machine == UNPLANNED:
        return
    before, after = states[job].before + 0, states[job].after + 0
    for _ in range(_FARTHEST_RANK):
        before = states[before].before if before < jobs and states[before].rank == RESEQUENCED else before
        after = states[after].after if after < jobs and states[after].rank == RESEQUENCED else after
        if (before >= jobs or states[before].rank != RESEQUENCED) and (
            after >= jobs or states[after].rank != RESEQUENCED
        ):
            if states[before].rank < home.rank and (after >= jobs or home.rank < states[after].rank):
                states[job].rank = home.rank
                network.tally[0].change -= network.tally[0].resequence_cost
            return


@inlined
def _spread(graph: Graph, network: Network, trial: Trial, limit: float) -> bool:
    states, tally, jobs = network.states, network.tally[0], len(graph.nodes)
    last_step = tally.steps + 4 * (jobs + STAFFED_STEPS * len(network.table.bookings)) + 64
    while tally.queued:
        job = _dequeue(network, trial)
        state, node = _saved(network, trial, job), at(graph.nodes, job)
        finish, end, setting, cost, is_moved = state.finish, state.end, state.setting, state.cost, state.key & 1
        tally.steps += 1
        if not _retime(graph, network, trial, job) or tally.steps > last_step:
            return False
        shift = state.finish - finish
        if shift > 0 and not is_moved and state.machine != UNPLANNED:
            shift = min(shift, state.end - end)  # Closed time that delays this job need not delay those after it.
        for row in range(node.first_out, node.last_out if state.finish != finish or is_moved else 0):
            after = at(graph.arcs_out, row).job
            _enqueue(network, trial, after, shift * at(states, after).delay_cost * (at(states, after).cause == job))
        if state.machine != UNPLANNED and state.after < jobs and (state.end != end or state.setting != setting):
            after = state.after
            forecast = shift * at(states, after).delay_cost * (at(states, after).cause == job)
            _enqueue(network, trial, after, forecast if state.setting == setting else np.inf)
        if not tally.unknown:
            is_unforeseen = not state.delay_cost and state.cost == cost and state.finish > state.latest
            loss = state.cost_past_slack * min(state.finish - state.latest, max(shift, 0)) if is_unforeseen else 0.0
            if tally.change + tally.bias + tally.forecast + loss > limit:
                return False
    return bool(tally.change + tally.bias <= limit)


@inlined
def _enqueue(network: Network, trial: Trial, job: int, forecast: float) -> None:
    """An infinite forecast stands for an unknown one."""
    states, tally = network.states, network.tally[0]
    state = at(states, job)
    if state.queued == NOT_QUEUED:
        bucket = min(max(state.key, 0) >> tally.shift, len(trial.buckets) - 1)
        ahead, behind = NOBODY, at(trial.buckets, bucket)
        while behind != NOBODY and at(states, behind).key < state.key:
            ahead, behind = behind, at(states, behind).queued
        if ahead == NOBODY:
            trial.buckets[np.uint64(bucket)] = job
        else:
            at(states, ahead).queued = job
        trial.filled[np.uint64(bucket >> 6)] |= 1 << (bucket & 63)
        state.queued, state.forecast = behind, 0.0
        tally.queued, tally.word = tally.queued + 1, min(tally.word, bucket >> 6)
    if state.forecast < np.inf:
        tally.unknown += forecast == np.inf
        tally.forecast += forecast if forecast < np.inf else -state.forecast
        state.forecast += forecast


@inlined
def _dequeue(network: Network, trial: Trial) -> int:
    tally = network.tally[0]
    while not at(trial.filled, tally.word):
        tally.word += 1
    bucket = 64 * tally.word + trailing_zeros(at(trial.filled, tally.word))
    job = at(trial.buckets, bucket)
    state = at(network.states, job)
    trial.buckets[np.uint64(bucket)] = state.queued
    trial.filled[np.uint64(tally.word)] ^= (state.queued == NOBODY) << (bucket & 63)
    state.queued, tally.queued = NOT_QUEUED, tally.queued - 1
    tally.unknown -= state.forecast == np.inf
    tally.forecast -= state.forecast if state.forecast < np.inf else 0.0
    return int(job)
