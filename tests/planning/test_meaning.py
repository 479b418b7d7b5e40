"""What the inputs mean, beyond the cases: units, rounding, day slots, floor state and far dates."""

from datetime import UTC, date, datetime

import pytest

from tests.shop import hours

DAYS = ("08:00", "16:00")
MIDNIGHT = -8


def days(first, last):
    return (MIDNIGHT + 24 * first, MIDNIGHT + 24 * last)


@pytest.mark.parametrize(("objective", "cost"), [("linear", 3 * 0.25), ("squared", 3 * 0.25**2)])
def test_cost_counts_in_cost_units(shop, objective, cost):
    run = shop.set(objective=objective, cost_unit="1 day").job("A", 8, due_at=2, weight=3).solve()
    assert run.cost == pytest.approx(cost)
    assert shop.view("schedule")[0].tardiness_hours == 6


def test_due_times_are_not_rounded(shop):
    assert shop.job("A", 2, due_at=0.75).solve().cost == 1.25


def test_due_on_is_the_end_of_the_local_day(shop):
    assert shop.set(time_zone="Asia/Tokyo").job("A", 10, due_on=date(2027, 1, 4)).solve().cost == 3


@pytest.mark.in_sql
def test_rounding_is_safe_and_reported(shop):
    shop.calendar("odd", ("08:20", "15:50")).set(calendar="odd")
    run = shop.job("A", "6:10", release_at=0.1).solve(as_of=-0.5)
    assert shop.segments("A") == [(1, 7), (25, 26)]
    assert run.rounding_added_fraction == pytest.approx(50 / 370)
    assert any("added 14%" in row.problem for row in shop.view("problems"))


def test_time_lost_from_shifts_is_reported(shop):
    shop.calendar("split", ("07:30", "12:15"), ("12:45", "16:00")).set(calendar="split").job("A", 2)
    assert shop.solve().shift_time_lost_fraction == pytest.approx(1 / 8)
    assert "slots of 60 minutes lost 12%" in shop.problems()[None]
    assert (shop.set(slot="15 min").solve().shift_time_lost_fraction, shop.problems()) == (0, {})


def test_slots_line_up_with_the_local_hour(shop):
    shop.set(time_zone="Asia/Kolkata").job("A", 1).solve()
    assert shop.plan()["A"][1] == 0.5


def test_overtime_opens_a_holiday_and_a_calendar_without_shifts(shop):
    shop.calendar("none").set(calendar="none").job("A", 3).job("B", 5)
    shop.insert("calendar_exception", calendar="none", starts="2027-01-01", ends="2027-02-01")
    shop.insert("calendar_exception", calendar="none", starts="2027-01-05 10:00", ends="2027-01-05 14:00", is_open=True)
    shop.solve()
    assert shop.plan() == {"A": ("M1", 26, 29)}
    assert list(shop.problems()) == ["B"]


def test_downtime_in_closed_time_is_not_crossed(shop):
    shop.calendar("days", DAYS).set(calendar="days").down("M1", 10, 12).job("A", 12).solve()
    assert shop.plan() == {"A": ("M1", 24, 52)}


def test_days_need_a_workday_on_shifts(shop):
    shop.job("days", "2 days").job("hours", "48 hours").solve()
    assert [end - start for _, start, end in shop.plan().values()] == [48, 48]
    shop.calendar("days", DAYS).set(calendar="days").solve()
    assert list(shop.plan()) == ["hours"] and "workday" in shop.problems()["days"]
    shop.set(workday="8 hours").solve()
    assert sum(end - start for start, end in shop.segments("days")) == 16


def test_hours_need_a_workday_on_day_slots(shop):
    shop.set(slot="1 day").job("A", 12).solve()
    assert shop.plan() == {} and "workday" in shop.problems()["A"]
    shop.set(workday="8 hours").solve()
    assert shop.plan() == {"A": ("M1", *days(0, 2))}


def test_day_slots_follow_dates(shop):
    shop.calendar("nights", ("22:00", "06:00"), weekdays=range(1, 6)).set(slot="1 day", calendar="nights")
    shop.insert("calendar_exception", calendar="nights", starts="2027-01-06", ends="2027-01-07")
    run = shop.job("A", "4 days", release_at=30, due_on=date(2027, 1, 8)).solve()
    assert shop.segments("A") == [days(1, 2), days(3, 5), days(7, 8)]
    assert run.cost == 3


@pytest.mark.in_sql
def test_a_day_slot_is_a_date_across_a_clock_change(shop):
    shop.set(slot="1 day", time_zone="Europe/Berlin").job("A", "3 days", due_on=date(2027, 3, 27))
    assert shop.solve(as_of=datetime(2027, 3, 27, 12, tzinfo=UTC)).cost == 2
    [(_, start, end)] = shop.plan().values()
    assert end - start == 71
    assert [hours(row.end_at) - hours(row.start_at) for row in shop.view("shadow_prices", "start_at")][:3] == [
        24,
        23,
        24,
    ]


def test_started_on_day_slots(shop):
    shop.set(slot="1 day").job("A", "3 days", machine="M1", started_at=-20).job("B", "1 day").solve()
    assert shop.plan() == {"A": ("M1", -20, days(0, 2)[1]), "B": ("M1", *days(2, 3))}


