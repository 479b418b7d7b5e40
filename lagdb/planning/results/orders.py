"""A solution's orders: when each is done and what that costs, and the links that it was solved with."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property

import numpy as np

from lagdb.planning.floor.fixed import instant_job
from lagdb.planning.inputs import HOUR, Order
from lagdb.planning.model.center import Formulation
from lagdb.planning.model.plant import NO_ROW, PlantFormulation
from lagdb.planning.outcome import PlannedJob, PlannedNode, PlannedOrder
from lagdb.planning.shop.demands import lateness_cost
from lagdb.planning.shop.routing_graph import reach
from lagdb.solver.model import UNPLANNED, Ints


class TimedPlan:
    """The slots at which each node of a plan is ready, and ends."""

    def __init__(self, formulation: PlantFormulation, finishes: Ints) -> None:
        self.formulation = formulation
        graph, rows, fixed = formulation.graph, formulation.rows, formulation.fixed
        jobs, finish = sum(len(part.waiting) for part in formulation.parts), finishes.tolist()

        def end_of(number: int, ready: int) -> int:
            if rows[number] == NO_ROW:
                return fixed[number].end_slot
            return int(finish[rows[number]]) if rows[number] < jobs else ready

        self.topological = [n for n in formulation.topological if rows[n] == NO_ROW or finish[rows[n]] != UNPLANNED]
        self.readies, self.ends = graph.forward(self.topological, end_of)

    @cached_property
    def parts(self) -> list[Formulation]:
        """The work centers, with each job released when it is ready, and their instant steps in place."""
        return list(self._settled_parts())

    def _settled_parts(self) -> Iterator[Formulation]:
        for part, numbers in zip(self.formulation.parts, self.formulation.graph.jobs, strict=True):
            if not numbers:
                yield part
                continue
            readies = {name: self.readies[number] for name, number in numbers.items()}
            instant = [
                instant_job(part.grid, demand, machine, part.grid.instant(readies[demand.job.name]))
                for demand, _, machine, *_ in part.instant_steps
            ]
            releases = np.array([readies[demand.job.name] for demand in part.waiting], dtype=np.int64)
            problem = replace(part.problem, releases=releases)
            yield replace(part, problem=problem, fixed=part.fixed + instant, instant_steps=[], readies=readies)


def planned_orders(timed: TimedPlan, centers: list[list[PlannedJob]]) -> list[PlannedOrder]:
    """Give the orders that have unfinished jobs, and put each one's cost on the job in `centers` that ends it."""
    plant, graph = timed.formulation.plant, timed.formulation.graph
    places = defaultdict(list)
    for member, jobs in enumerate(centers if graph.ends else ()):
        for turn, job in enumerate(jobs):
            places[job.work_order].append((member, turn))
    ends = [number for number in timed.topological if graph.is_end(number)]
    planned, orders = set(ends), _OrderRows(timed, centers)
    return [
        orders.row(plant.orders.get(name) or Order(name), number, places[name] if end in planned else [])
        for number, end in enumerate([*ends, *(end for end in graph.ends.values() if end not in planned)], 1)
        if graph.has_jobs(name := graph.nodes[end].order or "")
    ]


class _OrderRows:
    def __init__(self, timed: TimedPlan, centers: list[list[PlannedJob]]) -> None:
        self._timed, self._centers, self._formulation = timed, centers, timed.formulation
        plant, graph = timed.formulation.plant, timed.formulation.graph
        self._unfinished = Counter(node.order for node in graph.nodes if node.job)
        self._begun: dict[str, list[int]] = defaultdict(list)
        for step in (step for center in plant.centers for step in center.finished_steps):
            self._begun[step.work_order].append(step.finished_at if step.started_at is None else step.started_at)
        self._needs = defaultdict(list)
        for order, needs, _ in plant.links:
            if needs in graph.ends:
                self._needs[order].append((timed.ends[graph.ends[needs]], needs))

    def row(self, order: Order, number: int, places: list[tuple[int, int]]) -> PlannedOrder:
        grid, parts = self._formulation.grid, self._formulation.parts
        due_at = grid.due_at(order)
        due_slot = None if due_at is None else grid.due_slot(due_at)
        facts = order.name, number, bool(places), order.weight, order.release_at, due_at, due_slot
        if not places:
            return PlannedOrder(*facts, self._unfinished[order.name])
        jobs = [self._centers[member][turn] for member, turn in places]
        end_slot = self._timed.ends[self._formulation.graph.ends[order.name]]
        late = 0.0 if due_slot is None else max(0.0, end_slot - due_slot)
        last, (member, turn) = max(zip(jobs, places, strict=True), key=lambda pair: _lastness(pair[0]))
        row = PlannedOrder(
            *facts,
            self._unfinished[order.name],
            start_at=min([*self._begun.get(order.name, ()), *(job.start_at for job in jobs)]),
            end_at=grid.instant(end_slot),
            end_slot=end_slot,
            tardiness_hours=late * grid.slot / HOUR,
            cost=lateness_cost(self._formulation.plant.settings, order.weight, late),
            last_member_no=member + 1,
            last_job=last.job,
            waited_for_order=max(self._needs.get(order.name, ()), default=(0, None))[1],
            worked_hours=sum(j.slots * parts[m].grid.slot_work for j, (m, _) in zip(jobs, places, strict=True)) / HOUR,
            waited_hours=sum(job.start_at - job.ready_at for job in jobs) / HOUR,
        )
        self._centers[member][turn] = _ending(last, row)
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


def planned_nodes(timed: TimedPlan) -> list[PlannedNode]:
    """Give the solver's planned rows, numbered so that every link leads to a higher number."""
    graph, problem, rows = timed.formulation.graph, timed.formulation.problem, timed.formulation.rows
    nodes: dict[int, int] = {}
    for number in timed.topological:
        if rows[number] != NO_ROW:
            nodes.setdefault(rows[number], number)
    node_nos = {row: node_no for node_no, row in enumerate(nodes, 1)}
    ending = {rows[end] for order, end in graph.ends.items() if graph.has_jobs(order)}
    nexts, waits, groups = _links_and_groups(node_nos, [] if problem.links is None else problem.links.tolist())
    releases = problem.releases.tolist()
    return [
        PlannedNode(
            node_no,
            groups[node_no],
            node.member + 1 if node.job else None,
            node.job.name if node.job else None,
            node.order,
            node.step,
            row in ending,
            releases[row],
            timed.ends[number],
            nexts[node_no],
            waits[node_no],
        )
        for node_no, (row, number) in enumerate(nodes.items(), 1)
        for node in [graph.nodes[number]]
    ]


def _links_and_groups(
    node_nos: dict[int, int], links: list[list[int]]
) -> tuple[dict[int, list[int]], dict[int, list[int]], dict[int, int]]:
    nexts, waits, neighbours = defaultdict(list), defaultdict(list), defaultdict(list)
    for before, after, wait in links:
        nexts[node_nos[before]].append(node_nos[after])
        waits[node_nos[before]].append(wait)
        neighbours[node_nos[before]].append(node_nos[after])
        neighbours[node_nos[after]].append(node_nos[before])
    groups: dict[int, int] = {}
    seen: set[int] = set()
    for node_no in node_nos.values():
        if node_no not in seen:
            groups |= dict.fromkeys((node_no, *reach(node_no, neighbours.__getitem__, seen)), node_no)
    return nexts, waits, groups
