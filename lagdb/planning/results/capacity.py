"""A solution's pools, machines and prices, in the form in which they are stored."""

from collections import defaultdict
from collections.abc import Iterator, Set
from dataclasses import replace
from itertools import repeat
from operator import attrgetter

import numpy as np

from lagdb.planning.inputs import DAY, END_OF_TIME
from lagdb.planning.model.center import CenterModel
from lagdb.planning.model.solved import SolvedCenter, SolvedPlant
from lagdb.planning.outcome import CenterOutcome, PlannedJob, PlannedMachine, PlannedPool, PricedStretch
from lagdb.planning.results.slack import harmless_stretches
from lagdb.planning.shop.timelines import MARGIN, Timeline
from lagdb.planning.time import spans
from lagdb.solver.model import FOREVER, Floats, Ints, Pool, PriceCurve

LONGEST_IDLE = 10_000
"""Slots. A longer stretch with no work and no price gets no rows, or one far job would fill the views."""


def with_capacity(solved: SolvedPlant, centers: list[CenterOutcome]) -> Iterator[CenterOutcome]:
    """Every work center's prices and load run to the end of the whole plan."""
    graph, last_end = solved.model.layout.graph, max((center.last_end for center in centers), default=0)
    reach = free_end(solved) if graph.ends or solved.model.problem.resources else last_end
    overdue: set[int] = set()
    for numbers, center in zip(graph.jobs, centers, strict=True):
        for job in center.jobs if graph.ends else ():
            if job.queue_hours > 0:
                graph.ancestors(numbers[job.job], overdue)
    for own, numbers, center in zip(solved.centers, graph.jobs, centers, strict=True):
        names = {name for name, number in numbers.items() if number in overdue}
        center = replace(
            center,
            pools=list(_planned_pools(own, reach)),
            machines=list(_planned_machines(own, center.jobs)),
            prices=list(_priced_stretches(own, center.jobs, last_end, names)),
        )
        for rule in own.model.rules:
            center = rule.complete_outcome(center)
        yield center


def free_end(solved: SolvedPlant) -> int:
    """Give a slot by which any order can be done without paying a price. Stored calendars must reach it."""
    problem = solved.model.problem
    calendars = [*problem.pools, *(resource.calendar for resource in problem.resources)]
    priced = [
        int(pool.slot(np.minimum(curve.edges[-1:], pool.opened[-1] - 1))[0])
        for pool, curve in zip(calendars, solved.solution.prices, strict=True)
        if len(pool.open)
    ]
    last_end = max((solved.times.ends[number] for number in solved.nodes), default=0)
    return max([*priced, last_end]) + last_end


