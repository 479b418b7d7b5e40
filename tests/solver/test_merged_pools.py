"""Merging the pools of a calendar relaxes the shop, and gives a shop of many pools usable prices."""

from dataclasses import replace

import numpy as np
import pytest

from lagdb.solver import UNPLANNED, Pool, solve
from lagdb.solver.plans import only_jobs, plan_cost
from lagdb.solver.prices.merged_pools import merge, pools_by_calendar
from tests.solver.shops import ALWAYS, busy_shop, random_shop


@pytest.mark.parametrize("seed", range(20))
def test_the_merged_shop_is_a_relaxation(seed):
    shop = random_shop(seed, jobs=6)
    slower = np.hstack((shop.durations, 2 * shop.durations[::-1]))
    shop = replace(shop, durations=slower, pools=shop.pools * 2, fixed_cost=0.0)
    shop = only_jobs(shop, np.flatnonzero(solve(shop).plan.machine != UNPLANNED))
    best = solve(shop)
    merged, plan = merge(shop, best.plan, pools_by_calendar(shop))
    windows = [machine for pool in shop.pools for machine in pool.machines]
    merged_windows = [machine for pool in merged.pools for machine in pool.machines]
    assert all(merged_windows[new] is windows[old] for new, old in zip(plan.machine, best.plan.machine, strict=True))
    assert len(merged.pools) <= len(shop.pools) / 2
    assert plan_cost(merged, plan) <= best.cost * (1 + 1e-9)


def test_a_pool_for_each_machine_still_gets_a_tight_bound():
    shop, machines = busy_shop(jobs=600, machines=30), 30
    durations = np.repeat(shop.durations, machines, axis=1)
    durations[:machines] *= np.eye(machines, dtype=np.int64)  # One job is tied to each machine.
    shop = replace(shop, durations=durations, pools=(Pool(ALWAYS, (ALWAYS,)),) * machines)
    assert solve(shop, iterations=200, time_limit=600).gap < 0.03
