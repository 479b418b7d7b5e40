"""Jobs that may not pause: their own work lies in one stretch of working time. A changeover may still pause."""

from collections.abc import Iterable, Mapping
from dataclasses import replace

import numpy as np

from lagdb.planning.inputs import DAY, HOUR, WEEK, Job, WorkCenter
from lagdb.planning.outcome import PlannedJob, Trouble
from lagdb.planning.rules.base import CenterRule
from lagdb.planning.shop.demands import Allowance, Demand
from lagdb.planning.shop.fixed import Fixed, bad_pin
from lagdb.planning.shop.timelines import Timeline, calendar_of, last_change
from lagdb.planning.time import spans
from lagdb.solver.model import FOREVER, Ints, Problem


class PausesRule(CenterRule):
    feature = "may_pause"

    @staticmethod
    def applies(center: WorkCenter) -> bool:
        return not center.may_pause or any(job.may_pause is False for job in center.jobs)

    def lifted(self, problem: Problem) -> Problem:
        return replace(problem, unbroken=None)

    def allowance(self, demands: list[Demand]) -> Allowance:
        """Once a calendar repeats, each job waits at most a week for a stretch that is long enough."""
        calendars = (calendar_of(self.center, machine) for machine in self.center.machines)
        repeats_from = max((last_change(self.grid, calendar) for calendar in calendars if calendar), default=None)
        if repeats_from is None:
            return Allowance()
        jobs = sum(self._is_unbroken(demand.job) for demand in demands)
        return Allowance(waiting=max(0, repeats_from) + jobs * (WEEK // self.grid.slot))

    def breach(self, fixed: Fixed) -> Trouble | None:
        job = fixed.demand.job
        if len(fixed.segments) < 2 or not self._is_unbroken(job):
            return None
        stop, resume = map(self.grid.zone.text, fixed.segments.ravel()[1:3].tolist())
        if fixed.state != "started":
            problem = f"would make it pause from {stop} to {resume}, and it may not pause."
            return bad_pin(self.grid, job, problem, "Move or clear pinned_at, add overtime, or set its may_pause.")
        problem = f"It may not pause, but it has started, and its work stops from {stop} to {resume}. That is believed."
        remedy = f"If it runs on, add overtime for {fixed.machine}, or correct its times."
        return Trouble(job.name, True, problem, remedy)

    def constrain_jobs(self, problem: Problem, jobs: list[Demand], pools: list[list[Timeline]]) -> Problem:
        """Started work is believed, even where its lateness is explained by timing it again."""
        unbroken = [self._is_unbroken(job) and job.started_at is None for job, *_ in jobs]
        return replace(problem, unbroken=np.array(unbroken, dtype=np.bool_))

    def no_room(self, demand: Demand, free: Mapping[str, Ints]) -> Trouble | None:
        if not self._is_unbroken(demand.job):
            return None
        needs = dict(zip(demand.options, demand.slots, strict=True)) if demand.options else {}
        openings = [
            (int(np.diff(spans.clip(slots, demand.release, FOREVER)).max(initial=0)), needs.get(name, demand.slots[0]))
            for name, slots in free.items()
            if name in needs or not needs
        ]
        longest, needed = max(openings, key=lambda opening: opening[0] - opening[1])
        cause = (
            f"the longest opening of its machines after its release is {self._length(longest)}"
            if longest < needed
            else "each opening that is so long is taken by other jobs, or is over before it is ready"
        )
        problem = f"It may not pause, and takes {self._length(needed)} in whole slots, but {cause}."
        remedy = "Lengthen a shift, add overtime, allow another machine, use a shorter slot, or set its may_pause."
        return Trouble(demand.job.name, False, problem, remedy)

    def complete_jobs(self, jobs: list[PlannedJob], lines: Iterable[Timeline], fixed: list[Fixed]) -> list[PlannedJob]:
        unbroken = {job.name for job in self.center.jobs if self._is_unbroken(job)}
        return [job._replace(may_pause=False) if job.job in unbroken else job for job in jobs]

    def _is_unbroken(self, job: Job) -> bool:
        return not (self.center.may_pause if job.may_pause is None else job.may_pause)

    def _length(self, slots: int) -> str:
        count, unit = (slots, "day") if self.grid.slot == DAY else (round(slots * self.grid.slot / HOUR, 2), "hour")
        return f"{count:g} {unit}{'' if count == 1 else 's'}"
