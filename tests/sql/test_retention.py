"""Old runs go; current plans and each scenario's last run stay."""

import pytest


@pytest.fixture
def runs(shop):
    shop.job("A", 1).insert("scenario_change", scenario="s", action="drop_job", job="A")
    return [shop.solve(scenario=scenario).run_id for scenario in ("s", "s", None, None, None, None)]


def left_after(shop, age):
    with shop.connection.transaction():
        shop.execute("UPDATE lagdb_private.run SET finished_at = finished_at - %s::interval", age)
        shop.execute("SELECT lagdb_private.remove_old_runs()")
    return [run.run_id for run in shop.view("runs")]


def test_by_count(shop, runs):
    assert left_after(shop.set(keep_runs=3), "1 hour") == [runs[1], *runs[3:]]


def test_by_age(shop, runs):
    assert left_after(shop, "29 days") == runs
    assert left_after(shop, "2 days") == [runs[1], *runs[4:]]
    assert shop.plan() == {"A": ("M1", 0, 1)}
