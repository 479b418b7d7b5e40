"""An attempt at a better plan by beam search, which plans a team of interchangeable machines anew."""

from typing import NamedTuple

import numpy as np

from lagdb.solver.model import Ints, Plan, Pool, PriceCurve
from lagdb.solver.search.bare import bare
from lagdb.solver.search.beam import advance, is_done, start_beam, trace
from lagdb.solver.search.cooling import STEP, Attempt
from lagdb.solver.search.cuts import Lines
from lagdb.solver.search.guide import Bias, Guide, fill, mirrored, outline
from lagdb.solver.search.piece import Cut

_MOST_STEPS = 8_000_000
"""Partial plans that a beam may remember, over all its levels."""

_MOST_SURVEYED = 500_000_000
"""Pairs of job and start that a guide may look at."""

_LONGEST_HORIZON = 500_000
_MOST_MACHINES_BACKWARDS = 6

# The choices of urgency, loyalty (as a multiple of the typical slope of a job's cost) and tolerance. A long sweep
# cannot afford the bold ones: over many levels, they put off awkward jobs for ever.
_TAME = (1.0, 1.5, 2.5), (0.001, 0.003, 0.01, 0.03, 0.1), (0.0,)
_BOLD = (0.7, 1.0, 1.0, 1.5), (0.0, 0.003, 0.03, 0.1, 0.3, 1.0), (0.0, 1.0, 2.0)
_KICKS = (1.0, 1.0, 1.0, 1.0, 3.0, 0.4)
"""Multiply one late job's weight, to try what follows if it is on time after all, or gives way."""
_BACKWARDS = 0.4
"""The share of bold sweeps that run backwards."""


class Team(NamedTuple):
    """The machines of one pool that stay open for as long as their work could last."""

    pool: Pool
    curve: PriceCurve
    cut: Cut
    free: Ints
    horizon: int


def team_of(lines: Lines, pool: Pool, curve: PriceCurve, number: int) -> Team | None:
    """Find the team of a pool, or None if it has no work, or too much for a beam."""
    shop = lines.shop
    machines = np.flatnonzero((shop.pool_of == number) & (np.diff(shop.first_window) > 0))
    while len(machines) and len((cut := lines.whole(machines)).jobs):
        free, closes = shop.windows[shop.first_window[machines]].T.copy()
        durations = lines.durations(cut.jobs)
        horizon = int((lines.plan.start[cut.jobs] + durations).max() + durations.max())
        is_open = (free < horizon) & (horizon <= closes)
        if is_open.all():
            is_small = horizon <= _LONGEST_HORIZON and horizon * len(cut.jobs) <= _MOST_SURVEYED
            return Team(pool, curve, cut, free, horizon) if is_small else None
        machines = machines[is_open]
    return None


def sweep(lines: Lines, team: Team, width: int, seed: int, is_bold: bool) -> Attempt:
    """Plan a team's jobs anew. The seed picks a bias and, for a bold sweep, the direction of time."""
    random, width = np.random.default_rng(seed), max(min(width, _MOST_STEPS // len(team.cut.jobs)), 1)
    guide, roots = _guide(lines, team, random, is_bold), team.free[None]
    durations, ready = guide.jobs["duration"].copy(), guide.jobs["ready"].copy()
    can_mirror = len(team.free) <= _MOST_MACHINES_BACKWARDS and not ready.any() and not team.free.any()
    if can_mirror and is_bold and random.random() < _BACKWARDS:
        guide = mirrored(guide)
        roots = _last_ends(guide, team.cut.counts, width, random)
    yield from fill(guide)
    beam = start_beam(guide, roots, width)
    while not is_done(beam):
        yield advance(guide, beam, STEP)
    order, line, start = np.empty((3, len(durations)), np.int64)
    root = trace(guide, beam, order)
    if root < 0:
        return None
    _take_up(order, durations, ready, roots[root].copy(), line, start)
    return Plan(team.cut.machines[line], team.horizon - start - durations if guide.is_mirrored else start)


def _guide(lines: Lines, team: Team, random: np.random.Generator, is_bold: bool) -> Guide:
    jobs = team.cut.jobs
    urgency, loyalty, tolerance = (float(random.choice(choices)) for choices in (_BOLD if is_bold else _TAME))
    bias, planned = Bias(urgency, loyalty * lines.typical_slope(jobs), tolerance), lines.plan.start[jobs]
    guide = outline(lines.shop, team.pool, team.curve, jobs, lines.durations(jobs), planned, team.horizon, bias)
    if is_bold and lines.costs[jobs].any():
        guide.jobs["weight"][random.choice(np.flatnonzero(lines.costs[jobs]))] *= random.choice(_KICKS)
    return guide


def _last_ends(guide: Guide, counts: Ints, width: int, random: np.random.Generator) -> Ints:
    """Guess when the machines finish, in mirrored time: as planned, or with the same work shared out otherwise."""
    planned = np.full(len(counts), guide.edge)
    np.minimum.at(planned, np.repeat(np.arange(len(counts)), counts), guide.jobs["planned"])
    spread = guide.jobs["duration"].mean() * random.random((3 * width, 1))
    shifts = (planned - planned.mean()) / 2 + spread * random.normal(size=(3 * width, len(counts)))
    guesses = np.rint(planned.mean() + shifts - shifts.mean(axis=1, keepdims=True)).astype(np.int64)
    guesses[:, 0] += planned.sum() - guesses.sum(axis=1)
    roots = np.sort(np.vstack((planned, guesses[((guesses >= 0) & (guesses <= guide.edge)).all(axis=1)])))
    _, firsts = np.unique(roots @ random.integers(2**40, size=len(counts)), return_index=True)
    return roots[np.sort(firsts)[:width]]


@bare
def _take_up(order: Ints, durations: Ints, ready: Ints, free: Ints, line: Ints, start: Ints) -> None:
    for job in order:
        first = 0
        for other in range(len(free)):
            first = other if free[other] < free[first] else first
        line[job], start[job] = first, max(free[first], ready[job])
        free[first] = start[job] + durations[job]
