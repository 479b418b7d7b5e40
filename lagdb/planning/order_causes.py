"""Why orders and their jobs are late, and where they queued."""

from typing import Any

from lagdb.planning.causes import split_lateness
from lagdb.planning.clocks import EmptyShop, as_given, without_downtime
from lagdb.planning.orders import Timing
from lagdb.planning.outcome import PlannedJob, PlannedOrder
from lagdb.planning.precedence import demands_of
from lagdb.planning.shop import HOUR


class OrderCauses:
    """Alone in an empty plant, a job still waits for the steps and the orders before it."""

    def __init__(self, timing: Timing, shops: list[list[PlannedJob]]) -> None:
        self._timing, self._network, self._grid = timing, timing.formulation.network, timing.formulation.grid
        parts = timing.formulation.parts
        self._demands = demands_of(self._network, parts)
        self._jobs = {
            numbers[job.job]: job for numbers, jobs in zip(self._network.jobs, shops, strict=True) for job in jobs
        }
        self._ideal_shops = [EmptyShop(part, without_downtime) for part in parts]
        self._real_shops = [EmptyShop(part, as_given) for part in parts]
        self._turns = self._before_late_jobs()
        self._ideal = self._disturbed = self._alone(self._ideal_shops)
        self._in_order = timing.ends
        if any(machine.down or machine.pauses for part in parts for machine in part.shop.machines):
            self._disturbed, self._in_order = self._alone(self._real_shops), self._undisturbed()
        self._queues = self._queues_on_critical_paths()

    def of_order(self, order: PlannedOrder) -> PlannedOrder:
        if not order.tardiness_hours or order.due_slot is None:
            return order
        return order._replace(**self._causes(self._network.ends[order.work_order], order.due_slot))

    def of_job(self, member: int, job: PlannedJob) -> PlannedJob:
        """The job that ends an order stands for the order, unless its own lateness is greater."""
        if not job.tardiness_hours or job.work_order is None:
            return job
        number, due_slot = self._network.jobs[member][job.job], job.due_slot
        if job.order_due_at is not None:
            end, order_due = self._network.ends[job.work_order], self._grid.due_slot(job.order_due_at)
            if due_slot is None or self._timing.ends[end] - order_due >= job.end_slot - due_slot:
                number, due_slot = end, order_due
        return job._replace(**self._causes(number, due_slot or 0.0))

    def _before_late_jobs(self) -> list[int]:
        """Give the late jobs, their orders' ends, and all that those wait for."""
        network = self._network
        late = [number for number, job in self._jobs.items() if job.tardiness_hours and job.work_order is not None]
        late += [network.ends[self._jobs[number].work_order or ""] for number in late]
        wanted = set(late)
        for number in late:
            network.ahead(number, wanted)
        return [number for number in self._timing.turns if number in wanted]

    def _causes(self, number: int, due_slot: float) -> dict[str, Any]:
        ends = self._ideal[number], self._disturbed[number], self._in_order[number]
        unavoidable, downtime = split_lateness(self._grid, self._timing.ends[number], due_slot, *ends)
        member, waited = max(self._queues[number].items(), key=lambda item: item[1], default=(None, 0))
        return {
            "unavoidable_hours": unavoidable,
            "downtime_hours": downtime,
            "held_member_no": None if member is None else member + 1,
            "held_hours": None if member is None else waited / HOUR,
        }

    def _alone(self, shops: list[EmptyShop]) -> list[int]:
        def end_of(number: int, ready: int) -> int:
            job, shop = self._jobs.get(number), shops[self._network.nodes[number].member]
            if job is None or job.state not in ("waiting", "frozen"):
                return self._held_end(number, ready, shop)
            return min(job.end_slot, shop.end(self._demands[number], ready, changes_over=True))

        return self._network.forward(self._turns, end_of)[1]

    def _held_end(self, number: int, ready: int, shop: EmptyShop) -> int:
        """Give the end of a milestone, or of a job whose start is not the plan's choice."""
        job = self._jobs.get(number)
        if job is None or number not in self._timing.formulation.fixed:
            return ready
        if not job.slots:
            return job.end_slot
        return min(job.end_slot, shop.clocks[job.machine or ""].end(max(ready, job.start_slot), job.slots))

    def _undisturbed(self) -> list[int]:
        """Work each machine's jobs in their order, as if it were never down."""
        free: dict[tuple[int, str], int] = {}

        def end_of(number: int, ready: int) -> int:
            job, member = self._jobs.get(number), self._network.nodes[number].member
            if job is None or not job.slots:
                return self._held_end(number, ready, self._ideal_shops[member])
            machine, clock = (member, job.machine or ""), self._ideal_shops[member].clocks[job.machine or ""]
            set_up = clock.slot(clock.position(free.get(machine, 0)) + job.changeover_slots)
            start = max(set_up, ready if job.state == "waiting" else job.start_slot)
            free[machine] = min(job.end_slot, clock.end(start, job.slots))
            return free[machine]

        return self._network.forward(sorted(self._timing.turns, key=self._timing.ends.__getitem__), end_of)[1]

    def _queues_on_critical_paths(self) -> list[dict[int, int]]:
        """Give the working time for which each node, and the steps that held it up, queued at each work center."""
        network, timing = self._network, self._timing
        queues: list[dict[int, int]] = [{}] * len(network.nodes)
        for number in self._turns:
            node, ready = network.nodes[number], timing.readies[number]
            for earlier in node.before:
                if timing.ends[earlier] + network.waits[earlier] == ready:
                    queues[number] = queues[earlier]
            if (job := self._jobs.get(number)) and job.state in ("waiting", "frozen"):
                clock = self._ideal_shops[node.member].clocks[job.machine or ""]
                slots = clock.position(job.start_slot) - clock.position(ready)
                if (waited := slots * timing.parts[node.member].grid.slot_work) > 0:
                    queues[number] = queues[number] | {node.member: queues[number].get(node.member, 0) + waited}
        return queues
