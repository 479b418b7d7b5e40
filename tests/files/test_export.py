"""Exports, read back by other means and by `lagdb import`."""

import csv
import json
import zipfile
from datetime import UTC, datetime
from zoneinfo import ZoneInfo

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from python_calamine import CalamineWorkbook

from lagdb.errors import LagdbError
from lagdb.files.exporting.contents import export_file
from lagdb.files.formats import writers
from lagdb.files.formats.writers import Listing, write_workbook
from lagdb.files.options import Content
from tests.files.planner import Planner

COLUMNS = "to_jsonb(job.*) - 'work_center', duration"
ODD_NAMES = ["=1+1", "+x", "-5", "@a", "'=x", "''", "' a", " a", "a\t", "007", "7", '="7"', "1.2E+11", "#N/A", "Total"]
ODD_NAMES += ["a,b;c", 'say "x"', "two\r\nlines", "<r>x</r>", "_x0041_", "\x01", "\ufeffa", "注文😀", "job", "NULL"]


def export(shop, path, *contents):
    return export_file(shop.connection, path, "shop", [Content(content) for content in contents])


def sheets(path):
    book = CalamineWorkbook.from_path(path)
    return {name: book.get_sheet_by_name(name).to_python() for name in book.sheet_names}


def lines(path):
    with path.open(encoding="utf-8-sig", newline="") as file:
        return list(csv.reader(file))


def assert_round_trip(planner, suffix):
    jobs = planner.jobs(COLUMNS)
    export(planner.shop, path := planner.folder / f"jobs{suffix}", "jobs")
    assert planner.load(path) == (0, 0, len(jobs), 0, 0)
    planner.load(path, work_center="copy", machines=3, time_zone="Asia/Tokyo")
    assert planner.jobs(COLUMNS, "copy") == jobs


@pytest.mark.parametrize("suffix", [".csv", ".tsv", ".xlsx"])
def test_exported_jobs_import_again_unchanged(planner, suffix):
    shop = planner.shop.set(time_zone="Europe/Berlin").machine("=M 2 ")
    for name in ODD_NAMES:
        shop.job(name, 1)
    shop.job("hours", "36 hours", weight=1.125, due_on="9999-12-31", attributes='{"n": 1.10, "deep": [{"a": null}]}')
    shop.job("days", "1 day 12 hours", weight=0.1 + 0.2, due_on="1900-01-01", attributes="{}")
    shop.job("oven", 1, may_pause=False).job("saw", 1, may_pause=True)
    shop.job("brief", "1.125 seconds", weight=1e-12, due_at="2027-01-04 23:00Z", attributes="-1")
    shop.job("twice", 0, weight=0, release_at="2027-10-31 00:30Z", due_at="2027-10-31 01:30Z", attributes="null")
    shop.job("floor", 2, machine="=M 2 ", pinned_at=0, started_at="2027-01-04 08:00:01.000001Z", finished_at=3)
    shop.job("ends", "100000 days", release_at="1900-01-01Z", due_at="9999-12-31 22:59:59Z", attributes='"=x"')
    assert_round_trip(planner, suffix)


_TEXT = st.text(st.characters(exclude_characters="\0", codec="utf-8") | st.sampled_from("'\"=- \t\n,;#"), max_size=6)
_MOMENTS = st.none() | st.datetimes(datetime(1900, 1, 2), datetime(2100, 1, 1), timezones=st.just(UTC))
_JOBS = st.fixed_dictionaries(
    {
        "duration": st.builds("{} days {} microseconds".format, st.integers(0, 999), st.integers(0, 10**12)),
        "weight": st.floats(1e-12, 1e12),
        "release_at": _MOMENTS,
        "due_at": _MOMENTS.map(lambda moment: moment and moment.replace(microsecond=0)),
        "attributes": st.dictionaries(_TEXT, _TEXT | st.integers(), max_size=2).map(json.dumps),
    }
)


@settings(max_examples=20, suppress_health_check=[HealthCheck.function_scoped_fixture, HealthCheck.too_slow])
@given(
    st.dictionaries(_TEXT.filter(lambda name: name.strip(" ")), _JOBS, min_size=8), st.sampled_from([".csv", ".xlsx"])
)
def test_any_jobs_import_again_unchanged(planner, jobs, suffix):
    planner.shop.set(time_zone="America/St_Johns").execute("DELETE FROM lagdb.job")
    for name, columns in jobs.items():
        planner.shop.job(name, **columns)
    assert_round_trip(planner, suffix)


@pytest.fixture
def solved(shop):
    # Two machines and three 2 h jobs due +2: the lightest waits, and is 2 h late.
    shop.set(time_zone="Europe/Berlin").machine("a/b")
    shop.job("=A", 2, due_at=2, weight=3, machine="M1").job("@B", 2, due_at=2, weight=2, machine="a/b")
    shop.job("-C", 2, due_at=2, machine="M1").solve()
    return shop


