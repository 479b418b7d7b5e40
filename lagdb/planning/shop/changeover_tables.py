"""The changeover rules of a work center, as a table from family to family for each machine."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cache
from hashlib import sha256

import numpy as np

from lagdb.planning import limits
from lagdb.planning.inputs import ChangeoverRule, Duration, WorkCenter
from lagdb.planning.time.grid import Grid
from lagdb.solver.model import NO_FAMILY, Ints

_NO_TIME = Duration(0, 0)


def rules_in_use(center: WorkCenter) -> list[ChangeoverRule]:
    """Give the rules that today's jobs and machines can meet."""
    wanted = {job.family for job in center.jobs} if center.changeovers else set()
    if wanted <= {None}:
        return []
    wanted.add(None)
    present = wanted | {machine.family for machine in center.machines}
    return [rule for rule in center.changeovers if rule.from_family in present and rule.to_family in wanted]


@dataclass(frozen=True, eq=False)
class ChangeoverTable:
    """One machine's changeovers. Only families that rules name have a row and a column; the last are for the rest."""

    named: dict[str, int]
    durations: list[Duration]
    choices: np.typing.NDArray[np.int32]
    """Indices into `durations`."""

    slots: Ints
    """Machines that are alike in this share the array."""

    def between(self, from_family: str | None, to_family: str | None) -> tuple[Duration, int]:
        """Give a changeover as its rule has it, and in slots. `from_family` is None if it is not known."""
        rest = len(self.named)
        if to_family is None or (from_family == to_family and to_family not in self.named):
            return _NO_TIME, 0
        cell = self.named.get(from_family or "", rest), self.named.get(to_family, rest)
        return self.durations[self.choices[cell]], int(self.slots[cell])


class ChangeoverTables:
    """The machines' tables, and the families' numbers for the solver."""

    def __init__(self, center: WorkCenter, grid: Grid) -> None:
        rules = rules_in_use(center)
        names = {name for rule in rules for name in (rule.from_family, rule.to_family) if name is not None}
        limits.FAMILIES.check(len(names))
        self._grid, self._named = grid, {name: number for number, name in enumerate(sorted(names))}
        self._numbers = dict(self._named)
        self._by_slots: dict[bytes, Ints] = {}
        own = defaultdict(list)
        for rule in rules:
            own[rule.machine].append(rule._replace(machine=None))
        common = own.pop(None, [])
        keys = {machine.name: frozenset(own.get(machine.name, ())) for machine in center.machines}
        limits.CHANGEOVER_CELLS.check(len(set(keys.values())) * len(names) ** 2)
        table_for = cache(lambda key: self._table(common, key))
        self.of = {name: table_for(key) for name, key in keys.items()}
        self.any = any(slots.any() for slots in self._by_slots.values())

    def number(self, family: str | None, otherwise: int = NO_FAMILY) -> int:
        return otherwise if family is None else self._numbers.setdefault(family, len(self._numbers))

    def longest(self, families: Iterable[str | None]) -> int:
        """Give the most slots that the changeovers to some jobs could take together."""
        if not self.any:
            return 0
        into = np.max([slots.max(axis=0) for slots in self._by_slots.values()], axis=0).tolist()
        return int(sum(into[self._named.get(family, -1)] for family in families if family is not None))

    def _table(self, common: list[ChangeoverRule], own: Iterable[ChangeoverRule]) -> ChangeoverTable:
        """Write the rules from the least specific to the most."""
        size = len(self._named) + 1
        choices, within = np.zeros((size, size), dtype=np.int32), np.zeros(size - 1, dtype=np.int32)
        durations = {_NO_TIME: 0}
        for _, from_family, to_family, duration in (*sorted(common, key=_rank), *sorted(own, key=_rank)):
            row, column = (slice(None) if name is None else self._named[name] for name in (from_family, to_family))
            choices[row, column] = choice = durations.setdefault(duration, len(durations))
            if from_family == to_family and from_family is not None:
                within[row] = choice
        np.fill_diagonal(choices[:-1, :-1], within)
        slots = np.array([self._grid.slots(self._grid.work(duration)) for duration in durations])[choices]
        digest = sha256(slots.data).digest()
        return ChangeoverTable(self._named, list(durations), choices, self._by_slots.setdefault(digest, slots))


def _rank(rule: ChangeoverRule) -> tuple[bool, bool]:
    return rule.to_family is not None, rule.from_family is not None
