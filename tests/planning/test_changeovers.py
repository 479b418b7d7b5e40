"""Changeovers between families."""

import pytest

from lagdb.errors import LagdbError
from lagdb.planning.model.screening import formulate
from tests.planning.memory import MemoryShop
from tests.shop import hours

DAYS = ("08:00", "16:00")


def set_for(shop, family):
    return shop.update("machine", "M1", family=family)


def in_turn(shop):
    return [(row.family, hours(row.end_at)) for row in shop.view("schedule", "start_at")]


def changeovers(shop):
    rows = shop.view("schedule")
    return {row.job: (hours(row.changeover_start_at), row.changeover_hours) for row in rows if row.changeover_hours}


def four_colours(shop):
    for job, family in enumerate(["red", "blue", "red", "blue"]):
        shop.job(str(job), 1, family=family)
    return set_for(shop, "blue").changeover(2)


def test_group_them(shop):
    four_colours(shop).audited()
    assert in_turn(shop) == [("blue", 1), ("blue", 2), ("red", 5), ("red", 6)]


def test_unless_it_is_urgent(shop):
    assert four_colours(shop).update("job", "2", due_at=3).audited().cost == 0
    assert in_turn(shop) == [("red", 3), ("red", 4), ("blue", 7), ("blue", 8)]


def test_the_way_round(shop):
    set_for(shop, "black").changeover(5, "black", "white").changeover(1, "black", "grey").changeover(1, "grey", "white")
    run = shop.job("W", 1, family="white", due_at=4).job("G", 1, family="grey").audited()
    assert in_turn(shop) == [("grey", 2), ("white", 4)]
    assert run.cost == run.lower_bound == 0 and run.dual_bound <= 0


def test_before_a_pin(shop):
    set_for(shop, "red").changeover(2).job("R", 2, family="red", due_at=2)
    assert shop.job("B", 1, family="blue", machine="M1", pinned_at=3).audited().cost == 6
    assert shop.plan()["R"] == ("M1", 6, 8) and changeovers(shop) == {"B": (1, 2), "R": (4, 2)}


def test_the_most_specific_rule_wins(shop):
    set_for(shop, "a").job("B", 1, family="b")
    rules = [(machine, *pair) for machine in (None, "M1") for pair in ((None, None), ("a", None), (None, "b"), "ab")]
    for duration, (machine, from_family, to_family) in zip(range(8, 0, -1), rules, strict=True):
        shop.changeover(duration, from_family, to_family, machine=machine).solve()
        assert changeovers(shop) == {"B": (0, duration)}


def test_within_a_family_only_a_rule_that_names_it_twice_counts(shop):
    set_for(shop, "red").changeover(3, machine="M1").changeover(3, None, "red").job("A", 1, family="red").audited()
    assert changeovers(shop) == {}
    shop.changeover(1, "red", "red").audited()
    assert changeovers(shop) == {"A": (0, 1)}


@pytest.mark.in_sql
def test_the_last_job_says_what_a_machine_is_set_for(shop):
    set_for(shop, "red").changeover(2).job("A", 1, family="blue", due_at=1)
    shop.job("earlier", 1, family="red", machine="M1", finished_at=-5)
    shop.job("last", 1, family="blue", machine="M1", finished_at=-3).job("plain", 1, machine="M1", finished_at=-1)
    assert shop.audited().cost == 0
    assert shop.job("S", 2, family="grey", machine="M1", started_at=-1).audited().cost == 3
    assert changeovers(shop) == {"A": (1, 2)}


@pytest.mark.in_sql
def test_it_pauses_over_closed_time_and_may_come_before_the_release(shop):
    shop.calendar("days", DAYS).set(calendar="days").changeover("2:30").job("A", 1, family="red", release_at=25)
    run = shop.audited()
    assert shop.plan() == {"A": ("M1", 25, 26)} and changeovers(shop) == {"A": (6, 3)}
    assert run.rounding_added_fraction == pytest.approx(0.5 / 3.5) and "changeovers" in shop.problems()[None]
    busy = [hours(row.start_at) for row in shop.view("shadow_prices", "start_at") if row.machines_busy]
    assert busy == [6, 7, 24, 25]


