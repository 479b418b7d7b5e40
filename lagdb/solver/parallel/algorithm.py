"""The default method: Lagrangian relaxation for the bound, then search for the plan, and an exact finish for both."""

import time
from collections.abc import Callable
from functools import cached_property
from itertools import product

import numpy as np

from lagdb.solver.core.shop import Shop
from lagdb.solver.dual.aggregation import aggregate_prices
from lagdb.solver.dual.lagrangian_dual import LagrangianDual
from lagdb.solver.dual.parameters import DUAL
from lagdb.solver.dual.sampling import refine_on_samples
from lagdb.solver.dual.setups import carried_into
from lagdb.solver.model import UNPLANNED, Plan
from lagdb.solver.parallel.construction.list_scheduling import list_schedule
from lagdb.solver.parallel.construction.lists import batched_lists, punctual_first
from lagdb.solver.parallel.decoder import TimedPlan
from lagdb.solver.parallel.exact.finish import ExactFinish
from lagdb.solver.parallel.parameters import SEARCH, SHARES
from lagdb.solver.parallel.search.search import Search
from lagdb.solver.run.budget import PARTIAL_ITERATIONS
from lagdb.solver.run.incumbent import Incumbent


class ParallelAlgorithm:
    """One run of the method. It leaves its plan in `incumbent` and its prices in `dual`."""

    def __init__(
        self,
        shop: Shop,
        dual: LagrangianDual,
        incumbent: Incumbent[TimedPlan],
        search: Search,
        has_part: Callable[[str], bool],
    ) -> None:
        self._shop, self._dual, self._incumbent, self._search, self._has_part = shop, dual, incumbent, search, has_part
        self._bounds, self._budget = dual.bounds, dual.budget
        self._listed = (-1, 0.0)
        """The iteration and the dual value at the last list schedule."""

    def run(self, with_first_setups: Shop | None = None) -> None:
        self._list_schedule()
        self._find_initial_multipliers()
        try:
            self._maximise_dual()
            if with_first_setups is not None:
                self._bound_by(with_first_setups)
            if self._budget.has_fixed_effort:
                self._search_with_fixed_effort()
            else:
                self._search_until_done()
        finally:
            self._finish.abandon()
        # What-if answers rest on the prices, so an early proof does not excuse them.
        while self._bounds.is_proven and self._dual.can_ascend and not self._budget.must_stop():
            self._dual.ascend()

    def _find_initial_multipliers(self) -> None:
        """Estimate the prices afresh, unless the earlier ones fit."""
        dual, is_time_up = self._dual, self._budget.share(SHARES.initial_multipliers)
        if not dual.can_ascend or self._bounds.is_good_enough or self._proven_share() > 1 - DUAL.wide_gap:
            return
        if len(dual.shop.pools) <= DUAL.most_pools:
            dual.estimate(is_time_up)
            refine_on_samples(dual, self._plan_in(dual.shop), is_time_up)
        elif curves := aggregate_prices(dual, self._plan_in(dual.shop), is_time_up):
            dual.adopt(curves)
        self._list_schedule()

    def _maximise_dual(self) -> None:
        """Ascend while that pays more than search. The less of the cost that prices explain, the sooner it ends."""
        dual, budget = self._dual, self._budget
        if self._proven_share() < SHARES.search_first and not budget.has_fixed_effort and not self._is_over():
            self._search_round()
        is_time_up = budget.share(SHARES.first_ascent * self._proven_share())
        while dual.can_ascend and not self._bounds.is_good_enough and not is_time_up():
            self._ascend()
            if not budget.has_fixed_effort and dual.has_little_to_add():
                break
        self._list_schedule()

    def _bound_by(self, relaxed: Shop) -> None:
        """Ascend a second dual from the first one's prices, if it starts higher."""
        if self._bounds.is_good_enough or self._budget.must_stop():
            return
        dual = LagrangianDual(relaxed, self._plan_in(relaxed), self._bounds, self._budget)
        dual.adopt(self._dual.curves)
        is_time_up = self._budget.share(SHARES.second_dual)
        if dual.best.value > self._dual.best.value:
            dual.estimate(is_time_up)
            while dual.can_ascend and not is_time_up() and not dual.has_little_to_add():
                dual.ascend()

    def _plan_in(self, relaxed: Shop) -> Plan:
        return carried_into(relaxed, self._shop, self._incumbent.best.plan)

    def _proven_share(self) -> float:
        return max(self._dual.best.value / max(self._bounds.cost, 1e-300), SHARES.least_proven)

    def _search_until_done(self) -> None:
        """Search in rounds. Between them, ascend while that pays, and try to finish exactly."""
        budget, has_tried_quick_proofs, ascend_until = self._budget, False, 0.0
        share = SHARES.later_ascent[len(self._dual.shop.jobs) > SEARCH.few_jobs]
        while not self._is_over():
            began = budget.seconds
            self._search_round()
            if not self._is_over() and self._has_part("exact"):
                if not has_tried_quick_proofs:
                    has_tried_quick_proofs = True
                    self._finish.try_quick_proofs()
                self._finish.start_if_due()
            ascend_until += (budget.seconds - began) * share * self._proven_share()
            while ascend_until > 0 and not self._is_over() and self._dual.can_improve():
                began = budget.seconds
                self._ascend()
                ascend_until -= budget.seconds - began

    def _search_with_fixed_effort(self) -> None:
        """Do an amount of work that depends only on the problem and the iteration limit."""
        while not self._is_over() and self._dual.can_improve():
            self._ascend()
        per_iteration = 500 + min(SHARES.moves_per_job * len(self._dual.shop.jobs), SHARES.most_moves)
        total = per_iteration * self._budget.search_iterations
        spent, prove_at = 0.0, float(min(per_iteration * PARTIAL_ITERATIONS, total))
        while spent < total and not self._is_over() and self._has_part("search"):
            is_first, spent = not spent, spent + self._search_round(total - spent)
            if is_first and not self._is_over() and self._has_part("exact"):
                self._finish.try_quick_proofs()
            if spent >= prove_at and not self._is_over() and self._has_part("exact"):
                self._finish.run_counted(int(min(spent, total) // per_iteration))
                prove_at = min(10 * spent, total)

    def _search_round(self, most_effort: float = np.inf) -> float:
        if not self._has_part("search"):
            time.sleep(0.05)
            return 0.0
        prices = self._dual.curves if self._dual.best.value > 0 and self._has_part("beam") else ()
        threads = max(self._budget.settings.threads - self._finish.is_running, 1)
        return self._search.improve(prices, threads, self._is_over, most_effort)

    def _ascend(self) -> None:
        self._dual.ascend()
        if self._dual.is_converged or self._budget.iterations >= self._listed[0] + SHARES.iterations_between_lists:
            self._list_schedule()

    def _list_schedule(self) -> None:
        """Offer the plan that takes the jobs in order of their starts in the relaxed solution."""
        shop, relaxed = self._shop, self._dual.relaxed_starts
        listed = (self._budget.iterations, self._dual.best.value)
        if relaxed is None or listed == self._listed or self._bounds.is_good_enough or self._budget.is_overdue():
            return
        self._listed, starts = listed, relaxed["start"]
        orders = list(batched_lists(shop, starts)) if shop.setups else [np.argsort(starts, kind="stable")]
        if len(starts) >= SEARCH.many_jobs and not shop.setups:
            orders.append(punctual_first(shop, starts, self._incumbent.best.plan))
        # Where pools are alike, the one that a job chose means little; otherwise it means a lot.
        for order, pools in product(orders, (None, relaxed["pool"])[: len(shop.pools)]):
            plan = list_schedule(shop, order, pools=pools)
            if (plan.machine != UNPLANNED).all() or self._has_part("repair"):
                self._incumbent.offer(plan)

    def _is_over(self) -> bool:
        self._finish.wait(0.0)
        return self._bounds.is_good_enough or self._budget.must_stop()

    @cached_property
    def _finish(self) -> ExactFinish:
        return ExactFinish(self._shop, self._dual, self._incumbent)
