"""The benchmarks' figures mean something only if their checker can fail and their shops are the database's."""

import numpy as np
import pytest

from benchmarks import everyday
from benchmarks.solver.answer import Answer, Limits
from benchmarks.solver.check import WrongAnswerError, check
from benchmarks.solver.peers.rules import atc, due_date
from lagdb.solver import Changeovers, Plan, Pool, Problem
from tests.solver.oracles import checked_cost

# Slots 4 to 9 are closed. Machine 0 is down at position 6, and machine 1 cannot run job 1.
OPEN = np.array([[0, 4], [10, 30]])
POOLS = Pool(OPEN, (np.array([[0, 6], [7, 24]]),)), Pool(OPEN, (np.array([[0, 24]]),))
PROBLEM = Problem(np.array([[2, 3], [3, 0]]), np.array([1.0, 2.0]), np.array([9.0, 9.0]), np.array([0, 1]), POOLS)


def answer(machines=(0, 0), starts=(0, 2), cost=4, bound=0):
    """By default job 1 pauses over the closed time, and ends at 11, two slots late."""
    return Answer(Plan(np.array(machines), np.array(starts)), cost, bound, seconds=0)


@pytest.mark.parametrize(
    ("wrong", "fault"),
    [
        (answer(machines=(0,), starts=(0,)), "number of jobs"),
        (answer(machines=(-1, 0)), "no machine"),
        (answer(machines=(0, 1)), "cannot run it"),
        (answer(starts=(0, 1)), "overlap"),
        (answer(starts=(0, 4)), "one window"),
        (answer(starts=(3, 0)), "release"),
        (answer(cost=0), "costs 4"),
        (answer(bound=1), "bound 1 is above"),
    ],
)
def test_the_checker_finds_each_fault(wrong, fault):
    check(PROBLEM, answer(), best_known=0)
    with pytest.raises(WrongAnswerError, match=fault):
        check(PROBLEM, wrong, best_known=0)


@pytest.mark.parametrize("rule", [due_date, atc])
@pytest.mark.parametrize("family", ["serviced", "presses"])
def test_the_rules_give_feasible_plans_at_the_cost_they_claim(rule, family):
    problem = everyday.to_problem(everyday.draw(family, 0))
    found = rule(problem, Limits(1, 1))
    assert found.cost == checked_cost(problem, found.plan) > 0


def test_the_checker_finds_a_changeover_cut_short():
    problem = Problem.identical([2, 2], 1, 9, 1, families=[0, 1], changeovers=Changeovers(1 - np.eye(3, dtype=int)))
    check(problem, answer(starts=(1, 4), cost=0))
    for starts, fault in ((1, 3), "overlap"), ((0, 4), "one window"):
        with pytest.raises(WrongAnswerError, match=fault):
            check(problem, answer(starts=starts, cost=0))


@pytest.mark.parametrize("family", ["serviced", "presses", "presses-changeovers"])
def test_a_plan_made_through_sql_costs_the_same_in_the_solvers_problem(shop, family):
    drawn = everyday.draw(family, 0)
    with everyday.load(shop.dsn, drawn) as stored:
        run = stored.solve(everyday.AS_OF, mode="repair")
        assert checked_cost(everyday.to_problem(drawn), everyday.stored_plan(drawn, stored)) == run.cost > 0
