"""The paper's examples. The optima come from HiGHS on the full time-indexed model."""

from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

from lagdb.solver import FOREVER, UNPLANNED, Plan, Pool, Problem, solve, warm_up
from lagdb.solver.parallel.classic import subgradient
from tests.solver.oracles import checked_cost
from tests.solver.shops import busy_shop, example

JOB_55 = 54


@pytest.fixture(scope="module")
def nominal():
    return solve(example(3, squared=True))


@pytest.fixture
def lists(monkeypatch):
    """Collect the chosen starts and the plan of every call of the list heuristic."""
    warm_up()
    calls, list_plan = [], subgradient.list_plan

    def recording(shop, chosen, must_stop):
        calls.append((chosen["start"].copy(), list_plan(shop, chosen, must_stop)))
        return calls[-1][1]

    monkeypatch.setattr(subgradient, "list_plan", recording)
    return calls


def appendix_a(problem, chosen):
    """Give each job's start, slot by slot as in the appendix, with ties broken as `classic` documents."""
    durations, weights, dues = problem.durations[:, 0], problem.weights, problem.dues
    free = np.full(durations.sum() + 1, len(problem.pools[0].machines))
    starts, waiting, now = np.zeros_like(chosen), set(range(len(chosen))), 0

    def place_in_list(job):
        begin = max(chosen[job], now)
        before, after = np.maximum(begin + durations[job] - dues[job] + np.arange(2), 0) ** (1 + problem.squared)
        loss = weights[job] * (after - before)
        return begin, -loss, -weights[job] / durations[job] * (loss > 0), chosen[job], dues[job], -weights[job], job

    while waiting:
        while not free[now]:
            now += 1
        job = min(waiting, key=place_in_list)
        starts[job] = now
        free[now : now + durations[job]] -= 1
        waiting.remove(job)
    return starts


def with_jobs(problem, *jobs):
    durations, weights, dues = np.transpose(jobs)
    return Problem(
        np.append(problem.durations, durations)[:, None],
        np.append(problem.weights, weights),
        np.append(problem.dues, dues),
        np.append(problem.releases, [0] * len(jobs)),
        problem.pools,
        problem.squared,
    )


def with_first_slot(problem, old, new):
    (pool,) = problem.pools
    machines = list(pool.machines)
    machines[[windows[0, 0] for windows in machines].index(old)] = np.array([[new, FOREVER]])
    return replace(problem, pools=(Pool(pool.open, tuple(machines)),))


def daily_prices(solution):
    (curve,) = solution.prices
    return np.append(np.repeat(curve.values, np.diff(curve.edges)), np.zeros(100))


@pytest.mark.parametrize(
    ("number", "squared", "optimum", "best_dual"),
    [(1, False, 32, 32), (2, False, 38, 37.75), (3, True, 1602, 1602), (3, False, 425, 425)],
)
def test_examples_are_proven_with_converged_prices(number, squared, optimum, best_dual):
    problem = example(number, squared)
    solution = solve(problem)
    assert checked_cost(problem, solution.plan) == solution.cost == solution.lower_bound == optimum
    assert solution.dual_bound == approx(best_dual, rel=2e-3 if number == 2 else 1e-4)


@pytest.mark.parametrize(("number", "cost", "dual"), [(1, 32, 31.82), (2, 38, 37.66)])
def test_the_list_heuristic_gets_the_papers_costs(lists, number, cost, dual):
    problem = example(number)
    solution = solve(problem, method="classic", time_limit=120)
    assert min(checked_cost(problem, plan) for _, plan in lists) == solution.cost == cost
    assert dual <= solution.dual_bound <= cost


@pytest.mark.parametrize(("squared", "optimum"), [(True, 1602), (False, 425)])
def test_the_list_heuristic_is_within_one_percent_on_example_3(lists, squared, optimum):
    problem = example(3, squared)
    solution = solve(problem, method="classic", time_limit=120)
    cheapest = min(checked_cost(problem, plan) for _, plan in lists)
    assert solution.dual_bound <= optimum <= cheapest <= 1.01 * solution.dual_bound


@pytest.mark.parametrize("seed", range(6))
def test_the_list_heuristic_follows_appendix_a(lists, seed):
    problem = busy_shop(24, 3, seed, longest=6, squared=seed % 2 == 1)
    problem.weights[:] *= 0.1  # Sums of tenths are inexact, and equal costs must still tie.
    solve(problem, method="classic", iterations=15, time_limit=120)
    assert len(lists) > 1
    whole = replace(problem, weights=np.round(10 * problem.weights))
    for chosen, plan in lists:
        assert plan.start.tolist() == appendix_a(whole, chosen).tolist()


@pytest.mark.parametrize(("old", "new", "optimum"), [(0, 1, 1617), (1, 0, 1588)])
def test_example_4_a_machine_comes_a_day_later_or_earlier(nominal, old, new, optimum):
    assert nominal.cost + (new - old) * daily_prices(nominal)[0] == approx(optimum, rel=2e-3)
    assert solve(with_first_slot(example(3, True), old, new), prices=nominal.prices).cost == optimum


@pytest.mark.parametrize(("duration", "weight", "due", "optimum"), [(3, 9, 1, 1554), (5, 9, 1, 1665), (4, 6, 2, 1545)])
def test_examples_5_and_6_a_job_changes(nominal, duration, weight, due, optimum):
    problem, prices, start = example(3, True), daily_prices(nominal), nominal.plan.start[JOB_55]
    before = 9 * (start + 4 - 1) ** 2 + prices[start : start + 4].sum()
    after = weight * (start + duration - due) ** 2 + prices[start : start + duration].sum()
    assert nominal.cost + after - before == approx(optimum, rel=2e-3)
    problem.durations[JOB_55], problem.weights[JOB_55], problem.dues[JOB_55] = duration, weight, due
    assert solve(problem, prices=nominal.prices, previous=nominal.plan).cost == optimum


def test_example_7_a_new_job_enters_at_the_old_prices(nominal):
    prices = daily_prices(nominal)
    cheapest = min(9 * max(start + 7 - 9, 0) ** 2 + prices[start : start + 7].sum() for start in range(50))
    assert nominal.cost + cheapest == approx(1612, rel=2e-3)
    previous = Plan(np.append(nominal.plan.machine, UNPLANNED), np.append(nominal.plan.start, 0))
    repaired = solve(with_jobs(example(3, True), (7, 9, 9)), mode="repair", prices=nominal.prices, previous=previous)
    assert repaired.dual_bound == approx(nominal.dual_bound + cheapest)
    assert repaired.cost == approx(1612, rel=4e-3)


def test_example_8_forty_iterations_take_in_two_new_jobs(nominal):
    solution = solve(with_jobs(example(3, True), (7, 9, 9), (12, 1, 14)), mode="partial", prices=nominal.prices)
    assert solution.iterations <= 40
    assert solution.cost == approx(1616, rel=2e-3)
    assert solution.gap <= 2e-3
