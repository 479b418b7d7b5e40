-- Plans: all that are kept, and the current ones.

CREATE OR REPLACE VIEW lagdb_report.schedule_history AS
SELECT r.run_id, r.work_center, r.scenario, r.is_current, r.as_of, j.job, j.machine, j.state, j.start_at, j.end_at,
       j.release_at, j.due_at, j.weight, j.tardiness_hours,
       CASE WHEN abs(j.cost) < 'Infinity' THEN j.cost END AS cost,
       CASE WHEN abs(j.capacity_cost) < 'Infinity' THEN j.capacity_cost END AS capacity_cost,
       j.tardiness_hours > 0 AS is_late,
       date_part('day', j.duration) * r.workday_hours
           + date_part('epoch', j.duration - date_trunc('day', j.duration)) / 3600 AS duration_hours,
       -- Midnight is the end of the day before.
       ((j.due_at - interval '1 microsecond') AT TIME ZONE r.time_zone)::date AS due_on,
       r.as_of AT TIME ZONE r.time_zone AS as_of_local,
       j.start_at AT TIME ZONE r.time_zone AS start_local,
       j.end_at AT TIME ZONE r.time_zone AS end_local,
       j.release_at AT TIME ZONE r.time_zone AS release_local,
       j.due_at AT TIME ZONE r.time_zone AS due_local,
       r.key_prefix || j.job AS job_key, r.key_prefix || j.machine AS machine_key,
       r.run_id::text || '/' || j.pool_no::text AS pool_key
FROM lagdb_private.run_facts r JOIN lagdb_private.run_job j USING (run_id);

CREATE OR REPLACE VIEW lagdb_report.schedule AS
SELECT r.run_id, r.work_center, job, machine, state, start_at, end_at, release_at, due_at, weight, tardiness_hours,
       j.cost, capacity_cost, is_late, duration_hours, due_on, start_local, end_local, release_local, due_local,
       job_key, machine_key, pool_key
FROM lagdb_private.run_facts r,
LATERAL (SELECT * FROM lagdb_report.schedule_history WHERE run_id = r.run_id OFFSET 0) AS j
WHERE r.is_current;

CREATE OR REPLACE VIEW lagdb_report.schedule_segments AS
SELECT r.run_id, r.work_center, j.job, j.machine, lower(segment) AS start_at, upper(segment) AS end_at,
       j.tardiness_hours > 0 AS is_late,
       lower(segment) AT TIME ZONE r.time_zone AS start_local,
       upper(segment) AT TIME ZONE r.time_zone AS end_local,
       r.key_prefix || j.job AS job_key, r.key_prefix || j.machine AS machine_key
FROM lagdb_private.run_facts r,
LATERAL (SELECT * FROM lagdb_private.run_job WHERE run_id = r.run_id OFFSET 0) AS j,
unnest(j.segments) AS segment
WHERE r.is_current;
