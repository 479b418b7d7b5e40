"""The engine's tuning. No value here affects whether a plan is feasible or a bound is true.

A *step* is the unit of the search's effort: timing one job. A *delay* is what it typically costs to hold a late job up
for a typical duration. A pair of values is for a small plant and for a large one.
"""

from dataclasses import dataclass


@dataclass
class PriceParameters:
    """How finely the orders choose, and how the ascent starts and ends."""

    share: float = 0.25
    """The most of the time that the ascent takes."""

    first_stride: float = 1.0
    """In typical durations. Blocks are as long as the stride."""

    iterations: int = 250
    fixed_seconds: float = 0.05
    """The stride is lengthened until so many iterations fit in the time, or with a fixed effort one takes so long."""

    start_seconds: float = 15e-9
    """The nominal time for trying one start."""

    blocks_per_job: int = 4
    least_blocks: int = 4_000
    """The greater of these limits the number of blocks."""

    least_congestion: float = 0.02
    most_halvings: int = 10
    """A work center gets initial prices if alone it costs that share of the dearest. They may be halved so often."""

    first_step: float = 0.02
    later_step: float = 0.001
    fair_share: float = 0.15
    """The first step, as a share of the highest price: afresh, and from prices that prove that share of the cost."""

    width: float = 0.05
    """The share of the horizon over which a fresh step is smoothed."""

    epoch: int = 10
    trial_iterations: int = 48
    """The iterations in an epoch, and those after which an ascent that proves nothing ends."""

    tolerance: float = 1e-3
    refining_gain: float = 0.01
    """A change of this share in the dual value is negligible. An ascent that closes that of the gap earns another."""

    traces: tuple[float, ...] = (1e-3, 1e-4, 1e-6, 1e-9)
    """Prices up to such a share of the highest become 0. The first share that keeps the dual value is taken."""

    most_modes: int = 32
    most_cells: int = 2**22
    """A job with more ways to meet its needs pays nothing for them. The tables of their prices hold so many slots."""

    most_units: int = 1_000
    """Initial prices count no more units of one resource."""

    tool_block: int = 4
    """A tool's blocks are so many times as long as the others."""

    first_points: int = 2**18
    most_points: int = 2**24
    """The room for one tree's tables. With a tree that needs more, no prices are found."""


@dataclass
class ListParameters:
    """How many list schedules are tried."""

    iterations_between: int = 16
    share: float = 0.04
    most: int = 200
    """After the ascent, other recipes get at most that share of the time, and so many tries."""

    crowded_share: float = 0.15
    wspt_weights: tuple[float, ...] = (1.0, 4.0, 16.0, 64.0, 256.0)
    """Where that share of the orders is late, lists also put each job off by so many times its span over its weight.

    With fewer late orders, such a list may be cheaper too, but the search then ends at a dearer plan.
    """

    least_weight: float = 1e-3
    """There a weight counts as at least this share of the mean."""

    fitting_steps: int = 2_000_000
    list_steps: int = 2_000
    """Where jobs are left out: the effort of fitting more in, and what a list takes beside a step for each job."""

    chain_length: int = 4
    fitting_draws: int = 24
    """For each such job: how often one job may push out another, and how often its rivals draw new machines."""


@dataclass
class NetworkParameters:
    """The anneals' temperatures, moves and effort."""

    large_jobs: int = 1_500
    """From this many jobs on a plant is large, and threads share one anneal."""

    heat: float = 0.012
    most_heat: float = 3.0
    """The first temperature, in delays: by the root of the steps for each job, and at most."""

    cooling: float = 0.1
    last_heat: float = 0.15
    descend_from: float = 0.97
    """The last temperature is at most that share of the first, and so many delays. From there on it is 0."""

    calm_heat: float = 0.3
    """The first temperature of an anneal that must leave most jobs in place, over the resequence cost."""

    heat_spread: float = 0.7
    few_jobs: int = 40
    """The range, as a logarithm, from which rivals draw their temperatures. With so few jobs it is much wider."""

    work_price: float = 6.0
    changeover_price: float = 6.0
    delay_price: tuple[float, float] = (0.0, 0.03)
    """The biases, in temperatures for each typical duration. They keep capacity and slack from being frittered away."""

    staleness: tuple[float, float] = (4.0, 1.0)
    focus_staleness: int = 16
    """The critical paths are found again after so many changes for each job: without crews or tools, and with.

    A job in a focus counts for so many.
    """

    anywhere: tuple[float, float] = (0.04, 0.2)
    slides: tuple[float, float] = (0.15, 0.02)
    staffed_anywhere: float = 0.4
    homeward: float = 0.3
    trades: float = 0.3
    entire: float = 0.3
    overtakes: float = 0.45
    reassignments: float = 0.15
    transfers: float = 0.75
    exchanges: float = 0.5
    swaps: float = 0.15
    runs: float = 0.06
    whole_orders: float = 0.1
    far: float = 0.3
    """The shares of the moves, as in `Mix`."""

    chain_steps: int = 200_000
    least_chains: int = 20

    phase_steps: int = 300
    most_phases: int = 3
    """A shared anneal is joined after at least so many steps for each job, and at most so often."""

    first_steps: int = 200
    largest_steps: int = 30_000
    growth: tuple[float, float] = (2.0, 8.0)
    """An anneal's steps for each job, at first and at most, and their growth from round to round."""

    patience: int = 30_000
    """The search ends after so many steps without gain, times the square of the number of jobs."""

    steps_per_iteration: tuple[int, int] = (60, 300_000)
    """With a fixed effort, each iteration buys so many steps for each job, up to that many."""

    settling_steps: tuple[int, int, int] = (1_000, 2_000_000, 40)
    """Each pass that settles the plan gets so many steps for each job, up to that many and the last for each job."""

    step_seconds: float = 80e-9


@dataclass
class RollingParameters:
    """The rolling horizon, for plants with crews or tools."""

    shares: tuple[float, float] = (0.8, 0.2)
    many_jobs: int = 600
    """Its share of the search's effort; and the share with fewer jobs, or where most should keep their places."""

    most_steps: int = 300_000
    least_steps: int = 300
    """For each job: the most effort of one pass, and the least for each of its windows."""

    jobs_per_machine: int = 4
    least_jobs: int = 60
    most_windows: int = 40
    """The size of a window. Each overlaps the last by half."""

    heat: float = 0.6
    head_start: int = 2
    """The first temperature, in delays; and the typical durations by which a job after the window may start sooner."""

    idle_weight: float = 2.0
    load_power: float = 3.0
    least_share: float = 0.02
    """Idle time's weight at a window's start. A machine's share of it is its load to that power, plus the last."""

    urgency: float = 0.2
    idle_price: float = 0.6
    """The `Recipe` by which the jobs after the window are dispatched."""


@dataclass
class SelectionParameters:
    """How hard the engine tries to meet as many latest finishes as it can."""

    share: float = 0.4
    """The most of the time, or of a fixed effort, that it takes."""

    steps_per_job: int = 400
    heat: float = 0.3
    """An anneal for a plan that meets them: its effort, and its first temperature over a typical duration's overrun."""

    restarts: int = 8
    noise: float = 0.7
    """How often the choice is made again, and the spread, as a logarithm, of the noise in its scores."""


ROLLING = RollingParameters()
SELECTION = SelectionParameters()
PRICES = PriceParameters()
LISTS = ListParameters()
SEARCH = NetworkParameters()
