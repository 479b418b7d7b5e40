"""A plan as the local search holds it: each machine's jobs in order, with what makes a change quick to cost.

A machine's jobs form its *line*. Each *place* in a line knows how far the jobs from there on, its *tail*, can be
delayed for free (forward time slack; Savelsbergh, 1992), and how fast their cost changes beyond that.
"""

from typing import Any, NamedTuple

import numpy as np

from lagdb.solver.core.changeovers import PASSED
from lagdb.solver.core.jit import inlined, inner, kernel
from lagdb.solver.core.shop import MACHINE, OPTION, Records, Shop
from lagdb.solver.core.timing import (
    NEVER,
    changeover_time,
    cost_at,
    cost_slope,
    empty_plan,
    family_of,
    is_given,
    last_end,
    running_order,
    take_up,
    window_at,
)
from lagdb.solver.model import UNPLANNED, Ints, Plan
from lagdb.solver.run.stability import Baseline

RESEQUENCED = -1
"""The rank of a job that is not in its old place, or has none."""

STEPS_PER_MOVE = 10
"""Effort counts moves. Costing one takes about so many steps, each of which looks at one job."""

_PLACE = np.dtype(
    [
        ("job", "i4"),
        *OPTION.descr,
        ("rank", "i4"),  # The job's rank in the previous plan, while it keeps its place.
        ("free", "i4"),  # The machine is free for the job from this position.
        ("latest", "i4"),  # Were it free only from this position, the tail would cost no more.
        ("changeover", "i4"),
        ("setting", "i8"),  # The machine's setting before the job. `latest`, `push` and `pull` hold only for it.
        ("cost", "f8"),
        ("push", "f8"),  # Each slot of delay costs the tail at least this much.
        ("pull", "f8"),  # Each slot gained saves the tail at most about this much.
    ]
)

# The padding keeps threads that work on different lines off each other's cache lines.
_LINE = np.dtype([("first", "i8"), ("count", "i8"), ("room", "i8"), *MACHINE.descr, ("padding", "i8", 8)])

_DRAFT = np.dtype([("job", "i8"), ("rank", "i8")])

_TALLY = np.dtype(
    [(name, "f8") for name in ("objective", "resequence_cost", "changeover_cost", "work_price", "changeover_price")]
    + [("steps", "i8")]
)
"""The costs count in the objective. The prices only sway the moves; that of changeovers includes their cost."""

State = tuple[int, int]
"""The position from which a machine is free, and its setting."""


class Sequences(NamedTuple):
    """Each line's places lie together, and end with one that holds no job."""

    lines: Records
    places: Records
    homes: Records
    """By job, its machine and rank in the previous plan."""


class Workspace(NamedTuple):
    """One thread's room for the new jobs of two lines, and its running totals and prices."""

    drafts: Records
    tally: Records


