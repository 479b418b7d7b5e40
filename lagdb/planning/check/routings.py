"""Each step starts after all that it waits for, and each order costs what its end says."""

import math
from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress
from graphlib import CycleError, TopologicalSorter
from itertools import groupby
from typing import NamedTuple

from lagdb.planning.check.facts import SlotClock
from lagdb.planning.inputs import Job, Order, Plant
from lagdb.planning.outcome import Outcome, PlannedJob


class _StepTimes(NamedTuple):
    step: int
    name: str

    start: float
    """Infinite unless it is planned and has yet to start, for only then must it wait."""

    done: float
    """With the wait after it. Infinite if it is left out."""


def faults(plant: Plant, outcome: Outcome) -> Iterator[str]:
    return _RoutingCheck(plant, outcome).faults()


class _RoutingCheck:
    def __init__(self, plant: Plant, outcome: Outcome) -> None:
        self._plant, self._clock, self._slot = plant, SlotClock(plant.settings, outcome.origin), plant.settings.slot
        self._steps: dict[str, list[_StepTimes]] = defaultdict(list)
        self._costs: dict[str, float] = defaultdict(float)
        for center, planned in zip(plant.centers, outcome.centers, strict=True):
            charged = {row.job for row in planned.jobs if row.order_cost}
            jobs = [job for job in center.jobs if job.work_order is not None or job.name in charged]
            rows = {row.job: row for row in planned.jobs} if jobs else {}
            for job in jobs:
                self._add(job, rows.get(job.name))
            for name, order, step, wait_after, _, finished_at in center.finished_steps:
                done = self._clock.time(finished_at + (wait_after or 0))
                self._steps[order].append(_StepTimes(-1 if step is None else step, name, math.inf, done))
        self._links = defaultdict(list)
        for order, needs, step in plant.links:
            self._links[order].append((-1 if step is None else step, needs))
        self._done = {order: max(step.done for step in steps) for order, steps in self._steps.items()}
        self._add_empty_orders()

    def faults(self) -> Iterator[str]:
        for name, cost in self._costs.items():
            order = self._plant.orders.get(name) or Order(name)
            yield from self._early_starts(order)
            if not self._clock.is_cost(cost, order, self._done[name]):
                yield f"order {name} has the wrong cost"

    def _add(self, job: Job, row: PlannedJob | None) -> None:
        clock, order, wait, start, done = self._clock, job.work_order or "", job.wait_after or 0, math.inf, math.inf
        if row is not None:
            start = clock.time(row.start_at) if job.started_at is None else math.inf
            done = clock.rounded(clock.time(row.end_at)) + self._slot * math.ceil(wait / self._slot)
            if job.started_at is not None and job.remaining is None and row.start_at == row.end_at:
                # A step that takes no time is all wait, so that counts from its start.
                done = clock.rounded(clock.time(max(row.end_at, job.started_at + wait)))
        self._steps[order].append(_StepTimes(-1 if job.step is None else job.step, job.name, start, done))
        self._costs[order] += row.order_cost if row else 0.0

    def _add_empty_orders(self) -> None:
        """Those in a circle get no time, and are never done."""
        empty = self._plant.orders.keys() - self._steps.keys()
        sorter = TopologicalSorter({order: [n for _, n in self._links[order] if n in empty] for order in empty})
        with suppress(CycleError):
            sorter.prepare()
        while ready := sorter.get_ready():
            for order in ready:
                needed = (self._done.get(needs, math.inf) for _, needs in self._links[order])
                self._done[order] = max([self._release(self._plant.orders[order]), *needed])
            sorter.done(*ready)

    def _early_starts(self, order: Order) -> Iterator[str]:
        ready, links = self._release(order), sorted(self._links[order.name], reverse=True)
        for number, group in groupby(sorted(self._steps[order.name]), key=lambda step: step.step):
            while links and links[-1][0] <= number:
                ready = max(ready, self._done.get(links.pop()[1], math.inf))
            steps = list(group)
            for step in steps:
                if step.start < ready:
                    yield f"job {step.name} starts before order {order.name} lets it"
            ready = max(ready, *(step.done for step in steps))

    def _release(self, order: Order) -> float:
        return -math.inf if order.release_at is None else self._clock.time(order.release_at)
