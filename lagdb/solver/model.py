"""What goes into the solver and what comes out. Importing this module does not load Numba.

Time has two axes. *Clock slots* count from the start of the plan. Each pool also numbers its open slots
0, 1, 2, ...: these are its *positions*. A job takes consecutive positions on one machine, which is how it
pauses over closed time. Releases and due times are clock slots; windows, starts and prices are positions.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Literal, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

Ints = NDArray[np.int64]
Floats = NDArray[np.float64]
Method = Literal["auto", "classic"]
Mode = Literal["full", "partial", "repair", "cold"]

During = Literal["setup", "run", "all"]

Caveat = Literal["bound_withdrawn", "still_compiling"]
"""A bound above the cost was replaced by one that can be rechecked; or part of the solver was not compiled yet."""

FOREVER = 2**30
"""The end of an open stretch or a window that never closes."""

UNPLANNED = -1
"""The machine of a job that a plan leaves out."""

NO_MACHINE = -2
"""The machine of a milestone. Its start is a clock slot."""

NO_FAMILY = -1
"""A job of no family needs no changeover, and leaves its machine set as it was."""

UNKNOWN_FAMILY = 2**30
"""What a machine is set for, if that is not known."""


class Changeovers(NamedTuple):
    """A pool's sequence-dependent setups. Each lies just before its job, in the same window, and needs no release."""

    times: Ints
    """Positions, from family by to family.

    The last row and column stand for all families from that number on, and for `UNKNOWN_FAMILY`. Within one of those
    families there is no changeover. So only the families that differ from the rest need rows of their own.
    """

    set_for: Sequence[int] | Ints | None = None
    """Each machine's family at the start. By default it is unknown."""

    fixed: Sequence[Ints] | None = None
    """For each machine, sorted rows of [start, family, room]: the jobs that are already placed between its windows.

    Such a job's changeover must fit in the `room` just before its start, whichever job comes before it. A room of
    `FOREVER` means that it needs none. A fourth column may give the positions for which such a changeover may pause.
    """


@dataclass(frozen=True, eq=False)
class Pool:
    """Machines that share a calendar and are interchangeable for every job."""

    open: Ints
    """Sorted rows of [first, last + 1) clock slots in which the pool works. May be empty."""

    machines: tuple[Ints, ...]
    """For each machine, its free windows: sorted rows of [first, last + 1) positions. May be empty.

    A job must fit inside one window, even where two windows touch.
    """

    changeovers: Changeovers | None = None

    @cached_property
    def opened(self) -> Ints:
        """The position at which each open stretch starts, then the number of positions."""
        return np.concatenate(([0], np.cumsum(self.open[:, 1] - self.open[:, 0]))).astype(np.int64)

    def position(self, slots: Ints) -> Ints:
        """Count the open slots before each clock slot: the first position at or after it."""
        if not len(self.open):
            return np.zeros_like(slots)
        if len(self.open) == 1:
            return np.asarray(np.clip(slots, self.open[0, 0], self.open[0, 1]) - self.open[0, 0])
        row = np.maximum(np.searchsorted(self.open[:, 0], slots, side="right") - 1, 0)
        return np.asarray(self.opened[row] + np.clip(slots, self.open[row, 0], self.open[row, 1]) - self.open[row, 0])

    def slot(self, positions: Ints) -> Ints:
        """Give the clock slot of each position. A job's finish is `slot(its last position) + 1`."""
        if len(self.open) == 1:
            return np.asarray(self.open[0, 0] + positions)
        row = np.searchsorted(self.opened[:-1], positions, side="right") - 1
        return np.asarray(self.open[row, 0] + positions - self.opened[row])


@dataclass(frozen=True, eq=False)
class Resource:
    """A crew or a tool. Amounts have up to two decimals."""

    capacity: ArrayLike
    """Sorted rows of [clock slot, units]: it has so many from then until the next row. Before the first it has none."""

    is_tool: bool = False
    """A tool is held through a job's pauses. A crew is not, and the job pauses while the whole crew is too small."""

    taken: ArrayLike = ()
    """Rows of [first, last + 1, amount]: what work that is already placed uses."""

    reserved: ArrayLike = ()
    """Such rows for what it may use. Plans keep that free, and bounds do not."""

    @cached_property
    def calendar(self) -> Pool:
        """The time in which it has any capacity. Its prices are by position in this."""
        slots, units = np.reshape(self.capacity, (-1, 2)).T
        return Pool(stretches_where(slots.astype(np.int64), units > 0), ())


class Need(NamedTuple):
    """A job needs so much of one of some resources. It keeps the same one throughout."""

    job: int
    resources: tuple[int, ...]
    amount: float = 1.0
    during: During = "all"
    """The setup is the job's changeover and its own setup. The run is the rest."""

    pool: int | None = None
    """If given, it applies only where the job runs in this pool."""


