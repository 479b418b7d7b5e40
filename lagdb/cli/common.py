"""What every command shares: finding the database, and printing users' text as text."""

import os
import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import Annotated

import typer
from rich.console import Console
from rich.table import Table

from lagdb.db.connection import Connection, connect
from lagdb.db.embedded import embedded_database
from lagdb.db.version import require_current
from lagdb.wording import number

Dsn = Annotated[
    str | None,
    typer.Option(
        "--dsn",
        metavar="DSN",
        help="The database. Default: LAGDB_DSN, else the PG* variables, else the embedded database.",
    ),
]

_LIBPQ_TARGETS = ("PGHOST", "PGHOSTADDR", "PGPORT", "PGDATABASE", "PGUSER", "PGSERVICE")
_CONTROLS = re.compile("[\x00-\x09\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069]")

out = Console(markup=False, emoji=False, highlight=False)
err = Console(markup=False, emoji=False, highlight=False, stderr=True)


def named_dsn(dsn: str | None) -> str | None:
    """Give the database that the user has named, or None for the embedded one."""
    return dsn or os.environ.get("LAGDB_DSN") or ("" if any(map(os.environ.get, _LIBPQ_TARGETS)) else None)


@contextmanager
def database(dsn: str | None, *, install: bool = True) -> Iterator[str]:
    """Give the DSN to use, running the embedded database meanwhile if that is the one."""
    if (named := named_dsn(dsn)) is not None:
        yield named
    else:
        with embedded_database(install=install) as embedded:
            yield embedded


@contextmanager
def connected(dsn: str | None) -> Iterator[Connection]:
    """Give an autocommit connection to a database with this lagdb's schema."""
    with database(dsn) as target, connect(target) as connection:
        require_current(connection)
        yield connection


def plain(text: object) -> str:
    """Show control characters instead of letting the terminal obey them."""
    return _CONTROLS.sub(lambda found: ascii(found[0])[1:-1], str(text))


def say(text: object = "") -> None:
    out.print(plain(text), soft_wrap=True)


def warn(text: object) -> None:
    err.print(plain(text), soft_wrap=True)


def show_table(headings: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    table = Table(box=None, pad_edge=False)
    for heading in headings:
        table.add_column(plain(heading), overflow="fold")
    for row in rows:
        table.add_row(
            *("" if cell is None else plain(number(cell) if isinstance(cell, float) else cell) for cell in row)
        )
    out.print(table)
