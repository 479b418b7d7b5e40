-- Reading the inputs as a scenario's changes would leave them. A NULL scenario gives the live inputs.
-- These functions have no SET clause so that the planner can inline them. Every name is qualified.

-- A scenario's changes under one work center, or under all of a plant's.
CREATE OR REPLACE FUNCTION lagdb_private.changes_of(owner text, scenario text) RETURNS SETOF lagdb.scenario_change
LANGUAGE sql STABLE AS $$
    SELECT c.* FROM lagdb.scenario_change c JOIN lagdb.work_center w USING (work_center)
    WHERE $1 IN (w.work_center, w.plant) AND c.scenario = $2
$$;

-- Overtime that names no machine is for each of the work center's, the scenario's new ones too.
CREATE OR REPLACE FUNCTION lagdb_private.overtime_changes(work_center text, scenario text)
RETURNS SETOF lagdb.scenario_change LANGUAGE sql STABLE AS $$
    SELECT opened.* FROM lagdb_private.changes_of($1, $2) c JOIN (
        SELECT m.machine FROM lagdb.machine m WHERE m.work_center = $1
        UNION SELECT added.machine FROM lagdb_private.changes_of($1, $2) added WHERE added.action = 'add_machine'
    ) AS m ON m.machine = coalesce(c.machine, m.machine), jsonb_populate_record(c, to_jsonb(m)) AS opened
    WHERE c.action = 'add_overtime'
$$;

CREATE OR REPLACE FUNCTION lagdb_private.need_changes(work_center text, scenario text)
RETURNS SETOF lagdb.scenario_change LANGUAGE sql STABLE AS $$
    SELECT need.* FROM lagdb_private.changes_of($1, $2) c, jsonb_populate_record(c, jsonb_build_object('job', c.for_job)) AS need
    WHERE c.action = 'add_need'
$$;

-- The orders that a scenario drops from a plant, or from a work center's plant.
CREATE OR REPLACE FUNCTION lagdb_private.dropped_orders(owner text, scenario text) RETURNS TABLE (work_order text)
LANGUAGE sql STABLE AS $$
    SELECT c.work_order
    FROM lagdb_private.changes_of(coalesce((SELECT w.plant FROM lagdb.work_center w WHERE w.work_center = $1), $1), $2) c
    WHERE c.action = 'drop_order'
$$;

-- Defines scenario_<table>(owner, scenario) for each table that has a noun in the registry. It gives the columns that a plan
-- reads or a scenario sets, and the `action` that added or changed the row, if any did.
DO $$
DECLARE
    t record;
    definition text;
BEGIN
    FOR t IN SELECT * FROM lagdb_private.input_tables WHERE noun IS NOT NULL ORDER BY place LOOP
        SELECT format($f$
            CREATE OR REPLACE FUNCTION lagdb_private.scenario_%1$s(text, text) RETURNS TABLE (%2$s, action text)
            LANGUAGE sql STABLE AS $body$
                SELECT * FROM (
                    SELECT %3$s, change.action
                    FROM (SELECT * FROM lagdb.%1$I WHERE %4$I = $1 AND %5$s) AS live
                    %6$s JOIN (SELECT * FROM lagdb_private.%7$I($1, $2) WHERE action = ANY (%8$L)) AS change ON %9$s
                ) AS changed
                WHERE action IS DISTINCT FROM %10$L AND %11$s
            $body$ $f$,
            t.input, string_agg(format('%I %s', name, atttypid::regtype), ', ' ORDER BY attnum),
            string_agg(format('%s AS %I', cleared.value, name), ', ' ORDER BY attnum),
            t.owner, t.is_read, CASE t.actions WHEN '{}' THEN 'LEFT' ELSE 'FULL' END, t.changes, t.actions,
            CASE t.actions WHEN '{}' THEN 'false' ELSE lagdb_private.same_key(t.input) END, 'drop_' || t.noun, t.remains)
        INTO definition
        FROM lagdb_private.input_columns
        JOIN pg_attribute ON attrelid = ('lagdb.' || t.input)::regclass AND attname = name
        LEFT JOIN pg_attrdef ON (adrelid, adnum) = (attrelid, attnum) AND attnotnull,
        -- The change's value, else the live one, else the column's default.
        format(CASE WHEN is_set_by_scenario THEN 'coalesce(change.%1$I, live.%1$I, %2$s)' ELSE 'live.%1$I' END,
               name, coalesce(pg_get_expr(adbin, adrelid), 'NULL')) AS merged (value),
        coalesce('CASE WHEN change.' || cleared_by || ' IS NULL THEN ' || merged.value || ' END', merged.value) AS cleared (value)
        WHERE input = t.input AND (use <> 'unread' OR is_set_by_scenario);
        BEGIN
            EXECUTE definition;
        EXCEPTION WHEN invalid_function_definition THEN  -- it has gained a column
            EXECUTE format('DROP FUNCTION lagdb_private.scenario_%s; %s', t.input, definition);
        END;
    END LOOP;
END $$;

-- A scenario cannot change a finished job, but drops it with its order.
CREATE OR REPLACE FUNCTION lagdb_private.finished_jobs(work_center text, scenario text) RETURNS SETOF lagdb.job
LANGUAGE sql STABLE AS $$
    SELECT * FROM lagdb.job j WHERE j.work_center = $1 AND j.finished_at IS NOT NULL
      AND (j.work_order IN (SELECT * FROM lagdb_private.dropped_orders($1, $2))) IS NOT TRUE
$$;
