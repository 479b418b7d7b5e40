"""Lays a problem with links out as a `Plant`."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from lagdb.solver.changeovers import SURROUNDINGS, TABLE, Setups
from lagdb.solver.dual.setups import ways_into
from lagdb.solver.model import FOREVER, NO_FAMILY, Floats, Ints, Problem
from lagdb.solver.plant.graph import ARC, NODE, OPTION, Plant, find_soonest, pull_back, topological_order
from lagdb.solver.shop import Records, lay_out, lay_out_jobs, pools_by_calendar

_NO_SETUPS = Setups(np.zeros(0, np.int64), np.zeros(0, np.int32), np.zeros(0, TABLE), np.zeros(0, SURROUNDINGS))
_CLOCK_ENTRIES = 2**21
_LONGEST_CLOCK = 2**17


class Layout(NamedTuple):
    """A plant, and what only Python needs to know of it. The arrays have an entry for each job."""

    plant: Plant
    order: Ints
    """A topological order."""

    soonest: Ints
    shortest: Ints
    """The least duration; 0 for a milestone."""

    spans: Floats
    """About how many clock slots that takes, with the closed time in it."""

    problem: Problem
    """The jobs as they were given, but with no durations or links."""

    @property
    def is_milestone(self) -> NDArray[np.bool_]:
        return np.asarray(self.shortest == 0)

    @property
    def duration(self) -> int:
        """The median of the jobs that take time."""
        return int(np.median(self.shortest[self.shortest > 0])) if self.shortest.any() else 1

    def latest_starts(self, finishes: Floats, lead: float = 1.0) -> Floats:
        """Work back from the times by which jobs should finish, allowing each `lead` times its span."""
        times = np.array(finishes, float)
        pull_back(self.plant, self.order, lead * self.spans, min(float(lead), 1.0), times)
        return times


def options_of(problem: Problem) -> tuple[Ints, Records]:
    """List each pair of a job and a pool that it may use, by job: the jobs, and the options."""
    jobs, pools = np.nonzero(problem.durations)
    options = np.zeros(len(jobs), OPTION)
    options["pool"], options["duration"] = pools, problem.durations[jobs, pools]
    for number, pool in enumerate(problem.pools):
        if pool.changeovers and problem.families is not None:
            rows = np.flatnonzero(pools == number)
            options["way_in"][rows] = ways_into(pool, problem.families[jobs[rows]]).least
    return jobs, options


def lay_out_plant(problem: Problem, owners: Ints, options: Records, jobs: Ints) -> Layout:
    """Lay out some jobs of a checked problem, with their options and the links between them."""
    assert problem.links is not None and problem.latest is not None
    numbers = np.full(len(problem.weights), -1)
    numbers[jobs] = np.arange(len(jobs))
    links = np.column_stack((numbers[problem.links[:, :2]], problem.links[:, 2]))
    links, options, owners = links[links.min(axis=1) >= 0], options[numbers[owners] >= 0], numbers[owners]
    nodes, owners = np.zeros(len(jobs), NODE), owners[owners >= 0]
    nodes["ready"] = problem.releases[jobs]
    for name, column in (("option", owners), ("in", links[:, 1]), ("out", links[:, 0])):
        counts = np.bincount(column, minlength=len(jobs))
        nodes[f"first_{name}"], nodes[f"last_{name}"] = np.cumsum(counts) - counts, np.cumsum(counts)
    own = _without_options(problem, jobs)
    shop = lay_out(replace(own, weights=own.weights[:0], dues=own.dues[:0], releases=own.releases[:0]))
    shop = shop._replace(setups=shop.setups or _NO_SETUPS)
    horizon = int(own.releases.max(initial=0) + options["duration"].sum() + links[:, 2].sum())
    plant = Plant(shop, nodes, options, _arcs(links, 1), _arcs(links, 0), *_clock(problem, 8 * horizon))
    order, soonest = topological_order(plant, np.arange(len(jobs), dtype=float)), np.zeros(len(jobs), np.int64)
    if len(order) < len(jobs):
        raise ValueError(f"links must form no cycle, but job {jobs[_on_cycle(plant, order)]} waits for itself")
    find_soonest(plant, order, soonest)
    nodes["latest"] = np.maximum(problem.latest[jobs], soonest)  # No plan can avoid the rest of an overrun.
    plant = plant._replace(shop=shop._replace(jobs=lay_out_jobs(own, soonest)))
    return Layout(plant, order, soonest, *_lengths(problem, plant, owners), own)


def _without_options(problem: Problem, jobs: Ints) -> Problem:
    families = np.full(len(jobs), NO_FAMILY) if problem.families is None else problem.families[jobs]
    columns = problem.durations[:0], problem.weights[jobs], problem.dues[jobs], problem.releases[jobs]
    return Problem(*columns, problem.pools, problem.squared, families=families)


def _arcs(links: Ints, end: int) -> Records:
    """Links out of a job keep their order. Links into it are sorted by the job before."""
    links, arcs = links[np.lexsort((links[:, 0], links[:, end]))], np.zeros(len(links), ARC)
    arcs["job"], arcs["wait"] = links[:, 1 - end], links[:, 2]
    return arcs


def _clock(problem: Problem, horizon: int) -> tuple[Ints, NDArray[np.int32]]:
    groups, calendars = pools_by_calendar(problem), np.zeros(len(problem.pools), np.int64)
    times = np.arange(min(horizon + 1, _CLOCK_ENTRIES // max(len(groups), 1), _LONGEST_CLOCK))
    clock = np.zeros((len(groups), len(times), 2), np.int32)
    for row, members in enumerate(groups):
        calendars[members], pool = row, problem.pools[members[0]]
        if len(pool.open):
            clock[row, :, 0], clock[row, 1:, 1] = pool.position(times), pool.slot(times[:-1]) + 1
    return calendars, clock


def _lengths(problem: Problem, plant: Plant, owners: Ints) -> tuple[Ints, Floats]:
    """A pool's first weeks tell how much of its time is open."""
    weeks = [pool.open[:29] for pool in problem.pools]
    stretch = [(rows[-1, 0] - rows[0, 0]) / np.diff(rows[:-1]).sum() if len(rows) > 1 else 1.0 for rows in weeks]
    durations, jobs = plant.options["duration"], len(plant.nodes)
    shortest, spans = np.full(jobs, FOREVER + 1), np.full(jobs, np.inf)
    np.minimum.at(shortest, owners, durations.astype(np.int64))
    np.minimum.at(spans, owners, durations * np.array(stretch)[plant.options["pool"]])
    return shortest % (FOREVER + 1), np.where(spans < np.inf, spans, 0.0)


def _on_cycle(plant: Plant, order: Ints) -> int:
    """Every job that could not be listed waits for another such job, so walking back must come round."""
    is_stuck, seen = np.ones(len(plant.nodes), bool), set()
    is_stuck[order] = False
    owners = np.repeat(np.arange(len(plant.nodes)), plant.nodes["last_in"] - plant.nodes["first_in"])
    before, rows = np.zeros(len(plant.nodes), np.int64), is_stuck[plant.arcs_in["job"]]
    before[owners[rows]] = plant.arcs_in["job"][rows]
    job = int(np.argmax(is_stuck))
    while job not in seen:
        seen.add(job)
        job = int(before[job])
    return job
