"""Here a shop has no database, unless the test is marked `in_sql`. LAGDB_TEST_IN_SQL=1 gives every one a database."""

import os

import pytest

from tests.planning.memory import MemoryShop


def is_in_sql(request):
    return request.node.get_closest_marker("in_sql") or os.environ.get("LAGDB_TEST_IN_SQL")


@pytest.fixture
def shop(request):
    return request.getfixturevalue("shop") if is_in_sql(request) else MemoryShop()


@pytest.fixture
def plant(request):
    return request.getfixturevalue("plant") if is_in_sql(request) else MemoryShop("Saw", "Mill")
