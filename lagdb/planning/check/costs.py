"""Each job's cost follows from its end, the costs add up, and no bound is above them."""

import math
from collections.abc import Iterator

from lagdb.planning.check.facts import CenterFacts
from lagdb.planning.inputs import DAY, END_OF_TIME, Job, Plant
from lagdb.planning.outcome import Outcome, PlannedJob


def job_faults(facts: CenterFacts) -> Iterator[str]:
    for job, row in facts.planned:
        if not math.isclose(row.cost, _cost(facts, job, row) + row.order_cost, rel_tol=1e-6, abs_tol=1e-30):
            yield f"job {job.name} has the wrong cost"


def total_faults(_: Plant, outcome: Outcome) -> Iterator[str]:
    solution, costs = outcome.solution, (row.cost for center in outcome.centers for row in center.jobs)
    if not math.isclose(math.fsum(costs), solution.cost, rel_tol=1e-9, abs_tol=1e-30):
        yield f"the jobs' costs do not add up to {solution.cost}"
    if not 0 <= solution.lower_bound <= solution.cost or not math.isfinite(solution.dual_bound):
        yield f"the bound {solution.lower_bound} is not between 0 and the cost"
    if solution.dual_bound > solution.cost + 1e-6 * max(1.0, solution.cost):
        yield f"the dual bound {solution.dual_bound} is above the cost"


def _cost(facts: CenterFacts, job: Job, row: PlannedJob) -> float:
    due_at = job.due_at if job.due_on is None else facts.zone.midnight(job.due_on + 1)
    if due_at is None or due_at >= END_OF_TIME:
        return 0.0
    settings = facts.center.settings
    if facts.by_day:
        late = (facts.zone.date(row.end_at) - facts.zone.date(due_at - 1) - 1) * DAY
    else:
        # An instant job pinned between two slots is done at the later one.
        late = row.end_at + (facts.origin - row.end_at) % settings.slot - due_at
    return job.weight * (max(0, late) / settings.cost_unit) ** (2 if settings.squared else 1)
