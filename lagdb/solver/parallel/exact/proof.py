"""Tries to prove that no plan is cheaper than a given cost, or to find one that is."""

import time
from typing import NamedTuple

import numpy as np

from lagdb.solver.core.shop import Records, Shop
from lagdb.solver.core.timing import empty_plan, positions_at
from lagdb.solver.dual.blocks import Multipliers
from lagdb.solver.dual.function import DualFunction, rounding_error
from lagdb.solver.model import FOREVER, Floats, Ints, Plan
from lagdb.solver.parallel.exact.assignment_dual import AssignmentDual
from lagdb.solver.parallel.exact.branch_and_bound import branch
from lagdb.solver.parallel.exact.bucket_indexed import bucket_model
from lagdb.solver.parallel.exact.columns import Group, kind_groups, list_columns, pool_groups
from lagdb.solver.parallel.exact.highs import Limits, solve_program
from lagdb.solver.parallel.exact.paths import network_of
from lagdb.solver.parallel.exact.time_indexed import Model, solve_model
from lagdb.solver.parallel.parameters import EXACT
from lagdb.solver.run.rounding import TOLERANCE


class OptimalityClaim(NamedTuple):
    """That no plan costs less than `cost`, and what is known in support."""

    cost: float
    multipliers: Multipliers
    function: DualFunction

    last_finish: int
    """A clock slot by which a good plan has done all that is pressing."""

    margin: int


