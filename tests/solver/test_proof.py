"""Each way of proving a plan optimal, alone, against dynamic programming over sets (itself checked by brute force)."""

import numpy as np
import pytest
from pytest import approx

from lagdb.solver import UNPLANNED, solve
from lagdb.solver.checks import checked_problem
from lagdb.solver.exact.columns import kind_groups, list_columns
from lagdb.solver.exact.mip import Limits
from lagdb.solver.exact.paths import labels_for, network_of, shortest_paths
from lagdb.solver.exact.proof import Budget, Claim, Prover
from lagdb.solver.exact.subsets import best_plan
from lagdb.solver.plans import only_jobs, plan_cost
from lagdb.solver.prices.dual import Dual
from lagdb.solver.prices.layout import lay_out
from lagdb.solver.rounding import cost_unit, raised
from lagdb.solver.run import Run, Settings
from lagdb.solver.search import first_plan
from tests.solver.oracles import checked_cost
from tests.solver.shops import busy_shop, random_shop

LIMITS = Limits(np.inf, 10**9, lambda: False)
BUDGETS = {"paths": Budget(LIMITS, 0, 10**5), "highs": Budget(LIMITS, 10**4)}


def plannable_shop(seed):
    if seed % 3 == 0:
        return checked_problem(busy_shop(11, 1 + seed % 4, seed, longest=3 + seed % 17, squared=seed % 2))
    problem = checked_problem(random_shop(seed, jobs=10))
    return only_jobs(problem, np.flatnonzero(solve(problem, iterations=0).plan.machine != UNPLANNED))


def claim_for(problem, cost, iterations):
    run = Run(Settings(np.inf, iterations, 0.0, "auto", "full", 0, 1))
    run.note_cost(cost)
    plan = first_plan(problem)
    dual = Dual(problem, plan, run)
    while run.iterations_left and not dual.is_converged:
        dual.climb(iterations)
    return Claim(cost, dual.best, dual.evaluator_of_best(), last_finish=1000, margin=0)


@pytest.mark.parametrize("way", BUDGETS)
@pytest.mark.parametrize("seed", range(24))
def test_a_true_claim_is_proven_and_a_false_one_refuted(seed, way):
    problem = plannable_shop(seed)
    optimum, unit = best_plan(problem, lay_out(problem), 1e300, LIMITS.must_stop)[1], cost_unit(problem)
    for cost in (optimum, optimum + (unit or 1e-3 * optimum) * (1 + seed % 5)):
        if cost > 0:
            prover = Prover(problem, unit)
            prover._groups = kind_groups(problem)
            verdict = prover.attempt(claim_for(problem, cost, iterations=(30, 300)[seed % 2]), BUDGETS[way])
            assert raised(verdict.bound, unit) == approx(optimum, rel=2e-9, abs=1e-8 * cost)
            if cost > optimum * (1 + 1e-6):
                assert checked_cost(problem, verdict.plan) - problem.fixed_cost == approx(
                    plan_cost(problem, verdict.plan)
                )
                assert plan_cost(problem, verdict.plan) == approx(optimum)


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
    groups, rewards = kind_groups(problem), np.random.default_rng(seed).uniform(0, 30, 4)
    relaxation = claim_for(problem, 1.0, 0).evaluator.relaxation
    columns = list_columns(relaxation, groups, np.full(3, 10**6), np.full(4, 12.0), 1000)
    network, missing = network_of(problem, groups, columns, 10**5), np.zeros(4)
    net = network.columns["cost"] - rewards[network.columns["job"]]
    shortest = [min(net[list(path)].sum() for path in every_path(network, group)) for group in range(len(groups))]
    bound = shortest_paths(network, rewards, labels_for(network), missing)
    assert bound == approx(rewards.sum() + network.machines @ shortest)


def test_forty_jobs_on_few_machines_are_proven_beyond_their_prices():
    solution = solve(busy_shop(40, 3, seed=4, longest=50), time_limit=60)
    assert solution.is_optimal
    assert solution.dual_bound < solution.cost - 10
