"""`lagdb report`: the current plan as one HTML file."""

import re
from pathlib import Path
from typing import Annotated

import typer
from psycopg.errors import InsufficientPrivilege

from lagdb.cli.common import Dsn, connected, database, say, warn
from lagdb.cli.solve import follow_run, request_run
from lagdb.db.connection import Connection
from lagdb.db.work_centers import choose_work_center
from lagdb.errors import LagdbError
from lagdb.report.plan import has_plan, read_plan


def report(
    work_center: Annotated[str | None, typer.Option(metavar="NAME", help="Needed if there are several.")] = None,
    output: Annotated[
        Path | None, typer.Option("--output", "-o", metavar="FILE", help="Default: NAME-report.html, here.")
    ] = None,
    dsn: Dsn = None,
) -> None:
    """Write the current plan as one HTML file with a Gantt chart. If there is no plan yet, solve first."""
    if output is not None and (output.is_dir() or not output.parent.is_dir()):
        raise LagdbError(f"Cannot write {output}. Give --output a file in a folder that exists.")
    with database(dsn) as target, connected(target) as connection:
        work_center = choose_work_center(connection, work_center)
        if not has_plan(connection, work_center):
            _solve_first(connection, target, work_center)
        write_report(connection, work_center, output)


def write_report(connection: Connection, work_center: str, output: Path | None = None) -> None:
    from lagdb.report.html import render

    plan = read_plan(connection, work_center)
    page = render(plan)
    output = output or Path(re.sub(r"\W+", "_", work_center)[:50] + "-report.html")
    try:
        output.write_text(page, encoding="utf-8")
    except OSError as error:
        raise LagdbError(f"Cannot write {output}: {error.strerror}. Try `lagdb report --output FILE`.") from None
    say(f"Wrote {output.absolute()}. Open it in a browser.")
    if plan.run.is_stale:
        warn("The plan is out of date: its inputs have changed. Run `lagdb solve`, then report again.")


def _solve_first(connection: Connection, dsn: str, work_center: str) -> None:
    try:
        run_id = request_run(connection, work_center)
    except InsufficientPrivilege:
        raise LagdbError(
            f"Work center {work_center!r} has no plan yet, and this user may not solve. Ask a planner to."
        ) from None
    say(f"Work center {work_center} has no plan yet; solving it.")
    follow_run(connection, dsn, run_id)
