"""A machine works only while it is open and up, and on one job at a time."""

import math
from collections import defaultdict
from collections.abc import Iterator
from itertools import chain, pairwise

from lagdb.planning.check.facts import CenterFacts, Instants


def faults(facts: CenterFacts) -> Iterator[str]:
    return chain(_outside_working_time(facts), _overlaps(facts), _over_started_jobs(facts))


def _outside_working_time(facts: CenterFacts) -> Iterator[str]:
    as_of, finished_work = facts.center.as_of, {each.name: each.finished_work for each in facts.center.machines}
    for job, row in facts.planned:
        if row.start_at == row.end_at and not row.segments:
            continue
        edges = [row.start_at, *chain.from_iterable(row.segments), row.end_at]
        if row.machine not in facts.open or edges != sorted(edges):
            yield f"job {job.name} has no machine, or works outside its own start and end"
            continue
        if not facts.open[row.machine].holds(row.segments):
            yield f"job {job.name} works while its machine is closed"
        needs_up = [[row.start_at, row.end_at]] if job.started_at is None else row.segments
        if not facts.up[row.machine].holds(needs_up, since=as_of):
            yield f"job {job.name} is planned across downtime"
        if not facts.unpaused[row.machine].holds(row.segments, since=as_of):
            yield f"job {job.name} works during downtime"
        if job.started_at is not None:
            free = Instants.outside([(start, min(end, facts.now)) for start, end in finished_work[row.machine]])
            if not free.holds(row.segments):
                yield f"job {job.name} is credited with time in which another job ran"


def _overlaps(facts: CenterFacts) -> Iterator[str]:
    """Only a started job may run within the start and end of another, and then only while that one pauses."""
    started = {job.name for job in facts.center.jobs if job.started_at is not None}
    held = defaultdict(list)
    worked: dict[str | None, list[tuple[int, int, str]]] = defaultdict(list)
    for row in facts.rows:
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


def _over_started_jobs(facts: CenterFacts) -> Iterator[str]:
    """A started job that is left out is still on its machine, unless another has started there since."""
    for job in facts.left_out:
        if job.started_at is None:
            continue
        rows = [row for row in facts.rows if row.machine == job.machine and row.end_at > row.start_at]
        if not any(row.state == "started" and row.start_at >= job.started_at for row in rows):
            for row in rows:
                if row.end_at > job.started_at and (row.state != "started" or job.started_at <= facts.center.as_of):
                    yield f"job {row.job} is planned over job {job.name}, which has started on {job.machine}"
