"""What each job asks of the machines: where it may run, for how long, and what lateness costs."""

from collections.abc import Callable, Mapping, Sequence
from functools import cache
from typing import NamedTuple

from lagdb.planning import limits
from lagdb.planning.inputs import DAY, Duration, Job, Settings, WorkCenter
from lagdb.planning.outcome import Trouble
from lagdb.planning.time.grid import Grid


class Ruling(NamedTuple):
    """How a fixed job shares crews and tools with the others."""

    members: tuple[int, ...]
    """The resource for each of its needs."""

    changeover: int | None = None
    """The most slots for which its changeover can have them."""


class Demand(NamedTuple):
    job: Job
    options: dict[str, Duration] | None
    """Its duration on each machine that may run it; None for its own duration on any machine."""

    release: int
    due_at: int | None
    due_slot: float | None

    slots: list[int]
    """For each of its options in turn, or its one duration."""

    ruling: Ruling | None = None

    def duration(self, machine: str | None) -> Duration:
        return self.job.duration if self.options is None or machine is None else self.options[machine]

    def durations(self) -> list[Duration]:
        return [self.job.duration] if self.options is None else list(self.options.values())

    def tardiness(self, end_slot: int) -> float:
        return 0.0 if self.due_slot is None else max(0.0, end_slot - self.due_slot)


class Allowance(NamedTuple):
    """The most slots that a rule can add to a plan, if one machine did all the jobs."""

    work: int = 0
    """Open slots."""

    waiting: int = 0
    """Clock slots."""


class Workload(NamedTuple):
    """All the work that a work center's calendars must have room for."""

    center: WorkCenter
    grid: Grid
    demands: list[Demand]
    allowance: Allowance


class Unplannable(Exception):
    """One job cannot be planned. The rest go on."""

    def __init__(self, problem: str, remedy: str) -> None:
        super().__init__(problem, remedy)

    def trouble(self, job: Job) -> Trouble:
        problem, remedy = self.args
        if job.started_at is not None:
            problem += f" Its end is not known, so nothing is planned on {job.machine} after its start."
        return Trouble(job.name, False, problem, remedy)


def cost_scale(settings: Settings) -> float:
    """Give the factor that turns a weight per `cost_unit` into a weight per slot."""
    ratio = settings.slot / settings.cost_unit
    return ratio * ratio if settings.squared else ratio


def lateness_cost(settings: Settings, weight: float, late_slots: float) -> float:
    return weight * cost_scale(settings) * (late_slots * late_slots if settings.squared else late_slots)


def read_demands(
    center: WorkCenter, grid: Grid, held_until: Mapping[str, int], checks: Sequence[Callable[[Demand], None]]
) -> tuple[list[Demand], list[Trouble]]:
    """`held_until` gives the instants to which their orders hold jobs back. Each check may raise `Unplannable`."""
    on_shifts = machines_on_shifts(center)
    slots_for = cache(lambda duration: grid.slots(grid.work(duration)))
    demands, troubles = [], []
    for job in center.jobs:
        try:
            due_at = grid.due_at(job)
            due_slot = None if due_at is None else grid.due_slot(due_at)
            options = _options(center, job)
            slots = list(map(slots_for, options.values() if options else (job.duration,)))
            release = grid.release_slot(job.release_at)
            if job.name in held_until:
                release = max(release, _held_release(grid, job, held_until[job.name]))
            demand = Demand(job, options, release, due_at, due_slot, slots)
            _check_range(grid, demand)
            if center.settings.workday is None:
                troubles += _unit_troubles(center, demand, on_shifts)
            for check in checks:
                check(demand)
            demands.append(demand)
        except Unplannable as reason:
            troubles.append(reason.trouble(job))
    return demands, troubles


def machines_on_shifts(center: WorkCenter) -> set[str]:
    """Give the machines on which a day's work means nothing without a workday."""
    return {machine.name for machine in center.machines if not center.counts_days(machine.calendar)}


def _held_release(grid: Grid, job: Job, until: int) -> int:
    """Release a job no earlier than its order, or than the wait after a finished step has passed."""
    release, pinned_at = grid.release_slot(until), job.pinned_at
    is_too_far = release >= grid.last_slot
    if is_too_far or (pinned_at is not None and grid.is_before_release(pinned_at, until)):
        cause = f"Its order's release, or the wait after a finished step, holds it back until {grid.zone.text(until)}"
        if is_too_far:
            raise Unplannable(f"{cause}, more than 100 years ahead.", "Correct that release_at or finished_at.")
        raise Unplannable(f"{cause}, which is after its pin.", "Move or clear pinned_at.")
    return release


def _options(center: WorkCenter, job: Job) -> dict[str, Duration] | None:
    listed = center.job_machines.get(job.name)
    if job.machine is None:
        return {machine: duration or job.duration for machine, duration in listed.items()} if listed else None
    # A started job is on its machine, whatever the list says.
    if listed and job.machine not in listed and job.started_at is None:
        raise Unplannable(
            f"It is assigned to {job.machine}, which is not among its machines in job_machine.",
            "Change or clear its machine, or add that machine to job_machine.",
        )
    return {job.machine: job.remaining or (listed or {}).get(job.machine) or job.duration}


def _check_range(grid: Grid, demand: Demand) -> None:
    job = demand.job
    if job.reported_at is not None and job.reported_at > grid.now:
        column, instant = "reported_at", job.reported_at
    elif job.started_at is not None:
        column, instant = "started_at", job.started_at
    elif job.pinned_at is not None:
        column, instant = "pinned_at", job.pinned_at
    else:
        column, instant = "release_at", job.release_at or grid.now
    if instant > grid.now and grid.floor(instant) >= grid.last_slot:
        raise Unplannable(
            f"Its {column}, {grid.zone.text(instant)}, is more than 100 years ahead.", f"Correct or clear {column}."
        )
    slots = min(demand.slots)
    if slots >= grid.last_slot:
        raise Unplannable("It would take more than 100 years.", f"Correct its {work_column(job)}.")
    if slots > limits.SLOTS.most:
        raise Unplannable(f"It would take more than {limits.SLOTS.most:,} slots.", f"{limits.SLOTS.remedy}.")


def work_column(job: Job) -> str:
    return "duration" if job.remaining is None else "remaining work"


def _unit_troubles(center: WorkCenter, demand: Demand, on_shifts: set[str]) -> list[Trouble]:
    """Refuse a duration that means nothing without a workday, unless the job has started and has a longest reading."""
    column = work_column(demand.job)
    if center.settings.slot == DAY:
        if any(duration.micros for duration in demand.durations()):
            raise Unplannable(
                f"Its {column} is in hours, the slots are days, and workday does not say how many hours make one.",
                f"Set the work center's workday, or give the {column} in whole days.",
            )
        return []
    if demand.options is None:
        is_unclear = bool(demand.job.duration.days and on_shifts)
    else:
        is_unclear = any(duration.days and machine in on_shifts for machine, duration in demand.options.items())
    if not is_unclear:
        return []
    problem = f"Its {column} is in days, its machines work shifts, and workday does not say how many hours make a day."
    remedy = f"Set the work center's workday, or give the {column} in hours."
    if demand.job.started_at is None:
        raise Unplannable(problem, remedy)
    problem += (
        f" It has started, so it holds {demand.job.machine} for the most that could mean: 24 working hours a day."
    )
    return [Trouble(demand.job.name, True, problem, remedy)]
