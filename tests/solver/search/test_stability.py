from dataclasses import replace

import numpy as np

from lagdb.solver.model import UNPLANNED, Plan
from lagdb.solver.search import Search, first_plan, keep_previous
from tests.solver.search.shops import check, machines_of, plain_shop, plan_of, random_shop, same, slow_cost


def at_home(plan, previous):
    return set(np.flatnonzero((plan.machine == previous.machine) & (plan.start == previous.start)).tolist())


def test_a_previous_plan_that_is_no_dearer_is_kept_even_if_it_waits():
    problem = plain_shop([2, 2], [1, 1], [50, 50], machines=2)
    previous = plan_of([1, 1], [20, 7])
    assert same(keep_previous(problem, first_plan(problem), previous), previous)


def test_a_cheaper_plan_wins_but_jobs_in_no_hurry_stay():
    problem = plain_shop([2, 2], [1, 1], [2, 50])
    assert same(keep_previous(problem, first_plan(problem), plan_of([0, 0], [5, 20])), plan_of([0, 0], [0, 20]))


def test_a_new_job_that_fits_a_gap_moves_nothing():
    problem = plain_shop([2, 2, 2, 3], [1, 1, 1, 1], [30, 30, 30, 9], machines=2)
    previous = plan_of([1, 0, 1, UNPLANNED], [0, 0, 2, 0])
    assert at_home(keep_previous(problem, first_plan(problem), previous), previous) == {0, 1, 2}


def test_interchangeable_machines_get_their_previous_work_back():
    # The cheaper plan puts job 4 before job 3, and happens to have the machines the other way round.
    problem = plain_shop([2, 3, 9, 1, 1], [1, 1, 1, 1, 5], [0, 0, 0, 0, 0], machines=2)
    previous, plan = plan_of([0, 1, 1, 0, 0], [0, 0, 3, 2, 3]), plan_of([1, 0, 0, 1, 1], [0, 0, 3, 3, 2])
    assert at_home(keep_previous(problem, plan, previous), previous) == {0, 1, 2}


def test_interchangeable_tails_go_back_to_their_previous_machines():
    # Both machines are free at 4, where the cheaper plan has crossed their work over.
    problem = plain_shop([4, 4, 5, 6, 1, 1], [1, 1, 1, 1, 1, 5], [0] * 6, machines=2)
    previous, plan = plan_of([0, 1, 0, 1, 0, 0], [0, 0, 4, 4, 9, 10]), plan_of([0, 1, 1, 0, 1, 1], [0, 0, 4, 4, 10, 9])
    assert at_home(keep_previous(problem, plan, previous), previous) == {0, 1, 2, 3}


def spoiled(problem, plan, random):
    jobs = len(plan.start)
    machine = np.where(random.random(jobs) < 0.2, random.integers(-1, len(machines_of(problem)), jobs), plan.machine)
    return Plan(machine, plan.start + random.integers(-3, 4, jobs) * (random.random(jobs) < 0.2))


def test_the_result_is_feasible_no_dearer_and_no_further_from_the_previous_plan():
    for seed in range(200):
        problem, random = random_shop(seed, 2 + seed % 25), np.random.default_rng(seed)
        plan = first_plan(problem)
        previous = spoiled(problem, first_plan(replace(problem, weights=random.permutation(problem.weights))), random)
        result = keep_previous(problem, plan, previous)
        check(problem, result, may_wait=at_home(result, previous))
        assert slow_cost(problem, result) <= slow_cost(problem, plan) + 1e-9
        assert len(at_home(result, previous)) >= len(at_home(plan, previous))


def test_an_offered_plan_is_repaired_whatever_is_wrong_with_it():
    for seed in range(100):
        problem, random = random_shop(seed, 2 + seed % 25), np.random.default_rng(seed)
        poor = first_plan(replace(problem, dues=-problem.dues.clip(max=99)))
        search = Search(problem, poor, seed)
        search.offer_plan(spoiled(problem, first_plan(problem), random))
        check(problem, search.plan)
        assert np.isclose(search.cost, slow_cost(problem, search.plan))
        assert search.cost <= slow_cost(problem, poor) + 1e-9


def test_a_missing_job_is_inserted_where_it_costs_least():
    problem = plain_shop([2, 2, 2], [3, 1, 2], [0, 0, 0])
    search = Search(problem, plan_of([0, 0, 0], [4, 0, 2]), seed=0)
    search.offer_plan(plan_of([0, 0, UNPLANNED], [0, 2, 0]))
    assert search.plan.start.tolist() == [0, 4, 2]
