"""Each job's cheapest start at given prices (the paper's III-B), exactly and without trying every start.

Jobs of one duration in one pool form a *batch*, and share one tree of charges. Tardiness plus a node's line
bounds all the starts under the node, so a job visits few of them.
"""

from typing import Any, NamedTuple

import numpy as np

from lagdb.solver.jit import lean_kernel
from lagdb.solver.model import Floats, Ints
from lagdb.solver.prices.charges import CORNER, LEAF, NODE, Tariff, build_tree, list_corners
from lagdb.solver.prices.layout import Records, Shop, stretch_of, tardiness_cost, wide

CHOICE = np.dtype([("value", "f8"), ("start", "i4"), ("end", "i4"), ("pool", "i8"), ("head", "i4"), ("tail", "i4")])
"""A job's cheapest place, the blocks of its start and end, and its tardiness cost plus charge (the paper's L_i)."""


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
        count = list_corners(tariff, stretches, pool, duration, release, scratch.corners)
        leaves = build_tree(scratch.corners, count, scratch.nodes)
        tree = _Tree(scratch, count, leaves, stretches, tariff.prices, shop.squared)
        for row in range(first, stop):
            job = options[row].job
            tariff.hints[row] = _search(tree, shop.jobs[job], options[row], tariff.hints[row], choices[job])
        first = stop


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
    last = min(first + LEAF, tree.corners - 1)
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
