"""The full decoder: times jobs one after another, each as early as it can start."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from lagdb.solver.core.deferred import link
from lagdb.solver.core.jit import inlined, inner, kernel
from lagdb.solver.core.references import by_reference
from lagdb.solver.core.shop import Records, machine_kinds
from lagdb.solver.core.timing import NEVER, running_order, tardiness_cost
from lagdb.solver.general.earliest import (
    Bid,
    bid_after,
    earliest_placement,
    in_best_mode,
    in_mode,
    on_machine,
    ready_after,
)
from lagdb.solver.general.graph import NOBODY, Graph, is_milestone, option_in, slot_of, topological_order
from lagdb.solver.general.timetable import Timetable, empty_timetable, find_blocker, has_needs, rebook, set_booked
from lagdb.solver.model import FOREVER, NO_MACHINE, UNPLANNED, Floats, Ints, Plan

PLACED = np.dtype(
    [(name, "i8") for name in ("machine", "option", "start", "begin", "finish", "changeover", "overrun")]
    + [("cost", "f8")]
)
"""`start` is as in a `Plan`, and `begin` is its clock slot. A job that is left out finishes `NEVER`."""

_LAST_JOB = np.dtype([("end", "i8"), ("setting", "i8")])
_MOST_SHIFTS = 4


@by_reference
class Schedule(NamedTuple):
    """Where and when each job runs, how each machine's last job has left it, and the use of crews and tools."""

    jobs: Records
    machines: Records
    table: Timetable

    @property
    def plan(self) -> Plan:
        chosen = self.table.chosen.copy() if len(self.table.load) else None
        return Plan(self.jobs["machine"].copy(), self.jobs["start"].copy(), chosen)

    @property
    def finishes(self) -> Ints:
        return np.where(self.jobs["machine"] == UNPLANNED, UNPLANNED, self.jobs["finish"])

    @property
    def left_out(self) -> int:
        return int(np.count_nonzero(self.jobs["machine"] == UNPLANNED))

    @property
    def cost(self) -> float:
        return float(self.jobs["cost"].sum())

    @property
    def overrun(self) -> int:
        """The clock slots by which jobs miss their latest finishes."""
        return int(self.jobs["overrun"].sum())

    @property
    def changeover_time(self) -> int:
        return int(self.jobs["changeover"].sum())


def empty_schedule(graph: Graph) -> Schedule:
    jobs = np.zeros(len(graph.nodes), PLACED)
    jobs["machine"], jobs["finish"] = UNPLANNED, NEVER
    table = empty_timetable(graph)
    if len(graph.needs.resources):
        link([set_booked, rebook, find_blocker, in_mode, in_best_mode], graph, table)
    return Schedule(jobs, np.zeros(len(graph.shop.machines), _LAST_JOB), table)


@by_reference
class _Placing(NamedTuple):
    order: Ints
    machines: Ints
    floors: Ints
    """By job, a clock slot before which it does not start on its machine, unless it must."""

    is_choice: NDArray[np.bool_]
    """By machine, whether a job that does not fit on its own may go there."""

    is_alone: bool


def in_order(
    graph: Graph,
    order: Ints,
    machines: Ints,
    resources: Ints | None = None,
    floors: Ints | None = None,
    *,
    may_reassign: bool = True,
) -> Schedule:
    """Place the jobs of a topological order. One that has no machine, or does not fit on it, may take the best.

    Jobs keep the `resources` of a plan where they can.
    """
    schedule, is_choice = empty_schedule(graph), np.full(len(graph.shop.machines), may_reassign)
    schedule.table.bookings["wanted"], schedule.table.control["keeps_modes"] = graph.needs.modes_of(resources), True
    floors = np.zeros(len(machines), np.int64) if floors is None else floors
    _place_all(graph, schedule, _Placing(order, np.array(machines, np.int64), floors, is_choice, False))
    return schedule


def each_alone(graph: Graph, order: Ints) -> Schedule:
    """Place each job of a topological order as if no other needed its machine, crews or tools."""
    schedule, is_choice = empty_schedule(graph), np.zeros(len(graph.shop.machines), bool)
    is_choice[[kind[0] for kind in machine_kinds(graph.shop)]] = True
    machines, floors = np.full(len(order), UNPLANNED), np.zeros(len(order), np.int64)
    _place_all(graph, schedule, _Placing(order, machines, floors, is_choice, True))
    return schedule


def begins_of(graph: Graph, plan: Plan) -> Ints:
    """Give the clock slot at which each job of a plan starts, or 0 if it has no machine."""
    begins = np.array(plan.start, np.int64)
    _find_begins(graph, np.array(plan.machine, np.int64), begins)
    return begins


def order_of(graph: Graph, plan: Plan, keys: Floats) -> Ints:
    """Give a topological order that keeps the order on each machine, as far as the links allow."""
    line, following = running_order(plan), np.full(len(keys), NOBODY)
    following[line[:-1]] = np.where(np.diff(plan.machine[line]) == 0, line[1:], NOBODY)
    return topological_order(graph, keys, following)


def decoded(graph: Graph, plan: Plan, *, may_reassign: bool = True) -> Schedule:
    """Shift left a plan whose starts give the order on each machine, and who comes first for a crew or a tool."""
    if len(graph.needs.resources):
        begins = begins_of(graph, plan)
        return shifted_left(graph, order_of(graph, plan, begins.astype(float)), plan, begins, may_reassign)
    return in_order(graph, order_of(graph, plan, plan.start.astype(float)), plan.machine, may_reassign=may_reassign)


