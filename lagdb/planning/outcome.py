"""What a run found, in the form in which it is stored. Times are instants, as in `inputs`."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Literal, NamedTuple

from lagdb.planning.inputs import Duration
from lagdb.solver.model import Floats, Ints, Solution

State = Literal["waiting", "frozen", "pinned", "started", "instant"]


class Trouble(NamedTuple):
    """A row of the `problems` view."""

    job: str | None
    is_planned: bool | None
    problem: str
    remedy: str
    work_order: str | None = None


class PlannedJob(NamedTuple):
    job: str
    state: State
    machine: str | None
    pool_no: int | None
    start_at: int
    end_at: int
    segments: list[list[int]]
    release_at: int | None
    due_at: int | None
    weight: float
    duration: Duration
    start_slot: int
    end_slot: int
    release_slot: int
    due_slot: float | None
    slots: int
    slots_by_pool: list[int] | None
    tardiness_hours: float
    cost: float
    capacity_cost: float
    limited_by: Literal["machine", "list"] | None
    reported_at: int | None
    former_name: str | None
    ready_slot: int
    ready_at: int
    family: str | None
    ways_in: list[int] | None
    work_order: str | None
    step: int | None
    wait_after: int | None
    wait_slots: int | None
    setup: Duration | None = None
    interruptions: Ints | None = None
    is_resequenced: bool = False
    unavoidable_hours: float | None = None
    downtime_hours: float | None = None
    from_family: str | None = None
    changeover_start_at: int | None = None
    changeover_segments: list[list[int]] | None = None
    changeover_duration: Duration | None = None
    changeover_hours: float = 0.0
    changeover_start_slot: int | None = None
    changeover_slots: int = 0
    order_cost: float = 0.0
    order_weight: float | None = None
    order_due_at: int | None = None
    held_member_no: int | None = None
    held_hours: float | None = None
    may_pause: bool | None = None
    """False, or else None."""

    held_by: str | None = None
    """The rule that adds most to its lateness."""

    held_by_hours: float | None = None
    """The late hours that would go without that rule. They are among those of the other causes."""

    setup_slots: int | None = None
    waited_for_resource: str | None = None
    resource_wait_hours: float | None = None

    @property
    def first_slot(self) -> int:
        """The start of its changeover, or else its own."""
        return self.start_slot if self.changeover_start_slot is None else self.changeover_start_slot

    @property
    def queue_hours(self) -> float:
        return self.tardiness_hours - (self.unavoidable_hours or 0) - (self.downtime_hours or 0)


class BaselineJob(NamedTuple):
    """A job in the plan that a scenario is compared with."""

    job: str
    is_planned: bool
    machine: str | None = None
    start_at: int | None = None
    end_at: int | None = None
    tardiness_hours: float | None = None
    cost: float | None = None
    work_order: str | None = None
    wait_after: int | None = None


class PlannedOrder(NamedTuple):
    work_order: str
    order_no: int
    is_planned: bool
    weight: float
    release_at: int | None
    due_at: int | None
    due_slot: float | None
    jobs: int
    start_at: int | None = None
    end_at: int | None = None
    end_slot: int | None = None
    tardiness_hours: float | None = None
    cost: float | None = None
    last_member_no: int | None = None
    last_job: str | None = None
    waited_for_order: str | None = None
    worked_hours: float | None = None
    waited_hours: float | None = None
    unavoidable_hours: float | None = None
    downtime_hours: float | None = None
    held_member_no: int | None = None
    held_hours: float | None = None
    held_by: str | None = None
    held_by_hours: float | None = None
    waited_for_resource: str | None = None
    resource_wait_hours: float | None = None


class PlannedNode(NamedTuple):
    node_no: int
    group_no: int
    member_no: int | None
    job: str | None
    work_order: str | None
    step: int | None
    ends_order: bool
    release_slot: int
    finish_slot: int
    next_nos: list[int]
    next_waits: list[int]


class PlannedPool(NamedTuple):
    pool_no: int
    pool: str
    calendar: str | None
    counts_days: bool
    open_slots: Ints
    stretch_slots: Ints
    stretch_positions: Ints
    edges: Ints
    prices: Floats
    paid: Floats


class PlannedMachine(NamedTuple):
    machine: str
    pool_no: int
    up_slots: Ints
    down_times: Ints
    pause_times: Ints
    former_name: str | None
    cost: float
    end_slot: int
    idle_slots: Ints
    slack_starts: Ints
    slack_ends: Ints
    family: str | None


class PlannedRule(NamedTuple):
    machine: str | None
    from_family: str | None
    to_family: str | None
    duration: Duration
    slots: int | None


class PricedStretch(NamedTuple):
    pool_no: int
    first_slot: int
    first_position: int
    slots: int
    start_at: int
    end_at: int
    price: float
    machines_available: int
    machines_busy: int
    late_jobs_waiting: int
    machines_changing_over: int
    jobs_waiting: int


class PlannedResource(NamedTuple):
    resource_no: int
    resource: str
    kind: str
    capacity_slots: list[int]
    capacities: list[float]


class PlannedNeed(NamedTuple):
    """One that applies only in another pool than the job's has no resource and no times."""

    job: str
    need_no: int
    skill: str | None
    amount: float
    during: str
    pool_no: int | None
    resource_nos: list[int]
    resource_no: int | None = None
    used_slots: list[list[int]] | None = None
    segments: list[list[int]] | None = None


class ResourceStretch(NamedTuple):
    resource_no: int
    first_slot: int
    slots: int
    start_at: int
    end_at: int
    price: float
    capacity: float
    used: float
    taken: float
    jobs_waiting: int


class Share(NamedTuple):
    part: int
    whole: int


_NO_SHARE = Share(0, 0)


@dataclass(frozen=True)
class CenterOutcome:
    """One work center's rows. Its pools are numbered from 1."""

    jobs: list[PlannedJob]
    problems: list[Trouble]
    work_added: Share = _NO_SHARE
    shift_time_lost: Share = _NO_SHARE
    pools: Sequence[PlannedPool] = ()
    machines: Sequence[PlannedMachine] = ()
    prices: Sequence[PricedStretch] = ()
    rules: Sequence[PlannedRule] = ()
    needs: Sequence[PlannedNeed] = ()

    @cached_property
    def last_end(self) -> int:
        return max((job.end_slot for job in self.jobs), default=0)


@dataclass(frozen=True)
class Outcome:
    origin: int
    solution: Solution
    solve_seconds: float
    centers: list[CenterOutcome]

    problems: list[Trouble]
    """Those that belong to no one work center."""

    orders: list[PlannedOrder]
    nodes: Sequence[PlannedNode] = ()
    resources: Sequence[PlannedResource] = ()
    resource_prices: Sequence[ResourceStretch] = ()
    rounding_added: float = 0.0
    shift_time_lost: float = 0.0

    features: Sequence[str] = ()
    """The names of the rules that it was planned with."""

    baseline: "Outcome | None" = None
    """For a scenario: the plan without its changes, with only its jobs, orders and problems."""
