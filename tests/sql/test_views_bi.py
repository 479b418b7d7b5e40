"""The rules that let BI tools read every view as it is."""

import math
import re
from datetime import date, datetime

import pytest
import sqlalchemy
from psycopg.conninfo import conninfo_to_dict

from lagdb.db.connection import connect
from tests.outside import require
from tests.report.shops import as_reader, busy_shop
from tests.shop import Plant, Shop

TYPES = {
    "text": str,
    "boolean": bool,
    "integer": int,
    "bigint": int,
    "double precision": float,
    "date": date,
    "timestamp without time zone": datetime,
    "timestamp with time zone": datetime,
}
RESULTS = """runs schedule schedule_segments shadow_prices problems tardiness_by_weight tardiness_by_day utilisation
    bottlenecks schedule_history shadow_price_history changes scenario_comparison convergence machines
    unavailable_time lateness_causes work_center_load changeovers orders order_links resource_use resource_prices
    resource_load""".split()  # noqa: SIM905
VIEWS = [*RESULTS, "workers", "timetables"]
COLUMNS = """
    SELECT relname AS relation, attname AS name, format_type(atttypid, atttypmod) AS type,
           col_description(c.oid, attnum) AS comment, obj_description(c.oid, 'pg_class') AS relation_comment
    FROM pg_class c JOIN pg_attribute ON attrelid = c.oid
    WHERE relnamespace = %s::regnamespace AND relkind IN ('r', 'v') AND attnum > 0 AND NOT attisdropped
    ORDER BY relname, attnum"""


@pytest.fixture(scope="module")
def busy(served_dsn):
    with Shop(served_dsn) as shop, Plant(served_dsn) as plant:
        plant.create("Saw", "Mill", time_zone="Europe/Berlin").changeover(1, work_center="Mill")
        plant.order("X", ("Saw", 2, {"wait_after": "1 day"}), ("Mill", 1, {"family": "red"}), release_at=1, due_at=2)
        plant.resource("Ann").need("Saw", resource="Ann")
        plant.order("Y", ("Saw", 1)).link("Y", "X").solve()
        yield busy_shop(shop.create())
        shop.execute("DELETE FROM lagdb.work_center; DELETE FROM lagdb.plant; DELETE FROM lagdb.calendar")


def test_every_view_column_has_an_allowed_type(busy):
    columns = busy.rows(COLUMNS, "lagdb_report")
    assert {column.relation for column in columns} == set(VIEWS)
    assert [column for column in columns if column.type not in TYPES] == []


@pytest.mark.parametrize("schema", ["lagdb", "lagdb_report"])
def test_every_relation_and_column_has_a_comment(busy, schema):
    columns = busy.rows(COLUMNS, schema)
    assert len(columns) > 50
    assert [column for column in columns if not (column.comment and column.relation_comment)] == []


def test_a_name_has_one_type_in_all_views(busy):
    columns = busy.rows(COLUMNS, "lagdb_report")
    assert len({(column.name, column.type) for column in columns}) == len({column.name for column in columns})


def test_every_instant_has_its_local_time_beside_it(busy):
    instants = [c for c in busy.rows(COLUMNS, "lagdb_report") if c.type == "timestamp with time zone"]
    assert len(instants) > 20
    for view, name, *_ in instants:
        suffix, zone = ("_utc", "UTC") if view == "workers" else ("_local", "Europe/Berlin")
        differs = f"{name.removesuffix('_at')}{suffix} IS DISTINCT FROM {name} AT TIME ZONE '{zone}'"
        assert busy.rows(f"SELECT * FROM lagdb_report.{view} WHERE {differs}") == []


def test_no_view_depends_on_the_readers_zone(busy):
    def read(zone):
        with connect(busy.dsn) as connection:
            connection.execute(f"SET TIME ZONE '{zone}'")
            return [set(connection.execute(f"SELECT * FROM lagdb_report.{view}")) for view in RESULTS]

    assert read("Pacific/Kiritimati") == read("America/Los_Angeles")


