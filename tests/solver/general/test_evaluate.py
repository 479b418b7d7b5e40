"""`evaluate` and `alone`, against jobs that are timed one by one in plain Python."""

from graphlib import TopologicalSorter

import numpy as np
import pytest
from pytest import approx

from lagdb.solver import UNPLANNED, Plan, PlantBuilder, Pool, Problem, evaluate, solve
from lagdb.solver.evaluation import alone
from tests.solver.general.oracles import checked_plant_cost, random_plant, slow_finishes, with_unbroken
from tests.solver.oracles import machines_of
from tests.solver.shops import random_shop


def topological(problem):
    links = problem.links
    return list(TopologicalSorter({job: links[links[:, 1] == job, 0].tolist() for job in range(12)}).static_order())


@pytest.mark.parametrize("seed", range(40))
def test_any_sequence_is_timed_by_every_rule(seed):
    problem, random = with_unbroken(random_plant(seed, 12, has_room=seed % 4), seed), np.random.default_rng(seed)
    order, pools = topological(problem), [pool for pool, _ in machines_of(problem)]
    machines = [random.choice(np.flatnonzero(row[pools])) if row.any() else 0 for row in problem.durations]
    timed = evaluate(problem, Plan(np.array(machines), np.argsort(order)))
    assert timed.finishes.tolist() == slow_finishes(problem, order, machines)
    assert timed.cost == approx(checked_plant_cost(problem, timed))
    assert (timed.ready <= timed.starts)[timed.finishes != UNPLANNED].all()
    assert alone(problem).finishes.tolist() == slow_finishes(problem, order)


@pytest.mark.parametrize("seed", range(10))
def test_a_solution_of_either_engine_is_timed_as_it_was_solved(seed):
    for problem in (random_shop(seed, jobs=12), random_plant(seed, 12)):
        solution = solve(problem, iterations=2)
        timed = evaluate(problem, solution.plan)
        assert timed.finishes.tolist() == solution.finishes.tolist() and timed.cost == approx(solution.cost)


def test_a_job_on_a_machine_that_cannot_run_it_is_left_out_with_what_follows():
    plant = PlantBuilder({"saw": 1, "mill": 1})
    plant.add_order("A", 0)
    plant.add_step("A", "saw", 2, wait_after=1)
    plant.add_step("A", "mill", 3)
    timed = evaluate(plant.problem(), Plan(np.array([0, 0, 0]), np.arange(3)))
    assert timed.finishes.tolist() == [2, UNPLANNED, UNPLANNED] and timed.ready.tolist() == [0, 3, UNPLANNED]
    with pytest.raises(ValueError, match="one entry for each job"):
        evaluate(plant.problem(), Plan(np.zeros(2), np.zeros(2)))


@pytest.mark.parametrize("jobs", [0, 2])
@pytest.mark.parametrize("pools", [(), (Pool(np.zeros((0, 2)), (np.array([[0, 9]]),)),), (Pool([[0, 9]], ()),)])
def test_with_no_jobs_or_no_working_time_nothing_is_planned(jobs, pools):
    problem = Problem(np.ones((jobs, len(pools))), *np.ones((3, jobs)), pools, unbroken=np.ones(jobs, bool))
    for timed in (alone(problem), evaluate(problem, Plan(np.zeros(jobs), np.zeros(jobs)))):
        assert timed.finishes.tolist() == [UNPLANNED] * jobs and timed.cost == 0
