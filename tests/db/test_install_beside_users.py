"""An install leaves an administrator's work as it is, and does not hold up those who use the database."""

import subprocess
import threading
from concurrent.futures import ThreadPoolExecutor

import psycopg
import pytest

from lagdb.db import script
from lagdb.db.connection import connect
from lagdb.db.install import install, uninstall
from lagdb.errors import LagdbError
from tests.processes import COMMAND, call_lagdb, environment, eventually, schema_of
from tests.shop import Shop


def outdate(shop):
    shop.execute("UPDATE lagdb_private.installation SET fingerprint = 'older'")
    return shop


def test_when_up_to_date_it_waits_for_no_one(idle_shop):
    with Shop(idle_shop.dsn) as user, user.connection.transaction():
        user.job("A", 1).request(), user.view("schedule"), user.view("workers")
        idle_shop.execute("SET lock_timeout = '1 ms'")
        assert install(idle_shop.connection, wait_seconds=0)


def test_an_upgrade_gives_way_and_says_to_whom(idle_shop):
    command = [*COMMAND, "install", "--dsn", outdate(idle_shop).dsn]
    idle_shop.execute("SET lock_timeout = '20 s'")  # an upgrade that stood in line would fail these, not hang them
    with Shop(idle_shop.dsn) as analyst:
        analyst.execute("SET application_name = 'dashboard'; BEGIN; TABLE lagdb_report.schedule")
        with pytest.raises(psycopg.errors.LockNotAvailable, match=r"Nothing was changed.*dashboard"):
            uninstall(idle_shop.connection, wait_seconds=0)
        with subprocess.Popen(command, env=environment(), stdout=subprocess.PIPE, stderr=subprocess.PIPE) as upgrade:
            try:
                warning = upgrade.stderr.readline().decode()
                assert f"process {analyst.connection.info.backend_pid} (user postgres, dashboard" in warning
                assert idle_shop.job("A", 1).view("schedule") == [] and upgrade.poll() is None
            finally:
                analyst.execute("COMMIT")
            assert b"is upgraded" in upgrade.communicate()[0]


def test_an_upgrade_gets_past_autovacuum(idle_shop):
    vacuums = """SELECT pid FROM pg_locks JOIN pg_stat_activity USING (pid) WHERE backend_type = 'autovacuum worker'
                 AND datname = current_database() AND relation = 'lagdb.job'::regclass AND granted"""
    outdate(idle_shop).execute("""
        ALTER TABLE lagdb.job SET (autovacuum_vacuum_cost_delay = 100, autovacuum_vacuum_cost_limit = 1);
        INSERT INTO lagdb.job SELECT 'shop', n, '1 h' FROM generate_series(1, 10000) AS n;
        SELECT pg_stat_force_next_flush()""")
    with Shop(idle_shop.dsn) as user:
        try:
            user.execute("ALTER SYSTEM SET autovacuum_naptime = 1"), user.execute("SELECT pg_reload_conf()")
            [vacuum] = eventually(lambda: user.rows(vacuums))
        finally:
            user.execute("ALTER SYSTEM RESET autovacuum_naptime"), user.execute("SELECT pg_reload_conf()")
        assert install(idle_shop.connection, wait_seconds=10).fingerprint == "older"
        assert vacuum not in user.rows(vacuums)


def test_while_an_upgrade_waits_for_a_vacuum_no_reader_or_writer_waits(idle_shop):
    waiting = "SELECT FROM pg_locks WHERE NOT granted AND relation = 'lagdb.job'::regclass"
    outdate(idle_shop).execute("SET deadlock_timeout = '1 min'")
    with Shop(idle_shop.dsn) as user, Shop(idle_shop.dsn) as vacuum, ThreadPoolExecutor(1) as thread:
        with vacuum.connection.transaction():
            vacuum.execute("LOCK lagdb.job IN SHARE UPDATE EXCLUSIVE MODE")
            upgrade = thread.submit(install, idle_shop.connection)
            eventually(lambda: user.rows(waiting))
            user.execute("SET lock_timeout = '1 ms'")
            assert user.job("A", 1).view("schedule") == [] and user.request()
        assert upgrade.result().fingerprint == "older"


def test_an_upgrade_under_steady_use_fails_no_one(idle_shop):
    views = [name for (name,) in idle_shop.rows("SELECT viewname FROM pg_views WHERE schemaname = 'lagdb_report'")]
    loads = [
        [f"TABLE lagdb_report.{view}" for view in views],
        [f"TABLE lagdb_report.{view}; TABLE lagdb.machine" for view in reversed(views)],
        ["UPDATE lagdb.job SET weight = weight + 1", "SELECT lagdb.cancel(lagdb.solve('shop'))"],
    ]
    done, rounds = threading.Event(), threading.Barrier(len(loads) + 1)

    def use(statements):
        with connect(idle_shop.dsn) as connection:
            rounds.wait()
            while not done.is_set():
                for statement in statements:
                    connection.execute(statement)

    idle_shop.job("A", 1)
    with ThreadPoolExecutor(len(loads)) as pool:
        users = [pool.submit(use, statements) for statements in loads]
        try:
            rounds.wait()
            for _ in range(2):
                assert install(outdate(idle_shop).connection).fingerprint == "older"
        finally:
            done.set()
    assert [user.exception() for user in users] == [None] * len(loads)


