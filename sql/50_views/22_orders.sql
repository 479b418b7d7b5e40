-- The orders of the current plans, and which of them wait for others.

CREATE OR REPLACE VIEW lagdb_report.orders AS
SELECT r.run_id, r.plant, o.work_order, o.is_planned, o.weight, o.release_at, o.start_at, o.end_at, o.due_at,
       ((o.due_at - interval '1 microsecond') AT TIME ZONE r.time_zone)::date AS due_on,
       o.tardiness_hours > 0 AS is_late, o.tardiness_hours, CASE WHEN abs(o.cost) < 'Infinity' THEN o.cost END AS cost,
       o.jobs::bigint, o.worked_hours, o.waited_hours,
       (SELECT work_center FROM lagdb_private.run_member WHERE (run_id, member_no) = (r.run_id, o.last_member_no)) AS work_center,
       o.last_job, o.waited_for_order,
       o.unavoidable_hours, o.downtime_hours, o.tardiness_hours - o.unavoidable_hours - o.downtime_hours AS queue_hours,
       (SELECT work_center FROM lagdb_private.run_member WHERE (run_id, member_no) = (r.run_id, o.held_member_no))
           AS longest_wait_work_center,
       o.held_hours AS longest_wait_hours,
       o.release_at AT TIME ZONE r.time_zone AS release_local, o.start_at AT TIME ZONE r.time_zone AS start_local,
       o.end_at AT TIME ZONE r.time_zone AS end_local, o.due_at AT TIME ZONE r.time_zone AS due_local,
       r.order_prefix || o.work_order AS order_key, o.held_by, o.held_by_hours, o.waited_for_resource, o.resource_wait_hours
FROM lagdb_private.run_totals r,
LATERAL (SELECT * FROM lagdb_private.run_order WHERE run_id = r.run_id OFFSET 0) AS o
WHERE r.is_current;

CREATE OR REPLACE VIEW lagdb_report.order_links AS
SELECT r.run_id, r.plant, l.work_order, l.needs_order, l.step,
       r.order_prefix || l.work_order AS order_key, r.order_prefix || l.needs_order AS needs_order_key
FROM lagdb_private.run_totals r,
LATERAL (SELECT * FROM lagdb_private.run_link WHERE run_id = r.run_id OFFSET 0) AS l
WHERE r.is_current;
