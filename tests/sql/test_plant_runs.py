"""A plant's runs, as work centers join and leave it. The tests take the worker's steps, to fix their order."""

from concurrent.futures import ThreadPoolExecutor
from uuid import uuid4

import psycopg
import pytest
from psycopg.types.json import Jsonb

from lagdb.db.runs import take_run
from lagdb.worker.timetables import fire_timetables
from tests.processes import eventually
from tests.shop import Plant
from tests.worker.shops import add_hard_jobs, rewind, wait_until_solving


@pytest.fixture
def works(idle_plant):
    """Saw and Mill are in the plant, and Paint is on its own."""
    return idle_plant.insert("work_center", work_center="Paint")


@pytest.fixture
def other(works):
    with Plant(works.dsn) as session:
        yield session


def ask(works, name):
    return works.value("SELECT lagdb.solve(%s)", name)


def take(works):
    return take_run(works.connection, uuid4(), None)


def finish(works, claim, *members):
    outcome = Jsonb({"cost": 0, "members": [{"work_center": name} for name in members]})
    return works.value("SELECT lagdb_private.finish_run(%s, %s, %s, '[]')", claim.run_id, claim.task_id, outcome)


def solve(works, name, *members):
    run_id = ask(works, name)
    assert finish(works, take(works), *members)
    return run_id


def move(works, work_center, plant):
    return works.update("work_center", work_center, plant=plant)


def current_plans(works):
    plans = works.rows("SELECT work_center, run_id FROM lagdb_private.run_member WHERE is_current")
    assert set(works.rows("SELECT run_id FROM lagdb_report.runs WHERE is_current")) == {(run,) for _, run in plans}
    return dict(plans)


def test_any_members_name_queues_the_plant_which_has_one_run_at_a_time(works):
    runs = [works.run(ask(works, name)) for name in ("works", "Saw", "Mill", "Paint")]
    assert [(run.plant, run.work_center) for run in runs] == [("works", None)] * 3 + [(None, "Paint")]
    first, beside = take(works), take(works)
    assert (first.scope, beside.scope, take(works)) == ("works", "Paint", None)
    assert works.value("SELECT lagdb.cancel(%s)", first.run_id)
    assert (finish(works, first, "Mill", "Saw"), take(works).run_id) == (False, runs[1].run_id)


def test_a_plant_with_no_work_centers_says_so_and_plans_nothing(works):
    works.request()
    works.execute("UPDATE lagdb.work_center SET plant = NULL")
    with pytest.raises(psycopg.Error, match="plant 'works' has no work centers"):
        works.set(auto_replan=True).order("X").request()
    works.execute("SELECT lagdb_private.keep_house(true)")
    assert (take(works), [run.status for run in works.view("runs")]) == (None, ["cancelled"])


def test_a_work_center_keeps_its_one_plan_until_another_covers_it(works):
    alone, two = solve(works, "Paint", "Paint"), solve(works, "works", "Mill", "Saw")
    move(works, "Paint", "works")
    assert current_plans(works) == {"Paint": alone, "Mill": two, "Saw": two}
    assert works.run(alone).is_stale and works.run(two).is_stale
    three = solve(works, "Paint", "Mill", "Paint", "Saw")
    assert current_plans(works) == dict.fromkeys(("Paint", "Mill", "Saw"), three)

    move(move(works, "Paint", None), "Mill", None)
    alone = solve(works, "Paint", "Paint")
    assert current_plans(works) == {"Paint": alone, "Mill": three, "Saw": three}
    one = solve(works, "works", "Saw")
    assert current_plans(works) == {"Paint": alone, "Saw": one}


def test_the_runs_of_a_work_center_that_joins_become_the_plants(works):
    runs = [ask(works, name) for name in ("Paint", "works", "Paint")]
    lone, plants = take(works), take(works)
    move(works, "Paint", "works")
    assert not finish(works, lone, "Paint") and not finish(works, plants, "Mill", "Saw")
    for run_id in runs:
        claim = take(works)
        assert (claim.run_id, claim.scope, take(works)) == (run_id, "works", None)
        assert finish(works, claim, "Mill", "Paint", "Saw")
    assert [run.lost_tries for run in works.view("runs")] == [0, 0, 0]


