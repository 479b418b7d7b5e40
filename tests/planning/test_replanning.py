"""Warm starts, stability and frozen_for."""

import pytest


def crowd(shop):
    shop.machine("M2").machine("M3")
    for number in range(14):
        shop.job(f"J{number}", 1 + number % 4, due_at=2 + number % 5, weight=1 + number % 3)
    return shop


def prices(shop):
    return {row.start_at: row.price for row in shop.view("shadow_prices") if row.price}


@pytest.mark.parametrize("mode", ["full", "partial", "repair", "cold"])
def test_an_unchanged_shop_keeps_its_plan(shop, mode):
    assert crowd(shop).solve().is_optimal
    plan = shop.plan()
    assert shop.solve(mode=mode, seed=7).jobs_resequenced == 0 and shop.plan() == plan


@pytest.mark.in_sql
def test_a_harmless_new_job_moves_no_other(shop):
    crowd(shop).solve()
    plan = shop.plan()
    shop.job("A", 3, due_at=500).solve()
    assert {job: place for job, place in shop.plan().items() if job != "A"} == plan
    assert [row.job for row in shop.view("changes")] == ["A"]


@pytest.mark.in_sql
def test_repair_keeps_the_prices_by_time(shop):
    crowd(shop).solve()
    before = prices(shop)
    assert shop.solve(as_of=2, mode="repair").iterations == 0
    assert prices(shop) == {start: price for start, price in before.items() if start.hour >= 10} != {}


@pytest.mark.in_sql
def test_prices_keep_their_worth_in_another_slot(shop):
    crowd(shop).set(cost_unit="1 hour").solve()
    before = prices(shop)
    shop.set(slot="30 min").solve(mode="repair")
    assert prices(shop)[min(before)] == pytest.approx(before[min(before)] / 2)
    assert sum(prices(shop).values()) == pytest.approx(sum(before.values()))


def test_partial_runs_at_most_its_iterations(shop):
    assert 0 < crowd(shop).solve(mode="partial").iterations <= 40
    assert shop.job("A", 2, due_at=1).solve(mode="partial", iterations=3).iterations <= 3


def test_jobs_about_to_start_stay_put(shop):
    shop.set(frozen_for="3 hours").job("A", 2, due_at=2).job("B", 2, due_at=4).job("C", 2, due_at=6).solve()
    shop.job("rush", 1, due_at=1, weight=100).solve()
    assert shop.plan() == {"A": ("M1", 0, 2), "B": ("M1", 2, 4), "rush": ("M1", 4, 5), "C": ("M1", 5, 7)}


def test_a_frozen_job_moves_when_it_must(shop):
    shop.set(frozen_for="3 hours").job("A", 2, due_at=2).job("B", 2, due_at=4).solve()
    shop.down("M1", 0, 1).solve()
    assert shop.plan() == {"B": ("M1", 2, 4), "A": ("M1", 4, 6)}
    assert list(shop.problems()) == ["A"]


def test_a_repaired_plan_that_meets_the_target_gap_stays(shop):
    crowd(shop).solve()
    plan = shop.plan()
    shop.set(target_gap=0.5).job("rush", 2, due_at=2, weight=3).solve()
    [(machine, _, _)] = [place for job, place in shop.plan().items() if job == "rush"]
    assert all(shop.plan()[job] == place for job, place in plan.items() if place[0] != machine)
