"""Each kernel beside a plain, slow twin."""

import numpy as np
import pytest
from pytest import approx

from lagdb.solver import PriceCurve
from lagdb.solver.core.capacity import resource_capacities
from lagdb.solver.core.jit import kernel
from lagdb.solver.core.timing import positions_at, timing_at
from lagdb.solver.dual.blocks import curves_of, make_grid, prices_on
from lagdb.solver.dual.function import DualFunction
from lagdb.solver.dual.newton import SmoothedDual
from lagdb.solver.dual.parameters import NOMINAL
from lagdb.solver.dual.preconditioner import share_between_coupled, smooth
from lagdb.solver.dual.subproblem import batches_of
from lagdb.solver.parallel.exact.columns import list_columns, pool_groups
from lagdb.solver.parallel.exact.subsets import best_plan
from tests.solver import oracles
from tests.solver.shops import example, laid_out, never, only_jobs, random_prices, random_shop, shop, unavoidable


@kernel
def call_smooth(first_edge, values, width, smoothed):
    smooth(first_edge, values, width, smoothed)


@kernel
def call_share(coupling, values, scratch):
    share_between_coupled(coupling, values, scratch)


def placeable(problem):
    """The jobs that fit some calendar, as a problem of their own."""
    jobs = np.arange(len(problem.weights))
    return only_jobs(problem, jobs[np.isfinite(oracles.job_values(problem, random_prices(problem, 0), jobs))])


def function_for(problem, curves, threads=1):
    shop = laid_out(problem)
    grid = make_grid(resource_capacities(shop), [curve.edges for curve in curves])
    return DualFunction(shop, batches_of(shop), grid, threads), prices_on(grid, curves)


@pytest.mark.parametrize("seed", range(10))
def test_finishes_positions_and_costs_follow_the_calendar(seed):
    problem = random_shop(seed, jobs=9)
    shop, clock = laid_out(problem), np.arange(150)
    for number, pool in enumerate(problem.pools):
        slots = oracles.slots_of(pool)
        assert positions_at(shop, number, clock).tolist() == np.searchsorted(slots, clock).tolist()
        for job in np.flatnonzero(shop.options["duration"][:, number]):
            ends = np.arange(shop.options[job, number]["release"] + problem.durations[job, number], len(slots) + 1)
            timing = timing_at(shop, np.full(len(ends), job), number, ends)
            assert timing.finishes.tolist() == (slots[ends - 1] + 1).tolist()
            expected = oracles.job_cost(problem, job, timing.finishes)
            assert timing.costs + shop.jobs["unavoidable"][job] == approx(expected, rel=1e-12, abs=0)
            assert (timing.costs > 0).tolist() == (ends > shop.options[job, number]["deadline"]).tolist()


def test_newtons_method_reaches_the_best_dual_value():
    problem = example(3, squared=True)
    function, prices = function_for(problem, (PriceCurve(np.arange(31), np.ones(30)),))
    dual = SmoothedDual(function.shop, function.grid)
    for smoothing in 3.0 ** -np.arange(8):
        prices = dual.maximise(prices, smoothing, never)
    assert function.evaluate(prices, never) + unavoidable(problem) == approx(1602, abs=0.1)


@pytest.mark.parametrize("seed", range(60))
def test_the_tree_finds_what_trying_every_start_finds(seed):
    problem = placeable(random_shop(seed, jobs=30, scale=1 + seed % 5))
    dual, prices = function_for(problem, random_prices(problem, seed))
    jobs, grid = np.arange(len(problem.weights)), dual.grid
    for factor in (1.0, 30.0, 0.2):  # Later rounds start from hints that earlier prices left.
        value, curves = dual.evaluate(factor * prices, never), curves_of(grid, factor * prices)
        noise = 1e-12 * factor * np.sum(prices * grid.sizes)
        assert dual.choices["value"] + dual.shop.jobs["unavoidable"] == approx(
            oracles.job_values(problem, curves, jobs), 1e-12, noise
        )
        assert value + unavoidable(problem) == approx(oracles.dual_value(problem, curves, jobs), 1e-9, 30 * noise)