def _planned_pools(solved: SolvedCenter, last_end: int) -> Iterator[PlannedPool]:
    model, problem, grid = solved.model, solved.model.problem, solved.model.grid
    for number, (lines, pool) in enumerate(zip(model.pools, problem.pools, strict=True)):
        calendar, end = lines[0].machine.calendar, FOREVER
        if calendar is not None and len(pool.open):
            # Every subproblem's first free start must be there, for the dual bound to be recomputed.
            free = max(int(solved.prices[number].edges[-1]), int(pool.position(np.array([last_end]))[0]))
            last = min(free + int(problem.durations[:, number].max(initial=0)), int(pool.opened[-1]) - 1)
            end = max(last_end, int(pool.slot(np.array([last]))[0])) + MARGIN // grid.slot
        name = _pool_name(lines) if len(model.pools) > 1 else "all machines"
        counts_days = model.center.counts_days(calendar)
        stored = Pool(spans.clip(pool.open, 0, end), ())
        # Past the stored calendar, what-ifs suppose the most that it could yet offer.
        stretch_slots = np.append(stored.open[:, 0], stored.open.max(initial=MARGIN // grid.slot))
        steps = _price_steps(solved.prices[number], int(pool.opened[-1]))
        yield PlannedPool(number + 1, name, calendar, counts_days, stored.open, stretch_slots, stored.opened, *steps)


def _price_steps(curve: PriceCurve, positions: int) -> tuple[Ints, Floats, Floats]:
    """Give the positions at which the price changes, the price from each on, and the sum of all prices before each."""
    is_open = curve.edges[:-1] < positions
    edges = np.append(curve.edges[:-1][is_open], min(curve.edges[-1], positions))
    prices = np.append(curve.values[is_open], 0.0)
    changes = np.append(True, prices[1:] != prices[:-1])
    edges, prices = edges[changes], prices[changes]
    return edges, prices, np.append(0.0, np.cumsum(prices[:-1] * np.diff(edges)))


def _pool_name(lines: list[Timeline]) -> str:
    names = [line.machine.name for line in lines]
    return ", ".join(names) if len(names) <= 3 else f"{names[0]} and {len(names) - 1} more"


def _planned_machines(solved: SolvedCenter, jobs: list[PlannedJob]) -> Iterator[PlannedMachine]:
    model, last_run = solved.model, solved.model.center.last_run
    # Under any rule, or in a plant, the room for a new job depends on more than its machine's time.
    can_slide = not (any(rule.feature for rule in model.rules) or solved.readies or model.center.is_in_plant)
    orders = defaultdict(list)
    for job in sorted((job for job in jobs if job.state != "instant"), key=lambda job: job.end_slot):
        orders[job.machine].append(job)
    for number, lines in enumerate(model.pools):
        for line in lines:
            name, order = line.machine.name, orders[line.machine.name]
            slack = harmless_stretches(model, line, order) if can_slide else spans.merge([])
            yield PlannedMachine(
                name,
                number + 1,
                up_slots=line.available,
                down_times=spans.clip(line.down, -END_OF_TIME, END_OF_TIME),
                pause_times=spans.clip(spans.merge(line.machine.pauses), -END_OF_TIME, END_OF_TIME),
                former_name=last_run.former_machine_names.get(name) if last_run else None,
                cost=sum(job.cost for job in order),
                end_slot=order[-1].end_slot if order else 0,
                idle_slots=spans.subtract(line.available, spans.merge([(j.first_slot, j.end_slot) for j in order])),
                slack_starts=slack[:, 0],
                slack_ends=slack[:, 1],
                family=line.machine.family,
            )


def _priced_stretches(
    solved: SolvedCenter, jobs: list[PlannedJob], last_end: int, overdue: Set[str]
) -> Iterator[PricedStretch]:
    """`overdue` has the jobs that come before one that is late through queueing."""
    model, planned, fixed_busy = solved.model, defaultdict(list), defaultdict(list)
    for job in jobs:
        planned[job.pool_no].append(job)
    pool_of = {name: pool for pool, name in model.machines}
    for fixed in model.fixed:
        fixed_busy[pool_of.get(fixed.machine or "")].append(fixed.busy)
    for number, pool in enumerate(model.problem.pools):
        loads = [pool.position(rows) for rows in _loads(planned[number + 1], fixed_busy[number], overdue)]
        yield from _pool_stretches(model, number, solved.prices[number], loads, last_end)


def _loads(jobs: list[PlannedJob], fixed_busy: list[Ints], overdue: Set[str]) -> list[Ints]:
    """Give rows of [start, end) slots: machines busy, late jobs waiting, machines changing over, and jobs waiting."""

    def column(name: str, kind: type = np.int64) -> Ints:
        return np.array(list(map(attrgetter(name), jobs)), dtype=kind)

    ready, start, end, state = column("ready_slot"), column("start_slot"), column("end_slot"), column("state", object)
    changing = np.array([(j.first_slot, j.start_slot) for j in jobs if j.changeover_slots], np.int64).reshape(-1, 2)
    is_late = np.array([(j.tardiness_hours > 0 and j.queue_hours > 0) or j.job in overdue for j in jobs], dtype=bool)
    queues, can_wait = np.column_stack((ready, start)), (state == "waiting") | (state == "frozen")
    busy = np.concatenate([np.column_stack((start, end))[state == "waiting"], changing, *fixed_busy])
    return [busy, queues[can_wait & is_late], changing, queues[can_wait]]


def _pool_stretches(
    model: CenterModel, number: int, curve: PriceCurve, loads: list[Ints], last_end: int
) -> Iterator[PricedStretch]:
    pool, grid = model.problem.pools[number], model.grid
    up = pool.position(np.concatenate([line.available for line in model.pools[number]]))
    priced = np.column_stack((curve.edges[:-1], curve.edges[1:]))[curve.values > 0]
    end = min(max(int(pool.position(np.array([last_end]))[0]), int(priced.max(initial=0))), int(pool.opened[-1]))
    idle = spans.complement(spans.union(loads[0], priced), 0, end)
    hidden = idle[idle[:, 1] - idle[:, 0] > LONGEST_IDLE]

    # Days differ in length, so each gets its own row.
    days = np.arange(end if grid.slot == DAY else 0)
    cuts = np.concatenate(([0, end], pool.opened, days, *(rows.ravel() for rows in (priced, up, *loads))))
    cuts = np.unique(cuts[cuts <= end])
    shown = spans.depth(hidden, cuts[:-1]) == 0
    first, count = cuts[:-1][shown], np.diff(cuts)[shown]
    slot = pool.slot(first)
    price = np.append(curve.values, 0.0)[np.searchsorted(curve.edges, first, side="right") - 1]
    times = grid.instants(slot), grid.instants(slot + count)
    columns = (slot, first, count, *times, price, *(spans.depth(rows, first) for rows in (up, *loads)))
    yield from map(PricedStretch._make, zip(repeat(number + 1), *(column.tolist() for column in columns)))
