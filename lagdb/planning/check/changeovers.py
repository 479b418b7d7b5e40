"""Each job has its changeover before it, in working time, after the job before it."""

from collections.abc import Iterator
from itertools import chain

from lagdb.planning.check.facts import CenterFacts
from lagdb.planning.inputs import Duration
from lagdb.planning.outcome import PlannedJob

_RuleKey = tuple[str | None, str | None, str | None]


def faults(facts: CenterFacts) -> Iterator[str]:
    rules = {rule[:3]: rule.duration for rule in facts.center.changeovers}
    families = {machine.name: machine.family for machine in facts.center.machines}
    free_at: dict[str, int] = {}
    for job, row in sorted(facts.planned if rules else (), key=lambda pair: (pair[1].end_at, pair[1].start_at)):
        if row.end_at == row.start_at or row.machine not in families:
            continue
        if job.family is not None and job.started_at is None:
            needed = _changeover(rules, row.machine, families[row.machine], job.family)
            for fault in _time_faults(facts, row, needed, free_at.get(row.machine)):
                yield f"the changeover to job {row.job} {fault}"
        families[row.machine], free_at[row.machine] = job.family or families[row.machine], row.end_at


def _changeover(rules: dict[_RuleKey, Duration], machine: str, was: str | None, now: str) -> Duration:
    """Try the rules from the most specific to the least."""
    pairs = [(was, now)] if was == now else [(was, now), (None, now), (was, None), (None, None)]
    keys = [(on, *pair) for on in (machine, None) for pair in pairs]
    return next((rules[key] for key in keys if key in rules), Duration(0, 0))


def _time_faults(facts: CenterFacts, row: PlannedJob, needed: Duration, free_at: int | None) -> Iterator[str]:
    segments, machine = row.changeover_segments or [], row.machine or ""
    if not facts.is_enough(segments, needed):
        yield "is cut short"
    if not segments:
        return
    edges = [*chain.from_iterable(segments), row.start_at]
    if edges != sorted(edges) or edges[0] != row.changeover_start_at:
        yield "is not before the job"
    if edges[0] < (_first_start(facts, row) if free_at is None else free_at):
        yield "starts before the machine is free"
    if not facts.open[machine].holds(segments) or not facts.unpaused[machine].holds(segments, facts.center.as_of):
        yield "is worked while the machine is closed or down"
    if not facts.up[machine].holds([[edges[0], row.start_at]], since=facts.center.as_of):
        yield "is planned across downtime"


def _first_start(facts: CenterFacts, row: PlannedJob) -> int:
    """A job that keeps its place from the last plan may keep a changeover that is under way."""
    old = facts.center.last_run.jobs.get(row.job) if facts.center.last_run else None
    if old is None or old.changeover_at is None or (row.machine, row.start_at) != old.place[:2]:
        return facts.now
    return min(facts.now, facts.floor(old.changeover_at))
