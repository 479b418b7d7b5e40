"""A database that is down, or a standby for a while, costs no solve and no try."""

import time
from contextlib import ExitStack

from lagdb.db.connection import connect
from lagdb.db.install import install
from tests.processes import WorkerProcess, call_lagdb, running_pgbouncer, running_server
from tests.shop import Shop
from tests.worker.shops import add_hard_jobs, assert_published_once, shorten_patience, wait_until_solving


def test_a_failover_directly_and_behind_pgbouncer():
    with running_server() as server, ExitStack() as stack:
        direct, pooled = server.dsn("direct"), server.dsn("postgres")
        with Shop(pooled) as shop:
            install(shop.connection)
            add_hard_jobs(shorten_patience(shop).create()).execute("CREATE DATABASE direct TEMPLATE postgres")
        bouncer = stack.enter_context(running_pgbouncer(pooled, "server_login_retry = 1\nquery_wait_timeout = 0.5"))
        workers = [stack.enter_context(WorkerProcess(dsn, "--threads", "1")) for dsn in (direct, bouncer)]
        for worker in workers:
            worker.wait_ready()
        with Shop(direct) as one, Shop(pooled) as other:
            [run_id] = {shop.request(time_limit="2 s") for shop in (one, other)}
            wait_until_solving(one, run_id), wait_until_solving(other, run_id)

        server.stop("immediate")
        time.sleep(4)  # the solves end, and their results wait for longer than a worker may be silent
        (server.data / "standby.signal").touch()
        server.start()
        refused = call_lagdb("worker", "--dsn", direct)
        assert refused.returncode == 1 and "needs the primary" in refused.stderr
        time.sleep(1.5)  # time enough to lose three tries
        with connect(direct) as admin:
            assert admin.execute("SELECT pg_promote()").fetchone() == (True,)

        for dsn, worker in zip((direct, pooled), workers, strict=True):
            with Shop(dsn) as shop:
                assert_published_once(shop, run_id, lost_tries=0)
                assert_published_once(shop, shop.request(iterations=2), lost_tries=0)
            assert worker.log().count(f"run {run_id}: solving") == len(worker.children()) == 1
