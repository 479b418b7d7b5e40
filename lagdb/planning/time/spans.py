"""Sets of half-open spans, as sorted arrays of [start, end) rows that neither overlap nor touch."""

from collections.abc import Sequence

import numpy as np

from lagdb.solver.model import Ints

_EDGE = 2**62


def merge(rows: Ints | Sequence[tuple[int, int]]) -> Ints:
    """Make a set from any rows: empty ones go, and those that touch or overlap join."""
    if not len(rows):
        return np.empty((0, 2), dtype=np.int64)
    spans = np.asarray(rows, dtype=np.int64).reshape(-1, 2)
    spans = spans[spans[:, 1] > spans[:, 0]]
    if len(spans) < 2:
        return spans
    spans = spans[np.argsort(spans[:, 0], kind="stable")]
    reach = np.maximum.accumulate(spans[:, 1])
    apart = spans[1:, 0] > reach[:-1]
    return np.column_stack((spans[np.append(True, apart), 0], reach[np.append(apart, True)]))


def union(*sets: Ints) -> Ints:
    return merge(np.concatenate(sets))


def complement(spans: Ints, start: int = -_EDGE, end: int = _EDGE) -> Ints:
    gaps = np.concatenate(([start], _between(spans.ravel(), start, end), [end])).reshape(-1, 2)
    return gaps[gaps[:, 1] > gaps[:, 0]]


def subtract(spans: Ints, cuts: Ints) -> Ints:
    if not len(cuts):
        return spans
    return complement(cuts, *spans[0]) if len(spans) == 1 else complement(union(complement(spans), cuts))


def intersect(spans: Ints, others: Ints) -> Ints:
    return clip(spans, *others[0]) if len(others) == 1 else subtract(spans, complement(others))


def clip(spans: Ints, start: int, end: int) -> Ints:
    if end <= start:
        return spans[:0]
    first = spans[:, 1].searchsorted(start, side="right")
    return _between(spans[first : spans[:, 0].searchsorted(end)], start, end)


def _between(values: Ints, least: int, most: int) -> Ints:
    """On few values, `np.clip` takes several times as long."""
    return np.minimum(np.maximum(values, least), most)


def length(spans: Ints) -> int:
    return int((spans[:, 1] - spans[:, 0]).sum())


def covers(spans: Ints, start: int, end: int) -> bool:
    return length(clip(spans, start, end)) >= end - start


def first_part(spans: Ints, wanted: int) -> Ints | None:
    """Give the earliest `wanted` units of the set, or None if it has fewer."""
    if wanted == 0:
        return spans[:0]
    reach = np.cumsum(spans[:, 1] - spans[:, 0])
    last = int(np.searchsorted(reach, wanted))
    if last == len(spans):
        return None
    part = spans[: last + 1].copy()
    part[-1, 1] -= reach[last] - wanted
    return part


def last_part(spans: Ints, wanted: int) -> Ints:
    """Give the latest `wanted` units of the set, or all of it if it has fewer."""
    part = first_part(-spans[::-1, ::-1], wanted)
    return spans if part is None else -part[::-1, ::-1]


def totals(rows: Ints, amounts: Ints, points: Ints) -> Ints:
    """Add up the amounts of the rows, which here may overlap, that hold each point."""
    edges = rows.T.ravel()
    order = np.argsort(edges, kind="stable")
    so_far = np.append(0, np.cumsum(np.concatenate((amounts, -amounts))[order]))
    return so_far[np.searchsorted(edges[order], points, side="right")]


def depth(rows: Ints, points: Ints) -> Ints:
    """Count the rows, which here may overlap, that hold each point."""
    begun = np.searchsorted(np.sort(rows[:, 0]), points, side="right")
    return begun - np.searchsorted(np.sort(rows[:, 1]), points, side="right")
