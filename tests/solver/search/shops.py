"""Random small shops, and plain slow twins of what the kernels work out."""

import itertools

import numpy as np

from lagdb.solver.model import FOREVER, UNPLANNED, Plan, Pool, Problem
from lagdb.solver.parallel.construction import first_plan as construction
from tests.solver.shops import laid_out

ALWAYS = np.array([[0, FOREVER]])


def plain_shop(durations, weights, dues, machines=1, releases=None, squared=False):
    """One pool that never closes. `machines` is a number, or each machine's windows."""
    windows = (ALWAYS,) * machines if isinstance(machines, int) else tuple(np.array(rows) for rows in machines)
    releases = np.zeros(len(durations), np.int64) if releases is None else np.array(releases)
    durations = np.array(durations, np.int64).reshape(-1, 1)
    return Problem(
        durations, np.array(weights, float), np.array(dues, float), releases, (Pool(ALWAYS, windows),), squared
    )


def random_shop(seed, jobs, *, endless=True, most_machines=3):
    """Up to three pools with breaks, downtime, touching windows, releases, and odd weights and dues."""
    random = np.random.default_rng(seed)
    pools = tuple(_random_pool(random, jobs, endless, most_machines) for _ in range(random.integers(1, 4)))
    durations = random.integers(1, 7, (jobs, len(pools))) * (random.random((jobs, len(pools))) < 0.7)
    durations[np.arange(jobs), random.integers(0, len(pools), jobs)] = random.integers(1, 7, jobs)
    weights = random.choice([0, 0.25, 1, 1, 2, 3.7], jobs)
    dues = np.where(random.random(jobs) < 0.1, np.inf, random.integers(-4, 3 * jobs + 1, jobs) / 2)
    releases = random.integers(0, jobs + 2, jobs) * (random.random(jobs) < random.choice([0, 0.5]))
    return Problem(durations, weights, dues, releases, pools, squared=bool(random.integers(2)))


def _random_pool(random, jobs, endless, most_machines):
    edges = np.cumsum(random.integers(1, 9, 2 * random.integers(0, 6) + 1)) - 1
    stretches = np.append(edges, FOREVER).reshape(-1, 2)
    machines = [_random_windows(random, jobs, endless) for _ in range(random.integers(1, most_machines + 1))]
    if random.random() < 0.4:
        machines = [machines[0]] * len(machines)
    positions = int((stretches[:, 1] - stretches[:, 0]).sum())
    return Pool(stretches, tuple(np.minimum(rows, positions) for rows in machines))


def _random_windows(random, jobs, endless):
    count = random.integers(1, 4 if endless else 3)
    steps = np.column_stack((random.integers(0, 3, count), random.integers(1, jobs + 4, count)))
    windows = np.cumsum(steps).reshape(-1, 2)
    if endless:
        windows[-1, 1] = FOREVER
    return windows


def machines_of(problem):
    return [(index, pool, rows) for index, pool in enumerate(problem.pools) for rows in pool.machines]


def slow_start(problem, job, machine, free):
    index, pool, windows = machines_of(problem)[machine]
    duration = problem.durations[job, index]
    free = max(free, pool.position(problem.releases[job : job + 1])[0])
    starts = [max(free, opens) for opens, closes in windows if max(free, opens) + duration <= closes]
    return starts[0] if starts and duration else None


def slow_job_cost(problem, job, machine, start):
    index, pool, _ = machines_of(problem)[machine]
    finish = pool.slot(np.array([start + problem.durations[job, index] - 1]))[0] + 1
    return problem.weights[job] * max(0, finish - problem.dues[job]) ** (2 if problem.squared else 1)


def slow_cost(problem, plan):
    planned = np.flatnonzero(plan.machine != UNPLANNED)
    return sum(slow_job_cost(problem, job, plan.machine[job], plan.start[job]) for job in planned)


def check(problem, plan, *, complete=True):
    """Assert that a plan is feasible, and that no job starts later than it could."""
    assert not complete or (plan.machine != UNPLANNED).all()
    assert ((plan.machine >= UNPLANNED) & (plan.machine < len(machines_of(problem)))).all()
    for machine, (index, _, _) in enumerate(machines_of(problem)):
        free = 0
        for job in sorted(np.flatnonzero(plan.machine == machine), key=lambda job: plan.start[job]):
            start = plan.start[job]
            assert start >= free
            assert start == slow_start(problem, job, machine, free)
            free = start + problem.durations[job, index]


def slow_line_cost(problem, jobs, machine):
    """The cost of running jobs in this order on a machine; infinite if they do not fit."""
    free, cost = 0, 0.0
    for job in jobs:
        start = slow_start(problem, job, machine, free)
        if start is None:
            return np.inf
        cost += slow_job_cost(problem, job, machine, start)
        free = start + problem.durations[job, machines_of(problem)[machine][0]]
    return cost


def cheapest_by_subset(problem):
    """Brute force: the least cost of each set of jobs that fits the shop."""
    jobs, best = range(len(problem.weights)), {frozenset(): 0.0}
    subsets = [frozenset(chosen) for size in range(len(jobs) + 1) for chosen in itertools.combinations(jobs, size)]
    for machine in range(len(machines_of(problem))):
        alone = {
            s: min(slow_line_cost(problem, order, machine) for order in itertools.permutations(s)) for s in subsets
        }
        best = {s: min(cost + alone[s - done] for done, cost in best.items() if done <= s) for s in subsets}
    return {subset: cost for subset, cost in best.items() if cost < np.inf}


def first_plan(problem, previous=None):
    return construction.first_plan(laid_out(problem), problem.weights, previous)


def lines_of(problem, plan):
    order = np.argsort(plan.start, kind="stable")
    return [order[plan.machine[order] == machine].tolist() for machine in range(len(machines_of(problem)))]


def slow_resequenced(problem, plan, previous):
    """The fewest old jobs to take out, by the longest common subsequence of each machine's two orders."""
    kept = 0
    for old, new in zip(lines_of(problem, previous), lines_of(problem, plan), strict=True):
        table = np.zeros((len(old) + 1, len(new) + 1), int)
        for (i, one), (j, other) in itertools.product(enumerate(old), enumerate(new)):
            table[i + 1, j + 1] = max(table[i, j] + (one == other), table[i, j + 1], table[i + 1, j])
        kept += table[-1, -1]
    return np.count_nonzero(previous.machine != UNPLANNED) - kept


def plan_of(machines, starts):
    return Plan(np.array(machines, np.int64), np.array(starts, np.int64))


def same(plan, other):
    return np.array_equal(plan.machine, other.machine) and np.array_equal(plan.start, other.start)
