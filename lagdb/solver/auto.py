"""The default method: shares a run between the prices, the search and the exact finish."""

import time

import numpy as np

from lagdb.solver.exact.finish import Finish
from lagdb.solver.merge import merged_ranks
from lagdb.solver.model import Plan
from lagdb.solver.plans import pools_of
from lagdb.solver.prices.dual import CLIMB_ITERATIONS, Dual
from lagdb.solver.prices.merged_pools import merged_prices, pools_by_calendar
from lagdb.solver.search import Search

FIRST_CLIMB_SHARE = 0.6
"""The share of the time limit that the first climb may take."""

CLIMB_SHARE = 0.3
"""Later climbing gets at most so much of the search's time."""

MANY_JOBS = 5_000
"""From this size on, the search is slow beside a more careful list."""

OFFER_EVERY = 100
QUICK_CLIMB_SECONDS = 2e-4
"""With evaluations this quick, the pools need no merging."""

WIDE_GAP = 1.15
"""A cost so many times the dual value shows that the prices do not fit."""

ROUND_SECONDS = 0.15
FIRST_FINISH_SECONDS = 0.5

REPAIR_ITERATIONS = 40
"""A repair searches as much as a run of so many iterations."""

EFFORT_PER_JOB = 20
"""Moves that the search tries for each job and iteration, when the effort is fixed."""


