"""The full decoder: times jobs one after another, each as early as it can start."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from lagdb.solver.core.jit import inlined, inner, kernel
from lagdb.solver.core.shop import Records, machine_kinds
from lagdb.solver.core.timing import NEVER, running_order, tardiness_cost
from lagdb.solver.general.earliest import Placement, earliest_placement, ready_after
from lagdb.solver.general.graph import NOBODY, Graph, is_milestone, option_in, topological_order
from lagdb.solver.model import FOREVER, NO_MACHINE, UNPLANNED, Floats, Ints, Plan

PLACED = np.dtype(
    [(name, "i8") for name in ("machine", "option", "start", "begin", "finish", "changeover", "overrun")]
    + [("cost", "f8")]
)
"""`start` is as in a `Plan`, and `begin` is its clock slot. A job that is left out finishes `NEVER`."""

_LAST_JOB = np.dtype([("end", "i8"), ("setting", "i8")])


class Schedule(NamedTuple):
    """Where and when each job runs, and how each machine's last job has left it."""

    jobs: Records
    machines: Records

    @property
    def plan(self) -> Plan:
        return Plan(self.jobs["machine"].copy(), self.jobs["start"].copy())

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
    return Schedule(jobs, np.zeros(len(graph.shop.machines), _LAST_JOB))


def in_order(graph: Graph, order: Ints, machines: Ints, *, may_reassign: bool = True) -> Schedule:
    """Place the jobs of a topological order. One that has no machine, or does not fit on it, may take the best."""
    schedule, is_choice = empty_schedule(graph), np.full(len(graph.shop.machines), may_reassign)
    _place_all(graph, schedule, order, np.array(machines, np.int64), is_choice, False)
    return schedule


def each_alone(graph: Graph, order: Ints) -> Schedule:
    """Place each job of a topological order as if it were the first on its machine."""
    schedule, is_choice = empty_schedule(graph), np.zeros(len(graph.shop.machines), bool)
    is_choice[[kind[0] for kind in machine_kinds(graph.shop)]] = True
    _place_all(graph, schedule, order, np.full(len(order), UNPLANNED), is_choice, True)
    return schedule


def order_of(graph: Graph, plan: Plan, keys: Floats) -> Ints:
    """Give a topological order that keeps the order on each machine, as far as the links allow."""
    line, following = running_order(plan), np.full(len(keys), NOBODY)
    following[line[:-1]] = np.where(np.diff(plan.machine[line]) == 0, line[1:], NOBODY)
    return topological_order(graph, keys, following)


def decoded(graph: Graph, plan: Plan) -> Schedule:
    """Shift left a plan whose starts give the order on each machine."""
    return in_order(graph, order_of(graph, plan, plan.start.astype(float)), plan.machine)


@kernel
def _place_all(
    graph: Graph, schedule: Schedule, order: Ints, machines: Ints, is_choice: NDArray[np.bool_], is_alone: bool
) -> None:
    for job in order:
        ready, machine = ready_after(graph, schedule.jobs, job)[0], machines[job]
        if machine < 0 or not place(graph, schedule, job, ready, machine):
            machine = best_machine(graph, schedule, job, ready, is_choice, 0.0)
            place(graph, schedule, job, ready, machine)
        if is_alone and machine >= 0:
            schedule.machines[machine].end = schedule.machines[machine].setting = 0


@inner
def best_machine(
    graph: Graph, schedule: Schedule, job: int, ready: int, is_choice: NDArray[np.bool_], work_penalty: float
) -> int:
    """Find where a job finishes first, counting each position of work as so many slots. Ties leave least idle time."""
    node, best, least = graph.nodes[job], UNPLANNED, np.inf
    for row in range(node.first_option, node.last_option if ready < FOREVER else 0):
        option = graph.options[row]
        for number in range(graph.shop.pools[option.pool].first_machine, graph.shop.pools[option.pool].last_machine):
            if is_choice[number]:
                found = placement_on(graph, schedule, job, option.duration, ready, number)
                work, held = option.duration + found.changeover, found.end - schedule.machines[number].end
                score = found.finish + work_penalty * work + 0.5 * held / (held + 1000 * work)
                if found.end < NEVER and score < least:
                    best, least = number, score
    return best


@inlined
def placement_on(graph: Graph, schedule: Schedule, job: int, duration: int, ready: int, number: int) -> Placement:
    return earliest_placement(graph, graph.shop.machines[number], job, duration, ready, schedule.machines[number])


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
        found = placement_on(graph, schedule, job, duration, ready, number)
        if found.end >= NEVER:
            return False
        last.end, last.setting, placed.machine, placed.option = found.end, found.setting, number, option
        placed.start, placed.changeover = found.end - duration, found.changeover
        placed.begin, placed.finish = found.begin, found.finish
    placed.cost = tardiness_cost(graph.shop.jobs[job], float(placed.finish))
    placed.overrun = max(placed.finish - graph.nodes[job].latest, 0)
    return True
