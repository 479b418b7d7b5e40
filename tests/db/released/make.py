"""Freeze what a release writes. Run it in a checkout of that release, whose `lagdb` and `tests` it then uses:

    LAGDB_TEST_BINARIES=/usr/lib/postgresql/15/bin PYTHONPATH=. python /path/to/this/make.py COMMIT

It writes the folder COMMIT beside this file. PostgreSQL 15's dump loads into every later version. Before freezing a
release, extend the shops below with what that release added.
"""

import gzip
import json
import sys
from pathlib import Path

from surface import describe_surface

from tests.processes import WorkerProcess, run_lagdb, run_postgres, running_server
from tests.shop import Plant, Shop

FOLDER = Path(__file__).with_name(sys.argv[1])


def fill(shop):
    """Give a lone work center a job in every state."""
    shop.calendar("days", ("08:00", "16:00"), weekdays=range(1, 6))
    shop.insert("calendar_exception", calendar="days", starts="2027-01-06", ends="2027-01-07", note="Epiphany")
    shop.create(time_zone="Europe/Berlin", calendar="days", workday="8 hours", frozen_for="1 hour", keep_for="99 years")
    shop.machine("M2").machine("Fräse 3", available_from=24).down("M2", 3, 5)
    shop.job("done", 2, machine="M1", started_at=-72, finished_at=-70).job("instant", 0)
    shop.job("started", 3, machine="M1", started_at=-1, due_at=1).job("pinned", 2, machine="M2", pinned_at=24)
    shop.job("endless", "90000 days").job("O'Neil\t7", "1 day", due_on="2027-01-05", attributes='{"customer": "A"}')
    for number in range(1, 7):
        shop.job(f"J{number}", number, weight=1 + number % 3, due_at=2 + number, release_at=number % 2)
    shop.insert("job_machine", job="J3", machine="M1").insert("job_machine", job="J3", machine="M2", duration=4)
    shop.insert("timetable", cron="0 0 29 2 *", mode="repair").insert("timetable", cron="@daily", enabled=False)
    shop.insert("scenario_change", scenario="rush", action="add_job", job="rush", duration=3, weight=9, due_at=4)


def fill_plant(plant):
    """Put a row in every input table that the lone work center leaves empty."""
    plant.create("Saw", "Mill", "Outside", frozen_for="1 hour", keep_for="99 years", resequence_cost=0.5)
    saw, mill = {"work_center": "Saw"}, {"work_center": "Mill"}
    plant.machine("M2", calendar="days", family="red", **mill).down("M1", 9, 10, jobs_resume=True, **mill)
    plant.insert("overtime", machine="M2", starts_at=8, ends_at=10, **mill).changeover(1, **saw).changeover(1, **mill)
    plant.changeover(2, "red", "blue", **mill).changeover(3, to_family="red", machine="M2", **mill)
    for number, family in enumerate(("red", "blue", "red", "grey"), 1):
        steps = ("Saw", number, {"wait_after": number % 2}), ("Mill", 5 - number, {"family": family})
        plant.order(f"X{number}", *steps, weight=number, due_at=2 + 2 * number)
    running = {"machine": "M1", "started_at": -2, "remaining": 1, "reported_at": 0, "family": "grey"}
    plant.order("begun", ("Saw", 1, {"finished_at": -3}), ("Mill", 4, running), ("Saw", 1), due_at=3)
    sent = {"machine": "M1", "started_at": -5, "wait_after": 8}
    plant.order("away", ("Outside", 0, sent), ("Saw", 1), due_at=6)
    plant.order("back", ("Outside", 0, {**sent, "started_at": -9, "finished_at": -1}), ("Saw", 1), due_at=2)
    plant.order("bought", release_at=2).link("X4", "bought").link("X4", "X1", step=20)
    for change in (
        {"action": "add_order", "work_order": "R", "weight": 9, "due_at": 3},
        {"action": "add_job", "job": "R/10", "work_order": "R", "duration": 2, "family": "blue", **mill},
        {"action": "drop_order", "work_order": "X2"},
        {"action": "add_overtime", "starts_at": 10, "ends_at": 12, **mill},
    ):
        plant.insert("scenario_change", scenario="rush", **change)


def use_plant(plant):
    plant.audited(), plant.audited(scenario="rush")
    plant.update("job", "X3/20", job="X3/milling").audited()
    with Shop(plant.dsn, "press") as press:
        press.create(keep_for="99 years").machine("M2").changeover(1).changeover(2, "red", "blue")
        for number, family in enumerate(("red", "blue", "red", "grey", "blue"), 1):
            press.job(f"P{number}", number, family=family, due_at=number + 2)
        press.audited()


def use(shop):
    with WorkerProcess(shop.dsn) as worker, Shop(shop.dsn, "paper") as paper:
        worker.wait_ready()
        paper.example(1).set(keep_for="99 years").solve()
        shop.solve(), shop.solve(scenario="rush")
        shop.job("late order", 2, due_at=6).solve()
        paper.execute("INSERT INTO lagdb.job SELECT 'paper', -n, '30000 days' FROM generate_series(1, 6) AS n")
        assert paper.wait(paper.request()).status == "failed"
        paper.execute("DELETE FROM lagdb.job WHERE duration = '30000 days'")
        with Plant(shop.dsn) as plant:
            fill_plant(plant)
            use_plant(plant)
    shop.execute("SELECT lagdb.cancel(%s)", shop.request())
    shop.request(iterations=20)


def freeze(name, text):
    (FOLDER / f"{name}.sql.gz").write_bytes(gzip.compress(text.encode(), mtime=0))


with running_server() as server, Shop(server.dsn("postgres")) as shop:
    script = run_lagdb("install", "--sql", "--dsn", shop.dsn).stdout
    run_postgres("psql", "--dbname", shop.dsn, "-v", "ON_ERROR_STOP=1", input=script)
    fill(shop)
    use(shop)
    shop.execute("UPDATE lagdb_private.worker SET host = 'host'")
    written_by_script = ("-T", "lagdb_private.install*", "-T", "lagdb_private.alembic_version")
    dump = run_postgres("pg_dump", "--data-only", *written_by_script, "--dbname", shop.dsn)
    FOLDER.mkdir()
    freeze("install", script)
    freeze("rows", "".join(line for line in dump.splitlines(keepends=True) if "restrict " not in line))
    surface = json.dumps(describe_surface(shop.connection), indent=1, sort_keys=True)
    (FOLDER / "surface.json").write_text(surface + "\n", encoding="utf-8")
