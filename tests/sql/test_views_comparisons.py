"""`changes` and `scenario_comparison`."""

import pytest

from tests.sql.test_views import pick

TOTALS = "cost_now cost_scenario cost_change jobs_newly_unplanned is_comparable"


@pytest.fixture
def solved(shop):
    """A runs +0 to +2, on time. B runs +2 to +4, an hour late."""
    shop.job("A", 2, due_at=2, weight=5).job("B", 2, due_at=3).solve()
    return shop


def compare(shop, action, as_of=0, **change):
    shop.insert("scenario_change", scenario="s", action=action, **change).solve(scenario="s", as_of=as_of)
    return shop.view("scenario_comparison", "job")


def test_a_first_or_repeated_plan_has_no_changes(solved):
    assert solved.view("changes") == []
    solved.solve()
    assert solved.view("changes") == []


def test_changes_lists_moved_added_and_removed_jobs(solved):
    before = solved.job("stays", 1, release_at=20).job("stuck", 1, release_at=30).solve()
    solved.update("job", "A", finished_at=0).update("job", "stuck", machine="M1", pinned_at=-1)
    solved.job("new", 1, release_at=10).solve()
    rows = solved.view("changes", 'job COLLATE "C"')
    assert pick(rows, "job change previous_machine machine start_change_hours previous_tardiness_hours") == [
        ("A", "removed", "M1", None, None, 0),
        ("B", "moved", "M1", "M1", -2, 1),
        ("new", "added", None, "M1", None, None),
        ("stuck", "removed", "M1", None, None, 0),
    ]
    assert [row.job for row in rows if row.problem] == ["stuck"]
    assert {row.previous_run_id for row in rows} == {before.run_id}


def test_a_scenario_shows_who_gets_later(solved):
    rows = compare(solved, "add_job", job="C", duration=1, due_at=3, weight=4)
    assert set(pick(rows, TOTALS)) == {(1, 2, 1, 0, True)}
    assert pick(rows, "job change is_later end_change_hours job_cost_change") == [
        ("A", "unchanged", False, 0, 0),
        ("B", "moved", True, 1, 1),
        ("C", "added", False, None, 0),
    ]
    solved.execute("SELECT lagdb.apply_scenario('shop', 's')")
    assert solved.view("scenario_comparison") == []


def test_a_dropped_job_saves_its_cost(solved):
    rows = compare(solved, "drop_job", job="B")
    assert pick(rows, "job change is_later job_cost_change cost_change")[1] == ("B", "removed", False, -1, -1)


def test_a_job_left_unplanned_is_no_saving(solved):
    rows = compare(solved, "add_downtime", machine="M1", starts_at=2)
    assert set(pick(rows, TOTALS)) == {(1, 0, None, 1, False)}
    [lost] = [row for row in rows if row.change == "unplanned"]
    assert (lost.is_later, lost.job_cost_change) == (True, None)
    assert lost.problem
    assert "leaves jobs unplanned" in lost.caveat


def test_rescuing_an_unplanned_job_is_no_fair_comparison(solved):
    solved.update("job", "B", machine="M1", pinned_at=-1).solve()
    rows = compare(solved, "change_job", job="B", pinned_at=2)
    assert pick(rows, "change job_cost_change is_comparable")[1] == ("added", None, False)


def test_plans_from_different_times_are_not_comparable(solved):
    assert "different times" in compare(solved, "drop_job", job="B", as_of=1)[0].caveat
    solved.solve(scenario="s", as_of=-0.5)  # it starts in the same slot as the current plan
    assert pick(solved.view("scenario_comparison"), "is_comparable caveat") == [(True, None)] * 2


def test_stale_plans_are_not_comparable(solved):
    compare(solved, "drop_job", job="B")
    solved.update("job", "A", weight=6)
    assert "since the current plan" in solved.view("scenario_comparison")[0].caveat
    solved.solve()
    assert "since the scenario" in solved.view("scenario_comparison")[0].caveat


def test_a_scenario_with_no_jobs_and_no_current_plan_still_has_a_row(shop):
    [row] = compare(shop, "add_machine", machine="M2")
    assert pick([row], f"job is_later {TOTALS}") == [(None, False, None, 0, None, 0, False)]
