"""Tiny plants with crews and tools, slot by slot. It shares no code with lagdb.

A slot is an hour, or with `by_day` a date. Shifts are then the weekdays.
"""

from collections import Counter, defaultdict
from dataclasses import dataclass, field
from functools import cache
from itertools import islice, product
from typing import NamedTuple

from tests.planning.brute_force import HORIZON, Tiny
from tests.shop import hours

MOST_NODES = 1000


class Resource(NamedTuple):
    resource: str
    kind: str
    capacity: int
    on_shifts: bool
    skills: list
    changes: list  # change, start, end


class Need(NamedTuple):
    work_center: str
    job: str | None
    machine: str | None
    family: str | None
    resource: str | None
    skill: str | None
    amount: float
    during: str


class InDays:
    """A plant that reads each number of hours as so many days."""

    def __init__(self, plant):
        self._plant = plant

    def __getattr__(self, name):
        return getattr(type(self._plant), name).__get__(self)

    def execute(self, statement):
        self._plant.execute(statement)

    def update(self, *row, **columns):
        self._plant.update(*row, **columns)

    def set(self, **settings):
        return self._plant.set(**settings, slot="1 day") and self

    def calendar(self, name, shift):
        self._plant.calendar(name, shift, weekdays=range(1, 6))

    def insert(self, table, **columns):
        for name, value in columns.items():
            if value is not None and name.endswith("_at"):
                columns[name] = 24 * value - 8
            elif value is not None and name in ("duration", "setup", "wait_after"):
                columns[name] = f"{value} days"
        return self._plant.insert(table, **columns) and self


