"""The solver's problem for one work center: machines in pools, and the waiting jobs in slots."""

import re
from collections import defaultdict
from collections.abc import Mapping, Set
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from lagdb.planning import limits
from lagdb.planning.floor.fixed import Fixed, Hold
from lagdb.planning.floor.placing import Floor
from lagdb.planning.inputs import WorkCenter
from lagdb.planning.outcome import Trouble
from lagdb.planning.shop.changeovers import ChangeoverTables
from lagdb.planning.shop.demands import Demand, cost_scale, tardiness_cost
from lagdb.planning.shop.timelines import Timeline
from lagdb.planning.shop.workload import Workload
from lagdb.planning.time.grid import Grid
from lagdb.solver.model import UNKNOWN_FAMILY, Changeovers, Ints, Pool, Problem


@dataclass(frozen=True)
class Formulation:
    center: WorkCenter
    grid: Grid
    problem: Problem
    waiting: list[Demand]
    """The problem's jobs."""

    pools: list[list[Timeline]]
    """The problem's machines."""

    fixed: list[Fixed]
    troubles: list[Trouble]

    instant_steps: list[Fixed]
    """The jobs of orders that take no time, and are neither pinned nor started. The solver says when they happen."""

    readies: Mapping[str, int] = field(default_factory=dict)
    """In a solved plant, the slot at which all that each job waits for is done."""

    @property
    def lines(self) -> dict[str, Timeline]:
        return {line.machine.name: line for lines in self.pools for line in lines}

    @property
    def machines(self) -> list[tuple[int, str]]:
        """The pool and name of each machine, in the solver's order."""
        return [(pool, line.machine.name) for pool, lines in enumerate(self.pools) for line in lines]


class CenterLayout(NamedTuple):
    """What holds for a work center whichever of its jobs are left out or thawed."""

    work: Workload
    timelines: dict[str, Timeline]


def formulate_center(layout: CenterLayout, thawed: Set[str], verdicts: Mapping[str, Trouble]) -> Formulation:
    """The jobs in `thawed` are not frozen. `verdicts` come from the routings, and may leave jobs out."""
    (center, grid, demands, troubles, tables, _), timelines = layout
    # A started job is on its machine whatever becomes of it.
    judged = {d.job.name: verdicts[d.job.name] for d in demands if d.job.name in verdicts and d.job.started_at is None}
    demands = [d for d in demands if d.job.name not in judged or judged[d.job.name].is_planned] if judged else demands
    floor = Floor(center, grid, timelines, demands, thawed)
    groups, pools = _pools(timelines, floor, tables)

    durations = _durations(grid, groups, floor.waiting)
    releases = np.array([demand.release for demand in floor.waiting], dtype=np.int64)
    fits = _fits(pools, durations, releases)
    waiting = [demand for demand, fit in zip(floor.waiting, fits.tolist(), strict=True) if fit]
    homeless = [_nowhere(center, floor.waiting[job]) for job in np.flatnonzero(~fits)]
    problem = Problem(
        durations=durations[fits],
        weights=np.array([demand.job.weight for demand in waiting], dtype=np.float64) * cost_scale(center.settings),
        dues=np.array([np.inf if demand.due_slot is None else demand.due_slot for demand in waiting], dtype=np.float64),
        releases=releases[fits],
        pools=pools,
        squared=center.settings.squared,
        fixed_cost=float(sum(tardiness_cost(center, fixed.demand, fixed.end_slot) for fixed in floor.fixed)),
        families=np.array([tables.number(d.job.family) for d in waiting], dtype=np.int64) if tables.any else None,
    )
    troubles = [*troubles, *judged.values(), *floor.troubles, *homeless]
    return Formulation(center, grid, problem, waiting, groups, floor.fixed, troubles, floor.instant_steps)


def _pools(
    timelines: dict[str, Timeline], floor: Floor, tables: ChangeoverTables
) -> tuple[list[list[Timeline]], tuple[Pool, ...]]:
    groups = _group_machines(timelines, floor.waiting)
    limits.POOLS.check(len(groups))
    limits.CHOICES.check(len(groups) * len(floor.waiting))
    limits.STRETCHES.check(sum(len(lines[0].axis.open) for lines in groups))
    return groups, tuple(_pool(lines, floor, tables) for lines in groups)


