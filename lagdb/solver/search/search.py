"""The best plan so far, and the sharing of effort among the ways to better it."""

import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from lagdb.solver.model import UNPLANNED, Floats, Ints, Plan, PriceCurve, Problem
from lagdb.solver.search.attempts import Attempt, Team, cool, polished, sweep, team_of
from lagdb.solver.search.cuts import Lines
from lagdb.solver.search.guide import Bias
from lagdb.solver.search.listing import list_schedule
from lagdb.solver.search.piece import Cut
from lagdb.solver.search.repair import completed, feasible_part
from lagdb.solver.search.shop import copy_plan, finish_table, flatten, job_costs, no_dearer, settled

_ROUND = 150_000
"""The effort of one lane between two meetings of the threads."""

_URGENCIES, _LOYALTIES, _WIDENING = (1, 1, 1.5, 2), (0, 0, 0.001, 0.01), 1.6
_FINISH_ENTRIES = 1_000_000
_MOST_POLISHED = 200_000
"""Pairs of job and machine in a beam's result that is annealed before it is judged."""


@dataclass
class _Tactic:
    """A kind of attempt. The one with least debt goes next, and one that fails tries harder next time."""

    heat: float
    """Where the anneal starts; 0 for the beam search."""
    share: float
    size: float
    """Moves for each job, or the beam's width."""
    debt: float = 0.0


@dataclass
class _Lane:
    """An attempt under way, which one thread at a time works on."""

    tactic: _Tactic
    cut: Cut
    attempt: Attempt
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


class Search:
    """Holds the cheapest complete plan found. In it, each job starts as early as its machine's order allows."""

    def __init__(self, problem: Problem, plan: Plan, seed: int) -> None:
        self._problem, self._shop = problem, flatten(problem)
        self._random = np.random.default_rng(seed % 2**64)
        self._tactics = [_Tactic(0.0, 6, 4), _Tactic(0.01, 1, 50), _Tactic(0.06, 1, 100), _Tactic(0.4, 1, 200)]
        self._lanes: list[_Lane] = []
        self._lines: Lines | None = None
        self.plan = settled(self._shop, plan)
        self._costs = job_costs(self._shop, self.plan)
        self.cost = float(self._costs.sum())

    def offer_plan(self, plan: Plan) -> None:
        """Repair and complete a plan, and keep it if it is no dearer."""
        repaired = completed(self._shop, feasible_part(self._shop, plan))
        if repaired is not None:
            self._consider(repaired, wins_ties=True)

    def offer_starts(self, starts: Floats, pools: Ints | None = None) -> None:
        """Build a plan that takes the jobs in order of `starts` (clock slots), and keep it if it is cheaper."""
        order = np.argsort(starts, kind="stable")
        # Where pools are alike, the one a job was given means little; where they differ, it means a lot.
        for patience in (0.0,) if pools is None or len(self._problem.pools) == 1 else (0.0, 1.0):
            self._consider(list_schedule(self._shop, order, pools=pools, patience=patience))

    def improve(
        self,
        effort: int,
        *,
        prices: tuple[PriceCurve, ...] = (),
        threads: int = 1,
        target: float = 0.0,
        deadline: float = np.inf,
        should_stop: Callable[[], bool] | None = None,
    ) -> None:
        """Search on for about `effort` move evaluations, or until the cost is at most `target`.

        There are always at least two lanes, so one thread finds just what two do.
        """
        with ThreadPoolExecutor(max(threads - 1, 1)) as helpers:
            while effort > 0 and self.cost > max(target, 0.0):
                if time.monotonic() >= deadline or (should_stop is not None and should_stop()):
                    return
                while len(self._lanes) < max(threads, 2):
                    self._lanes.append(self._start_lane(prices))
                lanes, share = self._lanes[: max(threads, 2)], min(effort // max(threads, 2) + 1, _ROUND)
                others = [helpers.submit(lane.work, share) for lane in lanes[1:threads]]
                effort -= sum(lane.work(share) for lane in (lanes[0], *lanes[max(threads, 1) :]))
                effort -= sum(other.result() for other in others) + 1
                for lane in lanes:
                    if lane.is_done:
                        self._end_lane(lane)

    def _start_lane(self, prices: tuple[PriceCurve, ...]) -> _Lane:
        lines = self._lines = self._lines or Lines(self._shop, self.plan)
        taken = np.concatenate(
            [np.empty(0, np.int64), *(lane.cut.machines for lane in self._lanes if lane.tactic.heat)]
        )
        late = np.flatnonzero(self._costs)
        free = late[~np.isin(self.plan.machine[late], taken)]
        job, seed = int(self._random.choice(free if len(free) else late)), int(self._random.integers(2**60))
        tactic, runner_up, *_ = sorted(self._tactics, key=lambda tactic: tactic.debt)
        if not tactic.heat:
            pool = int(self._shop.pool_of[self.plan.machine[job]])
            team = team_of(lines, self._problem.pools, pool) if prices else None
            if team is not None:
                return self._start_beam(tactic, lines, team, prices[pool], seed)
            tactic.debt, tactic = max(other.debt for other in self._tactics), runner_up
        cut = lines.around(job, taken, self._random)
        attempt = cool(self._shop, self._finishes, cut, tactic.heat, int(tactic.size * len(cut.jobs)), seed)
        return self._charged(_Lane(tactic, cut, attempt), tactic.size)

    def _start_beam(self, tactic: _Tactic, lines: Lines, team: Team, curve: PriceCurve, seed: int) -> _Lane:
        cut, width = team.cut, int(tactic.size)
        slope = 4 * float(self._costs[self._costs > 0].mean()) / team.horizon
        bias = Bias(float(self._random.choice(_URGENCIES)), slope * float(self._random.choice(_LOYALTIES)))
        attempt = sweep(lines, self._problem.pools[team.pool], team, curve, width, bias)
        if len(cut.jobs) * len(cut.machines) <= _MOST_POLISHED:
            attempt = polished(self._shop, self._finishes, cut, attempt, len(cut.jobs) * (50 + 3 * width), seed)
        return self._charged(_Lane(tactic, cut, attempt), 15 * width)

    def _charged(self, lane: _Lane, effort_per_job: float) -> _Lane:
        tactic, jobs = lane.tactic, len(lane.cut.jobs)
        tactic.debt += effort_per_job * jobs / tactic.share
        tactic.size = min(tactic.size * (1.3 if tactic.heat else _WIDENING) ** (jobs / len(self._costs)), 30_000)
        return lane

    def _end_lane(self, lane: _Lane) -> None:
        self._lanes = [other for other in self._lanes if other is not lane]
        if lane.places is not None:
            # Other lanes may have moved these jobs or their neighbours meanwhile; settling sorts that out.
            plan = copy_plan(self.plan)
            plan.machine[lane.cut.jobs], plan.start[lane.cut.jobs] = lane.places
            self._consider(plan)

    def _consider(self, plan: Plan, wins_ties: bool = False) -> None:
        plan = settled(self._shop, plan)
        if (plan.machine == UNPLANNED).any():
            return
        costs = job_costs(self._shop, plan)
        cost = float(costs.sum())
        if not no_dearer(self.cost, cost) or (wins_ties and cost <= self.cost):
            self.plan, self.cost, self._costs, self._lines = plan, cost, costs, None

    @cached_property
    def _finishes(self) -> Floats:
        """By pool, the clock finish of a job that ends at each of the early positions."""
        pools = self._problem.pools
        length = min(2 * int(self.plan.start.max()) + 1000, _FINISH_ENTRIES // len(pools))
        return np.array([finish_table(pool, length) for pool in pools])
