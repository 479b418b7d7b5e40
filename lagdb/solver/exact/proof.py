"""Tries to prove that no plan is cheaper than a given cost, or to find one that is."""

import time
from typing import NamedTuple

import numpy as np

from lagdb.solver.exact.branch import branch
from lagdb.solver.exact.columns import Group, kind_groups, list_columns, pool_groups
from lagdb.solver.exact.mip import Limits, Model, solve_model
from lagdb.solver.exact.paths import network_of
from lagdb.solver.exact.rewards import Rewards
from lagdb.solver.model import FOREVER, UNPLANNED, Floats, Ints, Plan, Problem
from lagdb.solver.prices.evaluator import Evaluator, Priced, rounding_error
from lagdb.solver.prices.layout import Records
from lagdb.solver.rounding import TOLERANCE

MOST_SEQUENCED_JOBS = 300
PATH_SHARE = 0.6
MOST_ARCS = 2_000_000


class Claim(NamedTuple):
    """That no plan costs less than `cost`, and what is known in support."""

    cost: float
    priced: Priced
    evaluator: Evaluator

    last_finish: int
    """A clock slot by which a good plan has done all that is pressing."""

    margin: int


class Budget(NamedTuple):
    limits: Limits
    columns: int
    """The most that HiGHS is given."""

    path_columns: int = 0
    """The most that the relaxation by paths takes on."""

    path_arcs: float = np.inf
    branch_steps: float = np.inf


class Verdict(NamedTuple):
    bound: float
    plan: Plan | None = None

    is_settled: bool = False
    """Whether the paths have been searched to the end."""

    is_worth_repeating: bool = False
    """Whether a relaxed model was solved to the end, and the next attempt will use a stricter one."""


