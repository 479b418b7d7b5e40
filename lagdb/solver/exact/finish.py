"""The exact finish, which the paper leaves open (III-E). It runs on a thread of its own, beside the search."""

from concurrent.futures import Future, ThreadPoolExecutor, wait

import numpy as np

from lagdb.solver.exact.mip import Limits
from lagdb.solver.exact.proof import Budget, Claim, Prover, Verdict
from lagdb.solver.exact.subsets import best_plan
from lagdb.solver.model import Plan
from lagdb.solver.plans import last_finish, place
from lagdb.solver.prices.dual import Dual
from lagdb.solver.rounding import TOLERANCE, raised
from lagdb.solver.search import Search

PROBE_COLUMNS = 1_000
FEW_COLUMNS = 4_000
MOST_COLUMNS = 40_000
PATH_COLUMNS = 80_000
ALL_NODES = 2**31 - 1


class Finish:
    """Runs one attempt at a time."""

    def __init__(self, dual: Dual, search: Search) -> None:
        self._dual, self._search, self._run, self._problem = dual, search, dual.run, dual.problem
        self._prover: Prover | None = None
        self._attempt: Future[Verdict] | None = None
        self._is_abandoned = False
        self._gap_tried = np.inf

    @property
    def is_running(self) -> bool:
        return self._attempt is not None

    @property
    def has_answer(self) -> bool:
        return self._attempt is not None and self._attempt.done()

    def try_subsets(self) -> None:
        run = self._run
        found = best_plan(self._problem, self._dual.shop, run.cost * (1 + TOLERANCE), run.must_stop)
        if found is not None:
            self._offer(found[0])
            run.note_bound(found[1] * (1 - 1e-13))

    def probe(self, seconds: float) -> None:
        """Look only for a plan just above the bound. With many machines there usually is one, in a tiny model."""
        run = self._run
        cost = min(raised(run.lower_bound + max(2.5 * run.unit, 5e-4 * run.lower_bound), run.unit), run.cost)
        if cost > 0:
            self._launch(cost, Budget(self._limits(seconds, ALL_NODES), PROBE_COLUMNS))

    def start_timed(self, seconds: float) -> None:
        """The more time an attempt has, the larger the model that it takes on."""
        columns = int(np.clip(FEW_COLUMNS * seconds / 2, FEW_COLUMNS, MOST_COLUMNS))
        self._start(Budget(self._limits(seconds, ALL_NODES), columns, int(PATH_COLUMNS * np.clip(seconds, 1, 3))))

    def start_counted(self, iterations: int) -> None:
        """Start an attempt whose effort matches so many iterations, whatever the clock says."""
        limits = self._limits(np.inf, min(1 + iterations // 10, ALL_NODES))
        columns, path_columns = min(300 + iterations // 2, FEW_COLUMNS), min(1 + 20 * iterations, PATH_COLUMNS)
        self._start(Budget(limits, columns, path_columns, path_arcs=2e5 * iterations, branch_steps=5e3 * iterations))

    def retry(self) -> None:
        """Allow another attempt at the same gap."""
        self._gap_tried = np.inf

    def collect(self, seconds: float) -> None:
        """Wait a while for the attempt, and take its verdict if there is one."""
        if self._attempt is None or not wait([self._attempt], seconds).done:
            return
        verdict, self._attempt = self._attempt.result(), None
        if verdict.plan is not None:
            self._offer(verdict.plan)
        self._run.note_bound(verdict.bound)
        if verdict.is_worth_repeating:
            self.retry()

    def abandon(self) -> None:
        """HiGHS can be slow to notice. If it is, its thread ends a little after the solve."""
        self._is_abandoned = True
        self.collect(0.05)

    def _limits(self, seconds: float, nodes: int) -> Limits:
        return Limits(min(seconds, self._run.seconds_left), nodes, lambda: self._is_abandoned)

    def _start(self, budget: Budget) -> None:
        gap = self._run.cost - self._dual.best.value
        if gap < 0.7 * self._gap_tried:
            self._gap_tried = gap
            self._launch(self._run.cost, budget)

    def _launch(self, cost: float, budget: Budget) -> None:
        dual = self._dual
        if self.is_running or len(self._problem.weights) > budget.columns:
            return
        placed = place(self._problem, self._search.plan)
        margin = min(int(placed.duration.max()), 4 * dual.horizon.duration)
        claim = Claim(cost, dual.best, dual.evaluator_of_best(), last_finish(self._problem, placed), margin)
        self._prover = self._prover or Prover(self._problem, self._run.unit)
        thread = ThreadPoolExecutor(1, thread_name_prefix="lagdb-finish")
        self._attempt = thread.submit(self._prover.attempt, claim, budget)
        thread.shutdown(wait=False)

    def _offer(self, plan: Plan) -> None:
        self._search.offer_plan(plan)
        self._run.note_cost(self._search.cost)
