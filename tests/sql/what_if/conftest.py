"""These tests share a session, because a session's first questions take most of their time in planning queries."""

from copy import copy

import pytest

from tests.shop import Plant


@pytest.fixture(scope="package")
def session(served_dsn):
    with Plant(served_dsn) as session:
        yield session


@pytest.fixture
def reset_session(session):
    yield session
    session.execute("RESET ROLE; RESET ALL; SET TIME ZONE 'UTC'")
    session.execute("DELETE FROM lagdb.work_center; DELETE FROM lagdb.plant; DELETE FROM lagdb.calendar")


@pytest.fixture
def shop(reset_session):
    return reset_session.part("shop").create()


@pytest.fixture
def plant(reset_session):
    return copy(reset_session).create("Saw", "Mill")
