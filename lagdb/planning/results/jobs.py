"""A solution's jobs, back in names and timestamps."""

from collections.abc import Iterator

import numpy as np

from lagdb.planning.inputs import HOUR
from lagdb.planning.model.solved import SolvedCenter
from lagdb.planning.outcome import PlannedJob, State
from lagdb.planning.shop.demands import Demand, lateness_cost
from lagdb.planning.shop.fixed import Fixed
from lagdb.planning.shop.timelines import segments_of
from lagdb.planning.time import spans
from lagdb.solver.model import Floats, Ints, PriceCurve


def planned_jobs(solved: SolvedCenter) -> list[PlannedJob]:
    model = solved.model
    pool_of = {name: pool for pool, name in model.machines}
    jobs = [_fixed_job(solved, fixed, pool_of.get(fixed.machine or "")) for fixed in model.fixed]
    pools = model.pools_of(solved.plan.machine)
    for pool in range(len(model.pools)):
        jobs += _waiting_jobs(solved, pool, np.flatnonzero(pools == pool))
    for rule in model.rules:
        jobs = rule.complete_jobs(jobs, model.lines.values(), model.fixed)
    return jobs


def price_of(curve: PriceCurve, stretches: Ints) -> Floats:
    """Sum the prices over each row of [start, end) positions."""
    so_far = np.append(0.0, np.cumsum(curve.values * np.diff(curve.edges)))
    reached: Floats = np.interp(stretches, curve.edges, so_far)
    return np.maximum(0.0, reached[:, 1] - reached[:, 0])


def _fixed_job(solved: SolvedCenter, fixed: Fixed, pool: int | None) -> PlannedJob:
    paid = 0.0
    if pool is not None:
        paid = float(price_of(solved.prices[pool], solved.model.problem.pools[pool].position(fixed.busy)).sum())
    end_at = fixed.start_at if fixed.state == "instant" else solved.model.grid.instant(fixed.end_slot)
    times = fixed.start_at, end_at, fixed.segments.tolist()
    slots = fixed.start_slot, fixed.end_slot, spans.length(fixed.busy), None
    row = _row(solved, fixed.demand, fixed.state, (fixed.machine, pool), times, slots, paid)
    return row._replace(interruptions=fixed.interruptions)


def _waiting_jobs(solved: SolvedCenter, number: int, jobs: Ints) -> Iterator[PlannedJob]:
    problem, plan, machines = solved.model.problem, solved.plan, solved.model.machines
    pool = problem.pools[number]
    needed = problem.durations[jobs, number]
    positions = np.column_stack((plan.start[jobs], pool.position(solved.finishes[jobs])))
    slots = np.column_stack((pool.slot(positions[:, 0]), solved.finishes[jobs]))
    is_uniform = (problem.durations[jobs] == needed[:, None]).all(axis=1) & (not solved.model.center.is_in_plant)
    ways_in = np.zeros((len(jobs), 0), np.int64) if solved.ways_in is None else solved.ways_in[jobs]
    for job, machine, count, uniform, ways, (start, end), segments, capacity_cost in zip(
        jobs.tolist(),
        plan.machine[jobs].tolist(),
        needed.tolist(),
        is_uniform.tolist(),
        ways_in.tolist(),
        slots.tolist(),
        segments_of(solved.model.grid, pool, slots),
        price_of(solved.prices[number], positions).tolist(),
        strict=True,
    ):
        place, times = (machines[machine][1], number), (segments[0][0], segments[-1][1], segments)
        demand, by_pool = solved.model.waiting[job], None if uniform else problem.durations[job].tolist()
        yield _row(solved, demand, "waiting", place, times, (start, end, count, by_pool), capacity_cost, ways)


def _row(
    solved: SolvedCenter,
    demand: Demand,
    state: State,
    place: tuple[str | None, int | None],
    times: tuple[int, int, list[list[int]]],
    slots: tuple[int, int, int, list[int] | None],
    capacity_cost: float,
    ways_in: list[int] | None = None,
) -> PlannedJob:
    """The fields go in their order, as keywords are slow for so wide a row."""
    (machine, pool), (start_slot, end_slot, busy, by_pool) = place, slots
    job, grid, center, late = demand.job, solved.model.grid, solved.model.center, demand.tardiness(end_slot)
    ready_slot = min(start_slot, solved.readies.get(job.name, demand.release))
    return PlannedJob(
        job.name,
        state,
        machine,
        None if pool is None else pool + 1,
        *times,
        job.release_at,
        demand.due_at,
        job.weight,
        demand.duration(machine),
        start_slot,
        end_slot,
        demand.release,
        demand.due_slot,
        busy,
        by_pool,
        late * grid.slot / HOUR,
        lateness_cost(center.settings, job.weight, late) if late else 0.0,
        capacity_cost,
        "machine" if job.machine else "list" if demand.options else None,
        job.reported_at,
        center.last_run.former_job_names.get(job.name) if center.last_run else None,
        ready_slot,
        min(times[0], grid.instant(ready_slot)),
        job.family,
        ways_in if ways_in and any(ways_in) else None,
        job.work_order,
        job.step,
        job.wait_after,
        solved.waits.get(job.name),
        job.setup,
    )