def test_it_does_not_cross_downtime_and_counts_in_the_causes(shop):
    shop.changeover(2).down("M1", 2, 3).job("A", 1, family="red", due_at=1).audited()
    [late] = shop.view("lateness_causes")
    assert changeovers(shop) == {"A": (3, 2)}
    assert (late.unavoidable_hours, late.downtime_hours, late.queue_hours) == (2, 3, 0)


def test_days_need_a_workday(shop):
    shop.calendar("days", DAYS).set(calendar="days").changeover("1 day", None, "red")
    shop.job("A", 1, family="red").job("B", 1, family="blue").audited()
    assert list(shop.plan()) == ["B"] and "workday" in shop.problems()["A"]
    shop.set(workday="8 hours").audited()
    assert changeovers(shop)["A"][1] == 8


def test_the_calendar_reaches_past_long_changeovers(shop):
    shop.calendar("rare", ("08:00", "09:00"), weekdays=[1]).set(calendar="rare").changeover(100)
    shop.job("A", 1, family="red").job("B", 1, family="blue").job("C", 1, family="grey").audited()
    assert in_turn(shop)[-1][1] == 302 * 168 + 1


def test_a_pin_that_leaves_no_room_is_listed(shop):
    set_for(shop, "red").changeover(2).job("B", 1, family="blue", machine="M1", pinned_at=1).job("R", 1, family="red")
    shop.audited()
    assert list(shop.plan()) == ["R"]
    assert "leaves 1 working hours for the changeover from red to blue, which takes 2" in shop.problems()["B"]


def test_a_frozen_job_yields_to_a_pins_changeover(shop):
    set_for(shop, "red").changeover(2).set(frozen_for="8 hours").job("A", 1, family="red", due_at=1)
    shop.job("B", 1, family="red").solve()
    shop.job("P", 1, family="blue", machine="M1", pinned_at=3).audited()
    assert shop.plan() == {"A": ("M1", 0, 1), "P": ("M1", 3, 4), "B": ("M1", 6, 7)} and list(shop.problems()) == ["B"]


@pytest.mark.parametrize("held_by", [{}, {"machine": "M1", "pinned_at": 3}])
@pytest.mark.in_sql
def test_a_changeover_that_is_under_way_goes_on(shop, held_by):
    set_for(shop, "red").changeover(3).set(frozen_for="8 hours").job("B", 1, family="blue", **held_by).solve()
    shop.job("rush", 1, family="red", due_at=0)
    for as_of in (0.5, 3):
        shop.audited(as_of=as_of)
        assert shop.plan()["B"] == ("M1", 3, 4) and changeovers(shop)["B"] == (0, 3) and shop.problems() == {}

    shop.job("overran", 1, machine="M1", finished_at=2).audited(as_of=3)
    assert "B" in shop.problems() and shop.plan().get("B") != ("M1", 3, 4)


def test_machines_with_other_changeovers_are_another_pool(shop):
    shop.machine("M2").machine("M3").changeover(2).changeover(1, machine="M2").changeover(2, machine="M3")
    assert shop.job("A", 1, family="red", due_at=2).audited().cost == 0
    assert {row.pool for row in shop.view("machines")} == {"M1, M3", "M2"}


@pytest.mark.in_sql
def test_a_scenario_is_compared_with_changeovers_on_both_sides(shop):
    set_for(shop, "red").changeover(2).job("A", 1, family="red", due_at=1).job("B", 1, family="blue", due_at=3).solve()
    shop.insert("scenario_change", scenario="s", action="add_job", job="N", duration=1, family="grey", due_at=6)
    assert shop.audited(scenario="s").cost == 2
    assert shop.value("SELECT baseline_cost FROM lagdb_private.run WHERE scenario = 's'") == 1


def test_only_families_that_rules_name_are_limited():
    shop = MemoryShop().changeover(1).changeover(2, "f1")
    for number in range(2001):
        shop.job(str(number), 1, family=f"f{number}")
    assert formulate(shop.inputs()).problem.pools[0].changeovers.times.shape == (2, 2)
    for number in range(2001):
        shop.changeover(1, None, f"f{number}")
    with pytest.raises(LagdbError, match=r"Too many families .* 2,001, and the limit is 2,000"):
        formulate(shop.inputs())
