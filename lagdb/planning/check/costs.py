"""Each job's cost follows from its end, the costs add up, and no bound is above them."""

import math
from collections.abc import Iterator

from lagdb.planning.check.facts import CenterFacts
from lagdb.planning.inputs import Plant
from lagdb.planning.outcome import Outcome


def job_faults(facts: CenterFacts) -> Iterator[str]:
    for job, row in facts.planned:
        if not facts.clock.is_cost(row.cost, job, facts.clock.time(row.end_at), row.order_cost):
            yield f"job {job.name} has the wrong cost"


def total_faults(_: Plant, outcome: Outcome) -> Iterator[str]:
    solution, costs = outcome.solution, (row.cost for center in outcome.centers for row in center.jobs)
    if not math.isclose(math.fsum(costs), solution.cost, rel_tol=1e-9, abs_tol=1e-30):
        yield f"the jobs' costs do not add up to {solution.cost}"
    if not 0 <= solution.lower_bound <= solution.cost or not math.isfinite(solution.dual_bound):
        yield f"the bound {solution.lower_bound} is not between 0 and the cost"
    if solution.dual_bound > solution.cost + 1e-6 * max(1.0, solution.cost):
        yield f"the dual bound {solution.dual_bound} is above the cost"
