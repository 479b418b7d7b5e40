"""The capacity of each crew and tool, by slot. Amounts are in hundredths, so that they add up exactly."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from functools import cache
from typing import NamedTuple

import numpy as np

from lagdb.planning import limits
from lagdb.planning.inputs import END_OF_TIME, CapacityChange, CrewOrTool, Plant, ResourceNeed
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

    def __init__(self, slots: Ints, units: Ints, absences: Ints) -> None:
        self.slots, self.units, self.absences = slots, units, absences
        self.short = cache(self._short)

    def at(self, slots: Ints) -> Ints:
        return self.units[np.searchsorted(self.slots, slots, side="right") - 1]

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
        for number, record in enumerate(plant.resources):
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
        steps = 0

        def slots_of(row: CapacityChange) -> Ints:
            """Gains round inwards, and losses outwards."""
            grid, since = self._grid, max(self._grid.instant(start), row.starts_at or -END_OF_TIME)
            is_endless = row.ends_at is None or row.ends_at >= grid.instant(grid.last_slot)
            until = grid.instant(grid.last_slot) if row.ends_at is None or is_endless else row.ends_at
            if since >= until:
                return spans.merge([])
            if row.change < 0 and row.calendar:
                times, _ = grid.worked(
                    self._calendars[row.calendar], spans.merge([]), since, min(end, grid.ceil(until))
                )
                return grid.touched(spans.clip(times, since, until))
            first, last = (
                (grid.floor(since), grid.ceil(until)) if row.change < 0 else (grid.ceil(since), grid.floor(until))
            )
            whole = open_slots(row.calendar) if row.calendar else spans.merge([(start, FOREVER)])
            return spans.clip(whole, first, FOREVER if is_endless else last)

        @cache
        def supply(changes: tuple[CapacityChange, ...]) -> Supply:
            nonlocal steps
            sets = list(map(slots_of, changes))
            limits.CAPACITY_STEPS.check(steps := steps + 2 * sum(map(len, sets)))
            amounts = np.repeat([round(100 * row.change) for row in changes], list(map(len, sets)))
            rows = np.concatenate(sets)
            slots = np.unique(np.append(-FOREVER, rows))
            units = np.maximum(spans.totals(rows, amounts, slots), 0)
            differs = np.diff(units, prepend=-1) != 0
            return Supply(slots[differs], units[differs], spans.merge(rows[amounts < 0]))

        return [supply((CapacityChange(each.capacity, each.calendar), *each.changes)) for each in self.records]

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
