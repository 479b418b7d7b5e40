"""Shops with known answers: small, empty, and stretched over decades."""

from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

from lagdb.solver import FOREVER, UNPLANNED, Pool, PriceCurve, Problem, solve
from lagdb.solver.parallel.parameters import EXACT
from tests.solver.oracles import checked_cost
from tests.solver.shops import ALWAYS, busy_shop, shop

NOTHING = np.zeros((0, 2), int)
DECADES = 60_000_000


def proven_cost(problem, **settings):
    solution = solve(problem, **settings)
    assert solution.is_optimal
    assert checked_cost(problem, solution.plan) == approx(solution.cost)
    return solution.cost


@pytest.mark.parametrize("most_jobs", [0, 16], ids=["highs", "subsets"])
def test_a_job_cannot_hop_between_machines(monkeypatch, most_jobs):
    # One machine is free throughout, but the first stops at 2 and the second starts then.
    monkeypatch.setattr(EXACT, "subset_jobs", most_jobs)
    assert proven_cost(shop([4], 1, 4, [[[0, 2], [100, FOREVER]], [[2, FOREVER]]])) == 2


def test_highs_tells_machines_apart_when_a_head_count_misleads(monkeypatch):
    # Counting heads, all three are on time. But the first job needs the second machine until 3, and the last from 2.
    monkeypatch.setattr(EXACT, "subset_jobs", 0)
    machines = [[[0, 4], [50, FOREVER]], [[0, FOREVER]]]
    assert proven_cost(shop([5, 2, 4], 1, [5, 2, 7], machines, releases=[0, 0, 3])) == 2


def test_unequal_calendars():
    # The day shift would finish either job 28 hours on, so both queue for the machine that never closes.
    days = np.array([[24 * day, 24 * day + 8] for day in range(30)])
    pools = (Pool(days, (ALWAYS,)), Pool(ALWAYS, (ALWAYS,)))
    assert proven_cost(Problem(np.full((2, 2), 12), np.array([2.0, 1]), np.array([12.0, 20]), np.zeros(2), pools)) == 4


def test_an_overdue_job_waits_for_a_weightier_one():
    assert proven_cost(Problem.identical([2, 2], [1, 3], [-24, 2], 1)) == 28


def test_one_iteration_gives_a_feasible_plan():
    assert solve(Problem.identical([2] * 4, 1, 2, 3), iterations=1).cost == 2


@pytest.mark.parametrize("mode", ["full", "partial", "repair"])
def test_prices_from_other_jobs_do_no_harm(mode):
    prices = (PriceCurve(np.array([0, 2, 9000]), np.array([1e9, 50.0])),)
    assert proven_cost(Problem.identical([3] * 3, [1, 2, 3], 3, 2), prices=prices, mode=mode) == 3


@pytest.mark.parametrize("method", ["auto", "classic"])
@pytest.mark.parametrize(
    "problem",
    [
        Problem.identical([], [], [], 2),
        Problem.identical([2, 3], 0, -5, 1),
        Problem.identical([2, 3], 1, np.inf, 1),
        Problem(np.zeros((2, 0)), np.ones(2), np.zeros(2), np.zeros(2), ()),
        shop([2, 3], 1, 0, [NOTHING]),
        shop([2, 3], 1, 0, []),
        shop([2, 3], 1, 0, [ALWAYS], open=NOTHING),
        shop([2, 3], 1, 0, [[0, 1]]),
    ],
    ids=["no jobs", "no weight", "no dues", "no pools", "no windows", "no machines", "never open", "nothing fits"],
)
def test_only_the_fixed_cost_is_left(problem, method):
    solution = solve(replace(problem, fixed_cost=2.5), method=method)
    assert (solution.cost, solution.lower_bound, solution.dual_bound, solution.gap) == (2.5, 2.5, 2.5, 0)
    assert [len(curve.values) for curve in solution.prices] == [0] * len(problem.pools)


