"""Why orders and their jobs are late, and where they queued."""

from collections import defaultdict
from collections.abc import Sequence
from itertools import accumulate
from typing import Any

import numpy as np

from lagdb.planning.explain.lateness import split_lateness
from lagdb.planning.inputs import HOUR
from lagdb.planning.model.clocks import EmptyShop, as_given, without_downtime
from lagdb.planning.model.screening import demands_of
from lagdb.planning.outcome import PlannedJob, PlannedOrder
from lagdb.planning.results.jobs import price_of
from lagdb.planning.results.orders import TimedPlan
from lagdb.solver.model import PriceCurve

_Queue = tuple[float, int]
"""A wait for a machine, by its prices and in working time."""

_LEAST_PRICE = 0.01
"""A slot of waiting counts for at least this share of the plant's highest price."""


class OrderCauses:
    """Alone in an empty plant, a job still waits for the steps and the orders before it."""

    def __init__(self, timed: TimedPlan, centers: list[list[PlannedJob]], prices: Sequence[PriceCurve]) -> None:
        self._timed, self._graph, self._grid = timed, timed.formulation.graph, timed.formulation.grid
        parts = timed.formulation.parts
        self._demands = demands_of(self._graph, parts)
        self._jobs = {
            numbers[job.job]: job for numbers, jobs in zip(self._graph.jobs, centers, strict=True) for job in jobs
        }
        self._ideal_shops = [EmptyShop(part, without_downtime) for part in parts]
        self._real_shops = [EmptyShop(part, as_given) for part in parts]
        self._topological = self._before_late_jobs()
        self._ideal = self._disturbed = self._alone(self._ideal_shops)
        self._in_order = timed.ends
        if any(machine.down or machine.pauses for part in parts for machine in part.center.machines):
            self._disturbed, self._in_order = self._alone(self._real_shops), self._undisturbed()
        self._queues = self._queues_on_critical_paths(prices)

    def of_order(self, order: PlannedOrder) -> PlannedOrder:
        if not order.tardiness_hours or order.due_slot is None:
            return order
        return order._replace(**self._causes(self._graph.ends[order.work_order], order.due_slot))

    def of_job(self, member: int, job: PlannedJob) -> PlannedJob:
        """The job that ends an order stands for the order, unless its own lateness is greater."""
        if not job.tardiness_hours or job.work_order is None:
            return job
        number, due_slot = self._graph.jobs[member][job.job], job.due_slot
        if job.order_due_at is not None:
            end, order_due = self._graph.ends[job.work_order], self._grid.due_slot(job.order_due_at)
            if due_slot is None or self._timed.ends[end] - order_due >= job.end_slot - due_slot:
                number, due_slot = end, order_due
        return job._replace(**self._causes(number, due_slot or 0.0))

    def _before_late_jobs(self) -> list[int]:
        """Give the late jobs, their orders' ends, and all that those wait for."""
        graph = self._graph
        late = [number for number, job in self._jobs.items() if job.tardiness_hours and job.work_order is not None]
        late += [graph.ends[self._jobs[number].work_order or ""] for number in late]
        wanted = set(late)
        for number in late:
            graph.ancestors(number, wanted)
        return [number for number in self._timed.topological if number in wanted]

    def _causes(self, number: int, due_slot: float) -> dict[str, Any]:
        ends = self._ideal[number], self._disturbed[number], self._in_order[number]
        unavoidable, downtime = split_lateness(self._grid, self._timed.ends[number], due_slot, *ends)
        member, (_, waited) = max(self._queues[number].items(), key=lambda item: item[1], default=(None, (0, 0)))
        return {
            "unavoidable_hours": unavoidable,
            "downtime_hours": downtime,
            "held_member_no": None if member is None else member + 1,
            "held_hours": None if member is None else waited / HOUR,
        }

    def _alone(self, centers: list[EmptyShop]) -> list[int]:
        def end_of(number: int, ready: int) -> int:
            job, center = self._jobs.get(number), centers[self._graph.nodes[number].member]
            if job is None or job.state not in ("waiting", "frozen"):
                return self._held_end(number, ready, center)
            return min(job.end_slot, center.end(self._demands[number], ready, changes_over=True))

        return self._graph.forward(self._topological, end_of)[1]

    def _held_end(self, number: int, ready: int, center: EmptyShop) -> int:
        """Give the end of a milestone, or of a job whose start is not the plan's choice."""
        job = self._jobs.get(number)
        if job is None or number not in self._timed.formulation.fixed:
            return ready
        if not job.slots:
            return job.end_slot
        return min(job.end_slot, center.clocks[job.machine or ""].end(max(ready, job.start_slot), job.slots))

    def _undisturbed(self) -> list[int]:
        """Work each machine's jobs in their order, as if it were never down."""
        free: dict[tuple[int, str], int] = {}

        def end_of(number: int, ready: int) -> int:
            job, member = self._jobs.get(number), self._graph.nodes[number].member
            if job is None or not job.slots:
                return self._held_end(number, ready, self._ideal_shops[member])
            machine, clock = (member, job.machine or ""), self._ideal_shops[member].clocks[job.machine or ""]
            set_up = clock.slot(clock.position(free.get(machine, 0)) + job.changeover_slots)
            start = max(set_up, ready if job.state == "waiting" else job.start_slot)
            free[machine] = min(job.end_slot, clock.end(start, job.slots))
            return free[machine]

        return self._graph.forward(sorted(self._timed.topological, key=self._timed.ends.__getitem__), end_of)[1]

    def _queues_on_critical_paths(self, prices: Sequence[PriceCurve]) -> list[dict[int, _Queue]]:
        """Give what each node, and the steps that held it up, queued for at each work center."""
        graph, timed, own = self._graph, self._timed, self._own_queues(prices)
        queues: list[dict[int, _Queue]] = [{}] * len(graph.nodes)
        for number in self._topological:
            for earlier in graph.nodes[number].before:
                if timed.ends[earlier] + graph.waits[earlier] == timed.readies[number]:
                    queues[number] = queues[earlier]
            if number in own:
                member, (worth, work) = graph.nodes[number].member, own[number]
                worth_before, work_before = queues[number].get(member, (0.0, 0))
                queues[number] = queues[number] | {member: (worth_before + worth, work_before + work)}
        return queues

    def _own_queues(self, prices: Sequence[PriceCurve]) -> dict[int, _Queue]:
        """An order that is put back for the bottleneck need not hurry elsewhere. So a wait counts by its prices."""
        parts, by_pool = self._timed.parts, defaultdict(list)
        for number in self._topological:
            if (job := self._jobs.get(number)) and job.state in ("waiting", "frozen") and job.pool_no:
                by_pool[self._graph.nodes[number].member, job.pool_no].append((number, job.ready_slot, job.start_slot))
        least = _LEAST_PRICE * max(float(curve.values.max(initial=0)) for curve in prices) if prices else 0.0
        pools_before = list(accumulate((len(part.pools) for part in parts), initial=0))
        queues: dict[int, _Queue] = {}
        for (member, pool_no), rows in by_pool.items():
            waits = parts[member].problem.pools[pool_no - 1].position(np.array(rows)[:, 1:])
            slots = waits[:, 1] - waits[:, 0]
            worth = price_of(prices[pools_before[member] + pool_no - 1], waits) + least * slots
            found = zip(rows, worth.tolist(), (slots * parts[member].grid.slot_work).tolist(), strict=True)
            queues |= {row[0]: (paid, work) for row, paid, work in found if work}
        return queues
