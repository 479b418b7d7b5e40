"""Jobs that may not pause, together with every other rule. The shop works from 08:00 to 16:00 each day."""

import pytest

from lagdb.errors import LagdbError
from tests.planning.memory import MemoryShop
from tests.planning.test_meaning import DAYS, days
from tests.shop import hours


@pytest.fixture
def shop(shop):
    return shop.calendar("days", DAYS).set(calendar="days")


@pytest.fixture
def plant(plant):
    return plant.calendar("days", DAYS).update("machine", "M1", calendar="days")


def held(rows):
    return [(row.held_by, row.held_by_hours) for row in rows]


@pytest.mark.in_sql
def test_it_waits_for_an_opening_that_is_long_enough(shop):
    shop.job("A", 5, due_at=5).job("B", 5, may_pause=False).job("C", 9, may_pause=False).audited()
    assert shop.plan() == {"A": ("M1", 0, 5), "B": ("M1", 24, 29)}
    assert "takes 9 hours in whole slots, but the longest opening" in shop.problems()["C"]
    assert shop.problems()["C"].endswith("is 8 hours.")


@pytest.mark.parametrize(
    ("of_center", "of_job", "start"), [(False, None, 24), (False, True, 5), (True, False, 24), (True, None, 5)]
)
def test_a_job_takes_its_work_centers_setting_unless_it_has_its_own(shop, of_center, of_job, start):
    shop.set(may_pause=of_center).job("A", 5, release_at=5, may_pause=of_job).audited()
    assert shop.plan()["A"][1] == start


def test_shifts_and_overtime_that_touch_are_one_opening(shop):
    shop.insert("shift", calendar="days", weekday=3, starts="16:00", ends="18:00")
    shop.insert("overtime", machine="M1", starts_at=58, ends_at=60).job("A", 12, may_pause=False).audited()
    assert shop.plan() == {"A": ("M1", 48, 60)}
    shop.job("B", 12, may_pause=False).audited()
    [problem] = shop.problems().values()
    assert "each opening that is so long is taken by other jobs" in problem


def test_the_calendar_reaches_a_long_shift_for_each_job(shop):
    shop.insert("shift", calendar="days", weekday=3, starts="16:00", ends="18:00", valid_from="2031-01-01")
    for number in range(150):
        shop.job(str(number), 9, may_pause=False)
    assert shop.solve(iterations=0).jobs_planned == 150


def test_downtime_that_other_jobs_resume_after_ends_an_opening(shop):
    shop.set(calendar=None).down("M1", 2, 3, jobs_resume=True).job("A", 3, may_pause=False).audited()
    assert shop.plan() == {"A": ("M1", 3, 6)}


def test_it_takes_a_slower_machine_that_stays_open(shop):
    shop.set(calendar=None).update("machine", "M1", calendar="days").machine("M2").job("A", 9, may_pause=False)
    shop.insert("job_machine", job="A", machine="M1").insert("job_machine", job="A", machine="M2", duration=40).solve()
    assert shop.plan() == {"A": ("M2", 0, 40)}


@pytest.mark.in_sql
def test_on_day_slots_its_dates_follow_each_other(shop):
    shop.calendar("weekdays", DAYS, weekdays=range(1, 6)).set(slot="1 day", calendar="weekdays", may_pause=False)
    shop.job("A", "3 days", release_at=72).job("B", "6 days").audited()
    assert shop.plan() == {"A": ("M1", *days(7, 10))} and shop.problems()["B"].endswith("is 5 days.")


def test_its_changeover_may_still_pause(shop):
    shop.changeover(10).job("A", 6, family="red", may_pause=False).audited()
    [row] = shop.view("schedule")
    assert (hours(row.changeover_start_at), shop.segments("A")) == (0, [(26, 32)])
    shop.update("job", "A", duration=7).audited()
    assert shop.segments("A") == [(48, 55)]


@pytest.mark.parametrize(("objective", "cost"), [("linear", 24), ("squared", 24**2)])
def test_the_cost_counts_its_wait_and_the_bound_stays_true(shop, objective, cost):
    run = shop.set(objective=objective, may_pause=False).job("A", 5, due_at=5, weight=9).job("B", 5, due_at=5).audited()
    assert 0 < run.lower_bound <= run.cost == cost


def test_a_pin_that_would_make_it_pause_is_left_out(shop):
    shop.set(may_pause=False).job("A", 3, machine="M1", pinned_at=6).job("B", 2, machine="M1", pinned_at=6).audited()
    assert shop.plan() == {"B": ("M1", 6, 8)}
    assert "would make it pause from 2027-01-04 16:00 to 2027-01-05 08:00" in shop.problems()["A"]


