"""Crews and tools: small shops whose best plans are plain to see, and random plants against HiGHS."""

import os
from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

from lagdb.solver import UNPLANNED, Need, PlantBuilder, Resource, evaluate, solve
from tests.solver.general.crews import assert_sound, optimum, staffed_plant
from tests.solver.general.oracles import planned

SEEDS = range(int(os.environ.get("LAGDB_TEST_SHOPS", 12)))
DAYS = [(24 * day, 24 * day + 8) for day in range(9)]


def add_job(plant, name, work_center, duration, due, weight=1, release=0, **step):
    plant.add_order(name, due, weight, release)
    plant.add_step(name, work_center, duration, **step)


def solved(plant):
    solution = solve(plant.problem(), iterations=400)
    return solution, {each.order: (each.start, each.finish) for each in plant.operations(solution)}


@pytest.mark.parametrize(("amount", "during", "cost"), [(1, "all", 4), (1, "setup", 1), (1, "run", 3), (0.5, "all", 0)])
def test_two_machines_share_one_person_who_then_has_the_price(amount, during, cost):
    plant = PlantBuilder({"mill": 2})
    plant.add_resource("operator")
    plant.add_need("mill", "operator", amount, during)
    for name in "AB":
        add_job(plant, name, "mill", 4, due=4, setup=1)
    solution, _ = solved(plant)
    assert solution.cost == solution.lower_bound == cost
    assert [curve.values.any() for curve in solution.prices] == [False, cost > 0]


@pytest.mark.parametrize(("during", "finish"), [("setup", 17), ("all", 49)])
def test_a_machine_that_is_set_up_works_on_without_the_setter(during, finish):
    plant = PlantBuilder({"mill": 1})
    plant.add_resource("setter", open=DAYS)
    plant.add_need("mill", "setter", during=during)
    add_job(plant, "A", "mill", 10, due=0, release=7, setup=1)
    solution, times = solved(plant)
    assert times == {"A": (7, finish)} and solution.is_optimal


def test_a_job_that_may_not_pause_waits_for_a_whole_shift():
    plant = PlantBuilder({"mill": 1})
    plant.add_resource("operator", open=DAYS)
    plant.add_need("mill", "operator")
    add_job(plant, "A", "mill", 6, due=0, release=4, may_pause=False)
    assert solved(plant)[1] == {"A": (24, 30)}


def test_an_absence_holds_a_job_up_and_is_named_for_it():
    plant = PlantBuilder({"mill": 2})
    plant.add_resource("gauge", 5, "tool")
    plant.add_resource("operators", 2)
    plant.change_capacity("operators", -1, [(0, 8)])
    plant.add_need("mill", "gauge")
    plant.add_need("mill", "operators")
    for name, weight in ("A", 2), ("B", 1):
        add_job(plant, name, "mill", 4, 4, weight)
    solution, times = solved(plant)
    assert times == {"A": (0, 4), "B": (4, 8)}
    first, _, second, _ = solution.staffing.held_by
    assert first == UNPLANNED and plant.problem().needs[second][:2] == (2, (1,))


def test_each_person_gets_what_only_they_can_do():
    plant = PlantBuilder({"lathe": 1, "mill": 1})
    plant.add_resource("X", skills=["turn", "mill"])
    plant.add_resource("Y", skills=["turn"])
    for name, work_center, skill in ("A", "lathe", "turn"), ("B", "mill", "mill"):
        plant.add_need(work_center, skill=skill)
        add_job(plant, name, work_center, 4, due=4)
    solution, _ = solved(plant)
    assert solution.cost == 0 and [each.resource for each in plant.assignments(solution)] == ["Y", "X"]


def test_a_tool_is_held_overnight():
    plant = PlantBuilder({"mill": 1, "drill": 1})
    plant.set_calendar("mill", DAYS)
    plant.add_resource("fixture", kind="tool")
    add_job(plant, "A", "mill", 10, due=26, weight=9)
    add_job(plant, "B", "drill", 2, due=10, release=8)
    plant.add_need("mill", "fixture", order="A")
    plant.add_need("drill", "fixture", order="B", step=0)
    assert solved(plant)[1] == {"A": (0, 26), "B": (26, 28)}


