"""What the views, `verify` and the what-ifs make of a plan with crews and tools."""

import os

import psycopg
import pytest
from pytest import approx

from tests.shop import at, hours
from tests.sql.asking import ask, bracket, call
from tests.sql.full_shop import change
from tests.sql.staffed_plants import one_operator, random_plant


def test_the_views_give_the_work_and_the_worth_of_a_crew(plant):
    run = one_operator(plant).audited()
    uses = plant.view("resource_use", "start_at")
    assert [(row.resource, row.job, hours(row.start_at), row.used_hours) for row in uses] == [
        ("Ann", "B/10", 0, 4),
        ("Ann", "A/10", 4, 4),
    ]
    [day] = plant.view("resource_load")
    assert (day.used_hours, day.queue_hours) == (8, 4)
    slots = plant.view("resource_prices", "start_at")[:8]
    assert [(hours(row.start_at), row.capacity, row.used) for row in slots] == [(slot, 1, 1) for slot in range(8)]
    assert day.average_price_per_hour * day.available_hours == approx(
        sum(row.price for row in plant.view("resource_prices"))
    )
    assert day.average_price_per_hour > 0 and run.dual_bound > 3
    for view in ("lateness_causes", "orders"):
        late = [row for row in plant.view(view) if row.tardiness_hours]
        assert [(row.work_order, row.waited_for_resource, row.resource_wait_hours) for row in late] == [("A", "Ann", 4)]


def test_off_sick_is_one_row_of_a_scenario(plant):
    assert one_operator(plant, capacity=2).audited().cost == 0
    promised = change(plant, "add_capacity", resource="Ann", change=-1, starts_at=0).audited(scenario="s")
    plant.execute("SELECT lagdb.apply_scenario('works', 's')")
    assert promised.cost == plant.audited().cost == 4


def test_honest_runs_of_random_plants_pass(plant):
    states, is_priced = set(), False
    for seed in range(int(os.environ.get("LAGDB_TEST_SHOPS", 3))):
        random_plant(plant, seed)
        for as_of in (0, 0.7):
            assert plant.failed_checks(plant.solve(as_of=as_of, iterations=30)) == {}, seed
            states |= {row.state for row in plant.view("schedule")}
            is_priced |= any(row.peak_price_per_hour for row in plant.view("resource_load"))
    assert is_priced and states == {"waiting", "frozen", "pinned", "started"}


def test_with_day_slots_gains_round_inwards_and_losses_outwards(plant):
    plant.set(slot="1 day").resource("Ann").capacity("Ann", 1, 2, 50).capacity("Ann", -1, 70, 71)
    plant.need("Saw", resource="Ann").job("A", "4 days", work_center="Saw").audited()
    assert [row.available_hours for row in plant.view("resource_load", "work_on")] == [24, 48, 24, 0, 24]


# Ann works 0-3 and 24-27. She saws A from 0 to 25, holding the jig, and then sets up B, which runs on alone.
FORGERIES = [
    ("run_need SET used_slots = '{}' WHERE job = 'B/10'", "resources", "is not given 'Ann'"),
    ("run_need SET used_slots = '{[0,3),[24,25)}' WHERE job = 'A/10'", "resources", "is not given 'jig'"),
    ("run_need SET resource_nos = '{}'", "resources", "no fit resource"),
    ("run_need SET segments = '{}'", "resources", "at other times"),
    ("run_need SET amount = 2 WHERE used_slots = '{[0,25)}'", "resources", "has 2 in use, of 1"),
    ("run_resource_price SET used = 0", "resources", "another capacity or use"),
    ("run_resource_price SET taken = used", "resources", "another capacity or use"),
    ("run_resource SET capacity_slots = '{0}', capacities = '{1}'", "durations", "working time"),
    ("run_resource SET capacity_slots[2:3] = '{2,23}' WHERE kind = 'crew'", "durations", "its crew is too small"),
    ("run_job SET setup_slots = 3 WHERE job = 'B/10'", "durations", "working time"),
    ("run_resource_price SET price = -1", "dual_bound", "is -1"),
    ("run_resource_price SET price = 0", "dual_bound", "the stored prices give"),
    ("run SET dual_bound = dual_bound + 0.1", "dual_bound", "the stored prices give"),
    ("run_resource SET capacities[5] = 2 WHERE kind = 'crew'", "inputs", "another capacity at 2027-01-06 08:00"),
    ("run_resource SET kind = 'tool'", "inputs", "as one kind"),
    ("run_need SET during = 'run'", "inputs", "other needs"),
    ("run_need SET job = 'C' WHERE job = 'B/10'", "inputs", "other needs"),
    ("run_job SET setup_slots = NULL", "inputs", "another setup"),
]


