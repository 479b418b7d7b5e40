"""Scenarios give the exact answer without touching the live shop."""

import psycopg
import pytest


def change(shop, action, **columns):
    return shop.insert("scenario_change", scenario="s", action=action, **columns)


def inputs(shop):
    return [shop.rows(f"SELECT * FROM lagdb.{table} ORDER BY 2") for table in ("job", "machine", "downtime")]


@pytest.fixture
def changed(shop):
    shop.job("A", 2, due_at=2).job("B", 2, due_on="2027-01-05").job("C", 9).solve()
    change(shop, "add_job", job="rush", duration=3, due_at=3, weight=10)
    change(shop, "change_job", job="B", due_at=2, weight=2)
    change(shop, "drop_job", job="C")
    change(shop, "add_machine", machine="M2")
    return change(shop, "add_downtime", machine="M2", starts_at=0, ends_at=1)


def test_solving_leaves_the_live_shop_alone(changed):
    before = inputs(changed), changed.view("schedule", "job"), changed.view("shadow_prices", "start_at")
    run = changed.solve(scenario="s")
    # rush on M1 at once; B on M2 from +1, an hour late; A after either, three hours late.
    assert (run.cost, run.is_current, run.scenario) == (5, False, "s")
    assert (inputs(changed), changed.view("schedule", "job"), changed.view("shadow_prices", "start_at")) == before
    comparison = changed.view("scenario_comparison")
    assert {row.cost_change for row in comparison} == {5}
    assert "A" in {row.job for row in comparison if row.is_later}


def test_applying_gives_what_the_scenario_promised(changed):
    promised = changed.solve(scenario="s").cost
    changed.execute("SELECT lagdb.apply_scenario('shop', 's')")
    assert changed.solve().cost == promised
    assert set(changed.plan()) == {"A", "B", "rush"}
    with pytest.raises(psycopg.Error, match="was applied"):
        changed.execute("SELECT lagdb.apply_scenario('shop', 's')")


def test_a_scenario_that_no_longer_fits_changes_nothing(changed):
    changed.execute("DELETE FROM lagdb.job WHERE job = 'B'")
    before = inputs(changed)
    for call in ("apply_scenario('shop', 's')", "solve('shop', scenario => 's')"):
        with pytest.raises(psycopg.Error, match=r"change_id \d+ \(change_job\): there is no job 'B'"):
            changed.execute(f"SELECT lagdb.{call}")
    assert inputs(changed) == before


def test_editing_a_scenario_makes_only_its_run_stale(changed):
    changed.solve(scenario="s")
    change(changed, "drop_job", job="A")
    assert [run.is_stale for run in changed.view("runs")] == [False, True]


def test_a_duration_that_job_machine_would_override_is_refused(shop):
    shop.job("A", 2).insert("job_machine", job="A", machine="M1", duration=2)
    with pytest.raises(psycopg.Error, match="takes its durations from job_machine"):
        change(shop, "change_job", job="A", duration=8).request(scenario="s")
