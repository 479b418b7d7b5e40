-- What the public views share. Four rules hold for all of them:
-- * Upgrades use CREATE OR REPLACE, so a column is only ever added at the end, and never renamed or retyped.
-- * No view calls a function of ours: its reader would need EXECUTE on it, so a plain GRANT SELECT would not be enough.
-- * OFFSET 0 makes the server fetch one run's rows by the index. Left to itself, it scans every old run's too, or
--   on a run that has no statistics yet, compares each row with every run.
-- * NaN sorts above infinity, so abs(x) < 'Infinity' holds for real numbers alone.

CREATE OR REPLACE VIEW lagdb_private.run_totals AS
SELECT r.run_id, r.scope, r.plant, r.scenario, r.origin, r.time_zone, r.is_latest,
       r.is_latest AND r.scenario IS NULL AS is_current,
       r.status = 'succeeded' AND r.input_version <> (
           SELECT coalesce(sum(c.changes), 0) FROM lagdb_private.input_change c WHERE c.input_key = ANY (r.input_keys)
       ) AS is_stale,
       CASE WHEN abs(r.cost) < 'Infinity' THEN r.cost END AS cost,
       CASE WHEN abs(r.lower_bound) < 'Infinity' THEN r.lower_bound END AS lower_bound,
       r.baseline_cost, r.jobs_planned, r.as_of, r.slot,
       replace(replace(r.scope, '%', '%25'), '/', '%2F') || '/' AS order_prefix,
       CASE WHEN r.status = 'succeeded' THEN (
           SELECT count(*) FROM lagdb_private.run_order o WHERE o.run_id = r.run_id AND NOT o.is_planned
       ) END::integer AS orders_unplanned
FROM lagdb_private.run r;

-- A row for each work center of each run that succeeded.
-- A key is a prefix and a name. The first slash ends the prefix, so two different pairs never give one key.
CREATE OR REPLACE VIEW lagdb_private.run_facts AS
SELECT m.run_id, m.work_center, r.scenario, m.previous_run_id, r.as_of, r.origin, r.time_zone, r.slot, r.is_latest,
       m.is_current, r.is_stale,
       replace(replace(m.work_center, '%', '%25'), '/', '%2F') || '/' AS key_prefix,
       date_part('epoch', coalesce(m.workday, '24 hours')) / 3600 AS workday_hours,
       date_part('epoch', CASE WHEN r.slot = '1 day' THEN coalesce(m.workday, r.slot) ELSE r.slot END) / 3600 AS slot_hours,
       r.cost, r.lower_bound, r.baseline_cost, m.member_no, r.plant, r.order_prefix
FROM lagdb_private.run_member m JOIN lagdb_private.run_totals r USING (run_id);

CREATE OR REPLACE VIEW lagdb_private.current_plans AS SELECT * FROM lagdb_private.run_facts WHERE is_current OFFSET 0;

-- Every job that a run was given: with its place, or with the reason why it has none.
CREATE OR REPLACE VIEW lagdb_private.job_outcomes AS
SELECT run_id, job, true AS is_planned, machine, start_at, end_at, tardiness_hours,
       CASE WHEN abs(cost) < 'Infinity' THEN cost END AS cost, NULL::text AS problem, former_name, is_resequenced,
       member_no, work_order, wait_after
FROM lagdb_private.run_job
UNION ALL
SELECT run_id, job, false, NULL, NULL, NULL, NULL, NULL, problem, NULL, NULL, member_no, work_order, NULL
FROM lagdb_private.run_problem WHERE NOT is_planned;
