import pytest

from tests.conftest import new_database
from tests.files.planner import Planner
from tests.files.terminal import Terminal
from tests.shop import Shop


@pytest.fixture(scope="package")
def _shared_shop(server, template):
    with new_database(server, template) as dsn, Shop(dsn) as shop:
        yield shop


@pytest.fixture
def planner(_shared_shop, tmp_path):
    """The default shop with no worker. Emptying one database is much quicker than making one for each test."""
    yield Planner(_shared_shop.create(), tmp_path)
    _shared_shop.execute("DELETE FROM lagdb.work_center")
    _shared_shop.execute("DELETE FROM lagdb.plant")
    _shared_shop.execute("DELETE FROM lagdb.calendar")


@pytest.fixture
def terminal(planner, monkeypatch):
    """Commands on the database with no worker, and no work center yet."""
    planner.shop.execute("DELETE FROM lagdb.work_center")
    return Terminal(planner.shop.dsn, planner.folder, monkeypatch)
