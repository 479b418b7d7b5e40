"""The order subproblem: the cheapest places for a tree of jobs at given prices (Chen, Chu and Proth, 1998).

A job's *table* gives the least that it and the jobs before it pay to finish by each time. That is a running minimum, so
only the points at which it drops are kept. A table ends where no later finish can beat the order's last choice, so the
work follows the order's useful window. With a `stride` above 1 only some starts are tried: the choice is then good
enough to steer the prices, but its value is no bound.
"""

from typing import Any, NamedTuple

import numpy as np

from lagdb.solver.core.jit import inlined, kernel, outlined
from lagdb.solver.core.references import by_reference
from lagdb.solver.core.rng import random_bits
from lagdb.solver.core.shop import Records
from lagdb.solver.core.timing import tardiness_cost
from lagdb.solver.dual.charges import Tariff, step_at, total_before
from lagdb.solver.general.graph import NOBODY, Graph, finish_of, is_milestone, position_of, slot_of
from lagdb.solver.general.rates import Rates, charge_for, times_in
from lagdb.solver.model import FOREVER, Floats, Ints

POINT = np.dtype([("value", "f8"), *((name, "i4") for name in ("finish", "option", "mode", "begin"))])
"""`begin` is set only beside a mode."""

MEMBER = np.dtype(
    [
        (name, "i8")
        for name in (
            "parent",
            "wait",
            "next_due",
            "tail",
            "option",
            "mode",
            "begin",
            "finish",
            "first",
            "last",
            "tried",
        )
    ]
)
"""A job in its tree. `next_due` is the next job above it that can be late, and finishes at least `tail` slots after it.

Its present choice is `option`, in a `mode` of the rates or `NOBODY`, from `begin` to `finish`.
`first` and `last` delimit its table.
"""

_MODE_EFFORT = 2
"""A start in a mode takes about as long to try as so many others."""


@by_reference
class Forest(NamedTuple):
    """The jobs, by the links that the relaxation keeps."""

    members: Records
    order: Ints
    """Tree after tree, each in topological order."""

    firsts: Ints
    """Where each tree starts in `order`, and then the end."""

    choices: Records
    """What each job's choice covers and pays, as the dual function sums them up."""

    efforts: Floats
    """By tree, about how many starts there were to try last time."""

    rates: Rates


class Scan(NamedTuple):
    """Which starts are tried."""

    stride: int
    seed: int


class _Table(NamedTuple):
    first: int
    last: int
    shift: int
    """Add this to the points' times."""


class _Task(NamedTuple):
    """A job in one pool, the table of the jobs before it, and where to write its own."""

    job: int
    option: int
    before: _Table
    top: int
    limit: float


@kernel
def build_trees(graph: Graph, order: Ints, shortest: Ints, members: Records, roots: Ints) -> None:
    """Give each job its parent, the next job above it that can be late, and its root."""
    for place in range(len(order) - 1, -1, -1):
        job = order[place]
        node, member = graph.nodes[job], members[job]
        member.parent, member.next_due, roots[job] = NOBODY, NOBODY, job
        if node.first_out < node.last_out:
            arc = graph.arcs_out[node.first_out]
            above, is_due = members[arc.job], graph.shop.jobs[arc.job].due < np.inf
            member.parent, member.wait, roots[job] = arc.job, arc.wait, roots[arc.job]
            member.next_due = arc.job if is_due else above.next_due
            member.tail = arc.wait + shortest[arc.job] + (0 if is_due else above.tail)


@kernel
def solve_orders(
    graph: Graph, tariff: Tariff, forest: Forest, scan: Scan, points: Records, first: int, last: int
) -> int:
    """Let the trees in [first, last) choose. Return `last`, or the first tree whose tables overflow `points`."""
    points[0].value, points[0].finish = 0.0, 0  # This is the table of a job that waits for nothing.
    for tree in range(first, last):
        jobs = forest.order[forest.firsts[tree] : forest.firsts[tree + 1]]
        known, top = _price_choices(graph, tariff, forest, jobs), 1
        forest.efforts[tree] = 10.0 * len(jobs)
        if not known:
            continue
        for job in jobs:
            top = _tabulate(graph, tariff, forest, scan, points, top, job, known * (1 + 1e-9))
            forest.efforts[tree] += forest.members[job].tried * scan.stride
            if top >= len(points):
                return tree
            if forest.members[job].first == forest.members[job].last:
                break
        else:
            if points[forest.members[jobs[-1]].last - 1].value <= known:
                _trace_back(graph, forest.members, points, jobs)
                _price_choices(graph, tariff, forest, jobs)
    return last


