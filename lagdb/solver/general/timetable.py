"""The use of each crew and tool in each clock slot, and the bookings that make it up.

A job has two *phases*: its setup, with its changeover, and its run. A phase works only in those open slots in which
each of its crews is large enough. A crew is booked in just those, and a tool from the first to the last.

While the search tries a move, a job that is timed again has priority over those that start after the *frontier*. Those
in its way are *lifted*: taken out of the timetable until it has its place.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from lagdb.solver.core.deferred import deferred
from lagdb.solver.core.jit import inlined, outlined
from lagdb.solver.core.references import by_reference
from lagdb.solver.core.rng import random_bits
from lagdb.solver.core.shop import Records
from lagdb.solver.core.timing import NEVER, stretch_at
from lagdb.solver.general.graph import NOBODY, Graph, at, finish_of, slot_of
from lagdb.solver.general.needs import ANY_MODE, ANY_POOL, RUN, SETUP
from lagdb.solver.model import FOREVER, UNPLANNED, Ints

BETWEEN = 4
"""Beside the phases: the time between them, in which a tool that both need is held."""

BUCKET = 2
"""A resource's users are listed by their first slot, and its waiters by their `busy_slot`, less so many low bits."""

ALL_NEEDS = -1

BOOKING = np.dtype(
    [(name, "i8") for name in ("mode", "wanted")]
    + [(name, "i4") for name in ("pool", "first", "split", "resume", "end", "paused", "begin", "finish")]
    + [(name, "i4") for name in ("bucket", "is_booked", "trial")]
    + [(name, "i4") for name in ("waited_for", "busy_slot", "wants", "blocker", "next")],
    align=True,
)
"""The setup phase lies in positions [first, split) and the run in [resume, end). `paused` has a bit for each phase that
pauses for a crew. The job tries the mode that is `wanted` first.

If it has `waited_for` a resource, the `busy_slot` is the last in which less was free than it `wants`. The `blocker` is
a job that used the resource then.
"""

HOLD = np.dtype(
    [(name, "i4") for name in ("resource", "setup", "run", "between", "is_tool", "capacity", "limit", "next")]
)
"""A need in a job's mode. The first need of a resource has the amounts of them all. `next` lists a bucket, from 1."""

CONTROL = np.dtype([(name, "i8") for name in ("frontier", "lookback", "trial", "lifted", "keeps_modes")])
"""A changeover begins at most about `lookback` slots before its job."""


@by_reference
class Timetable(NamedTuple):
    bookings: Records
    """By job."""

    holds: Records
    """By need."""

    load: NDArray[np.int32]
    """By resource and clock slot."""

    users: NDArray[np.int32]
    waiters: NDArray[np.int32]
    """By resource and bucket, the first of a list, counted from 1: of holds, and of jobs."""

    chosen: Ints
    """As a `Plan`'s resources."""

    control: Records
    lifted: Ints


def empty_timetable(graph: Graph) -> Timetable:
    needs, control = graph.needs, np.zeros(4, CONTROL)[:1]  # The unused rows keep threads off each other's cache lines.
    bookings, (resources, slots) = np.zeros(len(needs.jobs), BOOKING), (len(needs.resources), needs.levels.shape[1])
    bookings["wanted"], bookings["blocker"], control["frontier"] = ANY_MODE, NOBODY, 2 * FOREVER
    holds, load = np.zeros(len(needs.rows), HOLD), np.zeros((resources, slots), np.int32)
    users, waiters = np.zeros((2, resources, (slots >> BUCKET) + 1), np.int32)
    chosen, lifted = np.full(needs.given, UNPLANNED), np.zeros(len(bookings), np.int64)
    return Timetable(bookings, holds, load, users, waiters, chosen, control, lifted)


@inlined
def has_needs(graph: Graph, job: int) -> bool:
    return bool(job < len(graph.needs.jobs) and at(graph.needs.jobs, job).first < at(graph.needs.jobs, job).last)


@inlined
def applies(need: Any, pool: int) -> bool:
    return bool((need.pool == ANY_POOL) | (need.pool == pool))


