"""Finding a from-to matrix of changeovers: the same families down one column and along the row of headings."""

import re
from collections.abc import Iterable
from itertools import islice
from unicodedata import normalize

from lagdb.files.fields import MATRIX_COLUMNS
from lagdb.files.headings.columns import TITLE_ROWS, Column, Fields, Headings
from lagdb.files.headings.layout import TableLayout, table_layout
from lagdb.files.headings.sample import Sample
from lagdb.files.options import Kind, Unit
from lagdb.files.values.cells import LIKE_A_TOTAL, Cell, Row, folded, is_blank, shown
from lagdb.files.values.durations import UNIT_WORDS, Durations
from lagdb.files.values.families import is_dash
from lagdb.files.values.numbers import Numbers

SIDES = ("from_family", "to_family")
_FARTHEST_CORNER = 6
_ROWS_COMPARED = 500
_FROM, _TO = "(?:from|von|de|desde|从)", "(?:to|nach|auf|zu|vers|à|a|para|到|至)"
_WORDS = r"(?:[ _][^\W\d_]+)?"
# A cell that is split by a diagonal line has only space between its words, and either may be that of the rows.
_CORNERS = {
    "from_family": re.compile(rf"(?:↓ ?)?{_FROM}{_WORDS} ?(?:↓[ \\/]*→?|[\\/>→-]+) ?{_TO}\b[^↓]*|{_FROM}{_WORDS}"),
    "to_family": re.compile(rf"{_TO}{_WORDS} ?\\ ?{_FROM}\b[^↓]*"),
}
_BOTH_SIDES = re.compile(rf"\W*(?:{_FROM}\b.*\b{_TO}|{_TO}\b.*\b{_FROM})\b")
_IN_BRACKETS = re.compile(r"(.*?) *[(\[](?:in )?(\w+)\.?[)\]]")


def find_matrix(rows: list[Row], headings: Headings) -> TableLayout | None:
    """The column under the corner is the field `family` if nothing says which side it is."""
    width = max(map(len, rows))
    for index, row in enumerate(rows[:TITLE_ROWS]):
        if _is_under_headings(row, rows[:index]):
            continue
        columns, below = headings.columns(row, width), rows[index + 1 : index + _ROWS_COMPARED]
        sample = Sample(below)
        for corner in reversed(columns[:_FARTHEST_CORNER]):
            down = _labels(cell for cells in below for cell in cells[corner.position : corner.position + 1])
            across = [_family_column(column, row, down) for column in columns[corner.position + 1 : len(row)]]
            across = [column for column in across if _is_family(column, down, sample)]
            if _is_corner(corner, down, across, headings) and any(_holds_times(sample, each) for each in across):
                fields = _fields(corner, columns, across, rows[: index + 1], headings)
                return table_layout(headings.kinds[Kind.changeovers], index, columns, fields)
    return None


def _holds_times(sample: Sample, column: Column) -> bool:
    durations = Durations(Numbers(), None)
    return sample.is_readable(column, lambda cell: is_dash(cell) or shown(cell) in ("x", "X") or durations(cell))


def _plain(text: str) -> str:
    return folded(normalize("NFKC", text))


def _labels(cells: Iterable[Cell]) -> set[str]:
    return {folded(shown(cell)) for cell in cells} - {""}


def _family_column(column: Column, row: Row, down: set[str]) -> Column:
    """In `Red (min)` the brackets give a unit. In `Shirt (S)` they do not, and the rows tell which it is."""
    label, unit = row[column.position], None
    found = _IN_BRACKETS.fullmatch(shown(label))
    if found and folded(found[0]) not in down and folded(found[1]) in down and found[2].lower() in UNIT_WORDS:
        label, unit = found[1], UNIT_WORDS[found[2].lower()]
    return column._replace(label=label, heading=column.heading._replace(unit=unit))


def _is_family(column: Column, down: set[str], sample: Sample) -> bool:
    """Leave out totals, and remarks."""
    if is_blank(column.label) or column.is_mapped or LIKE_A_TOTAL.fullmatch(column.title):
        return False
    return folded(shown(column.label)) in down or _holds_times(sample, column)


def _is_corner(corner: Column, down: set[str], across: list[Column], headings: Headings) -> bool:
    labels = _labels(column.label for column in across)
    if corner.is_mapped:
        has_other_side = any(side in headings.fields(across, headings.kinds[Kind.changeovers]) for side in SIDES)
        return _side(corner, headings) is not None and not has_other_side
    if _BOTH_SIDES.match(_plain(corner.title)):
        return bool(down if headings.options.kind else down & labels)
    return len(down & labels) >= max(2, min(len(down), len(labels)) / 2)


def _is_under_headings(row: Row, above: list[Row]) -> bool:
    """In a table of numbers, a row of data may share some with a column by chance."""
    places = [place for place, cell in enumerate(row) if place and not is_blank(cell)]
    return any(
        len(_labels(cells[place] for place in places if place < len(cells))) == len(places) > 1 for cells in above
    )


def _side(corner: Column, headings: Headings) -> str | None:
    if corner.is_mapped:
        match = headings.match(corner, headings.kinds[Kind.changeovers])
        return match.field if match and match.field in SIDES else None
    title = re.sub(r" ?[(\[]\w*[)\]]$", "", _plain(corner.title))
    if re.fullmatch(f"{_FROM} {_TO}", title):
        return None
    return next((side for side, pattern in _CORNERS.items() if pattern.fullmatch(title)), None)


def _fields(corner: Column, columns: list[Column], across: list[Column], top: list[Row], headings: Headings) -> Fields:
    others = headings.fields(columns[: corner.position], headings.kinds[Kind.changeovers])
    fields = {field: others[field][:1] for field in ("work_center", "machine") if field in others}
    unit = _unit(corner.title) or _title_unit(top[:-1])
    across = [column._replace(heading=column.heading._replace(unit=column.heading.unit or unit)) for column in across]
    return fields | {_side(corner, headings) or "family": [corner], MATRIX_COLUMNS: across}


def _title_unit(titles: list[Row]) -> Unit | None:
    units = {_unit(shown(cell)) for row in titles for cell in islice(row, 20)} - {None, Unit.days}
    return units.pop() if len(units) == 1 else None


def _unit(text: str) -> Unit | None:
    """A single letter counts only in brackets: `Line S` is a name."""
    text = _plain(text)
    words = [word for word in re.findall(r"[^\W\d_]+", text) if len(word) > 1 or f"({word})" in text]
    units = {UNIT_WORDS[word] for word in words if word in UNIT_WORDS and word != "std"}
    return units.pop() if len(units) == 1 else None
