"""Scenarios give the exact answer without touching the live shop."""

import psycopg
import pytest

from tests.planning.test_scenario_pairs import rough_plan
from tests.shop import Shop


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


def comparison(shop, **arguments):
    shop.audited(scenario="s", **arguments)
    return shop.view("scenario_comparison")


def test_a_scenario_that_changes_nothing_shows_no_change(shop):
    current = rough_plan(shop, 0)
    shop.insert("scenario", scenario="s")
    rows = comparison(shop, iterations=30)
    assert {(row.cost_now, row.cost_change, row.change) for row in rows} == {(current.cost, 0, "unchanged")}
    assert shop.solve(iterations=30).cost < current.cost


def test_a_trifle_shows_as_a_trifle_however_much_the_search_finds(shop):
    current = rough_plan(shop, 0)
    job = shop.view("schedule", "cost DESC")[0]
    rows = comparison(change(shop, "change_job", job=job.job, weight=job.weight * 1.0001), iterations=30)
    assert rows[0].cost_now < current.cost and 0 <= rows[0].cost_change < 0.0002 * job.cost
    assert {row.change for row in rows} == {"unchanged"}


def test_a_breakdown_that_thaws_a_job_is_no_saving(shop):
    shop.set(frozen_for="8 hours").job("A", 4, due_at=0).job("B", 4, due_at=0, weight=5, release_at=4).solve()
    shop.machine("M2").update("job", "B", release_at=None).solve()
    assert comparison(change(shop, "add_downtime", machine="M1", starts_at=5, ends_at=6))[0].cost_change == 0


@pytest.mark.parametrize(("machine", "saving"), [("M1", 16), (None, 32)])
def test_overtime_opens_only_the_machines_that_it_names(shop, machine, saving):
    shop.calendar("days", ("08:00", "16:00")).set(calendar="days").machine("M2")
    shop.job("A", 10, due_at=10, machine="M1").job("B", 10, due_at=10, machine="M2").solve()
    with Shop(shop.dsn, "neighbour") as neighbour:
        theirs = neighbour.create(calendar="days").job("A", 10, due_at=10).solve()
        change(shop, "add_overtime", machine=machine, starts_at=8, ends_at=10)
        assert comparison(shop)[0].cost_change == -saving
        shop.execute("SELECT lagdb.apply_scenario('shop', 's')")
        assert shop.audited().cost == 32 - saving
        assert (neighbour.run(theirs.run_id).is_stale, neighbour.solve().cost) == (False, 16)

    # The machine still follows the calendar that it shares.
    shop.insert("calendar_exception", calendar="days", starts="2027-01-04 08:00", ends="2027-01-04 09:00")
    shop.audited()
    assert shop.segments("A") == [(1, 10), (24, 25)]


def test_overtime_for_all_is_for_the_scenarios_new_machine_too(shop):
    change(change(shop, "add_machine", machine="M2"), "add_overtime", starts_at=8, ends_at=10)
    shop.execute("SELECT lagdb.apply_scenario('shop', 's')")
    assert shop.rows("SELECT machine FROM lagdb.overtime ORDER BY 1") == [("M1",), ("M2",)]
    with pytest.raises(psycopg.errors.CheckViolation, match="add_overtime needs starts_at and ends_at"):
        change(shop, "add_overtime", starts_at=8)


def test_overtime_on_day_slots_opens_its_date(shop):
    shop.calendar("weekdays", ("08:00", "16:00"), weekdays=range(1, 6)).set(calendar="weekdays", slot="1 day")
    shop.job("A", "6 days", due_on="2027-01-09").solve()
    assert comparison(change(shop, "add_overtime", starts_at=134, ends_at=142))[0].cost_change == -2


def test_a_new_duration_replaces_a_report(shop):
    shop.job("A", 2, due_at=0, machine="M1", started_at=-1, remaining=5, reported_at=0).solve()
    assert comparison(change(shop, "change_job", job="A", duration=9))[0].cost_scenario == 8
    shop.execute("SELECT lagdb.apply_scenario('shop', 's')")
    assert shop.solve().cost == 8


def test_a_duration_that_job_machine_would_override_is_refused(shop):
    shop.job("A", 2).insert("job_machine", job="A", machine="M1", duration=2)
    with pytest.raises(psycopg.Error, match="takes its durations from job_machine"):
        change(shop, "change_job", job="A", duration=8).request(scenario="s")


def test_jobs_and_machines_take_a_family(shop):
    shop.update("machine", "M1", family="red").changeover(2).job("A", 1, family="red", due_at=1).solve()
    assert comparison(change(shop, "change_job", job="A", family="blue"))[0].cost_change == 2
    assert comparison(change(shop, "add_machine", machine="M2", family="blue"))[0].cost_change == 0
    shop.execute("SELECT lagdb.apply_scenario('shop', 's')")
    assert (shop.solve().cost, shop.plan()) == (0, {"A": ("M2", 0, 1)})
