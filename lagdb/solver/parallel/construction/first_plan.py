"""The first plan: the cheapest that the usual rules give, or a packing if they all leave jobs out."""

import numpy as np

from lagdb.solver.core.shop import Shop
from lagdb.solver.core.timing import empty_plan, left_shifted, plan_cost
from lagdb.solver.model import UNPLANNED, Floats, Plan
from lagdb.solver.parallel.construction.dispatching import apparent_tardiness_cost, earliest_due_date
from lagdb.solver.parallel.construction.list_scheduling import list_schedule
from lagdb.solver.parallel.construction.lists import batched_lists
from lagdb.solver.parallel.construction.packing import pack


def first_plan(shop: Shop, weights: Floats, previous: Plan | None = None) -> Plan:
    """Where not all jobs fit, prefer those planned in `previous`, and then the greatest total weight."""
    if not len(shop.jobs) or not len(shop.windows):
        return empty_plan(len(shop.jobs))
    by_due_date, durations = np.argsort(shop.jobs["priority"], kind="stable"), shop.options["duration"]
    plans = [list_schedule(shop, by_due_date), earliest_due_date(shop), apparent_tardiness_cost(shop)]
    fastest = None
    if len(shop.pools) > 1:  # Each job leans to its fastest pool. The cast puts durations of 0 last.
        fastest = (durations - 1).astype(np.uint32).argmin(axis=1)
        plans.append(list_schedule(shop, by_due_date, pools=fastest))
    if shop.setups:
        for times in (shop.jobs["due"], plans[2].start.astype(float)):
            plans += [list_schedule(shop, order, pools=fastest) for order in batched_lists(shop, times)]
    plan = min(plans, key=lambda plan: (np.count_nonzero(plan.machine == UNPLANNED), plan_cost(shop, plan)))
    return left_shifted(shop, pack(shop, weights, plan, previous)) if (plan.machine == UNPLANNED).any() else plan
