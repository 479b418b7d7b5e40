-- Creating, checking, applying and removing scenarios. In a plant, the members' scenarios of one name form one scenario.

CREATE OR REPLACE FUNCTION lagdb_private.create_scenario() RETURNS trigger
LANGUAGE plpgsql SET search_path = pg_catalog, pg_temp AS $$
BEGIN
    IF NEW.action LIKE '%order' THEN
        NEW.work_center := (SELECT coalesce(min(work_center), NEW.work_center)
                            FROM lagdb.work_center WHERE plant = NEW.work_center);
    END IF;
    INSERT INTO lagdb.scenario (work_center, scenario) VALUES (NEW.work_center, NEW.scenario) ON CONFLICT DO NOTHING;
    RETURN NEW;
END $$;

CREATE OR REPLACE TRIGGER create_scenario BEFORE INSERT ON lagdb.scenario_change
FOR EACH ROW EXECUTE FUNCTION lagdb_private.create_scenario();

CREATE OR REPLACE VIEW lagdb_private.scenarios AS
SELECT coalesce(w.plant, w.work_center) AS scope, s.scenario, max(s.applied_at) AS applied_at
FROM lagdb.scenario s JOIN lagdb.work_center w USING (work_center)
GROUP BY 1, 2;

-- What a foreign key does for the runs of a lone work center, once no member of a plant has the old name.
CREATE OR REPLACE FUNCTION lagdb_private.follow_scenario() RETURNS trigger
LANGUAGE plpgsql SECURITY DEFINER SET search_path = pg_catalog, pg_temp AS $$
DECLARE
    its_plant text := (SELECT plant FROM lagdb.work_center WHERE work_center = OLD.work_center);
BEGIN
    IF its_plant IS NOT NULL
       AND NOT EXISTS (SELECT FROM lagdb_private.scenarios WHERE scope = its_plant AND scenario = OLD.scenario) THEN
        UPDATE lagdb_private.run SET scenario = NEW.scenario
        WHERE scope = its_plant AND scenario = OLD.scenario AND TG_OP = 'UPDATE'
          AND NOT EXISTS (SELECT FROM lagdb_private.run WHERE scope = its_plant AND scenario = NEW.scenario);
        DELETE FROM lagdb_private.run WHERE scope = its_plant AND scenario = OLD.scenario;
    END IF;
    RETURN NULL;
END $$;

CREATE OR REPLACE TRIGGER follow_scenario AFTER UPDATE OF scenario OR DELETE ON lagdb.scenario
FOR EACH ROW EXECUTE FUNCTION lagdb_private.follow_scenario();

-- What is wrong with each of a work center's changes to its jobs and machines, if anything. Its SET clause keeps it from
-- being inlined, which would run its subqueries again for each row.
CREATE OR REPLACE FUNCTION lagdb_private.job_and_machine_faults(work_center text, scenario text)
RETURNS TABLE (change_id bigint, fault text) LANGUAGE sql STABLE SET search_path = pg_catalog, pg_temp AS $$
    SELECT c.change_id, CASE
        WHEN c.action = 'add_job' AND j.job IS NOT NULL THEN format('job %L exists already', c.job)
        WHEN c.action IN ('change_job', 'drop_job') AND j.job IS NULL THEN format('there is no job %L', c.job)
        WHEN j.finished_at IS NOT NULL THEN format('job %L is finished', c.job)
        WHEN j.started_at IS NOT NULL AND (c.machine <> j.machine OR c.pinned_at IS NOT NULL)
            THEN format('job %L has started, so it cannot be moved', c.job)
        WHEN c.duration IS NOT NULL AND (  -- the change would have no effect
            SELECT every(o.duration IS NOT NULL) FROM lagdb.job_machine o WHERE o.work_center = $1 AND o.job = c.job
        ) THEN format('job %L takes its durations from job_machine; drop it and add a job in its place', c.job)
        WHEN c.pinned_at IS NOT NULL AND coalesce(c.machine, j.machine) IS NULL THEN 'pinned_at needs a machine'
        WHEN num_nonnulls(c.step, c.wait_after) > 0 AND coalesce(c.work_order, j.work_order) IS NULL
            THEN 'step and wait_after need work_order'
        WHEN c.action <> 'drop_job' AND c.job IS NOT NULL
             AND coalesce(c.work_order, j.work_order) IN (SELECT work_order FROM lagdb_private.dropped_orders($1, $2))
            THEN format('the order of job %L is dropped', c.job)
        WHEN c.action = 'add_machine' AND m.machine IS NOT NULL THEN format('machine %L exists already', c.machine)
        WHEN c.machine NOT IN (SELECT machine FROM lagdb_private.scenario_machines($1, $2)) AND c.machine IS NOT NULL
            THEN format('there is no machine %L', c.machine)
    END
    FROM lagdb.scenario_change c
    LEFT JOIN lagdb.job j ON j.work_center = c.work_center AND j.job = c.job
    LEFT JOIN lagdb.machine m ON m.work_center = c.work_center AND m.machine = c.machine
    WHERE c.work_center = $1 AND c.scenario = $2
