"""The inputs of a work center or a plant, in the forms that `lagdb import` reads back unchanged."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import Any

from lagdb.files.exporting.queries import HERE, Query
from lagdb.files.exporting.writers import CORNER
from lagdb.files.options import Content
from lagdb.files.reading.limits import COLUMNS
from lagdb.files.values.cells import guarded
from lagdb.files.values.durations import duration_text
from lagdb.files.values.families import name_or_any_text
from lagdb.planning.inputs import Duration

# psycopg would read a day and 24 hours as the same interval, and they are not the same duration.
_WORK = """CASE WHEN {0} IS NOT NULL THEN ARRAY[
    extract(day FROM {0}), extract(epoch FROM {0} - date_trunc('day', {0})) * 1000000]::bigint[] END""".format
_CALENDARS = (
    f"SELECT calendar FROM lagdb.work_center WHERE {HERE} UNION SELECT calendar FROM lagdb.machine WHERE {HERE}"
)
_EXCEPTIONS = f"FROM lagdb.calendar_exception WHERE calendar IN ({_CALENDARS})"
_FLOOR = "machine, pinned_at, started_at, finished_at, attributes, remaining, reported_at"
_JOB = f"""
    j.work_center, job, {_WORK("duration")} AS duration, machine, pinned_at, started_at, finished_at,
    j.attributes::text, {_WORK("remaining")} AS remaining, reported_at, family