@dataclass(frozen=True, eq=False)
class Problem:
    """Minimise `fixed_cost` plus the sum of weight * tardiness, or of weight * tardiness ** 2.

    Tardiness is max(0, finish - due), in clock slots. Machines are numbered pool by pool.
    """

    durations: Ints
    """Positions needed, by job and pool; 0 where the job may not run (the paper's t)."""

    weights: Floats
    """Finite and not negative (w)."""

    dues: Floats
    """Clock slots; may be fractional, negative, or infinite for a job that is never late (D)."""

    releases: Ints
    """The first clock slot in which each job may start; not negative."""

    pools: tuple[Pool, ...]
    squared: bool = False

    fixed_cost: float = 0.0
    """The cost of work that is already placed. It counts in the cost, the bounds and the gap."""

    families: Ints | None = None
    """Each job's family, counted from 0, or `NO_FAMILY`."""

    links: Ints | None = None
    """Rows of [before, after, wait]: a job starts at least `wait` clock slots after each job before it has finished."""

    milestones: NDArray[np.bool_] | None = None
    """Marks the jobs that take no time and no machine, such as an order's end. Their durations are all 0."""

    latest: Ints | None = None
    """The clock slot by which each job must finish, or `FOREVER`. Where that fails, the overrun is kept short."""

    latest_weights: Floats | None = None
    """What is lost if each job misses its latest finish. If given, the least weight misses, by however much."""

    unbroken: NDArray[np.bool_] | None = None
    """Marks the jobs whose own work must lie in consecutive clock slots. Their changeovers may still pause."""

    resources: tuple[Resource, ...] = ()
    needs: Sequence[Need] = ()
    setups: Ints | None = None
    """The first slots of each job's duration, in which its machine is set up for it. They matter only to `needs`."""

    @property
    def features(self) -> frozenset[str]:
        """The rules that it uses, beyond independent jobs on machines with calendars. An engine must take them all."""
        uses = {
            "changeovers": any(pool.changeovers for pool in self.pools),
            "links": self.links is not None and len(self.links),
            "milestones": np.any(self.milestones),
            "latest": self.latest is not None and np.any(np.less(self.latest, FOREVER)),
            "unbroken": np.any(self.unbroken) and (self.resources or any(len(pool.open) > 1 for pool in self.pools)),
            "resources": len(self.resources),
        }
        return frozenset(name for name, is_used in uses.items() if is_used)

    @property
    def is_plant(self) -> bool:
        """Whether there is any link, milestone or latest finish."""
        return not self.features.isdisjoint({"links", "milestones", "latest"})

    @classmethod
    def identical(
        cls,
        durations: ArrayLike,
        weights: ArrayLike,
        dues: ArrayLike,
        machines: int,
        releases: ArrayLike | None = None,
        squared: bool = False,
        families: ArrayLike | None = None,
        changeovers: Changeovers | None = None,
    ) -> "Problem":
        """Describe identical machines that never close. A single weight, due time or release stands for every job."""
        lengths = whole_numbers("durations", durations)
        if lengths.ndim != 1 or (lengths < 1).any():
            raise ValueError("durations must be a list with a whole number of at least 1 for each job")
        if not isinstance(machines, int | np.integer) or machines < 1:
            raise ValueError(f"machines must be a whole number of at least 1, not {machines!r}")
        always = np.array([[0, FOREVER]])
        return cls(
            lengths[:, None],
            _for_each_job("weights", weights, len(lengths)),
            _for_each_job("dues", dues, len(lengths)),
            whole_numbers("releases", _for_each_job("releases", 0 if releases is None else releases, len(lengths))),
            (Pool(always, (always,) * machines, changeovers),),
            squared,
            families=None if families is None else whole_numbers("families", families),
        )


class _Places(NamedTuple):
    machine: Ints
    start: Ints


class Plan(_Places):
    """A machine (or `UNPLANNED`) and a start position for each job. It unpacks as that pair."""

    resources: Ints | None = None
    """By need, the resource that meets it, or `UNPLANNED` if it does not apply."""

    def __new__(cls, machine: Ints, start: Ints, resources: Ints | None = None) -> Self:
        plan = super().__new__(cls, machine, start)
        plan.resources = resources
        return plan


class Staffing(NamedTuple):
    """When the jobs that have needs work, and what held them up. The times are clock slots."""

    work: Ints
    """Rows of [job, part, first, last + 1), by job and time. Parts 0, 1 and 2 are its changeover, setup and run."""

    held_by: Ints
    """By job, the need that put its finish off most, or `UNPLANNED`."""

    unhindered: Ints
    """By job, the [start, finish] that its links and its machine would have allowed if it had no needs."""


class PriceCurve(NamedTuple):
    """One resource's prices (the paper's pi): each position in [edges[i], edges[i + 1]) costs values[i].

    `edges` rises from 0. Positions past the last edge cost nothing.
    """

    edges: Ints
    values: Floats


