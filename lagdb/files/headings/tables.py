"""From a sheet to its table: only the rows that hold data."""

import re
from collections import Counter
from collections.abc import Iterable
from typing import NamedTuple

from lagdb.files.findings import Findings, some
from lagdb.files.headings.columns import Column
from lagdb.files.headings.layout import TableLayout
from lagdb.files.headings.sample import Sample
from lagdb.files.values.cells import LIKE_A_TOTAL, TOTAL_WORDS, Cell, Row, Sheet, is_blank, shown
from lagdb.files.values.durations import UNIT_WORDS

_RULE = "-=_*`+ "
_TOTAL = re.compile(rf"(?:{TOTAL_WORDS}) ?:?", re.IGNORECASE)


class DataTable(NamedTuple):
    layout: TableLayout
    row_numbers: list[int]
    rows: list[Row]
    counts_from_1904: bool

    def cells(self, column: Column) -> list[Cell]:
        position = column.position
        return [row[position] for row in self.rows]

    @property
    def sample(self) -> Sample:
        return Sample(self.rows)


def read_table(sheet: Sheet, layout: TableLayout, findings: Findings) -> DataTable:
    rows, headings = _data_rows(sheet, layout, findings), sheet.rows[layout.heading_row]
    _take_units_row(rows, layout)
    if sheet.name is None:
        _drop_ragged(rows, headings, findings)
    width = max(map(len, sheet.rows))
    padded = [row if len(row) == width else [*row, *[""] * (width - len(row))] for row in rows.values()]
    extras = [column for column in layout.extras if _is_used(column, headings, padded)]
    return DataTable(layout._replace(extras=extras), list(rows), padded, sheet.counts_from_1904)


def _data_rows(sheet: Sheet, layout: TableLayout, findings: Findings) -> dict[int, Row]:
    """Leave out empty rows, rules, totals, and the titles and headings that a printed report repeats on each page."""
    above = {_outline(row) for row in sheet.rows[: layout.heading_row + 1]}
    openings = {outline[0] for outline in above if outline}
    rows, totals = {}, []
    for number, row in enumerate(sheet.rows[layout.heading_row + 1 :], layout.heading_row + 2):
        opening = next(filter(None, map(shown, row)), "")
        if not opening or _is_rule(row, opening) or (opening.casefold() in openings and _outline(row) in above):
            continue
        if LIKE_A_TOTAL.search(opening) and not _has_any(row, layout, layout.kind.dates):
            key = _cell(row, layout, layout.kind.needed[0]) or _cell(row, layout, "job")
            if not key or _TOTAL.fullmatch(key):
                totals.append(number)
                continue
            if key == opening and layout.kind.keeps_attributes:
                findings.faults[number].append(
                    f"{key!r} looks like a total. Delete the row or, if it is a job, put an apostrophe before its name."
                )
        rows[number] = row
    if totals:
        findings.notes.append(f"Left out as totals: row {some(totals)}.")
    return rows


def _is_rule(row: Row, opening: str) -> bool:
    return opening[0] in _RULE and not "".join(map(shown, row)).strip(_RULE)


def _outline(row: Row) -> tuple[str, ...]:
    return tuple(text.casefold() for text in map(shown, row) if text)


def _cell(row: Row, layout: TableLayout, field: str) -> str:
    position = layout.fields[field][0].position if field in layout.fields else len(row)
    return shown(row[position]) if position < len(row) else ""


def _has_any(row: Row, layout: TableLayout, fields: Iterable[str]) -> bool:
    return any(_cell(row, layout, field) for field in fields)


def _take_units_row(rows: dict[int, Row], layout: TableLayout) -> None:
    """Read a row under the headings that has no job, and a unit in place of a duration, as part of the headings."""
    number = layout.heading_row + 2
    if (
        not layout.kind.is_of_jobs
        or number not in rows
        or _cell(rows[number], layout, layout.kind.needed[0]).strip("-")
    ):
        return
    row = rows[number]
    for field in layout.kind.durations:
        if unit := UNIT_WORDS.get(_cell(row, layout, field).strip("()[]").lower()):
            column, *others = layout.fields[field]
            if column.heading.unit in (None, unit):
                layout.fields[field] = [column._replace(heading=column.heading._replace(unit=unit)), *others]
                rows.pop(number, None)


def _drop_ragged(rows: dict[int, Row], headings: Row, findings: Findings) -> None:
    """Refuse a row that a stray separator has shifted. One that only lacks its last cells is read."""
    titled = max(position for position, cell in enumerate(headings, 1) if not is_blank(cell))
    lengths = Counter(map(len, rows.values()))
    # Some programs end every row with a separator, and then none is as short as the headings.
    usual = max(len(headings), min(lengths, default=0))
    for number, row in list(rows.items()):
        if len(row) > titled and (len(row) > usual or not all(map(is_blank, row[titled:]))):
            findings.faults[number].append(
                f"It has {len(row)} cells under {titled} headings. Put quotes round a cell that holds the separator."
            )
            del rows[number]
    if short := [number for number, row in rows.items() if len(row) < titled]:
        findings.notes.append(f"The last cells are missing, and read as empty, in row {some(short)}.")


def _is_used(column: Column, headings: Row, rows: Iterable[Row]) -> bool:
    has_heading = column.position < len(headings) and not is_blank(headings[column.position])
    return has_heading or not all(is_blank(row[column.position]) for row in rows)
