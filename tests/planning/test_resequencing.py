"""The order of equal plans, closing up, and what a replan may disturb."""

import random
from datetime import timedelta
from itertools import combinations

import pytest

from lagdb.planning.inputs import Place
from lagdb.planning.replan.resequencing import resequenced
from tests.processes import eventually


def order(shop):
    return "".join(row.job for row in shop.view("schedule", "start_at"))


@pytest.mark.parametrize("due_at", [None, 500])
def test_urgent_first(shop, due_at):
    for job, weight in zip("ABCD", (1, 10, 1, 3), strict=True):
        shop.job(job, 4, weight=weight, due_at=due_at)
    shop.solve()
    assert [row.weight for row in shop.view("schedule", "start_at")] == [10, 3, 1, 1]


@pytest.mark.parametrize("mode", ["full", "partial", "repair", "cold"])
def test_a_cancelled_job(shop, mode):
    shop.job("A", 72, due_at=88).job("B", 8, due_at=280).job("C", 8, due_at=280).solve()
    first, second = order(shop).replace("A", "")
    run = shop.update("job", "A", finished_at=0).solve(mode=mode)
    assert shop.plan() == {first: ("M1", 0, 8), second: ("M1", 8, 16)}
    assert run.jobs_resequenced == 0


def test_a_job_whose_priority_changed_has_no_old_place_to_keep(shop):
    shop.job("A", 2, weight=3).job("B", 2, weight=2).job("C", 2).solve()
    run = shop.update("job", "C", weight=9).solve(mode="partial")
    assert (order(shop), run.jobs_resequenced) == ("CAB", 0)
    run = shop.update("job", "B", due_at=500).solve(mode="partial")
    assert (order(shop), run.jobs_resequenced) == ("BCA", 0)


def swap_saves(shop, saving, **settings):
    """Plan A before B, then free B, whose going first would save so many hours at the mean weight."""
    shop.set(slot="15 min", **settings).job("A", 2, weight=3).job("B", 2, weight=3, release_at=2, due_at=4 - saving)
    shop.solve()
    assert order(shop) == "AB"
    return shop.update("job", "B", release_at=None)


@pytest.mark.parametrize(
    ("mode", "saving", "settings", "is_swapped"),
    [
        ("full", 0.25, {}, True),
        ("cold", 0.25, {}, True),
        ("partial", 0.75, {}, False),
        ("partial", 1.25, {}, True),
        ("repair", 0.75, {"objective": "squared", "cost_unit": "1 day"}, False),
        ("repair", 1.25, {"objective": "squared", "cost_unit": "1 day"}, True),
        ("partial", 0.25, {"resequence_cost": 0}, True),
        ("full", 2, {"resequence_cost": 25}, False),
        ("full", 2, {"resequence_cost": 23}, True),
    ],
)
def test_a_job_is_resequenced_only_if_that_pays(shop, mode, saving, settings, is_swapped):
    run = swap_saves(shop, saving, **settings).audited(mode=mode)
    assert (order(shop), run.jobs_resequenced) == (("BA", 1) if is_swapped else ("AB", 0))
    assert (run.cost > 0, run.is_optimal, run.lower_bound) == (not is_swapped, is_swapped, 0)


@pytest.mark.in_sql
def test_changes_tells_the_job_that_moved_from_the_one_that_made_way(shop):
    assert swap_saves(shop, 1.25).audited(mode="partial").jobs_resequenced == 1
    assert sorted(row.is_resequenced for row in shop.view("changes")) == [False, True]


@pytest.mark.in_sql
def test_a_scenario_is_as_calm_as_a_partial_run(shop):
    swap_saves(shop, 0.75).insert("scenario_change", scenario="s", action="add_job", job="C", duration=1)
    assert shop.solve(scenario="s").jobs_resequenced == 0


@pytest.mark.in_sql
def test_an_automatic_replan_is_too(shop):
    later, hour = shop.value("SELECT date_trunc('hour', now()) + '10 hours'"), timedelta(hours=1)
    shop.job("A", 2, release_at=later).job("B", 2, release_at=later + 2 * hour, due_at=later + 3.5 * hour)
    shop.solve(as_of=None)
    shop.update("job", "B", release_at=later).set(auto_replan=True)
    [run] = eventually(lambda: [run for run in shop.view("runs") if run.is_current and run.source == "auto_replan"])
    assert (run.mode, order(shop), run.cost) == ("full", "AB", 0.5)


def test_the_count_is_the_fewest_that_a_search_of_all_subsets_finds():
    draw = random.Random(0)

    def keeps_places(jobs, old, new):
        return all(old[job].machine == new[job].machine for job in jobs) and all(
            old[a].machine != old[b].machine or (old[a] < old[b]) == (new[a] < new[b]) for a, b in combinations(jobs, 2)
        )

    for _ in range(200):
        old, new = (
            {job: Place(draw.choice("MMMN"), start) for start, job in enumerate(draw.sample("ABCDEFGH", 7))}
            for _ in range(2)
        )
        both = old.keys() & new.keys()
        most = max(n for n in range(8) for jobs in combinations(both, n) if keeps_places(jobs, old, new))
        stayers = both - resequenced(old, new)
        assert len(stayers) == most and keeps_places(stayers, old, new)
