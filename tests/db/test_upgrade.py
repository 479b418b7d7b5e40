"""A database that a release made upgrades whole, solves on, and ends like a fresh install."""

import pytest

from lagdb.db import script
from lagdb.db.install import install, uninstall
from lagdb.errors import LagdbError
from tests.db.released import RELEASES
from tests.processes import WorkerProcess, run_postgres, run_psql, schema_of
from tests.shop import Shop

TABLES = """
    SELECT oid::regclass::text FROM pg_class
    WHERE relkind = 'r' AND relnamespace::regnamespace::text IN ('lagdb', 'lagdb_private')
      AND relname NOT IN ('installation', 'alembic_version', 'installed_object')"""
PLAN_VIEWS = ("schedule", "schedule_segments", "schedule_history", "shadow_prices", "machines", "timetables")
QUESTIONS = {
    "what_if_capacity": "'paper', '2027-01-05Z', '2027-01-06Z', -1",
    "what_if_drop": "'paper', '3'",
    "what_if_duration": "'paper', '3', '5 days'",
    "what_if_move": "'paper', '3', '2027-01-12Z'",
    "what_if_new_job": "'paper', '2 days', due_on => '2027-01-06'",
    "what_if_priority": "'paper', '3', weight => 5",
    "what_if_swap": "'paper', '3', '4'",
    "quote": "'paper', '2 days'",
    "verify": "1",
}
PLANT_QUESTIONS = {"quote_order": "'works', '{Saw,Mill}', '{1 h,2 h}'"}
FRESH_RUNS = """
    SELECT coalesce(to_jsonb(r) ->> 'plant', work_center) FROM lagdb_report.runs r
    WHERE is_current AND NOT is_stale ORDER BY 1"""


def contents(shop, relation):
    """Give a query for the columns that the relation has now, and its rows."""
    names = (column.name for column in shop.execute(f"TABLE {relation}").description)
    columns = ", ".join(f'"{name}"' for name in names if name not in ("input_version", "is_stale"))
    query = f"SELECT ROW({columns})::text FROM {relation} ORDER BY 1"
    return query, shop.rows(query)


def test_no_row_is_lost_and_it_solves_on(released, release, idle_dsn):
    is_first = release == RELEASES[0]
    views = PLAN_VIEWS if is_first else (*PLAN_VIEWS, "orders", "changeovers")
    relations = [name for (name,) in released.rows(TABLES)] + [f"lagdb_report.{view}" for view in views]
    before = dict(contents(released, relation) for relation in relations)
    assert sum(map(bool, before.values())) == (27 if is_first else 42)
    runs = "SELECT run_id, status, cost, lower_bound, is_current FROM lagdb_report.runs ORDER BY 1"
    before[runs] = old_runs = released.rows(runs)
    # A plan that began the wait of a step at a vendor again is stale from now on.
    before[FRESH_RUNS] = [scope for scope in released.rows(FRESH_RUNS) if scope != ("works",)]
    released.execute("SET client_min_messages = error; CREATE PUBLICATION everything FOR ALL TABLES")

    assert install(released.connection).revision == ("0003" if is_first else "0013")
    assert {query: released.rows(query) for query in before} == before
    for run in old_runs:
        assert run.status != "succeeded" or released.failed_checks(run) == {}
    assert released.rows("SELECT work_center, machine FROM lagdb.machine EXCEPT TABLE lagdb_private.machine") == []

    assert old_runs[-1].status == "queued"
    with WorkerProcess(released.dsn) as worker:
        worker.wait_ready()
        run = released.wait(old_runs[-1].run_id)
        assert (run.status, run.is_current, run.previous_run_id, run.jobs_planned) == ("succeeded", True, 4, 11)
        assert released.solve(scenario="rush", iterations=20).jobs_planned == 12
        if not is_first:
            works = released.part("works")
            assert [works.audited(scenario=name, iterations=20).jobs_planned for name in (None, "rush")] == [13, 12]
            assert released.part("press").audited().cost == 5

        # What a released work center has planned carries over into a plant.
        paper = released.part("paper")
        assert paper.solve().cost == 32
        paper.execute("INSERT INTO lagdb.plant (plant, slot) VALUES ('mill', '1 day')")
        joined = paper.set(plant="mill").audited()
        assert (joined.plant, joined.cost, paper.view("changes")) == ("mill", 32, [])
        assert not any(run.is_current for run in paper.view("runs"))
    released.execute("DROP PUBLICATION everything")
    assert schema_of(released.dsn) == schema_of(idle_dsn)


@pytest.mark.parametrize("release", RELEASES[1:])
def test_what_runs_shared_is_stored_once_and_their_features_are_told(released):
    released.execute("UPDATE lagdb.job SET started_at = NULL WHERE duration = '0' AND work_order IS NOT NULL")
    released.execute("UPDATE lagdb.scenario_change SET work_order = 'begun' WHERE action = 'drop_order'")
    released.execute("UPDATE lagdb_private.run SET input_version = lagdb_private.input_version(input_keys)")
    install(released.connection)
    assert released.value("SELECT count(*) FROM lagdb_private.changeover_rule") == 1 + 3 + 2
    # The scenario drops started work, and kept its machine set up for it.
    assert released.rows("""
        SELECT DISTINCT scope, scenario, features, is_stale FROM lagdb_private.run
        JOIN (SELECT run_id, is_stale FROM lagdb_report.runs) r USING (run_id) WHERE is_latest ORDER BY 1, 2""") == [
        ("paper", None, [], False),
        ("press", None, ["changeovers"], False),
        ("shop", "rush", [], False),
        ("shop", None, [], False),
        ("works", "rush", ["changeovers", "routings"], True),
        ("works", None, ["changeovers", "routings"], False),
    ]


