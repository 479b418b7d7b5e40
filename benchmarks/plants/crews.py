"""A check, dispatching rules and CP-SAT for plants with crews and tools. They share no code with the solver.

In these plants all machines have one calendar and never break down, each step has one work center, each need names its
resource, and no crew is ever too small for a job while the machines work. So time can be counted in positions.
"""

import time
from collections import defaultdict
from itertools import pairwise

import numpy as np

from benchmarks.plants.check import checked_cost
from benchmarks.plants.rules import RULES, Floor, Queue
from benchmarks.solver.answer import Answer, Limits, NoAnswerError
from benchmarks.solver.check import require
from lagdb.solver.model import NO_MACHINE, Plan, Problem


class Uses:
    """Each job's uses, as a resource, an amount in hundredths and a range of its positions; and what is free."""

    def __init__(self, problem: Problem) -> None:
        self.calendar, self.durations, self.by_job = problem.pools[0], problem.durations.max(axis=1), defaultdict(list)
        for job, (resource,), amount, during, _ in problem.needs:
            setup, duration = int(min(problem.setups[job], self.durations[job])), int(self.durations[job])
            first, last = {"setup": (0, setup), "run": (setup, duration), "all": (0, duration)}[during]
            self.by_job[job] += [(resource, round(100 * amount), first, last)] * (first < last)
        slots = self.calendar.slot(np.arange(min(self.calendar.opened[-1], 2 * self.durations.sum())))
        self.free = np.array(
            [
                np.append(0, np.rint(100 * rows[:, 1]))[np.searchsorted(rows[:, 0], slots, side="right")]
                for rows in (np.asarray(resource.capacity) for resource in problem.resources)
            ],
            np.int32,
        )

    def fits(self, job: int, start: int) -> bool:
        uses = self.by_job[job]
        return all(self.free[each, start + first : start + last].min() >= amount for each, amount, first, last in uses)

    def book(self, job: int, start: int) -> None:
        for resource, amount, first, last in self.by_job[job]:
            self.free[resource, start + first : start + last] -= amount


def check_crews(problem: Problem, plan: Plan) -> None:
    uses = Uses(problem)
    for job in list(uses.by_job):
        require(uses.fits(job, plan.start[job]), "a crew or a tool is overbooked")
        uses.book(job, plan.start[job])


def best_staffed_rule(problem: Problem) -> tuple[str, Answer]:
    floor = Floor(problem)
    return min(((name, _dispatched(floor, rule)) for name, rule in RULES.items()), key=lambda pair: pair[1].cost)


def _dispatched(floor: Floor, rule) -> Answer:
    """At each position, go through all waiting jobs by the rule. Start each whose machine, crews and tools are free."""
    problem, began, uses = floor.problem, time.monotonic(), Uses(floor.problem)
    jobs, pools = len(problem.weights), problem.durations.argmax(axis=1)
    plan, free = Plan(np.full(jobs, NO_MACHINE), np.zeros(jobs, np.int64)), np.zeros(len(floor.pool_of), np.int64)
    ready, waiting = problem.releases.copy(), np.bincount(problem.links[:, 1], minlength=jobs)

    def finish(job: int, slot: int) -> None:
        waiting[job] = -1
        for after, wait in floor.after[job]:
            ready[after], waiting[after] = max(ready[after], slot + wait), waiting[after] - 1
            if not waiting[after] and problem.milestones[after]:
                plan.start[after] = ready[after]
                finish(after, ready[after])

    for job in np.flatnonzero(problem.milestones & (waiting == 0)):
        finish(job, ready[job])
    position = 0
    while (waiting >= 0).any():
        now, is_open = int(uses.calendar.slot(np.int64(position))), np.zeros(len(problem.pools), bool)
        is_open[np.array(floor.pool_of)[free <= position]] = True
        if len(queue := np.flatnonzero((waiting == 0) & (ready <= now) & is_open[pools])):
            hours = uses.durations[queue] * floor.stretch[0]
            keys = rule(Queue(hours, floor.weights[queue], floor.dues[queue], floor.ahead[queue], now))
            for job in queue[np.argsort(keys, kind="stable")].tolist():
                if is_open[pools[job]] and uses.fits(job, position):
                    machine = min(floor.machines[pools[job]], key=free.__getitem__)
                    plan.machine[job], plan.start[job], free[machine] = (
                        machine,
                        position,
                        position + uses.durations[job],
                    )
                    is_open[pools[job]] = free[floor.machines[pools[job]]].min() <= position
                    uses.book(job, position)
                    finish(job, int(uses.calendar.slot(free[machine] - 1)) + 1)
        position += 1
    return Answer(plan, checked_cost(problem, plan), 0.0, time.monotonic() - began)


