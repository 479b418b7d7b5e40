"""A file of downtime. A stop is known by its machine and its start."""

from lagdb.files.fields import WORK_CENTER, Field, FileKind, Form
from lagdb.files.findings import counted, some
from lagdb.files.kinds.handler import Handler
from lagdb.files.options import Kind
from lagdb.files.queries import export_table
from lagdb.files.questions import choice
from lagdb.files.records.cells import CellReader, Records
from lagdb.files.records.reader import read_columns
from lagdb.files.storing.absent import Absent, settle_absent
from lagdb.files.storing.staging import NOW, Counts, Staging, named_time

_FIELDS = (
    Field("machine", Form.machine, is_column=True, is_needed=True),
    Field("starts_at", Form.start, is_column=True, is_needed=True),
    Field("ends_at", Form.end, is_column=True, is_needed=True),
    WORK_CENTER,
    Field("reason", Form.text, is_column=True),
    Field("jobs_resume", Form.yes_or_no, is_column=True),
)
_KIND = FileKind(
    Kind.downtime, "when machines are down", "downtime", _FIELDS, ("machine", "starts_at"), may_be_complete=True
)
_EXPORT = export_table(_KIND, "machine, starts_at, ends_at, reason, jobs_resume", "starts_at, work_center, machine")

# Of several stored stops with one start, a row stands for the one most like it.
_MERGE = """
    SELECT DISTINCT ON (i.row_no) i.row_no, work_center, machine, starts_at, old.downtime_id,
           old.downtime_id IS NULL AS is_new, {}
    FROM incoming i LEFT JOIN lagdb.downtime old USING (work_center, machine, starts_at)
    ORDER BY i.row_no, old.ends_at IS DISTINCT FROM i.ends_at, old.downtime_id
"""
_LACKING = """
    FROM lagdb.downtime d WHERE work_center IN (SELECT work_center FROM merged) AND NOT EXISTS (
        SELECT FROM merged i WHERE (i.work_center, i.machine, i.starts_at) = (d.work_center, d.machine, d.starts_at))
"""
_NAME = named_time("d")
_ABSENT = Absent(
    "future stop",
    "remove",
    f"SELECT {_NAME} {_LACKING} AND starts_at >= {NOW} ORDER BY starts_at",
    f"DELETE {_LACKING} AND starts_at >= {NOW}",
)
_UNDER_WAY = f"SELECT {_NAME} {_LACKING} AND starts_at < {NOW} AND coalesce(ends_at > {NOW}, true) ORDER BY starts_at"
# A sample is enough to tell. A stop of more than a month is in no weekend or holiday.
_IN_CLOSED_TIME = f"""
    SELECT row_no FROM (
        SELECT row_no, coalesce(m.calendar, w.calendar) AS calendar,
               starts_at AT TIME ZONE time_zone AS first, ends_at AT TIME ZONE time_zone AS last
        FROM merged JOIN lagdb.machine m USING (work_center, machine) JOIN lagdb.work_center w USING (work_center)
        WHERE coalesce(m.calendar, w.calendar) IS NOT NULL AND NOT jobs_resume
          AND ends_at > {NOW} AND ends_at < starts_at + interval '31 days'
        ORDER BY starts_at LIMIT 1000
    ) AS stop
    WHERE first < last AND isempty(tsmultirange(tsrange(first, greatest(first, last))) * (
        (SELECT coalesce(range_agg(tsrange(day + starts, day + (ends <= starts)::int + ends)), '{{}}')
         FROM lagdb.shift, LATERAL (SELECT first::date + generate_series(-1, last::date - first::date)) AS days (day)
         WHERE calendar = stop.calendar AND weekday = extract(isodow FROM day)
           AND day BETWEEN coalesce(valid_from, day) AND coalesce(valid_to, day))
        - (SELECT coalesce(range_agg(tsrange(starts, ends)), '{{}}') FROM lagdb.calendar_exception
           WHERE calendar = stop.calendar AND NOT is_open)
        + (SELECT coalesce(range_agg(tsrange(starts, ends)), '{{}}') FROM lagdb.calendar_exception
           WHERE calendar = stop.calendar AND is_open)))
    ORDER BY 1
"""


def _read(cells: CellReader, records: Records) -> Records:
    records, usual = read_columns(cells, records), cells.options.jobs_resume
    if usual is not None:
        said = records.get("jobs_resume", [None] * len(cells.table.rows))
        records["jobs_resume"] = [usual if answer is None else answer for answer in said]
    return records


def _store(stage: Staging, records: Records) -> Counts:
    stage.load("downtime", records)
    stage.merge("downtime", _MERGE.format(stage.other_columns("downtime", "work_center", *_KIND.key)))
    stage.refuse_unknown_machines()
    stage.accept()
    counts = stage.upsert("downtime", ["downtime_id"])._replace(removed=settle_absent(stage, _ABSENT))
    if not stage.findings.faults and (names := stage.names(_UNDER_WAY)):
        stops = f"{counted(len(names), 'stop')} under way ({some(names, 4)})"
        stage.findings.notes.append(f"The file lacks {stops}. To end one, list it with its end.")
    if "jobs_resume" not in records and (rows := stage.names(_IN_CLOSED_TIME)):
        stage.findings.offer(
            f"The downtime in row {some(rows)} is in closed time, yet no job is planned across it: a long job must "
            "wait until it fits between two stops. If jobs can pause for every stop in the file, set jobs_resume with:",
            choice(jobs_resume=True),
        )
    return counts


HANDLER = Handler(_KIND, {"downtime": _EXPORT}, read=_read, store=_store)
