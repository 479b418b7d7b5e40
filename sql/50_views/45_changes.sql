-- The current plan beside the one before it.

CREATE OR REPLACE VIEW lagdb_report.changes AS
SELECT r.run_id, r.work_center, r.previous_run_id, j.job,
       CASE WHEN j.previous_start_at IS NULL THEN 'added' WHEN j.start_at IS NULL THEN 'removed' ELSE 'moved' END AS change,
       j.previous_machine, j.machine, j.previous_start_at, j.start_at, j.previous_end_at, j.end_at,
       date_part('epoch', j.start_at - j.previous_start_at) / 3600 AS start_change_hours,
       date_part('epoch', j.end_at - j.previous_end_at) / 3600 AS end_change_hours,
       j.previous_tardiness_hours, j.tardiness_hours, j.problem,
       j.previous_start_at AT TIME ZONE r.time_zone AS previous_start_local,
       j.start_at AT TIME ZONE r.time_zone AS start_local,
       j.previous_end_at AT TIME ZONE r.time_zone AS previous_end_local,
       j.end_at AT TIME ZONE r.time_zone AS end_local,
       r.key_prefix || j.job AS job_key, r.key_prefix || j.machine AS machine_key, j.is_resequenced,
       r.plant, j.work_order
FROM lagdb_private.current_plans r, LATERAL (
    SELECT min(member_no) AS member_no FROM lagdb_private.run_member
    WHERE (run_id, work_center) = (r.previous_run_id, r.work_center)
) AS previous, LATERAL (
    SELECT coalesce(now.job, was.job) AS job, now.machine, now.start_at, now.end_at, now.tardiness_hours, now.problem,
           was.machine AS previous_machine, was.start_at AS previous_start_at, was.end_at AS previous_end_at,
           was.tardiness_hours AS previous_tardiness_hours,
           CASE WHEN now.is_planned THEN now.is_resequenced ELSE false END AS is_resequenced,
           CASE WHEN now.job IS NULL THEN was.work_order ELSE now.work_order END AS work_order
    FROM (SELECT * FROM lagdb_private.job_outcomes WHERE (run_id, member_no) = (r.run_id, r.member_no)) AS now
    FULL JOIN (SELECT * FROM lagdb_private.run_job WHERE (run_id, member_no) = (r.previous_run_id, previous.member_no)) AS was
        ON was.job = coalesce(now.former_name, now.job)
    LEFT JOIN (SELECT machine, former_name FROM lagdb_private.run_machine
               WHERE (run_id, member_no) = (r.run_id, r.member_no) AND former_name IS NOT NULL) AS renamed
        ON renamed.machine = now.machine
    WHERE now.is_resequenced OR (coalesce(renamed.former_name, now.machine), now.start_at, now.end_at)
                                IS DISTINCT FROM (was.machine, was.start_at, was.end_at)
    OFFSET 0
) AS j
WHERE r.previous_run_id IS NOT NULL;
