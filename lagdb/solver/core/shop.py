"""The one compiled layout of a problem, which the dual, the search and the exact finish all read.

Inside the solver, every cost is *avoidable* cost: what a job costs beyond finishing as soon as it could alone. A job
that is decades overdue then has no effect on tolerances, steps or temperatures.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from lagdb.solver.core.changeovers import Setups, lay_out_setups
from lagdb.solver.model import FOREVER, Ints, Problem

Records = NDArray[Any]

JOB = np.dtype([(name, "f8") for name in ("due", "slope", "curvature", "unavoidable")] + [("priority", "i8")])
"""Finishing T slots after `due` costs T * (slope + curvature * T), beside the `unavoidable` cost.

`due` is never before the job's soonest finish. Among plans of equal cost, the lower `priority` goes first.
"""

OPTION = np.dtype([(name, "i4") for name in ("duration", "release", "deadline")])
"""A job in one pool, in positions. `deadline` is the last end that costs nothing.

The duration is 0 where the job may not run.
"""

POOL = np.dtype(
    [(name, "i8") for name in ("first_machine", "last_machine", "first_stretch", "last_stretch", "length")]
    + [("density", "f8")]
)
"""Ranges are [first, last). Pools with the same calendar share their stretches.

`length` counts the positions, and `density` the stretches for each.
"""

MACHINE = np.dtype([(name, "i8") for name in ("pool", "first_window", "last_window", "opens", "closes")])
"""`opens` and `closes` repeat the machine's last window, in which most jobs run."""

STRETCH = np.dtype([("end", "i8"), ("shift", "i8")])
"""Open time: the position after its last, and what to add to a position to get its clock slot."""


class Shop(NamedTuple):
    """A `Problem` as arrays of records."""

    jobs: Records
    options: Records
    """By job and pool."""

    pools: Records
    machines: Records
    windows: Ints
    stretches: Records
    setups: Setups | None = None


def lay_out(problem: Problem) -> Shop:
    calendars = pools_by_calendar(problem)
    options, soonest = _options(problem, calendars)
    jobs = lay_out_jobs(problem, soonest)
    for members in calendars:
        dues = np.minimum(jobs["due"], FOREVER).astype(np.int64)
        options["deadline"][:, members] = problem.pools[members[0]].position(dues)[:, None]
    return lay_out_machines(problem)._replace(jobs=jobs, options=options)


def lay_out_machines(problem: Problem) -> Shop:
    """Give a shop with no jobs yet."""
    pools, calendars = np.zeros(len(problem.pools), POOL), pools_by_calendar(problem)
    stretches = [np.zeros(0, STRETCH)]
    for members in calendars:
        calendar, first = problem.pools[members[0]], sum(map(len, stretches))
        stretches.append(np.zeros(len(calendar.open), STRETCH))
        stretches[-1]["end"], stretches[-1]["shift"] = calendar.opened[1:], calendar.open[:, 0] - calendar.opened[:-1]
        pools[members] = (0, 0, first, first + len(calendar.open), calendar.opened[-1], 0.0)
    pools["density"] = (pools["last_stretch"] - pools["first_stretch"]) / np.maximum(pools["length"], 1)
    counts = np.array([len(pool.machines) for pool in problem.pools], np.int64)
    pools["first_machine"], pools["last_machine"] = np.cumsum(counts) - counts, np.cumsum(counts)
    windows = [np.zeros((0, 2), np.int64), *(rows for pool in problem.pools for rows in pool.machines)]
    jobs, options = np.zeros(0, JOB), np.zeros((0, len(pools)), OPTION)
    machines, setups = _machines(counts, windows[1:]), lay_out_setups(problem)
    return Shop(jobs, options, pools, machines, np.concatenate(windows), np.concatenate(stretches), setups)


def pools_by_calendar(problem: Problem) -> list[list[int]]:
    groups: dict[bytes, list[int]] = {}
    for number, pool in enumerate(problem.pools):
        groups.setdefault(pool.open.tobytes(), []).append(number)
    return list(groups.values())


