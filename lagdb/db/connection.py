"""Connecting, in a way that suits PgBouncer and keeps passwords out of messages."""

from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from typing import Any

import psycopg
from psycopg.conninfo import conninfo_to_dict
from psycopg.pq import TransactionStatus
from psycopg.rows import TupleRow

from lagdb.errors import LagdbError

# psycopg reads only these styles, and at a stricter isolation level workers would conflict for nothing.
_USUAL = {"DateStyle": "ISO", "IntervalStyle": "postgres", "default_transaction_isolation": "read committed"}
# PgBouncer keeps DateStyle for each client. Any other setting would pass to the server connection's next client.
_KEPT_BY_POOLER = ("DateStyle",)


class Unreachable(LagdbError):
    """No server answers, or none that can do the work."""


class Connection(psycopg.Connection[TupleRow]):
    is_pooled = False
    """Whether a pooler is in between, so that the session may be shared with others."""

    local_settings = ""
    """SET LOCAL statements that begin each `transaction` and `call`."""

    @contextmanager
    def transaction(
        self, savepoint_name: str | None = None, force_rollback: bool = False
    ) -> Iterator[psycopg.Transaction]:
        is_outermost = self.info.transaction_status == TransactionStatus.IDLE
        with super().transaction(savepoint_name, force_rollback) as transaction:
            if is_outermost and self.local_settings:
                self.execute(self.local_settings.encode())
            yield transaction

    def call(self, query: str, arguments: Sequence[object] = ()) -> list[TupleRow]:
        """Run a query as a whole transaction in one message, so that a client that freezes holds no locks."""
        statements = f"SET TRANSACTION ISOLATION LEVEL READ COMMITTED; {self.local_settings} {query}"
        with psycopg.ClientCursor(self) as cursor:
            return cursor.execute(statements.encode(), arguments).set_result(-1).fetchall()


def connection_options(dsn: str) -> dict[str, Any]:
    """Give the keyword arguments for psycopg. Those in the DSN win."""
    defaults = {
        "fallback_application_name": "lagdb",
        "connect_timeout": 10,
        # Notice a vanished server in under a minute, not in the system's two hours.
        "keepalives_idle": 20,
        "keepalives_interval": 5,
        "keepalives_count": 4,
        "tcp_user_timeout": 40_000,
    }
    return {**defaults, **_parse(dsn), "client_encoding": "utf8", "prepare_threshold": None}


def connect(dsn: str) -> Connection:
    """Open an autocommit connection."""
    try:
        with ExitStack() as on_failure:
            connection = Connection.connect(autocommit=True, **connection_options(dsn))
            on_failure.callback(connection.close)
            # PgBouncer accepts a login while its server is down, so only this first query shows that one is there.
            _undo_unusual_defaults(connection)
            on_failure.pop_all()
    except psycopg.Error as error:
        reason = str(error).strip()
        if password := _parse(dsn).get("password"):
            reason = reason.replace(str(password), "***")
        raise Unreachable(f"Cannot connect to the database: {reason}\nCheck --dsn, LAGDB_DSN or PG*.") from None
    return connection


def _undo_unusual_defaults(connection: Connection) -> None:
    connection.isolation_level = psycopg.IsolationLevel.READ_COMMITTED
    found = connection.execute(
        "SELECT name, current_setting(name), pg_backend_pid() FROM unnest(%s::text[]) AS name", [list(_USUAL)]
    )
    for name, value, server_pid in found.fetchall():
        connection.is_pooled = server_pid != connection.info.backend_pid  # a pooler makes up the pid that it announces
        if value.partition(",")[0] == _USUAL[name]:
            continue
        if connection.is_pooled and name not in _KEPT_BY_POOLER:
            connection.local_settings += f"SET LOCAL {name} = '{_USUAL[name]}';"
        else:
            connection.execute("SELECT set_config(%s, %s, false)", [name, _USUAL[name]])


def describe_error(error: psycopg.Error) -> str:
    """Give the server's message with its detail and hint, without the trace of functions."""
    parts = (error.diag.message_primary or str(error).strip(), error.diag.message_detail, error.diag.message_hint)
    return " ".join(part if part.endswith(".") else f"{part}." for part in parts if part)


def is_transient(error: psycopg.Error) -> bool:
    """Tell whether trying again may help: a lost connection, a conflict with another transaction, or a failover."""
    transient = (psycopg.OperationalError, psycopg.InternalError, psycopg.InterfaceError, psycopg.IntegrityError)
    return isinstance(error, transient)


def _parse(dsn: str) -> dict[str, Any]:
    # libpq quotes what it cannot parse, and reads the tail of a password with an @ or a / as a host or a port.
    try:
        options = conninfo_to_dict(dsn)
    except psycopg.Error:
        options = None
    if options is None or _is_misread(dsn, options):
        raise LagdbError(
            "The connection string is not valid. Write postgresql://user:password@host:5432/database, with any "
            "@, / or % in the password percent-encoded, or 'host=... dbname=... user=...'."
        )
    return options


def _is_misread(dsn: str, options: dict[str, Any]) -> bool:
    ports = str(options.get("port", "")).replace(",", "")
    stray_at = "@" in str(options.get("host", ""))[1:] or ("://" in dsn and "@" in str(options.get("dbname", "")))
    return stray_at or not (ports.isdigit() or not ports)
