"""A real PostgreSQL and a real worker. LAGDB_TEST_BINARIES names another PostgreSQL's bin folder."""

import os
from contextlib import contextmanager
from uuid import uuid4

import pytest
from hypothesis import settings
from psycopg.conninfo import conninfo_to_dict
from pytest_postgresql.janitor import DatabaseJanitor

from lagdb.db.connection import connect
from lagdb.db.install import install
from tests.processes import WorkerProcess, running_server
from tests.shop import Plant, Shop

os.environ["OPENBLAS_NUM_THREADS"] = "1"  # Its threads spin, and starve the tests that run beside them.

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


def pytest_collection_modifyitems(items):
    """The tests of failures mostly wait. Started first, they leave no long tail with idle cores."""
    items.sort(key=lambda item: item.path.name != "test_failures.py")


@contextmanager
def new_database(server, template=None):
    name = f"test_{uuid4().hex[:12]}"
    address = conninfo_to_dict(server.dsn(name))
    with DatabaseJanitor(**address, template_dbname=template):
        yield server.dsn(name)


@pytest.fixture(scope="session", autouse=True)
def _no_outside_database():
    with pytest.MonkeyPatch.context() as patch:
        for name in [name for name in os.environ if name.startswith("PG") or name == "LAGDB_DSN"]:
            patch.delenv(name)
        yield


@pytest.fixture(scope="session")
def server():
    with running_server() as server:
        yield server


@pytest.fixture(scope="session")
def template(server):
    with new_database(server) as dsn:
        with connect(dsn) as connection:
            install(connection)
        yield conninfo_to_dict(dsn)["dbname"]


@pytest.fixture
def empty_dsn(server):
    """A database without lagdb."""
    with new_database(server) as dsn:
        yield dsn


@pytest.fixture
def idle_dsn(server, template):
    """A database of the test's own, with lagdb and no worker."""
    with new_database(server, template) as dsn:
        yield dsn


@pytest.fixture(scope="session")
def served_dsn(server, template):
    with new_database(server, template) as dsn, WorkerProcess(dsn) as worker:
        worker.wait_ready()
        yield dsn


@pytest.fixture
def dsn(served_dsn):
    """The shared database, with a warm worker. It is emptied after each test."""
    yield served_dsn
    with connect(served_dsn) as connection:
        connection.execute("DELETE FROM lagdb.work_center")
        connection.execute("DELETE FROM lagdb.plant")
        connection.execute("DELETE FROM lagdb.calendar")


@pytest.fixture
def shop(dsn):
    """The default shop of the cases: one machine M1, always open, UTC, one-hour slots."""
    with Shop(dsn) as shop:
        yield shop.create()


@pytest.fixture
def idle_shop(idle_dsn):
    """The same, with no worker."""
    with Shop(idle_dsn) as shop:
        yield shop.create()


@pytest.fixture
def plant(dsn):
    """The default plant of the cases: the work centers Saw and Mill, each like the default shop."""
    with Plant(dsn) as plant:
        yield plant.create("Saw", "Mill")


@pytest.fixture
def idle_plant(idle_dsn):
    """The same, with no worker."""
    with Plant(idle_dsn) as plant:
        yield plant.create("Saw", "Mill")
