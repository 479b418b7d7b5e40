"""Turns an order of jobs on each machine into a complete, timed plan."""

from typing import NamedTuple

from lagdb.solver.core.shop import Shop
from lagdb.solver.core.timing import changeovers_of, left_shifted, timing_of
from lagdb.solver.model import UNPLANNED, Ints, Plan
from lagdb.solver.parallel.search.insertion import completed
from lagdb.solver.run.stability import Baseline


class TimedPlan(NamedTuple):
    """Independent jobs have no latest finishes, and so no overrun."""

    plan: Plan
    finishes: Ints
    cost: float
    changeover_time: int
    overrun: int = 0


def decoded(shop: Shop, plan: Plan, baseline: Baseline) -> TimedPlan | None:
    plan = completed(shop, left_shifted(shop, plan), baseline)
    if (plan.machine == UNPLANNED).any():
        return None
    timing = timing_of(shop, plan)
    return TimedPlan(plan, timing.finishes, float(timing.costs.sum()), int(changeovers_of(shop, plan).sum()))
