"""A file, read once however many times its import is tried, and the choice of its sheet."""

import os
from datetime import UTC, date, datetime
from functools import cache, partial
from pathlib import Path

from lagdb.errors import LagdbError
from lagdb.files.fields import FileKind, gives_work
from lagdb.files.findings import Findings, some
from lagdb.files.formats import limits
from lagdb.files.formats.text_files import TextFile
from lagdb.files.formats.workbooks import is_workbook, read_sheets
from lagdb.files.headings.columns import Headings
from lagdb.files.importing.recognition import kind_of
from lagdb.files.kinds import KINDS
from lagdb.files.kinds.holidays.public import public_holidays
from lagdb.files.options import ImportOptions, Kind
from lagdb.files.questions import choice
from lagdb.files.values.cells import Ambiguous, Sheet


class SourceFile:
    def __init__(self, path: Path | None) -> None:
        """With no path, the rows are those of --holidays."""
        self.path = path
        data, self.written_at = _read_bytes(path) if path else (b"", datetime.now(UTC))
        self._text = None if is_workbook(data) else TextFile(data)
        self._sheets = cache(partial(read_sheets, data))

    def sheet(self, options: ImportOptions, findings: Findings) -> Sheet:
        if options.holidays is not None:
            year = (options.as_of or "")[:4]
            return public_holidays(options.holidays, int(year) if year.isdecimal() else date.today().year)
        headings = Headings(options, KINDS)
        if self._text is None:
            return _choose(self._sheets(options.sheet), headings, findings)
        if options.sheet and "sheet" not in options.remembered:
            findings.stop("The file is text, and has no sheets.", choice(sheet=None))
        try:
            return self._text.read(options.encoding, "encoding" in options.remembered, headings.most_known)
        except Ambiguous as doubt:
            findings.stop(str(doubt), *doubt.choices, is_open=True)


def _read_bytes(path: Path) -> tuple[bytes, datetime]:
    try:
        limits.BYTES.check(path.stat().st_size)
        with path.open("rb") as file:
            data = file.read(limits.BYTES.most + 1)  # a pipe has no size to check beforehand
            written_at = datetime.fromtimestamp(os.fstat(file.fileno()).st_mtime, UTC)
    except OSError as error:
        raise LagdbError(f"Cannot read {path}: {error.strerror}.") from None
    limits.BYTES.check(len(data))
    return data, written_at


def _choose(sheets: list[Sheet], headings: Headings, findings: Findings) -> Sheet:
    if len(sheets) < 2:
        return sheets[0] if sheets else Sheet([], "")
    kinds = [(sheet, kind) for sheet in sheets if (kind := kind_of(sheet.rows, headings))]
    tables = [(sheet, kind) for sheet, kind in kinds if _stands_alone(sheet, kind, headings)] or kinds
    if len(tables) > 1:
        choices = (choice(kind.name, sheet=sheet.name) for sheet, kind in tables)
        findings.stop(f"Sheets {some(sheet.name for sheet, _ in tables)} each hold a table. Which is meant?", *choices)
    sheet = (
        tables[0][0] if tables else max(sheets, key=lambda sheet: (headings.most_known(sheet.rows), bool(sheet.rows)))
    )
    findings.notes.append(
        f"Read sheet {sheet.name!r}, of {some(sheet.name for sheet in sheets)}. --sheet picks another."
    )
    return sheet


def _stands_alone(sheet: Sheet, kind: FileKind, headings: Headings) -> bool:
    """Tell a workbook's main table from the lists that formulas look things up in, and from a plan."""
    if not kind.is_of_jobs or headings.options.kind:
        return kind.name in (Kind.machines, Kind.shifts, Kind.downtime, headings.options.kind)
    return gives_work(headings.fields(headings.columns(sheet.rows[headings.heading_row(sheet.rows)]), kind))
