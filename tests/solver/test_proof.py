"""Each way of proving a plan optimal, alone, against dynamic programming over sets (itself checked by brute force)."""

import numpy as np
import pytest
from pytest import approx

from lagdb.solver import UNPLANNED, solve
from lagdb.solver.parallel.exact.columns import kind_groups, list_columns
from lagdb.solver.parallel.exact.highs import Limits
from lagdb.solver.parallel.exact.paths import labels_for, network_of, shortest_paths
from lagdb.solver.parallel.exact.proof import Effort, OptimalityClaim, Prover
from lagdb.solver.parallel.exact.subsets import best_plan
from lagdb.solver.run.rounding import cost_unit, raised
from lagdb.solver.validation import checked_problem
from tests.solver.oracles import checked_cost
from tests.solver.shops import busy_shop, laid_out, never, new_dual, only_jobs, random_shop, shift_shop, unavoidable

LIMITS = Limits(np.inf, 10**9, lambda: False)
BUDGETS = {"paths": Effort(LIMITS, 0, 10**5), "highs": Effort(LIMITS, 10**4)}


def plannable_shop(seed):
    if seed % 3 == 0:
        return checked_problem(busy_shop(11, 1 + seed % 4, seed, longest=3 + seed % 17, squared=seed % 2))
    problem = checked_problem(random_shop(seed, jobs=10))
    return only_jobs(problem, np.flatnonzero(solve(problem, iterations=0).plan.machine != UNPLANNED))


def claim_for(problem, cost, iterations, last_finish=1000):
    dual = new_dual(problem, cost, iterations)
    while dual.can_ascend:
        dual.ascend()
    return OptimalityClaim(cost, dual.best, dual.function_on(dual.best.grid), last_finish, margin=0)


@pytest.mark.parametrize("way", BUDGETS)
@pytest.mark.parametrize("seed", range(24))
def test_a_true_claim_is_proven_and_a_false_one_refuted(seed, way):
    problem = plannable_shop(seed)
    shop, unit = laid_out(problem), cost_unit(problem.weights, problem.dues, problem.squared)
    optimum = best_plan(shop, 1e300, never)[1]
    for cost in (optimum, optimum + (unit or 1e-3 * optimum) * (1 + seed % 5)):
        if cost > 0:
            prover = Prover(shop, unit)
            prover._groups = kind_groups(shop)
            verdict = prover.attempt(claim_for(problem, cost, iterations=(30, 300)[seed % 2]), BUDGETS[way])
            assert raised(verdict.bound, unit) == approx(optimum, rel=2e-9, abs=1e-8 * cost)
            if cost > optimum * (1 + 1e-6):
                assert checked_cost(problem, verdict.plan) == approx(unavoidable(problem) + optimum)


def test_the_bucket_relaxation_never_passes_the_optimum_and_can_beat_the_prices():
    stronger = 0
    for seed in range(90):
        problem = shift_shop(seed, 11, squared=seed % 4 == 0) if seed % 2 == 0 else plannable_shop(seed)
        shop = laid_out(problem)
        optimum = best_plan(shop, 1e300, never)[1]
        if optimum > 0:
            # A short horizon leaves many starts beyond it, and a high claim leaves the bound uncapped.
            claim = claim_for(
                problem, optimum * (1.01, 3)[seed % 3 > 0], 200, last_finish=(15, 35, 1000)[seed // 3 % 3]
            )
            bound = Prover(shop, 0.0).relax_to_buckets(claim, Effort(LIMITS, 10**4)).bound
            assert bound <= optimum
            stronger += bound > 1.05 * claim.multipliers.value
    assert stronger >= 5


def every_path(network, group, path=()):
    """Each sequence that one machine may run, by trying every column after every path."""
    yield path
    columns = network.columns
    for column in np.flatnonzero(columns["group"] == group):
        sources = network.sources[network.first_arc[column] : network.first_arc[column + 1]]
        is_free = not path or columns[path[-1]]["end"] <= columns[column]["start"]
        if (network.is_anchored[column] and is_free) or (path and path[-1] in sources):
            yield from every_path(network, group, (*path, column))


@pytest.mark.parametrize("seed", range(8))
def test_shortest_paths_are_the_shortest_of_all(seed):
    problem = checked_problem(random_shop(seed, jobs=4))
    problem.dues[:] = np.minimum(problem.dues, 4)
    problem.weights[:] = [1, 2, 3, 4]
    groups, multipliers = kind_groups(laid_out(problem)), np.random.default_rng(seed).uniform(0, 30, 4)
    function = claim_for(problem, 1.0, 0).function
    function.evaluate(np.zeros(len(function.grid.edges)), never)
    columns = list_columns(function.shop, function.tariff, groups, np.full(3, 10**6), np.full(4, 12.0), 1000)
    network, missing = network_of(function.shop, groups, columns, 10**5), np.zeros(4)
    net = network.columns["cost"] - multipliers[network.columns["job"]]
    shortest = [min(net[list(path)].sum() for path in every_path(network, group)) for group in range(len(groups))]
    bound = shortest_paths(network, multipliers, labels_for(network), missing)
    assert bound == approx(multipliers.sum() + network.machines @ shortest)


def test_forty_jobs_on_few_machines_are_proven_beyond_their_prices():
    solution = solve(busy_shop(40, 3, seed=4, longest=50), time_limit=60)
    assert solution.is_optimal
    assert solution.dual_bound < solution.cost - 10
