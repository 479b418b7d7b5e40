"""The `lagdb` command."""

import io
import os
import signal
import sys
from typing import Annotated

import psycopg
import typer

from lagdb import __version__
from lagdb.cli import compile_, demo, export, import_, install, report, serve, solve, status, views
from lagdb.cli.common import say, warn
from lagdb.db.connection import describe_error
from lagdb.errors import LagdbError
from lagdb.zone_data import use_packaged_zones

# A traceback with its locals would show the password.
app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False)


def _show_version(wanted: bool) -> None:
    if wanted:
        say(f"lagdb {__version__}")
        raise typer.Exit


@app.callback()
def lagdb(
    version: Annotated[bool, typer.Option("--version", callback=_show_version, help="Show the version.")] = False,
) -> None:
    """Production scheduling that lives in PostgreSQL."""


app.command()(demo.demo)
app.command()(serve.up)
app.command(context_settings={"ignore_unknown_options": True})(serve.psql)
app.command()(install.install)
app.command()(install.uninstall)
app.command("compile")(compile_.compile_)
app.command()(serve.worker)
app.command()(solve.solve)
app.command("import")(import_.import_)
app.command()(export.export)
app.command()(status.status)
app.command()(report.report)
app.command()(views.views)


def main() -> None:
    # Unwinding is what stops the embedded database and hands a run back.
    for ending in (signal.SIGTERM, getattr(signal, "SIGHUP", signal.SIGTERM)):  # Windows has no SIGHUP
        if signal.getsignal(ending) != signal.SIG_IGN:
            signal.signal(ending, signal.default_int_handler)
    if isinstance(sys.stdout, io.TextIOWrapper):  # A name that the terminal cannot show must not end the command.
        sys.stdout.reconfigure(errors="backslashreplace")
    # NumPy, once a command loads it, would keep a thread spinning for each of the host's cores, whatever the quota.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    use_packaged_zones()
    run(sys.argv[1:])


def run(arguments: list[str]) -> None:
    """Run one command and exit. An error that is the user's to mend is shown without a traceback."""
    try:
        app(arguments, prog_name="lagdb")
    except (LagdbError, OSError) as error:
        warn(f"Error: {error}")
        sys.exit(1)
    except psycopg.Error as error:
        warn(f"Error: {describe_error(error)}")
        sys.exit(1)
