"""A plan as the incremental decoder holds it: the disjunctive graph (Roy and Sussmann, 1964), with every job timed.

Each machine's jobs form a ring, in which one more node stands for the machine. Every arc leads to a greater *key*,
which is four times a job's start. So any jobs can be put anywhere by their keys, and if the links still lead upward
there is no cycle. The keys also say who comes first for a crew or a tool, whose use is kept in a timetable.
"""

from typing import NamedTuple

import numpy as np

from lagdb.solver.core.jit import inlined, inner, kernel
from lagdb.solver.core.references import by_reference
from lagdb.solver.core.shop import Records
from lagdb.solver.core.timing import NEVER, cost_slope, running_order, tardiness_cost
from lagdb.solver.general.decoder import Schedule
from lagdb.solver.general.earliest import bid_after, earliest_placement, ready_after
from lagdb.solver.general.graph import NOBODY, Graph, at, finish_of, position_of, slot_of
from lagdb.solver.general.timetable import Timetable, empty_timetable, find_blocker, has_needs, set_booked
from lagdb.solver.model import FOREVER, UNPLANNED, Ints, Plan
from lagdb.solver.run.stability import Baseline

RESEQUENCED = -1
"""The rank of a job that is not in its old place, or has none."""

NOT_QUEUED = -2

STATE = np.dtype(
    [
        *((name, "i4") for name in ("machine", "duration", "before", "after", "end", "finish", "changeover")),
        ("cause", "i4"),  # The job that this one waited for last.
        ("key", "i8"),
        ("setting", "i8"),
        ("cost", "f8"),
        ("rank", "i4"),  # The job's rank in the previous plan, while it keeps its place.
        ("queued", "i4"),  # The next job to be timed in its bucket.
        ("forecast", "f8"),  # While it is queued, about what timing it and the jobs after it will add to the cost.
        ("delay_cost", "f4"),  # What a slot's delay costs the late jobs on whose critical paths it lies.
        ("cost_past_slack", "f4"),  # What a slot's delay costs once it finishes after `latest`.
        ("latest", "i4"),
        ("trial", "i4"),  # The last move that saved it in the journal.
    ]
)

TALLY = np.dtype(
    [(name, "f8") for name in ("objective", "change", "forecast", "overrun_price", "resequence_cost")]
    + [(name, "f8") for name in ("work_price", "delay_price", "changeover_price", "bias", "record")]
    + [(name, "i8") for name in ("trial", "saved", "moved", "queued", "unknown", "word", "shift")]
    + [(name, "i8") for name in ("steps", "stale", "critical", "written_at", "accepted_at", "swept", "is_whole")]
)
"""One thread's prices and running totals. `bias` is the part of a move's `change` that is not in the objective."""


IDLE_PRICE = np.dtype([("price", "f8"), ("origin", "f8")])
"""Each position of a machine's work costs `price` for each position that it lies after `origin`.

The sum does not depend on the order of the jobs. It grows only with idle time, and most with early idle time.
"""


@by_reference
class Network(NamedTuple):
    """The machines' nodes follow the jobs' in `states`."""

    states: Records
    homes: Records
    """By job, its machine and rank in the previous plan."""

    by_rank: Ints
    tally: Records

    critical: Ints
    lines: Ints
    first_in_line: Ints
    """As of the last backward pass: the jobs on critical paths, and each machine's jobs in order."""

    waiting: Ints
    table: Timetable
    idle_prices: Records
    """By machine, if there are any."""


