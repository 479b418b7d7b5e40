"""Time cut into slots, numbered from the start of the plan. All rounding of times happens here."""

from abc import ABC, abstractmethod
from collections.abc import Callable

import numpy as np

from lagdb.planning.inputs import DAY, END_OF_TIME, Calendar, Duration, Job, Order, Settings
from lagdb.planning.limits import PLANNING_RANGE
from lagdb.planning.time import calendars, spans
from lagdb.planning.time.zones import Zone
from lagdb.solver.model import FOREVER, Ints


class Grid(ABC):
    slot_work: int
    """The working time in one slot."""

    now: int
    """Before this instant nothing more can be planned."""

    def __init__(self, settings: Settings) -> None:
        self.zone = Zone(settings.time_zone)
        self.slot = settings.slot
        self.last_slot = PLANNING_RANGE // settings.slot
        self._day_work = settings.workday or DAY

    @abstractmethod
    def floor(self, instant: int) -> int:
        """Give the slot that holds an instant."""

    @abstractmethod
    def ceil(self, instant: int) -> int:
        """Give the first slot that starts at or after an instant."""

    @abstractmethod
    def instant(self, slot: int) -> int:
        """Give the start of a slot."""

    @abstractmethod
    def instants(self, slots: Ints) -> Ints:
        """Give the start of each slot."""

    @abstractmethod
    def first_slot(self, instant: int) -> int:
        """Give the first whole slot for work that is released at an instant."""

    @abstractmethod
    def due_slot(self, due_at: int) -> float:
        """Give the slot boundary, or the point within a slot, from which lateness counts."""

    @abstractmethod
    def open_slots(self, calendar: Calendar, start: int, end: int) -> Ints:
        """Give the slots in [start, end) in which a calendar works."""

    @abstractmethod
    def worked(self, calendar: Calendar | None, down: Ints, since: int, until_slot: int) -> tuple[Ints, int]:
        """Give the instants, and the working time, between an instant and the start of a slot."""

    @abstractmethod
    def is_working(self, calendar: Calendar | None, down: Ints, instant: int) -> bool:
        """Tell whether a machine is open and up at an instant."""

    @abstractmethod
    def done_by(self, times: Ints, reported_at: int) -> Duration:
        """Give the part of some working time that a report from the floor has left behind."""

    def touched(self, times: Ints) -> Ints:
        """Give the slots that some instants touch."""
        return spans.merge([(self.floor(start), self.ceil(end)) for start, end in times.tolist()])

    def work(self, duration: Duration) -> int:
        return duration.days * self._day_work + duration.micros

    def slots(self, work: int) -> int:
        return -(-work // self.slot_work)

    def release_slot(self, release_at: int | None) -> int:
        return 0 if release_at is None else min(max(0, self.first_slot(release_at)), FOREVER)

    def is_before_release(self, pinned_at: int, release_at: int) -> bool:
        """With day slots, a release counts from the start of its date."""
        return pinned_at < min(release_at, self.instant(self.first_slot(release_at)))

    def wait_slots(self, wait: int | None) -> int:
        """A wait is clock time, whatever the workday."""
        return -(-wait // self.slot) if wait else 0

    def due_at(self, job: Job | Order) -> int | None:
        if job.due_on is not None:
            return min(self.zone.midnight(job.due_on + 1), END_OF_TIME)
        return None if job.due_at is None else min(job.due_at, END_OF_TIME)

    def up_slots(self, down: Ints, as_of: int) -> Ints:
        """Give the slots that no downtime touches. What ends or begins beyond the planning range never does."""
        if not len(down):
            return np.array([[0, FOREVER]])
        lost = self.touched(spans.clip(down, as_of, self.instant(self.last_slot))).tolist()
        return spans.complement(spans.merge([(a, b if b < self.last_slot else FOREVER) for a, b in lost]), 0, FOREVER)


class MinuteGrid(Grid):
    """Slots of equal length, lined up with the local hour."""

    def __init__(self, settings: Settings, as_of: int) -> None:
        super().__init__(settings)
        self.slot_work = self.slot
        self.now = as_of
        self._origin = as_of + -self.zone.local(as_of) % self.slot

    def floor(self, instant: int) -> int:
        return (instant - self._origin) // self.slot

    def ceil(self, instant: int) -> int:
        return -((self._origin - instant) // self.slot)

    def instant(self, slot: int) -> int:
        return self._origin + slot * self.slot

    def instants(self, slots: Ints) -> Ints:
        return self._origin + slots * self.slot

    def first_slot(self, instant: int) -> int:
        return self.ceil(instant)

    def due_slot(self, due_at: int) -> float:
        return (due_at - self._origin) / self.slot

    def open_slots(self, calendar: Calendar, start: int, end: int) -> Ints:
        times = self._open_times(calendar, self.instant(start), self.instant(end)) - self._origin
        return spans.merge(np.column_stack((-(-times[:, 0] // self.slot), times[:, 1] // self.slot)))

    def worked(self, calendar: Calendar | None, down: Ints, since: int, until_slot: int) -> tuple[Ints, int]:
        times = spans.subtract(self._open_times(calendar, since, self.instant(until_slot)), down)
        return times, spans.length(times)

    def is_working(self, calendar: Calendar | None, down: Ints, instant: int) -> bool:
        return len(spans.subtract(self._open_times(calendar, instant, instant + 1), down)) > 0

    def done_by(self, times: Ints, reported_at: int) -> Duration:
        return Duration(0, spans.length(spans.clip(times, -END_OF_TIME, reported_at)))

    def _open_times(self, calendar: Calendar | None, start: int, end: int) -> Ints:
        if calendar is None or end <= start:
            return spans.merge([(start, end)])
        shared = self.zone.instants(calendars.open_times(calendar, start // DAY - 1, end // DAY + 1), start, end)
        return spans.union(shared, spans.clip(spans.merge(calendar.machine_overtime), start, end))


class DayGrid(Grid):
    """Slots that are local dates."""

    def __init__(self, settings: Settings, as_of: int) -> None:
        super().__init__(settings)
        self.slot_work = self._day_work
        self._today = self.zone.date(as_of)
        self.now = self.instant(0)

    def floor(self, instant: int) -> int:
        return self.zone.date(instant) - self._today

    def ceil(self, instant: int) -> int:
        return self.floor(instant - 1) + 1

    def instant(self, slot: int) -> int:
        return self.zone.midnight(self._today + slot)

    def instants(self, slots: Ints) -> Ints:
        return each_distinct(self.instant, slots)

    def first_slot(self, instant: int) -> int:
        return self.floor(instant)

    def due_slot(self, due_at: int) -> float:
        return self.ceil(due_at)

    def open_slots(self, calendar: Calendar, start: int, end: int) -> Ints:
        shared = calendars.open_dates(calendar, self._today + start, self._today + end - 1) - self._today
        own = [calendars.overtime_dates(self.floor(since), until - since) for since, until in calendar.machine_overtime]
        return spans.union(shared, spans.clip(spans.merge(own), start, end))

    def worked(self, calendar: Calendar | None, down: Ints, since: int, until_slot: int) -> tuple[Ints, int]:
        first = self.floor(since)
        days = self.open_slots(calendar, first, until_slot) if calendar else spans.merge([(first, until_slot)])
        days = spans.subtract(days, self.touched(spans.clip(down, since, self.instant(until_slot))))
        return self.instants(days), spans.length(days) * self.slot_work

    def is_working(self, calendar: Calendar | None, down: Ints, instant: int) -> bool:
        return self.worked(calendar, down, instant, self.floor(instant) + 1)[1] > 0

    def done_by(self, times: Ints, reported_at: int) -> Duration:
        # A past day's report is taken for its evening's. The plan has all of today, so today's is the morning's.
        until = self.ceil(reported_at) if reported_at < self.now else self.floor(reported_at)
        return Duration(spans.length(spans.clip(each_distinct(self.floor, times), -FOREVER, until)), 0)


def make_grid(settings: Settings, as_of: int) -> Grid:
    return DayGrid(settings, as_of) if settings.slot == DAY else MinuteGrid(settings, as_of)


def each_distinct(convert: Callable[[int], int], values: Ints) -> Ints:
    """Convert an array of any shape, calling `convert` once for each distinct value."""
    distinct, where = np.unique(values, return_inverse=True)
    return np.array([convert(value) for value in distinct.tolist()], dtype=np.int64)[where].reshape(values.shape)