@pytest.mark.parametrize(
    ("change", "members"),
    [
        ("UPDATE lagdb.work_center SET plant = NULL WHERE work_center = 'Saw'", ["Mill"]),
        ("DELETE FROM lagdb.work_center WHERE work_center = 'Saw'", ["Mill"]),
        ("INSERT INTO lagdb.work_center (work_center, plant) VALUES ('Weld', 'works')", ["Mill", "Saw", "Weld"]),
        ("UPDATE lagdb.work_center SET work_center = 'Cut' WHERE work_center = 'Saw'", ["Cut", "Mill"]),
        ("UPDATE lagdb.plant SET plant = 'North'", ["Mill", "Saw"]),
    ],
)
def test_a_running_run_starts_again_when_its_plant_changes(works, change, members):
    runs = [ask(works, "works") for _ in range(2)]
    before = take(works)
    works.execute(change)
    again = take(works)
    assert (again.run_id, take(works), finish(works, before, "Mill", "Saw")) == (runs[0], None, False)
    assert finish(works, again, *members)
    assert current_plans(works) == dict.fromkeys(members, runs[0])


@pytest.mark.parametrize("is_taken", [False, True])
def test_a_run_that_the_joining_transaction_could_not_see_is_not_published_alone(works, other, is_taken):
    with other.connection.transaction():
        move(other, "Paint", "works")
        run_id = ask(works, "Paint")
        claim = take(works) if is_taken else None
    if claim:
        assert (claim.scope, finish(works, claim, "Paint")) == ("Paint", False)
        works.execute("SELECT lagdb_private.hand_back_run(%s, %s, NULL)", claim.run_id, claim.task_id)
    claim = take(works) or take(works)
    assert (claim.run_id, claim.scope) == (run_id, "works")


def test_a_real_worker_then_solves_the_plant_instead(shop, plant):
    add_hard_jobs(shop).set(time_limit="1 s")
    with plant.set(time_limit="0.1 s").connection.transaction():
        move(plant, "shop", "works")
        run_id = wait_until_solving(shop, shop.request())
    run = shop.wait(run_id)
    assert (run.status, run.plant, {row.plant for row in shop.view("schedule")}) == ("succeeded", "works", {"works"})


def test_a_plants_run_is_taken_from_a_silent_worker(works):
    run_id = ask(works, "Saw")
    lost = take(works)
    works.execute("""
        CREATE OR REPLACE VIEW lagdb_private.timing AS
        SELECT interval '0' AS worker_patience, interval '2 s' AS replan_pause, interval '30 s' AS replan_delay""")
    works.execute("SELECT lagdb_private.keep_house(false)")
    again = take(works)
    assert (finish(works, lost, "Mill", "Saw"), finish(works, again, "Mill", "Saw")) == (False, True)
    assert works.run(run_id).lost_tries == 1


def test_a_plan_that_is_published_while_its_work_center_joins_is_replaced(works, other):
    with other.connection.transaction():
        other.execute("SET TRANSACTION ISOLATION LEVEL REPEATABLE READ")
        move(other, "Paint", "works")
        alone = solve(works, "Paint", "Paint")
    assert works.run(alone).is_stale
    three = solve(works, "works", "Mill", "Paint", "Saw")
    assert current_plans(works) == dict.fromkeys(("Paint", "Mill", "Saw"), three)


def test_deleting_a_plant_leaves_its_work_centers_and_their_jobs(works):
    solve(works.order("X", ("Saw", 1)), "works", "Mill", "Saw")
    ask(works, "works")
    works.execute("DELETE FROM lagdb.plant")
    assert (take(works), works.rows("SELECT job FROM lagdb.job")) == (None, [("X/10",)])
    assert [*current_plans(works)] == [] and solve(works, "Saw", "Saw")