@inlined
def _price_choices(graph: Graph, tariff: Tariff, forest: Forest, jobs: Ints) -> float:
    total = 0.0
    for job in jobs:
        member, choice = forest.members[job], forest.choices[job]
        choice.value = tardiness_cost(graph.shop.jobs[job], float(member.finish))
        if not is_milestone(graph.nodes[job]):
            option = graph.options[member.option]
            start = position_of(graph, option.pool, member.begin)
            choice.pool, choice.start, choice.end = option.pool, start - option.min_setup, start + option.duration
            if member.mode != NOBODY:
                times = times_in(graph, forest.rates, job, member.option, member.mode, member.begin)
                choice.value += charge_for(forest.rates, member.mode, times)
                choice.end = position_of(graph, option.pool, times[3])
                for column in range(4):
                    forest.rates.times[job, column] = times[column]
            choice.head, choice.tail = (
                step_at(tariff, option.pool, choice.start),
                step_at(tariff, option.pool, choice.end),
            )
            choice.value += _charge(tariff.steps[choice.head], tariff.steps[choice.tail], choice.start, choice.end)
        total += choice.value
    return total


@inlined
def _charge(head: Any, tail: Any, first: int, end: int) -> float:
    return max(total_before(tail, end) - total_before(head, first), 0.0)


@inlined
def _tabulate(
    graph: Graph, tariff: Tariff, forest: Forest, scan: Scan, points: Records, top: int, job: int, limit: float
) -> int:
    """Write a job's table from `top` on, and return the new top."""
    node, before, table = graph.nodes[job], _Table(0, 1, 0), _Table(top, top, 0)
    members, rates = forest.members, forest.rates
    members[job].tried = 0
    for row in range(node.first_in, node.last_in):
        child = members[graph.arcs_in[row].job]
        # Two links between the same jobs lie side by side, and the first stands for both.
        if child.parent == job and (row == node.first_in or graph.arcs_in[row - 1].job != graph.arcs_in[row].job):
            own = _Table(child.first, child.last, child.wait)
            before = _merge(points, before, own, top, True) if before.first else own
            top = max(top, before.last)
    if is_milestone(node):
        table = _pass_milestone(graph, points, before, top, job)
    for row in range(node.first_option, node.last_option if before.first < before.last else 0):
        first, last = (rates.ranges[row, 0], rates.ranges[row, 1]) if len(rates.ranges) else (0, 0)
        for mode in range(first, max(last, first + 1)):
            task = _Task(job, row, before, max(top, table.last), limit)
            if mode < last:
                own = _scan_mode(graph, tariff, forest, scan, points, task, mode)
            else:
                own = _scan(graph, tariff, members[job], scan, points, task)
            table = _merge(points, table, own, own.last, False) if table.first < table.last else own
    members[job].first, members[job].last = table.first, table.last
    return max(top, table.last)


@inlined
def _merge(points: Records, one: _Table, other: _Table, top: int, is_sum: bool) -> _Table:
    """Give the sum of two tables, or the lower of them."""
    if top + one.last - one.first + other.last - other.first >= len(points):
        return _Table(len(points), len(points), 0)
    left, right, left_value, right_value, best, last = one.first, other.first, np.inf, np.inf, np.inf, top
    while left < one.last or right < other.last:
        left_time = points[left].finish + one.shift if left < one.last else 4 * FOREVER
        right_time = points[right].finish + other.shift if right < other.last else 4 * FOREVER
        if left_time <= right_time:
            left_value, left = points[left].value, left + 1
        if right_time <= left_time:
            right_value, right = points[right].value, right + 1
        value = left_value + right_value if is_sum else min(left_value, right_value)
        if value < best and min(left_time, right_time) <= FOREVER:
            points[last] = points[left - 1 if left_value <= right_value else right - 1]
            point, best, last = points[last], value, last + 1
            point.value, point.finish = value, min(left_time, right_time)
    return _Table(top, last, 0)


@inlined
def _pass_milestone(graph: Graph, points: Records, before: _Table, top: int, job: int) -> _Table:
    best, last = np.inf, top
    for row in range(before.first, before.last):
        finish = max(points[row].finish + before.shift, graph.nodes[job].ready)
        value = points[row].value + tardiness_cost(graph.shop.jobs[job], float(finish))
        if value < best and finish <= FOREVER and last < len(points):
            last += last == top or points[last - 1].finish < finish
            points[last - 1].value, points[last - 1].finish, best = value, finish, value
    return _Table(top, last, 0)


