"""Branch and bound over all machines' paths at once, always extending the machine that is free first.

A step's *reduced cost* is what it adds to the bound that the assignment multipliers give. Steps are tried in that
order, so little room under the ceiling means few branches. Partial plans that did the same jobs by the same times are
remembered, and only the cheapest goes on (branch, bound and remember; Sewell and Jacobson, 2012).
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from lagdb.solver.core.jit import inner, kernel
from lagdb.solver.core.shop import Records
from lagdb.solver.core.timing import NEVER
from lagdb.solver.model import Floats, Ints
from lagdb.solver.parallel.exact.assignment_dual import AssignmentDual
from lagdb.solver.parallel.exact.paths import NONE, ArcNetwork, onward_costs

MOST_SLOTS = 2**21
MOST_FRAMES = 1_000_000
STEPS_BETWEEN_CHECKS = 100_000

_KEY = [("high", "u8"), ("low", "u8")]

PLACE = np.dtype([("time", "i8"), ("first_step", "i8"), ("last_step", "i8"), *_KEY, ("name", "u8")])
"""Where a machine can be: after a column, waiting for one, or done. The key is random by group and time."""

STEP = np.dtype([("reduced", "f8"), ("cost", "f8"), ("target", "i8"), ("job", "i8")])
JOB = np.dtype([("latest", "i8"), ("is_done", "i8"), *_KEY])
MEMORY = np.dtype([*_KEY, ("cost", "f8")])

FRAME = np.dtype(
    [
        *(("bound", "f8"), ("cost", "f8"), *_KEY, ("name", "u8")),
        *((name, "i8") for name in ("machine", "place", "step", "first_undone")),
    ]
)
"""A partial plan, the machine that it extends, where that is, and the step being tried from there."""


class _SearchTree(NamedTuple):
    places: Records
    steps: Records
    jobs: Records
    """By latest start. The extra last one is never done."""

    machines: Ints
    frames: Records
    memory: Records
    """A cache by 128-bit keys, so long that two partial plans never share one in practice."""


class Result(NamedTuple):
    is_complete: bool
    chosen: Records | None
    """The cheapest plan found under the ceiling."""


def branch(
    dual: AssignmentDual, ceiling: float, saving: float, most_steps: float, must_stop: Callable[[], bool]
) -> Result:
    """Look for a plan that costs at most `ceiling`, then for plans that cost `saving` less than the last."""
    tree, depth, chosen = _root(dual), 0, None
    while tree is not None and depth >= 0 and most_steps > 0 and not must_stop():
        depth, is_plan = _explore(tree, depth, ceiling)
        most_steps -= STEPS_BETWEEN_CHECKS
        if is_plan:
            taken = tree.steps[tree.frames["step"][: depth + 1]]
            chosen = dual.network.columns[taken["target"][taken["job"] != NONE]]
            ceiling = float(chosen["cost"].sum()) - saving
    return Result(depth < 0, chosen)


class _Map:
    """Numbers the places: the columns, then a wait for each anchored column, then one for machines that are done."""

    def __init__(self, network: ArcNetwork, multipliers: Floats) -> None:
        self.network, self.anchors = network, np.flatnonzero(network.is_anchored)
        self.groups = np.concatenate((network.columns["group"], network.columns["group"][self.anchors], [NONE]))
        self.times = np.concatenate((network.columns["end"], network.columns["start"][self.anchors], [NEVER]))
        after, waiting = onward_costs(network, multipliers)
        self.onward = np.concatenate((after, waiting[self.anchors], [0.0]))

    def wait_from(self, columns: Ints, groups: Ints) -> Ints:
        """The place that waits for the group's first anchored column from a column on."""
        places = len(self.network.columns) + np.searchsorted(self.anchors, columns)
        return np.where(self.groups[places] == groups, places, len(self.groups) - 1)


def _root(dual: AssignmentDual) -> _SearchTree | None:
    network, random = dual.network, np.random.default_rng(0)
    where, groups = _Map(network, dual.best), np.arange(len(network.machines))
    jobs, ranks = _jobs(network.columns, len(dual.best), random)
    depth = 2 * len(jobs) + np.sum(network.machines[network.columns["group"][where.anchors]]) + network.machines.sum()
    if depth > MOST_FRAMES:
        return None
    steps, sources = _steps(where, dual.best, ranks)
    machines = np.repeat(where.wait_from(network.first_column[:-1], groups), network.machines)
    frames, first = np.zeros(depth, FRAME), np.argmin(where.times[machines])
    frames[0]["bound"] = dual.best.sum() + where.onward[machines].sum() - dual.error
    frames[0]["machine"], frames[0]["place"], frames[0]["step"] = first, machines[first], NONE
    memory = np.zeros(min(256 << len(network.columns).bit_length(), MOST_SLOTS), MEMORY)
    return _SearchTree(_places(where, sources, random), steps, jobs, machines, frames, memory)