def test_no_name_is_shared(works):
    for change in (
        "INSERT INTO lagdb.plant VALUES ('Saw')",
        "INSERT INTO lagdb.work_center VALUES ('works')",
        "UPDATE lagdb.plant SET plant = 'Paint'",
        "UPDATE lagdb.work_center SET work_center = 'works' WHERE work_center = 'Paint'",
        "TRUNCATE lagdb.work_center CASCADE; INSERT INTO lagdb.work_center VALUES ('works')",
    ):
        with pytest.raises(psycopg.errors.UniqueViolation, match="a plant and a work center cannot share a name"):
            works.execute(change)
    works.update("work_center", "Paint", work_center="Dip").set(plant="Paint").insert(
        "work_center", work_center="works"
    )


def test_nor_is_a_name_that_replication_brought_and_one_that_it_removed_is_free(works):
    works.execute("""
        SET session_replication_role = replica;
        INSERT INTO lagdb.work_center VALUES ('Weld'); INSERT INTO lagdb.plant VALUES ('South');
        UPDATE lagdb.work_center SET work_center = 'Dip' WHERE work_center = 'Paint';
        RESET session_replication_role""")
    for change in (
        "INSERT INTO lagdb.plant VALUES ('Weld')",
        "UPDATE lagdb.plant SET plant = 'Dip' WHERE plant = 'works'",
        "INSERT INTO lagdb.work_center VALUES ('South')",
    ):
        with pytest.raises(psycopg.errors.UniqueViolation, match="a plant and a work center cannot share a name"):
            works.execute(change)
    works.insert("plant", plant="Paint")


def test_nor_can_two_transactions_each_take_one_name(works, other):
    with ThreadPoolExecutor(1) as thread:
        with works.connection.transaction():
            works.insert("plant", plant="South")
            second = thread.submit(other.insert, "work_center", work_center="South")
            eventually(lambda: works.rows("SELECT FROM pg_locks WHERE NOT granted"))
        assert isinstance(second.exception(), psycopg.errors.UniqueViolation)


def test_edits_anywhere_queue_one_replan_by_the_plants_setting(works):
    works.update("work_center", "Saw", auto_replan=True).job("A", 1, work_center="Saw")
    works.execute("SELECT lagdb_private.keep_house(true)")
    assert works.rows("TABLE lagdb_report.runs") == []
    works.set(auto_replan=True).job("B", 1, work_center="Paint")
    assert works.view("runs") == []
    works.order("X", ("Saw", 1), ("Mill", 1)).execute("SELECT lagdb_private.keep_house(true)")
    assert works.rows("SELECT plant, source FROM lagdb_report.runs") == [("works", "auto_replan")]


def test_members_timetables_solve_the_plant_once_in_its_zone(works):
    for name in ("Saw", "Mill"):
        works.insert("timetable", work_center=name, cron="30 2 * * *")
    rewind(works.set(time_zone="Asia/Tokyo"), "2 days")
    fire_timetables(works.connection)
    assert [(line.next_at.hour, line.next_local.hour) for line in works.view("timetables")] == [(17, 2)] * 2
    assert works.rows("SELECT plant, source FROM lagdb_report.runs") == [("works", "timetable")]


def test_the_plants_retention_holds_also_for_a_members_earlier_runs(works):
    lone = [solve(works, "Paint", "Paint") for _ in range(3)]
    move(works, "Paint", "works").set(keep_runs=1)
    plants = [solve(works, "works", "Mill", "Paint", "Saw") for _ in range(3)]
    works.execute("UPDATE lagdb_private.run SET finished_at = finished_at - interval '1 hour'")
    works.execute("SELECT lagdb_private.remove_old_runs()")
    assert works.rows("SELECT run_id FROM lagdb_report.runs ORDER BY 1") == [(lone[-1],), (plants[-1],)]


def test_a_failed_run_is_the_plants_problem(works):
    ask(works, "Saw")
    claim = take(works)
    works.execute("SELECT lagdb_private.fail_run(%s, %s, 'Too big.')", claim.run_id, claim.task_id)
    assert [(row.work_center, row.problem) for row in works.view("problems")] == [
        (None, f"Run {claim.run_id} failed: Too big.")
    ]
