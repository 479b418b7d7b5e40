"""The subgradient method (the paper's III-C; Held, Wolfe and Crowder, 1974), with a plan from the list heuristic."""

from dataclasses import dataclass

import numpy as np

from lagdb.solver.core.shop import Records, Shop
from lagdb.solver.core.timing import left_shifted, plan_cost
from lagdb.solver.dual.ascent import RELAXED_START, average_starts
from lagdb.solver.dual.blocks import Multipliers, prices_on
from lagdb.solver.dual.lagrangian_dual import LagrangianDual
from lagdb.solver.model import Floats, Plan
from lagdb.solver.parallel.classic.list_heuristic import list_plan


@dataclass
class StepSize:
    """The factor lambda of equation 12, which halves whenever the dual value stops rising (III-C; Fisher, 1981).

    The paper does not give its patience. A short one suits a short run but can stop far from the best multipliers, so
    a round that has shrunk its steps to nothing is followed by one twice as patient. Long rounds also help the plan:
    near the best multipliers jobs alternate between tied starts, and each mix is a new list.
    """

    first_factor: float = 1.5
    """Equation 12 asks for less than 2: at 2, a step towards an exact estimate overshoots by as much as it gains."""

    last_factor: float = 0.01
    first_patience: int = 30
    most_rounds: int = 5

    rounds: int = 0
    halvings: int = 0
    failures: int = 0
    best_value: float = -np.inf

    @property
    def factor(self) -> float:
        return self.first_factor * 0.5**self.halvings

    def note(self, value: float) -> None:
        """Take the dual value of one more iteration."""
        self.best_value, self.failures = (value, 0) if value > self.best_value else (self.best_value, self.failures + 1)
        if self.failures == self.first_patience * 2**self.rounds:
            self.halvings, self.failures = self.halvings + 1, 0
        if self.factor < self.last_factor:
            self.rounds, self.halvings = self.rounds + 1, 0


def solve_classic(dual: LagrangianDual, shop: Shop, plan: Plan) -> Plan:
    """Return the list heuristic's cheapest plan, or `plan` if that is cheaper still."""
    budget, function, grid = dual.budget, dual.function, dual.function.grid
    if budget.settings.mode == "repair":
        return plan if dual.relaxed_starts is None else _cheaper(dual, shop, plan, dual.relaxed_starts)
    multipliers, size, chosen = prices_on(grid, dual.curves), StepSize(), np.zeros(len(plan.start), RELAXED_START)
    # A long list takes several times as long as the subproblems, so a large shop does not make one every time.
    list_every = min(1 + len(plan.start) // 100, 10)
    while budget.iterations_left > 0 and not _is_done(dual, size):
        value = function.evaluate(multipliers, budget.must_stop)
        if value is None:
            break
        dual.accept(Multipliers(grid, multipliers, value))
        if value > size.best_value or budget.iterations % list_every == 0:
            average_starts(dual.shop, function.choices, chosen, 1.0)
            plan = _cheaper(dual, shop, plan, chosen)
        budget.iterations += 1
        size.note(value)
        # The best plan's cost stands for the optimal dual value, the L-bar of equation 12.
        gain = size.factor * (dual.bounds.cost - value)
        multipliers = subgradient_step(multipliers, function.subgradient, grid.sizes, gain)
    return plan


def _is_done(dual: LagrangianDual, size: StepSize) -> bool:
    """Once the plan is proven, go on only until the multipliers have settled, because what-if answers use them."""
    if dual.bounds.is_proven:
        return dual.is_converged or size.rounds > 0
    return dual.bounds.is_good_enough or size.rounds == size.most_rounds


def subgradient_step(multipliers: Floats, subgradient: Floats, sizes: Floats, gain: float) -> Floats:
    """Apply equations 11 and 12, where `gain` is lambda * (L-bar - L), and project onto multipliers >= 0.

    A block of `sizes` slots shares its subgradient equally among them. Idle slots that cost nothing cannot move, and
    are left out of the norm: otherwise the step would shrink as the horizon grows.
    """
    direction = np.where((multipliers > 0) | (subgradient > 0), subgradient / np.maximum(sizes, 1.0), 0.0)
    norm = float(np.sum(direction * subgradient))
    return np.maximum(multipliers + gain / norm * direction, 0.0) if norm else multipliers


def _cheaper(dual: LagrangianDual, shop: Shop, plan: Plan, chosen: Records) -> Plan:
    listed = list_plan(dual.shop, chosen, dual.budget.must_stop)
    if listed is not None and shop.setups:  # The paper has no changeovers. They only delay the list's jobs.
        listed = left_shifted(shop, listed)
    if listed is None or (cost := plan_cost(shop, listed)) > dual.bounds.cost:
        return plan
    dual.bounds.note_cost(cost)
    return listed
