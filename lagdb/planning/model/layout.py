"""A plant's records in slots: all that holds whichever of its jobs are left out or thawed."""

from collections.abc import Mapping
from typing import NamedTuple

from lagdb.planning.inputs import Plant, WorkCenter
from lagdb.planning.outcome import Trouble
from lagdb.planning.rules import CENTER_RULES, PLANT_RULES
from lagdb.planning.rules.base import CenterRule, PlantRule
from lagdb.planning.rules.resources import ResourcesRule
from lagdb.planning.shop.demands import Allowance, Workload, read_demands
from lagdb.planning.shop.horizon import last_arrival
from lagdb.planning.shop.routing_graph import LONG_AGO, RoutingGraph
from lagdb.planning.shop.timelines import Timeline, lay_out
from lagdb.planning.time.grid import Grid, make_grid


class CenterLayout(NamedTuple):
    work: Workload
    rules: list[CenterRule]
    troubles: list[Trouble]
    lines: dict[str, Timeline]


class PlantLayout(NamedTuple):
    plant: Plant
    grid: Grid
    graph: RoutingGraph
    rules: list[PlantRule]
    centers: list[CenterLayout]

    @property
    def resources(self) -> ResourcesRule | None:
        return next((rule for rule in self.rules if isinstance(rule, ResourcesRule)), None)


def lay_out_plant(plant: Plant) -> PlantLayout:
    grid = make_grid(plant.settings, plant.as_of)
    graph = RoutingGraph(plant, grid)
    held_until: list[dict[str, int]] = [{} for _ in plant.centers]
    for node in graph.nodes:
        if node.job and node.held_until != LONG_AGO:
            held_until[node.member][node.job.name] = node.held_until
    rules = [rule(plant, grid, graph) for rule in PLANT_RULES if rule.applies(plant, graph)]
    read = [_read_center(center, own, rules) for center, own in zip(plant.centers, held_until, strict=True)]
    works = [work for work, *_ in read]
    arrival = last_arrival(grid, graph, works) if graph.ends else 0
    for rule in rules:
        arrival = rule.lay_out(works, arrival)
    centers = [CenterLayout(work, rules, troubles, lay_out(work, arrival)) for work, rules, troubles in read]
    return PlantLayout(plant, grid, graph, rules, centers)


def _read_center(
    center: WorkCenter, held_until: Mapping[str, int], joining: list[PlantRule]
) -> tuple[Workload, list[CenterRule], list[Trouble]]:
    grid = make_grid(center.settings, center.as_of)
    rules = [rule(center, grid) for rule in CENTER_RULES if rule.applies(center)]
    rules += [part for rule in joining if (part := rule.within(center, grid))]
    demands, troubles = read_demands(center, grid, held_until, [rule.check_demand for rule in rules])
    allowances = [rule.allowance(demands) for rule in rules]
    allowance = Allowance(sum(each.work for each in allowances), sum(each.waiting for each in allowances))
    return Workload(center, grid, demands, allowance), rules, troubles
