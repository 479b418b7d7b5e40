"""First prices, read from a plan: a position is worth what losing it would cost the late jobs behind it."""

import numpy as np

from lagdb.solver.jit import lean_kernel
from lagdb.solver.model import Floats, Ints, Plan, Problem
from lagdb.solver.plans import place
from lagdb.solver.prices.grid import Grid

CAUTION = 0.5
"""A first plan has more late jobs than a good one."""


def guess_prices(problem: Problem, plan: Plan, grid: Grid) -> Floats:
    placed, prices = place(problem, plan), np.zeros(len(grid.edges))
    tardiness = np.maximum(placed.finish - problem.dues, 0.0)
    urgency = problem.weights * (2 * tardiness if problem.squared else tardiness > 0) / placed.duration
    amounts, typical = np.stack((np.ones(len(urgency)), urgency > 0, urgency)), placed.duration.mean()
    for number, pool in enumerate(problem.pools):
        blocks, jobs = slice(grid.first_edge[number], grid.first_edge[number + 1] - 1), placed.pool == number
        edges, capacity = grid.edges[blocks.start : blocks.stop + 1], grid.capacity[blocks]
        load, late, urgent = _sum_by_block(edges, plan.start[jobs], placed.duration[jobs], amounts[:, jobs])
        slopes = np.divide(urgent, late, out=np.full(len(late), -1.0), where=late > 0.5)
        busy = np.divide(load, capacity, out=np.ones(len(load)), where=capacity > 0)
        # Idle time soaks up a delay.
        passed_on = np.clip(busy, 0.0, 1.0) ** (grid.sizes[blocks] / typical) * (grid.sizes[blocks] > 0)
        slots = pool.slot(edges[:-1])
        _add_up_backwards(slopes, np.diff(slots, append=slots[-1:]), passed_on, prices[blocks])
    return CAUTION * prices


def _sum_by_block(edges: Ints, starts: Ints, durations: Ints, amounts: Floats) -> list[Floats]:
    """For each row of amounts, sum each job's amount over its positions in each block."""
    sums = [np.zeros(len(edges) - 1) for _ in amounts]
    for times, sign in ((starts, 1.0), (starts + durations, -1.0)):
        blocks = np.searchsorted(edges, times, side="right") - 1
        for total, amount in zip(sums, amounts, strict=True):
            running = np.cumsum(np.bincount(blocks, amount, len(edges)))[:-1]
            total += sign * (
                running * np.diff(edges) - np.bincount(blocks, amount * (times - edges[blocks]), len(edges))[:-1]
            )
    return sums


@lean_kernel
def _add_up_backwards(slopes: Floats, slots: Ints, passed_on: Floats, prices: Floats) -> None:
    """Prices fall at the weight per slot of the late jobs. A block with none takes the slope of the next."""
    slope = price = 0.0
    for k in range(len(prices) - 1, -1, -1):
        slope = slopes[k] if slopes[k] >= 0 else slope
        prices[k] = (price + slope * slots[k] / 2) * passed_on[k]
        price = (price + slope * slots[k]) * passed_on[k]
