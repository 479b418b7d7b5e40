"""What jobs of one duration pay at each start: their *charge*, the sum of the prices that they cover.

Prices are constant over blocks, so the charge is linear between *corners*: the starts at which a job's first or
last position enters a new block. A binary tree over the corners holds, for each node, a line under the charge.
"""

from typing import Any, NamedTuple

import numpy as np

from lagdb.solver.core.jit import inlined, inner
from lagdb.solver.core.shop import Records, Shop
from lagdb.solver.core.timing import stretch_at
from lagdb.solver.model import Ints

LEAF = 8
"""Corners under one leaf of the tree."""

CORNER = np.dtype(
    [("finish", "f8"), ("charge", "f8")] + [(name, "i4") for name in ("start", "head", "tail", "stretch")]
)
"""A start, the steps of the tariff in which the job then starts and ends, and the stretch in which it ends."""

NODE = np.dtype([("first", "f8"), ("last", "f8"), ("level", "f8"), ("slope", "f8")])
"""From finish `first` to `last`, the charge is at least level + slope * (finish - first). The slope is <= 0."""

STEP = np.dtype([("edge", "i8"), ("price", "f8"), ("total", "f8"), ("block", "i8")])
"""From position `edge`, which starts `block` of the grid, each position costs `price`. Those before cost `total`."""


class Tariff(NamedTuple):
    """All pools' prices, with equal neighbours merged. A pool's last step is at its number of positions."""

    first_step: Ints
    steps: Records


@inlined
def step_at(tariff: Tariff, pool: int, position: int) -> int:
    """Find the pool's last step at or before a position."""
    low, high = tariff.first_step[pool], tariff.first_step[pool + 1]
    while high - low > 1:
        middle = (low + high) >> 1
        before = tariff.steps[middle].edge <= position
        low, high = (middle if before else low), (high if before else middle)
    return int(low)


@inlined
def total_before(step: Any, position: int) -> float:
    return float(step.total + step.price * (position - step.edge))


@inner
def list_corners(shop: Shop, tariff: Tariff, pool: int, duration: int, start: int, corners: Records) -> int:
    """List the corners from `start` to the last possible start, which is then repeated as an end mark."""
    steps, final, stretch = tariff.steps, shop.pools[pool].length - duration, shop.pools[pool].first_stretch
    head, tail, count = step_at(tariff, pool, start), step_at(tariff, pool, start + duration), 0
    while True:
        end, corner = start + duration, corners[np.uint64(count)]
        if shop.stretches[np.uint64(stretch)].end < end:
            stretch = stretch_at(shop, pool, end)
        corner.start, corner.finish = start, end + shop.stretches[np.uint64(stretch)].shift
        corner.head, corner.tail, corner.stretch = head, tail, stretch
        corner.charge = max(
            total_before(steps[np.uint64(tail)], end) - total_before(steps[np.uint64(head)], start), 0.0
        )
        count += 1
        if start == final:
            corners[count] = corner
            return count
        by_head, by_tail = steps[np.uint64(head + 1)].edge, steps[np.uint64(tail + 1)].edge - duration
        start, head, tail = min(by_head, by_tail), head + (by_head <= by_tail), tail + (by_tail <= by_head)


@inner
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


@inner
def _fit_leaf(corners: Records, first: int, last: int, node: Any) -> None:
    origin = corners[first].finish
    slope = min((corners[last].charge - corners[first].charge) / max(corners[last].finish - origin, 1.0), 0.0)
    level = corners[first].charge
    for k in range(first, last):
        # Closed time only delays a finish, and the line falls: so ignoring closed time is safe.
        finish = corners[k].finish + (corners[k + 1].start - corners[k].start)
        level = min(level, corners[k + 1].charge - slope * (finish - origin))
    node.first, node.last, node.level, node.slope = origin, corners[last].finish, level, slope


@inner
def _fit_parent(left: Any, right: Any, node: Any) -> None:
    if right.last < 0:
        node.first, node.last, node.level, node.slope = left.first, left.last, left.level, left.slope
        return
    middle = min(left.level + left.slope * (left.last - left.first), right.level)
    end = right.level + right.slope * (right.last - right.first)
    slope = min((end - left.level) / max(right.last - left.first, 1.0), 0.0)
    level = min(left.level, middle - slope * (right.first - left.first), end - slope * (right.last - left.first))
    node.first, node.last, node.level, node.slope = left.first, right.last, level, slope
