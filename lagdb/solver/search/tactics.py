"""Decides which attempt to make next, and how hard to try."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from lagdb.solver.model import Floats, Ints, Plan, PriceCurve, Problem
from lagdb.solver.search.cooling import GENTLE, Attempt, cool, polished
from lagdb.solver.search.cuts import Lines
from lagdb.solver.search.piece import Cut
from lagdb.solver.search.shop import finish_table
from lagdb.solver.search.sweep import Team, sweep, team_of

FEW_JOBS = 200
"""Up to this many jobs, there is time for attempts that will probably fail."""

_LARGEST_SIZE = 30_000
_MOVES_PER_WIDTH = 10
"""The effort of a beam, for each job and unit of width."""

_FINISH_ENTRIES = 1_000_000
_MOST_POLISHED = 200_000
"""Pairs of job and machine in a beam's result that is annealed before it is judged."""

_MARKUPS = (1.0, 1.0, 1.0, 1.0, 0.99, 0.996, 1.004, 1.01)
"""Prices that are a little off cost the bound next to nothing, but make the wrong jobs late."""

_SPREAD = 2.0
"""An attempt's size is drawn from the tactic's size down to e ** -_SPREAD of it."""


@dataclass
class Tactic:
    """A kind of attempt. The one with least debt goes next, and tries a little harder each time."""

    heat: float
    """Where the anneal starts; 0 for the beam search."""
    share: float
    growth: float
    size: float
    """Moves for each job, or the beam's width."""
    debt: float = 0.0


@dataclass(eq=False)
class Lane:
    """An attempt under way, which one thread at a time works on."""

    cut: Cut
    attempt: Attempt
    taken: Ints
    """The machines that other lanes should leave alone."""
    spent: int = 0
    credit: int = 0
    is_done: bool = False
    places: Plan | None = None

    def work(self, effort: int) -> int:
        """Go on for about `effort`, and give the effort spent."""
        before = self.spent
        self.credit += effort
        try:
            while self.spent < self.credit:
                self.spent += next(self.attempt)
        except StopIteration as end:
            self.is_done, self.places = True, end.value
        return self.spent - before


class Tactics:
    """Shares effort between the beam search and anneals of several heats."""

    def __init__(self, problem: Problem, plan: Plan, random: np.random.Generator) -> None:
        self._pools, self._random, self._last_start = problem.pools, random, int(plan.start.max(initial=0))
        # The more jobs there are, the less chance moves achieve beside the beam.
        self._beam = Tactic(
            heat=0.0, share=max(len(plan.start) / 25, 4), growth=1.3, size=8 if len(plan.start) <= 20_000 else 1
        )
        self._anneals = [
            Tactic(heat=GENTLE, share=0.2, growth=1.2, size=50),
            Tactic(heat=0.06, share=1.0, growth=1.2, size=100),
            Tactic(heat=0.4, share=2.0, growth=1.2, size=200),
        ]
        self._has_swept = False

    def start_lane(self, lines: Lines, prices: tuple[PriceCurve, ...], taken: Ints) -> Lane:
        """Begin an attempt to better a plan that costs something."""
        job, seed = lines.late_job(taken, self._random), int(self._random.integers(2**60))
        tactic = min(self._anneals, key=lambda tactic: tactic.debt)
        if self._beam.debt <= tactic.debt:
            pool = int(lines.shop.pool_of[lines.plan.machine[job]])
            team = team_of(lines, self._pools[pool], prices[pool], pool) if prices else None
            if team is not None:
                return self._start_sweep(lines, team, seed)
            self._beam.debt = max(tactic.debt for tactic in self._anneals) + 1
        cut = lines.around(job, taken, self._random)
        effort = self._draw_size(tactic, len(cut.jobs) / len(lines.costs)) * len(cut.jobs)
        effort += len(lines.costs)  # Judging the result takes a pass over the whole plan, which should pay.
        tactic.debt += effort / tactic.share
        return Lane(cut, cool(lines, self._finishes, cut, tactic.heat, effort, seed), cut.machines)

    def _start_sweep(self, lines: Lines, team: Team, seed: int) -> Lane:
        cut = team.cut
        # The longer the horizon, the dearer the guide, and the less is saved by a narrow beam.
        width = self._draw_size(self._beam, len(cut.jobs) / len(lines.costs)) + team.horizon // 4000
        self._beam.debt += (_MOVES_PER_WIDTH * width + team.horizon // 15) * len(cut.jobs) / self._beam.share
        if self._has_swept and len(cut.jobs) > FEW_JOBS:
            team = team._replace(curve=team.curve._replace(values=team.curve.values * self._random.choice(_MARKUPS)))
        attempt = sweep(lines, team, width, seed, is_bold=self._has_swept and len(cut.jobs) <= FEW_JOBS)
        self._has_swept = True
        if len(cut.jobs) * len(cut.machines) <= _MOST_POLISHED:
            attempt = polished(lines, self._finishes, cut, attempt, len(cut.jobs) * (50 + width), seed)
        return Lane(cut, attempt, cut.machines[:0])

    def _draw_size(self, tactic: Tactic, share_of_jobs: float) -> int:
        """Mix short attempts with long ones, since neither wins on every shop."""
        size = tactic.size * np.exp(-_SPREAD * self._random.random())
        tactic.size = min(tactic.size * tactic.growth**share_of_jobs, _LARGEST_SIZE)
        return int(size) + 1

    @cached_property
    def _finishes(self) -> Floats:
        length = min(2 * self._last_start + 1000, _FINISH_ENTRIES // len(self._pools))
        return np.array([finish_table(pool, length) for pool in self._pools])
