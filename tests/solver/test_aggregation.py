"""Merging the pools of a calendar relaxes the shop, and gives a shop of many pools usable prices."""

from dataclasses import replace

import numpy as np
import pytest

from lagdb.solver import UNPLANNED, Pool, solve
from lagdb.solver.core.shop import windows_of
from lagdb.solver.core.timing import plan_cost
from lagdb.solver.dual.aggregation import aggregated
from tests.solver.shops import ALWAYS, busy_shop, laid_out, only_jobs, random_shop


@pytest.mark.parametrize("seed", range(20))
def test_the_merged_shop_is_a_relaxation(seed):
    shop = random_shop(seed, jobs=6)
    slower = np.hstack((shop.durations, 2 * shop.durations[::-1]))
    shop = replace(shop, durations=slower, pools=shop.pools * 2, fixed_cost=0.0)
    shop = only_jobs(shop, np.flatnonzero(solve(shop).plan.machine != UNPLANNED))
    real, best = laid_out(shop), solve(shop).plan
    merged, plan, _ = aggregated(real, best)
    for new, old in zip(plan.machine, best.machine, strict=True):
        assert np.array_equal(windows_of(merged, new), windows_of(real, old))
    assert len(merged.pools) <= len(shop.pools) / 2
    assert plan_cost(merged, plan) <= plan_cost(real, best) * (1 + 1e-9)


def test_a_pool_for_each_machine_still_gets_a_tight_bound():
    shop, machines = busy_shop(jobs=600, machines=30), 30
    durations = np.repeat(shop.durations, machines, axis=1)
    durations[:machines] *= np.eye(machines, dtype=np.int64)  # One job is tied to each machine.
    shop = replace(shop, durations=durations, pools=(Pool(ALWAYS, (ALWAYS,)),) * machines)
    assert solve(shop, iterations=200, time_limit=600).gap < 0.03
