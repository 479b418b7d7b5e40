"""The stages of planning at which a rule can act, in their order. By default it does nothing at each."""

from abc import ABC, abstractmethod
from collections.abc import Hashable, Iterable, Mapping, Sequence
from typing import NamedTuple

from lagdb.planning.inputs import Plant, WorkCenter
from lagdb.planning.outcome import CenterOutcome, PlannedJob, Trouble
from lagdb.planning.shop.demands import Allowance, Demand, Ruling, Workload
from lagdb.planning.shop.fixed import Fixed, Hold, WorkingTime
from lagdb.planning.shop.routing_graph import RoutingGraph
from lagdb.planning.shop.timelines import Timeline
from lagdb.planning.time.grid import Grid
from lagdb.solver.model import Ints, Pool, Problem

NO_ROW = -1


class PlanningRule:
    feature: str | None
    """Its name in `Outcome.features` and `held_by`. None if it has no say in this plan."""

    def lifted(self, problem: Problem) -> Problem | None:
        """Give any problem without the rule, to see what it is to blame for. None if it is never blamed."""
        return None


class CenterRule(PlanningRule, ABC):
    """A rule that each work center has for itself."""

    def __init__(self, center: WorkCenter, grid: Grid) -> None:
        self.center, self.grid = center, grid

    @staticmethod
    @abstractmethod
    def applies(center: WorkCenter) -> bool:
        """Where this is false the rule is not made, and costs nothing."""

    def check_demand(self, demand: Demand) -> None:
        """Raise `Unplannable` for a job whose records the rule cannot use."""

    def allowance(self, demands: list[Demand]) -> Allowance:
        return Allowance()

    def working_time(self, demand: Demand, time: WorkingTime, at: int) -> WorkingTime:
        """Give the part of a machine's time in which a job works that is fixed at an instant."""
        return time

    def breach(self, fixed: Fixed) -> Trouble | None:
        """Say how a fixed place breaks the rule. A started job is then listed, a pin left out, a frozen job thawed."""
        return None

    def fit_holds(self, line: Timeline, holds: list[Hold]) -> tuple[list[Hold], list[Trouble]]:
        """Give those of a machine's fixed jobs that can follow each other, and a row for each of the others."""
        return holds, []

    def pool_key(self, line: Timeline) -> Hashable:
        """Machines share a pool only if this is equal."""
        return None

    def constrain_pool(self, pool: Pool, lines: list[Timeline], holds: Mapping[str, list[Hold]]) -> Pool:
        return pool

    def constrain_jobs(self, problem: Problem, jobs: list[Demand], pools: list[list[Timeline]]) -> Problem:
        """Add arrays with a row for each of `jobs`."""
        return problem

    def no_room(self, demand: Demand, free: Mapping[str, Ints]) -> Trouble | None:
        """Explain a job that would fit if the rule were lifted. `free` has the slots left to work in, by machine."""
        return None

    def complete_jobs(self, jobs: list[PlannedJob], lines: Iterable[Timeline], fixed: list[Fixed]) -> list[PlannedJob]:
        """Fill in the rule's columns, which the check then reads."""
        return jobs

    def complete_outcome(self, outcome: CenterOutcome) -> CenterOutcome:
        """Add rows that only the views and the what-ifs read."""
        return outcome


class NodeRows(NamedTuple):
    """Where the nodes of the routing graph stand in the plant's problem."""

    nodes: list[int]
    """Those that are not left out, each after all that it waits for."""

    rows: Ints
    """By node. A fixed job has `NO_ROW`, and an order's end may share the row of its last job."""

    demands: dict[int, Demand]
    fixed: dict[int, Fixed]


class Settlement(NamedTuple):
    """What must change for the fixed jobs to hold together, by node."""

    rulings: dict[int, Ruling]

    troubles: dict[int, Trouble]
    """A pin is left out, and a frozen job thawed."""


class PlantRule(PlanningRule, ABC):
    """A rule that joins jobs of several work centers."""

    def __init__(self, plant: Plant, grid: Grid, graph: RoutingGraph) -> None:
        self.plant, self.grid, self.graph = plant, grid, graph

    @staticmethod
    @abstractmethod
    def applies(plant: Plant, graph: RoutingGraph) -> bool:
        """Where this is false the rule is not made, and costs nothing."""

    def within(self, center: WorkCenter, grid: Grid) -> CenterRule | None:
        """Give the rule's part in one work center, if it has any."""
        return None

    def lay_out(self, works: list[Workload], arrival: int) -> int:
        """Lay out the rule's own calendars. Put off the slot by which every job is ready, if jobs may wait for it."""
        return arrival

    def settle(self, placed: NodeRows, *, is_final: bool) -> Settlement:
        """Judge the fixed jobs of all work centers together. This is repeated until nothing has to change."""
        return Settlement({}, {})

    @abstractmethod
    def constrain(self, problem: Problem, placed: NodeRows) -> Problem:
        """Add primitives to the work centers' problems, which stand side by side. New rows go last."""

    def remarks(self, placed: NodeRows) -> Sequence[tuple[int | None, Trouble]]:
        """Give rows of `problems`, each with the work center that it belongs to, if any."""
        return ()
