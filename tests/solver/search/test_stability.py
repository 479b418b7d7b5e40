"""Replanning: what is resequenced, and the order among plans of equal cost."""

import itertools
from dataclasses import replace

import numpy as np
import pytest

from lagdb.solver import UNPLANNED, Plan, solve
from lagdb.solver.core.timing import left_shifted
from lagdb.solver.parallel.search.insertion import completed
from lagdb.solver.parallel.search.tie_breaking import with_ties_broken
from lagdb.solver.run.stability import Baseline
from tests.solver.search.shops import (
    check,
    first_plan,
    lines_of,
    machines_of,
    plain_shop,
    plan_of,
    random_shop,
    same,
    slow_cost,
    slow_line_cost,
    slow_resequenced,
)
from tests.solver.shops import busy_shop, laid_out


def any_plan(problem, random):
    jobs = len(problem.weights)
    return Plan(random.integers(-1, len(machines_of(problem)), jobs), random.permutation(jobs) * 3 - 5)


def test_the_count_is_the_fewest_jobs_to_take_out():
    for seed in range(40):
        problem = random_shop(seed, 2 + seed)
        plan, previous = first_plan(problem), any_plan(problem, np.random.default_rng(seed))
        assert Baseline(laid_out(problem), previous).resequenced(plan) == slow_resequenced(problem, plan, previous)


def test_jobs_close_up_in_their_old_order():
    problem = plain_shop([2, 2], [1, 1], [40, 50], machines=2)
    assert same(solve(problem, previous=plan_of([1, 1], [20, 7])).plan, plan_of([1, 1], [2, 0]))


@pytest.mark.parametrize(("resequence_cost", "starts", "cost"), [(0, [2, 0], 0), (5.9, [2, 0], 0), (6.1, [0, 2], 6)])
def test_a_change_is_made_only_if_it_pays_for_its_disruption(resequence_cost, starts, cost):
    problem = plain_shop([2, 2], [1, 3], [9, 2])
    solution = solve(problem, previous=plan_of([0, 0], [0, 2]), resequence_cost=resequence_cost, time_limit=np.inf)
    assert (solution.plan.start.tolist(), solution.cost, solution.lower_bound) == (starts, cost, 0)
    assert solution.is_optimal == (cost == 0)


def every_plan(problem):
    """Each way to order the jobs on the machines, as a plan whose starts only give the order."""
    jobs, machines = len(problem.weights), len(machines_of(problem))
    for owners in itertools.combinations_with_replacement(range(machines), jobs):
        for order in itertools.permutations(range(jobs)):
            yield Plan(np.array(owners)[np.argsort(order)], np.argsort(order))


@pytest.mark.parametrize("seed", range(16))
def test_tiny_replans_reach_the_least_objective_with_the_fewest_moves(seed):
    problem, resequence_cost = random_shop(seed, 4, most_machines=1), (0.0, 0.6, 4.0)[seed % 3]
    previous = any_plan(problem, np.random.default_rng(seed))

    def score(plan):
        cost = sum(slow_line_cost(problem, jobs, machine) for machine, jobs in enumerate(lines_of(problem, plan)))
        moved = slow_resequenced(problem, plan, previous)
        return round(cost + resequence_cost * moved, 9), moved

    plan = solve(problem, previous=previous, resequence_cost=resequence_cost, seed=seed).plan
    check(problem, plan)
    assert score(plan) == min(map(score, every_plan(problem)))


def test_identical_machines_get_their_previous_work_back():
    problem = plain_shop([2, 3, 9, 1, 1], [1, 1, 1, 1, 5], [0, 0, 0, 0, 0], machines=2)
    previous, plan = plan_of([0, 1, 1, 0, 0], [0, 0, 3, 2, 3]), plan_of([1, 0, 0, 1, 1], [0, 0, 3, 3, 2])
    assert Baseline(laid_out(problem), previous).relabelled(plan).machine.tolist() == [0, 1, 1, 0, 0]


def test_a_missing_job_is_inserted_where_it_costs_least():
    for seed in range(30):
        problem = random_shop(seed, 12)
        shop, plan = laid_out(problem), first_plan(problem)
        plan.machine[0] = UNPLANNED
        lines = lines_of(problem, plan)
        costs = [slow_line_cost(problem, jobs, machine) for machine, jobs in enumerate(lines)]
        least = sum(costs) + min(
            slow_line_cost(problem, [*jobs[:place], 0, *jobs[place:]], machine) - costs[machine]
            for machine, jobs in enumerate(lines)
            for place in range(len(jobs) + 1)
        )
        result = completed(shop, left_shifted(shop, plan), Baseline(shop, None))
        check(problem, result)
        assert slow_cost(problem, result) == pytest.approx(least)


def test_one_new_job_leaves_a_large_plan_calm():
    problem = busy_shop(600, 10)
    previous = solve(problem, iterations=200, time_limit=120).plan
    previous.machine[:1] = UNPLANNED
    plan = solve(problem, mode="partial", previous=previous, resequence_cost=20.0, time_limit=120).plan
    inserted = solve(problem, mode="repair", previous=previous, resequence_cost=np.inf, time_limit=120).plan
    assert slow_resequenced(problem, inserted, previous) == 0
    moved = slow_resequenced(problem, plan, previous)
    assert moved <= 12
    assert slow_cost(problem, plan) + 20 * moved <= slow_cost(problem, inserted)


@pytest.mark.parametrize("due", [np.inf, 500])
@pytest.mark.parametrize("method", ["auto", "classic"])
def test_the_weightier_job_goes_first(due, method):
    plan = solve(plain_shop([4] * 4, [1, 10, 1, 3], [due] * 4), method=method).plan
    assert plan.start.tolist() in ([8, 0, 12, 4], [12, 0, 8, 4])


@pytest.mark.parametrize("machines", [1, 3])
def test_ties_are_broken_however_the_search_left_the_jobs(machines):
    random = np.random.default_rng(machines)
    problem = plain_shop([3] * 30, random.permutation(30) + 1, np.repeat([200, np.inf], 15), machines)
    shop = laid_out(problem)
    shuffled = left_shifted(shop, Plan(random.integers(machines, size=30), random.permutation(30)))
    plan = with_ties_broken(shop, shuffled, Baseline(shop, None), 1.0, 0.0)
    assert (np.diff(plan.start[np.lexsort((-problem.weights, problem.dues))]) >= 0).all()


def test_breaking_ties_never_adds_cost_or_resequences():
    for seed in range(60):
        problem = random_shop(seed, 25)
        shop, plan = laid_out(problem), first_plan(replace(problem, dues=-problem.dues.clip(max=99)))
        previous = Plan(np.where(np.arange(25) % 2, plan.machine, UNPLANNED), plan.start)
        result = with_ties_broken(shop, plan, Baseline(shop, previous), 1e6, 0.0)
        check(problem, result)
        assert slow_cost(problem, result) <= slow_cost(problem, plan) + 1e-9
        assert slow_resequenced(problem, result, previous) == 0
