"""One beam search, which plans the interchangeable machines of a pool anew."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from lagdb.solver.core.jit import kernel
from lagdb.solver.core.shop import Shop, machines_of
from lagdb.solver.core.timing import copy_plan
from lagdb.solver.model import Ints, Plan, PriceCurve
from lagdb.solver.parallel.parameters import BEAM
from lagdb.solver.parallel.search.beam.levels import advance, is_done, start_beam, trace
from lagdb.solver.parallel.search.beam.reduced_costs import Bias, Guide, fill, outline

_EFFORT_BETWEEN_CHECKS = 20_000


class Team(NamedTuple):
    """The machines of one pool that stay open for as long as their work could last, and that work."""

    plan: Plan
    pool: int
    machines: Ints
    free: Ints
    jobs: Ints
    horizon: int
    shift: int
    """Tables need only every 2 ** shift positions."""

    @property
    def entries(self) -> int:
        return self.horizon >> self.shift


def team_of(shop: Shop, plan: Plan, pool: int) -> Team | None:
    """Find the team of a pool, or None if it has no work, or too much for a beam."""
    machines = np.array(machines_of(shop, pool), np.int64)
    machines = machines[shop.machines["closes"][machines] > 0]
    while len(jobs := np.flatnonzero(np.isin(plan.machine, machines))):
        free, closes = shop.windows[shop.machines["first_window"][machines]].T.copy()
        durations = shop.options["duration"][jobs, pool]
        horizon = int((plan.start[jobs] + durations).max()) + int(durations.max())
        is_open = (free < horizon) & (horizon <= closes)
        if is_open.all():
            shift = max(min(int(durations.mean()) // BEAM.steps_per_job, horizon // 2000).bit_length() - 1, 0)
            is_small = horizon <= BEAM.longest_horizon and (horizon >> shift) * len(jobs) <= BEAM.most_starts
            return Team(plan, pool, machines, free, jobs, horizon, shift) if is_small else None
        machines = machines[is_open]
    return None


def beam_search(team: Team, guide: Guide, width: int, must_stop: Callable[[], bool]) -> Plan | None:
    """Return the team's plan with its jobs planned anew."""
    width = max(min(width, BEAM.most_partial_plans // len(team.jobs)), 1)
    durations, releases = guide.jobs["duration"].copy(), guide.jobs["release"].copy()
    if not fill(guide, must_stop):
        return None
    beam, effort = start_beam(guide, team.free, width), 0
    while not is_done(beam):
        effort += advance(guide, beam, _EFFORT_BETWEEN_CHECKS)
        # Where the prices are level for long, hundreds of jobs look equally good, and the beam cannot tell them apart.
        if must_stop() or effort > BEAM.most_moves_per_width * (width + 8) * len(team.jobs):
            return None
    (order, lines, starts), result = np.empty((3, len(durations)), np.int64), copy_plan(team.plan)
    if not trace(guide, beam, order):
        return None
    _take_up(order, durations, releases, team.free.copy(), lines, starts)
    result.machine[team.jobs], result.start[team.jobs] = team.machines[lines], starts
    return result


def random_guide(shop: Shop, team: Team, curve: PriceCurve, slope: float, random: np.random.Generator) -> Guide:
    """Bend the reduced costs a little, so that each search takes a different path. `slope` is a typical job's."""
    is_bold = len(team.jobs) <= BEAM.bold_jobs
    urgency, loyalty, tolerance = (
        choices[random.integers(len(choices))] for choices in (BEAM.bold if is_bold else BEAM.tame)
    )
    curve = curve if is_bold else curve._replace(values=curve.values * random.choice(BEAM.markups))
    bias = Bias(urgency, loyalty * slope, tolerance)
    return outline(shop, team.pool, curve, team.jobs, team.plan.start[team.jobs], team.horizon, team.shift, bias)


@kernel
def _take_up(order: Ints, durations: Ints, releases: Ints, free: Ints, line: Ints, start: Ints) -> None:
    for job in order:
        first = 0
        for other in range(len(free)):
            first = other if free[other] < free[first] else first
        line[job], start[job] = first, max(free[first], releases[job])
        free[first] = start[job] + durations[job]
