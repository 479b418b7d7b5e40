"""The engine's tuning. No value here affects whether a plan is feasible or a bound is true.

A *move* is the unit of the search's effort, about half a microsecond. The *proven share* is the lower bound over the
cost. A pair of values for it is interpolated between a share of 0 and one of 1.
"""

from dataclasses import dataclass


@dataclass
class TimeShares:
    """How a run divides its time, or its effort if that is fixed."""

    initial_multipliers: float = 0.3
    first_ascent: float = 0.4
    """The most of the time left that each may take. The ascent's is scaled by the proven share."""

    later_ascent: tuple[float, float] = (0.1, 0.3)
    """With few and with many jobs, the share of each round's time that the ascent then gets, scaled likewise."""

    second_dual: float = 0.05
    """The most of the time left for the dual that counts each family's first setup."""

    least_proven: float = 0.15
    search_first: float = 0.6
    """Below this proven share, a round of search comes before the ascent."""

    iterations_between_lists: int = 48

    moves_per_job: int = 4
    most_moves: int = 200_000
    """With a fixed effort, each iteration buys the search so many moves for each job, up to that many."""


@dataclass
class SearchParameters:
    """Which methods the search tries, and how hard."""

    look_ahead: float = 2.0
    """The ATC rule's K, in mean durations."""

    batch_widths: tuple[float, ...] = (2.0, 6.0, 20.0)
    changeover_leaning: float = 2.0
    """With changeovers, lists keep a family together for so many durations, and count a changeover so much more."""

    few_jobs: int = 200
    """Up to this many jobs, there is time for attempts that will probably fail."""

    many_jobs: int = 5_000
    punctual_margin: float = 0.04
    """From this many jobs on, a second list lets punctual jobs aim to start early by that share of a duration."""

    shared_jobs: int = 500
    """From this many jobs on, threads do better on one anneal than on rival ones."""

    gap_heats: tuple[float, float] = (1.2, 0.2)
    """By proven share, the first temperature over the gap for each late job."""

    smoothing: tuple[float, float] = (2.5, 0.0)
    rival_smoothing: float = 0.5
    """By proven share, the surrogate shop's strength, capped at 1; and its least for every other rival."""

    gap_methods: tuple[tuple[float, float], ...] = ((1.0, 2.0), (0.12, 0.4))
    """Multiples of that temperature, each with its share of the effort."""

    calm_heat: float = 0.3
    """The first temperature of an anneal that must leave most jobs in place, over the resequence cost."""

    upset_share: float = 0.5
    """Other methods are tried only if the gap could pay for resequencing this share of the jobs."""

    heat_spread: float = 0.3
    size_spread: float = 2.0
    """The ranges, as logarithms, from which an attempt's temperature and size are drawn."""

    first_moves: int = 60
    largest_size: int = 30_000
    growth: tuple[float, float] = (1.4, 3.0)
    """Moves for each job, at first and at most, and their growth from round to round with few and with many jobs."""

    settling_moves: int = 200
    most_settling_moves: int = 50_000
    insertion_steps: int = 10_000_000
    tie_steps: int = 1_500_000
    """The effort of taking jobs back (for each job out of place, and in all), of insertion, and of breaking ties."""

    grouping_moves: int = 3_000
    most_grouping_moves: int = 2_000_000
    grouping_share: float = 0.05
    grouping_heat: float = 0.3
    """The anneal that saves changeovers at no cost: its moves for each job and in all, the share of the time that is
    kept for it, and its first temperature over the mean changeover."""


@dataclass
class AnnealingParameters:
    """One anneal's schedule and moves."""

    cooling: float = 0.025
    """The last temperature over the first."""

    real_from: float = 0.6
    descend_from: float = 0.97
    """The shares of the schedule from which the shop is the real one, and the temperature is 0."""

    least_stages: int = 12
    stage_moves: int = 15_000

    work_price: float = 14.0
    changeover_price: float = 14.0
    slack_price: float = 1.5
    most_slack: float = 16.0
    """The biases, in temperatures for each typical duration, and the most slack that counts, in such durations."""

    anywhere: float = 0.1
    reach: int = 64
    """The share of moves that start at any job. The others start at most so many places before a late job."""

    reorders: float = 0.3
    scans: float = 0.05
    """The share of moves within one machine, and of those the share that scan its line."""

    retimed: float = 0.45
    exchange_size: int = 5
    """The share of moves between machines that aim at another time, and the most jobs that one exchanges."""

    seam_reach: int = 24
    """With changeovers, a move looks over at most so many places for the one where it adds least."""


