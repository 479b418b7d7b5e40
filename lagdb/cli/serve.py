"""`lagdb worker`, `lagdb up` and `lagdb psql`: the commands that run until they are ended."""

import logging
import os
import shlex
import shutil
import signal
import subprocess
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from typing import Annotated

import typer
from psycopg.conninfo import conninfo_to_dict, make_conninfo

from lagdb.cli.common import Dsn, database, named_dsn, say
from lagdb.db.connection import Connection, connect, connection_options
from lagdb.db.embedded import DATABASE, READER, embedded_database, home_folder, password_file
from lagdb.db.server import LOOPBACK, bundled_binaries

Threads = Annotated[int | None, typer.Option(min=1, help="Cores for one solve. Default: all.")]
Port = Annotated[
    int | None, typer.Option(min=1024, max=65535, help="Also listen on this port of 127.0.0.1, for a read-only login.")
]


def worker(dsn: Dsn = None, threads: Threads = None) -> None:
    """Take runs until stopped. Ctrl-C or SIGTERM hands the current run back."""
    with suppress(KeyboardInterrupt), database(dsn) as target:
        _work(target, threads)


def up(threads: Threads = None, port: Port = None) -> None:
    """Run the embedded database and a worker, and show how to connect."""
    with suppress(KeyboardInterrupt), embedded_database(port=port) as dsn:
        say(f"The database is up, with its data in {home_folder()}. Ctrl-C stops it. Connect with one of:")
        say("  lagdb psql")
        say(f"  psql {shlex.quote(dsn)}")
        if port:
            _show_reader_login(port)
        _work(dsn, threads)


def _show_reader_login(port: int) -> None:
    say("BI tools on this machine can read the views in the schema lagdb_report with:")
    say(f"  host {LOOPBACK}, port {port}, database {DATABASE}, user {READER}, no SSL")
    # Output that goes anywhere but to a terminal may end in a log.
    shown = f"{password_file().read_text(encoding='utf-8').strip()}, kept " if sys.stdout.isatty() else ""
    say(f"  password {shown}in {password_file()}")


def psql(
    arguments: Annotated[list[str] | None, typer.Argument(help="Passed on to psql, such as -c 'SELECT 1'.")] = None,
    dsn: Dsn = None,
) -> None:
    """Open a SQL prompt. On the embedded database, a worker runs beside it."""
    with database(dsn) as target, ExitStack() as stack:
        if named_dsn(dsn) is None:
            stack.enter_context(served(stack.enter_context(connect(target)), target))
        status = _run_psql(target, arguments or [])
    raise typer.Exit(status)


@contextmanager
def served(connection: Connection, dsn: str) -> Iterator[None]:
    """See that a worker is alive while the block runs, starting one here if need be."""
    # A killed worker counts as alive for a while; here that would only mean a wait.
    if connection.execute("SELECT 1 FROM lagdb_report.workers WHERE silent_seconds < 3").fetchone():
        yield
        return
    from lagdb.worker.service import Worker

    _start_logging(logging.CRITICAL)
    own = Worker(dsn)
    with own.in_background():
        try:
            yield
        finally:
            own.wait(0)


def _work(dsn: str, threads: int | None) -> None:
    from lagdb.worker.service import Worker

    _start_logging(logging.INFO)
    service = Worker(dsn, threads)
    with service.in_background():
        service.wait()


def _start_logging(level: int) -> None:
    logging.basicConfig(level=max(level, logging.ERROR), format="%(asctime)s %(levelname)s %(message)s")
    logging.getLogger("lagdb").setLevel(level)


def _run_psql(dsn: str, arguments: list[str]) -> int:
    # A password among the arguments would show in the process list.
    password = connection_options(dsn).get("password")
    target = make_conninfo(**{key: str(value) for key, value in conninfo_to_dict(dsn).items() if key != "password"})
    # The system's psql has line editing; the bundled one does not.
    program = shutil.which("psql") or str(bundled_binaries() / "psql")
    signal.signal(signal.SIGINT, lambda *_: None)  # Ctrl-C is for psql, to cancel its query
    environment = {**os.environ, **({"PGPASSWORD": password} if password else {})}
    return subprocess.run([program, "--dbname", target, *arguments], env=environment, check=False).returncode