class Auto:
    """One run of the method."""

    def __init__(self, dual: Dual, plan: Plan) -> None:
        self._dual, self._run = dual, dual.run
        self._search = Search(dual.problem, plan, self._run.settings.seed)
        self._finish = Finish(dual, self._search)
        self._jobs = len(plan.start)
        self._value_before_climb = -np.inf
        self._next_retry = 2 * FIRST_FINISH_SECONDS
        self._climb_credit, self._offered = 0.0, -OFFER_EVERY

    def solve(self, previous: Plan | None) -> Plan:
        run = self._run
        if previous is not None and not run.is_cancelled():
            self._resume(previous)
        self._offer_wishes()
        if run.settings.mode != "repair" and not self._start_merged():
            self._first_climb()
        try:
            if run.has_fixed_effort:
                self._spend_effort()
            else:
                self._spend_time()
        finally:
            self._finish.abandon()
        # What-if answers rest on the prices, so an early proof does not excuse them.
        while run.is_proven and run.settings.mode != "repair" and self._can_climb():
            self._dual.climb(2**62)
        return self._search.plan

    def _is_over(self) -> bool:
        return self._run.is_good_enough or self._run.must_stop()

    def _can_climb(self) -> bool:
        return not self._dual.is_converged and self._run.iterations_left > 0 and not self._run.must_stop()

    def _resume(self, previous: Plan) -> None:
        """Offer the last plan as it stands. Unless that will do, list it anew; new jobs enter by equation 20."""
        problem, wishes = self._dual.problem, self._dual.wishes
        self._search.offer_plan(previous)
        self._run.note_cost(self._search.cost)
        if wishes is not None and not self._run.is_good_enough:
            starts, pools, old_pools = wishes["start"].copy(), wishes["pool"].copy(), pools_of(problem, previous)
            for number, pool in enumerate(problem.pools):
                jobs = (old_pools == number) & (previous.start >= 0) & (previous.start < pool.opened[-1])
                starts[jobs], pools[jobs] = pool.slot(previous.start[jobs]), number
            self._search.offer_starts(starts, pools)
            self._run.note_cost(self._search.cost)

    def _start_merged(self) -> bool:
        """Take prices from the shop with its pools merged. Tell whether they must do, a climb being too slow."""
        run, dual = self._run, self._dual
        groups = pools_by_calendar(dual.problem)
        if len(groups) == len(dual.problem.pools) or dual.evaluator.seconds < QUICK_CLIMB_SECONDS or self._is_over():
            return False
        if not self._prices_fit():
            dual.adopt(merged_prices(dual.problem, self._search.plan, run, groups))
            self._offer_wishes()
        is_slow = not run.has_fixed_effort and CLIMB_ITERATIONS * dual.evaluator.seconds > run.seconds_left
        return is_slow and self._prices_fit()

    def _prices_fit(self) -> bool:
        return bool(self._dual.best.prices.any()) and self._run.cost < WIDE_GAP * self._dual.best.value

    def _first_climb(self) -> None:
        """Climb until the prices converge, with a plan from them now and then."""
        run = self._run
        reserve = 0.0 if run.has_fixed_effort else min(run.seconds_left, 1e9) * (1 - FIRST_CLIMB_SHARE)
        while self._can_climb() and not run.is_good_enough and run.seconds_left > reserve:
            self._dual.climb(2**62)
            if self._is_offer_due() or self._is_settled():
                self._offer_wishes()
                if self._is_settled():
                    return
        self._offer_wishes()

    def _is_offer_due(self) -> bool:
        return self._run.iterations >= self._offered + OFFER_EVERY

    def _is_settled(self) -> bool:
        """Whether the search should begin, because the gap is far wider than what the climb may still add."""
        run = self._run
        return not run.has_fixed_effort and 200 * self._dual.unrest < min(run.cost - run.lower_bound, 0.1 * run.cost)

    def _spend_effort(self) -> None:
        """Do an amount of work that depends only on the problem and the iteration limit."""
        run, dual = self._run, self._dual
        is_repair = run.settings.mode == "repair"
        while not is_repair and run.iterations_left > 0 and not self._is_over() and self._has_climb_left():
            dual.climb(2**62)
        self._offer_wishes()
        iterations = REPAIR_ITERATIONS if run.settings.iterations is None else run.settings.iterations
        per_iteration = 500 + min(EFFORT_PER_JOB * self._jobs, 200_000)
        spent, total = min(self._first_effort(), iterations * per_iteration), iterations * per_iteration
        self._improve(spent)
        if not self._is_over():
            self._finish.try_subsets()
        while spent < total and not self._is_over():
            effort = min(total - spent, max(9 * spent, REPAIR_ITERATIONS * per_iteration))
            self._improve(effort)
            spent += effort
            self._finish_counted(spent // per_iteration)

    def _finish_counted(self, iterations: int) -> None:
        self._finish.retry()
        for _ in ("paths", "counting heads", "telling machines apart"):
            if not self._is_over():
                self._finish.start_counted(iterations)
                self._wait_for_finish(np.inf)

    def _spend_time(self) -> None:
        """Search in short rounds. Between them, climb on while that pays, and try to finish exactly."""
        finish, effort = self._finish, self._first_effort()
        self._improve(effort)
        if not self._is_over():
            finish.try_subsets()
        if not self._is_over():
            finish.probe(FIRST_FINISH_SECONDS / 2)
            self._wait_for_finish(0.05)
        while not self._is_over():
            began = time.monotonic()
            self._improve(effort)
            seconds = time.monotonic() - began
            effort = int(effort * min(4.0, ROUND_SECONDS / max(seconds, 1e-6))) + self._first_effort()
            self._climb_for(seconds * CLIMB_SHARE)
            finish.collect(0.0)
            if not finish.is_running and not self._is_over() and seconds > ROUND_SECONDS / 8:
                self._start_finish()

    def _start_finish(self) -> None:
        """Each time that the run's age has trebled, the finish tries again, for as long as the run has had."""
        run, age = self._run, time.monotonic() - self._run.started
        if run.improved - run.started > 0.7 * age:
            return  # The search is still making progress, and needs the thread more.
        if age > self._next_retry and run.seconds_left > age / 2:
            self._next_retry = 3 * age
            self._finish.retry()
        self._finish.start_timed(max(age, FIRST_FINISH_SECONDS))
        self._wait_for_finish(0.0 if run.settings.threads > 1 else np.inf)

    def _climb_for(self, seconds: float) -> None:
        until = time.monotonic() + seconds + self._climb_credit
        while time.monotonic() < until and not self._is_over() and self._has_climb_left():
            self._dual.climb(2**62)
            if self._dual.is_converged or self._is_offer_due():
                self._offer_wishes()
        self._climb_credit = min(until - time.monotonic(), 0.0)

    def _has_climb_left(self) -> bool:
        """Start another climb if the last one has ended, and closed a fair part of the gap."""
        dual = self._dual
        if dual.is_converged and dual.best.value - self._value_before_climb > 0.02 * (self._run.cost - dual.best.value):
            self._value_before_climb = dual.best.value
            dual.restart()
        return not dual.is_converged

    def _wait_for_finish(self, seconds: float) -> None:
        until = time.monotonic() + seconds
        while self._finish.is_running and time.monotonic() < until and not self._run.must_stop():
            self._finish.collect(0.02)

    def _first_effort(self) -> int:
        return min(100 * self._jobs, 1_000_000)

    def _improve(self, effort: int) -> None:
        run = self._run
        # The search finds the same plans on one thread as on two, but others on more.
        threads = min(run.settings.threads, 2) if run.has_fixed_effort else run.settings.threads
        if effort and not self._is_over():
            self._search.improve(
                effort,
                prices=self._dual.curves,
                threads=max(threads - self._finish.is_running, 1),
                target=run.target,
                deadline=run.deadline,
                should_stop=self._should_pause,
            )
            run.note_cost(self._search.cost)

    def _should_pause(self) -> bool:
        """Whether the run is cancelled, or the finish has news."""
        return self._run.is_cancelled() or self._finish.has_answer

    def _offer_wishes(self) -> None:
        wishes = self._dual.wishes
        if wishes is not None and not self._run.is_good_enough and not self._run.is_overdue():
            self._search.offer_starts(wishes["start"].copy(), wishes["pool"].copy())
            if self._jobs >= MANY_JOBS and not self._run.must_stop():
                ranks = merged_ranks(self._dual.problem, self._search.plan, wishes["start"].copy())
                self._search.offer_starts(ranks, wishes["pool"].copy())
            self._offered = self._run.iterations
            self._run.note_cost(self._search.cost)
