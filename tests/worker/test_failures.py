"""Real signals and really terminated backends. No request is lost, published twice or shown in part."""

from contextlib import ExitStack, contextmanager
from uuid import uuid4

import psutil
import pytest

from lagdb.db.connection import connect
from lagdb.db.runs import take_run
from tests.processes import WorkerProcess, call_lagdb, eventually, has_ended
from tests.shop import Shop
from tests.worker.shops import JOBS, add_hard_jobs, assert_published_once, shorten_patience, wait_until_solving

WAITING_FOR_LOCK = "SELECT pid FROM pg_locks WHERE NOT granted AND relation = 'lagdb_private.run_price'::regclass"


@pytest.fixture
def shop(exposed_shop):
    return add_hard_jobs(exposed_shop)


@contextmanager
def caught_publishing(shop):
    """Hold a worker half-way through publishing: the jobs are written, the prices are not."""
    with connect(shop.dsn) as holder, holder.transaction():
        holder.execute("LOCK lagdb_private.run_price IN SHARE MODE")
        run_id = shop.request(iterations=2)
        [(backend,)] = eventually(lambda: shop.rows(WAITING_FOR_LOCK))
        yield run_id, backend


def test_sigkill_during_the_solve(shop, worker, workers):
    run_id = wait_until_solving(shop, shop.request(time_limit="1 hour"))
    [child] = worker.children()
    worker.process.kill()
    eventually(lambda: has_ended(child))
    shop.execute("UPDATE lagdb_private.run SET iteration_limit = 2")  # so that the second try ends
    workers.start()
    assert_published_once(shop, run_id, lost_tries=1)
    assert sorted(row.state for row in shop.rows("SELECT state FROM lagdb_report.workers")) == ["idle", "lost"]


def test_sigkill_during_publishing(shop, worker, workers):
    shop.solve(iterations=2)
    old = shop.view("schedule", "job")
    with caught_publishing(shop) as (run_id, _):
        [child] = worker.children()
        worker.process.kill()
        assert shop.view("schedule", "job") == old
    eventually(lambda: has_ended(child))
    assert shop.view("schedule", "job") == old
    workers.start()
    assert_published_once(shop, run_id, lost_tries=1)


def test_a_frozen_worker_blocks_no_one_and_its_late_result_is_refused(shop, worker, workers):
    with ExitStack() as freeze:
        with caught_publishing(shop) as (run_id, _):
            freeze.enter_context(worker.frozen())
        second = workers.start()
        assert_published_once(shop, run_id, lost_tries=1)
        finished_at = shop.run(run_id).finished_at
    eventually(lambda: f"run {run_id}: result refused" in worker.log())
    assert_published_once(shop, run_id, lost_tries=1)
    assert shop.run(run_id).finished_at == finished_at
    assert second.stop() == 0
    assert shop.solve(iterations=2).jobs_planned == JOBS  # the first worker serves again


def test_terminated_backends(shop):
    with caught_publishing(shop) as (run_id, backend):
        shop.execute("SELECT pg_terminate_backend(%s, 10000)", backend)
    assert_published_once(shop, run_id, lost_tries=0)

    run_id = wait_until_solving(shop, shop.request(time_limit="1.5 s"))
    shop.execute("""SELECT pg_terminate_backend(pid) FROM pg_stat_activity
                    WHERE datname = current_database() AND pid <> pg_backend_pid()""")
    eventually(lambda: shop.run(run_id).status == "succeeded")
    assert len(shop.view("schedule")) == JOBS


def test_only_a_worker_that_was_itself_in_touch_declares_another_dead(idle_shop):
    shop = shorten_patience(idle_shop)
    holder, judge = uuid4(), uuid4()

    def beat(worker):
        shop.execute("SELECT lagdb_private.heartbeat(%s, 'host', 1, '', true)", worker)

    def status_once_judged():
        shop.execute("SELECT lagdb_private.keep_house(false, %s)", judge)
        return shop.run(run_id).status

    run_id = shop.request()
    beat(holder), beat(judge), shop.execute("SELECT lagdb_private.take_run(%s, NULL)", holder)
    eventually(lambda: shop.value("SELECT now() - pg_postmaster_start_time() > '5 s'"))
    shop.execute("""UPDATE lagdb_private.worker SET heartbeat_at = now() - interval '1 min';
                    UPDATE lagdb_private.run SET started_at = now() - interval '1 min'""")
    assert status_once_judged() == "running"
    beat(judge)
    assert status_once_judged() == "running"
    shop.execute("UPDATE lagdb_private.worker SET resumed_at = resumed_at - interval '5 s'")
    assert status_once_judged() == "queued"


def test_a_run_left_with_a_live_worker_is_taken_again(idle_shop):
    shop, run_id, worker = idle_shop, idle_shop.request(), uuid4()
    take_run(shop.connection, worker, None)  # the answer is lost on its way
    claim = take_run(shop.connection, worker, None)
    assert (claim.run_id, shop.run(run_id).lost_tries) == (run_id, 0)
    assert (take_run(shop.connection, worker, claim).run_id, shop.run(run_id).lost_tries) == (run_id, 1)


