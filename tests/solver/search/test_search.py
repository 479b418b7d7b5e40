import subprocess
import sys
import time
from dataclasses import replace

import numpy as np
import pytest

from lagdb.solver.model import FOREVER, PriceCurve
from lagdb.solver.search import Search, cuts, first_plan
from tests.solver.search.shops import cheapest_by_subset, check, plain_shop, plan_of, random_shop, same, slow_cost


def random_prices(problem, seed):
    random = np.random.default_rng(seed)
    return tuple(PriceCurve(np.arange(0, 33, 4), np.sort(random.random(8))[::-1] * 5) for _ in problem.pools)


def busy_shop(jobs, machines, seed=0):
    random = np.random.default_rng(seed)
    dues = random.integers(0, 6 * jobs // machines, jobs)
    return plain_shop(random.integers(1, 20, jobs), random.integers(1, 9, jobs), dues, machines)


@pytest.mark.parametrize("longest_line", [300, 3])
def test_the_plan_stays_feasible_and_its_cost_true(monkeypatch, longest_line):
    monkeypatch.setattr(cuts, "_LONGEST_LINE", longest_line)
    improved = 0
    for seed in range(60):
        problem = random_shop(seed, 1 + seed % 40)
        search = Search(problem, first_plan(problem), seed)
        before = search.cost
        search.offer_starts(np.random.default_rng(seed).random(len(problem.weights)), None)
        search.improve(30_000, prices=random_prices(problem, seed))
        check(problem, search.plan)
        assert search.cost == pytest.approx(slow_cost(problem, search.plan))
        assert search.cost <= before
        improved += search.cost < before
    assert improved > 20


@pytest.mark.parametrize("endless", [True, False])
def test_tiny_shops_reach_the_optimum(endless):
    tried = 0
    for seed in range(25):
        problem = random_shop(seed, 4, endless=endless, most_machines=1)
        optimum = cheapest_by_subset(problem).get(frozenset(range(4)))
        if optimum is not None:
            search = Search(problem, first_plan(problem), seed)
            search.improve(100_000, prices=random_prices(problem, seed), target=optimum + 1e-9)
            assert search.cost == pytest.approx(optimum)
            tried += 1
    assert tried >= 5


def searched(problem, seed, threads):
    search = Search(problem, first_plan(problem), seed)
    for effort in (1, 5_000, 400_000):
        search.improve(effort, prices=random_prices(problem, 0), threads=threads)
    return search.plan


def test_a_seed_repeats_a_search():
    problem = busy_shop(200, 5)
    assert same(searched(problem, 1, threads=1), searched(problem, 1, threads=2))
    assert same(searched(problem, 1, threads=3), searched(problem, 1, threads=3))
    assert not same(searched(problem, 1, threads=1), searched(problem, 2, threads=1))


def test_tiny_slices_add_up_to_progress():
    problem = busy_shop(100, 4)
    search = Search(problem, first_plan(problem), seed=0)
    before = search.cost
    for _ in range(200):
        search.improve(500)
    assert search.cost < before


def test_an_endless_search_ends_at_its_target_its_deadline_or_on_request():
    problem = busy_shop(100, 4)
    search = Search(problem, first_plan(problem), seed=0)
    before, answers = search.cost, iter([False, False, True])
    search.improve(2**62, deadline=time.monotonic())
    assert search.cost == before
    search.improve(2**62, target=before - 1)
    assert search.cost <= before - 1
    search.improve(2**62, should_stop=lambda: next(answers), threads=2)
    assert next(answers, None) is None


def test_a_job_released_decades_away_needs_no_long_table():
    problem = busy_shop(60, 3)
    problem = replace(problem, releases=np.where(np.arange(60) == 0, FOREVER // 2, 0))
    search = Search(problem, first_plan(problem), seed=0)
    before = search.cost
    search.improve(200_000, prices=random_prices(problem, 0))
    check(problem, search.plan)
    assert search.cost < before


def test_warming_up_compiles_all_that_python_calls_and_nothing_twice():
    script = """
import sys
from lagdb.solver.search import warm_up
warm_up()
for name, module in list(sys.modules.items()):
    for kernel in vars(module).values() if name.startswith("lagdb.solver.search.") else ():
        if hasattr(kernel, "targetoptions"):
            least = 0 if kernel.targetoptions.get("no_cpython_wrapper") else 1
            assert len(kernel.signatures) >= least and (not least or len(kernel.signatures) == 1), kernel
"""
    subprocess.run([sys.executable, "-c", script], check=True)


def test_offered_starts_leave_room_for_a_job_that_needs_a_retiring_machine():
    # Only machine 0 is free for long enough to run job 0, and the offered order would fill it with short jobs.
    windows = [[[0, 6]], [[start, start + 2] for start in range(0, 20, 2)]]
    problem = plain_shop([6, 2, 2, 2], [0, 1, 2, 3], [0, 0, 0, 0], machines=windows)
    search = Search(problem, plan_of([0, 1, 1, 1], [0, 0, 2, 4]), seed=0)
    search.offer_starts(np.array([9.0, 3, 2, 1]), None)
    assert search.plan.start.tolist() == [0, 4, 2, 0]
