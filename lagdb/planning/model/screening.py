"""The work centers' formulations, brought into line with the routings.

What waits for a job that cannot be planned is left out. A pinned or frozen job must start after all that it waits for.
"""

from collections.abc import Iterable, Mapping, Sequence, Set

from lagdb.planning.floor.fixed import Fixed, thawing
from lagdb.planning.inputs import Plant
from lagdb.planning.model import order_advice
from lagdb.planning.model.alone import NEVER
from lagdb.planning.model.center import CenterLayout, Formulation, formulate_center
from lagdb.planning.model.clocks import EmptyShop, as_given
from lagdb.planning.outcome import Trouble
from lagdb.planning.shop.demands import Demand
from lagdb.planning.shop.routing_graph import RoutingGraph
from lagdb.planning.time.grid import Grid


class Precedence:
    """Leaving a job out, or thawing it, frees its machine for others. So that work center is formulated again."""

    def __init__(
        self,
        plant: Plant,
        graph: RoutingGraph,
        layouts: list[CenterLayout],
        thawed: Sequence[Set[str]],
        dropped: Mapping[int, Trouble],
    ) -> None:
        self._plant, self._graph, self._layouts = plant, graph, layouts
        self._thawed = [set(names) for names in thawed] or [set() for _ in layouts]
        self._verdicts: list[dict[str, Trouble]] = [{} for _ in layouts]
        self._stale = set(range(len(layouts)))
        self._left_out: set[int] = set()
        self._parts: dict[int, Formulation] = {}
        self.troubles: list[Trouble] = []

        self._leave_out_circles()
        self._drop(dropped)
        self._leave_out_behind(self._new_roots(layout.work.troubles for layout in layouts))
        self._formulate()
        while graph.ends and self._mend():
            self._formulate()

    @property
    def parts(self) -> list[Formulation]:
        return [self._parts[member] for member in range(len(self._parts))]

    @property
    def topological(self) -> list[int]:
        """The nodes that are left, each after all that it waits for."""
        return [number for number in self._graph.topological if number not in self._left_out]

    def _formulate(self) -> None:
        for member in self._stale:
            self._parts[member] = formulate_center(self._layouts[member], self._thawed[member], self._verdicts[member])
        self._stale.clear()
        self._leave_out_behind(self._new_roots(part.troubles for part in self.parts))

    def _mend(self) -> bool:
        """Tell whether any work center must be formulated again."""
        fixed = fixed_nodes(self._graph, self.parts)
        linked = [job for number, job in fixed.items() if self._graph.nodes[number].before]
        if not self._stale and any(job.state != "frozen" for job in linked):
            self._check_pins(fixed)
        if not self._stale and any(job.state == "frozen" for job in linked):
            self._check_frozen(fixed)
        return bool(self._stale)

    def _new_roots(self, troubles: Iterable[list[Trouble]]) -> list[int]:
        """Give the jobs that have a fault of their own. They stay left out, whatever is freed later."""
        roots = []
        for member, found in enumerate(troubles):
            for trouble in found:
                number = self._graph.jobs[member].get(trouble.job or "")
                if trouble.is_planned is False and number is not None and number not in self._left_out:
                    self._verdicts[member][trouble.job or ""] = trouble
                    roots.append(number)
        return roots

    def _drop(self, troubles: Mapping[int, Trouble]) -> None:
        """Of jobs that wait for each other, only the first is blamed."""
        for number, trouble in troubles.items():
            if number not in self._left_out:
                self._judge(number, trouble)
                self._leave_out_behind([number])

    def _leave_out_behind(self, roots: list[int]) -> None:
        self._left_out.update(roots)
        for root in roots:
            cause = order_advice.describe(self._plant, self._graph.nodes[root])
            self._leave_out(root, f"It waits for {cause}, which is not planned.", "Mend that job's problem.")

    def _leave_out_circles(self) -> None:
        for nodes in self._graph.circles():
            self.troubles.append(trouble := order_advice.circle(self._graph, nodes))
            problem = f"It waits for order {trouble.work_order}, which cannot be done before it has begun."
            self._leave_out(nodes[0], problem, "Mend that order's problem.")

    def _leave_out(self, root: int, problem: str, remedy: str) -> None:
        for number in self._graph.descendants(root, self._left_out):
            if job := self._graph.nodes[number].job:
                self._judge(number, Trouble(job.name, False, problem, remedy))

    def _judge(self, number: int, trouble: Trouble) -> None:
        member = self._graph.nodes[number].member
        self._verdicts[member][trouble.job or ""] = trouble
        self._stale.add(member)

    def _thaw(self, number: int, fixed: Fixed) -> None:
        member, name = self._graph.nodes[number].member, fixed.demand.job.name
        self._thawed[member].add(name)
        self._judge(number, thawing(self._layouts[member].work.grid, name, fixed.machine, fixed.start_at))

    def _check_frozen(self, fixed: dict[int, Fixed]) -> None:
        """A frozen job stays so only if all that it waits for has a fixed end, and in time."""
        demands = demands_of(self._graph, self.parts)

        def end_of(number: int, ready: int) -> int:
            if (job := fixed.get(number)) is None:
                return NEVER if number in demands and 0 not in demands[number].slots else ready
            if job.state == "frozen" and ready > job.start_slot:
                self._thaw(number, job)
                return NEVER
            return job.end_slot

        self._graph.forward(self.topological, end_of)

    def _check_pins(self, fixed: dict[int, Fixed]) -> None:
        """Drop the pins that not even an empty plant could keep. Before the others, thaw what is in the way."""
        firm = {number: job for number, job in fixed.items() if job.state != "frozen"}
        self._drop(self._missed(firm))
        if self._stale or len(firm) == len(fixed):
            return
        seen = set(firm)
        for pin in self._missed(fixed):
            for number in self._graph.ancestors(pin, seen):
                if number in fixed:
                    self._thaw(number, fixed[number])

    def _missed(self, fixed: dict[int, Fixed]) -> dict[int, Trouble]:
        nodes, demands = self._graph.nodes, demands_of(self._graph, self.parts)
        centers = [EmptyShop(part, as_given) for part in self.parts]

        def end_of(number: int, ready: int) -> int:
            if number in fixed:
                return fixed[number].end_slot
            demand = demands.get(number)
            return centers[nodes[number].member].end(demand, ready, changes_over=False) if demand else ready

        _, ends = self._graph.forward(self.topological, end_of)
        return missed_pins(self._plant, self._graph, self._layouts[0].work.grid, fixed, ends)


