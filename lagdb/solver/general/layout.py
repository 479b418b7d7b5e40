"""Lays a problem out as a `Graph`."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from lagdb.solver.core.changeovers import SURROUNDINGS, TABLE, Setups
from lagdb.solver.core.shop import Records, Shop, lay_out_jobs, lay_out_machines, pools_by_calendar
from lagdb.solver.dual.setups import min_setups_into
from lagdb.solver.general.graph import ARC, NODE, OPTION, Graph, find_soonest, latest_start_pass, topological_order
from lagdb.solver.general.needs import lay_out_needs
from lagdb.solver.model import FOREVER, Floats, Ints, Problem

_NO_SETUPS = Setups(np.zeros(0, np.int64), np.zeros(0, np.int32), np.zeros(0, TABLE), np.zeros(0, SURROUNDINGS))
_CLOCK_ENTRIES = 2**21
_LONGEST_CLOCK = 2**17


class Layout(NamedTuple):
    """A graph, and what only Python needs to know of it. Most arrays have an entry for each job."""

    graph: Graph
    order: Ints
    """A topological order."""

    soonest: Ints
    shortest: Ints
    """The least duration; 0 for a milestone."""

    spans: Floats
    """About how many clock slots that takes, with the closed time in it."""

    owners: Ints
    """By option, its job."""

    problem: Problem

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
        latest_start_pass(self.graph, self.order, lead * self.spans, min(float(lead), 1.0), times)
        return times


def lay_out_graph(problem: Problem, *, is_for_search: bool = True) -> Layout:
    """The problem must have been checked. A search times each job so often that tables of the clock pay."""
    assert problem.links is not None and problem.latest is not None and problem.milestones is not None
    (owners, options), links, jobs = _options(problem), problem.links, len(problem.weights)
    nodes = np.zeros(jobs, NODE)
    for name, column in (("option", owners), ("in", links[:, 1]), ("out", links[:, 0])):
        counts = np.bincount(column, minlength=jobs)
        nodes[f"first_{name}"], nodes[f"last_{name}"] = np.cumsum(counts) - counts, np.cumsum(counts)
    # A job that may run nowhere is never ready, or it would pass for a milestone.
    nodes["ready"] = np.where(
        (nodes["first_option"] < nodes["last_option"]) | problem.milestones, problem.releases, FOREVER
    )
    shop = lay_out_machines(problem)
    shop = shop._replace(setups=shop.setups or _NO_SETUPS)
    horizon = int(problem.releases.max(initial=0) + options["duration"].sum() + links[:, 2].sum())
    clock, unbroken = _clock(problem, 8 * horizon * is_for_search), _unbroken(problem, shop)
    graph = Graph(shop, nodes, options, _arcs(links, 1), _arcs(links, 0), *clock, *unbroken, lay_out_needs(problem))
    order = topological_order(graph, np.arange(jobs, dtype=float)) if len(links) else np.arange(jobs)
    if len(order) < jobs:
        raise ValueError(f"links must form no cycle, but job {_on_cycle(graph, order)} waits for itself")
    find_soonest(graph, order, soonest := np.zeros(jobs, np.int64))
    # No plan can avoid the rest of an overrun. With weights, a job that is bound to miss need not hurry.
    nodes["latest"] = np.where(
        problem.latest >= soonest, problem.latest, soonest if problem.latest_weights is None else FOREVER
    )
    graph = graph._replace(shop=shop._replace(jobs=lay_out_jobs(problem, soonest)))
    return Layout(graph, order, soonest, *_lengths(problem, graph, owners), owners, problem)


def _options(problem: Problem) -> tuple[Ints, Records]:
    """List each pair of a job and a pool that it may use, by job: the jobs, and the options."""
    jobs, pools = np.nonzero(problem.durations)
    options = np.zeros(len(jobs), OPTION)
    options["pool"], options["duration"] = pools, problem.durations[jobs, pools]
    for number, pool in enumerate(problem.pools):
        if pool.changeovers and problem.families is not None:
            rows = np.flatnonzero(pools == number)
            options["min_setup"][rows] = min_setups_into(pool, problem.families[jobs[rows]]).least
    return jobs, options


def _unbroken(problem: Problem, shop: Shop) -> tuple[NDArray[np.bool_], Ints]:
    if problem.unbroken is None or "unbroken" not in problem.features:
        return np.zeros(0, bool), np.zeros(0, np.int64)
    longest = np.zeros(len(shop.stretches), np.int64)
    for first, last in set(shop.pools[["first_stretch", "last_stretch"]].tolist()):
        longest[first:last] = np.maximum.accumulate(np.diff(shop.stretches["end"][first:last], prepend=0)[::-1])[::-1]
    return problem.unbroken, longest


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


def _lengths(problem: Problem, graph: Graph, owners: Ints) -> tuple[Ints, Floats]:
    """A pool's first weeks tell how much of its time is open."""
    weeks = [pool.open[:29] for pool in problem.pools]
    stretch = [(rows[-1, 0] - rows[0, 0]) / np.diff(rows[:-1]).sum() if len(rows) > 1 else 1.0 for rows in weeks]
    durations, jobs = graph.options["duration"], len(graph.nodes)
    shortest, spans = np.full(jobs, FOREVER + 1), np.full(jobs, np.inf)
    np.minimum.at(shortest, owners, durations.astype(np.int64))
    np.minimum.at(spans, owners, durations * np.array(stretch)[graph.options["pool"]])
    return shortest % (FOREVER + 1), np.where(spans < np.inf, spans, 0.0)


def _on_cycle(graph: Graph, order: Ints) -> int:
    """Every job that could not be listed waits for another such job, so walking back must come round."""
    is_stuck, seen = np.ones(len(graph.nodes), bool), set()
    is_stuck[order] = False
    owners = np.repeat(np.arange(len(graph.nodes)), graph.nodes["last_in"] - graph.nodes["first_in"])
    before, rows = np.zeros(len(graph.nodes), np.int64), is_stuck[graph.arcs_in["job"]]
    before[owners[rows]] = graph.arcs_in["job"][rows]
    job = int(np.argmax(is_stuck))
    while job not in seen:
        seen.add(job)
        job = int(before[job])
    return job
