"""Connecting, in a way that suits PgBouncer and keeps passwords out of messages."""

from typing import Any

import psycopg
from psycopg.conninfo import conninfo_to_dict
from psycopg.rows import TupleRow

from lagdb.errors import LagdbError

Connection = psycopg.Connection[TupleRow]


def connection_options(dsn: str) -> dict[str, Any]:
    """Give the keyword arguments for psycopg. Those in the DSN win."""
    defaults = {
        "fallback_application_name": "lagdb",
        "connect_timeout": 10,
        # Notice a vanished server in under a minute, not in the system's two hours.
        "keepalives_idle": 20,
        "keepalives_interval": 5,
        "keepalives_count": 4,
    }
    return {**defaults, **_parse(dsn), "client_encoding": "utf8", "prepare_threshold": None}


def connect(dsn: str) -> Connection:
    """Open an autocommit connection."""
    try:
        connection = psycopg.connect(autocommit=True, **connection_options(dsn))
    except psycopg.Error as error:
        reason = str(error).strip()
        if password := _parse(dsn).get("password"):
            reason = reason.replace(str(password), "***")
        raise LagdbError(f"Cannot connect to the database: {reason}\nCheck --dsn, LAGDB_DSN or PG*.") from None
    configure(connection)
    return connection


def configure(connection: Connection) -> None:
    """Undo a database's unusual defaults: psycopg reads only these styles, and workers would conflict for nothing."""
    connection.execute("""
        SELECT set_config(name, usual, false)
        FROM (VALUES ('DateStyle', 'ISO'), ('IntervalStyle', 'postgres'),
                     ('default_transaction_isolation', 'read committed')) AS settings (name, usual)
        WHERE split_part(current_setting(name), ',', 1) <> usual""")


def describe_error(error: psycopg.Error) -> str:
    """Give the server's message with its detail and hint, without the trace of functions."""
    parts = (error.diag.message_primary or str(error).strip(), error.diag.message_detail, error.diag.message_hint)
    return " ".join(part if part.endswith(".") else f"{part}." for part in parts if part)


def is_passing(error: psycopg.Error) -> bool:
    """Tell whether trying again may help: a lost connection, a conflict with another transaction, or a failover."""
    passing = (psycopg.OperationalError, psycopg.InternalError, psycopg.InterfaceError, psycopg.IntegrityError)
    return isinstance(error, passing)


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
