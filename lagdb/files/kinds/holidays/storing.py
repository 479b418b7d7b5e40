"""Adding holidays and overtime: to calendars or, where a row names a machine, to that machine alone."""

from lagdb.files.findings import some
from lagdb.files.records.cells import Records
from lagdb.files.storing.absent import Absent, settle_absent
from lagdb.files.storing.plants import for_members
from lagdb.files.storing.staging import NOW, Counts, Staging, named_time

# Only a calendar can close. With no other to go by, this is the one that a file of shifts will later fill.
_GIVE_CALENDARS = """
    WITH needy AS (
        SELECT work_center, CASE WHEN work_center IN (SELECT calendar FROM lagdb.calendar)
                                 THEN left(work_center, 180) || ' (always open)' ELSE work_center END AS calendar
        FROM lagdb.work_center w
        WHERE calendar IS NULL
          AND work_center IN (SELECT work_center FROM incoming WHERE NOT is_open AND num_nulls(calendar, machine) = 2)
          AND (SELECT bool_and(calendar IS NOT NULL) FROM lagdb.machine WHERE work_center = w.work_center) IS NOT TRUE
    ), made AS (
        INSERT INTO lagdb.calendar SELECT calendar FROM needy ON CONFLICT DO NOTHING RETURNING calendar
    ), opened AS (
        INSERT INTO lagdb.shift (calendar, weekday, starts, ends)
        SELECT calendar, generate_series(1, 7), '00:00', '24:00' FROM made
    )
    UPDATE lagdb.work_center w SET calendar = needy.calendar FROM needy WHERE w.work_center = needy.work_center
    RETURNING w.work_center, w.calendar
"""
_MERGE = """
    SELECT row_no, i.work_center, machine, starts, ends, is_open, note,
           CASE WHEN machine IS NULL THEN coalesce(i.calendar, used.calendar) END AS calendar,
           starts AT TIME ZONE time_zone AS starts_at, ends AT TIME ZONE time_zone AS ends_at
    FROM incoming i
    LEFT JOIN lagdb.work_center w ON w.work_center = i.work_center
    LEFT JOIN (SELECT work_center, calendar FROM lagdb.work_center
               UNION SELECT work_center, calendar FROM lagdb.machine) AS used
        ON used.work_center = i.work_center AND used.calendar IS NOT NULL AND num_nulls(i.calendar, machine) = 2
"""
_SAME = "(i.calendar, i.starts, i.ends, i.is_open) = (e.calendar, e.starts, e.ends, e.is_open)"
_DISTINCT = """(
    SELECT DISTINCT ON (calendar, starts, ends, is_open) * FROM merged WHERE calendar IS NOT NULL
    ORDER BY calendar, starts, ends, is_open, row_no
)"""
_UPDATE = f"""
    UPDATE lagdb.calendar_exception e SET note = i.note FROM {_DISTINCT} AS i
    WHERE {_SAME} AND 'note' = ANY (%(given)s) AND e.note IS DISTINCT FROM i.note
"""
_INSERT = f"""
    INSERT INTO lagdb.calendar_exception (calendar, starts, ends, is_open, note)
    SELECT calendar, starts, ends, is_open, note FROM {_DISTINCT} AS i
    WHERE NOT EXISTS (SELECT FROM lagdb.calendar_exception e WHERE {_SAME})
"""
_SAME_OF_MACHINE = (
    "(i.work_center, i.machine, i.starts_at, i.ends_at) = (o.work_center, o.machine, o.starts_at, o.ends_at)"
)
_FOR_MACHINES = f"""
    INSERT INTO lagdb.{{table}} (work_center, machine, starts_at, ends_at, reason {{column}})
    SELECT work_center, machine, starts_at, ends_at, min(note) {{value}} FROM merged i
    WHERE machine IS NOT NULL AND {{which}} AND NOT EXISTS (SELECT FROM lagdb.{{table}} o WHERE {_SAME_OF_MACHINE})
    GROUP BY 1, 2, 3, 4
"""
_INSERTS = (
    _INSERT,
    _FOR_MACHINES.format(table="overtime", column="", value="", which="is_open"),
    # One machine's holiday is downtime over which jobs pause.
    _FOR_MACHINES.format(table="downtime", column=", jobs_resume", value=", true", which="NOT is_open"),
)
_LACKING = f"""
    FROM lagdb.calendar_exception e WHERE (calendar, is_open) IN (SELECT calendar, is_open FROM merged)
    AND starts >= %(local_now)s AND NOT EXISTS (SELECT FROM merged i WHERE {_SAME})
"""
_LACKING_OF_MACHINES = f"""
    FROM lagdb.overtime o WHERE 'machine' = ANY (%(given)s) AND starts_at >= {NOW}
    AND work_center IN (SELECT work_center FROM merged WHERE is_open)
    AND NOT EXISTS (SELECT FROM merged i WHERE {_SAME_OF_MACHINE})
"""
_ABSENT = Absent(
    "future period",
    "remove",
    f"""SELECT concat_ws(' ', to_char(starts, 'YYYY-MM-DD HH24:MI'), note) {_LACKING}
        UNION ALL SELECT {named_time("o")} {_LACKING_OF_MACHINES} ORDER BY 1""",
    f"WITH calendars AS (DELETE {_LACKING}) DELETE {_LACKING_OF_MACHINES}",
)


def store_exceptions(stage: Staging, records: Records) -> Counts:
    if stage.options.plant:
        rows = zip(records["work_center"], records.get("calendar", [None] * len(records["row_no"])), strict=True)
        records = for_members(records, [not any(row) for row in rows], list(stage.work_centers))
    stage.load("calendar_exception", records, ", ''::text AS work_center, ''::text AS machine")
    for name, calendar in stage.run(_GIVE_CALENDARS).fetchall():
        stage.findings.changes.append(
            f"Work center {name!r} now works to calendar {calendar!r}, open but for holidays."
        )
    stage.merge("calendar_exception", _MERGE)
    stage.refuse_unknown_machines()
    stage.refuse_unknown_calendars()
    unplaced = "SELECT row_no, work_center FROM merged WHERE num_nulls(calendar, machine) = 2 AND work_center IS"
    stage.refuse(f"{unplaced} NULL", "It names no calendar. Fill one in, or add --work-center.")
    stage.refuse(
        f"{unplaced} NOT NULL", "Work center {} is always open, so overtime adds nothing. Import shifts first."
    )
    good = stage.accept()
    updated, added = stage.run(_UPDATE).rowcount, sum(stage.run(insert).rowcount for insert in _INSERTS)
    if shared := [name for name in stage.calendar_users() if name not in stage.work_centers]:
        stage.findings.changes.append(f"This holds for all that work to the same calendar: {some(shared)}.")
    removed = settle_absent(stage, _ABSENT, is_offered=stage.options.holidays is None)
    return Counts(added, updated, good - added - updated, removed)
