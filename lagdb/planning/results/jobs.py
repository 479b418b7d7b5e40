"""A solution's jobs, back in names and timestamps."""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from lagdb.planning.floor.fixed import Fixed
from lagdb.planning.inputs import HOUR
from lagdb.planning.model.center import Formulation
from lagdb.planning.outcome import PlannedJob, State
from lagdb.planning.shop.demands import Demand, lateness_cost
from lagdb.planning.shop.timelines import Timeline
from lagdb.planning.time import spans
from lagdb.planning.time.grid import Grid
from lagdb.solver.model import Floats, Ints, Pool, PriceCurve, Solution


def planned_jobs(formulation: Formulation, solution: Solution) -> list[PlannedJob]:
    pool_of = {name: pool for pool, name in formulation.machines}
    jobs = [_fixed_job(formulation, solution, fixed, pool_of.get(fixed.machine or "")) for fixed in formulation.fixed]
    for pool in range(len(formulation.pools)):
        jobs += _waiting_jobs(formulation, solution, pool)
    if any(job.family is not None for job in jobs):
        _add_changeovers(formulation, jobs)
    return jobs


def price_of(curve: PriceCurve, stretches: Ints) -> Floats:
    """Sum the prices over each row of [start, end) positions."""
    so_far = np.append(0.0, np.cumsum(curve.values * np.diff(curve.edges)))
    reached: Floats = np.interp(stretches, curve.edges, so_far)
    return np.maximum(0.0, reached[:, 1] - reached[:, 0])


def _fixed_job(formulation: Formulation, solution: Solution, fixed: Fixed, pool: int | None) -> PlannedJob:
    capacity_cost = 0.0
    if pool is not None:
        positions = formulation.problem.pools[pool].position(fixed.busy)
        capacity_cost = float(price_of(solution.prices[pool], positions).sum())
    end_at = fixed.start_at if fixed.state == "instant" else formulation.grid.instant(fixed.end_slot)
    row = _row(
        formulation,
        fixed.demand,
        fixed.state,
        place=(fixed.machine, pool),
        times=(fixed.start_at, end_at, fixed.segments.tolist()),
        slots=(fixed.start_slot, fixed.end_slot, spans.length(fixed.busy), None),
        capacity_cost=capacity_cost,
    )
    return row._replace(interruptions=fixed.interruptions)


def _waiting_jobs(formulation: Formulation, solution: Solution, number: int) -> Iterator[PlannedJob]:
    problem, plan, machines = formulation.problem, solution.plan, formulation.machines
    pool = problem.pools[number]
    jobs = np.flatnonzero(np.isin(plan.machine, [at for at, (its, _) in enumerate(machines) if its == number]))
    needed = problem.durations[jobs, number]
    positions = np.column_stack((plan.start[jobs], plan.start[jobs] + needed))
    slots = np.column_stack((pool.slot(positions[:, 0]), pool.slot(positions[:, 1] - 1) + 1))
    is_uniform = (problem.durations[jobs] == needed[:, None]).all(axis=1) & (not formulation.center.is_in_plant)
    ways_in = np.zeros((len(jobs), 0), np.int64) if solution.ways_in is None else solution.ways_in[jobs]
    for job, machine, count, uniform, ways, (start, end), segments, capacity_cost in zip(
        jobs.tolist(),
        plan.machine[jobs].tolist(),
        needed.tolist(),
        is_uniform.tolist(),
        ways_in.tolist(),
        slots.tolist(),
        _segments(formulation.grid, pool, slots),
        price_of(solution.prices[number], positions).tolist(),
        strict=True,
    ):
        yield _row(
            formulation,
            formulation.waiting[job],
            "waiting",
            place=(machines[machine][1], number),
            times=(segments[0][0], segments[-1][1], segments),
            slots=(start, end, count, None if uniform else problem.durations[job].tolist()),
            capacity_cost=capacity_cost,
            ways_in=ways if any(ways) else None,
        )


