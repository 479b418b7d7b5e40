"""Real signals and really terminated backends. No request is lost, published twice or shown in part."""

import signal
from contextlib import ExitStack, contextmanager

import pytest

from lagdb.db.connection import connect
from lagdb.db.install import install
from tests.processes import WorkerProcess, eventually, has_ended, running_server
from tests.shop import Shop

JOBS = 400
WAITING_FOR_LOCK = "SELECT pid FROM pg_locks WHERE NOT granted AND relation = 'lagdb_private.run_price'::regclass"


def fill(shop):
    """Make a shop whose odd weights and due times keep a proof out of reach, so that a solve takes its time."""
    shop.machine("M2").machine("M3").execute(
        """INSERT INTO lagdb.job (work_center, job, duration, weight, due_at)
           SELECT 'shop', n, interval '1 hour' * (1 + n * 37 %% 61), 1 + sqrt(n * 7 %% 90),
                  timestamptz '2027-01-14Z' + interval '1 hour' * sqrt(2) * (n * 101 %% 1800)
           FROM generate_series(1, %s) AS n""",
        JOBS,
    )
    return shop


@pytest.fixture
def shop(idle_shop):
    # Less patience than in production, so that a test need not sit out fifteen seconds.
    idle_shop.execute("""
        CREATE OR REPLACE VIEW lagdb_private.timing AS
        SELECT interval '4 s' AS worker_patience, interval '2 s' AS replan_pause, interval '30 s' AS replan_delay""")
    return fill(idle_shop)


@pytest.fixture
def start_worker(idle_dsn):
    with ExitStack() as stack:
        yield lambda: stack.enter_context(WorkerProcess(idle_dsn)).wait_ready()


def wait_until_solving(shop, run_id):
    eventually(lambda: shop.rows("SELECT 1 FROM lagdb_report.convergence WHERE run_id = %s", run_id))
    assert shop.run(run_id).status == "running"
    return run_id


@contextmanager
def caught_publishing(shop):
    """Hold a worker half-way through publishing: the jobs are written, the prices are not."""
    with connect(shop.dsn) as holder, holder.transaction():
        holder.execute("LOCK lagdb_private.run_price IN SHARE MODE")
        run_id = shop.request(iterations=2)
        [(backend,)] = eventually(lambda: shop.rows(WAITING_FOR_LOCK))
        yield run_id, backend


def assert_published_once(shop, run_id, lost_tries):
    eventually(lambda: shop.run(run_id).status not in ("queued", "running"))
    run = shop.run(run_id)
    assert (run.status, run.is_current, run.lost_tries) == ("succeeded", True, lost_tries), run.error
    assert len(shop.view("schedule")) == len(shop.plan()) == JOBS
    eventually(lambda: shop.value("SELECT count(*) FROM lagdb_queue.procrastinate_jobs") == 0)


def test_sigkill_during_the_solve(shop, start_worker):
    first = start_worker()
    run_id = wait_until_solving(shop, shop.request(time_limit="2 s"))
    [child] = first.children()
    first.process.kill()
    eventually(lambda: has_ended(child))
    start_worker()
    assert_published_once(shop, run_id, lost_tries=1)
    assert sorted(row.state for row in shop.rows("SELECT state FROM lagdb_report.workers")) == ["idle", "lost"]


def test_sigkill_during_publishing(shop, start_worker):
    first = start_worker()
    shop.solve(iterations=2)
    old = shop.view("schedule", "job")
    with caught_publishing(shop) as (run_id, _):
        [child] = first.children()
        first.process.kill()
        assert shop.view("schedule", "job") == old
    eventually(lambda: has_ended(child))
    assert shop.view("schedule", "job") == old
    start_worker()
    assert_published_once(shop, run_id, lost_tries=1)


def test_a_frozen_worker_blocks_no_one_and_its_late_result_is_refused(shop, start_worker):
    first = start_worker()
    with caught_publishing(shop) as (run_id, _):
        first.process.send_signal(signal.SIGSTOP)
    second = start_worker()
    assert_published_once(shop, run_id, lost_tries=1)
    finished_at = shop.run(run_id).finished_at

    first.process.send_signal(signal.SIGCONT)
    eventually(lambda: "result refused" in first.log() or "broke off" in first.log())
    assert_published_once(shop, run_id, lost_tries=1)
    assert shop.run(run_id).finished_at == finished_at
    second.process.terminate()
    assert second.process.wait(60) == 0
    assert shop.solve(iterations=2).jobs_planned == JOBS  # the first worker serves again