def only_jobs(shop: Shop, jobs: Ints) -> Shop:
    setups = shop.setups and shop.setups._replace(families=shop.setups.families[jobs])
    return shop._replace(jobs=shop.jobs[jobs], options=shop.options[jobs], setups=setups)


def without_setups(shop: Shop) -> Shop:
    return shop._replace(setups=None)


def windows_of(shop: Shop, machine: int) -> Ints:
    return shop.windows[shop.machines["first_window"][machine] : shop.machines["last_window"][machine]]


def window_owners(shop: Shop) -> Ints:
    """Give each window's machine."""
    return np.repeat(np.arange(len(shop.machines)), shop.machines["last_window"] - shop.machines["first_window"])


def machines_of(shop: Shop, pool: int) -> range:
    return range(shop.pools["first_machine"][pool], shop.pools["last_machine"][pool])


def stretches_of(shop: Shop, pool: int) -> Records:
    return shop.stretches[shop.pools["first_stretch"][pool] : shop.pools["last_stretch"][pool]]


def machine_kinds(shop: Shop) -> list[list[int]]:
    """Group the machines that are identical: of one pool, with the same windows, and set alike in them.

    Those with no window are left out.
    """
    kinds: dict[tuple[int, bytes, bytes], list[int]] = {}
    for machine in np.flatnonzero(shop.machines["closes"]).tolist():
        pool, first, last = shop.machines[["pool", "first_window", "last_window"]][machine].tolist()
        settings = shop.setups.surroundings[first:last].tobytes() if shop.setups else b""
        kinds.setdefault((pool, shop.windows[first:last].tobytes(), settings), []).append(machine)
    return list(kinds.values())


def _options(problem: Problem, calendars: list[list[int]]) -> tuple[Records, Ints]:
    """Give the options without their deadlines, and each job's soonest finish if no machine were ever down."""
    options, soonest = np.zeros(problem.durations.shape, OPTION), np.full(len(problem.weights), FOREVER)
    for members in calendars:
        calendar = problem.pools[members[0]]
        releases, durations = calendar.position(problem.releases), problem.durations[:, members]
        durations[releases[:, None] + durations > calendar.opened[-1]] = 0
        options["duration"][:, members], options["release"][:, members] = durations, releases[:, None]
        jobs = np.flatnonzero(durations.any(axis=1))
        shortest = np.min(durations, axis=1, where=durations > 0, initial=FOREVER)[jobs]
        soonest[jobs] = np.minimum(soonest[jobs], calendar.slot(releases[jobs] + shortest - 1) + 1)
    return options, soonest


def lay_out_jobs(problem: Problem, soonest: Ints) -> Records:
    # A job of no weight is treated as one that is never late, so that no kernel divides by a zero weight.
    weights = np.where(problem.weights > 0, problem.weights, 1.0)
    dues = np.where(problem.weights > 0, problem.dues, np.inf)
    jobs, overdue = np.zeros(len(weights), JOB), np.maximum(soonest - dues, 0.0)
    jobs["due"] = np.maximum(dues, soonest)
    jobs["slope"], jobs["curvature"] = (2 * weights * overdue, weights) if problem.squared else (weights, 0.0)
    jobs["unavoidable"] = weights * overdue ** (1 + problem.squared)
    order = np.lexsort((-problem.weights, problem.dues))
    dues, weights = problem.dues[order], problem.weights[order]
    jobs["priority"][order[1:]] = np.cumsum((dues[1:] != dues[:-1]) | (weights[1:] != weights[:-1]))
    return jobs


def _machines(counts: Ints, windows: list[Ints]) -> Records:
    machines, sizes = np.zeros(len(windows), MACHINE), np.array([len(rows) for rows in windows], np.int64)
    machines["pool"] = np.repeat(np.arange(len(counts)), counts)
    machines["first_window"], machines["last_window"] = np.cumsum(sizes) - sizes, np.cumsum(sizes)
    last = np.array([rows[-1] if len(rows) else (0, 0) for rows in windows], np.int64).reshape(-1, 2)
    machines["opens"], machines["closes"] = last.T
    return machines
