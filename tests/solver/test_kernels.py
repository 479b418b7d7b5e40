"""Each kernel beside a plain, slow twin."""

import numpy as np
import pytest
from pytest import approx

from lagdb.solver import PriceCurve
from lagdb.solver.exact.columns import Group, list_columns
from lagdb.solver.exact.subsets import best_plan
from lagdb.solver.plans import only_jobs
from lagdb.solver.prices import evaluator
from lagdb.solver.prices.direction import blur, share_between_ties
from lagdb.solver.prices.evaluator import Evaluator
from lagdb.solver.prices.grid import capacity_of, curves_of, make_grid, prices_on
from lagdb.solver.prices.layout import lay_out
from tests.solver import oracles
from tests.solver.shops import random_prices, random_shop, shop


def never():
    return False


def placeable(problem):
    """The jobs that fit some calendar, as a problem of their own."""
    jobs = np.arange(len(problem.weights))
    return only_jobs(problem, jobs[np.isfinite(oracles.job_values(problem, random_prices(problem, 0), jobs))])


def evaluator_for(problem, curves, threads=1):
    capacities = [capacity_of(pool.machines) for pool in problem.pools]
    grid = make_grid(problem.pools, capacities, [curve.edges for curve in curves])
    return Evaluator(lay_out(problem), grid, threads), prices_on(grid, curves)


@pytest.mark.parametrize("seed", range(60))
def test_the_tree_finds_what_trying_every_start_finds(seed):
    problem = placeable(random_shop(seed, jobs=30, scale=1 + seed % 5))
    dual, prices = evaluator_for(problem, random_prices(problem, seed))
    jobs, grid = np.arange(len(problem.weights)), dual.relaxation.grid
    for factor in (1.0, 30.0, 0.2):  # Later rounds start from hints that earlier prices left.
        value, curves = dual.value_of(factor * prices, never), curves_of(grid, factor * prices)
        noise = 1e-12 * factor * np.sum(prices * grid.sizes)
        assert dual.relaxation.choices["value"] == approx(oracles.job_values(problem, curves, jobs), 1e-12, noise)
        assert value + problem.fixed_cost == approx(oracles.dual_value(problem, curves, jobs), 1e-9, 30 * noise)


@pytest.mark.parametrize("starts", range(1, 6))
def test_no_start_is_missed_between_the_last_two_corners(starts):
    # One block covers the calendar, so the first and last starts are the only corners. Each release is a best start.
    calendar, releases = [[0, starts + 4]], list(range(starts))
    curves = (PriceCurve(np.array(calendar[0]), np.ones(1)),)
    dual, prices = evaluator_for(shop([5] * starts, 1, 0, [calendar], releases, open=calendar), curves)
    dual.value_of(prices, never)
    assert dual.relaxation.choices["start"].tolist() == releases


@pytest.mark.parametrize("seed", range(10))
def test_the_excess_is_the_chosen_work_less_the_windows(seed):
    problem = placeable(random_shop(seed, jobs=20))
    dual, prices = evaluator_for(problem, random_prices(problem, seed))
    dual.value_of(prices, never)
    grid, choices = dual.relaxation.grid, dual.relaxation.choices
    for number, pool in enumerate(problem.pools):
        excess = np.zeros(pool.opened[-1])
        for choice in choices[choices["pool"] == number]:
            excess[choice["start"] : choice["end"]] += 1
        for first, last in np.concatenate(pool.machines):
            excess[first:last] -= 1
        for k in range(grid.first_edge[number], grid.first_edge[number + 1]):
            assert dual.relaxation.excess[k] == excess[grid.edges[k] : grid.edges[k] + int(grid.sizes[k])].sum()


def test_pieces_and_threads_change_nothing(monkeypatch):
    problem = placeable(random_shop(3, jobs=200))
    curves = random_prices(problem, 1)
    whole, prices = evaluator_for(problem, curves)
    monkeypatch.setattr(evaluator, "PIECE_SECONDS", 1e-5)
    monkeypatch.setattr(evaluator, "SHARED_SECONDS", 1e-5)
    one, three = (evaluator_for(problem, curves, threads)[0] for threads in (1, 3))
    assert not one.is_quick
    assert one.value_of(prices, never) == three.value_of(prices, never) == approx(whole.value_of(prices, never))
    assert np.array_equal(one.relaxation.choices, three.relaxation.choices)
    assert three.value_of(prices, lambda: True) is None


def test_blur_is_two_exponential_filters_within_each_pool():
    values, blurred = np.random.default_rng(0).normal(size=12), np.zeros(12)
    blur(np.array([0, 5, 12]), values, 3.0, blurred)
    for first, last in ((0, 5), (5, 12)):
        lags = np.subtract.outer(np.arange(last - first), np.arange(last - first))
        forward = np.tril(0.25 * 0.75**lags)
        assert blurred[first:last] == approx(forward.T @ forward @ values[first:last])


def test_ties_share_values_as_least_squares_would():
    values, ties = np.random.default_rng(0).normal(size=6), np.array([0.5, 100, 0, 3, 1e4, 0])
    steps = np.diff(np.eye(6), axis=0)
    expected = np.linalg.solve(np.eye(6) + steps.T @ np.diag(ties[:-1]) @ steps, values)
    share_between_ties(ties, values, np.zeros(6))
    assert values == approx(expected)


@pytest.mark.parametrize("seed", range(15))
def test_columns_are_the_starts_within_the_room(seed):
    problem = placeable(random_shop(seed, jobs=12))
    curves = random_prices(problem, seed)
    dual, prices = evaluator_for(problem, curves)
    dual.value_of(prices, never)
    room, expected = 2.345 * problem.weights.mean(), set()
    values = oracles.job_values(problem, curves, range(len(problem.weights)))
    for number, windows in oracles.machines_of(problem):
        pool = problem.pools[number]
        slots, charges = oracles.slots_of(pool), oracles.prices_by_position(pool, curves[number])
        for job, duration in enumerate(problem.durations[:, number]):
            for start in (start for first, last in windows for start in range(first, last - duration + 1) if duration):
                cost = oracles.job_cost(problem, job, slots[start + duration - 1] + 1)
                if (
                    slots[start] >= problem.releases[job]
                    and cost + charges[start:][:duration].sum() <= values[job] + room
                ):
                    expected.add((job, number, start))
    groups = [Group(n, [], pool.machines) for n, pool in enumerate(problem.pools) if any(map(len, pool.machines))]
    columns = list_columns(dual.relaxation, groups, np.full(3, 10**6), values + room, 10_000)
    assert {(job, groups[group].pool, start) for job, group, start, *_ in columns.tolist()} == expected


@pytest.mark.parametrize("seed", range(300, 320))
def test_subsets_find_the_optimum(seed):
    problem = random_shop(seed, jobs=5)
    optimum, found = oracles.brute_force(problem, range(5)), best_plan(problem, lay_out(problem), 1e300, never)
    if found is None:
        assert optimum == np.inf
    else:
        assert oracles.checked_cost(problem, found[0]) == approx(optimum) == problem.fixed_cost + found[1]
