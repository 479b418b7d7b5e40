"""Lays out the crews and tools, and the jobs' needs of them. Amounts are in hundredths.

A job's *mode* says which resource meets each of its needs. It is one number, with a digit for each need. Needs in
different pools share their digits.
"""

import math
from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from lagdb.solver.core.capacity import hundredths
from lagdb.solver.core.shop import Records
from lagdb.solver.model import FOREVER, Ints, Need, Problem

MOST_CELLS = 2**25
"""The resources times the clock slots over which their use is counted. Jobs with needs are planned no further."""

ANY_POOL = ANY_MODE = -1
SETUP, RUN = 1, 2
_PHASES = {"setup": SETUP, "run": RUN, "all": SETUP | RUN}

NEED = np.dtype(
    [(name, "i4") for name in ("job", "pool", "first_choice", "choices", "amount", "phases", "given_row")]
    + [("place_value", "i8")],
    align=True,
)

JOB_NEEDS = np.dtype([(name, "i4") for name in ("first", "last", "setup")] + [("modes", "i8")], align=True)

RESOURCE = np.dtype([(name, "i4") for name in ("is_tool", "capacity", "limit", "peak")])
"""`capacity` and `limit` are rows of `levels`: all that there is, and what work that is already placed leaves."""


class Needs(NamedTuple):
    """Without resources, every array is empty."""

    jobs: Records
    rows: Records
    """By job."""

    choices: Ints
    """Each need's resources, the least in demand first."""

    resources: Records
    levels: NDArray[np.int32]
    """By row and clock slot. Resources that are alike share their rows."""

    given: int
    """How many needs the problem lists. Those of jobs that it has left out have no row here."""

    def by_choices(self) -> Iterator[tuple[list[int], Records]]:
        """Give each set of resources among which needs choose, with those of its rows that apply in every pool."""
        rows = self.rows[self.rows["pool"] == ANY_POOL]
        rows = rows[np.argsort(rows["first_choice"], kind="stable")]
        for group in np.split(rows, np.flatnonzero(np.diff(rows["first_choice"])) + 1) if len(rows) else ():
            yield self.choices[group["first_choice"][0] :][: group["choices"][0]].tolist(), group

    def work_of(self, rows: Records, durations: Ints) -> Ints:
        """Give the amount times the slots of some rows, given each job's duration."""
        durations = durations[rows["job"]]
        setups = np.minimum(self.jobs["setup"][rows["job"]], durations)
        return np.asarray(
            rows["amount"] * (setups * (rows["phases"] & SETUP > 0) + (durations - setups) * (rows["phases"] & RUN > 0))
        )

    def modes_of(self, resources: Ints | None) -> Ints:
        """Give each job's mode, from a `Plan`'s resources. A job that it does not know has `ANY_MODE`."""
        modes, rows = np.full(len(self.jobs), ANY_MODE), self.rows
        if resources is not None:
            owners = np.repeat(np.arange(len(rows)), rows["choices"])
            digits = np.arange(len(owners)) - np.repeat(np.cumsum(rows["choices"]) - rows["choices"], rows["choices"])
            is_chosen = self.choices[rows["first_choice"][owners] + digits] == resources[rows["given_row"][owners]]
            chosen = rows[owners[is_chosen]]
            modes[chosen["job"]] = 0
            np.add.at(modes, chosen["job"], chosen["place_value"] * digits[is_chosen])
        return modes


def lay_out_needs(problem: Problem) -> Needs:
    given = sorted((need.job, need.pool is not None, row) for row, need in enumerate(problem.needs) if need.job >= 0)
    jobs, rows = np.zeros(len(problem.weights) * bool(problem.resources), JOB_NEEDS), []
    firsts, choices = _choices([problem.needs[row] for *_, row in given])
    modes, ways = [1] * len(jobs), dict[tuple[int, int], int]()
    for job, _, row in given:
        _, resources, amount, during, named = problem.needs[row]
        pool = ANY_POOL if named is None else named
        place_value = ways.get((job, pool)) or ways.get((job, ANY_POOL), 1)
        rows.append(
            (job, pool, firsts[resources], len(resources), round(100 * amount), _PHASES[during], row, place_value)
        )
        ways[job, pool] = place_value * len(resources)
        modes[job] = max(modes[job], ways[job, pool])
        if modes[job] >= 2**62:
            raise ValueError(f"job {job} has more than 2**62 ways to meet its needs: name some of its resources")
    needs = np.array(rows, NEED)
    if len(jobs):
        counts = np.bincount(needs["job"], minlength=len(jobs))
        jobs["first"], jobs["last"] = np.cumsum(counts) - counts, np.cumsum(counts)
        jobs["setup"], jobs["modes"] = problem.setups, modes
    return Needs(jobs, needs, choices, *_levels(problem), len(problem.needs))


def _choices(needs: list[Need]) -> tuple[dict[tuple[int, ...], int], Ints]:
    demand, firsts, choices = Counter[int](), {}, list[int]()
    counts = Counter(need.resources for need in needs)
    for resources, count in counts.items():
        demand.update(dict.fromkeys(resources, math.ceil(100 * count / len(resources))))
    for resources in counts:
        firsts[resources] = len(choices)
        choices += sorted(resources, key=demand.__getitem__)
    return firsts, np.array(choices, np.int64)


def _horizon(problem: Problem, changes: list[Ints]) -> int:
    """Give a clock slot by which all could be done, one job after another, once nothing changes any more.

    The calendars of the jobs that have needs may end sooner.
    """
    assert problem.links is not None
    changes, changeover = [*changes, problem.releases], 0
    for pool in problem.pools:
        windows = np.concatenate((np.zeros((0, 2), np.int64), *pool.machines)).ravel()
        changes += [pool.open.ravel(), pool.slot(windows[windows < pool.opened[-1]])] if len(pool.open) else []
        changeover = max(changeover, int(pool.changeovers.times.max()) if pool.changeovers else 0)
    slots, work = np.concatenate(changes), problem.durations.max(axis=1, initial=0) + changeover
    is_used = problem.durations[[need.job for need in problem.needs if need.job >= 0]].any(axis=0)
    closes = max((problem.pools[pool].open.max(initial=0) for pool in np.flatnonzero(is_used)), default=0)
    return int(min(slots[slots < FOREVER].max(initial=0) + work.sum() + problem.links[:, 2].sum(), closes)) + 1


def _levels(problem: Problem) -> tuple[Records, NDArray[np.int32]]:
    profiles = [(hundredths(each), hundredths(each, each.taken, each.reserved)) for each in problem.resources]
    changes, numbers, levels = [slots for _, (slots, _) in profiles], dict[bytes, int](), list[NDArray[np.int32]]()
    horizon = min(_horizon(problem, changes), MOST_CELLS // len(profiles)) if profiles else 0

    def row_of(slots: Ints, units: Ints) -> int:
        if (key := slots.tobytes() + units.tobytes()) not in numbers:
            numbers[key] = len(levels)
            levels.append(np.repeat(units.astype(np.int32), np.diff(np.minimum(slots, horizon), append=horizon)))
        return numbers[key]

    resources = [
        (resource.is_tool, row_of(*whole), row_of(*left), left[1].max())
        for resource, (whole, left) in zip(problem.resources, profiles, strict=True)
    ]
    return np.array(resources, RESOURCE), np.array(levels, np.int32).reshape(len(levels), horizon)
