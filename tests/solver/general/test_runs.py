"""What a run on a plant promises: its limits, its ties, calm replanning, and clear refusals."""

from dataclasses import replace

import numpy as np
import pytest

from lagdb.solver import FOREVER, NO_MACHINE, UNPLANNED, Operation, Plan, PlantBuilder, Pool, Problem, solve
from lagdb.solver.general.parameters import LISTS, PRICES, SEARCH
from tests.solver.general.oracles import assert_certified, checked_plant_cost, random_plant


def two_stages(*orders, machines=1):
    """Each order is its hours on the saw and on the mill, its due time and its weight."""
    plant = PlantBuilder({"saw": machines, "mill": machines})
    for number, (sawing, milling, due, weight) in enumerate(orders):
        plant.add_order(f"O{number}", due, weight)
        plant.add_step(f"O{number}", "saw", sawing)
        plant.add_step(f"O{number}", "mill", milling)
    return plant


def busy_plant(orders):
    random = np.random.default_rng(0)
    draws = random.integers((1, 1, 5, 1), (9, 9, 2 * orders + 6, 4), (orders, 4))
    return two_stages(*draws.tolist(), machines=2).problem()


def test_the_short_first_step_goes_first_and_feeds_the_mill():
    plant = two_stages((4, 1, 6, 1), (1, 4, 5, 1))
    solution = solve(plant.problem())
    assert solution.cost == 0 and solution.is_optimal
    assert plant.operations(solution) == [
        Operation("O0", 0, "saw", 0, 1, 5),
        Operation("O0", 1, "mill", 0, 5, 6),
        Operation("O1", 0, "saw", 0, 0, 1),
        Operation("O1", 1, "mill", 0, 1, 5),
    ]


def test_prices_prove_that_an_assembly_is_late_because_its_parts_share_a_saw():
    plant = PlantBuilder({"saw": 1, "mill": 1})
    for part, duration in (("P", 3), ("Q", 3)):
        plant.add_order(part, np.inf)
        plant.add_step(part, "saw", duration, wait_after=1)
    plant.add_order("R", due=5, needs=["P", "Q"])
    plant.add_step("R", "mill", 1)
    solution = solve(plant.problem())
    assert solution.cost == 3 and solution.finishes[-1] == 8 and solution.plan.machine[-1] == NO_MACHINE
    assert solution.dual_bound > 0 and solution.prices[0].values.max() > 0  # Alone, each part would be in time.


@pytest.mark.parametrize(("orders", "iterations"), [(20, 100), (60, 300), (150, 100)])
def test_no_trace_of_price_is_left_after_the_work(orders, iterations):
    solution = solve(busy_plant(orders), iterations=iterations)
    assert solution.dual_bound > 0.5 * solution.cost
    highest = max(curve.values.max(initial=0) for curve in solution.prices)
    for curve in solution.prices:
        assert (curve.values[curve.values > 0] > 1e-9 * highest).all()
        assert curve.edges[-1] < 1.2 * solution.finishes.max()


def test_in_a_crowded_job_shop_short_steps_of_heavy_orders_go_first(monkeypatch):
    random, plant = np.random.default_rng(0), PlantBuilder({f"W{number}": 1 for number in range(20)})
    for order in range(100):
        plant.add_order(f"O{order}", int(random.integers(1000, 5000)), int(random.choice((1, 2, 4))))
        for number in random.permutation(20):
            plant.add_step(f"O{order}", f"W{number}", int(random.integers(1, 100)))
    with_wspt = solve(plant.problem(), iterations=1).cost
    monkeypatch.setattr(LISTS, "wspt_weights", ())
    assert with_wspt < 0.9 * solve(plant.problem(), iterations=1).cost


def test_without_lateness_the_earlier_due_time_goes_first_and_then_the_greater_weight():
    plant = two_stages((2, 2, 90, 1), (2, 2, 80, 1), (2, 2, 80, 3), (1, 9, 85, 1))
    finishes = solve(plant.problem()).finishes[2::3]
    assert np.argsort(finishes).tolist() == [2, 1, 3, 0]


