"""The changeovers of the pinned and frozen jobs on one machine, when no waiting job comes between them."""

import numpy as np

from lagdb.planning.floor.fixed import Fixed, Hold, thawing
from lagdb.planning.inputs import HOUR, Place, WorkCenter
from lagdb.planning.outcome import Trouble
from lagdb.planning.shop.timelines import Timeline
from lagdb.planning.time import spans
from lagdb.planning.time.grid import Grid
from lagdb.solver.model import Ints


class FixedChangeovers:
    """Keeps the holds whose changeovers fit. Frozen jobs yield to a pin, and a later pin to an earlier one."""

    def __init__(self, center: WorkCenter, grid: Grid, line: Timeline, holds: list[Hold]) -> None:
        self._center, self._grid, self._line, self._available = center, grid, line, line.available
        self.holds: list[Hold] = []
        self.troubles: list[Trouble] = []
        for hold in holds:
            fixed = hold.fixed
            if fixed.state == "started" or fixed.demand.job.family is None:
                self.holds.append(hold)
            elif fitted := self._fitted(hold, self.holds):
                self.holds.append(fitted)
            elif fixed.state == "frozen":
                self._thaw(fixed)
            elif not self._make_room(hold):
                self.troubles.append(self._bad_pin(hold))

    def _make_room(self, pin: Hold) -> bool:
        """Thaw the frozen jobs before a pin, from the last one back, if that lets its changeover fit."""
        kept, thawed = list(self.holds), []
        for turn in reversed(range(len(kept))):
            if kept[turn].fixed.state == "frozen":
                thawed.append(kept.pop(turn).fixed)
                if fitted := self._fitted(pin, kept):
                    self.holds = [*kept, fitted]
                    for fixed in thawed:
                        self._thaw(fixed)
                    return True
            elif kept[turn].fixed.demand.job.family is not None:
                break
        return False

    def _thaw(self, fixed: Fixed) -> None:
        self.troubles.append(thawing(self._grid, fixed.demand.job.name, fixed.machine, fixed.start_at))

    def _fitted(self, hold: Hold, before: list[Hold]) -> Hold | None:
        fixed, room = hold.fixed, self._room(hold, before)
        duration, slots = self._line.changeovers.between(self._family_after(before), fixed.demand.job.family)
        if slots <= room:
            return hold._replace(room=room)
        times = None if before else self._under_way(hold, self._grid.work(duration))
        return None if times is None else Hold(min(0, hold.start), hold.end, fixed._replace(changeover_under_way=times))

    def _family_after(self, holds: list[Hold]) -> str | None:
        families = (hold.fixed.demand.job.family for hold in reversed(holds))
        return next((family for family in families if family is not None), self._line.machine.family)

    def _room(self, hold: Hold, before: list[Hold]) -> int:
        free = spans.clip(self._available, before[-1].end if before else 0, hold.start)
        if not len(free) or free[-1, 1] < hold.start:
            return 0
        return int(np.diff(self._line.axis.position(free[-1]))[0])

    def _under_way(self, hold: Hold, work: int) -> Ints | None:
        """Give the times of the job's changeover in the last plan, if the machine has been free for it."""
        grid, line, fixed, last = self._grid, self._line, hold.fixed, self._center.last_run
        old = last.jobs.get(fixed.demand.job.name) if last else None
        if old is None or old.changeover_at is None or old.changeover_at >= grid.instant(0):
            return None
        now = Place(line.machine.name, fixed.start_at), line.machine.family, fixed.demand.job.family
        if (old.place, old.from_family, old.family) != now or not spans.covers(self._available, 0, hold.start):
            return None
        since = max(old.changeover_at, line.machine.last_finished_at or old.changeover_at)
        lead, done = grid.worked(line.calendar, line.stops, since, min(0, hold.start))
        ahead = spans.clip(line.working, 0, hold.start)
        if done + spans.length(ahead) * grid.slot_work < work or len(spans.clip(line.down, since, fixed.start_at)):
            return None
        return spans.union(lead, grid.instants(ahead))

    def _bad_pin(self, hold: Hold) -> Trouble:
        fixed, grid, family = hold.fixed, self._grid, self._family_after(self.holds)
        job = fixed.demand.job
        slots = self._room(hold, self.holds), self._line.changeovers.between(family, job.family)[1]
        room, needed = (f"{count * grid.slot_work / HOUR:g}" for count in slots)
        problem = (
            f"Its pin, at {grid.zone.text(fixed.start_at)} on {fixed.machine}, leaves {room} working hours for the "
            f"changeover from {family or 'an unknown family'} to {job.family}, which takes {needed} in whole slots."
        )
        remedy = "Move or clear pinned_at. If the machine is set up for it already, set started_at or machine.family."
        return Trouble(job.name, False, problem, remedy)
