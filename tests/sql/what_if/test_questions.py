"""Each what-if, on shops small enough to work out by hand."""

from datetime import UTC, datetime

import psycopg
import pytest

from tests.shop import hours
from tests.sql.asking import ask, bracket


def times(answer):
    return hours(answer.start_at), answer.end_at and hours(answer.end_at)


def price(shop, start, end, pool=None):
    rows = [row for row in shop.view("shadow_prices") if pool in (None, row.pool)]
    return sum(row.price for row in rows if start <= hours(row.start_at) < end)


@pytest.fixture
def queue(shop):
    """Three late jobs on one machine: A runs 0-2, B 2-5 and C 5-9, at costs of 12, 15 and 9."""
    shop.job("A", 2, weight=6, due_at=0).job("B", 3, weight=3, due_at=0).job("C", 4, due_at=0)
    assert shop.solve().cost == 36
    assert price(shop, 0, 1) > 0
    return shop


def test_lost_time_rounds_outwards_and_added_time_inwards(queue):
    lost = ask(queue, "capacity", starts_at=0.5, ends_at=3.5, machine="M1")
    assert (times(lost), lost.cost_change) == ((0, 4), pytest.approx(price(queue, 0, 4)))
    added = ask(queue, "capacity", starts_at=0.5, ends_at=3.5, machines=1)
    assert (times(added), added.cost_change) == ((1, 3), pytest.approx(-price(queue, 1, 3)))
    assert times(ask(queue, "capacity", starts_at=-50, machines=1)) == (0, None)
    past = ask(queue, "capacity", starts_at=-5, ends_at=0, machines=-1)
    assert (past.cost_change, past.start_at) == (0, None)


def test_no_more_machines_can_go_than_there_are_and_no_cost_falls_below_zero(queue):
    assert ask(queue, "capacity", starts_at=0, machines=-(2**31)) == ask(queue, "capacity", starts_at=0, machines=-1)
    flood = ask(queue, "capacity", starts_at=0, machines=1000)
    assert (flood.cost_change, flood.cost_estimate, flood.cost_at_least) == (-36, 0, 0)


def test_a_machine_that_is_down_or_closed_anyway_is_no_loss(queue):
    queue.calendar("late", ("14:00", "22:00")).machine("M2", calendar="late").machine("M3").down("M3", 0, 4).solve()
    assert price(queue, 0, 2) > 0
    for machine in ("M2", "M3"):
        assert ask(queue, "capacity", starts_at=0, ends_at=4, machine=machine).cost_change == 0


def test_without_a_pool_the_estimate_is_for_the_pool_that_matters_most(queue):
    queue.calendar("late", ("20:00", "22:00")).machine("M2", calendar="late").solve()
    for machines in (1, -1):
        busy, either = (
            ask(queue, "capacity", starts_at=0, ends_at=2, machines=machines, pool=pool) for pool in ("M1", None)
        )
        assert either.cost_change == busy.cost_change == pytest.approx(-machines * price(queue, 0, 2, "M1"))
        assert either.cost_change != 0
    closed = ask(queue, "capacity", starts_at=0, ends_at=2, machines=-1, pool="M2")
    assert (closed.cost_change, either.cost_at_least) == (0, min(busy.cost_at_least, closed.cost_at_least))


def test_a_bracket(shop):
    """Nothing is late, so nothing has a price. The plan itself shows that time is not free."""
    shop.job("A", 4, due_at=4).job("B", 4, due_at=8).solve()
    for answer in (
        ask(shop, "capacity", starts_at=0, ends_at=2, machine="M1"),
        ask(shop, "capacity", starts_at=0, ends_at=2, machines=-1),
        ask(shop, "duration", job="A", duration=6),
        ask(shop, "new_job", duration=2, weight=9, due_at=2),
        ask(shop, "new_job", duration=2, start_at=0),
    ):
        assert answer.cost_at_least <= 4 == answer.cost_estimate == answer.cost_at_most


def test_displaced_jobs_go_to_machines_that_may_run_them(shop):
    shop.machine("M2", available_from=1).machine("M3").job("A", 4, due_at=4)
    shop.insert("job_machine", job="A", machine="M1").insert("job_machine", job="A", machine="M2", duration=5).solve()
    assert ask(shop, "capacity", starts_at=0, machine="M1").cost_at_most == 2