class Effort(NamedTuple):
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

    def __init__(self, shop: Shop, unit: float) -> None:
        self._shop, self._unit = shop, unit
        self._groups, self._kinds = pool_groups(shop), kind_groups(shop)
        self._dual: AssignmentDual | None = None
        self._sequenced, self._are_paths_settled = 0, False

    def attempt(self, claim: OptimalityClaim, effort: Effort) -> Verdict:
        """Give the paths the first part of the time, and HiGHS the rest."""
        limits, until = effort.limits, time.monotonic() + effort.limits.seconds
        if claim.function.evaluate(claim.multipliers.prices, limits.must_stop) is None:
            return Verdict(0.0)
        model = self._plain_model(claim, effort.columns)
        if model is not None and _count_jobs(model.columns) < len(self._shop.jobs):
            return Verdict(claim.cost)
        verdict = Verdict(0.0)
        if effort.path_columns and not self._are_paths_settled:
            verdict = self._follow_paths(claim, effort, limits.seconds * (1.0 if model is None else EXACT.path_share))
        if verdict.is_settled:
            # If a gap remains, it is due to the jobs that the paths leave out, and only HiGHS can close it.
            self._dual, self._are_paths_settled = None, True
            return verdict._replace(is_worth_repeating=True)
        if verdict.plan is not None or limits.must_stop():
            return verdict
        if self._dual is not None:
            narrow = Model(self._dual.network.columns, self._kinds)
            model = (
                narrow if len(narrow.columns) <= (effort.columns if model is None else len(model.columns)) else model
            )
        if model is None or time.monotonic() >= until:
            return verdict
        other = self._ask_highs(claim, model, limits._replace(seconds=until - time.monotonic()))
        if other.is_worth_repeating and effort.path_columns:
            self._groups = self._kinds
        return other._replace(bound=max(verdict.bound, other.bound))

    def relax_to_buckets(self, claim: OptimalityClaim, effort: Effort) -> Verdict:
        """Bound the cost by the bucket-indexed relaxation, if the shop suits it."""
        if claim.function.evaluate(claim.multipliers.prices, effort.limits.must_stop) is None:
            return Verdict(0.0)
        program = bucket_model(self._shop, self._kinds, self._horizons(claim), self._ceilings(claim), effort.columns)
        if program is None:
            return Verdict(0.0)
        outcome = solve_program(program, claim.cost - self._step(claim) / 2, 0.0, 1e-6 * claim.cost, effort.limits)
        return Verdict(min(outcome.bound, claim.cost))

    def _ask_highs(self, claim: OptimalityClaim, model: Model, limits: Limits) -> Verdict:
        outcome = solve_model(model, claim.cost - self._step(claim) / 2, self._unit, limits)
        plan = None if outcome.chosen is None else self._name_machines(model.columns[outcome.chosen], model.groups)
        may_hop = outcome.is_complete and plan is not None and len(model.groups) < len(self._kinds)
        return Verdict(min(outcome.bound, claim.cost), plan, is_worth_repeating=may_hop)

    def _step(self, claim: OptimalityClaim) -> float:
        """By how much a cheaper plan must be cheaper."""
        return self._unit if self._unit > 10 * TOLERANCE * claim.cost else 0.0

    def _ceiling(self, claim: OptimalityClaim) -> float:
        return claim.cost * (1 + TOLERANCE) - self._step(claim)

    def _ceilings(self, claim: OptimalityClaim) -> Floats:
        """By job, the highest value that its start can have in a cheaper plan."""
        room = self._ceiling(claim) - claim.multipliers.value + 2 * rounding_error(claim.multipliers, self._shop)
        return np.asarray(claim.function.choices["value"] + room)

    def _horizons(self, claim: OptimalityClaim) -> Ints:
        pools, slot = range(len(self._shop.pools)), np.array([claim.last_finish])
        return np.concatenate([positions_at(self._shop, pool, slot) for pool in pools]) + claim.margin

    def _plain_model(self, claim: OptimalityClaim, most: int) -> Model | None:
        tariff, ceilings = claim.function.tariff, self._ceilings(claim)
        columns = list_columns(self._shop, tariff, self._groups, self._horizons(claim), ceilings, most)
        return None if columns is None else Model(columns, self._groups)

    def _follow_paths(self, claim: OptimalityClaim, effort: Effort, seconds: float) -> Verdict:
        """Ascend the stronger relaxation, then branch on what it leaves."""
        until, ceiling = time.monotonic() + seconds, self._ceiling(claim)
        dual = self._dual = self._dual or self._first_dual(claim, effort.path_columns)
        if dual is None:
            return Verdict(0.0)

        def must_stop() -> bool:
            return effort.limits.must_stop() or time.monotonic() > until

        dual.ascend(ceiling, effort.path_arcs, must_stop)
        dual.prune(ceiling)
        if dual.bound > ceiling or _count_jobs(dual.network.columns) < self._sequenced:
            return Verdict(claim.cost, is_settled=True)
        if not dual.is_converged or must_stop():
            return Verdict(min(dual.bound, claim.cost))
        blur = 0.3 * TOLERANCE * claim.cost
        found = branch(dual, ceiling, max(self._step(claim) - blur, blur), effort.branch_steps, must_stop)
        if found.chosen is None:
            return Verdict(claim.cost if found.is_complete else min(dual.bound, claim.cost), None, found.is_complete)
        bound = float(found.chosen["cost"].sum()) - blur if found.is_complete else dual.bound
        return Verdict(min(bound, claim.cost), self._name_machines(found.chosen, self._kinds), found.is_complete)

    def _first_dual(self, claim: OptimalityClaim, most: int) -> AssignmentDual | None:
        shop, values = self._shop, claim.function.choices["value"].copy()
        # Leaving out jobs that pay nothing keeps the dual value, and those in no hurry have countless starts.
        counts = (values > 0) | (shop.jobs["due"] < claim.last_finish + claim.margin)
        if not counts.any() or len(counts) > EXACT.path_jobs:
            return None
        horizons, ceilings = np.full(len(shop.pools), FOREVER), np.where(counts, self._ceilings(claim), -1.0)
        columns = list_columns(shop, claim.function.tariff, self._kinds, horizons, ceilings, most)
        network = None if columns is None else network_of(shop, self._kinds, columns, min(30 * most, EXACT.most_arcs))
        if network is None:
            return None
        self._sequenced = int(np.count_nonzero(counts))
        return AssignmentDual(network, np.flatnonzero(counts), values, claim.cost - claim.multipliers.value)

    def _name_machines(self, chosen: Records, groups: list[Group]) -> Plan:
        """In order of start, give each job the free machine whose window closes first, if there is one."""
        plan = empty_plan(len(self._shop.jobs))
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