def test_a_job_that_fits_nowhere_leaves_out_all_that_wait_for_it():
    problem = two_stages((9, 1, 0, 1), (2, 1, 0, 1)).problem()
    short = Pool(problem.pools[0].open, (np.array([[0, 5]]),))
    solution = solve(replace(problem, pools=(short, problem.pools[1])))
    assert solution.finishes.tolist() == [UNPLANNED] * 3 + [2, 3, 3]
    assert solution.cost == 3 and solution.is_optimal


def test_nothing_is_planned_without_machines():
    problem = two_stages((1, 1, 0, 1)).problem()
    solution = solve(replace(problem, pools=tuple(replace(pool, machines=()) for pool in problem.pools)))
    assert (solution.plan.machine == UNPLANNED).all() and solution.cost == 0


def test_a_missed_latest_finish_is_planned_and_shows_in_the_finishes():
    problem = two_stages((4, 1, 50, 1), (2, 1, 3, 9)).problem()
    solution = solve(replace(problem, latest=np.array([3] + [FOREVER] * 5)))
    assert solution.finishes[0] == 4 and solution.cost == 9 * 4


@pytest.mark.parametrize("jobs", [20, 1000])
def test_one_latest_finish_is_given_up_where_one_is_enough(jobs):
    """From the third job on, each would be one slot late. Any of the first three makes room; the second is lightest."""
    latest, weights = 2 * np.arange(1, jobs + 1) - (np.arange(jobs) >= 2), np.where(np.arange(jobs) == 1, 1.0, 1.1)
    problem = replace(Problem.identical([2] * jobs, 1, np.inf, 1), latest=latest, latest_weights=weights)
    assert np.flatnonzero(solve(problem, iterations=10).finishes > latest).tolist() == [1]


def test_jobs_that_can_never_all_fit_do_not_crowd_out_one_that_can():
    plant = PlantBuilder({"saw": 1, "mill": 1, "press": 1})
    plant.add_downtime("mill", 4)
    plant.add_downtime("press", 8)
    for name, due, steps in [
        ("urgent", 1, [("saw", 5)]),
        ("relaxed", 90, [("saw", 1), ("mill", 2)]),
        *((f"rival {number}", 50, [("saw", 2), ("press", 1)]) for number in range(6)),
        ("long", 2, [("press", 8), ("saw", 1), ("saw", 1), ("saw", 1), *[("saw", 1)] * 9]),
    ]:
        plant.add_order(name, due)
        for step in steps:
            plant.add_step(name, *step)
    assert ("relaxed", 1) in {each[:2] for each in plant.operations(solve(plant.problem(), iterations=5))}


def test_a_job_that_may_run_nowhere_is_no_milestone():
    problem = two_stages((1, 1, 0, 1)).problem()
    assert solve(replace(problem, durations=problem.durations * [1, 0])).finishes.tolist() == [1, UNPLANNED, UNPLANNED]


@pytest.mark.parametrize("mode", ["repair", "partial", "full"])
def test_a_replan_keeps_the_old_order_and_finds_room_for_a_new_order(mode):
    problem = busy_plant(30)
    old = solve(problem, iterations=20)
    previous = Plan(np.where(np.arange(90) < 87, old.plan.machine, UNPLANNED), old.plan.start)
    settings = {"mode": mode, "prices": old.prices, "iterations": 20, "resequence_cost": 1e4}
    assert (solve(problem, previous=old.plan, **settings).finishes == old.finishes).all()
    new = solve(problem, previous=previous, **settings)
    kept = np.flatnonzero(previous.machine >= 0)
    assert (new.plan.machine[kept] == previous.machine[kept]).all()
    assert (
        np.lexsort((new.plan.start[kept], new.plan.machine[kept]))
        == np.lexsort((previous.start[kept], previous.machine[kept]))
    ).all()
    assert new.cost <= old.cost


def test_a_repair_keeps_the_prices():
    problem = busy_plant(20)
    old = solve(problem, iterations=80)
    new = solve(problem, mode="repair", prices=old.prices, previous=old.plan)
    assert new.iterations == 0 and new.dual_bound == pytest.approx(old.dual_bound) and old.dual_bound > old.cost / 2
    assert all((one.values == other.values).all() for one, other in zip(new.prices, old.prices, strict=True))