def test_terminated_backends(shop, start_worker):
    start_worker()
    with caught_publishing(shop) as (run_id, backend):
        shop.execute("SELECT pg_terminate_backend(%s, 10000)", backend)
    assert_published_once(shop, run_id, lost_tries=1)

    run_id = wait_until_solving(shop, shop.request(time_limit="2 s"))
    shop.execute("""SELECT pg_terminate_backend(pid) FROM pg_stat_activity
                    WHERE datname = current_database() AND pid <> pg_backend_pid()""")
    eventually(lambda: shop.run(run_id).status == "succeeded")
    assert len(shop.view("schedule")) == JOBS


def test_a_database_restart():
    with running_server() as server:
        dsn = server.dsn("postgres")
        with Shop(dsn) as shop:
            install(shop.connection)
            worker = WorkerProcess(dsn)
            run_id = fill(shop.create()).request(time_limit="2 s")
        with worker:
            with Shop(dsn) as shop:
                wait_until_solving(shop, run_id)
            server.stop("immediate")
            eventually(lambda: "will try again" in worker.log())
            server.start()
            with Shop(dsn) as shop:
                eventually(lambda: shop.run(run_id).status == "succeeded")
                assert len(shop.view("schedule")) == shop.solve(iterations=2).jobs_planned == JOBS
            assert len(worker.children()) == 1


def test_sigterm_hands_the_run_back(shop, start_worker):
    worker = start_worker()
    run_id = wait_until_solving(shop, shop.request(time_limit="1 hour"))
    [child] = worker.children()
    worker.process.terminate()
    assert worker.process.wait(60) == 0 and has_ended(child)
    assert (shop.run(run_id).status, shop.run(run_id).lost_tries) == ("queued", 0)
    assert shop.rows("SELECT * FROM lagdb_report.workers") == []
    start_worker()
    wait_until_solving(shop, run_id)


def test_a_run_that_keeps_killing_its_solver_fails_with_the_reason(shop, start_worker):
    worker = start_worker()
    good = shop.solve(iterations=2)
    run_id = shop.request(time_limit="1 hour")
    for tries in range(3):
        wait_until_solving(shop, run_id)
        worker.children()[0].kill()
        eventually(lambda tries=tries: shop.run(run_id).lost_tries > tries)
    run = shop.run(run_id)
    assert run.status == "failed" and "after 3 tries" in run.error and "signal 9" in run.error
    assert shop.run(good.run_id).is_current
    assert shop.solve(iterations=2).is_current


def test_cancel_and_deletions_in_mid_solve(shop, start_worker):
    start_worker()
    run_id = wait_until_solving(shop, shop.request(time_limit="1 hour"))
    assert shop.value("SELECT lagdb.cancel(%s)", run_id)
    assert shop.wait(run_id).status == "cancelled" and shop.plan() == {}

    run_id = wait_until_solving(shop, shop.request(time_limit="2 s"))
    shop.execute("DELETE FROM lagdb.job WHERE job = '1'")
    assert_published_once(shop, run_id, lost_tries=0)
    assert shop.run(run_id).is_stale and "1" in shop.plan()

    wait_until_solving(shop, shop.request(time_limit="1 hour"))
    shop.execute("DELETE FROM lagdb.work_center")
    assert shop.create().solve().cost == 0


def test_work_centers_run_side_by_side_but_each_one_at_a_time(shop, start_worker):
    start_worker(), start_worker()
    first, second = wait_until_solving(shop, shop.request(time_limit="1 hour")), shop.request(iterations=2)
    with Shop(shop.dsn, "other") as other:
        other.create().solve()
    assert [shop.run(run_id).status for run_id in (first, second)] == ["running", "queued"]
    shop.execute("SELECT lagdb.cancel(%s)", first)
    assert_published_once(shop, second, lost_tries=0)


def test_a_worker_refuses_a_schema_that_it_does_not_know(shop, start_worker):
    running = start_worker()
    shop.execute("UPDATE lagdb_private.installation SET fingerprint = 'old'")
    assert running.process.wait(60) == 1 and "Run `lagdb install`" in running.log()
    shop.execute("UPDATE lagdb_private.alembic_version SET version_num = '9999'")
    with WorkerProcess(shop.dsn) as worker:
        assert worker.process.wait(60) == 1 and "Upgrade lagdb" in worker.log()
