"""Dispatching rules: what a planner's spreadsheet would do."""

import heapq
import itertools
import time

import numpy as np

from benchmarks.solver.answer import Answer, Limits
from benchmarks.solver.peers.shop import Shop, cost_of, shop_of
from lagdb.solver.model import Ints, Plan, Problem

LEANING = 3.0
"""Without a leaning to fast machines, the due-date rule costs two or three times as much where speeds differ."""

LOOK_AHEAD = 2.0
LOOK_AHEADS = (1.0, 2.0, 4.0, 8.0), (0.1, 0.3, 1.0)
_NEVER = 2**60


def due_date(problem: Problem, limits: Limits) -> Answer:
    shop, began = shop_of(problem), time.perf_counter()
    plan = due_date_plan(shop)
    return Answer(plan, cost_of(shop, plan), 0.0, time.perf_counter() - began)


def atc(problem: Problem, limits: Limits) -> Answer:
    shop, began = shop_of(problem), time.perf_counter()
    plan = atc_plan(shop)
    return Answer(plan, cost_of(shop, plan), 0.0, time.perf_counter() - began)


def atcs(problem: Problem, limits: Limits) -> Answer:
    """Give the cheapest plan of the rule with setups, over a grid of its two look-aheads."""
    shop, began = shop_of(problem), time.perf_counter()
    plans = [atc_plan(shop, *pair) for pair in itertools.product(*LOOK_AHEADS)]
    plan = min(plans, key=lambda plan: cost_of(shop, plan))
    return Answer(plan, cost_of(shop, plan), 0.0, time.perf_counter() - began)


def due_date_plan(shop: Shop) -> Plan:
    """Append the jobs by due time, then release, each where its end plus `LEANING` times its duration is least."""
    plan, free = Plan(*np.zeros((2, len(shop.dues)), np.int64)), np.zeros(len(shop.windows), np.int64)
    for job in np.lexsort((shop.releases, shop.dues)):
        durations = shop.durations[job]
        starts = _first_fit(shop.windows, np.maximum(free, shop.releases[job]), durations)
        machine = np.argmin(np.where(durations > 0, starts + (1 + LEANING) * durations, np.inf))
        plan.machine[job], plan.start[job] = machine, starts[machine]
        free[machine] = starts[machine] + durations[machine]
    return plan


def atc_plan(shop: Shop, look_ahead: float = LOOK_AHEAD, setup_look_ahead: float = 1.0) -> Plan:
    """Give each machine that comes free the job of highest apparent tardiness cost (Vepsalainen and Morton, 1987).

    With changeovers this is the ATCS rule (Lee, Bhaskaran and Pinedo, 1997).
    """
    plan, waiting = Plan(*np.zeros((2, len(shop.dues)), np.int64)), np.arange(len(shop.dues))
    dues = np.where(shop.dues > 0, np.searchsorted(shop.clock, shop.dues), shop.dues)
    by_machine, free = shop.durations.T.copy(), [(0, machine) for machine in range(len(shop.windows))]
    set_for, mean_setup = np.full(len(shop.windows), -1), shop.changeovers.mean() or 1.0
    while len(waiting):
        now, machine = heapq.heappop(free)
        jobs = waiting[by_machine[machine, waiting] > 0]
        if not len(jobs):
            continue
        durations, setups = by_machine[machine, jobs], shop.changeovers[set_for[machine], shop.families[jobs]]
        starts = _first_fit(shop.windows[machine], np.maximum(now, shop.releases[jobs] - setups), setups + durations)
        if starts.min() == now:
            slack = np.maximum(dues[jobs] - durations - now, 0)
            urgency = np.log(np.maximum(shop.weights[jobs], 1e-300) / durations)
            index = urgency - slack / (look_ahead * durations.mean())
            index -= setups / (setup_look_ahead * mean_setup)
            best = np.argmax(np.where(starts == now, index, -np.inf))
            plan.machine[jobs[best]], plan.start[jobs[best]] = machine, now + setups[best]
            set_for[machine] = shop.families[jobs[best]]
            waiting = waiting[waiting != jobs[best]]
            heapq.heappush(free, (now + setups[best] + durations[best], machine))
        elif starts.min() < _NEVER:
            heapq.heappush(free, (starts.min(), machine))
    return plan


def _first_fit(windows: Ints, ready: Ints, durations: Ints) -> Ints:
    """Find the first start inside a window: for one job on each machine, or for each job on one machine."""
    starts = np.maximum(ready[:, None], windows[..., 0])
    return np.where(starts + durations[:, None] <= windows[..., 1], starts, _NEVER).min(axis=1)
