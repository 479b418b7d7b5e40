"""A job that is worked from a given instant."""

from typing import NamedTuple

from lagdb.planning.inputs import Job
from lagdb.planning.outcome import State, Trouble
from lagdb.planning.shop.demands import Demand
from lagdb.planning.shop.roster import Want
from lagdb.planning.shop.timelines import Timeline
from lagdb.planning.time import spans
from lagdb.planning.time.grid import Grid
from lagdb.solver.model import FOREVER, Ints

_NOTHING = spans.merge([])


class FixedTeam(NamedTuple):
    """The resources that meet a fixed job's needs."""

    wants: list[Want]
    members: tuple[int, ...]

    time: "WorkingTime"
    """What its machine alone allows."""

    split: int
    """The slot at which its setup is over."""

    short: Ints = _NOTHING
    """The slots in which a crew is too small for the phase that it is then in."""

    setup_short: Ints = _NOTHING
    """Those in which one is too small for its setup, and so for its changeover."""

    is_there: bool = True
    """False if they cannot do the job. It is then timed without them."""

    changeover: int = 0
    longest_changeover: int = 0
    """The slots of its changeover after the fixed job before it, and the most that a waiting job may make of that."""

    def changeover_slots(self, start_slot: int, count: int) -> Ints:
        before = spans.clip(self.time.line.axis.open, 0, start_slot if count else 0)
        return spans.last_part(spans.subtract(before, spans.clip(self.setup_short, 0, start_slot)), count)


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

    interruptions: Ints | None = None
    """For a started job, the instants at which other jobs have its machine."""

    changeover_under_way: Ints | None = None
    """The instants of a changeover that the last plan had begun before this one starts."""

    team: FixedTeam | None = None

    @property
    def is_running(self) -> bool:
        """Whether it is on its machine when the plan starts."""
        return self.state == "started" and self.start_slot == 0


class Hold(NamedTuple):
    """A fixed job's claim on a machine, in slots. A job started before the plan has a negative start."""

    start: int
    end: int
    fixed: Fixed

    room: int = FOREVER
    """The positions just before it that its changeover may take."""

    changeover: int = 0
    """How many it takes after the fixed job before it."""

    pause: int = 0
    """The positions for which it may pause besides."""


class WorkingTime(NamedTuple):
    """The time that a machine has for one job."""

    line: Timeline
    stops: Ints
    """Instants."""

    slots: Ints
    team: FixedTeam | None = None

    @classmethod
    def of(cls, line: Timeline) -> "WorkingTime":
        return cls(line, line.stops, line.working)


def run_from(
    grid: Grid, demand: Demand, time: WorkingTime, at: int, state: State, least_slots: int = 0
) -> Fixed | None:
    """Work a job from an instant: exactly up to the next slot of the plan, then in whole slots."""
    machine = time.line.machine.name
    start_slot, boundary = max(0, grid.floor(at)), max(0, grid.first_slot(at))
    lead, done = grid.worked(time.line.calendar, time.stops, at, boundary)
    left = max(least_slots, grid.slots(grid.work(demand.duration(machine)) - done))
    ahead = spans.first_part(spans.clip(time.slots, boundary, grid.last_slot), left)
    if ahead is None:
        return None
    end_slot = int(ahead[-1, 1]) if left else boundary
    segments = spans.clip(spans.union(lead, grid.instants(ahead)), at, grid.instant(end_slot))
    busy = spans.clip(time.slots, start_slot, end_slot)
    return Fixed(demand, state, machine, at, end_slot, busy, segments, start_slot, team=time.team)


def instant_job(grid: Grid, demand: Demand, machine: str | None, at: int) -> Fixed:
    slot = max(0, grid.first_slot(at))
    return Fixed(demand, "instant", machine, at, slot, _NOTHING, _NOTHING, slot)


def bad_pin(grid: Grid, job: Job, problem: str, remedy: str = "Move or clear pinned_at.") -> Trouble:
    pin = f"Its pin, at {grid.zone.text(job.pinned_at or 0)} on {job.machine},"
    return Trouble(job.name, False, f"{pin} {problem}", remedy)


def thawing(grid: Grid, job: str, machine: str | None, start_at: int) -> Trouble:
    """Say that a frozen job has lost its place."""
    problem = (
        f"It could not keep its start, at {grid.zone.text(start_at)} on {machine}, "
        "and is planned around the jobs that are still frozen."
    )
    remedy = "If it has started, set started_at. To let the others make room, solve once with frozen_for 0."
    return Trouble(job, True, problem, remedy)