@pytest.mark.parametrize("release", RELEASES[-1:])
def test_a_dump_that_is_restored_without_privileges_is_repaired_and_solves_on(released, empty_dsn, idle_dsn):
    install(released.connection)
    run_psql(empty_dsn, run_postgres("pg_dump", "--no-privileges", "--dbname", released.dsn))
    with Shop(empty_dsn) as restored:
        assert restored.value("SELECT has_function_privilege('public', 'lagdb.cancel(bigint)', 'EXECUTE')")
        install(restored.connection, repair=True)
        assert rights(empty_dsn) == rights(idle_dsn)
        assert restored.rows(FRESH_RUNS) == released.rows(FRESH_RUNS) == [("press",), ("shop",)]
        with WorkerProcess(empty_dsn) as worker:
            worker.wait_ready()
            run = restored.wait(restored.value("SELECT max(run_id) FROM lagdb_report.runs"))
    assert (run.status, run.is_stale, run.jobs_planned) == ("succeeded", False, 11)


def rights(dsn):
    return sorted(line for line in schema_of(dsn) if line.startswith(("GRANT", "REVOKE")))


def test_users_views_and_grants_live_on(released, release, idle_dsn):
    questions = QUESTIONS if release == RELEASES[0] else QUESTIONS | PLANT_QUESTIONS
    views = [name for (name,) in released.rows("SELECT viewname FROM pg_views WHERE schemaname = 'lagdb_report'")]
    sources = {view: f"lagdb_report.{view}" for view in views} | {"job": "lagdb.job"}
    sources |= {name: f"lagdb.{name}({arguments})" for name, arguments in questions.items()}
    released.execute("CREATE SCHEMA mine; GRANT USAGE ON SCHEMA mine TO pg_monitor")
    for name, source in sources.items():
        released.execute(f"CREATE VIEW mine.{name} AS SELECT * FROM {source}")
    released.execute("GRANT SELECT ON ALL TABLES IN SCHEMA mine TO pg_monitor")
    decisions = f"""
        GRANT EXECUTE ON FUNCTION {", ".join(f"lagdb.{name}" for name in questions)} TO pg_monitor;
        GRANT EXECUTE ON ROUTINE lagdb.solve, lagdb.solve_and_wait TO pg_monitor WITH GRANT OPTION;
        GRANT SELECT ON lagdb_report.runs TO pg_monitor;
        REVOKE ALL ON lagdb_report.shadow_prices FROM lagdb_reader;
        REVOKE ALL ON FUNCTION lagdb.quote, lagdb.what_if_drop FROM lagdb_reader;
        REVOKE DELETE ON lagdb.job FROM lagdb_planner;
        CREATE VIEW lagdb_report.salaries AS SELECT 1 AS salary;
        CREATE TABLE lagdb.notes (note text);
        CREATE FUNCTION lagdb.my_helper() RETURNS integer STABLE RETURN 1"""
    released.execute(decisions)

    install(released.connection)
    with Shop(released.dsn) as user:
        user.execute("SET ROLE pg_monitor")
        rows = {name: user.rows(f"TABLE mine.{name}") for name in sources}
    for name in questions:
        today = released.rows(f"SELECT * FROM {sources[name]}")
        assert rows[name] and rows[name] == [row[: len(rows[name][0])] for row in today]

    # A repair gives a stand-in the rights of the routine that it stands for.
    with released.connection.transaction(force_rollback=True):
        released.execute(f"{script.REVOKE_RIGHTS} {script.GRANT_ROLES} GRANT pg_monitor TO lagdb_reader")
        released.execute("REVOKE ALL ON ALL ROUTINES IN SCHEMA lagdb, lagdb_private FROM pg_monitor CASCADE")
        released.execute("SET LOCAL ROLE lagdb_reader")
        assert {name: released.rows(f"TABLE mine.{name}") for name in questions} == {n: rows[n] for n in questions}

    # Once the user's views are gone, the next upgrade drops the old routines that were kept for them.
    released.execute("DROP SCHEMA mine CASCADE; UPDATE lagdb_private.installation SET fingerprint = 'older'")
    install(released.connection)
    with Shop(idle_dsn) as fresh:
        fresh.execute(decisions)
    assert sorted(schema_of(released.dsn)) == sorted(schema_of(idle_dsn))


def test_it_can_be_uninstalled_without_an_upgrade(released):
    released.execute("CREATE TABLE lagdb.notes (note text)")
    with pytest.raises(LagdbError, match=r"first: table lagdb\.notes\.$"):
        uninstall(released.connection)
    released.execute("DROP TABLE lagdb.notes")
    uninstall(released.connection)
    assert released.rows("SELECT FROM pg_namespace WHERE nspname LIKE 'lagdb%'") == []
