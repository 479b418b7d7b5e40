-- The current plans.

CREATE OR REPLACE VIEW lagdb_report.schedule AS
SELECT r.run_id, r.work_center, j.job, j.machine, j.state, j.start_at, j.end_at, j.release_at, j.due_at, j.weight,
       j.tardiness_hours, j.cost, j.capacity_cost
FROM lagdb_private.run r JOIN lagdb_private.run_job j USING (run_id)
WHERE r.is_latest AND r.scenario IS NULL;

CREATE OR REPLACE VIEW lagdb_report.schedule_segments AS
SELECT r.run_id, r.work_center, j.job, j.machine, lower(segment) AS start_at, upper(segment) AS end_at
FROM lagdb_private.run r JOIN lagdb_private.run_job j USING (run_id), unnest(j.segments) AS segment
WHERE r.is_latest AND r.scenario IS NULL;
