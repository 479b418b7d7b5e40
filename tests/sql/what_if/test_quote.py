"""Promising a date for a new job."""

import math
import random
from itertools import permutations

import psycopg
import pytest

from tests.shop import hours


def quote(shop, duration, **arguments):
    return {row.option: row for row in shop.call("SELECT * FROM lagdb.quote({})", duration=duration, **arguments)}


def place(row):
    return row.machine, hours(row.start_at), hours(row.end_at)


def test_a_promise(shop):
    run = shop.job("A", 4, due_at=4, weight=2).job("B", 4, due_at=8, weight=2).solve()
    plan = shop.plan()
    offer = quote(shop, 2)["no_delay"]
    assert (place(offer), offer.tardiness_hours, offer.cost_change, offer.is_stale) == (("M1", 8, 10), 0, 0, False)
    assert (shop.plan(), shop.view("runs")) == (plan, [run])


def test_a_promise_with_slack(shop):
    shop.job("A", 4, due_at=4).job("B", 4, due_at=20).solve()
    offers = quote(shop, 2)
    assert (place(offers["no_harm"]), place(offers["no_delay"])) == (("M1", 4, 6), ("M1", 8, 10))


def test_no_harm_moves_neither_late_nor_frozen_jobs(shop):
    shop.job("late", 4, due_at=3).job("B", 4, due_at=20).job("C", 4, due_at=30).solve()
    assert place(quote(shop, 2)["no_harm"]) == ("M1", 4, 6)
    shop.set(frozen_for="5 hours").solve()
    assert place(quote(shop, 2)["no_harm"]) == ("M1", 8, 10)


def test_the_cheapest_offer_counts_the_delay_to_others_where_nothing_has_a_price(shop):
    shop.job("A", 4, due_at=4).job("B", 4, due_at=8).solve()
    offer = quote(shop, 2, weight=50, due_at=2)["cheapest"]
    assert (place(offer), offer.cost_change) == ((None, 0, 2), 4)


def first_harmless_end(order, down, new, changeovers=None):
    """Try the job in every place. Jobs are (hours, release, latest end, family)."""
    ends = []
    for at in range(len(order) + 1):
        end, was, slid = 0, None, []
        for length, earliest, latest, family in [*order[:at], new, *order[at:]]:
            changeover = (changeovers or {}).get((was, family), 0)
            start = max(end + changeover, earliest)
            while down.intersection(range(start - changeover, start + length)):
                start += 1
            end, was = start + length, family
            slid.append((end, latest))
        if all(end <= latest for end, latest in slid):
            ends.append(slid[at][0])
    return min(ends)


@pytest.mark.parametrize("seed", range(6))
def test_no_harm_is_the_earliest_that_a_search_of_every_place_finds(shop, seed):
    draw = random.Random(seed).randint
    down = {"M1": {draw(2, 9), draw(10, 20)}, "M2": {draw(0, 15)}}
    shop.machine("M2")
    for machine, lost in down.items():
        for hour in lost:
            shop.down(machine, hour, hour + 1)
    for job in range(10):
        shop.job(str(job), draw(1, 4), release_at=draw(0, 12), due_at=draw(4, 60) / 2 if job else None)
    shop.solve(iterations=10)
    orders = {machine: [] for machine in down}
    for row in shop.view("schedule", "start_at"):
        latest = max(hours(row.end_at), hours(row.due_at)) if row.due_at else math.inf
        orders[row.machine].append((int(row.duration_hours), int(hours(row.release_at)), latest, None))
    for _ in range(10):
        length, release = draw(1, 6), draw(0, 10)
        ends = {
            machine: first_harmless_end(orders[machine], down[machine], (length, release, math.inf, None))
            for machine in down
        }
        machine, _, end = place(quote(shop, length, release_at=release)["no_harm"])
        assert end == ends[machine] == min(ends.values())


def test_no_delay_takes_the_first_gap_that_is_long_enough(shop):
    shop.job("A", 2).job("B", 2, release_at=4).job("C", 2, release_at=9).solve()
    assert place(quote(shop, 2)["no_delay"]) == ("M1", 2, 4)
    assert place(quote(shop, 2, release_at=2.5)["no_delay"]) == ("M1", 6, 8)
    late = quote(shop, 3.1, weight=2, due_at=12.5)["no_delay"]
    assert (place(late), late.tardiness_hours, late.cost_change) == (("M1", 11, 15), 2.5, 5)


def test_neither_option_hops_between_machines(shop):
    shop.machine("M2").down("M1", 2, 100).down("M2", 0, 2).solve()
    offers = quote(shop, 4, due_at=4)
    assert (place(offers["no_delay"]), place(offers["cheapest"])) == (("M2", 2, 6), (None, 2, 6))