def shifted_left(graph: Graph, order: Ints, plan: Plan, begins: Ints, may_reassign: bool = True) -> Schedule:
    """Book all jobs where they were, and only then move each. So none takes what another had, and makes it later."""
    schedule = in_order(graph, order, plan.machine, plan.resources, begins, may_reassign=may_reassign)
    no_floors, no_choice = np.zeros(len(order), np.int64), np.zeros(len(graph.shop.machines), bool)
    for _ in range(_MOST_SHIFTS):
        before, chosen, schedule.machines[:] = schedule.jobs.copy(), schedule.table.chosen.copy(), 0
        schedule.table.bookings["wanted"] = schedule.table.bookings["mode"]
        _place_all(graph, schedule, _Placing(order, before["machine"].copy(), no_floors, no_choice, False))
        # A job that passes a fixed one can leave the next with a longer changeover.
        if (schedule.jobs["finish"] > before["finish"]).any():
            return in_order(graph, order, before["machine"], chosen, before["begin"].copy(), may_reassign=False)
        if np.array_equal(schedule.jobs["start"], before["start"]):
            break
    return schedule


@kernel
def _find_begins(graph: Graph, machines: Ints, starts: Ints) -> None:
    for job in range(len(starts)):
        pool = graph.shop.machines[machines[job]].pool if machines[job] >= 0 else NOBODY
        length = 0 if pool == NOBODY else graph.shop.pools[pool].length
        starts[job] = slot_of(graph, pool, min(max(starts[job], 0), length - 1)) if length else 0


@kernel
def _place_all(graph: Graph, schedule: Schedule, placing: _Placing) -> None:
    for job in placing.order:
        remove(graph, schedule, job)
        ready, machine = ready_after(graph, schedule.jobs, job)[0], placing.machines[job]
        is_placed = machine >= 0 and place(graph, schedule, job, max(ready, placing.floors[job]), machine)
        if not is_placed and machine >= 0 and placing.floors[job] > ready:
            is_placed = place(graph, schedule, job, ready, machine)
        if not is_placed:
            machine = best_machine(graph, schedule, job, ready, placing.is_choice, 0.0)
            place(graph, schedule, job, ready, machine)
        if placing.is_alone and machine >= 0:
            schedule.machines[machine].end = schedule.machines[machine].setting = 0
            if has_needs(graph, job):
                set_booked(graph, schedule.table, job, False)


@inlined
def remove(graph: Graph, schedule: Schedule, job: int) -> None:
    placed = schedule.jobs[job]
    placed.machine, placed.start, placed.finish, placed.cost, placed.overrun = UNPLANNED, 0, NEVER, 0.0, 0
    if has_needs(graph, job):
        set_booked(graph, schedule.table, job, False)


@inner
def best_machine(
    graph: Graph, schedule: Schedule, job: int, ready: int, is_choice: NDArray[np.bool_], work_penalty: float
) -> int:
    """Find where a job finishes first, counting each position of work as so many slots. Ties leave least idle time."""
    node, best, least = graph.nodes[job], UNPLANNED, np.inf
    for row in range(node.first_option, node.last_option if ready < FOREVER else 0):
        option, floor, unhindered = graph.options[row], ready + 0, NEVER
        for number in range(graph.shop.pools[option.pool].first_machine, graph.shop.pools[option.pool].last_machine):
            if not is_choice[number]:
                continue
            found = on_machine(graph, bid_on(schedule, job, number, option.duration, ready), 0)
            if has_needs(graph, job) and found.finish + work_penalty * option.duration < least:
                # A machine that is free no sooner than one before it will not find the crews free sooner either.
                is_sooner, alone = found.begin < unhindered, found.begin
                bid = bid_on(schedule, job, number, option.duration, ready if is_sooner else floor)
                found = earliest_placement(graph, schedule.table, bid)
                floor, unhindered = (found.begin, alone) if is_sooner and found.end < NEVER else (floor, unhindered)
            work, held = option.duration + found.changeover, found.end - schedule.machines[number].end
            score = found.finish + work_penalty * work + 0.5 * held / (held + 1000 * work)
            if found.end < NEVER and score < least:
                best, least = number, score
    return best


@inlined
def bid_on(schedule: Schedule, job: int, machine: int, duration: int, ready: int) -> Bid:
    return bid_after(schedule.machines[machine], job, machine, duration, ready)


@inner
def place(graph: Graph, schedule: Schedule, job: int, ready: int, number: int) -> bool:
    """Put a job last on a machine, or let a milestone happen. Say whether that could be done."""
    placed = schedule.jobs[job]
    if ready >= FOREVER:
        return False
    if is_milestone(graph.nodes[job]):
        placed.machine, placed.start, placed.begin, placed.finish = NO_MACHINE, ready, ready, ready
    else:
        option = NOBODY if number < 0 else option_in(graph, job, graph.shop.machines[number].pool)
        if option == NOBODY:
            return False
        duration, last = graph.options[option].duration, schedule.machines[number]
        found = earliest_placement(graph, schedule.table, bid_on(schedule, job, number, duration, ready))
        if found.end >= NEVER:
            return False
        last.end, last.setting, placed.machine, placed.option = found.end, found.setting, number, option
        placed.start, placed.changeover = found.start, found.changeover
        placed.begin, placed.finish = found.begin, found.finish
        if has_needs(graph, job):
            set_booked(graph, schedule.table, job, True)
    placed.cost = tardiness_cost(graph.shop.jobs[job], float(placed.finish))
    placed.overrun = max(placed.finish - graph.nodes[job].latest, 0)
    return True
