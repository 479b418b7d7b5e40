"""Each view of the current plan, on shops small enough to work out by hand."""

from datetime import UTC, date, datetime

import pytest

from tests.processes import eventually
from tests.report.shops import shift_shop
from tests.shop import Shop, at, hours

MONDAY, TUESDAY = date(2027, 1, 4), date(2027, 1, 5)


def pick(rows, names):
    return [tuple(getattr(row, name) for name in names.split()) for row in rows]


def spans(rows):
    return [(hours(row.start_at), hours(row.end_at)) for row in rows]


def set_prices(shop, *stretches):
    """Replace the prices with (first slot, slots, price), as the optimal ones are not unique."""
    shop.execute("DELETE FROM lagdb_private.run_price")
    for first, slots, price in stretches:
        shop.execute(
            "INSERT INTO lagdb_private.run_price SELECT run_id, 1, %s, %s, %s, %s, %s, %s, 1, 1 FROM lagdb_private.run",
            *(first, first, slots, at(first), at(first + slots), price),
        )


def test_the_views_of_a_shop_with_shifts(shop):
    run = shift_shop(shop).solve()
    assert pick([run], "cost jobs_unplanned slot_minutes cost_unit_hours time_zone as_of_local") == [
        (6, 0, 60, 1, "Europe/Berlin", datetime(2027, 1, 4, 9))
    ]
    assert pick(shop.view("schedule", "job"), "job start_local is_late tardiness_hours cost duration_hours due_on") == [
        ("A", datetime(2027, 1, 4, 9), False, 0, 0, 4, MONDAY),
        ("B", datetime(2027, 1, 4, 13), True, 2, 6, 4, TUESDAY),
        ("C", datetime(2027, 1, 5, 11), False, 0, 0, 2, TUESDAY),
    ]
    assert shop.segments("B") == [(4, 7), (23, 24)]
    assert pick(shop.view("machines"), "machine pool calendar") == [("M1", "all machines", "days")]
    away = shop.view("unavailable_time", "start_at")[:2]
    assert (spans(away), pick(away, "kind")) == ([(7, 23), (24, 26)], [("closed",), ("down",)])
    slots = shop.view("shadow_prices", "start_at")[:12]
    assert spans(slots) == [(hour, hour + 1) for hour in (*range(7), *range(23, 28))]
    assert pick(slots, "machines_available machines_busy") == [(1, 1)] * 8 + [(0, 0)] * 2 + [(1, 1)] * 2
    monday, tuesday, *_ = shop.view("utilisation", "work_on")
    assert pick([monday], "work_on available_hours busy_hours busy_fraction") == [(MONDAY, 7, 7, 1)]
    assert pick([tuesday], "work_on busy_hours") == [(TUESDAY, 3)]
    assert pick(shop.view("convergence", "seconds"), "run_id cost")[-1] == (run.run_id, 6)


def test_tardiness_is_averaged_over_the_late_jobs(shop):
    shop.job("on time", 1, due_at=1, weight=9).job("first", 11, due_at=0, weight=9).job("last", 24, due_at=0, weight=9)
    shop.job("never late", 1, weight=2).job("next day", 1, due_on=date(2027, 1, 9), release_at=40, weight=2).solve()
    figures = (
        "jobs jobs_late total_tardiness_hours average_tardiness_hours average_tardiness_days worst_tardiness_hours"
    )
    assert pick(shop.view("tardiness_by_weight", "weight"), f"weight {figures} cost") == [
        (2, 2, 0, 0, None, None, 0, 0),
        (9, 3, 2, 48, 24, 1, 36, 432),
    ]
    assert pick(shop.view("tardiness_by_day", "due_on"), f"due_on {figures} cost") == [
        (MONDAY, 3, 2, 48, 24, 1, 36, 432),
        (date(2027, 1, 9), 1, 0, 0, None, None, 0, 0),
    ]


def test_the_papers_table_vii(shop):
    shop.example(3, "squared").solve()
    rows = shop.view("tardiness_by_weight", "weight DESC")
    assert pick(rows[:3], "weight jobs") == [(16, 2), (9, 4), (6, 6)]
    assert (sum(row.jobs for row in rows), sum(row.cost for row in rows)) == (89, 1602)


def test_bottlenecks_end_at_a_gap_a_free_slot_or_midnight(shop):
    shop.job("A", 1).solve()
    set_prices(shop, (0, 2, 3), (2, 1, 6), (3, 2, 0), (5, 1, 9), (14, 5, 1))  # +16 is midnight
    rows = shop.view("bottlenecks", "start_at")
    assert spans(rows) == [(0, 3), (5, 6), (14, 16), (16, 19)]
    assert pick(rows, "price_rank open_hours machine_value average_price_per_hour peak_price_per_hour") == [
        (2, 3, 12, 4, 6),
        (1, 1, 9, 9, 9),
        (3, 2, 2, 1, 1),
        (3, 3, 3, 1, 1),
    ]


