"""The capacity of each crew and tool, by slot. Amounts are in hundredths, so that they add up exactly."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from functools import cache
from typing import NamedTuple

import numpy as np

from lagdb.planning import limits
from lagdb.planning.inputs import CapacityChange, CrewOrTool, Plant, ResourceNeed
from lagdb.planning.time import spans
from lagdb.planning.time.grid import Grid
from lagdb.solver.model import FOREVER, Ints, Resource

Rows = list[list[int]]
"""Sorted [start, end) slots. There are too many small sets of them for arrays."""


class Want(NamedTuple):
    """A row of needs, with the resources that can meet it."""

    row: ResourceNeed
    choices: tuple[int, ...]
    amount: int

    def used(self, is_tool: bool, setup: Rows, run: Rows) -> Rows:
        """Give the slots in which a resource meets it, from those that the job's two phases work."""
        rows = {"setup": setup, "run": run, "all": setup + run}[self.row.during]
        return [[rows[0][0], rows[-1][1]]] if is_tool and rows else joined(rows)


def joined(rows: Rows) -> Rows:
    """Join the rows that touch."""
    result: Rows = []
    for start, end in rows:
        if result and result[-1][1] >= start:
            result[-1][1] = end
        else:
            result.append([start, end])
    return result


class Supply:
    """A resource has `units[i]` from `slots[i]` until the next."""

    def __init__(self, rows: Ints, changes: Ints) -> None:
        """Each change holds over its row of slots."""
        slots = np.unique(np.append(-FOREVER, rows))
        units = np.maximum(spans.totals(rows, changes, slots), 0)
        differs = np.diff(units, prepend=-1) != 0
        self.slots, self.units, self.absences = slots[differs], units[differs], spans.merge(rows[changes < 0])
        self.short = cache(self._short)

    def at(self, slots: Ints) -> Ints:
        return np.asarray(self.units[np.searchsorted(self.slots, slots, side="right") - 1])

    def steps(self, start: int) -> tuple[Ints, Ints]:
        slots = np.append(start, self.slots[(self.slots > start) & (self.slots < FOREVER)])
        return slots, self.at(slots)

    def _short(self, amount: int) -> Ints:
        """Give the slots in which all of it is less than an amount."""
        return spans.merge(np.column_stack((self.slots, np.append(self.slots[1:], FOREVER)))[self.units < amount])


class Roster:
    """A plant's resources, by number. The last is `nobody`: it has no capacity, and stands in where none is found."""

    def __init__(self, plant: Plant, grid: Grid) -> None:
        limits.RESOURCES.check(len(plant.resources))
        self._calendars, self._grid = plant.calendars, grid
        self.records, self.nobody = [*plant.resources, CrewOrTool("", capacity=0)], len(plant.resources)
        self.is_tool = [record.kind == "tool" for record in self.records]
        self.numbers = {record.name: number for number, record in enumerate(plant.resources)}
        self._skilled = defaultdict(list)
        # Those with the fewest skills go first, which leaves the others free for more jobs.
        for number, record in sorted(enumerate(plant.resources), key=lambda pair: len(pair[1].skills)):
            for skill in record.skills:
                self._skilled[skill].append(number)
        self.supplies: list[Supply] = []
        self.resources: tuple[Resource, ...] = ()
        """As the solver takes them. Both lists are empty until `lay_out`."""

    def want(self, row: ResourceNeed) -> Want:
        choices = self._skilled[row.skill] if row.skill else [self.numbers.get(row.resource or "", self.nobody)]
        return Want(row, tuple(choices) or (self.nobody,), round(100 * row.amount))

    def lay_out(self, start: int, end: int) -> None:
        """Follow the calendars over these slots."""
        self.supplies = self.between(start, end)
        steps = {supply: np.column_stack(supply.steps(0)) / (1, 100) for supply in set(self.supplies)}
        self.resources = tuple(map(Resource, map(steps.__getitem__, self.supplies), self.is_tool))

    def between(self, start: int, end: int) -> list[Supply]:
        """Resources that are alike share their supply."""
        open_slots = cache(lambda calendar: self._grid.open_slots(self._calendars[calendar], start, end))
        keys = [(CapacityChange(each.capacity, each.calendar), *each.changes) for each in self.records]
        supplies, steps = {}, 0
        for changes in dict.fromkeys(keys):
            sets = [self._slots_of(row, start, end, open_slots) for row in changes]
            limits.CAPACITY_STEPS.check(steps := steps + 2 * sum(map(len, sets)))
            amounts = np.repeat([round(100 * row.change) for row in changes], list(map(len, sets)))
            supplies[changes] = Supply(np.concatenate(sets), amounts)
        return list(map(supplies.__getitem__, keys))

    def _slots_of(self, row: CapacityChange, start: int, end: int, open_slots: Callable[[str], Ints]) -> Ints:
        """Gains round inwards, and losses outwards. After `end`, a loss holds whatever its calendar."""
        grid, last_at = self._grid, self._grid.instant(self._grid.last_slot)
        since = grid.instant(start) if row.starts_at is None else max(row.starts_at, grid.instant(start))
        until = last_at if row.ends_at is None else min(row.ends_at, last_at)
        if since >= until:
            return spans.merge([])
        first, last = (grid.floor(since), grid.ceil(until)) if row.change < 0 else (grid.ceil(since), grid.floor(until))
        slots = spans.merge([(first, FOREVER if until == last_at else last)])
        if row.calendar is None or not len(slots):
            return slots
        if row.change >= 0:
            return spans.intersect(open_slots(row.calendar), slots)
        times, _ = grid.worked(self._calendars[row.calendar], slots[:0], since, min(end, last))
        return spans.union(grid.touched(spans.clip(times, since, until)), spans.clip(slots, end, FOREVER))

    def short(self, wants: Sequence[Want], members: Sequence[int | None], phase: str) -> dict[int, Ints]:
        """Give the slots in which each crew is too small for a phase. A need whose member is None does not count."""
        amounts: dict[int, int] = defaultdict(int)
        for want, member in zip(wants, members, strict=True):
            if member is not None and not self.is_tool[member] and want.row.during in (phase, "all"):
                amounts[member] += want.amount
        return {member: self.supplies[member].short(amount) for member, amount in amounts.items()}

    def names(self, members: Iterable[int]) -> tuple[str, ...]:
        return tuple(self.records[member].name for member in members if member != self.nobody)

    def kept(self, choices: Sequence[tuple[int, ...]], names: Sequence[str]) -> list[int | None]:
        """Give each need the first of a job's former resources that can meet it, and that no earlier need took."""
        former, members = [self.numbers[name] for name in names if name in self.numbers], []
        for own in choices:
            members.append(member := next((each for each in former if each in own), None))
            if member is not None:
                former.remove(member)
        return members
