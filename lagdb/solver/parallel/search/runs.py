"""Moves for shops with changeovers, which shift, split and merge *runs*: jobs with no changeover between them.

Where every job has a changeover, as with a family for each, a segment of random length stands in for a run.
"""

from typing import Any

import numpy as np

from lagdb.solver.core.jit import inlined, inner
from lagdb.solver.core.rng import below, random_bits
from lagdb.solver.core.shop import Records, Shop
from lagdb.solver.core.timing import changeover_time, family_of
from lagdb.solver.parallel.search.moves import Segments

_LONGEST_RUN = 32


@inner
def draw_part(places: Records, line: Any, row: int, bits: int) -> tuple[int, int]:
    """Draw rows [first, last) around a job: itself, its run, the run's head or tail, or a segment of any length."""
    first, last, end = row, row + 1, line.first + line.count
    if bits & 3 == 0:
        return first, last
    while bits & 1 and first > max(line.first, row - _LONGEST_RUN) and not places[np.uint64(first)].changeover:
        first -= 1
    while bits & 2 and last < min(end, row + _LONGEST_RUN) and not places[np.uint64(last)].changeover:
        last += 1
    if last - first == 1:
        last = min(last + (below(bits >> 5, _LONGEST_RUN) >> ((bits >> 2) & 3)), end)
    return first, last


@inner
def best_seam(shop: Shop, places: Records, line: Any, part: tuple[int, int], rows: tuple[int, int]) -> int:
    """Find the row, between two of a line, before which a part adds least changeover. Ties go to the first met."""
    (first, last), end = part, line.first + line.count
    head, setting = family_of(shop.setups, places[first].job), places[last].setting
    start, stop = min(max(rows[0], line.first), end), min(max(rows[1], line.first), end)
    step, best, least = 1 if stop >= start else -1, start, np.inf
    for row in range(start, stop + step, step):
        place = places[np.uint64(row)]
        added = changeover_time(shop.setups, line.pool, place.setting, head)
        if row < end:
            added += changeover_time(shop.setups, line.pool, setting, family_of(shop.setups, place.job))
            added -= place.changeover
        if added < least and not first <= row <= last:
            best, least = row, added
    return best


@inlined
def shifted(places: Records, line: Any, part: tuple[int, int], target: int, bits: int) -> Segments:
    """Move a part to just before a row of its own line; now and then, swap it with the part that is there."""
    (first, last), end = part, line.first + line.count
    if first <= target <= last:
        return first, first, first, first
    after = target
    if bits & 3 == 0 and target < end:
        after = min(draw_part(places, line, target, random_bits(bits) & ~1)[1], first if target < first else end)
    return (target, after, first, last) if target < first else (first, last, target, after)