@dataclass
class MemeticParameters:
    """The memetic algorithm for shops with changeovers."""

    share: float = 30.0
    """Its share of the effort in a shop of one stretch. It falls with the square of their number."""

    members: int = 16
    most_members: int = 100
    growth: float = 1.25
    """The population at first and at most, and its growth from round to round."""

    brood: int = 50
    patience: float = 0.5
    """Children between two looks at the clock; and without a gain before it ends, for each member and job."""

    kinship: float = 0.14
    """Orders that differ in at most this share of their changeovers compete for one place in the population."""

    tolerance: float = 0.7
    """The most that a child's descent tolerates, in mean changeovers."""


@dataclass
class BeamParameters:
    """Beam search: where it applies, its share of the effort, and how its attempts differ."""

    share: float = 30.0
    jobs_per_share: int = 20
    """Its share of the effort is the first, or more with many jobs, where random moves achieve less beside it."""

    growth: float = 1.6
    moves_per_width: int = 10
    most_moves_per_width: int = 80
    """For each job and unit of width, the effort that is charged, and that at which an attempt is given up."""

    widest_gap: float = 0.03
    wide_gap: float = 0.005
    least_share: float = 0.1
    """With many jobs, no beam runs above the widest gap. One that fails above the wide gap gets the least share."""

    huge_jobs: int = 20_000
    """With more jobs a beam takes seconds, so it starts narrow, and gets the least share once it fails at any gap."""

    least_team: float = 0.2
    longest_horizon: int = 2_000_000
    most_starts: int = 500_000_000
    most_partial_plans: int = 8_000_000
    steps_per_job: int = 4
    """A team must hold this share of the jobs. The rest limit its tables, which have so many entries for a duration."""

    bold_jobs: int = 200
    tame: tuple[tuple[float, ...], ...] = (1.0, 1.5, 2.5), (0.001, 0.003, 0.01, 0.03, 0.1), (0.0,)
    bold: tuple[tuple[float, ...], ...] = (0.7, 1.0, 1.0, 1.5), (0.0, 0.003, 0.03, 0.1, 0.3, 1.0), (0.0, 1.0, 2.0)
    """The choices for each field of `Bias`. With many jobs, a strong bias would put some of them off for ever."""

    markups: tuple[float, ...] = (1.0, 1.0, 1.0, 1.0, 0.99, 0.996, 1.004, 1.01)
    """Prices that are a little off cost the bound next to nothing, but make the wrong jobs late."""

    most_polished: int = 5_000
    polish_heat: float = 0.005
    polish_moves: int = 50
    """Results of up to so many jobs are annealed before they are judged."""


@dataclass
class ExactParameters:
    """The largest models that each way of proving takes on, and when."""

    subset_jobs: int = 16
    subset_steps: float = 2e8

    first_seconds: float = 0.5
    probe_columns: int = 1_000
    few_columns: int = 4_000
    most_columns: int = 40_000
    """HiGHS's first time limit, and its columns: in the first probe, in an attempt of two seconds, and at most."""

    path_jobs: int = 300
    path_columns: int = 80_000
    most_arcs: int = 2_000_000
    path_share: float = 0.6
    """The arc-time-indexed network, and its share of an attempt's time."""

    changeover_gap: float = 0.05
    """The models see only minimum setups, so with changeovers they are not tried while more of the cost is unproven."""

    bucket_gap: float = 0.05
    bucket_columns: int = 20_000
    most_buckets: int = 120
    bucket_seconds: float = 60.0
    """The bucket-indexed relaxation is tried once, if this share of the cost is unproven."""


SHARES = TimeShares()
SEARCH = SearchParameters()
ANNEALING = AnnealingParameters()
MEMETIC = MemeticParameters()
BEAM = BeamParameters()
EXACT = ExactParameters()
