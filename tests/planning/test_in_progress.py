"""Started jobs: their work is counted truly, and nothing is planned over them."""

import psycopg
import pytest

from tests.planning.test_meaning import DAYS, days


def test_running_but_unclear(shop):
    """Two days' work is at most 48 hours, which is six shifts."""
    shop.calendar("days", DAYS).set(calendar="days").job("A", "2 days", machine="M1", started_at=0).job("B", 2)
    shop.audited()
    assert shop.plan() == {"A": ("M1", 0, 128), "B": ("M1", 144, 146)}
    assert "workday" in shop.problems()["A"]


@pytest.mark.parametrize(
    ("settings", "columns"),
    [
        pytest.param({"slot": "1 day"}, {"duration": 5}, marks=pytest.mark.in_sql),
        ({"slot": "1 day"}, {"duration": "1 day", "remaining": 5, "reported_at": 0}),
        ({}, {"duration": "99999 days"}),
        ({"slot": "1 min"}, {"duration": "3650 days"}),
        ({}, {"duration": 5, "remaining": 1, "reported_at": "9999-01-01Z"}),
    ],
)
def test_a_started_job_with_no_known_end_keeps_its_machine(shop, settings, columns):
    shop.machine("M2").job("A", machine="M1", started_at=-1, **columns).job("free", "1 day")
    shop.job("tied", "1 day", machine="M1").job("pinned", "1 day", machine="M1", pinned_at=40)
    shop.job("earlier", "9 days", machine="M1", started_at=-2).set(**{"slot": "1 hour", **settings}).audited()
    assert {job: machine for job, (machine, _, _) in shop.plan().items()} == {"free": "M2"}
    assert "nothing is planned on M1" in shop.problems()["A"]
    assert set(shop.problems()) == {"A", "tied", "pinned", "earlier"}


@pytest.mark.in_sql
def test_hours_to_go(shop):
    shop.job("A", 10, machine="M1", started_at=-24, remaining=8, reported_at=0).job("B", 2, due_at=4)
    assert shop.audited().cost == 6
    assert (shop.plan(), shop.problems()) == ({"A": ("M1", -24, 8), "B": ("M1", 8, 10)}, {})


@pytest.mark.parametrize(("reported_at", "remaining", "end"), [(-2, 5, 3), (-0.5, 2, 2), (3.5, 1, 5), (-3, 1, 1)])
def test_the_clock_runs_on_from_a_report(shop, reported_at, remaining, end):
    shop.job("A", 2, machine="M1", started_at=-24, remaining=remaining, reported_at=reported_at).audited()
    assert shop.plan() == {"A": ("M1", -24, end)}
    assert list(shop.problems()) == ["A"] * (reported_at + remaining < 0)


@pytest.mark.parametrize(
    ("reported_at", "last_day"), [(0, 2), pytest.param(-20, 2, marks=pytest.mark.in_sql), (-40, 1)]
)
def test_a_report_on_day_slots_gives_no_credit_for_a_past_day_of_its_own(shop, reported_at, last_day):
    shop.set(slot="1 day").job("A", "1 day", machine="M1", started_at=-99, remaining="2 days", reported_at=reported_at)
    shop.audited()
    assert shop.plan() == {"A": ("M1", -99, days(0, last_day)[1])}


@pytest.mark.in_sql
def test_a_report_that_means_nothing_is_refused(shop):
    for columns, rule in [
        ({"remaining": 1}, "both remaining and reported_at"),
        ({"remaining": 1, "reported_at": 0, "started_at": None}, "remaining needs started_at"),
        ({"remaining": 1, "reported_at": -2}, "not be before started_at"),
        ({"remaining": -1, "reported_at": 0}, "remaining must be from 0"),
    ]:
        with pytest.raises(psycopg.errors.CheckViolation, match=rule):
            shop.job("A", 2, machine="M1", **{"started_at": -1, **columns})


@pytest.mark.in_sql
def test_paused_for_a_rush_job(shop):
    first = shop.job("A", 8, machine="M1", started_at=0, due_at=8).job("B", 2, due_at=10).solve(as_of=4)
    shop.job("R", 2, machine="M1", started_at=2, finished_at=4)
    assert shop.run(first.run_id).is_stale
    run = shop.audited(as_of=4)
    assert (run.cost, shop.plan()) == (4, {"A": ("M1", 0, 10), "B": ("M1", 10, 12)})
    assert shop.segments("A") == [(0, 2), (4, 10)]
    shop.job("history", 2, machine="M1", started_at=-9, finished_at=0)
    assert not shop.run(run.run_id).is_stale


@pytest.mark.in_sql
def test_a_job_resumes_after_the_rush_job_that_is_still_running(shop):
    shop.job("A", 8, machine="M1", started_at=0, due_at=8).job("R", 2, machine="M1", started_at=2)
    assert shop.job("B", 2, due_at=10).audited(as_of=3).cost == 4
    assert shop.plan() == {"A": ("M1", 0, 10), "R": ("M1", 2, 4), "B": ("M1", 10, 12)}
    assert shop.segments("A") == [(0, 2), (4, 10)]
    assert "job R" in shop.problems()["A"]


def test_a_start_still_to_come_waits_for_the_job_on_the_machine(shop):
    shop.job("A", 4, machine="M1", started_at=-1).job("next", 2, machine="M1", started_at=1).job("B", 1).audited()
    assert (shop.segments("next"), shop.plan()["B"]) == ([(3, 5)], ("M1", 5, 6))


@pytest.mark.in_sql
def test_the_audit_notices_false_credit_and_work_over_a_started_job(shop):
    shop.job("A", 8, machine="M1", started_at=-4).job("R", 2, machine="M1", started_at=-3, finished_at=-1)
    run = shop.job("B", 2).audited()
    for forgery, detail in [
        ("UPDATE lagdb_private.run_job SET interruptions = '{}' WHERE job = 'A'", "not paused"),
        (
            """WITH gone AS (DELETE FROM lagdb_private.run_job WHERE job = 'A' RETURNING run_id)
               INSERT INTO lagdb_private.run_problem SELECT run_id, 'A', false, 'why', 'how' FROM gone""",
            "'B' is planned over job 'A'",
        ),
    ]:
        with shop.connection.transaction(force_rollback=True):
            shop.execute(forgery)
            assert detail in shop.failed_checks(run)["inputs"]
