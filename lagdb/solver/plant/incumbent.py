"""The best plan of a plant so far: the least overrun of latest finishes, and then as in a lone work center."""

from typing import NamedTuple

import numpy as np

from lagdb.solver.bounds import Bounds
from lagdb.solver.model import Plan
from lagdb.solver.plant.graph import Plant
from lagdb.solver.plant.placing import Schedule, in_order, order_of
from lagdb.solver.search.incumbent import NOISE, Candidate
from lagdb.solver.search.stability import Baseline


class Judged(NamedTuple):
    schedule: Schedule
    overrun: int
    candidate: Candidate

    def beats(self, other: "Judged") -> bool:
        return self.overrun < other.overrun if self.overrun != other.overrun else self.candidate.beats(other.candidate)


class PlantIncumbent:
    """Takes only schedules that `placing` has timed, whichever method chose their order."""

    def __init__(
        self, plant: Plant, first: Schedule, baseline: Baseline, resequence_cost: float, bounds: Bounds
    ) -> None:
        self.plant, self.baseline, self._bounds = plant, baseline, bounds
        self.resequence_cost = resequence_cost if baseline.old_jobs else 0.0
        self.best = self._judge(first)
        bounds.note_cost(first.cost)

    @property
    def is_good_enough(self) -> bool:
        """A cheaper plan that was turned down for upsetting the previous one does not count."""
        is_cheapest = self.best.candidate.objective <= max(self._bounds.cost * (1 + NOISE), self._bounds.target)
        return not self.best.overrun and self._bounds.is_good_enough and is_cheapest

    def offer(self, schedule: Schedule, *, wins_ties: bool = False) -> Judged | None:
        """Keep a schedule if it is better. Give None if it leaves a job out."""
        if schedule.left_out:
            return None
        judged = self._judge(schedule)
        if judged.overrun < self.best.overrun:
            self._bounds.cost = np.inf  # The cheaper plans so far were cheap at a pinned job's expense.
        if judged.overrun <= self.best.overrun:
            self._bounds.note_cost(judged.candidate.cost)
        if judged.beats(self.best) or (wins_ties and not self.best.beats(judged)):
            self.best = judged
        return judged

    def timed(self, plan: Plan) -> Schedule:
        """Shift left a plan whose starts give the order on each machine."""
        return in_order(self.plant, order_of(self.plant, plan, plan.start.astype(float)), plan.machine)

    def _judge(self, schedule: Schedule) -> Judged:
        plan, cost = schedule.plan, schedule.cost
        resequenced, changeovers = self.baseline.resequenced(plan), int(schedule.jobs["changeover"].sum())
        objective = cost + self.resequence_cost * resequenced if resequenced else cost
        return Judged(
            schedule, schedule.overrun(self.plant), Candidate(plan, cost, resequenced, objective, changeovers)
        )
