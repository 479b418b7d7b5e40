"""Each role can do its own work and is refused the others'."""

import psycopg
import pytest
from psycopg.conninfo import make_conninfo

from lagdb.db.connection import connect
from tests.processes import WorkerProcess, call_lagdb, run_lagdb
from tests.shop import Shop

ROLES = ("reader", "planner", "worker", "stranger")
OURS = "SELECT oid FROM pg_namespace WHERE nspname LIKE 'lagdb%'"
WORK = {
    "SELECT * FROM lagdb_report.schedule": {"reader", "planner"},
    "SELECT * FROM lagdb.what_if_drop('shop', 'A')": {"reader", "planner"},
    "SELECT * FROM lagdb.quote('shop', '1 hour')": {"reader", "planner"},
    "SELECT * FROM lagdb.job": {"planner", "worker"},
    "UPDATE lagdb.job SET weight = 2": {"planner"},
    "INSERT INTO lagdb.downtime VALUES ('shop', 'M1', now())": {"planner"},
    "INSERT INTO lagdb.timetable VALUES ('shop', '@daily')": {"planner"},
    "INSERT INTO lagdb.scenario_change VALUES ('shop', 's', 'drop_job', 'A');"
    "SELECT lagdb.apply_scenario('shop', 's')": {"planner"},
    "SELECT lagdb.cancel(lagdb.solve('shop'))": {"planner"},
    "DELETE FROM lagdb.work_center": {"planner"},
    "INSERT INTO lagdb.changeover (work_center, duration) VALUES ('shop', '1 h')": {"planner"},
    "INSERT INTO lagdb.plant VALUES ('p'); UPDATE lagdb.work_center SET plant = 'p';"
    "INSERT INTO lagdb.work_order VALUES ('p', 'X'); UPDATE lagdb.work_order SET work_order = 'Y';"
    "INSERT INTO lagdb.scenario_change (work_center, scenario, action, work_order)"
    "VALUES ('p', 's', 'drop_order', 'Y');"
    "SELECT lagdb.apply_scenario('p', 's'); DELETE FROM lagdb.scenario; DELETE FROM lagdb.plant": {"planner"},
    "INSERT INTO lagdb_private.run_member SELECT * FROM lagdb_private.run_member WHERE false": set(),
    "SELECT lagdb_private.fail_run(1, 1, 'x')": {"worker"},
    "DELETE FROM lagdb_queue.procrastinate_jobs": set(),
    "UPDATE lagdb_private.run SET cost = 0": set(),
    "DELETE FROM lagdb_private.run_job": set(),
    "DELETE FROM lagdb_private.changeover_rule": set(),
    "TABLE lagdb_private.run_changeover": {"worker"},
}


@pytest.fixture(scope="module", autouse=True)
def _logins(server, template):
    with connect(server.dsn("postgres")) as admin:
        for role in ROLES:
            admin.execute(f"CREATE ROLE a_{role} LOGIN" + ("" if role == "stranger" else f" IN ROLE lagdb_{role}"))
        yield
        admin.execute(f"DROP ROLE {', '.join(f'a_{role}' for role in ROLES)}")


def may(dsn, role, statement):
    with connect(make_conninfo(dsn, user=f"a_{role}")) as connection:
        try:
            with connection.transaction(force_rollback=True):
                connection.execute(statement)
        except psycopg.errors.InsufficientPrivilege:
            return False
    return True


def test_who_may_do_what(idle_dsn):
    worker_dsn, planner_dsn = (make_conninfo(idle_dsn, user=user) for user in ("a_worker", "a_planner"))
    with WorkerProcess(worker_dsn, observer_dsn=idle_dsn) as worker, Shop(planner_dsn) as shop:
        worker.wait_ready()
        shop.create(time_zone="Europe/Oslo").calendar("c", ("00:00", "24:00")).set(calendar="c").job("A", 2, due_at=1)
        shop.changeover(1, "red").insert("scenario_change", scenario="t", action="change_job", job="A", duration=3)
        assert (shop.solve().requested_by, shop.solve(scenario="t").cost) == ("a_planner", 2)
        assert call_lagdb("status", "--dsn", make_conninfo(idle_dsn, user="a_reader")).returncode == 0
    assert "Grant it lagdb_worker" in run_lagdb("worker", "--dsn", planner_dsn).stderr
    assert {statement: {role for role in ROLES if may(idle_dsn, role, statement)} for statement in WORK} == WORK


def test_public_gets_nothing(idle_shop):
    assert not idle_shop.rows(f"""
        SELECT nspname::text FROM pg_namespace WHERE oid IN ({OURS}) AND has_schema_privilege('public', oid, 'USAGE')
        UNION SELECT proname FROM pg_proc WHERE pronamespace IN ({OURS})
            AND has_function_privilege('public', oid, 'EXECUTE')
        UNION SELECT relname FROM pg_class, aclexplode(relacl) WHERE relnamespace IN ({OURS}) AND grantee = 0""")


def test_definer_functions_fix_their_search_path(idle_shop):
    definers = idle_shop.rows(f"SELECT proname, proconfig FROM pg_proc WHERE pronamespace IN ({OURS}) AND prosecdef")
    assert len(definers) > 10
    for name, settings in definers:
        assert any(s.startswith("search_path=pg_catalog") and s.endswith("pg_temp") for s in settings), name


@pytest.mark.parametrize(
    "dsn",
    [
        "host={0} password=hunter2",
        "host={0} password=my hunter2",
        "postgresql://me:hunter2%zz@/db?host={0}",
        "postgresql://me:x@hunter2@/db?host={0}",
        "postgresql://me:hunter2/x@/db?host={0}",
        "postgress://me:hunter2@/db?host={0}",
    ],
)
def test_no_password_reaches_an_error(dsn, tmp_path):
    done = call_lagdb("install", "--dsn", dsn.format(tmp_path))
    assert done.returncode == 1 and done.stderr.startswith("Error:")
    assert "hunter2" not in done.stdout + done.stderr
