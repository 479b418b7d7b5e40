"""What the prices tell the beam search about each job, for interchangeable machines that do not close.

A job's *reduced cost* at a start is its cost plus the price of its slots, less the least that sum can be. Its *regret*
at a moment is its least reduced cost from then on. Regret is 0 until the job's *onset*, its last cheapest start.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from lagdb.solver.core.jit import inlined, kernel
from lagdb.solver.core.shop import Records, Shop
from lagdb.solver.core.timing import tardiness_cost, timing_at
from lagdb.solver.model import Floats, Ints, PriceCurve

WORD = 64
"""Jobs to a word of a bit set."""

_TABLE_ENTRIES = 3_000_000
_STEP_ENTRIES = 600_000

_JOB = np.dtype(
    [(name, np.int64) for name in ("number", "duration", "release", "deadline", "onset", "planned")]
    + [(name, np.float64) for name in ("due", "slope", "curvature", "least")]
)


class Bias(NamedTuple):
    """Ways to bend the regrets, so that each search takes a different path."""

    urgency: float
    """Multiplies regret."""
    loyalty: float
    """Adds this much regret for each slot by which a job lags behind its planned start."""
    tolerance: float
    """Even the best plan has reduced cost. Forgive this share of the planned starts', spread evenly over time."""


class Guide(NamedTuple):
    """Times are positions, up to a horizon by which every job can be done."""

    jobs: Records
    """In order of onset."""
    paid: Floats
    """The price of all positions before each."""
    finishes: Floats
    shift: int
    """The tables have an entry for every 2 ** shift positions, so fine slots do not make them longer."""
    bias: Bias
    regrets: NDArray[np.float32]
    """By job and time since its onset. Past the table, reduced cost stands in for regret."""
    least_by_word: NDArray[np.float32]
    """By word and time: the least reduced cost among its jobs, or minus infinity once one of them has regret."""


def outline(
    shop: Shop, pool: int, curve: PriceCurve, jobs: Ints, planned: Ints, horizon: int, shift: int, bias: Bias
) -> Guide:
    """Make a guide whose tables `fill` has yet to work out."""
    rows, times = np.zeros(len(jobs), _JOB), np.arange(horizon + 1)
    rows["number"], rows["planned"] = np.arange(len(jobs)), planned
    for name in ("duration", "release", "deadline"):
        rows[name] = shop.options[name][jobs, pool]
    for name in ("due", "slope", "curvature"):
        rows[name] = shop.jobs[name][jobs]
    paid = np.interp(times, curve.edges, np.concatenate(([0.0], np.cumsum(curve.values * np.diff(curve.edges)))))
    finishes = timing_at(shop, 0 * times, pool, times).finishes.astype(float)
    regrets = np.empty((len(jobs), min((horizon >> shift) + 2, _TABLE_ENTRIES // len(jobs))), np.float32)
    least_by_word = np.empty((-(-len(jobs) // WORD), (horizon >> shift) + 2), np.float32)
    return Guide(rows, paid, finishes, shift, bias, regrets, least_by_word)


def fill(guide: Guide, must_stop: Callable[[], bool]) -> bool:
    """Work out the tables, and say whether there was time."""
    jobs, step = guide.jobs, max(_STEP_ENTRIES // guide.least_by_word.shape[1], 1)
    times, planned_reduced_cost = np.arange(guide.least_by_word.shape[1]) << guide.shift, 0.0
    for first in range(0, len(jobs), step):
        planned_reduced_cost += _find_onsets(guide, first, min(first + step, len(jobs)))
        if must_stop():
            return False
    jobs[:] = jobs[np.lexsort((jobs["planned"], jobs["onset"]))]
    guide.least_by_word[:] = np.where(times > jobs["onset"][::WORD, None], -np.inf, np.inf)
    for first in range(0, len(jobs), step):
        _tabulate(guide, first, min(first + step, len(jobs)))
        if must_stop():
            return False
    forgiven = guide.bias.tolerance * planned_reduced_cost / jobs["duration"].sum()
    guide.paid[:] -= forgiven * np.arange(len(guide.paid))
    guide.least_by_word[:] -= forgiven * jobs["duration"].max()
    return True


@inlined
def end_of(job: Any, now: int) -> int:
    """Give the end of a job that a machine takes up at `now`."""
    return int(max(now, job.release) + job.duration)


@inlined
def reduced_cost(guide: Guide, job: Any, now: int, end: int) -> float:
    """Give the reduced cost of a job that holds a machine in [now, end), with any wait for its release."""
    cost = tardiness_cost(job, guide.finishes[np.uint64(end)])
    return float(cost + guide.paid[np.uint64(end)] - guide.paid[np.uint64(now)] - job.least)


@inlined
def regret_of(guide: Guide, index: int, now: int) -> float:
    """Give the biased regret of a job that is still waiting at `now`."""
    job = guide.jobs[np.uint64(index)]
    if now <= job.onset:
        return 0.0
    entry, regret = entry_at(guide, now - job.onset), np.inf
    if entry < guide.regrets.shape[1]:
        regret = guide.regrets[np.uint64(index), np.uint64(entry)]
        if not guide.shift:
            return float(regret)
    end = min(end_of(job, now), len(guide.paid) - 1)
    return min(regret, _biased(guide, job, now, reduced_cost(guide, job, end - job.duration, end)))


@inlined
def entry_at(guide: Guide, time: int) -> int:
    """Give the tables' first entry at or after a time."""
    return -(-time >> guide.shift)


@inlined
def _biased(guide: Guide, job: Any, now: int, regret: float) -> float:
    return float(guide.bias.urgency * regret + guide.bias.loyalty * max(now - job.planned, 0))


@kernel
def _find_onsets(guide: Guide, first: int, last: int) -> float:
    """Return the sum of the jobs' reduced costs at their planned starts."""
    total = 0.0
    for index in range(first, last):
        job, least, onset = guide.jobs[index], np.inf, 0
        for end in range(job.release + job.duration, len(guide.paid), 1 << guide.shift):
            # The step that passes the deadline tries the deadline itself.
            tried = (
                job.deadline
                if job.release + job.duration <= job.deadline < end < job.deadline + (1 << guide.shift)
                else end
            )
            value = reduced_cost(guide, job, tried - job.duration, tried)
            if value <= least + 1e-9 * least:
                least, onset = min(least, value), tried - job.duration
        job.least, job.onset = least, min(onset, job.planned) if guide.bias.loyalty else onset
        total += reduced_cost(guide, job, job.planned, job.planned + job.duration)
    return total


@kernel
def _tabulate(guide: Guide, first: int, last: int) -> None:
    horizon = len(guide.paid) - 1
    for index in range(first, last):
        job, of_word, least = guide.jobs[index], guide.least_by_word[index // WORD], np.inf
        for entry in range(min(guide.regrets.shape[1] - 1, entry_at(guide, horizon - job.onset)), -1, -1):
            now = job.onset + (entry << guide.shift)
            end = min(end_of(job, now), horizon)
            least = min(least, reduced_cost(guide, job, min(now, end - job.duration), end))
            guide.regrets[index, entry] = _biased(guide, job, now, least)
        for entry in range((guide.jobs[index - index % WORD].onset >> guide.shift) + 1):
            now = entry << guide.shift
            of_word[entry] = min(of_word[entry], reduced_cost(guide, job, now, end_of(job, now)))
