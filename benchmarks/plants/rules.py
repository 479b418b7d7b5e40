"""Dispatching rules, as a plant's supervisors might apply them: a free machine takes the best job that is ready.

They share no code with the solver, and know no downtime.
"""

import heapq
import time
from graphlib import TopologicalSorter
from typing import NamedTuple

import numpy as np

from benchmarks.solver.answer import Answer
from lagdb.solver.model import NO_FAMILY, NO_MACHINE, Floats, Plan, Problem


class Queue(NamedTuple):
    """What a rule knows of the jobs that wait for a machine. Times are clock slots."""

    hours: Floats
    """The time that each would take here, with its changeover."""

    weights: Floats
    dues: Floats
    """Its order's."""

    ahead: Floats
    """The time that its order needs after it, without queues."""

    now: int

    def slack(self, lead: float) -> Floats:
        return self.dues - lead * self.ahead - self.hours - self.now


def _apparent_tardiness_cost(look_ahead: float, lead: float):
    """Vepsalainen and Morton (1987)."""
    return lambda q: np.log(q.hours / q.weights) + np.maximum(q.slack(lead), 0) / (look_ahead * q.hours.mean())


RULES = {
    "due date": lambda q: q.dues,
    "operation due date": lambda q: q.dues - 2 * q.ahead,
    "least slack": lambda q: q.slack(1),
    "weighted shortest": lambda q: q.hours / q.weights,
    "weighted modified due date": lambda q: np.maximum(q.hours + q.ahead, q.dues - q.now) / q.weights,
    "weighted modified operation due date": lambda q: (q.hours + np.maximum(q.slack(2), 0)) / q.weights,
    **{f"ATC {k}, lead {lead}": _apparent_tardiness_cost(k, lead) for k in (2, 5, 12) for lead in (1.5, 3)},
}
"""The lowest number goes first."""


def best_rule(problem: Problem) -> tuple[str, Answer]:
    floor = Floor(problem)
    return min(((name, floor.run(rule)) for name, rule in RULES.items()), key=lambda pair: pair[1].cost)


class Floor:
    def __init__(self, problem: Problem) -> None:
        self.problem, jobs = problem, len(problem.weights)
        self.pool_of = [number for number, pool in enumerate(problem.pools) for _ in pool.machines]
        self.machines = [
            np.flatnonzero(np.equal(self.pool_of, number)).tolist() for number in range(len(problem.pools))
        ]
        self.pools = [np.flatnonzero(row).tolist() for row in problem.durations]
        self.stretch = [(p.open[-1, 0] - p.open[0, 0] + 1) / (p.opened[-2] + 1) for p in problem.pools]
        self.after = [[] for _ in range(jobs)]
        for before, after, wait in problem.links.tolist():
            self.after[before].append((after, wait))
        self.weights, self.dues, self.ahead = problem.weights.copy(), problem.dues.copy(), np.zeros(jobs)
        for job in TopologicalSorter(
            {job: [each for each, _ in self.after[job]] for job in range(jobs)}
        ).static_order():
            for after, wait in self.after[job]:
                own = min(
                    (problem.durations[after, pool] * self.stretch[pool] for pool in self.pools[after]), default=0
                )
                if self.dues[after] - (ahead := self.ahead[after] + own + wait) < self.dues[job] - self.ahead[job]:
                    self.dues[job], self.ahead[job] = self.dues[after], ahead
                self.weights[job] = max(self.weights[job], self.weights[after])

    def run(self, rule) -> Answer:
        problem, began, jobs = self.problem, time.monotonic(), len(self.after)
        self.plan, self.finishes = Plan(np.full(jobs, NO_MACHINE), np.zeros(jobs, np.int64)), np.zeros(jobs, np.int64)
        self.ready, self.waiting = problem.releases.tolist(), np.bincount(problem.links[:, 1], minlength=jobs).tolist()
        self.queues, self.is_idle = [set() for _ in problem.pools], [True] * len(self.pool_of)
        self.free, self.family = [0] * len(self.pool_of), [None] * len(self.pool_of)
        self.events = sorted((self.ready[job], False, job) for job in range(jobs) if not self.waiting[job])
        while self.events:
            now, is_machine, number = heapq.heappop(self.events)
            self._choose(number, now, rule) if is_machine else self._arrive(number, now)
        cost = problem.weights @ np.maximum(self.finishes - problem.dues, 0) ** (2 if problem.squared else 1)
        return Answer(self.plan, float(cost), 0.0, time.monotonic() - began)

    def _arrive(self, job: int, now: int) -> None:
        """Wake the idle machines that could take it, the fastest first."""
        if not self.pools[job]:
            self.plan.start[job] = now
            self._finish(job, now)
        for rank, pool in enumerate(sorted(self.pools[job], key=lambda pool: self.problem.durations[job, pool])):
            self.queues[pool].add(job)
            for machine in self.machines[pool]:
                if self.is_idle[machine]:
                    self._wake(machine, max(self.free[machine], self.problem.pools[pool].position(np.int64(now))), rank)

    def _wake(self, machine: int, position: int, rank: int = 0) -> None:
        self.is_idle[machine] = False
        heapq.heappush(self.events, (int(self.problem.pools[self.pool_of[machine]].slot(position)), 1 + rank, machine))

    def _choose(self, machine: int, now: int, rule) -> None:
        number, problem = self.pool_of[machine], self.problem
        pool, jobs = problem.pools[number], np.fromiter(self.queues[number], np.int64)
        if not len(jobs):
            self.is_idle[machine] = True
            return
        changeovers = np.zeros(len(jobs), np.int64)
        if pool.changeovers:  # The plants that are drawn have one time for any change of family.
            changeovers += pool.changeovers.times[0, 0] * (problem.families[jobs] != self.family[machine])
        hours = (problem.durations[jobs, number] + changeovers) * self.stretch[number]
        row = np.argmin(rule(Queue(hours, self.weights[jobs], self.dues[jobs], self.ahead[jobs], now)))
        job, start = (
            jobs[row],
            max(self.free[machine] + changeovers[row], int(pool.position(np.int64(self.ready[jobs[row]])))),
        )
        for each in self.pools[job]:
            self.queues[each].remove(job)
        self.plan.machine[job], self.plan.start[job] = machine, start
        self.free[machine] = start + problem.durations[job, number]
        self.family[machine] = NO_FAMILY if problem.families is None else problem.families[job]
        self._wake(machine, self.free[machine])
        self._finish(job, int(pool.slot(self.free[machine] - 1)) + 1)

    def _finish(self, job: int, finish: int) -> None:
        self.finishes[job] = finish
        for after, wait in self.after[job]:
            self.ready[after], self.waiting[after] = max(self.ready[after], finish + wait), self.waiting[after] - 1
            if not self.waiting[after]:
                heapq.heappush(self.events, (self.ready[after], False, after))
