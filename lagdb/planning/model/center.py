"""The solver's problem for one work center: machines in pools, and the waiting jobs in slots."""

import re
from collections import defaultdict
from collections.abc import Mapping, Sequence, Set
from dataclasses import dataclass, replace

import numpy as np

from lagdb.planning import limits
from lagdb.planning.floor.placing import FixedWork
from lagdb.planning.inputs import WorkCenter
from lagdb.planning.model.layout import CenterLayout
from lagdb.planning.outcome import Trouble
from lagdb.planning.rules.base import CenterRule
from lagdb.planning.shop.demands import Demand, Ruling, cost_scale, lateness_cost
from lagdb.planning.shop.fixed import Fixed, Hold
from lagdb.planning.shop.timelines import MachineTime, Timeline, TimeOf
from lagdb.planning.time import spans
from lagdb.planning.time.grid import Grid
from lagdb.solver.model import UNPLANNED, Ints, Pool, Problem


@dataclass(frozen=True)
class CenterModel:
    center: WorkCenter
    grid: Grid
    rules: list[CenterRule]
    lines: dict[str, Timeline]
    floor: FixedWork

    problem: Problem
    waiting: list[Demand]
    """The problem's jobs."""

    pools: list[list[Timeline]]
    """The problem's machines."""

    fixed: list[Fixed]
    troubles: list[Trouble]

    conflicts: list[Trouble]
    """Those of the troubles that may go once some pinned or frozen job has gone."""

    @property
    def machines(self) -> list[tuple[int, str]]:
        """The pool and name of each machine, in the solver's order."""
        return [(pool, line.machine.name) for pool, lines in enumerate(self.pools) for line in lines]

    def pools_of(self, machines: Ints) -> Ints:
        """Give the pool of each machine's number. `UNPLANNED` stays."""
        return np.array([*(pool for pool, _ in self.machines), UNPLANNED])[machines]

    def with_jobs(self, waiting: list[Demand]) -> "CenterModel":
        """Give the same pools other jobs. One that may run on a machine may run on the others of its pool."""
        problem = replace(
            self.problem,
            durations=_durations(self.grid, self.pools, waiting),
            weights=np.array([demand.job.weight for demand in waiting], np.float64) * cost_scale(self.center.settings),
            dues=np.array([np.inf if demand.due_slot is None else demand.due_slot for demand in waiting], np.float64),
            releases=np.array([demand.release for demand in waiting], np.int64),
        )
        for rule in self.rules:
            problem = rule.constrain_jobs(problem, waiting, self.pools)
        return replace(self, problem=problem, waiting=waiting)


def model_center(
    layout: CenterLayout, thawed: Set[str], verdicts: Mapping[str, Trouble], rulings: Mapping[str, Ruling]
) -> CenterModel:
    """The jobs in `thawed` are not frozen. `verdicts` come from the routings, and may leave jobs out."""
    work, rules, troubles, lines = layout
    center, grid, demands, _ = work
    # A started job is on its machine whatever becomes of it.
    judged = {d.job.name: verdicts[d.job.name] for d in demands if d.job.name in verdicts and d.job.started_at is None}
    demands = [d for d in demands if d.job.name not in judged or judged[d.job.name].is_planned] if judged else demands
    demands = (
        [d._replace(ruling=rulings[d.job.name]) if d.job.name in rulings else d for d in demands]
        if rulings
        else demands
    )
    misfits: dict[str | None, Trouble] = {}
    while (floor := FixedWork(work._replace(demands=demands), lines, rules, thawed)).misfits:
        misfits |= {trouble.job: trouble for trouble in floor.misfits}
        demands = [demand for demand in demands if demand.job.name not in misfits]
    groups = _group_machines(lines, floor.waiting, rules)
    pools = make_pools(groups, lambda line: MachineTime(line.axis, floor.free_slots(line)), rules, floor.holds)
    late = ((fixed.demand.job.weight, fixed.demand.tardiness(fixed.end_slot)) for fixed in floor.fixed)
    fixed_cost = float(sum(lateness_cost(center.settings, *each) for each in late))
    none = np.zeros(0, np.int64)
    problem = Problem(none, np.zeros(0), np.zeros(0), none, pools, center.settings.squared, fixed_cost)
    conflicts = [*floor.conflicts, *misfits.values()]
    troubles = [*troubles, *judged.values(), *floor.troubles, *conflicts]
    model = CenterModel(center, grid, rules, lines, floor, problem, [], groups, floor.fixed, troubles, conflicts)
    return model.with_jobs(floor.waiting)


def make_pools(
    groups: list[list[Timeline]], time_of: TimeOf, rules: Sequence[CenterRule], holds: Mapping[str, list[Hold]]
) -> tuple[Pool, ...]:
    """A pool is open when any of its machines is. Downtime in closed time still parts two windows."""
    pools = []
    for lines in groups:
        times = list(map(time_of, lines))
        axes = {time.axis for time in times}
        axis = times[0].axis if len(axes) == 1 else Pool(spans.union(*(axis.open for axis in axes)), ())
        positions = axis.position(np.concatenate([time.free for time in times]))
        windows = np.split(positions, np.cumsum([len(time.free) for time in times[:-1]], dtype=np.int64))
        pool = Pool(axis.open, tuple(rows[rows[:, 1] > rows[:, 0]] for rows in windows))
        for rule in rules:
            pool = rule.constrain_pool(pool, lines, holds)
        pools.append(pool)
    return tuple(pools)


def _group_machines(lines: dict[str, Timeline], waiting: list[Demand], rules: list[CenterRule]) -> list[list[Timeline]]:
    restricted: dict[str, list[tuple[int, int]]] = defaultdict(list)
    for job, demand in enumerate(waiting):
        for machine, slots in zip(demand.options or (), demand.slots, strict=False):
            restricted[machine].append((job, slots))
    groups: dict[object, list[Timeline]] = defaultdict(list)
    for name in sorted(lines, key=_natural_order):
        line = lines[name]
        groups[line.axis, tuple(rule.pool_key(line) for rule in rules), tuple(restricted[name])].append(line)
    limits.POOLS.check(len(groups))
    limits.CHOICES.check(len(groups) * len(waiting))
    limits.STRETCHES.check(sum(len(members[0].axis.open) for members in groups.values()))
    return list(groups.values())


def _natural_order(name: str) -> tuple[str, str]:
    """Sort M2 before M10."""
    return re.sub(r"[0-9]+", lambda digits: digits[0].zfill(20), name), name


def _durations(grid: Grid, groups: list[list[Timeline]], waiting: list[Demand]) -> Ints:
    pool_of = {line.machine.name: pool for pool, lines in enumerate(groups) for line in lines}
    anywhere = [0 if demand.options else demand.slots[0] for demand in waiting]
    durations = np.repeat(np.array(anywhere, dtype=np.int64)[:, None], len(groups), axis=1)
    listed = [
        number
        for job, demand in enumerate(waiting)
        if demand.options
        for machine, slots in zip(demand.options, demand.slots, strict=True)
        for number in (job, pool_of[machine], slots)
    ]
    jobs, pools, needed = np.array(listed, dtype=np.int64).reshape(-1, 3).T
    durations[jobs, pools] = needed
    np.minimum.at(durations, (jobs, pools), needed)
    return np.minimum(durations, 2 * grid.last_slot)
