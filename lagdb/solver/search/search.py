"""The best plan so far, and the ways to better it."""

import time
from collections.abc import Callable

import numpy as np

from lagdb.solver.model import UNPLANNED, Floats, Ints, Plan, PriceCurve, Problem
from lagdb.solver.search.listing import list_schedule
from lagdb.solver.search.repair import completed, feasible_part
from lagdb.solver.search.shop import copy_plan, flatten, plan_cost, settled


class Search:
    """Holds the cheapest complete plan found. In it, each job starts as early as its machine's order allows."""

    def __init__(self, problem: Problem, plan: Plan, seed: int) -> None:
        self._shop = flatten(problem)
        self._random = np.random.default_rng(seed % 2**64)
        self.plan = settled(self._shop, copy_plan(plan))
        self.cost = plan_cost(self._shop, self.plan)

    def offer_plan(self, plan: Plan) -> None:
        """Repair and complete a plan, and keep it if it is no dearer."""
        repaired = completed(self._shop, feasible_part(self._shop, plan))
        if repaired is not None:
            self._consider(repaired)

    def offer_starts(self, starts: Floats, pools: Ints | None = None) -> None:
        """Build a plan that takes the jobs in order of `starts` (clock slots), and keep it if it is no dearer."""
        self._consider(list_schedule(self._shop, np.argsort(starts, kind="stable"), pools=pools, patience=1.0))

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
        """Search on for about `effort` move evaluations, or until the cost is at most `target`."""
        jobs = len(self.plan.start)
        for _ in range(1 + effort // (2000 + 10 * jobs)):
            if self.cost <= target or time.monotonic() >= deadline or (should_stop and should_stop()):
                return
            noise = self._random.normal(size=jobs) * self._shop.durations.max(axis=1) * self._random.random()
            self.offer_starts(self.plan.start + noise)

    def _consider(self, plan: Plan) -> None:
        if (plan.machine == UNPLANNED).any():
            return
        plan = settled(self._shop, plan)
        cost = plan_cost(self._shop, plan)
        if cost <= self.cost:
            self.plan, self.cost = plan, cost
