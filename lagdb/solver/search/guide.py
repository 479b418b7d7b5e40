"""What the prices tell the beam search about each job, for interchangeable machines that do not close.

A job's *excess* at a start is its cost plus the price of its slots, less the least that sum can be. Its *regret* at a
moment is its least excess from then on. Regret is 0 until the job's *onset*, its last cheapest start.
"""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from lagdb.solver.model import Floats, Ints, Pool, PriceCurve
from lagdb.solver.search.bare import bare, inlined
from lagdb.solver.search.shop import Shop, finish_table

WORD = 64
"""Jobs to a word of a bit set."""

_TABLE_ENTRIES = 3_000_000
_STEP_ENTRIES = 600_000
_ENTRIES_PER_MOVE = 30

_JOB = np.dtype(
    [(name, np.int64) for name in ("number", "duration", "ready", "onset", "planned")]
    + [(name, np.float64) for name in ("weight", "due", "least")]
)


class Bias(NamedTuple):
    """Ways to bend the regrets, so that each search takes a different path."""

    urgency: float
    """Multiplies regret."""
    loyalty: float
    """Adds this much regret for each slot by which a job lags behind its planned start."""
    tolerance: float
    """Even the best plan has excess. Forgive this share of the planned starts' excess, spread evenly over time."""


class Guide(NamedTuple):
    """Times are positions, up to a horizon by which every job can be done."""

    jobs: NDArray[Any]
    """In order of onset."""
    paid: Floats
    """The price of all positions before each."""
    finishes: Floats
    squared: bool
    is_mirrored: bool
    """Whether time runs backwards, so that a job's start decides its cost."""
    edge: int
    """Slots from here on do not exist, and their price is a penalty."""
    bias: Bias
    regrets: NDArray[np.float32]
    """By job and time since its onset. Past the table, excess stands in for regret."""
    hopes: NDArray[np.float32]
    """By word and time: the least excess among its jobs, or minus infinity once one of them has regret."""


