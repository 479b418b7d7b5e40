"""Jobs whose place is not the solver's to choose: started, pinned, frozen, and those that take no time."""

from bisect import bisect_left, insort
from collections import defaultdict
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from lagdb.planning import spans
from lagdb.planning.demands import Demand, Unplannable
from lagdb.planning.grid import Grid
from lagdb.planning.horizon import Timeline
from lagdb.planning.outcome import State, Trouble
from lagdb.planning.shop import END_OF_TIME, Shop
from lagdb.solver.model import FOREVER, Ints

_NOTHING = spans.merge([])


class Fixed(NamedTuple):
    demand: Demand
    state: State
    machine: str | None
    start_at: int
    end_slot: int
    busy: Ints
    """The slots from 0 on in which it works."""

    segments: Ints
    """The instants at which it works, past ones too."""

    start_slot: int


class Hold(NamedTuple):
    """A fixed job's claim on a machine. A job started before the plan has a negative start."""

    start: int
    end: int
    job: str
    state: State


class Floor:
    """Places the fixed jobs, firmest first: work in progress, then pins, then the frozen start of the last plan."""

    def __init__(self, shop: Shop, grid: Grid, timelines: dict[str, Timeline], demands: list[Demand]) -> None:
        self._shop, self._grid, self._timelines = shop, grid, timelines
        self.holds: dict[str, list[Hold]] = defaultdict(list)
        self.fixed: list[Fixed] = []
        self.troubles: list[Trouble] = []

        started = [demand for demand in demands if demand.job.started_at is not None]
        pinned = [demand for demand in demands if demand.job.started_at is None and demand.job.pinned_at is not None]
        self._place_each(sorted(started, key=self._firmness), self._place_started)
        self._place_each(sorted(pinned, key=lambda demand: demand.job.pinned_at or 0), self._place_pinned)
        free = [demand for demand in demands if demand.job.started_at is None and demand.job.pinned_at is None]
        self.waiting = self._freeze([demand for demand in free if not self._place_instant(demand)])

    def _firmness(self, demand: Demand) -> tuple[bool, int]:
        """Of two jobs started on one machine, the later is the one on it. A start still to come yields to both."""
        ahead = (demand.job.started_at or 0) - self._shop.as_of
        return ahead > 0, abs(ahead)

    def _place_each(self, demands: list[Demand], place: Callable[[Demand, Timeline], None]) -> None:
        for demand in demands:
            try:
                place(demand, self._timelines[demand.job.machine or ""])
            except Unplannable as reason:
                self.troubles.append(reason.trouble(demand.job))

    def _place_started(self, demand: Demand, line: Timeline) -> None:
        grid, name, started_at = self._grid, line.machine.name, demand.job.started_at or 0
        if self._takes_no_time(demand, name):
            self._add_instant(demand, name, max(started_at, grid.instant(0)))
            return
        is_overrun = self._is_overrun(demand, line, started_at)
        fixed = self._run_from(demand, line, started_at, "started", least_slots=int(is_overrun))
        if fixed is None:
            line.lost.append((max(0, grid.floor(started_at)), FOREVER))
            raise Unplannable(
                f"It has started on {name}, which has too little working time left to finish it.",
                "End the machine's downtime or extend its calendar, or clear started_at and machine to plan it afresh.",
            )
        if other := self._hold(fixed):
            raise Unplannable(
                f"It and job {other.job} have both started on {name}, and neither has finished.",
                "Set finished_at on the one that is done, or correct its machine.",
            )
        if is_overrun:
            problem = f"It started at {grid.zone.text(started_at)} and its duration has been worked, but it has not "
            remedy = "Set finished_at, or lengthen its duration."
            self.troubles.append(Trouble(demand.job.name, True, problem + "finished. It holds one more slot.", remedy))

    def _is_overrun(self, demand: Demand, line: Timeline, started_at: int) -> bool:
        grid = self._grid
        times, done = grid.worked(line.calendar, line.down, started_at, 0)
        done -= spans.length(spans.clip(times, grid.now, grid.instant(0)))
        return done >= grid.work(demand.duration(line.machine.name))

    def _place_pinned(self, demand: Demand, line: Timeline) -> None:
        grid, name, pinned_at = self._grid, line.machine.name, demand.job.pinned_at or 0
        pin = f"Its pin, at {grid.zone.text(pinned_at)} on {name},"
        move = "Move or clear pinned_at."
        if pinned_at < grid.now:
            raise Unplannable(
                f"{pin} has passed, and it has not started.", "Set started_at, or move or clear pinned_at."
            )
        release_at = demand.job.release_at
        if release_at is not None and pinned_at < min(release_at, grid.instant(grid.first_slot(release_at))):
            raise Unplannable(f"{pin} is before its release.", "Move or clear pinned_at or release_at.")
        if self._takes_no_time(demand, name):
            self._add_instant(demand, name, pinned_at)
            return
        if not grid.is_working(line.calendar, self._down_ahead(line), pinned_at):
            raise Unplannable(f"{pin} is at a time when the machine is closed or down.", move)
        fixed = self._run_from(demand, line, pinned_at, "pinned")
        if fixed is None or self._crosses_downtime(fixed, line):
            raise Unplannable(f"{pin} leaves it too little time before the machine is down or closes for good.", move)
        if line.lost and not spans.covers(line.available, fixed.start_slot, fixed.end_slot):
            raise Unplannable(f"{pin} is on a machine held by a started job that cannot finish.", move)
        if other := self._hold(fixed):
            raise Unplannable(f"{pin} overlaps the slots of job {other.job}, which is {other.state} there.", move)

    def _crosses_downtime(self, fixed: Fixed, line: Timeline) -> bool:
        whole_slots = spans.covers(line.up, max(0, self._grid.first_slot(fixed.start_at)), fixed.end_slot)
        crossed = spans.clip(self._down_ahead(line), fixed.start_at, self._grid.instant(fixed.end_slot))
        return not whole_slots or len(crossed) > 0

    def _down_ahead(self, line: Timeline) -> Ints:
        """With day slots a pin may lie earlier today, and downtime that is over does not stand in its way."""
        return spans.clip(line.down, self._shop.as_of, END_OF_TIME)

    def _place_instant(self, demand: Demand) -> bool:
        for machine in demand.options or (None,):
            if self._takes_no_time(demand, machine):
                self._add_instant(demand, machine, self._grid.instant(demand.release))
                return True
        return False

    def _takes_no_time(self, demand: Demand, machine: str | None) -> bool:
        return not any(demand.duration(machine))

    def _add_instant(self, demand: Demand, machine: str | None, at: int) -> None:
        slot = max(0, self._grid.first_slot(at))
        self.fixed.append(Fixed(demand, "instant", machine, at, slot, _NOTHING, _NOTHING, slot))

    def _freeze(self, demands: list[Demand]) -> list[Demand]:
        """Fix the jobs that the last plan starts within `frozen_for`, where that still works. Return the rest."""
        shop, grid = self._shop, self._grid
        if not shop.frozen_for or not shop.last_run:
            return demands
        places = shop.last_run.places
        soon = [d for d in demands if d.job.name in places and places[d.job.name][1] < shop.as_of + shop.frozen_for]
        frozen = set()
        for demand in sorted(soon, key=lambda demand: places[demand.job.name][1]):
            machine, start_at = places[demand.job.name]
            if self._place_frozen(demand, machine, start_at):
                frozen.add(demand.job.name)
            else:
                problem = (
                    f"It could not keep its start, at {grid.zone.text(start_at)} on {machine}, "
                    "and is planned around the jobs that are still frozen."
                )
                remedy = "If it has started, set started_at. To let the others make room, solve once with frozen_for 0."
                self.troubles.append(Trouble(demand.job.name, True, problem, remedy))
        return [demand for demand in demands if demand.job.name not in frozen]

    def _place_frozen(self, demand: Demand, machine: str, start_at: int) -> bool:
        line, slot = self._timelines.get(machine), self._grid.floor(start_at)
        if line is None or machine not in (demand.options or (machine,)) or slot < demand.release:
            return False
        if self._grid.instant(slot) != start_at or not spans.covers(line.working, slot, slot + 1):
            return False
        fixed = self._run_from(demand, line, start_at, "frozen")
        return bool(fixed and spans.covers(line.available, slot, fixed.end_slot) and not self._hold(fixed))

    def _run_from(self, demand: Demand, line: Timeline, at: int, state: State, least_slots: int = 0) -> Fixed | None:
        """Work a job from an instant: exactly up to the next slot of the plan, then in whole slots."""
        grid = self._grid
        start_slot, boundary = max(0, grid.floor(at)), max(0, grid.first_slot(at))
        lead, done = grid.worked(line.calendar, line.down, at, boundary)
        left = max(least_slots, grid.slots(grid.work(demand.duration(line.machine.name)) - done))
        ahead = spans.first_part(spans.clip(line.working, boundary, grid.last_slot), left)
        if ahead is None:
            return None
        end_slot = int(ahead[-1, 1]) if left else boundary
        segments = spans.clip(spans.union(lead, grid.instants(ahead)), at, grid.instant(end_slot))
        busy = spans.clip(line.working, start_slot, end_slot)
        return Fixed(demand, state, line.machine.name, at, end_slot, busy, segments, start_slot)

    def _hold(self, fixed: Fixed) -> Hold | None:
        """Give the job its machine, or return the hold that is in the way."""
        holds = self.holds[fixed.machine or ""]
        hold = Hold(self._grid.floor(fixed.start_at), fixed.end_slot, fixed.demand.job.name, fixed.state)
        before_end = bisect_left(holds, (hold.end,))
        if before_end and holds[before_end - 1].end > hold.start:
            return holds[before_end - 1]
        insort(holds, hold)
        self.fixed.append(fixed)
        return None

    def windows(self, line: Timeline) -> Ints:
        """Give the positions that are left for waiting jobs. Downtime in closed time still parts two windows."""
        held = spans.merge([(hold.start, hold.end) for hold in self.holds[line.machine.name]])
        windows = line.axis.position(spans.subtract(line.available, held))
        return np.ascontiguousarray(windows[windows[:, 1] > windows[:, 0]])
