"""Tiny plants with changeovers and routings, hour by hour, and their optimum. It shares no code with lagdb."""

import math
from dataclasses import dataclass, field
from functools import cache
from typing import NamedTuple

from tests.shop import hours

HORIZON = 400


class Machine(NamedTuple):
    work_center: str
    machine: str
    on_shifts: bool = False
    """It then works from 08:00 to 16:00 each day."""

    family: str | None = None
    down: range = range(0)

    def is_open(self, hour):
        return not self.on_shifts or hour % 24 < 8


class Job(NamedTuple):
    work_center: str
    job: str
    duration: int
    weight: float = 1
    release_at: int | None = None
    due_at: int | None = None
    family: str | None = None
    machine: str | None = None
    pinned_at: int | None = None
    started_at: int | None = None
    finished_at: int | None = None
    work_order: str | None = None
    step: int | None = None
    wait_after: int | None = None
    may_pause: bool | None = None
    setup: int | None = None

    @property
    def is_believed(self):
        return (self.started_at, self.finished_at) != (None, None)


class Order(NamedTuple):
    work_order: str
    weight: float = 1
    release_at: int | None = None
    due_at: int | None = None


@dataclass(eq=False)
class Tiny:
    squared: bool
    machines: list
    jobs: list
    rules: dict = field(default_factory=dict)  # (work center, machine, from, to): hours
    orders: list = field(default_factory=list)
    links: list = field(default_factory=list)  # order, the order it needs, step
    never_pause: tuple = ()  # the work centers whose jobs may not, unless they say so

    def store(self, shop):
        """The shop has its work centers already, each with the machine M1."""
        shop.execute("DELETE FROM lagdb.machine")
        for work_center in self.never_pause:
            shop.update("work_center", work_center, may_pause=False)
        shop.set(objective="squared" if self.squared else "linear").calendar("days", ("08:00", "16:00"))
        for work_center, name, on_shifts, family, down in self.machines:
            shop.machine(name, work_center=work_center, calendar="days" if on_shifts else None, family=family)
            if down:
                shop.down(name, down.start, down.stop, work_center=work_center)
        for (work_center, machine, was, now), duration in self.rules.items():
            shop.changeover(duration, was, now, work_center=work_center, machine=machine)
        for table, rows in (("work_order", self.orders), ("job", self.jobs)):
            for row in rows:
                shop.insert(table, **row._asdict())
        for link in self.links:
            shop.link(*link)

    def changeover(self, machine, was, now):
        matches = [
            ((on is not None, to is not None, since is not None), duration)
            for (work_center, on, since, to), duration in self.rules.items()
            if work_center == machine.work_center and on in (None, machine.machine)
            if (since == to == now if was == now else since in (None, was) and to in (None, now))
        ]
        return max(matches)[1] if matches and now else 0

    def first_family(self, machine):
        done = [
            j for j in self.jobs if j.finished_at is not None and j.family and j.duration and self.is_on(j, machine)
        ]
        return max(done, key=lambda job: (job.finished_at, job.job)).family if done else machine.family

    def is_on(self, job, machine):
        return job.work_center == machine.work_center and job.machine in (None, machine.machine)

    def steps(self, order):
        return [job for job in self.jobs if job.work_order == order]

    def waits_for(self, job):
        """Give the earlier steps of a job's order, and the jobs of the orders that it needs."""
        if job.work_order is None or job.is_believed:
            return []
        needed = [needs for order, needs, step in self.links if order == job.work_order and (step or 0) <= job.step]
        earlier = [other for other in self.steps(job.work_order) if other.step < job.step]
        return earlier + [other for order in needed for other in self.steps(order)]

    def ready(self, job, ends):
        releases = [order.release_at for order in self.orders if order.work_order == job.work_order]
        waits = [ends[other] + (other.wait_after or 0) for other in self.waits_for(job)]
        return max(0, job.release_at or 0, *(at or 0 for at in releases), *waits)

    def cost(self, ends):
        def late(row, end):
            return 0 if row.due_at is None else row.weight * max(0, end - row.due_at) ** (2 if self.squared else 1)

        total = sum(late(job, end) for job, end in ends.items() if job.finished_at is None)
        for order in self.orders:
            steps = self.steps(order.work_order)
            if all(job in ends for job in steps) and any(job.finished_at is None for job in steps):
                total += late(order, max(ends[job] + (job.wait_after or 0) for job in steps))
        return total

    def place(self, job, machine, free, was, ready, start=None):
        """Give the job's first end after `free`, or its end from a given start; None if it does not fit."""
        if job.started_at is not None:
            working = (h for h in range(job.started_at, HORIZON) if machine.is_open(h) and h not in machine.down)
            return max(1, [*working][job.duration - 1] + 1) if free == 0 else None
        changeover = self.changeover(machine, was, job.family)
        may_pause = job.work_center not in self.never_pause if job.may_pause is None else job.may_pause
        open_hours = [hour for hour in range(free, HORIZON) if machine.is_open(hour)]
        for turn in range(len(open_hours) - changeover - job.duration):
            first, begins, last = (open_hours[turn + n] for n in (0, changeover, changeover + job.duration - 1))
            is_clear = not machine.down or last < machine.down.start or first >= machine.down.stop
            if is_clear and (may_pause or last - begins < job.duration) and begins >= ready and start in (None, begins):
                return last + 1
        return None

    def check(self, rows):
        """Check the rows of `schedule`, and give their cost."""
        jobs = {(job.work_center, job.job): job for job in self.jobs}
        planned = sorted(((jobs[row.work_center, row.job], row) for row in rows), key=lambda pair: pair[1].end_at)
        ends = self._finished() | {job: int(hours(row.end_at)) for job, row in planned}
        state = {machine[:2]: (machine, 0, self.first_family(machine)) for machine in self.machines}
        for job, row in planned:
            start = hours(row.start_at)
            assert job.pinned_at in (None, start) and (job.is_believed or start >= self.ready(job, ends)), job
            if job.duration:
                machine, free, was = state[row.work_center, row.machine]
                assert self.is_on(job, machine) and self.place(job, machine, free, was, 0, start) == ends[job], job
                assert (row.changeover_hours or 0) == (
                    0 if job.is_believed else self.changeover(machine, was, job.family)
                )
                state[machine[:2]] = machine, ends[job], job.family or was
        return self.cost(ends)

    def optimum(self, rows):
        """Try every order of the planned jobs, each on every machine."""
        names = {(row.work_center, row.job) for row in rows}
        jobs = frozenset(job for job in self.jobs if job[:2] in names)
        place = cache(self.place)

        @cache
        def best(known, states):
            ends = dict(known)
            costs = [math.inf if jobs - ends.keys() else self.cost(ends)]
            for job in jobs - ends.keys():
                if all(other in ends for other in self.waits_for(job)):
                    costs += [
                        best(known | {(job, end)}, then) for end, then in moves(job, self.ready(job, ends), states)
                    ]
            return min(costs)

        def moves(job, ready, states):
            if not job.duration:
                yield ready, states
                return
            for number, (machine, (free, was)) in enumerate(zip(self.machines, states, strict=True)):
                if self.is_on(job, machine) and (end := place(job, machine, free, was, ready, job.pinned_at)):
                    yield end, (*states[:number], (end, job.family or was), *states[number + 1 :])

        return best(frozenset(self._finished().items()), tuple((0, self.first_family(m)) for m in self.machines))

    def _finished(self):
        return {job: job.finished_at for job in self.jobs if job.finished_at is not None}
