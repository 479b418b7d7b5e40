"""The exact finish, which the paper leaves open (III-E): proves the best plan optimal, or finds a better one."""

import numpy as np

from lagdb.solver.columns import Group, list_columns
from lagdb.solver.dual import Dual
from lagdb.solver.evaluator import rounding_error
from lagdb.solver.mip import Mip
from lagdb.solver.model import UNPLANNED, Ints, Plan
from lagdb.solver.plans import first_machines, last_finish, machine_kinds, place
from lagdb.solver.rounding import TOLERANCE, raised
from lagdb.solver.search import Search
from lagdb.solver.subproblem import Records
from lagdb.solver.subsets import best_plan

PROBE_COLUMNS = 1_000
FEW_COLUMNS = 4_000
MOST_COLUMNS = 40_000


class Finish:
    """Runs one attempt at a time, beside the search."""

    def __init__(self, dual: Dual, search: Search) -> None:
        self._dual, self._search, self._run, self._problem = dual, search, dual.run, dual.problem
        self._groups = [
            Group(number, list(range(first, first + len(pool.machines))), pool.machines)
            for number, (pool, first) in enumerate(zip(dual.problem.pools, first_machines(dual.problem), strict=False))
            if any(len(windows) for windows in pool.machines)
        ]
        self._is_pooled = True
        self._mip: Mip | None = None
        self._cost_to_beat = self._gap_tried = np.inf
        self._is_probing = self._is_exhausted = False

    @property
    def is_running(self) -> bool:
        return self._mip is not None

    @property
    def has_answer(self) -> bool:
        return self._mip is not None and self._mip.wait(0.0)

    def try_subsets(self) -> None:
        run = self._run
        found = best_plan(self._problem, self._dual.shop, run.cost * (1 + TOLERANCE), run.must_stop)
        if found is not None:
            self._offer(found[0])
            run.note_bound(found[1] * (1 - 1e-13))

    def probe(self, seconds: float, nodes: int | None = None) -> None:
        """Look only for a plan just above the bound. With many machines there usually is one, in a tiny model."""
        run = self._run
        cost = raised(run.lower_bound + max(2.5 * run.unit, 5e-4 * run.lower_bound), run.unit)
        if 0 < cost < run.cost:
            self._is_probing = True
            self._launch(cost, seconds, PROBE_COLUMNS, nodes)

    def start(self, seconds: float, most_columns: int, nodes: int | None = None) -> None:
        """Look for any better plan, if the model is small, and clearly smaller than the last one tried."""
        gap = self._run.cost - self._dual.best.value
        if not self._is_exhausted and gap < 0.7 * self._gap_tried:
            self._gap_tried, self._is_probing = gap, False
            self._launch(self._run.cost, seconds, most_columns, nodes)

    def _launch(self, cost_to_beat: float, seconds: float, most_columns: int, nodes: int | None) -> None:
        run, best, jobs = self._run, self._dual.best, len(self._problem.weights)
        if (
            jobs > most_columns
            or (evaluator := self._dual.evaluator_of_best()).value_of(best.prices, run.must_stop) is None
        ):
            return
        step = run.unit if run.unit > TOLERANCE * cost_to_beat else 0.0
        room = cost_to_beat * (1 + TOLERANCE) - step - best.value + 2 * rounding_error(best, jobs)
        columns = list_columns(evaluator.relaxation, self._groups, self._horizons(), room, most_columns)
        if columns is not None and len(np.unique(columns["job"])) < jobs:
            run.note_bound(cost_to_beat)
        elif columns is not None:
            self._cost_to_beat = cost_to_beat
            self._mip = Mip(columns, self._groups, jobs, cost_to_beat - step / 2, run.unit)
            self._mip.start(min(seconds, run.seconds_left), nodes)

    def retry(self) -> None:
        """Allow another attempt on the same model, which deserves more time."""
        self._gap_tried = np.inf

    def collect(self, seconds: float) -> None:
        """Wait a while for HiGHS, and take its answer if it has one."""
        if self._mip is None or not self._mip.wait(seconds):
            return
        outcome, self._mip = self._mip.outcome(), None
        if outcome.chosen is not None:
            self._offer(self._name_machines(outcome.chosen))
        self._run.note_bound(min(outcome.bound, self._cost_to_beat))
        if outcome.is_complete and not self._is_probing:
            self._tell_machines_apart()

    def abandon(self) -> None:
        if self._mip is not None:
            self._mip.abandon()
            self.collect(0.05)

    def _tell_machines_apart(self) -> None:
        """A head-count may fit where no single machine is free for a whole job. Among equal machines it cannot."""
        kinds = machine_kinds(self._problem)
        self._is_exhausted = not self._is_pooled or len(kinds) == len(self._groups)
        self._groups = [Group(kind.pool, kind.machines, (kind.windows,) * len(kind.machines)) for kind in kinds]
        self._is_pooled = False
        self.retry()

    def _horizons(self) -> Ints:
        """By pool, the position past which the model lets jobs run without counting machines."""
        placed = place(self._problem, self._search.plan)
        slot = np.array([last_finish(self._problem, placed)])
        margin = min(placed.duration.max(), 4 * self._dual.horizon.duration)
        return np.array([pool.position(slot)[0] + margin for pool in self._problem.pools])

    def _name_machines(self, chosen: Records) -> Plan:
        """In order of start, give each job the free machine whose window closes first, if there is one."""
        jobs = len(self._problem.weights)
        plan = Plan(np.full(jobs, UNPLANNED), np.zeros(jobs, np.int64))
        for number, group in enumerate(self._groups):
            windows = np.concatenate(group.windows)
            owners = np.repeat(group.machines, [len(each) for each in group.windows])
            mine = chosen[(chosen["group"] == number) & (chosen["end"] > chosen["start"])]
            for job, _, start, end, _ in mine[np.lexsort((-mine["end"], mine["start"]))].tolist():
                free = np.flatnonzero((windows[:, 0] <= start) & (end <= windows[:, 1]))
                if len(free):
                    window = free[np.argmin(windows[free, 1])]
                    plan.machine[job], plan.start[job], windows[window, 0] = owners[window], start, end
        return plan

    def _offer(self, plan: Plan) -> None:
        self._search.offer_plan(plan)
        self._run.note_cost(self._search.cost)
