-- Runs, and how each converged.
-- No view calls a function of ours: its reader would need EXECUTE on it, so a plain GRANT SELECT would not be enough.

CREATE OR REPLACE VIEW lagdb_report.runs AS
SELECT r.run_id, r.work_center, r.scenario, r.mode, r.method, r.seed, r.source, r.requested_by, r.status, r.as_of,
       r.objective, r.jobs_planned, r.cost, r.lower_bound, r.dual_bound,
       CASE WHEN r.cost <= r.lower_bound THEN 0 ELSE (r.cost - r.lower_bound) / nullif(r.lower_bound, 0) END AS gap,
       r.cost <= r.lower_bound AS is_optimal,
       r.is_latest AND r.scenario IS NULL AS is_current,
       r.status = 'succeeded' AND r.input_version <> (
           SELECT coalesce(sum(c.changes), 0) FROM lagdb_private.input_change c WHERE c.input_key = ANY (r.input_keys)
       ) AS is_stale,
       r.iterations, r.solve_seconds, r.rounding_added AS rounding_added_fraction, r.lost_tries, r.error,
       r.requested_at, r.started_at, r.finished_at
FROM lagdb_private.run r;

CREATE OR REPLACE VIEW lagdb_report.convergence AS
SELECT r.run_id, r.work_center, p.iteration, p.seconds, p.cost, p.lower_bound,
       CASE WHEN p.cost <= p.lower_bound THEN 0 ELSE (p.cost - p.lower_bound) / nullif(p.lower_bound, 0) END AS gap
FROM lagdb_private.run r JOIN lagdb_private.run_progress p USING (run_id);
