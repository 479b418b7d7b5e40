-- Runs, and how each converged. Dividing by a bound under 1e-200 could overflow, so it counts as 0.

CREATE OR REPLACE VIEW lagdb_report.runs AS
SELECT r.run_id, r.work_center, r.scenario, r.mode, r.method, r.seed, r.source, r.requested_by, r.status, r.as_of,
       r.objective, r.jobs_planned, f.cost, f.lower_bound,
       CASE WHEN abs(r.dual_bound) < 'Infinity' THEN r.dual_bound END AS dual_bound,
       CASE WHEN f.cost <= f.lower_bound THEN 0
            WHEN f.lower_bound > 1e-200 THEN (f.cost - f.lower_bound) / f.lower_bound END AS gap,
       r.is_optimal,
       r.is_latest AND r.scenario IS NULL AS is_current,
       f.is_stale, r.iterations, r.solve_seconds, r.rounding_added AS rounding_added_fraction, r.lost_tries, r.error,
       r.requested_at, r.started_at, r.finished_at,
       CASE WHEN r.status = 'succeeded' THEN (
           SELECT count(*) FROM lagdb_private.run_problem p WHERE p.run_id = r.run_id AND NOT p.is_planned
       ) END::integer AS jobs_unplanned,
       r.previous_run_id,
       (date_part('epoch', r.slot) / 60)::integer AS slot_minutes,
       date_part('epoch', r.cost_unit) / 3600 AS cost_unit_hours,
       clock.time_zone,
       r.as_of AT TIME ZONE clock.time_zone AS as_of_local,
       r.requested_at AT TIME ZONE clock.time_zone AS requested_local,
       r.started_at AT TIME ZONE clock.time_zone AS started_local,
       r.finished_at AT TIME ZONE clock.time_zone AS finished_local,
       r.jobs_resequenced, r.shift_time_lost AS shift_time_lost_fraction, r.plant, f.orders_unplanned
FROM lagdb_private.run r
JOIN lagdb_private.run_totals f USING (run_id)
LEFT JOIN lagdb.work_center w ON w.work_center = r.work_center
LEFT JOIN lagdb.plant p ON p.plant = r.plant,
LATERAL (SELECT coalesce(r.time_zone, w.time_zone, p.time_zone)) AS clock (time_zone);

CREATE OR REPLACE VIEW lagdb_report.convergence AS
SELECT r.run_id, r.work_center, p.iteration, p.seconds, known.cost, known.lower_bound,
       CASE WHEN known.cost <= known.lower_bound THEN 0
            WHEN known.lower_bound > 1e-200 THEN (known.cost - known.lower_bound) / known.lower_bound END AS gap,
       r.plant
FROM lagdb_private.run r
JOIN lagdb_private.run_progress p USING (run_id),
LATERAL (SELECT CASE WHEN abs(p.cost) < 'Infinity' THEN p.cost END,
                CASE WHEN abs(p.lower_bound) < 'Infinity' THEN p.lower_bound END) AS known (cost, lower_bound);