@dataclass(eq=False)
class Crewed(Tiny):
    resources: list = field(default_factory=list)
    needs: list = field(default_factory=list)
    by_day: bool = False

    def __post_init__(self):
        self.timed, self.capacity, self.teams = map(cache, (self.timed, self.capacity, self.teams))
        self.changeover, self.waits_for = cache(self.changeover), cache(self.waits_for)

    def store(self, shop):
        shop = InDays(shop) if self.by_day else shop
        super().store(shop)
        for name, kind, capacity, on_shifts, skills, changes in self.resources:
            shop.resource(name, *skills, kind=kind, capacity=capacity, calendar="days" if on_shifts else None)
            for change in changes:
                shop.capacity(name, *change)
        for need in self.needs:
            shop.insert("resource_need", **need._asdict())

    def slot(self, moment):
        return int((hours(moment) + 8) // 24 if self.by_day else hours(moment))

    def is_open(self, owner, slot):
        return not owner.on_shifts or (slot % 7 < 5 if self.by_day else slot % 24 < 8)

    def capacity(self, number, slot):
        resource = self.resources[number]
        changes = sum(change for change, start, end in resource.changes if start <= slot < end)
        return max(0, resource.capacity * self.is_open(resource, slot) + changes)

    def teams(self, job, machine):
        """Give each way to meet the job's needs there. None stands for a resource that there is not."""
        own = {"work_center": job.work_center, "job": job.job, "machine": machine.machine, "family": job.family}
        needs = [need for need in self.needs if all(getattr(need, key) in (None, own[key]) for key in own)]
        choices = [
            [n for n, each in enumerate(self.resources) if need.resource == each.resource or need.skill in each.skills]
            for need in needs
        ]
        return [tuple(zip(needs, team, strict=True)) for team in product(*(each or [None] for each in choices))]

    def timed(self, job, machine, team, changeover, start):
        """Give the slots of a job's changeover and of its own work, and its use by resource and slot; or None."""

        def working(phase, slots, count):
            wanted = Counter()
            for need, number in team:
                if need.during in (phase, "all") and (number is None or self.resources[number].kind == "crew"):
                    wanted[number] += need.amount
            slots = (slot for slot in slots if self.is_open(machine, slot) and None not in wanted)
            slots = (slot for slot in slots if job.started_at is None or slot not in machine.down)
            return list(islice((s for s in slots if all(self.capacity(n, s) >= wanted[n] for n in wanted)), count))

        before = working("setup", range(start - 1, -1, -1), changeover)[::-1]
        setup = working("setup", range(start, HORIZON), min(job.setup or 0, job.duration))
        run = working("run", range(setup[-1] + 1 if setup else start, HORIZON), job.duration - len(setup))
        if len(before + setup + run) < changeover + job.duration or len(setup) < min(job.setup or 0, job.duration):
            return None
        use, own = Counter(), setup + run
        for need, number in team:
            slots = {"setup": before + setup, "run": run, "all": before + own}[need.during]
            for slot in range(slots[0], slots[-1] + 1) if slots and self.resources[number].kind == "tool" else slots:
                use[number, slot] += need.amount
        may_pause = job.work_center not in self.never_pause if job.may_pause is None else job.may_pause
        is_clear = not any((before + own)[0] <= slot <= own[-1] for slot in machine.down)
        is_allowed = own[0] == start and is_clear and (may_pause or own[-1] - start < job.duration)
        return (before, own, use) if is_allowed or job.started_at is not None else None

    def fits(self, use, load):
        return all(load[key] + amount <= self.capacity(*key) for key, amount in use.items())

    def check_plan(self, shop):
        """Check the plan with the resources that it names. Give its cost, and a test for a cheaper plan of its jobs."""
        jobs, machines = {job[:2]: job for job in self.jobs}, {machine[:2]: machine for machine in self.machines}
        rows, worked, named = shop.view("schedule", "end_at"), defaultdict(list), defaultdict(Counter)
        for row in shop.view("schedule_segments", "start_at"):
            worked[row.job] += range(self.slot(row.start_at), self.slot(row.end_at))
        numbers = {each.resource: number for number, each in enumerate(self.resources)}
        for job, resource, amount, start, end in shop.used_slots():
            named[job].update({(numbers[resource], slot): amount for slot in range(start, end)})
        ends = {jobs[row.work_center, row.job]: self.slot(row.end_at) for row in rows}
        states = {machine: (0, machine.family) for machine in self.machines}
        load, planned, begun = Counter(), set(), ({}, dict(states), Counter())
        for row in rows:
            job, start = jobs[row.work_center, row.job], self.slot(row.start_at)
            assert job.pinned_at in (None, start) and (job.is_believed or start >= self.ready(job, ends)), job
            if not job.duration:
                continue
            machine, use = machines[row.work_center, row.machine], named[job.job]
            (free, was), states[machine] = states[machine], (ends[job], job.family or states[machine][1])
            changeover = 0 if job.is_believed else self.changeover(machine, was, job.family)
            found = filter(
                None, (self.timed(job, machine, team, changeover, start) for team in self.teams(job, machine))
            )
            load.update(use)
            if job.is_believed:
                begun[0][job], begun[1][machine] = ends[job], states[machine]
                begun[2].update(use)
                timings = [own for _, own, _ in found]
                assert worked[job.job] in timings or ends[job] == 1 or job.job in shop.problems(), job
            else:
                [first, *_] = [(before + own)[0] for before, own, its in found if (own, its) == (worked[job.job], use)]
                assert free <= first == self.slot(row.changeover_start_at or row.start_at) and self.is_on(job, machine)
                planned |= use.keys()
        assert all(load[key] <= self.capacity(*key) for key in planned)
        for job in self.jobs:
            if job not in ends and job.pinned_at is None and all(other in ends for other in self.waits_for(job)):
                assert not any(self._moves(job, self.ready(job, ends), states, load)), f"{job} would fit last"
        return self.cost(ends), lambda cost: any(islice(self._plans_below(cost, list(ends), 0, *begun), MOST_NODES))

    def _plans_below(self, cost, jobs, since, ends, states, load):
        """Try the jobs in every order of their starts, on every machine and with every team. Say which are plans."""
        is_cheaper = self.cost(ends) < cost
        yield is_cheaper and len(ends) == len(jobs)
        for job in jobs if is_cheaper else ():
            if job not in ends and all(other in ends for other in self.waits_for(job)):
                for start, end, state, use in self._moves(job, self.ready(job, ends), states, load):
                    if start >= since:
                        yield from self._plans_below(cost, jobs, start, ends | {job: end}, states | state, load + use)

    def _moves(self, job, ready, states, load):
        if not job.duration:
            yield ready, ready, {}, Counter()
        for machine in (each for each in self.machines if job.duration and self.is_on(job, each)):
            free, was = states[machine]
            changeover = self.changeover(machine, was, job.family)
            for team in self.teams(job, machine):
                starts = (start for start in range(max(ready, free), 60) if job.pinned_at in (None, start))
                for before, own, use in filter(None, (self.timed(job, machine, team, changeover, s) for s in starts)):
                    if (before + own)[0] >= free and self.fits(use, load):
                        yield own[0], own[-1] + 1, {machine: (own[-1] + 1, job.family or was)}, use
                        break
