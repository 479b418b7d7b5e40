"""Each machine's time in slots, laid out far enough to hold all the work."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from lagdb.planning import limits
from lagdb.planning.inputs import DAY, Calendar, Machine, WorkCenter
from lagdb.planning.shop.demands import Demand, Workload
from lagdb.planning.time import spans
from lagdb.planning.time.grid import Grid
from lagdb.solver.model import FOREVER, Ints, Pool

MARGIN = 400 * DAY
"""Calendars reach this far past the plan, so that quotes and what-if answers can look beyond it."""

_YEAR = 365.25 * DAY


class MachineTime(NamedTuple):
    """A machine as the solver sees it. A job pauses between the open slots of `axis`, and must not leave `free`."""

    axis: Pool
    free: Ints


@dataclass
class Timeline:
    """One machine's time."""

    machine: Machine
    calendar: Calendar | None
    scheduled: Pool
    """The slots of its shifts and overtime, and their positions."""

    axis: Pool
    """The same, less the downtime that jobs resume after. Machines that are alike in this share the object."""

    down: Ints
    """The instants that no waiting job may cross: downtime, and time away."""

    up: Ints
    """Slots that `down` does not touch, open or closed."""

    there: Ints
    """Slots between its arrival and its retirement."""

    lost: list[tuple[int, int]] = field(default_factory=list)
    """Slots held by started jobs whose end is not known."""

    @cached_property
    def stops(self) -> Ints:
        """The instants at which it cannot work, whatever its calendar says."""
        return spans.union(self.down, spans.merge(self.machine.pauses))

    @cached_property
    def working(self) -> Ints:
        """Slots that are open and up."""
        return spans.intersect(self.axis.open, self.up)

    @property
    def available(self) -> Ints:
        return spans.subtract(self.up, spans.merge(self.lost))


TimeOf = Callable[[Timeline], MachineTime]


def with_downtime(line: Timeline) -> MachineTime:
    return MachineTime(line.axis, line.up)


def without_downtime(line: Timeline) -> MachineTime:
    return MachineTime(line.scheduled, line.there)


def lay_out(work: Workload, last_arrival: int) -> dict[str, Timeline]:
    """By the slot `last_arrival`, every job has come from the steps before it."""
    center, grid = work.center, work.grid
    axes = _Axes(work, settled=max(last_arrival, settled_slot(work)))
    timelines = {}
    for machine in center.machines:
        name, calendar = machine.name, calendar_of(center, machine)
        axis = scheduled = axes.scheduled(machine, calendar)
        if machine.pauses:
            unpaused = grid.up_slots(spans.merge(machine.pauses), center.as_of)
            axis = axes.shared(machine, spans.intersect(scheduled.open, unpaused))
        down, away = spans.merge([*machine.down, *machine.away]), spans.merge(machine.away)
        up, there = grid.up_slots(down, center.as_of), grid.up_slots(away, center.as_of)
        timelines[name] = Timeline(machine, calendar, scheduled, axis, down, up, there)
    return timelines


def segments_of(grid: Grid, pool: Pool, slots: Ints) -> Iterator[list[list[int]]]:
    """Cut each row of [start, end) slots at the pool's closed time, and give the instants."""
    first = np.searchsorted(pool.open[:, 1], slots[:, 0], side="right")
    last = np.searchsorted(pool.open[:, 0], slots[:, 1])
    stretches = grid.instants(np.minimum(pool.open[: last.max(initial=0)], grid.last_slot)).tolist()
    for (start_at, end_at), head, tail in zip(
        grid.instants(slots).tolist(), first.tolist(), last.tolist(), strict=True
    ):
        if tail - head == 1:
            yield [[start_at, end_at]]
        else:
            yield [[max(start, start_at), min(end, end_at)] for start, end in stretches[head:tail]]


