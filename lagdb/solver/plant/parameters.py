"""The tuning for plants. No value here affects whether a plan is feasible or a bound is true.

A *step* is the unit of effort: timing one job in the search, which takes about 25 nanoseconds.
"""

from dataclasses import dataclass


@dataclass
class PriceParameters:
    """How finely the orders choose, and how the ascent starts."""

    share: float = 0.35
    """The most of the time that the ascent takes."""

    iterations: int = 250
    """The stride is lengthened until so many iterations fit in that time."""

    fixed_seconds: float = 0.05
    """With a fixed effort, until an iteration takes this long."""

    start_seconds: float = 6e-9
    """The nominal time for trying one start."""

    first_stride: float = 0.5
    """In typical durations."""

    blocks_per_job: int = 4
    least_blocks: int = 4_000

    first_step: float = 0.02
    first_scale: float = 1.0
    width: float = 0.05
    firmness: float = 20.0
    epoch: int = 8
    tolerance: float = 1e-3
    refining_gain: float = 0.01

    first_points: int = 2**18
    most_points: int = 2**24
    """The room for one tree's tables. A tree that needs more leaves the prices unused."""


@dataclass
class ListParameters:
    """The list schedules."""

    iterations_between: int = 16
    share: float = 0.1
    most: int = 200


@dataclass
class SearchParameters:
    """The anneals."""

    heat: float = 0.3
    cooling: float = 0.1
    calm_heat: float = 0.3
    work_price: float = 0.0
    changeover_price: float = 0.0

    staleness: float = 4.0
    """The critical paths are surveyed again after so many changes for each job."""

    anywhere: float = 0.02
    homeward: float = 0.3
    transfers: float = 0.5
    exchanges: float = 0.5
    swaps: float = 0.2
    runs: float = 0.1
    whole_orders: float = 0.1
    far: float = 0.4

    stage_steps: int = 400_000
    least_stages: int = 20
    descend_from: float = 0.97

    first_steps: int = 3_000
    largest_steps: int = 300_000
    growth: float = 1.5
    """An anneal's steps for each job, at first and at most, and their growth from round to round."""

    steps_per_iteration: tuple[int, int] = (100, 1_000_000)
    """With a fixed effort, each iteration buys so many steps for each job, up to that many."""

    settling_steps: tuple[int, int] = (2_000, 4_000_000)
    """The same for each of the last passes, which take jobs back, shorten changeovers and break ties."""

    patience: int = 30_000
    """The search ends after so many steps without gain, times the square of the number of jobs."""

    step_seconds: float = 30e-9


PRICES = PriceParameters()
LISTS = ListParameters()
SEARCH = SearchParameters()
