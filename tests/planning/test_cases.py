"""Small shops whose right answers are known, each a kind of fault that schedulers are prone to."""

from datetime import datetime
from zoneinfo import ZoneInfo

import pytest

from tests.shop import hours

DAYS = ("08:00", "16:00")


def local(text, zone):
    return datetime.fromisoformat(text).replace(tzinfo=ZoneInfo(zone))


def test_two_holidays_running(shop):
    shop.calendar("days", DAYS).set(calendar="days").job("A", 2)
    shop.insert("calendar_exception", calendar="days", starts="2027-01-04", ends="2027-01-05")
    shop.insert("calendar_exception", calendar="days", starts="2027-01-05", ends="2027-01-06")
    shop.solve()
    assert shop.plan() == {"A": ("M1", 48, 50)}


def test_longer_than_a_shift(shop):
    shop.calendar("days", DAYS).set(calendar="days").job("A", 12).solve()
    assert shop.plan() == {"A": ("M1", 0, 28)}
    assert shop.segments("A") == [(0, 8), (24, 28)]


def test_past_midnight(shop):
    shop.calendar("long", ("06:00", "14:00"), ("14:00", "02:00"), weekdays=[1]).set(calendar="long")
    shop.job("A", 20).solve(as_of=-2)
    assert shop.segments("A") == [(-2, 18)]


@pytest.mark.in_sql
def test_whose_zone(shop):
    shop.execute("SET TIME ZONE 'Asia/Kathmandu'")
    shop.calendar("all", ("00:00", "24:00")).set(calendar="all", time_zone="Europe/Helsinki")
    shop.job("A", 7, release_at=local("2027-01-04 20:00", "Europe/Helsinki")).solve()
    assert shop.plan()["A"][2] == hours(local("2027-01-05 03:00", "Europe/Helsinki"))


@pytest.mark.parametrize(
    ("night", "duration", "lengths", "end"),
    [("2027-03-27", 8, [7, 1], "2027-03-28 23:00"), ("2027-10-30", 9, [9], "2027-10-31 06:00")],
    ids=["short", "long"],
)
def test_night_of_a_clock_change(shop, night, duration, lengths, end):
    shop.calendar("nights", ("22:00", "06:00")).set(calendar="nights", time_zone="Europe/Berlin")
    shop.job("A", duration, release_at=local(f"{night} 22:00", "Europe/Berlin")).solve()
    assert [last - first for first, last in shop.segments("A")] == lengths
    assert shop.plan()["A"][2] == hours(local(end, "Europe/Berlin"))


def test_unequal_calendars(shop):
    shop.calendar("days", DAYS).update("machine", "M1", calendar="days").machine("M2")
    run = shop.job("A", 12, due_at=12, weight=2).job("B", 12, due_at=20).solve()
    assert shop.plan() == {"A": ("M2", 0, 12), "B": ("M2", 12, 24)}
    assert (run.cost, run.is_optimal) == (4, True)


def test_no_hopping(shop):
    run = shop.machine("M2").down("M1", 2, 100).down("M2", 0, 2).job("A", 4, due_at=4).solve()
    assert shop.plan() == {"A": ("M2", 2, 6)}
    assert run.cost == 2


def test_overdue_backlog(shop):
    run = shop.job("A", 2, due_at=-24).job("B", 2, due_at=2, weight=3).solve()
    assert shop.plan() == {"B": ("M1", 0, 2), "A": ("M1", 2, 4)}
    assert run.cost == 28


@pytest.mark.in_sql
def test_work_in_progress(shop):
    before = shop.job("A", 10, machine="M1", started_at=-4).rows("SELECT xmin::text, * FROM lagdb.job")
    for as_of in (0, 0, 0, 1.5):
        shop.solve(as_of=as_of)
        assert shop.plan() == {"A": ("M1", -4, 6)}
    assert shop.rows("SELECT xmin::text, * FROM lagdb.job") == before


def test_breakdown_mid_job(shop):
    shop.job("A", 4, machine="M1", started_at=-1).down("M1", 0, 5).job("B", 1).solve()
    assert shop.segments("A") == [(-1, 0), (5, 8)]
    assert shop.plan() == {"A": ("M1", -1, 8), "B": ("M1", 8, 9)}


@pytest.mark.in_sql
def test_zero_duration(shop):
    run = shop.job("A", 4, due_at=4).job("Z", 0, release_at=2, due_at=2).solve()
    assert shop.plan() == {"A": ("M1", 0, 4), "Z": (None, 2, 2)}
    assert (run.cost, shop.segments("Z")) == (0, [])


def test_stopped_early(shop):
    shop.machine("M2").machine("M3")
    for job in "ABCD":
        shop.job(job, 2, due_at=2)
    assert shop.solve(iterations=1).cost == 2
    assert len(set(shop.plan().values())) == 4
    assert sorted(start for _, start, _ in shop.plan().values()) == [0, 0, 0, 2]


@pytest.mark.in_sql
def test_nothing_to_do(shop):
    run = shop.solve()
    assert (run.jobs_planned, run.cost, run.lower_bound, run.gap, run.is_optimal) == (0, 0, 0, 0, True)


def test_nowhere_to_run(shop):
    run = shop.machine("M2").down("M2", -1).job("A", 2).job("B", 2, machine="M2", due_at=0).solve()
    assert shop.plan() == {"A": ("M1", 0, 2)}
    assert list(shop.problems()) == ["B"]
    assert "downtime" in shop.problems()["B"] and "M2" in shop.problems()["B"]
    assert run.cost == 0


@pytest.mark.in_sql
def test_stale_plan(shop):
    run = shop.job("A", 2, due_at=2, weight=2).job("B", 2, due_at=4).solve()
    assert not run.is_stale
    shop.update("job", "A", duration=4)
    assert shop.run(run.run_id).is_stale
    again = shop.solve()
    assert (again.cost, again.is_stale, shop.run(run.run_id).is_stale) == (6, False, True)


@pytest.mark.parametrize("mode", ["full", "partial", "repair", "cold"])
def test_old_prices(shop, mode):
    shop.machine("M2")
    for job in range(8):
        shop.job(f"old {job}", 2, due_at=1, weight=500)
    shop.solve()
    for job in range(8):
        shop.update("job", f"old {job}", finished_at=0)
    for weight in (1, 2, 3):
        shop.job(f"new {weight}", 3, due_at=3, weight=weight)
    run = shop.solve(mode=mode)
    assert run.cost == 3
    assert run.dual_bound <= 3 + 1e-9 and 0 <= run.lower_bound <= 3
