"""Adding and updating machines."""

from lagdb.files.findings import some
from lagdb.files.records.cells import Records
from lagdb.files.storing.absent import Absent, settle_absent
from lagdb.files.storing.staging import NOW, Counts, Stage, given_or_kept

_MERGE = f"""
    SELECT i.row_no, work_center, machine, old.machine IS NULL AS is_new,
           {given_or_kept("calendar", "available_from", "available_until", "family")}
    FROM incoming i LEFT JOIN lagdb.machine old USING (work_center, machine)
"""
_UPDATE = """
    UPDATE lagdb.machine m
    SET (calendar, available_from, available_until, family)
      = (i.calendar, i.available_from, i.available_until, i.family)
    FROM merged i
    WHERE (m.work_center, m.machine) = (i.work_center, i.machine)
      AND (m.calendar, m.available_from, m.available_until, m.family)
          IS DISTINCT FROM (i.calendar, i.available_from, i.available_until, i.family)
"""
_INSERT = """
    INSERT INTO lagdb.machine (work_center, machine, calendar, available_from, available_until, family)
    SELECT work_center, machine, calendar, available_from, available_until, family FROM merged WHERE is_new
"""
_LACKING = f"""
    work_center IN (SELECT work_center FROM merged) AND coalesce(available_until > {NOW}, true)
    AND NOT EXISTS (SELECT FROM merged i WHERE (i.work_center, i.machine) = (m.work_center, m.machine))
"""
_IS_NAMED = """(work_center, machine) IN (
    SELECT work_center, machine FROM lagdb.job WHERE machine IS NOT NULL
    UNION ALL SELECT work_center, machine FROM lagdb.job_machine)"""
# A machine that a job names cannot be deleted, and is retired.
_ABSENT = Absent(
    "machine",
    "remove",
    f"SELECT work_center || ' ' || machine FROM lagdb.machine m WHERE {_LACKING} ORDER BY 1",
    f"""WITH removed AS (DELETE FROM lagdb.machine m WHERE {_LACKING} AND NOT {_IS_NAMED})
        UPDATE lagdb.machine m
        SET available_until = {NOW}, available_from = CASE WHEN available_from < {NOW} THEN available_from END
        WHERE {_LACKING} AND {_IS_NAMED}""",
)


def store_machines(stage: Stage, records: Records) -> Counts:
    stage.load("machine", records)
    stage.merge("machine", _MERGE)
    stage.refuse_unknown_calendars()
    counts = stage.write(_UPDATE, _INSERT)
    # Any line of text is a valid machine, so a stray one can be caught only by eye.
    if new := [name for (name,) in stage.run("SELECT machine FROM merged WHERE is_new ORDER BY row_no")]:
        stage.findings.changes.append(f"New machines: {some(new, 100)}.")
    # A list of operations gives each new work center a machine, which the real ones are meant to replace.
    return counts._replace(removed=settle_absent(stage, _ABSENT)) if stage.options.plant else counts
