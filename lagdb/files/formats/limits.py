"""The largest file that `lagdb import` reads. Each limit is checked before the memory it protects is taken."""

from lagdb.errors import LagdbError
from lagdb.planning.limits import Limit

_SPLIT = "Split the file, or load it with COPY"
_STRAY = "Delete stray cells far from the table"

BYTES = Limit(200_000_000, "bytes in the file", _SPLIT)
UNPACKED_BYTES = Limit(500_000_000, "bytes in the unpacked workbook", "Save the sheet alone, or as CSV")
ROWS = Limit(1_000_000, "rows", f"{_STRAY}, or split the file")
COLUMNS = Limit(500, "columns", f"{_STRAY}, or the columns that lagdb does not need")
CELLS = Limit(20_000_000, "cells (rows times columns)", f"{_STRAY}, or split the file")


def check_rectangle(height: int, width: int) -> None:
    ROWS.check(height)
    COLUMNS.check(width)
    CELLS.check(height * width)


def in_sheet(name: str, error: LagdbError) -> LagdbError:
    return LagdbError(f"Sheet {name!r}: {error} If another sheet is meant, add --sheet.")
