"""CSV and TSV files."""

import csv
import io
import re
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from itertools import islice
from typing import cast

from lagdb.errors import LagdbError
from lagdb.files.formats import limits
from lagdb.files.formats.encodings import decode
from lagdb.files.values.cells import Row, Sheet

_SEPARATORS = ",;\t|"
_DECLARED = re.compile(r'"?sep=([^\r\n"])"?[ ,;\t]*(?=[\r\n])', re.IGNORECASE)
_MARKUP = re.compile(r"\s*<(?:\?xml|!doctype|html|head|meta|style|table)\b", re.IGNORECASE)
_SAMPLE = 100_000

HeadingCount = Callable[[list[Row]], int]


class TextFile:
    def __init__(self, data: bytes) -> None:
        self._data = data
        self._texts: dict[tuple[str | None, bool], tuple[str, tuple[str, ...]]] = {}
        self._split = cache(_split)

    def read(self, encoding: str | None, is_remembered: bool, headings_in: HeadingCount) -> Sheet:
        if (key := (encoding, is_remembered)) not in self._texts:
            text, notes = decode(self._data, encoding, is_remembered, lambda text: _separator(text, headings_in)[0])
            self._texts[key] = text.rstrip("\x1a"), notes  # how DOS ended a file
        text, notes = self._texts[key]
        if _MARKUP.match(text):
            raise LagdbError("The file is a web page or XML, whatever its name. Open it, and save it as XLSX or CSV.")
        limits.ROWS.check(max(text.count("\n"), text.count("\r")))
        if declared := _DECLARED.match(text):
            return Sheet(self._split(text[declared.end() :], declared[1]), notes=notes)
        return Sheet(self._split(text, _separator(text, headings_in)[1]), notes=notes)


def _separator(text: str, headings_in: HeadingCount) -> tuple[int, str]:
    """Give the most headings that are known under any separator, and that separator."""
    samples = {separator: _sample(text, separator) for separator in _SEPARATORS}
    ranks = {separator: (headings_in(rows), _width(rows)) for separator, rows in samples.items()}
    best = max(ranks, key=ranks.__getitem__)
    return ranks[best][0], best


def _split(text: str, separator: str) -> list[Row]:
    limits.COLUMNS.check(_width(_sample(text, separator)))
    limits.CELLS.check(text.count(separator))
    rows = _rows(text, separator)
    limits.check_rectangle(len(rows), _width(rows))
    return rows


def _width(rows: list[Row]) -> int:
    return max(map(len, rows), default=0)


def _sample(text: str, separator: str) -> list[Row]:
    with suppress(csv.Error):
        lines = io.StringIO(text[:_SAMPLE], newline="")
        return cast(list[Row], list(islice(csv.reader(lines, delimiter=separator, skipinitialspace=True), 100)))
    return []


def _rows(text: str, separator: str) -> list[Row]:
    rows: list[Row] = []
    usual_limit = csv.field_size_limit(limits.BYTES.most)
    # Strictly, or one open quote would swallow the rows after it.
    reader = csv.reader(io.StringIO(text, newline=""), delimiter=separator, skipinitialspace=True, strict=True)
    try:
        rows.extend(cast(list[Row], reader))
    except csv.Error:
        raise LagdbError(
            f"Row {len(rows) + 1} has a quote that does not close at the end of its cell. Put the whole cell in "
            'quotes and double those inside it: "12"" pipe".'
        ) from None
    finally:
        csv.field_size_limit(usual_limit)
    return rows
