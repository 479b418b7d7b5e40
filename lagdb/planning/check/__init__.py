"""The last look at a plan before it is published.

It reads only the shop's own records and the finished rows, in instants. It shares nothing with the solver, and nothing
with the slots, pools and windows that the solver was given.
"""

import math
from bisect import bisect_right
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from itertools import chain, islice, pairwise

from lagdb.planning.check.routings import RoutingChecker
from lagdb.planning.inputs import DAY, END_OF_TIME, Duration, Job, Machine, Plant, WorkCenter
from lagdb.planning.outcome import CenterOutcome, Outcome, PlannedJob
from lagdb.planning.time import calendars, spans
from lagdb.planning.time.zones import Zone

_RuleKey = tuple[str | None, str | None, str | None]


class BadPlan(Exception):
    """A fault in lagdb itself. The plan is withheld."""


def check_outcome(plant: Plant, outcome: Outcome) -> None:
    if faults := list(islice(_faults(plant, outcome), 5)):
        raise BadPlan("; ".join(faults))


def _faults(plant: Plant, outcome: Outcome) -> Iterator[str]:
    for center, planned in zip(plant.centers, outcome.centers, strict=True):
        where = f"in {center.name}, " if center.is_in_plant else ""
        yield from (where + fault for fault in _Checker(center, planned, outcome.origin).faults())
    yield from RoutingChecker(plant, outcome).faults()
    solution, costs = outcome.solution, (row.cost for center in outcome.centers for row in center.jobs)
    if not math.isclose(math.fsum(costs), solution.cost, rel_tol=1e-9, abs_tol=1e-30):
        yield f"the jobs' costs do not add up to {solution.cost}"
    if not 0 <= solution.lower_bound <= solution.cost or not math.isfinite(solution.dual_bound):
        yield f"the bound {solution.lower_bound} is not between 0 and the cost"
    if solution.dual_bound > solution.cost + 1e-6 * max(1.0, solution.cost):
        yield f"the dual bound {solution.dual_bound} is above the cost"


def _changeover(rules: dict[_RuleKey, Duration], machine: str, was: str | None, now: str) -> Duration:
    """Try the rules from the most specific to the least."""
    pairs = [(was, now)] if was == now else [(was, now), (None, now), (was, None), (None, None)]
    keys = [(on, *pair) for on in (machine, None) for pair in pairs]
    return next((rules[key] for key in keys if key in rules), Duration(0, 0))


class _Times:
    """A set of instants that answers one question at a time quickly."""

    def __init__(self, rows: list[list[int]]) -> None:
        self._edges = [edge for row in rows for edge in row]

    def holds(self, rows: list[list[int]], since: int = -END_OF_TIME) -> bool:
        for start, end in rows:
            if end > since:
                after = bisect_right(self._edges, start if start > since else since)
                if after % 2 == 0 or end > self._edges[after]:
                    return False
        return True

    @classmethod
    def outside(cls, rows: Sequence[tuple[int, int]]) -> "_Times":
        return cls(spans.complement(spans.merge(rows)).tolist())