@inlined
def _scan(graph: Graph, tariff: Tariff, member: Any, scan: Scan, points: Records, task: _Task) -> _Table:
    """Try a job's starts in one pool, in order of time. No value above `limit` is of use."""
    job, number, before, top, limit = task
    option, steps, costs = graph.options[number], tariff.steps, graph.shop.jobs[job]
    pool, duration, min_setup, next_due = (
        option.pool,
        option.duration,
        option.min_setup,
        graph.shop.jobs[member.next_due],
    )
    row, floor, final = before.first, points[before.last - 1].value, graph.shop.pools[pool].length - duration
    start = max(position_of(graph, pool, max(points[row].finish + before.shift, graph.nodes[job].ready)), min_setup)
    head, tail = step_at(tariff, pool, start - min_setup), step_at(tariff, pool, start + duration)
    arrival, paid, best, last, last_step = start, np.inf, np.inf, top, tariff.first_step[pool + 1] - 1
    stride = 1 + random_bits(scan.seed + job) % scan.stride
    while start <= final and last < len(points):
        while arrival <= start:
            paid, row = points[np.uint64(row)].value, row + 1
            arrival = _arrival(graph, pool, points, before, row)
        end = start + duration
        while steps[np.uint64(head + 1)].edge <= start - min_setup:
            head += 1
        while tail < last_step and steps[np.uint64(tail + 1)].edge <= end:
            tail += 1
        finish = finish_of(graph, pool, end)
        own = tardiness_cost(costs, float(finish))
        room = limit - tardiness_cost(next_due, float(finish + member.tail)) * (member.next_due != NOBODY)
        if floor + own >= best or floor + own > room:
            break
        value = paid + own + _charge(steps[np.uint64(head)], steps[np.uint64(tail)], start - min_setup, end)
        if value < best and value <= room:
            point, best, last = points[np.uint64(last)], value, last + 1
            point.value, point.finish, point.option, point.mode = value, finish, number, NOBODY
        following = arrival if 1 < stride < 2 * (arrival - start) <= 3 * stride else start + stride
        following = max(following, min(_next_fall(steps, head, tail, option), arrival) if tail < last_step else 0)
        start, stride, member.tried = following, scan.stride, member.tried + 1
    return _Table(top, last, 0)


@outlined
def _scan_mode(
    graph: Graph, tariff: Tariff, forest: Forest, scan: Scan, points: Records, task: _Task, mode: int
) -> _Table:
    """Do as `_scan` for a job that pays for crews and tools, and may pause for them."""
    job, number, before, top, limit = task
    option, steps, member = graph.options[number], tariff.steps, forest.members[job]
    pool, row, floor = option.pool, before.first, points[before.last - 1].value
    ready = max(points[row].finish + before.shift, graph.nodes[job].ready)
    start = arrival = max(position_of(graph, pool, ready), option.min_setup)
    head = tail = step_at(tariff, pool, start - option.min_setup)
    paid, best, last, last_step = np.inf, np.inf, top, tariff.first_step[pool + 1] - 1
    stride = 1 + random_bits(scan.seed + job) % scan.stride
    while start + option.duration <= graph.shop.pools[pool].length and last < len(points):
        times = times_in(graph, forest.rates, job, number, mode, slot_of(graph, pool, start))
        own, room = tardiness_cost(graph.shop.jobs[job], float(times[3])), limit
        if member.next_due != NOBODY:
            room -= tardiness_cost(graph.shop.jobs[member.next_due], float(times[3] + member.tail))
        if floor + own >= best or floor + own > room or times[3] > FOREVER:
            break
        start, end = position_of(graph, pool, times[0]), position_of(graph, pool, times[3])
        while arrival <= start:
            paid, row = points[np.uint64(row)].value, row + 1
            arrival = _arrival(graph, pool, points, before, row)
        while steps[np.uint64(head + 1)].edge <= start - option.min_setup:
            head += 1
        while tail < last_step and steps[np.uint64(tail + 1)].edge <= end:
            tail += 1
        value = paid + own + charge_for(forest.rates, mode, times)
        value += _charge(steps[np.uint64(head)], steps[np.uint64(tail)], start - option.min_setup, end)
        if value < best and value <= room:
            last += last == top or points[np.uint64(last - 1)].finish < times[3]
            point, best = points[np.uint64(last - 1)], value
            point.value, point.finish, point.option = value, times[3], number
            point.mode, point.begin = mode, slot_of(graph, pool, start)
        start = arrival if 1 < stride < 2 * (arrival - start) <= 3 * stride else start + stride
        stride, member.tried = scan.stride, member.tried + _MODE_EFFORT
    return _Table(top, last, 0)


@inlined
def _arrival(graph: Graph, pool: int, points: Records, table: _Table, row: int) -> int:
    """Give the first start from which a point of the table before a job applies."""
    return position_of(graph, pool, points[np.uint64(row)].finish + table.shift) if row < table.last else 4 * FOREVER


@inlined
def _next_fall(steps: Records, head: int, tail: int, option: Any) -> int:
    """A charge that is not falling cannot fall before the job's first or last position enters another step."""
    if steps[np.uint64(tail)].price < steps[np.uint64(head)].price:
        return 0
    return int(
        min(steps[np.uint64(head + 1)].edge + option.min_setup, steps[np.uint64(tail + 1)].edge - option.duration)
    )


@inlined
def _trace_back(graph: Graph, members: Records, points: Records, jobs: Ints) -> None:
    for place in range(len(jobs) - 1, -1, -1):
        member = members[jobs[place]]
        deadline = FOREVER if member.parent == NOBODY else members[member.parent].begin - member.wait
        row, count = member.first, member.last - member.first
        while count > 1:
            half = count >> 1
            row += half if points[row + half].finish <= deadline else 0
            count -= half
        member.begin = member.finish = points[row].finish
        if not is_milestone(graph.nodes[jobs[place]]):
            member.option, option = points[row].option, graph.options[points[row].option]
            member.mode, member.begin = points[row].mode, points[row].begin
            if member.mode == NOBODY:
                member.begin = slot_of(
                    graph, option.pool, position_of(graph, option.pool, member.finish) - option.duration
                )