def test_the_cost_is_true_where_a_job_that_is_left_out_had_the_only_short_changeover():
    plant = PlantBuilder({"press": 1})
    plant.set_changeovers("press", {(None, None): 3, ("white", "black"): 1})
    plant.add_resource("setter")
    plant.add_need("press", "setter", 2, family="white")
    for name, family in ("A", "white"), ("B", "black"):
        add_job(plant, name, "press", 2, due=0, family=family)
    solution, times = solved(plant)
    assert times == {"B": (3, 5)} and solution.cost == solution.dual_bound == 5


def test_a_need_of_one_machine_or_family_and_a_fixed_use():
    plant = PlantBuilder({"mill": 2})
    plant.add_resource("operator")
    plant.add_fixed_use("operator", 0, 5)
    plant.add_need("mill", "operator", machine=0)
    plant.add_need("mill", "operator", 2, family="heavy")
    for name, family in ("A", None), ("B", None), ("C", "heavy"):
        add_job(plant, name, "mill", 6, due=0, weight=ord("C") - ord(name), family=family)
    assert solved(plant)[1] == {"A": (0, 6), "B": (5, 11)}


def test_many_machines_may_each_name_a_skill():
    plant = PlantBuilder({"press": 30})
    for person in range(10):
        plant.add_resource(str(person), skills="press")
    for machine in range(30):
        plant.add_need("press", skill="press", machine=machine)
    for name in range(11):
        add_job(plant, str(name), "press", 2, due=2)
    assert solved(plant)[0].cost == 2


def test_the_work_of_the_crew_bounds_a_makespan():
    plant = PlantBuilder({"mill": 6})
    plant.add_resource("operators", 2)
    plant.add_need("mill", "operators")
    for name in "ABCDEF":
        add_job(plant, name, "mill", 3, np.inf)
    plant.add_order("all", 0, needs=list("ABCDEF"))
    solution, _ = solved(plant)
    assert solution.cost == solution.lower_bound == 9


@pytest.mark.parametrize("seed", SEEDS)
def test_a_tiny_plant_gets_its_optimum_and_a_true_bound(seed):
    problem = staffed_plant(seed, 5, has_fixed_jobs=False)
    solution = solve(problem, iterations=60, seed=seed)
    assert_sound(problem, solution)
    assert solution.lower_bound - 1e-6 <= optimum(problem, planned(solution), solution.cost) == approx(solution.cost)


@pytest.mark.parametrize("seed", SEEDS)
def test_a_larger_plant_is_feasible_and_a_replan_leaves_it_alone(seed):
    problem = staffed_plant(seed, 12 if seed % 3 else 70)
    solution = solve(problem, iterations=20, seed=seed)
    assert_sound(problem, solution)
    assert (evaluate(problem, solution.plan).finishes <= solution.finishes).all()
    again = solve(
        problem, mode="repair", iterations=2, previous=solution.plan, prices=solution.prices, resequence_cost=1e6
    )
    assert_sound(problem, again)
    if planned(again) == planned(solution):
        assert again.cost <= solution.cost + 1e-9 and (again.plan.machine == solution.plan.machine).all()


def test_the_same_effort_gives_the_same_plan_on_any_threads():
    one, two = (solve(staffed_plant(3, 90), iterations=20, threads=threads).plan for threads in (1, 2))
    assert np.array_equal(one, two) and np.array_equal(one.resources, two.resources)


@pytest.mark.parametrize(
    ("changes", "said"),
    [
        ({"needs": [Need(0, (9,))]}, "some of the resources"),
        ({"needs": [Need(0, (0,), 0.125)]}, "at most two decimals"),
        ({"needs": [Need(0, (0,), during="lunch")]}, "during must be one of"),
        ({"needs": [Need(0, (0,))] * 65}, "at most 64"),
        ({"resources": (Resource([[0, 1]]),) * 2001}, "at most 2,000"),
        ({"resources": (Resource([[3, 1], [1, 2]]),)}, "sorted by slot"),
    ],
)
def test_bad_input_is_refused(changes, said):
    with pytest.raises(ValueError, match=said):
        solve(replace(staffed_plant(0, 5), **changes))
