"""Times a plant's jobs one after another, each as early as its links and its machine allow."""

from typing import NamedTuple

import numpy as np

from lagdb.solver.jit import inlined, inner, kernel
from lagdb.solver.model import FOREVER, UNPLANNED, Floats, Ints, Plan
from lagdb.solver.plant.graph import (
    NOBODY,
    Plant,
    duration_in,
    finish_of,
    is_milestone,
    option_in,
    position_of,
    run_next,
    slot_of,
    topological_order,
)
from lagdb.solver.shop import Records
from lagdb.solver.timing import NEVER, running_order, tardiness_cost

PLACED = np.dtype(
    [(name, "i8") for name in ("machine", "option", "start", "begin", "finish", "changeover")] + [("cost", "f8")]
)
"""`start` is a position, and `begin` its clock slot. A milestone has no machine; a job that is left out, no finish."""

_FRONT = np.dtype([("free", "i8"), ("setting", "i8")])


class Schedule(NamedTuple):
    """Where and when each job runs, and how far each machine has got."""

    jobs: Records
    fronts: Records

    @property
    def plan(self) -> Plan:
        return Plan(self.jobs["machine"].copy(), self.jobs["start"].copy())

    @property
    def left_out(self) -> int:
        return int(np.count_nonzero(self.jobs["finish"] == UNPLANNED))

    @property
    def cost(self) -> float:
        return float(self.jobs["cost"].sum())

    def overrun(self, plant: Plant) -> int:
        """Sum the clock slots by which jobs miss their latest finishes."""
        return int(np.maximum(self.jobs["finish"] - plant.nodes["latest"], 0).sum())


def empty_schedule(plant: Plant) -> Schedule:
    jobs = np.zeros(len(plant.nodes), PLACED)
    jobs["machine"] = jobs["finish"] = UNPLANNED
    return Schedule(jobs, np.zeros(len(plant.shop.machines), _FRONT))


def in_order(plant: Plant, order: Ints, machines: Ints) -> Schedule:
    """Place the jobs of a topological order. One that has no machine, or does not fit on it, takes the best."""
    schedule = empty_schedule(plant)
    _place_all(plant, schedule, order, np.array(machines, np.int64))
    return schedule


def order_of(plant: Plant, plan: Plan, keys: Floats) -> Ints:
    """Give a topological order that keeps the order on each machine, as far as the links allow."""
    line, following = running_order(plan), np.full(len(keys), NOBODY)
    following[line[:-1]] = np.where(np.diff(plan.machine[line]) == 0, line[1:], NOBODY)
    return topological_order(plant, keys, following)


@kernel
def _place_all(plant: Plant, schedule: Schedule, order: Ints, machines: Ints) -> None:
    for job in order:
        ready, machine = ready_time(plant, schedule, job), machines[job]
        if machine == UNPLANNED or not place(plant, schedule, job, ready, machine):
            place(plant, schedule, job, ready, best_machine(plant, schedule, job, ready, 0.0))


@inner
def ready_time(plant: Plant, schedule: Schedule, job: int) -> int:
    """Give `NEVER` if the job waits for one that is left out."""
    node = plant.nodes[job]
    ready: int = node.ready
    for row in range(node.first_in, node.last_in):
        finish = schedule.jobs[plant.arcs_in[row].job].finish
        ready = max(ready, NEVER if finish == UNPLANNED else finish + plant.arcs_in[row].wait)
    return ready


@inner
def best_machine(plant: Plant, schedule: Schedule, job: int, ready: int, thrift: float) -> int:
    """Find where a job finishes first, counting each position of work as `thrift` slots. Ties leave least idle time."""
    node, best, least = plant.nodes[job], UNPLANNED, np.inf
    for row in range(node.first_option, node.last_option):
        option = plant.options[row]
        pool, release = plant.shop.pools[option.pool], position_of(plant, option.pool, ready)
        for number in range(pool.first_machine, pool.last_machine):
            end, _, changeover = try_on(plant, schedule, job, option.duration, release, number)
            if end < NEVER:
                work, held = option.duration + changeover, end - schedule.fronts[number].free
                score = finish_of(plant, option.pool, end) + thrift * work + 0.5 * held / (held + 1000 * work)
                if score < least:
                    best, least = number, score
    return best


@inlined
def try_on(
    plant: Plant, schedule: Schedule, job: int, duration: int, release: int, number: int
) -> tuple[int, int, int]:
    front = schedule.fronts[number]
    return run_next(plant, plant.shop.machines[number], job, duration, release, front.free, front.setting)


@inner
def place(plant: Plant, schedule: Schedule, job: int, ready: int, number: int) -> bool:
    """Put a job last on a machine, or let a milestone happen. Say whether that could be done."""
    placed = schedule.jobs[job]
    if ready >= FOREVER:
        return False
    if is_milestone(plant.nodes[job]):
        placed.begin = placed.finish = ready
    elif number == UNPLANNED:
        return False
    else:
        pool, front = plant.shop.machines[number].pool, schedule.fronts[number]
        option, duration = option_in(plant, job, pool), duration_in(plant, job, pool)
        end, setting, changeover = try_on(plant, schedule, job, duration, position_of(plant, pool, ready), number)
        if not duration or end >= NEVER:
            return False
        front.free, front.setting, placed.option = end, setting, option
        placed.machine, placed.start, placed.changeover = number, end - duration, changeover
        placed.begin, placed.finish = slot_of(plant, pool, end - duration), finish_of(plant, pool, end)
    placed.cost = tardiness_cost(plant.shop.jobs[job], float(placed.finish))
    return True