def test_it_fits_between_a_pin_and_closed_time_or_waits(shop):
    shop.job("P", 1, machine="M1", pinned_at=3).job("A", 4, may_pause=False).job("B", 5, may_pause=False).audited()
    assert (shop.segments("A"), shop.segments("B")) == ([(4, 8)], [(24, 29)])


def test_a_frozen_job_that_would_pause_is_planned_afresh(shop):
    shop.set(frozen_for="8 hours").job("A", 5, due_at=5).job("B", 5).solve()
    shop.update("job", "B", may_pause=False).audited()
    assert shop.plan() == {"A": ("M1", 0, 5), "B": ("M1", 24, 29)} and "could not keep" in shop.problems()["B"]


@pytest.mark.in_sql
def test_a_started_job_is_believed_and_listed(shop):
    shop.job("A", 10, machine="M1", started_at=0, due_at=10, may_pause=False).down("M1", 24, 25).audited()
    assert shop.segments("A") == [(0, 8), (25, 27)]
    assert "its work stops from 2027-01-04 16:00" in shop.problems()["A"]


def test_what_downtime_costs_behind_such_a_job_is_still_told(shop):
    shop.job("A", 10, machine="M1", started_at=0, may_pause=False).down("M1", 1, 3).job("B", 1, due_at=27).audited()
    [late] = shop.view("lateness_causes")
    assert (late.tardiness_hours, late.downtime_hours, late.held_by) == (2, 2, None)


@pytest.mark.parametrize("mode", ["partial", "repair"])
def test_a_calm_replan_keeps_the_order_and_the_rule(shop, mode):
    shop.job("A", 3, due_at=5).job("B", 5, due_at=40, may_pause=False).job("C", 1, due_at=50).solve()
    assert shop.update("job", "A", duration=4).audited(mode=mode).jobs_resequenced == 0
    assert shop.plan() == {"A": ("M1", 0, 4), "B": ("M1", 24, 29), "C": ("M1", 29, 30)}


@pytest.mark.in_sql
def test_lateness_causes_names_it_for_the_job_and_for_those_behind(shop):
    """B would end at +26 if it could pause, and C at +27. A is late for reasons of its own."""
    shop.job("A", 5, due_at=4, weight=99).job("B", 5, due_at=26, weight=9, may_pause=False)
    shop.job("C", 1, release_at=26, due_at=28).audited()
    assert held(shop.view("lateness_causes", "job")) == [(None, None), ("may_pause", 3), ("may_pause", 2)]


def test_orders_name_it_and_what_waits_for_a_step_that_never_fits_is_left_out(plant):
    plant.order("X", ("Saw", 5), ("Mill", 5, {"may_pause": False}), due_at=26)
    plant.order("Y", ("Mill", 9, {"may_pause": False}), ("Saw", 1)).audited()
    assert held(plant.view("orders", "work_order")) == [("may_pause", 3), (None, None)]
    assert "may not pause" in plant.problems()["Y/10"] and "waits for job Y/10" in plant.problems()["Y/20"]


def test_a_pin_that_only_a_pause_could_reach_is_left_out(plant):
    plant.order("X", ("Saw", 5, {"may_pause": False}), ("Mill", 1, {"machine": "M1", "pinned_at": 26}), release_at=5)
    plant.audited()
    assert "lets it start, at 2027-01-05 13:00" in plant.problems()["X/20"]


@pytest.mark.in_sql
def test_a_change_makes_the_plan_stale_and_a_scenario_tries_it_first(shop):
    run = shop.job("A", 5, release_at=5, due_at=26).solve()
    shop.insert("scenario_change", scenario="s", action="change_job", job="A", may_pause=False).audited(scenario="s")
    assert [row.cost_change for row in shop.view("scenario_comparison")] == [3] and not shop.run(run.run_id).is_stale
    shop.execute("SELECT lagdb.apply_scenario('shop', 's')")
    assert shop.run(run.run_id).is_stale and (run := shop.audited()).cost == 3
    assert shop.set(may_pause=False).run(run.run_id).is_stale


@pytest.mark.in_sql
def test_verify_notices_a_pause_and_another_setting(shop):
    run = shop.job("A", 5, release_at=5).audited()
    shop.execute("UPDATE lagdb_private.run_job SET may_pause = false")
    faults = shop.failed_checks(run)
    assert "not in one stretch" in faults["pauses"] and "another may_pause" in faults["inputs"]


def test_the_run_names_the_rule_for_the_what_ifs_even_before_a_job_has_it():
    shop = MemoryShop().job("A", 1)
    for may_pause, features in ((True, []), (False, ["may_pause"])):
        shop.set(may_pause=may_pause).solve()
        assert shop.outcome.features == features


def test_the_papers_method_refuses_it():
    shop = MemoryShop().calendar("days", DAYS).set(calendar="days", may_pause=False).job("A", 1)
    with pytest.raises(LagdbError, match="cannot plan with may_pause"):
        shop.solve(method="classic")
