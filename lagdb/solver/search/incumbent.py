"""The best plan so far, by cost and by how much it upsets the previous plan."""

from typing import NamedTuple

from lagdb.solver.bounds import Bounds
from lagdb.solver.model import UNPLANNED, Plan
from lagdb.solver.search.insertion import completed
from lagdb.solver.search.stability import Baseline
from lagdb.solver.shop import Shop
from lagdb.solver.timing import changeovers_of, left_shifted, plan_cost

NOISE = 1e-12
"""Objectives that differ by less than this share are equal."""


class Candidate(NamedTuple):
    """A complete, left-shifted plan. Its objective is its cost plus the resequence cost of the jobs that it moves."""

    plan: Plan
    cost: float
    resequenced: int
    objective: float
    changeover_time: int

    def beats(self, other: "Candidate") -> bool:
        if abs(self.objective - other.objective) > NOISE * other.objective:
            return self.objective < other.objective
        return (self.resequenced, self.changeover_time) < (other.resequenced, other.changeover_time)


class Incumbent:
    """Every plan is shifted left and costed afresh here, whichever method made it."""

    def __init__(self, shop: Shop, plan: Plan, baseline: Baseline, resequence_cost: float, bounds: Bounds) -> None:
        self.shop, self.baseline, self._bounds = shop, baseline, bounds
        self.resequence_cost = resequence_cost if baseline.old_jobs else 0.0
        self.best = self._judge(plan)
        self.repaired: Candidate | None = None
        """The previous plan, with the least change that makes it feasible and complete."""

    def offer(self, plan: Plan, *, wins_ties: bool = False) -> Candidate | None:
        """Repair and complete a plan, and keep it if it is better. Give None if some job finds no room."""
        plan = completed(self.shop, left_shifted(self.shop, plan), self.baseline)
        if (plan.machine == UNPLANNED).any():
            return None
        candidate = self._judge(plan)
        if candidate.resequenced and candidate.cost <= self.best.objective * (1 + NOISE):
            relabelled = self._judge(self.baseline.relabelled(plan))
            candidate = relabelled if relabelled.beats(candidate) else candidate
        if candidate.beats(self.best) or (wins_ties and not self.best.beats(candidate)):
            self.best = candidate
        return candidate

    def _judge(self, plan: Plan) -> Candidate:
        cost, resequenced = plan_cost(self.shop, plan), self.baseline.resequenced(plan)
        self._bounds.note_cost(cost)
        objective = cost + self.resequence_cost * resequenced if resequenced else cost
        return Candidate(plan, cost, resequenced, objective, int(changeovers_of(self.shop, plan).sum()))
