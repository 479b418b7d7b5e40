"""Each line fires once: across clock changes, after an outage, and however many workers look."""

from concurrent.futures import ThreadPoolExecutor
from datetime import UTC, datetime, timedelta
from itertools import pairwise
from zoneinfo import ZoneInfo

import pytest

from lagdb.db.connection import connect
from lagdb.worker.timetables import fire_timetables, next_firing
from tests.processes import eventually
from tests.worker.shops import rewind


@pytest.mark.parametrize("day", ["2027-03-28", "2027-10-31"])
@pytest.mark.parametrize("step", [1, 7])
def test_once_across_a_clock_change(day, step):
    midnight = datetime.fromisoformat(day).replace(tzinfo=ZoneInfo("Europe/Berlin")).astimezone(UTC)
    looks = [midnight + timedelta(minutes=minutes, seconds=0.5) for minutes in range(0, 22 * 60, step)]
    # However often a worker looks, a firing lies between just one pair of looks.
    fired = [now for last, now in pairwise(looks) if next_firing("30 2 * * *", "Europe/Berlin", last) <= now]
    assert len(fired) == 1


def test_lines_are_read_in_the_work_centers_zone(idle_shop):
    idle_shop.insert("timetable", cron="30 2 * * *")
    for zone in ("Asia/Tokyo", "America/Lima"):
        fire_timetables(idle_shop.set(time_zone=zone).connection)
        assert f"{idle_shop.view('timetables')[0].next_at.astimezone(ZoneInfo(zone)):%H:%M}" == "02:30"


def test_once_after_an_outage_however_many_workers(idle_shop):
    idle_shop.insert("timetable", cron="@daily", mode="repair").insert("timetable", cron="@hourly", enabled=False)
    rewind(idle_shop, "9 days")

    def look(_):
        with connect(idle_shop.dsn) as connection:
            fire_timetables(connection)
            connection.execute("SELECT lagdb.cancel(run_id) FROM lagdb_report.runs")  # so that none hides a second

    with ThreadPoolExecutor(8) as workers:
        list(workers.map(look, range(16)))
    assert [(run.source, run.mode) for run in idle_shop.view("runs")] == [("timetable", "repair")]


def test_a_running_worker_takes_up_a_new_line(shop):
    shop.job("A", 1).insert("timetable", cron="@yearly")
    eventually(lambda: shop.view("timetables")[0].next_at)
    assert shop.view("runs") == []
    rewind(shop, "400 days")
    assert list(eventually(shop.plan)) == ["A"]


@pytest.mark.parametrize("cron", ["61 * * * *", "nightly", "0 0 30 2 *", "0 0 0 * * *", ""])
def test_a_bad_line_is_reported_until_it_is_mended(shop, cron):
    fire_timetables(shop.insert("timetable", cron=cron).connection)
    assert "never fires" in eventually(shop.problems)[None]
    shop.execute("UPDATE lagdb.timetable SET cron = '@yearly'")
    fire_timetables(shop.connection)
    eventually(lambda: shop.view("timetables")[0].next_at)
    assert shop.problems() == {}


def test_lines_written_without_triggers_are_read_too(shop):
    def next_hour():
        return [line.next_at and line.next_at.hour for line in shop.view("timetables")]

    shop.execute("SET session_replication_role = replica")
    shop.job("A", 1).insert("timetable", cron="0 1 1 1 *")
    eventually(lambda: next_hour() == [1])
    shop.execute("UPDATE lagdb.timetable SET cron = '0 2 1 1 *'")
    eventually(lambda: next_hour() == [2])
    rewind(shop, "400 days")
    assert list(eventually(shop.plan)) == ["A"]