@inlined
def amount_in(hold: Any, phase: int) -> int:
    return int(hold.setup if phase == SETUP else hold.run if phase == RUN else hold.between)


@inlined
def resource_in(graph: Graph, need: Any, mode: int) -> int:
    digit = mode // need.place_value % need.choices if need.choices > 1 else 0
    return int(at(graph.needs.choices, need.first_choice + digit))


@inlined
def take_mode(graph: Graph, table: Timetable, job: int, pool: int, mode: int, heeded: int) -> int:
    """Set a job's holds, for the needs whose bits are `heeded`. Give a bit for each phase that never has enough."""
    own, impossible = at(graph.needs.jobs, job), 0
    for row in range(own.first, own.last):
        need, hold = at(graph.needs.rows, row), at(table.holds, row)
        number = resource_in(graph, need, mode)
        resource = at(graph.needs.resources, number)
        hold.resource, hold.is_tool, hold.capacity, hold.limit = (
            number,
            resource.is_tool,
            resource.capacity,
            resource.limit,
        )
        hold.setup = hold.run = hold.between = 0
        if applies(need, pool) and heeded >> (row - own.first) & 1:
            first = own.first + 0
            while at(table.holds, first).resource != number:
                first += 1
            hold = at(table.holds, first)
            hold.setup += need.amount * (need.phases & SETUP > 0)
            hold.run += need.amount * (need.phases & RUN > 0)
            hold.between += need.amount * (need.phases == SETUP | RUN) * resource.is_tool
            impossible |= SETUP * (hold.setup > resource.peak) | RUN * (hold.run > resource.peak)
    return impossible


@inlined
def works_in(graph: Graph, table: Timetable, own: Any, phase: int, slot: int) -> bool:
    """Tell whether every crew of a phase is large enough in a slot."""
    is_enough = True
    for row in range(own.first, own.last):
        hold = at(table.holds, row)
        is_enough &= hold.is_tool or graph.needs.levels[np.uint64(hold.capacity), np.uint64(slot)] >= amount_in(
            hold, phase
        )
    return is_enough


@outlined
def worked_until(graph: Graph, table: Timetable, own: Any, pool: int, phase: int, position: int, slots: int) -> int:
    """Give the position at which a phase has worked so many slots from another on, or `NEVER`."""
    while slots:
        if position + slots > at(graph.shop.pools, pool).length:
            return NEVER
        stretch = at(graph.shop.stretches, stretch_at(graph.shop, pool, position + 1))
        first, last = position + stretch.shift, min(position + slots, stretch.end) + stretch.shift
        if last > table.load.shape[1]:
            return NEVER
        position += last - first
        if _has_enough(graph, table, own, phase, first, last):
            slots -= last - first
        else:
            for slot in range(first, last):
                slots -= works_in(graph, table, own, phase, slot)
    return position


@inlined
def _has_enough(graph: Graph, table: Timetable, own: Any, phase: int, first: int, last: int) -> bool:
    is_short = False
    for row in range(own.first, own.last):
        hold = at(table.holds, row)
        amount, levels = np.int32(amount_in(hold, phase)), graph.needs.levels[np.uint64(hold.capacity)]
        for slot in range(first, last if amount and not hold.is_tool else first):
            is_short |= at(levels, slot) < amount
    return not is_short


@outlined
def worked_from(graph: Graph, table: Timetable, own: Any, pool: int, phase: int, end: int, slots: int) -> int:
    """Give the last position from which a phase works so many slots before an end, or 0."""
    while slots and end:
        end -= 1
        slots -= works_in(graph, table, own, phase, slot_of(graph, pool, end))
    return end


@inlined
def _positions(booking: Any, hold: Any, phase: int) -> tuple[int, int]:
    """Give the positions over which a hold is used in a phase. The time between the phases counts as one."""
    if not amount_in(hold, phase):
        return 0, 0
    if phase == BETWEEN:
        return 0, int(booking.first < booking.split and booking.resume < booking.end)
    return (booking.first + 0, booking.split + 0) if phase == SETUP else (booking.resume + 0, booking.end + 0)


