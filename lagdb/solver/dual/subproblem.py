"""The job-level subproblem (the paper's III-B): each job's cheapest pool and start at given prices.

It is solved exactly, without trying every start. Jobs of one duration in one pool form a *batch*, and share one tree
of charges. Tardiness plus a node's line bounds all the starts under the node, so a job visits few of them.
"""

from typing import Any, NamedTuple

import numpy as np

from lagdb.solver.core.jit import inlined, inner, kernel
from lagdb.solver.core.shop import Records, Shop
from lagdb.solver.core.timing import tardiness_cost, timing_at
from lagdb.solver.dual.charges import CORNER, LEAF, NODE, Tariff, build_tree, list_corners
from lagdb.solver.model import Ints

CHOICE = np.dtype([("value", "f8"), ("start", "i4"), ("end", "i4"), ("pool", "i8"), ("head", "i4"), ("tail", "i4")])
"""A job's cheapest place, the steps of its start and end, and its tardiness cost plus charge (the paper's L_i)."""

_MEMBER = np.dtype([(name, "i4") for name in ("job", "pool", "duration", "release", "soonest", "hint")])
"""`soonest` is the earliest finish. `hint` is the leaf that was best last time, counted from the last leaf."""

_BRANCH = np.dtype([("node", "i8"), ("bound", "f8")])


class Batches(NamedTuple):
    """Each pair of a job and a pool that it may use, sorted by pool and duration."""

    members: Records
    sizes: Ints
    """By pool, the number of members."""

    counts: Ints
    """By pool, the number of batches."""


class Scratch(NamedTuple):
    """One thread's working memory."""

    corners: Records
    nodes: Records
    branches: Records


class _SegmentTree(NamedTuple):
    corners: Records
    nodes: Records
    branches: Records
    steps: Records
    stretches: Records
    first_leaf: int


def batches_of(shop: Shop) -> Batches:
    sizes, counts = np.count_nonzero(shop.options["duration"], axis=0), np.zeros(len(shop.pools), np.int64)
    members = np.zeros(sizes.sum(), _MEMBER)
    for pool, mine in enumerate(np.split(members, np.cumsum(sizes)[:-1])):
        durations = shop.options["duration"][:, pool]
        jobs = np.flatnonzero(durations)
        # NumPy sorts 16-bit keys by radix, in linear time.
        jobs = jobs[np.argsort(durations[jobs].astype(np.uint16 if durations.max() < 2**16 else "i4"), kind="stable")]
        mine["job"], mine["pool"], mine["duration"] = jobs, pool, durations[jobs]
        mine["release"] = shop.options["release"][jobs, pool]
        mine["soonest"] = timing_at(shop, jobs, pool, mine["release"] + mine["duration"]).finishes
        counts[pool] = np.count_nonzero(np.diff(mine["duration"], prepend=0))
    return Batches(members, sizes, counts)


