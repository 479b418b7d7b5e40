"""Downtime that jobs resume after, and the delays that downtime and slots cause."""

from datetime import date

import pytest

from tests.planning.test_meaning import DAYS, days


def causes(shop):
    rows = shop.view("lateness_causes")
    assert all(row.unavoidable_hours + row.downtime_hours + row.queue_hours == row.tardiness_hours for row in rows)
    return {row.job: (row.unavoidable_hours, row.downtime_hours, row.queue_hours, row.job_ahead) for row in rows}


@pytest.mark.in_sql
def test_saturday_service(shop):
    shop.calendar("days", DAYS, weekdays=range(1, 6)).set(calendar="days").job("A", 50, due_on=date(2027, 1, 15))
    for week in range(8):
        shop.down("M1", 120 + 168 * week, 128 + 168 * week)
    assert shop.audited().cost > 0
    [row] = shop.view("problems")
    assert (row.job, row.is_planned) == ("A", True)
    assert "M1 from 2027-01-09 08:00" in row.problem and "56 days" in row.problem and "jobs_resume" in row.remedy

    shop.execute("UPDATE lagdb.downtime SET jobs_resume = true")
    assert shop.audited().cost == 0
    assert (shop.plan(), shop.problems()) == ({"A": ("M1", 0, 8 * 24 + 2)}, {})


@pytest.mark.in_sql
def test_a_job_pauses_over_every_slot_that_the_downtime_touches(shop):
    shop.down("M1", 1.5, 2.5, jobs_resume=True).job("A", 3).job("P", 2, machine="M1", pinned_at=9)
    run = shop.down("M1", 10, 11, jobs_resume=True).audited()
    assert (shop.segments("A"), shop.segments("P")) == ([(0, 1), (3, 5)], [(9, 10), (11, 12)])
    assert "down" in {row.kind for row in shop.view("unavailable_time")}
    shop.execute("UPDATE lagdb_private.run_job SET segments = multirange(range_merge(segments)) WHERE job = 'A'")
    assert "works during downtime" in shop.failed_checks(run)["durations"]


def test_a_pause_takes_whole_dates_on_day_slots(shop):
    shop.set(slot="1 day").down("M1", 24, 25, jobs_resume=True).job("A", "2 days").audited()
    assert shop.segments("A") == [days(0, 1), days(2, 3)]


def test_only_a_pause_in_working_time_parts_a_pool(shop):
    shop.calendar("days", DAYS).set(calendar="days").machine("M2").job("A", 1)
    shop.down("M1", 10, 12, jobs_resume=True).down("M1", -30, -20, jobs_resume=True).audited()
    assert {row.pool for row in shop.view("machines")} == {"all machines"}
    shop.down("M1", 2, 3, jobs_resume=True).audited()
    assert {row.pool for row in shop.view("machines")} == {"M1", "M2"}


def test_a_delay_in_proportion_is_no_problem(shop):
    shop.down("M1", 2, 10).job("A", 4, due_at=0).solve()
    assert shop.problems() == {}


@pytest.mark.parametrize("slot", ["1 hour", "1 day"])
def test_a_slot_that_short_stops_keep_taking_is_named(shop, slot):
    step = 24 if slot == "1 day" else 1
    for stop in range(12):
        shop.down("M1", step * stop + 0.25, step * stop + 0.5, jobs_resume=True)
    shop.set(slot=slot).job("A", slot, due_at=0).solve()
    [row] = shop.view("problems")
    assert (row.job, row.is_planned) == ("A", True) and "shorter slot" in row.remedy
    shop.set(slot="15 min").solve()
    assert shop.problems() == {}


def test_a_slot_that_a_shift_does_not_fill_is_named(shop):
    shop.calendar("odd", ("08:30", "16:30")).set(calendar="odd").job("A", 8, due_at=9).solve()
    assert "17.5 hours" in shop.problems()["A"]


@pytest.mark.in_sql
def test_lateness_splits_into_its_causes(shop):
    """A would be 1 late anyway and waits out the downtime, which holds up B too. B also queues behind A."""
    shop.down("M1", 0, 2).job("A", 4, due_at=3, weight=9).job("B", 4, due_at=5).job("C", 1, due_at=99).solve()
    assert causes(shop) == {"A": (1, 2, 0, None), "B": (0, 2, 3, "A")}


def test_a_fast_machine_that_is_down_is_to_blame(shop):
    shop.machine("M2").down("M1", 0, 50).job("A", 2, due_at=2)
    shop.insert("job_machine", job="A", machine="M1").insert("job_machine", job="A", machine="M2", duration=9).solve()
    [late] = shop.view("lateness_causes")
    assert (late.unavoidable_hours, late.downtime_hours, late.queue_hours) == (0, 7, 0)


@pytest.mark.in_sql
def test_the_causes_of_fixed_jobs(shop):
    shop.down("M1", 1, 3).job("S", 3, machine="M1", started_at=-1, due_at=1).job("Z", 0, release_at=2, due_at=0)
    shop.job("P", 1, machine="M1", pinned_at=9, due_at=4).solve()
    assert causes(shop) == {"S": (1, 2, 0, None), "P": (6, 0, 0, "S"), "Z": (2, 0, 0, None)}
