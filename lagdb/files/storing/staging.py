"""Trying rows in temporary tables, so that every bad one is found before any is written.

`incoming` holds the file's values. `merged` holds each row as it would stand in its table.
"""

import json
from collections.abc import Callable, Collection, Mapping, Sequence
from datetime import datetime, timedelta
from functools import cache
from typing import Any, NamedTuple

from lagdb.db.connection import Connection
from lagdb.files.fields import EXTRA
from lagdb.files.findings import Findings, counted
from lagdb.files.headings.tables import DataTable
from lagdb.files.options import ImportOptions
from lagdb.files.questions import choice
from lagdb.files.records.cells import Records, TargetWorkCenter
from lagdb.files.values.cells import shown
from lagdb.files.values.durations import duration_text
from lagdb.planning.inputs import Duration

NOW = "(%(now)s::jsonb ->> work_center)::timestamptz"
"""When the file was true. It may differ by work center, as --as-of is a local time."""

ATTRIBUTES = """
    CASE WHEN i.extras IS NULL OR (i.extras = '{}' AND NOT base ?| %(extras)s::text[]) THEN base
         WHEN base IS NULL THEN nullif(i.extras, '{}')
         WHEN jsonb_typeof(base) = 'object' THEN nullif((base - %(extras)s::text[]) || i.extras, '{}')
         ELSE jsonb_build_object('attributes', base) || i.extras END AS attributes
"""
"""`base` is the file's column of attributes if it has one, or else those that are stored."""

_COLUMNS = """
    SELECT attname, CASE WHEN attnotnull THEN pg_get_expr(adbin, adrelid) END
    FROM pg_attribute LEFT JOIN pg_attrdef ON (adrelid, adnum) = (attrelid, attnum)
    WHERE attrelid = %s::regclass AND attnum > 0 AND NOT attisdropped AND attidentity = '' AND attgenerated = ''
    ORDER BY attnum
"""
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


