"""The field in each column of a table, once its kind is known."""

from functools import cache
from itertools import islice
from typing import NamedTuple

from lagdb.files.fields import Field, FileKind, Form
from lagdb.files.findings import Findings, some
from lagdb.files.headings.columns import Column, Fields, Headings
from lagdb.files.headings.sample import Sample
from lagdb.files.headings.vocabulary import Rank
from lagdb.files.options import Kind
from lagdb.files.values.cells import Row


class TableLayout(NamedTuple):
    kind: FileKind
    heading_row: int
    fields: Fields
    """One column each, but for a date followed by its time, a weekday's start and end, an id in parts, or waits."""

    extras: list[Column]
    """The columns that go into `attributes`, in the kinds that have those."""

    ignored: list[Column]
    """The extras that are no field either, and that --map does not mention."""


class HeadingRow:
    """The row of a sheet that has most headings, and a sample of the cells below it."""

    def __init__(self, rows: list[Row], headings: Headings) -> None:
        self.headings, self.index = headings, headings.heading_row(rows)
        self.columns = headings.columns(rows[self.index], max(map(len, rows)))
        self.sample = Sample(islice(rows, self.index + 1, None))
        self.fields_as = cache(self._fields_as)

    def _fields_as(self, kind: Kind) -> Fields:
        """Give the fields that the row would have in a file of that kind."""
        return self.headings.fields(self.columns, self.headings.kinds[kind])

    def is_complete_as(self, kind: Kind) -> bool:
        return not self.headings.kinds[kind].missing(self.fields_as(kind))

    def unused(self, fields: Fields) -> list[Column]:
        used = {column for rivals in fields.values() for column in rivals}
        return [column for column in self.columns if column not in used and not column.is_mapped]

    def loosely_named(self, kind: FileKind, fields: Fields) -> set[str]:
        """Give the fields whose heading often means something else, such as "Unit"."""
        return {name for name, rivals in fields.items() if self.headings.match(rivals[0], kind) == (Rank.loose, name)}


def plausible_fields(kind: FileKind, row: HeadingRow) -> Fields:
    """Give the fields that the headings name, but for the doubtful ones that the cells do not bear out."""
    fields = row.headings.fields(row.columns, kind)
    if len(fields.get("family", ())) > 1:
        del fields["family"]
    for name in row.loosely_named(kind, fields) & {*kind.of_form(Form.open_or_closed, Form.unit)}:
        form, [column, *rivals] = kind.fields[name].form, fields[name]
        if rivals or not row.sample.holds(column, form) or (form == Form.unit and row.headings.options.unit):
            del fields[name]
    return fields


def settle_rivals(kind: FileKind, row: HeadingRow, fields: Fields, findings: Findings) -> None:
    """Where several columns name one field, join them or ask which counts."""
    for name, rivals in fields.items():
        if len(rivals) > 1 and (field := kind.fields.get(name)):
            fields[name] = _joined(field, rivals) or _ask_which(field, rivals, row.sample, findings)
    findings.require_answers()


def table_layout(kind: FileKind, index: int, columns: list[Column], fields: Fields) -> TableLayout:
    used = {column.position: kind.fields.get(name) for name, parts in fields.items() for column in parts}

    def is_extra(column: Column) -> bool:
        if not (field := used.get(column.position)):
            return column.position not in used
        # A file that lagdb wrote has all the attributes in one column, and each field under its own name.
        is_own = "attributes" in fields and field.is_column and column.title == field.name
        return kind.keeps_attributes and field.is_attribute and not is_own

    ignored = [column for column in columns if column.position not in used and not column.is_mapped]
    return TableLayout(kind, index, fields, list(filter(is_extra, columns)), ignored)


def _joined(field: Field, rivals: list[Column]) -> list[Column] | None:
    """Give the columns to read, if several headings for one field leave no doubt."""
    if field.adds_up or (field.name == "job" and rivals[0].is_mapped):
        return rivals
    if field.form == Form.working_hours:
        is_span = len(rivals) == 2 and all(len(column.heading.words) > 1 for column in rivals)
        return sorted(rivals, key=lambda column: column.heading.hints_at("ends")) if is_span else None
    if len(of_lines := [column for column in rivals if column.heading.is_of_line]) == 1:
        return of_lines
    # Beside a machine's or an order's number, its name is only a description.
    if len(ids := [column for column in rivals if column.heading.words[-1:] != ("name",)]) == 1:
        return ids
    day, clock, *more = sorted(rivals, key=lambda column: column.heading.key.endswith("time"))
    stems = {day.heading.key.removesuffix("date"), clock.heading.key.removesuffix("time")}
    is_pair = (len(stems) == 1 or day.is_mapped) and not more and clock.heading.words[-1:] == ("time",)
    return [day, clock] if is_pair and (field.form.is_date or field.form == Form.time_of_day) else None


def _ask_which(field: Field, rivals: list[Column], sample: Sample, findings: Findings) -> list[Column]:
    name = field.name
    ranked = sorted(
        rivals, key=lambda column: (not sample.holds(column, field.form), name == "job" and sample.repeats(column))
    )
    choices = [sample.mapped(column, name) for column in ranked]
    findings.ask(f"Columns {some(column.title for column in rivals)} each look like {name}. Which is?", *choices)
    return ranked[:1]
