"""A scenario and the shop without its changes, solved as a pair.

A search always finds a little more, so a scenario set beside an older plan would show that as its own effect. Here each
plan starts from the other, so that what one search finds, both plans have.
"""

import math
import time
from dataclasses import replace

import numpy as np

from lagdb.planning.model.plant import PlantFormulation
from lagdb.planning.replan.fitting import fitted, overrun_and_cost, places_in
from lagdb.planning.replan.resequencing import resequenced
from lagdb.planning.replan.solving import Solver
from lagdb.planning.replan.warm_start import Places, last_places, last_prices, plan_from
from lagdb.solver.model import UNPLANNED, Plan, Solution

_BASELINE_SHARE = 0.3
"""The share of the time limit for improving the current plan first, which leaves the scenario less to find."""

_ROUNDING = 1e-8
_EXCHANGES = 2
_REPAIR_SHARE = 0.05
"""Each exchange repairs each plan from the other, in this share of the time limit."""


class Side:
    """One shop of the pair, and a plan of it."""

    def __init__(self, formulation: PlantFormulation, solution: Solution) -> None:
        # Added up in one way for all, so that plans of equal cost compare as equal.
        self.overrun, cost = overrun_and_cost(formulation.problem, solution.plan)
        self.places = places_in(formulation, solution)
        if solution.lower_bound > cost * (1 + _ROUNDING):
            solution = _without_bound(solution, cost)
        bound = cost if solution.lower_bound >= solution.cost else min(cost, solution.lower_bound)
        self.formulation, self.solution = formulation, replace(solution, cost=cost, lower_bound=bound)
        self.left_out = int(np.count_nonzero(solution.plan.machine == UNPLANNED))

    def solved_from(self, places: Places, solver: Solver) -> "Side":
        found = Side(self.formulation, solver.solve(self.formulation, places, self.solution.prices))
        return self._with_plan(found.solution.plan, found.solution.lower_bound) or found

    def in_order_of(self, places: Places) -> "Side":
        """Give the plan that has these machines and orders; or this one, if they do not hold the same jobs."""
        return self._with_plan(fitted(self.formulation.problem, plan_from(self.formulation, places))) or self

    def _with_plan(self, plan: Plan, bound: float = 0.0) -> "Side | None":
        """The bound and prices found so far hold for any plan of the same jobs. None may miss a pin by more."""
        known = self.solution
        if not np.array_equal(plan.machine == UNPLANNED, known.plan.machine == UNPLANNED):
            return None
        side = Side(
            self.formulation, replace(known, plan=plan, cost=math.inf, lower_bound=max(known.lower_bound, bound))
        )
        if side.overrun > self.overrun:
            return None
        now = side.solution
        last = [point._replace(cost=now.cost, lower_bound=now.lower_bound) for point in known.history[-1:]]
        side.solution = replace(now, history=(*known.history, *last))
        return side


def _without_bound(solution: Solution, cost: float) -> Solution:
    """A fitted plan is cheaper than the solver's bound, which is a fault. Only the prices' bound can be rechecked."""
    bound = solution.dual_bound if 0 <= solution.dual_bound < cost else 0.0
    return replace(solution, cost=math.inf, lower_bound=bound, caveats=(*solution.caveats, "bound_withdrawn"))


def solve_pair(changed: PlantFormulation, unchanged: PlantFormulation, solver: Solver) -> tuple[Side, Side]:
    """Give the scenario's plan, and the baseline: the current plan, unless a cheaper one turns up."""
    began = time.monotonic()
    has_changes = replace(changed.plant, live=None) != unchanged.plant
    current = last_places(unchanged)
    rough = _repairer(solver, iterations=0).solve(unchanged, current, last_prices(unchanged))
    baseline = Side(unchanged, rough).in_order_of(current)
    if has_changes:
        quiet = solver._replace(on_progress=None).within(_BASELINE_SHARE)
        baseline = min(baseline, baseline.solved_from(baseline.places, quiet), key=_cost)

    reprioritised = [was.keys() - now.keys() for was, now in zip(current, last_places(changed), strict=True)]
    places = _without(baseline.places, reprioritised)
    share = 1 - 2 * _EXCHANGES * _REPAIR_SHARE - (time.monotonic() - began) / solver.options.time_limit
    scenario = Side(changed, solver.within(max(share, _REPAIR_SHARE)).solve(changed, places, last_prices(changed)))
    if not has_changes:
        return scenario.in_order_of(baseline.places), baseline
    return _exchange(scenario, baseline, solver, reprioritised, deadline=began + solver.options.time_limit)


def _exchange(
    scenario: Side, baseline: Side, solver: Solver, reprioritised: list[set[str]], deadline: float
) -> tuple[Side, Side]:
    """End with each order fitted to the other shop. So less capacity never shows a saving, nor more a loss."""

    def cost_with_disruption(side: Side) -> tuple[int, int, float]:
        moved = map(resequenced, _without(baseline.places, reprioritised), side.places)
        return side.left_out, side.overrun, side.solution.cost + solver.resequence_cost * sum(map(len, moved))

    repairer = _repairer(solver, solver.options.iterations)
    for _ in range(_EXCHANGES):
        answer = baseline.solved_from(scenario.places, repairer) if time.monotonic() < deadline else baseline
        if _cost(answer) >= _cost(baseline):
            break
        baseline = answer
        scenario = min(scenario.solved_from(baseline.places, repairer), scenario, key=cost_with_disruption)
    baseline = min(baseline, baseline.in_order_of(scenario.places), key=_cost)
    return min(scenario.in_order_of(baseline.places), scenario, key=cost_with_disruption), baseline


def _cost(side: Side) -> tuple[int, int, float]:
    return side.left_out, side.overrun, side.solution.cost


def _without(places: Places, jobs: list[set[str]]) -> Places:
    return [{job: own[job] for job in own if job not in names} for own, names in zip(places, jobs, strict=True)]


def _repairer(solver: Solver, iterations: int | None) -> Solver:
    options = solver.options._replace(method="auto", mode="repair", iterations=iterations)
    return solver._replace(options=options, on_progress=None).within(_REPAIR_SHARE)
