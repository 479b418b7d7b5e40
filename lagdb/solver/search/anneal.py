"""Simulated annealing on one piece: random moves between places that are close in time."""

import numpy as np

from lagdb.solver.search.bare import bare, inlined
from lagdb.solver.search.chance import below, scramble
from lagdb.solver.search.moves import exchange, reorder
from lagdb.solver.search.piece import Piece, Record, note_if_best, place_at, task_of

_ALLOWANCES = -np.log((np.arange(1024) + 0.5) / 1024)
"""Quantiles of the exponential distribution: times the temperature, they give Metropolis's rule."""

# Chances in 256.
_REORDERS, _FAR_REORDERS, _TO_DUE, _ASIDE, _FAR_EXCHANGES = 64, 40, 24, 128, 60


@bare
def anneal(piece: Piece, record: Record, temperature: float, effort: int, seed: int) -> None:
    """Try moves at one temperature until `effort` is spent."""
    lines, next_look = len(piece.lines), effort
    while effort > 0:
        if effort <= next_look:
            note_if_best(piece, record)
            next_look = effort - len(record.start) // 8
        seed += 2
        where, how = scramble(seed), scramble(seed + 1)
        line = below(where, lines)
        count = piece.lines[line]["count"]
        if count == 0:
            effort -= 1
            continue
        first = below(where >> 16, count)
        allowance = temperature * _ALLOWANCES[(where >> 48) & 1023]
        if lines == 1 or (how & 255) < _REORDERS:
            effort -= _try_reorder(piece, line, first, how >> 8, allowance)
        else:
            other = line + 1 + below(where >> 32, lines - 1)
            other -= lines if other >= lines else 0
            other_first = _partner(piece, line, first, other, how >> 8)
            effort -= exchange(piece, line, first, other, other_first, allowance)
    note_if_best(piece, record)


@inlined
def _distance(bits: int, count: int, far: int) -> int:
    """Draw a number of places: mostly a few, but with `far` chances in 256 any up to `count`."""
    return below(bits, count) >> ((bits >> 16) & 3) if (bits >> 18) & 255 < far else below(bits, 3)


@inlined
def _try_reorder(piece: Piece, line: int, first: int, bits: int, allowance: float) -> int:
    count = piece.lines[line]["count"]
    last = first + 2 + _distance(bits >> 4, min(count, 64), _FAR_REORDERS)
    if last > count:
        return 1
    kind = bits & 3
    middle, second = first + (kind != 0), last - (kind != 1)
    if kind == 3 and second > middle:
        middle, second = (middle + 1, second) if bits & 4 else (middle, second - 1)
    return reorder(piece, line, first, middle, second, last, allowance)


@inlined
def _partner(piece: Piece, line: int, first: int, other: int, bits: int) -> int:
    """Choose a place on the other line: near in time to the job, or to when it is due."""
    place, count = place_at(piece, line, first), piece.lines[other]["count"]
    clock = place["clock"]
    kind = bits & 255
    if kind < _TO_DUE:
        task = task_of(piece, line, place["job"])
        clock = task["due"] - task["duration"]
    low, size = 0, count + 1
    while size > 1:
        half = size >> 1
        low += half if place_at(piece, other, low + half)["clock"] <= clock else 0
        size -= half
    distance = 0 if kind < _TO_DUE or kind > _ASIDE else _distance(bits >> 9, count, _FAR_EXCHANGES)
    return min(low + 1 + distance, count) if bits & 256 else max(low - distance, 0)
