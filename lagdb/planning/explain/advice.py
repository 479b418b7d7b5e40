"""Rows of `problems` for what is planned all the same, but is probably not what was meant."""

from collections.abc import Iterator
from dataclasses import replace

from lagdb.planning.explain.delays import delays
from lagdb.planning.inputs import DAY, MINUTE, Plant
from lagdb.planning.model.center import CenterModel
from lagdb.planning.outcome import CenterOutcome, Outcome, PlannedJob, Trouble
from lagdb.planning.results.rounding import fraction
from lagdb.planning.time.grid import Grid
from lagdb.solver.model import Caveat, Solution

_ROUNDING_WARNING = 0.10
_LONG_PAST = 3653 * DAY

_CAVEATS: dict[Caveat, tuple[str, str]] = {
    "bound_withdrawn": (
        "The solver found a bound above the plan's cost, which cannot be right. It was dropped for a lower one that "
        "lagdb.verify can recheck. The plan itself passed its check.",
        "The plan is fine to use. This is a fault in lagdb: please report it.",
    ),
    "still_compiling": (
        "Part of the solver was not compiled yet, and this run went without it. {effect}",
        "Solve again in a minute. After installing lagdb, `lagdb compile` does this work in advance.",
    ),
}


def with_advice(model: CenterModel, outcome: CenterOutcome) -> CenterOutcome:
    problems = [
        *outcome.problems,
        *(Trouble(j.job, True, *text) for j in outcome.jobs if (text := _placeholder(model.grid, j.due_at, "job"))),
        *_lost_machine_lists(model, outcome.jobs),
        *delays(model, outcome),
        *_rounding(model, fraction([outcome.work_added]), fraction([outcome.shift_time_lost])),
    ]
    return replace(outcome, problems=problems)


def plant_advice(plant: Plant, grid: Grid, outcome: Outcome) -> list[Trouble]:
    orders = ((o.work_order, _placeholder(grid, o.due_at, "order")) for o in outcome.orders if o.is_planned)
    return [
        *(Trouble(None, None, *text, order) for order, text in orders if text),
        *_zone_rules(plant, grid),
        *_caveats(outcome.solution),
    ]


def _caveats(solution: Solution) -> list[Trouble]:
    effect = (
        "Only the choice among plans of equal cost can suffer." if solution.is_optimal else "A cheaper plan may exist."
    )
    texts = (_CAVEATS[caveat] for caveat in solution.caveats)
    return [Trouble(None, None, problem.format(effect=effect), remedy) for problem, remedy in texts]


def _rounding(model: CenterModel, added: float, lost: float) -> Iterator[Trouble]:
    if lost > _ROUNDING_WARNING:
        minutes = model.grid.slot // MINUTE
        problem = f"Rounding shifts inwards to slots of {minutes} minutes lost {lost:.0%} of the working time."
        yield Trouble(None, None, problem, "Use a shorter slot, one that the shifts line up with.")
    if added > _ROUNDING_WARNING:
        what = "durations and changeovers" if model.center.changeovers else "durations"
        problem = f"Rounding {what} up to whole slots added {added:.0%} to the work."
        yield Trouble(None, None, problem, "Use a shorter slot.")


def _zone_rules(plant: Plant, grid: Grid) -> Iterator[Trouble]:
    if differing := [instant for instant, local in plant.server_clock if grid.zone.local(instant) != local]:
        problem = (
            f"The worker and the database have different rules for {plant.settings.time_zone} by "
            f"{grid.zone.text(differing[0])}. The plan follows the worker's, and the views' local times the database's."
        )
        yield Trouble(None, None, problem, "Update the older: the worker's tzdata package, or the server's zone data.")


def _placeholder(grid: Grid, due_at: int | None, what: str) -> tuple[str, str] | None:
    if due_at is None or due_at >= grid.now - _LONG_PAST:
        return None
    problem = (
        f"Its due time, {grid.zone.text(due_at)}, is {(grid.now - due_at) / DAY / 365.25:.0f} "
        "years past, and looks like a placeholder. All that lateness counts in the cost."
    )
    return problem, f"Correct its due_at or due_on, or clear it if the {what} has no due time."


def _lost_machine_lists(model: CenterModel, jobs: list[PlannedJob]) -> Iterator[Trouble]:
    last = model.center.last_run
    for job in jobs:
        if last and job.limited_by is None and job.job in last.jobs and last.jobs[job.job].had_machine_list:
            yield Trouble(
                job.job,
                True,
                f"It had rows in job_machine at the last plan and has none now, so any machine may run it. It is on "
                f"{job.machine or 'no machine'}.",
                "If that is not meant, insert the rows again. Deleting a job deletes them, so refresh jobs with MERGE.",
            )
