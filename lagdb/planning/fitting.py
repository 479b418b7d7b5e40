"""A given order of jobs on each machine, fitted to a shop without any search."""

import math
from collections import deque
from itertools import starmap

import numpy as np

from lagdb.planning.changeovers import slots_between
from lagdb.planning.formulation import Formulation
from lagdb.planning.shop import Place
from lagdb.solver.model import FOREVER, NO_FAMILY, UNKNOWN_FAMILY, UNPLANNED, Plan, Pool, Problem


def fitted(problem: Problem, order: Plan) -> Plan:
    """Start each job as early as its place allows. One that may not run there, or no longer fits, is left out."""
    plan = Plan(np.full_like(order.machine, UNPLANNED), np.zeros_like(order.start))
    machines = [(number, turn) for number, pool in enumerate(problem.pools) for turn in range(len(pool.machines))]
    families = np.full_like(order.machine, NO_FAMILY) if problem.families is None else problem.families
    in_order = np.lexsort((order.start, order.machine))
    edges = np.searchsorted(order.machine[in_order], np.arange(len(machines) + 1))
    for machine, (pool, turn) in enumerate(machines):
        jobs = in_order[edges[machine] : edges[machine + 1]]
        jobs = jobs[problem.durations[jobs, pool] > 0]
        cursor, releases = Cursor(problem.pools[pool], turn), problem.pools[pool].position(problem.releases[jobs])
        facts = zip(releases.tolist(), problem.durations[jobs, pool].tolist(), families[jobs].tolist(), strict=True)
        starts = [start for start in starmap(cursor.add, facts) if start is not None]
        plan.machine[jobs[: len(starts)]], plan.start[jobs[: len(starts)]] = machine, starts
    return plan


class Cursor:
    """A machine that takes jobs one after another."""

    def __init__(self, pool: Pool, machine: int) -> None:
        self._windows = deque(pool.machines[machine].tolist())
        self._free, self._family, self._fixed = 0, UNKNOWN_FAMILY, deque[list[int]]()
        self._times = pool.changeovers and pool.changeovers.times
        if pool.changeovers and pool.changeovers.set_for is not None and pool.changeovers.fixed is not None:
            self._family = pool.changeovers.set_for[machine]
            self._fixed.extend(pool.changeovers.fixed[machine].tolist())

    def add(self, release: int, duration: int, family: int) -> int | None:
        """Give the job's start position, or None if no window is left for it."""
        while self._windows:
            first, last = self._windows[0]
            while self._fixed and self._fixed[0][0] <= first:
                self._family = self._fixed.popleft()[1]
            start = max(max(self._free, first) + self._changeover(self._family, family), release)
            then = self._family if family == NO_FAMILY else family
            if start + duration <= last and self._leaves_room(start + duration, then):
                self._free, self._family = start + duration, then
                return start
            self._windows.popleft()
        return None

    def _leaves_room(self, end: int, family: int) -> bool:
        if not self._fixed:
            return True
        start, next_family, room = self._fixed[0]
        return room == FOREVER or self._changeover(family, next_family) <= min(room, start - end)

    def _changeover(self, from_family: int, to_family: int) -> int:
        return 0 if self._times is None else int(slots_between(self._times, from_family, np.array(to_family)))


def places_and_cost(formulation: Formulation, plan: Plan) -> tuple[dict[str, Place], float]:
    """Give the place of each job that takes time, fixed ones too, and the cost of all."""
    problem, machines = formulation.problem, formulation.machines
    places = {
        fixed.demand.job.name: Place(fixed.machine or "", fixed.start_at)
        for fixed in formulation.fixed
        if fixed.state != "instant"
    }
    pools, costs = np.array([pool for pool, _ in machines] + [UNPLANNED])[plan.machine], [problem.fixed_cost]
    for number, pool in enumerate(problem.pools):
        jobs = np.flatnonzero(pools == number)
        ends = pool.slot(plan.start[jobs] + problem.durations[jobs, number] - 1) + 1
        late = np.maximum(0, ends - problem.dues[jobs])
        costs += (problem.weights[jobs] * (late * late if problem.squared else late)).tolist()
        starts = formulation.grid.instants(pool.slot(plan.start[jobs])).tolist()
        for job, machine, start_at in zip(jobs.tolist(), plan.machine[jobs].tolist(), starts, strict=True):
            places[formulation.waiting[job].job.name] = Place(machines[machine][1], start_at)
    return places, math.fsum(costs)