def outline(
    shop: Shop, pool: Pool, curve: PriceCurve, jobs: Ints, durations: Ints, planned: Ints, horizon: int, bias: Bias
) -> Guide:
    """Make a guide whose tables `fill` has yet to work out."""
    rows = np.zeros(len(jobs), _JOB)
    rows["number"], rows["duration"], rows["planned"] = np.arange(len(jobs)), durations, planned
    rows["ready"], rows["weight"], rows["due"] = pool.position(shop.releases[jobs]), shop.weights[jobs], shop.dues[jobs]
    paid = np.interp(
        np.arange(horizon + 1), curve.edges, np.concatenate(([0.0], np.cumsum(curve.values * np.diff(curve.edges))))
    )
    finishes = finish_table(pool, horizon + 1)
    regrets = np.empty((len(jobs), min(horizon + 1, _TABLE_ENTRIES // len(jobs))), np.float32)
    hopes = np.empty((-(-len(jobs) // WORD), horizon + 1), np.float32)
    return Guide(rows, paid, finishes, shop.squared, False, horizon, bias, regrets, hopes)


def mirrored(guide: Guide) -> Guide:
    """Turn time round in an unfilled guide whose jobs are all ready. Plans may overshoot time 0, at a high price."""
    jobs, horizon = guide.jobs.copy(), len(guide.paid) - 1
    # The horizon leaves room for the longest job after the last. Half of that becomes room for overshooting.
    edge = horizon - int(jobs["duration"].max()) // 2
    jobs["planned"], jobs["ready"] = edge - jobs["planned"] - jobs["duration"], 0
    times = np.maximum(edge - np.arange(horizon + 1), 0)
    penalties = np.maximum(np.arange(horizon + 1) - edge, 0) * (np.diff(guide.paid).max() + jobs["weight"].max())
    paid = guide.paid[edge] - guide.paid[times] + penalties
    return guide._replace(jobs=jobs, paid=paid, finishes=guide.finishes[times], is_mirrored=True, edge=edge)


def fill(guide: Guide) -> Iterator[int]:
    """Work out the tables a little at a time, and yield the effort of each step."""
    jobs, step = len(guide.jobs), max(_STEP_ENTRIES // len(guide.paid), 1)
    for survey in (_find_onsets, _tabulate):
        for first in range(0, jobs, step):
            survey(guide, first, min(first + step, jobs))
            yield 1 + min(step, jobs - first) * len(guide.paid) // _ENTRIES_PER_MOVE
        if survey is _find_onsets:
            guide.jobs[:] = guide.jobs[np.lexsort((guide.jobs["planned"], guide.jobs["onset"]))]
            guide.hopes[:] = np.where(np.arange(len(guide.paid)) > guide.jobs["onset"][::WORD, None], -np.inf, np.inf)
    _forgive(guide)


def _forgive(guide: Guide) -> None:
    jobs = guide.jobs
    ends = jobs["planned"] + jobs["duration"]
    costs = jobs["weight"] * np.maximum(
        guide.finishes[jobs["planned"] if guide.is_mirrored else ends] - jobs["due"], 0
    ) ** (1 + guide.squared)
    excess = costs + guide.paid[ends] - guide.paid[jobs["planned"]] - jobs["least"]
    per_slot = guide.bias.tolerance * excess.sum() / jobs["duration"].sum()
    guide.paid[:] -= per_slot * np.arange(len(guide.paid))
    guide.hopes[:] -= per_slot * jobs["duration"].max()


@inlined
def end_of(job: Any, now: int) -> int:
    """Give the end of a job that a machine takes up at `now`."""
    return int(max(now, job["ready"]) + job["duration"])


@inlined
def excess_of(guide: Guide, job: Any, now: int, end: int) -> float:
    """Give the excess of a job that holds a machine in [now, end), with any wait for its release."""
    late = max(guide.finishes[np.uint64(end - job["duration"] * guide.is_mirrored)] - job["due"], 0.0)
    cost = job["weight"] * (late * late if guide.squared else late)
    excess: float = cost + guide.paid[np.uint64(end)] - guide.paid[np.uint64(now)] - job["least"]
    return excess


@inlined
def regret_of(guide: Guide, index: int, now: int) -> float:
    """Give the biased regret of a job that is still waiting at `now`."""
    job = guide.jobs[np.uint64(index)]
    if now <= job["onset"]:
        return 0.0
    if now - job["onset"] < guide.regrets.shape[1]:
        return float(guide.regrets[np.uint64(index), np.uint64(now - job["onset"])])
    end = min(end_of(job, now), len(guide.paid) - 1)
    return _biased(guide, job, now, excess_of(guide, job, end - job["duration"], end))


@inlined
def _biased(guide: Guide, job: Any, now: int, regret: float) -> float:
    return float(guide.bias.urgency * regret + guide.bias.loyalty * max(now - job["planned"], 0))


@bare
def _find_onsets(guide: Guide, first: int, last: int) -> None:
    for index in range(first, last):
        job, least, onset = guide.jobs[index], np.inf, 0
        for start in range(job["ready"], len(guide.paid) - job["duration"]):
            value = excess_of(guide, job, start, start + job["duration"])
            if value <= least + 1e-9 * least:
                least, onset = min(least, value), start
        job["least"], job["onset"] = least, min(onset, job["planned"]) if guide.bias.loyalty else onset


@bare
def _tabulate(guide: Guide, first: int, last: int) -> None:
    horizon = len(guide.paid) - 1
    for index in range(first, last):
        job, hopes, least = guide.jobs[index], guide.hopes[index // WORD], np.inf
        for now in range(min(job["onset"] + guide.regrets.shape[1] - 1, horizon), job["onset"] - 1, -1):
            end = min(end_of(job, now), horizon)
            least = min(least, excess_of(guide, job, min(now, end - job["duration"]), end))
            guide.regrets[index, now - job["onset"]] = _biased(guide, job, now, least)
        for now in range(guide.jobs[index - index % WORD]["onset"] + 1):
            hopes[now] = min(hopes[now], excess_of(guide, job, now, end_of(job, now)))
