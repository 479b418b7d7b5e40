"""`lagdb solve`: queue a run and follow it."""

import time
from collections.abc import Callable
from enum import StrEnum
from functools import partial
from typing import Annotated, Any

import typer
from psycopg.rows import namedtuple_row
from rich.live import Live
from rich.text import Text

from lagdb.cli.choosing import All, Name, NameOption, chosen, named
from lagdb.cli.common import Dsn, connected, database, err, say, warn
from lagdb.cli.results import cost_figures, show_briefly, show_result
from lagdb.cli.serve import served
from lagdb.db.connection import Connection
from lagdb.db.work_centers import find_facilities
from lagdb.errors import LagdbError

_RUN_STATE = """
    SELECT r.run_id, coalesce(r.plant, r.work_center) AS name, status, error, jobs_planned, is_optimal, solve_seconds,
           jobs_unplanned, orders_unplanned, scenario,
           coalesce(r.cost, so_far.cost) AS cost, coalesce(r.lower_bound, so_far.lower_bound) AS lower_bound,
           CASE WHEN r.cost IS NULL THEN so_far.gap ELSE r.gap END AS gap,
           (SELECT bool_and(state = 'starting') FROM lagdb_report.workers WHERE is_alive) AS is_starting
    FROM lagdb_report.runs r
    LEFT JOIN LATERAL (
        SELECT * FROM lagdb_report.convergence WHERE run_id = r.run_id ORDER BY seconds DESC LIMIT 1
    ) AS so_far ON true
    WHERE r.run_id = %s
"""
_HAVING_SCENARIO = """
    SELECT DISTINCT coalesce(plant, work_center) FROM lagdb.scenario JOIN lagdb.work_center USING (work_center)
    WHERE scenario = %s ORDER BY 1
"""
_USE_LOCAL_TIME = """
    SELECT set_config('TimeZone', coalesce(p.time_zone, w.time_zone), true)
    FROM lagdb.work_center w LEFT JOIN lagdb.plant p USING (plant) WHERE %s IN (work_center, plant) LIMIT 1
"""


class ModeChoice(StrEnum):
    full = "full"
    partial = "partial"
    repair = "repair"
    cold = "cold"


class MethodChoice(StrEnum):
    auto = "auto"
    classic = "classic"


def solve(
    work_center: Name = None,
    option: NameOption = None,
    every: All = False,
    mode: Annotated[ModeChoice, typer.Option(help="How much of the last run's prices to keep.")] = ModeChoice.full,
    as_of: Annotated[str | None, typer.Option(help="Plan from this ISO time, in the zone of what is planned.")] = None,
    time_limit: Annotated[str | None, typer.Option(help="Seconds, or an interval such as '2 min'.")] = None,
    iterations: Annotated[int | None, typer.Option(help="Stop after this many price updates.")] = None,
    scenario: Annotated[str | None, typer.Option(help="Solve this scenario, leaving the current plan.")] = None,
    method: Annotated[MethodChoice, typer.Option(help="classic is the paper's algorithm alone.")] = MethodChoice.auto,
    seed: Annotated[int, typer.Option(help="Seeds the search.")] = 0,
    dsn: Dsn = None,
) -> None:
    """Queue a run and show its progress. If no worker is alive, serve it here."""
    check_as_of(as_of)
    name, arguments = named(work_center, option, every), (mode, as_of, time_limit, iterations, scenario, method, seed)
    with database(dsn) as target, connected(target) as connection:
        names = chosen(connection, None, every) if name is None else [name]
        if every and scenario is not None:
            names = [found for (found,) in connection.execute(_HAVING_SCENARIO, [scenario])] or names
        facilities = find_facilities(connection)
        if name in facilities and facilities[name].scope != name:
            say(f"{facilities[name]} is planned with all of plant {facilities[name].plant!r}.")
        with connection.transaction():
            run_ids = [request_run(connection, each, *arguments) for each in names]
        if len(run_ids) == 1:
            follow_run(connection, target, run_ids[0])
        elif failures := follow_runs(connection, target, run_ids):
            raise LagdbError("\n".join(f"{facilities.get(each, each)}: {why}" for each, why in failures.items()))


def check_as_of(as_of: str | None) -> None:
    if as_of and not (as_of[:4].isdigit() and as_of[4:5] == "-"):
        raise LagdbError(f"--as-of {as_of!r} is not an ISO time. Write it as 2027-01-04 or '2027-01-04 08:00'.")


def request_run(connection: Connection, name: str, *arguments: object) -> int:
    """Call lagdb.solve, reading a time with no offset in the zone of the work center or its plant."""
    with connection.transaction():
        connection.execute(_USE_LOCAL_TIME, [name])
        values = [name, *(None if argument is None else str(argument) for argument in arguments)]
        [(run_id,)] = connection.execute(f"SELECT lagdb.solve({', '.join(['%s'] * len(values))})".encode(), values)
    return int(run_id)


def follow_run(connection: Connection, dsn: str, run_id: int) -> None:
    """Show a run's progress and then its result. Ctrl-C cancels it; a run that does not succeed is an error."""
    [run] = _wait_for(connection, dsn, [run_id], lambda _: None)
    if run.status != "succeeded":
        raise LagdbError(_failure(run))
    show_result(connection, run)


def follow_runs(connection: Connection, dsn: str, run_ids: list[int]) -> dict[str, str]:
    """Show a line for each run as it ends. Give the reason for each that did not succeed."""
    runs = _wait_for(connection, dsn, run_ids, partial(show_briefly, connection))
    return {run.name: _failure(run) for run in runs if run.status != "succeeded"}


def _wait_for(connection: Connection, dsn: str, run_ids: list[int], show: Callable[[Any], None]) -> list[Any]:
    runs: list[Any] = []
    try:
        while len(runs) < len(run_ids):
            with served(connection, dsn):
                while len(runs) < len(run_ids) and (run := _watch(connection, run_ids[len(runs)])):
                    runs.append(run)
                    show(run)
    except KeyboardInterrupt:
        for run_id in run_ids[len(runs) :]:
            connection.execute("SELECT lagdb.cancel(%s)", [run_id])
            warn(f"Run {run_id} is cancelled.")
        raise
    return runs


def _failure(run: Any) -> str:
    return f"Run {run.run_id} {run.status}. {run.error or ''}"


def _watch(connection: Connection, run_id: int) -> Any:
    """Give the run once it has ended, or None once no worker is alive."""
    began, shown, next_line = time.monotonic(), "", 2.0
    with Live(console=err, transient=True) as live, connection.cursor(row_factory=namedtuple_row) as cursor:
        while True:
            run: Any = cursor.execute(_RUN_STATE, [run_id]).fetchone()
            if run is None:
                raise LagdbError(f"Run {run_id} has gone: its work center, plant or scenario was deleted.")
            if run.status not in ("queued", "running"):
                return run
            if run.is_starting is None:
                return None
            line, waited = _progress(run), time.monotonic() - began
            live.update(Text(f"{waited:4.0f} s  {line}"))
            if not err.is_terminal and line != shown and waited > next_line:
                warn(line)
                shown, next_line = line, waited + 2
            time.sleep(0.05)


def _progress(run: Any) -> str:
    if run.cost is not None:
        return cost_figures(run)
    if run.is_starting:
        return "Loading the solver. Its first start compiles it, and the first part takes some seconds."
    return str(run.status).capitalize()
