"""is_stale and auto_replan."""

import pytest

from tests.processes import eventually
from tests.shop import Shop


@pytest.fixture
def solved(shop):
    shop.calendar("used", ("00:00", "24:00")).calendar("unused", ("08:00", "16:00")).set(calendar="used")
    shop.job("A", "1 day").job("B", 1).job("done", 1, finished_at=0).down("M1", 90, 91)
    return shop.solve().run_id


@pytest.mark.parametrize(
    ("change", "is_stale"),
    [
        ("UPDATE lagdb.job SET duration = '24 hours' WHERE job = 'A'", True),
        ("UPDATE lagdb.job SET finished_at = now() WHERE job = 'A'", True),
        ("DELETE FROM lagdb.job WHERE job = 'B'", True),
        ("INSERT INTO lagdb.job_machine VALUES ('shop', 'A', 'M1')", True),
        ("INSERT INTO lagdb.machine VALUES ('shop', 'M2')", True),
        ("TRUNCATE lagdb.downtime", True),
        ("UPDATE lagdb.work_center SET objective = 'squared'", True),
        ("DELETE FROM lagdb.shift WHERE calendar = 'used' AND weekday = 7", True),
        ("INSERT INTO lagdb.calendar_exception VALUES ('used', '2027-01-05', '2027-01-06')", True),
        ("DELETE FROM lagdb.shift WHERE calendar = 'unused'", False),
        ("UPDATE lagdb.job SET weight = weight, attributes = '{}'", False),
        ("DELETE FROM lagdb.job WHERE job = 'done'", False),
        ("UPDATE lagdb.work_center SET time_limit = '1 min'", False),
        ("INSERT INTO lagdb.scenario_change VALUES ('shop', 's', 'drop_job', 'A')", False),
        ("BEGIN; DELETE FROM lagdb.job; ROLLBACK", False),
    ],
)
def test_what_makes_a_plan_stale(shop, solved, change, is_stale):
    shop.execute(change)
    assert shop.run(solved).is_stale == is_stale
    shop.execute("SELECT lagdb_private.keep_house(true)")
    assert shop.run(solved).is_stale == is_stale


def stales(shop, change):
    """Tell whether a change would make the current plan stale, and take it back."""
    with shop.connection.transaction(force_rollback=True):
        shop.execute(change)
        return shop.value("SELECT is_stale FROM lagdb_report.runs WHERE is_current")


def test_a_finished_job_counts_while_it_says_what_its_machine_is_set_up_for(shop):
    for job, finished_at in (("old", -9), ("last", -1)):
        shop.job(job, 1, machine="M1", family=job, finished_at=finished_at)
    shop.job("A", 1).changeover(1).solve()
    changes = {
        "DELETE FROM lagdb.job WHERE job = 'old'": False,
        "UPDATE lagdb.job SET family = 'red' WHERE job = 'old'": False,
        "UPDATE lagdb.job SET finished_at = finished_at + '9 h' WHERE job = 'old'": True,
        "UPDATE lagdb.job SET finished_at = finished_at - interval '9 h' WHERE job = 'last'": True,
        "UPDATE lagdb.job SET family = NULL WHERE job = 'last'": True,
        "DELETE FROM lagdb.job WHERE job = 'last'": True,
        "UPDATE lagdb.job SET family = 'red' WHERE job = 'A'": True,
        "UPDATE lagdb.machine SET family = 'red'": True,
        "UPDATE lagdb.changeover SET duration = '2 h'": True,
    }
    assert {change: stales(shop, change) for change in changes} == changes


