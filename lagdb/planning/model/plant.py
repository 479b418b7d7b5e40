"""The solver's problem for a plant: its work centers' problems side by side, and the links between their jobs."""

from collections.abc import Mapping, Sequence, Set
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import accumulate

import numpy as np

from lagdb.planning import limits
from lagdb.planning.floor.fixed import Fixed
from lagdb.planning.inputs import Plant
from lagdb.planning.model.center import CenterLayout, Formulation
from lagdb.planning.model.screening import Precedence, demands_of, fixed_nodes, ready_by
from lagdb.planning.outcome import Trouble
from lagdb.planning.shop.demands import Demand, cost_scale
from lagdb.planning.shop.horizon import last_arrival
from lagdb.planning.shop.routing_graph import LONG_AGO, RoutingGraph
from lagdb.planning.shop.timelines import lay_out
from lagdb.planning.shop.workload import read_workload
from lagdb.planning.time.grid import Grid, make_grid
from lagdb.solver.model import FOREVER, NO_FAMILY, UNPLANNED, Ints, Plan, Problem, Solution

NO_ROW = -1


@dataclass(frozen=True)
class PlantFormulation:
    """A lone work center is a plant of one. The problem's rows are each part's waiting jobs, then milestones."""

    plant: Plant
    grid: Grid
    graph: RoutingGraph
    parts: list[Formulation]
    problem: Problem

    topological: list[int]
    """The nodes that are not left out, each after all that it waits for."""

    rows: list[int]
    """The row of each node, or `NO_ROW`. An order's end may share the row of its last job."""

    troubles: list[Trouble]

    @cached_property
    def fixed(self) -> dict[int, Fixed]:
        return fixed_nodes(self.graph, self.parts)

    def split(self, solution: Solution) -> list[Solution]:
        """Give each part's plan and prices, in its own numbers."""
        solutions, row, pool, machine = [], 0, 0, 0
        for part in self.parts:
            rows, pools = slice(row, row + len(part.waiting)), slice(pool, pool + len(part.pools))
            machines = solution.plan.machine[rows]
            plan = Plan(np.where(machines == UNPLANNED, UNPLANNED, machines - machine), solution.plan.start[rows])
            ways_in = None if solution.ways_in is None else solution.ways_in[rows, pools]
            solutions.append(replace(solution, plan=plan, prices=solution.prices[pools], ways_in=ways_in))
            row, pool, machine = rows.stop, pools.stop, machine + len(part.center.machines)
        return solutions

    def join(self, plans: list[Plan]) -> Plan:
        """Put the parts' plans together. Milestones get no place."""
        whole = Plan(np.full(len(self.problem.weights), UNPLANNED), np.zeros(len(self.problem.weights), np.int64))
        row = machine = 0
        for part, plan in zip(self.parts, plans, strict=True):
            rows = slice(row, row + len(part.waiting))
            whole.machine[rows] = np.where(plan.machine == UNPLANNED, UNPLANNED, plan.machine + machine)
            whole.start[rows] = plan.start
            row, machine = rows.stop, machine + len(part.center.machines)
        return whole


def formulate(
    plant: Plant, thawed: Sequence[Set[str]] = (), dropped: Mapping[int, Trouble] | None = None
) -> PlantFormulation:
    """The jobs in `thawed`, by work center, are not frozen. The nodes in `dropped` are left out."""
    grid = make_grid(plant.settings, plant.as_of)
    graph = RoutingGraph(plant, grid)
    precedence = Precedence(plant, graph, _layouts(plant, grid, graph), thawed, dropped or {})
    parts, topological = precedence.parts, precedence.topological
    rows = _Rows(plant, grid, graph, parts, topological)
    return PlantFormulation(plant, grid, graph, parts, rows.problem(), topological, rows.of, precedence.troubles)


def _layouts(plant: Plant, grid: Grid, graph: RoutingGraph) -> list[CenterLayout]:
    held_until: list[dict[str, int]] = [{} for _ in plant.centers]
    for node in graph.nodes:
        if node.job and node.held_until != LONG_AGO:
            held_until[node.member][node.job.name] = node.held_until
    works = [read_workload(center, held) for center, held in zip(plant.centers, held_until, strict=True)]
    arrival = last_arrival(grid, graph, works) if graph.ends else 0
    return [CenterLayout(work, lay_out(work, arrival)) for work in works]


