"""The views of a plant, whose work centers may use the same names, and of changeovers."""

import pytest

from tests.report.shops import broken_plant, held_plant
from tests.shop import hours


def pick(rows, *names):
    return [tuple(hours(getattr(row, n)) if n.endswith("_at") else getattr(row, n) for n in names) for row in rows]


@pytest.fixture
def works(plant):
    """Y has Saw until +1, and Mill until +6. X is sawn by +3, milled from +6 to +7, and done at +8: 3 hours late."""
    plant.order("Y", ("Saw", 1), ("Mill", 5), due_at=6, weight=10)
    plant.order("X", ("Saw", 2), ("Mill", 1, {"wait_after": 1}), due_at=5, weight=2).solve()
    return plant


def test_an_orders_lateness_shows_once_on_the_job_that_ends_it(works):
    rows = works.view("schedule", "job")
    assert pick(rows, "job", "step", "ready_at", "start_at", "waited_hours", "weight", "tardiness_hours", "cost") == [
        ("X/10", 10, 0, 1, 1, 1, 0, 0),
        ("X/20", 20, 3, 6, 3, 2, 3, 6),
        ("Y/10", 10, 0, 0, 0, 1, 0, 0),
        ("Y/20", 20, 1, 1, 0, 10, 0, 0),
    ]
    assert [row.due_at and hours(row.due_at) for row in rows] == [None, 5, None, 6]
    assert pick(works.view("tardiness_by_day", "work_center"), "work_center", "jobs_late", "cost") == [("Mill", 1, 6)]


def test_orders_and_where_they_wait(works):
    x, y = works.view("orders", "work_order")
    times = ("start_at", "end_at", "due_at", "tardiness_hours", "cost", "worked_hours", "waited_hours")
    assert pick([x, y], *times) == [(1, 8, 5, 3, 6, 3, 4), (0, 6, 6, 0, 0, 6, 0)]
    assert (x.work_center, x.last_job, x.order_key) == ("Mill", "X/20", "works/X")
    causes = ("work_order", "unavoidable_hours", "queue_hours", "longest_wait_work_center")
    assert pick([x], *causes) == pick(works.view("lateness_causes"), *causes) == [("X", 0, 3, "Mill")]


def test_load_and_queue_by_work_center(works):
    rows = works.view("work_center_load", "work_center")
    assert pick(rows, "work_center", "busy_hours", "queue_hours") == [("Mill", 6, 3), ("Saw", 3, 1)]
    assert rows[0].peak_price_per_hour > 0


def test_links_show_with_the_order_that_was_waited_for(plant):
    plant.order("P", ("Saw", 2), due_at=2).order("Q", ("Saw", 3)).order("R", ("Mill", 1))
    plant.link("R", "P").link("R", "Q").solve()
    assert pick(plant.view("order_links", "needs_order"), "order_key", "needs_order") == [
        ("works/R", "P"),
        ("works/R", "Q"),
    ]
    assert [row.waited_for_order for row in plant.view("orders", "work_order")] == [None, None, "Q"]


def test_runs_count_the_orders_that_cannot_be_finished(plant):
    broken = broken_plant(plant).solve()
    assert [row.work_order for row in plant.view("orders", "work_order") if not row.is_planned] == ["X", "Y", "Z"]
    plant.execute("DELETE FROM lagdb.downtime")
    plant.solve()
    with plant.connection.transaction():
        plant.execute("SELECT lagdb.cancel(%s)", plant.request())
    assert broken.jobs_unplanned == 3
    assert [run.orders_unplanned for run in plant.view("runs")] == [3, 0, None]


def test_the_rule_that_is_to_blame_is_named(plant):
    held_plant(plant).solve()
    causes = ("work_order", "tardiness_hours", "held_by", "held_by_hours")
    for view in ("lateness_causes", "orders"):
        assert pick(plant.view(view, "work_order"), *causes) == [("X", 19, "may_pause", 3), ("Y", 1, None, None)]


def test_work_centers_with_the_same_names_stay_apart(plant):
    plant.update("work_center", "Saw", workday="8 hours").down("M1", 0, 1, work_center="Saw")
    for name in ("Saw", "Mill"):
        plant.job("A", "1 day", work_center=name, due_at=0)
    plant.job("B", 1, work_center="Mill", machine="M1", pinned_at=-5).solve()
    # A new member that sorts first changes the others' numbers.
    plant.insert("work_center", work_center="Drill", plant="works").down("M1", 0, 2, work_center="Mill").solve()
    rows = plant.view("schedule", "work_center")
    assert pick(rows, "job_key", "duration_hours", "end_at") == [("Mill/A", 24, 26), ("Saw/A", 8, 9)]
    assert pick(plant.view("changes"), "job_key", "end_change_hours") == [("Mill/A", 2)]
    assert pick(plant.view("unavailable_time", "work_center"), "machine_key", "end_at") == [
        ("Mill/M1", 2),
        ("Saw/M1", 1),
    ]
    assert [row.job_key for row in plant.view("problems") if row.job] == ["Mill/B"]
    assert [row.job_ahead for row in plant.view("lateness_causes")] == [None, None]
    assert [row.pool_key for row in plant.view("machines", "work_center")] == [row.pool_key for row in rows]


def test_a_member_keeps_its_rows_under_a_new_name_and_until_it_has_a_plan_of_its_own(works):
    works.update("work_center", "Saw", work_center="Cut").update("work_center", "Mill", plant=None)
    jobs = "SELECT plant, work_center, count(*) FROM lagdb_report.schedule GROUP BY 1, 2 ORDER BY 2"
    assert works.rows(jobs) == [("works", "Cut", 2), ("works", "Mill", 2)]
    works.execute("CALL lagdb.solve_and_wait('Mill')")
    assert works.rows(jobs) == [("works", "Cut", 2), (None, "Mill", 2)]


def test_changeovers_pause_over_closed_time_and_are_a_part_of_busy_time(shop):
    shop.calendar("days", ("08:00", "16:00")).set(calendar="days").update("machine", "M1", family="red")
    shop.changeover(2).job("A", 7, family="red", due_at=7).job("B", 1, family="blue").solve()
    assert pick(
        shop.view("changeovers"), "job", "from_family", "to_family", "start_at", "end_at", "changeover_hours"
    ) == [("B", "red", "blue", 7, 25, 2)]
    assert pick(shop.view("schedule", "job"), "family", "start_at", "changeover_hours") == [
        ("red", 0, 0),
        ("blue", 25, 2),
    ]
    for view in ("utilisation", "work_center_load"):
        assert pick(shop.view(view, "work_on"), "busy_hours", "changeover_hours") == [(8, 1), (2, 1)]
