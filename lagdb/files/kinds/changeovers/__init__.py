"""A file of changeovers: a row for each rule, or a from-to matrix."""

from collections import defaultdict
from collections.abc import Sequence
from typing import Any

from lagdb.files.fields import DURATION_UNIT, WORK_CENTER, Field, FileKind, Form
from lagdb.files.formats.limits import COLUMNS
from lagdb.files.formats.writers import CORNER
from lagdb.files.kinds.changeovers.matrix import SIDES, find_matrix
from lagdb.files.kinds.changeovers.reading import has_sides, read_changeovers
from lagdb.files.kinds.changeovers.storing import store_changeovers
from lagdb.files.kinds.handler import Handler
from lagdb.files.options import Kind
from lagdb.files.queries import Rows, export_table, importable
from lagdb.files.values.families import name_or_any_text

_FIELDS = (
    *(Field(side, Form.family_or_any, is_column=True, is_needed=True) for side in SIDES),
    Field("duration", Form.work, is_column=True, is_needed=True),
    WORK_CENTER,
    Field("machine", is_column=True),
    DURATION_UNIT,
)
_MEANING = "the times to change from one family to another"
_KIND = FileKind(Kind.changeovers, _MEANING, "changeover", _FIELDS, (*SIDES, "machine"), may_be_complete=True)
_RULES = export_table(
    _KIND, "machine, from_family, to_family, duration", "work_center, machine NULLS FIRST, from_family, to_family"
)


def _rule(row: Sequence[Any]) -> list[Any]:
    return [*map(importable, row[:-4]), *map(name_or_any_text, row[-4:-1]), importable(row[-1])]


def _as_rows(headings: list[str], rows: Rows) -> tuple[list[str], Rows]:
    return headings, map(_rule, rows)


def _as_matrix(headings: list[str], rows: Rows) -> tuple[list[str], Rows]:
    """Give each table the same families down and across, so that the diagonal lies where one looks for it."""
    tables = defaultdict[tuple[str, ...], dict[tuple[str, str], str]](dict)
    for *owner, down, across, duration in map(_rule, rows):
        tables[tuple(owner)][down, across] = duration

    def families(*tables: dict[tuple[str, str], str]) -> list[str]:
        names = {name for table in tables for pair in table for name in pair}
        return sorted(names, key=lambda name: (name == "*", name))

    columns = families(*tables.values())
    width = len(headings) - 3 - all(owner[-1] == "*" for owner in tables)
    COLUMNS._replace(remedy="Export --what changeovers, which has a row for each rule").check(width + 1 + len(columns))
    return [*headings[:width], CORNER, *columns], [
        [*owner[:width], down, *(table.get((down, across)) for across in columns)]
        for owner, table in tables.items()
        for down in families(table)
    ]


HANDLER = Handler(
    _KIND,
    {"changeovers": _RULES._replace(rewrite=_as_rows), "changeover_matrix": _RULES._replace(rewrite=_as_matrix)},
    claims=has_sides,
    find_matrix=find_matrix,
    read=read_changeovers,
    store=store_changeovers,
)