@inlined
def _span(graph: Graph, booking: Any, hold: Any, phase: int, position: int, end: int) -> tuple[int, int, int]:
    """Give the next unbroken clock slots of a use from a position on, and the position after them."""
    if phase == BETWEEN:
        return finish_of(graph, booking.pool, booking.split), slot_of(graph, booking.pool, booking.resume), end
    first, last = slot_of(graph, booking.pool, position), finish_of(graph, booking.pool, end)
    if hold.is_tool or last - first == end - position:
        return first, last, end
    end = at(graph.shop.stretches, stretch_at(graph.shop, booking.pool, position + 1)).end + 0
    return first, first + end - position, end


@deferred
def set_booked(graph: Graph, table: Timetable, job: int, is_booked: bool) -> None:
    """Enter a job's booking and holds in the timetable, or take them out."""
    booking, own = at(table.bookings, job), at(graph.needs.jobs, job)
    if booking.is_booked == is_booked:
        return
    booking.is_booked = is_booked
    for row in range(own.first, own.last):
        need, hold = at(graph.needs.rows, row), at(table.holds, row)
        load = table.load[np.uint64(hold.resource)]
        table.chosen[np.uint64(need.given_row)] = (
            hold.resource if is_booked and applies(need, booking.pool) else UNPLANNED
        )
        for phase in (SETUP, BETWEEN, RUN):
            position, end = _positions(booking, hold, phase)
            amount = np.int32(amount_in(hold, phase) * (1 if is_booked else -1))
            while position < end:
                first, last, position = _span(graph, booking, hold, phase, position, end)
                if booking.paused & phase and not hold.is_tool:
                    for slot in range(first, last):
                        load[np.uint64(slot)] += amount * works_in(graph, table, own, phase, slot)
                else:
                    for slot in range(first, last):
                        load[np.uint64(slot)] += amount
        if hold.setup or hold.run:
            _set_listed(table.users[np.uint64(hold.resource)], booking.bucket, table.holds, row, is_booked)
    if booking.waited_for != NOBODY:
        _set_listed(
            table.waiters[np.uint64(booking.waited_for)], booking.busy_slot >> BUCKET, table.bookings, job, is_booked
        )


@deferred
def rebook(graph: Graph, table: Timetable, job: int) -> None:
    """Enter a booking that was copied back while the job was out of the timetable."""
    booking = at(table.bookings, job)
    booking.is_booked = False
    take_mode(graph, table, job, booking.pool, booking.mode, ALL_NEEDS)
    set_booked(graph, table, job, True)


@inlined
def _set_listed(heads: NDArray[np.int32], bucket: int, records: Records, row: int, is_listed: bool) -> None:
    record = at(records, row)
    if is_listed:
        record.next, heads[np.uint64(bucket)] = at(heads, bucket), row + 1
    elif at(heads, bucket) == row + 1:
        heads[np.uint64(bucket)] = record.next
    else:
        before = at(records, at(heads, bucket) - 1)
        while before.next != row + 1:
            before = at(records, before.next - 1)
        before.next = record.next


@inlined
def may_yield(table: Timetable, job: int) -> bool:
    """Tell whether a job starts from the frontier on, and has not been timed again in this move."""
    booking, control = at(table.bookings, job), table.control[0]
    return bool(booking.begin >= control.frontier and booking.trial != control.trial)


@inlined
def find_conflict(graph: Graph, table: Timetable, job: int) -> tuple[int, int]:
    """Find a phase in which a job's booking finds too little free, and a slot that the phase must then begin after.

    The phase is else 0. Each span is searched from its end, which lets the caller skip furthest. No job is lifted while
    a slot before the frontier rules the span out.
    """
    booking, own, control = at(table.bookings, job), at(graph.needs.jobs, job), table.control[0]
    lifts_from = control.frontier - control.lookback
    for phase in (SETUP, BETWEEN, RUN):
        for row in range(own.first, own.last):
            hold = at(table.holds, row)
            position, end = _positions(booking, hold, phase)
            while position < end:
                first, last, position = _span(graph, booking, hold, phase, position, end)
                middle = min(max(lifts_from, first), last)
                slot = _last_short(graph, table, job, hold, phase, first, middle)
                if slot < first:
                    slot, first = _last_short(graph, table, job, hold, phase, middle, last), middle
                    while slot >= first and _lift(graph, table, hold.resource, slot):
                        slot = _last_short(graph, table, job, hold, phase, middle, slot + 1)
                if slot >= first:
                    return phase, _wait(graph, table, booking, hold, amount_in(hold, phase), slot, lifts_from)
    return 0, 0


