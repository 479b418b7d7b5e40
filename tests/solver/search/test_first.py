import numpy as np
import pytest

from lagdb.solver.model import FOREVER, UNPLANNED, Pool, Problem
from lagdb.solver.parallel.construction.dispatching import apparent_tardiness_cost, earliest_due_date
from lagdb.solver.parallel.construction.list_scheduling import list_schedule
from tests.solver.search.shops import (
    cheapest_by_subset,
    check,
    first_plan,
    machines_of,
    plain_shop,
    plan_of,
    random_shop,
    slow_cost,
    slow_start,
)
from tests.solver.shops import laid_out


def planned(plan):
    return set(np.flatnonzero(plan.machine != UNPLANNED).tolist())


def test_every_job_is_planned_when_windows_never_end():
    for seed in range(100):
        problem = random_shop(seed, 1 + seed % 30)
        check(problem, first_plan(problem))


def test_a_tiny_shop_fits_as_much_weight_as_brute_force():
    for seed in range(60):
        problem = random_shop(seed, 4, endless=False, most_machines=1)
        plan = first_plan(problem)
        check(problem, plan, complete=False)
        best = max((round(problem.weights[list(jobs)].sum(), 6), len(jobs)) for jobs in cheapest_by_subset(problem))
        assert (round(problem.weights[list(planned(plan))].sum(), 6), len(planned(plan))) == best


def test_an_overfull_shop_keeps_its_planned_jobs():
    for seed in range(5):
        problem = random_shop(seed, 40, endless=False, most_machines=1)
        plan = first_plan(problem)
        again = first_plan(problem, plan)
        check(problem, again, complete=False)
        assert planned(again) >= planned(plan)


def test_a_job_planned_before_outranks_a_weightier_one():
    problem = plain_shop([4, 4], [1, 9], [0, 0], machines=[[[0, 5]]])
    assert planned(first_plan(problem)) == {1}
    assert planned(first_plan(problem, plan_of([0, UNPLANNED], [0, 0]))) == {0}


@pytest.mark.parametrize("seed", range(5))
def test_jobs_that_all_but_fill_the_windows_all_fit(seed):
    durations = np.random.default_rng(seed).integers(5, 30, (8, 4))
    problem = plain_shop(
        durations.ravel(), np.ones(32), np.zeros(32), [[[0, total + 1]] for total in durations.sum(axis=1)]
    )
    check(problem, first_plan(problem))


def test_touching_windows_are_a_barrier():
    problem = plain_shop([3], [1], [0], machines=[[[0, 2], [2, 4], [4, FOREVER]]])
    assert first_plan(problem).start.tolist() == [4]


def test_a_shop_without_jobs_or_open_time_plans_nothing():
    assert planned(first_plan(plain_shop([], [], []))) == set()
    nothing = np.empty((0, 2), np.int64)
    for pools in ((), (Pool(nothing, (nothing,)),)):
        problem = Problem(np.ones((2, len(pools)), np.int64), np.ones(2), np.zeros(2), np.zeros(2, np.int64), pools)
        assert planned(first_plan(problem)) == set()


def slow_first_finish(problem, plan, job, placed):
    finishes = []
    for machine, (index, pool, _) in enumerate(machines_of(problem)):
        busy = [
            (plan.start[j], plan.start[j] + problem.durations[j, index]) for j in placed if plan.machine[j] == machine
        ]
        for free in [0, *(end for _, end in busy)]:
            start = slow_start(problem, job, machine, free)
            if start is not None:
                end = start + problem.durations[job, index]
                if all(end <= begins or ends <= start for begins, ends in busy):
                    finishes.append(pool.slot(np.array([end - 1]))[0])
    return min(finishes)


def test_a_listed_job_takes_the_gap_in_which_it_finishes_first():
    for seed in range(25):
        problem = random_shop(seed, 30)
        plan = list_schedule(laid_out(problem), np.arange(30))
        for job in range(30):
            index, pool, _ = machines_of(problem)[plan.machine[job]]
            last = plan.start[job] + problem.durations[job, index] - 1
            assert pool.slot(np.array([last]))[0] == slow_first_finish(problem, plan, job, range(job))


def slow_dispatch(problem, machines, rank):
    """Whenever a machine is free, it takes the released job of the highest rank."""
    starts, waiting, free = np.zeros_like(problem.releases), set(range(len(problem.weights))), [0] * machines
    while waiting:
        now = max(min(free), min(problem.releases[job] for job in waiting))
        job = max((job for job in waiting if problem.releases[job] <= now), key=lambda job: rank(job, now))
        starts[job], free[free.index(min(free))] = now, now + problem.durations[job, 0]
        waiting.remove(job)
    return starts


@pytest.mark.parametrize("seed", range(8))
def test_the_first_plan_is_no_worse_than_the_due_date_and_atc_rules(seed):
    random, machines = np.random.default_rng(seed), 1 + seed % 4
    durations, weights = random.integers(1, 30, 60), random.uniform(1, 9, 60)
    releases = random.choice(600 // machines, 60, replace=False) * (seed % 2)
    problem = plain_shop(durations, weights, releases + random.permutation(60) * 7 + 30, machines, releases)

    def atc(job, now):
        slack = max(problem.dues[job] - durations[job] - now, 0)
        return weights[job] / durations[job] * np.exp(-slack / (2 * durations.mean()))

    for rule, rank in (
        (apparent_tardiness_cost, atc),
        (earliest_due_date, lambda job, _: (-problem.dues[job], weights[job])),
    ):
        plan = rule(laid_out(problem))
        check(problem, plan)
        assert plan.start.tolist() == slow_dispatch(problem, machines, rank).tolist()
        assert slow_cost(problem, first_plan(problem)) <= slow_cost(problem, plan) + 1e-9
