"""Replacing the shifts of the calendars that a file describes, and putting those calendars to use."""

from itertools import groupby

from lagdb.files.findings import some
from lagdb.files.records.cells import Records
from lagdb.files.storing.plants import for_members
from lagdb.files.storing.staging import Counts, Staging

_SHIFT = "calendar, weekday, starts, ends, valid_from, valid_to"
_MERGE = """
    SELECT row_no, work_center, machine, unnest(weekdays) AS weekday, starts, ends, valid_from, valid_to,
           coalesce(calendar, concat_ws('/', work_center, machine)) AS calendar, calendar IS NOT NULL AS is_named
    FROM incoming
"""
# Old shifts must go: they would merge with the new ones, and a shortened shift would stay long.
_DELETE = f"""
    DELETE FROM lagdb.shift WHERE calendar IN (SELECT calendar FROM merged)
    AND ROW({_SHIFT})::text NOT IN (SELECT ROW({_SHIFT})::text FROM merged)
"""
_INSERT = f"""
    INSERT INTO lagdb.shift ({_SHIFT})
    SELECT {_SHIFT} FROM merged EXCEPT SELECT {_SHIFT} FROM lagdb.shift ORDER BY 1, 2, 3
"""
_TWO_CALENDARS = """
    SELECT DISTINCT row_no, machine FROM merged WHERE (work_center, machine) IN (
        SELECT work_center, machine FROM merged GROUP BY 1, 2 HAVING count(DISTINCT calendar) > 1)
"""
_GIVE_TO_MACHINES = """
    UPDATE lagdb.machine m SET calendar = i.calendar FROM merged i
    WHERE (m.work_center, m.machine) = (i.work_center, i.machine) AND m.calendar IS DISTINCT FROM i.calendar
    RETURNING m.machine, m.calendar
"""
# A calendar that the file names goes only to a work center that is always open, and only if no machine is meant.
_GIVE_TO_WORK_CENTERS = """
    UPDATE lagdb.work_center w SET calendar = i.calendar
    FROM (SELECT work_center, min(calendar) AS calendar, bool_or(is_named) AS is_named FROM merged WHERE machine IS NULL
          GROUP BY 1 HAVING count(DISTINCT calendar) = 1) AS i
    WHERE w.work_center = i.work_center AND w.calendar IS DISTINCT FROM i.calendar
      AND (NOT is_named OR (
          (w.calendar IS NULL OR w.calendar = w.work_center AND 7 = (
              SELECT count(DISTINCT weekday) FROM lagdb.shift
              WHERE calendar = w.calendar AND ends - starts = '24 hours'))
          AND NOT EXISTS (SELECT FROM lagdb.machine m WHERE (m.work_center, m.calendar) = (i.work_center, i.calendar))))
    RETURNING w.work_center, w.calendar
"""
_UNUSED = """
    SELECT calendar FROM merged
    EXCEPT SELECT calendar FROM lagdb.work_center EXCEPT SELECT calendar FROM lagdb.machine ORDER BY 1
"""
_ON_THEIR_OWN = """
    SELECT work_center FROM merged JOIN lagdb.work_center w USING (work_center) WHERE machine IS NULL AND is_named
    GROUP BY 1 HAVING count(DISTINCT merged.calendar) = 1 AND bool_and(merged.calendar <> w.calendar) ORDER BY 1
"""
_CLOSED_DAYS = """
    SELECT work_center, machine, starts, ends
    FROM lagdb.machine m JOIN lagdb.work_center w USING (work_center)
    JOIN lagdb.calendar_exception e ON e.calendar = coalesce(m.calendar, w.calendar)
    WHERE work_center IN (SELECT work_center FROM merged) AND NOT is_open AND ends > %(local_now)s
"""


def store_shifts(stage: Staging, records: Records) -> Counts:
    if stage.options.plant:
        records = _for_the_plant(records, stage.options.plant, list(stage.work_centers))
    records = {"weekdays" if field == "weekday" else field: values for field, values in records.items()}
    stage.load("shift", records, ", ''::text AS work_center, ''::text AS machine, ARRAY[0] AS weekdays")
    stage.merge("shift", _MERGE)
    stage.refuse_unknown_machines()
    stage.refuse(_TWO_CALENDARS, "Machine {} is given more than one calendar. It can have only one.")
    stage.refuse(
        "SELECT DISTINCT row_no, calendar FROM merged WHERE length(calendar) > 200",
        "The calendar's name, {}, has more than 200 characters.",
    )
    stage.refuse(
        "SELECT row_no, '00:00' FROM incoming WHERE starts = '00:00' AND ends = '00:00'",
        "From {} to the same may be all day or a day off. End it at 24:00, or delete the row.",
    )
    stage.accept()
    stage.run("INSERT INTO lagdb.calendar SELECT DISTINCT calendar FROM merged ON CONFLICT DO NOTHING")
    removed, added = stage.run(_DELETE).rowcount, stage.run(_INSERT).rowcount
    _put_to_use(stage)
    return Counts(added, 0, stage.run(f"SELECT DISTINCT {_SHIFT} FROM merged").rowcount - added, removed)


def _for_the_plant(records: Records, plant: str, members: list[str]) -> Records:
    """Put the shifts that name no work center into a calendar of the plant's name, for all that the file lacks."""
    named = set(records["work_center"]) - {None}
    rows = list(zip(records["work_center"], records.get("calendar", [None] * len(records["row_no"])), strict=True))
    # Beside rows that name a work center, one that names only a calendar is for the machines that use it.
    are_general = [not center and not (calendar and named) for center, calendar in rows]
    calendars = [calendar or (None if center else plant) for center, calendar in rows]
    return for_members(records | {"calendar": calendars}, are_general, [name for name in members if name not in named])


def _put_to_use(stage: Staging) -> None:
    changes, closed_days = stage.findings.changes, set(stage.run(_CLOSED_DAYS))
    for owner, query in (("Work center", _GIVE_TO_WORK_CENTERS), ("Machine", _GIVE_TO_MACHINES)):
        for calendar, rows in groupby(sorted(stage.run(query), key=lambda row: row[::-1]), key=lambda row: row[1]):
            names = [name for name, _ in rows]
            works = f"{owner}s {some(names, 30)} now work" if names[1:] else f"{owner} {names[0]!r} now works"
            changes.append(f"{works} to calendar {calendar!r}.")
    if opened := sorted({machine for _, machine, *_ in closed_days - set(stage.run(_CLOSED_DAYS))}):
        changes.append(f"The new calendar of {some(opened)} lacks holidays that the old one has. Import them again.")
    if stage.options.plant and (own := stage.names(_ON_THEIR_OWN)):
        changes.append(
            f"These keep their own calendars: {some(own)}. To change one, import its shifts with --work-center."
        )
    if unused := stage.names(_UNUSED):
        changes.append(f"Nothing works to calendar {some(unused)} yet. Name it in the calendar column of machines.")
