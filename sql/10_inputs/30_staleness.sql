-- Noticing that a plan's inputs have changed. Each plant, work center, calendar and scenario has a key whose version
-- rises with every transaction that changes it; a run remembers its keys and the sum of their versions.

CREATE OR REPLACE FUNCTION lagdb_private.input_keys(scope text, scenario text) RETURNS text[]
LANGUAGE sql STABLE SET search_path = pg_catalog, pg_temp AS $$
    SELECT coalesce(array_agg(DISTINCT key), ARRAY['plant:' || $1]) FROM lagdb_private.members($1) w, LATERAL (
        VALUES ('plant:' || w.plant), ('work_center:' || w.work_center), ('scenario:' || w.work_center || '/' || $2),
               ('calendar:' || w.calendar)
        UNION SELECT 'calendar:' || m.calendar FROM lagdb.machine m WHERE m.work_center = w.work_center
        UNION SELECT 'calendar:' || c.calendar FROM lagdb.scenario_change c
              WHERE c.work_center = w.work_center AND c.scenario = $2
    ) AS keys (key)
    WHERE key IS NOT NULL
$$;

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
    -- with a family on its machine. Planning this test takes longer than a small edit does.
    IF has_finished_jobs THEN
        counted := $test$finished_at IS NULL OR work_order IS NOT NULL
            OR started_at IS NOT NULL AND EXISTS (
                SELECT FROM lagdb.job running WHERE (running.work_center, running.machine) = (fact.work_center, fact.machine)
                AND running.started_at < fact.finished_at AND running.finished_at IS NULL)
            OR family IS NOT NULL AND machine IS NOT NULL AND finished_at >= ALL (
                SELECT last.finished_at FROM lagdb.job last
                WHERE (last.work_center, last.machine) = (fact.work_center, fact.machine)
                AND last.family IS NOT NULL AND last.finished_at IS NOT NULL AND last.duration > '0'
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
        FROM (VALUES
            ('plant', NULL, $k$'plant:' || plant$k$, 'time_zone, slot, objective, cost_unit, frozen_for, resequence_cost'),
            ('work_order', NULL, $k$'plant:' || plant$k$, 'work_order, weight, release_at, due_at, due_on'),
            ('order_link', NULL, $k$'plant:' || plant$k$, 'work_order, needs_order, step'),
            ('work_center', 'member', $k$'plant:' || plant$k$, 'work_center'),
            ('work_center', NULL, $k$'work_center:' || work_center$k$,
             'plant, workday, calendar, '
             'CASE WHEN plant IS NULL THEN ROW(time_zone, slot, objective, cost_unit, frozen_for, resequence_cost) END'),
            ('machine', NULL, $k$'work_center:' || work_center$k$,
             'machine, calendar, available_from, available_until, family'),
            ('job', NULL, $k$'work_center:' || work_center$k$,
             'job, duration, weight, release_at, due_at, due_on, machine, pinned_at, started_at, remaining, reported_at, '
             'finished_at, family, work_order, step, wait_after'),
            ('job_machine', NULL, $k$'work_center:' || work_center$k$, 'job, machine, duration'),
            ('changeover', NULL, $k$'work_center:' || work_center$k$, 'machine, from_family, to_family, duration'),
            ('downtime', NULL, $k$'work_center:' || work_center$k$, 'machine, starts_at, ends_at, jobs_resume'),
            ('overtime', NULL, $k$'work_center:' || work_center$k$, 'machine, starts_at, ends_at'),
            ('shift', NULL, $k$'calendar:' || calendar$k$, 'weekday, starts, ends, valid_from, valid_to'),
            ('calendar_exception', NULL, $k$'calendar:' || calendar$k$, 'starts, ends, is_open'),
            ('scenario_change', NULL, $k$'scenario:' || work_center || '/' || scenario$k$,
             'action, job, duration, weight, release_at, due_at, due_on, pinned_at, machine, calendar, '
             'available_from, available_until, starts_at, ends_at, jobs_resume, family, work_order, step, wait_after')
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
