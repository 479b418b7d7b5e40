"""A work center's records beside its planned rows, and when its machines can work."""

import math
from bisect import bisect_right
from collections.abc import Sequence

from lagdb.planning.inputs import DAY, END_OF_TIME, Calendar, Duration, Job, Machine, Order, Settings, WorkCenter
from lagdb.planning.outcome import CenterOutcome
from lagdb.planning.time import calendars, spans
from lagdb.planning.time.zones import Zone


class Instants:
    """A set of instants that answers one question at a time quickly."""

    def __init__(self, rows: list[list[int]]) -> None:
        self._edges = [edge for row in rows for edge in row]

    def holds(self, rows: list[list[int]], since: int = -END_OF_TIME) -> bool:
        for start, end in rows:
            if end > since:
                after = bisect_right(self._edges, start if start > since else since)
                if after % 2 == 0 or end > self._edges[after]:
                    return False
        return True

    @classmethod
    def outside(cls, rows: Sequence[tuple[int, int]]) -> "Instants":
        return cls(spans.complement(spans.merge(rows)).tolist())


class SlotClock:
    """Counts time as the costs do. With day slots, that is by the local date."""

    def __init__(self, settings: Settings, origin: int) -> None:
        self._settings, self._zone = settings, Zone(settings.time_zone)
        self._origin = self.time(origin)

    def time(self, instant: int) -> int:
        return self._zone.date(instant) * DAY if self._settings.slot == DAY else instant

    def rounded(self, time: int) -> int:
        """What ends between two slots is done at the later one."""
        return time + (self._origin - time) % self._settings.slot

    def is_cost(self, cost: float, of: Job | Order, done: float, other_cost: float = 0.0) -> bool:
        """Tell whether being done at this time costs so much, beside `other_cost`. What is never done costs nothing."""
        due_at, settings = of.due_at if of.due_on is None else self._zone.midnight(of.due_on + 1), self._settings
        if due_at is not None and due_at < END_OF_TIME and done < math.inf:
            late = self.rounded(int(done)) - (self.time(due_at - 1) + DAY if settings.slot == DAY else due_at)
            other_cost += of.weight * (max(0, late) / settings.cost_unit) ** (2 if settings.squared else 1)
        return math.isclose(cost, other_cost, rel_tol=1e-6, abs_tol=1e-30)


def open_times(calendar: Calendar | None, zone: Zone, start: int, end: int, *, by_day: bool) -> list[list[int]]:
    if calendar is None:
        return [[start, end]]
    first, last = start // DAY - 1, end // DAY + 1
    if by_day:
        return [[zone.midnight(date) for date in row] for row in calendars.open_dates(calendar, first, last).tolist()]
    return list(zone.instants(calendars.open_times(calendar, first, last), start, end).tolist())


class CenterFacts:
    def __init__(self, center: WorkCenter, outcome: CenterOutcome, origin: int) -> None:
        self.center, self.rows, self.zone = center, outcome.jobs, Zone(center.settings.time_zone)
        self.clock = SlotClock(center.settings, origin)
        jobs = {job.name: job for job in center.jobs}
        self.planned = [(jobs[row.job], row) for row in outcome.jobs]
        self.left_out = [jobs[trouble.job or ""] for trouble in outcome.problems if trouble.is_planned is False]
        self.by_day, self._workday = center.settings.slot == DAY, center.settings.workday or DAY
        self.now = self.floor(center.as_of)

        start = min((row.changeover_start_at or row.start_at for row in outcome.jobs), default=center.as_of)
        end = max((row.end_at for row in outcome.jobs), default=center.as_of)
        used = {m.calendar: center.calendars[m.calendar] if m.calendar else None for m in center.machines}
        opens = {name: open_times(each, self.zone, start, end, by_day=self.by_day) for name, each in used.items()}
        shared = {name: Instants(rows) for name, rows in opens.items()}
        self.open = {m.name: shared[m.calendar] for m in center.machines}
        self.open |= {m.name: self._with_overtime(m, opens[m.calendar]) for m in center.machines if m.overtime}
        self.up = {machine.name: Instants.outside([*machine.down, *machine.away]) for machine in center.machines}
        self.unpaused = {machine.name: Instants.outside(machine.pauses) for machine in center.machines}

    def floor(self, instant: int) -> int:
        """With day slots, a time counts from the start of its date."""
        return self.zone.midnight(self.zone.date(instant)) if self.by_day else instant

    def is_enough(self, segments: list[list[int]], duration: Duration) -> bool:
        if self.by_day:
            work = self._workday * sum(self.zone.date(end) - self.zone.date(start) for start, end in segments)
        else:
            work = sum(end - start for start, end in segments)
        return work >= duration.days * self._workday + duration.micros

    def _with_overtime(self, machine: Machine, shifts: list[list[int]]) -> Instants:
        extra = list(machine.overtime)
        if self.by_day:
            dates = [calendars.overtime_dates(self.zone.date(start), end - start) for start, end in extra]
            extra = [(self.zone.midnight(first), self.zone.midnight(last)) for first, last in dates]
        return Instants(spans.merge([*extra, *((start, end) for start, end in shifts)]).tolist())
