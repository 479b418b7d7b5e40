"""Each thing that the builder can say, in a tiny plant whose best plan is plain to see."""

from dataclasses import fields

import numpy as np
import pytest

from lagdb.solver import PlantBuilder, Problem, solve


def add_job(plant, name, duration, due=99, weight=1, **step):
    plant.add_order(name, due, weight)
    plant.add_step(name, "saw", duration, **step)


def times(plant):
    return [(each.start, each.finish) for each in plant.operations(solve(plant.problem(), iterations=20))]


@pytest.mark.parametrize(("may_pause", "expected"), [(True, (0, 12)), (False, (10, 16))])
def test_a_job_pauses_over_closed_time_unless_it_may_not(may_pause, expected):
    plant = PlantBuilder({"saw": 1})
    plant.set_calendar("saw", [(0, 4), (10, 13), (13, 20)])
    add_job(plant, "A", 6, may_pause=may_pause)
    assert times(plant) == [expected]


def test_no_job_lies_across_downtime():
    plant = PlantBuilder({"saw": 1})
    plant.add_downtime("saw", 2, 5)
    add_job(plant, "A", 3)
    add_job(plant, "B", 2)
    assert times(plant) == [(5, 8), (0, 2)]


def test_the_most_specific_changeover_counts():
    plant = PlantBuilder({"saw": 1})
    plant.set_changeovers("saw", {(None, None): 5, ("white", "black"): 1})
    plant.set_family("saw", "white")
    add_job(plant, "A", 2, due=5, family="black")
    add_job(plant, "B", 2, due=5, family="white")
    add_job(plant, "C", 2, family="red")
    assert times(plant) == [(3, 5), (0, 2), (10, 12)]


def test_a_job_leaves_room_for_the_changeover_of_a_fixed_job():
    plant = PlantBuilder({"saw": 1})
    plant.set_changeovers("saw", {(None, None): 2})
    plant.set_family("saw", "red")
    plant.add_fixed_job("saw", 0, 4, 6, family="blue", cost=7)
    add_job(plant, "A", 3, family="red")
    assert times(plant) == [(8, 11)] and solve(plant.problem()).cost == 7


def test_machines_may_differ_in_speed_and_calendar():
    plant = PlantBuilder({"saw": 3})
    plant.set_calendar("saw", [(1, 50)], machine=2)
    add_job(plant, "A", {1: 9, 2: 3}, due=0)
    assert plant.operations(solve(plant.problem()))[0][3:] == (2, 1, 4)


def test_steps_may_run_side_by_side_and_take_no_time():
    plant = PlantBuilder({"saw": 2})
    add_job(plant, "A", 3, due=0)
    plant.add_step("A", "saw", 2, after_steps=[], release=2)
    plant.add_step("A", "saw", 0, wait_after=4, after_steps=[0, 1])
    plant.add_step("A", "saw", 1)
    assert times(plant) == [(0, 3), (2, 4), (8, 9)]


def test_a_latest_finish_comes_before_cost():
    plant = PlantBuilder({"saw": 1})
    add_job(plant, "A", 2, due=0, weight=9)
    add_job(plant, "B", 2, latest=2, latest_weight=1)
    add_job(plant, "C", 2, latest=3, latest_weight=2)
    assert times(plant) == [(2, 4), (4, 6), (0, 2)]


def test_it_fills_every_field_of_a_problem():
    plant = PlantBuilder({"saw": 1})
    add_job(plant, "A", 2, latest=5, latest_weight=1)
    assert [field.name for field in fields(Problem) if getattr(plant.problem(), field.name) is None] == []


@pytest.mark.parametrize(
    ("mistake", "message"),
    [
        (lambda plant: plant.add_order("A", 5), "already an order 'A'"),
        (lambda plant: plant.add_order("R", 5, needs=["P"]), "add that order first"),
        (lambda plant: plant.add_step("P", "saw", 1), "no order 'P'"),
        (lambda plant: plant.add_step("A", "lathe", 1), "choose from saw, mill"),
        (lambda plant: plant.add_step("A", "saw", 1.5), "whole number from 1"),
        (lambda plant: plant.add_step("A", "saw", {3: 1}), "no machine 3"),
        (lambda plant: plant.add_step("A", "saw", 1, after_steps=[1]), "only wait for earlier ones"),
        (lambda plant: plant.set_calendar("saw", [(5, 9), (7, 12)]), "do not overlap"),
        (lambda plant: plant.add_downtime("saw", 5, 5), "no stretch of time"),
        (lambda plant: PlantBuilder({"saw": 0}), "at least 1"),
    ],
)
def test_a_mistake_is_named(mistake, message):
    plant = PlantBuilder({"saw": 1, "mill": 1})
    add_job(plant, "A", 1, due=np.inf)
    with pytest.raises(ValueError, match=message):
        mistake(plant)
