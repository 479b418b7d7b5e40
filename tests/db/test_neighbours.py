"""lagdb beside PgBouncer and pg_cron, and the recipes in jobs/."""

import os
import shutil
import subprocess
from pathlib import Path

import pytest
from psycopg.conninfo import conninfo_to_dict, make_conninfo

from lagdb.db.install import install
from tests.outside import require
from tests.processes import ROOT, WorkerProcess, eventually, reachable_folder, run_postgres, running_server
from tests.shop import Shop

DEBIAN_15 = Path("/usr/lib/postgresql/15")


def apply_recipe(dsn, name, variable):
    run_postgres("psql", "--dbname", dsn, "-v", "ON_ERROR_STOP=1", "-v", variable, "-f", ROOT / "jobs" / name)


@pytest.fixture
def bounced_dsn(idle_dsn):
    program = require(shutil.which("pgbouncer", path=f"{os.environ['PATH']}:/usr/sbin"), "PgBouncer")
    user = "nobody" if os.geteuid() == 0 else None
    target = conninfo_to_dict(idle_dsn)
    with reachable_folder() as folder:
        # Round robin, so that nothing can lean on getting the same server connection twice.
        (folder / "pgbouncer.ini").write_text(
            f"[databases]\nplant = host={target['host']} dbname={target['dbname']} user=postgres\n"
            f"[pgbouncer]\nunix_socket_dir = {folder}\nauth_type = any\npool_mode = transaction\n"
            "server_round_robin = 1\nserver_reset_query_always = 1\n"
        )
        if user:
            shutil.chown(folder, user)
        with subprocess.Popen([program, "--quiet", folder / "pgbouncer.ini"], user=user) as bouncer:
            try:
                eventually((folder / ".s.PGSQL.6432").exists)
                yield make_conninfo(host=str(folder), port=6432, dbname="plant", user="postgres")
            finally:
                bouncer.kill()


def test_solving_through_pgbouncer_in_transaction_mode(bounced_dsn):
    with WorkerProcess(bounced_dsn) as worker, Shop(bounced_dsn) as shop:
        worker.wait_ready()
        shop.example(1)
        assert [shop.solve().cost for _ in range(8)] == [32] * 8
        assert "ERROR" not in worker.log() and "WARNING" not in worker.log()


def test_the_ready_timetables(shop):
    for _ in range(2):
        apply_recipe(shop.dsn, "timetables.sql", "work_center=shop")
    eventually(lambda: all(line.next_at for line in shop.view("timetables")))
    assert [line.mode for line in shop.view("timetables")] == ["full", "repair"]


def test_the_pg_cron_recipe():
    require((DEBIAN_15 / "lib" / "pg_cron.so").exists(), "Debian's postgresql-15-cron")
    with running_server(DEBIAN_15 / "bin") as server:
        dsn = server.dsn("postgres")
        with (server.data / "postgresql.conf").open("a") as settings:
            settings.write("shared_preload_libraries = 'pg_cron'\ncron.use_background_workers = on\n")
        server.stop()
        server.start()
        with Shop(dsn) as shop:
            install(shop.connection)
            shop.create().execute("""CREATE EXTENSION pg_cron; CREATE ROLE nightly LOGIN IN ROLE lagdb_planner;
                                     GRANT USAGE ON SCHEMA cron TO nightly""")
            apply_recipe(make_conninfo(dsn, user="nightly"), "pg_cron.sql", "schedule=* * * * *")
            run = eventually(lambda: shop.view("runs"), seconds=150)[0]
            assert (run.status, run.requested_by) == ("queued", "nightly")
