"""Bad rows are refused at INSERT, naming the column."""

import psycopg
import pytest

from tests.shop import Plant

JOB = {"job": "A", "duration": 1}


@pytest.mark.parametrize(
    ("table", "columns", "named"),
    [
        *(("job", JOB | {"weight": weight}, "weight") for weight in ("NaN", "Infinity", "-Infinity", -1)),
        *(("job", JOB | {"duration": text}, "duration") for text in (-1, "1 month", "1 year", "1 day -1 hour", None)),
        ("job", JOB | {"due_at": "infinity"}, "due_at"),
        ("job", JOB | {"release_at": "0027-01-04"}, "release_at"),
        ("job", JOB | {"due_at": 1, "due_on": "2027-01-04"}, "due_on"),
        ("job", JOB | {"pinned_at": 1}, "pinned_at"),
        ("job", JOB | {"started_at": 1}, "started_at"),
        ("job", JOB | {"machine": "M9"}, "machine"),
        ("job", JOB | {"job": " "}, "job"),
        ("job", JOB | {"work_center": "other"}, "work_center"),
        *(("work_center", {"work_center": "w", "slot": slot}, "slot") for slot in ("7 min", "2 h", "30 s", "0")),
        *(("work_center", {"work_center": "w", "time_zone": z}, "time_zone") for z in ("CET", "UTC+3", "Mars/Base")),
        ("work_center", {"work_center": "w", "objective": "cubic"}, "objective"),
        ("work_center", {"work_center": "w", "target_gap": "NaN"}, "target_gap"),
        ("work_center", {"work_center": "w", "time_limit": "2 days"}, "time_limit"),
        ("work_center", {"work_center": "w", "cost_unit": "1 month"}, "cost_unit"),
        ("job", JOB | {"family": ""}, "family"),
        ("job", JOB | {"step": 10}, "work_order"),
        ("job", JOB | {"work_order": "X", "step": -1}, "step"),
        *(("job", JOB | {"work_order": "X", "wait_after": wait}, "wait_after") for wait in (-1, "1 month")),
        ("changeover", {"duration": -1}, "duration"),
        ("changeover", {"duration": 1, "machine": "M9"}, "machine"),
        ("changeover", {"duration": 1, "to_family": ""}, "to_family"),
        ("work_center", {"work_center": "w", "plant": "nowhere"}, "plant"),
        ("plant", {"plant": "p", "time_zone": "CET"}, "time_zone"),
        ("work_order", {"work_order": "X"}, "plant"),
        ("scenario_change", {"scenario": "s", "action": "drop_order"}, "work_order"),
        ("scenario_change", {"scenario": "s", "action": "drop_order", "work_order": "X", "weight": 2}, "weight"),
        ("scenario_change", {"scenario": "s", "action": "drop_job", "job": "A", "family": "red"}, "family"),
        ("machine", {"machine": "M2", "available_from": 2, "available_until": 1}, "available_until"),
        ("downtime", {"machine": "M1", "starts_at": 2, "ends_at": 1}, "ends_at"),
        ("shift", {"calendar": "c", "weekday": 0, "starts": "08:00", "ends": "16:00"}, "weekday"),
        ("timetable", {"cron": "@daily", "mode": "fast"}, "mode"),
        ("scenario_change", {"scenario": "s", "action": "add_job", "job": "A"}, "duration"),
        ("scenario_change", {"scenario": "s", "action": "drop_job", "job": "A", "ends_at": 1}, "ends_at"),
    ],
)
def test_a_bad_row_is_refused(shop, table, columns, named):
    with pytest.raises(psycopg.IntegrityError) as refusal:
        shop.insert(table, **columns)
    assert named in (refusal.value.diag.constraint_name or refusal.value.diag.column_name)


def test_a_machine_that_jobs_name_cannot_be_deleted_alone(shop):
    shop.job("A", 1).insert("job_machine", job="A", machine="M1")
    with pytest.raises(psycopg.errors.ForeignKeyViolation):
        shop.execute("DELETE FROM lagdb.machine")
    assert shop.execute("DELETE FROM lagdb.work_center").rowcount == 1


def test_a_renamed_work_center_keeps_its_plan(shop):
    shop.job("A", 1, machine="M1").solve()
    shop.set(work_center="new").name = "new"
    assert shop.plan() == {"A": ("M1", 0, 1)}
    assert not shop.solve().is_stale


def test_a_changeover_is_given_once_also_where_it_names_nothing(shop):
    shop.changeover(1).changeover(1, machine="M1")
    with pytest.raises(psycopg.errors.UniqueViolation, match="one changeover for each machine and pair"):
        shop.changeover(2)


def test_renaming_or_deleting_an_order_does_the_same_to_its_jobs_in_its_plant_alone(plant):
    plant.order("X", ("Saw", 1), ("Mill", 1)).order("Y", ("Saw", 1)).link("Y", "X")
    with Plant(plant.dsn, "south") as south:
        south.create("Weld").order("X", ("Weld", 1))
    steps = "SELECT work_center, work_order FROM lagdb.job ORDER BY 1, 2"
    plant.execute("UPDATE lagdb.work_order SET work_order = 'Z' WHERE (plant, work_order) = ('works', 'X')")
    assert plant.rows(steps) == [("Mill", "Z"), ("Saw", "Y"), ("Saw", "Z"), ("Weld", "X")]
    plant.execute("UPDATE lagdb.work_order SET work_order = 'X' WHERE work_order = 'Z'")
    plant.execute("DELETE FROM lagdb.work_order WHERE (plant, work_order) = ('works', 'X')")
    assert (plant.rows(steps), plant.rows("TABLE lagdb.order_link")) == ([("Saw", "Y"), ("Weld", "X")], [])