def scratch_for(blocks: int) -> Scratch:
    corners = 2 * blocks + 2
    return Scratch(np.zeros(corners, CORNER), np.zeros(4 * corners // LEAF + 4, NODE), np.zeros(64, _BRANCH))


@kernel
def solve_subproblems(shop: Shop, tariff: Tariff, scratch: Scratch, members: Records, choices: Records) -> None:
    """Lower each job's choice to its best among some members of batches. Ties go to the later start."""
    first = 0
    while first < len(members):
        pool, duration = members[first].pool, members[first].duration
        last, release = first + 1, members[first].release
        while last < len(members) and members[last].pool == pool and members[last].duration == duration:
            last, release = last + 1, min(release, members[last].release)
        count = list_corners(shop, tariff, pool, duration, release, scratch.corners)
        leaves = build_tree(scratch.corners, count, scratch.nodes)
        tree = _SegmentTree(
            scratch.corners[:count], scratch.nodes, scratch.branches, tariff.steps, shop.stretches, leaves
        )
        for row in range(first, last):
            _search(tree, shop.jobs[members[row].job], members[row], choices[members[row].job])
        first = last


@inlined
def _ideal_finish(job: Any, slope: float) -> float:
    """The finish, not always whole, at which waiting stops paying when the charge falls at `slope`."""
    if job.slope + slope > 0:
        return float(job.due)
    return job.due - 0.5 * (job.slope + slope) / job.curvature if job.curvature else np.inf


@inlined
def _least_value(job: Any, first: float, last: float, level: float, slope: float, soonest: float) -> float:
    """Bound the value of the finishes from `first` to `last`, given a line under their charge."""
    finish = min(max(_ideal_finish(job, slope), first, soonest), last)
    value = max(tardiness_cost(job, finish) + level + slope * (finish - first), 0.0)
    return value if last >= soonest else np.inf


@inlined
def _node_bound(node: Any, job: Any, member: Any) -> float:
    return _least_value(job, node.first, node.last, node.level, node.slope, float(member.soonest))


@inner
def _search(tree: _SegmentTree, job: Any, member: Any, choice: Any) -> None:
    """Scan the hinted leaf, then every subtree beside its path to the root."""
    last_leaf = tree.first_leaf + (len(tree.corners) - 1) // LEAF
    node = best = max(last_leaf - member.hint, tree.first_leaf)
    _scan_leaf(tree, node, job, member, choice)
    while node > 1:
        if _node_bound(tree.nodes[np.uint64(node ^ 1)], job, member) < choice.value:
            best = _descend(tree, node ^ 1, best, job, member, choice)
        node >>= 1
    member.hint = last_leaf - best


@inner
def _descend(tree: _SegmentTree, root: int, best: int, job: Any, member: Any, choice: Any) -> int:
    """Branch and bound, the more promising child first. Return the best leaf so far."""
    waiting, depth = tree.branches, 1
    waiting[0].node, waiting[0].bound = root, 0.0
    while depth:
        depth -= 1
        node, bound = waiting[depth].node, waiting[depth].bound
        while bound < choice.value and node < tree.first_leaf:
            early = _node_bound(tree.nodes[np.uint64(2 * node)], job, member)
            late = _node_bound(tree.nodes[np.uint64(2 * node + 1)], job, member)
            waiting[depth].node, waiting[depth].bound = 2 * node + (late > early), max(early, late)
            depth += 1
            node, bound = 2 * node + (late <= early), min(early, late)
        if bound < choice.value and _scan_leaf(tree, node, job, member, choice):
            best = node
    return best


@inner
def _scan_leaf(tree: _SegmentTree, leaf: int, job: Any, member: Any, choice: Any) -> bool:
    """Try every start under a leaf, and say whether one beat the job's choice."""
    corners, first = tree.corners, (leaf - tree.first_leaf) * LEAF
    last = min(first + LEAF, len(corners) - 1)
    best, found = choice.value, -1
    for k in range(last, first - 1, -1):
        corner = corners[np.uint64(k)]
        value = tardiness_cost(job, corner.finish) + corner.charge
        if (value < best) & (corner.start >= member.release):
            best, found = value, k
    start = corners[found].start
    if corners[last].start - corners[first].start > last - first:
        for k in range(last - 1, first - 1, -1):
            value, between = _scan_between(tree, corners[k], corners[k + 1], job, member, best)
            if between >= 0:
                best, found, start = value, k, between
    if found >= 0:
        choice.value, choice.start, choice.end, choice.pool = best, start, start + member.duration, member.pool
        choice.head, choice.tail = corners[found].head, corners[found].tail
    return found >= 0


@inlined
def _scan_between(
    tree: _SegmentTree, corner: Any, following: Any, job: Any, member: Any, best: float
) -> tuple[float, int]:
    """Find the best start strictly between two corners, or -1 if none is below `best`."""
    low, high = max(corner.start + 1, member.release), following.start - 1
    slope, stretches = tree.steps[corner.tail].price - tree.steps[corner.head].price, tree.stretches
    if low > high or (slope > 0 and member.release <= corner.start):
        return best, -1
    unbroken = corner.finish + (following.start - corner.start)
    is_plain = following.finish == unbroken and member.release <= corner.start
    if is_plain and not job.curvature and not corner.finish < job.due < unbroken:
        return best, -1  # The value is a straight line.
    if _least_value(job, corner.finish, unbroken, corner.charge, min(slope, 0.0), 0.0) >= best:
        return best, -1
    start, duration, high = -1, member.duration, low if slope > 0 else high
    stretch = _first_useful_stretch(stretches, corner, following, low + duration, high + duration, job.due)
    low = max(low, stretches[stretch - 1].end + 1 - duration) if stretch > corner.stretch else low
    while low <= high:
        top, offset = min(high, stretches[stretch].end - duration), duration + stretches[stretch].shift
        if tardiness_cost(job, float(low + offset)) + min(corner.charge, following.charge) >= best:
            break
        ideal = int(min(max(_ideal_finish(job, slope) - offset, low), top))
        for candidate in range(ideal, min(ideal + 1, top) + 1):
            charge = max(corner.charge + slope * (candidate - corner.start), 0.0)
            value = tardiness_cost(job, float(candidate + offset)) + charge
            if value < best or (value == best and start >= 0):
                best, start = value, candidate
        low, stretch = top + 1, stretch + 1
    return best, start


@inlined
def _first_useful_stretch(stretches: Records, corner: Any, following: Any, first: int, last: int, due: float) -> int:
    """Of the ends from `first` to `last`, none beats the last that is on time: skip to its stretch."""
    low, high = int(corner.stretch), int(following.stretch)
    while low < high:
        middle = (low + high + 1) >> 1
        opening = stretches[middle - 1].end + 1
        if opening <= first or (opening <= last and opening + stretches[middle].shift <= due):
            low = middle
        else:
            high = middle - 1
    return low