def test_an_overrun_holds_one_more_slot_and_counts(shop):
    run = shop.job("A", 2, machine="M1", started_at=-5, due_at=-1).job("B", 1, due_at=1).solve()
    assert shop.plan() == {"A": ("M1", -5, 1), "B": ("M1", 1, 2)}
    assert (run.cost, run.lower_bound, list(shop.problems())) == (3, 3, ["A"])


@pytest.mark.in_sql
def test_finished_jobs_leave_the_plan(shop):
    shop.job("A", 9, machine="M1", started_at=-1, finished_at=0).job("B", 1).solve()
    assert (shop.plan(), shop.problems()) == ({"B": ("M1", 0, 1)}, {})


def test_of_two_started_jobs_the_later_holds_the_machine(shop):
    shop.job("old", 2, machine="M1", started_at=-30).job("new", 3, machine="M1", started_at=-1).solve()
    assert shop.plan() == {"new": ("M1", -1, 2)}
    assert "new" in shop.problems()["old"]


def test_conflicting_pins_are_named_and_the_rest_is_planned(shop):
    shop.job("first", 3, machine="M1", pinned_at=2).job("second", 3, machine="M1", pinned_at=4)
    shop.job("short", 2).job("long", 3).solve()
    assert shop.plan() == {"short": ("M1", 0, 2), "first": ("M1", 2, 5), "long": ("M1", 5, 8)}
    assert "first" in shop.problems()["second"]


def test_pins_that_only_share_a_slot_are_told_to_shorten_it(shop):
    shop.job("first", 0.5, machine="M1", pinned_at=0).job("second", 0.5, machine="M1", pinned_at=0.5).solve()
    [row] = [row for row in shop.view("problems") if row.job]
    assert "slots of 60 minutes" in row.remedy and "shorter slot" in row.remedy
    assert shop.set(slot="30 min").solve().jobs_planned == 2


@pytest.mark.parametrize(
    ("columns", "cause"),
    [
        ({"pinned_at": -1}, "has passed"),
        ({"pinned_at": 1, "release_at": 2}, "before its release"),
        ({"pinned_at": 10}, "closed or down"),
        ({"pinned_at": 3}, "too little time"),
    ],
)
def test_an_impossible_pin_is_explained(shop, columns, cause):
    shop.calendar("days", DAYS).set(calendar="days").down("M1", 4, 5).job("A", 2, machine="M1", **columns).solve()
    assert shop.plan() == {} and cause in shop.problems()["A"]


def test_durations_differ_by_machine(shop):
    shop.machine("M2").machine("M3").job("A", 5, due_at=0)
    shop.insert("job_machine", job="A", machine="M1").insert("job_machine", job="A", machine="M2", duration=2)
    assert shop.solve().cost == 2
    assert shop.plan() == {"A": ("M2", 0, 2)}


def test_jobs_that_outlast_a_retiring_machine_are_listed(shop):
    shop.update("machine", "M1", available_until=5).job("A", 3, due_at=1, weight=5).job("B", 3, due_at=1)
    run = shop.solve()
    assert (list(shop.plan()), list(shop.problems()), run.cost) == (["A"], ["B"], 10)


def test_no_machines(shop):
    shop.execute("DELETE FROM lagdb.machine")
    assert shop.job("A", 1).solve().jobs_planned == 0
    assert "no machines" in shop.problems()["A"]


@pytest.mark.parametrize("calendar", [None, "days"])
@pytest.mark.in_sql
def test_far_dates_cost_nothing(shop, calendar):
    shop.calendar("days", DAYS).set(slot="1 min", calendar=calendar, time_zone="Europe/London")
    far = datetime(2057, 1, 4, 8, tzinfo=UTC)
    shop.job("now", 1, due_at=0).job("later", 1, release_at=far, due_at=far).job("ERP", 1, due_on=date(9999, 12, 31))
    run = shop.job("never", 1, release_at=datetime(9999, 12, 31, tzinfo=UTC)).job("huge", "9999 weeks").solve()
    assert (run.cost, run.is_optimal, set(shop.problems())) == (120, True, {"never", "huge"})
    assert shop.plan()["later"][1] == hours(far)
    assert len(shop.view("shadow_prices")) < 25_000


@pytest.mark.in_sql
def test_names_stay_text(shop):
    name = "a\tb\\N\n'; DROP TABLE lagdb.job; --%s ü"
    shop.machine(name).job(name, 1, machine=name).solve()
    assert shop.plan() == {name: (name, 0, 1)}


def test_a_pin_on_today_ignores_downtime_that_is_over(shop):
    shop.set(slot="1 day").down("M1", -4, -2).job("A", "1 day", machine="M1", pinned_at=MIDNIGHT).solve()
    assert shop.plan() == {"A": ("M1", *days(0, 1))}


@pytest.mark.parametrize("zone", ["Asia/Tokyo", "America/Lima"])
@pytest.mark.in_sql
def test_the_last_date_passes_the_audit(shop, zone):
    run = shop.set(time_zone=zone).job("A", 1, due_on=date(9999, 12, 31)).solve()
    assert all(check.passed for check in shop.rows("SELECT * FROM lagdb.verify(%s)", run.run_id))


@pytest.mark.parametrize(
    ("slot", "bad"),
    [("1 min", {"duration": "3650 days"}), ("1 hour", {"duration": "30 days", "release_at": "2126-12-25Z"})],
)
def test_one_job_past_a_limit_does_not_stop_the_rest(shop, slot, bad):
    shop.set(slot=slot).job("good", 2).job("bad", **bad).solve()
    assert (list(shop.plan()), list(shop.problems())) == (["good"], ["bad"])
