"""Files as people save them: encodings, separators, layouts, headings and workbooks."""

import re
import zipfile
from datetime import date

import pytest

from lagdb.files.formats import limits
from tests.files.planner import add_sheet, workbook

PLAIN = "Job,Hours,Due\n007,1.5,2027-01-04\nMüller,2,2027-01-05\n"
JOBS = {"007": "01:30:00 | 2027-01-04", "Müller": "02:00:00 | 2027-01-05"}
FORMS = {
    **{name: PLAIN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252")},
    **{f"separator {mark!r}": PLAIN.replace(",", mark) for mark in (";", "\t", "|", " , ")},
    **{f"line end {end!r}": PLAIN.replace("\n", end) for end in ("\r\n", "\r", ",\n", "\n\n", "\n,,\n", "\n \n")},
    "sep line": "sep=~\n" + PLAIN.replace(",", "~"),
    "decimal commas": PLAIN.replace(",", ";").replace(".", ","),
    "letter case": PLAIN.replace("Job,Hours,Due", " JOB ,hours,DUE_DATE"),
    "titles": "Open orders, plant 2; all, by date\nWork center:,Mill\n\n" + PLAIN,
    "pages": "Open orders\n" + PLAIN.replace("Müller", "Open orders\njob,hours,due\nMüller"),
    "rules": PLAIN.replace("Due\n", "Due\n---,-----,---\n") + "=====\n",
    "totals": PLAIN + "Subtotal,3.5,\nGrand Total:,3.5,\n",
    "units row": PLAIN.replace("Hours,Due\n", "Duration,Due\n,(h),\n"),
    "quoted": PLAIN.replace("007", '"007"').replace("Hours", '"Hours\nto go"'),
    "text formula": PLAIN.replace("007", '="007"'),
    "separator after each row": PLAIN.replace("-04\n", "-04,\n").replace("-05\n", "-05,\n"),
    "end-of-file mark": PLAIN + "\x1a",
}


@pytest.mark.parametrize("form", FORMS)
def test_text_files(planner, form):
    planner.load(FORMS[form])
    assert planner.jobs("duration, due_on, attributes") == JOBS


@pytest.mark.parametrize(
    ("name", "encoding"),
    [("Заказ", "cp1251"), ("Łódź", "cp1250"), ("Dvořák", "cp1250"), ("注文", "cp932"), ("Müller", "mac_roman")],
)
def test_another_code_page_must_be_named(planner, name, encoding):
    content = f"Job,Hours\n{name},1".encode(encoding)
    assert re.search(f"--encoding {encoding} +gives {name!r}", planner.refusal(content))
    planner.load(content, encoding=encoding)
    assert list(planner.jobs()) == [name]


def test_an_inferred_code_page_is_pointed_out(planner):
    planner.load(PLAIN.encode("cp1252"))
    assert "Windows-1252, which gives 'Müller'" in planner.notes


@pytest.mark.parametrize(
    "headings",
    [
        "Order Number,Hours to Go,Promise Date",
        "Work Order #,Remaining Hrs,Need By",
        "WO_NO,Run time (h),DueDate",
        "Prod. Order No.,Est. Hours,Date Required",
        "Auftragsnummer,Dauer (Std),Liefertermin",
        "ID,Total hours,Deadline",
    ],
)
def test_erp_headings(planner, headings):
    planner.load(PLAIN.replace("Job,Hours,Due", headings))
    assert planner.jobs("duration, due_on") == JOBS


def test_other_headings_are_mapped_and_the_mapping_is_shown(planner):
    content = "Ref,Effort,Wanted,Weight (kg),Name\nA,90,2027-01-04,0012,Gear"
    assert "--map Effort=duration" in planner.refusal(content)
    planner.load(content, map=("ref=job", "duration=Effort", "Wanted=due"), unit="minutes")
    assert planner.jobs("duration, due_on, weight, attributes") == {
        "A": '01:30:00 | 2027-01-04 | 1 | {"Name": "Gear", "Weight (kg)": "0012"}'
    }
    assert planner.findings.mapping[:2] == [("Ref", "job"), ("Effort", "duration, in minutes")]
    assert planner.findings.mapping[3] == ("Weight (kg)", "kept in attributes")


def test_two_columns_for_one_field(planner):
    content = "Job,Hours,Due date,Promise date\nA,1,2027-01-04,2027-01-09"
    assert "'Due date', 'Promise date' each look like due_at" in planner.refusal(content)
    planner.load(content, map=("Promise date=due_at",))
    assert planner.jobs("due_on, attributes") == {"A": '2027-01-09 | {"Due date": "2027-01-04"}'}


def test_a_name_beside_a_number_is_a_description(planner):
    planner.load("Job name,Job no,Hours,Job tag\nGear,A,1,x")
    assert planner.jobs("attributes") == {"A": '{"Job tag": "x", "Job name": "Gear"}'}


def test_columns_that_may_matter_are_pointed_out(planner):
    planner.load("Job,Run hours,Wash hours,Status,Wanted\nA,1,2,Closed,2027-01-04")
    assert all(part in planner.notes for part in ("'Wash hours' is not counted", "is 'Closed'", "never late"))
    assert planner.follow("Job,Hours,Released\nA,1,yes\nB,1,no") == "--map Released=extra"


def test_an_id_in_two_columns(planner):
    planner.load("Order,Op,Hours\n1001,10,1\n1001,20,2", map=("Order=job", "Op=job"))
    assert sorted(planner.jobs()) == ["1001-10", "1001-20"]


@pytest.mark.parametrize(
    ("content", "options", "said"),
    [
        ("", {}, "empty"),
        ("A,1\nB,2", {}, "no row has headings"),
        ("Job,Hours,Hours\nA,1,2", {}, "'Hours', 'Hours [C]' each look like duration"),
        ("Job,Hours,Weight,Priority\nA,1,2,3", {"priority": "1-lowest"}, "--map Priority=extra"),
        ("Order,Machine,Start,End,Hours\nA,M1,2027-01-04,2027-01-05,1", {}, "--kind"),
        ("Ref,Machine,Due\nA,M7,2027-01-04", {}, "--kind"),
        ("Job,Effort\nA,1", {"kind": "jobs"}, "--map Effort=duration"),
        (PLAIN, {"map": ("Nowhere=job",)}, "--map names 'nowhere'"),
        (PLAIN, {"map": ("Job=colour",)}, "The fields of jobs are job, "),
        (PLAIN, {"map": ("Due=weekday",)}, "no field 'weekday'"),
        (PLAIN, {"unit": "minutes"}, "'Hours' is in hours"),
        (PLAIN, {"encoding": "klingon"}, "not known"),
        (PLAIN.encode() + b"Caf\xe9,1,", {}, "Row 4 is not UTF-8"),
        ('Job,Hours,Note\nA,1,"12 inch\nB,2,x', {}, "Row 2 has a quote"),
        ("Job,Hours,Weight\nA,1,5,2\nB,1,", {}, "Row 2: It has 4 cells under 3 headings"),
        ("Job,Hours,Weight\nA,1,5,\nB,1,", {}, "Row 2: It has 4 cells under 3 headings"),
        (PLAIN + "Acme total,3.5,", {}, "Row 4: 'Acme total' looks like a total"),
        (PLAIN + "Page 1 of 1", {}, "Row 4: Column 'Hours' is empty"),
        ("Job,Hours\n1.23457E+11,1", {}, "spreadsheet rounded"),
        ("Job,Hours,Note\nA,1,x\0y" + "\nB,1,z", {}, "NUL"),
        (b"\xd0\xcf\x11\xe0 and so on", {}, "damaged"),
        ("<html><table><tr><td>Job</td></tr></table>", {}, "web page"),
        (b"PK\x03\x04 and so on", {}, "damaged"),
    ],
)
def test_refusals_say_what_to_do(planner, content, options, said):
    assert said in planner.refusal(content, **options)


def test_a_short_row_is_read_and_pointed_out(planner):
    planner.load("Job,Hours,Due\nA,1\nB,1,2027-01-04")
    assert planner.jobs("due_on") == {"A": "", "B": "2027-01-04"}
    assert "missing, and read as empty, in row 2" in planner.notes


def test_a_job_may_be_called_total(planner):
    planner.load("Job,Hours,Due\nTotal,1,2027-01-04\n'Sum,1,")
    assert sorted(planner.jobs()) == ["Sum", "Total"]


def test_ids_stored_as_numbers(planner):
    planner.load([["Job", "Hours"], [1001, 1], [(42, "00000"), 1], [123456789012345, 1], [10.5, 1], ["007", 1]])
    assert sorted(planner.jobs()) == ["00042", "007", "10.5", "1001", "123456789012345"]
    planner.refusal([["Job", "Hours"], [1234567890123456789, 1], [date(2027, 1, 2), 1], [7, 1]])
    rounded, converted, stripped = planner.findings.bad_rows()
    assert ("rounded" in rounded, "into a date" in converted, "'007' without its" in stripped) == (True, True, True)


def test_error_cells_are_not_empty_cells(planner):
    with workbook(path := planner.folder / "errors.xlsx") as book:
        sheet = add_sheet(book, [["Job", "Hours", "Due"], ["A", 1], ["B", 1], ["C"], ["D", 1]])
        sheet.write_formula("C2", "=NA()", value="#N/A")
        sheet.write_formula("C3", "=TODAY()", value="")
        sheet.write_formula("B4", "=1+1", value=2)
    planner.load(path, skip_invalid=True)
    assert sorted(planner.findings.faults) == [2, 3]
    assert planner.jobs() == {"C": "02:00:00", "D": "01:00:00"}


def test_the_1904_date_system(planner):
    with workbook(path := planner.folder / "mac.xlsx", date_1904=True) as book:
        add_sheet(book, [["Job", "Hours", "Due"], ["A", (1.5, "h:mm"), date(2027, 1, 4)], ["B", 1, 44929]])
    planner.load(path)
    assert planner.jobs("duration, due_on") == {"A": "36:00:00 | 2027-01-04", "B": "01:00:00 | 2027-01-04"}


def test_an_offset_table_with_merged_cells(planner):
    with workbook(path := planner.folder / "merged.xlsx") as book:
        sheet = add_sheet(book, [["Open orders"], [], ["", "Job", "Hours", "Due"], ["", "A", 1], ["", "B", 1, "", 5]])
        sheet.merge_range("D4:D5", "2027-01-04")
    planner.load(path)
    assert planner.jobs("due_on, attributes") == {"A": "2027-01-04", "B": '2027-01-04 | {"column E": "5"}'}


def test_sheets(planner):
    with workbook(path := planner.folder / "sheets.xlsx") as book:
        add_sheet(book, [["Read me"]], "Cover")
        add_sheet(book, [["Job", "Hours"], ["A", 1]], "Week 1")
        add_sheet(book, [["Job", "Hours"], ["B", 1]], "Old").hide()
        add_sheet(book, [["Machine"], ["M2"]], "Machines")
    assert "'Week 1', 'Machines' each hold a table" in planner.refusal(path)
    assert "one of 'Cover', 'Week 1'" in planner.refusal(path, sheet="Week 2")
    planner.load(path, kind="jobs")
    assert list(planner.jobs()) == ["A"]
    planner.load(path, sheet="old")
    assert sorted(planner.jobs()) == ["A", "B"]


@pytest.mark.parametrize(("corner", "limit"), [("XFD1048576", "rows"), ("XFD2", "columns"), ("SF999999", "cells")])
def test_one_cell_in_a_far_corner(planner, corner, limit):
    with workbook(path := planner.folder / "corner.xlsx") as book:
        add_sheet(book, [["Job", "Hours"], ["A", 1]]).write(corner, "x")
    assert f"Too many {limit}" in planner.refusal(path)


def test_formatting_in_a_far_corner_is_no_cell(planner):
    with workbook(path := planner.folder / "corner.xlsx") as book:
        add_sheet(book, [["Job", "Hours"], ["A", 1]]).write_blank("XFD1048576", None, book.add_format({"bold": 1}))
    assert planner.load(path).added == 1


def test_oversized_files(planner, monkeypatch):
    with (path := planner.folder / "huge.csv").open("wb") as file:
        file.truncate(limits.BYTES.most + 1)
    assert "Too many bytes" in planner.refusal(path)
    assert "Too many rows" in planner.refusal("Job,Hours" + "\n" * (limits.ROWS.most + 1))
    assert "Too many columns" in planner.refusal("Job,Hours" + ",x" * limits.COLUMNS.most)
    monkeypatch.setattr(limits, "UNPACKED_BYTES", limits.UNPACKED_BYTES._replace(most=1_000_000))
    with zipfile.ZipFile(path := planner.file([["Job", "Hours"]]), "a", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/padding.xml", " " * 1_000_000)
    assert "Too many bytes in the unpacked workbook" in planner.refusal(path)
