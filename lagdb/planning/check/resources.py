"""Each need is met by a resource that can meet it, and no crew or tool is used beyond its capacity.

Started work is believed. So too much use is a fault only while a job that has not started has a part in it.
"""

from collections import Counter, defaultdict
from collections.abc import Iterator

import numpy as np

from lagdb.planning.check.facts import SlotClock, open_times
from lagdb.planning.inputs import DAY, END_OF_TIME, CapacityChange, CrewOrTool, Job, Plant, ResourceNeed, WorkCenter
from lagdb.planning.outcome import Outcome, PlannedJob, PlannedNeed
from lagdb.planning.time.zones import Zone

_Times = list[list[int]]


def faults(plant: Plant, outcome: Outcome) -> Iterator[str]:
    return _ResourceCheck(plant, outcome).faults()


class _ResourceCheck:
    def __init__(self, plant: Plant, outcome: Outcome) -> None:
        self._plant, self._outcome, self._zone = plant, outcome, Zone(plant.settings.time_zone)
        self._clock, self._by_day = SlotClock(plant.settings, outcome.origin), plant.settings.slot == DAY
        self._uses: dict[int, list[tuple[int, int, int, bool]]] = defaultdict(list)
        """By resource: a start, an end, hundredths, and whether the job has yet to start."""

    def faults(self) -> Iterator[str]:
        for center, planned in zip(self._plant.centers, self._outcome.centers, strict=True):
            needs, met = defaultdict(list), defaultdict[str, list[PlannedNeed]](list)
            for need in center.needs:
                needs[need.job, need.machine, need.family].append(need)
            for listed in planned.needs:
                met[listed.job] += [listed] * (listed.resource_no is not None)
            jobs = {job.name: job for job in center.jobs} if needs else {}
            for row in planned.jobs if needs else ():
                job = jobs[row.job]
                keys = {(a, b, c) for a in (None, job.name) for b in (None, row.machine) for c in (None, job.family)}
                own = [need for key in keys for need in needs.get(key, ())]
                if row.end_at > row.start_at and not self._is_met(center, job, row, own, met[job.name]):
                    yield f"the needs of job {job.name} are not met"
        for number, uses in self._uses.items():
            if self._is_overused(self._plant.resources[number], uses):
                yield f"resource {self._plant.resources[number].name} is used beyond its capacity"

    def _is_met(
        self, center: WorkCenter, job: Job, row: PlannedJob, needs: list[ResourceNeed], met: list[PlannedNeed]
    ) -> bool:
        if not needs and not met:
            return True
        setup, run = self._phases(center, job, row)
        phases, given = {"setup": setup, "run": run, "all": setup + run}, Counter[object]()
        for each in met:
            number = (each.resource_no or 0) - 1
            resource, times = self._plant.resources[number], phases[each.during]
            if each.skill is not None and each.skill not in resource.skills:
                return False
            if job.started_at is not None:
                times = each.segments or []
            elif resource.kind == "tool" and times:
                times = [[times[0][0], times[-1][1]]]
            self._uses[number] += [
                (start, end, round(100 * each.amount), job.started_at is None) for start, end in times
            ]
            given[None if each.skill else resource.name, each.skill, each.amount, each.during] += 1
        return (
            job.started_at is not None or not Counter[object](need[3:] for need in needs if phases[need.during]) - given
        )

    def _phases(self, center: WorkCenter, job: Job, row: PlannedJob) -> tuple[_Times, _Times]:
        """The setup lasts to the end of the slot in which it is done."""
        workday, clock = center.settings.workday or DAY, self._clock
        left = job.setup.days * workday + job.setup.micros if job.setup else 0
        left, split = -(-left // workday) * DAY if self._by_day else left, row.start_at
        for start, end in row.segments:
            if left > 0:
                done = clock.rounded(clock.time(start) + left)
                split = min(end, self._zone.midnight(done // DAY)) if self._by_day else min(done, clock.rounded(end))
                left -= clock.time(end) - clock.time(start)
        setup = [[start, min(end, split)] for start, end in row.segments if start < split]
        run = [[max(start, split), end] for start, end in row.segments if end > split]
        return (row.changeover_segments or []) + setup, run

    def _is_overused(self, resource: CrewOrTool, uses: list[tuple[int, int, int, bool]]) -> bool:
        """Sweep through all the instants at which its capacity or its use changes."""
        if not uses:
            return False
        first, last = min(use[0] for use in uses), max(use[1] for use in uses)
        rows = [(start, end, 0, amount, int(is_planned)) for start, end, amount, is_planned in uses]
        for change, calendar, starts_at, ends_at in (CapacityChange(*resource[2:4]), *resource.changes):
            since, until = max(first, starts_at or -END_OF_TIME), min(last, END_OF_TIME if ends_at is None else ends_at)
            own = self._plant.calendars[calendar] if calendar else None
            for start, end in open_times(own, self._zone, since, until, by_day=self._by_day) if since < until else ():
                if max(start, since) < min(end, until):
                    rows.append((max(start, since), min(end, until), round(100 * change), 0, 0))
        table = np.array(rows, dtype=np.int64)
        instants, where = np.unique(table[:, :2].T, return_inverse=True)
        changes = np.zeros((len(instants), 3), np.int64)
        np.add.at(changes, where.ravel(), np.concatenate((table[:, 2:], -table[:, 2:])))
        capacity, used, planned = np.cumsum(changes, axis=0)[:-1].T
        return bool(((used > capacity) & (planned > 0) & (instants[1:] > self._plant.as_of)).any())
