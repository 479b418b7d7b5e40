"""Write docs/sql-reference.md from the comments in a freshly installed database: python -m docs.generate_reference"""

import re
from collections import Counter
from itertools import groupby
from pathlib import Path

from psycopg.rows import namedtuple_row

from lagdb.db.connection import connect
from lagdb.db.install import install
from tests.processes import running_server

REFERENCE = Path(__file__).with_name("sql-reference.md")
_SHARED_BY = 4  # a column that means the same in this many views is described once

_COLUMNS = """
    SELECT relname AS relation, obj_description(c.oid, 'pg_class') AS about, attname AS name,
           format_type(atttypid, atttypmod) AS type, col_description(c.oid, attnum) AS meaning,
           attnotnull AND attidentity = '' AS is_required, pg_get_expr(adbin, adrelid) AS preset,
           EXISTS (SELECT FROM pg_index WHERE indrelid = c.oid AND indisprimary AND attnum = ANY (indkey)) AS is_key
    FROM pg_class c
    JOIN pg_attribute ON attrelid = c.oid AND attnum > 0 AND NOT attisdropped
    LEFT JOIN pg_attrdef ON (adrelid, adnum) = (c.oid, attnum)
    WHERE relnamespace = %s::regnamespace AND relkind IN ('r', 'v')
    ORDER BY relname, attnum"""
_ROUTINES = """
    SELECT proname AS name, prokind = 'p' AS is_procedure, pg_get_function_arguments(oid) AS arguments,
           pg_get_function_result(oid) AS result, obj_description(oid, 'pg_proc') AS about
    FROM pg_proc WHERE pronamespace = 'lagdb'::regnamespace ORDER BY 1, 3"""
_SHORTER = {
    r"::[a-z]+( precision| with time zone)?": "",
    "timestamp with time zone": "timestamptz",
    " without time zone": "",
    "double precision": "float8",
    r"\bIN ": "",
    " DEFAULT ": " = ",
}


def reference(connection):
    cursor = connection.cursor(row_factory=namedtuple_row)
    tables, views = (cursor.execute(_COLUMNS, [schema]).fetchall() for schema in ("lagdb", "lagdb_report"))
    counts = Counter((column.name, column.type, column.meaning) for column in views if not _is_local(column))
    shared = sorted(column for column, count in counts.items() if count >= _SHARED_BY)
    parts = [
        "# SQL reference",
        "Generated from the database's comments by `python -m docs.generate_reference`. In psql, `\\d+` and `\\df+`"
        " show the same text.",
        "[Tables](#tables) · [Functions and procedures](#functions-and-procedures) · [Views](#views)",
        "## Tables",
        *_relations("lagdb", tables, _table),
        "## Functions and procedures",
        *(part for routine in cursor.execute(_ROUTINES) for part in _routine(routine)),
        "## Views",
        "A column `x_local` is `x_at` (or `as_of`) on the plant's clock, as a timestamp with no zone. These columns"
        " mean the same wherever a view does not say otherwise:",
        _grid(("Column", "Type", "Meaning"), [(f"`{name}`", _short(type), meaning) for name, type, meaning in shared]),
        *_relations("lagdb_report", views, lambda columns: _view(columns, shared)),
    ]
    return "\n\n".join(parts) + "\n"


def _relations(schema, columns, describe):
    for (name, about), its_columns in groupby(columns, lambda column: (column.relation, column.about)):
        yield from (f"### {schema}.{name}", _prose(about), *describe(list(its_columns)))


def _table(columns):
    def preset(column):
        return f"`{_short(column.preset)}`" if column.preset else "required" if column.is_required else ""

    rows = [(f"`{c.name}`" + " (key)" * c.is_key, _short(c.type), preset(c), c.meaning) for c in columns]
    yield _grid(("Column", "Type", "Default", "Meaning"), rows)


def _view(columns, shared):
    own = [c for c in columns if not _is_local(c) and (c.name, c.type, c.meaning) not in shared]
    if own:
        yield _grid(("Column", "Type", "Meaning"), [(f"`{c.name}`", _short(c.type), c.meaning) for c in own])
    if others := [f"`{column.name}`" for column in columns if column not in own]:
        yield f"{'Also' if own else 'Columns'}: {', '.join(others)}."


def _routine(routine):
    call = f"{'CALL ' * routine.is_procedure}lagdb.{routine.name}({_short(routine.arguments)})"
    result = f" returns `{_short(routine.result)}`" if routine.result else ""
    return f"### lagdb.{routine.name}", f"`{call}`{result}", _prose(routine.about)


def _is_local(column):
    return column.name.endswith("_local")


def _short(sql):
    for pattern, shorter in _SHORTER.items():
        sql = re.sub(pattern, shorter, sql)
    return sql


def _prose(comment):
    if not comment:
        raise ValueError("Every table, view, column and routine that is public needs a comment.")
    return re.sub(r"[*|<]", r"\\\g<0>", comment)


def _grid(headings, rows):
    lines = [headings, ["---"] * len(headings), *([*row[:-1], _prose(row[-1])] for row in rows)]
    return "\n".join(f"| {' | '.join(line)} |" for line in lines)


if __name__ == "__main__":
    with running_server() as server, connect(server.dsn("postgres")) as connection:
        install(connection)
        REFERENCE.write_text(reference(connection), encoding="utf-8")