def _group_machines(timelines: dict[str, Timeline], waiting: list[Demand]) -> list[list[Timeline]]:
    restricted: dict[str, list[tuple[int, int]]] = defaultdict(list)
    for job, demand in enumerate(waiting):
        for machine, slots in zip(demand.options or (), demand.slots, strict=False):
            restricted[machine].append((job, slots))
    groups: dict[object, list[Timeline]] = defaultdict(list)
    for name in sorted(timelines, key=_natural_order):
        line = timelines[name]
        groups[line.axis, id(line.changeovers.slots), tuple(restricted[name])].append(line)
    return list(groups.values())


def _pool(lines: list[Timeline], floor: Floor, tables: ChangeoverTables) -> Pool:
    changeovers = None
    if lines[0].changeovers.slots.any():
        set_for, fixed = zip(*(_families(line, floor.holds[line.machine.name], tables) for line in lines), strict=True)
        changeovers = Changeovers(lines[0].changeovers.slots, set_for, fixed)
    return Pool(lines[0].axis.open, tuple(floor.windows(line) for line in lines), changeovers)


def _families(line: Timeline, holds: list[Hold], tables: ChangeoverTables) -> tuple[int, Ints]:
    """Give a machine's family after the work in progress, and the fixed jobs that change it later."""
    set_for, rows = line.machine.family, []
    for start, _, fixed, room in holds:
        family = fixed.demand.job.family
        if fixed.state == "started" and fixed.start_slot == 0:
            set_for = family or set_for
        elif family is not None:
            rows.append((start, tables.number(family), room))
    later = np.array(rows, dtype=np.int64).reshape(-1, 3)
    later[:, 0] = line.axis.position(later[:, 0])
    return tables.number(set_for, otherwise=UNKNOWN_FAMILY), later


def _natural_order(name: str) -> tuple[str, str]:
    """Sort M2 before M10."""
    return re.sub(r"[0-9]+", lambda digits: digits[0].zfill(20), name), name


def _durations(grid: Grid, groups: list[list[Timeline]], waiting: list[Demand]) -> Ints:
    pool_of = {line.machine.name: pool for pool, lines in enumerate(groups) for line in lines}
    anywhere = [0 if demand.options else demand.slots[0] for demand in waiting]
    durations = np.repeat(np.array(anywhere, dtype=np.int64)[:, None], len(groups), axis=1)
    for job, demand in enumerate(waiting):
        for machine, slots in zip(demand.options or (), demand.slots, strict=False):
            durations[job, pool_of[machine]] = slots
    return np.minimum(durations, 2 * grid.last_slot)


def _fits(pools: tuple[Pool, ...], durations: Ints, releases: Ints) -> np.typing.NDArray[np.bool_]:
    """Tell for each job whether some window could hold it, were it the only job."""
    fits = np.zeros(len(releases), dtype=np.bool_)
    for pool, needed in zip(pools, durations.T, strict=True):
        jobs = np.flatnonzero((needed > 0) & ~fits)
        windows = np.concatenate(pool.machines)
        windows = windows[np.argsort(windows[:, 1])]
        longest_from = np.append(np.maximum.accumulate((windows[:, 1] - windows[:, 0])[::-1])[::-1], 0)
        late_enough = np.searchsorted(windows[:, 1], pool.position(releases[jobs]) + needed[jobs])
        fits[jobs] = longest_from[late_enough] >= needed[jobs]
    return fits


def _nowhere(center: WorkCenter, demand: Demand) -> Trouble:
    if not center.machines:
        return Trouble(demand.job.name, False, "The work center has no machines.", "Insert them into lagdb.machine.")
    where = f"its machines ({', '.join(demand.options)})" if demand.options else "every machine"
    return Trouble(
        demand.job.name,
        False,
        f"It has nowhere to run: after its release, downtime, retirement or the calendar leaves {where} no stretch "
        "long enough for it in the next 100 years.",
        "End the downtime or set its jobs_resume, extend the calendar or available_until, or allow another machine. "
        "A shift shorter than a slot counts for nothing.",
    )
