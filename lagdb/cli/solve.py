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
from lagdb.cli.common import Dsn, connected, database, err, say, show_table, warn
from lagdb.cli.serve import served
from lagdb.db.connection import Connection
from lagdb.db.work_centers import find_facilities
from lagdb.errors import LagdbError
from lagdb.report.summary import could_save, has_wide_gap, is_about_compiling, left_out, number

_PROBLEMS_SHOWN = 10
_NAMES_SHOWN = 5
_STILL_COMPILING = (
    "The solver goes on compiling in the background, as it does once after an install. That takes a minute or two, "
    "and ends by itself."
)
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
_ORDERS = "SELECT count(*), count(*) FILTER (WHERE is_late) FROM lagdb_report.orders WHERE run_id = %s AND is_planned"
_UNPLANNED_ORDERS = """
    SELECT work_order FROM lagdb_report.orders WHERE run_id = %s AND NOT is_planned
    ORDER BY due_at, weight DESC, work_order
"""
# The problems of the whole plan come first, then the jobs that are left out. Jobs with one problem share a row.
_PROBLEMS = """
    SELECT CASE WHEN plant IS NOT NULL THEN work_center END, array_agg(job ORDER BY job), problem, remedy
    FROM lagdb_report.problems WHERE run_id = %s
    GROUP BY 1, job IS NULL, is_planned, problem, remedy
    ORDER BY min(job) IS NOT NULL, is_planned, count(*) DESC, min(job), 1
"""
_CHANGEOVERS = "SELECT count(*), sum(changeover_hours) FROM lagdb_report.changeovers WHERE run_id = %s"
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
    say(f"Run {run_id}: {run.jobs_planned:,} jobs planned in {run.solve_seconds:.2f} s.")
    say("\n".join(_result(connection, run)))
    _show_problems(connection, run)


def follow_runs(connection: Connection, dsn: str, run_ids: list[int]) -> dict[str, str]:
    """Show a line for each run as it ends. Give the reason for each that did not succeed."""
    runs = _wait_for(connection, dsn, run_ids, partial(_show_briefly, connection))
    return {run.name: _failure(run) for run in runs if run.status != "succeeded"}


def _show_briefly(connection: Connection, run: Any) -> None:
    if run.status == "succeeded":
        lines = [*_result(connection, run), *_problems(connection, run)[0]]
        say(f"{run.name}: {run.jobs_planned:,} jobs planned. " + "\n  ".join(lines))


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


def _result(connection: Connection, run: Any) -> list[str]:
    lines = _losses(connection, run)
    lines.append(_figures(run) + (", proven optimal" + " for what is planned" * bool(lines)) * bool(run.is_optimal))
    if not run.is_optimal and has_wide_gap(run):
        lines.append(could_save(run))
    [(orders, late)], [(changeovers, hours)] = (
        connection.execute(query, [run.run_id]) for query in (_ORDERS, _CHANGEOVERS)
    )
    if orders:
        lines.append(f"Late orders: {late:,} of {orders:,}" + " that can be finished" * bool(run.orders_unplanned))
    if changeovers:
        lines.append(f"Changeovers: {changeovers:,}, taking {number(hours)} h")
    return lines


def _losses(connection: Connection, run: Any) -> list[str]:
    if (alarm := left_out(run)) is None:
        return []
    if run.scenario is not None:
        return [alarm, "A lower cost is then no saving. lagdb_report.scenario_comparison has each job's problem."]
    orders = [name for (name,) in connection.execute(_UNPLANNED_ORDERS, [run.run_id])]
    return [alarm, f"Cannot be finished, the soonest due first: {_some(orders)}"] if orders else [alarm]


def _some(names: list[str]) -> str:
    more = len(names) - _NAMES_SHOWN
    return ", ".join(names[:_NAMES_SHOWN]) + f" and {more:,} more" * (more > 0)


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
        return _figures(run)
    if run.is_starting:
        return "Loading the solver. Its first start compiles it, and the first part takes some seconds."
    return str(run.status).capitalize()


def _figures(run: Any) -> str:
    gap = "unknown" if run.gap is None else f"{run.gap:.2%}"
    return f"Cost {number(run.cost)}, lower bound {number(run.lower_bound)}, gap {gap}"


def _problems(connection: Connection, run: Any) -> tuple[list[str], list[tuple[str | None, str, str, str]]]:
    """Give the lines that sum up a run's problems, and a row for each that someone must look at."""
    lines, rows, count = [], [], 0
    for work_center, jobs, problem, remedy in connection.execute(_PROBLEMS, [run.run_id]):
        if is_about_compiling(problem):
            lines.append(_STILL_COMPILING + " Solve again then, as a cheaper plan may exist." * (not run.is_optimal))
        else:
            rows.append((work_center, _some([job for job in jobs if job is not None]), problem, remedy))
            count += len(jobs)
    if count:
        lines.append(f"Needs attention: {count:,} in lagdb_report.problems.")
    return lines, rows


def _show_problems(connection: Connection, run: Any) -> None:
    lines, rows = _problems(connection, run)
    for line in lines:
        say(f"\n{line}")
    if shown := rows[:_PROBLEMS_SHOWN]:
        first = 0 if any(work_center for work_center, *_ in shown) else 1
        show_table(("Work center", "Job", "Problem", "Remedy")[first:], (row[first:] for row in shown))