def test_a_whole_queue_is_dealt_to_the_other_machines(shop):
    shop.machine("M2").machine("M3")
    shop.execute("INSERT INTO lagdb.job (work_center, job, duration, due_at) "
                 "SELECT 'shop', n, '1 h', '2027-01-04 08:00Z' FROM generate_series(1, 60) AS n")  # fmt: skip
    assert shop.solve().cost == 3 * sum(range(21))
    assert ask(shop, "capacity", starts_at=0, machines=-1).cost_at_most == 2 * sum(range(31))


def test_there_is_no_upper_guarantee_without_a_plan(shop):
    shop.job("A", 4, due_at=4).job("P", 2, machine="M1", pinned_at=6).solve()
    assert ask(shop, "capacity", starts_at=7, ends_at=8, machine="M1").cost_at_most is None
    shop.update("job", "P", finished_at=0).solve()
    assert ask(shop, "capacity", starts_at=2, machine="M1").cost_at_most is None


def test_a_trial_does_not_move_what_the_next_run_would_freeze(shop):
    shop.set(frozen_for="1 hour").job("A", 4, due_at=50).solve()
    rush = {"duration": 1, "due_at": 1}
    assert ask(shop, "new_job", **rush).cost_at_most == shop.job("rush", **rush).solve().cost == 4


def test_downtime_before_a_report_changes_nothing(shop):
    shop.job("A", 9, due_at=0, machine="M1", started_at=-9, remaining=2, reported_at=-1).solve()
    assert bracket(ask(shop, "capacity", starts_at=-5, ends_at=-3, machine="M1")) == (1, 1, 1)
    assert bracket(ask(shop, "capacity", starts_at=-5, ends_at=0, machine="M1")) == (2, 2, 2)


def test_dropping_a_rush_job_gives_its_hours_back_to_the_job_that_it_paused(shop):
    shop.job("A", 8, due_at=0, machine="M1", started_at=-4).job("R", 4, machine="M1", started_at=-2).solve()
    answer = ask(shop, "drop", job="R")
    assert answer.cost_at_least <= 4 <= answer.cost_at_most


def test_a_started_job_resumes_after_a_breakdown(shop):
    shop.job("A", 4, due_at=3, weight=2, machine="M1", started_at=-1).solve()
    answer = ask(shop, "capacity", starts_at=0, ends_at=5, machine="M1")
    assert (answer.cost_change, answer.cost_at_least) == (10, 10)  # it ends at 8


def test_a_breakdown_sets_a_frozen_job_free(shop):
    shop.set(frozen_for="8 hours").job("A", 4, due_at=0).job("B", 4, due_at=0, weight=5, release_at=4).solve()
    shop.machine("M2").update("job", "B", release_at=None)
    assert shop.solve().cost == 44  # B stays at 4, although M2 is idle
    named = ask(shop, "capacity", starts_at=5, ends_at=6, machine="M1")
    unnamed = ask(shop, "capacity", starts_at=5, ends_at=6, machines=-1)
    assert unnamed.cost_at_least <= named.cost_at_least == shop.down("M1", 5, 6).solve().cost == 24


def test_a_longer_job_pays_for_its_own_lateness_and_for_the_slots(queue):
    answer = ask(queue, "duration", job="A", duration=3.5)
    assert (times(answer), answer.cost_change) == ((0, 4), pytest.approx(2 * 6 + price(queue, 2, 4)))
    assert ask(queue, "duration", job="B", duration=3).cost_change == 0
    assert times(ask(queue, "duration", job="B", duration=0)) == (0, 0)


@pytest.mark.parametrize(("duration", "end"), [(4, 3), (9, 8), (1, 1), (10.5, 26)])
def test_a_started_job_keeps_the_work_it_has_done(shop, duration, end):
    """It started at 15:00 on Sunday, an hour before closing. With that hour worked off, it still holds one slot."""
    shop.calendar("days", ("08:00", "16:00")).set(calendar="days")
    shop.job("A", 4, due_at=0, machine="M1", started_at=-17).solve()
    answer = ask(shop, "duration", job="A", duration=duration)
    assert (times(answer), answer.cost_estimate, answer.cost_at_least) == ((-17, end), end, end)
    assert shop.update("job", "A", duration=duration).solve().cost == end


def test_a_duration_on_one_machine_leaves_the_others_theirs(shop):
    shop.machine("M2").job("A", 2, due_at=0)
    shop.insert("job_machine", job="A", machine="M1").insert("job_machine", job="A", machine="M2", duration=3).solve()
    answer = ask(shop, "duration", job="A", duration=10)
    assert answer.cost_estimate == 10
    assert answer.cost_at_least <= shop.update("job", "A", duration=10).solve().cost == 3


