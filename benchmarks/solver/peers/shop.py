"""A problem as the peers see it: machine by machine, in working time, with linear cost."""

import heapq
from typing import NamedTuple

import numpy as np

from benchmarks.solver.answer import NoAnswerError
from lagdb.solver.model import Floats, Ints, Plan, Problem


class Shop(NamedTuple):
    """Times count the open slots of the one calendar that all machines share, unless they are called clock slots."""

    durations: Ints
    """By job and machine; 0 where the job may not run."""

    weights: Floats
    releases: Ints

    dues: Floats
    """Clock slots."""

    clock: Ints
    """The clock slot of each open slot, for as long as any plan without needless idle time can last."""

    windows: Ints
    """By machine, its rows of [first, last + 1), padded with empty ones."""

    families: Ints
    changeovers: Ints
    """For all machines, from family by to family. The last row is from the start."""


def shop_of(problem: Problem) -> Shop:
    calendar = problem.pools[0].open
    if problem.squared or any(not np.array_equal(pool.open, calendar) for pool in problem.pools):
        raise NoAnswerError("not run: the peers take one calendar and linear cost")
    machines = [windows for pool in problem.pools for windows in pool.machines]
    windows = np.zeros((len(machines), max(map(len, machines)), 2), np.int64)
    for machine, rows in enumerate(machines):
        windows[machine, : len(rows)] = rows
    given = problem.pools[0].changeovers
    families, times = (
        (problem.families, given.times) if given else (np.zeros_like(problem.releases), np.zeros((1, 1), int))
    )
    longest = max(problem.releases.max(), windows[:, :, 0].max()) + (problem.durations.max(axis=1) + times.max()).sum()
    clock = np.concatenate([np.arange(first, min(last, first + longest)) for first, last in calendar])
    durations = np.repeat(problem.durations, [len(pool.machines) for pool in problem.pools], axis=1)
    releases = np.searchsorted(clock, problem.releases)
    return Shop(
        durations, problem.weights, releases, problem.dues, clock, np.minimum(windows, len(clock)), families, times
    )


def cost_of(shop: Shop, plan: Plan) -> float:
    ends = plan.start + shop.durations[np.arange(len(plan.start)), plan.machine]
    return float(shop.weights @ np.maximum(shop.clock[ends - 1] + 1 - shop.dues, 0))


def on_identical_machines(shop: Shop, starts: Ints) -> Plan:
    """Put start times on named machines, each job on the one that has been free longest."""
    machine, free = np.zeros_like(starts), [(0, index) for index in range(len(shop.windows))]
    for job in np.argsort(starts):
        machine[job] = free[0][1]
        heapq.heapreplace(free, (starts[job] + shop.durations[job, 0], free[0][1]))
    return Plan(machine, starts)


def has_identical_machines(shop: Shop) -> bool:
    """Tell whether all machines are alike, and never down."""
    return bool((shop.durations == shop.durations[:, :1]).all() and (shop.windows == [0, len(shop.clock)]).all())


def plain_horizon(shop: Shop) -> int:
    """Give a time by which every plan without needless idle time is done, on identical machines that never close."""
    if not has_identical_machines(shop) or shop.clock[-1] >= len(shop.clock):
        raise NoAnswerError("not run: the model is for identical machines that never close")
    durations, machines = shop.durations[:, 0], len(shop.windows)
    return int(shop.releases.max() + (durations.sum() - durations.max()) // machines + durations.max())