$$;

-- The same for the changes that name an order.
CREATE OR REPLACE FUNCTION lagdb_private.order_faults(scope text, scenario text)
RETURNS TABLE (change_id bigint, fault text) LANGUAGE sql STABLE AS $$
    SELECT c.change_id, CASE
        WHEN w.plant IS NULL THEN format('orders belong to a plant, and work center %L is in none', w.work_center)
        WHEN c.action = 'add_order' AND is_live THEN format('order %L exists already', c.work_order)
        WHEN NOT is_live AND NOT bool_or(c.action = 'add_order') OVER its_order THEN format('there is no order %L', c.work_order)
        WHEN c.action LIKE '%order' AND count(*) FILTER (WHERE c.action LIKE '%order') OVER its_order > 1
            THEN format('order %L has more than one row', c.work_order)
    END
    FROM lagdb_private.members($1) w JOIN lagdb.scenario_change c USING (work_center),
    LATERAL (SELECT EXISTS (SELECT FROM lagdb.work_order o WHERE (o.plant, o.work_order) = ($1, c.work_order))) AS live (is_live)
    WHERE c.scenario = $2 AND c.work_order IS NOT NULL
    WINDOW its_order AS (PARTITION BY c.work_order)
$$;

-- Raises unless the scenario fits the live inputs as they are now.
CREATE OR REPLACE FUNCTION lagdb_private.check_scenario(scope text, scenario text) RETURNS void
LANGUAGE plpgsql STABLE SET search_path = pg_catalog, pg_temp SET jit = off AS $$
DECLARE
    kind text := CASE WHEN scope IN (SELECT plant FROM lagdb_private.scopes) THEN 'plant' ELSE 'work center' END;
    applied_at timestamptz;
    faults text;
BEGIN
    SELECT s.applied_at INTO applied_at FROM lagdb_private.scenarios s WHERE s.scope = $1 AND s.scenario = $2;
    IF NOT FOUND THEN
        RAISE undefined_object USING MESSAGE = format('%s %L has no scenario %L', kind, $1, $2),
            HINT = 'Insert its changes into lagdb.scenario_change.';
    ELSIF applied_at IS NOT NULL THEN
        RAISE object_not_in_prerequisite_state USING MESSAGE = format('scenario %L was applied at %s', $2, applied_at),
            HINT = 'Its changes are live. Put further changes in a new scenario.';
    END IF;

    SELECT string_agg(format('change_id %s (%s): %s', change_id, c.action, fault), '; ' ORDER BY change_id) INTO faults
    FROM (SELECT f.* FROM lagdb_private.members($1) w, lagdb_private.job_and_machine_faults(w.work_center, $2) f
          UNION ALL SELECT * FROM lagdb_private.order_faults($1, $2)) AS checked
    JOIN lagdb.scenario_change c USING (change_id)
    WHERE fault IS NOT NULL;
    IF faults IS NOT NULL THEN
        RAISE invalid_parameter_value USING MESSAGE = format('scenario %L does not fit %s %L: %s', $2, kind, $1, faults),
            HINT = 'Correct or delete those rows of lagdb.scenario_change.';
    END IF;
END $$;

