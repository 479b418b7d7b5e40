"""A run never claims more than it has proven."""

from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

from lagdb.solver import UNPLANNED, Problem, solve
from lagdb.solver.dual import function
from lagdb.solver.parallel.exact import finish
from tests.solver.oracles import checked_cost, dual_value, job_cost, pooled_optimum
from tests.solver.shops import busy_shop, shop


@pytest.mark.parametrize("due", [-1_113_000, -67_000_000], ids=["hours", "minutes"])
@pytest.mark.parametrize("seed", range(2))
def test_a_due_time_in_1900_spoils_neither_the_plan_nor_the_proof(seed, due):
    others = busy_shop(60, 3, seed, longest=6, squared=True)
    lists = (np.append(others.durations, 4), np.append(others.weights, 10), np.append(others.dues, due))
    problem = Problem.identical(*lists, machines=3, squared=True)
    solution = solve(problem, time_limit=60)
    # A job that is only 10,000 slots overdue goes first just as surely.
    nearer = replace(problem, dues=np.append(others.dues, -10_000))
    assert solution.plan.start[-1] == 0
    assert checked_cost(nearer, solution.plan) == approx(pooled_optimum(nearer), abs=0.4)
    assert solution.is_optimal


def test_a_huge_unavoidable_cost_does_not_hide_a_gap():
    problem = busy_shop(60, 3, squared=True)
    problem.dues[0] = -1e12
    solution = solve(problem, time_limit=0)
    assert solution.cost == approx(job_cost(problem, 0, 0))
    assert solution.lower_bound < solution.cost
    assert not solution.is_optimal


def test_a_choice_of_jobs_to_leave_out_is_not_called_optimal():
    crowded = solve(shop([4, 4], 1, [2, 9], [[0, 5]]))
    assert (np.count_nonzero(crowded.plan.machine == UNPLANNED), crowded.gap, crowded.is_optimal) == (1, 0, False)
    # A job that could not fit even alone leaves nothing to choose.
    assert solve(shop([4, 6], 1, [2, 9], [[0, 5]])).is_optimal


def test_a_false_bound_from_the_exact_finish_is_withdrawn(monkeypatch):
    problem, best_plan = busy_shop(10, 2, seed=7), finish.best_plan
    truth = solve(problem)
    assert truth.dual_bound < truth.cost - 2
    monkeypatch.setattr(finish, "best_plan", lambda *arguments: (best_plan(*arguments)[0], truth.cost * 1.01))
    solution = solve(problem, iterations=100)
    assert (solution.cost, solution.caveats, solution.is_optimal) == (truth.cost, ("bound_withdrawn",), False)
    assert solution.lower_bound < solution.dual_bound + 1.01
    assert all(point.lower_bound <= point.cost for point in solution.history)


def test_false_prices_are_withdrawn_too(monkeypatch):
    problem, evaluate = busy_shop(40, 3), function.DualFunction.evaluate
    problem = replace(problem, pools=shop([1], 1, 0, [[0, 300]] * 3, open=[[0, 300]]).pools)

    def inflated(*arguments):
        value = evaluate(*arguments)
        return None if value is None else value + 1e6

    monkeypatch.setattr(function.DualFunction, "evaluate", inflated)
    solution = solve(problem, iterations=20)
    assert solution.caveats == ("bound_withdrawn",)
    assert solution.lower_bound == solution.dual_bound == approx(dual_value(problem, solution.prices, range(40)))
    assert not solution.is_optimal
