"""Each job's cheapest start at given prices (the paper's III-B), exactly and without trying every start.

Jobs of one duration in one pool form a *batch*, and pay the same *charge* (the sum of the prices that they
cover) at any start. Prices are constant over blocks, so the charge is linear between *corners*: the starts
at which a job's first or last position enters a new block. A binary tree over the corners holds, for each
node, a line that lies under the charge. Tardiness plus that line bounds the node, so a job visits few of them.
"""

from collections.abc import Callable
from typing import Any, NamedTuple, cast

import numpy as np
from numpy.typing import NDArray

from lagdb.solver.jit import lean_kernel
from lagdb.solver.model import Floats, Ints

Records = NDArray[Any]

wide = cast(Callable[[Any], int], np.int64)
"""Numba compiles a kernel again for each width of integer, and for each literal, that it is called with."""

LEAF = 8
"""Corners under one leaf of the tree."""

JOB = np.dtype([("weight", "f8"), ("due", "f8")])

OPTION = np.dtype([("job", "i4"), ("pool", "i4"), ("duration", "i4"), ("release", "i4"), ("soonest", "i4")])
"""A job in a pool that it may use. `release` is a position; `soonest` is the earliest finish, in clock slots."""

STRETCH = np.dtype([("end", "i8"), ("shift", "i8")])
"""Open time: the position after its last, and what to add to a position to get its clock slot."""

CHOICE = np.dtype([("value", "f8"), ("start", "i4"), ("end", "i4"), ("pool", "i8"), ("head", "i4"), ("tail", "i4")])
"""A job's cheapest place, the blocks of its start and end, and its tardiness cost plus charge (the paper's L_i)."""

CORNER = np.dtype([("start", "i8"), ("finish", "f8"), ("charge", "f8"), ("head", "i4"), ("tail", "i4")])

NODE = np.dtype([("first", "f8"), ("last", "f8"), ("level", "f8"), ("slope", "f8")])
"""From finish `first` to `last`, the charge is at least level + slope * (finish - first). The slope is <= 0."""


class Shop(NamedTuple):
    """A problem, laid out for the kernels."""

    jobs: Records
    options: Records
    """Sorted by pool and duration, so that each batch is a run."""

    first_option: Ints
    """Where each pool's options begin, then their number."""

    batches: Ints
    """How many each pool has."""

    stretches: Records
    first_stretch: Ints

    squared: bool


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


class Scratch(NamedTuple):
    """One thread's working memory."""

    corners: Records
    nodes: Records
    waiting: Ints
    bounds: Floats


class _Tree(NamedTuple):
    scratch: Scratch
    corners: int
    first_leaf: int
    stretches: Records
    prices: Floats
    squared: bool


