"""Decides which proof to try and when, and runs it on a thread of its own beside the search."""

from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor, wait

import numpy as np

from lagdb.solver.core.shop import Shop
from lagdb.solver.core.timing import last_finish, timing_of
from lagdb.solver.dual.lagrangian_dual import LagrangianDual
from lagdb.solver.parallel.decoder import TimedPlan
from lagdb.solver.parallel.exact.highs import Limits
from lagdb.solver.parallel.exact.proof import Effort, OptimalityClaim, Prover, Verdict
from lagdb.solver.parallel.exact.subsets import best_plan
from lagdb.solver.parallel.parameters import EXACT
from lagdb.solver.run.incumbent import Incumbent
from lagdb.solver.run.rounding import TOLERANCE, raised

_ALL_NODES = 2**31 - 1


class ExactFinish:
    """Runs one attempt at a time."""

    def __init__(self, shop: Shop, dual: LagrangianDual, incumbent: Incumbent[TimedPlan]) -> None:
        self._dual, self._incumbent, self._bounds, self._budget = dual, incumbent, dual.bounds, dual.budget
        self._shop, self._prover = shop, Prover(dual.shop, dual.bounds.unit)
        self._attempt: Future[Verdict] | None = None
        self._is_abandoned = self._has_tried_buckets = False
        self._gap_tried, self._retry_at = np.inf, 2 * EXACT.first_seconds

    @property
    def is_running(self) -> bool:
        return self._attempt is not None

    def try_quick_proofs(self) -> None:
        """Settle a tiny shop. Then look for a plan just above the bound: with many machines there usually is one."""
        bounds, budget = self._bounds, self._budget
        found = best_plan(self._shop, bounds.cost * (1 + TOLERANCE), budget.must_stop)
        if found is not None:
            self._incumbent.offer(found[0])
            bounds.note_bound(found[1] * (1 - 1e-13))
        elif not budget.has_fixed_effort:
            cost = raised(bounds.lower_bound + max(2.5 * bounds.unit, 5e-4 * bounds.lower_bound), bounds.unit)
            effort = Effort(self._limits(EXACT.first_seconds / 2, _ALL_NODES), EXACT.probe_columns)
            self._launch(self._prover.attempt, min(cost, bounds.cost), effort)
            self.wait(0.05)

    def start_if_due(self) -> None:
        """Try once the search has stalled. Each time that the run's age has trebled, try again with more time."""
        age, left = self._budget.seconds, self._budget.seconds_left
        if self.is_running or age < EXACT.first_seconds / 10:
            return
        if not self._has_tried_buckets and age > EXACT.first_seconds and self._is_gap_wide():
            self._has_tried_buckets = True
            effort = Effort(self._limits(min(0.85 * left, EXACT.bucket_seconds), _ALL_NODES), EXACT.bucket_columns)
            self._launch(self._prover.relax_to_buckets, self._bounds.cost, effort)
        elif self._bounds.improved_at < 0.7 * age:
            if age > self._retry_at and left > age / 2:
                self._retry_at, self._gap_tried = 3 * age, np.inf
            seconds = max(age, EXACT.first_seconds)
            columns = int(np.clip(EXACT.few_columns * seconds / 2, EXACT.few_columns, EXACT.most_columns))
            self._start(
                Effort(self._limits(seconds, _ALL_NODES), columns, int(EXACT.path_columns * np.clip(seconds, 1, 3)))
            )
        self.wait(0.0 if self._budget.settings.threads > 1 else np.inf)

    def run_counted(self, iterations: int) -> None:
        """Make attempts whose effort matches so many iterations, whatever the clock says."""
        limits, self._gap_tried = self._limits(np.inf, min(1 + iterations // 10, _ALL_NODES)), np.inf
        columns, path_columns = (
            min(300 + iterations // 2, EXACT.few_columns),
            min(1 + 20 * iterations, EXACT.path_columns),
        )
        for _ in ("paths", "counting heads", "telling machines apart"):
            if not self._bounds.is_good_enough:
                self._start(
                    Effort(limits, columns, path_columns, path_arcs=2e5 * iterations, branch_steps=5e3 * iterations)
                )
                self.wait(np.inf)

    def wait(self, seconds: float) -> None:
        """Wait at most so long for the attempt, and take its verdict if there is one."""
        until = self._budget.seconds + seconds
        while self._attempt is not None and not self._collect(min(seconds, 0.02)):
            if self._budget.seconds >= until or self._budget.must_stop():
                return

    def abandon(self) -> None:
        """HiGHS can be slow to notice. If it is, its thread ends a little after the solve."""
        self._is_abandoned = True
        self._collect(0.05)

    def _collect(self, seconds: float) -> bool:
        if self._attempt is None or not wait([self._attempt], seconds).done:
            return False
        verdict, self._attempt = self._attempt.result(), None
        if verdict.plan is not None:
            self._incumbent.offer(verdict.plan)
        self._bounds.note_bound(verdict.bound)
        if verdict.is_worth_repeating:
            self._gap_tried = np.inf
        return True

    def _is_gap_wide(self) -> bool:
        return self._bounds.lower_bound < (1 - EXACT.bucket_gap) * self._bounds.cost

    def _limits(self, seconds: float, nodes: int) -> Limits:
        return Limits(min(seconds, self._budget.seconds_left), nodes, lambda: self._is_abandoned)

    def _start(self, effort: Effort) -> None:
        gap = self._bounds.cost - self._dual.best.value
        if gap < 0.7 * self._gap_tried:
            self._gap_tried = gap
            self._launch(self._prover.attempt, self._bounds.cost, effort)

    def _launch(self, method: Callable[[OptimalityClaim, Effort], Verdict], cost: float, effort: Effort) -> None:
        dual, plan = self._dual, self._incumbent.best.plan
        if self.is_running or len(plan.start) > effort.columns or cost <= 0:
            return
        if self._shop.setups and self._bounds.lower_bound < (1 - EXACT.changeover_gap) * self._bounds.cost:
            return
        timing = timing_of(dual.shop, plan)
        margin = min(int((timing.ends - plan.start).max()), 4 * dual.horizon.duration)
        claim = OptimalityClaim(
            cost, dual.best, dual.function_on(dual.best.grid), last_finish(dual.shop, timing), margin
        )
        thread = ThreadPoolExecutor(1, thread_name_prefix="lagdb-finish")
        self._attempt = thread.submit(method, claim, effort)
        thread.shutdown(wait=False)
