"""Adding and updating jobs, without undoing what the shop floor has recorded."""

from lagdb.files.findings import counted, some
from lagdb.files.options import Kind
from lagdb.files.reading.fields import gives_work
from lagdb.files.records.cells import Records
from lagdb.files.storing.absent import Absent, settle_absent
from lagdb.files.storing.job_machines import IN_LISTS, replace_lists
from lagdb.files.storing.staging import ATTRIBUTES, NOW, WEIGHT, Counts, Stage, given_or_kept

_COLUMNS = (
    "duration, weight, release_at, due_at, due_on, machine, pinned_at, started_at, finished_at, attributes, "
    "remaining, reported_at, family, work_order, step, wait_after"
)

# The lock keeps a start that the floor records meanwhile from being overwritten.
# A file that is no newer than the stored report, and agrees with it, is no new report.
_MERGE = f"""
    WITH stored AS MATERIALIZED (
        SELECT * FROM lagdb.job WHERE (work_center, job) IN (SELECT work_center, job FROM incoming) FOR NO KEY UPDATE
    )
    SELECT i.row_no, work_center, job, old.job IS NULL AS is_new, i.machines,
           CASE WHEN num_nulls(floor.started_at, ending.finished_at) = 2
                THEN coalesce(i.remaining, i.duration, old.duration)
                ELSE coalesce(i.duration, old.duration, i.remaining) END AS duration,
           old.duration AS old_duration,
           CASE WHEN is_reported THEN i.remaining WHEN keeps_report THEN old.remaining END AS remaining,
           CASE WHEN NOT is_reported THEN CASE WHEN keeps_report THEN old.reported_at END
                WHEN i.reported_at IS NOT NULL THEN i.reported_at
                WHEN keeps_report AND i.remaining::text = old.remaining::text AND old.reported_at >= %(written_at)s
                    THEN old.reported_at
                ELSE greatest({NOW}, floor.started_at) END AS reported_at,
           is_reported AND i.reported_at IS NULL AS is_reported_now,
           {WEIGHT},
           {given_or_kept("release_at", "due_at", "due_on", "family", "work_order", "step", "wait_after")},
           CASE WHEN is_held THEN old.machine ELSE coalesce(i.machine, old.machine) END AS machine,
           is_held AND i.machine <> old.machine AS is_held_elsewhere,
           floor.*, ending.finished_at, is_back,
           i.is_closed AND num_nulls(i.finished_at, old.finished_at) = 2 AS is_closed_now,
           {ATTRIBUTES}
    FROM incoming i
    LEFT JOIN stored old USING (work_center, job)
    LEFT JOIN lagdb_private.import_finish inferred USING (work_center, job),
    LATERAL (SELECT coalesce(i.pinned_at, old.pinned_at) AS pinned_at,
                    coalesce(i.started_at, old.started_at) AS started_at) AS floor,
    LATERAL (SELECT old.machine IS NOT NULL AND i.started_at IS NULL AND (
                        old.started_at IS NOT NULL OR (old.pinned_at IS NOT NULL AND i.pinned_at IS NULL)) AS is_held,
                    CASE WHEN 'attributes' = ANY (%(given)s) THEN i.attributes ELSE old.attributes END AS base,
                    (inferred.finished_at = old.finished_at AND i.finished_at IS NULL
                     AND NOT coalesce(i.is_closed, inferred.by_status)) IS TRUE AS is_back) AS facts,
    LATERAL (SELECT coalesce(i.finished_at, CASE WHEN NOT is_back THEN old.finished_at END,
                             CASE WHEN i.is_closed THEN greatest({NOW}, floor.started_at) END) AS finished_at
    ) AS ending,
    LATERAL (SELECT i.remaining IS NOT NULL AND CASE WHEN ending.finished_at IS NULL THEN floor.started_at IS NOT NULL
                                                     ELSE i.reported_at IS NOT NULL END AS is_reported,
                    coalesce(old.reported_at >= floor.started_at, ending.finished_at IS NOT NULL) AS keeps_report
    ) AS report
"""
_LOST_ZEROS = """
    SELECT i.row_no, min(j.job) FROM merged i
    JOIN lagdb.job j ON (j.work_center, ltrim(j.job, '0')) = (i.work_center, i.job) AND j.job ~ '^0[0-9]+$'
    WHERE i.is_new AND NOT EXISTS (SELECT FROM merged o WHERE (o.work_center, o.job) = (j.work_center, j.job))
    GROUP BY 1
"""
_OLD, _NEW = (", ".join(f"{row}.{column}" for column in _COLUMNS.split(", ")) for row in ("j", "i"))
# Rows are compared as text because '1 day' equals '24 hours', and they are not the same duration.
_UPDATE = f"""
    UPDATE lagdb.job j SET ({_COLUMNS}) = ({_NEW}) FROM merged i
    WHERE (j.work_center, j.job) = (i.work_center, i.job) AND NOT i.is_new AND ROW({_OLD})::text <> ROW({_NEW})::text
"""
_INSERT = f"""
    INSERT INTO lagdb.job (work_center, job, {_COLUMNS}) SELECT work_center, job, {_COLUMNS} FROM merged WHERE is_new
"""
_RECORD_FINISHES = """
    INSERT INTO lagdb_private.import_finish SELECT work_center, job, finished_at, {} FROM {}
    ON CONFLICT (work_center, job) DO UPDATE SET (finished_at, by_status) = (excluded.finished_at, excluded.by_status)
"""
_FORGET_FINISHES = """
    DELETE FROM lagdb_private.import_finish f WHERE work_center IN (SELECT work_center FROM merged) AND NOT EXISTS (
        SELECT FROM lagdb.job j WHERE (j.work_center, j.job, j.finished_at) = (f.work_center, f.job, f.finished_at))
"""
# A list of operations is for the whole plant, also for a work center that has none left.
_LACKING = """
    work_center IN (SELECT work_center FROM merged
                    UNION SELECT unnest(%(work_centers)s::text[]) WHERE 'work_order' = ANY (%(given)s))
    AND finished_at IS NULL
    AND NOT EXISTS (SELECT FROM merged i WHERE (i.work_center, i.job) = (j.work_center, j.job))
"""
_ABSENT = Absent(
    "unfinished job",
    "finish",
    f"SELECT job FROM lagdb.job j WHERE {_LACKING} ORDER BY 1",
    f"""WITH finished AS (UPDATE lagdb.job j SET finished_at = greatest({NOW}, started_at) WHERE {_LACKING} RETURNING *)
        {_RECORD_FINISHES.format("false", "finished")}""",
)
_NOTES = {
    "is_held_elsewhere": "started or pinned on another machine than the file names, and left there.",
    "is_back": "finished by an earlier import, but open in this file, and so back in the plan.",
    "is_closed_now": "finished by their status.",
    """duration::text <> old_duration::text AND (work_center, job) IN (
        SELECT work_center, job FROM lagdb.job_machine WHERE duration IS NOT NULL)""": "the duration has changed, but "
    "not those on each machine, which count for more. Import those again.",
}


