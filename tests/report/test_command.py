"""`lagdb report` as a command, and the words at the top of the page."""

from types import SimpleNamespace

import pytest

from lagdb.report import plan as reading
from lagdb.report.summary import figures
from tests.processes import call_lagdb, run_lagdb
from tests.report.shops import as_reader, shift_shop
from tests.shop import Shop


def test_it_solves_first_only_if_there_is_no_plan(shop, tmp_path):
    shop.job("A", 2)
    first = run_lagdb("report", "--dsn", shop.dsn, cwd=tmp_path, PYTHONPROFILEIMPORTTIME="1")
    assert first.returncode == 0, first.stderr
    assert str(tmp_path / "shop-report.html") in first.stdout
    assert "jinja2" in first.stderr
    assert " numpy\n" not in first.stderr
    assert "out of date" not in (tmp_path / "shop-report.html").read_text()

    shop.job("B", 2)
    second = call_lagdb("report", "--dsn", shop.dsn, cwd=tmp_path)
    assert len(shop.view("runs")) == 1
    assert "out of date" in second.stderr
    assert "This plan is out of date" in (tmp_path / "shop-report.html").read_text()

    call_lagdb("report", "--as-of", "2027-01-05 10:00", "--dsn", shop.dsn, cwd=tmp_path)
    assert "Plan from Tue 5 Jan 2027 10:00" in (tmp_path / "shop-report.html").read_text()


def test_a_reader_can_report_but_not_solve(shop, tmp_path):
    with shop.connection.transaction():
        shop.execute("SELECT lagdb.cancel(%s)", shop.request())
    refused = call_lagdb("report", "--dsn", as_reader(shop.dsn), cwd=tmp_path)
    assert (refused.returncode, "may not solve" in refused.stderr) == (1, True), refused.stderr
    shift_shop(shop).solve()
    result = call_lagdb("report", "--dsn", as_reader(shop.dsn), "--output", tmp_path / "plan.html")
    assert result.returncode == 0, result.stderr
    assert "1 of 3" in (tmp_path / "plan.html").read_text()


def test_a_work_centers_name_cannot_choose_the_folder(shop, tmp_path):
    with Shop(shop.dsn, "../Fräse 1") as other:
        other.create().solve()
    assert "several work centers" in call_lagdb("report", "--dsn", shop.dsn, cwd=tmp_path).stderr
    call_lagdb("report", "--dsn", shop.dsn, "--work-center", other.name, cwd=tmp_path)
    assert [path.name for path in tmp_path.iterdir()] == ["_Fräse_1-report.html"]


def test_a_missing_folder_is_refused_before_solving(shop, tmp_path):
    result = call_lagdb("report", "--dsn", shop.dsn, "--output", tmp_path / "none" / "plan.html")
    assert (result.returncode, "a folder that exists" in result.stderr, shop.view("runs")) == (1, True, [])


def test_the_demo_writes_a_report_if_it_can(dsn, tmp_path):
    report = tmp_path / "tool_and_die-report.html"
    assert str(report) in call_lagdb("demo", "--dsn", dsn, cwd=tmp_path).stdout
    assert "1,602" in report.read_text()
    report.unlink()
    report.mkdir()  # unlike a read-only folder, this stops root too
    blocked = call_lagdb("demo", "--dsn", dsn, cwd=tmp_path)
    assert (blocked.returncode, "Cannot write" in blocked.stderr, "Try next" in blocked.stdout) == (0, True, True)


def test_a_plan_published_while_reading_is_not_mixed_in(shop, monkeypatch):
    class Interrupted(dict):
        def items(self):
            with Shop(shop.dsn) as planner:
                planner.job("B", 1).solve()
            return super().items()

    shop.job("A", 1).solve()
    monkeypatch.setattr(reading, "QUERIES", Interrupted(reading.QUERIES))
    assert [job.name for job in reading.read_plan(shop.connection, "shop").jobs] == ["A"]
    assert set(shop.plan()) == {"A", "B"}


@pytest.mark.parametrize(
    ("gap", "shown", "words"),
    [
        (0, "0%", "optimal"),
        (1e-9, "0.01%", "at most"),
        (0.012301, "1.24%", "at most"),
        (None, "At most 0.667", "cost less"),
    ],
)
def test_the_gap_is_never_understated(gap, shown, words):
    run = SimpleNamespace(gap=gap, is_optimal=gap == 0, cost=1.0, lower_bound=0.3334, objective="linear")
    vars(run).update(cost_unit_hours=0.25, slot_minutes=15, jobs_planned=0, jobs_unplanned=0, orders_unplanned=0)
    _, cost, _, said = figures(SimpleNamespace(run=run, jobs=[], orders=[], late_jobs=[]))
    assert (said.value, words in said.meaning) == (shown, True)
    assert "lateness in steps of 15 minutes" in cost.meaning