"""
_PARENTS = """(
    SELECT needs_order AS work_order, string_agg(work_order, '; ' ORDER BY work_order) AS parent_order,
           CASE WHEN count(step) > 0 THEN string_agg(concat(step), '; ' ORDER BY work_order) END AS parent_step
    FROM lagdb.order_link WHERE plant = %(plant)s GROUP BY 1
) AS parents"""
_RULES = Query(
    "machine, from_family, to_family, duration",
    f"SELECT work_center, machine, from_family, to_family, {_WORK('duration')} AS duration FROM lagdb.changeover "
    f"WHERE {HERE}",
    "work_center, machine NULLS FIRST, from_family, to_family",
)

INPUTS = {
    Content.jobs: Query(
        f"job, duration, weight, release_at, due_at, due_on, {_FLOOR}",
        f"SELECT {_JOB}, weight, release_at, due_at, due_on FROM lagdb.job j WHERE {HERE}",
        "work_center, job",
        optional=("family",),
    ),
    # A job that is in no order has its own weight and times where the others have their order's.
    Content.operations: Query(
        f"work_order, step, work_center, job, duration, wait_after, weight, release_at, due_at, due_on, {_FLOOR}, "
        "parent_order, parent_step",
        f"""SELECT {_JOB}, j.work_order, step, {_WORK("wait_after")} AS wait_after, parent_order, parent_step,
                   o.attributes::text AS order_attributes, coalesce(o.weight, j.weight) AS weight,
                   {
            ", ".join(
                f"CASE WHEN o.plant IS NULL THEN j.{name} ELSE o.{name} END AS {name}, "
                f"CASE WHEN o.plant IS NOT NULL THEN j.{name} END AS step_{name}"
                for name in ("release_at", "due_at", "due_on")
            )
        },
                   CASE WHEN o.plant IS NOT NULL THEN nullif(j.weight, 1) END AS step_weight
            FROM lagdb.job j
            LEFT JOIN lagdb.work_order o ON (o.plant, o.work_order) = (%(plant)s, j.work_order)
            LEFT JOIN {_PARENTS} ON parents.work_order = j.work_order
            WHERE {HERE}""",
        "work_order, step NULLS FIRST, work_center, job",
        optional=("family", "order_attributes", "step_weight, step_release_at, step_due_at, step_due_on"),
    ),
    Content.orders: Query(
        "work_order, weight, release_at, due_at, due_on, attributes, parent_order, parent_step",
        f"""SELECT work_order, weight, release_at, due_at, due_on, attributes::text, parent_order, parent_step
            FROM lagdb.work_order LEFT JOIN {_PARENTS} USING (work_order) WHERE plant = %(plant)s""",
        "work_order",
    ),
    Content.machines: Query(
        "machine, calendar, available_from, available_until",
        f"SELECT * FROM lagdb.machine WHERE {HERE}",
        "work_center, machine",
        optional=("family",),
    ),
    # In a plant, the work centers' column says which calendar each works to.
    Content.shifts: Query(
        "calendar, weekday, starts, ends, valid_from, valid_to",
        f"""SELECT calendar, to_char(date '2023-12-31' + weekday, 'Dy') AS weekday, weekday AS day, starts::text,
                   CASE WHEN starts = '00:00' AND ends = '00:00' THEN '24:00' ELSE ends END::text AS ends,
                   valid_from, valid_to, w.work_center
            FROM lagdb.shift
            LEFT JOIN (SELECT * FROM lagdb.work_center WHERE {HERE}) AS w USING (calendar)
            WHERE calendar IN ({_CALENDARS})""",
        "work_center, calendar, valid_from NULLS FIRST, day, starts",
    ),
    Content.downtime: Query(
        "machine, starts_at, ends_at, reason, jobs_resume",
        f"""SELECT work_center, machine, starts_at, ends_at, reason,
                   CASE WHEN jobs_resume THEN 'yes' ELSE 'no' END AS jobs_resume
            FROM lagdb.downtime WHERE {HERE}""",
        "starts_at, work_center, machine",
    ),
    Content.holidays: Query(
        "calendar, starts, ends, holiday, note",
        f"SELECT *, 'yes' AS holiday {_EXCEPTIONS} AND NOT is_open",
        "starts, calendar",
    ),
    Content.overtime: Query(
        "calendar, machine, starts, ends, overtime, note",
        f"""SELECT NULL AS work_center, calendar, NULL AS machine, starts, ends, 'yes' AS overtime, note
            {_EXCEPTIONS} AND is_open
            UNION ALL SELECT work_center, NULL, machine, starts_at::timestamp, ends_at::timestamp, 'yes', reason
            FROM lagdb.overtime WHERE {HERE}""",
        "starts, calendar, work_center, machine",
    ),
    Content.job_machines: Query(
        "job, machine, duration_on_machine",
        f"SELECT work_center, job, machine, {_WORK('duration')} AS duration_on_machine FROM lagdb.job_machine "
        f"WHERE {HERE}",
        "work_center, job, machine",
    ),
    Content.changeovers: _RULES,
    Content.changeover_matrix: _RULES,
}

Rows = Iterable[Sequence[Any]]


def importable(content: Content, headings: list[str], rows: Rows) -> tuple[list[str], Rows]:
    if content == Content.changeover_matrix:
        return _matrix(headings, rows)
    return headings, map(_rule if content == Content.changeovers else _row, rows)


def _row(row: Sequence[Any]) -> list[object]:
    return list(map(_importable, row))


def _rule(row: Sequence[Any]) -> list[Any]:
    return [*_row(row[:-4]), *map(name_or_any_text, row[-4:-1]), _importable(row[-1])]


def _matrix(headings: list[str], rows: Rows) -> tuple[list[str], Rows]:
    """Give each table the same families down and across, so that the diagonal lies where one looks for it."""
    tables = defaultdict[tuple[str, ...], dict[tuple[str, str], str]](dict)
    for *owner, down, across, duration in map(_rule, rows):
        tables[tuple(owner)][down, across] = duration

    def families(*tables: dict[tuple[str, str], str]) -> list[str]:
        return sorted(
            {name for table in tables for pair in table for name in pair}, key=lambda name: (name == "*", name)
        )

    columns = families(*tables.values())
    width = len(headings) - 3 - all(owner[-1] == "*" for owner in tables)
    COLUMNS._replace(remedy="Export --what changeovers, which has a row for each rule").check(width + 1 + len(columns))
    return [*headings[:width], CORNER, *columns], [
        [*owner[:width], down, *(table.get((down, across)) for across in columns)]
        for owner, table in tables.items()
        for down in families(table)
    ]


def _importable(value: object) -> object:
    if isinstance(value, list):
        return duration_text(Duration(*value))
    if isinstance(value, float):
        # A workbook keeps 16 digits of a number, and a float can need 17.
        return value if float(f"{value:.16g}") == value else repr(value)
    return guarded(value) if isinstance(value, str) else value
