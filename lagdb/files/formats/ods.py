"""OpenDocument spreadsheets, read from their XML.

Not with calamine, which expands every repeated row and cell before a limit can be checked, and drops merged cells,
errors and leading zeros.
"""

import re
from datetime import date, datetime, time, timedelta
from typing import IO
from xml.parsers import expat

from lagdb.errors import LagdbError
from lagdb.files.formats import limits
from lagdb.files.values.cells import SPREADSHEET_ERROR, Cell, Row, Sheet

_DURATION = re.compile(r"(-?)P(?:(\d+)D)?T?(?:(\d+)H)?(?:(\d+)M)?(?:([\d.]+)S)?")
_ERROR = re.compile(rf"{SPREADSHEET_ERROR.pattern}|Err:\d+")
_SPACES = {"text:s": " ", "text:tab": "\t", "text:line-break": "\n"}
_CELLS = ("table:table-cell", "table:covered-table-cell")
_NOT_CONTENT = ("office:annotation", "draw:frame", "draw:custom-shape", "table:shapes")
_MOST_SPACES = 100


def read_ods(content: IO[bytes], wanted: str | None) -> tuple[list[Sheet], list[str]]:
    """Give the sheet that is wanted, or else each one that is not hidden; and the names of all."""
    reader = _OdsReader(wanted)
    reader.parser.ParseFile(content)
    return reader.sheets, reader.names


class _OdsReader:
    def __init__(self, wanted: str | None) -> None:
        self.sheets: list[Sheet] = []
        self.names: list[str] = []
        self.parser = expat.ParserCreate()
        self.parser.buffer_text = True
        self._wanted, self._style, self._hidden_styles = wanted, "", set[str]()
        self._from_1904 = False
        self._text: list[str] = []
        self._row: Row = []
        self._rows: list[Row] = []
        self._row_settings = self._cell = dict[str, str]()
        self._merged: dict[int, tuple[int, Cell]] = {}
        self._number = self._column = self._width = self._hidden_rows = self._paragraphs = self._cells = 0
        self._outside()

    def _outside(self) -> None:
        self.parser.StartElementHandler, self.parser.EndElementHandler = self._enter_document, None

    def _inside(self) -> None:
        self.parser.StartElementHandler, self.parser.EndElementHandler = self._enter, self._leave

    def _enter_document(self, tag: str, settings: dict[str, str]) -> None:
        if tag == "style:style":
            self._style = settings.get("style:name", "")
        elif tag == "style:table-properties" and settings.get("table:display") == "false":
            self._hidden_styles.add(self._style)
        elif tag == "table:null-date":
            self._from_1904 = settings.get("table:date-value", "").startswith("1904-01-01")
        elif tag == "table:table" and "table:name" in settings:
            self.names.append(name := settings["table:name"])
            is_shown = settings.get("table:style-name") not in self._hidden_styles
            if is_shown if self._wanted is None else name.strip().casefold() == self._wanted.strip().casefold():
                self._rows, self._merged = [], {}
                self._number = self._width = self._hidden_rows = 0
                self._inside()

    def _enter(self, tag: str, settings: dict[str, str]) -> None:
        if tag in _CELLS:
            self._cell, self._text, self._paragraphs = settings, [], 0
        elif tag == "text:p":
            if self._paragraphs:
                self._text.append("\n")
            self._paragraphs += 1
            self.parser.CharacterDataHandler = self._text.append
        elif tag == "table:table-row":
            self._row, self._row_settings, self._column = [], settings, 0
        elif tag in _SPACES:
            self._text.append(_SPACES[tag] * min(int(settings.get("text:c", 1)), _MOST_SPACES))
        elif tag in _NOT_CONTENT:
            self.parser.StartElementHandler = None
            self.parser.EndElementHandler = lambda closed: self._inside() if closed == tag else None

    def _leave(self, tag: str) -> None:
        if tag == "text:p":
            self.parser.CharacterDataHandler = None
        elif tag in _CELLS:
            self._add_cell(
                ""
                if tag == _CELLS[1]
                else _value(self._cell, "".join(self._text), self._paragraphs > 0, self._from_1904)
            )
        elif tag == "table:table-row":
            self._add_row(int(self._row_settings.get("table:number-rows-repeated", 1)))
        elif tag == "table:table":
            self._cells += len(self._rows) * self._width
            self.sheets.append(Sheet(self._rows, self.names[-1], self._from_1904, hidden_rows=self._hidden_rows))
            self._outside()

    def _add_cell(self, value: Cell) -> None:
        count = int(self._cell.get("table:number-columns-repeated", 1))
        if value != "":
            if (end := self._column + count) > self._width:
                self._reach(self._number + 1, end)
            if "table:number-rows-spanned" in self._cell:
                self._merged[self._column] = self._number + int(self._cell["table:number-rows-spanned"]), value
            self._row += [""] * (self._column - len(self._row)) + [value] * count
        self._column += count

    def _add_row(self, count: int) -> None:
        if row := self._row:
            self._reach(self._number + count, self._width)
            row += [""] * (self._width - len(row))
            # A value merged down over several rows holds for each of them.
            for column, (end, value) in self._merged.items():
                if self._number < end and row[column] == "":
                    row[column] = value
            self._rows += [[]] * (self._number - len(self._rows)) + [row] * count
            self._hidden_rows += count * (self._row_settings.get("table:visibility", "visible") != "visible")
        self._number += count

    def _reach(self, height: int, width: int) -> None:
        self._width = width
        try:
            limits.check_rectangle(height, width)
            limits.CELLS.check(self._cells + height * width)
        except LagdbError as error:
            raise limits.in_sheet(self.names[-1], error) from None


def _value(cell: dict[str, str], text: str, has_text: bool, from_1904: bool) -> Cell:
    """`has_text` is true for an empty text too, which is how LibreOffice saves a formula that gives one."""
    kind, is_formula = cell.get("office:value-type"), "table:formula" in cell
    # Only LibreOffice marks its errors.
    if cell.get("calcext:value-type") == "error" or (is_formula and _ERROR.fullmatch(text)):
        return "#ERROR!"
    if kind in ("float", "percentage", "currency"):
        is_padded = text[:1] == "0" and text[1:].isdigit() and float(text) == float(cell["office:value"])
        return text if is_padded else float(cell["office:value"])
    if kind in ("date", "time"):
        try:
            return (
                _moment(cell["office:date-value"], text, from_1904)
                if kind == "date"
                else _duration(cell["office:time-value"])
            )
        except (OverflowError, ValueError):
            return cell[f"office:{kind}-value"]  # such as a date after the year 9999, which no field takes
    if kind == "boolean":
        return cell["office:boolean-value"].upper()
    if kind is None and is_formula and not has_text and '""' not in cell["table:formula"]:
        return "#UNCALCULATED!"
    return cell.get("office:string-value") or text


def _moment(value: str, text: str, from_1904: bool) -> date | timedelta:
    moment = datetime.fromisoformat(value)
    if moment.year < 1910 and ":" in text:
        # It is a duration in a cell of dates.
        return moment.replace(tzinfo=None) - (datetime(1904, 1, 1) if from_1904 else datetime(1899, 12, 30))
    return moment if ":" in text or moment.time() != time() else moment.date()


def _duration(value: str) -> timedelta:
    if not (found := _DURATION.fullmatch(value)):
        raise ValueError(value)
    days, hours, minutes, seconds = (float(part or 0) for part in found.groups()[1:])
    return timedelta(days=days, hours=hours, minutes=minutes, seconds=seconds) * (-1 if found[1] else 1)
