"""Excel's worksheets: the values from calamine, put right by a survey."""

import io
from collections.abc import Iterable, Iterator
from datetime import date, datetime, time, timedelta
from typing import cast

from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from lagdb.errors import LagdbError
from lagdb.files.formats import limits
from lagdb.files.formats.survey import CellPosition, SheetSurvey
from lagdb.files.formats.xls import XlsWorkbook
from lagdb.files.formats.xlsx import XlsxPackage
from lagdb.files.values.cells import Cell, Row, Sheet


def read_excel(data: bytes, package: XlsxPackage | XlsWorkbook, wanted: str | None) -> tuple[list[Sheet], list[str]]:
    """Give the sheet that is wanted, or else each one that is not hidden; and the names of all."""
    workbook = CalamineWorkbook.from_filelike(io.BytesIO(data))
    sheets, names = [], []
    for number, sheet in enumerate(workbook.sheets_metadata):
        if sheet.typ == SheetTypeEnum.WorkSheet:
            names.append(sheet.name)
            is_shown = sheet.visible == SheetVisibleEnum.Visible
            if is_shown if wanted is None else sheet.name.strip().casefold() == wanted.strip().casefold():
                sheets.append(_read_sheet(package, workbook, number, sheet.name))
    return sheets, names


def _read_sheet(package: XlsxPackage | XlsWorkbook, workbook: CalamineWorkbook, number: int, name: str) -> Sheet:
    try:
        survey = package.survey(number, name)
    except LagdbError as error:
        raise limits.in_sheet(name, error) from None
    sheet = workbook.get_sheet_by_name(name)
    rows = [
        [cell if type(cell) in (str, float) else _plain(cell, package.counts_from_1904) for cell in row]
        if row.count("") < len(row)
        else []
        for row in cast(list[Row], sheet.to_python(skip_empty_area=False))
    ]
    _restore(rows, survey)
    for (top, left), (bottom, _) in sheet.merged_cell_ranges or ():
        # A value merged down over several rows holds for each of them.
        for row in rows[top + 1 : bottom + 1]:
            if left < min(len(row), len(rows[top])):
                row[left] = rows[top][left]
    return Sheet(rows, name, package.counts_from_1904, hidden_rows=survey.hidden_rows)


def _plain(cell: Cell, counts_from_1904: bool) -> Cell:
    if isinstance(cell, int):
        return str(cell).upper() if isinstance(cell, bool) else float(cell)
    if not isinstance(cell, date) or cell.year >= 1910:
        return cell
    # To Excel, 36:00 in a time cell is noon on its second day. Its 1900 has a 29 February.
    moment = cell if isinstance(cell, datetime) else datetime.combine(cell, time())
    if counts_from_1904:
        return moment - datetime(1904, 1, 1)
    return moment - datetime(1899, 12, 31 if moment < datetime(1900, 3, 1) else 30)


def _restore(rows: list[Row], survey: SheetSurvey) -> None:
    for row, column in _reached(rows, survey.errors):
        row[column] = "#ERROR!"
    for row, column in _reached(rows, survey.formulas):
        if row[column] == "":
            row[column] = "#UNCALCULATED!"
    for (row, column), days in zip(_reached(rows, survey.negatives), survey.negatives.values(), strict=True):
        if not isinstance(row[column], float | str):
            row[column] = timedelta(seconds=round(days * 86_400))
    for digits, places in survey.formatted.items():
        for row, column in _reached(rows, places):
            cell = row[column]
            if digits and isinstance(cell, float) and cell.is_integer() and 0 <= cell < 1e15:
                row[column] = f"{cell:0{digits}.0f}"
            elif not digits and type(cell) is date:
                row[column] = datetime.combine(cell, time())


def _reached(rows: list[Row], places: Iterable[CellPosition]) -> Iterator[tuple[Row, int]]:
    """Give each place's row and column, growing the sheet where calamine has left the place out."""
    for row, column in places:
        rows.extend([] for _ in range(row + 1 - len(rows)))
        rows[row].extend([""] * (column + 1 - len(rows[row])))
        yield rows[row], column
