"""A scenario and the shop without its changes, solved as a pair.

A search always finds a little more, so a scenario set beside an older plan would show that as its own effect. Here each
plan starts from the other, so that what one search finds, both plans have.
"""

import math
import time
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from lagdb.planning.model.plant import PlantModel
from lagdb.planning.model.solved import SolvedPlant
from lagdb.planning.replan.resequencing import resequenced
from lagdb.planning.replan.solving import Solver
from lagdb.planning.replan.warm_start import Places, WarmStart, last_places, places_in, plan_from, warm_start
from lagdb.solver import evaluate
from lagdb.solver.model import UNPLANNED, Evaluation, Ints, Problem, Solution

_BASELINE_SHARE = 0.3
"""The share of the time limit for improving the current plan first, which leaves the scenario less to find."""

_ROUNDING = 1e-8
_EXCHANGES = 2
_REPAIR_SHARE = 0.05
"""Each exchange repairs each plan from the other, in this share of the time limit."""


class Side(SolvedPlant):
    """One shop of the pair, and a plan of it."""

    def __init__(self, model: PlantModel, solution: Solution) -> None:
        super().__init__(model, solution)
        self.pins_lost, cost = _pins_lost_and_cost(model.problem, self.finishes)
        if solution.lower_bound > cost * (1 + _ROUNDING):
            solution = _without_bound(solution, cost)
        bound = cost if solution.lower_bound >= solution.cost else min(cost, solution.lower_bound)
        self.solution, self.places = replace(solution, cost=cost, lower_bound=bound), places_in(self)
        self.left_out = int(np.count_nonzero(solution.plan.machine == UNPLANNED))

    def solved_from(self, places: Places, solver: Solver) -> "Side":
        found = Side(self.model, solver.solve(self.model, WarmStart(places, self.solution.prices)))
        return self._with_plan(found.solution, found.solution.lower_bound) or found

    def in_order_of(self, places: Places) -> "Side":
        """Give the plan that has these machines and orders; or this one, if they do not hold the same jobs."""
        return self._with_plan(evaluate(self.model.problem, plan_from(self.model, places))) or self

    def _with_plan(self, timed: Solution | Evaluation, bound: float = 0.0) -> "Side | None":
        """The bound and prices found so far hold for any plan of the same jobs. It must lose no more pins."""
        known, bound = self.solution, max(self.solution.lower_bound, bound)
        if not np.array_equal(timed.plan.machine == UNPLANNED, known.plan.machine == UNPLANNED):
            return None
        replanned = replace(known, plan=timed.plan, finishes=timed.finishes, staffing=timed.staffing)
        side = Side(self.model, replace(replanned, cost=math.inf, lower_bound=bound))
        if side.pins_lost > self.pins_lost:
            return None
        now = side.solution
        last = [point._replace(cost=now.cost, lower_bound=now.lower_bound) for point in known.history[-1:]]
        side.solution = replace(now, history=(*known.history, *last))
        return side


def _pins_lost_and_cost(problem: Problem, finishes: Ints) -> tuple[float, float]:
    """The sums are exact, so that plans of equal cost compare as equal."""
    late = np.where(finishes == UNPLANNED, 0, np.maximum(0, finishes - problem.dues))
    cost = math.fsum([problem.fixed_cost, *(problem.weights * (late * late if problem.squared else late)).tolist()])
    if problem.latest is None or problem.latest_weights is None:
        return 0.0, cost
    return math.fsum(problem.latest_weights[finishes > problem.latest].tolist()), cost


def _without_bound(solution: Solution, cost: float) -> Solution:
    """A plan is cheaper than the solver's bound, which is a fault. Only the prices' bound can be rechecked."""
    bound = solution.dual_bound if 0 <= solution.dual_bound < cost else 0.0
    return replace(solution, cost=math.inf, lower_bound=bound, caveats=(*solution.caveats, "bound_withdrawn"))


def solve_pair(
    changed: PlantModel, unchanged: PlantModel, solver: Solver, earlier: Sequence[SolvedPlant | None]
) -> tuple[Side, Side]:
    """Give the scenario's plan, and the baseline: the current plan, unless a cheaper one turns up.

    `earlier` has each one's last solve in this run, if any.
    """
    began = time.monotonic()
    has_changes = replace(changed.layout.plant, live=None) != unchanged.layout.plant
    current, prices = warm_start(unchanged, earlier[1])
    current = current or [{} for _ in unchanged.parts]
    rough = _repairer(solver, iterations=0).solve(unchanged, WarmStart(current, prices))
    baseline = Side(unchanged, rough).in_order_of(current)
    if has_changes:
        quiet = solver._replace(on_progress=None).within(_BASELINE_SHARE)
        baseline = min(baseline, baseline.solved_from(baseline.places, quiet), key=_cost)

    before, after = last_places(unchanged), last_places(changed)
    reprioritised = [was.keys() - now.keys() for was, now in zip(before, after, strict=True)]
    start = warm_start(changed, earlier[0])
    if earlier[0] is None:
        start = start._replace(places=_without(baseline.places, reprioritised))
    share = 1 - 2 * _EXCHANGES * _REPAIR_SHARE - (time.monotonic() - began) / solver.options.time_limit
    scenario = Side(changed, solver.within(max(share, _REPAIR_SHARE)).solve(changed, start))
    if not has_changes:
        return scenario.in_order_of(baseline.places), baseline
    return _exchange(scenario, baseline, solver, reprioritised, deadline=began + solver.options.time_limit)


def _exchange(
    scenario: Side, baseline: Side, solver: Solver, reprioritised: list[set[str]], deadline: float
) -> tuple[Side, Side]:
    """End with each order fitted to the other shop. So less capacity never shows a saving, nor more a loss."""

    def cost_with_disruption(side: Side) -> tuple[int, float, float]:
        moved = map(resequenced, _without(baseline.places, reprioritised), side.places)
        return side.left_out, side.pins_lost, side.solution.cost + solver.resequence_cost * sum(map(len, moved))

    repairer = _repairer(solver, solver.options.iterations)
    for _ in range(_EXCHANGES):
        answer = baseline.solved_from(scenario.places, repairer) if time.monotonic() < deadline else baseline
        if _cost(answer) >= _cost(baseline):
            break
        baseline = answer
        scenario = min(scenario.solved_from(baseline.places, repairer), scenario, key=cost_with_disruption)
    baseline = min(baseline, baseline.in_order_of(scenario.places), key=_cost)
    return min(scenario.in_order_of(baseline.places), scenario, key=cost_with_disruption), baseline


def _cost(side: Side) -> tuple[int, float, float]:
    return side.left_out, side.pins_lost, side.solution.cost


def _without(places: Places, jobs: list[set[str]]) -> Places:
    return [{job: own[job] for job in own if job not in names} for own, names in zip(places, jobs, strict=True)]


def _repairer(solver: Solver, iterations: int | None) -> Solver:
    options = solver.options._replace(method="auto", mode="repair", iterations=iterations)
    return solver._replace(options=options, on_progress=None).within(_REPAIR_SHARE)