def test_forged_rows_fail(plant):
    plant.calendar("mornings", ("08:00", "11:00")).resource("Ann", calendar="mornings").resource("jig", kind="tool")
    plant.need("Saw", resource="Ann").need("Saw", resource="jig").need("Mill", resource="Ann", during="setup")
    plant.order("A", ("Saw", 4), due_at=25, weight=99).order("B", ("Mill", 5, {"setup": "1 hour"}), due_at=5)
    run = plant.audited()
    assert plant.plan() == {"A/10": ("M1", 0, 25), "B/10": ("M1", 25, 30)}
    for forgery, check, fault in FORGERIES:
        with plant.connection.transaction(force_rollback=True):
            plant.execute(f"UPDATE lagdb_private.{forgery}")
            audit = "SELECT lagdb_private.faults(%s, r)::text FROM lagdb_private.run r WHERE run_id = %s"
            assert fault in plant.value(audit, check, run.run_id), forgery


def test_a_change_in_a_resource_is_priced_and_bounded(plant):
    plant.part("Drill").create(plant="works")
    one_operator(plant, capacity=2).order("C", ("Drill", 4), due_at=4).need("Drill", resource="Ann").solve()
    for units in (1, -1):
        answer = ask(plant, "capacity", starts_at=0, ends_at=8, resource="Ann", change=units)
        cost = plant.capacity("Ann", units, 0, 8).solve().cost
        plant.execute("DELETE FROM lagdb.resource_capacity")
        plant.solve(mode="cold")
        assert answer.cost_change * units < 0 and answer.cost_at_most is None
        assert (units < 0) * answer.cost_now <= answer.cost_at_least <= cost
        assert (answer.start_at, answer.end_at) == (at(0), at(8))


def test_what_prices_cannot_tell_is_referred_to_a_scenario_that_works(plant):
    one_operator(plant.calendar("days", ("08:00", "16:00"))).execute("UPDATE lagdb.resource SET calendar = 'days'")
    plant.solve()
    for question, cost in (
        ({"starts_at": 0, "ends_at": 2, "change": -1}, 26),
        ({"starts_at": 8, "ends_at": 9, "change": 1}, 4),
    ):
        with pytest.raises(psycopg.errors.FeatureNotSupported) as refusal:
            ask(plant, "capacity", resource="Ann", **question)
        plant.execute(
            "DELETE FROM lagdb.scenario;" + refusal.value.diag.message_hint.partition(": ")[2].partition("CALL")[0]
        )
        assert plant.solve(scenario="what if").cost == cost
    for question, cause in (
        ({"resource": "Bo", "change": 1}, "there is no resource 'Bo'"),
        ({"resource": "Ann"}, "give resource and change together"),
        ({"resource": "Ann", "change": 1, "machines": 1}, "give resource and change together"),
        ({"resource": "Ann", "change": "NaN"}, "change must be from"),
    ):
        with pytest.raises(psycopg.Error, match=cause):
            ask(plant, "capacity", starts_at=0, **question)


def test_other_answers_do_not_forget_the_crew(plant):
    one_operator(plant).solve()
    # A trial would start A at once, and give the new machine the credit.
    assert bracket(ask(plant, "capacity", "Saw", starts_at=0, machines=1)) == (0, approx(4, abs=0.5), None)
    assert bracket(ask(plant, "drop", job="B")) == (0, approx(0, abs=1), None)
    assert ask(plant, "duration", "Mill", job="B/10", duration=3).cost_change < 0
    for answer in (
        ask(plant, "new_job", "Saw", duration=4, due_at=4),
        ask(plant, "move", "Saw", job="A/10", start_at=0),
    ):
        assert (*bracket(answer), answer.start_at) == (0, None, None, None)
    with pytest.raises(psycopg.errors.FeatureNotSupported, match="respect resources"):
        call(plant, "quote", "Saw", duration=1)
