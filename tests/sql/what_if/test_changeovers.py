"""What-ifs where the order of the jobs decides the changeovers."""

import psycopg
import pytest

from tests.sql.asking import ask, bracket


@pytest.fixture
def way_round(shop):
    """From black to white takes 5 hours, or 2 by way of grey."""
    shop.changeover(5, "black", "white").changeover(1, "black", "grey").changeover(1, "grey", "white")
    return shop.update("machine", "M1", family="black").job("white", 1, family="white", due_at=4)


def test_a_new_job_pays_for_the_changeovers_on_both_sides(shop):
    shop.changeover(2).update("machine", "M1", family="red").job("A", 2, family="red", due_at=2).solve()
    rush = {"duration": 1, "weight": 9, "due_at": 0}
    assert ask(shop, "new_job", family="red", **rush).cost_at_most == 9 + 1
    assert ask(shop, "new_job", family="blue", **rush).cost_at_most == 27 + 5


def test_a_new_job_or_machine_may_shorten_the_way_in_of_another(way_round):
    assert way_round.solve().dual_bound == 2
    assert ask(way_round, "new_job", duration=1, family="grey").cost_at_least == 0
    assert ask(way_round, "new_job", duration=1).cost_at_least == 2
    assert bracket(ask(way_round, "capacity", machines=1, starts_at=0)) == (0, 0, 0)


def test_dropping_a_job_may_cost_more(way_round):
    assert way_round.job("grey", 1, family="grey").solve().cost == 0
    assert bracket(ask(way_round, "drop", job="grey")) == (0, 2, 2)


def test_there_is_no_upper_guarantee_if_a_pin_loses_its_changeover(shop):
    shop.changeover(2).update("machine", "M1", family="red").job(
        "P", 1, family="blue", machine="M1", pinned_at=3
    ).solve()
    assert ask(shop, "capacity", machine="M1", starts_at=0, ends_at=1).cost_at_most == 0
    assert ask(shop, "capacity", machine="M1", starts_at=1, ends_at=2).cost_at_most is None


def test_a_family_needs_a_name_and_changeovers_of_a_clear_length(shop):
    shop.calendar("days", ("08:00", "16:00")).set(calendar="days").changeover("1 day").solve()
    for family, message in ((" ", "1 to 200 characters"), ("red", "workday does not say")):
        with pytest.raises(psycopg.errors.InvalidParameterValue, match=message):
            ask(shop, "new_job", duration=1, family=family)
