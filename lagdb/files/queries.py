"""A table to export, whose columns depend on what the work center or plant makes use of."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any, NamedTuple

from lagdb.db.connection import Connection
from lagdb.db.work_centers import Facility
from lagdb.files.fields import FileKind, Form
from lagdb.files.values.cells import guarded
from lagdb.files.values.durations import duration_text
from lagdb.planning.inputs import Duration

Rows = Iterable[Sequence[Any]]

HERE = "work_center = ANY (%(work_centers)s)"
CALENDARS_HERE = (
    f"SELECT calendar FROM lagdb.work_center WHERE {HERE} UNION SELECT calendar FROM lagdb.machine WHERE {HERE}"
)


def importable_rows(headings: list[str], rows: Rows) -> tuple[list[str], Rows]:
    return headings, (list(map(importable, row)) for row in rows)


def importable(value: object) -> object:
    """Write a value so that `lagdb import` reads it back unchanged."""
    if isinstance(value, list):
        return duration_text(Duration(*value))
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, float):
        # A workbook keeps 16 digits of a number, and a float can need 17.
        return value if float(f"{value:.16g}") == value else repr(value)
    return guarded(value) if isinstance(value, str) else value


def days_and_micros(interval: str) -> str:
    """Select an interval in two parts: psycopg would read a day and 24 hours as the same, and they are not."""
    days, rest = f"extract(day FROM {interval})", f"extract(epoch FROM {interval} - date_trunc('day', {interval}))"
    return f"CASE WHEN {interval} IS NOT NULL THEN ARRAY[{days}, {rest} * 1000000]::bigint[] END"


def select_columns(kind: FileKind, alias: str, but: Sequence[str] = ()) -> str:
    """Select the kind's columns from its table, each in the type that `importable` expects."""

    def select(column: str, form: Form) -> str:
        return days_and_micros(column) if form.is_duration else column + "::text" * (form == Form.json)

    names = (name for name in kind.columns if name not in but)
    return ", ".join(f"{select(f'{alias}.{name}', kind.fields[name].form)} AS {name}" for name in names)


def other_columns(kind: FileKind, always: str) -> tuple[str, ...]:
    """Give the kind's columns that are not among those always written."""
    return tuple(name for name in kind.columns if name not in always.split(", "))


def export_table(kind: FileKind, always: str, order: str) -> "ExportQuery":
    """Export the work centers' rows of the kind's table. Its other columns follow where any row uses them."""
    source = f"SELECT work_center, {select_columns(kind, 't')} FROM lagdb.{kind.table} t WHERE {HERE}"
    return ExportQuery(always, source, order, other_columns(kind, always))


class ExportQuery(NamedTuple):
    columns: str
    """For a plant, `work_center` comes first if the source has it and it is not among these."""

    source: str
    order: str
    optional: tuple[str, ...] = ()
    """Groups of columns, each of which is added if any row has a value in it."""

    rewrite: Callable[[list[str], Rows], tuple[list[str], Rows]] = importable_rows
    """For an input: turns the headings and rows into the form that is written."""

    def headings(self, connection: Connection, place: Facility) -> list[str]:
        names = self.columns.split(", ")
        described = connection.execute(f"SELECT * FROM ({self.source}) AS source LIMIT 0".encode(), _arguments(place))
        if place.is_plant and "work_center" in {column.name for column in described.description or ()} - {*names}:
            names.insert(0, "work_center")
        if self.optional:
            counts = ", ".join(f"bool_or(num_nonnulls({group}) > 0)" for group in self.optional)
            [used] = connection.execute(f"SELECT {counts} FROM ({self.source}) AS source".encode(), _arguments(place))
            names += [
                name
                for group, is_used in zip(self.optional, used, strict=True)
                if is_used
                for name in group.split(", ")
            ]
        return names

    def rows(self, connection: Connection, place: Facility, headings: list[str]) -> Iterator[tuple[Any, ...]]:
        query = f"SELECT {', '.join(headings)} FROM ({self.source}) AS source ORDER BY {self.order}"
        with connection.cursor("export") as cursor:
            cursor.itersize = 10_000
            yield from cursor.execute(query.encode(), _arguments(place))


def _arguments(place: Facility) -> dict[str, object]:
    return {"work_centers": place.work_centers, "plant": place.plant}
