-- Plans: all that are kept, and the current ones.

-- The job that ends an order shows the order's due time and weight, unless it is due sooner itself.
CREATE OR REPLACE VIEW lagdb_private.job_facts AS
SELECT r.run_id, r.member_no, r.work_center, r.scenario, r.is_current, r.as_of, j.job, j.machine, j.state, j.start_at, j.end_at,
       j.release_at, shown.due_at, shown.weight, j.tardiness_hours,
       CASE WHEN abs(j.cost) < 'Infinity' THEN j.cost END AS cost,
       CASE WHEN abs(j.capacity_cost) < 'Infinity' THEN j.capacity_cost END AS capacity_cost,
       j.tardiness_hours > 0 AS is_late,
       date_part('day', j.duration) * r.workday_hours
           + date_part('epoch', j.duration - date_trunc('day', j.duration)) / 3600 AS duration_hours,
       -- Midnight is the end of the day before.
       ((shown.due_at - interval '1 microsecond') AT TIME ZONE r.time_zone)::date AS due_on,
       r.as_of AT TIME ZONE r.time_zone AS as_of_local,
       j.start_at AT TIME ZONE r.time_zone AS start_local,
       j.end_at AT TIME ZONE r.time_zone AS end_local,
       j.release_at AT TIME ZONE r.time_zone AS release_local,
       shown.due_at AT TIME ZONE r.time_zone AS due_local,
       r.key_prefix || j.job AS job_key, r.key_prefix || j.machine AS machine_key,
       r.run_id::text || '/' || j.pool_no::text AS pool_key,
       j.family, j.changeover_start_at, j.changeover_hours,
       j.changeover_start_at AT TIME ZONE r.time_zone AS changeover_start_local,
       j.work_order, j.step, r.plant, r.order_prefix || j.work_order AS order_key,
       j.ready_at, j.ready_at AT TIME ZONE r.time_zone AS ready_local,
       date_part('epoch', greatest(j.start_at, j.ready_at) - j.ready_at) / 3600 AS waited_hours
FROM lagdb_private.run_facts r JOIN lagdb_private.run_job j USING (run_id, member_no),
LATERAL (SELECT least(j.due_at, j.order_due_at),
                CASE WHEN j.order_due_at < coalesce(j.due_at, 'infinity') THEN j.order_weight ELSE j.weight END)
    AS shown (due_at, weight);

CREATE OR REPLACE VIEW lagdb_report.schedule_history AS
SELECT run_id, work_center, scenario, is_current, as_of, job, machine, state, start_at, end_at, release_at, due_at, weight,
       tardiness_hours, cost, capacity_cost, is_late, duration_hours, due_on, as_of_local, start_local, end_local,
       release_local, due_local, job_key, machine_key, pool_key, family, changeover_start_at, changeover_hours,
       changeover_start_local, work_order, step, plant, order_key, ready_at, ready_local, waited_hours
FROM lagdb_private.job_facts;

CREATE OR REPLACE VIEW lagdb_report.schedule AS
SELECT r.run_id, r.work_center, job, machine, state, start_at, end_at, release_at, due_at, weight, tardiness_hours,
       j.cost, capacity_cost, is_late, duration_hours, due_on, start_local, end_local, release_local, due_local,
       job_key, machine_key, pool_key, family, changeover_start_at, changeover_hours, changeover_start_local,
       work_order, step, r.plant, order_key, ready_at, ready_local, waited_hours
FROM lagdb_private.current_plans r,
LATERAL (SELECT * FROM lagdb_private.job_facts WHERE (run_id, member_no) = (r.run_id, r.member_no) OFFSET 0) AS j;

-- The last condition always holds. Without it the server expects 100 segments for each job, and spends ten times as long
-- compiling a query as running it.
CREATE OR REPLACE VIEW lagdb_report.schedule_segments AS
SELECT r.run_id, r.work_center, j.job, j.machine, lower(segment) AS start_at, upper(segment) AS end_at,
       j.tardiness_hours > 0 AS is_late,
       lower(segment) AT TIME ZONE r.time_zone AS start_local,
       upper(segment) AT TIME ZONE r.time_zone AS end_local,
       r.key_prefix || j.job AS job_key, r.key_prefix || j.machine AS machine_key, j.family, j.work_order, r.plant
FROM lagdb_private.current_plans r,
LATERAL (SELECT * FROM lagdb_private.run_job WHERE (run_id, member_no) = (r.run_id, r.member_no) OFFSET 0) AS j,
unnest(j.segments) AS segment
WHERE segment && j.segments;

CREATE OR REPLACE VIEW lagdb_report.changeovers AS
SELECT r.run_id, r.plant, r.work_center, j.machine, j.job, j.from_family, j.family AS to_family,
       j.changeover_start_at AS start_at, ended.end_at, j.changeover_hours,
       j.changeover_start_at AT TIME ZONE r.time_zone AS start_local, ended.end_at AT TIME ZONE r.time_zone AS end_local,
       r.key_prefix || j.job AS job_key, r.key_prefix || j.machine AS machine_key
FROM lagdb_private.current_plans r,
LATERAL (SELECT * FROM lagdb_private.run_job
         WHERE (run_id, member_no) = (r.run_id, r.member_no) AND changeover_start_at IS NOT NULL OFFSET 0) AS j,
LATERAL (SELECT coalesce(upper(j.changeover_segments), j.start_at)) AS ended (end_at);
