"""A head start for shops with many pools: prices from a relaxation in which each calendar has one pool.

With many small pools, all jobs flock to whichever is cheapest, and the climb crawls. Letting every job use every
machine on a calendar, at its shortest duration there, is a relaxation with few pools. Its prices, copied to each pool,
prove at least as much in the real shop.
"""

from collections import defaultdict
from dataclasses import replace

import numpy as np

from lagdb.solver.model import FOREVER, Plan, Pool, PriceCurve, Problem
from lagdb.solver.plans import first_machines
from lagdb.solver.prices.dual import Dual
from lagdb.solver.run import Run

TIME_SHARE = 0.3
ITERATION_SHARE = 0.5


def pools_by_calendar(problem: Problem) -> list[list[int]]:
    groups = defaultdict(list)
    for number, pool in enumerate(problem.pools):
        groups[pool.open.tobytes()].append(number)
    return list(groups.values())


def merged_prices(problem: Problem, plan: Plan, run: Run, groups: list[list[int]]) -> tuple[PriceCurve, ...]:
    """Climb for the merged shop, and give each of the real pools its calendar's prices."""
    dual = Dual(*merge(problem, plan, groups), run)
    seconds_kept = min(run.seconds_left, 1e9) * (1 - TIME_SHARE) if not run.has_fixed_effort else 0.0
    iterations_kept = int(run.iterations_left * (1 - ITERATION_SHARE))
    while not (dual.is_converged or run.is_good_enough or run.must_stop()):
        if run.seconds_left <= seconds_kept or run.iterations_left <= iterations_kept:
            break
        dual.climb(run.iterations_left - iterations_kept)
    curve_of = {number: curve for group, curve in zip(groups, dual.curves, strict=True) for number in group}
    return tuple(curve_of[number] for number in range(len(problem.pools)))


def merge(problem: Problem, plan: Plan, groups: list[list[int]]) -> tuple[Problem, Plan]:
    """Give the merged shop, and the same plan in it."""
    pools = tuple(
        Pool(problem.pools[group[0]].open, tuple(windows for at in group for windows in problem.pools[at].machines))
        for group in groups
    )
    allowed = np.where(problem.durations > 0, problem.durations, FOREVER)
    shortest = np.column_stack([allowed[:, group].min(axis=1) for group in groups])
    first = first_machines(problem)
    order = np.concatenate([np.arange(first[at], first[at + 1]) for group in groups for at in group])
    merged = replace(problem, durations=np.where(shortest < FOREVER, shortest, 0), pools=pools)
    return merged, Plan(np.argsort(order)[plan.machine], plan.start)
