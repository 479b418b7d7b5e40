"""A worker thread's connection to the database."""

from collections.abc import Iterator
from contextlib import contextmanager

import psycopg

from lagdb.db.connection import Connection, Unreachable, connect

_READ_ONLY = (
    "The database is read-only, as a standby is, and a worker needs the primary. "
    "If the DSN names several hosts, add target_session_attrs=read-write."
)


class DatabaseLink:
    """Connects when first used, and again after an error. With a `channel`, it listens there."""

    def __init__(self, dsn: str, channel: str | None = None) -> None:
        self._dsn, self._channel = dsn, channel
        self._connection: Connection | None = None

    @contextmanager
    def connection(self) -> Iterator[Connection]:
        """Raise Unreachable while the database is away, or read-only as in a failover."""
        try:
            yield self._connection or self._open()
        except psycopg.errors.LockNotAvailable:
            raise
        except psycopg.errors.ReadOnlySqlTransaction:
            self.close()
            raise Unreachable(_READ_ONLY) from None
        except (psycopg.Error, MemoryError):
            self.close()  # it may be broken, or lead to a server that is no longer the primary
            raise

    def close(self) -> None:
        if self._connection:
            self._connection.close()
        self._connection = None

    def _open(self) -> Connection:
        self._connection = connection = connect(self._dsn)
        # A standby would answer reads, with inputs that may be behind.
        if connection.execute("SHOW transaction_read_only").fetchone() == ("on",):
            raise psycopg.errors.ReadOnlySqlTransaction
        # Whatever the role's default, a worker waits for locks. A step that must not wait sets its own limit.
        connection.local_settings += "SET LOCAL lock_timeout = 0;"
        # Behind a pooler, the notifications would go to other clients.
        if self._channel and not connection.is_pooled:
            connection.execute(f"LISTEN {self._channel}".encode())
        return connection
