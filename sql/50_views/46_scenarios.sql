-- Each scenario beside the plan without its changes.

-- What each scenario is compared with: the plan that was solved in a pair with it, else the current plan.
CREATE OR REPLACE VIEW lagdb_private.baseline_jobs AS
SELECT run_id, true AS is_paired, job, is_planned, machine, start_at, end_at, tardiness_hours,
       CASE WHEN abs(cost) < 'Infinity' THEN cost END AS cost, member_no, work_order, wait_after
FROM lagdb_private.run_baseline
UNION ALL
SELECT run_id, false, job, is_planned, machine, start_at, end_at, tardiness_hours, cost, member_no, work_order, wait_after
FROM lagdb_private.job_outcomes;

-- When each order's last job has ended and had its wait, in seconds.
CREATE OR REPLACE VIEW lagdb_private.order_ends AS
SELECT run_id, is_paired, work_order, every(is_planned) AS is_planned,
       CASE WHEN every(is_planned) THEN max(date_part('epoch', end_at) + coalesce(date_part('epoch', wait_after), 0)) END AS done
FROM lagdb_private.baseline_jobs WHERE work_order IS NOT NULL
GROUP BY run_id, is_paired, work_order;

-- Cost covers planned jobs only, so a scenario that loses a job looks cheap. Such a difference is never shown.
CREATE OR REPLACE VIEW lagdb_private.scenario_runs AS
SELECT s.run_id, s.scenario, s.time_zone, plan.run_id AS current_run_id,
       baseline.cost AS cost_now, s.cost AS cost_scenario,
       CASE WHEN left_out.only_here = 0 THEN s.cost - baseline.cost END AS cost_change,
       left_out.only_here::integer AS jobs_newly_unplanned,
       CASE
           WHEN plan.run_id IS NULL
               THEN format('There is no current plan. Solve the %s.', CASE WHEN s.plant IS NULL THEN 'work center' ELSE 'plant' END)
           WHEN plan.is_stale THEN 'The inputs have changed since the current plan was made. Solve both again.'
           WHEN s.is_stale THEN 'The inputs have changed since the scenario was solved. Solve it again.'
           WHEN s.origin <> plan.origin THEN
               'The scenario and the current plan start at different times. Solve both with the same as_of.'
           WHEN left_out.only_here > 0 THEN 'The scenario leaves jobs unplanned, and its cost omits them.'
           WHEN left_out.only_now > 0 THEN 'The current plan leaves jobs unplanned, and its cost omits them.'
       END AS caveat,
       baseline.run_id AS baseline_run_id, baseline.is_paired, s.jobs_planned
FROM lagdb_private.run_totals s
JOIN lagdb_private.scenarios named USING (scope, scenario)
LEFT JOIN lagdb_private.run_totals plan ON plan.scope = s.scope AND plan.is_current,
LATERAL (SELECT s.baseline_cost IS NOT NULL, CASE WHEN s.baseline_cost IS NULL THEN plan.run_id ELSE s.run_id END,
                coalesce(s.baseline_cost, plan.cost)) AS baseline (is_paired, run_id, cost),
LATERAL (
    SELECT count(*) FILTER (WHERE now.job IS NULL) AS only_here, count(*) FILTER (WHERE here.job IS NULL) AS only_now
    FROM (SELECT work_center, job FROM lagdb_private.run_problem JOIN lagdb_private.run_member USING (run_id, member_no)
          WHERE run_id = s.run_id AND NOT is_planned) AS here
    FULL JOIN (SELECT work_center, job FROM lagdb_private.baseline_jobs JOIN lagdb_private.run_member USING (run_id, member_no)
               WHERE (run_id, is_paired) = (baseline.run_id, baseline.is_paired) AND NOT is_planned) AS now
        USING (work_center, job)
) AS left_out
WHERE s.is_latest AND named.applied_at IS NULL
OFFSET 0;

