"""What the commands say of a run that has ended. Work that it leaves out comes first."""

from typing import Any

from lagdb.cli.common import say, show_table
from lagdb.db.connection import Connection
from lagdb.report.summary import could_save, has_wide_gap, is_about_compiling, left_out
from lagdb.wording import number

_PROBLEMS_SHOWN = 10
_NAMES_SHOWN = 5
_STILL_COMPILING = (
    "The solver goes on compiling in the background, as it does once after an install. That takes a minute or two, "
    "and ends by itself."
)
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


def show_result(connection: Connection, run: Any) -> None:
    say(f"Run {run.run_id}: {run.jobs_planned:,} jobs planned in {run.solve_seconds:.2f} s.")
    say("\n".join(_result(connection, run)))
    lines, rows = _problems(connection, run)
    for line in lines:
        say(f"\n{line}")
    if shown := rows[:_PROBLEMS_SHOWN]:
        first = 0 if any(work_center for work_center, *_ in shown) else 1
        show_table(("Work center", "Job", "Problem", "Remedy")[first:], (row[first:] for row in shown))


def show_briefly(connection: Connection, run: Any) -> None:
    if run.status == "succeeded":
        lines = [*_result(connection, run), *_problems(connection, run)[0]]
        say(f"{run.name}: {run.jobs_planned:,} jobs planned. " + "\n  ".join(lines))


def cost_figures(run: Any) -> str:
    gap = "unknown" if run.gap is None else f"{run.gap:.2%}"
    return f"Cost {number(run.cost)}, lower bound {number(run.lower_bound)}, gap {gap}"


def _result(connection: Connection, run: Any) -> list[str]:
    lines = _losses(connection, run)
    proof = ", proven optimal for what is planned" if lines else ", proven optimal"
    lines.append(cost_figures(run) + (proof if run.is_optimal else ""))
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
