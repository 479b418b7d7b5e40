-- Whether a scenario fits the live inputs. Each `*_faults` function says what is wrong with each change, if anything is.

-- The tables that a scenario changes, each with the plant or work centers whose rows it changes. `key` and `matches` are SQL
-- about a row `change` of one of those, called `owner_name`: the columns that name a row of the table, if any do, and the
-- condition that `live` is that row.
CREATE OR REPLACE FUNCTION lagdb_private.changed_tables(scope text, scenario text)
RETURNS TABLE (input text, owner text, owner_names text[], noun text, actions text[], key text, matches text)
LANGUAGE sql STABLE AS $$
    SELECT t.input, t.owner, changed.owner_names, t.noun, t.actions, (
               SELECT string_agg(format('change.%I', name), ', ' ORDER BY name) FROM lagdb_private.input_columns c
               WHERE c.input = t.input AND use = 'key'),
           format('live.%I = owner_name AND %s', t.owner, lagdb_private.same_key(t.input))
    FROM lagdb_private.input_tables t, LATERAL (
        SELECT array_agg(DISTINCT CASE t.owner WHEN 'plant' THEN $1 ELSE c.work_center END)
        FROM lagdb_private.changes_of($1, $2) c WHERE c.action = ANY (t.actions)) AS changed (owner_names)
    WHERE t.actions <> '{}' AND changed.owner_names IS NOT NULL ORDER BY t.place
$$;

-- A row that is added must be new, and one that is changed or dropped must exist. Each may be named once.
CREATE OR REPLACE FUNCTION lagdb_private.key_faults(scope text, scenario text)
RETURNS TABLE (change_id bigint, fault text) LANGUAGE plpgsql STABLE AS $$
DECLARE
    t record;
BEGIN
    FOR t IN SELECT * FROM lagdb_private.changed_tables($1, $2) LOOP
        IF t.owner = 'plant' AND scope NOT IN (SELECT plant FROM lagdb.plant) THEN
            RETURN QUERY SELECT c.change_id, format(
                '%ss belong to a plant, and work center %L is in none', replace(t.noun, 'capacity', 'resource'), scope)
            FROM lagdb_private.changes_of($1, $2) c WHERE c.action = ANY (t.actions);
        ELSIF t.key IS NOT NULL THEN
            RETURN QUERY EXECUTE format($q$
                SELECT change.change_id, CASE
                    WHEN change.action = 'add_' || $4 AND live.%2$I IS NOT NULL THEN named || ' exists already'
                    WHEN change.action <> 'add_' || $4 AND live.%2$I IS NULL THEN 'there is no ' || named
                    WHEN count(*) OVER (PARTITION BY owner_name, named) > 1 THEN named || ' has more than one row'
                END
                FROM unnest($1) AS owner_name CROSS JOIN lagdb_private.changes_of(owner_name, $2) change
                LEFT JOIN lagdb.%1$I live ON %3$s, concat($4, ' ', quote_literal(concat_ws(', ', %4$s))) AS named
                WHERE change.action = ANY ($3)$q$, t.input, t.owner, t.matches, t.key)
            USING t.owner_names, scenario, t.actions, t.noun;
        END IF;
    END LOOP;
END $$;

-- The rules of jobs and machines. The SET clause keeps it from being inlined, which would run its subqueries for each row.
CREATE OR REPLACE FUNCTION lagdb_private.job_and_machine_faults(work_center text, scenario text)
RETURNS TABLE (change_id bigint, fault text) LANGUAGE sql STABLE SET search_path = pg_catalog, pg_temp AS $$
    SELECT c.change_id, CASE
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
        WHEN c.work_order IS NOT NULL AND w.plant IS NULL
            THEN format('orders belong to a plant, and work center %L is in none', $1)
        WHEN c.work_order IS NOT NULL AND c.job IS NOT NULL AND NOT EXISTS (
            SELECT FROM lagdb.work_order o WHERE (o.plant, o.work_order) = (w.plant, c.work_order)
        ) AND c.work_order NOT IN (
            SELECT work_order FROM lagdb_private.changes_of(lagdb_private.scope_of($1), $2) WHERE action = 'add_order')
            THEN format('there is no order %L', c.work_order)
        WHEN c.machine IS NOT NULL AND c.machine NOT IN (SELECT machine FROM lagdb_private.scenario_machine($1, $2))
            THEN format('there is no machine %L', c.machine)
    END
    FROM lagdb.scenario_change c JOIN lagdb.work_center w USING (work_center) LEFT JOIN lagdb.job j USING (work_center, job)
    WHERE c.work_center = $1 AND c.scenario = $2
$$;

CREATE OR REPLACE FUNCTION lagdb_private.resource_faults(scope text, scenario text)
RETURNS TABLE (change_id bigint, fault text) LANGUAGE sql STABLE SET search_path = pg_catalog, pg_temp AS $$
    SELECT c.change_id, CASE
        WHEN $1 NOT IN (SELECT plant FROM lagdb.plant) THEN format('resources belong to a plant, and work center %L is in none', $1)
        WHEN c.resource IS NOT NULL AND c.resource NOT IN (SELECT resource FROM lagdb_private.scenario_resource($1, $2))
            THEN format('there is no resource %L', c.resource)
        WHEN c.for_job IS NOT NULL AND c.for_job NOT IN (SELECT job FROM lagdb_private.scenario_job(c.work_center, $2))
            THEN format('there is no unfinished job %L', c.for_job)
    END
    FROM lagdb_private.changes_of($1, $2) c WHERE num_nonnulls(c.resource, c.skill) > 0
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
    FROM (SELECT DISTINCT ON (change_id) * FROM (
              SELECT *, 1 AS rank FROM lagdb_private.key_faults($1, $2)
              UNION ALL
              SELECT f.*, 2 FROM lagdb_private.members($1) w, lagdb_private.job_and_machine_faults(w.work_center, $2) f
              UNION ALL
              SELECT *, 3 FROM lagdb_private.resource_faults($1, $2)
              WHERE EXISTS (SELECT FROM lagdb_private.changes_of($1, $2) WHERE num_nonnulls(resource, skill) > 0)
          ) AS checked WHERE fault IS NOT NULL ORDER BY change_id, rank) AS first_faults
    JOIN lagdb.scenario_change c USING (change_id);
    IF faults IS NOT NULL THEN
        RAISE invalid_parameter_value USING MESSAGE = format('scenario %L does not fit %s %L: %s', $2, kind, $1, faults),
            HINT = 'Correct or delete those rows of lagdb.scenario_change.';
    END IF;
END $$;
