"""A head start for very large shops: subgradient steps for a sample of the jobs, on a like share of the capacity.

A sample's dual value bounds nothing, but its prices are close to the best.
"""

from collections.abc import Callable

import numpy as np

from lagdb.solver.core.shop import only_jobs
from lagdb.solver.dual.lagrangian_dual import LagrangianDual
from lagdb.solver.dual.parameters import DUAL
from lagdb.solver.model import Plan
from lagdb.solver.run.bounds import Bounds


def refine_on_samples(dual: LagrangianDual, plan: Plan, must_stop: Callable[[], bool]) -> None:
    """Ascend on ever larger samples, each from the prices of the last, and offer the result to the dual."""
    shop, curves = dual.shop, None
    durations = shop.options["duration"].max(axis=1)
    for every in DUAL.sample_rates:
        if len(durations) < every * DUAL.least_sample or dual.budget.has_fixed_effort or must_stop():
            continue
        jobs = np.lexsort((shop.jobs["due"], shop.jobs["slope"], shop.jobs["curvature"], durations))[
            every // 2 :: every
        ]
        share, bounds = durations[jobs].sum() / durations.sum(), Bounds(dual.budget)
        sample = LagrangianDual(
            only_jobs(shop, jobs), Plan(plan.machine[jobs], plan.start[jobs]), bounds, dual.budget, share
        )
        bounds.note_cost(share * dual.bounds.cost)
        sample.adopt(curves or dual.curves)
        while (
            sample.can_ascend and sample.prospect > DUAL.sample_prospect * every * sample.best.value and not must_stop()
        ):
            sample.ascend()
        curves = sample.curves
    if curves:
        dual.adopt(curves)
