"""A given order of jobs on each machine, fitted to a shop without any search."""

import math
from collections import defaultdict, deque

import numpy as np

from lagdb.planning.inputs import Place
from lagdb.planning.model.center import Formulation
from lagdb.planning.model.clocks import Clock
from lagdb.planning.model.plant import PlantFormulation
from lagdb.planning.replan.warm_start import Places
from lagdb.planning.shop.changeovers import slots_between
from lagdb.solver.model import (
    FOREVER,
    NO_FAMILY,
    NO_MACHINE,
    UNKNOWN_FAMILY,
    UNPLANNED,
    Ints,
    Plan,
    Pool,
    Problem,
    Solution,
)


def fitted(problem: Problem, order: Plan) -> Plan:
    """Start each job as early as its place allows. One that may not run there, or no longer fits, is left out."""
    return _Fitter(problem, order).plan()


class _Fitter:
    """Places each job once those that it waits for, and the one before it on its machine, have been."""

    def __init__(self, problem: Problem, order: Plan) -> None:
        jobs, pools = np.arange(len(order.machine)), _pools_of(problem, order)
        durations = np.zeros_like(jobs)
        durations[pools >= 0] = problem.durations[jobs[pools >= 0], pools[pools >= 0]]
        machines = np.where(durations > 0, order.machine, UNPLANNED)
        if problem.milestones is not None:
            machines[problem.milestones] = NO_MACHINE
        self._machines, self._durations, self._ready = machines.tolist(), durations.tolist(), problem.releases.tolist()
        self._families = [NO_FAMILY] * len(jobs) if problem.families is None else problem.families.tolist()
        self._cursors = [Cursor(pool, turn) for pool in problem.pools for turn in range(len(pool.machines))]
        self._starts = [0] * len(jobs)

        turns = np.lexsort((order.start, machines))
        follows = (machines[turns[1:]] == machines[turns[:-1]]) & (machines[turns[1:]] >= 0)
        self._next = dict(zip(turns[:-1][follows].tolist(), turns[1:][follows].tolist(), strict=True))
        self._blocked = np.isin(jobs, turns[1:][follows]).astype(np.int64).tolist()
        self._links = defaultdict(list)
        for before, after, wait in [] if problem.links is None else problem.links.tolist():
            self._links[before].append((after, wait))
            self._blocked[after] += 1

    def plan(self) -> Plan:
        placed, free = [], [job for job, count in enumerate(self._blocked) if not count]
        for job in free:
            unblocked = [self._next[job]] if job in self._next else []
            if self._place(job):
                placed.append(job)
                unblocked += self._release_after(job) if job in self._links else []
            for later in unblocked:
                self._blocked[later] -= 1
                if not self._blocked[later]:
                    free.append(later)
        machines = np.full(len(self._machines), UNPLANNED)
        machines[placed] = np.array(self._machines, dtype=np.int64)[placed]
        return Plan(machines, np.array(self._starts, dtype=np.int64))

    def _place(self, job: int) -> bool:
        machine, start = self._machines[job], self._ready[job]
        if machine >= 0:
            start = self._cursors[machine].add(start, self._durations[job], self._families[job])
        self._starts[job] = start or 0
        return bool(machine != UNPLANNED and start is not None)

    def _release_after(self, job: int) -> list[int]:
        machine, finish = self._machines[job], self._starts[job]
        if machine >= 0:
            finish = self._cursors[machine].clock.slot(finish + self._durations[job] - 1) + 1
        for later, wait in self._links[job]:
            self._ready[later] = max(self._ready[later], finish + wait)
        return [later for later, _ in self._links[job]]


class Cursor:
    """A machine that takes jobs one after another."""

    def __init__(self, pool: Pool, machine: int) -> None:
        self.clock = Clock(pool, pool.open[:0])
        self._windows = deque(pool.machines[machine].tolist())
        self._free, self._family, self._fixed = 0, UNKNOWN_FAMILY, deque[list[int]]()
        self._times = pool.changeovers and pool.changeovers.times
        if pool.changeovers and pool.changeovers.set_for is not None and pool.changeovers.fixed is not None:
            self._family = pool.changeovers.set_for[machine]
            self._fixed.extend(pool.changeovers.fixed[machine].tolist())

    def add(self, ready: int, duration: int, family: int) -> int | None:
        """Give the job's start position, or None if no window is left for it."""
        release = self.clock.position(ready)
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


def finishes(problem: Problem, plan: Plan) -> Ints:
    """Give the clock slot at which each job finishes, or `UNPLANNED`."""
    ends, pools = np.where(plan.machine == NO_MACHINE, plan.start, UNPLANNED), _pools_of(problem, plan)
    for number, pool in enumerate(problem.pools):
        jobs = np.flatnonzero(pools == number)
        ends[jobs] = pool.slot(plan.start[jobs] + problem.durations[jobs, number] - 1) + 1
    return ends


def overrun_and_cost(problem: Problem, plan: Plan) -> tuple[int, float]:
    """Give the slots by which jobs miss their latest finishes, and the cost of all jobs, fixed ones too."""
    ends = finishes(problem, plan)
    late = np.where(ends == UNPLANNED, 0, np.maximum(0, ends - problem.dues))
    costs = problem.weights * (late * late if problem.squared else late)
    overrun = 0 if problem.latest is None else int(np.maximum(0, ends - problem.latest).sum())
    return overrun, math.fsum([problem.fixed_cost, *costs.tolist()])


def places_in(formulation: PlantFormulation, solution: Solution) -> Places:
    """Give the place of each job that takes time, fixed ones too."""
    return [_places(part, own.plan) for part, own in zip(formulation.parts, formulation.split(solution), strict=True)]


def _places(formulation: Formulation, plan: Plan) -> dict[str, Place]:
    problem, machines = formulation.problem, formulation.machines
    places = {
        fixed.demand.job.name: Place(fixed.machine or "", fixed.start_at)
        for fixed in formulation.fixed
        if fixed.state != "instant"
    }
    pools = _pools_of(problem, plan)
    for number, pool in enumerate(problem.pools):
        jobs = np.flatnonzero(pools == number)
        starts = formulation.grid.instants(pool.slot(plan.start[jobs])).tolist()
        for job, machine, start_at in zip(jobs.tolist(), plan.machine[jobs].tolist(), starts, strict=True):
            places[formulation.waiting[job].job.name] = Place(machines[machine][1], start_at)
    return places


def _pools_of(problem: Problem, plan: Plan) -> Ints:
    """A job on no machine has a negative pool."""
    pools = [number for number, pool in enumerate(problem.pools) for _ in pool.machines]
    return np.array([*pools, NO_MACHINE, UNPLANNED])[plan.machine]
