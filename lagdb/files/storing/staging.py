"""Trying rows in temporary tables, so that every bad one is found before any is written.

`incoming` holds the file's values. `merged` holds each row as it would stand in its table.
"""

import json
from collections.abc import Collection, Mapping
from datetime import datetime, timedelta
from functools import cache
from typing import Any, NamedTuple

from lagdb.db.connection import Connection
from lagdb.files.findings import Findings, counted
from lagdb.files.options import Options
from lagdb.files.questions import choice
from lagdb.files.reading.fields import DURATIONS, EXTRA, JOBS
from lagdb.files.reading.tables import Table
from lagdb.files.records.cells import Records, WorkCenter
from lagdb.files.values.cells import shown
from lagdb.files.values.durations import duration_text

NOW = "(%(now)s::jsonb ->> work_center)::timestamptz"
"""When the file was true. It may differ by work center, as --as-of is a local time."""

WEIGHT = "coalesce(i.weight, CASE WHEN 'weight' <> ALL (%(given)s) THEN old.weight END, 1) AS weight"
ATTRIBUTES = """
    CASE WHEN i.extras IS NULL OR (i.extras = '{}' AND NOT base ?| %(extras)s::text[]) THEN base
         WHEN base IS NULL THEN nullif(i.extras, '{}')
         WHEN jsonb_typeof(base) = 'object' THEN nullif((base - %(extras)s::text[]) || i.extras, '{}')
         ELSE jsonb_build_object('attributes', base) || i.extras END AS attributes
"""
"""`base` is the file's column of attributes if it has one, or else those that are stored."""

_CALENDAR_USERS = """
    SELECT work_center FROM lagdb.work_center WHERE calendar IN (SELECT calendar FROM merged)
    UNION SELECT work_center FROM lagdb.machine WHERE calendar IN (SELECT calendar FROM merged) ORDER BY 1
"""


class Counts(NamedTuple):
    added: int
    updated: int
    unchanged: int
    removed: int = 0
    finished: int = 0

    def __str__(self) -> str:
        return ", ".join(f"{count:,} {name}" for name, count in self._asdict().items() if count) or "none"


