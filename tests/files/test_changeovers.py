"""Families, and tables of changeovers as rows and as a matrix."""

from datetime import date

import pytest

from tests.files.terminal import Terminal
from tests.files.test_export import export, lines

RED_AND_BLUE = ["Blue Red 00:20:00", "Red Blue 00:30:00"]


@pytest.fixture
def rules(planner):
    planner.shop.machine("M2")
    columns = "machine, coalesce(from_family, '*'), coalesce(to_family, '*'), duration"
    return lambda: planner.listed("changeover", columns)


@pytest.mark.parametrize(
    "content",
    [
        "From,To,Minutes\nRed,Blue,30\nBlue,Red,20",
        "ID,To colour,From colour,Changeover\n1,Blue,Red,0:30\n2,Red,Blue,20 min",
        "Von;Nach;Rüstzeit;Einheit\nRed;Blue;0,5;h\nBlue;Red;20;min",
        "Machine,From,To,Setup (min)\n,Red,Blue,30\nAll,Blue,Red,20",
        "From \\ To (min),Red,Blue\nRed,,30\nBlue,20,",
        "To \\ From,Red,Blue\nRed,-,20 min\nBlue,30 min,x",
        "Changeovers in minutes\n\nFrom,Red,Blue,Total\nRed,,30,30\nBlue,20,,20\nTotal,20,30,50",
        "From/To,Red (min),Blue (h),Remark\nRed,,0.5,rinse twice\nBlue,20,,",
        [["Work center", "From → To (min)", "Red", "Blue"], ["shop", "Red", None, 30], ["shop", "Blue", 20]],
    ],
)
def test_forms(planner, rules, content):
    assert planner.load(content).added == 2
    assert rules() == RED_AND_BLUE
    version = planner.input_version()
    assert (planner.load(content), planner.input_version()) == ((0, 0, 2, 0, 0), version)


@pytest.mark.parametrize("corner", ["", "To", '"From\nTo"', "From → To ↓"])
def test_the_sides_of_a_matrix_are_asked_for(planner, rules, corner):
    content = f"{corner},Red,Blue\nRed,,30 min\nBlue,20 min,"
    assert "'Red' to 'Blue' takes 30 min" in planner.refusal(content)
    flag = planner.follow(content)
    assert rules() == RED_AND_BLUE
    planner.load(content, map=(flag.removeprefix("--map ").strip("'").replace("=from", "=to"),))
    assert rules() == ["Blue Red 00:30:00", "Red Blue 00:20:00"]


def test_a_symmetric_matrix_has_only_its_unit_to_ask_for(planner, rules):
    assert planner.follow(",Red,Blue\nRed,0,20\nBlue,20,5") == "--unit minutes"
    assert rules() == ["Blue Blue 00:05:00", "Blue Red 00:20:00", "Red Blue 00:20:00", "Red Red 00:00:00"]


def test_empty_cells_are_pointed_out(planner, rules):
    planner.load("From/To (h),A,B,C\nA,,1,1\nB,,,1\nC,,,")
    assert "not mirrored" in planner.notes
    planner.load("From/To (h),A,B,C\nA,,1,1\nB,1,,1\nC,1,,")
    assert "no time for 1 change, as in row 'C' under 'B'" in planner.notes


def test_wildcards_and_machines(planner, rules):
    planner.load("Machine,From,To,Hours\n,*,any,1\nm2,,White,2\n,Black,Other,3\n,'All,Black,4")
    assert rules() == ["* * 01:00:00", "All Black 04:00:00", "Black * 03:00:00", "M2 * White 02:00:00"]
    planner.load("Machine,From \\ To (h),Red,*\n*,Red,,1\nM2,*,2,")
    assert rules() == ["M2 * Red 02:00:00", "Red * 01:00:00"]


def test_families_that_are_numbers(planner, rules):
    planner.load([["Job", "Hours", "Family"], ["A", 1, 7], ["B", 1, "012"]])
    planner.load([["From/To (min)", 7, 12], [7, None, 30], [12, 20, None]])
    assert rules() == ["12 7 00:20:00", "7 12 00:30:00"]
    assert "No job has family '12' (is it '012'?)" in planner.notes
    # These would pass for a spreadsheet's dates, but for the one that ends before it starts.
    planner.load("Machine,From,To,Minutes\nM1,46400,46410,30\nM1,46410,46400,20")
    assert (len(rules()), planner.listed("downtime", "machine")) == (4, [])


def test_from_and_to_still_mean_what_they_did(planner, rules):
    planner.load("Machine,From,To,Hours\nM1,2027-01-04 08:00,2027-01-04 10:00,2")
    planner.load("Machine,From,To,Hours\nM2,46400,46401,48")
    planner.load("Day,From,To,Hours\nMon,8,16,8")
    planner.load("ID,From,To,Hours\nA,Dock,Store,1")
    planner.load("Date,From,To,Hours,Overtime\n2027-01-09,8,12,4,yes")
    tables = ("downtime", "shift", "job", "calendar_exception", "changeover")
    assert [len(planner.listed(table, "1")) for table in tables] == [2, 1, 1, 1, 0]


