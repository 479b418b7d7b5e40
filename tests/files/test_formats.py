"""XLS and ODS workbooks. The XLS samples were written with xlwt, and hold what `ORDERS` does."""

import random
import zipfile
from contextlib import suppress
from datetime import date, datetime, timedelta

import pytest

from lagdb.errors import LagdbError
from lagdb.files.formats import limits, xlsx
from lagdb.files.formats.workbooks import read_sheets
from tests.files.opendocument import cell, row, table, write_ods
from tests.files.planner import SAMPLES, add_sheet, workbook

REMARK = "<office:annotation><text:p>Ask Sales</text:p></office:annotation>"
EMPTY_TO_THE_EDGE = cell(settings='table:number-columns-repeated="16381"')
ORDERS = [
    row("Open orders"),
    row(EMPTY_TO_THE_EDGE),
    row("Job", "Hours", "Due", EMPTY_TO_THE_EDGE),
    row(cell("00042", 'office:value-type="float" office:value="42"'), 1.5, date(2027, 1, 19)),
    row(
        cell("Mü<text:span>ller</text:span>", 'office:value-type="string"', REMARK),
        cell("36:00", 'office:value-type="time" office:time-value="PT36H00M00S"'),
        datetime(2027, 1, 19),
    ),
    row("error", 1, cell("#N/A", 'office:value-type="string" office:string-value="" calcext:value-type="error"')),
    row(
        1001,
        2,
        cell("20.01.27", 'table:number-rows-spanned="2" office:value-type="date" office:date-value="2027-01-20"'),
    ),
    row(
        "注文",
        cell("0:30", 'office:value-type="time" office:time-value="PT00H30M00S"'),
        "<table:covered-table-cell/>",
        settings='table:visibility="collapse"',
    ),
    row(EMPTY_TO_THE_EDGE, settings='table:number-rows-repeated="1048568"'),
]


@pytest.fixture(params=["xls", "ods"])
def orders(request, tmp_path):
    if request.param == "xls":
        return SAMPLES / "orders.xls"
    old = table("Old", [row("Job", "Hours")], style="hidden")
    return write_ods(tmp_path / "orders.ods", table("Cover", [row("Read me")]), table("Orders", ORDERS), old)


def test_cells_mean_what_they_do_in_xlsx(planner, orders):
    planner.load(orders, skip_invalid=True)
    assert planner.jobs("duration, due_on, due_at") == {
        "00042": "01:30:00 | 2027-01-19",
        "Müller": "36:00:00 | 2027-01-19 00:00:00+00",
        "1001": "02:00:00 | 2027-01-20",
        "注文": "00:30:00 | 2027-01-20",
    }
    assert list(planner.findings.faults) == [6]
    assert "1 hidden row" in planner.notes
    assert "one of 'Cover', 'Orders', 'Old'" in planner.refusal(orders, sheet="New")


def test_damage_is_refused_and_never_crashes(orders):
    data, rng, read = orders.read_bytes(), random.Random(0), 0
    for _ in range(200):
        damaged = bytearray(data[: rng.choice([len(data), rng.randrange(9, len(data))])])
        damaged[rng.randrange(8, len(damaged))] = rng.choice([0, 255, rng.randrange(256)])
        with suppress(LagdbError):
            read += bool(read_sheets(bytes(damaged), None))
    assert 0 < read < 200


@pytest.mark.parametrize(
    ("rows", "limit"),
    [
        ([row("x", settings='table:number-rows-repeated="1000000000"')], "rows"),
        ([row("", settings='table:number-rows-repeated="1000000000"'), row("x")], "rows"),
        ([row(cell("x", 'table:number-columns-repeated="1000000000"'))], "columns"),
        (
            [row(cell("x", 'table:number-columns-repeated="500"'), settings='table:number-rows-repeated="999999"')],
            "cells",
        ),
    ],
)
def test_repeats_in_ods_are_limited_before_they_are_made(planner, rows, limit):
    assert f"Too many {limit}" in planner.refusal(write_ods(planner.folder / "large.ods", table("S", rows)))


def test_the_size_of_an_unpacked_ods_is_limited(planner, monkeypatch):
    monkeypatch.setattr(limits, "UNPACKED_BYTES", limits.UNPACKED_BYTES._replace(most=100_000))
    path = write_ods(planner.folder / "large.ods", table("S", [row("x" * 100_000)]))
    assert "Too many bytes in the unpacked" in planner.refusal(path)


def test_the_sheets_of_an_xls_count_together(planner):
    assert "Too many cells" in planner.refusal(SAMPLES / "far-corners.xls")


def test_the_quick_survey_of_an_xlsx_sheet_agrees_with_the_parser(planner, monkeypatch):
    monkeypatch.setattr(xlsx, "_CHUNK", 100)
    rows = [[(number, "00000"), "x" * (number % 3), ("", "h:mm"), datetime(2027, 1, 4), True] for number in range(30)]
    with workbook(path := planner.folder / "plain.xlsx") as book:
        add_sheet(book, rows).set_row(3, options={"hidden": True})
        add_sheet(book, rows).write("B20", "=1+1")
    with zipfile.ZipFile(path) as archive:
        formats = xlsx.XlsxPackage(archive)._formats
        plain, with_formula = (archive.read(f"xl/worksheets/sheet{number}.xml") for number in (1, 2))
    quick, parsed = vars(xlsx._survey_plain_cells(plain, formats)), vars(xlsx._XmlSurvey(plain, formats))
    assert quick.items() <= parsed.items()
    assert (quick["hidden_rows"], len(quick["formatted"][5]), len(quick["formatted"][0])) == (1, 30, 30)
    assert xlsx._survey_plain_cells(with_formula, formats) is None


@pytest.mark.parametrize("beside", ["", "=1+1"])
@pytest.mark.parametrize("options", [{}, {"date_1904": True}])
def test_a_negative_time_in_xlsx_keeps_its_sign(tmp_path, options, beside):
    with workbook(path := tmp_path / "times.xlsx", **options) as book:
        add_sheet(book, [[(-1 / 24, "h:mm"), (-1.5, "[h]:mm"), (-2, "dd/mm/yyyy"), (-3, "0.0"), "-4", beside]])
    [sheet] = read_sheets(path.read_bytes(), None)
    assert sheet.rows[0][:5] == [timedelta(hours=-1), timedelta(hours=-36), timedelta(days=-2), -3, "-4"]


def test_a_negative_time_in_xls_keeps_its_sign():
    """The sample has the three ways to store a number: in full, in four bytes, and in a run of those."""
    [sheet] = read_sheets((SAMPLES / "negative-times.xls").read_bytes(), None)
    hours = [[cell / timedelta(hours=1) for cell in row[:3] if cell != ""] for row in sheet.rows[:3]]
    assert (hours, sheet.rows[3][0]) == ([[-1], [-6], [-48, -12, -0.24]], -3)