def test_the_plan_as_text(solved, tmp_path):
    solved.execute("SET ROLE lagdb_reader")
    exported = export(solved, tmp_path / "plan.csv")
    headings, *rows = lines(tmp_path / "plan.csv")
    assert [row[0] for row in rows] == ["'=A", "'@B", "'-C"]
    late = dict(zip(headings, rows[2], strict=True))
    assert (late["start_at"], late["tardiness_hours"]) == ("2027-01-04 11:00:00+01:00", "2")
    assert (exported.is_stale, exported.jobs_left_out) == (False, 0)
    export(solved, tmp_path / "dispatch.csv", "dispatch")
    dispatch = [row[:3] for row in lines(tmp_path / "dispatch.csv")[1:]]
    assert dispatch == [["M1", "1", "'=A"], ["M1", "2", "'-C"], ["a/b", "1", "'@B"]]
    export(solved, tmp_path / "prices.csv", "prices")
    prices = [float(row[3]) for row in lines(tmp_path / "prices.csv")[1:]]
    assert prices == [row.price for row in solved.view("shadow_prices", "pool, start_at")]
    assert any(prices)


def test_a_workbook_of_everything(solved, tmp_path):
    export(solved, path := tmp_path / "all.xlsx")
    found = sheets(path)
    assert list(found) == ["Plan", "M1", "a_b", "Prices", "Jobs"]
    assert found["M1"][0][4] == "start_at (Europe/Berlin)"
    assert [(row[2], row[4].hour) for row in found["M1"][1:]] == [("=A", 9), ("-C", 11)]
    with zipfile.ZipFile(path) as archive:
        assert not any(b"<f>" in archive.read(name) for name in archive.namelist())
    assert Planner(solved, tmp_path).load(path) == (0, 0, 3, 0, 0)
    assert not export(solved, path).is_stale


def test_a_stale_or_partial_plan_is_pointed_out(solved, tmp_path):
    solved.down("a/b", -1).solve()
    solved.job("D", 1)
    assert export(solved, tmp_path / "plan.csv")[2:] == (True, 1)


def test_sheet_names_and_rows_stay_within_excels_limits(tmp_path, monkeypatch):
    monkeypatch.setattr(writers, "SHEET_ROWS", 2)
    names = ["m", "M", "x" * 40, "x" * 41, "'", "History", "😀" * 20]
    listings = [Listing("Plan", ["n"], [[n] for n in range(4)]), *(Listing(name, ["n"], []) for name in names)]
    write_workbook(tmp_path / "names.xlsx", listings, ZoneInfo("UTC"))
    found = sheets(tmp_path / "names.xlsx")
    assert list(found)[2:] == ["m", "M (2)", "x" * 31, "x" * 27 + " (2)", "_", "History (2)", "😀" * 15]
    assert (found["Plan"], found["Plan (2)"]) == ([["n"], [0], [1]], [["n"], [2], [3]])


@pytest.mark.parametrize(
    ("name", "contents", "said"),
    [
        ("old.xlsx", [], "no plan yet"),
        ("old.xlsx", ["jobs"], "Export to CSV"),
        ("old.pdf", [], "End it in .xlsx"),
        ("old.csv", ["plan", "jobs"], "one table"),
        ("missing/old.csv", ["jobs"], "Cannot write"),
    ],
)
def test_a_refused_export_leaves_the_old_file(planner, name, contents, said):
    planner.shop.job("A", 1, attributes=json.dumps("x" * 40_000))
    (old := planner.folder / "old.xlsx").write_text("kept")
    with pytest.raises(LagdbError, match=said):
        export(planner.shop, planner.folder / name, *contents)
    assert (list(planner.folder.iterdir()), old.read_text()) == ([old], "kept")


@pytest.mark.parametrize("suffix", [".csv", ".xlsx"])
def test_every_other_input_imports_again_as_it_was(planner, suffix):
    shop = planner.shop.calendar("=days", ("06:30", "14:00"), ("22:00", "06:00"), weekdays=[1, 7])
    shop.set(time_zone="Europe/Berlin", calendar="=days", workday="8 hours").machine("007", available_until=9)
    shop.insert("shift", calendar="=days", weekday=3, starts="00:00", ends="24:00", valid_to="2027-06-30")
    shop.insert("calendar_exception", calendar="=days", starts="2027-01-06", ends="2027-01-08", note="no")
    shop.insert("calendar_exception", calendar="=days", starts="2027-01-09", ends="2027-01-10", is_open=True)
    shop.insert("overtime", machine="007", starts_at=130, ends_at=134, reason="Rush")
    shop.down("M1", 1).insert("downtime", machine="007", starts_at=16, ends_at=40, reason="@x", jobs_resume=True)
    shop.job("A", 9, machine="M1", started_at=0, remaining="36 hours", reported_at=1)
    shop.insert("job_machine", job="A", machine="M1").insert("job_machine", job="A", machine="007", duration="1 day")
    contents = ("shifts", "machines", "holidays", "overtime", "downtime", "jobs", "job_machines")
    tables = ("shift", "machine", "calendar_exception", "overtime", "downtime", "job", "job_machine")
    facts = "to_jsonb({0}) - '{{shift_id,exception_id,overtime_id,downtime_id}}'::text[]".format

    def inputs():
        return [planner.listed(f"{table} t", facts("t")) for table in tables]

    before = inputs()
    for content in contents:
        export(shop, planner.folder / f"{content}{suffix}", content)
    shop.execute("DELETE FROM lagdb.work_center; DELETE FROM lagdb.calendar")
    shop.create(time_zone="Europe/Berlin", workday="8 hours")
    for content in contents:
        planner.load(planner.folder / f"{content}{suffix}")
    assert inputs() == before
    assert planner.listed("work_center", "calendar") == ["=days"]