def store_jobs(stage: Stage, records: Records) -> Counts:
    try_jobs(stage, records)
    return write_jobs(stage)


def try_jobs(stage: Stage, records: Records) -> None:
    stage.load("job", records, ", attributes AS extras, false AS is_closed, ARRAY[job] AS machines")
    stage.merge("job", _MERGE)
    _refuse_without_duration(stage)
    stage.refuse_unknown_machines()
    if "machines" in records:
        stage.refuse_unknown_machines(
            "(SELECT row_no, work_center, unnest(machines) AS machine FROM merged)", "machines"
        )
    stage.refuse(_LOST_ZEROS, "It looks like job {} without its leading zeros. Format the column as text.")


def write_jobs(stage: Stage) -> Counts:
    counts = stage.write(_UPDATE, _INSERT)
    if "machines" in stage.layout.fields and any(changed := replace_lists(stage, IN_LISTS)):
        stage.findings.changes.append("Machines that may run a job: {:,} added, {:,} removed.".format(*changed))
    _note_what_may_surprise(stage)
    stage.run(_FORGET_FINISHES)
    stage.run(_RECORD_FINISHES.format("true", "merged WHERE is_closed_now"))
    return counts._replace(finished=settle_absent(stage, _ABSENT, is_offered=gives_work(stage.layout.fields)))


def _refuse_without_duration(stage: Stage) -> None:
    is_any_known = stage.run("SELECT FROM merged WHERE NOT is_new LIMIT 1").rowcount
    if not gives_work(stage.layout.fields) and not is_any_known and stage.table.rows:
        choices = stage.table.sample.choices(stage.layout.ignored, Kind.jobs, "duration")
        remedy = "Which column is?" if choices else "Add that column, or --map 'HEADING=duration'."
        stage.findings.stop(f"New jobs need a duration, and no heading is recognised as one. {remedy}", *choices)
    stage.refuse("SELECT row_no, job FROM merged WHERE duration IS NULL", "Job {} is new, and needs a duration.")


def _note_what_may_surprise(stage: Stage) -> None:
    since = "--as-of" if stage.options.as_of else "now, unless --as-of says when the file was true"
    for condition, text in (
        _NOTES | {"is_reported_now": f"under way. The work that is left counts from {since}, or from a later start."}
    ).items():
        if jobs := [job for (job,) in stage.run(f"SELECT job FROM merged WHERE {condition} ORDER BY row_no")]:
            stage.findings.notes.append(f"{counted(len(jobs), 'job')} ({some(jobs, 4)}): {text}")
