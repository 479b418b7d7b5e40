"""A second reading of the rules, minute by minute and in plain datetimes. It shares no code with lagdb."""

from dataclasses import dataclass, field
from datetime import datetime, timedelta
from functools import cache
from itertools import combinations, permutations, product
from zoneinfo import ZoneInfo

MINUTE = timedelta(minutes=1)
DAY = timedelta(days=1)
WEEK = 7 * 24 * 60
LAST_CHANGE = WEEK
"""After this minute each week is like the last, and holds any one job or none."""


@dataclass(eq=False)
class Rules:
    """A shop as rows for its tables. Times are minutes after `as_of`."""

    as_of: datetime
    zone: str
    slot: int
    squared: bool
    machines: dict = field(default_factory=dict)  # name: calendar or None
    shifts: list = field(default_factory=list)  # calendar, weekday, starts, ends, valid_from, valid_to
    exceptions: list = field(default_factory=list)  # calendar, starts, ends, is_open
    downtime: list = field(default_factory=list)  # machine, start, end or None
    pauses: list = field(default_factory=list)  # machine, start, end: downtime that jobs resume after
    overtime: list = field(default_factory=list)  # machine, start, end
    jobs: dict = field(default_factory=dict)  # name: minutes, weight, release, due, machine, pinned, started, may_pause
    choices: dict = field(default_factory=dict)  # job: {machine: minutes or None}

    def __post_init__(self):
        self._slot_state, self._shifts_near = cache(self._slot_state), cache(self._shifts_near)
        self.origin = next(minute for minute in range(self.slot) if self.wall(minute).minute % self.slot == 0)

    def moment(self, minute):
        return None if minute is None else self.as_of + minute * MINUTE

    def minute(self, moment):
        return (moment - self.as_of) // MINUTE

    def wall(self, minute):
        return self.moment(minute).astimezone(ZoneInfo(self.zone)).replace(tzinfo=None)

    def is_open(self, machine, minute):
        for rows, is_open in ((self.pauses, False), (self.overtime, True)):
            for name, start, end in rows:
                if name == machine and start <= minute < end:
                    return is_open
        return self.machines[machine] is None or self.calendar_is_open(self.machines[machine], minute)

    def calendar_is_open(self, calendar, minute):
        wall = self.wall(minute)
        special = [is_open for name, start, end, is_open in self.exceptions if name == calendar and start <= wall < end]
        if special:
            return any(special)
        return any(start <= wall < end for start, end in self._shifts_near(calendar, wall.date()))

    def _shifts_near(self, calendar, date):
        return [
            (datetime.combine(day, starts), datetime.combine(day + DAY * (ends <= starts), ends))
            for name, weekday, starts, ends, since, until in self.shifts
            for day in (date, date - DAY)
            if name == calendar and day.isoweekday() == weekday and (since or day) <= day <= (until or day)
        ]

    def is_down(self, machine, minute):
        return any(
            name == machine and start <= minute and (end is None or minute < end) for name, start, end in self.downtime
        )

    def _slot_state(self, machine, first):
        minutes = range(first, first + self.slot)
        if any(self.is_down(machine, minute) for minute in minutes):
            return "down"
        return "open" if all(self.is_open(machine, minute) for minute in minutes) else "closed"

    def minutes_on(self, name, machine):
        """Give a job's duration on a machine, or None if it may not run there."""
        job, listed = self.jobs[name], self.choices.get(name)
        if job["machine"] not in (None, machine) or (listed and machine not in listed):
            return None
        return (listed or {}).get(machine) or job["minutes"]

    def cost(self, name, end):
        job = self.jobs[name]
        late = 0 if job["due"] is None else max(0, end - job["due"]) / self.slot
        return job["weight"] * late ** (2 if self.squared else 1)

    def check(self, plan, segments):
        """Check each job's (machine, start, end), and its stretches of work."""
        for name, (machine, start, end) in plan.items():
            job = self.jobs[name]
            worked = [minute for first, last in segments[name] for minute in range(first, last)]
            assert len(worked) >= self.minutes_on(name, machine), name
            assert all(start <= minute < end for minute in worked), name
            assert all(self.is_open(machine, minute) and not self.is_down(machine, minute) for minute in worked), name
            if job["started"] is not None:
                assert start == job["started"], name
                continue
            assert start >= max(0, job["release"] or 0) and job["pinned"] in (None, start), name
            assert not any(self.is_down(machine, minute) for minute in range(start, end)), name
            assert job["may_pause"] is not False or len(segments[name]) == 1, name
            assert len(worked) < self.minutes_on(name, machine) + self.slot, name
        for one, other in combinations(plan, 2):
            # A started job pauses while a later one runs.
            if None in (self.jobs[one]["started"], self.jobs[other]["started"]):
                times = [(plan[one][1:], plan[other][1:])]
            else:
                times = product(segments[one], segments[other])
            assert plan[one][0] != plan[other][0] or all(a[1] <= b[0] or b[1] <= a[0] for a, b in times), (one, other)

    def optimum(self, plan):
        """Try every assignment and order of the plan's waiting jobs, around its started and pinned ones."""
        fixed = {name for name in plan if (self.jobs[name]["pinned"], self.jobs[name]["started"]) != (None, None)}
        waiting = sorted(set(plan) - fixed)
        held = [plan[name] for name in fixed]

        @cache
        def place(name, machine, free):
            return self.earliest(name, machine, free, held)

        def cost_in_order(machine, order):
            free, cost = self.origin, 0
            for name in order:
                if not (placed := place(name, machine, free)):
                    return float("inf")
                free = placed[1]
                cost += self.cost(name, free)
            return cost

        @cache
        def best(machine, names):
            return min(cost_in_order(machine, order) for order in permutations(names))

        return sum(self.cost(name, plan[name][2]) for name in fixed) + min(
            sum(best(m, tuple(n for n, on in zip(waiting, chosen, strict=True) if on == m)) for m in self.machines)
            for chosen in product(self.machines, repeat=len(waiting))
        )

    def earliest(self, name, machine, free, held):
        """Give the first (start, end) from `free` on, in whole open slots, unbroken by downtime or a held machine."""
        minutes = self.minutes_on(name, machine)
        if minutes is None:
            return None
        start, worked = None, 0
        for first in range(free, max(free, LAST_CHANGE) + 2 * WEEK, self.slot):
            slot, state = range(first, first + self.slot), self._slot_state(machine, first)
            is_held = any(on == machine and begin < slot.stop and first < end for on, begin, end in held)
            if is_held or state == "down":
                if any(on == machine and begin <= first and end is None for on, begin, end in self.downtime):
                    return None
                start, worked = None, 0
            elif first >= (self.jobs[name]["release"] or 0) and state == "open":
                start, worked = first if start is None else start, worked + self.slot
                if worked >= minutes:
                    return start, slot.stop
            elif self.jobs[name]["may_pause"] is False:
                start, worked = None, 0
        return None
