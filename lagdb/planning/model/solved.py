"""A solution of a plant's model, and each work center's share of it."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from lagdb.planning.model.center import CenterModel
from lagdb.planning.model.plant import EndTimes, PlantModel, Section
from lagdb.planning.shop.fixed import instant_job
from lagdb.solver.model import FOREVER, UNPLANNED, Ints, Plan, PriceCurve, Solution


class SolvedCenter(NamedTuple):
    """All in the work center's own numbers, so that what follows need know nothing of the plant."""

    model: CenterModel
    """Each job is released when it is ready, and the steps that take no time are among the fixed jobs."""

    plan: Plan
    finishes: Ints
    prices: Sequence[PriceCurve]
    ways_in: Ints | None

    readies: Mapping[str, int]
    """For the jobs in the routing graph, the slot at which all that each waits for is done."""

    waits: Mapping[str, int]
    """For the jobs of orders, the slots of waiting that follow each."""


class SolvedPlant:
    def __init__(self, model: PlantModel, solution: Solution) -> None:
        assert solution.finishes is not None
        self.model, self.solution, self.finishes = model, solution, solution.finishes

    @cached_property
    def times(self) -> EndTimes:
        return EndTimes(self.model, self.finishes)

    @cached_property
    def nodes(self) -> list[int]:
        """Those that are planned, in topological order."""
        return [number for number in self.model.placed.nodes if self.times.ends[number] < FOREVER]

    @cached_property
    def centers(self) -> list[SolvedCenter]:
        return list(map(self._center, self.model.sections(), self.model.layout.graph.jobs))

    @cached_property
    def members(self) -> list[int]:
        """By need, the resource that meets it, or `UNPLANNED`."""
        chosen = self.solution.plan.resources
        return [UNPLANNED] * len(self.model.problem.needs) if chosen is None else chosen.tolist()

    @cached_property
    def teams(self) -> list[dict[str, tuple[str, ...]]]:
        """By work center, the resources of each job that has any."""
        teams: list[dict[str, tuple[str, ...]]] = [{} for _ in self.model.parts]
        if rule := self.model.layout.resources:
            for own, (part, rows, *_) in zip(teams, self.model.sections(), strict=True):
                own |= {each.demand.job.name: rule.roster.names(each.team.members) for each in part.fixed if each.team}
                for row, demand in enumerate(part.waiting, rows.start):
                    members = (self.members[number] for number in self.model.needs_of[row])
                    own[demand.job.name] = rule.roster.names(each for each in members if each != UNPLANNED)
        return teams

    def plan_of(self, section: Section) -> Plan:
        machine, start = (column[section.rows] for column in self.solution.plan)
        return Plan(np.where(machine == UNPLANNED, UNPLANNED, machine - section.first_machine), start)

    def _center(self, section: Section, numbers: dict[str, int]) -> SolvedCenter:
        (part, rows, pools, _), graph, solution = section, self.model.layout.graph, self.solution
        readies = {name: self.times.readies[number] for name, number in numbers.items()}
        waits = {name: graph.waits[n] for name, n in numbers.items() if graph.nodes[n].order is not None}
        if numbers:
            instant = [
                instant_job(part.grid, demand, machine, part.grid.instant(ready))
                for demand, _, machine, *_ in part.floor.instant_steps
                if (ready := readies[demand.job.name]) < FOREVER
            ]
            releases = np.minimum(np.array([readies[demand.job.name] for demand in part.waiting], np.int64), FOREVER)
            part = replace(part, problem=replace(part.problem, releases=releases), fixed=part.fixed + instant)
        ways_in = None if solution.ways_in is None else solution.ways_in[rows, pools]
        plan, prices = self.plan_of(section), solution.prices[pools]
        return SolvedCenter(part, plan, self.finishes[rows], prices, ways_in, readies, waits)
