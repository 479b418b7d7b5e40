"""A job's earliest start, by every rule. Both decoders, and so `evaluate`, time jobs with these two steps alone."""

from typing import Any, NamedTuple

from lagdb.solver.core.deferred import deferred
from lagdb.solver.core.jit import inlined
from lagdb.solver.core.rng import random_bits
from lagdb.solver.core.shop import Records
from lagdb.solver.core.timing import NEVER, earliest_end, last_end, stretch_at, take_up, window_at
from lagdb.solver.general.graph import NOBODY, Graph, at, finish_of, position_of, slot_of
from lagdb.solver.general.needs import ANY_MODE, RUN, SETUP
from lagdb.solver.general.timetable import (
    ALL_NEEDS,
    BUCKET,
    Timetable,
    applies,
    find_conflict,
    has_needs,
    resource_in,
    take_mode,
    worked_from,
    worked_until,
)

_MOST_MODES = 256


class Placement(NamedTuple):
    """A job on a machine. If it does not fit, its end is `NEVER`."""

    release: int
    start: int
    end: int
    """The positions at which it is ready, starts and ends."""

    setting: int
    changeover: int
    begin: int
    finish: int
    """Clock slots."""


class Bid(NamedTuple):
    """A job that is `ready` at a clock slot, for a machine whose last job has left it with an `end` and a `setting`."""

    job: int
    machine: int
    duration: int
    ready: int
    end: int
    setting: int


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
def bid_after(before: Any, job: int, machine: int, duration: int, ready: int) -> Bid:
    return Bid(job + 0, machine + 0, duration + 0, ready + 0, before.end + 0, before.setting + 0)


@inlined
def earliest_placement(graph: Graph, table: Timetable, bid: Bid) -> Placement:
    """Place a job that is not booked. If it has needs, its booking and holds are set, ready to be entered."""
    if not has_needs(graph, bid.job):
        return on_machine(graph, bid, 0)
    if at(graph.needs.jobs, bid.job).modes == 1:
        return in_mode(graph, table, bid, 0, ALL_NEEDS, NEVER)
    return in_best_mode(graph, table, bid)


@inlined
def on_machine(graph: Graph, bid: Bid, start: int) -> Placement:
    """Place a job from a position on, as if it had no needs."""
    machine, duration = at(graph.shop.machines, bid.machine), bid.duration
    pool = machine.pool
    release = position_of(graph, pool, bid.ready)
    start = max(start, release)
    while start < NEVER:
        request = _Request(duration, start)
        if len(graph.shop.setups.tables):  # type: ignore[union-attr]
            end, setting, changeover = take_up(graph.shop, machine, bid.job, request, bid.end, bid.setting)
        else:
            end, setting, changeover = earliest_end(graph.shop, machine, request, bid.end), 0, 0
        if end >= NEVER:
            break
        start = _allowed_start(graph, pool, bid.job, duration, end - duration)
        if start == end - duration:
            begin, finish = slot_of(graph, pool, start), finish_of(graph, pool, end)
            return Placement(release, start, end, setting, changeover, begin, finish)
    return _nowhere()


@inlined
def _nowhere() -> Placement:
    return Placement(0, NEVER, NEVER, 0, 0, NEVER, NEVER)


@inlined
def _is_unbroken(graph: Graph, job: int) -> bool:
    return bool(len(graph.unbroken) and at(graph.unbroken, job))


@inlined
def _allowed_start(graph: Graph, pool: int, job: int, duration: int, start: int) -> int:
    """Give the first position from `start` on at which the job's own rules let it start, or `NEVER`."""
    if _is_unbroken(graph, job):
        row, last = stretch_at(graph.shop, pool, start + 1), at(graph.shop.pools, pool).last_stretch
        while start + duration > at(graph.shop.stretches, row).end:
            start, row = at(graph.shop.stretches, row).end, row + 1
            if row == last or at(graph.longest_stretch, row) < duration:
                return NEVER
    return start


@deferred
def in_best_mode(graph: Graph, table: Timetable, bid: Bid) -> Placement:
    """Keep the mode that is wanted, unless another finishes sooner. The needs choose in turn."""
    own, pool = at(graph.needs.jobs, bid.job), at(graph.shop.machines, bid.machine).pool
    best, least, unhindered = at(table.bookings, bid.job).wanted + 0, NEVER, on_machine(graph, bid, 0).finish
    if best != ANY_MODE:
        found = in_mode(graph, table, bid, best, ALL_NEEDS, NEVER)
        if found.finish == unhindered or (table.control[0].keeps_modes and found.end < NEVER):
            return found
        least = found.finish
    mode, heeded, finish = max(best, 0), 0, least
    for row in range(own.first, own.last):
        heeded |= (at(graph.needs.rows, row).choices == 1) << (row - own.first)
    for row in range(own.first, own.last):
        need = at(graph.needs.rows, row)
        if need.choices > 1 and applies(need, pool):
            heeded, digit, finish = heeded | 1 << (row - own.first), mode // need.place_value % need.choices, least
            rest, outdone = mode - digit * need.place_value, 0
            for step in range(need.choices):
                other = rest + (digit + step) % need.choices * need.place_value
                # Once one resource has been free, none with the same hours can do better.
                hours = 1 << at(graph.needs.resources, resource_in(graph, need, other)).capacity % 63
                if finish > unhindered and not outdone & hours:
                    found = in_mode(graph, table, bid, other, heeded, finish)
                    mode, finish = (other, found.finish) if found.finish < finish else (mode, finish)
                    outdone |= hours * (at(table.bookings, bid.job).waited_for == NOBODY and finish < NEVER)
            if finish == least:
                break
    best = mode if finish < least or best == ANY_MODE else best
    found = in_mode(graph, table, bid, best, ALL_NEEDS, NEVER)
    # An early choice may have ruled out all of a later need's.
    for other in range(min(own.modes, _MOST_MODES)):
        if found.end < NEVER:
            break
        mode = other if own.modes <= _MOST_MODES else random_bits(other) % own.modes
        found = in_mode(graph, table, bid, mode, ALL_NEEDS, NEVER)
    return found


