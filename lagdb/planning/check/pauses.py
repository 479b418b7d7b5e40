"""A job that may not pause works without a break. Started work is believed."""

from collections.abc import Iterator
from itertools import pairwise

from lagdb.planning.check.facts import CenterFacts


def faults(facts: CenterFacts) -> Iterator[str]:
    """The check of machines has shown that a job's segments are working time."""
    for job, row in facts.planned:
        may_pause = facts.center.may_pause if job.may_pause is None else job.may_pause
        if not may_pause and job.started_at is None and any(a[1] < b[0] for a, b in pairwise(row.segments)):
            yield f"job {job.name} pauses, and may not"
