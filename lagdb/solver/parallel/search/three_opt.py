"""A descent in a stretch of one line by the 3-opt move that reverses nothing: two neighbouring segments trade places.

With changeovers, a move pays only if most of the changeovers that it makes are short, which a blind draw seldom
achieves. So the descent is sequential (Lin and Kernighan, 1973): it cuts where the line has just changed, and goes on
only from short changeovers. A *cut* lies just before a row. A set of cuts is a bit mask, from the stretch's first row.
"""

from typing import Any, NamedTuple

import numpy as np

from lagdb.solver.core.jit import inlined, inner, trailing_zeros
from lagdb.solver.core.shop import Records, Shop
from lagdb.solver.core.timing import changeover_time, cost_at, family_of
from lagdb.solver.model import NO_FAMILY
from lagdb.solver.parallel.search.moves import Segments, reorder
from lagdb.solver.parallel.search.sequences import Sequences, Workspace

LONGEST = 61
"""The cuts of a stretch must fit in a mask."""

_MOST_TRIES = 20 * LONGEST


class Stretch(NamedTuple):
    machine: int
    first: int
    last: int

    tolerance: int
    """By how much the first one or two new changeovers of a move may be longer than those that they replace."""


@inner
def descend(shop: Shop, plan: Sequences, work: Workspace, stretch: Stretch, cuts: int) -> None:
    """Try moves at some cuts, and at every cut that a move makes, until none pays."""
    for _ in range(_MOST_TRIES):
        if not cuts:
            return
        made = _improve(shop, plan, work, stretch, stretch.first + trailing_zeros(cuts))
        cuts = _carried(cuts, stretch, made) if made[3] else cuts & (cuts - 1)


@inlined
def _carried(cuts: int, stretch: Stretch, segments: Segments) -> int:
    """Move some cuts along with their jobs as two segments trade places, and add the cuts that this makes."""
    first, middle = segments[0] - stretch.first, segments[1] - stretch.first
    second, last = segments[2] - stretch.first, segments[3] - stretch.first
    front, between, back = _part(cuts, first, middle), _part(cuts, middle, second), _part(cuts, second, last)
    moved = back | 1 | (between | 1) << (last - second) | (front | 1) << (last - middle)
    return cuts ^ _part(cuts, first, last) << first | moved << first | 1 << last


@inlined
def _part(cuts: int, first: int, last: int) -> int:
    return cuts >> first & (1 << last - first) - 1


@inner
def _improve(shop: Shop, plan: Sequences, work: Workspace, stretch: Stretch, row: int) -> Segments:
    """Make the first 3-opt move that pays and has a cut at a row. Return it, or zeros."""
    places, line, tally = plan.places, plan.lines[stretch.machine], work.tally[0]
    least_gain = 1e-9 * (places[stretch.first].push + tally.changeover_price) + 1e-300
    for other in range(stretch.first, stretch.last + 1):
        longer = _link(shop, line, places[np.uint64(row)], places[np.uint64(other)]) - places[np.uint64(row)].changeover
        if other == row or longer > stretch.tolerance:
            continue
        low, high, second = min(row, other), max(row, other), places[np.uint64(other)]
        # The job at `other` follows the one before `row` only if the three cuts go round in this order.
        third, room = other, stretch.tolerance - longer + second.changeover
        while True:
            third = third + 1 if third < stretch.last else stretch.first
            if third == row:
                break
            if _link(shop, line, second, places[np.uint64(third)]) <= room:
                first, middle, last = min(low, third), max(low, min(third, high)), max(third, high)
                move = first, middle, middle, last
                if _may_pay(shop, places, line, move, tally) and reorder(
                    shop, plan, work, stretch.machine, move, -least_gain
                ):
                    return move
        tally.steps += (stretch.last - stretch.first) >> 3
    tally.steps += (stretch.last - stretch.first) >> 2
    return 0, 0, 0, 0


@inlined
def _link(shop: Shop, line: Any, place: Any, other: Any) -> int:
    """Give the changeover that the job of the other place would have in this one."""
    family = family_of(shop.setups, other.job) if other.duration else NO_FAMILY
    return changeover_time(shop.setups, line.pool, place.setting, family)


@inlined
def _may_pay(shop: Shop, places: Records, line: Any, move: Segments, tally: Any) -> bool:
    """Estimate a move as if the line had no idle time: first by the late jobs' slopes, then job by job."""
    front, back, tail = places[np.uint64(move[0])], places[np.uint64(move[1])], places[np.uint64(move[3])]
    back_shift = front.free + _link(shop, line, front, back) - back.free - back.changeover
    front_shift = tail.free + back_shift + _link(shop, line, tail, front) - front.free - front.changeover
    added = back.free + front_shift + _link(shop, line, back, tail) - tail.free - tail.changeover
    change = back_shift * max(back.push - tail.push, 0.0) + added * (tail.push + tally.changeover_price)
    tally.steps += 1
    if change + front_shift * max(front.push - back.push, 0.0) >= 0:
        return False
    for row in range(move[1] - 1, move[0] - 1, -1):
        place = places[np.uint64(row)]
        change += cost_at(shop, place.job, line.pool, place, places[np.uint64(row + 1)].free + front_shift) - place.cost
        tally.steps += 1
        if change >= 0:
            return False
    return True
