"""Each job runs on a machine that may run it, after its release, at its fixed start, and for long enough."""

from collections.abc import Iterator

from lagdb.planning.check.facts import CenterFacts


def faults(facts: CenterFacts) -> Iterator[str]:
    for job, row in facts.planned:
        listed = facts.center.job_machines.get(job.name, {})
        duration = job.remaining or listed.get(row.machine or "") or job.duration
        if job.machine not in (None, row.machine) or (listed and row.machine not in listed and job.started_at is None):
            yield f"job {job.name} is on a machine that may not run it"
        release = facts.now if job.release_at is None else max(facts.now, facts.floor(job.release_at))
        if job.started_at is None and row.start_at < release:
            yield f"job {job.name} starts before its release"
        if row.start_at == row.end_at and not any(duration):
            continue
        if (job.pinned_at if job.started_at is None else job.started_at) not in (None, row.start_at):
            yield f"job {job.name} has moved from its fixed start"
        segments = row.segments
        if job.reported_at is not None:
            segments = [[max(start, job.reported_at), end] for start, end in segments if end > job.reported_at]
        if not facts.is_enough(segments, duration):
            yield f"job {job.name} gets too little working time"
