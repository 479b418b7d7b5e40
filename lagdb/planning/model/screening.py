"""Brings the work centers' models into line with the routings, before anything is solved.

What waits for a job that cannot be planned is left out. A pinned or frozen job must start after all that it waits for.
Leaving a job out or thawing it frees its machine, so its work center is then modelled again.
"""

from collections.abc import Iterable, Mapping, Sequence, Set

from lagdb.planning.inputs import Plant
from lagdb.planning.model.center import CenterModel, model_center
from lagdb.planning.model.layout import PlantLayout, lay_out_plant
from lagdb.planning.model.plant import EndTimes, PlantModel, model_plant
from lagdb.planning.model.room import without_homeless
from lagdb.planning.model.variants import each_alone, emptied
from lagdb.planning.outcome import Trouble
from lagdb.planning.rules import routing_remarks
from lagdb.planning.shop.demands import Ruling
from lagdb.planning.shop.fixed import bad_pin, thawing
from lagdb.planning.shop.timelines import with_downtime
from lagdb.solver import evaluate

Faults = dict[int, Trouble]
"""By node."""

_MOST_ROUNDS = 30
"""After so many, conflicts are final too."""


def formulate(plant: Plant) -> PlantModel:
    return screened(lay_out_plant(plant))


def screened(layout: PlantLayout, thawed: Sequence[Set[str]] = (), dropped: Faults | None = None) -> PlantModel:
    """The jobs in `thawed`, by work center, are not frozen. The nodes in `dropped` are left out."""
    return _Screening(layout, thawed, dropped or {}).model()


def missed_pins(model: PlantModel, times: EndTimes) -> list[tuple[int, int]]:
    """Give the pins that start too soon for these times, the earliest first, each with the node that it waits for."""
    graph, grid, missed = model.layout.graph, model.layout.grid, []
    pins = [(fixed.start_at, number) for number, fixed in model.placed.fixed.items() if fixed.state != "frozen"]
    for start_at, number in sorted(pins):
        awaited = [(times.ends[earlier] + graph.waits[earlier], earlier) for earlier in graph.nodes[number].before]
        if awaited and max(awaited)[0] > grid.floor(start_at):
            missed.append((number, max(awaited)[1]))
    return missed