def test_a_job_pauses_overnight_but_not_over_downtime_in_the_night(shop):
    shop.calendar("days", ("08:00", "16:00")).set(calendar="days").solve()
    assert place(quote(shop, 12)["no_delay"]) == ("M1", 0, 28)
    shop.down("M1", 12, 13).solve()
    assert place(quote(shop, 12)["no_delay"]) == ("M1", 24, 52)


def test_the_earliest_finish_may_be_on_a_machine_that_starts_later(shop):
    shop.calendar("days", ("08:00", "16:00")).update("machine", "M1", calendar="days")
    shop.machine("M2", available_from=3).solve()
    offers = quote(shop, 12)
    assert (place(offers["no_delay"]), offers["no_delay"].pool, offers["cheapest"].pool) == (("M2", 3, 15), "M2", "M2")


def test_an_urgent_job_is_cheapest_ahead_of_the_others(shop):
    shop.job("A", 4, due_at=0).job("B", 4, due_at=0).solve()
    offers = quote(shop, 2, weight=50, due_at=2)
    assert (place(offers["cheapest"]), offers["no_delay"].cost_change) == ((None, 0, 2), 400)
    assert 0 < offers["cheapest"].cost_change < 50


def test_a_job_of_no_duration_is_done_at_its_release(shop):
    shop.job("A", 4).solve()
    assert [place(row) for row in quote(shop, 0, release_at=2).values()] == [(None, 2, 2)] * 3


def test_a_machine_that_retires_may_have_no_gap(shop):
    shop.update("machine", "M1", available_until=6).job("A", 5).solve()
    assert list(quote(shop, 2)) == ["cheapest"]
    with pytest.raises(psycopg.errors.InvalidParameterValue, match="no machine is open and up for long enough"):
        quote(shop, 7)


def test_an_offer_has_room_for_the_changeovers_on_both_sides(shop):
    shop.changeover(2).update("machine", "M1", family="red").job("A", 1, family="red", due_at=1)
    shop.job("B", 1, family="red", release_at=5, due_at=7).solve()
    assert place(quote(shop, 1, family="red")["no_delay"]) == place(quote(shop, 1)["no_delay"]) == ("M1", 1, 2)
    offers = quote(shop, 1, family="blue")
    assert (place(offers["no_delay"]), place(offers["no_harm"])) == (("M1", 8, 9), ("M1", 3, 4))


def test_a_job_with_no_family_passes_the_new_one_on(shop):
    shop.changeover(3, "blue", "red").job("plain", 1, machine="M1", pinned_at=2)
    shop.job("red", 1, family="red", machine="M1", pinned_at=5).solve()
    assert place(quote(shop, 1, family="grey")["no_delay"]) == ("M1", 0, 1)
    assert place(quote(shop, 1, family="blue")["no_delay"]) == ("M1", 6, 7)


def test_an_offer_leaves_a_pin_the_room_for_its_changeover(shop):
    """`doors` sets the machine up for `promised`, but a pin's changeover must fit without waiting jobs."""
    shop.changeover(2, "black", "white").update("machine", "M1", family="black").job(
        "doors", 1, family="white", due_at=3
    )
    shop.job("promised", 1, family="white", machine="M1", pinned_at=5).solve()
    offers = quote(shop, 2)
    assert place(offers["no_delay"]) == place(offers["no_harm"]) == ("M1", 6, 8)


def test_an_offer_keeps_clear_of_a_pin_that_was_left_out_and_may_be_mended(shop):
    shop.changeover(3).job("no time to change over", 4, family="white", machine="M1", pinned_at=1)
    assert shop.solve().jobs_planned == 0
    offers = quote(shop, 2)
    assert place(offers["no_delay"]) == place(offers["no_harm"]) == ("M1", 5, 7)


@pytest.mark.parametrize("seed", range(3))
def test_no_harm_with_changeovers_is_what_a_search_of_every_place_finds(shop, seed):
    draw = random.Random(seed)
    changeover = {pair: draw.choice([0, 1, 2, 4]) for pair in permutations("abc", 2)}
    for pair, length in changeover.items():
        shop.changeover(length, *pair)
    for job in range(7):
        shop.job(str(job), draw.randint(1, 3), family=draw.choice("abc"), due_at=draw.randint(4, 45))
    shop.solve(iterations=10)
    order = [
        (int(row.duration_hours), 0, max(hours(row.end_at), hours(row.due_at)), row.family)
        for row in shop.view("schedule", "start_at")
    ]
    for _ in range(10):
        length, release, family = draw.randint(1, 4), draw.randint(0, 10), draw.choice("abc")
        offer = quote(shop, length, release_at=release, family=family)["no_harm"]
        assert hours(offer.end_at) == first_harmless_end(order, set(), (length, release, math.inf, family), changeover)
