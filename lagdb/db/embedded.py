"""The embedded database: the first command that needs it starts it, and the last one stops it."""

import fcntl
import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO

from platformdirs import user_data_path

from lagdb.db.connection import connect
from lagdb.db.server import Server
from lagdb.db.version import is_current, read_installed

DATABASE = "lagdb"


def home_folder() -> Path:
    """Choose where the data lives: `LAGDB_HOME`, else the user's data folder."""
    return Path(os.environ.get("LAGDB_HOME") or user_data_path("lagdb")).expanduser().resolve()


@contextmanager
def embedded_database(*, install: bool = True) -> Iterator[str]:
    """Give the DSN of a running embedded database, by default with lagdb installed and up to date."""
    home = home_folder()
    home.mkdir(parents=True, exist_ok=True)
    server = Server(home)
    with (home / "users.lock").open("a") as users, (home / "turn.lock").open("a") as turn:
        try:
            with _one_at_a_time(turn):
                fcntl.flock(users, fcntl.LOCK_SH)
                if not server.is_running():
                    server.start()
                _prepare(server, install)
            yield server.dsn(DATABASE)
        finally:
            with _one_at_a_time(turn):
                if _is_last(users):
                    server.stop()
                fcntl.flock(users, fcntl.LOCK_UN)


@contextmanager
def _one_at_a_time(lock: IO[str]) -> Iterator[None]:
    fcntl.flock(lock, fcntl.LOCK_EX)
    try:
        yield
    finally:
        fcntl.flock(lock, fcntl.LOCK_UN)


def _is_last(users: IO[str]) -> bool:
    try:
        fcntl.flock(users, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        return False
    return True


def _prepare(server: Server, install: bool) -> None:
    with connect(server.dsn("postgres")) as connection:
        if not connection.execute("SELECT 1 FROM pg_database WHERE datname = %s", [DATABASE]).fetchone():
            connection.execute(f"CREATE DATABASE {DATABASE}")
    with connect(server.dsn(DATABASE)) as connection:
        if install and not is_current(read_installed(connection)):
            from lagdb.db.install import install as install_schemas  # Alembic is slow to import

            install_schemas(connection)