def test_a_job_that_took_no_time_finds_a_place(shop):
    shop.down("M1", 2, 5).job("Z", 0, release_at=1, due_at=1).solve()
    answer = ask(shop, "duration", job="Z", duration=2)
    assert (times(answer), answer.cost_estimate) == ((5, 7), 6)


def test_a_new_priority_moves_the_job_only_if_that_pays(queue):
    assert ask(queue, "priority", job="C").cost_change == 0
    calmer = ask(queue, "priority", job="C", due_at=4.5)
    assert (times(calmer), calmer.cost_change) == ((5, 9), pytest.approx(-4.5))
    urgent = ask(queue, "priority", job="C", weight=1000)
    assert times(urgent) == (0, 4)
    assert urgent.cost_estimate == pytest.approx(queue.update("job", "C", weight=1000).solve().cost, rel=0.01)


def test_dropping_a_job_frees_its_slots(queue):
    answer = ask(queue, "drop", job="B")
    assert (times(answer), answer.cost_change) == ((2, 5), pytest.approx(-15 - price(queue, 2, 5)))


def test_a_move_and_a_new_job_pay_the_prices_where_they_start(queue):
    moved = ask(queue, "move", job="A", start_at=6.5)
    assert (times(moved), moved.cost_change) == ((7, 9), pytest.approx(42 + price(queue, 7, 9) - price(queue, 0, 2)))
    new = ask(queue, "new_job", duration=2, weight=3, due_at=2.5, start_at=1)
    assert (times(new), new.cost_change) == ((1, 3), pytest.approx(1.5 + price(queue, 1, 3)))


def test_neighbours_swap_within_the_time_that_they_share(queue):
    answer = ask(queue, "swap", job="A", other_job="B")
    assert (times(answer), answer.cost_estimate) == ((3, 5), pytest.approx(30 + 9 + 9))
    assert times(ask(queue, "swap", job="B", other_job="A")) == (0, 3)


def test_day_slots_follow_the_plant_whatever_the_callers_zone(shop):
    shop.set(time_zone="Europe/Berlin", slot="1 day", workday="8 hours", cost_unit="12 hours", objective="squared")
    shop.solve(as_of=datetime(2027, 3, 27, 9, tzinfo=UTC))
    for zone in ("Pacific/Kiritimati", "America/Los_Angeles"):
        shop.execute(f"SET TIME ZONE '{zone}'")
        answer = ask(shop, "new_job", duration="17 hours", due_on="2027-03-27")
        assert (answer.start_at, answer.end_at) == (
            datetime(2027, 3, 26, 23, tzinfo=UTC),
            datetime(2027, 3, 29, 22, tzinfo=UTC),
        )
        assert answer.cost_at_least == 16  # two days late is four units


def test_rounding_does_not_lift_the_guarantee(shop):
    shop.set(cost_unit="3 hours").solve()
    assert 2 / 3 - 1e-9 < ask(shop, "new_job", duration=2, due_at=0).cost_at_least <= 2 / 3


def test_a_horizon_of_millions_of_slots(shop):
    years = 24 * 3650
    shop.set(slot="1 min", cost_unit="1 hour").job("A", 1, release_at=years, due_at=years).solve()
    answer = ask(shop, "new_job", duration=2, release_at=2 * years, due_at=2 * years)
    assert (times(answer), answer.cost_change) == ((2 * years, 2 * years + 2), pytest.approx(2))


def test_answers_say_when_the_plan_is_stale_and_ignore_scenarios(queue):
    before = ask(queue, "drop", job="A")
    queue.insert("scenario_change", scenario="less", action="drop_job", job="B").solve(scenario="less")
    assert ask(queue, "drop", job="A") == before
    queue.update("job", "B", weight=7)
    assert ask(queue, "drop", job="A") == before._replace(is_stale=True) != before


QUESTIONS = [
    "what_if_capacity('shop', '2027-01-04 09:00Z', '2027-01-04 11:00Z', -1)",
    "what_if_duration('shop', 'A', '3 hours')",
    "what_if_new_job('shop', '1 hour')",
    "what_if_priority('shop', 'A', 2)",
    "what_if_drop('shop', 'A')",
    "what_if_move('shop', 'A', '2027-01-04 10:00Z')",
    "what_if_swap('shop', 'A', 'B')",
    "quote('shop', '1 hour')",
]


