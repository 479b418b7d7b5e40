"""The tuning of the dual. No value here affects whether a bound is true."""

from dataclasses import dataclass
from typing import NamedTuple


@dataclass
class NominalSeconds:
    """About how long parts of the dual take. Decisions rest on these, not on the clock, so that runs repeat."""

    subproblem: float = 250e-9
    corner: float = 5e-9
    block: float = 30e-9
    call: float = 30e-6
    worth_sharing: float = 0.001
    """Work this long is shared between threads."""

    between_checks: float = 0.02


@dataclass
class DualParameters:
    """Newton's method for the initial multipliers, and how each subgradient ascent starts and ends."""

    wide_gap: float = 0.15
    """Earlier prices that leave more of the cost unproven than this are estimated afresh."""

    most_pools: int = 6
    """With more pools than this, the first prices come from the aggregate of each calendar's pools."""

    newton_options: int = 4_000
    newton_starts: int = 250_000
    newton_blocks: int = 64
    most_newton_blocks: int = 400
    """The coarse model's pairs of job and pool, its starts, its blocks in each pool, and its blocks in all."""

    newton_steps: int = 8
    newton_gain: float = 0.02
    newton_damping: float = 0.01
    """At each smoothing, steps end once one promises less than this gain for each unit of work and of smoothing."""

    newton_cooling: float = 3.0
    last_smoothing: float = 2e-3
    """The smoothing is divided by the first until it is the second share of the highest price."""

    sample_rates: tuple[int, ...] = (25, 5)
    least_sample: int = 1_000
    sample_prospect: float = 5e-5
    """Samples take one job in so many, if that gives enough jobs. Each ends when it may add about so little."""

    table_share: float = 2.0
    table_seconds: tuple[float, float] = (4e-4, 8e-3)
    """The blocks may add so many times the jobs' time to an evaluation; or these seconds, when they are shorter and
    longer than a quarter of a job."""

    first_steps: tuple[float, float] = (2e-5, 2e-3)
    step_per_gap: float = 0.03
    step_per_queue: float = 0.15
    """The first step, as a share of the highest price: its range, and its limits by the gap and by jobs per machine."""

    width: float = 0.02
    """The share of the horizon over which a step of 0.005 is smoothed."""

    long_queue: int = 8
    firmness: float = 20.0
    """With so many jobs for each machine, blocks of level prices are coupled, so firmly."""

    first_epochs: tuple[int, int] = (4, 14)
    """The range of the first ascent's iterations in an epoch."""

    tolerance: float = 2e-5
    """A change of this share in the dual value is negligible."""

    near_target: float = 0.04
    """An ascent gives way to the search when it can add only this share of the target gap."""

    little: float = 0.005
    restart_gain: float = 0.02
    """Shares of the gap: an ascent that can add little gives way to the search, and one that gained earns another."""


class AscentParameters(NamedTuple):
    """The step rule. These are compiled into the kernels."""

    momentum: float = 0.9
    longest_step: float = 0.02
    shrink: float = 0.6
    grow: float = 1.5
    sharpness: float = 3.0
    """The weight of the subgradient beside its smoothed copy."""

    longest_coupling: float = 1000.0
    """In blocks."""

    calm_epochs: int = 3
    most_epochs: int = 120
    """An ascent ends after so many epochs in a row without noise or gain, or so many in all."""


NOMINAL = NominalSeconds()
DUAL = DualParameters()
ASCENT = AscentParameters()
