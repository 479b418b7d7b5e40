"""Random plants against brute force, and against the definition of the bound."""

import os

import numpy as np
import pytest
from pytest import approx

from lagdb.solver import UNPLANNED, solve
from tests.solver.general.oracles import assert_certified, brute_force, planned, random_plant, with_latest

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
