"""Machines' time for one job after another, where each depends on the last and arrays cannot be used."""

from bisect import bisect_left, bisect_right
from collections.abc import Callable

import numpy as np

from lagdb.planning.model.alone import NEVER, distinct_lines
from lagdb.planning.model.center import Formulation
from lagdb.planning.shop.demands import Demand
from lagdb.planning.shop.timelines import Timeline
from lagdb.solver.model import Ints, Pool


class Clock:
    """A pool's `position` and `slot` for single numbers, and the stretches of slots that a job must fit in."""

    def __init__(self, axis: Pool, up: Ints) -> None:
        self._starts, self._ends = _columns(axis.open)
        self._opened = axis.opened.data
        self._firsts, self._lasts = _columns(axis.position(up))

    def position(self, slot: int) -> int:
        row = bisect_right(self._starts, slot) - 1
        return 0 if row < 0 else self._opened[row] + min(slot, self._ends[row]) - self._starts[row]

    def slot(self, position: int) -> int:
        row = bisect_right(self._opened, position) - 1
        return self._starts[row] + position - self._opened[row] if row < len(self._starts) else NEVER

    def end(self, ready: int, slots: int, changeover: int = 0) -> int:
        """Give a job's first end, or `NEVER`."""
        released = self.position(ready)
        for row in range(bisect_left(self._lasts, released + slots), len(self._lasts)):
            reach = max(released, self._firsts[row] + changeover) + slots
            if reach <= self._lasts[row]:
                return self.slot(reach - 1) + 1
        return NEVER


def _columns(rows: Ints) -> tuple[memoryview, memoryview]:
    return np.ascontiguousarray(rows[:, 0]).data, np.ascontiguousarray(rows[:, 1]).data


class EmptyShop:
    """When a job could end in a work center with no other jobs. `time_of` gives a machine's open and up slots."""

    def __init__(self, part: Formulation, time_of: Callable[[Formulation, Timeline], tuple[Pool, Ints]]) -> None:
        self._lines = part.lines
        self.clocks = {name: Clock(*time_of(part, line)) for name, line in self._lines.items()}
        self._has_changeovers = bool(part.center.changeovers)
        alike: dict[object, list[Timeline]] = {}
        for line in self._lines.values():
            set_up = (id(line.changeovers.slots), line.machine.family) if self._has_changeovers else None
            alike.setdefault((line.axis, set_up), []).append(line)
        self._distinct = [line.machine.name for lines in alike.values() for line in distinct_lines(lines)]

    def end(self, demand: Demand, ready: int, *, changes_over: bool) -> int:
        if 0 in demand.slots:
            return ready
        best, family = NEVER, demand.job.family if changes_over and self._has_changeovers else None
        for turn, machine in enumerate(demand.options or self._distinct):
            line = self._lines[machine]
            changeover = line.changeovers.between(line.machine.family, family)[1] if family else 0
            best = min(best, self.clocks[machine].end(ready, demand.slots[turn if demand.options else 0], changeover))
        return best


def as_given(_: Formulation, line: Timeline) -> tuple[Pool, Ints]:
    return line.axis, line.up


def without_downtime(part: Formulation, line: Timeline) -> tuple[Pool, Ints]:
    return line.scheduled, line.there
