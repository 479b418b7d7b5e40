"""What-ifs and quotes for the orders of a plant."""

import os
import random
from datetime import timedelta
from itertools import product

import psycopg
import pytest

from tests.shop import hours
from tests.sql.asking import ask, bracket, call


@pytest.fixture
def works(plant):
    """X saws 0-1 and mills 1-5. Y saws 1-5, and mills 5-6. Each is just in time."""
    plant.order("X", ("Saw", 1), ("Mill", 4), due_at=5).order("Y", ("Saw", 4), ("Mill", 1), due_at=6).solve()
    return plant


def quote_order(plant, *steps, **arguments):
    names, durations = [name for name, _ in steps], [timedelta(hours=length) for _, length in steps]
    rows = call(plant, "quote_order", work_centers=names, durations=durations, **arguments)
    return {option: [row for row in rows if row.option == option] for option in {row.option for row in rows}}


def places(rows):
    return [(row.step, row.work_center, row.machine, hours(row.start_at), hours(row.end_at)) for row in rows]


def test_a_delay_reaches_the_later_steps(works):
    assert ask(works, "duration", "Saw", job="X/10", duration=2).cost_at_most == 2
    assert ask(works, "capacity", "Saw", machine="M1", starts_at=0, ends_at=2).cost_at_most == 4
    assert ask(works, "capacity", "Mill", machines=-1, starts_at=0, ends_at=1).cost_at_most == 0


def test_a_started_step_holds_up_its_order(plant):
    plant.order("X", ("Saw", 3, {"machine": "M1", "started_at": -1, "wait_after": 1}), ("Mill", 1), due_at=4).solve()
    assert bracket(ask(plant, "duration", "Saw", job="X/10", duration=5)) == (2, 2, 2)
    assert ask(plant, "capacity", "Saw", machine="M1", starts_at=1, ends_at=4).cost_at_most == 3


def test_a_delay_into_a_pin_has_no_upper_guarantee(plant):
    plant.order("X", ("Saw", 2)).order("Y", ("Mill", 1, {"machine": "M1", "pinned_at": 3})).link("Y", "X").solve()
    assert [ask(plant, "duration", "Saw", job="X/10", duration=length).cost_at_most for length in (3, 4)] == [0, None]


def test_an_urgent_order_goes_ahead(works):
    answer = ask(works, "priority", job="Y", weight=100, due_at=5)
    assert (answer.cost_at_most, hours(answer.start_at), hours(answer.end_at)) == (4, 0, 5)


def test_dropping_a_part_frees_its_assembly(plant):
    plant.order("P", ("Saw", 2)).order("Q", ("Saw", 3)).order("R", ("Mill", 1), due_at=0).link("R", "P").link("R", "Q")
    assert plant.solve().cost == 6
    assert [ask(plant, "drop", job=order).cost_at_most for order in "PQR"] == [4, 3, 0]


def test_a_machine_saves_most_at_the_bottleneck(plant):
    for order in "ABCDEF":
        plant.order(order, ("Saw", 1), ("Mill", 4), due_at=5)
    plant.solve()
    saw, mill, anywhere = (ask(plant, "capacity", name, machines=1, starts_at=0) for name in ("Saw", "Mill", "works"))
    assert mill.cost_at_most < saw.cost_at_least and anywhere.cost_estimate == mill.cost_estimate


def test_a_single_job_is_quoted_in_its_own_work_center(works):
    offers = {row.option: row for row in call(works, "quote", "Mill", duration=2, weight=100, due_at=2)}
    assert [hours(offers[option].end_at) for option in ("no_delay", "no_harm", "cheapest")] == [8, 8, 2]
    assert (
        ask(works, "new_job", "Mill", duration=2, weight=100, due_at=2).cost_at_most
        == offers["cheapest"].cost_change
        == 2
    )


def test_an_order_is_promised_a_date(works):
    offers = quote_order(works, ("Mill", 1), ("Saw", 2), ("Saw", 0), ("Mill", 1), due_at=6, weight=3)
    assert places(offers["no_delay"]) == [
        (1, "Mill", "M1", 0, 1),
        (2, "Saw", "M1", 5, 7),
        (3, "Saw", None, 7, 7),
        (4, "Mill", "M1", 7, 8),
    ]
    assert {(row.tardiness_hours, row.cost_change) for row in offers["no_delay"]} == {(2, 6)}
    assert offers["cheapest"][-1].cost_change <= 6


def test_where_nothing_has_a_price_the_cheapest_route_counts_the_delay_to_others(works):
    offer = quote_order(works, ("Saw", 1), ("Mill", 1), due_at=2, weight=50)["cheapest"]
    assert ([hours(row.end_at) for row in offer], offer[0].cost_change) == ([1, 2], 2)