CREATE OR REPLACE FUNCTION lagdb_private.apply_to_work_center(work_center text, scenario text) RETURNS void
LANGUAGE sql SET search_path = pg_catalog, pg_temp AS $$
    -- One statement, since overtime for all machines is for the scenario's new ones too, and each of them once.
    WITH opened AS (
        INSERT INTO lagdb.overtime (work_center, machine, starts_at, ends_at, reason)
        SELECT $1, machine, starts_at, ends_at, reason FROM lagdb_private.scenario_overtime($1, $2) WHERE is_changed
    )
    INSERT INTO lagdb.machine (work_center, machine, calendar, available_from, available_until, family)
    SELECT $1, machine, calendar, available_from, available_until, family
    FROM lagdb_private.scenario_machines($1, $2) WHERE is_changed;

    INSERT INTO lagdb.downtime (work_center, machine, starts_at, ends_at, reason, jobs_resume)
    SELECT $1, machine, starts_at, ends_at, reason, jobs_resume FROM lagdb_private.scenario_downtime($1, $2) WHERE is_changed;

    INSERT INTO lagdb.job (work_center, job, duration, weight, release_at, due_at, due_on, machine, pinned_at, family,
                           work_order, step, wait_after)
    SELECT $1, job, duration, weight, release_at, due_at, due_on, machine, pinned_at, family, work_order, step, wait_after
    FROM lagdb_private.scenario_jobs($1, $2) WHERE is_changed
    ON CONFLICT (work_center, job) DO UPDATE
    SET (duration, weight, release_at, due_at, due_on, machine, pinned_at, family, work_order, step, wait_after) = (
        excluded.duration, excluded.weight, excluded.release_at, excluded.due_at, excluded.due_on, excluded.machine,
        excluded.pinned_at, excluded.family, excluded.work_order, excluded.step, excluded.wait_after);

    UPDATE lagdb.job SET remaining = NULL, reported_at = NULL WHERE work_center = $1 AND remaining IS NOT NULL AND job IN (
        SELECT job FROM lagdb.scenario_change WHERE work_center = $1 AND scenario = $2 AND duration IS NOT NULL);

    DELETE FROM lagdb.job WHERE work_center = $1 AND job IN (
        SELECT job FROM lagdb.scenario_change WHERE work_center = $1 AND scenario = $2 AND action = 'drop_job');

    UPDATE lagdb.scenario SET applied_at = now() WHERE work_center = $1 AND scenario = $2;
$$;

CREATE OR REPLACE FUNCTION lagdb.apply_scenario(work_center text, scenario text) RETURNS void
LANGUAGE plpgsql SECURITY DEFINER SET search_path = pg_catalog, pg_temp AS $$
#variable_conflict use_column
DECLARE
    its_scope text := coalesce(lagdb_private.scope_of($1), $1);
    members text[] := ARRAY(SELECT work_center FROM lagdb_private.members(its_scope));
BEGIN
    PERFORM FROM lagdb.scenario WHERE work_center = ANY (members) AND scenario = $2 ORDER BY work_center FOR UPDATE;
    PERFORM FROM lagdb.work_order o JOIN lagdb_private.order_changes(its_scope, $2) USING (work_order)
    WHERE o.plant = its_scope ORDER BY work_order FOR UPDATE OF o;
    PERFORM FROM lagdb.job JOIN lagdb.scenario_change USING (work_center, job)
    WHERE work_center = ANY (members) AND scenario = $2 ORDER BY work_center, job FOR UPDATE;
    PERFORM lagdb_private.check_scenario(its_scope, $2);

    INSERT INTO lagdb.work_order (plant, work_order, weight, release_at, due_at, due_on)
    SELECT its_scope, work_order, weight, release_at, due_at, due_on
    FROM lagdb_private.scenario_orders(its_scope, $2) WHERE is_changed
    ON CONFLICT (plant, work_order) DO UPDATE
    SET (weight, release_at, due_at, due_on) = (excluded.weight, excluded.release_at, excluded.due_at, excluded.due_on);

    PERFORM lagdb_private.apply_to_work_center(work_center, $2)
    FROM lagdb.scenario WHERE work_center = ANY (members) AND scenario = $2;

    DELETE FROM lagdb.work_order WHERE plant = its_scope AND work_order IN (
        SELECT work_order FROM lagdb_private.order_changes(its_scope, $2) WHERE action = 'drop_order');
END $$;

COMMENT ON FUNCTION lagdb.apply_scenario IS
'Makes all of a scenario''s changes real, or none of them; in a plant, those of all its work centers. A scenario is applied '
'once. Solve afterwards to get the plan.';
