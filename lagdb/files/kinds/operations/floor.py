"""What a list of operations leaves unsaid of the floor: the machine that a step began on, and when one ended."""

from collections import Counter

from lagdb.files.records.cells import Records
from lagdb.files.storing.staging import NOW, Staging

# The names M1, M2 and so on are an import's own, and stand for no machine in particular.
_UNNAMED_MACHINES = """
    SELECT work_center, array_agg(machine ORDER BY length(machine), machine) FROM lagdb.machine
    WHERE work_center = ANY (%(work_centers)s) AND available_until IS NULL
    GROUP BY 1 HAVING count(*) = 1 OR bool_and(machine ~ '^M[0-9]+$')
"""
_ON_MACHINES = """
    SELECT work_center, job, machine, started_at IS NOT NULL FROM lagdb.job
    WHERE work_center = ANY (%(work_centers)s) AND machine IS NOT NULL AND finished_at IS NULL
"""
_PLANNED = "SELECT work_center, job, machine FROM lagdb_report.schedule WHERE work_center = ANY (%(work_centers)s)"
# A step that a file only calls finished, or lacks, ended before the next began, and its wait is over.
_BACKDATE = f"""
    WITH steps AS (
        SELECT work_center, job, work_order, step, wait_after, started_at,
               j.finished_at = f.finished_at AND j.finished_at = {NOW} AS is_inferred,
               min(coalesce(started_at, j.finished_at)) OVER (
                   PARTITION BY work_order ORDER BY step DESC NULLS LAST
                   GROUPS BETWEEN UNBOUNDED PRECEDING AND 1 PRECEDING) AS next_start
        FROM lagdb.job j LEFT JOIN lagdb_private.import_finish f USING (work_center, job)
        WHERE work_center IN (SELECT work_center FROM lagdb.work_center WHERE plant = %(plant)s)
          AND work_order IS NOT NULL AND num_nonnulls(started_at, j.finished_at) > 0
    ), ends AS (
        SELECT work_center, job, greatest(started_at, next_start - sum(coalesce(wait_after, '0')) OVER (
            PARTITION BY work_order ORDER BY step DESC NULLS LAST)) AS ended
        FROM steps WHERE is_inferred AND next_start IS NOT NULL
    ), earlier AS (
        UPDATE lagdb.job j SET finished_at = ended FROM ends e
        WHERE (j.work_center, j.job) = (e.work_center, e.job) AND ended < finished_at RETURNING e.*
    )
    UPDATE lagdb_private.import_finish f SET finished_at = ended FROM earlier e
    WHERE (f.work_center, f.job) = (e.work_center, e.job)
"""


def backdate_finishes(stage: Staging) -> None:
    stage.run(_BACKDATE)


def place_started(stage: Staging, records: Records) -> list[str]:
    """Put each step under way on a free machine, if it names none and none has a name. Give those that had a choice."""
    if "started_at" not in records:
        return []
    nothing = [None] * len(records["job"])
    machines, keys = (
        records.setdefault("machine", list(nothing)),
        list(zip(records["work_center"], records["job"], strict=True)),
    )
    rows = zip(
        keys, records["started_at"], records.get("finished_at", nothing), records.get("is_closed", nothing), strict=True
    )
    under_way = {key: place for place, (key, start, *ends) in enumerate(rows) if start and not any(ends)}
    choices, stored = dict(stage.run(_UNNAMED_MACHINES).fetchall()), stage.run(_ON_MACHINES).fetchall()
    known = {(center, job): machine for center, job, machine, _ in stored}
    known |= {key: machines[place] for key, place in under_way.items() if machines[place]}
    # A job that the file lacks may still be on its machine, or long finished.
    lacking = {(center, job) for center, job, _, has_started in stored if has_started} - set(keys)
    was_busy = {(key[0], known[key]) for key in lacking}
    busy = Counter((key[0], known[key]) for key in under_way if key in known)
    unplaced = [key for key in under_way if key not in known and key[0] in choices]
    planned = set(stage.run(_PLANNED)) if unplaced else set()
    for center, job in unplaced:
        ranks = {
            name: (busy[center, name], (center, name) in was_busy, (center, job, name) not in planned)
            for name in choices[center]
        }
        machine = machines[under_way[center, job]] = min(ranks, key=ranks.__getitem__)
        busy[center, machine] += 1
    return [job for center, job in unplaced if len(choices[center]) > 1]
