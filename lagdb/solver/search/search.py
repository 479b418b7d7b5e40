"""The best plan so far, and the threads that try to better it."""

import time
from collections import deque
from collections.abc import Callable
from concurrent.futures import Executor, ThreadPoolExecutor

import numpy as np

from lagdb.solver.model import UNPLANNED, Floats, Ints, Plan, PriceCurve, Problem
from lagdb.solver.search.cuts import Lines
from lagdb.solver.search.listing import list_schedule
from lagdb.solver.search.repair import completed, feasible_part
from lagdb.solver.search.shop import copy_plan, flatten, no_dearer, settled
from lagdb.solver.search.tactics import FEW_JOBS, Lane, Tactics

_ROUND = 150_000
"""The effort of one lane between two meetings of the threads."""

_MOST_LISTS = 3

_FRESH_STARTS, _RECENT_STARTS = 0.1, 0.4
"""In a shop of few jobs, the shares of attempts that start from the first plan and from a recent result."""


class Search:
    """Holds the cheapest complete plan found. In it, each job starts as early as its machine's order allows."""

    def __init__(self, problem: Problem, plan: Plan, seed: int) -> None:
        self._shop, self._random = flatten(problem), np.random.default_rng(seed % 2**64)
        self._best = self._first = Lines(self._shop, settled(self._shop, plan))
        self._recent: deque[Lines] = deque(maxlen=3)
        self._tactics = Tactics(problem, plan, self._random)
        self._lanes: list[Lane] = []

    @property
    def plan(self) -> Plan:
        return self._best.plan

    @property
    def cost(self) -> float:
        """The cost of `plan`, without the problem's fixed cost."""
        return self._best.cost

    def offer_plan(self, plan: Plan) -> None:
        """Repair and complete a plan, and keep it if it is no dearer."""
        repaired = completed(self._shop, feasible_part(self._shop, plan))
        lines = None if repaired is None else self._consider(repaired)
        if lines is not None and lines.cost <= self.cost:
            self._best = lines

    def offer_starts(self, starts: Floats, pools: Ints | None = None) -> None:
        """Build a plan that takes the jobs in order of `starts` (clock slots), and keep it if it is cheaper."""
        order = np.argsort(starts, kind="stable")
        # Where pools are alike, the one a job was given means little; where they differ, it means a lot.
        for patience in (0.0,) if pools is None or self._shop.durations.shape[1] == 1 else (0.0, 1.0):
            self._consider(self._list_all(order, pools, patience))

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

        There is a lane for each thread, but at least two, so one thread finds just what two do.
        """
        threads, lanes = max(threads, 1), max(threads, 2)
        with ThreadPoolExecutor(lanes - 1) as helpers:
            while effort > 0 and self.cost > max(target, 0.0):
                if time.monotonic() >= deadline or (should_stop is not None and should_stop()):
                    return
                while len(self._lanes) < lanes:
                    taken = np.concatenate([np.empty(0, np.int64), *(lane.taken for lane in self._lanes)])
                    self._lanes.append(self._tactics.start_lane(self._starting_point(), prices, taken))
                effort -= 1 + _work(self._lanes[:lanes], min(effort // lanes + 1, _ROUND), threads, helpers)
                for lane in [lane for lane in self._lanes if lane.is_done]:
                    self._end_lane(lane)

    def _list_all(self, order: Ints, pools: Ints | None, patience: float) -> Plan:
        """List the jobs. Any that find no room keep their place in the best plan, and the rest are listed again."""
        is_held = np.zeros(len(order), bool)
        for _ in range(_MOST_LISTS):
            held = Plan(np.where(is_held, self.plan.machine, UNPLANNED), self.plan.start)
            plan = list_schedule(self._shop, order[~is_held[order]], held, pools, patience)
            if (plan.machine != UNPLANNED).all():
                break
            # Their neighbours compete for the same windows, so they stay too.
            is_held |= np.isin(self.plan.machine, self.plan.machine[plan.machine == UNPLANNED])
        return plan

    def _starting_point(self) -> Lines:
        draw = self._random.random()
        if not self._recent or draw >= _FRESH_STARTS + _RECENT_STARTS:
            return self._best
        return self._first if draw < _FRESH_STARTS else self._recent[self._random.integers(len(self._recent))]

    def _end_lane(self, lane: Lane) -> None:
        self._lanes.remove(lane)
        if lane.places is not None:
            # Other lanes may have moved these jobs or their neighbours meanwhile; settling sorts that out.
            plan = copy_plan(self.plan)
            plan.machine[lane.cut.jobs], plan.start[lane.cut.jobs] = lane.places
            lines = self._consider(plan)
            if lines is not None and len(lane.cut.jobs) == len(plan.start) <= FEW_JOBS:
                self._recent.append(lines)

    def _consider(self, plan: Plan) -> Lines | None:
        """Settle a plan, and keep it if it is cheaper than the best. Give None if it leaves a job out."""
        plan = settled(self._shop, plan)
        if (plan.machine == UNPLANNED).any():
            return None
        lines = Lines(self._shop, plan)
        if not no_dearer(self.cost, lines.cost):
            self._best = lines
        return lines


def _work(lanes: list[Lane], effort: int, threads: int, helpers: Executor) -> int:
    others = [helpers.submit(lane.work, effort) for lane in lanes[1:threads]]
    return sum(lane.work(effort) for lane in (lanes[0], *lanes[threads:])) + sum(other.result() for other in others)
