"""A solution's orders: when each is done, and what that costs."""

from collections import Counter, defaultdict

from lagdb.planning.inputs import HOUR, Order
from lagdb.planning.model.solved import SolvedPlant
from lagdb.planning.outcome import PlannedJob, PlannedOrder
from lagdb.planning.shop.demands import lateness_cost


def planned_orders(solved: SolvedPlant, centers: list[list[PlannedJob]]) -> list[PlannedOrder]:
    """Give the orders that have unfinished jobs, and put each one's cost on the job in `centers` that ends it."""
    plant, graph = solved.model.layout.plant, solved.model.layout.graph
    places = defaultdict(list)
    for member, jobs in enumerate(centers if graph.ends else ()):
        for index, job in enumerate(jobs):
            places[job.work_order].append((member, index))
    ends = [number for number in solved.nodes if graph.is_end(number)]
    planned, orders = set(ends), _OrderRows(solved, centers)
    return [
        orders.row(plant.orders.get(name) or Order(name), number, places[name] if end in planned else [])
        for number, end in enumerate([*ends, *(end for end in graph.ends.values() if end not in planned)], 1)
        if graph.has_jobs(name := graph.nodes[end].order or "")
    ]


class _OrderRows:
    def __init__(self, solved: SolvedPlant, centers: list[list[PlannedJob]]) -> None:
        self._layout, self._ends, self._centers = solved.model.layout, solved.times.ends, centers
        plant, graph = self._layout.plant, self._layout.graph
        self._unfinished = Counter(node.order for node in graph.nodes if node.job)
        self._begun: dict[str, list[int]] = defaultdict(list)
        for step in (step for center in plant.centers for step in center.finished_steps):
            self._begun[step.work_order].append(step.finished_at if step.started_at is None else step.started_at)
        self._needs = defaultdict(list)
        for order, needs, _ in plant.links:
            if needs in graph.ends:
                self._needs[order].append((self._ends[graph.ends[needs]], needs))

    def row(self, order: Order, number: int, places: list[tuple[int, int]]) -> PlannedOrder:
        plant, grid, graph, _, parts = self._layout
        due_at = grid.due_at(order)
        due_slot = None if due_at is None else grid.due_slot(due_at)
        facts = order.name, number, bool(places), order.weight, order.release_at, due_at, due_slot
        if not places:
            return PlannedOrder(*facts, self._unfinished[order.name])
        jobs = [self._centers[member][index] for member, index in places]
        end_slot = self._ends[graph.ends[order.name]]
        late = 0.0 if due_slot is None else max(0.0, end_slot - due_slot)
        last, (member, index) = max(zip(jobs, places, strict=True), key=lambda pair: _lastness(pair[0]))
        row = PlannedOrder(
            *facts,
            self._unfinished[order.name],
            start_at=min([*self._begun.get(order.name, ()), *(job.start_at for job in jobs)]),
            end_at=grid.instant(end_slot),
            end_slot=end_slot,
            tardiness_hours=late * grid.slot / HOUR,
            cost=lateness_cost(plant.settings, order.weight, late),
            last_member_no=member + 1,
            last_job=last.job,
            waited_for_order=max(self._needs.get(order.name, ()), default=(0, None))[1],
            worked_hours=sum(j.slots * parts[m].work.grid.slot_work for j, (m, _) in zip(jobs, places, strict=True))
            / HOUR,
            waited_hours=sum(job.start_at - job.ready_at for job in jobs) / HOUR,
        )
        self._centers[member][index] = _ending(last, row)
        return row


def _lastness(job: PlannedJob) -> tuple[int, int]:
    return job.end_slot + (job.wait_slots or 0), -1 if job.step is None else job.step


def _ending(job: PlannedJob, order: PlannedOrder) -> PlannedJob:
    return job._replace(
        cost=job.cost + (order.cost or 0.0),
        tardiness_hours=max(job.tardiness_hours, order.tardiness_hours or 0.0),
        order_cost=order.cost or 0.0,
        order_weight=order.weight,
        order_due_at=order.due_at,
    )