def test_stretches_of_one_level_price_tie_whatever_their_length(shop):
    shop.job("A", 1).solve()
    set_prices(shop, (0, 1, 0.1), (2, 3, 0.1), (6, 2, 0.1), (8, 5, 0.1))
    assert pick(shop.view("bottlenecks"), "price_rank average_price_per_hour") == [(1, 0.1)] * 3


def test_load_is_cut_at_local_midnight_and_ends_with_the_work(shop):
    shop.set(time_zone="Asia/Kolkata").job("A", 20).solve()  # It is 13:30 there, and slots start on the hour.
    shop.execute("UPDATE lagdb_private.run_price SET price = 2")
    shop.execute(
        """INSERT INTO lagdb_private.run_price SELECT run_id, 1, 20, 20, 48, end_at, end_at + '48 h', 1, 1, 0
           FROM lagdb_private.run_price"""
    )
    columns = "work_on available_hours busy_hours average_price_per_hour"
    days = [(MONDAY, 10, 10, 2), (TUESDAY, 24, 10, pytest.approx(34 / 24))]
    assert pick(shop.view("work_center_load", "work_on"), columns) == days
    trail = [(date(2027, 1, 6), 24, 0, 1), (date(2027, 1, 7), 10, 0, 1)]
    assert pick(shop.view("utilisation", "work_on"), columns) == days + trail


def test_hours_follow_the_slot(shop):
    shop.set(slot="15 min").job("A", "50 min", due_at=0).job("B", "30 min", due_at=0).solve()
    slots = shop.view("shadow_prices", "start_at")
    assert spans(slots)[:2] == [(0, 0.25), (0.25, 0.5)]
    assert slots[0].price_per_hour == 4 * slots[0].price > 0
    assert pick(shop.view("utilisation"), "busy_hours") == [(1.5,)]
    assert [row.duration_hours for row in shop.view("schedule", "job")] == pytest.approx([5 / 6, 0.5])


def test_day_slots_are_local_dates_across_a_clock_change(shop):
    shop.calendar("week", ("08:00", "16:00"), weekdays=range(1, 6))
    shop.set(calendar="week", slot="1 day", workday="8 hours", time_zone="Europe/Berlin").job("A", "1 day 4 hours")
    shop.solve(as_of=datetime(2027, 3, 26, 12, tzinfo=UTC))
    shop.execute("SET TIME ZONE 'America/New_York'")
    weekend = shop.view("unavailable_time", "start_at")[0]
    assert (weekend.start_local, weekend.end_local) == (datetime(2027, 3, 27), datetime(2027, 3, 29))
    assert pick(shop.view("utilisation", "work_on")[:2], "work_on busy_hours") == [
        (date(2027, 3, 26), 8),
        (date(2027, 3, 29), 8),
    ]
    assert pick(shop.view("schedule"), "duration_hours") == [(12,)]


def test_keys_join_the_views_and_never_collide(dsn):
    for work_center, name in [("a", "b/c"), ("a/b", "c"), ("a%2Fb", "c")]:
        with Shop(dsn, work_center) as shop:
            shop.insert("work_center").machine(name).job(name, 1).solve()
    with Shop(dsn) as shop:
        assert shop.rows("""
            SELECT count(*) AS joined, count(DISTINCT job_key) AS jobs, count(DISTINCT machine_key) AS machines,
                   count(DISTINCT pool_key) AS pools
            FROM lagdb_report.schedule JOIN lagdb_report.schedule_segments USING (job_key, machine_key)
            JOIN lagdb_report.machines USING (machine_key, pool_key)
            JOIN lagdb_report.utilisation USING (pool_key)""") == [(3,) * 4]


def test_only_the_histories_show_old_and_scenario_runs(shop):
    old = shift_shop(shop).solve()
    current = shop.update("job", "B", weight=4).job("bad", 1, machine="M1", pinned_at=-5).solve()
    scenario = shop.insert("scenario_change", scenario="s", action="drop_job", job="C").solve(scenario="s")
    of_the_plan = "schedule schedule_segments machines unavailable_time shadow_prices problems tardiness_by_weight "
    for view in (of_the_plan + "tardiness_by_day utilisation bottlenecks").split():
        assert {row.run_id for row in shop.view(view)} == {current.run_id}, view
    runs = {(old.run_id, None, False), (current.run_id, None, True), (scenario.run_id, "s", False)}
    for view in ("schedule_history", "shadow_price_history"):
        assert set(pick(shop.view(view), "run_id scenario is_current")) == runs
    assert [row.weight for row in shop.view("schedule_history") if row.job == "B"] == [3, 4, 4]


def test_a_failed_run_is_a_problem_until_one_succeeds(shop):
    shop.job("A", 1).solve()
    shop.execute("INSERT INTO lagdb.machine SELECT 'shop', 'extra ' || generate_series(1, 5000)")
    run_id = shop.request()
    eventually(lambda: shop.run(run_id).status == "failed")
    [problem] = shop.view("problems")
    assert (problem.run_id, problem.job) == (run_id, None)
    assert "Too many machines" in problem.problem
    shop.execute("DELETE FROM lagdb.machine WHERE machine <> 'M1'")
    shop.solve()
    assert shop.view("problems") == []
