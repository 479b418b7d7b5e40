"""The neighbourhoods. Each move costs a change, and makes it if the objective rises by at most `allowance`.

The objective is the cost, plus the resequence cost of each job that leaves its old place, plus any cost of changeovers.
"""

from typing import Any

import numpy as np

from lagdb.solver.core.jit import inlined, inner
from lagdb.solver.core.shop import Shop
from lagdb.solver.core.timing import NEVER, is_given
from lagdb.solver.parallel.search.sequences import (
    RESEQUENCED,
    Sequences,
    State,
    Workspace,
    advance,
    estimate_tail,
    replace,
    restore_ranks,
    state_at,
    tail_change,
)

Segments = tuple[int, int, int, int]
"""Two runs of one line, as the rows [first, middle) and [second, last)."""


@inner
def reorder(shop: Shop, plan: Sequences, work: Workspace, machine: int, segments: Segments, allowance: float) -> bool:
    """Swap two segments of one line. If one is empty, the other just moves (Or-opt; Or, 1976)."""
    (first, middle, second, last), places, line, tally = segments, plan.places, plan.lines[machine], work.tally[0]
    draft, state, change, kept = work.drafts[0, : last - first], state_at(shop, places[first]), 0.0, 0
    for index in range(last - first):
        row = second + index
        row = (
            row
            if row < last
            else row - last + middle
            if row - last + middle < second
            else row - last + middle - second + first
        )
        place = places[np.uint64(row)]
        state, more = advance(shop, line, place, place, state, tally)
        change += more
        draft[index].job, draft[index].rank = place.job, place.rank if middle <= row < second else RESEQUENCED
        kept += place.rank != RESEQUENCED
    tally.steps += last - first
    if tally.resequence_cost:
        change += tally.resequence_cost * (kept - restore_ranks(plan, machine, first, last, draft))
    if not is_given(shop.setups):
        change += tally.work_price * (state[0] - places[last].free)
    if (
        state[0] >= NEVER
        or change + tail_change(shop, places, line, last, state, allowance - change, tally) > allowance
    ):
        return False
    replace(shop, places, line, first, last, draft, tally)
    return True


@inner
def cross_exchange(
    shop: Shop,
    plan: Sequences,
    work: Workspace,
    machines: tuple[int, int],
    rows: tuple[int, int],
    sizes: tuple[int, int],
    allowance: float,
) -> bool:
    """Exchange segments between two lines (CROSS exchange; Taillard et al., 1997).

    The segments start at the given rows. The first try only moves the first `sizes[0]` jobs of the first line. Then the
    segments grow a job at a time, always on the side that has given less time, up to `sizes[1]` jobs in all.
    """
    places, tally, one, other = plan.places, work.tally[0], plan.lines[machines[0]], plan.lines[machines[1]]
    (first, other_first), (last, other_last) = rows, rows
    state, other_state, change = state_at(shop, places[first]), state_at(shop, places[other_first]), 0.0
    for size in range(1, sizes[1] + 1):
        given = places[np.uint64(last)].free - places[np.uint64(first)].free
        taken = places[np.uint64(other_last)].free - places[np.uint64(other_first)].free
        if (given <= taken or size <= sizes[0]) and last < one.first + one.count:
            other_state, more = _hand_over(shop, plan, tally, places[np.uint64(last)], machines[1], other_state)
            last += 1
        elif other_last < other.first + other.count:
            state, more = _hand_over(shop, plan, tally, places[np.uint64(other_last)], machines[0], state)
            other_last += 1
        else:
            return False
        change += more
        tally.steps += 3
        if change == np.inf:
            return False
        estimate = change + estimate_tail(shop, places, other, other_last, other_state, tally)
        if size >= sizes[0] and not estimate + estimate_tail(shop, places, one, last, state, tally) > allowance:
            segments = (first, last, other_first, other_last)
            if _exchange(shop, plan, work, machines, segments, (state, other_state), allowance - change):
                return True
    return False


@inlined
def _hand_over(shop: Shop, plan: Sequences, tally: Any, place: Any, machine: int, state: State) -> tuple[State, float]:
    """Give another machine's state after a job, and the least by which that changes the objective."""
    line = plan.lines[np.uint64(machine)]
    option = shop.options[np.uint64(place.job), np.uint64(line.pool)]
    if option.duration == 0:
        return state, np.inf
    state, change = advance(shop, line, place, option, state, tally)
    if tally.resequence_cost:
        change += tally.resequence_cost * ((place.rank != RESEQUENCED) - (plan.homes[place.job].machine == machine))
    return state, change + tally.work_price * (option.duration - place.duration)


@inner
def _exchange(
    shop: Shop,
    plan: Sequences,
    work: Workspace,
    machines: tuple[int, int],
    segments: Segments,
    states: tuple[State, State],
    allowance: float,
) -> bool:
    """Make an exchange if its two tails, and its jobs that come home out of order, cost at most `allowance`."""
    places, tally = plan.places, work.tally[0]
    # The tail that gains time goes first, because its saving sets the limit for the other.
    early = int(states[0][0] > places[segments[1]].free)
    for side in (early, 1 - early):
        line, last, across = plan.lines[machines[side]], segments[2 * side + 1], 1 - side
        other, other_last = plan.lines[machines[across]], segments[2 * across + 1]
        rest = estimate_tail(shop, places, other, other_last, states[across], tally) if side == early else 0.0
        change = tail_change(shop, places, line, last, states[side], allowance - rest, tally)
        allowance -= change
        growth = other_last - segments[2 * across] - last + segments[2 * side]
        if change == np.inf or line.count + growth > line.room:
            return False
    for side in range(2):
        first, last = segments[2 - 2 * side], segments[3 - 2 * side]
        draft = work.drafts[side, : last - first]
        for row in range(first, last):
            draft[row - first].job, draft[row - first].rank = places[row].job, RESEQUENCED
        if tally.resequence_cost:
            kept = restore_ranks(plan, machines[side], segments[2 * side], segments[2 * side + 1], draft)
            for entry in draft:
                kept -= plan.homes[entry.job].machine == machines[side]
            allowance += tally.resequence_cost * kept
    for side in range(2 if allowance >= 0 else 0):
        draft = work.drafts[side, : segments[3 - 2 * side] - segments[2 - 2 * side]]
        replace(shop, places, plan.lines[machines[side]], segments[2 * side], segments[2 * side + 1], draft, tally)
    return allowance >= 0