class _Screening:
    """A *fault* is a job's own, and is final. A *conflict* is with a fixed job, which may itself be left out later.

    So a job in a conflict is tried again in each round, until a round finds the conflicts that it began with.
    """

    def __init__(self, layout: PlantLayout, thawed: Sequence[Set[str]], dropped: Faults) -> None:
        self._layout, self._graph = layout, layout.graph
        self._thawed = [frozenset(names) for names in thawed] or [frozenset() for _ in layout.centers]
        self._circles = [(nodes[0], routing_remarks.circle(self._graph, nodes)) for nodes in self._graph.circles()]
        self._faults = self._by_node(center.troubles for center in layout.centers)
        self._conflicts: Faults = {}
        self._tried: list[tuple[int, set[int]]] = []
        """How each round began: after so much progress, and with which conflicts."""

        self._thawings: Faults = {}
        self._rulings: list[dict[str, Ruling]] = [{} for _ in layout.centers]
        self._settlements = 0
        self._parts: dict[int, tuple[dict[str, Trouble], CenterModel]] = {}
        self._drop(dropped)

    @property
    def _progress(self) -> int:
        return len(self._faults) + len(self._thawings) + self._settlements

    def model(self) -> PlantModel:
        while True:
            self._tried.append((self._progress, set(self._conflicts)))
            verdicts = self._behind() | self._faults
            parts = self._model_centers(self._thawings | verdicts)
            found, conflicts = (self._by_node(getattr(p, name) for p in parts) for name in ("troubles", "conflicts"))
            left_out = verdicts.keys() | found.keys()
            faults = {n: trouble for n, trouble in found.items() if n not in verdicts and n not in conflicts}
            if self._graph.ends and (faults or conflicts.keys() != self._conflicts.keys()):
                self._faults |= faults
                self._retry(conflicts)
                continue
            nodes = [number for number in self._graph.topological if number not in left_out]
            model = model_plant(self._layout, parts, nodes, [trouble for _, trouble in self._circles])
            if not self._mend_pins(model) and not self._mend_frozen(model) and not self._settle(model):
                return model

    def _by_node(self, troubles: Iterable[list[Trouble]]) -> Faults:
        """Keep the rows that leave a job out."""
        return {
            numbers[trouble.job]: trouble
            for numbers, rows in zip(self._graph.jobs, troubles, strict=True)
            for trouble in rows
            if trouble.is_planned is False and trouble.job in numbers
        }

    def _behind(self) -> Faults:
        """Give the nodes that wait for a circle, a fault or a conflict."""
        graph, seen, behind = self._graph, set(self._faults), {}
        causes = [
            (number, f"order {circle.work_order}, which cannot be done before it has begun", "order")
            for number, circle in self._circles
        ]
        causes += [(n, f"{graph.describe(n)}, which is not planned", "job") for n in (*self._faults, *self._conflicts)]
        for root, cause, kind in causes:
            row = f"It waits for {cause}.", f"Mend that {kind}'s problem."
            for number in graph.descendants(root, seen):
                job = graph.nodes[number].job
                behind[number] = Trouble(job.name if job else None, False, *row)
        return behind

    def _model_centers(self, verdicts: Faults) -> list[CenterModel]:
        by_center: list[dict[str, Trouble]] = [{} for _ in self._layout.centers]
        for number, trouble in verdicts.items():
            if trouble.job is not None:
                by_center[self._graph.nodes[number].member][trouble.job] = trouble
        for member, (center, own) in enumerate(zip(self._layout.centers, by_center, strict=True)):
            if member not in self._parts or self._parts[member][0] != own:
                thawed = self._thawed[member] | own.keys()
                self._parts[member] = own, without_homeless(model_center(center, thawed, own, self._rulings[member]))
        return [self._parts[member][1] for member in range(len(by_center))]

    def _retry(self, conflicts: Faults) -> None:
        """A conflict comes and goes if a pin later in the job's own routing is in its way. That pin is at fault."""
        changed = conflicts.keys() ^ self._conflicts.keys()
        if changed and (self._progress, set(conflicts)) in self._tried:
            either = self._conflicts | conflicts
            pins = dict(pin for number in sorted(changed) if (pin := self._pin_in_the_way(number)))
            self._drop(pins or {number: either[number] for number in sorted(changed)})
        elif len(self._tried) > _MOST_ROUNDS:
            self._drop(conflicts)
        self._conflicts = {number: trouble for number, trouble in conflicts.items() if number not in self._faults}

    def _pin_in_the_way(self, number: int) -> tuple[int, Trouble] | None:
        graph, member = self._graph, self._graph.nodes[number].member
        later = ((graph.nodes[later], later) for later in graph.descendants(number, set()))
        pins = [(job.pinned_at, n, job) for node, n in later if node.member == member and (job := node.job)]
        if not (pins := [pin for pin in pins if pin[0] is not None]):
            return None
        _, pin, job = min(pins)
        return pin, bad_pin(self._layout.grid, job, f"leaves no room for {graph.describe(number)}, which it waits for.")

    def _drop(self, faults: Mapping[int, Trouble]) -> None:
        """Of jobs that wait for each other, only the first is blamed."""
        behind: set[int] = set()
        for number in faults:
            self._graph.descendants(number, behind)
        self._faults |= {number: trouble for number, trouble in faults.items() if number not in behind}

    def _mend_pins(self, model: PlantModel) -> bool:
        """Drop the pins that not even an empty plant could keep. Before the others, thaw what is in the way."""
        graph, grid, fixed = self._graph, self._layout.grid, model.placed.fixed
        firm = {number for number, each in fixed.items() if each.state != "frozen"}
        if not any(graph.nodes[number].before for number in firm):
            return False
        thawed = emptied(model, with_downtime, lambda _, each: each.demand if each.state == "frozen" else each)
        times, faults = each_alone(thawed, changeovers=False), {}
        for pin, awaited in missed_pins(model, times):
            ready = times.ends[awaited] + graph.waits[awaited]
            when = f", at {grid.zone.text(grid.instant(ready))}" if ready < grid.last_slot else ""
            remedy = "Move or clear pinned_at, or set finished_at on the steps that are done."
            problem = f"is before {graph.describe(awaited)} lets it start{when}."
            faults[pin] = bad_pin(grid, fixed[pin].demand.job, problem, remedy)
        self._drop(faults)
        if faults or len(firm) == len(fixed):
            return bool(faults)
        times = each_alone(emptied(model, with_downtime, lambda _, each: each), changeovers=False)
        return self._thaw(model, [n for pin, _ in missed_pins(model, times) for n in graph.ancestors(pin, firm)])

    def _mend_frozen(self, model: PlantModel) -> bool:
        """A frozen job stays so only if all that it waits for has a fixed end, and in time."""
        graph, fixed = self._graph, model.placed.fixed
        frozen = [number for number, each in fixed.items() if each.state == "frozen" and graph.nodes[number].before]
        if not frozen:
            return False
        readies = EndTimes(model, evaluate(model.problem, model.join([])).finishes).readies
        late = [number for number in frozen if readies[number] > fixed[number].start_slot]
        firm = {number for number, each in fixed.items() if each.state != "frozen"}
        return self._thaw(model, [*late, *(later for number in late for later in graph.descendants(number, firm))])

    def _settle(self, model: PlantModel) -> bool:
        """Let the plant's rules judge the fixed jobs together."""
        for rule in self._layout.rules:
            rulings, troubles = rule.settle(model.placed, is_final=self._settlements > _MOST_ROUNDS)
            for number, ruling in rulings.items():
                member = self._graph.nodes[number].member
                self._rulings[member][model.placed.fixed[number].demand.job.name] = ruling
                self._parts.pop(member, None)
            self._drop({number: trouble for number, trouble in troubles.items() if not trouble.is_planned})
            self._thaw(model, [number for number, trouble in troubles.items() if trouble.is_planned])
            if rulings or troubles:
                self._settlements += 1
                return True
        return False

    def _thaw(self, model: PlantModel, nodes: list[int]) -> bool:
        frozen = {number: model.placed.fixed[number] for number in nodes if number in model.placed.fixed}
        for number, fixed in frozen.items():
            self._thawings[number] = thawing(self._layout.grid, fixed.demand.job.name, fixed.machine, fixed.start_at)
        return bool(frozen)
