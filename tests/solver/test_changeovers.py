from dataclasses import replace

import numpy as np
import pytest

from lagdb.solver import FOREVER, UNPLANNED, Changeovers, Pool, Problem, solve
from lagdb.solver.parallel.parameters import EXACT
from lagdb.solver.parallel.search import sequences
from lagdb.solver.parallel.search.annealing import Annealer, CoolingSchedule
from lagdb.solver.parallel.search.metropolis import metropolis
from lagdb.solver.run.stability import Baseline
from tests.solver.changeover_shops import SHOPS, changeover_shop, checked_changeover_time, least_cost
from tests.solver.search.shops import ALWAYS, first_plan, slow_cost
from tests.solver.shops import laid_out


def any_change(slots, *set_for):
    return Changeovers(np.array([[slots]]), set_for or None)


def checked(problem, **settings):
    found = solve(problem, **{"iterations": 30, "threads": 1} | settings)
    checked_changeover_time(problem, found.plan)
    assert found.cost == pytest.approx(slow_cost(problem, found.plan))
    assert not found.caveats
    return found


@pytest.mark.parametrize("subset_jobs", [16, 0])
def test_the_optimum_lies_between_the_bound_and_the_cost(subset_jobs, monkeypatch):
    # Without the dynamic program, only the relaxations give the bound, as in a larger shop.
    monkeypatch.setattr(EXACT, "subset_jobs", subset_jobs)
    optimal = 0
    for seed in range(SHOPS):
        problem = changeover_shop(seed, 4, endless=seed % 5 > 0, has_fixed_jobs=seed % 3 > 0)
        found = checked(problem, method="classic" if seed % 7 == 0 else "auto")
        optimum = least_cost(problem, np.flatnonzero(found.plan.machine != UNPLANNED).tolist())
        assert found.dual_bound <= found.lower_bound <= optimum + 1e-9, seed
        assert optimum <= found.cost + 1e-9, seed
        optimal += found.cost <= optimum + 1e-9
    assert optimal >= 0.9 * SHOPS


def test_larger_shops_get_feasible_plans_from_any_previous_one():
    for seed in range(SHOPS // 2):
        problem = changeover_shop(seed, 30, endless=seed % 4 > 0, most_machines=3)
        other = replace(problem, families=np.roll(problem.families, 1))
        checked(other, previous=checked(problem, iterations=5).plan, mode="repair", resequence_cost=seed % 2)


def test_the_search_keeps_its_running_objective_true():
    for seed in range(SHOPS):
        problem = changeover_shop(seed, 25)
        shop, plan = laid_out(problem), first_plan(problem)
        annealer = Annealer(shop, Baseline(shop, None))
        step = next(annealer._steps(plan, CoolingSchedule(50.0, 30_000, changeover_cost=0.5), seed, 1, lambda: False))
        scope = annealer._scope(np.arange(len(shop.machines)))
        metropolis(shop, step.sequences, step.workspaces[0], scope, step.stage, plan, -np.inf)
        before, after = (
            slow_cost(problem, each) + 0.5 * checked_changeover_time(problem, each)
            for each in (plan, sequences.plan_of(step.sequences))
        )
        assert step.workspaces[0].tally["objective"][0] == pytest.approx(after - before, abs=1e-6)


def test_with_nothing_late_each_family_runs_in_one_piece_and_the_weightiest_first():
    families = np.arange(60) % 6
    problem = Problem.identical([2] * 60, 1 + families, np.inf, 1, families=families, changeovers=any_change(3))
    plan = solve(problem).plan
    assert families[np.argsort(plan.start)].tolist() == np.repeat([5, 4, 3, 2, 1, 0], 10).tolist()


def test_the_bound_counts_each_job_s_way_in():
    # Each job is a family of its own, so it is as if each took 2 + 3 slots.
    problem = Problem.identical([2] * 30, 1, 0, 1, families=range(30), changeovers=any_change(3))
    found = solve(problem)
    assert (found.ways_in == 3).all()
    assert found.cost == found.lower_bound == 5 * sum(range(31))


@pytest.mark.parametrize("settings", [{"mode": "repair"}, {"iterations": 0}, {"time_limit": 0}])
def test_at_no_price_the_dual_bound_is_the_lateness_that_the_ways_in_cause(settings):
    found = solve(Problem.identical([2] * 20, 1, 2, 20, families=range(20), changeovers=any_change(3)), **settings)
    assert not found.prices[0].values.any()
    assert found.dual_bound == pytest.approx(20 * 3)


def test_the_bound_counts_that_each_family_is_set_up_once():
    plain = Problem.identical([2] * 40, 1, 0, 1)
    found = solve(
        Problem.identical([2] * 40, 1, 0, 1, families=np.arange(40) % 8, changeovers=any_change(10)), iterations=300
    )
    # The best plan runs each family in one piece. The bound gives each of its five jobs a fifth of the setup.
    assert found.cost == solve(plain).cost + 10 * 5 * sum(range(9))
    assert found.dual_bound <= solve(plain).cost < 0.99 * 4 * sum(range(41)) <= found.lower_bound


def test_a_job_leaves_room_for_the_changeover_of_a_fixed_one():
    # The machine is set for family 0, and a job of family 1 holds it in slot 3.
    changeovers = Changeovers(np.array([[2]]), [0], [np.array([[3, 1, 3]])])
    pool = Pool(ALWAYS, (np.array([[0, 3], [4, FOREVER]]),), changeovers)
    problem = Problem.identical([2], 1, 2, 1, families=[0])
    found = solve(replace(problem, pools=(pool,)))
    assert found.plan.start.tolist() == [6]
    assert found.is_optimal


@pytest.mark.parametrize(
    ("families", "changeovers", "message"),
    [
        (None, any_change(1), "needs families"),
        ([0], any_change(1), "one entry for each job"),
        ([0, -2], any_change(1), r"families\[1\] is -2"),
        ([0, 1], any_change(-1), r"times\[0, 0\] is -1"),
        ([0, 1], Changeovers(np.zeros((2, 3))), "as many columns as rows"),
        ([0, 1], any_change(1, 0, 0), "one entry for each machine"),
        ([0, 1], Changeovers([[1]], fixed=[[[5, 0, 5]]]), "outside the machine's windows"),
    ],
)
def test_bad_changeovers_are_refused(families, changeovers, message):
    with pytest.raises(ValueError, match=message):
        solve(Problem.identical([1, 1], 1, 1, 1, families=families, changeovers=changeovers))
