from dataclasses import replace
from functools import partial

import numpy as np
import pytest

from lagdb.solver import FOREVER, Pool, PriceCurve, Problem, solve
from lagdb.solver.parallel.decoder import decoded
from lagdb.solver.parallel.parameters import SEARCH
from lagdb.solver.parallel.search.search import Search
from lagdb.solver.run.bounds import Bounds
from lagdb.solver.run.budget import Budget, SolveSettings
from lagdb.solver.run.incumbent import Incumbent
from lagdb.solver.run.stability import Baseline
from tests.solver.search.shops import ALWAYS, cheapest_by_subset, check, first_plan, random_shop, same, slow_cost
from tests.solver.shops import busy_shop, laid_out, never, unavoidable


def searched(problem, rounds, seed=0, threads=1):
    """Search from the first plan, at prices that mean nothing."""
    shop, budget, random = (
        laid_out(problem),
        Budget(SolveSettings(np.inf, 1, seed=seed, threads=threads)),
        np.random.default_rng(0),
    )
    prices = tuple(PriceCurve(np.arange(0, 33, 4), np.sort(random.random(8))[::-1] * 5) for _ in problem.pools)
    bounds = Bounds(budget)
    incumbent = Incumbent(partial(decoded, shop), first_plan(problem), Baseline(shop, None), 0.0, bounds)
    with Search(shop, incumbent, bounds, budget) as search:
        for _ in range(rounds):
            search.improve(prices, threads, never)
    return incumbent.best


def test_the_plan_stays_feasible_and_its_cost_true():
    improved = 0
    for seed in range(60):
        problem = random_shop(seed, 1 + seed % 40)
        before, best = slow_cost(problem, first_plan(problem)), searched(problem, 5, seed)
        check(problem, best.plan)
        assert unavoidable(problem) + best.cost == pytest.approx(slow_cost(problem, best.plan))
        assert slow_cost(problem, best.plan) <= before + 1e-9
        improved += slow_cost(problem, best.plan) < before
    assert improved > 20


@pytest.mark.parametrize("endless", [True, False])
def test_tiny_shops_reach_the_optimum(endless):
    tried = 0
    for seed in range(25):
        problem = random_shop(seed, 4, endless=endless, most_machines=1)
        optimum = cheapest_by_subset(problem).get(frozenset(range(4)))
        if optimum is not None:
            assert slow_cost(problem, searched(problem, 10, seed).plan) == pytest.approx(optimum)
            tried += 1
    assert tried >= 5


@pytest.mark.parametrize("shared_jobs", [100, 1000], ids=["shared", "rivals"])
def test_a_seed_repeats_a_search_on_any_threads(monkeypatch, shared_jobs):
    monkeypatch.setattr(SEARCH, "shared_jobs", shared_jobs)
    problem = busy_shop(250, 9)
    one = searched(problem, 4, seed=1).plan
    assert same(one, searched(problem, 4, seed=1, threads=2).plan)
    assert same(one, searched(problem, 4, seed=1, threads=3).plan)
    assert not same(one, searched(problem, 4, seed=2).plan)


def test_a_job_released_decades_away_needs_no_long_table():
    problem = replace(busy_shop(60, 3), releases=np.where(np.arange(60) == 0, FOREVER // 2, 0))
    plan = searched(problem, 5).plan
    check(problem, plan)
    assert slow_cost(problem, plan) < slow_cost(problem, first_plan(problem))


@pytest.mark.parametrize("seed", range(3))
def test_a_hidden_plan_without_lateness_is_found_on_unequal_machines(seed):
    # Each machine is all but filled with jobs that are due just after they end. Elsewhere they take longer.
    random, machines, jobs = np.random.default_rng(seed), 8, 240
    home, fastest = np.arange(jobs) % machines, random.integers(4, 30, jobs)
    ends = np.cumsum(fastest.reshape(-1, machines), axis=0).ravel()
    durations = (fastest[:, None] + random.integers(0, 9, (jobs, machines))) * (random.random((jobs, machines)) < 0.3)
    durations[np.arange(jobs), home] = fastest
    releases, pools = np.maximum(ends - fastest - 40, 0), (Pool(ALWAYS, (ALWAYS,)),) * machines
    problem = Problem(durations, random.choice([1.0, 2, 5], jobs), ends + 15.0, releases, pools)
    assert slow_cost(problem, first_plan(problem)) > 200
    assert solve(problem, iterations=3000, time_limit=120).cost == 0
