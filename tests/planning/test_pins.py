"""When not every step can be planned, as few as can be are lost, and the least urgent."""

import random
from pathlib import Path

import pytest

from tests.planning.test_routings import left_out, pinned, times
from tests.shop import Plant


def just_in_time(plant, count):
    """Each order has a cut of two hours, and then a step that is pinned to its end."""
    for number in range(1, count + 1):
        plant.order(str(number), ("Saw", 2), ("Mill", 1, pinned(2 * number)))
    return plant


def test_an_hours_downtime_loses_one_pin(plant):
    assert just_in_time(plant, 20).solve().jobs_unplanned == 0
    plant.down("M1", 4, 5, work_center="Saw", jobs_resume=True).audited()
    lost = left_out(plant)
    assert len(lost) == 1 and "fewest and least urgent" in str(lost)
    assert not plant.solve().is_optimal and left_out(plant) == lost


def test_and_only_one_of_a_thousand(plant):
    just_in_time(plant, 1000).down("M1", 4, 5, work_center="Saw", jobs_resume=True)
    assert plant.audited(iterations=0).jobs_unplanned == 1


@pytest.mark.parametrize(("others", "least"), [({"weight": 2}, {"weight": 1}), ({"due_at": 90}, {"due_at": 99})])
def test_the_least_urgent_pin_is_lost(plant, others, least):
    """Only the loss of one of the first three makes room."""
    just_in_time(plant, 6).down("M1", 4, 5, work_center="Saw", jobs_resume=True)
    for number in "1234":
        plant.update("work_order", number, **(least if number == "2" else others))
    plant.audited()
    assert list(left_out(plant)) == ["2/20"]


def test_a_pin_that_others_wait_for_is_kept_first(plant):
    plant.order("X", ("Saw", 3), ("Mill", 1, pinned(3)), weight=9)
    plant.order("Y", ("Saw", 3), ("Mill", 1, pinned(4)), ("Mill", 1, pinned(8))).audited()
    assert list(left_out(plant)) == ["X/20"]


def test_a_pin_that_is_left_out_does_not_hold_its_machine(plant):
    plant.order("old", ("Saw", 1, pinned(-1)), ("Mill", 2, pinned(2))).order("new", ("Mill", 2, pinned(3))).audited()
    assert times(plant) == {"new/10": (3, 5)}


def test_nor_does_one_that_the_solver_gives_up(plant):
    plant.order("X", ("Saw", 3), ("Mill", 1, pinned(3)), weight=9).order("Y", ("Saw", 3), ("Mill", 4, pinned(4)))
    plant.order("new", ("Mill", 2, pinned(6))).audited()
    assert list(left_out(plant)) == ["Y/20"] and times(plant)["new/10"] == (6, 8)


def test_nor_does_one_whose_changeover_does_not_fit(shop):
    shop.changeover(3).job("G", 4, family="white", **pinned(1)).job("B", 1, **pinned(3)).audited()
    assert times(shop) == {"B": (3, 4)} and "for the changeover" in left_out(shop)["G"]


def test_earlier_orders_hurry_for_a_step_whose_machine_retires(plant):
    plant.down("M1", 3, work_center="Mill").order("part", ("Saw", 2)).order("X", ("Mill", 1)).link("X", "part")
    assert plant.order("urgent", ("Saw", 5), due_at=5, weight=9).audited().cost == 18
    assert times(plant)["X/10"] == (2, 3)


def test_so_they_do_in_a_messy_plant(dsn):
    with Plant(dsn, "messy") as plant:
        plant.execute(Path(__file__).with_name("messy_plant.sql").read_text(encoding="utf-8"))
        plant.audited(as_of="2027-06-01 09:00Z", iterations=0)
        assert plant.plan()["j15"][0] == "M0"


@pytest.mark.parametrize("seed", [*range(10), 43, 108])
def test_no_step_is_left_out_where_the_plan_has_room_for_it(plant, seed):
    draw, steps = random.Random(seed), {}
    retires = {"Saw": draw.choice([12, 20, 200]), "Mill": draw.choice([20, 200])}
    for center, hour in retires.items():
        plant.down("M1", hour, work_center=center)
    for order in "ABCDEFGH":
        own = [
            (draw.choice(["Saw", "Mill"]), draw.randint(1, 3), pinned(draw.randint(3, 8) * turn) if is_pinned else {})
            for turn in range(draw.randint(1, 3))
            for is_pinned in [turn and draw.random() < 0.6]
        ]
        plant.order(order, *own, weight=draw.randint(1, 3), due_at=draw.randint(4, 20))
        steps[order] = own
    plant.audited(iterations=0)
    plan = times(plant)
    jobs = {f"{order}/{10 * turn}": step for order, own in steps.items() for turn, step in enumerate(own, 1)}
    busy = {(jobs[job][0], hour) for job, (start, end) in plan.items() for hour in range(int(start), int(end))}
    assert left_out(plant).keys() == jobs.keys() - plan.keys()
    for job in left_out(plant):
        (center, duration, pin), before = jobs[job], f"{job[:2]}{int(job[2:]) - 10}"
        ready = plan.get(before, (0, 999))[1] if before in jobs else 0
        for start in (pin and [pin["pinned_at"]]) or range(200):
            is_free = busy.isdisjoint((center, hour) for hour in range(start, start + duration))
            assert not (is_free and ready <= start <= retires[center] - duration), job