class Stage:
    def __init__(
        self,
        connection: Connection,
        table: Table,
        centers: Collection[WorkCenter],
        written_at: datetime,
        options: Options,
        findings: Findings,
    ) -> None:
        self.connection, self.table, self.layout = connection, table, table.layout
        self.options, self.findings = options, findings
        self.work_centers = {center.name: center.now.isoformat() for center in centers if center.name is not None}
        self._parameters: dict[str, Any] = {
            "extras": [column.title for column in table.layout.extras],
            "plant": options.plant,
            "work_centers": list(self.work_centers),
            "now": json.dumps(self.work_centers),
            "local_now": max(center.now.replace(tzinfo=None) for center in centers),
            "written_at": None if options.as_of else written_at,
        }

    def load(self, table: str, records: Records, more_columns: str = "") -> None:
        """Copy the records into `incoming`, which has the table's columns and these."""
        self._parameters["given"] = list(records)
        self.run(
            f"CREATE TEMP TABLE incoming ON COMMIT DROP AS SELECT 0 AS row_no, * {more_columns} "
            f"FROM lagdb.{table} WITH NO DATA"
        )
        columns = (_copyable(field, values) for field, values in records.items())
        with self.connection.cursor().copy(f"COPY incoming ({', '.join(records)}) FROM STDIN".encode()) as copy:
            for row in zip(*columns, strict=True):
                copy.write_row(row)
        self._analyze("incoming", table)

    def merge(self, table: str, query: str) -> None:
        """Fill `merged`, and try the table's own CHECK constraints on it."""
        self.run(f"CREATE TEMP TABLE merged ON COMMIT DROP AS {query}")
        self._analyze("merged", table)
        for name, rule, columns in self.connection.execute(
            """SELECT conname, pg_get_expr(conbin, conrelid),
                      ARRAY(SELECT attname::text FROM pg_attribute WHERE attrelid = conrelid AND attnum = ANY (conkey))
               FROM pg_constraint WHERE conrelid = %s::regclass AND contype = 'c' ORDER BY conname""",
            [f"lagdb.{table}"],
        ):
            for (row,) in self.connection.execute(f"SELECT DISTINCT row_no FROM merged WHERE NOT ({rule})".encode()):
                self.findings.faults[row].append(f"{name}{self._titles(columns)}.")

    def _analyze(self, rows: str, table: str) -> None:
        self.run(f"ANALYZE {rows} ({'work_order' if table == 'work_order' else 'work_center'})")

    def refuse(self, query: str, fault: str) -> None:
        """Mark the rows that a query gives, each with a value for the {} in the fault."""
        for row, value in self.run(query):
            self.findings.faults[row].append(fault.replace("{}", repr(value), 1))

    def refuse_unknown_machines(self, rows: str = "merged", field: str = "machine") -> None:
        known = "EXISTS (SELECT FROM lagdb.machine m WHERE (m.work_center, m.machine) = (i.work_center, i.machine))"
        faults = len(self.findings.faults)
        self.refuse(
            f"SELECT DISTINCT row_no, machine FROM {rows} i WHERE machine IS NOT NULL AND NOT {known}",
            f"The work center has no machine {{}}{self._titles([field])}. Correct it, or import machines first.",
        )
        is_optional = self.layout.kind in JOBS and field in self.layout.fields
        if len(self.findings.faults) > faults and is_optional and not self.options.skip_invalid:
            named = "incoming" if field == "machine" else rows
            if not self.run(f"SELECT FROM {named} i WHERE {known} LIMIT 1").rowcount:
                [column] = self.layout.fields[field]
                self.findings.stop(
                    f"Column {column.title!r} names none of the work center's machines. If it is meant to, import "
                    "them first.",
                    column.mapped(EXTRA, "it names something else"),
                )

    def refuse_unknown_calendars(self) -> None:
        self.refuse(
            "SELECT row_no, calendar FROM merged WHERE calendar NOT IN (SELECT calendar FROM lagdb.calendar) "
            "AND calendar IS NOT NULL",
            "There is no calendar {}. Correct it, or import its shifts first.",
        )

    def accept(self) -> int:
        """Stop at bad rows, or drop them if that is allowed. Give the number of good ones."""
        if self.findings.faults:
            self.connection.execute("DELETE FROM merged WHERE row_no = ANY (%s::int[])", [list(self.findings.faults)])
        [(good,)] = self.run("SELECT count(*) FROM merged")
        if self.findings.faults and not (self.options.skip_invalid and good and not self.options.complete):
            text = f"The file has {counted(len(self.findings.faults), 'bad row')}. Correct the file"
            if not good:
                self.findings.stop(f"{text}.")
            if self.options.complete:
                skip = choice("what the file lacks stays", skip_invalid=True, complete=None)
                self.findings.stop(f"{text}: until then, it cannot be the whole truth. Or import the rest.", skip)
            self.findings.stop(f"{text}, or import the rest.", choice(skip_invalid=True))
        return int(good)

    def write(self, update: str, insert: str) -> Counts:
        good = self.accept()
        updated, added = self.run(update).rowcount, self.run(insert).rowcount
        return Counts(added, updated, good - added - updated)

    def calendar_users(self) -> list[str]:
        """Give the work centers that the calendars in `merged` bear on."""
        return [name for (name,) in self.run(_CALENDAR_USERS)]

    def run(self, query: str, **parameters: object) -> Any:
        """Run SQL in which %(given)s is the fields that the file has, and %(extras)s its other headings."""
        return self.connection.execute(query.encode(), self._parameters | parameters)

    def _titles(self, fields: list[str]) -> str:
        sources: Mapping[str, str] = {"weight": "priority", "duration": "remaining", "due_on": "due_at"}
        found = (self.layout.fields.get(field) or self.layout.fields.get(sources.get(field, "")) for field in fields)
        titles = dict.fromkeys(repr(columns[0].title) for columns in found if columns)
        return f" (column {' and '.join(titles)})" if titles else ""


def given_or_kept(*fields: str) -> str:
    """Select each field from the file's row `i` if the file has that column, else from the stored row `old`."""
    return ", ".join(
        f"CASE WHEN '{name}' = ANY (%(given)s) THEN i.{name} ELSE old.{name} END AS {name}" for name in fields
    )


def named_time(row: str) -> str:
    """Name a row of downtime or overtime by its machine and its local start."""
    zone = f"(SELECT time_zone FROM lagdb.work_center w WHERE w.work_center = {row}.work_center)"
    return f"{row}.machine || to_char({row}.starts_at AT TIME ZONE {zone}, ' YYYY-MM-DD HH24:MI')"


def _copyable(field: str, values: list[Any]) -> list[Any]:
    # As text: psycopg would write 36 hours as a day and a half, which is another amount of work.
    if field in (*DURATIONS, "wait_after"):
        write = cache(duration_text)
        return [value and write(value) for value in values]
    return [shown(value) for value in values] if values and isinstance(values[0], timedelta) else values