@pytest.mark.skipif(not hasattr(psutil, "RLIMIT_DATA"), reason="only Linux can limit a running process")
def test_a_worker_that_runs_out_of_memory_says_so_and_goes_on(shop, worker):
    good = shop.solve(iterations=2)
    shop.execute("INSERT INTO lagdb.job SELECT 'shop', lpad(n::text, 200), '1 h' FROM generate_series(1, 60000) AS n")
    parent = psutil.Process(worker.pid)
    usual = parent.rlimit(psutil.RLIMIT_DATA)
    parent.rlimit(psutil.RLIMIT_DATA, (parent.memory_info().data + 30 * 2**20, usual[1]))
    run_id = shop.request(time_limit="1 s")
    eventually(lambda: f"run {run_id} failed" in worker.log())
    parent.rlimit(psutil.RLIMIT_DATA, usual)
    run = shop.wait(run_id)
    assert (run.status, run.lost_tries) == ("failed", 0) and "ran out of memory" in run.error
    assert shop.run(good.run_id).is_current
    shop.execute("DELETE FROM lagdb.job WHERE length(job) = 200")
    assert shop.solve(iterations=2).jobs_planned == JOBS


def test_sigterm_hands_the_run_back(shop, worker, workers):
    run_id = wait_until_solving(shop, shop.request(time_limit="1 hour"))
    [child] = worker.children()
    assert worker.stop() == 0 and has_ended(child)
    assert (shop.run(run_id).status, shop.run(run_id).lost_tries) == ("queued", 0)
    assert shop.rows("SELECT * FROM lagdb_report.workers") == []
    workers.start()
    wait_until_solving(shop, run_id)


def test_a_run_that_keeps_killing_its_solver_fails_with_the_reason(shop, worker):
    good = shop.solve(iterations=2)
    run_id = shop.request(time_limit="1 hour")
    shop.execute("UPDATE lagdb_private.run SET lost_tries = 1 WHERE run_id = %s", run_id)
    for tries in (1, 2):
        wait_until_solving(shop, run_id)
        worker.children()[0].kill()
        eventually(lambda tries=tries: shop.run(run_id).lost_tries > tries)
    run = shop.run(run_id)
    assert run.status == "failed" and "after 3 tries" in run.error and "signal 9" in run.error
    assert shop.run(good.run_id).is_current
    assert shop.solve(iterations=2).is_current


def test_cancel_and_deletions_in_mid_solve(shop):
    run_id = wait_until_solving(shop, shop.request(time_limit="1 hour"))
    assert shop.value("SELECT lagdb.cancel(%s)", run_id)
    assert shop.wait(run_id).status == "cancelled" and shop.plan() == {}

    run_id = wait_until_solving(shop, shop.request(time_limit="1.5 s"))
    shop.execute("DELETE FROM lagdb.job WHERE job = '1'")
    assert_published_once(shop, run_id, lost_tries=0)
    assert shop.run(run_id).is_stale and "1" in shop.plan()

    wait_until_solving(shop, shop.request(time_limit="1 hour"))
    shop.execute("DELETE FROM lagdb.work_center")
    wait_until_solving(shop, add_hard_jobs(shop.create()).request(time_limit="1 hour"))
    shop.execute("TRUNCATE lagdb.work_center CASCADE")
    assert shop.create().solve().cost == 0


def test_work_centers_run_side_by_side_but_each_one_at_a_time_whatever_its_name(shop, workers):
    workers.start()
    first, second = wait_until_solving(shop, shop.request(time_limit="1 hour")), shop.request(iterations=2)
    shop.set(work_center="renamed").name = "renamed"
    third = shop.request(iterations=2)
    with Shop(shop.dsn) as namesake:
        assert namesake.create().solve().jobs_planned == 0
    wait_until_solving(shop, first)
    assert [shop.run(run_id).status for run_id in (second, third)] == ["queued", "queued"]
    shop.execute("SELECT lagdb.cancel(%s)", first)
    assert_published_once(shop, third, lost_tries=0)
    assert shop.run(third).previous_run_id == second


def test_a_worker_refuses_a_schema_that_it_does_not_know(idle_shop):
    shop = idle_shop
    with WorkerProcess(shop.dsn) as running:
        eventually(lambda: shop.rows("SELECT FROM lagdb_report.workers"))
        shop.execute("UPDATE lagdb_private.installation SET fingerprint = 'old'")
        assert running.process.wait(60) == 1 and "Run `lagdb install`" in running.log()
    shop.execute("UPDATE lagdb_private.alembic_version SET version_num = '9999'")
    refused = call_lagdb("worker", "--dsn", shop.dsn)
    assert refused.returncode == 1 and "Upgrade lagdb" in refused.stderr