def load(graph: Graph, schedule: Schedule, baseline: Baseline, overrun_price: float, idle_prices: Records) -> Network:
    """Lay out a complete schedule."""
    jobs, machines, plan = len(graph.nodes), len(graph.shop.machines), schedule.plan
    states, line = np.zeros(jobs + machines, STATE), running_order(plan)
    states["machine"] = np.append(np.maximum(plan.machine, UNPLANNED), np.arange(machines))
    states["duration"][line] = graph.options["duration"][schedule.jobs["option"][line]]
    rings = np.append(jobs + np.arange(machines), line)
    rings = rings[np.argsort(states["machine"][rings], kind="stable")]
    following = np.roll(rings, -1)
    states["after"][rings] = np.where(following >= jobs, jobs + states["machine"][rings], following)
    states["before"][states["after"][rings]] = rings
    states["rank"], states["queued"], states["key"][jobs:] = RESEQUENCED, NOT_QUEUED, -NEVER
    states["rank"][line] = np.where(baseline.keeps_place(plan, line), baseline.homes["rank"][line], RESEQUENCED)
    by_rank, old = np.zeros(baseline.old_jobs, np.int64), np.flatnonzero(baseline.homes["machine"] != UNPLANNED)
    by_rank[baseline.homes["rank"][old]] = old
    tally = np.zeros(2, TALLY)[:1]  # The unused row keeps threads off each other's cache lines.
    tally["overrun_price"] = overrun_price
    critical, lines, waiting = np.zeros((3, jobs), np.int64)
    first_in_line, table = np.zeros(machines + 1, np.int64), empty_timetable(graph)
    table.bookings[:], table.holds[:], table.control["keeps_modes"] = (
        schedule.table.bookings,
        schedule.table.holds,
        True,
    )
    table.bookings["is_booked"], table.bookings["wanted"] = False, table.bookings["mode"]
    network = Network(
        states, baseline.homes, by_rank, tally, critical, lines, first_in_line, waiting, table, idle_prices
    )
    backward_pass(graph, network, True)
    table.control["keeps_modes"], table.control["lookback"] = False, schedule.jobs["changeover"].max(initial=0)
    return network


def plan_of(graph: Graph, network: Network) -> Plan:
    machine, start = np.zeros((2, len(network.homes)), np.int64)
    plan = Plan(machine, start, network.table.chosen.copy())
    write_plan(graph, network, plan, network.table.chosen)
    return plan


@kernel
def write_plan(graph: Graph, network: Network, plan: Plan, resources: Ints) -> None:
    for job in range(len(plan.machine)):
        state = network.states[job]
        plan.machine[job] = state.machine
        if state.machine != UNPLANNED:
            plan.start[job] = position_of(graph, graph.shop.machines[state.machine].pool, state.key >> 2)
    for need in range(len(resources)):
        resources[need] = network.table.chosen[need]


@inlined
def retime(graph: Graph, network: Network, job: int, floor: int) -> bool:
    """Start a job as early as it can from a clock slot on, and say whether it fits."""
    states, table, tally = network.states, network.table, network.tally[0]
    state = at(states, job)
    finish, state.cause = ready_after(graph, states, job)
    if finish >= FOREVER:
        return False
    if state.machine == UNPLANNED:
        state.key = 4 * finish - 2
    else:
        before, is_staffed = at(states, state.before), has_needs(graph, job)
        if is_staffed:
            set_booked(graph, table, job, False)
        bid = bid_after(before, job, state.machine, state.duration, max(finish, floor))
        release, _, end, setting, changeover, begin, finish = earliest_placement(graph, table, bid)
        if end >= NEVER:
            return False
        # Where a link and the machine both hold the job, each is taken for the cause now and then.
        is_held = before.end + changeover + (tally.trial & 1 or state.cause == NOBODY) > release
        state.cause = state.before if is_held and state.before < len(graph.nodes) else state.cause
        if is_staffed:
            set_booked(graph, table, job, True)
            booking = at(table.bookings, job)
            booking.wanted, state.cause = booking.mode, state.cause if booking.waited_for == NOBODY else booking.blocker
        tally.bias += tally.changeover_price * (changeover - state.changeover)
        state.end, state.setting, state.changeover = end, setting, changeover
        state.key = 4 * begin
    cost = tardiness_cost(at(graph.shop.jobs, job), float(finish))
    cost += tally.overrun_price * max(finish - at(graph.nodes, job).latest, 0)
    if len(network.idle_prices) and state.machine != UNPLANNED:
        idle = at(network.idle_prices, state.machine)
        cost += idle.price * state.duration * (state.end - state.duration / 2 - idle.origin)
    tally.change += cost - state.cost
    tally.bias += tally.delay_price * (finish - state.finish)
    state.finish, state.cost = finish, cost
    return True


