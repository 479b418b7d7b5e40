"""`lagdb report`: the current plan as one HTML file."""

import re
from pathlib import Path
from typing import Annotated

import typer
from psycopg.errors import InsufficientPrivilege

from lagdb.cli.choosing import All, Name, NameOption, chosen, named
from lagdb.cli.common import Dsn, connected, database, say, warn
from lagdb.cli.solve import check_as_of, follow_run, follow_runs, request_run
from lagdb.cli.suggestions import solve_command
from lagdb.db.connection import Connection
from lagdb.errors import LagdbError
from lagdb.report.plan import has_plan, read_plan
from lagdb.report.summary import left_out

_MAY_NOT_SOLVE = "This user may not solve. Ask a planner to."


def report(
    work_center: Name = None,
    option: NameOption = None,
    every: All = False,
    output: Annotated[
        Path | None, typer.Option("--output", "-o", metavar="FILE", help="Default: NAME-report.html, here.")
    ] = None,
    as_of: Annotated[str | None, typer.Option(help="Solve first, from this ISO time, even if there is a plan.")] = None,
    dsn: Dsn = None,
) -> None:
    """Write the current plan as one HTML file with a Gantt chart. If there is no plan yet, solve first."""
    check_as_of(as_of)
    name = named(work_center, option, every)
    if output is not None and (output.is_dir() or not output.parent.is_dir()):
        raise LagdbError(f"Cannot write {output}. Give --output a file in a folder that exists.")
    with database(dsn) as target, connected(target) as connection:
        first, *others = chosen(connection, name, every)
        if others:
            _report_all(connection, target, [first, *others], output, as_of, dsn)
            return
        if as_of or not has_plan(connection, first):
            _solve_first(connection, target, first, as_of)
        write_report(connection, first, output, dsn)


def write_report(connection: Connection, name: str, output: Path | None = None, dsn: str | None = None) -> None:
    from lagdb.report.html import render

    plan = read_plan(connection, name)
    _write(render(plan), output or Path(re.sub(r"\W+", "_", plan.name)[:50] + "-report.html"))
    if alarm := left_out(plan.run):
        warn(alarm)
    if plan.run.is_stale:
        warn(f"The plan is out of date: its inputs have changed. To renew it: {solve_command(plan.name, dsn)}")


def _write(page: str, output: Path) -> None:
    try:
        output.write_text(page, encoding="utf-8")
    except OSError as error:
        raise LagdbError(f"Cannot write {output}: {error.strerror}. Choose another file with --output.") from None
    say(f"Wrote {output.absolute()}. Open it in a browser.")


def _solve_first(connection: Connection, dsn: str, name: str, as_of: str | None) -> None:
    try:
        run_id = request_run(connection, name, "full", as_of)
    except InsufficientPrivilege:
        raise LagdbError(_MAY_NOT_SOLVE if as_of else f"{name!r} has no plan yet. {_MAY_NOT_SOLVE}") from None
    say(f"Solving {name} as of {as_of}." if as_of else f"{name} has no plan yet; solving it.")
    follow_run(connection, dsn, run_id)


def _report_all(
    connection: Connection, target: str, names: list[str], output: Path | None, as_of: str | None, dsn: str | None
) -> None:
    """Report what can be: one work center that cannot be solved does not hold back the others."""
    from lagdb.report.overview import render_overview

    lacking = [name for name in names if as_of or not has_plan(connection, name)]
    try:
        failures = follow_runs(connection, target, [request_run(connection, name, "full", as_of) for name in lacking])
    except InsufficientPrivilege:
        failures = dict.fromkeys(lacking, _MAY_NOT_SOLVE)
    if plans := [read_plan(connection, name) for name in names if name not in failures]:
        _write(render_overview(plans, failures), output or Path("all-report.html"))
    for plan in plans:
        if alarm := left_out(plan.run):
            warn(f"{plan.name}: {alarm}")
    if any(plan.run.is_stale for plan in plans):
        warn(f"Some plans are out of date: their inputs have changed. To renew them: {solve_command(None, dsn)}")
    if failures:
        raise LagdbError("\n".join(f"{name!r} is not in the report. {why}" for name, why in failures.items()))
