"""solve, wait and cancel."""

import psycopg
import pytest

from tests.shop import Shop


@pytest.mark.parametrize(
    ("example", "objective", "optimum"),
    [(1, "linear", 32), (2, "linear", 38), (3, "squared", 1602), (3, "linear", 425)],
)
def test_the_papers_examples(shop, example, objective, optimum):
    run = shop.example(example, objective).solve()
    assert (run.cost, run.lower_bound, run.gap, run.is_optimal, run.is_current) == (optimum, optimum, 0, True, True)
    assert sum(row.cost for row in shop.view("schedule")) == optimum
    assert all(0 <= row.machines_busy <= row.machines_available for row in shop.view("shadow_prices"))
    assert shop.view("convergence", "seconds")[-1].cost == optimum


@pytest.mark.parametrize(("objective", "optimum"), [("squared", 1602), ("linear", 425)])
def test_classic_comes_within_one_percent(shop, objective, optimum):
    run = shop.example(3, objective).solve(method="classic")
    assert 0.99 * optimum <= run.lower_bound <= optimum <= run.cost <= 1.01 * optimum


def test_the_call_needs_only_a_name(shop):
    [result] = shop.job("A", 1).rows("CALL lagdb.solve_and_wait(%s)", "shop")
    assert result._asdict() == {"run_id": result.run_id, "status": "succeeded", "cost": 0, "lower_bound": 0}
    run = shop.run(result.run_id)
    assert run.as_of == run.started_at


def test_waiting_works_at_any_isolation_level(shop):
    shop.execute("SET default_transaction_isolation = serializable")
    assert shop.job("A", 1).solve().jobs_planned == 1


def test_a_request_rolls_back_with_its_caller(idle_shop):
    with idle_shop.connection.transaction(force_rollback=True):
        idle_shop.request()
    assert idle_shop.view("runs") == []
    assert idle_shop.value("SELECT count(*) FROM lagdb_queue.procrastinate_jobs") == 0


def test_waiting_in_a_transaction_says_what_to_do(idle_shop):
    with pytest.raises(psycopg.Error, match="autocommit"), idle_shop.connection.transaction():
        idle_shop.solve()
    assert idle_shop.view("runs") == []


def test_waiting_with_no_worker_says_how_to_start_one(idle_shop):
    with pytest.raises(psycopg.Error, match=r"no worker is alive.*`lagdb worker`"):
        idle_shop.execute("CALL lagdb.solve_and_wait('shop')")
    assert [run.status for run in idle_shop.view("runs")] == ["queued"]


def test_a_timeout_returns_the_state_so_far(shop):
    with Shop(shop.dsn) as other, other.connection.transaction():
        other.execute("LOCK lagdb.downtime")
        [result] = shop.rows("CALL lagdb.solve_and_wait('shop', timeout => '0.1 s')")
    assert result.status in ("queued", "running")
    assert shop.wait(result.run_id).status == "succeeded"


def test_cancelling_a_queued_run(idle_shop):
    run_id = idle_shop.request()
    assert [idle_shop.value("SELECT lagdb.cancel(%s)", run_id) for _ in range(2)] == [True, False]
    assert idle_shop.wait(run_id).status == "cancelled"
    assert idle_shop.value("SELECT count(*) FROM lagdb_queue.procrastinate_jobs") == 0


@pytest.mark.parametrize(
    ("call", "message"),
    [
        ("SELECT lagdb.solve('nowhere')", "no work center 'nowhere'"),
        ("SELECT lagdb.solve('shop', 'fast')", "mode must be"),
        ("SELECT lagdb.solve('shop', method => NULL)", "method must be"),
        ("SELECT lagdb.solve('shop', time_limit => '25 h')", "at most 24 hours"),
        ("SELECT lagdb.solve('shop', as_of => 'infinity')", "as_of must be"),
        ("SELECT lagdb.solve('shop', iterations => -1)", "iterations must be"),
        ("SELECT lagdb.solve('shop', scenario => 'none')", "no scenario 'none'"),
        ("SELECT lagdb.cancel(0)", "no run 0"),
        ("CALL lagdb.wait(0)", "no run 0"),
    ],
)
def test_a_bad_call_is_explained(shop, call, message):
    with pytest.raises(psycopg.Error, match=message):
        shop.execute(call)
