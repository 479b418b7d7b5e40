"""Routings: steps wait for the steps and the orders before them, and an order's end has a due time.

Fixed jobs have no row in the problem. They release what follows them, and a pin sets a latest finish for what precedes.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from lagdb.planning.inputs import END_OF_TIME, Order, Plant
from lagdb.planning.outcome import Trouble
from lagdb.planning.rules import routing_remarks
from lagdb.planning.rules.base import NO_ROW, NodeRows, PlantRule
from lagdb.planning.shop.demands import cost_scale
from lagdb.planning.shop.routing_graph import RoutingGraph
from lagdb.planning.shop.rows import side_by_side
from lagdb.solver.model import FOREVER, Floats, Ints, Problem


class RoutingsRule(PlantRule):
    feature = "routings"

    @staticmethod
    def applies(plant: Plant, graph: RoutingGraph) -> bool:
        return plant.name is not None or bool(graph.ends)

    def constrain(self, problem: Problem, placed: NodeRows) -> Problem:
        graph, rows = self.graph, placed.rows
        if not graph.ends:
            return problem
        arcs = graph.arcs[np.isin(graph.arcs[:, 1], placed.nodes)]
        is_from_fixed, is_to_fixed = rows[arcs[:, 0]] == NO_ROW, rows[arcs[:, 1]] == NO_ROW
        problem = replace(problem, releases=self._releases(problem, placed, arcs[is_from_fixed & ~is_to_fixed]))
        problem = self._with_due_times(problem, placed)
        problem = replace(problem, links=self._links(problem, placed, arcs[~is_from_fixed & ~is_to_fixed]))
        return self._with_pins(problem, placed, arcs[~is_from_fixed & is_to_fixed])

    def remarks(self, placed: NodeRows) -> Sequence[tuple[int | None, Trouble]]:
        general = ((None, trouble) for trouble in routing_remarks.odd_orders(self.plant, self.graph))
        return [*routing_remarks.out_of_order(self.graph), *general]

    def _releases(self, problem: Problem, placed: NodeRows, from_fixed: Ints) -> Ints:
        releases, own = problem.releases.copy(), _milestone_nodes(problem, placed)
        np.maximum.at(releases, placed.rows[own], np.array(self.graph.releases, dtype=np.int64)[own])
        ends = np.array([placed.fixed[number].end_slot for number in from_fixed[:, 0].tolist()], dtype=np.int64)
        np.maximum.at(releases, placed.rows[from_fixed[:, 1]], ends + from_fixed[:, 2])
        return releases

    def _with_due_times(self, problem: Problem, placed: NodeRows) -> Problem:
        """Give a row the weight and due time of the order that it ends, or of the instant step that it is."""
        graph, grid, scale = self.graph, self.grid, cost_scale(self.plant.settings)
        weights, dues, rows = problem.weights.copy(), problem.dues.copy(), placed.rows
        for name, number in graph.ends.items():
            order = self.plant.orders.get(name) if rows[number] != NO_ROW and graph.has_jobs(name) else None
            if order and (due_at := grid.due_at(order)) is not None:
                weights[rows[number]], dues[rows[number]] = order.weight * scale, grid.due_slot(due_at)
        for number in _milestone_nodes(problem, placed).tolist():
            if (demand := placed.demands.get(number)) and demand.due_slot is not None:
                weights[rows[number]], dues[rows[number]] = demand.job.weight * scale, demand.due_slot
        return replace(problem, weights=weights, dues=dues)

    def _links(self, problem: Problem, placed: NodeRows, arcs: Ints) -> Ints:
        """The dual bound keeps the first link out of each row, so the most pressing one goes first."""
        arcs = arcs[placed.rows[arcs[:, 0]] != placed.rows[arcs[:, 1]]]
        if np.bincount(placed.rows[arcs[:, 0]]).max(initial=0) > 1:
            arcs = arcs[np.argsort(self._latest_starts(problem, placed)[arcs[:, 1]], kind="stable")]
        return np.column_stack((placed.rows[arcs[:, :2]], arcs[:, 2]))

    def _latest_starts(self, problem: Problem, placed: NodeRows) -> Floats:
        """Work back from the due times, as if machines never closed."""
        graph, dues, rows = self.graph, problem.dues.tolist(), placed.rows.tolist()
        starts = [float(FOREVER)] * len(graph.nodes)
        for number in reversed(placed.nodes):
            if rows[number] != NO_ROW:
                following = min((starts[later] for later in graph.after[number]), default=FOREVER)
                shortest = min(demand.slots) if (demand := placed.demands.get(number)) else 0
                starts[number] = min(dues[rows[number]], following - graph.waits[number]) - shortest
        return np.array(starts)

    def _with_pins(self, problem: Problem, placed: NodeRows, to_fixed: Ints) -> Problem:
        """Each pin gets one latest finish, so that losing it counts once.

        That lies on the step before it, if the two have only each other. Otherwise a milestone stands for the pin.
        """
        assert problem.links is not None
        is_pin = [placed.fixed[number].state != "frozen" for number in to_fixed[:, 1].tolist()]
        earlier, later, waits = to_fixed[np.array(is_pin, dtype=np.bool_)].T
        if not len(later):
            return problem
        before, (pins, pin_of) = placed.rows[earlier], np.unique(later, return_inverse=True)
        is_direct = (np.bincount(before)[before] == 1) & (np.bincount(pin_of)[pin_of] == 1)
        rows, shared = np.empty_like(pins), np.unique(pin_of[~is_direct])
        rows[pin_of[is_direct]], rows[shared] = before[is_direct], len(problem.weights) + np.arange(len(shared))
        links = np.concatenate((problem.links, np.column_stack((before, rows[pin_of], waits))[~is_direct]))
        problem = side_by_side([problem], problem.squared, len(shared)) if len(shared) else problem
        latest, weights = np.full(len(problem.weights), FOREVER), np.zeros(len(problem.weights))
        latest[rows] = [self.grid.floor(placed.fixed[number].start_at) for number in pins.tolist()]
        latest[before[is_direct]] -= waits[is_direct]
        weights[rows] = self._pin_weights(placed, pins.tolist())
        return replace(problem, links=links, latest=latest, latest_weights=weights)

    def _pin_weights(self, placed: NodeRows, pins: list[int]) -> Floats:
        """Losing a pin loses those that wait for it too. Urgency only breaks ties: it adds up to less than 1."""
        lost = [0] * len(self.graph.nodes)
        for number in reversed(placed.nodes):
            is_pin = number in placed.fixed and placed.fixed[number].demand.job.pinned_at is not None
            lost[number] = min(is_pin + sum(lost[later] for later in self.graph.after[number]), len(placed.fixed))
        ranks = {pin: rank for rank, pin in enumerate(sorted(pins, key=lambda pin: self._urgency(placed, pin)))}
        return np.array([lost[pin] + ranks[pin] / len(pins) ** 2 for pin in pins])

    def _urgency(self, placed: NodeRows, pin: int) -> tuple[float, int, int]:
        """The heavier order is the more urgent, then the one that is due first, then the earlier pin."""
        name = self.graph.nodes[pin].order or ""
        order = self.plant.orders.get(name) or Order(name)
        due_at = self.grid.due_at(order)
        return order.weight, -(END_OF_TIME if due_at is None else due_at), -placed.fixed[pin].start_at


def _milestone_nodes(problem: Problem, placed: NodeRows) -> Ints:
    assert problem.milestones is not None
    return np.flatnonzero((placed.rows != NO_ROW) & np.append(problem.milestones, False)[placed.rows])
