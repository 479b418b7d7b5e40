"""The summary views as DDL for a warehouse, translated from the definitions that PostgreSQL runs."""

from collections.abc import Iterator

import sqlglot
from sqlglot import ErrorLevel, exp

from lagdb import __version__
from lagdb.db.version import source_folder

_SUMMARIES = "50_views/35_summaries.sql"
_COPIED_PRICES = "(SELECT copied.*, 1 AS slots FROM lagdb_report.shadow_prices AS copied) AS current_prices"
"""It stands in for the private view in which a row may cover several slots."""


def warehouse_script(dialect: str, schema: str) -> str:
    """Give the statements for a warehouse whose `schema` holds copies of the views that they read."""
    source = (source_folder("sql") / _SUMMARIES).read_text(encoding="utf-8")
    source = source.replace("lagdb_private.current_prices", _COPIED_PRICES)
    views = [view for view in sqlglot.parse(source, read="postgres") if isinstance(view, exp.Create)]
    copied = sorted({table.name for view in views for table in view.expression.find_all(exp.Table)})
    heading = (
        f"-- The summary views of lagdb {__version__}, for {dialect}.\n"
        f"-- First copy {' and '.join(f'lagdb_report.{name}' for name in copied)}, from one snapshot,\n"
        "-- to tables of the same names in these views' schema.\n"
        "-- They cover planned work alone. Copy lagdb_report.runs and lagdb_report.orders too: the first counts the\n"
        "-- orders and jobs that are left out, and the second lists those orders."
    )
    return "\n\n".join([heading, *_statements(views, dialect, schema)])


def _statements(views: list[exp.Create], dialect: str, schema: str) -> Iterator[str]:
    for view in views:
        for table in view.find_all(exp.Table):
            table.set("db", exp.to_identifier(schema))
        # No key is ever NULL, so the dialect's own order for NULLs will do.
        for ordered in view.find_all(exp.Ordered):
            ordered.set("nulls_first", _nulls_first(dialect, is_descending=bool(ordered.args.get("desc"))))
        statement = view.sql(dialect, pretty=True, comments=False, unsupported_level=ErrorLevel.RAISE)
        # SQL Server wants each view in a batch of its own.
        yield f"{statement};\nGO" if dialect == "tsql" else f"{statement};"


def _nulls_first(dialect: str, *, is_descending: bool) -> bool:
    ordering = sqlglot.Dialect.get_or_raise(dialect).NULL_ORDERING
    return ordering == ("nulls_are_large" if is_descending else "nulls_are_small")
