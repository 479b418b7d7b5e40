"""Describes a plant step by step, in the words of its orders and machines."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from lagdb.solver.model import FOREVER, UNPLANNED, Pool, Problem, Solution


class Operation(NamedTuple):
    """A planned step. Machines are counted from 0 in each work center, and times are slots."""

    order: str
    step: int
    work_center: str
    machine: int
    start: int
    finish: int


class _Step(NamedTuple):
    work_center: str
    duration: int
    wait_after: int


@dataclass
class _Order:
    due: float
    weight: float
    release: int
    needs: Sequence[str]
    steps: list[_Step] = field(default_factory=list)


class PlantBuilder:
    """Work centers of identical machines that never close, and orders that pass through them.

    For calendars, changeovers or steps side by side, make a `Problem` with links directly.
    """

    def __init__(self, machines: Mapping[str, int]) -> None:
        """Name the work centers, each with its number of machines."""
        for name, count in machines.items():
            if not isinstance(count, int | np.integer) or count < 1:
                raise ValueError(f"work center {name!r} needs a whole number of machines of at least 1, not {count!r}")
        self._machines, self._orders = dict(machines), dict[str, _Order]()

    def add_order(
        self, name: str, due: float, weight: float = 1.0, release: int = 0, needs: Sequence[str] = ()
    ) -> None:
        """Its first step waits until the orders that it `needs` are done. Add those first."""
        if name in self._orders:
            raise ValueError(f"there is already an order {name!r}: give each its own name")
        needs = [needs] if isinstance(needs, str) else list(needs)
        for part in needs:
            if part not in self._orders:
                raise ValueError(f"order {name!r} needs {part!r}, which is not there: add that order first")
        self._orders[name] = _Order(due, weight, release, needs)

    def add_step(self, order: str, work_center: str, duration: int, wait_after: int = 0) -> None:
        """Add an order's next step. What follows it waits for `wait_after` slots."""
        if order not in self._orders:
            raise ValueError(f"there is no order {order!r}: add it before its steps")
        if work_center not in self._machines:
            raise ValueError(f"there is no work center {work_center!r}; choose from {', '.join(self._machines)}")
        for name, value, least in (("duration", duration, 1), ("wait_after", wait_after, 0)):
            if not isinstance(value, int | np.integer) or value < least:
                raise ValueError(f"a {name} of order {order!r} is {value!r}; it must be a whole number from {least}")
        self._orders[order].steps.append(_Step(work_center, duration, wait_after))

    def problem(self, squared: bool = False) -> Problem:
        """Each order becomes a job for each of its steps, and then a milestone for its end."""
        pools, orders = {name: number for number, name in enumerate(self._machines)}, self._orders.values()
        sizes = np.array([len(order.steps) + 1 for order in orders], np.int64)
        ends, jobs = dict(zip(self._orders, (np.cumsum(sizes) - 1).tolist(), strict=True)), int(sizes.sum())
        durations, weights, dues, links = (
            np.zeros((jobs, len(pools)), np.int64),
            np.zeros(jobs),
            np.full(jobs, np.inf),
            [],
        )
        for order, end in zip(orders, ends.values(), strict=True):
            weights[end], dues[end], first = order.weight, order.due, end - len(order.steps)
            links += [(ends[part], first, 0) for part in order.needs]
            for job, step in enumerate(order.steps, first):
                durations[job, pools[step.work_center]] = step.duration
                links.append((job, job + 1, step.wait_after))
        always, releases = np.array([[0, FOREVER]]), np.repeat([order.release for order in orders], sizes)
        machines = tuple(Pool(always, (always,) * count) for count in self._machines.values())
        rows, milestones = np.array(links, np.int64).reshape(-1, 3), np.count_nonzero(durations, axis=1) == 0
        return Problem(durations, weights, dues, releases, machines, squared, links=rows, milestones=milestones)

    def operations(self, solution: Solution) -> list[Operation]:
        """Read the solution of this plant's problem, order by order."""
        counts, operations, job = list(self._machines.values()), [], 0
        firsts = dict(zip(self._machines, (np.cumsum(counts) - counts).tolist(), strict=True))
        for name, order in self._orders.items():
            for number, step in enumerate(order.steps):
                machine, start = int(solution.plan.machine[job + number]), int(solution.plan.start[job + number])
                if machine != UNPLANNED:
                    machine -= firsts[step.work_center]
                    operations.append(Operation(name, number, step.work_center, machine, start, start + step.duration))
            job += len(order.steps) + 1
        return operations
