"""Carrying an earlier plan and its prices onto today's slots and pools."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from lagdb.planning.inputs import LastRun, OldPrice, Place
from lagdb.planning.model.center import CenterModel
from lagdb.planning.model.plant import PlantModel
from lagdb.planning.model.solved import SolvedPlant
from lagdb.planning.time.grid import Grid, each_distinct
from lagdb.solver.model import UNPLANNED, Floats, Ints, Plan, Pool, PriceCurve

Places = list[dict[str, Place]]
"""By work center."""


class WarmStart(NamedTuple):
    places: Places | None
    prices: Sequence[PriceCurve] | None


def warm_start(model: PlantModel, earlier: SolvedPlant | None) -> WarmStart:
    """Start from an earlier solve of this run, or else from the last run."""
    if earlier is None:
        has_run = any(part.center.last_run for part in model.parts)
        return WarmStart(last_places(model) if has_run else None, _last_prices(model))
    prices = []
    for part, (before, _, pools, _) in zip(model.parts, earlier.model.sections(), strict=True):
        curves = {name: earlier.solution.prices[pools][pool] for pool, name in before.machines}
        prices += [curves[lines[0].machine.name] for lines in part.pools]
    return WarmStart(places_in(earlier), [*prices, *earlier.solution.prices[len(earlier.model.problem.pools) :]])


def _last_prices(model: PlantModel) -> list[PriceCurve] | None:
    known = [_center_prices(part) for part in model.parts]
    if not any(known):
        return None
    free = PriceCurve(np.zeros(1, np.int64), np.zeros(0))
    curves = [curve for part, own in zip(model.parts, known, strict=True) for curve in own or [free] * len(part.pools)]
    if rule := model.layout.resources:
        part = next(part for part, own in zip(model.parts, known, strict=True) if own)
        last = part.center.last_run
        assert last
        for record, resource in zip(rule.roster.records, rule.roster.resources, strict=True):
            old = last.resource_prices.get(record.name)
            curves.append(_carried(part, last, resource.calendar, old) if old else free)
    return curves


def _center_prices(model: CenterModel) -> tuple[PriceCurve, ...] | None:
    last = model.center.last_run
    if last is None or last.settings.squared != model.center.settings.squared:
        return None
    # A pool of new machines starts from any other pool's prices, which is nearer than zero.
    fallback = next(iter(last.prices.values()), [])
    curves = []
    for lines, pool in zip(model.pools, model.problem.pools, strict=True):
        old = next((last.prices[line.machine.name] for line in lines if line.machine.name in last.prices), fallback)
        curves.append(_carried(model, last, pool, old))
    return tuple(curves)


def _carried(model: CenterModel, last: LastRun, pool: Pool, old: list[OldPrice]) -> PriceCurve:
    settings = model.center.settings
    edges, values = _resample(model.grid, pool, old, last.settings.slot)
    return PriceCurve(edges, values * (last.settings.cost_unit / settings.cost_unit) ** (2 if settings.squared else 1))


def _resample(grid: Grid, pool: Pool, old: list[OldPrice], old_slot: int) -> tuple[Ints, Floats]:
    times = np.array([(row.start_at, row.end_at) for row in old], dtype=np.int64).reshape(-1, 2)
    prices = np.array([row.price for row in old], dtype=np.float64)
    slots = np.concatenate(([0], each_distinct(grid.floor, times.ravel()), each_distinct(grid.ceil, times.ravel())))
    edges = np.unique(pool.position(np.maximum(slots, 0)))
    if len(edges) < 2:
        return edges, np.zeros(0)
    starts, ends = grid.instants(pool.slot(edges[:-1])), grid.instants(pool.slot(edges[1:] - 1) + 1)
    if old_slot == grid.slot:
        row = np.maximum(np.searchsorted(times[:, 0], starts, side="right") - 1, 0)
        values = np.where((times[row, 0] <= starts) & (starts < times[row, 1]), prices[row], 0.0)
    else:
        # A stretch of machine time keeps its worth, however it is cut.
        worth = np.cumsum(prices * (times[:, 1] - times[:, 0]) / old_slot)
        so_far = np.column_stack((np.append(0.0, worth[:-1]), worth)).ravel()
        spent = np.interp(ends, times.ravel(), so_far) - np.interp(starts, times.ravel(), so_far)
        values = np.maximum(spent, 0.0) / np.diff(edges)
    differs = np.append(True, values[1:] != values[:-1])
    return np.append(edges[:-1][differs], edges[-1]), values[differs]


def last_places(model: PlantModel) -> Places:
    """Give the places that jobs may keep. A job has none if its weight or due time has changed, or its order's."""
    plant, grid, *_ = model.layout
    orders = {name: (order.weight, grid.due_at(order)) for name, order in plant.orders.items()}
    return [_center_places(part, orders) for part in model.parts]


