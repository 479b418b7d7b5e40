"""What a run claims about its plan."""

import random
from dataclasses import replace
from uuid import uuid4

import pytest

from lagdb.db import runs
from lagdb.db.install import install
from lagdb.db.publish import prepare, publish
from lagdb.db.snapshot import read_snapshot
from lagdb.planning.planner import Options, plan_plant
from lagdb.planning.replan import solving
from tests.db.released import load_release
from tests.shop import Shop


@pytest.fixture
def solve_claiming(idle_shop, monkeypatch):
    """Do a worker's steps in this process, with a solver whose solution has some fields replaced."""
    honest = solving.solve

    def solve(**claims):
        monkeypatch.setattr(solving, "solve", lambda *given, **named: replace(honest(*given, **named), **claims))
        run_id, connection = idle_shop.request(), idle_shop.connection
        claim = runs.take_run(connection, uuid4(), None)
        snapshot = read_snapshot(connection, claim.scope, None, claim.as_of)
        assert publish(connection, claim, prepare(run_id, snapshot, plan_plant(snapshot.plant, Options(5))))
        return idle_shop.run(run_id)

    idle_shop.job("A", 2, due_at=1)
    return solve


def test_is_optimal_is_the_solvers_word_and_not_a_comparison(solve_claiming):
    proven, unproven = solve_claiming(), solve_claiming(is_selection_proven=False)
    assert [(run.cost, run.lower_bound, run.is_optimal) for run in (proven, unproven)] == [(1, 1, True), (1, 1, False)]


def test_caveats_are_problems(idle_shop, solve_claiming):
    solve_claiming(caveats=("bound_withdrawn", "still_compiling"))
    compiling, withdrawn = idle_shop.view("problems", "problem")
    assert "not compiled" in compiling.problem and "lagdb compile" in compiling.remedy
    assert "bound above" in withdrawn.problem and "fault in lagdb" in withdrawn.remedy


@pytest.mark.parametrize(("bound", "effect"), [(1.0, "plans of equal cost"), (0.0, "cheaper plan may exist")])
def test_a_missing_part_casts_no_doubt_on_a_proven_cost(idle_shop, solve_claiming, bound, effect):
    solve_claiming(caveats=("still_compiling",), lower_bound=bound)
    assert effect in idle_shop.view("problems")[0].problem


def test_a_placeholder_date(shop):
    """That job must go first. So pinning it there, with no due time, leaves the others the same problem."""
    draw = random.Random(1).randint
    shop.set(objective="squared").machine("M2").machine("M3")
    for job in range(60):
        shop.job(str(job), draw(1, 9), weight=draw(1, 5), due_at=draw(0, 80))
    run = shop.job("old", 3, weight=10, due_on="1900-01-02").audited(iterations=200, time_limit="60 s")
    others = sum(row.cost for row in shop.view("schedule") if row.job != "old")
    assert list(shop.problems()) == ["old"] and shop.plan()["old"][1] == 0

    shop.update("job", "old", due_on=None, machine="M1", pinned_at=0)
    without = shop.solve(iterations=200, time_limit="60 s")
    assert others <= without.cost * (1 if run.is_optimal else 1.002)


def test_crowded_out(shop):
    draw = random.Random(2).randint
    shop.update("machine", "M1", available_until=20).job("fits nowhere", 21)
    assert shop.job("first", 2, due_at=1).solve().is_optimal
    for job in range(12):
        shop.job(str(job), draw(1, 6), weight=draw(1, 5), due_at=draw(0, 20))
    run = shop.solve()
    assert (run.jobs_unplanned > 1, run.cost == run.lower_bound, run.is_optimal) == (True, True, False)


def test_a_due_time_decades_past_is_pointed_at(shop):
    shop.job("old", 1, due_on="1900-01-02").job("epoch", 1, due_at="1970-01-01Z").job("overdue", 1, due_on="2024-01-01")
    assert shop.solve().jobs_planned == 3
    assert set(shop.problems()) == {"old", "epoch"} and "127 years past" in shop.problems()["old"]


def test_an_upgrade_withdraws_only_the_doubtful_proofs(empty_dsn):
    load_release(empty_dsn)
    with Shop(empty_dsn) as shop:
        solved = [run_id for (run_id,) in shop.rows("SELECT run_id FROM lagdb_report.runs WHERE cost > 0 ORDER BY 1")]
        sound, huge, crowded, *_ = solved
        shop.execute("UPDATE lagdb_private.run SET cost = 1e13 WHERE run_id = %s", huge)
        shop.execute("UPDATE lagdb_private.run SET lower_bound = cost")
        problem = "Its machines retire, go down or close for good, and the time left holds only the other jobs."
        shop.execute("INSERT INTO lagdb_private.run_problem VALUES (%s, 'X', false, %s, '')", crowded, problem)
        install(shop.connection)
        assert [shop.run(run_id).is_optimal for run_id in (sound, huge, crowded)] == [True, False, False]
