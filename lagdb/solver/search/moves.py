"""The moves. Each prices a change to a piece, and makes it if the cost rises by at most `allowance`.

Each returns the work it did, in move evaluations.
"""

import numpy as np

from lagdb.solver.search.bare import inlined
from lagdb.solver.search.piece import Cursor, Piece, append, cursor_at, place_at, rewrite

_LONGEST_EXCHANGE = 5
"""Jobs in both blocks together."""


@inlined
def exchange(piece: Piece, line: int, first: int, other: int, other_first: int, allowance: float) -> int:
    """Exchange blocks of jobs between two lines, with or without the tails behind them.

    The blocks start at the given places and grow a job at a time, always on the side that has given less time.
    """
    cursor, other_cursor = cursor_at(piece, line, first), cursor_at(piece, other, other_first)
    limit = allowance + place_at(piece, line, first)["tail_cost"] + place_at(piece, other, other_first)["tail_cost"]
    last, other_last = first, other_first
    may_cross = piece.alike[line, other] <= min(cursor[0], other_cursor[0])
    for size in range(_LONGEST_EXCHANGE):
        given = place_at(piece, line, last)["free"] - place_at(piece, line, first)["free"]
        taken = place_at(piece, other, other_last)["free"] - place_at(piece, other, other_first)["free"]
        if given <= taken and last < piece.lines[line]["count"]:
            other_cursor = append(piece, other, other_cursor, place_at(piece, line, last)["job"])
            last += 1
        elif other_last < piece.lines[other]["count"]:
            cursor = append(piece, line, cursor, place_at(piece, other, other_last)["job"])
            other_last += 1
        else:
            return size + 1
        # The line that is free first takes the tail that starts first.
        is_ahead = place_at(piece, line, last)["free"] - place_at(piece, other, other_last)["free"]
        crosses = may_cross and is_ahead * (cursor[0] - other_cursor[0]) < 0
        tail, other_tail = ((other, other_last), (line, last)) if crosses else ((line, last), (other, other_last))
        other_estimate = _estimate(piece, other_cursor, other_tail)
        if _estimate(piece, cursor, tail) + other_estimate > limit:
            continue
        cost = _with_tail(piece, line, cursor, tail, limit - other_estimate)
        if (
            cost + other_estimate > limit
            or cost + _with_tail(piece, other, other_cursor, other_tail, limit - cost) > limit
        ):
            continue
        count = _draft_tail(piece, 0, _draft(piece, 0, 0, other, other_first, other_last), tail)
        other_count = _draft_tail(piece, 1, _draft(piece, 1, 0, line, first, last), other_tail)
        rewrite(piece, line, first, 0, count)
        rewrite(piece, other, other_first, 1, other_count)
        return size + 1 + _rewriting(piece, line) + _rewriting(piece, other)
    return _LONGEST_EXCHANGE


@inlined
def reorder(piece: Piece, line: int, first: int, middle: int, second: int, last: int, allowance: float) -> int:
    """Swap the blocks [first, middle) and [second, last) of one line. With an empty block, the other just moves."""
    limit = allowance + place_at(piece, line, first)["tail_cost"]
    cursor = cursor_at(piece, line, first)
    for low, high in ((second, last), (middle, second), (first, middle)):
        for place in range(low, high):
            cursor = append(piece, line, cursor, place_at(piece, line, place)["job"])
    work = 1 + (last - first) // 4
    if _with_tail(piece, line, cursor, (line, last), limit) > limit:
        return work
    count = 0
    for low, high in ((second, last), (middle, second), (first, middle), (last, piece.lines[line]["count"])):
        count = _draft(piece, 0, count, line, low, high)
    rewrite(piece, line, first, 0, count)
    return work + _rewriting(piece, line)


@inlined
def _estimate(piece: Piece, cursor: Cursor, tail: tuple[int, int]) -> float:
    """Estimate the cost with a tail behind the cursor. If machines never close, convexity makes it a lower bound."""
    place = place_at(piece, tail[0], tail[1])
    shift = cursor[0] - place["start"]
    estimate: float = cursor[2] + place["tail_cost"] + shift * (place["push"] if shift > 0 else place["pull"])
    return estimate


@inlined
def _with_tail(piece: Piece, line: int, cursor: Cursor, tail: tuple[int, int], limit: float) -> float:
    """Give the exact cost with a tail behind the cursor, or infinity once the estimate passes `limit`."""
    source, first = tail
    for index in range(first, piece.lines[source]["count"]):
        place = place_at(piece, source, index)
        if cursor[0] == place["free"]:
            return cursor[2] + float(place["tail_cost"])
        if _estimate(piece, cursor, (source, index)) > limit:
            return np.inf
        cursor = append(piece, line, cursor, place["job"])
    return cursor[2]


@inlined
def _draft(piece: Piece, draft: int, count: int, line: int, low: int, high: int) -> int:
    for place in range(low, high):
        piece.drafts[draft, count + place - low] = place_at(piece, line, place)["job"]
    return count + high - low


@inlined
def _draft_tail(piece: Piece, draft: int, count: int, tail: tuple[int, int]) -> int:
    return _draft(piece, draft, count, tail[0], tail[1], piece.lines[tail[0]]["count"])


@inlined
def _rewriting(piece: Piece, line: int) -> int:
    return 1 + int(piece.lines[line]["count"]) // 4
