"""Surveying an XLSX workbook from its XML."""

import re
from functools import cache
from xml.etree import ElementTree
from xml.parsers import expat
from zipfile import ZipFile

from lagdb.files.formats import limits
from lagdb.files.formats.survey import SheetSurvey, telling_styles

_ANY_CELL = re.compile(rb"<c[\s/>]")
_EMPTY_CELL = re.compile(rb'<c r="[A-Z]+\d+"(?: s="\d+")?/>')
_NEGATIVE = r"-\d*\.?\d+(?:[Ee][+-]?\d+)?"
_PLAIN_CELL = re.compile(
    rb'<c r="([A-Z]{1,3})(\d{1,7})"(?: s="(\d+)")?(?: t="(?:s|n|b|str|inlineStr)")?><(?:v|is)>(%b(?=<))?'
    % _NEGATIVE.encode()
)
_HIDDEN_ROW = re.compile(rb"<row [^>]*hidden=.(?:1|true)")
_CHUNK = 1 << 20


class XlsxPackage:
    """The parts of an XLSX file."""

    def __init__(self, archive: ZipFile) -> None:
        self._archive = archive
        self._names = {name.replace("\\", "/").lower(): name for name in archive.namelist()}
        workbook = self._xml("xl/workbook.xml")
        targets = {link.get("Id"): link.get("Target", "") for link in self._xml("xl/_rels/workbook.xml.rels")}
        self._sheet_parts = {
            sheet.get("name"): targets[link]
            for sheet in workbook.iterfind("{*}sheets/{*}sheet")
            for key, link in sheet.items()
            if key.endswith("}id")
        }
        self.counts_from_1904 = any(
            settings.get("date1904") in ("1", "true") for settings in workbook.iterfind("{*}workbookPr")
        )
        self._formats = self._telling_formats() if "xl/styles.xml" in self._names else {}

    def survey(self, number: int, name: str) -> SheetSurvey:
        part = self._sheet_parts[name].lstrip("/")
        xml = self._read(part if part.startswith("xl/") else f"xl/{part}")
        limits.CELLS.check(xml.count(b"</c>"))
        limits.ROWS.check(xml.count(b"</c></row>"))
        return _survey_plain_cells(xml, self._formats) or _XmlSurvey(xml, self._formats)

    def _read(self, part: str) -> bytes:
        return self._archive.read(self._names[part.lower()])

    def _xml(self, part: str) -> ElementTree.Element:
        return ElementTree.fromstring(self._read(part))

    def _telling_formats(self) -> dict[str, int]:
        styles = self._xml("xl/styles.xml")
        entries = styles.iterfind("{*}numFmts/{*}numFmt")
        codes = {int(entry.get("numFmtId", 0)): entry.get("formatCode", "") for entry in entries}
        formats = (int(style.get("numFmtId", 0)) for style in styles.iterfind("{*}cellXfs/{*}xf"))
        return {str(style): digits for style, digits in telling_styles(codes, formats).items()}


def _survey_plain_cells(xml: bytes, formats: dict[str, int]) -> SheetSurvey | None:
    """Survey a sheet of values alone, as exports are, several times faster than parsing would. Else give None."""
    if b"<sheetData>" not in xml or b"<!" in xml or re.search(rb":c[\s/>]", xml):
        return None
    survey, start = SheetSurvey(), 0
    digits = {style.encode(): count for style, count in formats.items()}
    digits |= {b"": formats["0"]} if "0" in formats else {}
    while start < len(xml):
        end = xml.find(b"</c>", start + _CHUNK)
        chunk, start = (xml[start:], len(xml)) if end < 0 else (xml[start:end], end)
        cells = _PLAIN_CELL.findall(chunk)
        if len(cells) + len(_EMPTY_CELL.findall(chunk)) != len(_ANY_CELL.findall(chunk)):
            return None
        columns = {letters: _column_number(letters.decode()) for letters in {cell[0] for cell in cells}}
        survey.reach(max(map(int, {cell[1] for cell in cells}), default=0), max(columns.values(), default=0))
        for letters, row, style, negative in cells:
            if negative:
                survey.negatives[int(row) - 1, columns[letters] - 1] = float(negative)
            if style in digits:
                survey.formatted[digits[style]].append((int(row) - 1, columns[letters] - 1))
    survey.hidden_rows = len(_HIDDEN_ROW.findall(xml)) if b"hidden=" in xml else 0
    return survey


class _XmlSurvey(SheetSurvey):
    def __init__(self, xml: bytes, formats: dict[str, int]) -> None:
        super().__init__()
        self._formats, self._tag = formats, ""
        self._row = self._column = 0
        self._cell: dict[str, str] = {}
        parser = expat.ParserCreate()
        parser.StartElementHandler = self._enter
        if b"v>-" in xml:
            parser.CharacterDataHandler, parser.buffer_text = self._text, True
        parser.Parse(xml, True)

    def _text(self, text: str) -> None:
        if self._tag == "v" and self._column and text[0] == "-" and re.fullmatch(_NEGATIVE, text):
            self.negatives[self._row - 1, self._column - 1] = float(text)

    def _enter(self, tag: str, attributes: dict[str, str]) -> None:
        if ":" in tag:
            tag = tag.partition(":")[2]
        self._tag = tag
        if tag == "c":
            self._cell = attributes
            if reference := attributes.get("r"):
                letters = reference.rstrip("0123456789")
                self._row, self._column = int(reference[len(letters) :]), _column_number(letters)
            else:
                self._column += 1
        elif tag in ("v", "is", "f") and self._column:
            self._content(tag)
        elif tag == "row":
            self._row, self._column = int(attributes.get("r", self._row + 1)), 0
            self.hidden_rows += attributes.get("hidden") in ("1", "true")
        elif tag == "extLst":
            self._column = 0  # its formulas belong to no cell

    def _content(self, tag: str) -> None:
        self.reach(self._row, self._column)
        kind = self._cell.get("t")
        if kind == "e":
            self.errors.append((self._row - 1, self._column - 1))
        elif tag == "f" and kind != "str":
            self.formulas.append((self._row - 1, self._column - 1))
        elif (digits := self._formats.get(self._cell.get("s", "0"))) is not None:
            self.formatted[digits].append((self._row - 1, self._column - 1))


@cache
def _column_number(letters: str) -> int:
    return _column_number(letters[:-1]) * 26 + ord(letters[-1].upper()) - ord("A") + 1 if letters else 0