def test_a_file_replaces_the_tables_that_it_has_rules_for(planner, rules):
    planner.load("Machine,From,To,Hours\n,A,B,1\n,B,A,1\nM1,A,B,2")
    assert planner.load("From,To,Hours\nA,B,3\nA,C,1") == (1, 1, 0, 1, 0)
    assert "'B to A'" in planner.notes
    assert "stay ('M1: A to B')" in planner.notes
    planner.load("From,To,Hours\nA,B,3\nA,C,soon", skip_invalid=True)
    assert rules() == ["A B 03:00:00", "A C 01:00:00", "M1 A B 02:00:00"]
    planner.load("From,To,Hours\nA,B,3", complete=True)
    assert rules() == ["A B 03:00:00"]


def test_bad_rules(planner, rules):
    planner.refusal("Machine,From,To,Hours\nM9,A,B,1\n,A,C,\n,A,D,-1\n,A,E,9999\n,A,F,1")
    assert sorted(planner.findings.faults) == [2, 3, 4, 5]
    planner.refusal("Machine,From/To (h),A,B\nM1,A,,x\n,B,1,\nM2,,1,1\nM2,A,,1")
    assert sorted(planner.findings.faults) == [2, 3, 4]
    assert "'A' to 'B' is in rows 2, 3" in planner.refusal("From,To,Hours\nA,B,1\na,B,2")
    assert "turned into a date" in planner.refusal([["From/To (h)", "A", date(2027, 3, 4)], ["A", 0, 1]])


def test_columns_that_were_attributes_still_are(planner):
    planner.load("Job,Run hours,Setup (min),Colour,Material\nA,1,60,Red,Steel")
    kept = '{"Colour": "Red", "Material": "Steel", "Setup (min)": "60"}'
    assert planner.jobs("duration, family, attributes") == {"A": f"02:00:00 | {kept}"}
    planner.load("From,To,Minutes\nRed,Blue,30")
    assert "again with --map Colour=family" in planner.notes
    planner.load("Job,Run hours,Setup (min),Colour,Material\nA,1,60,Red,Steel")
    planner.take_offer()
    assert planner.jobs("duration, family, attributes") == {"A": f"02:00:00 | Red | {kept}"}
    assert "changeovers come on top" in planner.notes


def test_a_bad_family_holds_up_its_row_only_where_there_are_changeovers(planner):
    content = "Job,Hours,Family\nA,1,#N/A\nB,1,Red\nC,1,-"
    planner.load(content)
    assert planner.jobs("family, attributes ->> 'Family'") == {"A": "#N/A", "B": "Red | Red", "C": "-"}
    planner.shop.changeover(1)
    assert "Row 2" in planner.refusal(content)


def test_spellings_of_a_family(planner):
    planner.load("From,To,Hours\nGrey,Light blue,1")
    planner.load("Job,Hours,Family\nA,1,light  BLUE\nB,1,Gray")
    assert planner.jobs("family") == {"A": "Light blue", "B": "Gray"}
    assert "No changeover names family 'Gray' (is it 'Grey'?)" in planner.notes
    planner.load("Machine,Set up for\nM1,GREY")
    assert planner.listed("machine", "family") == ["Grey"]


def test_short_changeovers_shorten_the_slot(planner):
    planner.load("Job,Hours,Family\nA,2,Red\nB,2,Blue", work_center="new", machines=1)
    planner.load("From,To,Minutes\n*,*,15", work_center="new")
    assert planner.slot() == "00:15:00"


@pytest.mark.parametrize("suffix", [".csv", ".xlsx"])
@pytest.mark.parametrize("content", ["changeovers", "changeover_matrix"])
def test_exports_import_again_as_they_were(planner, rules, content, suffix):
    shop = planner.shop.update("machine", "M2", family="007").job("A", 1, family="=1", attributes='{"a": 1}')
    for hours, name in enumerate(["007", "7", "=1", "*", "any", "Total", "Shirt (S)", "ready_at", " a", "machine"]):
        shop.changeover(hours, name, "7").changeover(hours + 0.25, None, name, machine="M2")
    shop.changeover("1 day")
    before = rules(), planner.jobs("family, attributes"), planner.listed("machine", "machine, family")
    for what in ("machines", "jobs", content):
        export(shop, planner.folder / f"{what}{suffix}", what)
    shop.execute("DELETE FROM lagdb.work_center")
    shop.create()
    for what in ("machines", "jobs", content):
        planner.load(planner.folder / f"{what}{suffix}")
    assert (rules(), planner.jobs("family, attributes"), planner.listed("machine", "machine, family")) == before


def test_the_plan_shows_changeovers(shop, tmp_path, monkeypatch):
    shop.update("machine", "M1", family="red").changeover(2).job("A", 1, family="red").job("B", 1, family="blue")
    said = Terminal(shop.dsn, tmp_path, monkeypatch).run("lagdb solve --as-of '2027-01-04 08:00'").output
    assert "Changeovers: 1, taking 2 h" in said
    export(shop, tmp_path / "plan.csv")
    assert [row[-3:] for row in lines(tmp_path / "plan.csv")] == [
        ["family", "changeover_start_at", "changeover_hours"],
        ["red", "", "0"],
        ["blue", "2027-01-04 09:00:00+00:00", "2"],
    ]
