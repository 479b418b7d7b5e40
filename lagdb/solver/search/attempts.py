"""Attempts at a better plan. Each is a generator that yields the effort of a few milliseconds' work at a time.

An attempt ends by returning new places for the jobs of its cut, which may be better or worse, or else None.
"""

from collections.abc import Generator
from typing import NamedTuple

import numpy as np

from lagdb.solver.model import Floats, Ints, Plan, Pool, PriceCurve
from lagdb.solver.search.anneal import anneal
from lagdb.solver.search.bare import bare
from lagdb.solver.search.beam import advance, is_done, start_beam, trace
from lagdb.solver.search.cuts import Lines
from lagdb.solver.search.guide import Bias, fill, outline
from lagdb.solver.search.piece import Cut, lay_out, write_back
from lagdb.solver.search.shop import Shop, copy_plan

Attempt = Generator[int, None, Plan | None]

STEP = 20_000
"""The effort between two yields."""

_COLDEST = 0.002
_LEAST_STAGES = 8
_MOST_STEPS = 12_000_000
"""Partial plans that a beam may remember, over all its levels."""

_WIDEST = 30_000
_MOST_SURVEYED = 100_000_000
"""Pairs of job and start that a guide may look at."""

_LONGEST_HORIZON = 500_000


class Team(NamedTuple):
    """The machines of one pool that stay open for as long as their work could last, as the beam needs."""

    pool: int
    cut: Cut
    free: Ints
    horizon: int


def cool(shop: Shop, finishes: Floats, cut: Cut, heat: float, effort: int, seed: int) -> Generator[int, None, Plan]:
    """Anneal a cut. Temperatures are multiples of the cost of a typical delay, from `heat` down."""
    piece = lay_out(shop, finishes, cut)
    stages = max(effort // STEP, _LEAST_STAGES)
    heats = np.geomspace(heat, min(_COLDEST, heat / 4), stages) * (np.arange(stages) < 0.95 * stages - 1)
    scale = _cost_of_delay(shop, cut, piece.places, piece.lines["count"])
    for stage, temperature in enumerate(scale * heats):
        anneal(piece, temperature, effort // stages + 1, seed + (stage << 24))
        yield effort // stages + 1
    places = Plan(np.empty_like(cut.jobs), np.empty_like(cut.jobs))
    write_back(piece, cut, places)
    return places


def _cost_of_delay(shop: Shop, cut: Cut, places: Floats, counts: Ints) -> float:
    """Estimate what it costs to delay a late job by the length of another."""
    duration = shop.durations[cut.jobs, np.repeat(shop.pool_of[cut.machines], counts)].mean()
    slopes = shop.weights[cut.jobs]
    if shop.squared:
        finishes = np.concatenate([line["clock"][1 : count + 1] for line, count in zip(places, counts, strict=True)])
        slopes = slopes * (2 * np.maximum(finishes - shop.dues[cut.jobs], 0) + duration)
    slopes = slopes[slopes > 0]
    return float(duration * np.exp(np.log(slopes).mean())) if len(slopes) else 0.0


def team_of(lines: Lines, pools: tuple[Pool, ...], pool: int) -> Team | None:
    """Find a pool's team, or None if it has no work, or too much for a beam."""
    shop = lines.shop
    machines = np.flatnonzero((shop.pool_of == pool) & (np.diff(shop.first_window) > 0))
    while len(machines):
        cut, (free, closes) = lines.whole(machines), shop.windows[shop.first_window[machines]].T
        if not len(cut.jobs):
            break
        durations, ends = shop.durations[cut.jobs, pool], lines.plan.start[cut.jobs] + shop.durations[cut.jobs, pool]
        horizon = int(ends.max() + durations.max())
        is_open = (free < horizon) & (horizon <= closes)
        if is_open.all():
            is_small = horizon <= _LONGEST_HORIZON and horizon * len(cut.jobs) <= _MOST_SURVEYED
            return Team(pool, cut, free.copy(), horizon) if is_small else None
        machines = machines[is_open]
    return None


def sweep(lines: Lines, pool: Pool, team: Team, curve: PriceCurve, width: int, bias: Bias) -> Attempt:
    """Plan a team's jobs anew by beam search."""
    jobs, shop = team.cut.jobs, lines.shop
    durations = shop.durations[jobs, team.pool]
    guide = outline(shop, pool, curve, jobs, durations, lines.plan.start[jobs], team.horizon, bias)
    yield from fill(guide)
    beam = start_beam(len(jobs), team.free, min(width, _WIDEST, max(_MOST_STEPS // len(jobs), 1)))
    while not is_done(beam):
        yield advance(guide, beam, STEP)
    order = np.empty_like(jobs)
    if not trace(guide, beam, order):
        return None
    places = Plan(np.empty_like(jobs), np.empty_like(jobs))
    _take_up(order, durations, pool.position(shop.releases[jobs]), team.free.copy(), places)
    return Plan(team.cut.machines[places.machine], places.start)


def polished(shop: Shop, finishes: Floats, cut: Cut, attempt: Attempt, effort: int, seed: int) -> Attempt:
    """Follow an attempt with a cold anneal of its result."""
    places = yield from attempt
    if places is None:
        return None
    order = np.lexsort((places.start, places.machine))
    counts = np.bincount(np.searchsorted(cut.machines, places.machine), minlength=len(cut.machines))
    better = yield from cool(shop, finishes, cut._replace(jobs=cut.jobs[order], counts=counts), 0.004, effort, seed)
    result = copy_plan(places)
    result.machine[order], result.start[order] = better
    return result


@bare
def _take_up(order: Ints, durations: Ints, ready: Ints, free: Ints, places: Plan) -> None:
    for job in order:
        machine = 0
        for other in range(len(free)):
            machine = other if free[other] < free[machine] else machine
        places.machine[job], places.start[job] = machine, max(free[machine], ready[job])
        free[machine] = places.start[job] + durations[job]
