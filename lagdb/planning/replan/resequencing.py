"""How much a plan disturbs the one before it, and what that is taken to cost."""

from bisect import bisect_left
from collections import defaultdict
from dataclasses import replace
from statistics import fmean

from lagdb.planning.inputs import HOUR, Place, Plant
from lagdb.planning.outcome import CenterOutcome


def resequence_cost(plant: Plant, *, is_replan: bool) -> float:
    """Give the plant's figure. Without one, a replan counts a job of mean weight that is an hour late."""
    if plant.resequence_cost is not None:
        return plant.resequence_cost
    weights = [plant.orders.get(job.work_order or "", job).weight for center in plant.centers for job in center.jobs]
    if not is_replan or not weights:
        return 0.0
    hour = HOUR / plant.settings.cost_unit
    return fmean(weights) * (hour * hour if plant.settings.squared else hour)


def with_resequenced(outcome: CenterOutcome, old: dict[str, Place]) -> CenterOutcome:
    timed = (job for job in (outcome.jobs if old else ()) if job.state != "instant")
    moved = resequenced(old, {job.job: Place(job.machine or "", job.start_at) for job in timed})
    return replace(outcome, jobs=[j._replace(is_resequenced=True) if j.job in moved else j for j in outcome.jobs])


def resequenced(old: dict[str, Place], new: dict[str, Place]) -> set[str]:
    """Give the fewest jobs to take out so that the rest have their old machine and their old order on it."""
    both = sorted(old.keys() & new.keys(), key=lambda job: (new[job].start_at, job))
    stayers = defaultdict(list)
    for job in both:
        if old[job].machine == new[job].machine:
            stayers[new[job].machine].append(job)
    taken_out = set(both)
    for jobs in stayers.values():
        taken_out.difference_update(jobs[at] for at in _longest_rising([(old[job].start_at, job) for job in jobs]))
    return taken_out


def _longest_rising(values: list[tuple[int, str]]) -> list[int]:
    """Give the indices of a longest increasing subsequence, found by patience sorting."""
    tails: list[int] = []
    before = []
    for index, value in enumerate(values):
        length = bisect_left(tails, value, key=values.__getitem__)
        before.append(tails[length - 1] if length else -1)
        tails[length : length + 1] = [index]
    chain = tails[-1:]
    while chain and before[chain[-1]] >= 0:
        chain.append(before[chain[-1]])
    return chain