def scratch_for(tariff: Tariff) -> Scratch:
    corners = 2 * int(np.diff(tariff.first_edge).max(initial=0)) + 2
    return Scratch(np.zeros(corners, CORNER), np.zeros(4 * corners // LEAF + 4, NODE), np.zeros(64, "i8"), np.zeros(64))


@lean_kernel
def choose(shop: Shop, tariff: Tariff, scratch: Scratch, choices: Records, first: int, last: int) -> None:
    """Lower each job's choice to the best among options [first, last). Ties go to the later start."""
    options = shop.options
    while first < last:
        pool, duration = wide(options[first].pool), wide(options[first].duration)
        release = wide(options[first].release)
        stop = first + 1
        while stop < last and options[stop].pool == pool and options[stop].duration == duration:
            release = min(release, options[stop].release)
            stop += 1
        stretches = shop.stretches[shop.first_stretch[pool] : shop.first_stretch[pool + 1]]
        count = _list_corners(tariff, stretches, pool, duration, release, scratch.corners)
        leaves = _build_tree(scratch.corners, count, scratch.nodes)
        tree = _Tree(scratch, count, leaves, stretches, tariff.prices, shop.squared)
        for row in range(first, stop):
            job = options[row].job
            tariff.hints[row] = _search(tree, shop.jobs[job], options[row], tariff.hints[row], choices[job])
        first = stop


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
def stretch_of(stretches: Records, end: int) -> int:
    """Find the stretch that holds the position before `end`."""
    low, high = 0, len(stretches) - 1
    while low < high:
        middle = (low + high) >> 1
        if stretches[middle].end < end:
            low = middle + 1
        else:
            high = middle
    return low


@lean_kernel
def tardiness_cost(job: Any, finish: float, squared: bool) -> float:
    tardiness = max(finish - job.due, 0.0)
    return float(job.weight * tardiness * (tardiness if squared else 1.0))


@lean_kernel
def _list_corners(tariff: Tariff, stretches: Records, pool: int, duration: int, release: int, corners: Records) -> int:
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
def _build_tree(corners: Records, count: int, nodes: Records) -> int:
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


@lean_kernel
def _ideal_finish(job: Any, slope: float, squared: bool) -> float:
    """The finish, not always whole, at which waiting stops paying when the charge falls at `slope`."""
    if squared:
        return float(job.due - 0.5 * slope / job.weight)
    return job.due if job.weight + slope > 0 else np.inf


@lean_kernel
def _least_value(
    job: Any, first: float, last: float, level: float, slope: float, soonest: float, squared: bool
) -> float:
    """Bound the value of the finishes from `first` to `last`, given a line under their charge."""
    finish = min(max(_ideal_finish(job, slope, squared), first, soonest), last)
    value = max(tardiness_cost(job, finish, squared) + level + slope * (finish - first), 0.0)
    return value if last >= soonest else np.inf


@lean_kernel
def _search(tree: _Tree, job: Any, option: Any, hint: int, choice: Any) -> int:
    """Scan the hinted leaf, then every subtree beside its path to the root. Return the next hint."""
    last_leaf = tree.first_leaf + (tree.corners - 1) // LEAF
    node = best = max(last_leaf - hint, tree.first_leaf)
    _scan_leaf(tree, node, job, option, choice)
    while node > 1:
        if _node_bound(tree, node ^ 1, job, option) < choice.value:
            best = _descend(tree, node ^ 1, best, job, option, choice)
        node >>= 1
    return last_leaf - best


@lean_kernel
def _node_bound(tree: _Tree, index: int, job: Any, option: Any) -> float:
    node = tree.scratch.nodes[np.uint64(index)]
    return _least_value(job, node.first, node.last, node.level, node.slope, float(option.soonest), tree.squared)


@lean_kernel
def _descend(tree: _Tree, root: int, best: int, job: Any, option: Any, choice: Any) -> int:
    """Branch and bound, the more promising child first. Return the best leaf so far."""
    waiting, bounds = tree.scratch.waiting, tree.scratch.bounds
    waiting[0], bounds[0], depth = root, 0.0, 1
    while depth:
        depth -= 1
        node, bound = waiting[depth], bounds[depth]
        while bound < choice.value and node < tree.first_leaf:
            early, late = _node_bound(tree, 2 * node, job, option), _node_bound(tree, 2 * node + 1, job, option)
            side = wide(late <= early)
            waiting[depth], bounds[depth] = 2 * node + 1 - side, max(early, late)
            depth += 1
            node, bound = 2 * node + side, min(early, late)
        if bound < choice.value and _scan_leaf(tree, node, job, option, choice):
            best = node
    return best


@lean_kernel
def _scan_leaf(tree: _Tree, leaf: int, job: Any, option: Any, choice: Any) -> bool:
    """Try every start under a leaf, and say whether one beat the job's choice."""
    corners = tree.scratch.corners
    first = (leaf - tree.first_leaf) * LEAF
    last = min(first + LEAF, tree.corners)
    best, found = choice.value, -1
    for k in range(last, first - 1, -1):
        corner = corners[np.uint64(k)]
        value = tardiness_cost(job, corner.finish, tree.squared) + corner.charge
        if (value < best) & (corner.start >= option.release):
            best, found = value, k
    start = corners[found].start
    if corners[last].start - corners[first].start > last - first:
        for k in range(last - 1, first - 1, -1):
            value, inner = _scan_between(tree, corners[k], corners[k + 1], job, option, best)
            if inner >= 0:
                best, found, start = value, k, inner
    if found >= 0:
        choice.value, choice.start, choice.end, choice.pool = best, start, start + option.duration, option.pool
        choice.head, choice.tail = corners[found].head, corners[found].tail
    return found >= 0


@lean_kernel
def _scan_between(tree: _Tree, corner: Any, following: Any, job: Any, option: Any, best: float) -> tuple[float, int]:
    """Find the best start strictly between two corners, or -1 if none is below `best`."""
    low, high = max(corner.start + 1, option.release), following.start - 1
    slope, stretches, squared = tree.prices[corner.tail] - tree.prices[corner.head], tree.stretches, tree.squared
    if low > high or (slope > 0 and option.release <= corner.start):
        return best, -1
    unbroken = corner.finish + (following.start - corner.start)
    is_plain = following.finish == unbroken and option.release <= corner.start
    if is_plain and not squared and not corner.finish < job.due < unbroken:
        return best, -1  # The value is a straight line.
    if _least_value(job, corner.finish, unbroken, corner.charge, min(slope, 0.0), 0.0, squared) >= best:
        return best, -1
    if slope > 0:
        high = low
    start, duration = -1, option.duration
    stretch = _first_useful_stretch(stretches, low + duration, high + duration, job.due)
    low = max(low, stretches[stretch - 1].end + 1 - duration) if stretch else low
    while low <= high:
        top, offset = min(high, stretches[stretch].end - duration), duration + stretches[stretch].shift
        if tardiness_cost(job, float(low + offset), squared) + min(corner.charge, following.charge) >= best:
            break
        ideal = wide(min(max(_ideal_finish(job, slope, squared) - offset, low), top))
        for candidate in range(ideal, min(ideal + 1, top) + 1):
            charge = max(corner.charge + slope * (candidate - corner.start), 0.0)
            value = tardiness_cost(job, float(candidate + offset), squared) + charge
            if value < best or (value == best and start >= 0):
                best, start = value, candidate
        low, stretch = top + 1, stretch + 1
    return best, start


@lean_kernel
def _first_useful_stretch(stretches: Records, first_end: int, last_end: int, due: float) -> int:
    """While the charge does not rise, no start beats the last one that is on time: skip to its stretch."""
    low, high = stretch_of(stretches, first_end), stretch_of(stretches, last_end)
    while low < high:
        middle = (low + high + 1) >> 1
        if stretches[middle - 1].end + 1 + stretches[middle].shift <= due:
            low = middle
        else:
            high = middle - 1
    return low