@pytest.mark.parametrize("method", ["auto", "classic"])
def test_a_job_with_nowhere_to_run_is_left_out(method):
    pools = (Pool(ALWAYS, (NOTHING,)), Pool(NOTHING, (NOTHING,)), Pool(ALWAYS, ()), Pool(ALWAYS, (ALWAYS,)))
    problem = Problem(np.array([[2, 2, 2, 0], [2, 2, 2, 3]]), np.ones(2), np.zeros(2), np.zeros(2), pools)
    solution = solve(problem, method=method)
    assert solution.plan.machine.tolist() == [UNPLANNED, 2]
    assert solution.cost == solution.lower_bound == 3


def test_ten_jobs_in_minutes_with_a_far_release_are_proven():
    problem = busy_shop(10, 3, longest=2000)
    problem.releases[0] = DECADES
    assert proven_cost(problem) > DECADES


def far_release(problem):
    problem.releases[0] = problem.dues[0] = DECADES
    return problem


def far_dues(problem):
    problem.dues[:10], problem.dues[10:20] = DECADES, np.inf
    return problem


def enormous_job(problem):
    problem.durations[0], problem.dues[0] = DECADES, 2 * DECADES
    return problem


def long_downtime(problem):
    return replace(problem, pools=(Pool(ALWAYS, (np.array([[0, 250], [DECADES, FOREVER]]),) * 10),))


def retired_pool(problem):
    pools = (*problem.pools, Pool(ALWAYS, (np.array([[0, 60]]),)))
    return replace(problem, durations=np.tile(problem.durations, 2), pools=pools)


@pytest.mark.parametrize("change", [far_release, far_dues, enormous_job, long_downtime, retired_pool])
def test_decades_spoil_neither_the_bound_nor_the_size_of_the_prices(change):
    problem = change(busy_shop(300, 10, squared=True))
    solution = solve(problem, target_gap=0.03, time_limit=60)
    assert checked_cost(problem, solution.plan) == approx(solution.cost)
    assert solution.gap <= 0.03
    assert max(len(curve.values) for curve in solution.prices) < 2000


def test_long_horizons_are_priced_in_blocks():
    solution = solve(busy_shop(400, 10, longest=5000, squared=True), target_gap=0.02, time_limit=60)
    (curve,) = solution.prices
    assert solution.gap <= 0.02
    assert len(curve.values) < 4000 < curve.edges[-1] / 10


def test_a_slight_overload_far_ahead_is_priced():
    # Nearly every job can be on time. The prices are level for most of the horizon, and the bound rests on that level.
    random = np.random.default_rng(0)
    durations = random.integers(1, 41, 200)
    dues = np.floor(random.uniform(0.3, 0.93, 200) * durations.sum() / 4)
    solution = solve(Problem.identical(durations, random.integers(1, 11, 200), dues, 4), iterations=1000)
    assert solution.dual_bound > 0.8 * solution.cost


def test_idle_time_costs_exactly_nothing():
    # Two rushes of 30 slots of work on two machines, 200 slots apart.
    problem = Problem.identical([3] * 20, range(1, 21), np.repeat([5, 205], 10), 2, np.repeat([0, 200], 10))
    (curve,) = solve(problem).prices
    prices = np.repeat(curve.values, np.diff(curve.edges))
    assert prices[:3].sum() > 0 < prices[200:203].sum()
    assert not prices[15:200].any()
    assert len(prices) <= 215


def test_closed_time_costs_no_more_than_keeps_jobs_out():
    # The job would save 1 for each slot that it could start earlier, whatever earlier prices said.
    problem = shop([4], 1, 4, [[10, FOREVER]])
    solution = solve(problem, prices=(PriceCurve(np.array([0, 10]), np.array([1e6])),))
    (curve,) = solution.prices
    assert solution.dual_bound == approx(10)
    assert curve.edges[-1] == 10
    assert curve.values.max() <= 3
