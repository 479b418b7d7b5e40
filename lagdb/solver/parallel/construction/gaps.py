"""The free gaps of each pool's machines, in a search tree that finds a job's earliest fit in logarithmic time.

The tree is a treap (Seidel and Aragon, 1996), ordered by where a gap opens. A node's priority is a hash of its number.
Each node knows the longest gap and the latest close below it.
"""

from typing import NamedTuple

import numpy as np

from lagdb.solver.core.jit import inlined, inner
from lagdb.solver.core.rng import random_bits
from lagdb.solver.core.shop import Records
from lagdb.solver.model import Ints

NONE = 0
"""Node 0 stands for no gap. It is never written to, so its length and close stay 0."""

_FIELDS = ("opens", "closes", "machine", "longest", "latest", "left", "right", "parent")
_NODE = np.dtype([(name, np.int64) for name in _FIELDS])


class Gaps(NamedTuple):
    """One tree for each pool."""

    nodes: Records
    roots: Ints
    used: Ints
    """One number: the last node handed out."""


def no_gaps(pools: int, capacity: int) -> Gaps:
    """Make empty trees with room for `capacity` gaps."""
    return Gaps(np.zeros(capacity + 1, _NODE), np.zeros(pools, np.int64), np.zeros(1, np.int64))


@inner
def add_gap(gaps: Gaps, pool: int, machine: int, opens: int, closes: int) -> None:
    """Record that a machine is free in [opens, closes), unless that is empty."""
    if opens >= closes:
        return
    gaps.used[0] += 1
    gap = gaps.used[0]
    node = gaps.nodes[gap]
    node.machine, node.opens, node.closes = machine, opens, closes
    _link(gaps, pool, gap)


@inner
def occupy(gaps: Gaps, pool: int, gap: int, start: int, end: int) -> None:
    """Take [start, end) out of a gap."""
    node = gaps.nodes[gap]
    _unlink(gaps, pool, gap)
    add_gap(gaps, pool, node.machine, node.opens, start)
    if node.closes > end:
        node.opens = end
        _link(gaps, pool, gap)


@inner
def earliest_gap(gaps: Gaps, pool: int, ready: int, duration: int) -> int:
    """Find the gap in which a job starts first, and of those the one that leaves least idle time before it."""
    nodes = gaps.nodes
    around = after = NONE
    gap = gaps.roots[pool]
    # Walk down towards `ready`, noting the nearest node on each side that is, or has on its far side, a fit.
    while gap != NONE:
        node = nodes[gap]
        if node.opens <= ready:
            if max(node.closes, nodes[node.left].latest) >= ready + duration:
                around = gap
            gap = node.right
        else:
            if max(node.closes - node.opens, nodes[node.right].longest) >= duration:
                after = gap
            gap = node.left
    if around != NONE:
        return _last_reaching(nodes, around, ready + duration)
    return NONE if after == NONE else _first_holding(nodes, after, duration)


@inlined
def _last_reaching(nodes: Records, gap: int, end: int) -> int:
    while nodes[gap].closes < end:
        gap = nodes[gap].left
        while nodes[nodes[gap].right].latest >= end:
            gap = nodes[gap].right
    return gap


@inlined
def _first_holding(nodes: Records, gap: int, duration: int) -> int:
    while nodes[gap].closes - nodes[gap].opens < duration:
        gap = nodes[gap].right
        while nodes[nodes[gap].left].longest >= duration:
            gap = nodes[gap].left
    return gap


@inner
def _link(gaps: Gaps, pool: int, gap: int) -> None:
    nodes, node = gaps.nodes, gaps.nodes[gap]
    parent, below = NONE, gaps.roots[pool]
    while below != NONE:
        parent = below
        below = nodes[below].left if node.opens < nodes[below].opens else nodes[below].right
    node.left, node.right, node.parent = NONE, NONE, parent
    if parent == NONE:
        gaps.roots[pool] = gap
    elif node.opens < nodes[parent].opens:
        nodes[parent].left = gap
    else:
        nodes[parent].right = gap
    while node.parent != NONE and random_bits(gap) > random_bits(node.parent):
        _rotate_up(gaps, pool, gap)
    while gap != NONE:
        _summarise(nodes, gap)
        gap = nodes[gap].parent


@inner
def _unlink(gaps: Gaps, pool: int, gap: int) -> None:
    nodes, node = gaps.nodes, gaps.nodes[gap]
    while node.left != NONE and node.right != NONE:
        _rotate_up(gaps, pool, node.left if random_bits(node.left) > random_bits(node.right) else node.right)
    _replace(gaps, pool, gap, max(node.left, node.right))
    above = node.parent
    while above != NONE:
        _summarise(nodes, above)
        above = nodes[above].parent


@inner
def _rotate_up(gaps: Gaps, pool: int, gap: int) -> None:
    node = gaps.nodes[gap]
    parent = node.parent
    above = gaps.nodes[parent]
    _replace(gaps, pool, parent, gap)
    if above.left == gap:
        moved = above.left = node.right
        node.right = parent
    else:
        moved = above.right = node.left
        node.left = parent
    above.parent = gap
    if moved != NONE:
        gaps.nodes[moved].parent = parent
    _summarise(gaps.nodes, parent)


@inlined
def _replace(gaps: Gaps, pool: int, old: int, new: int) -> None:
    parent = gaps.nodes[old].parent
    if parent == NONE:
        gaps.roots[pool] = new
    elif gaps.nodes[parent].left == old:
        gaps.nodes[parent].left = new
    else:
        gaps.nodes[parent].right = new
    if new != NONE:
        gaps.nodes[new].parent = parent


@inlined
def _summarise(nodes: Records, gap: int) -> None:
    node = nodes[gap]
    left, right = nodes[node.left], nodes[node.right]
    node.longest = max(node.closes - node.opens, left.longest, right.longest)
    node.latest = max(node.closes, left.latest, right.latest)