def test_an_administrators_grants_and_objects_stay_as_they_are(idle_shop):
    idle_shop.execute("""
        REVOKE ALL ON lagdb_report.shadow_prices FROM lagdb_reader;
        REVOKE USAGE ON SCHEMA lagdb FROM lagdb_reader;
        REVOKE ALL ON FUNCTION lagdb.cancel FROM lagdb_planner;
        GRANT EXECUTE ON FUNCTION lagdb.quote TO PUBLIC;
        CREATE VIEW lagdb_report.salaries AS SELECT 1 AS salary;
        CREATE TABLE lagdb.notes (note text);
        CREATE FUNCTION lagdb.what_if_mine() RETURNS integer RETURN 1""")
    before = schema_of(idle_shop.dsn)
    install(idle_shop.connection)
    install(outdate(idle_shop).connection)
    assert schema_of(idle_shop.dsn) == before
    with pytest.raises(LagdbError, match=r"function lagdb.what_if_mine\(\); table lagdb.notes; view lagdb_report.sal"):
        uninstall(idle_shop.connection)


def test_repair_undoes_what_was_dropped_revoked_or_granted(idle_shop):
    before = schema_of(idle_shop.dsn)
    idle_shop.execute("""
        DROP FUNCTION lagdb.cancel; REVOKE ALL ON lagdb.job FROM lagdb_worker;
        GRANT ALL ON ALL ROUTINES IN SCHEMA lagdb TO PUBLIC; GRANT UPDATE (weight) ON lagdb.job TO lagdb_reader""")
    assert call_lagdb("install", "--repair", "--dsn", idle_shop.dsn).returncode == 0
    assert schema_of(idle_shop.dsn) == before


def test_a_function_grows_twice_under_a_users_view(idle_shop, monkeypatch):
    def release(definition, supersedes):
        text = f"CREATE OR REPLACE FUNCTION lagdb.what_if_twice{definition}"
        outdate(idle_shop)
        migration = "CALL lagdb_private.supersede('lagdb.what_if_twice');" * supersedes
        monkeypatch.setattr(script, "migration_script", lambda *_: migration)
        monkeypatch.setattr(script, "definitions", lambda: [text, *definitions])
        install(idle_shop.connection)

    definitions = script.definitions()
    release("(n int) RETURNS TABLE (a int) LANGUAGE sql AS 'SELECT 2 * n';", supersedes=False)
    idle_shop.execute("""
        CREATE VIEW public.mine AS SELECT * FROM lagdb.what_if_twice(1); GRANT SELECT ON public.mine TO pg_monitor;
        GRANT EXECUTE ON FUNCTION lagdb.what_if_twice TO pg_monitor;
        REVOKE ALL ON FUNCTION lagdb.what_if_twice FROM lagdb_reader""")
    release("(n int, m int = 3) RETURNS TABLE (a int) LANGUAGE sql AS 'SELECT m * n';", supersedes=True)
    # Each old routine is named for the revision that it served until.
    idle_shop.execute("UPDATE lagdb_private.alembic_version SET version_num = '9000'")
    monkeypatch.setattr("lagdb.db.install.refuse_newer", lambda _: None)
    release("(n int, m int = 3) RETURNS TABLE (a int, b int) LANGUAGE sql AS 'SELECT m + n, 0';", supersedes=True)

    assert idle_shop.rows("SELECT * FROM lagdb.what_if_twice(1)") == [(4, 0)]
    may = "SELECT has_function_privilege(%s, 'lagdb.what_if_twice(int, int)', 'EXECUTE')"
    assert [idle_shop.value(may, role) for role in ("lagdb_planner", "lagdb_reader", "public")] == [True, False, False]
    idle_shop.execute("SET ROLE pg_monitor")
    assert idle_shop.rows("TABLE public.mine") == [(4,)]


def test_every_table_can_be_changed_under_a_publication(idle_shop):
    idle_shop.execute("SET client_min_messages = error; CREATE PUBLICATION everything FOR ALL TABLES")
    tables = idle_shop.rows("SELECT schemaname, tablename FROM pg_publication_tables")
    assert ("lagdb_private", "run_job") in tables
    for table in tables:
        idle_shop.execute("DELETE FROM {}.{} WHERE false".format(*table))
