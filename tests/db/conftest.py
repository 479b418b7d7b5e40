"""Databases as each release left them."""

from contextlib import ExitStack
from functools import cache

import pytest
from psycopg.conninfo import conninfo_to_dict

from tests.conftest import new_database
from tests.db.released import RELEASES, load_release
from tests.shop import Shop


@pytest.fixture(scope="package")
def release_template(server):
    """Each release is loaded once, and copied for each test."""

    @cache
    def template(release):
        dsn = databases.enter_context(new_database(server))
        load_release(dsn, release)
        return conninfo_to_dict(dsn)["dbname"]

    with ExitStack() as databases:
        yield template


@pytest.fixture(params=RELEASES)
def release(request):
    return request.param


@pytest.fixture
def released(server, release_template, release):
    with new_database(server, release_template(release)) as dsn, Shop(dsn) as shop:
        yield shop
