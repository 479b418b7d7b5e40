"""Chooses which part of a plan to work on."""

from functools import cached_property

import numpy as np

from lagdb.solver.model import Ints, Plan
from lagdb.solver.search.piece import Cut
from lagdb.solver.search.shop import NEVER, Shop, finish_at, job_costs, position_at, running_order

_MOST_MACHINES = 32
_LONGEST_LINE = 300
"""Making a move takes time in proportion to the jobs on its machines, so longer lines are cut to a window of time."""

_SHARED_JOBS = 1_500
"""From this many jobs on, threads do better on different machines than on rival plans."""


class Lines:
    """A complete plan, read machine by machine."""

    def __init__(self, shop: Shop, plan: Plan) -> None:
        self.shop, self.plan, self.costs = shop, plan, job_costs(shop, plan)
        self.cost = float(self.costs.sum())

    @cached_property
    def _order(self) -> Ints:
        return running_order(self.plan)

    @cached_property
    def _first(self) -> Ints:
        return np.searchsorted(self.plan.machine[self._order], np.arange(len(self.shop.pool_of) + 1))

    def durations(self, jobs: Ints) -> Ints:
        """Give the jobs' durations on their machines."""
        return self.shop.durations[jobs, self.shop.pool_of[self.plan.machine[jobs]]]

    def typical_slope(self, jobs: Ints) -> float:
        """Estimate the cost of a slot's delay to one of the jobs, once it is late."""
        slopes = self.shop.weights[jobs]
        if self.shop.squared:
            slopes = 2 * np.sqrt(slopes * self.costs[jobs]) + slopes * self.durations(jobs)
        slopes = slopes[slopes > 0]
        return float(np.exp(np.log(slopes).mean())) if len(slopes) else 0.0

    def late_job(self, taken: Ints, random: np.random.Generator) -> int:
        """Draw a job that costs something, if possible on a machine that is not taken."""
        late = np.flatnonzero(self.costs)
        free = late[~np.isin(self.plan.machine[late], taken)]
        return int(random.choice(free if len(free) else late))

    def whole(self, machines: Ints) -> Cut:
        """Cut out all the work of some machines."""
        return self._cut(machines, self._first[machines], self._first[machines + 1])

    def around(self, job: int, taken: Ints, random: np.random.Generator) -> Cut:
        """Cut out a job's neighbourhood: machines that can take its machine's jobs, preferably none of `taken`."""
        shop, machine = self.shop, self.plan.machine[job]
        sample = [job, *random.choice(self._jobs_of(machine), 3)]
        appeal = np.sign(shop.durations[sample].max(axis=0)[shop.pool_of]) + random.random(len(shop.pool_of))
        appeal[taken] -= 2
        appeal[machine] = np.inf
        is_shared = len(self._order) >= _SHARED_JOBS and len(appeal) >= 16
        machines = np.sort(np.argsort(-appeal)[: min(len(appeal) // (1 + is_shared), _MOST_MACHINES)])
        low, high = self._first[machines], self._first[machines + 1]
        clock = finish_at(shop, shop.pool_of[machine], self.plan.start[job] + 1)
        for line in np.flatnonzero(high - low > _LONGEST_LINE):
            starts = self.plan.start[self._jobs_of(machines[line])]
            middle = np.searchsorted(starts, position_at(shop, shop.pool_of[machines[line]], clock))
            low[line] += np.clip(middle - _LONGEST_LINE // 2, 0, len(starts) - _LONGEST_LINE)
            high[line] = low[line] + _LONGEST_LINE
        return self._cut(machines, low, high)

    def _jobs_of(self, machine: int) -> Ints:
        return self._order[self._first[machine] : self._first[machine + 1]]

    def _cut(self, machines: Ints, low: Ints, high: Ints) -> Cut:
        before, after = self._order[low - 1], self._order[high % len(self._order)]
        ends = self.plan.start[before] + self.shop.durations[before, self.shop.pool_of[machines]]
        floors = np.where(low > self._first[machines], ends, 0)
        ceilings = np.where(high < self._first[machines + 1], self.plan.start[after], NEVER)
        jobs = np.concatenate([self._order[first:last] for first, last in zip(low, high, strict=True)])
        return Cut(machines, jobs, high - low, floors, ceilings)