class Progress(NamedTuple):
    """The best cost and bound at one moment of a solve."""

    iteration: int
    seconds: float
    cost: float
    lower_bound: float


@dataclass(frozen=True, eq=False)
class Solution:
    """A feasible plan and its certificate. The cost and both bounds cover the planned jobs."""

    plan: Plan
    cost: float

    lower_bound: float
    """The best proven bound: at most `cost`, and equal to it exactly when the plan is proven optimal."""

    dual_bound: float
    """The dual value of `prices` (equation 7), plus the fixed cost.

    Each planned job takes its cheapest pool and start, by tardiness plus prices, among all the positions
    from its release on; windows count only through capacity, the number of windows that hold a position.
    In a plant the jobs choose together. They keep the first link out of each job; any other only makes the job after
    it wait as it would in an empty shop.
    """

    prices: tuple[PriceCurve, ...]
    """A curve for each resource. Those are the pools, and then the crews and tools, priced for each unit."""

    iterations: int
    history: tuple[Progress, ...]

    is_selection_proven: bool = True
    """False if jobs were left out for lack of room, and a better choice of jobs has not been ruled out."""

    caveats: tuple[Caveat, ...] = ()

    ways_in: Ints | None = None
    """With changeovers, each job's minimum setup in each pool. In `dual_bound` it pays for that too."""

    finishes: Ints | None = None
    """The clock slot at which each job finishes, or `UNPLANNED`."""

    staffing: Staffing | None = None
    """If there are resources."""

    @property
    def is_optimal(self) -> bool:
        return self.lower_bound >= self.cost and self.is_selection_proven

    @property
    def gap(self) -> float | None:
        """(cost - lower_bound) / lower_bound: 0 when they are equal, None when only the bound is 0."""
        if self.lower_bound >= self.cost:
            return 0.0
        return (self.cost - self.lower_bound) / self.lower_bound if self.lower_bound > 0 else None


@dataclass(frozen=True, eq=False)
class Evaluation:
    """A plan in which each job starts as early as it can. The times are clock slots, or `UNPLANNED`."""

    plan: Plan
    ready: Ints
    """When its release and its links let each job start."""

    starts: Ints
    finishes: Ints
    changeovers: Ints
    """The positions that each job's changeover takes."""

    cost: float
    """With the fixed cost."""

    overrun: int
    """The slots by which jobs miss their latest finishes, in all."""

    staffing: Staffing | None = None


def only_rows(problem: Problem, jobs: Ints) -> Problem:
    """Keep some jobs of a checked problem, and the links between them. Every other array has a row for each job.

    The needs keep their rows. Those of the other jobs now name job -1.
    """
    assert problem.links is not None
    numbers = np.full(len(problem.weights), -1)
    numbers[jobs] = np.arange(len(jobs))
    links = np.column_stack((numbers[problem.links[:, :2]], problem.links[:, 2]))
    arrays = {name: value for name, value in vars(problem).items() if isinstance(value, np.ndarray) and name != "links"}
    kept: dict[str, Any] = {name: array[jobs] for name, array in arrays.items()}
    needs = [Need(int(numbers[need.job]), *need[1:]) for need in problem.needs]
    return replace(problem, links=links[links.min(axis=1) >= 0], needs=needs, **kept)


def stretches_where(slots: Ints, holds: NDArray[np.bool_]) -> Ints:
    """Give the rows of [first, last + 1) in which something holds that may change at each of some sorted slots."""
    changes = np.append(slots, FOREVER)[np.diff(holds, prepend=False, append=False)].reshape(-1, 2)
    return np.asarray(changes[changes[:, 0] < changes[:, 1]])


def real_numbers(name: str, values: ArrayLike) -> Floats:
    """Convert to the one layout that the kernels are compiled for."""
    try:
        return np.require(values, np.float64, ["C", "W", "A", "E"])
    except (TypeError, ValueError) as error:
        raise ValueError(f"{name} must be an array of numbers") from error


def whole_numbers(name: str, values: ArrayLike) -> Ints:
    """Convert to the one layout that the kernels are compiled for, but never round."""
    if not (isinstance(values, np.ndarray) and values.dtype.kind == "i"):
        values = real_numbers(name, values)
        if not ((np.abs(values) < 2**62) & (values == np.floor(values))).all():
            raise ValueError(f"{name} must be whole numbers of slots: round them, or choose a shorter slot")
    return np.require(values, np.int64, ["C", "W", "A", "E"])


def _for_each_job(name: str, values: ArrayLike, jobs: int) -> Floats:
    numbers = real_numbers(name, values)
    if numbers.shape not in ((), (jobs,)):
        raise ValueError(f"{name} must be one number, or one for each of the {jobs} jobs; its shape is {numbers.shape}")
    return np.full(jobs, numbers)