def test_what_makes_a_plants_plan_stale(plant):
    plant.calendar("days", ("08:00", "16:00")).update("work_center", "Mill", calendar="days")
    plant.order("X", ("Saw", 1, {"finished_at": -1}), ("Mill", 1)).order("Y", ("Saw", 1)).solve()
    changes = {
        "UPDATE lagdb.plant SET slot = '30 min'": True,
        "UPDATE lagdb.plant SET time_limit = '1 min'": False,
        "UPDATE lagdb.work_center SET slot = '30 min', objective = 'squared'": False,
        "UPDATE lagdb.work_center SET workday = '8 h' WHERE work_center = 'Saw'": True,
        "INSERT INTO lagdb.work_center (work_center, plant) VALUES ('Weld', 'works')": True,
        "INSERT INTO lagdb.work_center VALUES ('Weld')": False,
        "DELETE FROM lagdb.shift WHERE weekday = 7": True,
        "UPDATE lagdb.work_order SET due_on = '2027-01-05'": True,
        "UPDATE lagdb.work_order SET attributes = '{}'": False,
        "INSERT INTO lagdb.order_link VALUES ('works', 'Y', 'X')": True,
        "UPDATE lagdb.job SET wait_after = '3 h' WHERE job = 'X/10'": True,
        "UPDATE lagdb.job SET step = 5 WHERE job = 'X/20'": True,
    }
    assert {change: stales(plant, change) for change in changes} == changes


def test_an_edit_that_commits_after_the_snapshot_is_seen(shop):
    shop.job("A", 2, due_at=2, weight=2).job("B", 2, due_at=4)
    with Shop(shop.dsn) as writer, writer.connection.transaction():
        writer.update("job", "A", duration=4)
        run = shop.solve()
    assert (run.cost, shop.run(run.run_id).is_stale, shop.solve().cost) == (0, True, 6)


@pytest.mark.parametrize("auto_replan", [False, True])
def test_writers_of_different_jobs_do_not_wait(idle_shop, auto_replan):
    idle_shop.job("A", 1).job("B", 1).set(auto_replan=auto_replan).execute("SET lock_timeout = '1 s'")
    with Shop(idle_shop.dsn) as writer, writer.connection.transaction():
        writer.update("job", "A", duration=2)
        idle_shop.update("job", "B", duration=2)
        idle_shop.execute("SELECT lagdb_private.keep_house(true)")
    assert len(idle_shop.view("runs")) == auto_replan


def test_a_bulk_load_and_a_burst_queue_one_run(idle_shop):
    idle_shop.set(auto_replan=True)
    idle_shop.execute("INSERT INTO lagdb.job SELECT 'shop', n, '1 h' FROM generate_series(1, 2000) AS n")
    for job in range(1, 50):
        idle_shop.update("job", str(job), weight=2)
    assert [(run.source, run.status) for run in idle_shop.view("runs")] == [("auto_replan", "queued")]


def test_the_last_edit_is_never_missed(shop):
    shop.set(auto_replan=True).job("A", 1)
    with Shop(shop.dsn) as writer, writer.connection.transaction():
        writer.job("B", 1)  # it finds a run queued, but that run will not see it
        eventually(lambda: list(shop.plan()) == ["A"])
    eventually(lambda: len(shop.plan()) == 2)
    shop.execute("SELECT lagdb_private.keep_house(true)")
    assert [(run.status, run.is_stale) for run in shop.view("runs")] == [("succeeded", True), ("succeeded", False)]


def test_a_run_waits_for_a_truncate_and_reload(shop):
    shop.job("A", 2).down("M1", 0, 5)
    with Shop(shop.dsn) as loader, loader.connection.transaction():
        loader.execute("TRUNCATE lagdb.downtime")
        run_id = shop.request()
        eventually(lambda: shop.run(run_id).status == "running")
        beat = shop.value("SELECT clock_timestamp() + interval '1 s'")
        loader.execute("TRUNCATE lagdb.timetable, lagdb.job CASCADE")
        eventually(lambda: shop.value("SELECT max(heartbeat_at) FROM lagdb_report.workers") > beat)
        loader.down("M1", 0, 5).job("B", 3)
    assert not shop.wait(run_id).is_stale
    assert shop.plan() == {"B": ("M1", 5, 8)}