def calendar_of(center: WorkCenter, machine: Machine) -> Calendar | None:
    if machine.calendar is None:
        return None
    return replace(center.calendars[machine.calendar], machine_overtime=machine.overtime)


def settled_slot(work: Workload) -> int:
    """Give the slot after which nothing more is released, fixed or breaks down."""
    center, grid = work.center, work.grid
    stops = [rows for m in center.machines for rows in ([*m.down, *m.away], m.pauses) if rows]
    ups = (grid.up_slots(spans.merge(rows), center.as_of) for rows in stops)
    return max([_last_start(center, grid, work.demands), *(int(up[up < FOREVER].max(initial=0)) for up in ups)])


def last_change(grid: Grid, calendar: Calendar) -> int:
    """Give a slot after which each week is like the last. What lies beyond the planning range never comes."""
    dates = [date for shift in calendar.shifts for date in (shift.valid_from, shift.valid_to) if date is not None]
    exceptions = (*calendar.closures, *calendar.overtime, *calendar.machine_overtime)
    times = [*(date * DAY for date in dates), *(time for row in exceptions for time in row)]
    end = grid.instant(grid.last_slot)
    return grid.ceil(max((time for time in times if time < end), default=grid.now) + 3 * DAY)


class _Axes:
    """Open slots that reach far enough, each set made once.

    After the slot `settled` nothing more is released or breaks down, so any one machine could do all the work.
    """

    def __init__(self, work: Workload, settled: int) -> None:
        center, grid, demands, allowance = work
        load = _checked_load(center, grid, demands) + allowance.work
        longest = [max(demand.slots) for demand in demands]
        self._grid, self._work = grid, sum(longest) + allowance.work
        self._settled = min(settled + allowance.waiting, max(settled, grid.last_slot))
        # Where the planning range might be reached it ends the axis, so that only the jobs that pass it are left out.
        self._end = FOREVER if settled + load + max(longest, default=0) < grid.last_slot else grid.last_slot - 1
        self._by_calendar: dict[object, Pool] = {}
        self._by_slots: dict[object, Pool] = {}

    def scheduled(self, machine: Machine, calendar: Calendar | None) -> Pool:
        key = machine.calendar, tuple(sorted(machine.overtime))
        if key not in self._by_calendar:
            slots = spans.merge([(0, self._end)]) if calendar is None else self._open_slots(calendar)
            self._by_calendar[key] = self.shared(machine, slots)
        return self._by_calendar[key]

    def shared(self, machine: Machine, slots: Ints) -> Pool:
        axis = self._by_slots.setdefault((machine.calendar, slots.tobytes()), Pool(slots, ()))
        limits.STRETCHES.check(sum(len(known.open) for known in self._by_slots.values()))
        return axis

    def _open_slots(self, calendar: Calendar) -> Ints:
        grid, settled = self._grid, self._settled
        margin = MARGIN // grid.slot
        reach = 4 * self._work + 2 * margin
        while True:
            end = min(settled + reach, grid.last_slot)
            slots = grid.open_slots(calendar, 0, end)
            if end == grid.last_slot or spans.length(spans.clip(slots, settled, end - margin)) >= self._work:
                return slots
            reach *= 4


def _checked_load(center: WorkCenter, grid: Grid, demands: list[Demand]) -> float:
    """Give the slots of work for each machine."""
    if not center.machines:
        return 0.0
    load = sum(min(demand.slots) for demand in demands) / len(center.machines)
    limits.SLOTS.check(load)
    limits.YEARS.check(load * grid.slot / _YEAR)
    return load


def _last_start(center: WorkCenter, grid: Grid, demands: list[Demand]) -> int:
    starts = [at for job, *_ in demands for at in (job.pinned_at, job.started_at, job.reported_at) if at is not None]
    if center.last_run:
        starts += [old.place.start_at for old in center.last_run.jobs.values()]
    return max([0, grid.ceil(max(starts, default=grid.now)), *(demand.release for demand in demands)])
