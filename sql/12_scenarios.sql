-- Scenarios: the inputs as a named set of changes would leave them. A NULL scenario gives the live inputs.

CREATE OR REPLACE FUNCTION lagdb_private.create_scenario() RETURNS trigger
LANGUAGE plpgsql SET search_path = pg_catalog, pg_temp AS $$
BEGIN
    INSERT INTO lagdb.scenario (work_center, scenario) VALUES (NEW.work_center, NEW.scenario) ON CONFLICT DO NOTHING;
    RETURN NEW;
END $$;

CREATE OR REPLACE TRIGGER create_scenario BEFORE INSERT ON lagdb.scenario_change
FOR EACH ROW EXECUTE FUNCTION lagdb_private.create_scenario();

-- The functions below have no SET clause so that the planner can inline them. Every name is qualified.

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
               reported_at timestamptz, family text, work_order text, step integer, wait_after interval, is_changed boolean)
LANGUAGE sql STABLE AS $$
    SELECT job, coalesce(c.duration, j.duration), coalesce(c.weight, j.weight, 1), coalesce(c.release_at, j.release_at),
           CASE WHEN c.due_on IS NULL THEN coalesce(c.due_at, j.due_at) END,
           CASE WHEN c.due_at IS NULL THEN coalesce(c.due_on, j.due_on) END,
           coalesce(c.machine, j.machine), coalesce(c.pinned_at, j.pinned_at), j.started_at,
           -- A report would override the new duration.
           CASE WHEN c.duration IS NULL THEN j.remaining END, CASE WHEN c.duration IS NULL THEN j.reported_at END,
           coalesce(c.family, j.family), coalesce(c.work_order, j.work_order), coalesce(c.step, j.step),
           coalesce(c.wait_after, j.wait_after), c.action IS NOT NULL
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
    SELECT m.machine, m.calendar, m.available_from, m.available_until, m.family, false FROM lagdb.machine m WHERE m.work_center = $1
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

-- Raises unless the scenario fits the live inputs as they are now.
CREATE OR REPLACE FUNCTION lagdb_private.check_scenario(work_center text, scenario text) RETURNS void
LANGUAGE plpgsql STABLE SET search_path = pg_catalog, pg_temp AS $$
DECLARE
    applied_at timestamptz;
    faults text;
BEGIN
    SELECT s.applied_at INTO applied_at FROM lagdb.scenario s WHERE s.work_center = $1 AND s.scenario = $2;
    IF NOT FOUND THEN
        RAISE undefined_object USING MESSAGE = format('work center %L has no scenario %L', $1, $2),
            HINT = 'Insert its changes into lagdb.scenario_change.';
    ELSIF applied_at IS NOT NULL THEN
        RAISE object_not_in_prerequisite_state USING MESSAGE = format('scenario %L was applied at %s', $2, applied_at),
            HINT = 'Its changes are live. Put further changes in a new scenario.';
    END IF;

    SELECT string_agg(format('change_id %s (%s): %s', c.change_id, c.action, fault), '; ' ORDER BY c.change_id) INTO faults
    FROM lagdb.scenario_change c
    LEFT JOIN lagdb.job j ON j.work_center = c.work_center AND j.job = c.job
    LEFT JOIN lagdb.machine m ON m.work_center = c.work_center AND m.machine = c.machine,
    LATERAL (SELECT CASE
        WHEN c.action = 'add_job' AND j.job IS NOT NULL THEN format('job %L exists already', c.job)
        WHEN c.action IN ('change_job', 'drop_job') AND j.job IS NULL THEN format('there is no job %L', c.job)
        WHEN j.finished_at IS NOT NULL THEN format('job %L is finished', c.job)
        WHEN j.started_at IS NOT NULL AND (c.machine <> j.machine OR c.pinned_at IS NOT NULL)
            THEN format('job %L has started, so it cannot be moved', c.job)
        WHEN c.duration IS NOT NULL AND (  -- the change would have no effect
            SELECT every(o.duration IS NOT NULL) FROM lagdb.job_machine o WHERE o.work_center = $1 AND o.job = c.job
        ) THEN format('job %L takes its durations from job_machine; drop it and add a job in its place', c.job)
        WHEN c.pinned_at IS NOT NULL AND coalesce(c.machine, j.machine) IS NULL THEN 'pinned_at needs a machine'
        WHEN c.action = 'add_machine' AND m.machine IS NOT NULL THEN format('machine %L exists already', c.machine)
        WHEN c.machine NOT IN (SELECT machine FROM lagdb_private.scenario_machines($1, $2)) AND c.machine IS NOT NULL
            THEN format('there is no machine %L', c.machine)
    END) AS checked (fault)
    WHERE c.work_center = $1 AND c.scenario = $2 AND fault IS NOT NULL;
    IF faults IS NOT NULL THEN
        RAISE invalid_parameter_value USING MESSAGE = format('scenario %L does not fit work center %L: %s', $2, $1, faults),
            HINT = 'Correct or delete those rows of lagdb.scenario_change.';
    END IF;