def busy_plant(plant, draw):
    plant.calendar("days", ("08:00", "16:00")).machine("M2", work_center="Mill", calendar="days")
    plant.down("M1", start := draw.randrange(12), start + 3, work_center="Saw").changeover(1, work_center="Saw")
    for order in range(6):
        steps = [(draw.choice(["Saw", "Mill"]), draw.randint(1, 4), {"family": draw.choice("ab")}) for _ in range(3)]
        plant.order(
            str(order), *steps, weight=draw.randint(1, 5), release_at=draw.randrange(9), due_at=draw.randrange(15)
        )
    return plant.solve(iterations=40, time_limit="0.2 s")


@pytest.mark.parametrize("seed", range(int(os.environ.get("LAGDB_TEST_SHOPS", 2))))
def test_no_delay_can_be_pinned_and_moves_no_planned_job(plant, seed):
    draw = random.Random(seed)
    run, plan = busy_plant(plant, draw), plant.plan()
    steps = [(draw.choice(["Saw", "Mill"]), draw.randint(1, 2)) for _ in range(3)]
    offer = quote_order(plant, *steps, due_at=4)["no_delay"]
    pins = [
        (*step, {"machine": row.machine, "pinned_at": row.start_at}) for step, row in zip(steps, offer, strict=True)
    ]
    plant.order("new", *pins, due_at=4).set(frozen_for="100 days")
    assert plant.audited(mode="repair").cost == run.cost + offer[0].cost_change
    assert plant.plan() == plan | {f"new/{10 * step}": tuple(place) for step, _, *place in places(offer)}


def test_the_cheapest_route_is_what_a_scan_of_every_start_finds(plant):
    draw = random.Random(1)
    for order in range(8):
        plant.order(str(order), ("Saw", draw.randint(1, 3)), ("Mill", draw.randint(1, 3)), due_at=draw.randrange(8))
    plant.down("M1", 25, 27, work_center="Mill").solve(iterations=40, time_limit="0.2 s")
    plant.execute("UPDATE lagdb_private.run SET dual_bound = cost")  # so that the prices are trusted
    prices = {(row.work_center, hours(row.start_at)): row.price for row in plant.view("shadow_prices")}
    for _ in range(8):
        saw, mill, weight, due = draw.randint(1, 4), draw.randint(1, 4), draw.randint(1, 20) / 10, draw.randrange(9)
        least = min(
            sum(prices.get(("Saw", first + n), 0) for n in range(saw))
            + sum(prices.get(("Mill", second + n), 0) for n in range(mill))
            + weight * max(0, second + mill - due)
            for first, second in product(range(40), repeat=2)
            if first + saw <= second and not 25 - mill < second < 27
        )
        offers = quote_order(plant, ("Saw", saw), ("Mill", mill), weight=weight, due_at=due)
        first, second = offers["cheapest"]
        assert first.end_at <= second.start_at
        assert first.cost_change == pytest.approx(min(least, offers["no_delay"][0].cost_change), abs=1e-9)


def test_a_step_is_moved_or_swapped_with_its_order(works):
    later = ask(works, "move", "Saw", job="X/10", start_at=4)
    assert (later.cost_at_most, hours(later.start_at), hours(later.end_at)) == (4, 4, 5)
    assert ask(works, "swap", "Saw", job="X/10", other_job="Y/10").cost_at_most == 4
    assert ask(works, "new_job", "Saw", duration=1, start_at=0).cost_at_most == 2
    with pytest.raises(psycopg.errors.InvalidParameterValue, match="cannot start that soon"):
        ask(works, "move", "Mill", job="Y/20", start_at=3)


def test_no_harm_lets_steps_slide_within_the_slack_of_their_orders(plant):
    plant.order("X", ("Saw", 2, {"wait_after": 1}), ("Mill", 3), due_at=8).solve()
    for length, start in ((2, 0), (3, 2)):
        offers = {row.option: hours(row.start_at) for row in call(plant, "quote", "Saw", duration=length)}
        assert (offers["no_harm"], offers["no_delay"]) == (start, 2)


def hold(plant, offer, length):
    pins = [(row.work_center, length, {"machine": row.machine, "pinned_at": row.start_at}) for row in offer]
    plant.order("new", *pins)


def test_a_held_offer_leaves_a_pin_the_room_for_its_changeover(plant):
    plant.changeover(2, "black", "white", work_center="Saw").update("machine", "M1", family="black")
    plant.order("doors", ("Saw", 1, {"family": "white"}), due_at=3)
    plant.order("promised", ("Saw", 1, {"family": "white", "machine": "M1", "pinned_at": 5})).solve()
    hold(plant, quote_order(plant, ("Saw", 2))["no_delay"], 2)
    assert (plant.audited().jobs_planned, plant.plan()["new/10"]) == (3, ("M1", 6, 8))


def test_a_held_offer_is_not_lost_to_a_pin_that_was_left_out(plant):
    plant.order("old", ("Saw", 1, {"machine": "M1", "pinned_at": -1}), ("Mill", 2, {"machine": "M1", "pinned_at": 1}))
    assert plant.solve().jobs_planned == 0
    [offer] = quote_order(plant, ("Mill", 2), release_at=2)["no_delay"]
    hold(plant, [offer], 2)
    plant.audited()
    assert plant.plan() == {"new/10": ("M1", hours(offer.start_at), hours(offer.end_at))}