def test_a_reader_is_answered_without_a_write_and_so_without_a_worker(shop):
    run = shop.job("A", 2, due_at=0).job("B", 3, due_at=0).solve()
    shop.execute("SET ROLE lagdb_reader")
    shop.execute("SET default_transaction_read_only = on")
    for question in QUESTIONS:
        assert {row.is_stale for row in shop.rows(f"SELECT * FROM lagdb.{question}")} == {False}
    assert shop.value("SELECT bool_and(passed) FROM lagdb.verify(%s)", run.run_id)


@pytest.mark.parametrize("question", QUESTIONS)
def test_there_must_be_a_plan(shop, question):
    with pytest.raises(psycopg.errors.ObjectNotInPrerequisiteState, match=r"(?s)never been solved.*solve_and_wait"):
        shop.rows(f"SELECT * FROM lagdb.{question}")
    with pytest.raises(psycopg.errors.UndefinedObject, match="no work center 'shed'"):
        shop.rows(f"SELECT * FROM lagdb.{question.replace('shop', 'shed')}")


REFUSALS = [
    ("drop", {"job": "nobody"}, "no job 'nobody' in the current plan"),
    ("drop", {"job": None}, "no job NULL"),
    ("drop", {"job": "unclear"}, "'unclear' was left out of the plan. Its duration is in days"),
    ("capacity", {"starts_at": 0, "machine": "M9"}, "no machine 'M9'"),
    ("capacity", {"starts_at": 0, "machines": 1, "pool": "M9"}, "no pool 'M9'"),
    ("capacity", {"starts_at": 0}, "either machines or machine"),
    ("capacity", {"starts_at": 0, "machines": 1, "machine": "M1"}, "either machines or machine"),
    ("capacity", {"starts_at": 0, "machine": "M1", "pool": "M1"}, "pool only with machines"),
    ("capacity", {"starts_at": 2, "ends_at": 1, "machines": 1}, "before ends_at"),
    ("capacity", {"starts_at": "-infinity", "machines": 1}, "starts_at must be in the years"),
    ("duration", {"job": "A", "duration": -1}, "duration must be from 0"),
    ("duration", {"job": "A", "duration": None}, "duration must be from 0"),
    ("duration", {"job": "A", "duration": "1 month"}, "without months"),
    ("duration", {"job": "A", "duration": "1 day"}, "workday does not say"),
    ("duration", {"job": "pinned", "duration": 3}, "would then run into downtime"),
    ("new_job", {"duration": "1 day"}, "workday does not say"),
    ("new_job", {"duration": 2_000_000}, "more than 100 years"),
    ("new_job", {"duration": 100_000}, "no machine is open and up for long enough"),
    ("new_job", {"duration": 1, "release_at": "9999-01-01Z"}, "release_at is more than 100 years ahead"),
    ("new_job", {"duration": 1, "weight": "NaN"}, "weight must be"),
    ("new_job", {"duration": 1, "due_on": "infinity"}, "due_on must be in the years"),
    ("new_job", {"duration": 1, "release_at": 3, "start_at": 2}, "before its release"),
    ("priority", {"job": "A", "weight": -1}, "weight must be"),
    ("priority", {"job": "A", "weight": "Infinity"}, "weight must be"),
    ("priority", {"job": "A", "due_at": 1, "due_on": "2027-01-05"}, "not both"),
    ("move", {"job": "started", "start_at": 2}, "has started"),
    ("move", {"job": "A", "start_at": None}, "start_at must be given"),
    ("move", {"job": "A", "start_at": -2}, "before the plan begins"),
    ("move", {"job": "A", "start_at": 12}, "next start_at that works is 2027-01-05 08:00 UTC"),
    ("swap", {"job": "A", "other_job": "A"}, "with itself"),
    ("swap", {"job": "A", "other_job": "started"}, "has started|before its release"),
    ("swap", {"job": "A", "other_job": "instant"}, "takes no time"),
]


def test_a_bad_question_gets_the_cause_and_a_remedy(shop):
    shop.calendar("days", ("08:00", "16:00")).set(calendar="days").down("M1", 7, 8)
    shop.job("A", 2, release_at=1).job("unclear", "2 days").job("instant", 0)
    shop.job("started", 2, machine="M1", started_at=-17).job("pinned", 2, machine="M1", pinned_at=5).solve()
    for question, arguments, message in REFUSALS:
        with pytest.raises(psycopg.Error, match=message) as refusal:
            ask(shop, question, **arguments)
        assert refusal.value.diag.message_hint, message

    shop.execute("DELETE FROM lagdb.job")
    shop.set(slot="1 day").solve()
    with pytest.raises(psycopg.errors.InvalidParameterValue, match="the slots are days"):
        ask(shop, "new_job", duration=24)
