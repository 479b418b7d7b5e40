"""Limits, modes, progress and repeatability."""

import subprocess
import sys
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest
from pytest import approx

from lagdb.solver import PriceCurve, solve
from lagdb.solver.dual.parameters import DUAL
from lagdb.solver.run.bounds import HISTORY_POINTS, Bounds
from lagdb.solver.run.budget import Budget, SolveSettings
from tests.solver.oracles import checked_cost
from tests.solver.shops import busy_shop

SHOP = busy_shop(150, 4)


@pytest.fixture(scope="module")
def earlier():
    return solve(SHOP, iterations=500)


def assert_same_plan(one, other):
    assert np.array_equal(one.plan, other.plan)


@pytest.mark.parametrize("method", ["auto", "classic"])
def test_a_seed_and_an_iteration_limit_repeat_a_run_on_any_threads(method):
    one, other = (solve(SHOP, method=method, iterations=150, seed=3, threads=n, time_limit=100 * n) for n in (1, 2))
    assert_same_plan(one, other)
    assert one.iterations == other.iterations == 150
    assert (one.lower_bound, one.dual_bound) == (other.lower_bound, other.dual_bound)


@pytest.mark.parametrize("method", ["auto", "classic"])
def test_no_time_still_gives_a_plan_and_a_bound(earlier, method):
    solution = solve(SHOP, time_limit=0, method=method)
    assert solution.iterations == 0
    assert solution.lower_bound <= earlier.cost
    assert checked_cost(SHOP, solution.plan) == solution.cost


@pytest.mark.parametrize("method", ["auto", "classic"])
@pytest.mark.parametrize("calls", [0, 5, 60])
def test_a_run_without_limits_stops_when_told(earlier, method, calls):
    problem, answers = busy_shop(400, 4), iter([False] * calls + [True])  # Asking again after a yes would raise.
    solution = solve(problem, time_limit=np.inf, method=method, should_stop=lambda: next(answers))
    assert next(answers, None) is None
    assert solution.lower_bound < solution.cost == checked_cost(problem, solution.plan)


def test_a_target_gap_ends_the_run_and_counts_the_fixed_cost():
    assert 0 < solve(SHOP, target_gap=0.1, time_limit=np.inf).gap <= 0.1
    assert solve(replace(SHOP, fixed_cost=1e9), target_gap=0.1).iterations == 0


def test_progress_only_improves_and_ends_at_the_solution():
    seen = []
    solution = solve(SHOP, iterations=300, on_progress=seen.append)
    assert len(seen) > 3
    assert all(
        b.cost <= a.cost and b.lower_bound >= a.lower_bound and b.seconds >= a.seconds for a, b in pairwise(seen)
    )
    assert seen[-1] == solution.history[-1]
    assert (seen[-1].iteration, *seen[-1][2:]) == (solution.iterations, solution.cost, solution.lower_bound)


def test_a_long_history_is_thinned():
    run = Bounds(Budget(SolveSettings()))
    for cost in range(5000, 0, -1):
        run.note_cost(cost)
    assert len(run.history) <= HISTORY_POINTS
    assert (run.history[0].cost, run.history[-1].cost) == (5000, 1)


@pytest.mark.parametrize("method", ["auto", "classic"])
def test_repair_keeps_the_prices(earlier, method):
    prices = (PriceCurve(np.array([0, 7, 7, 300]), np.array([9.0, 1.0, 0.0])),)
    solution = solve(SHOP, mode="repair", method=method, prices=prices)
    assert solution.iterations == 0
    assert [part.tolist() for part in solution.prices[0]] == [part.tolist() for part in prices[0]]
    assert solve(SHOP, mode="repair", method=method, prices=earlier.prices).dual_bound == approx(earlier.dual_bound)


def test_partial_builds_on_the_given_prices_and_cold_ignores_them(earlier):
    partial, cold = (solve(SHOP, mode=mode, iterations=10, prices=earlier.prices) for mode in ("partial", "cold"))
    assert cold.dual_bound == solve(SHOP, iterations=10).dual_bound < partial.dual_bound
    assert partial.dual_bound >= earlier.dual_bound * (1 - 1e-4)


@pytest.mark.parametrize("method", ["auto", "classic"])
@pytest.mark.parametrize("mode", ["full", "partial", "repair", "cold"])
def test_solving_again_moves_nothing_unless_the_cost_falls(earlier, method, mode):
    again = solve(SHOP, mode=mode, method=method, iterations=2, prices=earlier.prices, previous=earlier.plan)
    assert again.cost < earlier.cost or np.array_equal(again.plan, earlier.plan)


def test_samples_of_the_jobs_lead_to_good_prices(monkeypatch):
    monkeypatch.setattr(DUAL, "newton_options", 500)
    seen = []
    solution = solve(busy_shop(2500, 50, squared=True), target_gap=0.02, time_limit=60, on_progress=seen.append)
    first = next(point for point in seen if point.lower_bound > seen[0].lower_bound)
    assert first.lower_bound > 0.9 * solution.cost


def run_python(code):
    return subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout.split()


def test_importing_the_solver_loads_neither_numba_nor_highs():
    assert not {"numba", "highspy"} & set(run_python("import sys, lagdb.solver; print(*sys.modules)"))


def test_no_solve_compiles_or_loads_a_kernel_after_the_warm_up():
    code = """
import gc, numba
from dataclasses import replace
from lagdb.solver import evaluate, solve, warm_up
from lagdb.solver.evaluation import alone
from tests.solver.changeover_shops import changeover_shop
from tests.solver.general.crews import staffed_plant
from tests.solver.general.oracles import random_plant, with_latest, with_unbroken
from tests.solver.shops import busy_shop, example, random_prices, random_shop, shift_shop

def loaded():
    kernels = [each for each in gc.get_objects() if type(each) is numba.core.registry.CPUDispatcher]
    return {(each.py_func.__name__, signature) for each in kernels for signature in each.signatures}

warm_up()
before = loaded()
for seed in range(8):
    jobs = 6 + 4 * seed
    plant = with_latest(random_plant(seed, jobs, has_room=seed % 3), seed)
    pinned = replace(with_unbroken(plant, seed), latest_weights=plant.weights)
    for problem in (random_shop(seed, jobs), changeover_shop(seed, jobs, endless=False), plant, pinned):
        problem.durations.flags.writeable = False
        method = "classic" if seed % 2 and not problem.is_plant else "auto"
        first = solve(problem, iterations=8, method=method)
        prices = random_prices(problem, seed) if not problem.features else first.prices
        solve(problem, mode="repair", prices=prices, previous=first.plan, iterations=2)
        evaluate(problem, first.plan), alone(problem)
solve(staffed_plant(0, 50), iterations=8)
solve(example(2))
solve(busy_shop(40, 3, seed=4, longest=50))
solve(busy_shop(12_000, 100), iterations=2)
solve(shift_shop(0, 60), time_limit=0.5)
print(len(before) > 0, *(name for name, _ in loaded() - before))
"""
    assert run_python(code) == ["True"]
