"""A plant, from a file to its plan, report and exports."""

import random
import re
from shlex import quote

import pytest

from lagdb.db.examples import load_machine_shop
from lagdb.db.health import read_health
from lagdb.files.exporting.contents import export_file
from tests.files.planner import SAMPLES
from tests.files.terminal import Terminal
from tests.files.test_export import lines, sheets
from tests.shop import Plant, Shop, at

WORTH = """
    SELECT work_center FROM lagdb_report.work_center_load
    GROUP BY 1 ORDER BY sum(average_price_per_hour * available_hours) / sum(available_hours) DESC
"""


@pytest.fixture
def terminal(dsn, tmp_path, monkeypatch):
    return Terminal(dsn, tmp_path, monkeypatch)


@pytest.fixture
def works(dsn):
    with Plant(dsn) as plant:
        yield plant


def test_from_a_list_of_operations_to_a_report(works, terminal, tmp_path):
    terminal.run(f"lagdb import {quote(str(SAMPLES / '11-operations.csv'))} --plant works")
    assert "Cost 4, lower bound 4" in terminal.run("lagdb report --as-of '2027-01-04 08:00'").output
    assert works.plan() == {"7001-10": ("M1", 0, 4), "7001-20": ("M1", 4, 8)}
    assert "7001" in (tmp_path / "works-report.html").read_text()


def test_the_commands_take_a_plant_or_one_of_its_work_centers(works, terminal, tmp_path):
    works.create("Saw", "Mill", time_zone="Asia/Tokyo").order("X", ("Saw", 4), ("Mill", 4), due_at=4)
    said = terminal.run("lagdb solve Saw --as-of '2027-01-04 17:00'").output
    assert all(text in said for text in ("all of plant 'works'", "Cost 4,", "Late orders: 1 of 1"))
    terminal.run("lagdb export all.xlsx")
    found = sheets(tmp_path / "all.xlsx")
    assert list(found) == ["Plan", "Order_plan", "Mill M1", "Saw M1", "Prices", "Operations"]
    assert [(row[0], *row[-2:]) for row in found["Plan"][1:]] == [("Saw", "X", 10), ("Mill", "X", 20)]
    assert "2 unchanged" in terminal.run("lagdb import all.xlsx --plant works").output
    works.execute("SET ROLE lagdb_reader")
    export_file(works.connection, tmp_path / "mill.csv", "Mill", ())
    assert [row[:4] for row in lines(tmp_path / "mill.csv")[1:]] == [
        ["X/20", "M1", "waiting", "2027-01-04 21:00:00+09:00"]
    ]
    works.execute("RESET ROLE")
    with Shop(works.dsn) as lone:
        lone.create().job("A", 1)
    assert "one of: 'shop', 'works'. Or give --all" in terminal.attempt("lagdb solve").output
    said = terminal.run("lagdb solve --all").output
    assert "works: 2 jobs planned" in said and "shop: 1 jobs planned" in said


def test_status_names_the_plant_and_forgets_a_members_old_failure(works):
    works.create("Saw")
    with Shop(works.dsn) as lone:
        lone.create().job("A", "30000 days").job("B", "30000 days").wait(lone.request())
    works.update("work_center", "shop", plant="works").wait(works.request())
    assert any("last run of works failed" in alert for alert in read_health(works.connection)["alerts"])
    works.execute("DELETE FROM lagdb.job")
    works.solve()
    health = read_health(works.order("X", ("Saw", 1)).connection)
    assert (health["alerts"], [plan["plant"] for plan in health["stale_plans"]]) == ([], ["works"])


def test_the_bottleneck_ranks_first_and_a_machine_there_saves_most(works, terminal, tmp_path):
    centers, bottleneck, rng = ("Saw", "Mill", "Paint"), "Mill", random.Random(0)
    rows = [
        f"{order},{step},{center},{rng.randint(1, 2) + 3 * (center == bottleneck)},{at(8 + 2 * order)}"
        for order in range(7)
        for step, center in enumerate(centers)
    ]
    (tmp_path / "operations.csv").write_text("\n".join(["Order,Op,Work center,Hours,Due", *rows]))
    terminal.run("lagdb import operations.csv --plant works")
    before = works.set(target_gap=0.1).solve()
    assert works.rows(WORTH)[0] == (bottleneck,)
    runs = {}
    for center in centers:
        works.machine("M2", work_center=center)
        runs[center] = works.solve(iterations=100)
        works.execute("DELETE FROM lagdb.machine WHERE machine = 'M2'")
    # The bounds prove that no better plan elsewhere could change the ranking.
    assert runs.pop(bottleneck).cost < min(before.lower_bound, *(run.lower_bound for run in runs.values()))


def test_the_demo_plant_has_a_few_late_orders_and_one_bottleneck(works, terminal, tmp_path):
    load_machine_shop(works.connection)
    works.execute("UPDATE lagdb.plant SET target_gap = 0.7")
    said = terminal.run("lagdb demo --plant").output
    [run] = works.rows("SELECT * FROM lagdb_report.runs")
    assert (run.jobs_unplanned, works.failed_checks(run), works.rows(WORTH)[0]) == (0, {}, ("Grinding",))
    assert 0 < works.value("SELECT count(*) FROM lagdb_report.orders WHERE is_late") <= 20
    assert "Changeovers:" in said and (tmp_path / "machine_shop-report.html").exists()
    for query in re.findall(r'psql -c "(.*)"', said):
        assert works.rows(query)
