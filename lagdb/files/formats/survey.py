"""What calamine does not tell about a worksheet.

calamine gives an error cell as an empty one, drops number formats and the sign of a time, and takes memory for every
cell of the rectangle that the sheet spans, so the rectangle is measured first.
"""

import re
from collections import defaultdict
from collections.abc import Iterable, Mapping

from lagdb.files.formats import limits

CellPosition = tuple[int, int]
"""A row and a column, both from 0."""

_DATE_AND_TIME = 22  # the one built-in format that shows both
_LITERALS = re.compile(r'"[^"]*"|\\.|\[[^]]*\]')


class SheetSurvey:
    def __init__(self) -> None:
        self.errors: list[CellPosition] = []
        self.formulas: list[CellPosition] = []
        """Those that should have a number for a result."""

        self.formatted: defaultdict[int, list[CellPosition]] = defaultdict(list)
        """The cells of each of the `telling_styles`."""

        self.negatives: dict[CellPosition, float] = {}
        self.hidden_rows = self.height = self.width = 0

    def reach(self, height: int, width: int) -> None:
        if height > self.height or width > self.width:
            self.height, self.width = max(self.height, height), max(self.width, width)
            limits.check_rectangle(self.height, self.width)


def telling_styles(codes: Mapping[int, str], formats: Iterable[int]) -> dict[int, int]:
    """Give the styles that change a cell's meaning: the digits that 00000 pads to, or 0 for a time of day."""
    digits = {_DATE_AND_TIME: 0}
    for number, whole_code in codes.items():
        code = whole_code.split(";")[0]
        if re.fullmatch("00+", code):
            digits[number] = len(code)
        elif "h" in _LITERALS.sub("", code).lower():
            digits[number] = 0
    return {style: digits[number] for style, number in enumerate(formats) if number in digits}