@kernel
def backward_pass(graph: Graph, network: Network, must_time: bool) -> None:
    """Work back from the last jobs, to find how late each may finish for free, and the critical paths."""
    states, tally, order, jobs = network.states, network.tally[0], network.lines, len(graph.nodes)
    count = 0
    for job in range(jobs):
        states[job].delay_cost, node = 0.0, graph.nodes[job]
        network.waiting[job] = node.last_out - node.first_out + (states[job].machine >= 0 and states[job].after < jobs)
    for job in range(len(network.table.bookings)):
        _note_blocker(graph, network, job, must_time)
    for job in range(jobs):
        if not network.waiting[job]:
            order[count], count = job, count + 1
    tally.critical = tally.stale = 0
    for place in range(jobs):
        job = order[place]
        node, state = graph.nodes[job], states[job]
        _note_slack(graph, network, job)
        for row in range(node.first_in - (state.machine >= 0 and state.before < jobs), node.last_in):
            before = graph.arcs_in[row].job if row >= node.first_in else state.before
            network.waiting[before] -= 1
            if not network.waiting[before]:
                order[count], count = before, count + 1
        if has_needs(graph, job) and network.table.bookings[job].blocker != NOBODY:
            before = network.table.bookings[job].blocker
            network.waiting[before] -= 1
            if not network.waiting[before]:
                order[count], count = before, count + 1
    for place in range(jobs - 1 if must_time else -1, -1, -1):
        retime(graph, network, order[place], 0)
        tally.objective, tally.stale = tally.change, NEVER
    _list_lines(network, jobs)


@inlined
def _note_blocker(graph: Graph, network: Network, job: int, must_book: bool) -> None:
    """The job that held another up for a crew or a tool is its cause, if that arc leads to a greater key."""
    booking, state = network.table.bookings[job], network.states[job]
    booking.blocker = NOBODY
    if has_needs(graph, job) and must_book:
        set_booked(graph, network.table, job, True)
    elif has_needs(graph, job) and booking.waited_for != NOBODY:
        blocker = find_blocker(graph, network.table, job, 0)
        if blocker != NOBODY and network.states[blocker].key < state.key:
            booking.blocker = blocker
            network.waiting[blocker] += 1
        state.cause = booking.blocker


@inlined
def _note_slack(graph: Graph, network: Network, job: int) -> None:
    states, tally, node, costs = network.states, network.tally[0], graph.nodes[job], graph.shop.jobs[job]
    state = states[job]
    slope = (
        cost_slope(costs, tardiness_cost(costs, float(state.finish)) * (state.finish <= node.latest)) + costs.curvature
    )
    state.delay_cost += slope * (state.finish > costs.due) + tally.overrun_price * (state.finish > node.latest)
    if len(network.idle_prices) and state.machine != UNPLANNED:
        state.delay_cost += network.idle_prices[state.machine].price * state.duration
    latest, cost_past_slack = max(int(min(costs.due, node.latest)), state.finish), slope
    for row in range(node.first_out, node.last_out):
        after = states[graph.arcs_out[row].job]
        start = after.latest + 0
        if after.machine != UNPLANNED:
            pool = graph.shop.machines[after.machine].pool
            start = slot_of(graph, pool, max(position_of(graph, pool, start) - after.duration, 0))
        if start - graph.arcs_out[row].wait < latest:
            latest, cost_past_slack = start - graph.arcs_out[row].wait, after.cost_past_slack
    if state.machine != UNPLANNED and state.after < len(graph.nodes):
        after, pool = states[state.after], graph.shop.machines[state.machine].pool
        finish = finish_of(
            graph, pool, max(position_of(graph, pool, after.latest) - after.duration - after.changeover, 1)
        )
        if finish < latest:
            latest, cost_past_slack = finish, after.cost_past_slack
    state.latest, state.cost_past_slack = max(latest, state.finish), cost_past_slack
    if state.delay_cost and state.cause != NOBODY:
        states[state.cause].delay_cost += state.delay_cost
    if state.delay_cost and state.machine != UNPLANNED:
        network.critical[tally.critical] = job
        tally.critical += 1


@inner
def _list_lines(network: Network, jobs: int) -> None:
    count = 0
    for machine in range(len(network.first_in_line) - 1):
        job = network.states[jobs + machine].after
        while job < jobs:
            network.lines[count], count, job = job, count + 1, network.states[job].after
        network.first_in_line[machine + 1] = count
