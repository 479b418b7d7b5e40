"""Writing tables as CSV or XLSX, so that text stays text and numbers and times stay exact."""

import csv
import re
from collections.abc import Iterable, Iterator, Sequence
from datetime import date, datetime
from itertools import chain, count, islice
from pathlib import Path
from typing import Any, NamedTuple
from zoneinfo import ZoneInfo

import xlsxwriter

from lagdb.errors import LagdbError
from lagdb.files.values.cells import FORMULA_STARTS

SHEET_ROWS = 1_048_575
"""Excel's limit, less the headings."""

CORNER = "from \\ to"
"""The heading of a matrix's first column. Those after it are the user's own words."""

_CELL_CHARACTERS = 32_767
_NAME_UNITS = 31
_OPEN_FILES = 200
_INSTANTS = ("_at", "available_from", "available_until")
_NOT_IN_NAMES = re.compile(r"[\[\]:*?/\\\x00-\x1f\ufffe\uffff]")
_LIKE_THOUSANDS = re.compile(r"[1-9]\d{0,2}\.\d{3}")


class Listing(NamedTuple):
    name: str
    headings: Sequence[str]
    rows: Iterable[Sequence[object]]

    def has_instants(self, heading: str) -> bool:
        return heading.endswith(_INSTANTS) and CORNER not in self.headings


def write_text_file(path: Path, listing: Listing, separator: str) -> None:
    # Without the byte-order mark, Excel reads UTF-8 as the local code page.
    with path.open("w", encoding="utf-8-sig", newline="") as file:
        writer = csv.writer(file, delimiter=separator)
        writer.writerow(map(_text, listing.headings))
        writer.writerows(map(_text, row) for row in listing.rows)


def _text(value: object) -> object:
    if isinstance(value, str):
        return f"'{value}" if value.startswith(FORMULA_STARTS) else value
    if isinstance(value, float):
        text = repr(value).removesuffix(".0")
        return f"{text}0" if _LIKE_THOUSANDS.fullmatch(text) else text
    return value


def write_workbook(path: Path, listings: Sequence[Listing], zone: ZoneInfo) -> None:
    # Streaming keeps a temporary file open for each sheet.
    options = {"constant_memory": len(listings) <= _OPEN_FILES, "use_zip64": True}
    with path.open("wb") as file, xlsxwriter.Workbook(file, options) as workbook:
        writer = _SheetWriter(workbook, zone)
        for listing in listings:
            writer.write(listing)


class _SheetWriter:
    def __init__(self, workbook: Any, zone: ZoneInfo) -> None:
        self._workbook, self._zone = workbook, zone
        self._names = {"history"}  # Excel keeps that one for itself
        self._bold = workbook.add_format({"bold": True})
        self._date = workbook.add_format({"num_format": "yyyy-mm-dd"})
        self._time = workbook.add_format({"num_format": "yyyy-mm-dd hh:mm"})

    def write(self, listing: Listing) -> None:
        headings = [f"{name} ({self._zone.key})" if listing.has_instants(name) else name for name in listing.headings]
        for page in _pages(iter(listing.rows)):
            sheet = self._workbook.add_worksheet(self._free_name(listing.name))
            sheet.freeze_panes(1, 0)
            sheet.repeat_rows(0)
            sheet.set_landscape()
            sheet.fit_to_pages(1, 0)
            for column, heading in enumerate(headings):
                sheet.set_column(column, column, max(16, len(heading) + 2))
                sheet.write_string(0, column, heading, self._bold)
            for row, values in enumerate(page, 1):
                for column, value in enumerate(values):
                    if value is not None:
                        self._write_cell(sheet, row, column, value)

    def _write_cell(self, sheet: Any, row: int, column: int, value: object) -> None:
        if isinstance(value, int | float):
            sheet.write_number(row, column, value)
        elif isinstance(value, datetime) and self._fits_a_cell(value):
            sheet.write_datetime(row, column, value.replace(tzinfo=None), self._time)
        elif type(value) is date and value.year >= 1910:
            sheet.write_datetime(row, column, value, self._date)
        elif len(text := str(value)) > _CELL_CHARACTERS:
            raise LagdbError(f"Row {row + 1} has more text than Excel's {_CELL_CHARACTERS:,} a cell. Export to CSV.")
        elif text.startswith("<r>"):
            # XlsxWriter would take it for its own markup.
            sheet.write_rich_string(row, column, text[0], text[1], text[2:])
        else:
            sheet.write_string(row, column, text)

    def _fits_a_cell(self, moment: datetime) -> bool:
        """Tell whether Excel can hold it. A cell has no offset to tell a repeated hour by."""
        offsets = {self._zone.utcoffset(moment.replace(tzinfo=None, fold=fold)) for fold in (0, 1)}
        is_plain = moment.tzinfo is None or offsets == {moment.utcoffset()}
        return is_plain and not moment.microsecond and 1910 <= moment.year < 2200

    def _free_name(self, wanted: str) -> str:
        for number in count(1):
            suffix = "" if number == 1 else f" ({number})"
            units = _NOT_IN_NAMES.sub("_", wanted).encode("utf-16-le")[: 2 * (_NAME_UNITS - len(suffix))]
            name = (units.decode("utf-16-le", "ignore").strip("' ") or "_") + suffix
            if name.casefold() not in self._names:
                break
        self._names.add(name.casefold())
        return name


def _pages(rows: Iterator[Sequence[object]]) -> Iterator[Iterable[Sequence[object]]]:
    """Split rows into sheets. There is always one."""
    yield islice(rows, SHEET_ROWS)
    for first in rows:
        yield chain([first], islice(rows, SHEET_ROWS - 1))
