"""A heat-bath move: scans a line from one job, and proposes the best place for it or the best job to swap it with.

In a long line a blind move over hundreds of jobs is dear to cost and almost never pays. A scan estimates all such moves
for the price of one, as if the line had no idle time. Noise in the estimates stands for the temperature.
"""

from typing import Any

import numpy as np

from lagdb.solver.core.jit import inlined, inner
from lagdb.solver.core.rng import exponential
from lagdb.solver.core.shop import Records, Shop
from lagdb.solver.core.timing import cost_at, cost_slope
from lagdb.solver.parallel.search.moves import Segments


@inner
def scan_line(shop: Shop, places: Records, line: Any, row: int, limit: int, temperature: float, bits: int) -> Segments:
    """Look from `row` as far as row `limit`, in either direction."""
    job, step = places[row], 1 if limit > row else -1
    job_free, job_end = job.free, places[row + 1].free
    least, best, is_swap = np.inf, row, False
    passed, slope, slack, tightest = 0.0, 0.0, np.inf, 0.0
    for at in range(row + step, limit + step, step):
        other, end = places[np.uint64(at)], places[np.uint64(at + 1)].free
        if step < 0 and end <= job.release:
            break
        own = _change(shop, line, job, end if step > 0 else other.free + job.duration)
        own -= temperature * exponential(bits + 389 * at)
        # In a swap, the jobs between shift by the difference of the two durations.
        shift = step * (other.duration - job.duration)
        swap = own + shift * slope + tightest * max(shift - slack, 0.0)
        if swap - other.cost < least:  # Else no saving on the other job could make this the best swap.
            swap += _change(shop, line, other, job_free + other.duration if step > 0 else job_end)
        passed += _change(shop, line, other, end - step * job.duration)
        if min(own + passed, swap) < least and abs(at - row) > 1:
            least, best, is_swap = min(own + passed, swap), at, swap < own + passed
        if other.cost:
            slope += cost_slope(shop.jobs[np.uint64(other.job)], other.cost)
        elif other.deadline - end < slack:
            slack, tightest = other.deadline - end, cost_slope(shop.jobs[np.uint64(other.job)], 0.0)
    first, last = min(row, best), max(row, best) + 1
    return first, first + (is_swap or best >= row), last - (is_swap or best < row), last


@inlined
def _change(shop: Shop, line: Any, place: Any, end: int) -> float:
    return float(cost_at(shop, place.job, line.pool, place, max(end, place.release + place.duration)) - place.cost)
