"""`lagdb views`: its DDL gives PostgreSQL's rows."""

import duckdb
import pytest
import sqlglot

from lagdb.cli.views import Dialect
from lagdb.report.warehouse import warehouse_script
from tests.processes import call_lagdb
from tests.report.shops import shift_shop
from tests.shop import Shop

COPIED = ("schedule", "shadow_prices")
SUMMARIES = {
    "tardiness_by_weight": "weight",
    "tardiness_by_day": "due_on",
    "utilisation": "pool_key, work_on",
    "work_center_load": "work_center, work_on",
    "bottlenecks": "pool_key, start_at",
}


@pytest.fixture
def plants(shop):
    shift_shop(shop).machine("M2").job("D", 20, due_at=3, machine="M2").job("E", 3, due_at=3, machine="M2").solve()
    with Shop(shop.dsn, "tool and die") as other:
        other.example(3, "squared").solve()
    return shop


def assert_same_rows(shop, read, schema):
    for view, order in SUMMARIES.items():
        query = "SELECT {} FROM {}.{} ORDER BY run_id, {}"
        names = [column.name for column in shop.execute(f"SELECT * FROM lagdb_report.{view}").description]
        times = ("_at", "_local", "_on")
        columns = ", ".join(f"date_part('epoch', {name}) AS {name}" if name.endswith(times) else name for name in names)
        expected = shop.rows(query.format(columns, "lagdb_report", view, order))
        assert len({row.work_center for row in expected}) == 2
        assert read(query.format(columns, schema, view, order)) == [pytest.approx(tuple(row)) for row in expected]


def test_duckdb_gives_the_same_rows(plants, tmp_path):
    with duckdb.connect(config={"autoinstall_known_extensions": False}) as warehouse:
        warehouse.execute("CREATE SCHEMA lagdb_report")
        for view in COPIED:
            with plants.connection.cursor().copy(f"COPY (TABLE lagdb_report.{view}) TO STDOUT (FORMAT csv)") as copy:
                (tmp_path / view).write_bytes(b"".join(copy))
            columns = plants.execute(f"TABLE lagdb_report.{view}").description
            types = ", ".join(f"{column.name} {column.type_display}" for column in columns)
            warehouse.execute(f"CREATE TABLE lagdb_report.{view} ({types})")
            warehouse.execute(f"COPY lagdb_report.{view} FROM '{tmp_path / view}' (FORMAT csv, HEADER false)")
        warehouse.execute(call_lagdb("views", "--dialect", "duckdb").stdout)
        assert_same_rows(plants, lambda query: warehouse.execute(query).fetchall(), "lagdb_report")


def test_another_postgresql_schema_gives_the_same_rows(plants):
    with plants.connection.transaction(force_rollback=True):
        plants.execute("CREATE SCHEMA copies")
        for view in COPIED:
            plants.execute(f"CREATE TABLE copies.{view} AS TABLE lagdb_report.{view}")
        script = warehouse_script("postgres", "copies")
        assert "FROM lagdb_report" not in script
        plants.execute(script)
        assert_same_rows(plants, plants.rows, "copies")


@pytest.mark.parametrize("dialect", Dialect)
def test_every_dialect_parses_and_reads_only_the_copies(dialect):
    script = warehouse_script(dialect.value, "plans").replace("\nGO", "")
    views = sqlglot.parse(script, read=dialect.value)
    assert [view.this.name for view in views] == list(SUMMARIES)
    read = {(table.db, table.name) for view in views for table in view.expression.find_all(sqlglot.exp.Table)}
    assert read == {("plans", name) for name in COPIED}


def test_bad_arguments_are_refused():
    unknown = call_lagdb("views", "--dialect", "excel")
    assert (unknown.returncode, "snowflake" in unknown.stderr) == (2, True)
    odd = call_lagdb("views", "--dialect", "duckdb", "--schema", "a; b")
    assert (odd.returncode, odd.stdout, "not a plain name" in odd.stderr) == (1, "", True)
