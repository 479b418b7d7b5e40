"""Why jobs and orders are late: they would be in any plan, machines are down, they queue, or a rule holds them up."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from lagdb.planning.explain.queues import longest_queues, longest_resource_waits
from lagdb.planning.inputs import HOUR
from lagdb.planning.model.plant import EndTimes, PlantModel
from lagdb.planning.model.solved import SolvedPlant
from lagdb.planning.model.variants import each_alone, in_sequence_without_downtime, undisturbed
from lagdb.planning.outcome import Outcome, PlannedJob
from lagdb.planning.shop.timelines import with_downtime, without_downtime
from lagdb.solver import evaluate
from lagdb.solver.model import Floats, Plan


class _Late(NamedTuple):
    """An end that comes after its due time."""

    key: int | str
    """As in `EndTimes.end_of`."""

    due_slot: float


def with_lateness(solved: SolvedPlant, outcome: Outcome) -> Outcome:
    graph = solved.model.layout.graph
    jobs = [
        {job.job: _late_end(solved, numbers, job) for job in center.jobs if job.tardiness_hours}
        for numbers, center in zip(graph.jobs, outcome.centers, strict=True)
    ]
    if not any(jobs):
        return outcome
    orders = {
        order.work_order: _Late(graph.ends[order.work_order], order.due_slot or 0.0)
        for order in outcome.orders
        if order.tardiness_hours
    }
    late = list({*orders.values(), *(end for own in jobs for end in own.values())})
    causes = dict(zip(late, _Causes(solved, late).columns(), strict=True))
    steps = [end for end in late if isinstance(end.key, int) and graph.nodes[end.key].order is not None]
    planned = [center.jobs for center in outcome.centers]
    for end, queue in zip(steps, longest_queues(solved, planned, [int(end.key) for end in steps]), strict=True):
        causes[end] |= queue
    if solved.model.layout.plant.resources and solved.model.layout.resources:
        for end, wait in zip(
            late, longest_resource_waits(solved, planned, [int(end.key) for end in late]), strict=True
        ):
            causes[end] |= wait
    return replace(
        outcome,
        centers=[
            replace(center, jobs=[j._replace(**causes[own[j.job]]) if j.job in own else j for j in center.jobs])
            for own, center in zip(jobs, outcome.centers, strict=True)
        ],
        orders=[o._replace(**causes[orders[o.work_order]]) if o.tardiness_hours else o for o in outcome.orders],
    )


def _late_end(solved: SolvedPlant, numbers: dict[str, int], job: PlannedJob) -> _Late:
    """The job that ends an order stands for the order, unless its own lateness is greater."""
    if job.work_order is not None and job.order_due_at is not None:
        layout = solved.model.layout
        end, due_slot = layout.graph.ends[job.work_order], layout.grid.due_slot(job.order_due_at)
        if job.due_slot is None or solved.times.ends[end] - due_slot >= job.end_slot - job.due_slot:
            return _Late(end, due_slot)
    return _Late(numbers.get(job.job, job.job), job.due_slot or 0.0)


class _Causes:
    """Compares the plan with variants of the plant.

    Downtime or a rule is blamed for the late hours that it costs alone, or in the plan's order, whichever is more.
    """

    def __init__(self, solved: SolvedPlant, late: list[_Late]) -> None:
        self._solved, self._keys, self._dues = solved, [end.key for end in late], np.array([e.due_slot for e in late])
        self._late = self._hours(solved.times)

    def columns(self) -> Iterator[dict[str, Any]]:
        solved, model, late = self._solved, self._solved.model, self._late
        empty = undisturbed(model, without_downtime)
        unavoidable = late_alone = self._left(each_alone(empty))
        downtime = np.zeros(len(late))
        if any(line.machine.down or line.machine.pauses for part in model.parts for line in part.lines.values()):
            empty = undisturbed(model, with_downtime)
            late_alone = self._left(each_alone(empty))
            in_order = self._left(in_sequence_without_downtime(solved))
            downtime = np.minimum(np.maximum(late_alone - unavoidable, late - in_order), late - unavoidable)

        by_rule = dict(self._by_rule(empty, late_alone))
        names, hours = [None, *by_rule], np.array([np.zeros(len(late)), *by_rule.values()])
        columns = unavoidable, downtime, hours.argmax(axis=0), hours.max(axis=0)
        for own, down, rule, held in zip(*(column.tolist() for column in columns), strict=True):
            blame = {"held_by": names[rule], "held_by_hours": held} if rule else {}
            yield {"unavoidable_hours": own, "downtime_hours": down, **blame}

    def _by_rule(self, empty: PlantModel, late_alone: Floats) -> Iterator[tuple[str, Floats]]:
        model, plan = self._solved.model, self._solved.solution.plan
        for feature, rule in model.rules.items():
            if (lifted := rule.lifted(model.problem)) and (lifted_empty := rule.lifted(empty.problem)):
                alone = self._left(each_alone(replace(empty, problem=lifted_empty)))
                in_order = self._left(EndTimes(model, evaluate(lifted, plan if lifted.needs else Plan(*plan)).finishes))
                yield feature, np.maximum(late_alone - alone, self._late - in_order)

    def _left(self, times: EndTimes) -> Floats:
        """Give the plan's late hours that are left in a variant."""
        return np.minimum(self._hours(times), self._late)

    def _hours(self, times: EndTimes) -> Floats:
        ends = np.array(list(map(times.end_of, self._keys)))
        return np.asarray(np.maximum(0.0, ends - self._dues) * self._solved.model.layout.grid.slot / HOUR)
