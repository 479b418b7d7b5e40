-- Noticing that a plan's inputs have changed. Each plant, work center, calendar and scenario has a key whose version
-- rises with every transaction that changes it; a run remembers its keys and the sum of their versions.

-- Defines calendars_of(scope, scenario): every calendar that the scope's rows, or the scenario's, name.
DO $$
BEGIN
    EXECUTE format(
        'CREATE OR REPLACE FUNCTION lagdb_private.calendars_of(scope text, scenario text) RETURNS TABLE (calendar text) '
        'LANGUAGE sql STABLE AS %L', (
            SELECT string_agg(format(
                'SELECT t.calendar FROM lagdb.%I t WHERE t.%2$I IN (SELECT %2$I FROM lagdb_private.members($1))%s', input, owner,
                CASE input WHEN 'scenario_change' THEN ' AND t.scenario = $2' END), ' UNION ' ORDER BY place)
            FROM lagdb_private.input_tables JOIN lagdb_private.input_columns USING (input)
            WHERE name = 'calendar' AND use <> 'unread'));
END $$;

CREATE OR REPLACE FUNCTION lagdb_private.input_keys(scope text, scenario text) RETURNS text[]
LANGUAGE plpgsql STABLE SET search_path = pg_catalog, pg_temp AS $$
BEGIN
    RETURN (
        SELECT coalesce(array_agg(DISTINCT key), ARRAY['plant:' || $1]) FROM (
            SELECT unnest(ARRAY['plant:' || w.plant, 'work_center:' || w.work_center, 'scenario:' || w.work_center || '/' || $2])
            FROM lagdb_private.members($1) w
            UNION ALL SELECT 'calendar:' || calendar FROM lagdb_private.calendars_of($1, $2)
        ) AS keys (key)
        WHERE key IS NOT NULL);
END $$;

CREATE OR REPLACE FUNCTION lagdb_private.input_version(input_keys text[]) RETURNS bigint
LANGUAGE sql STABLE SECURITY DEFINER SET search_path = pg_catalog, pg_temp AS $$
    SELECT coalesce(sum(changes), 0)::bigint FROM lagdb_private.input_change WHERE input_key = ANY ($1)
$$;

-- Arguments: a row's key, which is NULL if no plan reads it, and the columns that a plan depends on.
CREATE OR REPLACE FUNCTION lagdb_private.note_input_change() RETURNS trigger
LANGUAGE plpgsql SECURITY DEFINER SET search_path = pg_catalog, pg_temp AS $$
DECLARE
    touched text := CASE TG_OP
        WHEN 'INSERT' THEN 'new_rows'
        WHEN 'DELETE' THEN 'old_rows'
        WHEN 'TRUNCATE' THEN TG_RELID::regclass::text
        ELSE '(SELECT *, 1 AS side FROM new_rows UNION ALL SELECT *, -1 FROM old_rows)'
    END;
    -- Rows are compared as text because '1 day' equals '24 hours', and they are not the same duration.
    differing text := CASE TG_OP WHEN 'UPDATE' THEN format('GROUP BY 1, ROW(%s)::text HAVING sum(side) <> 0', TG_ARGV[1]) END;
    counted text := 'true';
    has_finished_jobs boolean;
    keys text[];
BEGIN
    IF TG_TABLE_NAME = 'job' THEN
        EXECUTE format('SELECT EXISTS (SELECT FROM %s AS fact WHERE finished_at IS NOT NULL)', touched) INTO has_finished_jobs;
    END IF;
    -- A finished job counts as a step of an order, where it took time from one that is still in progress, and as the last
    -- with a family on its machine, or the last that no scenario drops. Planning this test takes longer than a small edit.
    IF has_finished_jobs THEN
        counted := $test$finished_at IS NULL OR work_order IS NOT NULL
            OR started_at IS NOT NULL AND EXISTS (
                SELECT FROM lagdb.job running WHERE (running.work_center, running.machine) = (fact.work_center, fact.machine)
                AND running.started_at < fact.finished_at AND running.finished_at IS NULL)
            OR family IS NOT NULL AND machine IS NOT NULL AND finished_at >= ALL (
                SELECT last.finished_at FROM lagdb.job last
                WHERE (last.work_center, last.machine) = (fact.work_center, fact.machine)
                AND last.family IS NOT NULL AND last.finished_at IS NOT NULL AND last.duration > '0'
                AND (last.work_order IN (SELECT work_order FROM lagdb.scenario_change WHERE action = 'drop_order')) IS NOT TRUE
                ORDER BY 1 DESC LIMIT 1)$test$;
    END IF;
    EXECUTE format('SELECT array_agg(DISTINCT key) FROM (SELECT %s AS key FROM %s AS fact WHERE %s %s) AS changed '
                   'WHERE key IS NOT NULL', TG_ARGV[0], touched, counted, differing) INTO keys;
    INSERT INTO lagdb_private.input_change (input_key) SELECT unnest(keys) ON CONFLICT DO NOTHING;
    IF FOUND THEN
        PERFORM lagdb_private.replan(s.scope) FROM lagdb_private.scopes s
        WHERE CASE WHEN s.auto_replan THEN lagdb_private.input_keys(s.scope, NULL) && keys END;
    END IF;
    RETURN NULL;
END $$;

DO $$
BEGIN
    EXECUTE (
        SELECT string_agg(format(
            'CREATE OR REPLACE TRIGGER %I %s ON lagdb.%I %s FOR EACH STATEMENT '
            'EXECUTE FUNCTION lagdb_private.note_input_change(%L, %L);',
            concat('note_', event, '_' || aspect), timing || ' ' || event, name, transition, key, columns), '')
        FROM (
            SELECT input, NULL,
                   CASE input WHEN 'scenario_change' THEN $k$'scenario:' || work_center || '/' || scenario$k$
                              ELSE format('%L || %I', owner || ':', owner) END,
                   string_agg(format(CASE use WHEN 'alone' THEN 'CASE WHEN plant IS NULL THEN %I END' ELSE '%I' END, name),
                              ', ' ORDER BY name)
            FROM lagdb_private.input_tables JOIN lagdb_private.input_columns USING (input)
            WHERE use <> 'unread' GROUP BY input, owner
            -- A plant changes too when a work center joins or leaves it.
            UNION ALL SELECT 'work_center', 'member', $k$'plant:' || plant$k$, 'work_center'
        ) AS tables (name, aspect, key, columns), (VALUES
            ('insert', 'AFTER', 'REFERENCING NEW TABLE AS new_rows'),
            ('update', 'AFTER', 'REFERENCING OLD TABLE AS old_rows NEW TABLE AS new_rows'),
            ('delete', 'AFTER', 'REFERENCING OLD TABLE AS old_rows'),
            ('truncate', 'BEFORE', '')
        ) AS events (event, timing, transition));
END $$;

CREATE OR REPLACE FUNCTION lagdb_private.fold_input_changes() RETURNS void
LANGUAGE sql SET search_path = pg_catalog, pg_temp AS $$
    WITH folded AS (
        DELETE FROM lagdb_private.input_change
        WHERE input_key IN (SELECT input_key FROM lagdb_private.input_change GROUP BY 1 HAVING count(*) > 1)
        RETURNING *
    )
    INSERT INTO lagdb_private.input_change (input_key, changed_at, changes)
    SELECT input_key, max(changed_at), sum(changes) FROM folded GROUP BY 1
$$;
