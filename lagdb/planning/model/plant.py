"""The solver's problem for a plant: its work centers' problems side by side, and the rules that join them."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from lagdb.planning.model.center import CenterModel
from lagdb.planning.model.layout import PlantLayout
from lagdb.planning.outcome import Trouble
from lagdb.planning.rules.base import NO_ROW, NodeRows, PlanningRule
from lagdb.planning.shop.demands import Demand
from lagdb.planning.shop.fixed import Fixed
from lagdb.planning.shop.routing_graph import RoutingGraph
from lagdb.planning.shop.rows import side_by_side
from lagdb.solver.model import FOREVER, UNPLANNED, Ints, Plan, Problem


class Section(NamedTuple):
    """Where one work center stands in the plant's problem."""

    part: CenterModel
    rows: slice
    pools: slice
    first_machine: int


@dataclass(frozen=True)
class PlantModel:
    """A lone work center is a plant of one. The problem's rows are each part's waiting jobs, then milestones."""

    layout: PlantLayout
    parts: list[CenterModel]
    placed: NodeRows
    problem: Problem

    troubles: Sequence[Trouble] = ()
    """Those that belong to no one work center."""

    @property
    def rules(self) -> dict[str, PlanningRule]:
        """One rule for each feature that is in use."""
        rules: list[PlanningRule] = [*self.layout.rules, *(rule for part in self.parts for rule in part.rules)]
        return {rule.feature: rule for rule in rules if rule.feature}

    def sections(self) -> Iterator[Section]:
        row = pool = machine = 0
        for part in self.parts:
            yield Section(part, slice(row, row + len(part.waiting)), slice(pool, pool + len(part.pools)), machine)
            row, pool, machine = row + len(part.waiting), pool + len(part.pools), machine + len(part.lines)

    def join(self, plans: Sequence[Plan]) -> Plan:
        """Put the parts' plans together. The other rows get no place."""
        whole = Plan(np.full(len(self.problem.weights), UNPLANNED), np.zeros(len(self.problem.weights), np.int64))
        for (_, rows, _, first_machine), plan in zip(self.sections(), plans, strict=False):
            whole.machine[rows] = np.where(plan.machine == UNPLANNED, UNPLANNED, plan.machine + first_machine)
            whole.start[rows] = plan.start
        return whole

    def with_resources(self, plan: Plan, names: Sequence[Mapping[str, tuple[str, ...]]]) -> Plan:
        """Let a plan's jobs keep these resources, by work center, for the needs that they can meet."""
        if not (rule := self.layout.resources):
            return plan
        needs, chosen = self.problem.needs, np.full(len(self.problem.needs), UNPLANNED)
        for (part, rows, pools, first_machine), own in zip(self.sections(), names, strict=True):
            machines = plan.machine[rows]
            pool_of = part.pools_of(np.where(machines == UNPLANNED, UNPLANNED, machines - first_machine)) + pools.start
            for row, (demand, pool) in enumerate(zip(part.waiting, pool_of.tolist(), strict=True), rows.start):
                if former := own.get(demand.job.name):
                    applying = [number for number in self.needs_of[row] if needs[number].pool in (None, pool)]
                    kept = rule.roster.kept([needs[number].resources for number in applying], former)
                    chosen[applying] = [UNPLANNED if member is None else member for member in kept]
        return Plan(*plan, chosen)

    @cached_property
    def needs_of(self) -> dict[int, list[int]]:
        """By row, the numbers of its needs."""
        numbers = defaultdict(list)
        for number, need in enumerate(self.problem.needs):
            numbers[need.job].append(number)
        return numbers


def model_plant(
    layout: PlantLayout, parts: list[CenterModel], nodes: list[int], troubles: Sequence[Trouble] = ()
) -> PlantModel:
    """`nodes` are those of the routing graph that are not left out, in topological order."""
    placed, milestones = _place_nodes(layout.graph, parts, nodes)
    if len(parts) == 1 and not layout.graph.ends:
        problem = parts[0].problem
    else:
        problem = side_by_side([part.problem for part in parts], layout.plant.settings.squared, milestones)
    for rule in layout.rules:
        problem = rule.constrain(problem, placed)
    return PlantModel(layout, parts, placed, problem, troubles)


def _place_nodes(graph: RoutingGraph, parts: list[CenterModel], nodes: list[int]) -> tuple[NodeRows, int]:
    """Give the rows, and how many of them are milestones."""
    rows, count = [NO_ROW] * len(graph.nodes), 0
    demands: dict[int, Demand] = {}
    fixed: dict[int, Fixed] = {}
    for numbers, part in zip(graph.jobs, parts if graph.nodes else (), strict=False):
        for demand in part.waiting:
            number = numbers[demand.job.name]
            rows[number], demands[number], count = count, demand, count + 1
        fixed |= {numbers[each.demand.job.name]: each for each in part.fixed}
        demands |= {numbers[each.demand.job.name]: each.demand for each in (*part.fixed, *part.floor.instant_steps)}

    jobs = count
    for number in nodes:
        if rows[number] == NO_ROW and number not in fixed:
            last = _sole_last_job(graph, number, demands)
            if last is None or last in fixed:
                rows[number], count = count, count + 1
            else:
                rows[number] = rows[last]
    return NodeRows(nodes, np.array(rows, dtype=np.int64), demands, fixed), count - jobs


def _sole_last_job(graph: RoutingGraph, number: int, demands: dict[int, Demand]) -> int | None:
    """An order's last job can stand for its end, if nothing lies between them and the job has no due time."""
    before = graph.nodes[number].before
    if not graph.is_end(number) or len(before) != 1 or graph.releases[number] or graph.waits[before[0]]:
        return None
    return before[0] if before[0] in demands and demands[before[0]].due_slot is None else None


class EndTimes:
    """The slots at which a model's nodes and jobs end, given the finishes of its rows. `FOREVER` is never."""

    def __init__(self, model: PlantModel, finishes: Ints) -> None:
        self._model, self._graph, fixed = model, model.layout.graph, model.placed.fixed
        self._finishes = np.where(finishes == UNPLANNED, FOREVER, finishes)
        self._ends = np.append(self._finishes, 0)[model.placed.rows]
        self._ends[list(fixed)] = [each.end_slot for each in fixed.values()]
        self.ends: list[int] = self._ends.tolist()
        """By node. One that the model leaves out has 0."""

    @cached_property
    def readies(self) -> list[int]:
        """By node, the slot from which its release and all that it waits for let it start."""
        readies, (earlier, later, waits) = np.array(self._graph.releases, dtype=np.int64), self._graph.arcs.T
        np.maximum.at(readies, later, self._ends[earlier] + waits)
        return list(readies.tolist())

    def end_of(self, key: int | str) -> int:
        """The key is a node, or the name of a job where there are no nodes."""
        return self.ends[key] if isinstance(key, int) else self._lone_ends[key]

    @cached_property
    def _lone_ends(self) -> dict[str, int]:
        """A lone work center with no orders has no nodes."""
        [part] = self._model.parts
        ends = dict(zip((demand.job.name for demand in part.waiting), self._finishes.tolist(), strict=True))
        return ends | {fixed.demand.job.name: fixed.end_slot for fixed in part.fixed}
