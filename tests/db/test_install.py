"""Installing, upgrading and removing."""

import shutil
from concurrent.futures import ThreadPoolExecutor

import psycopg
import pytest
from psycopg.conninfo import make_conninfo

from lagdb.db import script, version
from lagdb.db.connection import connect
from lagdb.db.install import install, uninstall
from lagdb.errors import LagdbError
from tests.processes import WorkerProcess, call_lagdb, run_lagdb, run_psql, running_server, schema_of
from tests.shop import Shop

SCHEMAS = "SELECT count(*) FROM pg_namespace WHERE nspname LIKE 'lagdb%'"
UNUSUAL_DEFAULTS = ("DateStyle = German", "IntervalStyle = iso_8601", "default_transaction_isolation = serializable")


def install_in(dsn):
    with connect(dsn) as connection:
        return install(connection)


def test_installing_again_changes_nothing_and_keeps_users_objects(idle_shop):
    idle_shop.job("A", 1).execute("""
        CREATE TABLE public.alembic_version AS SELECT 'theirs' AS version_num;
        CREATE VIEW public.mine AS SELECT * FROM lagdb_report.schedule;
        GRANT SELECT ON lagdb_report.runs TO pg_monitor""")
    before = schema_of(idle_shop.dsn)
    assert "up to date" in call_lagdb("install", "--dsn", idle_shop.dsn).stdout
    assert schema_of(idle_shop.dsn) == before
    assert idle_shop.value("SELECT job || version_num FROM lagdb.job, public.alembic_version") == "Atheirs"


def test_installs_at_once_take_turns(empty_dsn):
    with ThreadPoolExecutor(3) as pool:
        assert list(pool.map(install_in, [empty_dsn] * 3)).count(None) == 1


def test_a_failed_install_leaves_nothing(empty_dsn):
    with Shop(empty_dsn) as shop:
        shop.execute("CREATE SCHEMA lagdb_report")
        with pytest.raises(psycopg.errors.DuplicateSchema):
            install(shop.connection)
        assert shop.value(SCHEMAS) == 1


def test_the_printed_script_gives_the_same_database(empty_dsn, idle_dsn):
    printed = call_lagdb("install", "--sql", "--dsn", empty_dsn).stdout
    with Shop(empty_dsn) as shop:
        assert shop.value(SCHEMAS) == 0 and "CASCADE;" not in printed.replace("ON DELETE CASCADE", "")
    run_psql(empty_dsn, printed)
    assert schema_of(empty_dsn) == schema_of(idle_dsn)


def test_an_upgrade_gives_the_same_database_as_a_first_install(idle_shop, empty_dsn, tmp_path, monkeypatch):
    shutil.copytree(version.source_folder("schema"), tmp_path / "schema")
    (tmp_path / "schema" / "versions" / "9000_next.py").write_text(
        f"from lagdb.db.script import emit\nrevision, down_revision = '9000', '{version.revisions()[-1]}'\n"
        "def upgrade(): emit(\"ALTER TABLE lagdb.job ADD note text DEFAULT '100%:x'\")\n"
    )
    monkeypatch.setattr(script, "source_folder", lambda name: tmp_path / name)
    install(idle_shop.job("A", 1).connection, repair=True)
    install_in(empty_dsn)
    assert schema_of(idle_shop.dsn) == schema_of(empty_dsn)
    assert idle_shop.value("SELECT note FROM lagdb.job") == "100%:x"
    with pytest.raises(LagdbError, match="newer schema"):
        install_in(empty_dsn)


def test_an_owner_installs_with_or_without_createrole_whatever_the_databases_defaults():
    with running_server() as server, connect(server.dsn("postgres")) as admin:
        admin.execute("CREATE ROLE dba LOGIN")
        admin.execute("CREATE DATABASE plant OWNER dba ENCODING 'LATIN1' TEMPLATE template0")
        for setting in UNUSUAL_DEFAULTS:
            admin.execute(f"ALTER DATABASE plant SET {setting}")
        dsn = make_conninfo(server.dsn("plant"), user="dba")
        plain = call_lagdb("install", "--dsn", dsn)
        assert plain.returncode == 0 and "is installed" in plain.stdout and "CREATE ROLE lagdb_reader" in plain.stderr
        with WorkerProcess(dsn) as worker, Shop(dsn) as shop:
            shop.create().job("Maß", 2, due_at=1).changeover(1).insert("timetable", cron="@yearly")
            worker.wait_ready()
            assert shop.solve().cost == 1 and list(shop.plan()) == ["Maß"]
            assert shop.job("B", 1).view("timetables")[0].next_at
            assert call_lagdb("status", "--dsn", dsn).returncode == 0
            admin.execute("ALTER ROLE dba CREATEROLE")
            assert call_lagdb("install", "--dsn", dsn).stderr == ""
            assert shop.value("SELECT has_table_privilege('lagdb_reader', 'lagdb_report.schedule', 'SELECT')")


def test_uninstall_asks_first_and_spares_users_objects(idle_shop):
    assert run_lagdb("uninstall", "--dsn", idle_shop.dsn, input="n\n").returncode == 1
    idle_shop.execute("""CREATE VIEW public.mine AS SELECT * FROM lagdb_report.runs;
                         CREATE TABLE public.notes (calendar text REFERENCES lagdb.calendar)""")
    with pytest.raises(LagdbError, match=r"table public.notes.*view public.mine"):
        uninstall(idle_shop.connection)
    assert idle_shop.value(SCHEMAS) == 4
    idle_shop.execute("DROP VIEW public.mine; DROP TABLE public.notes")
    assert run_lagdb("uninstall", "--dsn", idle_shop.dsn, input="y\n").returncode == 0
    assert idle_shop.value(SCHEMAS) == 0
