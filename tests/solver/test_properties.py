"""Random small shops against brute force and HiGHS."""

import numpy as np
import pytest

from lagdb.solver import Plan, solve
from lagdb.solver.parallel.parameters import EXACT
from tests.solver.oracles import assert_certified, brute_force, checked_cost, highs_optimum, planned, pooled_optimum
from tests.solver.shops import busy_shop, random_prices, random_shop, shift_shop


@pytest.mark.parametrize("seed", range(80))
def test_tiny_shops_are_proven_optimal(seed):
    problem = random_shop(seed, jobs=3 + seed % 3, scale=20 if seed % 4 == 0 else 1)
    solution = solve(problem, seed=seed)
    assert_certified(problem, solution, brute_force(problem, planned(solution)))
    assert solution.gap == 0


@pytest.mark.parametrize("seed", range(100, 160))
def test_every_method_and_mode_is_sound_from_any_prices_and_plan(seed):
    problem, random = random_shop(seed, jobs=5), np.random.default_rng(seed)
    solution = solve(
        problem,
        method=("auto", "classic")[seed % 2],
        mode=("full", "partial", "repair", "cold")[seed // 2 % 4],
        iterations=int(random.choice([0, 1, 30, 300])),
        prices=random_prices(problem, seed),
        previous=Plan(random.integers(-1, 6, 5), random.integers(-2, 30, 5)),
    )
    assert_certified(problem, solution, brute_force(problem, planned(solution)))


@pytest.mark.parametrize("seed", range(200, 220))
def test_the_finish_by_highs_agrees_with_the_full_model(seed, monkeypatch):
    monkeypatch.setattr(EXACT, "subset_jobs", 0)
    problem = random_shop(seed, jobs=12)
    solution = solve(problem, seed=seed)
    assert_certified(problem, solution, highs_optimum(problem, planned(solution)))
    assert solution.gap == 0


@pytest.mark.parametrize("seed", range(12))
def test_mid_sized_shops_agree_with_highs(seed):
    # These are past the reach of dynamic programming, so paths, branching and reduced models do the proving.
    jobs = (25, 40, 60, 120)[seed % 4]
    problem = busy_shop(jobs, 2 + jobs // 30, seed, longest=4, squared=seed % 3 == 1)
    if seed % 3 == 2:
        problem.releases[:] = np.random.default_rng(seed).integers(0, problem.dues)
    solution = solve(problem, seed=seed, time_limit=60)
    assert solution.is_optimal
    assert solution.cost == checked_cost(problem, solution.plan) == pytest.approx(pooled_optimum(problem))


@pytest.mark.parametrize("seed", range(6))
def test_mid_sized_shops_with_shifts_and_downtime_agree_with_highs(seed):
    problem = shift_shop(seed, jobs=22, squared=seed % 2 == 1)
    solution = solve(problem, seed=seed, time_limit=2)
    assert_certified(problem, solution, highs_optimum(problem, planned(solution)))
