"""Lays a problem out in the flat arrays that the dual kernels read."""

import numpy as np

from lagdb.solver.model import Ints, Pool, Problem
from lagdb.solver.subproblem import JOB, OPTION, STRETCH, Records, Shop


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