def _steps(where: _Map, multipliers: Floats, ranks: Ints) -> tuple[Records, Ints]:
    """List the steps, and the place that each leaves, by place and reduced cost. A step runs a column, or waits."""
    network, anchors, count = where.network, where.anchors, len(where.network.columns)
    waits = count + np.arange(len(anchors))
    sources: Ints = np.concatenate((network.sources.astype(np.int64), waits, np.arange(count), waits))
    run = np.append(np.repeat(np.arange(count), np.diff(network.first_arc)), anchors)
    steps, jobs = np.zeros(len(sources), STEP), network.columns["job"][run]
    steps["target"] = np.append(run, where.wait_from(np.append(network.first_after, anchors + 1), where.groups[:-1]))
    steps["job"][: len(run)], steps["job"][len(run) :] = ranks[jobs], NONE
    steps["cost"][: len(run)] = network.columns["cost"][run]
    steps["reduced"] = steps["cost"] + where.onward[steps["target"]] - where.onward[sources]
    steps["reduced"][: len(run)] -= multipliers[jobs]
    order = np.lexsort((steps["reduced"], sources))
    return steps[order], sources[order]


def _places(where: _Map, sources: Ints, random: np.random.Generator) -> Records:
    places = np.zeros(len(where.times), PLACE)
    firsts = np.searchsorted(sources, np.arange(len(places) + 1))
    places["time"], places["first_step"], places["last_step"] = where.times, firsts[:-1], firsts[1:]
    moments = np.unique(where.groups * 2 * NEVER + where.times, return_inverse=True)[1]
    keys = random.integers(2**64, size=(3, len(places)), dtype=np.uint64)
    places["high"], places["low"], places["name"] = keys[0, moments], keys[1, moments], keys[2]
    return places


def _jobs(columns: Records, count: int, random: np.random.Generator) -> tuple[Records, Ints]:
    """List the jobs that have columns by their latest start, and give each job's rank in the list."""
    latest = np.full(count, NONE)
    np.maximum.at(latest, columns["job"], columns["start"])
    order = np.argsort(latest, kind="stable")[np.count_nonzero(latest == NONE) :]
    jobs, ranks = np.zeros(len(order) + 1, JOB), np.zeros(count, np.int64)
    jobs["latest"], ranks[order] = np.append(latest[order], NEVER), np.arange(len(order))
    jobs["high"], jobs["low"] = random.integers(2**64, size=(2, len(jobs)), dtype=np.uint64)
    return jobs, ranks


@kernel
def _explore(tree: _SearchTree, depth: int, ceiling: float) -> tuple[int, bool]:
    """Go on for a while, or until the frames hold a plan. Return the depth, which is -1 once all is explored."""
    for _ in range(STEPS_BETWEEN_CHECKS):
        frame, child = tree.frames[depth], tree.frames[depth + 1]
        if not _take_next_step(tree, frame, ceiling):
            depth -= 1
            if depth < 0:
                break
            continue
        _follow(tree, frame, child)
        if child.first_undone == len(tree.jobs) - 1:
            if child.cost <= ceiling:
                return depth, True
        elif tree.places[child.place].time <= tree.jobs[child.first_undone].latest and _is_new(tree.memory, child):
            depth += 1
    return depth, False


@inner
def _take_next_step(tree: _SearchTree, frame: Any, ceiling: float) -> bool:
    """Undo the frame's step and take the next, if there is one within the ceiling."""
    place = tree.places[frame.place]
    if frame.step != NONE and tree.steps[frame.step].job != NONE:
        tree.jobs[tree.steps[frame.step].job].is_done = 0
    for row in range(place.first_step if frame.step == NONE else frame.step + 1, place.last_step):
        step = tree.steps[row]
        if frame.bound + step.reduced > ceiling:
            break
        if step.job == NONE or not tree.jobs[step.job].is_done:
            if step.job != NONE:
                tree.jobs[step.job].is_done = 1
            frame.step, tree.machines[frame.machine] = row, step.target
            return True
    tree.machines[frame.machine] = frame.place
    return False


@inner
def _follow(tree: _SearchTree, frame: Any, child: Any) -> None:
    """Describe the partial plan that the frame's step leads to."""
    step, places = tree.steps[frame.step], tree.places
    old, new = places[frame.place], places[step.target]
    child.bound, child.cost, child.step = frame.bound + step.reduced, frame.cost + step.cost, NONE
    child.high, child.low = frame.high + new.high - old.high, frame.low + new.low - old.low
    child.name = frame.name + new.name - old.name
    if step.job != NONE:
        child.high, child.low = child.high + tree.jobs[step.job].high, child.low + tree.jobs[step.job].low
    child.first_undone = frame.first_undone
    while tree.jobs[child.first_undone].is_done:
        child.first_undone += 1
    first = 0
    for machine in range(len(tree.machines)):
        first = machine if places[tree.machines[machine]].time < places[tree.machines[first]].time else first
    child.machine, child.place = first, tree.machines[first]


@inner
def _is_new(memory: Records, frame: Any) -> bool:
    """Whether no cheaper plan did the same jobs by the same times, and none as cheap with the same last jobs."""
    mask = np.uint64(len(memory) - 1)
    slot = memory[frame.low & mask]
    if slot.high == frame.high and slot.low == frame.low and slot.cost < frame.cost * (1 - 1e-12):
        return False
    slot.high, slot.low, slot.cost = frame.high, frame.low, frame.cost
    high, low = frame.high + frame.name, frame.low ^ frame.name
    slot = memory[low & mask]
    if slot.high == high and slot.low == low and slot.cost <= frame.cost:
        return False
    slot.high, slot.low, slot.cost = high, low, frame.cost
    return True
