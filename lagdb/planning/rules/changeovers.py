"""Changeovers: working time just before a job, which depends on the family that its machine was set for.

They count as a part of the work, and so are never named as the cause of lateness.
"""

from collections import defaultdict
from collections.abc import Hashable, Iterable, Iterator, Mapping
from dataclasses import replace

import numpy as np

from lagdb.planning.inputs import DAY, HOUR, Duration, WorkCenter
from lagdb.planning.outcome import CenterOutcome, PlannedJob, PlannedRule, Trouble
from lagdb.planning.rules.base import CenterRule
from lagdb.planning.shop.changeover_tables import ChangeoverTables, rules_in_use
from lagdb.planning.shop.demands import Allowance, Demand, Unplannable, machines_on_shifts
from lagdb.planning.shop.fixed import Fixed, Hold, bad_pin, thawing
from lagdb.planning.shop.timelines import Timeline, segments_of
from lagdb.planning.time import spans
from lagdb.planning.time.grid import Grid
from lagdb.solver.model import UNKNOWN_FAMILY, Changeovers, Ints, Pool, Problem


class ChangeoversRule(CenterRule):
    def __init__(self, center: WorkCenter, grid: Grid) -> None:
        super().__init__(center, grid)
        self.feature = "changeovers" if center.changeovers else None
        self.tables = ChangeoverTables(center, grid)
        self._unclear = self._unclear_machines() if center.settings.workday is None else {}

    @staticmethod
    def applies(center: WorkCenter) -> bool:
        """Even with no changeover rows, a job's row says what its machine was set for."""
        return bool(center.changeovers) or any(job.family is not None for job in center.jobs)

    def check_demand(self, demand: Demand) -> None:
        job = demand.job
        if not self._unclear or job.family is None or job.started_at is not None or 0 in demand.slots:
            return
        for machines in (self._unclear.get(job.family), self._unclear.get(None)):
            if machines and (demand.options is None or not machines.isdisjoint(demand.options)):
                given, wanted = ("hours", "whole days") if self.grid.slot == DAY else ("days", "hours")
                raise Unplannable(
                    f"A changeover to its family, {job.family}, is in {given}, and workday does not say how many "
                    "hours make a day.",
                    f"Set the work center's workday, or give the durations in lagdb.changeover in {wanted}.",
                )

    def allowance(self, demands: list[Demand]) -> Allowance:
        return Allowance(work=self.tables.longest(demand.job.family for demand in demands))

    def fit_holds(self, line: Timeline, holds: list[Hold]) -> tuple[list[Hold], list[Trouble]]:
        if not self.center.changeovers:
            return holds, []
        fitted = _FixedChangeovers(self, line, holds)
        return fitted.holds, fitted.troubles

    def pool_key(self, line: Timeline) -> Hashable:
        return id(self.tables.of[line.machine.name].slots)

    def constrain_pool(self, pool: Pool, lines: list[Timeline], holds: Mapping[str, list[Hold]]) -> Pool:
        times = self.tables.of[lines[0].machine.name].slots
        if not times.any():
            return pool
        set_for, fixed = zip(*(self._families(line, holds.get(line.machine.name, [])) for line in lines), strict=True)
        return replace(pool, changeovers=Changeovers(times, set_for, fixed))

    def constrain_jobs(self, problem: Problem, jobs: list[Demand], pools: list[list[Timeline]]) -> Problem:
        """A started job has had its changeover."""
        if not self.tables.any:
            return problem
        families = [self.tables.number(job.family if job.started_at is None else None) for job, *_ in jobs]
        return replace(problem, families=np.array(families, dtype=np.int64))

    def complete_jobs(self, jobs: list[PlannedJob], lines: Iterable[Timeline], fixed: list[Fixed]) -> list[PlannedJob]:
        if all(job.family is None for job in jobs):
            return jobs
        jobs, sequences = list(jobs), defaultdict(list)
        for number in sorted(range(len(jobs)), key=lambda number: (jobs[number].end_slot, jobs[number].start_at)):
            if jobs[number].state != "instant":
                sequences[jobs[number].machine].append(number)
        under_way = {each.demand.job.name: each.changeover_under_way for each in fixed}
        for line in lines:
            numbers = sequences[line.machine.name]
            completed = self._with_changeovers(line, [jobs[number] for number in numbers], under_way)
            for number, job in zip(numbers, completed, strict=True):
                jobs[number] = job
        return jobs

    def complete_outcome(self, outcome: CenterOutcome) -> CenterOutcome:
        def slots(duration: Duration) -> int | None:
            is_clear = self.center.settings.workday is not None or not self._needs_workday(duration)
            return self.grid.slots(self.grid.work(duration)) if is_clear else None

        return replace(outcome, rules=[PlannedRule(*rule, slots(rule.duration)) for rule in self.center.changeovers])

    def _needs_workday(self, duration: Duration) -> bool:
        return bool(duration.micros if self.grid.slot == DAY else duration.days)

    def _unclear_machines(self) -> dict[str | None, set[str]]:
        """Give the machines on which a changeover means nothing without a workday, by the family that it leads to."""
        center = self.center
        affected = {each.name for each in center.machines} if self.grid.slot == DAY else machines_on_shifts(center)
        rows = {(rule.machine, rule.to_family) for rule in rules_in_use(center) if self._needs_workday(rule.duration)}
        unclear: dict[str | None, set[str]] = defaultdict(set)
        for machine, family in rows:
            unclear[family] |= affected if machine is None else affected & {machine}
        return unclear

    def _families(self, line: Timeline, holds: list[Hold]) -> tuple[int, Ints]:
        """Give a machine's family after the work in progress, and the fixed jobs that change it later."""
        set_for, rows = line.machine.family, []
        for start, _, fixed, room, _, pause in holds:
            family = fixed.demand.job.family
            if fixed.is_running:
                set_for = family or set_for
            elif family is not None:
                rows.append((start, self.tables.number(family), room, pause))
        later = np.array(rows, dtype=np.int64).reshape(-1, 4)
        later[:, 0] = line.axis.position(later[:, 0])
        return self.tables.number(set_for, otherwise=UNKNOWN_FAMILY), later

    def _with_changeovers(
        self, line: Timeline, jobs: list[PlannedJob], under_way: dict[str, Ints | None]
    ) -> Iterator[PlannedJob]:
        """Put each changeover in the open slots just before its job. `jobs` are one machine's, in their order."""
        grid, table = self.grid, self.tables.of[line.machine.name]
        before = [line.machine.family]
        for job in jobs:
            before.append(job.family or before[-1])
        needed = [
            table.between(family, None if job.state == "started" else job.family)
            for family, job in zip(before, jobs, strict=False)
        ]
        ends = line.axis.position(np.array([job.start_slot for job in jobs], dtype=np.int64))
        counts = np.minimum(np.array([count for _, count in needed], dtype=np.int64), ends)
        slots = np.column_stack((line.axis.slot((ends - counts)[counts > 0]), line.axis.slot(ends[counts > 0] - 1) + 1))
        laid_out = zip(slots[:, 0].tolist(), segments_of(grid, line.axis, slots), strict=True)
        for job, family, (duration, whole), count in zip(jobs, before, needed, counts.tolist(), strict=False):
            start_slot, segments = next(laid_out) if count else (0, [])
            if (times := under_way.get(job.job)) is not None:
                start_slot, segments = 0, times.tolist()
            if not whole or not segments:
                yield job._replace(from_family=family)
                continue
            yield job._replace(
                from_family=family,
                changeover_start_at=segments[0][0],
                changeover_segments=segments,
                changeover_duration=duration,
                changeover_hours=whole * grid.slot_work / HOUR,
                changeover_start_slot=start_slot,
                changeover_slots=count,
            )


