"""A worker takes seconds to start, so these tests share a database, and each leaves its last worker to the next."""

from contextlib import ExitStack

import pytest

from tests.conftest import new_database
from tests.processes import WorkerProcess
from tests.shop import Shop
from tests.worker.shops import shorten_patience


class Workers:
    def __init__(self, dsn, stack):
        self.dsn, self._stack, self._started = dsn, stack, []

    def start(self):
        self._started.append(self._stack.enter_context(WorkerProcess(self.dsn)))
        return self._started[-1].wait_ready()

    def only_one(self):
        alive = [worker for worker in self._started if worker.process.poll() is None]
        for worker in alive[:-1]:
            worker.stop()
        return alive[-1] if alive else self.start()


@pytest.fixture(scope="package")
def workers(server, template):
    with new_database(server, template) as dsn, ExitStack() as stack:
        with Shop(dsn) as shop:
            shorten_patience(shop)
        yield Workers(dsn, stack)


@pytest.fixture
def worker(workers):
    """The one worker that is alive."""
    return workers.only_one()


@pytest.fixture
def exposed_shop(workers, worker):
    """The default shop, served by `worker`, which the test may harm."""
    with Shop(workers.dsn) as shop:
        shop.execute("DELETE FROM lagdb_private.worker WHERE pid <> %s", worker.pid)
        yield shop.create()
    with Shop(workers.dsn) as shop:
        shop.execute("DELETE FROM lagdb.work_center")
