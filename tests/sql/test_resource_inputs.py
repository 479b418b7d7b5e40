"""The tables of crews and tools refuse bad rows, and needs follow what they name."""

import psycopg
import pytest

from tests.sql.full_shop import change

OWN, ON_M1 = ("Saw", "A", None, "Ann"), ("Saw", None, "M1", "Ann")


@pytest.fixture
def plant(plant):
    plant.resource("Ann").job("A", 1, work_center="Saw").job("A", 1, work_center="Mill")
    return plant.need("Saw", job="A", resource="Ann").need("Saw", machine="M1", resource="Ann")


def test_needs_follow_what_they_name(plant):
    for edit, needs in {
        "UPDATE lagdb.job SET job = 'B'": [("Saw", "B", None, "Ann"), ON_M1],
        "UPDATE lagdb.machine SET machine = 'M2'": [OWN, ("Saw", None, "M2", "Ann")],
        "UPDATE lagdb.resource SET resource = 'Bo'": [(*OWN[:3], "Bo"), (*ON_M1[:3], "Bo")],
        "UPDATE lagdb.work_center SET work_center = lower(work_center)": [("saw", *OWN[1:]), ("saw", *ON_M1[1:])],
        "DELETE FROM lagdb.job WHERE work_center = 'Mill'": [OWN, ON_M1],
        "DELETE FROM lagdb.job": [ON_M1],
        "DELETE FROM lagdb.machine": [OWN],
        "DELETE FROM lagdb.resource": [OWN, ON_M1],
        "TRUNCATE lagdb.job, lagdb.job_machine": [ON_M1],
        "DELETE FROM lagdb.work_center": [],
    }.items():
        with plant.connection.transaction(force_rollback=True):
            plant.execute(edit)
            found = plant.rows("SELECT work_center, job, machine, resource FROM lagdb.resource_need ORDER BY need_id")
        assert found == needs, edit


def test_bad_rows_are_refused_with_the_cause(plant):
    for edit, cause in {
        "UPDATE lagdb.resource SET kind = 'robot'": "crew or tool",
        "UPDATE lagdb.resource SET capacity = 'NaN'": "capacity must be from 0",
        "INSERT INTO lagdb.resource_capacity VALUES ('works', 'Bo', -1)": "must be in lagdb.resource",
        "UPDATE lagdb.resource_need SET amount = 0.333": "two decimals",
        "UPDATE lagdb.resource_need SET skill = 'saw'": "not both",
        "UPDATE lagdb.resource_need SET job = 'B'": "'Saw' has no job 'B'",
        "UPDATE lagdb.job SET setup = '-1 min'": "setup must be from 0",
    }.items():
        with pytest.raises(psycopg.IntegrityError, match=cause):
            plant.execute(edit)


def test_a_scenario_must_name_what_exists(plant):
    plant.insert("work_center", work_center="alone")
    for action, columns, cause in (
        ("add_capacity", {"resource": "Bo", "change": -1}, "there is no resource 'Bo'"),
        ("add_need", {"work_center": "Saw", "resource": "Ann", "for_job": "B"}, "there is no unfinished job 'B'"),
        ("add_need", {"work_center": "alone", "skill": "saw"}, "resources belong to a plant"),
    ):
        with pytest.raises(psycopg.errors.InvalidParameterValue, match=cause), plant.connection.transaction():
            change(plant, action, **columns)
            plant.execute("SELECT lagdb.apply_scenario(%s, 's')", columns.get("work_center", "works"))