@pytest.mark.parametrize("large_jobs", [10, 10_000])
def test_a_seed_repeats_a_run_on_any_number_of_threads(monkeypatch, large_jobs):
    monkeypatch.setattr(SEARCH, "large_jobs", large_jobs)
    problem = random_plant(3, 60)
    one, two = (solve(problem, iterations=30, seed=5, threads=threads) for threads in (1, 2))
    assert_certified(problem, two)
    assert (one.finishes == two.finishes).all() and one.dual_bound == two.dual_bound
    assert one.cost < one.history[0].cost


def test_even_no_time_or_a_cancelled_run_gives_a_certified_plan():
    problem, seen = random_plant(4, 40), []
    assert_certified(problem, solve(problem, time_limit=0))
    solution = solve(problem, time_limit=600, on_progress=seen.append, should_stop=lambda: len(seen) > 2)
    assert_certified(problem, solution)
    assert seen[-1] == solution.history[-1]


def test_a_run_ends_at_its_target_gap():
    solution = solve(busy_plant(60), time_limit=600, target_gap=0.5)
    assert 0 < solution.gap <= 0.5


def test_tables_grow_as_needed_and_a_tree_that_is_too_large_leaves_the_bound_true(monkeypatch):
    problem = replace(random_plant(4, 40), dues=np.zeros(40))
    roomy = solve(problem, iterations=30)
    monkeypatch.setattr(PRICES, "first_points", 4)
    assert solve(problem, iterations=30).dual_bound == roomy.dual_bound
    monkeypatch.setattr(PRICES, "most_points", 4)
    cramped = solve(problem, iterations=30)
    assert_certified(problem, cramped)
    assert cramped.dual_bound < roomy.dual_bound


def test_a_long_chain_needs_no_recursion():
    jobs = np.arange(5_000)
    links = np.column_stack((jobs[1:], jobs[:-1], np.ones_like(jobs[1:])))
    problem = replace(Problem.identical(np.ones(5_000), 1, 0, machines=2), links=links, milestones=jobs < 0)
    solution = solve(problem)
    assert solution.is_optimal and solution.finishes[0] == 9_999
    assert solution.cost == 5_000**2


def test_no_job_could_start_sooner_on_its_machine():
    problem = busy_plant(40)
    solution = solve(problem, iterations=20)
    short = tuple(Pool(np.array([[0, 999]]), pool.machines) for pool in problem.pools)
    assert checked_plant_cost(replace(problem, pools=short), solution) == solution.cost
    for job in np.flatnonzero(~problem.milestones):
        start, ahead = solution.plan.start[job], solution.finishes[solution.plan.machine == solution.plan.machine[job]]
        assert start in (0, *ahead, *solution.finishes[problem.links[problem.links[:, 1] == job, 0]])


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"links": [[0, 1, 0], [1, 0, 0], [1, 2, 0]]}, "job [01] waits for itself"),
        ({"links": [[2, 2, 0]]}, "job 2 waits for itself"),
        ({"links": [[0, 3, 0]]}, r"links\[0, 1\] is 3"),
        ({"links": [[0, 1, -1]]}, r"links\[0, 2\] is -1"),
        ({"links": [[0, 1]]}, r"rows of \[before, after, wait\]"),
        ({"links": [[0, 1, 0.5]]}, "whole numbers"),
        ({"milestones": [True, False, True]}, "it has a duration"),
        ({"latest": [1, 2]}, "one entry for each job"),
    ],
)
def test_bad_links_are_refused(change, message):
    with pytest.raises(ValueError, match=message):
        solve(replace(two_stages((1, 1, 5, 1)).problem(), **change))


def test_the_classic_method_refuses_links():
    with pytest.raises(ValueError, match="classic"):
        solve(two_stages((1, 1, 5, 1)).problem(), method="classic")


@pytest.mark.parametrize("resequence_cost", [0.0, 0.01])
def test_a_rush_order_upsets_few_jobs_though_a_fresh_plan_costs_no_more(resequence_cost):
    orders = [(2, 2, 100 + number, 1) for number in range(12)]
    old = solve(two_stages(*reversed(orders)).problem()).plan
    # The due times are now reversed, so a fresh plan would turn every machine's order round. One order is late.
    problem = two_stages((2, 2, 4, 1), *orders[1:]).problem()
    new = solve(problem, previous=old, resequence_cost=resequence_cost, iterations=20)
    assert new.cost == 0
    assert np.argsort(new.finishes[2::3]).tolist() == [0, *range(11, 0, -1)]
