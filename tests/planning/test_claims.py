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
from lagdb.solver import solve
from tests.db.released import load_release
from tests.planning.memory import MemoryShop
from tests.shop import Shop


def claim(monkeypatch, **claims):
    """Replace some fields of the solver's solutions in this process."""
    monkeypatch.setattr(solving, "solve", lambda *given, **named: replace(solve(*given, **named), **claims))


def test_is_optimal_is_the_solvers_word_and_not_a_comparison(idle_shop, monkeypatch):
    connection = idle_shop.job("A", 2, due_at=1).connection
    for is_proven in (True, False):
        claim(monkeypatch, is_selection_proven=is_proven)
        run_id, taken = idle_shop.request(), runs.take_run(connection, uuid4(), None)
        snapshot = read_snapshot(connection, taken.scope, None, taken.as_of)
        assert publish(connection, taken, prepare(run_id, snapshot, plan_plant(snapshot.plant, Options(5))))
        run = idle_shop.run(run_id)
        assert (run.cost, run.lower_bound, run.is_optimal) == (1, 1, is_proven)


def problems_of_claiming(monkeypatch, **claims):
    claim(monkeypatch, **claims)
    shop = MemoryShop().job("A", 2, due_at=1)
    shop.solve()
    return shop.view("problems", "problem")


def test_caveats_are_problems(monkeypatch):
    compiling, withdrawn = problems_of_claiming(monkeypatch, caveats=("bound_withdrawn", "still_compiling"))
    assert "not compiled" in compiling.problem and "lagdb compile" in compiling.remedy
    assert "bound above" in withdrawn.problem and "fault in lagdb" in withdrawn.remedy


@pytest.mark.parametrize(("bound", "effect"), [(1.0, "plans of equal cost"), (0.0, "cheaper plan may exist")])
def test_a_missing_part_casts_no_doubt_on_a_proven_cost(monkeypatch, bound, effect):
    assert effect in problems_of_claiming(monkeypatch, caveats=("still_compiling",), lower_bound=bound)[0].problem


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
