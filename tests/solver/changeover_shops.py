"""Random shops with changeovers and fixed jobs, and a check and a brute force that follow the definition."""

import itertools
import os
from dataclasses import replace

import numpy as np

from lagdb.solver import NO_FAMILY, UNKNOWN_FAMILY, UNPLANNED, Changeovers
from tests.solver.search.shops import machines_of, random_shop, slow_job_cost

SHOPS = int(os.environ.get("LAGDB_TEST_SHOPS", 40))


def changeover_shop(seed, jobs, *, endless=True, most_machines=2, has_fixed_jobs=True):
    """The tables break the triangle inequality, and name only some of the five families."""
    problem, random = random_shop(seed, jobs, endless=endless, most_machines=most_machines), np.random.default_rng(seed)
    pools = []
    for pool in problem.pools:
        size = random.integers(1, 6)
        times = random.choice([0, 1, 1, 2, 5], (size, size)) * (
            random.random((size, size)) < 0.3 + 0.7 * (1 - np.eye(size))
        )
        set_for = random.choice([UNKNOWN_FAMILY, 0, 1, 4], len(pool.machines))
        fixed = [
            _fixed_jobs(random, times, family, windows if has_fixed_jobs else windows[:1])
            for family, windows in zip(set_for, pool.machines, strict=True)
        ]
        pools.append(replace(pool, changeovers=Changeovers(times, set_for, fixed)))
    return replace(problem, pools=tuple(pools), families=random.integers(NO_FAMILY, 5, jobs))


def _fixed_jobs(random, times, family, windows):
    """Put one just after some windows, if its changeover fits there with no other job before it."""
    rows = []
    for (opens, closes), (following, _) in itertools.pairwise(windows):
        new, room = random.integers(5), (closes - opens) * (random.random() < 0.8)
        if following > closes and slow_changeover(times, family, new) <= room:
            rows.append((closes, family := new, room))
    return np.array(rows, np.int64).reshape(-1, 3)


def slow_changeover(times, before, after):
    rest = len(times) - 1
    if after == NO_FAMILY or (before == after and after >= rest):
        return 0
    return times[min(before, rest), min(after, rest)]


def _machine(problem, machine):
    index, pool, windows = machines_of(problem)[machine]
    number = machine - sum(len(each.machines) for each in problem.pools[:index])
    times, set_for, fixed = pool.changeovers
    return index, pool, windows, times, set_for[number], fixed[number]


def changeover_time(problem, machine, starts):
    """Give the changeover time of a machine's jobs, by job and start; or None if they or a fixed job do not fit."""
    index, pool, windows, times, family, fixed = _machine(problem, machine)
    events = [(start, problem.families[job], job, None) for job, start in starts.items()]
    free = total = 0
    for start, new, job, room in sorted(events + [(*row[:2], None, row[2]) for row in fixed], key=lambda e: e[0]):
        changeover, family = slow_changeover(times, family, new), family if new == NO_FAMILY else new
        if start - changeover < free or (job is None and changeover > room):
            return None
        if job is not None:
            free, total = start + problem.durations[job, index], total + changeover
            is_inside = ((windows[:, 0] <= start - changeover) & (free <= windows[:, 1])).any()
            if free == start or not is_inside or pool.slot(np.array([start]))[0] < problem.releases[job]:
                return None
    return total


def checked_changeover_time(problem, plan):
    """Assert that a plan is feasible."""
    totals = [
        changeover_time(problem, machine, {job: plan.start[job] for job in np.flatnonzero(plan.machine == machine)})
        for machine in range(len(machines_of(problem)))
    ]
    assert None not in totals
    assert (plan.machine >= UNPLANNED).all()
    return sum(totals)


def least_cost(problem, jobs):
    """Try every machine, order and window for some jobs."""
    subsets = [frozenset(chosen) for size in range(len(jobs) + 1) for chosen in itertools.combinations(jobs, size)]
    best = {frozenset(): 0.0}
    for machine in range(len(machines_of(problem))):
        alone = dict.fromkeys(subsets, np.inf)
        for starts in _timings(problem, machine, set(jobs), {}, 0, _machine(problem, machine)[4]):
            if changeover_time(problem, machine, starts) is not None:
                cost = sum(slow_job_cost(problem, job, machine, start) for job, start in starts.items())
                alone[frozenset(starts)] = min(alone[frozenset(starts)], cost)
        best = {s: min(cost + alone[s - done] for done, cost in best.items() if done <= s) for s in subsets}
    return best[frozenset(jobs)]


def _timings(problem, machine, jobs, starts, free, family):
    yield starts
    index, pool, windows, times, _, fixed = _machine(problem, machine)
    for job, (opens, closes) in itertools.product(jobs, windows):
        before, new = [family, *(row[1] for row in fixed if free <= row[0] < opens)][-1], problem.families[job]
        release = pool.position(problem.releases[job : job + 1])[0]
        start = max(max(free, opens) + slow_changeover(times, before, new), release)
        if start < (end := start + problem.durations[job, index]) <= closes:
            after = before if new == NO_FAMILY else new
            yield from _timings(problem, machine, jobs - {job}, starts | {job: start}, end, after)