class _Rows:
    """Fixed jobs have no row. They release what follows them, and set a latest finish for what precedes."""

    def __init__(
        self, plant: Plant, grid: Grid, graph: RoutingGraph, parts: list[Formulation], topological: list[int]
    ) -> None:
        self._plant, self._grid, self._graph, self._parts, self._topological = plant, grid, graph, parts, topological
        self._fixed, self._demands = fixed_nodes(graph, parts), demands_of(graph, parts)
        self.of = [NO_ROW] * len(graph.nodes)
        firsts = list(accumulate((len(part.waiting) for part in parts), initial=0))
        for first, part, numbers in zip(firsts, parts, graph.jobs, strict=False):
            for row, demand in enumerate(part.waiting if numbers else (), first):
                self.of[numbers[demand.job.name]] = row
        self._jobs = self._count = firsts[-1]
        for number in topological:
            if self.of[number] == NO_ROW and number not in self._fixed:
                self.of[number] = self._milestone_row(number)

    def _milestone_row(self, number: int) -> int:
        """An order's last job stands for its end, if nothing lies between them and the job has no due time."""
        graph = self._graph
        if graph.is_end(number) and len(before := graph.nodes[number].before) == 1 and not graph.releases[number]:
            last = self._demands.get(before[0])
            if last and last.due_slot is None and not graph.waits[before[0]] and self.of[before[0]] != NO_ROW:
                return self.of[before[0]]
        self._count += 1
        return self._count - 1

    def problem(self) -> Problem:
        problems, graph = [part.problem for part in self._parts], self._graph
        if len(problems) == 1 and not graph.ends:
            return problems[0]
        problem = _side_by_side(problems, self._count, self._plant.settings.squared)
        rows, topological = np.array(self.of, dtype=np.int64), np.array(self._topological, dtype=np.int64)
        topological = topological[rows[topological] != NO_ROW]
        np.maximum.at(problem.releases, rows[topological], np.array(graph.releases, dtype=np.int64)[topological])
        for number in topological[(rows[topological] >= self._jobs) | (topological < len(graph.ends))].tolist():
            self._charge(problem, self.of[number], number)
        links, latest = self._links(problem)
        return replace(problem, links=links, latest=latest, milestones=np.arange(self._count) >= self._jobs)

    def _charge(self, problem: Problem, row: int, number: int) -> None:
        """Give a row the weight and due time of the order that it ends, or of the instant job that it is."""
        graph, scale = self._graph, cost_scale(self._plant.settings)
        if graph.is_end(number):
            order = self._plant.orders.get(graph.nodes[number].order or "")
            if order and graph.has_jobs(order.name) and (due_at := self._grid.due_at(order)) is not None:
                problem.weights[row], problem.dues[row] = order.weight * scale, self._grid.due_slot(due_at)
        elif (demand := self._demands.get(number)) and demand.due_slot is not None:
            problem.weights[row], problem.dues[row] = demand.job.weight * scale, demand.due_slot

    def _links(self, problem: Problem) -> tuple[Ints, Ints]:
        """The dual bound keeps the first link out of each row, so the most pressing one goes first."""
        graph, rows, fixed = self._graph, self.of, self._fixed
        links, latest = [], np.full(self._count, FOREVER)
        for number in self._topological:
            for earlier in graph.nodes[number].before:
                wait = graph.waits[earlier]
                if earlier in fixed and number not in fixed:
                    problem.releases[rows[number]] = max(problem.releases[rows[number]], fixed[earlier].end_slot + wait)
                elif number in fixed and earlier not in fixed:
                    latest[rows[earlier]] = min(latest[rows[earlier]], ready_by(self._grid, fixed[number]) - wait)
                elif rows[earlier] != rows[number]:
                    links.append((rows[earlier], rows[number], wait, number))
        table = np.array(links, dtype=np.int64).reshape(-1, 4)
        if np.bincount(table[:, 0]).max(initial=0) > 1:
            table = table[np.argsort(np.array(self._latest_starts(problem))[table[:, 3]], kind="stable")]
        return table[:, :3], latest

    def _latest_starts(self, problem: Problem) -> list[float]:
        """Work back from the due times, as if machines never closed."""
        graph, dues = self._graph, problem.dues.tolist()
        starts = [float(FOREVER)] * len(graph.nodes)
        for number in reversed(self._topological):
            if self.of[number] != NO_ROW:
                following = min((starts[later] for later in graph.after[number]), default=FOREVER)
                end = min(dues[self.of[number]], following - graph.waits[number])
                starts[number] = end - _shortest(self._demands.get(number))
        return starts


def _shortest(demand: Demand | None) -> int:
    return min(demand.slots) if demand else 0


def _side_by_side(problems: list[Problem], rows: int, squared: bool) -> Problem:
    """The rows that are left over cost nothing, and have no machine. Families are numbered within each problem."""
    pools = tuple(pool for problem in problems for pool in problem.pools)
    limits.PLANT_POOLS.check(len(pools))
    limits.PLANT_CHOICES.check(rows * len(pools))
    durations, releases = np.zeros((rows, len(pools)), np.int64), np.zeros(rows, np.int64)
    weights, dues, families = np.zeros(rows), np.full(rows, np.inf), np.full(rows, NO_FAMILY)
    row = pool = 0
    for problem in problems:
        own = slice(row, row + len(problem.weights))
        durations[own, pool : pool + len(problem.pools)] = problem.durations
        weights[own], dues[own], releases[own] = problem.weights, problem.dues, problem.releases
        families[own] = NO_FAMILY if problem.families is None else problem.families
        row, pool = own.stop, pool + len(problem.pools)
    fixed_cost = float(sum(problem.fixed_cost for problem in problems))
    has_families = any(problem.families is not None for problem in problems)
    return Problem(durations, weights, dues, releases, pools, squared, fixed_cost, families if has_families else None)
