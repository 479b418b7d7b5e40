"""When each waiting job would end if it had the shop to itself."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from lagdb.planning.model.center import Formulation
from lagdb.planning.shop.changeovers import slots_between
from lagdb.planning.shop.timelines import Timeline
from lagdb.planning.time import spans
from lagdb.solver.model import FOREVER, Ints, Pool

NEVER = 2**62


class Alone(NamedTuple):
    """End slots on the best machine, by job."""

    without_downtime: Ints
    resuming: Ints
    """If jobs resumed after all downtime."""

    as_given: Ints


def ends_alone(formulation: Formulation) -> Alone:
    def best(time_of: Callable[[Timeline], tuple[Pool, Ints]]) -> Ints:
        ends = np.full(len(formulation.waiting), NEVER)
        for line, jobs, slots, changeovers in _choices(formulation):
            releases = formulation.problem.releases[jobs]
            ends[jobs] = np.minimum(ends[jobs], first_ends(*time_of(line), releases, slots, changeovers))
        return ends

    without_downtime = best(lambda line: (line.scheduled, line.there))
    if not any(machine.down or machine.pauses for machine in formulation.center.machines):
        return Alone(without_downtime, without_downtime, without_downtime)
    resuming = best(lambda line: (Pool(line.working, ()), line.there))
    return Alone(without_downtime, resuming, best(lambda line: (line.axis, line.up)))


def unrounded_ends(formulation: Formulation, until: int) -> Ints:
    """Give the instants at which jobs would end, resuming after all downtime, if slots took no time from machines."""
    grid, waiting = formulation.grid, formulation.waiting
    releases = grid.instants(formulation.problem.releases)
    ends = np.full(len(waiting), NEVER)
    always = spans.merge([(-NEVER, NEVER)])
    open_times: dict[Pool, Ints] = {}
    for line, jobs, slots, changeovers in _choices(formulation):
        if line.scheduled not in open_times:
            open_times[line.scheduled], _ = grid.worked(line.calendar, always[:0], grid.instant(0), until)
        times = Pool(spans.subtract(open_times[line.scheduled], line.stops), ())
        here = first_ends(times, always, releases[jobs], slots * grid.slot, changeovers * grid.slot)
        ends[jobs] = np.minimum(ends[jobs], here)
    return ends


def first_ends(axis: Pool, up: Ints, releases: Ints, needed: Ints, changeovers: Ints) -> Ints:
    """Give the end of each job in the first stretch of `up` that holds it and its changeover; `NEVER` if none does."""
    ends = np.full(len(releases), NEVER)
    released, jobs = axis.position(releases), np.arange(len(releases))
    for first, last in axis.position(up).tolist():
        reach = np.maximum(released[jobs], first + changeovers[jobs]) + needed[jobs]
        fits = reach <= last
        ends[jobs[fits]] = axis.slot(reach[fits] - 1) + 1
        jobs = jobs[~fits]
        if not len(jobs):
            break
    return ends


def _choices(formulation: Formulation) -> Iterator[tuple[Timeline, Ints, Ints, Ints]]:
    """Give machines, each with the jobs that it may run, their slots, and their changeovers from its present family."""
    problem = formulation.problem
    for lines, pool, durations in zip(formulation.pools, problem.pools, problem.durations.T, strict=True):
        jobs = np.flatnonzero(durations)
        if pool.changeovers is None or pool.changeovers.set_for is None or problem.families is None:
            yield from ((line, jobs, durations[jobs], np.zeros_like(jobs)) for line in distinct_lines(lines))
            continue
        for family in set(pool.changeovers.set_for):
            changeovers = slots_between(pool.changeovers.times, family, problem.families[jobs])
            alike = [line for line, its in zip(lines, pool.changeovers.set_for, strict=True) if its == family]
            yield from ((line, jobs, durations[jobs], changeovers) for line in distinct_lines(alike))


def distinct_lines(lines: list[Timeline]) -> list[Timeline]:
    """Give the machines of a pool that differ in downtime. One that is never down speaks for all."""
    steady = [line for line in lines if spans.covers(line.up, 0, FOREVER) and line.axis is line.scheduled]
    return steady[:1] or list({line.stops.tobytes(): line for line in lines}.values())
