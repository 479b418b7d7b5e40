-- Why the late jobs and orders of the current plans are late.

CREATE OR REPLACE VIEW lagdb_report.lateness_causes AS
SELECT r.run_id, r.work_center, j.job, j.machine, j.tardiness_hours, j.unavoidable_hours, j.downtime_hours,
       j.tardiness_hours - j.unavoidable_hours - j.downtime_hours AS queue_hours,
       j.job_ahead, r.key_prefix || j.job AS job_key, r.key_prefix || j.machine AS machine_key,
       r.plant, j.work_order, r.order_prefix || j.work_order AS order_key, j.order_weight IS NOT NULL AS ends_order,
       (SELECT work_center FROM lagdb_private.run_member WHERE (run_id, member_no) = (r.run_id, j.held_member_no))
           AS longest_wait_work_center,
       j.held_hours AS longest_wait_hours, j.held_by, j.held_by_hours, j.waited_for_resource, j.resource_wait_hours
FROM lagdb_private.current_plans r, LATERAL (
    SELECT job, machine, tardiness_hours, unavoidable_hours, downtime_hours, work_order, order_weight, held_member_no,
           held_hours, held_by, held_by_hours, waited_for_resource, resource_wait_hours,
           CASE WHEN state <> 'instant'
               THEN lag(job) OVER (PARTITION BY machine, state = 'instant' ORDER BY end_at) END AS job_ahead
    FROM lagdb_private.run_job WHERE (run_id, member_no) = (r.run_id, r.member_no) OFFSET 0
) AS j
WHERE j.tardiness_hours > 0;
