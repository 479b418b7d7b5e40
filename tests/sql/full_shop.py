"""A shop with a value in every column of every input table, and a scenario `s` with every action."""

from lagdb.db.snapshot import read_snapshot
from tests.shop import AS_OF

JOB = {"weight": 2, "release_at": 1, "family": "red", "may_pause": False, "setup": "1 hour"}
STEP = {"work_order": "X", "step": 10, "wait_after": 2}
DUE = ({"due_at": 9}, {"due_on": "2027-01-06"})


def change(shop, action, **columns):
    return shop.insert("scenario_change", scenario="s", action=action, **columns)


def fill(shop, plant=None):
    """With a plant, the shop joins it, and gets orders."""
    settings = {"cost_unit": "1 hour", "resequence_cost": 1}
    machine = {"calendar": "days", "available_from": -9, "available_until": 99, "family": "red"}
    shop.calendar("nights", ("20:00", "23:00"), weekdays=[1]).calendar("days").insert("timetable", cron="@daily")
    shop.insert(
        "shift", calendar="days", weekday=1, starts="8:00", ends="16:00", valid_from="2027-01-01", valid_to="2028-01-01"
    )
    shop.insert("calendar_exception", calendar="days", starts="2027-02-01", ends="2027-02-02", note="Stocktaking")
    shop.set(calendar="days", workday="8 hours", **settings).machine("M2", **machine).machine("M3")
    shop.down("M1", 5, 6, reason="Service").insert("overtime", machine="M1", starts_at=9, ends_at=10, reason="Rush")
    shop.changeover(1, "red", "blue", machine="M1")
    shop.job("A", 2, machine="M1", pinned_at=3, attributes="{}", **JOB, **STEP, **DUE[0]).job("B", 2, **DUE[1])
    shop.job("begun", 4, machine="M1", started_at=-3, remaining=1, reported_at=-1)
    shop.job("done", 1, finished_at=-2, work_order="X").job("changed", 1).job("dropped", 1)
    shop.insert("job_machine", job="B", machine="M1", duration=3)

    change(shop, "add_job", job="new", duration=1, machine="M1", pinned_at=7, **JOB, **DUE[0])
    change(change(shop, "change_job", job="changed", **DUE[1]), "drop_job", job="dropped")
    change(shop, "add_machine", machine="M4", **machine)
    change(shop, "add_downtime", machine="M1", starts_at=20, ends_at=21, jobs_resume=True, reason="Repair")
    change(shop, "add_overtime", starts_at=30, ends_at=31).update("scenario", "s", note="All at once")
    if plant:
        shop.insert("plant", plant=plant, **settings).set(plant=plant)
        for order, due in zip(("X", "Y", "changed", "dropped"), DUE * 2, strict=True):
            shop.insert("work_order", plant=plant, work_order=order, release_at=1, attributes="{}", **due)
        shop.insert("order_link", plant=plant, work_order="X", needs_order="Y", step=10)
        change(change(shop, "add_order", work_order="new"), "change_order", work_order="changed", weight=3)
        change(change(shop, "drop_order", work_order="dropped"), "add_job", job="step", duration=1, **STEP)
        _staff(shop, plant)
    return shop


def _staff(shop, plant):
    absence = {"change": -1, "calendar": "days", "starts_at": 1, "ends_at": 2, "reason": "Dentist"}
    need = {"machine": "M1", "family": "red", "amount": 0.5, "during": "run"}
    for name in ("Ann", "Bob", "Cy", "Dee"):
        shop.insert("resource", plant=plant, resource=name, calendar="days")
    shop.insert("resource_capacity", plant=plant, resource="Ann", **absence)
    shop.insert("resource_skill", plant=plant, resource="Ann", skill="mill")
    shop.insert("resource_skill", plant=plant, resource="Cy", skill="turn")
    shop.insert("resource_need", job="A", resource="Ann", **need).insert("resource_need", skill="mill")
    change(shop, "add_resource", resource="jig", kind="tool", capacity=2)
    change(change(shop, "change_resource", resource="Bob", capacity=3), "add_capacity", resource="Ann", **absence)
    change(change(shop, "add_skill", resource="Bob", skill="mill"), "add_need", for_job="new", resource="jig", **need)
    change(shop, "drop_skill", resource="Cy", skill="turn")


def snapshot(shop, scenario="s"):
    """Read the inputs as a worker does, with its rights."""
    scope = shop.value("SELECT lagdb_private.scope_of(%s)", shop.name)
    shop.execute("SET ROLE lagdb_worker")
    try:
        return read_snapshot(shop.connection, scope, scenario, int(AS_OF.timestamp()) * 10**6)
    finally:
        shop.execute("RESET ROLE")
