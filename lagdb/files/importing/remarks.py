"""Telling the user how each column was read, and which of those left unread may bear on the plan."""

import re
import tomllib
from functools import cache
from importlib.resources import files

from lagdb.files.fields import MATRIX_COLUMNS, Form, gives_work
from lagdb.files.findings import Findings, some
from lagdb.files.headings.columns import Column
from lagdb.files.headings.layout import TableLayout
from lagdb.files.headings.tables import DataTable
from lagdb.files.headings.vocabulary import Rank
from lagdb.files.kinds import KINDS
from lagdb.files.options import ImportOptions

_MEANINGS = {"due_at": "due_at, or due_on for a date alone", "weekday": "weekday; 1 is Monday"}
_LABELS = (Form.id, Form.text, Form.json, Form.unit, Form.weekdays, Form.family_or_any)
"""The forms of the fields that as often describe a row as bear on the plan."""


def mapping(layout: TableLayout, options: ImportOptions) -> list[tuple[str, str]]:
    unused = "kept in attributes" if layout.kind.keeps_attributes else "not used"
    meanings = {column.position: (column.title, unused) for column in layout.extras}
    for field, columns in layout.fields.items():
        if field == MATRIX_COLUMNS:
            [side, *others] = [name for name in layout.kind.of_form(Form.family_or_any) if name not in layout.fields]
            meaning = f"{'family' if others else side}, with its times{_in_unit(columns[0], options)}"
            meanings[columns[0].position] = (some((column.title for column in columns), 3), meaning)
            continue
        kept = f"; {unused}" if columns[0].position in meanings else ""
        meanings |= {each.position: (each.title, _meaning(layout, field, each, options) + kept) for each in columns}
    return [meanings[position] for position in sorted(meanings)]


def _meaning(layout: TableLayout, field: str, column: Column, options: ImportOptions) -> str:
    if field == "rate":
        return field + _in_unit(column, options).replace(" in ", " per ").removesuffix("s")
    if field in layout.kind.durations:
        return field + _in_unit(column, options)
    if field in layout.kind.dates and column.heading.zone:
        return f"{field}, in {column.heading.zone}"
    return _MEANINGS.get(field, field)


def _in_unit(column: Column, options: ImportOptions) -> str:
    unit = column.heading.unit or options.unit
    return f", in {unit}" if unit else ""


def note_unmodelled_columns(table: DataTable, findings: Findings) -> None:
    """Point out the columns about things that no field takes, by the topics in unread.toml."""
    layout = table.layout
    for column in layout.ignored:
        words = " ".join(column.heading.words)
        note = next((topic["note"] for topic in _topics() if re.search(topic["headings"], words, re.VERBOSE)), None)
        match = column.heading.match(layout.kind)
        if match and match.field == "quantity" and not gives_work(layout.fields):
            note = "A duration does not follow the quantity. To change it, give the time for each piece too."
        if note and _has_values(table, column):
            findings.note_column(column.title, f"Column {column.title!r} is not read. {note}")
        elif note:
            findings.noted_columns.add(column.title)  # there is nothing in it to miss


def note_unread_fields(table: DataTable, findings: Findings) -> None:
    """Point out the remaining columns whose heading names a field, or a time. The kind's own notes come first."""
    kind, sample = table.layout.kind, table.sample
    for column in table.layout.ignored:
        # Beside jobs and orders, a Start or a Date is the ERP's own plan.
        for other in [kind] if kind.keeps_attributes else [kind, *KINDS.values()]:
            match = column.heading.match(other)
            field = other.fields[match.field] if match and match.rank != Rank.vague else None
            if not field or field.form in _LABELS or not sample.holds(column, field.form):
                continue
            if other is not kind:
                text = f"It looks like {field.name}, which a file of {other} has, and one of {kind} does not."
            elif field.name in table.layout.fields:
                rival = table.layout.fields[field.name][0].title
                text = f"To read it as {field.name} in place of {rival!r}, add {column.map_flag(field.name)}."
            else:
                continue
            findings.note_column(column.title, f"Column {column.title!r} is not read. {text}")
        if column.heading.unit and sample.holds(column, Form.work):
            findings.note_column(column.title, f"The time in column {column.title!r} is not read.")


def _has_values(table: DataTable, column: Column) -> bool:
    return any(str(row[column.position]).strip() not in ("", "0", "0.0", "-") for row in table.rows)


@cache
def _topics() -> list[dict[str, str]]:
    text = (files("lagdb.files.headings") / "unread.toml").read_text(encoding="utf-8")
    return list(tomllib.loads(text).values())
