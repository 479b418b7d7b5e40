"""A plant's or a work center's inputs, as one snapshot saw them.

Instants are microseconds since 1970 UTC; local times are the same count on the wall clock; dates are days since 1970.
Integers keep the arithmetic exact, and a year 9999 from an ERP harmless.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

MINUTE = 60_000_000
HOUR = 60 * MINUTE
DAY = 24 * HOUR
WEEK = 7 * DAY

END_OF_TIME = 2_932_895 * DAY
"""9999-12-30, the last instant that every client can show in every zone."""


class Duration(NamedTuple):
    """Working time. Days stay apart from hours, because `workday` says how long one is."""

    days: int
    micros: int


class Job(NamedTuple):
    name: str
    duration: Duration
    weight: float = 1.0
    release_at: int | None = None
    due_at: int | None = None
    due_on: int | None = None
    machine: str | None = None
    pinned_at: int | None = None
    started_at: int | None = None
    remaining: Duration | None = None
    reported_at: int | None = None
    family: str | None = None
    work_order: str | None = None
    step: int | None = None
    wait_after: int | None = None
    may_pause: bool | None = None
    """None takes its work center's."""

    setup: Duration | None = None


class FinishedStep(NamedTuple):
    """A finished job of an order that is still open, or that an open one needs."""

    name: str
    work_order: str
    step: int | None
    wait_after: int | None
    """What is left of it at `finished_at`."""

    started_at: int | None
    finished_at: int


class Order(NamedTuple):
    name: str
    weight: float = 1.0
    release_at: int | None = None
    due_at: int | None = None
    due_on: int | None = None


class Link(NamedTuple):
    work_order: str
    needs_order: str
    step: int | None


class Machine(NamedTuple):
    name: str
    calendar: str | None
    """Its own, else its work center's. None is always open."""

    down: list[tuple[int, int]]
    """Downtime that no waiting job may cross."""

    away: Sequence[tuple[int, int]] = ()
    """The time before it arrives and after it retires."""

    pauses: Sequence[tuple[int, int]] = ()
    """Downtime that jobs resume after."""

    overtime: Sequence[tuple[int, int]] = ()

    finished_work: Sequence[tuple[int, int]] = ()
    """When finished jobs ran on it, since the start of a job that is still in progress there."""

    family: str | None = None
    """That of its last started or finished job, else the one it is said to be set up for. None is unknown."""

    last_finished_at: int | None = None


class ChangeoverRule(NamedTuple):
    """None matches any machine or family."""

    machine: str | None
    from_family: str | None
    to_family: str | None
    duration: Duration


class CapacityChange(NamedTuple):
    change: float
    calendar: str | None = None
    starts_at: int | None = None
    ends_at: int | None = None


class CrewOrTool(NamedTuple):
    name: str
    kind: Literal["crew", "tool"] = "crew"
    capacity: float = 1.0
    calendar: str | None = None
    changes: Sequence[CapacityChange] = ()
    skills: Sequence[str] = ()


class ResourceNeed(NamedTuple):
    """None matches any job, machine or family. It names either a resource or a skill."""

    job: str | None = None
    machine: str | None = None
    family: str | None = None
    resource: str | None = None
    skill: str | None = None
    amount: float = 1.0
    during: Literal["setup", "run", "all"] = "all"


class Shift(NamedTuple):
    weekday: int
    starts: int
    ends: int
    valid_from: int | None = None
    valid_to: int | None = None

    @property
    def length(self) -> int:
        return self.ends - self.starts + (DAY if self.ends <= self.starts else 0)


@dataclass
class Calendar:
    """Weekly shifts, less the closures, plus the overtime; all in local time."""

    shifts: list[Shift] = field(default_factory=list)
    closures: list[tuple[int, int]] = field(default_factory=list)
    overtime: list[tuple[int, int]] = field(default_factory=list)

    machine_overtime: Sequence[tuple[int, int]] = ()
    """Instants at which one machine works besides."""

    @property
    def has_whole_days(self) -> bool:
        return bool(self.shifts) and all(shift.length == DAY for shift in self.shifts)


class Settings(NamedTuple):
    time_zone: str
    slot: int
    squared: bool
    cost_unit: int
    workday: int | None


class OldPrice(NamedTuple):
    start_at: int
    end_at: int
    price: float


class Place(NamedTuple):
    machine: str
    start_at: int
    resources: tuple[str, ...] = ()
    """Those that meet the job's needs, in their order."""


class OldJob(NamedTuple):
    place: Place
    weight: float
    due_at: int | None
    had_machine_list: bool
    changeover_at: int | None = None
    from_family: str | None = None
    family: str | None = None


@dataclass(frozen=True)
class LastRun:
    """The current plan and its prices, by today's names. Kept by time, they outlive `as_of` and the slot."""

    run_id: int
    settings: Settings
    jobs: dict[str, OldJob]
    """Those that take time."""

    prices: dict[str, list[OldPrice]]
    """By machine, in time order."""

    former_machine_names: dict[str, str]
    former_job_names: dict[str, str]

    orders: dict[str, tuple[float, int | None]]
    """The weight and due time of each."""

    resource_prices: dict[str, list[OldPrice]] = field(default_factory=dict)


@dataclass(frozen=True)
class WorkCenter:
    settings: Settings
    as_of: int
    frozen_for: int
    machines: list[Machine] = field(default_factory=list)
    calendars: dict[str, Calendar] = field(default_factory=dict)
    jobs: list[Job] = field(default_factory=list)
    job_machines: dict[str, dict[str, Duration | None]] = field(default_factory=dict)
    last_run: LastRun | None = None
    changeovers: Sequence[ChangeoverRule] = ()
    finished_steps: Sequence[FinishedStep] = ()
    name: str = ""
    is_in_plant: bool = False
    may_pause: bool = True
    needs: Sequence[ResourceNeed] = ()

    def counts_days(self, calendar: str | None) -> bool:
        """Tell whether a day's work on this calendar is plainly 24 hours."""
        return calendar is None or self.calendars[calendar].has_whole_days


@dataclass(frozen=True)
class Plant:
    """What one run plans. A lone work center is a plant of one, with no name."""

    settings: Settings
    as_of: int
    centers: list[WorkCenter]
    name: str | None = None

    orders: dict[str, Order] = field(default_factory=dict)
    """All but those whose jobs have all finished."""

    links: Sequence[Link] = ()

    jobs_outside: Sequence[tuple[str, str, str]] = ()
    """Orders that a job outside the plant names too, each with that job's work center and name."""

    server_clock: Sequence[tuple[int, int]] = ()
    """Some coming instants, each with its local time by the database's own zone rules."""

    resequence_cost: float | None = None

    resources: Sequence[CrewOrTool] = ()
    calendars: dict[str, Calendar] = field(default_factory=dict)
    """Those of the resources."""

    live: "Plant | None" = None
    """For a scenario: the plant without its changes."""
