"""What the views and the what-ifs need beside a plan."""

from dataclasses import replace

import numpy as np

from lagdb.planning.explain import advice
from lagdb.planning.explain.lateness import with_causes
from lagdb.planning.explain.queues import OrderCauses
from lagdb.planning.inputs import Place
from lagdb.planning.model.alone import ends_alone
from lagdb.planning.model.center import Formulation
from lagdb.planning.outcome import CenterOutcome, Outcome
from lagdb.planning.replan.resequencing import places_of, resequenced
from lagdb.planning.replan.warm_start import last_places
from lagdb.planning.results import capacity, rounding
from lagdb.planning.results.orders import TimedPlan, planned_nodes
from lagdb.solver.model import Solution


def explained(timed: TimedPlan, outcome: Outcome) -> Outcome:
    formulation, solution = timed.formulation, outcome.solution
    outcome = _with_order_causes(timed, outcome)
    capacities, centers = _Capacities(timed, outcome), []
    for member, (part, its_solution, center, places) in enumerate(
        zip(timed.parts, formulation.split(solution), outcome.centers, last_places(formulation), strict=True)
    ):
        centers.append(capacities.added(member, its_solution, _with_advice(part, center, places)))
    return replace(
        outcome,
        centers=centers,
        problems=[
            *outcome.problems,
            *advice.placeholder_order_dates(formulation.plant, formulation.grid, outcome.orders),
            *advice.zone_rules(formulation.plant, formulation.grid),
            *advice.caveats(solution),
        ],
        nodes=planned_nodes(timed),
        rounding_added=rounding.fraction(center.work_added for center in centers),
        shift_time_lost=rounding.fraction(center.shift_time_lost for center in centers),
    )


def _with_order_causes(timed: TimedPlan, outcome: Outcome) -> Outcome:
    jobs = [center.jobs for center in outcome.centers]
    if not outcome.orders or not any(job.tardiness_hours for rows in jobs for job in rows):
        return outcome
    causes = OrderCauses(timed, jobs, outcome.solution.prices)
    centers = [
        replace(center, jobs=[causes.of_job(member, job) for job in center.jobs])
        for member, center in enumerate(outcome.centers)
    ]
    return replace(outcome, centers=centers, orders=list(map(causes.of_order, outcome.orders)))


def _with_advice(part: Formulation, center: CenterOutcome, old_places: dict[str, Place]) -> CenterOutcome:
    alone, moved = ends_alone(part), resequenced(old_places, places_of(center.jobs))
    jobs = [
        job._replace(is_resequenced=True) if job.job in moved else job for job in with_causes(part, center.jobs, alone)
    ]
    added, lost = rounding.work_added(part, jobs), rounding.shift_time_lost(part, center.last_end)
    problems = [
        *center.problems,
        *advice.placeholder_dates(part, jobs),
        *advice.lost_machine_lists(part, jobs),
        *advice.downtime_delays(part, jobs, alone),
        *advice.slot_delays(part, jobs, alone),
        *advice.rounding(part, rounding.fraction([added]), rounding.fraction([lost])),
    ]
    return replace(center, jobs=jobs, problems=problems, work_added=added, shift_time_lost=lost)


class _Capacities:
    """Every work center's prices and load run to the end of the whole plan."""

    def __init__(self, timed: TimedPlan, outcome: Outcome) -> None:
        self._timed, self._graph = timed, timed.formulation.graph
        self._last_end = max((center.last_end for center in outcome.centers), default=0)
        self._reach = self._free_end(outcome.solution) if self._graph.ends else self._last_end
        self._overdue: set[int] = set()
        for numbers, center in zip(self._graph.jobs, outcome.centers, strict=True):
            for job in center.jobs if self._graph.ends else ():
                if job.queue_hours > 0:
                    self._graph.ancestors(numbers[job.job], self._overdue)

    def _free_end(self, solution: Solution) -> int:
        """Give a slot by which any order can be done without paying a price. Stored calendars must reach it."""
        priced = [
            int(pool.slot(np.minimum(curve.edges[-1:], pool.opened[-1] - 1))[0])
            for pool, curve in zip(self._timed.formulation.problem.pools, solution.prices, strict=True)
            if len(pool.open)
        ]
        return max([*priced, *self._timed.ends]) + max(self._timed.ends)

    def added(self, member: int, solution: Solution, center: CenterOutcome) -> CenterOutcome:
        part = self._timed.parts[member]
        overdue = {name for name, number in self._graph.jobs[member].items() if number in self._overdue}
        return replace(
            center,
            pools=list(capacity.planned_pools(part, solution, self._reach)),
            machines=list(capacity.planned_machines(part, center.jobs)),
            prices=list(capacity.priced_stretches(part, solution, center.jobs, self._last_end, overdue)),
            rules=list(capacity.planned_rules(part)),
        )
