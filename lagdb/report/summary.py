"""A run's headline figures in plain words, for the report and the commands."""

import math
from datetime import UTC, datetime
from typing import Any, NamedTuple

from lagdb.report.plan import ReportedPlan, Rows
from lagdb.wording import counted, number

_WIDE_GAP = 0.10
"""Beyond this, a percentage says more about the bound than about the plan."""

_HOW_MUCH = "That is the cost less the lower bound. The true room for improvement may be far smaller."
_MINUTES = {1: "minute", 60: "hour", 1440: "day", 10080: "week"}


class Figure(NamedTuple):
    label: str
    value: str
    meaning: str
    is_alarming: bool = False


def figures(plan: ReportedPlan) -> list[Figure]:
    run, noun = plan.run, "order" if plan.orders else "job"
    lateness = f"lateness in {_units(round(run.cost_unit_hours * 60, 6))}"
    if run.objective == "squared":
        lateness = f"the square of its {lateness}"
    costs = [
        Figure("Cost", number(run.cost), f"Each {noun}'s weight times {lateness}, added up."),
        Figure(
            "Lower bound", number(run.lower_bound), f"No plan in {slot_name(run.slot_minutes)} slots can cost less."
        ),
        _gap(run),
    ]
    if left_out(run):
        costs = [figure._replace(meaning=f"Of the planned work alone. {figure.meaning}") for figure in costs]
    return [*_unplanned_counts(plan), *_late_counts(plan), *costs]


def warnings(plan: ReportedPlan) -> list[str]:
    found = []
    if alarm := left_out(plan.run):
        found.append(alarm)
    elif problems := sum(not is_about_compiling(row.problem) for row in plan.problems):
        found.append(f"{counted(problems, 'problem')} to look at, listed under the chart.")
    if plan.run.is_stale:
        found.append("This plan is out of date: the shop's data has changed since it was made. Solve again.")
    return found


def left_out(run: Any) -> str | None:
    """Say what a run could not plan, if anything. It comes first, since losing work makes every figure look better."""
    losses = [
        f"{counted(count, noun)} {fate}"
        for count, noun, fate in (
            (run.orders_unplanned, "order", "cannot be finished"),
            (run.jobs_unplanned, "job", "could not be planned"),
        )
        if count
    ]
    return f"{', and '.join(losses)}. Cost and lateness cover only the rest." if losses else None


def is_about_compiling(problem: str) -> bool:
    """The first runs after an install list this among their problems, but nobody needs to act on it."""
    return problem.startswith("Part of the solver was not compiled yet")


def slot_name(minutes: int) -> str:
    return f"one-{_MINUTES[minutes]}" if minutes in _MINUTES else f"{minutes}-minute"


def moment(local: datetime, *, date_only: bool = False) -> str:
    return f"{local:%a} {local.day} {local:%b %Y}" + ("" if date_only else f" {local:%H:%M}")


def has_wide_gap(run: Any) -> bool:
    return bool(run.gap is None or run.gap > _WIDE_GAP)


def could_save(run: Any) -> str:
    return f"At most {_saving(run)} of the cost could still be saved. {_HOW_MUCH}"


def _saving(run: Any) -> str:
    """Round up, because "at most" is a promise."""
    saving = run.cost - run.lower_bound
    step = 10.0 ** min(-2, math.floor(math.log10(saving)) - 2) if 0 < saving < 1 else 0.01
    return number(math.ceil(round(saving / step, 6)) * step)


def _gap(run: Any) -> Figure:
    if run.is_optimal:
        return Figure("Gap", "0%", "Proven optimal: the cost meets the bound.")
    if run.gap == 0:
        return Figure("Gap", "0%", "The cost meets the bound, but that is no proof here: see the problems.")
    if has_wide_gap(run):
        return Figure("Could still be saved", f"At most {_saving(run)}", _HOW_MUCH)
    # Rounded up, because "at most" is a promise.
    percent = f"{max(1, math.ceil(round(run.gap * 10_000, 6))) / 100:,.2f}%"
    return Figure("Gap", percent, f"This plan costs at most {percent} more than the best possible one.")


def _unplanned_counts(plan: ReportedPlan) -> list[Figure]:
    orders, jobs = plan.run.orders_unplanned, plan.run.jobs_unplanned
    counts = (
        ("Orders that cannot be finished", orders, len(plan.orders), "Each has a step that is left out."),
        ("Jobs left out", jobs, jobs + plan.run.jobs_planned, "Each is listed under Problems, with its remedy."),
    )
    return [Figure(label, f"{count:,} of {total:,}", meaning, True) for label, count, total, meaning in counts if count]


def _late_counts(plan: ReportedPlan) -> list[Figure]:
    late_jobs, orders = len(plan.late_jobs), [order for order in plan.orders if order.end is not None]
    if not plan.orders:
        return [Figure("Late jobs", f"{late_jobs:,} of {plan.run.jobs_planned:,}", _last_end(plan, plan.jobs, "job"))]
    counts = [Figure("Late orders", f"{len(plan.late_orders):,} of {len(orders):,}", _last_end(plan, orders, "order"))]
    if with_due := sum(job.due is not None for job in plan.jobs):
        counts.append(Figure("Late jobs", f"{late_jobs:,} of {with_due:,}", "Of those with a due time of their own."))
    return counts


def _last_end(plan: ReportedPlan, rows: Rows, noun: str) -> str:
    if not rows:
        return "Nothing is planned."
    is_date = plan.run.slot_minutes == 1440  # what ends at midnight then ends on the day before
    last = datetime.fromtimestamp(max(row.end for row in rows) - is_date, UTC)
    return f"The last {'planned ' * bool(left_out(plan.run))}{noun} ends on {moment(last, date_only=is_date)}."


def _units(minutes: float) -> str:
    if minutes in _MINUTES:
        return f"{_MINUTES[int(minutes)]}s"
    return f"steps of {minutes / 60:g} hours" if minutes > 60 else f"steps of {minutes:.3g} minutes"
