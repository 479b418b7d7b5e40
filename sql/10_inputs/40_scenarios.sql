-- Scenarios: the inputs as a named set of changes would leave them. A NULL scenario gives the live inputs.
-- These functions have no SET clause so that the planner can inline them. Every name is qualified.

-- A change to an order may stand under any of its plant's work centers.
CREATE OR REPLACE FUNCTION lagdb_private.order_changes(plant text, scenario text) RETURNS SETOF lagdb.scenario_change
LANGUAGE sql STABLE AS $$
    SELECT c.* FROM lagdb.scenario_change c JOIN lagdb.work_center w USING (work_center)
    WHERE w.plant = $1 AND c.scenario = $2 AND c.action LIKE '%order'
$$;

CREATE OR REPLACE FUNCTION lagdb_private.dropped_orders(work_center text, scenario text) RETURNS TABLE (work_order text)
LANGUAGE sql STABLE AS $$
    SELECT c.work_order FROM lagdb.work_center w, lagdb_private.order_changes(w.plant, $2) c
    WHERE w.work_center = $1 AND c.action = 'drop_order'
$$;

CREATE OR REPLACE FUNCTION lagdb_private.scenario_orders(plant text, scenario text)
RETURNS TABLE (work_order text, weight double precision, release_at timestamptz, due_at timestamptz, due_on date,
               is_changed boolean)
LANGUAGE sql STABLE AS $$
    SELECT work_order, coalesce(c.weight, o.weight, 1), coalesce(c.release_at, o.release_at),
           CASE WHEN c.due_on IS NULL THEN coalesce(c.due_at, o.due_at) END,
           CASE WHEN c.due_at IS NULL THEN coalesce(c.due_on, o.due_on) END, c.action IS NOT NULL
    FROM (SELECT * FROM lagdb.work_order live WHERE live.plant = $1) AS o
    FULL JOIN lagdb_private.order_changes($1, $2) AS c USING (work_order)
    WHERE c.action IS DISTINCT FROM 'drop_order'
$$;

CREATE OR REPLACE FUNCTION lagdb_private.scenario_links(plant text, scenario text)
RETURNS TABLE (work_order text, needs_order text, step integer) LANGUAGE sql STABLE AS $$
    WITH dropped AS (SELECT c.work_order FROM lagdb_private.order_changes($1, $2) c WHERE c.action = 'drop_order')
    SELECT l.work_order, l.needs_order, l.step FROM lagdb.order_link l
    WHERE l.plant = $1 AND l.work_order NOT IN (TABLE dropped) AND l.needs_order NOT IN (TABLE dropped)
$$;

CREATE OR REPLACE FUNCTION lagdb_private.scenario_jobs(work_center text, scenario text)
RETURNS TABLE (job text, duration interval, weight double precision, release_at timestamptz, due_at timestamptz,
               due_on date, machine text, pinned_at timestamptz, started_at timestamptz, remaining interval,
               reported_at timestamptz, family text, work_order text, step integer, wait_after interval,
               may_pause boolean, is_changed boolean)
LANGUAGE sql STABLE AS $$
    SELECT job, coalesce(c.duration, j.duration), coalesce(c.weight, j.weight, 1), coalesce(c.release_at, j.release_at),
           CASE WHEN c.due_on IS NULL THEN coalesce(c.due_at, j.due_at) END,
           CASE WHEN c.due_at IS NULL THEN coalesce(c.due_on, j.due_on) END,
           coalesce(c.machine, j.machine), coalesce(c.pinned_at, j.pinned_at), j.started_at,
           -- A report would override the new duration.
           CASE WHEN c.duration IS NULL THEN j.remaining END, CASE WHEN c.duration IS NULL THEN j.reported_at END,
           coalesce(c.family, j.family), coalesce(c.work_order, j.work_order), coalesce(c.step, j.step),
           coalesce(c.wait_after, j.wait_after), coalesce(c.may_pause, j.may_pause), c.action IS NOT NULL
    FROM (SELECT * FROM lagdb.job WHERE job.work_center = $1 AND finished_at IS NULL) AS j
    FULL JOIN (SELECT * FROM lagdb.scenario_change s WHERE s.work_center = $1 AND s.scenario = $2 AND s.job IS NOT NULL) AS c
        USING (job)
    WHERE c.action IS DISTINCT FROM 'drop_job'
      AND (coalesce(c.work_order, j.work_order) IN (SELECT work_order FROM lagdb_private.dropped_orders($1, $2))) IS NOT TRUE
$$;

CREATE OR REPLACE FUNCTION lagdb_private.scenario_machines(work_center text, scenario text)
RETURNS TABLE (machine text, calendar text, available_from timestamptz, available_until timestamptz, family text,
               is_changed boolean)
LANGUAGE sql STABLE AS $$
    SELECT m.machine, m.calendar, m.available_from, m.available_until, m.family, false
    FROM lagdb.machine m WHERE m.work_center = $1
    UNION ALL
    SELECT c.machine, c.calendar, c.available_from, c.available_until, c.family, true FROM lagdb.scenario_change c
    WHERE c.work_center = $1 AND c.scenario = $2 AND c.action = 'add_machine'
$$;

CREATE OR REPLACE FUNCTION lagdb_private.scenario_downtime(work_center text, scenario text)
RETURNS TABLE (machine text, starts_at timestamptz, ends_at timestamptz, reason text, jobs_resume boolean, is_changed boolean)
LANGUAGE sql STABLE AS $$
    SELECT d.machine, d.starts_at, d.ends_at, d.reason, d.jobs_resume, false FROM lagdb.downtime d WHERE d.work_center = $1
    UNION ALL
    SELECT c.machine, c.starts_at, c.ends_at, c.reason, coalesce(c.jobs_resume, false), true FROM lagdb.scenario_change c
    WHERE c.work_center = $1 AND c.scenario = $2 AND c.action = 'add_downtime'
$$;

CREATE OR REPLACE FUNCTION lagdb_private.scenario_overtime(work_center text, scenario text)
RETURNS TABLE (machine text, starts_at timestamptz, ends_at timestamptz, reason text, is_changed boolean)
LANGUAGE sql STABLE AS $$
    SELECT o.machine, o.starts_at, o.ends_at, o.reason, false FROM lagdb.overtime o WHERE o.work_center = $1
    UNION ALL
    SELECT m.machine, c.starts_at, c.ends_at, c.reason, true FROM lagdb.scenario_change c
    JOIN lagdb_private.scenario_machines($1, $2) m ON m.machine = coalesce(c.machine, m.machine)
    WHERE c.work_center = $1 AND c.scenario = $2 AND c.action = 'add_overtime'
$$;
