"""What jobs of one duration pay at each start: their *charge*, the sum of the prices that they cover.

Prices are constant over blocks, so the charge is linear between *corners*: the starts at which a job's first or
last position enters a new block. A binary tree over the corners holds, for each node, a line under the charge.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from lagdb.solver.jit import lean_kernel
from lagdb.solver.model import Floats, Ints
from lagdb.solver.prices.layout import Records, stretch_of, wide

LEAF = 8
"""Corners under one leaf of the tree."""

CORNER = np.dtype([("start", "i8"), ("finish", "f8"), ("charge", "f8"), ("head", "i4"), ("tail", "i4")])

NODE = np.dtype([("first", "f8"), ("last", "f8"), ("level", "f8"), ("slope", "f8")])
"""From finish `first` to `last`, the charge is at least level + slope * (finish - first). The slope is <= 0."""


class Tariff(NamedTuple):
    """All pools' prices, end to end. A pool's edges run from 0 to its number of positions."""

    first_edge: Ints
    edges: Ints
    prices: Floats
    """Per position, from each edge to the next; 0 at a pool's last edge."""

    totals: Floats
    """The sum of the pool's prices before each edge."""

    hints: NDArray[np.int32]
    """By option, the leaf that was best at the last prices, counted from the last leaf. It is tried first."""


@lean_kernel
def block_of(tariff: Tariff, pool: int, position: int) -> int:
    """Find the last edge of the pool at or before a position."""
    low, high = tariff.first_edge[pool], tariff.first_edge[pool + 1]
    while high - low > 1:
        middle = (low + high) >> 1
        before = tariff.edges[middle] <= position
        low, high = (middle if before else low), (high if before else middle)
    return int(low)


@lean_kernel
def list_corners(tariff: Tariff, stretches: Records, pool: int, duration: int, release: int, corners: Records) -> int:
    """List the corners from `release` to the last possible start, which is then repeated as an end mark."""
    edges, prices, totals = tariff.edges, tariff.prices, tariff.totals
    final = edges[tariff.first_edge[pool + 1] - 1] - duration
    start = wide(release)
    head, tail = block_of(tariff, pool, start), block_of(tariff, pool, start + duration)
    head_price, tail_price, head_edge, tail_edge = prices[head], prices[tail], edges[head], edges[tail]
    stretch_end = shift = count = 0
    while True:
        end = start + duration
        if stretch_end < end:
            stretch = stretches[stretch_of(stretches, end)]
            stretch_end, shift = stretch.end, stretch.shift
        corner = corners[np.uint64(count)]
        corner.start, corner.finish, corner.head, corner.tail = start, end + shift, head, tail
        partial = tail_price * (end - tail_edge) - head_price * (start - head_edge)
        corner.charge = max(totals[np.uint64(tail)] - totals[np.uint64(head)] + partial, 0.0)
        count += 1
        if start == final:
            corners[count] = corner
            return count
        by_head, by_tail = edges[np.uint64(head + 1)], edges[np.uint64(tail + 1)] - duration
        if by_head <= by_tail:
            head += 1
            start, head_edge, head_price = by_head, by_head, prices[np.uint64(head)]
        if by_tail <= by_head:
            tail += 1
            start, tail_edge, tail_price = by_tail, by_tail + duration, prices[np.uint64(tail)]


@lean_kernel
def build_tree(corners: Records, count: int, nodes: Records) -> int:
    """Fill a heap-ordered tree whose root is node 1, and return the index of its first leaf."""
    used = (count + LEAF - 1) // LEAF
    leaves = 1
    while leaves < used:
        leaves *= 2
    for leaf in range(used):
        _fit_leaf(corners, leaf * LEAF, min(leaf * LEAF + LEAF, count), nodes[leaves + leaf])
    row = leaves
    while row > 1:
        if used % 2:
            spare = nodes[row + used]
            spare.first = spare.last = -1.0  # No job can finish then.
        row, used = row // 2, (used + 1) // 2
        for node in range(row, row + used):
            _fit_parent(nodes[2 * node], nodes[2 * node + 1], nodes[node])
    return leaves


@lean_kernel
def _fit_leaf(corners: Records, first: int, last: int, node: Any) -> None:
    origin = corners[first].finish
    slope = min((corners[last].charge - corners[first].charge) / max(corners[last].finish - origin, 1.0), 0.0)
    level = corners[first].charge
    for k in range(first, last):
        # Closed time only delays a finish, and the line falls: so ignoring closed time is safe.
        finish = corners[k].finish + (corners[k + 1].start - corners[k].start)
        level = min(level, corners[k + 1].charge - slope * (finish - origin))
    node.first, node.last, node.level, node.slope = origin, corners[last].finish, level, slope


@lean_kernel
def _fit_parent(left: Any, right: Any, node: Any) -> None:
    if right.last < 0:
        node.first, node.last, node.level, node.slope = left.first, left.last, left.level, left.slope
        return
    middle = min(left.level + left.slope * (left.last - left.first), right.level)
    end = right.level + right.slope * (right.last - right.first)
    slope = min((end - left.level) / max(right.last - left.first, 1.0), 0.0)
    level = min(left.level, middle - slope * (right.first - left.first), end - slope * (right.last - left.first))
    node.first, node.last, node.level, node.slope = left.first, right.last, level, slope
