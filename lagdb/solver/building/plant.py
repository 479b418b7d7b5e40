"""The builder's orders and steps, and the problem that they make."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from lagdb.solver.building.machines import MachineSpec, pool_of
from lagdb.solver.building.resources import ResourcesBuilder
from lagdb.solver.model import FOREVER, NO_FAMILY, UNPLANNED, During, Need, Problem, Solution


class Operation(NamedTuple):
    """A planned step. Machines are counted from 0 in each work center, and times are slots."""

    order: str
    step: int
    work_center: str
    machine: int
    start: int
    finish: int


class Assignment(NamedTuple):
    """A crew or a tool that a planned step uses."""

    order: str
    step: int
    resource: str
    amount: float
    during: During


class _Row(NamedTuple):
    """A job of the problem: a step, or an order's end. With no durations it is a milestone."""

    due: float
    weight: float
    release: int
    work_center: str = ""
    durations: Mapping[int, int] = {}
    needs: Sequence[str] = ()
    after_steps: Sequence[int] = ()
    wait_after: int = 0
    family: str | None = None
    may_pause: bool = True
    latest: int = FOREVER
    latest_weight: float | None = None
    setup: int = 0


@dataclass
class _Routing:
    end: _Row
    needs: Sequence[str]
    steps: list[_Row] = field(default_factory=list)

    def rows(self) -> list[_Row]:
        """The end waits for each step that nothing else does. Whatever waits for no step has the order's needs."""
        last = sorted(set(range(len(self.steps))).difference(*(step.after_steps for step in self.steps)))
        rows = [*self.steps, self.end._replace(after_steps=last)]
        return [row if row.after_steps else row._replace(needs=[*self.needs, *row.needs]) for row in rows]


