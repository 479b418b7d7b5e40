"""Solving until every step that is left has its place. The solver may find no room for one, or miss a pin."""

import time
from dataclasses import replace

from lagdb.errors import LagdbError
from lagdb.planning.inputs import Plant
from lagdb.planning.model.layout import lay_out_plant
from lagdb.planning.model.plant import PlantModel
from lagdb.planning.model.room import crowded_out
from lagdb.planning.model.screening import Faults, missed_pins, screened
from lagdb.planning.model.solved import SolvedPlant
from lagdb.planning.replan.scenarios import solve_pair
from lagdb.planning.replan.solving import Solver
from lagdb.planning.replan.warm_start import warm_start
from lagdb.planning.shop.fixed import bad_pin

_MOVE_OR_ADD = "Move or clear pinned_at, or add capacity before it. If earlier steps are done, set their finished_at."


def solve_plant(plant: Plant, solver: Solver) -> tuple[list[SolvedPlant], float]:
    """Give the plant's solution, then a scenario's baseline, and the seconds that they took.

    After a step is dropped, the rest are solved again from that solution, in half the time.
    """
    sides = [_Losses(each) for each in (plant, plant.live) if each]
    seconds = 0.0
    while True:
        model = screened(sides[0].layout, dropped=sides[0].dropped)
        _check_method(model, solver)
        solved: list[SolvedPlant]
        if plant.live is None:
            began = time.perf_counter()
            solved = [SolvedPlant(model, solver.solve(model, warm_start(model, sides[0].start)))]
        else:
            # Losing a frozen place must not pass for a gain.
            thawed = [{demand.job.name for demand in part.waiting} for part in model.parts]
            live = screened(sides[1].layout, thawed, sides[1].dropped)
            _check_method(live, solver)
            began = time.perf_counter()
            solved = list(solve_pair(model, live, solver, [side.start for side in sides]))
        seconds += time.perf_counter() - began
        if sum(map(_Losses.drop_from, sides, solved)) == 0:
            break
        solver = solver.within(0.5)
    if any(side.dropped for side in sides):
        solved = [SolvedPlant(each.model, replace(each.solution, is_selection_proven=False)) for each in solved]
    return solved, seconds


def _check_method(model: PlantModel, solver: Solver) -> None:
    if solver.options.method == "classic" and model.problem.features - {"changeovers"}:
        rules = ", ".join(sorted(model.rules.keys() - {"changeovers", "routings"}))
        what = "orders of several steps" if model.problem.is_plant else f"with {rules}"
        raise LagdbError(f"The method 'classic' cannot plan {what}. Solve with the method 'auto'.")


class _Losses:
    """The steps that the solves of one plant have given up.

    A dropped pin frees its machine, which may make room for others. So pins are dropped first, and not all at once.
    """

    def __init__(self, plant: Plant) -> None:
        self.layout = lay_out_plant(plant)
        self.dropped: Faults = {}
        self.start: SolvedPlant | None = None
        self._spared: Faults = {}
        """The pins that `start` missed, but that have another chance."""

    def drop_from(self, solved: SolvedPlant) -> bool:
        """Tell whether the plant must be solved again."""
        missed = _missed(solved)
        if self._spared and len(missed) > len(self._spared):
            failed, self._spared = self._spared, {}
        else:
            self.start, self._spared = solved, _within_reach(solved.model, missed)
            failed = {pin: why for pin, why in missed.items() if pin not in self._spared} or _crowded_out(solved)
        self.dropped |= failed
        return bool(failed)


def _missed(solved: SolvedPlant) -> Faults:
    """A pin that waits for a crowded-out step is left out with that step."""
    model, planned, (_, grid, graph, *_) = solved.model, set(solved.nodes), solved.model.layout
    why = "No plan was found that keeps every pin, so the fewest and least urgent were given up."
    return {
        pin: bad_pin(grid, job, f"is before {graph.describe(awaited)} lets it start. {why}", _MOVE_OR_ADD)
        for pin, awaited in missed_pins(model, solved.times)
        if awaited in planned and (job := graph.nodes[pin].job)
    }


def _within_reach(model: PlantModel, missed: Faults) -> Faults:
    """Of the later half of the missed pins, give those that wait for work in a work center that the others free."""
    graph, pins, fixed = model.layout.graph, list(missed), model.placed.fixed
    half, gone, helped = (len(pins) + 1) // 2, set[int](), set[int]()
    for pin in pins[:half]:
        gone.update((pin, *graph.descendants(pin, gone)))
    freed = {graph.nodes[number].member for number in gone if number in fixed}
    for number in model.placed.nodes if freed else ():
        if graph.nodes[number].member in freed and number not in fixed:
            graph.descendants(number, helped)
    return {pin: missed[pin] for pin in pins[half:] if pin in helped and pin not in gone}


def _crowded_out(solved: SolvedPlant) -> Faults:
    """Give the first steps that have no room. If pins wait for some, give those instead, as that may make room."""
    model, graph, planned = solved.model, solved.model.layout.graph, set(solved.nodes)
    roots = {
        number
        for number in model.placed.nodes
        if number not in planned and (node := graph.nodes[number]).job and node.order is not None
        if planned.issuperset(node.before)
    }
    seen: set[int] = set()
    behind = {pin: root for root in sorted(roots) for pin in graph.descendants(root, seen) if pin in model.placed.fixed}
    problem = "comes after {}, for which no room was found between the pins."
    if pins := {
        pin: bad_pin(model.layout.grid, job, problem.format(graph.describe(root)), _MOVE_OR_ADD)
        for pin, root in behind.items()
        if (job := graph.nodes[pin].job) and job.pinned_at is not None
    }:
        return pins
    faults: Faults = {}
    for center, numbers in zip(solved.centers if roots else (), graph.jobs, strict=False):
        nodes = {job: numbers[demand.job.name] for job, demand in enumerate(center.model.waiting)}
        jobs = [job for job, number in nodes.items() if number in roots]
        faults.update(zip(map(nodes.__getitem__, jobs), crowded_out(center.model, center.plan, jobs), strict=True))
    return faults
