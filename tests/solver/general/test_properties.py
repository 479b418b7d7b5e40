"""Random plants against brute force, and against the definition of the bound."""

import os
from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

from lagdb.solver import UNPLANNED, solve
from tests.solver.general.oracles import (
    assert_certified,
    brute_force,
    missed,
    planned,
    random_plant,
    retiring_plant,
    with_latest,
    with_unbroken,
)

SEEDS = range(int(os.environ.get("LAGDB_TEST_SHOPS", 30)))


@pytest.mark.parametrize("seed", SEEDS)
def test_a_tiny_plant_gets_its_optimum_and_a_true_bound(seed):
    problem = random_plant(seed, 6)
    solution = solve(problem, iterations=60, seed=seed)
    assert_certified(problem, solution)
    assert len(planned(solution)) == 6
    assert solution.lower_bound - 1e-9 <= brute_force(problem, range(6))[1] == approx(solution.cost)


@pytest.mark.parametrize("seed", SEEDS[::3])
def test_latest_finishes_come_before_cost(seed):
    problem = with_latest(random_plant(seed, 6), seed)
    solution = solve(problem, iterations=60, seed=seed)
    assert_certified(problem, solution)
    overrun = np.maximum(solution.finishes - problem.latest, 0).sum()
    assert (overrun, solution.cost) == approx(brute_force(problem, range(6)))


@pytest.mark.parametrize("seed", SEEDS[::2])
def test_unbroken_jobs_get_the_optimum_too(seed):
    problem = with_unbroken(random_plant(seed, 6), seed)
    solution = solve(problem, iterations=60, seed=seed)
    assert_certified(problem, solution)
    assert solution.lower_bound - 1e-9 <= brute_force(problem, planned(solution))[1] == approx(solution.cost)


def test_the_least_weight_of_latest_finishes_is_given_up():
    """The choice is a heuristic: it may miss the best now and then, but the bound still holds for the best."""
    excesses = []
    for seed in SEEDS[::2]:
        weights = np.random.default_rng(seed).integers(1, 9, 6).astype(float)
        problem = replace(with_latest(random_plant(seed, 6), seed, share=0.8), latest_weights=weights)
        solution = solve(problem, iterations=60, seed=seed)
        assert_certified(problem, solution)
        least, cost = brute_force(problem, planned(solution))
        assert solution.lower_bound <= cost + 1e-9
        excesses.append(sum(missed(problem, *each) for each in enumerate(solution.finishes)) - least)
    assert np.mean(np.array(excesses) == 0) > 0.9


def test_no_job_is_left_out_that_would_fit_beside_the_planned_ones():
    tried = 0
    for seed in range(4 * len(SEEDS)):
        problem = retiring_plant(seed, 6)
        jobs, links = planned(solve(problem, iterations=0)), problem.links
        for job in set(range(6)) - set(jobs):
            if set(links[links[:, 1] == job, 0]) <= set(jobs):
                assert brute_force(problem, [*jobs, job])[1] == np.inf, seed
                tried += 1
    assert tried > len(SEEDS)


@pytest.mark.parametrize("seed", SEEDS[::2])
def test_without_room_the_bound_covers_the_jobs_that_are_planned(seed):
    problem = random_plant(seed, 6, has_room=False)
    solution = solve(problem, iterations=30, seed=seed)
    assert_certified(problem, solution)
    assert solution.lower_bound - 1e-9 <= brute_force(problem, planned(solution))[1] <= solution.cost + 1e-9
    is_out = solution.plan.machine == UNPLANNED
    assert (is_out[problem.links[:, 0]] <= is_out[problem.links[:, 1]]).all()
    if solution.is_selection_proven:
        causes = set(np.flatnonzero(is_out)) - set(problem.links[is_out[problem.links[:, 0]], 1])
        assert all(brute_force(problem, [*planned(solution), job])[1] == np.inf for job in causes)


@pytest.mark.parametrize("seed", SEEDS[::3])
@pytest.mark.parametrize("mode", ["full", "partial", "repair", "cold"])
def test_a_larger_plant_is_certified_from_another_plants_plan_and_prices(seed, mode):
    problem, other = random_plant(seed, 30), random_plant(seed + 1, 30)
    earlier = solve(other, iterations=10)
    prices = [earlier.prices[number % len(other.pools)] for number in range(len(problem.pools))]
    warm = {"previous": earlier.plan, "prices": prices, "resequence_cost": seed % 2}
    assert_certified(problem, solve(problem, mode=mode, iterations=10, seed=seed, **warm))