class Staging:
    def __init__(
        self,
        connection: Connection,
        table: DataTable,
        centers: Collection[TargetWorkCenter],
        written_at: datetime,
        options: ImportOptions,
        findings: Findings,
    ) -> None:
        self.connection, self.table, self.layout = connection, table, table.layout
        self.kind, self.centers, self.options, self.findings = table.layout.kind, centers, options, findings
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
        columns = map(_copyable, records.values())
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
        self.run(f"ANALYZE {rows} ({'work_center' if 'work_center' in self._parameters['given'] else table})")

    def _columns(self, table: str) -> dict[str, str | None]:
        """Give the columns that can be written, each with its default if it may not be empty."""
        return dict(self.connection.execute(_COLUMNS, [f"lagdb.{table}"]).fetchall())

    def other_columns(self, table: str, *handled: str) -> str:
        """Select the table's other columns: from the file's row `i` if it has that column, else from the stored `old`.

        A column that may not be empty falls back on its default.
        """
        return ", ".join(
            f"coalesce(CASE WHEN '{name}' = ANY (%(given)s) THEN i.{name} ELSE old.{name} END, {default or 'NULL'}) "
            f"AS {name}"
            for name, default in self._columns(table).items()
            if name not in handled
        )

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
        is_optional = self.kind.is_of_jobs and field in self.layout.fields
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

    def accept(self, also_lost: Collection[int] = ()) -> int:
        """Stop at bad rows, or drop them if that is allowed. Give the number of good ones.

        `also_lost` are the good rows that --skip-invalid would leave out with the bad ones.
        """
        faults = self.findings.faults
        if faults:
            self.connection.execute("DELETE FROM merged WHERE row_no = ANY (%s::int[])", [[*faults, *also_lost]])
        [(good,)] = self.run("SELECT count(*) FROM merged")
        if not faults:
            return int(good)
        text = f"The file has {counted(len(faults), 'bad row')}. Correct the file"
        rows = counted(len({*self.table.row_numbers, *faults}), "row")
        loss = f"leaves out {len(faults) + len(also_lost):,} of {rows}" + ", each order whole" * bool(also_lost)
        if not good:
            self.findings.stop(f"{text}.")
        if self.options.complete:
            skip = choice(f"{loss}; what the file lacks stays", skip_invalid=True, complete=None)
            self.findings.stop(f"{text}: until then, it cannot be the whole truth. Or import the rest.", skip)
        if not self.options.skip_invalid:
            self.findings.stop(f"{text}, or import the rest.", choice(loss, skip_invalid=True))
        return int(good)

    def upsert(self, table: str, key: Sequence[str], rows: str = "merged") -> Counts:
        """Insert the rows that are marked `is_new`, and update those of the others that have changed."""
        columns = list(self._columns(table))
        values = [name for name in columns if name not in key]
        old, new = (f"ROW({', '.join(f'{alias}.{name}' for name in values)})" for alias in ("o", "i"))
        is_same_row = " AND ".join(f"o.{name} = i.{name}" for name in key)
        # Rows are compared as text because '1 day' equals '24 hours', and they are not the same duration.
        updated = self.run(
            f"""UPDATE lagdb.{table} o SET ({", ".join(values)}) = {new} FROM {rows} i
                WHERE {is_same_row} AND NOT i.is_new AND {old}::text <> {new}::text"""
        ).rowcount
        names, order = ", ".join(columns), "" if key[0] in columns else "ORDER BY row_no"  # which numbers them
        added = self.run(
            f"INSERT INTO lagdb.{table} ({names}) SELECT {names} FROM {rows} WHERE is_new {order}"
        ).rowcount
        [(total,)] = self.run(f"SELECT count(*) FROM {rows}")
        return Counts(added, updated, total - added - updated)

    def names(self, query: str) -> list[Any]:
        """Give the values of a query with one column."""
        return [name for (name,) in self.run(query)]

    def calendar_users(self) -> list[str]:
        """Give the work centers that the calendars in `merged` bear on."""
        return self.names(_CALENDAR_USERS)

    def run(self, query: str, **parameters: object) -> Any:
        """Run SQL in which %(given)s is the fields that the file has, and %(extras)s its other headings."""
        return self.connection.execute(query.encode(), self._parameters | parameters)

    def _titles(self, fields: list[str]) -> str:
        sources: Mapping[str, str] = {"weight": "priority", "duration": "remaining", "due_on": "due_at"}
        found = (self.layout.fields.get(field) or self.layout.fields.get(sources.get(field, "")) for field in fields)
        titles = dict.fromkeys(repr(columns[0].title) for columns in found if columns)
        return f" (column {' and '.join(titles)})" if titles else ""


def store_by_key(stage: Staging, records: Records) -> Counts:
    """Add the rows whose key is new to their work center, and update the others."""
    table, key = stage.kind.table, ("work_center", *stage.kind.key)
    stage.load(table, records)
    stage.merge(
        table,
        f"""SELECT i.row_no, {", ".join(key)}, old.work_center IS NULL AS is_new, {stage.other_columns(table, *key)}
            FROM incoming i LEFT JOIN lagdb.{table} old USING ({", ".join(key)})""",
    )
    if "calendar" in records:
        stage.refuse_unknown_calendars()
    stage.accept()
    return stage.upsert(table, key)


def named_time(row: str) -> str:
    """Name a row of downtime or overtime by its machine and its local start."""
    zone = f"(SELECT time_zone FROM lagdb.work_center w WHERE w.work_center = {row}.work_center)"
    return f"{row}.machine || to_char({row}.starts_at AT TIME ZONE {zone}, ' YYYY-MM-DD HH24:MI')"


def _copyable(values: list[Any]) -> list[Any]:
    # As text: psycopg would write 36 hours as a day and a half, which is another amount of work.
    first = next((value for value in values if value is not None), None)
    if not isinstance(first, Duration | timedelta):
        return values
    write: Callable[[Any], str] = cache(duration_text if isinstance(first, Duration) else shown)
    return [None if value is None else write(value) for value in values]
