"""Lays a problem out in the flat arrays that the kernels read."""

from collections.abc import Callable
from typing import Any, NamedTuple, cast

import numpy as np
from numpy.typing import NDArray

from lagdb.solver.jit import lean_kernel
from lagdb.solver.model import Ints, Pool, Problem

Records = NDArray[Any]

wide = cast(Callable[[Any], int], np.int64)
"""Numba compiles a kernel again for each width of integer, and for each literal, that it is called with."""

JOB = np.dtype([("weight", "f8"), ("due", "f8")])

OPTION = np.dtype([("job", "i4"), ("pool", "i4"), ("duration", "i4"), ("release", "i4"), ("soonest", "i4")])
"""A job in a pool that it may use. `release` is a position; `soonest` is the earliest finish, in clock slots."""

STRETCH = np.dtype([("end", "i8"), ("shift", "i8")])
"""Open time: the position after its last, and what to add to a position to get its clock slot."""


class Shop(NamedTuple):
    """A problem, laid out for the kernels."""

    jobs: Records
    options: Records
    """Sorted by pool and duration, so that each batch is a run."""

    first_option: Ints
    """Where each pool's options begin, then their number."""

    batches: Ints
    """How many each pool has."""

    stretches: Records
    first_stretch: Ints

    longest_work: int
    """The sum of each job's longest duration."""

    squared: bool


def lay_out(problem: Problem) -> Shop:
    jobs = np.zeros(len(problem.weights), JOB)
    # A job of no weight is one that is never late, and then no kernel divides by a zero weight.
    jobs["weight"] = np.where(problem.weights > 0, problem.weights, 1.0)
    jobs["due"] = np.where(problem.weights > 0, problem.dues, np.inf)
    options, first_option, batches = np.zeros(np.count_nonzero(problem.durations), OPTION), [0], []
    for number in range(len(problem.pools)):
        durations = _list_options(problem, number, options[first_option[-1] :])
        first_option.append(first_option[-1] + len(durations))
        batches.append(np.count_nonzero(np.diff(durations, prepend=0)))
    stretches = [_stretches(pool) for pool in problem.pools]
    return Shop(
        jobs,
        options[: first_option[-1]],
        np.array(first_option),
        np.array(batches),
        np.concatenate(stretches),
        np.cumsum([0, *map(len, stretches)]),
        int(problem.durations.max(axis=1).sum()),
        problem.squared,
    )


def pool_options(shop: Shop, pool: int) -> Records:
    return shop.options[shop.first_option[pool] : shop.first_option[pool + 1]]


def pool_stretches(shop: Shop, pool: int) -> Records:
    return shop.stretches[shop.first_stretch[pool] : shop.first_stretch[pool + 1]]


def _list_options(problem: Problem, number: int, room: Records) -> Ints:
    """Write a pool's options at the front of `room`, and return their durations."""
    pool, durations = problem.pools[number], problem.durations[:, number].copy()
    releases = pool.position(problem.releases)
    jobs = np.flatnonzero((durations > 0) & (releases + durations <= pool.opened[-1]))
    # NumPy sorts 16-bit keys by radix, in linear time.
    keys = durations[jobs].astype(np.uint16 if durations.max(initial=0) < 2**16 else np.int64)
    jobs = jobs[np.argsort(keys, kind="stable")]
    options, durations, releases = room[: len(jobs)], durations[jobs], releases[jobs]
    options["job"], options["pool"], options["duration"], options["release"] = jobs, number, durations, releases
    options["soonest"] = pool.slot(releases + durations - 1) + 1
    return durations


def _stretches(pool: Pool) -> Records:
    stretches = np.zeros(len(pool.open), STRETCH)
    stretches["end"], stretches["shift"] = pool.opened[1:], pool.open[:, 0] - pool.opened[:-1]
    return stretches


@lean_kernel
def stretch_of(stretches: Records, end: int) -> int:
    """Find the stretch that holds the position before `end`."""
    low, high = 0, len(stretches) - 1
    while low < high:
        middle = (low + high) >> 1
        if stretches[middle].end < end:
            low = middle + 1
        else:
            high = middle
    return low


@lean_kernel
def tardiness_cost(job: Any, finish: float, squared: bool) -> float:
    tardiness = max(finish - job.due, 0.0)
    return float(job.weight * tardiness * (tardiness if squared else 1.0))
