"""Lays a problem out in the flat arrays that the dual kernels read."""

from bisect import bisect_left
from itertools import pairwise

import numpy as np

from lagdb.solver.model import Pool, Problem
from lagdb.solver.subproblem import JOB, OPTION, STRETCH, Records, Shop


def lay_out(problem: Problem) -> Shop:
    jobs = np.zeros(len(problem.weights), JOB)
    # A job of no weight is one that is never late, and then no kernel divides by a zero weight.
    jobs["weight"] = np.where(problem.weights > 0, problem.weights, 1.0)
    jobs["due"] = np.where(problem.weights > 0, problem.dues, np.inf)
    options = [_options(problem, number) for number in range(len(problem.pools))]
    stretches = [_stretches(pool) for pool in problem.pools]
    first_stretch = np.cumsum([0, *map(len, stretches)])
    return Shop(jobs, np.concatenate(options), np.concatenate(stretches), first_stretch, problem.squared)


def pool_options(shop: Shop) -> list[Records]:
    """Split the options by pool."""
    pools = range(len(shop.first_stretch))
    firsts = [bisect_left(shop.options["pool"], pool) for pool in pools]
    return [shop.options[first:last] for first, last in pairwise(firsts)]


def pool_stretches(shop: Shop, pool: int) -> Records:
    return shop.stretches[shop.first_stretch[pool] : shop.first_stretch[pool + 1]]


def _options(problem: Problem, number: int) -> Records:
    pool = problem.pools[number]
    jobs = np.flatnonzero(problem.durations[:, number])
    durations, releases = problem.durations[jobs, number], pool.position(problem.releases[jobs])
    fits = np.flatnonzero(releases + durations <= pool.opened[-1])
    # NumPy sorts 16-bit keys by radix, in linear time.
    keys = durations[fits].astype(np.uint16 if durations.max(initial=0) < 2**16 else np.int64)
    rows = fits[np.argsort(keys, kind="stable")]
    options = np.zeros(len(rows), OPTION)
    options["job"], options["pool"] = jobs[rows], number
    options["duration"], options["release"] = durations[rows], releases[rows]
    options["soonest"] = pool.slot(releases[rows] + durations[rows] - 1) + 1
    return options


def _stretches(pool: Pool) -> Records:
    stretches = np.zeros(len(pool.open), STRETCH)
    stretches["end"], stretches["shift"] = pool.opened[1:], pool.open[:, 0] - pool.opened[:-1]
    return stretches
