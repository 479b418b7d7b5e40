"""Jobs whose place is not the solver's to choose: started, pinned, frozen, and those that take no time."""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Sequence, Set
from functools import partial

from lagdb.planning.floor.started import InProgress
from lagdb.planning.inputs import END_OF_TIME, MINUTE
from lagdb.planning.outcome import Trouble
from lagdb.planning.rules.base import CenterRule
from lagdb.planning.shop.demands import Demand, Workload
from lagdb.planning.shop.fixed import Fixed, Hold, WorkingTime, bad_pin, instant_job, run_from, thawing
from lagdb.planning.shop.timelines import Timeline
from lagdb.planning.time import spans
from lagdb.solver.model import Ints


class FixedWork:
    """Places the fixed jobs, firmest first: work in progress, then pins, then the frozen start of the last plan."""

    def __init__(
        self, work: Workload, timelines: dict[str, Timeline], rules: Sequence[CenterRule], thawed: Set[str]
    ) -> None:
        center, grid, demands, _ = work
        self._center, self._grid, self._timelines, self._rules = center, grid, timelines, rules
        self.holds: dict[str, list[Hold]] = defaultdict(list)
        self.instant_steps: list[Fixed] = []
        self.conflicts: list[Trouble] = []
        """For the jobs that lost their place to another pinned or frozen job."""

        self.misfits: list[Trouble] = []
        """For the pins that held a place until a rule refused them. They may have kept other jobs from it."""

        started = InProgress(work, timelines, self._working_time)
        self.fixed, self.troubles = started.fixed, started.troubles
        for fixed in started.fixed:
            self._hold_started(fixed)
            self.troubles += self._breaches(fixed)

        pinned = [demand for demand in demands if demand.job.started_at is None and demand.job.pinned_at is not None]
        for demand in sorted(pinned, key=lambda demand: demand.job.pinned_at or 0):
            if trouble := self._place_pinned(demand, timelines[demand.job.machine or ""]):
                self.troubles.append(trouble)
        free = [demand for demand in demands if demand.job.started_at is None and demand.job.pinned_at is None]
        free = [demand for demand in free if not self._place_instant(demand)]
        self._freeze(free, thawed)
        self._fit_holds()
        frozen = {fixed.demand.job.name for fixed in self.fixed if fixed.state == "frozen"}
        self.waiting = [demand for demand in free if demand.job.name not in frozen]

    def _hold_started(self, fixed: Fixed) -> None:
        """A machine's started jobs come in the order in which they end, and each holds it after the one before."""
        if fixed.state == "started":
            holds = self.holds[fixed.machine or ""]
            start = max([self._grid.floor(fixed.start_at), *(hold.end for hold in holds[-1:])])
            holds.append(Hold(start, fixed.end_slot, fixed))

    def _place_pinned(self, demand: Demand, line: Timeline) -> Trouble | None:
        """Give the row for a pin that is at fault itself."""
        grid, job, pinned_at, release_at = self._grid, demand.job, demand.job.pinned_at or 0, demand.job.release_at
        refuse = partial(bad_pin, grid, job)
        if pinned_at < grid.now:
            return refuse("has passed, and it has not started.", "Set started_at, or move or clear pinned_at.")
        if release_at is not None and grid.is_before_release(pinned_at, release_at):
            return refuse("is before its release.", "Move or clear pinned_at or release_at.")
        if demand.slots == [0]:
            self.fixed.append(instant_job(grid, demand, job.machine, pinned_at))
            return None
        if not grid.is_working(line.calendar, self._ahead(line.stops), pinned_at):
            return refuse("is at a time when the machine is closed or down.")
        fixed = run_from(grid, demand, self._working_time(demand, WorkingTime.of(line), pinned_at), pinned_at, "pinned")
        if fixed is None or self._crosses_downtime(fixed, line):
            return refuse("leaves it too little time before the machine is down or closes for good.")
        if line.lost and not spans.covers(line.available, fixed.start_slot, fixed.end_slot):
            return refuse("is on a machine held by a started job whose end is not known.")
        if breaches := self._breaches(fixed):
            return breaches[0]
        if other := self._hold(fixed):
            problem = f"overlaps the slots of job {other.demand.job.name}, which is {other.state} there."
            if other.state == "started":
                return refuse(problem, self._overlap_remedy())
            self.conflicts.append(refuse(problem, self._overlap_remedy()))
        return None

    def _working_time(self, demand: Demand, time: WorkingTime, at: int) -> WorkingTime:
        for rule in self._rules:
            time = rule.working_time(demand, time, at)
        return time

    def _breaches(self, fixed: Fixed) -> list[Trouble]:
        return [trouble for rule in self._rules if (trouble := rule.breach(fixed))]

    def _overlap_remedy(self) -> str:
        """Two fixed jobs may overlap only through rounding."""
        minutes = self._grid.slot // MINUTE
        if minutes == 1:
            return "Move or clear pinned_at."
        return (
            f"Move or clear pinned_at. Each job holds whole slots of {minutes:,} minutes, so if one ends before the "
            "other starts, set a shorter slot."
        )

    def _crosses_downtime(self, fixed: Fixed, line: Timeline) -> bool:
        whole_slots = spans.covers(line.up, max(0, self._grid.first_slot(fixed.start_at)), fixed.end_slot)
        crossed = spans.clip(self._ahead(line.down), fixed.start_at, self._grid.instant(fixed.end_slot))
        return not whole_slots or len(crossed) > 0

    def _ahead(self, downtime: Ints) -> Ints:
        """With day slots a pin may lie earlier today, and downtime that is over does not stand in its way."""
        return spans.clip(downtime, self._center.as_of, END_OF_TIME)

    def _place_instant(self, demand: Demand) -> bool:
        if 0 not in demand.slots:
            return False
        machine = list(demand.options)[demand.slots.index(0)] if demand.options else None
        placed = self.fixed if demand.job.work_order is None else self.instant_steps
        placed.append(instant_job(self._grid, demand, machine, self._grid.instant(demand.release)))
        return True

    def _freeze(self, demands: list[Demand], thawed: Set[str]) -> None:
        """Fix the jobs that the last plan starts within `frozen_for`, where that still works."""
        center = self._center
        if not center.frozen_for or not center.last_run:
            return
        places = {name: old.place for name, old in center.last_run.jobs.items() if name not in thawed}
        soon = [d for d in demands if d.job.name in places and places[d.job.name][1] < center.as_of + center.frozen_for]
        for demand in sorted(soon, key=lambda demand: places[demand.job.name][1]):
            machine, start_at, _ = places[demand.job.name]
            if not self._place_frozen(demand, machine, start_at):
                self.troubles.append(thawing(self._grid, demand.job.name, machine, start_at))

    def _fit_holds(self) -> None:
        """Take away the holds that a rule does not allow after those before them."""
        if not self._rules:
            return
        for rule in self._rules:
            for machine, holds in self.holds.items():
                self.holds[machine], troubles = rule.fit_holds(self._timelines[machine], holds)
                self.conflicts += [trouble for trouble in troubles if trouble.is_planned]
                self.misfits += [trouble for trouble in troubles if not trouble.is_planned]
        instant = [fixed for fixed in self.fixed if fixed.state == "instant"]
        self.fixed = [hold.fixed for holds in self.holds.values() for hold in holds] + instant

    def _place_frozen(self, demand: Demand, machine: str, start_at: int) -> bool:
        line, slot = self._timelines.get(machine), self._grid.floor(start_at)
        if line is None or machine not in (demand.options or (machine,)) or slot < demand.release:
            return False
        if self._grid.instant(slot) != start_at or not spans.covers(line.working, slot, slot + 1):
            return False
        fixed = run_from(
            self._grid, demand, self._working_time(demand, WorkingTime.of(line), start_at), start_at, "frozen"
        )
        if fixed is None or not spans.covers(line.available, slot, fixed.end_slot):
            return False
        return not self._breaches(fixed) and not self._hold(fixed)

    def _hold(self, fixed: Fixed) -> Fixed | None:
        """Give the job its machine, or return the job that is in the way."""
        holds = self.holds[fixed.machine or ""]
        hold = Hold(self._grid.floor(fixed.start_at), fixed.end_slot, fixed)
        before_end = bisect_left(holds, hold.end, key=lambda other: other.start)
        if before_end and holds[before_end - 1].end > hold.start:
            return holds[before_end - 1].fixed
        holds.insert(before_end, hold)
        self.fixed.append(fixed)
        return None

    def free_slots(self, line: Timeline) -> Ints:
        """Give the slots, open or closed, that are left for waiting jobs."""
        held = spans.merge([(hold.start, hold.end) for hold in self.holds.get(line.machine.name, ())])
        return spans.subtract(line.available, held)