CREATE OR REPLACE VIEW lagdb_report.scenario_comparison AS
SELECT s.run_id, m.work_center, s.scenario, s.current_run_id, s.cost_now, s.cost_scenario, s.cost_change,
       s.jobs_newly_unplanned, s.caveat IS NULL AS is_comparable, s.caveat, j.job, j.change,
       coalesce(j.end_at > j.current_end_at OR (j.change = 'unplanned' AND j.current_end_at IS NOT NULL), false) AS is_later,
       j.current_machine, j.machine, j.current_start_at, j.start_at, j.current_end_at, j.end_at,
       date_part('epoch', j.end_at - j.current_end_at) / 3600 AS end_change_hours,
       j.current_tardiness_hours, j.tardiness_hours, j.job_cost_change, j.problem,
       j.current_start_at AT TIME ZONE s.time_zone AS current_start_local,
       j.start_at AT TIME ZONE s.time_zone AS start_local,
       j.current_end_at AT TIME ZONE s.time_zone AS current_end_local,
       j.end_at AT TIME ZONE s.time_zone AS end_local,
       m.key_prefix || j.job AS job_key, m.key_prefix || j.machine AS machine_key,
       m.plant, j.work_order, m.order_prefix || j.work_order AS order_key,
       (j.order_change ->> 0)::double precision / 3600 AS order_end_change_hours,
       coalesce((j.order_change ->> 1)::boolean, false) AS is_order_later
FROM lagdb_private.scenario_runs s
CROSS JOIN LATERAL (
    -- Looked up by name rather than joined, since a join on a run that has no statistics yet can take quadratic time.
    SELECT jsonb_object_agg(work_order, jsonb_build_array(
        here.done - now.done, coalesce(here.done > now.done, NOT here.is_planned AND now.is_planned))) AS changes
    FROM (SELECT * FROM lagdb_private.order_ends WHERE (run_id, is_paired) = (s.run_id, false)) AS here
    FULL JOIN (SELECT * FROM lagdb_private.order_ends WHERE (run_id, is_paired) = (s.baseline_run_id, s.is_paired)) AS now
        USING (work_order)
    WHERE EXISTS (SELECT FROM lagdb_private.run_order WHERE run_id = s.run_id)
) AS orders
CROSS JOIN LATERAL (SELECT * FROM lagdb_private.run_facts WHERE run_id = s.run_id OFFSET 0) AS m
LEFT JOIN lagdb_private.run_member base ON (base.run_id, base.work_center) = (s.baseline_run_id, m.work_center)
LEFT JOIN LATERAL (
    SELECT job, here.machine, here.start_at, here.end_at, here.tardiness_hours, here.problem,
           now.machine AS current_machine, now.start_at AS current_start_at, now.end_at AS current_end_at,
           now.tardiness_hours AS current_tardiness_hours,
           CASE WHEN here.job IS NULL THEN 'removed'
                WHEN NOT here.is_planned THEN 'unplanned'
                WHEN now.is_planned IS NOT TRUE THEN 'added'
                WHEN (now.machine, now.start_at, now.end_at) IS DISTINCT FROM (here.machine, here.start_at, here.end_at)
                    THEN 'moved'
                ELSE 'unchanged' END AS change,
           -- NULL for a job that either run left unplanned.
           CASE WHEN here.job IS NULL THEN 0 ELSE here.cost END
               - CASE WHEN now.job IS NULL AND s.current_run_id IS NOT NULL THEN 0 ELSE now.cost END AS job_cost_change,
           coalesce(here.work_order, now.work_order) AS work_order,
           orders.changes -> coalesce(here.work_order, now.work_order) AS order_change
    FROM (SELECT * FROM lagdb_private.job_outcomes WHERE (run_id, member_no) = (s.run_id, m.member_no)) AS here
    FULL JOIN (SELECT * FROM lagdb_private.baseline_jobs b
               WHERE (b.run_id, b.is_paired, b.member_no) = (s.baseline_run_id, s.is_paired, base.member_no)) AS now USING (job)
    OFFSET 0
) AS j ON true
WHERE j.job IS NOT NULL OR s.jobs_planned = 0;

-- In an older installation the public views rest on these until they are replaced, so a migration cannot drop them.
DROP VIEW IF EXISTS lagdb_private.scenario_totals, lagdb_private.member_jobs;