@pytest.mark.parametrize("starts", range(1, 6))
def test_no_start_is_missed_between_the_last_two_corners(starts):
    # One block covers the calendar, so the first and last starts are the only corners. Each release is a best start.
    calendar, releases = [[0, starts + 4]], list(range(starts))
    curves = (PriceCurve(np.array(calendar[0]), np.ones(1)),)
    dual, prices = function_for(shop([5] * starts, 1, 0, [calendar], releases, open=calendar), curves)
    dual.evaluate(prices, never)
    assert dual.choices["start"].tolist() == releases


@pytest.mark.parametrize("seed", range(10))
def test_the_subgradient_is_the_chosen_work_less_the_windows(seed):
    problem = placeable(random_shop(seed, jobs=20))
    dual, prices = function_for(problem, random_prices(problem, seed))
    dual.evaluate(prices, never)
    grid, choices = dual.grid, dual.choices
    for number, pool in enumerate(problem.pools):
        excess = np.zeros(pool.opened[-1])
        for choice in choices[choices["pool"] == number]:
            excess[choice["start"] : choice["end"]] += 1
        for first, last in np.concatenate(pool.machines):
            excess[first:last] -= 1
        for k in range(grid.first_edge[number], grid.first_edge[number + 1]):
            assert dual.subgradient[k] == excess[grid.edges[k] : grid.edges[k] + int(grid.sizes[k])].sum()


def test_pieces_and_threads_change_nothing(monkeypatch):
    problem = placeable(random_shop(3, jobs=200))
    curves = random_prices(problem, 1)
    whole, prices = function_for(problem, curves)
    monkeypatch.setattr(NOMINAL, "between_checks", 1e-5)
    monkeypatch.setattr(NOMINAL, "worth_sharing", 1e-5)
    one, three = (function_for(problem, curves, threads)[0] for threads in (1, 3))
    assert max(map(len, one._rounds)) > 3
    assert one.evaluate(prices, never) == three.evaluate(prices, never) == approx(whole.evaluate(prices, never))
    assert np.array_equal(one.choices, three.choices)
    assert three.evaluate(prices, lambda: True) is None


def test_smoothing_is_two_exponential_filters_within_each_pool():
    values, blurred = np.random.default_rng(0).normal(size=12), np.zeros(12)
    call_smooth(np.array([0, 5, 12]), values, 3.0, blurred)
    for first, last in ((0, 5), (5, 12)):
        lags = np.subtract.outer(np.arange(last - first), np.arange(last - first))
        forward = np.tril(0.25 * 0.75**lags)
        assert blurred[first:last] == approx(forward.T @ forward @ values[first:last])


def test_coupled_blocks_share_values_as_least_squares_would():
    values, ties = np.random.default_rng(0).normal(size=6), np.array([0.5, 100, 0, 3, 1e4, 0])
    steps = np.diff(np.eye(6), axis=0)
    expected = np.linalg.solve(np.eye(6) + steps.T @ np.diag(ties[:-1]) @ steps, values)
    call_share(ties, values, np.zeros(6))
    assert values == approx(expected)


@pytest.mark.parametrize("seed", range(15))
def test_columns_are_the_starts_within_the_room(seed):
    problem = placeable(random_shop(seed, jobs=12))
    curves = random_prices(problem, seed)
    dual, prices = function_for(problem, curves)
    dual.evaluate(prices, never)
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
    groups, ceilings = pool_groups(dual.shop), values + room - dual.shop.jobs["unavoidable"]
    columns = list_columns(dual.shop, dual.tariff, groups, np.full(3, 10**6), ceilings, 10_000)
    assert {(job, groups[group].pool, start) for job, group, start, *_ in columns.tolist()} == expected


@pytest.mark.parametrize("seed", range(300, 320))
def test_subsets_find_the_optimum(seed):
    problem = random_shop(seed, jobs=5)
    optimum, found = oracles.brute_force(problem, range(5)), best_plan(laid_out(problem), 1e300, never)
    if found is None:
        assert optimum == np.inf
    else:
        assert oracles.checked_cost(problem, found[0]) == approx(optimum) == unavoidable(problem) + found[1]