@inlined
def _wait(graph: Graph, table: Timetable, booking: Any, hold: Any, amount: int, slot: int, until: int) -> int:
    """Note what a job waits for, and give the last slot of the shortage."""
    load, limits = table.load[np.uint64(hold.resource)], graph.needs.levels[np.uint64(hold.limit)]
    booking.waited_for, booking.wants, busy_slot = hold.resource, amount, slot
    while slot + 1 < min(until, len(load)) and at(load, slot + 1) + amount > at(limits, slot + 1):
        slot += 1
        busy_slot = slot if at(load, slot) else busy_slot
    booking.busy_slot = busy_slot
    return slot


@inlined
def _last_short(graph: Graph, table: Timetable, job: int, hold: Any, phase: int, first: int, last: int) -> int:
    load, limits, amount = (
        table.load[np.uint64(hold.resource)],
        graph.needs.levels[np.uint64(hold.limit)],
        amount_in(hold, phase),
    )
    is_steady, slot = hold.is_tool or not at(table.bookings, job).paused & phase, last - 1
    while slot >= first and not (
        at(load, slot) + amount > at(limits, slot)
        and (is_steady or works_in(graph, table, at(graph.needs.jobs, job), phase, slot))
    ):
        slot -= 1
    return slot


@inlined
def _use_ends(graph: Graph, table: Timetable, row: int, slot: int) -> int:
    """Give the clock slot at which the use of a hold ends, if it is under way in a slot, or else 0."""
    booking, hold = at(table.bookings, at(graph.needs.rows, row).job), at(table.holds, row)
    first, end = booking.first if hold.setup else booking.resume, booking.end if hold.run else booking.split
    finish = finish_of(graph, booking.pool, end) if first < end else 0
    return finish if slot < finish and slot_of(graph, booking.pool, first) <= slot else 0


@outlined
def _lift(graph: Graph, table: Timetable, resource: int, slot: int) -> bool:
    """Lift the last user of a resource that may yield and is under way in a slot. Say whether there is one."""
    control = table.control[0]
    for bucket in range(slot >> BUCKET, (max(control.frontier - control.lookback, 0) >> BUCKET) - 1, -1):
        row = table.users[np.uint64(resource), np.uint64(bucket)] - 1
        while row >= 0:
            job = at(graph.needs.rows, row).job + 0
            if may_yield(table, job) and _use_ends(graph, table, row, slot):
                set_booked(graph, table, job, False)
                table.lifted[control.lifted] = job
                control.lifted += 1
                return True
            row = at(table.holds, row).next - 1
    return False


@deferred
def find_blocker(graph: Graph, table: Timetable, job: int, bits: int) -> int:
    """Among the users of what a job waited for, find the one that gives it up first, or by some random bits any."""
    booking, blocker, least = at(table.bookings, job), NOBODY, NEVER
    resource, slot = booking.waited_for, booking.busy_slot
    unfound, bucket = int(table.load[resource, slot]) + 0, slot >> BUCKET
    while unfound > 0 and bucket >= 0:
        row, bucket = table.users[np.uint64(resource), np.uint64(bucket)] - 1, bucket - 1
        while row >= 0:
            user, hold = at(graph.needs.rows, row).job + 0, at(table.holds, row)
            rank = _use_ends(graph, table, row, slot)
            if rank:
                unfound -= max(hold.setup, hold.run)
                if bits:
                    rank = random_bits(bits + row) >> 32
                if rank < least and user != job:
                    blocker, least = user, rank
            row = hold.next - 1
    return blocker