def test_a_plain_grant_is_enough_to_read_every_view(busy):
    with busy.connection.transaction(force_rollback=True):
        busy.execute("""
            CREATE ROLE viewer; GRANT USAGE ON SCHEMA lagdb_report TO viewer;
            GRANT SELECT ON ALL TABLES IN SCHEMA lagdb_report TO viewer; SET LOCAL ROLE viewer""")
        assert [view for view in VIEWS if not busy.rows(f"SELECT * FROM lagdb_report.{view}")] == []


@pytest.mark.parametrize("value", ["NaN", "Infinity", "1e-323"])
def test_numbers_that_drivers_choke_on_never_show(busy, value):
    stored = {
        "run": ["lower_bound", "dual_bound"] + ["cost"] * (value != "1e-323"),
        "run_job": ["cost", "capacity_cost"],
        "run_order": ["cost"],
        "run_price": ["price"],
        "run_resource_price": ["price"],
        "run_progress": ["lower_bound"],
    }
    with busy.connection.transaction(force_rollback=True):
        for table, columns in stored.items():
            changes = ", ".join(f"{column} = '{value}'" for column in columns)
            busy.execute(f"UPDATE lagdb_private.{table} SET {changes}")
        rows = [row for view in RESULTS for row in busy.rows(f"TABLE lagdb_report.{view}")]
    cells = [cell for row in rows for cell in row if isinstance(cell, float)]
    assert cells
    assert all(map(math.isfinite, cells))


def test_a_reader_reflects_and_reads_every_view_with_sqlalchemy(busy):
    engine = sqlalchemy.create_engine("postgresql+psycopg://", connect_args=conninfo_to_dict(as_reader(busy.dsn)))
    metadata = sqlalchemy.MetaData()
    with engine.connect() as connection:
        assert connection.scalar(sqlalchemy.text("SELECT current_user")) == "lagdb_reader"
        metadata.reflect(connection, schema="lagdb_report", views=True)
        assert {view.name for view in metadata.tables.values()} == set(VIEWS)
        for view in metadata.tables.values():
            rows = connection.execute(view.select()).all()
            assert rows, view.name
            for number, column in enumerate(view.columns):
                assert column.comment
                assert all(isinstance(row[number], column.type.python_type | None) for row in rows), column
    engine.dispose()


def _odbc_connection(dsn):
    try:
        import pyodbc
    except ImportError:
        require(False, "pyodbc, or unixODBC,")
    drivers = [name for name in pyodbc.drivers() if re.match("PostgreSQL.*Unicode", name)]
    driver = require(drivers, "PostgreSQL's ODBC driver (odbc-postgresql)")[0]
    address = "Server={host};Port={port};Database={dbname};Uid={user}".format(**conninfo_to_dict(dsn))
    return pyodbc.connect(f"Driver={{{driver}}};{address};BoolsAsChar=0;CommLog=0", autocommit=True)


def test_a_reader_lists_and_reads_every_view_with_odbc(busy):
    types = {(column.relation, column.name): TYPES[column.type] for column in busy.rows(COLUMNS, "lagdb_report")}
    connection = _odbc_connection(busy.dsn)
    cursor = connection.execute("SET ROLE lagdb_reader")
    assert {row.table_name for row in cursor.tables(schema="lagdb_report", tableType="VIEW")} == set(VIEWS)
    for view in VIEWS:
        assert cursor.execute(f"SELECT * FROM lagdb_report.{view}").fetchall(), view
        assert all(kind is types[view, name] for name, kind, *_ in cursor.description), cursor.description
    query = "SELECT job, start_local, due_on, is_late, cost FROM lagdb_report.schedule ORDER BY job"
    assert list(map(tuple, cursor.execute(query))) == busy.rows(query)
    connection.close()
