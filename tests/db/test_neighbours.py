"""lagdb beside PgBouncer, pg_cron, two-phase commit and other plants, and the recipes in jobs/."""

import re
import time
from contextlib import ExitStack
from datetime import timedelta
from pathlib import Path

import psycopg
import pytest
from psycopg.conninfo import make_conninfo

from lagdb.db.connection import Unreachable, connect
from lagdb.db.install import install
from tests.outside import require
from tests.processes import ROOT, WorkerProcess, call_lagdb, eventually, run_psql, running_pgbouncer, running_server
from tests.shop import Shop

DEBIAN_15 = Path("/usr/lib/postgresql/15")
UNIT = dict(re.findall(r"^#   (\w+)=(.*)", (ROOT / "jobs" / "lagdb-worker.service").read_text(encoding="utf-8"), re.M))


def apply_recipe(dsn, name, variable):
    run_psql(dsn, "", "-v", variable, "-f", ROOT / "jobs" / name)


@pytest.fixture
def bounced_dsn(idle_dsn):
    with running_pgbouncer(idle_dsn) as dsn:
        yield dsn


def test_through_pgbouncer_it_solves_and_leaves_other_clients_nothing(idle_shop, bounced_dsn):
    defaults = {
        "DateStyle": "German, DMY",
        "IntervalStyle": "iso_8601",
        "default_transaction_isolation": "serializable",
        "lock_timeout": "1min",
    }
    for name, value in defaults.items():
        idle_shop.execute(f"ALTER DATABASE {idle_shop.connection.info.dbname} SET {name} = '{value}'")
    with WorkerProcess(bounced_dsn) as worker, Shop(bounced_dsn) as shop, ExitStack() as stack:
        worker.wait_ready()
        shop.example(1).insert("timetable", cron="@yearly")
        assert [shop.solve().cost for _ in range(8)] == [32] * 8
        eventually(lambda: shop.view("timetables")[0].next_at)
        with shop.connection.transaction():
            assert shop.value("SELECT slot FROM lagdb.work_center") == timedelta(days=1)
        assert "ERROR" not in worker.log() and "WARNING" not in worker.log()

        # Each of these clients keeps a server connection, until they have all that lagdb has used.
        worker.process.kill()
        servers = "SELECT pid FROM pg_stat_activity WHERE datname = current_database() AND usename IS NOT NULL"
        for _ in idle_shop.rows(servers):
            other = stack.enter_context(psycopg.connect(bounced_dsn))
            assert {name: other.execute(f"SHOW {name}").fetchone()[0] for name in defaults} == defaults
            assert other.execute("SELECT pg_listening_channels()").fetchall() == []


@pytest.fixture(scope="module")
def plants():
    """Two plants' databases on a server that allows two-phase commit, and logins for the north one."""
    with running_server(settings="max_prepared_transactions = 2") as server, Shop(server.dsn("postgres")) as admin:
        install(admin.connection)
        for name in ("north", "south"):
            admin.execute(f"CREATE DATABASE {name} TEMPLATE postgres")
            with Shop(server.dsn(name)) as shop:
                shop.create()
        rules = server.data / "pg_hba.conf"
        rules.write_text("local all north_worker scram-sha-256\n" + rules.read_text())
        admin.execute(f"""
            SELECT pg_reload_conf(); CREATE ROLE north_staff; CREATE ROLE south_staff;
            CREATE ROLE north_planner LOGIN IN ROLE lagdb_planner, north_staff;
            CREATE ROLE north_worker LOGIN PASSWORD '{UNIT["PGPASSWORD"]}' IN ROLE lagdb_worker, north_staff""")
        yield {name: server.dsn(name) for name in ("north", "south")}


@pytest.fixture(scope="module")
def north_worker(plants):
    """It logs in as the systemd unit tells it to."""
    dsn = make_conninfo(plants["north"], user="north_worker")
    with pytest.raises(Unreachable, match="no password"):
        connect(dsn)
    with WorkerProcess(dsn, observer_dsn=plants["north"], PGPASSWORD=UNIT["PGPASSWORD"]) as worker:
        yield worker.wait_ready()


def test_two_phase_commit(plants, north_worker):
    with Shop(plants["north"], "erp") as shop:
        shop.create().execute("BEGIN")
        run_id = shop.set(auto_replan=True).job("A", 2, due_at=1).request()
        shop.execute("PREPARE TRANSACTION 'order'")
        time.sleep(1)  # time enough for the worker to keep house
        shop.execute("COMMIT PREPARED 'order'")
        assert shop.wait(run_id).cost == 1
        eventually(lambda: [run.status for run in shop.view("runs")] == ["succeeded"] * 2)


def test_plants_are_kept_apart(plants, north_worker):
    at_home, next_door = (make_conninfo(dsn, user="north_planner") for dsn in plants.values())
    with Shop(next_door) as intruder:
        intruder.job("until the recipe is applied", 1)
    for name, dsn in plants.items():
        apply_recipe(dsn, "plant_apart.sql", f"staff={name}_staff")
    assert call_lagdb("install", "--repair", "--dsn", plants["south"]).returncode == 0
    with pytest.raises(Unreachable, match="permission denied"):
        connect(next_door)
    with Shop(plants["north"]) as admin, Shop(at_home) as shop:
        # The worker must be able to connect anew.
        admin.execute("SELECT pg_terminate_backend(pid, 10000) FROM pg_stat_activity WHERE usename = 'north_worker'")
        assert shop.job("A", 2, due_at=1).solve().cost == 1


def test_the_ready_timetables(shop):
    for _ in range(2):
        apply_recipe(shop.dsn, "timetables.sql", "work_center=shop")
    eventually(lambda: all(line.next_at for line in shop.view("timetables")))
    assert [line.mode for line in shop.view("timetables")] == ["full", "repair"]


def test_the_pg_cron_recipe():
    require((DEBIAN_15 / "lib" / "pg_cron.so").exists(), "Debian's postgresql-15-cron")
    settings = "shared_preload_libraries = 'pg_cron'\ncron.use_background_workers = on"
    with running_server(DEBIAN_15 / "bin", settings) as server:
        dsn = server.dsn("postgres")
        with Shop(dsn) as shop:
            install(shop.connection)
            shop.create().execute("""CREATE EXTENSION pg_cron; CREATE ROLE nightly LOGIN IN ROLE lagdb_planner;
                                     GRANT USAGE ON SCHEMA cron TO nightly""")
        # Any time of day could be a minute away.
        apply_recipe(make_conninfo(dsn, user="nightly"), "pg_cron.sql", "schedule=@reboot")
        server.stop()
        server.start()
        with Shop(dsn) as shop:
            [run] = eventually(lambda: shop.view("runs"))
            assert (run.status, run.requested_by) == ("queued", "nightly")
