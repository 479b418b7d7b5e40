"""The embedded database: the first command that needs it starts it, and the last one stops it."""

import os
import secrets
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext, suppress
from pathlib import Path
from typing import IO

from platformdirs import user_data_path
from psycopg import sql

from lagdb.db.connection import Unreachable, connect
from lagdb.db.server import Server
from lagdb.db.version import is_current, read_installed
from lagdb.errors import LagdbError
from lagdb.platforms import is_unix, require_unix

if is_unix():
    import fcntl

DATABASE = "lagdb"
READER = "lagdb_bi"


def home_folder() -> Path:
    """Choose where the data lives: `LAGDB_HOME`, else the user's data folder."""
    return Path(os.environ.get("LAGDB_HOME") or user_data_path("lagdb")).expanduser().resolve()


def password_file() -> Path:
    return home_folder() / "bi-password"


@contextmanager
def embedded_database(*, install: bool = True, port: int | None = None) -> Iterator[str]:
    """Give the DSN of a running embedded database, by default with lagdb installed and up to date.

    With a port, `READER` can log in there meanwhile, with the password in `password_file`.
    """
    require_unix("The embedded database", "Name a PostgreSQL server with --dsn or LAGDB_DSN.")
    home = home_folder()
    home.mkdir(parents=True, exist_ok=True)
    server = Server(home)
    with (home / "users.lock").open("a") as users, (home / "turn.lock").open("a") as start_stop:
        try:
            with _one_at_a_time(start_stop):
                _join(server, users, port)
                _prepare(server, install)
            with _reader_admitted(server) if port else nullcontext():
                yield server.dsn(DATABASE)
        finally:
            with _one_at_a_time(start_stop):
                if _is_last(users):
                    server.stop()
                fcntl.flock(users, fcntl.LOCK_UN)


def _join(server: Server, users: IO[str], port: int | None) -> None:
    is_alone = _is_last(users)
    fcntl.flock(users, fcntl.LOCK_SH)
    if port and not is_alone:
        raise LagdbError(
            "Another lagdb command is using the embedded database, which can open a port only as it starts. "
            "End that command and try again. Commands that start after `lagdb up` share its database."
        )
    # A killed command leaves its server running, and perhaps listening.
    if is_alone and (port or server.tcp_port()):
        server.stop()
    if not server.is_running():
        server.start(port)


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


@contextmanager
def _reader_admitted(server: Server) -> Iterator[None]:
    with connect(server.dsn(DATABASE)) as connection:
        if not connection.execute("SELECT 1 FROM pg_roles WHERE rolname = %s", [READER]).fetchone():
            connection.execute(f"CREATE ROLE {READER}")
        connection.execute(f"GRANT lagdb_reader TO {READER}")
        # The server gets only the verifier, so its log cannot hold the password.
        verifier = connection.pgconn.encrypt_password(_kept_password(), READER.encode(), b"scram-sha-256")
        connection.execute(sql.SQL("ALTER ROLE {} LOGIN PASSWORD {}").format(sql.Identifier(READER), verifier.decode()))
    try:
        with server.admit(READER, DATABASE):
            yield
    finally:
        # Another command may keep the server running.
        with suppress(Unreachable), connect(server.dsn(DATABASE)) as connection:
            connection.execute("SELECT pg_terminate_backend(pid) FROM pg_stat_activity WHERE client_addr IS NOT NULL")


def _kept_password() -> bytes:
    """Keep the password from one start to the next, as BI tools store it, unless others could have read it."""
    path = password_file()
    with suppress(FileNotFoundError):
        found = path.lstat()
        if found.st_uid == os.geteuid() and not found.st_mode & 0o077 and (password := path.read_bytes().strip()):
            return password
        path.unlink()
    path.touch(mode=0o600, exist_ok=False)
    password = secrets.token_hex(16).encode()
    path.write_bytes(password + b"\n")
    return password
