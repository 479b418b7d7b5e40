"""The builder's work centers, and the pools that their machines form."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from lagdb.solver.model import FOREVER, UNKNOWN_FAMILY, Changeovers, Ints, Pool, whole_numbers


class _Stop(NamedTuple):
    """Downtime, or a job that is already placed."""

    start: int
    end: int
    family: str | None = None
    has_changeover: bool = True


@dataclass
class MachineSpec:
    work_center: str
    number: int
    open: tuple[tuple[int, int], ...] = ((0, FOREVER),)
    stops: list[_Stop] = field(default_factory=list)
    family: str | None = None
    changeovers: frozenset[tuple[tuple[str | None, str | None], int]] = frozenset()

    def calendar(self) -> Pool:
        return Pool(np.array(self.open, np.int64).reshape(-1, 2), ())


class MachinesBuilder:
    """Machines are counted from 0 in each work center. Where `machine` is None, all of them are meant."""

    def __init__(self, machines: Mapping[str, int]) -> None:
        """Name the work centers, each with its number of machines."""
        self._machines: dict[str, list[MachineSpec]] = {}
        for name, count in machines.items():
            if not isinstance(count, int | np.integer) or count < 1:
                raise ValueError(f"work center {name!r} needs a whole number of machines of at least 1, not {count!r}")
            self._machines[name] = [MachineSpec(name, number) for number in range(count)]
        self._fixed_cost = 0.0

    def set_calendar(self, work_center: str, open: Sequence[tuple[int, int]], machine: int | None = None) -> None:
        """Work only in these sorted [start, end) stretches. Jobs pause between them."""
        stretches = checked_stretches(work_center, open)
        for spec in self._specs(work_center, machine):
            spec.open = stretches

    def add_downtime(self, work_center: str, start: int, end: int = FOREVER, machine: int | None = None) -> None:
        """No job is planned across it. For downtime that jobs resume after, leave it out of the calendar."""
        for spec in self._specs(work_center, machine):
            spec.stops.append(_checked(_Stop(start, end)))

    def add_fixed_job(
        self,
        work_center: str,
        machine: int,
        start: int,
        end: int,
        family: str | None = None,
        cost: float = 0.0,
        has_changeover: bool = True,
    ) -> None:
        """Hold a machine for a job that is already placed. The job before it leaves room for its changeover."""
        self._specs(work_center, machine)[0].stops.append(_checked(_Stop(start, end, family, has_changeover)))
        self._fixed_cost += cost

    def set_changeovers(
        self, work_center: str, times: Mapping[tuple[str | None, str | None], int], machine: int | None = None
    ) -> None:
        """Give the slots from one family to another. None matches any other family; the most specific pair wins."""
        for spec in self._specs(work_center, machine):
            spec.changeovers = frozenset(times.items())

    def set_family(self, work_center: str, family: str, machine: int | None = None) -> None:
        """Say what a machine is set up for at the start."""
        for spec in self._specs(work_center, machine):
            spec.family = family

    def _specs(self, work_center: str, machine: int | None) -> list[MachineSpec]:
        if work_center not in self._machines:
            raise ValueError(f"there is no work center {work_center!r}; choose from {', '.join(self._machines)}")
        specs = self._machines[work_center]
        if machine is not None and machine not in range(len(specs)):
            raise ValueError(
                f"work center {work_center!r} has no machine {machine!r}: count from 0 to {len(specs) - 1}"
            )
        return specs if machine is None else [specs[machine]]


def checked_stretches(owner: str, open: Sequence[tuple[int, int]]) -> tuple[tuple[int, int], ...]:
    rows = whole_numbers("open", open).reshape(-1, 2)
    if (np.diff(rows.ravel(), prepend=0) < 0).any():
        raise ValueError(f"the calendar of {owner!r} must be sorted stretches from 0 on that do not overlap")
    return tuple((start, end) for start, end in rows.tolist())


def _checked(stop: _Stop) -> _Stop:
    if not all(isinstance(time, int | np.integer) for time in stop[:2]) or stop.start >= stop.end:
        raise ValueError(
            f"from {stop.start!r} to {stop.end!r} is no stretch of time: give whole slots, the start first"
        )
    return stop


def pool_of(specs: list[MachineSpec], families: Mapping[str, int]) -> Pool:
    """The machines must have one calendar and one table of changeovers. `families` numbers all that are in use."""
    calendar = specs[0].calendar()
    windows, fixed = zip(*(_windows(spec, calendar, families) for spec in specs), strict=True)
    if not specs[0].changeovers:
        return Pool(calendar.open, windows)
    set_for = [UNKNOWN_FAMILY if spec.family is None else families[spec.family] for spec in specs]
    return Pool(calendar.open, windows, Changeovers(_table(dict(specs[0].changeovers), families), set_for, fixed))


def _windows(spec: MachineSpec, calendar: Pool, families: Mapping[str, int]) -> tuple[Ints, Ints]:
    """Give the positions between a machine's stops, and the fixed jobs that change its family."""
    windows, fixed, free = [], [], 0
    for stop in sorted([*spec.stops, _Stop(FOREVER, FOREVER)], key=lambda stop: stop.start):
        start, end = calendar.position(np.array(stop[:2])).tolist()
        if free < start:
            windows.append((free, start))
        if stop.family is not None:
            fixed.append((start, families[stop.family], max(start - free, 0) if stop.has_changeover else FOREVER))
        free = max(free, end)
    return np.array(windows, np.int64).reshape(-1, 2), np.array(fixed, np.int64).reshape(-1, 3)


def _table(times: Mapping[tuple[str | None, str | None], int], families: Mapping[str, int]) -> Ints:
    def between(was: str | None, now: str | None) -> int:
        pairs = [(was, now)] if was == now else [(was, now), (None, now), (was, None), (None, None)]
        return next((times[pair] for pair in pairs if pair in times), 0)

    return np.array([[between(was, now) for now in (*families, None)] for was in (*families, None)])
