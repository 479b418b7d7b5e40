"""Jobs that have started: how much of each is left, and when its machine is free again."""

from collections import defaultdict
from collections.abc import Callable

from lagdb.planning.inputs import END_OF_TIME, Duration, Job
from lagdb.planning.outcome import Trouble
from lagdb.planning.shop.demands import Demand, Unplannable, Workload, work_column
from lagdb.planning.shop.fixed import Fixed, WorkingTime, instant_job, run_from
from lagdb.planning.shop.timelines import Timeline
from lagdb.planning.time import spans
from lagdb.solver.model import FOREVER, Ints


class InProgress:
    """Of the jobs started on one machine, the latest is on it and the others resume after it."""

    def __init__(
        self,
        work: Workload,
        timelines: dict[str, Timeline],
        narrow: Callable[[Demand, WorkingTime, int], WorkingTime],
    ) -> None:
        center, grid, demands, _ = work
        self._center, self._grid, self._narrow = center, grid, narrow
        self._taken: dict[str, list[tuple[int, int, str]]] = defaultdict(list)
        self.fixed: list[Fixed] = []
        self.troubles: list[Trouble] = []

        readable = {demand.job.name: demand for demand in demands if demand.job.started_at is not None}
        for job in sorted((job for job in center.jobs if job.started_at is not None), key=self._firmness):
            line = timelines[job.machine or ""]
            if job.name not in readable:
                self._hold_for_good(job, line)
                continue
            try:
                self._place(readable[job.name], line)
            except Unplannable as reason:
                self.troubles.append(reason.trouble(job))
                self._hold_for_good(job, line)

    def _firmness(self, job: Job) -> tuple[bool, int]:
        """A start that is still to come yields to all that have happened."""
        ahead = (job.started_at or 0) - self._center.as_of
        return ahead > 0, abs(ahead)

    def _hold_for_good(self, job: Job, line: Timeline) -> None:
        started_at = min(job.started_at or 0, END_OF_TIME)
        line.lost.append((max(0, self._grid.floor(started_at)), FOREVER))
        self._taken[line.machine.name].append((started_at, END_OF_TIME, job.name))

    def _place(self, demand: Demand, line: Timeline) -> None:
        grid, job, machine, started_at = self._grid, demand.job, line.machine.name, demand.job.started_at or 0
        interruptions = self._interruptions(line, started_at)
        slots = spans.intersect(line.working, grid.up_slots(interruptions, self._center.as_of))
        time = self._narrow(demand, WorkingTime(line, spans.union(line.stops, interruptions), slots), started_at)
        demand = self._as_reported(demand, time)
        if not any(demand.duration(machine)) and job.remaining is None:
            self.fixed.append(instant_job(grid, demand, machine, max(started_at, grid.instant(0))))
            return
        is_overrun = self._is_overrun(demand, time)
        other = next((name for _, end, name in reversed(self._taken[machine]) if end > started_at), None)
        if is_overrun and other and started_at <= self._center.as_of:
            problem = f"Its work was done before job {other} started on {machine}, but it has not finished."
            self.troubles.append(Trouble(job.name, False, problem, "Set finished_at, or report what is remaining."))
            return
        fixed = run_from(grid, demand, time, started_at, "started", least_slots=int(is_overrun))
        if fixed is None:
            raise _cannot_finish(line, other)
        self.fixed.append(fixed._replace(interruptions=interruptions))
        self._warn(job, is_overrun, other)
        self._taken[machine].append((started_at, grid.instant(fixed.end_slot), job.name))

    def _interruptions(self, line: Timeline, started_at: int) -> Ints:
        finished = spans.clip(spans.merge(line.machine.finished_work), started_at, self._center.as_of)
        unfinished = spans.merge([(start, end) for start, end, _ in self._taken[line.machine.name]])
        return spans.union(finished, spans.clip(unfinished, started_at, END_OF_TIME))

    def _as_reported(self, demand: Demand, time: WorkingTime) -> Demand:
        """Give a reported job the duration that its work so far and its remaining work add up to."""
        grid, job = self._grid, demand.job
        if job.remaining is None or job.reported_at is None or job.started_at is None:
            return demand
        boundary = max(0, grid.first_slot(job.started_at))
        lead, _ = grid.worked(time.line.calendar, time.stops, job.started_at, boundary)
        ahead = grid.instants(spans.clip(time.slots, boundary, grid.ceil(job.reported_at)))
        done = grid.done_by(spans.union(lead, ahead), job.reported_at)
        whole = Duration(done.days + job.remaining.days, done.micros + job.remaining.micros)
        return demand._replace(options={time.line.machine.name: whole})

    def _is_overrun(self, demand: Demand, time: WorkingTime) -> bool:
        grid = self._grid
        times, done = grid.worked(time.line.calendar, time.stops, demand.job.started_at or 0, 0)
        done -= spans.length(spans.clip(times, grid.now, grid.instant(0)))
        return done >= grid.work(demand.duration(time.line.machine.name))

    def _warn(self, job: Job, is_overrun: bool, other: str | None) -> None:
        if is_overrun:
            problem = (
                f"It started at {self._grid.zone.text(job.started_at or 0)} and its {work_column(job)} has been "
                "worked, but it has not finished. It holds one more slot."
            )
            self.troubles.append(Trouble(job.name, True, problem, "Set finished_at, or report what is remaining."))
        elif other:
            problem = (
                f"It and job {other} have both started on {job.machine}, and neither has finished. "
                "It is taken to be paused, and resumes afterwards."
            )
            remedy = "If one is done, set its finished_at. If one is elsewhere, correct its machine."
            self.troubles.append(Trouble(job.name, True, problem, remedy))


def _cannot_finish(line: Timeline, other: str | None) -> Unplannable:
    machine = line.machine.name
    if line.lost and other:
        return Unplannable(
            f"It has started on {machine}, which job {other} holds with no known end.", "Mend that job's problem."
        )
    return Unplannable(
        f"It has started on {machine}, which has too little working time left to finish it.",
        "End the machine's downtime or extend its calendar, or clear started_at and machine to plan it afresh.",
    )