def _center_places(model: CenterModel, orders: dict[str, tuple[float, int | None]]) -> dict[str, Place]:
    last = model.center.last_run
    if last is None:
        return {}
    return {
        job.name: old.place
        for job, _, _, due_at, *_ in (*model.waiting, *(fixed.demand for fixed in model.fixed))
        if (old := last.jobs.get(job.name)) and (old.weight, old.due_at) == (job.weight, due_at)
        if job.work_order not in orders or last.orders.get(job.work_order) in (None, orders[job.work_order])
    }


def places_in(solved: SolvedPlant) -> Places:
    """Give the place of each job that takes time, fixed ones too."""
    places = [_solved_places(section.part, solved.plan_of(section)) for section in solved.model.sections()]
    for own, teams in zip(places, solved.teams, strict=True):
        own |= {job: own[job]._replace(resources=team) for job, team in teams.items() if job in own}
    return places


def _solved_places(model: CenterModel, plan: Plan) -> dict[str, Place]:
    timed = (fixed for fixed in model.fixed if fixed.state != "instant")
    places = {fixed.demand.job.name: Place(fixed.machine or "", fixed.start_at) for fixed in timed}
    machines, pool_of = model.machines, model.pools_of(plan.machine)
    for number, pool in enumerate(model.problem.pools):
        jobs = np.flatnonzero(pool_of == number)
        starts = model.grid.instants(pool.slot(plan.start[jobs])).tolist()
        for job, machine, start_at in zip(jobs.tolist(), plan.machine[jobs].tolist(), starts, strict=True):
            places[model.waiting[job].job.name] = Place(machines[machine][1], start_at)
    return places


def plan_from(model: PlantModel, places: Places) -> Plan:
    plan = model.join(list(map(_center_plan, model.parts, places)))
    teams = ({job: place.resources for job, place in own.items()} for own in places)
    return model.with_resources(plan, list(teams)) if model.problem.needs else plan


def _center_plan(model: CenterModel, places: dict[str, Place]) -> Plan:
    """Put places in the solver's terms. A start that has passed is negative, which keeps the order of the jobs."""
    numbers = {name: number for number, (_, name) in enumerate(model.machines)}
    nowhere = Place("", model.grid.now)
    known = [places.get(demand.job.name, nowhere) for demand in model.waiting]
    machine = np.array([numbers.get(place.machine, UNPLANNED) for place in known], dtype=np.int64)
    instants = np.array([place.start_at for place in known], dtype=np.int64)
    slots = each_distinct(model.grid.first_slot, instants)
    start = slots.copy()
    pool_of = model.pools_of(machine)
    for number, pool in enumerate(model.problem.pools):
        here = (pool_of == number) & (slots >= 0)
        start[here] = pool.position(slots[here])
    return Plan(machine, _kept_apart(machine, start, instants))


def _kept_apart(machine: Ints, start: Ints, instants: Ints) -> Ints:
    """Part the jobs of one machine that a longer slot or a new closure has given the same start."""
    order = np.lexsort((instants, machine))
    order = order[machine[order] != UNPLANNED]
    for jobs in np.split(order, np.flatnonzero(np.diff(machine[order])) + 1):
        ranks = np.arange(len(jobs))
        start[jobs] = np.maximum.accumulate(start[jobs] - ranks) + ranks
    return start