class _Checker:
    def __init__(self, center: WorkCenter, outcome: CenterOutcome, origin: int) -> None:
        self._center, self._outcome, self._origin = center, outcome, origin
        self._zone = Zone(center.settings.time_zone)
        self._by_day = center.settings.slot == DAY
        self._now = self._day_start(center.as_of) if self._by_day else center.as_of
        start = min((row.changeover_start_at or row.start_at for row in outcome.jobs), default=center.as_of)
        end = max((row.end_at for row in outcome.jobs), default=center.as_of)
        opens = {name: self._open_times(name, start, end) for name in {machine.calendar for machine in center.machines}}
        shared = {name: _Times(rows) for name, rows in opens.items()}
        self._open = {
            machine.name: self._with_overtime(machine, opens[machine.calendar])
            if machine.overtime
            else shared[machine.calendar]
            for machine in center.machines
        }
        self._up = {machine.name: _Times.outside([*machine.down, *machine.away]) for machine in center.machines}
        self._unpaused = {machine.name: _Times.outside(machine.pauses) for machine in center.machines}
        self._finished_work = {machine.name: machine.finished_work for machine in center.machines}

    def faults(self) -> Iterator[str]:
        jobs, rows = {job.name: job for job in self._center.jobs}, self._outcome.jobs
        left_out = [trouble.job for trouble in self._outcome.problems if trouble.is_planned is False]
        if Counter([row.job for row in rows] + left_out) != Counter(jobs.keys()):
            yield "not every job is either planned once or listed as a problem"
            return
        for row in rows:
            for fault in self._job_faults(jobs[row.job], row):
                yield f"job {row.job} {fault}"
        yield from self._overlaps()
        if self._center.changeovers:
            yield from self._changeover_faults(jobs)
        yield from self._over_started_jobs([jobs[name or ""] for name in left_out])

    def _job_faults(self, job: Job, row: PlannedJob) -> Iterator[str]:
        listed = self._center.job_machines.get(job.name, {})
        duration = job.remaining or listed.get(row.machine or "") or job.duration
        if job.machine not in (None, row.machine) or (listed and row.machine not in listed and job.started_at is None):
            yield "is on a machine that may not run it"
        if not math.isclose(row.cost, self._cost(job, row) + row.order_cost, rel_tol=1e-6, abs_tol=1e-30):
            yield "has the wrong cost"
        if job.started_at is None and row.start_at < self._earliest(job):
            yield "starts before its release"
        if not any(duration) and row.start_at == row.end_at:
            return
        fixed_at = job.pinned_at if job.started_at is None else job.started_at
        if fixed_at not in (None, row.start_at):
            yield "has moved from its fixed start"
        workday = self._center.settings.workday or DAY
        if self._work(job, row, workday) < duration.days * workday + duration.micros:
            yield "gets too little working time"
        yield from self._machine_faults(job, row)

    def _machine_faults(self, job: Job, row: PlannedJob) -> Iterator[str]:
        edges = [row.start_at, *chain.from_iterable(row.segments), row.end_at]
        if row.machine not in self._open or edges != sorted(edges):
            yield "has no machine, or works outside its own start and end"
            return
        if not self._open[row.machine].holds(row.segments):
            yield "works while its machine is closed"
        as_of, up = self._center.as_of, self._up[row.machine]
        needs_up = [[row.start_at, row.end_at]] if job.started_at is None else row.segments
        if not up.holds(needs_up, since=as_of):
            yield "is planned across downtime"
        if not self._unpaused[row.machine].holds(row.segments, since=as_of):
            yield "works during downtime"
        if job.started_at is not None:
            free = _Times.outside([(start, min(end, self._now)) for start, end in self._finished_work[row.machine]])
            if not free.holds(row.segments):
                yield "is credited with time in which another job ran"

    def _overlaps(self) -> Iterator[str]:
        """Only a started job may run within the start and end of another, and then only while that one pauses."""
        started = {job.name for job in self._center.jobs if job.started_at is not None}
        held = defaultdict(list)
        worked: dict[str | None, list[tuple[int, int, str]]] = defaultdict(list)
        for row in self._outcome.jobs:
            if row.end_at > row.start_at:
                held[row.machine].append((row.start_at, row.end_at, row.job))
            if row.job in started:
                worked[row.machine] += [(start, end, row.job) for start, end in row.segments]
        for machine, jobs in held.items():
            reach, holder = -math.inf, ""
            for start, end, job in sorted(jobs):
                if start < reach and not {job, holder} <= started:
                    yield f"jobs {holder} and {job} overlap on {machine}"
                reach, holder = max((reach, holder), (end, job))
            for (_, end, first), (start, _, second) in pairwise(sorted(worked[machine])):
                if start < end:
                    yield f"jobs {first} and {second} overlap on {machine}"

    def _changeover_faults(self, jobs: dict[str, Job]) -> Iterator[str]:
        rules = {rule[:3]: rule.duration for rule in self._center.changeovers}
        families = {machine.name: machine.family for machine in self._center.machines}
        free_at: dict[str, int] = {}
        for row in sorted(self._outcome.jobs, key=lambda row: (row.end_at, row.start_at)):
            job = jobs[row.job]
            if row.end_at == row.start_at or row.machine not in families:
                continue
            if job.family is not None and job.started_at is None:
                needed = _changeover(rules, row.machine, families[row.machine], job.family)
                for fault in self._changeover_time_faults(row, needed, free_at.get(row.machine)):
                    yield f"the changeover to job {row.job} {fault}"
            families[row.machine], free_at[row.machine] = job.family or families[row.machine], row.end_at

    def _changeover_time_faults(self, row: PlannedJob, needed: Duration, free_at: int | None) -> Iterator[str]:
        segments, workday, machine = (
            row.changeover_segments or [],
            self._center.settings.workday or DAY,
            row.machine or "",
        )
        if self._length(segments, workday) < needed.days * workday + needed.micros:
            yield "is cut short"
        if not segments:
            return
        edges = [*chain.from_iterable(segments), row.start_at]
        if edges != sorted(edges) or edges[0] != row.changeover_start_at:
            yield "is not before the job"
        if edges[0] < (self._changeovers_may_start(row) if free_at is None else free_at):
            yield "starts before the machine is free"
        if not self._open[machine].holds(segments) or not self._unpaused[machine].holds(segments, self._center.as_of):
            yield "is worked while the machine is closed or down"
        if not self._up[machine].holds([[edges[0], row.start_at]], since=self._center.as_of):
            yield "is planned across downtime"

    def _changeovers_may_start(self, row: PlannedJob) -> int:
        """A job that keeps its place from the last plan may keep a changeover that is under way."""
        old = self._center.last_run.jobs.get(row.job) if self._center.last_run else None
        if old is None or old.changeover_at is None or (row.machine, row.start_at) != old.place[:2]:
            return self._now
        return min(self._now, self._day_start(old.changeover_at) if self._by_day else old.changeover_at)

    def _over_started_jobs(self, left_out: list[Job]) -> Iterator[str]:
        """A started job that is left out is still on its machine, unless another has started there since."""
        for job in left_out:
            if job.started_at is None:
                continue
            rows = [row for row in self._outcome.jobs if row.machine == job.machine and row.end_at > row.start_at]
            if not any(row.state == "started" and row.start_at >= job.started_at for row in rows):
                for row in rows:
                    if row.end_at > job.started_at and (row.state != "started" or job.started_at <= self._center.as_of):
                        yield f"job {row.job} is planned over job {job.name}, which has started on {job.machine}"

    def _earliest(self, job: Job) -> int:
        if job.release_at is None:
            return self._now
        return max(self._now, self._day_start(job.release_at) if self._by_day else job.release_at)

    def _work(self, job: Job, row: PlannedJob, workday: int) -> int:
        """Count the job's working time: all of it, or what follows its report."""
        segments = row.segments
        if job.reported_at is not None:
            segments = [[max(start, job.reported_at), end] for start, end in segments if end > job.reported_at]
        return self._length(segments, workday)

    def _length(self, segments: list[list[int]], workday: int) -> int:
        if self._by_day:
            return workday * sum(self._zone.date(end) - self._zone.date(start) for start, end in segments)
        return sum(end - start for start, end in segments)

    def _cost(self, job: Job, row: PlannedJob) -> float:
        due_at = job.due_at if job.due_on is None else self._zone.midnight(job.due_on + 1)
        if due_at is None or due_at >= END_OF_TIME:
            return 0.0
        settings = self._center.settings
        if self._by_day:
            late = (self._zone.date(row.end_at) - self._zone.date(due_at - 1) - 1) * DAY
        else:
            # An instant job pinned between two slots is done at the later one.
            late = row.end_at + (self._origin - row.end_at) % settings.slot - due_at
        return job.weight * (max(0, late) / settings.cost_unit) ** (2 if settings.squared else 1)

    def _day_start(self, instant: int) -> int:
        return self._zone.midnight(self._zone.date(instant))

    def _open_times(self, name: str | None, start: int, end: int) -> list[list[int]]:
        if name is None:
            return [[start, end]]
        calendar, first, last = self._center.calendars[name], start // DAY - 1, end // DAY + 1
        if self._by_day:
            dates = calendars.open_dates(calendar, first, last).tolist()
            return [[self._zone.midnight(date) for date in row] for row in dates]
        return list(self._zone.instants(calendars.open_times(calendar, first, last), start, end).tolist())

    def _with_overtime(self, machine: Machine, open_times: list[list[int]]) -> _Times:
        extra = list(machine.overtime)
        if self._by_day:
            dates = [calendars.overtime_dates(self._zone.date(start), end - start) for start, end in extra]
            extra = [(self._zone.midnight(first), self._zone.midnight(last)) for first, last in dates]
        return _Times(spans.merge([*extra, *((start, end) for start, end in open_times)]).tolist())