def load(shop: Shop, plan: Plan, baseline: Baseline) -> Sequences:
    """Lay out a plan whose jobs all fit on their machines in their order. Jobs that it leaves out stay out."""
    order, lines = running_order(plan), np.zeros(len(shop.machines), _LINE)
    counts = np.bincount(plan.machine[order], minlength=len(lines))
    for name in MACHINE.names or ():
        lines[name] = shop.machines[name]
    lines["room"] = np.minimum(counts + np.maximum(counts, len(shop.jobs) // len(lines)) + 64, len(shop.jobs))
    lines["first"] = np.cumsum(lines["room"] + 1) - lines["room"] - 1
    sequences = Sequences(lines, np.zeros(np.sum(lines["room"] + 1), _PLACE), baseline.homes)
    sequences.places["latest"][lines["first"]] = np.iinfo(np.int32).max
    drafts = np.zeros(len(order), _DRAFT)
    drafts["job"], drafts["rank"] = (
        order,
        np.where(baseline.keeps_place(plan, order), baseline.homes["rank"][order], -1),
    )
    _fill(shop, sequences, drafts, counts, workspace(sequences, 0.0).tally)
    return sequences


def workspace(sequences: Sequences, resequence_cost: float, changeover_cost: float = 0.0) -> Workspace:
    tally = np.zeros(4, _TALLY)[:1]  # The unused rows are padding.
    tally["resequence_cost"] = resequence_cost
    tally["changeover_cost"] = tally["changeover_price"] = changeover_cost
    return Workspace(np.empty((2, int(sequences.lines["room"].max()) + 8), _DRAFT), tally)


def plan_of(sequences: Sequences) -> Plan:
    plan = empty_plan(len(sequences.homes))
    write_plan(sequences, plan)
    return plan


@kernel
def write_plan(sequences: Sequences, plan: Plan) -> None:
    for machine in range(len(sequences.lines)):
        line = sequences.lines[machine]
        for row in range(line.first, line.first + line.count):
            place = sequences.places[row]
            plan.machine[place.job], plan.start[place.job] = machine, sequences.places[row + 1].free - place.duration


@kernel
def _fill(shop: Shop, sequences: Sequences, drafts: Records, counts: Ints, tally: Records) -> None:
    done = 0
    for machine in range(len(counts)):
        line = sequences.lines[machine]
        replace(shop, sequences.places, line, line.first, line.first, drafts[done : done + counts[machine]], tally[0])
        done += counts[machine]


@inlined
def row_at(places: Records, line: Any, position: int) -> int:
    """Find a line's last place at which the machine is free by a position. Rows count through all lines."""
    row, count = line.first, line.count + 1
    while count > 1:
        half = count >> 1
        row += half if places[np.uint64(row + half)].free <= position else 0
        count -= half
    return int(row)


@inlined
def _least_tail_change(shop: Shop, places: Records, row: int, free: int) -> float:
    """Estimate from below how the cost of a tail changes if the machine is free for it from another position."""
    place = places[np.uint64(row)]
    if free < place.free:
        return float((free - place.free) * place.pull)
    if free <= place.latest:
        return 0.0
    return float((free - _begins(shop, places, row)) * place.push) if free < NEVER else np.inf


@inlined
def estimate_tail(shop: Shop, places: Records, line: Any, row: int, state: State, tally: Any) -> float:
    """Estimate likewise for another setting too, as if a longer changeover were only a later start."""
    place, (free, setting) = places[np.uint64(row)], state
    if not _is_set_otherwise(shop, place, setting):
        return _least_tail_change(shop, places, row, free)
    longer = changeover_time(shop.setups, line.pool, setting, family_of(shop.setups, place.job)) - place.changeover
    return float(_least_tail_change(shop, places, row, free + longer) + tally.changeover_price * longer)


@inlined
def _is_set_otherwise(shop: Shop, place: Any, setting: int) -> bool:
    return bool(is_given(shop.setups) and setting != place.setting and place.duration > 0)


@inlined
def state_at(shop: Shop, place: Any) -> State:
    return place.free, place.setting if is_given(shop.setups) else 0


@inlined
def advance(shop: Shop, line: Any, place: Any, option: Any, state: State, tally: Any) -> tuple[State, float]:
    """Let a line take up the job of any place. Give the new state, and the change in cost and in priced changeover."""
    end, setting, changeover = take_up(shop, line, place.job, option, state[0], state[1])
    change = cost_at(shop, place.job, line.pool, option, end) - place.cost
    if is_given(shop.setups):
        change += tally.changeover_price * (changeover - place.changeover)
    return (end, setting), change


@inner
def tail_change(shop: Shop, places: Records, line: Any, row: int, state: State, limit: float, tally: Any) -> float:
    """Give the exact change, or infinity once it must pass `limit`. The walk ends where the shift is absorbed."""
    change, place, free = 0.0, places[np.uint64(row)], state[0]
    while free > place.latest or (free < place.free and place.pull > 0) or _is_set_otherwise(shop, place, state[1]):
        if (
            not _is_set_otherwise(shop, place, state[1])
            and change + _least_tail_change(shop, places, row, free) > limit
        ):
            return np.inf
        state, more = advance(shop, line, place, place, state, tally)
        change, free = change + more, state[0]
        if free == NEVER:
            return np.inf
        row, place = row + 1, places[np.uint64(row + 1)]
        tally.steps += 1
    return change


@inner
def replace(shop: Shop, places: Records, line: Any, first: int, last: int, draft: Records, tally: Any) -> None:
    """Replace the jobs in rows [first, last) of a line by those of a draft, which must fit."""
    state, growth, end = state_at(shop, places[first]), len(draft) - (last - first), line.first + line.count
    for row in range(first, last):
        tally.objective -= places[row].cost - tally.resequence_cost * (places[row].rank != RESEQUENCED)
        if is_given(shop.setups):
            tally.objective -= tally.changeover_cost * places[row].changeover
    for step in range(end + 1 - last if growth else 0):
        row = end - step if growth > 0 else last + step
        places[np.uint64(row + growth)] = places[np.uint64(row)]
    for index in range(len(draft)):
        place, option = places[first + index], shop.options[draft[index].job, line.pool]
        place.job, place.rank, place.cost, place.changeover = draft[index].job, draft[index].rank, 0.0, 0
        place.duration, place.release, place.deadline = option.duration, option.release, option.deadline
        tally.objective -= tally.resequence_cost * (place.rank != RESEQUENCED)
    line.count += growth
    row = _retime(shop, places, line, first, first + len(draft), state, tally)
    lowest = _update_slack(shop, places, line, first, row)
    tally.steps += 2 * (row - first) + (first - lowest) + (end - last) // 8 * (growth != 0)


@inlined
def _retime(shop: Shop, places: Records, line: Any, row: int, last: int, state: State, tally: Any) -> int:
    """Time the new rows up to `last`, and go on until nothing changes. Return the row reached."""
    while row < line.first + line.count and (row < last or state_at(shop, places[np.uint64(row)]) != state):
        place = places[np.uint64(row)]
        end, setting, changeover = take_up(shop, line, place.job, place, state[0], state[1])
        cost = cost_at(shop, place.job, line.pool, place, end)
        tally.objective += cost - place.cost
        if is_given(shop.setups):
            tally.objective += tally.changeover_cost * (changeover - place.changeover)
            place.setting, place.changeover = state[1], changeover
        place.free, place.cost, state, row = state[0], cost, (end, setting), row + 1
    places[row].free, places[row].setting = state
    return row


@inlined
def _update_slack(shop: Shop, places: Records, line: Any, first: int, last: int) -> int:
    """Work back from row `last` over the changed rows, and on until nothing changes. Return the row reached."""
    for row in range(last - 1, line.first - 1, -1):
        place, following = places[np.uint64(row)], places[np.uint64(row + 1)]
        end, start = following.free, following.free - place.duration
        closes, changeover = line.closes, _changeover(shop, place)
        if start < line.opens or is_given(shop.setups):
            closes = last_end(shop.setups, shop, line, window_at(shop.windows, line, start), following.setting)
        latest = min(following.latest, max(end, place.deadline), closes) - place.duration - changeover
        push = following.push if following.push and _begins(shop, places, row + 1) == end else 0.0
        pull = following.pull
        if place.cost > 0:
            slope = cost_slope(shop.jobs[np.uint64(place.job)], place.cost)
            # Closed time makes the mean slope since the deadline the steeper one.
            push, pull = push + slope, pull + max(slope, place.cost / (end - place.deadline))
        if is_given(shop.setups) and place.setting and place.setting ^ following.setting >= PASSED:
            pull = np.inf  # The job might pass a fixed job, which would change the settings behind it.
        elif place.free + changeover <= place.release:
            pull = 0.0
        elif pull and start > place.free + changeover:
            pull = np.inf  # The job waits for a window, and might fit the one before.
        if row < first and latest == place.latest and _is_close(push, place.push) and _is_close(pull, place.pull):
            return row
        place.latest, place.push, place.pull = latest, push, pull
    return int(line.first)


@inlined
def _changeover(shop: Shop, place: Any) -> int:
    return int(place.changeover) if is_given(shop.setups) else 0


@inlined
def _begins(shop: Shop, places: Records, row: int) -> int:
    """Give the position at which a job's changeover begins, or else the job."""
    return int(
        places[np.uint64(row + 1)].free - places[np.uint64(row)].duration - _changeover(shop, places[np.uint64(row)])
    )


@inlined
def _is_close(value: float, other: float) -> bool:
    return value == other or abs(value - other) < 1e-12 * min(value, other)


@inner
def restore_ranks(sequences: Sequences, machine: int, first: int, last: int, draft: Records) -> int:
    """Give its rank back to each drafted job that would be in its old order again. Return how many have ranks."""
    places, line, kept = sequences.places, sequences.lines[machine], 0
    while first > line.first and places[first - 1].rank == RESEQUENCED:
        first -= 1
    while last < line.first + line.count and places[last].rank == RESEQUENCED:
        last += 1
    lower = places[first - 1].rank if first > line.first else UNPLANNED
    for index in range(len(draft)):
        home = sequences.homes[draft[index].job]
        if draft[index].rank == RESEQUENCED and home.machine == machine and home.rank > lower:
            ahead = index + 1
            while ahead < len(draft) and draft[ahead].rank == RESEQUENCED:
                ahead += 1
            upper = places[last].rank if last < line.first + line.count else NEVER
            if home.rank < (draft[ahead].rank if ahead < len(draft) else upper):
                draft[index].rank = home.rank
        if draft[index].rank != RESEQUENCED:
            lower, kept = draft[index].rank, kept + 1
    return kept
