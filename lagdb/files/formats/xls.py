"""Surveying an Excel 97-2003 workbook from its records, by Microsoft's [MS-XLS].

calamine loads every sheet of one as it opens it, and trusts the sizes that it declares. So all are surveyed first.
"""

import io
import struct
from collections.abc import Iterator

from olefile import OleFileIO

from lagdb.errors import LagdbError
from lagdb.files.formats import limits
from lagdb.files.formats.survey import SheetSurvey, telling_styles

_BOF, _EOF, _PASSWORD, _DATE_SYSTEM, _SHEET, _FORMAT, _STYLE = 0x809, 0x0A, 0x2F, 0x22, 0x85, 0x41E, 0xE0
_DIMENSIONS, _ROW, _NUMBERS, _FORMULA, _TRUTH_OR_ERROR = 0x200, 0x208, 0xBD, 0x06, 0x205
_NUMBER, _SHORT_NUMBER = 0x203, 0x27E
_CELLS = (_NUMBER, _SHORT_NUMBER, 0xFD, 0x204, 0xD6, _FORMULA, _TRUTH_OR_ERROR)
_BIFF8 = 0x600
_PROTECTED = "The workbook has a password. Save it without one."


class XlsWorkbook:
    def __init__(self, data: bytes) -> None:
        self._stream = _workbook_stream(data)
        self.counts_from_1904 = False
        starts, codes, formats = [], {}, []
        is_biff8 = struct.unpack_from("<H", self._stream, 4) == (_BIFF8,)
        for kind, body in self._records(0):
            if kind == _PASSWORD:
                raise LagdbError(_PROTECTED)
            if kind == _DATE_SYSTEM:
                self.counts_from_1904 = body[0] == 1
            elif kind == _SHEET:
                starts.append(int.from_bytes(body[:4], "little"))
            elif kind == _FORMAT:
                code = (
                    body[5:].decode("utf-16-le" if body[4] & 1 else "latin-1")
                    if is_biff8
                    else body[3:].decode("latin-1")
                )
                codes[int.from_bytes(body[:2], "little")] = code
            elif kind == _STYLE:
                formats.append(int.from_bytes(body[2:4], "little"))
        self._styles = telling_styles(codes, formats)
        self._surveys: list[SheetSurvey] = []
        cells = 0
        for start in starts:
            self._surveys.append(survey := self._survey(start))
            limits.CELLS.check(cells := cells + survey.height * survey.width)

    def survey(self, number: int, name: str) -> SheetSurvey:
        return self._surveys[number]

    def _records(self, position: int) -> Iterator[tuple[int, bytes]]:
        """Give a sheet's records, without those of the charts on it."""
        stream, depth = self._stream, 0
        while True:
            kind, size = struct.unpack_from("<HH", stream, position)
            depth += (kind == _BOF) - (kind == _EOF)
            if depth <= 0:
                return
            position += 4 + size
            if depth == 1:
                yield kind, stream[position - size : position]

    def _survey(self, start: int) -> SheetSurvey:
        survey = SheetSurvey()
        for kind, body in self._records(start):
            if kind in _CELLS:
                row, column, style = struct.unpack_from("<HHH", body)
                is_failed_formula = kind == _FORMULA and body[6] == 2 and body[12:14] == b"\xff\xff"
                if is_failed_formula or (kind == _TRUTH_OR_ERROR and body[7]):
                    survey.errors.append((row, column))
                self._add_cell(survey, row, column, style, _number(kind, body[6:14]))
            elif kind == _NUMBERS:
                row, first = struct.unpack_from("<HH", body)
                for column, (style, value) in enumerate(struct.iter_unpack("<H4s", body[4:-2]), first):
                    self._add_cell(survey, row, column, style, _number(_SHORT_NUMBER, value))
            elif kind == _ROW:
                survey.hidden_rows += bool(body[12] & 0x20)
            elif kind == _DIMENSIONS and len(body) == 14:
                top, bottom, left, right = struct.unpack_from("<IIHH", body)
                limits.CELLS.check(abs(bottom - top) * abs(right - left))
        return survey

    def _add_cell(self, survey: SheetSurvey, row: int, column: int, style: int, number: float) -> None:
        survey.reach(row + 1, column + 1)
        if number < 0:
            survey.negatives[row, column] = number
        if style in self._styles:
            survey.formatted[self._styles[style]].append((row, column))


def _number(kind: int, value: bytes) -> float:
    """Give a cell's number. With none, give 0 or NaN."""
    if kind != _SHORT_NUMBER:
        return float(*struct.unpack("<d", value)) if kind in (_NUMBER, _FORMULA) else 0
    # The last two bits say whether the rest is an integer or the start of a double, and whether it is in hundredths.
    bits = int.from_bytes(value, "little", signed=True)
    [number] = [bits >> 2] if bits & 2 else struct.unpack("<d", struct.pack("<ii", 0, bits & ~3))
    return number / (100 if bits & 1 else 1)


def _workbook_stream(data: bytes) -> bytes:
    """Take the workbook out of its compound file. olefile trusts the sizes that one declares, so they are checked."""
    shift, tables = struct.unpack_from("<H12xI", data, 30)
    if shift not in (9, 12) or tables > len(data) >> shift:
        raise ValueError
    with OleFileIO(io.BytesIO(data)) as compound:
        if compound.exists("EncryptedPackage"):
            raise LagdbError(_PROTECTED)
        name = "Workbook" if compound.exists("Workbook") else "Book"
        if max(compound.get_size(name), getattr(compound.root, "size", 0)) > len(data):
            raise ValueError
        return compound.openstream(name).read()