class PlantBuilder(ResourcesBuilder):
    """Work centers, and orders that pass through them. It can say all that a `Problem` can."""

    def __init__(self, machines: Mapping[str, int]) -> None:
        """Name the work centers, each with its number of machines. They are alike and never close, until set."""
        super().__init__(machines)
        self._orders: dict[str, _Routing] = {}

    def add_order(
        self, name: str, due: float, weight: float = 1.0, release: int = 0, needs: Sequence[str] = ()
    ) -> None:
        """Its first step waits until the orders that it `needs` are done. Add those first."""
        if name in self._orders:
            raise ValueError(f"there is already an order {name!r}: give each its own name")
        self._orders[name] = _Routing(_Row(due, weight, release), self._known(name, needs))

    def add_step(
        self,
        order: str,
        work_center: str,
        duration: int | Mapping[int, int],
        wait_after: int = 0,
        *,
        after_steps: Sequence[int] | None = None,
        needs: Sequence[str] = (),
        family: str | None = None,
        may_pause: bool = True,
        release: int = 0,
        due: float = np.inf,
        weight: float = 1.0,
        latest: int = FOREVER,
        latest_weight: float | None = None,
        setup: int = 0,
    ) -> None:
        """Add an order's next step, counted from 0. What follows it waits for `wait_after` slots.

        `duration` holds on every machine, or is given for each that may run the step. With 0 it needs no machine.
        It waits for the step before it, or else for `after_steps`; and for the orders that it `needs`.
        Its own `release`, `due` time and `weight` count beside the order's. For `latest`, see `Problem`.
        The first `setup` slots of the duration set the machine up, and the rest are its run.
        """
        if order not in self._orders:
            raise ValueError(f"there is no order {order!r}: add it before its steps")
        end, steps = self._orders[order].end, self._orders[order].steps
        after = range(len(steps))[-1:] if after_steps is None else list(after_steps)
        if not set(after) <= set(range(len(steps))):
            raise ValueError(f"step {len(steps)} of order {order!r} can only wait for earlier ones, not {after}")
        given = duration.items() if isinstance(duration, Mapping) else [(None, duration)]
        durations = {spec.number: slots for machine, slots in given for spec in self._specs(work_center, machine)}
        is_instant = not isinstance(duration, Mapping) and duration == 0
        for slots in () if is_instant else durations.values() or [None]:
            _check_slots(order, "duration", slots, 1)
        _check_slots(order, "wait_after", wait_after, 0)
        _check_slots(order, "setup", setup, 0)
        row = _Row(due, weight if due < np.inf else 0.0, max(release, end.release), work_center)
        row = row._replace(
            durations={} if is_instant else durations, needs=self._known(order, needs), after_steps=after
        )
        row = row._replace(wait_after=wait_after, family=family, may_pause=may_pause)
        steps.append(row._replace(latest=latest, latest_weight=latest_weight, setup=setup))

    def problem(self, squared: bool = False) -> Problem:
        """Each order becomes a job for each of its steps, and then a milestone for its end."""
        rows, links = self._rows()
        groups, families = self._groups(), self._families(rows)
        durations = np.zeros((len(rows), len(groups)), np.int64)
        for job, row in enumerate(rows):
            durations[job] = [
                (row.work_center == it.work_center) * row.durations.get(it.number, 0) for it, *_ in groups
            ]
        latest_weights = [1.0 if row.latest_weight is None else row.latest_weight for row in rows]
        return Problem(
            durations,
            np.array([row.weight for row in rows], float),
            np.array([row.due for row in rows], float),
            np.array([row.release for row in rows]),
            tuple(pool_of(specs, families) for specs in groups),
            squared,
            self._fixed_cost,
            np.array([NO_FAMILY if row.family is None else families[row.family] for row in rows], np.int64),
            np.array(links, np.int64).reshape(-1, 3),
            np.array([not row.durations for row in rows], bool),
            np.array([row.latest for row in rows]),
            np.array(latest_weights) if any(row.latest_weight is not None for row in rows) else None,
            np.array([not row.may_pause for row in rows], bool),
            tuple(spec.resource() for spec in self._resources.values()),
            self._all_needs(groups),
            np.array([row.setup for row in rows], np.int64),
        )

    def operations(self, solution: Solution) -> list[Operation]:
        """Read the solution of this plant's problem, order by order. Only the steps on machines are listed."""
        machines = [(spec, spec.calendar()) for specs in self._groups() for spec in specs]
        operations, columns = [], (np.asarray(column).tolist() for column in (*solution.plan, solution.finishes))
        for (name, step), machine, start, finish in zip(self._steps(), *columns, strict=True):
            if machine >= 0:
                spec, calendar = machines[machine]
                begin = int(calendar.slot(np.array(start)))
                operations.append(Operation(name, step, spec.work_center, spec.number, begin, finish))
        return operations

    def assignments(self, solution: Solution) -> list[Assignment]:
        """Read which resource meets each need of each planned step."""
        names, steps, chosen = list(self._resources), self._steps(), solution.plan.resources
        return [
            Assignment(*steps[need.job], names[resource], need.amount, need.during)
            for need, resource in zip(self._all_needs(self._groups()), () if chosen is None else chosen, strict=False)
            if resource != UNPLANNED
        ]

    def _steps(self) -> list[tuple[str, int]]:
        """Name the problem's jobs."""
        return [(name, step) for name, order in self._orders.items() for step in range(len(order.steps) + 1)]

    def _all_needs(self, groups: list[list[MachineSpec]]) -> list[Need]:
        pools = {(spec.work_center, spec.number): pool for pool, specs in enumerate(groups) for spec in specs}
        rows = [row for order in self._orders.values() for row in (*order.steps, order.end)]
        return [
            Need(job, *need[:3], None if need.machine is None else pools[row.work_center, need.machine])
            for job, (row, (order, step)) in enumerate(zip(rows, self._steps(), strict=True))
            for need in (self._needs_of(row.work_center, order, step, row.family) if row.durations else ())
        ]

    def _known(self, order: str, needs: Sequence[str]) -> list[str]:
        needs = [needs] if isinstance(needs, str) else list(needs)
        for part in needs:
            if part not in self._orders:
                raise ValueError(f"order {order!r} needs {part!r}, which is not there: add that order first")
        return needs

    def _rows(self) -> tuple[list[_Row], list[tuple[int, int, int]]]:
        sizes = np.cumsum([len(order.steps) + 1 for order in self._orders.values()], dtype=np.int64)
        ends, rows, links = dict(zip(self._orders, (sizes - 1).tolist(), strict=True)), list[_Row](), []
        for order in self._orders.values():
            for job, row in enumerate(order.rows(), first := len(rows)):
                links += [(ends[part], job, 0) for part in row.needs]
                links += [(first + step, job, order.steps[step].wait_after) for step in row.after_steps]
                rows.append(row)
        return rows, links

    def _groups(self) -> list[list[MachineSpec]]:
        """Group the machines that form a pool."""
        steps, groups = defaultdict(list), defaultdict(list)
        named = {(center, need.machine) for (center, *_), needs in self._needs.items() for need in needs}
        for step in (step for order in self._orders.values() for step in order.steps):
            steps[step.work_center].append(step.durations)
        for spec in (spec for specs in self._machines.values() for spec in specs):
            durations = tuple(each.get(spec.number) for each in steps[spec.work_center])
            is_apart = (spec.work_center, spec.number) in named
            groups[spec.work_center, spec.open, spec.changeovers, durations, is_apart and (spec.number,)].append(spec)
        return list(groups.values())

    def _families(self, rows: list[_Row]) -> dict[str, int]:
        specs = [spec for specs in self._machines.values() for spec in specs]
        names = [row.family for row in rows] + [spec.family for spec in specs]
        names += [stop.family for spec in specs for stop in spec.stops]
        return {name: number for number, name in enumerate(dict.fromkeys(name for name in names if name is not None))}


def _check_slots(order: str, name: str, value: object, least: int) -> None:
    if not isinstance(value, int | np.integer) or value < least:
        raise ValueError(f"a {name} of order {order!r} is {value!r}; it must be a whole number from {least}")
