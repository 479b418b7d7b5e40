"""The sheets of an XLSX, XLS or ODS workbook."""

import io
import struct
import zlib
from xml.etree.ElementTree import ParseError
from xml.parsers.expat import ExpatError
from zipfile import BadZipFile, ZipFile

from python_calamine import CalamineError

from lagdb.errors import LagdbError
from lagdb.files.findings import some
from lagdb.files.formats import limits
from lagdb.files.formats.excel import read_excel
from lagdb.files.formats.ods import read_ods
from lagdb.files.formats.xls import XlsWorkbook
from lagdb.files.formats.xlsx import XlsxPackage
from lagdb.files.values.cells import Sheet

_ZIP = b"PK\x03\x04"
_COMPOUND_FILE = b"\xd0\xcf\x11\xe0"
_DAMAGE = (BadZipFile, CalamineError, EOFError, ExpatError, OSError, ParseError, struct.error, zlib.error)
_NONSENSE = (LookupError, OverflowError, RuntimeError, TypeError, ValueError)


def is_workbook(data: bytes) -> bool:
    return data.startswith((_ZIP, _COMPOUND_FILE))


def read_sheets(data: bytes, wanted: str | None) -> list[Sheet]:
    """Give the sheet that is wanted, or else each one that is not hidden."""
    try:
        sheets, names = (
            _read_zip(data, wanted) if data.startswith(_ZIP) else read_excel(data, XlsWorkbook(data), wanted)
        )
    except BaseException as error:
        # A panic inside calamine is no Exception, and its class cannot be imported.
        if not isinstance(error, (*_DAMAGE, *_NONSENSE)) and type(error).__name__ != "PanicException":
            raise
        raise LagdbError(
            "The file is not an XLSX, XLS or ODS workbook, or it is damaged. Save it again as XLSX or CSV."
        ) from None
    if wanted is not None and not sheets:
        raise LagdbError(f"There is no sheet {wanted!r}. Give --sheet one of {some(names)}.")
    return sheets


def _read_zip(data: bytes, wanted: str | None) -> tuple[list[Sheet], list[str]]:
    with ZipFile(io.BytesIO(data)) as archive:
        limits.UNPACKED_BYTES.check(sum(part.file_size for part in archive.infolist()))
        if "content.xml" in archive.namelist():
            with archive.open("content.xml") as content:
                return read_ods(content, wanted)
        # A part that unpacks to more than it declares fails here, before calamine trusts it.
        if archive.testzip():
            raise BadZipFile
        return read_excel(data, XlsxPackage(archive), wanted)
