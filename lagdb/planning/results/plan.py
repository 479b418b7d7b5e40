"""The plan itself: each job's place and each order's end, and the reasons for those that have none."""

import numpy as np

from lagdb.planning import limits
from lagdb.planning.model.room import crowded_out
from lagdb.planning.model.solved import SolvedCenter, SolvedPlant
from lagdb.planning.outcome import CenterOutcome, Outcome, PlannedJob, PlannedNeed, Trouble
from lagdb.planning.results.jobs import planned_jobs
from lagdb.planning.results.needs import planned_needs
from lagdb.planning.results.orders import planned_orders
from lagdb.solver.model import UNPLANNED


def planned(solved: SolvedPlant, seconds: float) -> Outcome:
    model, grid = solved.model, solved.model.layout.grid
    jobs = list(map(planned_jobs, solved.centers))
    limits.YEARS.check(100 * max((job.end_slot for rows in jobs for job in rows), default=0) / grid.last_slot)
    needs = planned_needs(solved, jobs)
    orders = planned_orders(solved, jobs)
    problems, remarks = list(model.troubles), [list[Trouble]() for _ in jobs]
    for rule in model.layout.rules:
        for member, trouble in rule.remarks(model.placed):
            (problems if member is None else remarks[member]).append(trouble)
    centers = list(map(_center_outcome, solved.centers, jobs, remarks, needs))
    return Outcome(grid.instant(0), solved.solution, seconds, centers, problems, orders, features=sorted(model.rules))


def _center_outcome(
    solved: SolvedCenter, jobs: list[PlannedJob], remarks: list[Trouble], needs: list[PlannedNeed]
) -> CenterOutcome:
    """A job that is left out has only the row that says why."""
    unplanned = np.flatnonzero(solved.plan.machine == UNPLANNED).tolist()
    problems = [*solved.model.troubles, *crowded_out(solved.model, solved.plan, unplanned), *remarks]
    left_out = {trouble.job for trouble in problems if trouble.is_planned is False}
    return CenterOutcome(jobs, [row for row in problems if not (row.is_planned and row.job in left_out)], needs=needs)
