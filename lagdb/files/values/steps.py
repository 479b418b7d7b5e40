"""The number of a step in a routing."""

import re

from lagdb.files.values.cells import BadCell, Cell, shown, simplified

_STEP = re.compile(r"(?:(?:op|oper|step|ag)[ .#-]*)?(\d{1,9})(?:[.,]0{1,2})?", re.ASCII)


def read_step(cell: Cell) -> int:
    """Read `0010` or `Op 10` as 10."""
    if not (found := _STEP.fullmatch(simplified(shown(cell)).removeprefix("'"))):
        raise BadCell("is not a step. Write it as a whole number, such as 10 or 0020.")
    return int(found[1])