END $$;

CREATE OR REPLACE FUNCTION lagdb.apply_scenario(work_center text, scenario text) RETURNS void
LANGUAGE plpgsql SECURITY DEFINER SET search_path = pg_catalog, pg_temp AS $$
#variable_conflict use_column
BEGIN
    PERFORM FROM lagdb.scenario WHERE work_center = $1 AND scenario = $2 FOR UPDATE;
    PERFORM FROM lagdb.job JOIN lagdb.scenario_change USING (work_center, job)
    WHERE work_center = $1 AND scenario = $2 ORDER BY job FOR UPDATE;
    PERFORM lagdb_private.check_scenario($1, $2);

    -- One statement, since overtime for all machines is for the scenario's new ones too, and each of them once.
    WITH opened AS (
        INSERT INTO lagdb.overtime (work_center, machine, starts_at, ends_at, reason)
        SELECT $1, machine, starts_at, ends_at, reason FROM lagdb_private.scenario_overtime($1, $2) WHERE is_changed
    )
    INSERT INTO lagdb.machine (work_center, machine, calendar, available_from, available_until)
    SELECT $1, machine, calendar, available_from, available_until FROM lagdb_private.scenario_machines($1, $2) WHERE is_changed;

    INSERT INTO lagdb.downtime (work_center, machine, starts_at, ends_at, reason, jobs_resume)
    SELECT $1, machine, starts_at, ends_at, reason, jobs_resume FROM lagdb_private.scenario_downtime($1, $2) WHERE is_changed;

    INSERT INTO lagdb.job (work_center, job, duration, weight, release_at, due_at, due_on, machine, pinned_at)
    SELECT $1, job, duration, weight, release_at, due_at, due_on, machine, pinned_at
    FROM lagdb_private.scenario_jobs($1, $2) WHERE is_changed
    ON CONFLICT (work_center, job) DO UPDATE SET (duration, weight, release_at, due_at, due_on, machine, pinned_at) = (
        excluded.duration, excluded.weight, excluded.release_at, excluded.due_at, excluded.due_on, excluded.machine,
        excluded.pinned_at);

    UPDATE lagdb.job SET remaining = NULL, reported_at = NULL WHERE work_center = $1 AND remaining IS NOT NULL AND job IN (
        SELECT job FROM lagdb.scenario_change WHERE work_center = $1 AND scenario = $2 AND duration IS NOT NULL);

    DELETE FROM lagdb.job WHERE work_center = $1 AND job IN (
        SELECT job FROM lagdb.scenario_change WHERE work_center = $1 AND scenario = $2 AND action = 'drop_job');

    UPDATE lagdb.scenario SET applied_at = now() WHERE work_center = $1 AND scenario = $2;
END $$;

COMMENT ON FUNCTION lagdb.apply_scenario IS
'Makes all of a scenario''s changes real, or none of them. A scenario is applied once. Solve afterwards to get the plan.';