class _FixedChangeovers:
    """Keeps the pinned and frozen jobs of one machine whose changeovers fit, if no waiting job comes between them.

    Frozen jobs yield to a pin, and a later pin to an earlier one.
    """

    def __init__(self, rule: ChangeoversRule, line: Timeline, holds: list[Hold]) -> None:
        self._center, self._grid, self._line, self._available = rule.center, rule.grid, line, line.available
        self._table = rule.tables.of[line.machine.name]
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
        for index in reversed(range(len(kept))):
            if kept[index].fixed.state == "frozen":
                thawed.append(kept.pop(index).fixed)
                if fitted := self._fitted(pin, kept):
                    self.holds = [*kept, fitted]
                    for fixed in thawed:
                        self._thaw(fixed)
                    return True
            elif kept[index].fixed.demand.job.family is not None:
                break
        return False

    def _thaw(self, fixed: Fixed) -> None:
        self.troubles.append(thawing(self._grid, fixed.demand.job.name, fixed.machine, fixed.start_at))

    def _fitted(self, hold: Hold, before: list[Hold]) -> Hold | None:
        fixed, room = hold.fixed, self._room(hold, before)
        duration, slots = self._table.between(self._family_after(before), fixed.demand.job.family)
        if slots <= room:
            return hold._replace(room=room, changeover=slots)
        times = None if before else self._under_way(hold, self._grid.work(duration))
        return None if times is None else Hold(min(0, hold.start), hold.end, fixed._replace(changeover_under_way=times))

    def _family_after(self, holds: list[Hold]) -> str | None:
        families = (hold.fixed.demand.job.family for hold in reversed(holds))
        return next((family for family in families if family is not None), self._line.machine.family)

    def _room(self, hold: Hold, before: list[Hold]) -> int:
        free = spans.clip(self._available, before[-1].end if before else 0, hold.start)
        if not len(free) or free[-1, 1] < hold.start:
            return 0
        slots = spans.clip(self._line.axis.open, *free[-1])
        return spans.length(spans.subtract(slots, _setup_short(hold)))

    def _under_way(self, hold: Hold, work: int) -> Ints | None:
        """Give the times of the job's changeover in the last plan, if the machine has been free for it."""
        grid, line, fixed, last = self._grid, self._line, hold.fixed, self._center.last_run
        old = last.jobs.get(fixed.demand.job.name) if last else None
        if old is None or old.changeover_at is None or old.changeover_at >= grid.instant(0):
            return None
        now = (line.machine.name, fixed.start_at), line.machine.family, fixed.demand.job.family
        if (old.place[:2], old.from_family, old.family) != now or not spans.covers(self._available, 0, hold.start):
            return None
        since = max(old.changeover_at, line.machine.last_finished_at or old.changeover_at)
        short = spans.clip(_setup_short(hold), grid.floor(since), hold.start)
        lead, done = grid.worked(
            line.calendar, spans.union(line.stops, grid.instants(short)), since, min(0, hold.start)
        )
        ahead = spans.subtract(spans.clip(line.working, 0, hold.start), short)
        if done + spans.length(ahead) * grid.slot_work < work or len(spans.clip(line.down, since, fixed.start_at)):
            return None
        return spans.union(lead, grid.instants(ahead))

    def _bad_pin(self, hold: Hold) -> Trouble:
        fixed, grid, family = hold.fixed, self._grid, self._family_after(self.holds)
        job = fixed.demand.job
        slots = self._room(hold, self.holds), self._table.between(family, job.family)[1]
        room, needed = (f"{count * grid.slot_work / HOUR:g}" for count in slots)
        is_short = len(spans.clip(_setup_short(hold), 0, hold.start))
        problem = (
            f"leaves {room} working hours{' with its crews there' * bool(is_short)} for the changeover "
            f"from {family or 'an unknown family'} to {job.family}, which takes {needed} in whole slots."
        )
        remedy = "Move or clear pinned_at. If the machine is set up for it already, set started_at or machine.family."
        return bad_pin(grid, job, problem, remedy)


def _setup_short(hold: Hold) -> Ints:
    return hold.fixed.team.setup_short if hold.fixed.team else spans.merge([])
