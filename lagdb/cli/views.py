"""`lagdb views`: the summary views for a warehouse."""

import re
from enum import StrEnum
from typing import Annotated

import typer

from lagdb.errors import LagdbError


class Dialect(StrEnum):
    bigquery = "bigquery"
    databricks = "databricks"
    duckdb = "duckdb"
    mysql = "mysql"
    postgres = "postgres"
    redshift = "redshift"
    snowflake = "snowflake"
    trino = "trino"
    tsql = "tsql"


def views(
    dialect: Annotated[Dialect, typer.Option(case_sensitive=False, help="The warehouse's SQL. tsql is SQL Server.")],
    schema: Annotated[str, typer.Option(metavar="NAME", help="Where the copies and the views are.")] = "lagdb_report",
) -> None:
    """Print the tardiness, load and price views as DDL for a warehouse with copies of schedule and shadow_prices.

    The DDL for duckdb and postgres is tested by running it. The others are only generated.
    """
    from lagdb.report.warehouse import warehouse_script

    if not re.fullmatch("[A-Za-z_][A-Za-z0-9_]*", schema):
        raise LagdbError(f"--schema {schema!r} is not a plain name. Use letters, digits and underscores.")
    print(warehouse_script(dialect.value, schema))
