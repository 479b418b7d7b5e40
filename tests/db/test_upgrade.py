"""A database that release 0.1.0 made upgrades whole, solves on, and ends like a fresh install."""

import pytest

from lagdb.db.install import install, uninstall
from lagdb.errors import LagdbError
from tests.db.released import load_release
from tests.processes import WorkerProcess, run_lagdb, schema_of
from tests.shop import Shop

TABLES = """
    SELECT oid::regclass::text FROM pg_class
    WHERE relkind = 'r' AND relnamespace::regnamespace::text IN ('lagdb', 'lagdb_private')
      AND relname NOT IN ('installation', 'alembic_version')"""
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


@pytest.fixture
def released(empty_dsn):
    load_release(empty_dsn)
    with Shop(empty_dsn) as shop:
        yield shop


def contents(shop, relation):
    """Give a query for the columns that the relation has now, and its rows."""
    columns = ", ".join(f'"{column.name}"' for column in shop.execute(f"TABLE {relation}").description)
    query = f"SELECT ROW({columns})::text FROM {relation} ORDER BY 1"
    return query, shop.rows(query)


def test_no_row_is_lost_and_it_solves_on(released, idle_dsn):
    relations = [name for (name,) in released.rows(TABLES)] + [f"lagdb_report.{view}" for view in PLAN_VIEWS]
    before = dict(contents(released, relation) for relation in relations)
    assert len(before) == 27 and all(before.values())
    runs = "SELECT run_id, status, cost, lower_bound, is_current, is_stale FROM lagdb_report.runs ORDER BY 1"
    before[runs] = old_runs = released.rows(runs)
    released.execute("SET client_min_messages = error; CREATE PUBLICATION everything FOR ALL TABLES")

    done = run_lagdb("install", "--dsn", released.dsn)
    assert "is upgraded" in done.stdout, done.stderr
    assert {query: released.rows(query) for query in before} == before
    for run in old_runs:
        if run.is_current:
            assert released.rows("SELECT * FROM lagdb.verify(%s) WHERE NOT passed", run.run_id) == []

    assert released.rows("SELECT work_center, machine FROM lagdb.machine EXCEPT TABLE lagdb_private.machine") == []

    assert old_runs[-1].status == "queued"
    with WorkerProcess(released.dsn) as worker, Shop(released.dsn, "paper") as paper:
        worker.wait_ready()
        run = released.wait(old_runs[-1].run_id)
        assert (run.status, run.is_current, run.previous_run_id, run.jobs_planned) == ("succeeded", True, 4, 11)
        assert released.solve(scenario="rush", iterations=20).jobs_planned == 12
        assert paper.solve().cost == 32

        # What a released work center has planned carries over into a plant.
        paper.execute("INSERT INTO lagdb.plant (plant, slot) VALUES ('works', '1 day')")
        joined = paper.set(plant="works").audited()
        assert (joined.plant, joined.cost, paper.view("changes")) == ("works", 32, [])
        assert not any(run.is_current for run in paper.view("runs"))
    released.execute("DROP PUBLICATION everything")
    assert schema_of(released.dsn) == schema_of(idle_dsn)


def test_users_views_and_grants_live_on(released, idle_dsn):
    views = [name for (name,) in released.rows("SELECT viewname FROM pg_views WHERE schemaname = 'lagdb_report'")]
    sources = {view: f"lagdb_report.{view}" for view in views} | {"job": "lagdb.job"}
    sources |= {name: f"lagdb.{name}({arguments})" for name, arguments in QUESTIONS.items()}
    released.execute("CREATE SCHEMA mine; GRANT USAGE ON SCHEMA mine TO pg_monitor")
    for name, source in sources.items():
        released.execute(f"CREATE VIEW mine.{name} AS SELECT * FROM {source}")
    released.execute("GRANT SELECT ON ALL TABLES IN SCHEMA mine TO pg_monitor")
    decisions = f"""
        GRANT EXECUTE ON FUNCTION {", ".join(f"lagdb.{name}" for name in QUESTIONS)} TO pg_monitor;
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
    for name in QUESTIONS:
        today = released.rows(f"SELECT * FROM {sources[name]}")
        assert rows[name] and rows[name] == [row[: len(rows[name][0])] for row in today]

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
