"""Adding and updating jobs, without undoing what the shop floor has recorded."""

from lagdb.files.fields import gives_work
from lagdb.files.findings import named
from lagdb.files.kinds.job_machines import replace_lists
from lagdb.files.kinds.jobs.remarks import remark_on_dues, remark_on_jobs, remark_on_routings
from lagdb.files.records.cells import Records
from lagdb.files.storing.absent import Absent, settle_absent
from lagdb.files.storing.families import remark_on_families
from lagdb.files.storing.staging import ATTRIBUTES, NOW, Counts, Staging

_KEY = ("work_center", "job")
_MORE_COLUMNS = (
    ", attributes AS extras, ARRAY[job] AS machines, false AS is_closed, false AS is_cancelled, false AS is_open"
)
_MERGED_HERE = "duration remaining reported_at machine pinned_at started_at finished_at wait_after attributes"
"""The columns that have rules of their own below. Every other is the file's if the file has it."""

# The lock keeps a start that the floor records meanwhile from being overwritten.
# An open status beside an empty finish reopens a job, unless it finished after the file was written.
# A cancelled job is removed. If it has begun, it is finished instead, and has no wait.
# A file that is no newer than the stored report, and agrees with it, is no new report.
_MERGE = f"""
    WITH stored AS MATERIALIZED (
        SELECT * FROM lagdb.job WHERE (work_center, job) IN (SELECT work_center, job FROM incoming) FOR NO KEY UPDATE
    )
    SELECT i.row_no, work_center, job, old.job IS NULL AND NOT is_removed AS is_new, i.machines,
           CASE WHEN num_nulls(floor.started_at, ending.finished_at) = 2
                THEN coalesce(i.remaining, i.duration, old.duration)
                ELSE coalesce(i.duration, old.duration, i.remaining, CASE
                    WHEN ending.finished_at IS NOT NULL AND %(given)s && ARRAY['duration', 'remaining']
                    THEN interval '0' END) END AS duration,
           old.duration AS old_duration,
           CASE WHEN is_reported THEN i.remaining WHEN keeps_report THEN old.remaining END AS remaining,
           CASE WHEN NOT is_reported THEN CASE WHEN keeps_report THEN old.reported_at END
                WHEN i.reported_at IS NOT NULL THEN i.reported_at
                WHEN keeps_report AND i.remaining::text = old.remaining::text AND old.reported_at >= %(written_at)s
                    THEN old.reported_at
                ELSE greatest({NOW}, floor.started_at) END AS reported_at,
           is_reported AND i.reported_at IS NULL AS is_reported_now,
           CASE WHEN is_held THEN old.machine ELSE coalesce(i.machine, old.machine) END AS machine,
           is_held AND i.machine <> old.machine AS is_held_elsewhere,
           CASE WHEN i.is_cancelled THEN NULL WHEN 'wait_after' = ANY (%(given)s) THEN i.wait_after
                ELSE old.wait_after END AS wait_after,
           floor.*, ending.*, is_back, is_reopened,
           lacks_finish AND NOT is_reopened AND i.is_closed IS NOT TRUE AS stays_finished,
           i.is_closed AND num_nulls(i.finished_at, old.finished_at) = 2 AND NOT is_removed AS is_closed_now,
           {ATTRIBUTES}, OTHER_COLUMNS
    FROM incoming i
    LEFT JOIN stored old USING (work_center, job)
    LEFT JOIN lagdb_private.import_finish inferred USING (work_center, job),
    LATERAL (SELECT nullif(old.finished_at, inferred.finished_at) AS recorded_finish) AS recorded,
    LATERAL (SELECT 'finished_at' = ANY (%(given)s) AND i.finished_at IS NULL AND recorded_finish IS NOT NULL
                    AS lacks_finish) AS comparison,
    LATERAL (SELECT (lacks_finish AND i.is_open AND recorded_finish <= least({NOW}, %(written_at)s)) IS TRUE
                    AS is_reopened) AS reopening,
    LATERAL (SELECT coalesce(i.pinned_at, CASE WHEN NOT is_reopened THEN old.pinned_at END) AS pinned_at,
                    coalesce(i.started_at, CASE WHEN NOT is_reopened THEN old.started_at END) AS started_at) AS floor,
    LATERAL (SELECT old.machine IS NOT NULL AND i.started_at IS NULL AND NOT is_reopened AND (
                        old.started_at IS NOT NULL OR (old.pinned_at IS NOT NULL AND i.pinned_at IS NULL)) AS is_held,
                    CASE WHEN 'attributes' = ANY (%(given)s) THEN i.attributes ELSE old.attributes END AS base,
                    (inferred.finished_at = old.finished_at AND i.finished_at IS NULL
                     AND NOT coalesce(i.is_closed, inferred.by_status)) IS TRUE AS is_back) AS facts,
    LATERAL (SELECT coalesce(i.finished_at, CASE WHEN NOT (is_back OR is_reopened) THEN old.finished_at END,
                             CASE WHEN i.is_closed THEN greatest({NOW}, floor.started_at) END) AS finished_at,
                    i.is_cancelled IS TRUE AND num_nulls(floor.started_at, i.finished_at, recorded_finish) = 3
                    AS is_removed) AS ending,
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
_REMOVE = "DELETE FROM lagdb.job WHERE (work_center, job) IN (SELECT work_center, job FROM merged WHERE is_removed)"
_LISTED_MACHINES = """(
    SELECT work_center, job, unnest(machines) AS machine, NULL::interval AS duration FROM merged WHERE NOT is_removed
)"""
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
    "is_reopened": "finished before, but open in this file and with no finish, and so back in the plan.",
    "stays_finished": "left finished, though the file gives no finish. With --finished, an open status reopens one.",
    "is_closed_now": "finished by their status.",
    "is_removed": "cancelled, and so left out, with any wait.",
    """duration::text <> old_duration::text AND (work_center, job) IN (
        SELECT work_center, job FROM lagdb.job_machine WHERE duration IS NOT NULL)""": "the duration has changed, but "
    "not those on each machine, which count for more. Import those again.",
}


def store_jobs(stage: Staging, records: Records) -> Counts:
    remark_on_routings(stage, records)
    remark_on_jobs(stage, records)
    try_jobs(stage, records)
    remark_on_dues(stage, "jobs")
    stage.accept()
    return write_jobs(stage)


def try_jobs(stage: Staging, records: Records) -> None:
    stage.load("job", records, _MORE_COLUMNS)
    stage.merge("job", _MERGE.replace("OTHER_COLUMNS", stage.other_columns("job", *_KEY, *_MERGED_HERE.split())))
    _refuse_without_duration(stage)
    stage.refuse_unknown_machines()
    if "machines" in records:
        stage.refuse_unknown_machines(
            "(SELECT row_no, work_center, unnest(machines) AS machine FROM merged)", "machines"
        )
    stage.refuse(_LOST_ZEROS, "It looks like job {} without its leading zeros. Format the column as text.")


def write_jobs(stage: Staging) -> Counts:
    cancelled = len(stage.names("SELECT job FROM merged WHERE is_removed")) if stage.options.cancelled else 0
    removed = stage.run(_REMOVE).rowcount if cancelled else 0
    counts = stage.upsert("job", _KEY)
    if "machines" in stage.layout.fields and any(changed := replace_lists(stage, _LISTED_MACHINES)):
        stage.findings.changes.append("Machines that may run a job: {:,} added, {:,} removed.".format(*changed))
    _note_what_may_surprise(stage)
    stage.run(_FORGET_FINISHES)
    stage.run(_RECORD_FINISHES.format("true", "merged WHERE is_closed_now"))
    finished = settle_absent(stage, _ABSENT, is_offered=gives_work(stage.layout.fields))
    remark_on_families(stage)
    return counts._replace(unchanged=counts.unchanged - cancelled, removed=removed, finished=finished)


def _refuse_without_duration(stage: Staging) -> None:
    is_any_known = stage.run("SELECT FROM merged WHERE NOT is_new LIMIT 1").rowcount
    if not gives_work(stage.layout.fields) and not is_any_known and stage.table.rows:
        choices = stage.table.sample.choices(stage.layout.ignored, stage.kind, "duration")
        remedy = "Which column is?" if choices else "Add that column, or --map 'HEADING=duration'."
        stage.findings.stop(f"New jobs need a duration, and no heading is recognised as one. {remedy}", *choices)
    lacking = "SELECT row_no, job FROM merged WHERE duration IS NULL AND is_new"
    stage.refuse(lacking, "Job {} is new, and needs a duration.")


def _note_what_may_surprise(stage: Staging) -> None:
    since = "--as-of" if stage.options.as_of else "now, unless --as-of says when the file was true"
    notes = _NOTES | {
        "is_reported_now": f"under way. The work that is left counts from {since}, or from a later start."
    }
    lists = ", ".join(f"array_agg(job ORDER BY row_no) FILTER (WHERE {condition})" for condition in notes)
    for jobs, text in zip(stage.run(f"SELECT {lists} FROM merged").fetchone(), notes.values(), strict=True):
        if jobs:
            stage.findings.notes.append(f"{named(jobs, 'job')}: {text}")
