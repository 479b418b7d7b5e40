"""Holidays, overtime, and calendars with a column for each weekday."""

import pytest

from lagdb.errors import LagdbError
from lagdb.files.options import ImportOptions

WEEK = "Day,Start,End\nMon-Fri,08:00,16:00"


def exceptions(planner):
    return planner.listed("calendar_exception", "to_char(starts, 'DD HH24:MI'), to_char(ends, 'DD HH24:MI'), is_open")


@pytest.mark.parametrize(
    ("content", "rows"),
    [
        (
            "Datum;Feiertag\n06.01.2027;Heilige Drei Könige\n19.01.2027;x y",
            ["06 00:00 07 00:00 f", "19 00:00 20 00:00 f"],
        ),
        ("Holiday Date,Description\n2027-01-06,Epiphany", ["06 00:00 07 00:00 f"]),
        ("Date,Day,Holiday\n2027-01-06,Wed,Epiphany\n2027-01-06,Wed,Twice", ["06 00:00 07 00:00 f"]),
        ("Holiday,From,To\nWorks,2027-01-06,2027-01-08", ["06 00:00 09 00:00 f"]),
        ("Holiday,From,To\nFor good,2027-01-06,9999-12-31", ["06 00:00 31 23:59 f"]),
        ("Date,From,To,Holiday\n2027-01-06,12:00,,Half", ["06 12:00 07 00:00 f"]),
        ("Date,Holiday\n2027-01-05,no\n2027-01-06,yes\n2027-01-07,", ["06 00:00 07 00:00 f"]),
        ("Date,Working\n2027-01-05,1\n2027-01-06,0", ["06 00:00 07 00:00 f"]),
        ("Date,Start,End,Overtime\n2027-01-09,22:00,06:00,Rush", ["09 22:00 10 06:00 t"]),
        ("Overtime start,Overtime end\n2027-01-09 08:00+01,2027-01-09 11:59:59", ["09 07:00 09 12:00 t"]),
        (
            "Date,Start,End,Open\n2027-01-06,,,no\n2027-01-09,8:00,12:00,yes",
            ["06 00:00 07 00:00 f", "09 08:00 09 12:00 t"],
        ),
        (
            "Date,Start,End,Type\n2027-01-06,,,Holiday\n2027-01-09,8:00,12:00,Overtime",
            ["06 00:00 07 00:00 f", "09 08:00 09 12:00 t"],
        ),
    ],
)
def test_forms_of_holidays_and_overtime(planner, content, rows):
    planner.load(WEEK)
    planner.load(content)
    assert exceptions(planner) == rows
    assert planner.load(content)[:2] == (0, 0)


def test_hours_that_may_be_open_or_closed_are_a_question(planner):
    planner.load(WEEK)
    assert planner.follow("Date,Start,End\n2027-01-09,08:00,12:00") == "--kind overtime"
    assert exceptions(planner) == ["09 08:00 09 12:00 t"]


def test_bad_holidays_and_overtime(planner):
    assert "always open" in planner.refusal("Date,Start,End,Overtime\n2027-01-09,8:00,12:00,Rush")
    assert "overtime with no hours" in planner.refusal("Date,Overtime\n2027-01-09,Rush")
    assert "no calendar 'late'" in planner.refusal("Calendar,Date,Holiday\nlate,2027-01-06,Epiphany")
    assert "ends must be after starts" in planner.refusal("Holiday,From,To\nWorks,2027-01-08,2027-01-06")


def test_a_holiday_closes_every_calendar_of_the_work_center(planner):
    planner.shop.calendar("late", ("14:00", "22:00")).machine("M2", calendar="late")
    planner.shop.execute("INSERT INTO lagdb.work_center (work_center, calendar) VALUES ('other', 'late')")
    planner.load("Date,Holiday\n2027-01-06,Epiphany", as_of="2027-01-04")
    assert "same calendar: 'other'" in planner.notes
    planner.load(WEEK, as_of="2027-01-04")
    assert planner.listed("calendar_exception", "calendar") == ["late", "shop"]
    assert "lacks holidays" not in planner.notes
    planner.load("Machine,Day,Start,End\nM1,Mon,06:00,14:00", as_of="2027-01-04")
    assert "'M1' lacks holidays" in planner.notes


def test_one_machines_overtime_is_its_alone(planner):
    planner.shop.set(time_zone="Europe/Berlin").machine("M2")
    planner.load(WEEK)
    moved = "Machine,Start,End,Overtime\nM2,2027-01-{0} 08:00,2027-01-{0} 12:00,Rush".format
    assert planner.follow(moved("09")) == "--kind overtime"
    planner.load(moved("16"), as_of="2027-01-04")
    assert planner.take_offer().removed == 1
    assert planner.listed("overtime", "machine, starts_at, reason") == ["M2 2027-01-16 07:00:00+00 Rush"]
    assert exceptions(planner) == []


def test_public_holidays(planner):
    def load(place):
        return planner.run(None, ImportOptions(holidays=place, as_of="2027-01-04"))

    load("DE")
    days = set(planner.listed("calendar_exception", "starts::date"))
    assert {"2027-03-26", "2029-10-03"} <= days
    assert "2027-01-06" not in days
    assert load("de-by").unchanged == len(days)
    assert "2027-01-06" in planner.listed("calendar_exception", "starts::date")
    for place, said in (("Atlantis", "ISO code"), ("DE-XX", "'BY'")):
        with pytest.raises(LagdbError, match=said):
            load(place)


@pytest.mark.parametrize(
    "content",
    [
        "Mon,Tue,Wed,Sat,Sun\n08:00-16:00,8:00 - 12:00 / 13:00 - 16:00,off,22-6,",
        "Von;Bis;Mo;Di;Mi;Sa\n8:00;16:00;x;;;\n8:00;12:00;;x;;\n13:00;16:00;;x;;\n22:00;6:00;;;;x",
        (
            "start time,end time,value,monday,tuesday,saturday\n08:00:00,15:59:59,1,true,false,false\n"
            "08:00:00,12:00:00,1,false,true,false\n13:00:00,16:00:00,1,false,true,false\n22:00:00,06:00:00,1,0,0,1"
        ),
        "Mon start,Mon end,Tue end,Tue start,Sat start,Sat end\n8:00,16:00,12:00,8:00,22:00,6:00\n,,16:00,13:00,,",
        "Start,Mon,Tue,Sat\n8:00,8,4,0\n13:00,,3,\n22:00,,,8",
    ],
)
def test_a_column_for_each_weekday(planner, content):
    planner.load(content)
    assert planner.listed("shift", "weekday, left(starts::text, 2), left(ends::text, 2)") == [
        "1 08 16",
        "2 08 12",
        "2 13 16",
        "6 22 06",
    ]


def test_hours_for_each_weekday_need_a_start(planner):
    assert planner.follow("Machine,Mon,Tue,Wed\nM1,8,7.5,24") == "--day-starts 08:00"
    assert planner.listed("shift", "weekday, starts, ends") == [
        "1 08:00:00 16:00:00",
        "2 08:00:00 15:30:00",
        "3 08:00:00 08:00:00",
    ]


def test_bad_weekday_columns(planner):
    planner.refusal("Value,Mon,Tue,Wed\n1,8-,,\n1,25,,\n1,,,\n0,8-16,,\n1,8-12-16,,\n1,soon,,")
    assert sorted(planner.findings.faults) == [2, 3, 4, 5, 6, 7]