def fixed_nodes(graph: RoutingGraph, parts: list[Formulation]) -> dict[int, Fixed]:
    return {
        numbers[fixed.demand.job.name]: fixed
        for numbers, part in zip(graph.jobs, parts, strict=True)
        if numbers
        for fixed in part.fixed
    }


def demands_of(graph: RoutingGraph, parts: list[Formulation]) -> dict[int, Demand]:
    """Give the demand of each job that is still to be planned, by its node."""
    return {
        numbers[demand.job.name]: demand
        for numbers, part in zip(graph.jobs, parts, strict=True)
        if numbers
        for demand in (*part.waiting, *(fixed.demand for fixed in (*part.fixed, *part.instant_steps)))
    }


def ready_by(grid: Grid, fixed: Fixed) -> int:
    """Give the slot by which all that a fixed job waits for must be done."""
    return grid.floor(fixed.start_at)


def missed_pins(
    plant: Plant, graph: RoutingGraph, grid: Grid, fixed: dict[int, Fixed], ends: list[int]
) -> dict[int, Trouble]:
    """Give the pinned jobs that start too soon for these ends, the earliest first."""
    troubles = {}
    for number, job in sorted(fixed.items(), key=lambda item: item[1].start_at):
        awaited = [(ends[earlier] + graph.waits[earlier], earlier) for earlier in graph.nodes[number].before]
        if job.state != "frozen" and awaited and max(awaited)[0] > ready_by(grid, job):
            ready, earlier = max(awaited)
            when = f", at {grid.zone.text(grid.instant(ready))}" if ready < grid.last_slot else ""
            node = graph.nodes[earlier]
            what = order_advice.describe(plant, node) if node.job or graph.is_end(earlier) else "earlier work"
            pin = f"Its pin, at {grid.zone.text(job.start_at)} on {job.machine},"
            remedy = "Move or clear pinned_at, or set finished_at on the steps that are done."
            troubles[number] = Trouble(
                job.demand.job.name, False, f"{pin} is before {what} lets it start{when}.", remedy
            )
    return troubles