@deferred
def in_mode(graph: Graph, table: Timetable, bid: Bid, mode: int, heeded: int, cutoff: int) -> Placement:
    """Place a job where its crews and tools are free, if it then finishes before a clock slot."""
    job, machine = bid.job, at(graph.shop.machines, bid.machine)
    booking, own, pool = at(table.bookings, job), at(graph.needs.jobs, job), machine.pool + 0
    impossible, setup = take_mode(graph, table, job, pool, mode, heeded), min(own.setup, bid.duration)
    booking.mode, booking.pool, booking.waited_for = mode, pool, NOBODY
    if impossible & (SETUP * (setup > 0) | RUN * (setup < bid.duration)):
        return _nowhere()
    start, free, cutoff = 0, bid.end, min(cutoff, table.load.shape[1] + 1)
    while True:
        found = on_machine(graph, bid, start)
        if found.finish >= cutoff:
            return _nowhere()
        window = window_at(graph.shop.windows, machine, found.start)
        following = graph.shop.windows[window + 1, 0] if window + 1 < machine.last_window else NEVER
        start = _first_start(graph, table, job, found, max(free, graph.shop.windows[window, 0]), setup)
        if found.changeover and impossible & SETUP:
            start = NEVER
        elif start == found.start:
            end = _set_phases(graph, table, job, found, setup)
            if end > _closing(graph, machine, window, found.setting):
                start = NEVER
            else:
                booking.finish = finish_of(graph, pool, end)
                if booking.finish >= cutoff:
                    return _nowhere()
                phase, slot = find_conflict(graph, table, job)
                if not phase:
                    release, _, _, setting, changeover, begin, _ = found
                    return Placement(release, start, end, setting, changeover, begin, booking.finish + 0)
                past = position_of(graph, pool, slot + 1)
                if phase != RUN:
                    free = past
                elif _is_unbroken(graph, job):
                    start = max(start + 1, past - setup)
                else:  # The setup must end after the run's last slot of work up to there.
                    past = worked_from(graph, table, own, pool, RUN, past, 1) + 1
                    start = max(start + 1, worked_from(graph, table, own, pool, SETUP, past, setup))
        # In the next window, the changeover may be another.
        start = min(start, following)


@inlined
def _first_start(graph: Graph, table: Timetable, job: int, found: Placement, free: int, setup: int) -> int:
    """Give the first start, from the one found, that leaves time for the changeover and at which the job works."""
    own, pool, start = at(graph.needs.jobs, job), at(table.bookings, job).pool, found.start
    if found.changeover or setup:
        start = max(start, worked_until(graph, table, own, pool, SETUP, free, found.changeover))
    if start < NEVER and not _is_unbroken(graph, job):
        start = worked_until(graph, table, own, pool, SETUP if setup else RUN, start, 1)
        start -= start < NEVER
    elif start < NEVER and setup:
        start = worked_until(graph, table, own, pool, SETUP, start, setup)
        start -= setup * (start < NEVER)
    return start


@inlined
def _set_phases(graph: Graph, table: Timetable, job: int, found: Placement, setup: int) -> int:
    """Set the booking of a job that starts as found, and give its end. An unbroken job does not wait for its crews."""
    booking, own, start = at(table.bookings, job), at(graph.needs.jobs, job), found.start
    pool, run = booking.pool, found.end - start - setup
    first = worked_from(graph, table, own, pool, SETUP, start, found.changeover)
    split = start + setup
    if not setup:
        split = worked_until(graph, table, own, pool, SETUP, first, found.changeover)
    elif not _is_unbroken(graph, job):
        split = worked_until(graph, table, own, pool, SETUP, start, setup)
    resume = max(split, start)
    end = resume + run
    if run and split < NEVER and not _is_unbroken(graph, job):
        end = worked_until(graph, table, own, pool, RUN, resume, run)
        if resume + run < end < NEVER:
            resume = worked_until(graph, table, own, pool, RUN, resume, 1) - 1
    if end < NEVER:
        booking.first, booking.split, booking.resume, booking.end = first, split, resume, end
        booking.paused = SETUP * (split - first > found.changeover + setup) | RUN * (end - resume > run)
        booking.begin, booking.bucket = found.begin, slot_of(graph, pool, first) >> BUCKET
    return end


@inlined
def _closing(graph: Graph, machine: Any, window: int, setting: int) -> int:
    if len(graph.shop.setups.tables):  # type: ignore[union-attr]
        return last_end(graph.shop.setups, graph.shop, machine, window, setting)
    return int(graph.shop.windows[window, 1])
