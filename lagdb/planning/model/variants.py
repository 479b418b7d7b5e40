"""A plant as it might be: with no job in another's way, or with no downtime. The solver says when jobs would end."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from lagdb.planning.model.center import CenterModel, make_pools
from lagdb.planning.model.plant import EndTimes, PlantModel, model_plant
from lagdb.planning.model.room import alone
from lagdb.planning.model.solved import SolvedPlant
from lagdb.planning.shop.demands import Demand
from lagdb.planning.shop.fixed import Fixed
from lagdb.planning.shop.timelines import Timeline, TimeOf, without_downtime
from lagdb.planning.time import spans
from lagdb.solver import evaluate
from lagdb.solver.model import Plan, Pool


def empty_pools(part: CenterModel, groups: list[list[Timeline]], time_of: TimeOf) -> tuple[Pool, ...]:
    """No fixed job takes any of their time. But machines stay set up as the work in progress leaves them."""
    running = {name: [hold for hold in holds if hold.fixed.is_running] for name, holds in part.floor.holds.items()}
    return make_pools(groups, time_of, part.rules, running)


def emptied(model: PlantModel, time_of: TimeOf, settle: Callable[[CenterModel, Fixed], Fixed | Demand]) -> PlantModel:
    """Give the plant with its machines, crews and tools free. `settle` ends a fixed job, or lets it wait again."""
    parts = []
    for part in model.parts:
        settled = [settle(part, fixed) for fixed in part.fixed]
        problem = replace(part.problem, pools=empty_pools(part, part.pools, time_of))
        part = replace(
            part, problem=problem, fixed=[each._replace(team=None) for each in settled if isinstance(each, Fixed)]
        )
        released = [each for each in settled if isinstance(each, Demand)]
        parts.append(part.with_jobs(part.waiting + released) if released else part)
    return model_plant(model.layout, parts, model.placed.nodes)


def each_alone(model: PlantModel, *, changeovers: bool = True) -> EndTimes:
    """Each job has the best machine to itself. It still waits for the steps and the orders before it."""
    return EndTimes(model, alone(model.problem, changeovers).finishes)


def undisturbed(model: PlantModel, time_of: TimeOf) -> PlantModel:
    """Frozen jobs may move. Started and pinned jobs keep their start, and work on in every slot that is free."""

    def settle(part: CenterModel, fixed: Fixed) -> Fixed | Demand:
        if fixed.state == "frozen":
            return fixed.demand
        if not len(fixed.busy):
            return fixed
        line = part.lines[fixed.machine or ""]
        if not len(line.stops) and (fixed.interruptions is None or not len(fixed.interruptions)):
            return fixed
        axis, free = time_of(line)
        slots = spans.intersect(spans.clip(axis.open, fixed.start_slot, fixed.end_slot), free)
        slots = spans.subtract(slots, fixed.team.short) if fixed.team else slots
        worked = spans.first_part(slots, spans.length(fixed.busy))
        return fixed if worked is None else fixed._replace(end_slot=int(worked[-1, 1]))

    return emptied(model, time_of, settle)


def in_sequence_without_downtime(solved: SolvedPlant) -> EndTimes:
    """Keep each machine's order, and each job's resources. Fixed jobs start no earlier than they do."""

    def settle(_: CenterModel, fixed: Fixed) -> Fixed | Demand:
        if fixed.machine is None or not len(fixed.busy):
            return fixed
        options = {fixed.machine: fixed.demand.duration(fixed.machine)}
        return fixed.demand._replace(options=options, release=fixed.start_slot, slots=[spans.length(fixed.busy)])

    variant = emptied(solved.model, without_downtime, settle)
    plans = [
        _with_fixed_jobs(part, center.plan) for part, center in zip(solved.model.parts, solved.centers, strict=True)
    ]
    plan = variant.with_resources(variant.join(plans), solved.teams)
    return EndTimes(variant, evaluate(variant.problem, plan).finishes)


def _with_fixed_jobs(part: CenterModel, plan: Plan) -> Plan:
    """Add rows for the fixed jobs that take time. Their last positions put them in order with the others."""
    numbers = {name: number for number, (_, name) in enumerate(part.machines)}
    held = [(fixed.machine, fixed.end_slot) for fixed in part.fixed if fixed.machine and len(fixed.busy)]
    machines = np.array([numbers[machine] for machine, _ in held], dtype=np.int64)
    lasts = np.array([end_slot for _, end_slot in held], dtype=np.int64)
    pool_of = part.pools_of(machines)
    for number in np.unique(pool_of).tolist():
        lasts[pool_of == number] = part.problem.pools[number].position(lasts[pool_of == number]) - 1
    return Plan(np.append(plan.machine, machines), np.append(plan.start, lasts))