class Prover:
    """Keeps what one attempt has learnt for the next. The costs claimed must not rise once paths are in use."""

    def __init__(self, problem: Problem, unit: float) -> None:
        self._problem, self._unit = problem, unit
        self._groups, self._kinds = pool_groups(problem), kind_groups(problem)
        self._rewards: Rewards | None = None
        self._sequenced, self._are_paths_settled = 0, False

    def attempt(self, claim: Claim, budget: Budget) -> Verdict:
        """Give the paths the first part of the time, and HiGHS the rest."""
        limits, until = budget.limits, time.monotonic() + budget.limits.seconds
        if claim.evaluator.value_of(claim.priced.prices, limits.must_stop) is None:
            return Verdict(0.0)
        model = self._plain_model(claim, budget.columns)
        if model is not None and _count_jobs(model.columns) < len(self._problem.weights):
            return Verdict(claim.cost)
        verdict = Verdict(0.0)
        if budget.path_columns and not self._are_paths_settled:
            verdict = self._follow_paths(claim, budget, limits.seconds * (1.0 if model is None else PATH_SHARE))
        if verdict.is_settled:
            # If a gap remains, it is due to the jobs that the paths leave out, and only HiGHS can close it.
            self._rewards, self._are_paths_settled = None, True
            return verdict._replace(is_worth_repeating=True)
        if verdict.plan is not None or limits.must_stop():
            return verdict
        if self._rewards is not None:
            narrow = Model(self._rewards.network.columns, self._kinds)
            model = (
                narrow if len(narrow.columns) <= (budget.columns if model is None else len(model.columns)) else model
            )
        if model is None or time.monotonic() >= until:
            return verdict
        other = self._ask_highs(claim, model, limits._replace(seconds=until - time.monotonic()))
        if other.is_worth_repeating and budget.path_columns:
            self._groups = self._kinds
        return other._replace(bound=max(verdict.bound, other.bound))

    def _ask_highs(self, claim: Claim, model: Model, limits: Limits) -> Verdict:
        outcome = solve_model(model, claim.cost - self._step(claim) / 2, self._unit, limits)
        plan = None if outcome.chosen is None else self._name_machines(outcome.chosen, model.groups)
        may_hop = outcome.is_complete and plan is not None and len(model.groups) < len(self._kinds)
        return Verdict(min(outcome.bound, claim.cost), plan, is_worth_repeating=may_hop)

    def _step(self, claim: Claim) -> float:
        """By how much a cheaper plan must be cheaper."""
        return self._unit if self._unit > 10 * TOLERANCE * claim.cost else 0.0

    def _ceiling(self, claim: Claim) -> float:
        return claim.cost * (1 + TOLERANCE) - self._step(claim)

    def _ceilings(self, claim: Claim) -> Floats:
        """By job, the highest value that its start can have in a cheaper plan."""
        values = claim.evaluator.relaxation.choices["value"]
        room = (
            self._ceiling(claim)
            - claim.priced.value
            + 2 * rounding_error(claim.priced, claim.evaluator.relaxation.shop)
        )
        return np.asarray(values + room)

    def _plain_model(self, claim: Claim, most: int) -> Model | None:
        slot = np.array([claim.last_finish])
        horizons = np.array([pool.position(slot)[0] + claim.margin for pool in self._problem.pools])
        columns = list_columns(claim.evaluator.relaxation, self._groups, horizons, self._ceilings(claim), most)
        return None if columns is None else Model(columns, self._groups)

    def _follow_paths(self, claim: Claim, budget: Budget, seconds: float) -> Verdict:
        """Climb the stronger relaxation, then branch on what it leaves."""
        until, ceiling = time.monotonic() + seconds, self._ceiling(claim)
        rewards = self._rewards = self._rewards or self._first_rewards(claim, budget.path_columns)
        if rewards is None:
            return Verdict(0.0)

        def must_stop() -> bool:
            return budget.limits.must_stop() or time.monotonic() > until

        rewards.climb(ceiling, budget.path_arcs, must_stop)
        rewards.prune(ceiling)
        if rewards.bound > ceiling or _count_jobs(rewards.network.columns) < self._sequenced:
            return Verdict(claim.cost, is_settled=True)
        if not rewards.is_converged or must_stop():
            return Verdict(min(rewards.bound, claim.cost))
        blur = 0.3 * TOLERANCE * claim.cost
        found = branch(rewards, ceiling, max(self._step(claim) - blur, blur), budget.branch_steps, must_stop)
        if found.chosen is None:
            return Verdict(claim.cost if found.is_complete else min(rewards.bound, claim.cost), None, found.is_complete)
        bound = float(found.chosen["cost"].sum()) - blur if found.is_complete else rewards.bound
        return Verdict(min(bound, claim.cost), self._name_machines(found.chosen, self._kinds), found.is_complete)

    def _first_rewards(self, claim: Claim, most: int) -> Rewards | None:
        problem, relaxation = self._problem, claim.evaluator.relaxation
        values = relaxation.choices["value"].copy()
        # Leaving out jobs that pay nothing keeps the dual value, and those in no hurry have countless starts.
        counts = (values > 0) | (relaxation.shop.jobs["due"] < claim.last_finish + claim.margin)
        if not counts.any() or len(counts) > MOST_SEQUENCED_JOBS:
            return None
        horizons, ceilings = np.full(len(problem.pools), FOREVER), np.where(counts, self._ceilings(claim), -1.0)
        columns = list_columns(relaxation, self._kinds, horizons, ceilings, most)
        network = None if columns is None else network_of(problem, self._kinds, columns, min(30 * most, MOST_ARCS))
        if network is None:
            return None
        self._sequenced = int(np.count_nonzero(counts))
        return Rewards(network, np.flatnonzero(counts), values, claim.cost - claim.priced.value)

    def _name_machines(self, chosen: Records, groups: list[Group]) -> Plan:
        """In order of start, give each job the free machine whose window closes first, if there is one."""
        jobs = len(self._problem.weights)
        plan = Plan(np.full(jobs, UNPLANNED), np.zeros(jobs, np.int64))
        for number, group in enumerate(groups):
            windows = np.concatenate(group.windows)
            owners: Ints = np.repeat(group.machines, [len(each) for each in group.windows])
            mine = chosen[(chosen["group"] == number) & (chosen["end"] > chosen["start"])]
            for job, _, start, end, _ in mine[np.lexsort((-mine["end"], mine["start"]))].tolist():
                free = np.flatnonzero((windows[:, 0] <= start) & (end <= windows[:, 1]))
                if len(free):
                    window = free[np.argmin(windows[free, 1])]
                    plan.machine[job], plan.start[job], windows[window, 0] = owners[window], start, end
        return plan


def _count_jobs(columns: Records) -> int:
    return len(np.unique(columns["job"]))