def _add_changeovers(formulation: Formulation, jobs: list[PlannedJob]) -> None:
    turns = defaultdict(list)
    for number in sorted(range(len(jobs)), key=lambda number: (jobs[number].end_slot, jobs[number].start_at)):
        if jobs[number].state != "instant":
            turns[jobs[number].machine].append(number)
    under_way = {fixed.demand.job.name: fixed.changeover_under_way for fixed in formulation.fixed}
    for line in formulation.lines.values():
        numbers = turns[line.machine.name]
        in_turn = _with_changeovers(formulation.grid, line, [jobs[number] for number in numbers], under_way)
        for number, job in zip(numbers, in_turn, strict=True):
            jobs[number] = job


def _with_changeovers(
    grid: Grid, line: Timeline, jobs: list[PlannedJob], under_way: dict[str, Ints | None]
) -> Iterator[PlannedJob]:
    """Put each changeover in the open slots just before its job. `jobs` are one machine's, in their order."""
    before = [line.machine.family]
    for job in jobs:
        before.append(job.family or before[-1])
    needed = [
        line.changeovers.between(family, None if job.state == "started" else job.family)
        for family, job in zip(before, jobs, strict=False)
    ]
    ends = line.axis.position(np.array([job.start_slot for job in jobs], dtype=np.int64))
    counts = np.minimum(np.array([count for _, count in needed], dtype=np.int64), ends)
    slots = np.column_stack((line.axis.slot((ends - counts)[counts > 0]), line.axis.slot(ends[counts > 0] - 1) + 1))
    laid_out = zip(slots[:, 0].tolist(), _segments(grid, line.axis, slots), strict=True)
    for job, family, (duration, whole), count in zip(jobs, before, needed, counts.tolist(), strict=False):
        start_slot, segments = next(laid_out) if count else (0, [])
        if (times := under_way.get(job.job)) is not None:
            start_slot, segments = 0, times.tolist()
        if not whole or not segments:
            yield job._replace(from_family=family)
            continue
        yield job._replace(
            from_family=family,
            changeover_start_at=segments[0][0],
            changeover_segments=segments,
            changeover_duration=duration,
            changeover_hours=whole * grid.slot_work / HOUR,
            changeover_start_slot=start_slot,
            changeover_slots=count,
        )


def _segments(grid: Grid, pool: Pool, slots: Ints) -> Iterator[list[list[int]]]:
    """Cut each row of [start, end) slots at the pool's closed time, and give the instants."""
    first = np.searchsorted(pool.open[:, 1], slots[:, 0], side="right")
    last = np.searchsorted(pool.open[:, 0], slots[:, 1])
    stretches = grid.instants(np.minimum(pool.open[: last.max(initial=0)], grid.last_slot)).tolist()
    for (start_at, end_at), head, tail in zip(
        grid.instants(slots).tolist(), first.tolist(), last.tolist(), strict=True
    ):
        if tail - head == 1:
            yield [[start_at, end_at]]
        else:
            yield [[max(start, start_at), min(end, end_at)] for start, end in stretches[head:tail]]


def _row(
    formulation: Formulation,
    demand: Demand,
    state: State,
    *,
    place: tuple[str | None, int | None],
    times: tuple[int, int, list[list[int]]],
    slots: tuple[int, int, int, list[int] | None],
    capacity_cost: float,
    ways_in: list[int] | None = None,
) -> PlannedJob:
    """The fields go in their order, as keywords are slow for so wide a row."""
    (machine, pool), (start_slot, end_slot, busy, by_pool) = place, slots
    job, grid, center, late = demand.job, formulation.grid, formulation.center, demand.tardiness(end_slot)
    ready_slot = min(start_slot, formulation.readies.get(job.name, demand.release))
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
        ways_in,
        job.work_order,
        job.step,
        job.wait_after,
        None if job.work_order is None else grid.wait_slots(job.wait_after),
    )