def test_a_changeover_takes_the_workdays_of_its_own_work_center(plant):
    """B goes first, and is done on day 5. W waits for three more days of changeover, and is 7 days late."""
    plant.set(slot="1 day").update("work_center", "Mill", workday="24 hours")
    plant.update("work_center", "Saw", workday="8 hours").update("machine", "M1", family="white")
    plant.changeover(24, work_center="Saw").order(
        "W", ("Saw", 8, {"family": "white"}), ("Mill", 8), due_on="2027-01-05"
    )
    plant.order("B", ("Saw", 8, {"family": "black"}), ("Mill", 8)).solve()
    assert ask(plant, "priority", job="B", weight=100, due_on="2027-01-08").cost_at_most == 7


def follow_hint(shop, refusal):
    """Solve the scenario that a refusal names."""
    inserts, solve = refusal.value.diag.message_hint.removeprefix("Solve it as a scenario: ").split("CALL")
    assert "scenario => 'what if'" in solve
    shop.execute("DELETE FROM lagdb.scenario; " + inserts)
    return shop.solve(scenario="what if")


def test_another_machine_in_closed_time_is_a_question_about_overtime(plant):
    plant.calendar("days", ("08:00", "16:00")).update("work_center", "Saw", calendar="days")
    assert plant.order("X", ("Saw", 12), due_at=20).solve().cost == 8
    with pytest.raises(psycopg.errors.FeatureNotSupported, match="overtime") as refusal:
        ask(plant, "capacity", "Saw", machines=1, starts_at=8, ends_at=12)
    assert follow_hint(plant, refusal).cost == 0
    answer = ask(plant, "capacity", "Saw", machines=1, starts_at=8, ends_at=26)
    assert (hours(answer.start_at), hours(answer.end_at)) == (24, 26)


def test_under_a_rule_that_the_trial_does_not_know_no_place_is_offered(works):
    works.calendar("days", ("08:00", "16:00")).update("work_center", "Saw", calendar="days", may_pause=False)
    works.update("work_order", "Y", due_at=0).solve()
    for question, arguments in [
        ("new_job", {"duration": 4}),
        ("duration", {"job": "Y/10", "duration": 8}),
        ("move", {"job": "Y/10", "start_at": 6}),
        ("swap", {"job": "X/10", "other_job": "Y/10"}),
        ("priority", {"job": "X/10", "weight": 2}),
    ]:
        answer = ask(works, question, "Saw", **arguments)
        assert (answer.cost_at_most, answer.start_at, answer.end_at) == (None, None, None) and answer.cost_at_least > 0
    for quote in (lambda: call(works, "quote", "Saw", duration=4), lambda: quote_order(works, ("Saw", 4))):
        with pytest.raises(psycopg.errors.FeatureNotSupported, match="may_pause") as refusal:
            quote()
        assert follow_hint(works, refusal).jobs_planned == 5


def test_under_a_rule_that_may_have_prices_of_its_own_nothing_is_guaranteed(works):
    works.update("work_order", "Y", due_at=0).solve()
    assert ask(works, "drop", job="X").cost_at_least > 0
    works.execute("UPDATE lagdb_private.run SET features = features || '{gravity}'")
    answer = ask(works, "drop", job="X")
    assert (answer.cost_at_least, answer.cost_at_most) == (0, None)


def test_a_bad_question_about_a_plant_gets_the_cause(works):
    hour = [timedelta(hours=1)]
    for function, arguments, message in [
        ("what_if_drop", {"job": "Q"}, "no order 'Q'"),
        ("what_if_duration", {"job": "X", "duration": 1}, "is an order"),
        ("what_if_capacity", {"machine": "M1", "starts_at": 0}, "is a plant"),
        ("quote", {"duration": 1}, "is a plant"),
        ("quote_order", {"work_centers": ["Saw", "Mill"], "durations": hour}, "the same 1 to 100 steps"),
        ("quote_order", {"work_centers": ["Saw"] * 101, "durations": hour * 101}, "the same 1 to 100 steps"),
        ("quote_order", {"work_centers": ["Lathe"], "durations": hour}, "no work center 'Lathe'"),
        ("quote_order", {"work_centers": ["Saw"], "durations": [-hour[0]]}, "duration must be"),
    ]:
        with pytest.raises(psycopg.Error, match=message):
            call(works, function, **arguments)


def test_in_a_plant_too_large_to_slide_only_the_orders_that_are_hit_move(works):
    works.order("Z", ("Saw", 1), release_at=5, due_at=6).solve()
    with works.connection.transaction(force_rollback=True):
        works.execute("UPDATE lagdb_private.run SET jobs_planned = 5000")
        # Y is hit, and no longer fits before Z: it saws 6-10 and mills 10-11.
        assert ask(works, "capacity", "Saw", machine="M1", starts_at=1, ends_at=2).cost_at_most == 5
    assert ask(works, "capacity", "Saw", machine="M1", starts_at=1, ends_at=2).cost_at_most == 2