def staffed_cp_sat(problem: Problem, limits: Limits, horizon: int) -> Answer:
    """Each work center and each resource is a cumulative constraint. No hint, and no setting but time and threads."""
    from ortools.sat.python import cp_model

    from benchmarks.plants.cp_sat import SCALE, on_machines

    model, uses, jobs = cp_model.CpModel(), Uses(problem), np.flatnonzero(~problem.milestones).tolist()
    length, pools = (
        min(int(uses.calendar.position(np.int64(horizon))), uses.free.shape[1]),
        problem.durations.argmax(axis=1),
    )
    stretches = uses.calendar.open[uses.calendar.open[:, 0] < horizon]
    size, shifts = int(np.diff(stretches[0])[0]), (stretches[:, 0] - uses.calendar.opened[: len(stretches)]).tolist()

    def slot(position):
        if len(stretches) == 1:
            return position
        day, shift = model.new_int_var(0, len(shifts) - 1, ""), model.new_int_var(0, shifts[-1], "")
        model.add_division_equality(day, position, size)
        model.add_element(day, shifts, shift)
        return position + shift

    starts = {job: model.new_int_var(0, length - int(uses.durations[job]), "") for job in jobs}
    ends = {job: model.new_int_var(0, horizon, "") for job in np.flatnonzero(problem.milestones).tolist()}
    for before, after, wait in problem.links.tolist():
        end = starts[before] + int(uses.durations[before]) if before in starts else None
        if end is not None and after in starts and not wait:
            model.add(starts[after] >= end)
        else:
            finish = ends[before] if end is None else slot(end - 1) + 1
            model.add((ends[after] if after in ends else slot(starts[after])) >= finish + wait)
    for number, pool in enumerate(problem.pools):
        own = [
            model.new_fixed_size_interval_var(starts[job], int(uses.durations[job]), "")
            for job in jobs
            if pools[job] == number
        ]
        model.add_no_overlap(own) if len(pool.machines) == 1 else model.add_cumulative(
            own, [1] * len(own), len(pool.machines)
        )
    for number, free in enumerate(uses.free[:, :length]):
        edges, most = np.flatnonzero(np.diff(free, prepend=-1, append=-1)).tolist(), int(free.max())
        rows = [(first, last - first, most - int(free[first])) for first, last in pairwise(edges) if free[first] < most]
        rows += [
            (starts[job] + first, last - first, amount)
            for job in jobs
            for each, amount, first, last in uses.by_job[job]
            if each == number
        ]
        unit, intervals = (
            int(np.gcd.reduce([most, *(row[2] for row in rows)])),
            [model.new_fixed_size_interval_var(*row[:2], "") for row in rows],
        )
        model.add_cumulative(intervals, [row[2] // unit for row in rows], most // unit)
    late = {job: model.new_int_var(0, horizon, "") for job in ends if problem.dues[job] < np.inf}
    for job in late:
        model.add(late[job] >= ends[job] - int(problem.dues[job]))
    model.minimize(sum(int(problem.weights[job] * SCALE) * late[job] for job in late))
    solver = cp_model.CpSolver()
    solver.parameters.max_time_in_seconds, solver.parameters.num_workers = limits.seconds, limits.threads
    if solver.solve(model) not in (cp_model.OPTIMAL, cp_model.FEASIBLE):
        raise NoAnswerError("no plan")
    plan = on_machines(problem, pools[jobs], uses.calendar.slot(np.array([solver.value(starts[job]) for job in jobs])))
    return Answer(plan, checked_cost(problem, plan), solver.best_objective_bound / SCALE, solver.wall_time)
