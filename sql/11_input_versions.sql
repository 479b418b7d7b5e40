-- Noticing that a plan's inputs have changed. Each work center, calendar and scenario has a key whose version rises
-- with every transaction that changes it; a run remembers its keys and the sum of their versions.

CREATE OR REPLACE FUNCTION lagdb_private.input_keys(work_center text, scenario text) RETURNS text[]
LANGUAGE sql STABLE SET search_path = pg_catalog, pg_temp AS $$
    SELECT array_agg(key) FROM (
        SELECT 'work_center:' || $1
        UNION SELECT 'scenario:' || $1 || '/' || $2
        UNION SELECT 'calendar:' || w.calendar FROM lagdb.work_center w WHERE w.work_center = $1
        UNION SELECT 'calendar:' || m.calendar FROM lagdb.machine m WHERE m.work_center = $1
        UNION SELECT 'calendar:' || c.calendar FROM lagdb.scenario_change c WHERE c.work_center = $1 AND c.scenario = $2
    ) AS keys (key)
    WHERE key IS NOT NULL
$$;

CREATE OR REPLACE FUNCTION lagdb_private.input_version(input_keys text[]) RETURNS bigint
LANGUAGE sql STABLE SECURITY DEFINER SET search_path = pg_catalog, pg_temp AS $$
    SELECT coalesce(sum(changes), 0)::bigint FROM lagdb_private.input_change WHERE input_key = ANY ($1)
$$;

-- Arguments: a row's key, the columns that a plan depends on, and the rows that count.
CREATE OR REPLACE FUNCTION lagdb_private.note_input_change() RETURNS trigger
LANGUAGE plpgsql SECURITY DEFINER SET search_path = pg_catalog, pg_temp AS $$
DECLARE
    -- Rows are compared as text because '1 day' equals '24 hours', and they are not the same duration.
    facts text := format('SELECT %s AS key, ROW(%s)::text FROM %%s AS fact WHERE %s', VARIADIC TG_ARGV);
    changed text := CASE TG_OP
        WHEN 'INSERT' THEN format(facts, 'new_rows')
        WHEN 'DELETE' THEN format(facts, 'old_rows')
        WHEN 'TRUNCATE' THEN format(facts, TG_RELID::regclass)
        ELSE format('(%1$s EXCEPT %2$s) UNION ALL (%2$s EXCEPT %1$s)', format(facts, 'new_rows'), format(facts, 'old_rows'))
    END;
    keys text[];
BEGIN
    EXECUTE format('SELECT array_agg(DISTINCT key) FROM (%s) AS changed', changed) INTO keys;
    INSERT INTO lagdb_private.input_change (input_key) SELECT unnest(keys) ON CONFLICT DO NOTHING;
    IF FOUND THEN
        PERFORM lagdb_private.replan(w.work_center) FROM lagdb.work_center w
        WHERE w.auto_replan AND lagdb_private.input_keys(w.work_center, NULL) && keys;
    END IF;
    RETURN NULL;
END $$;

DO $$
BEGIN
    EXECUTE (
        SELECT string_agg(format(
            'CREATE OR REPLACE TRIGGER %I %s ON lagdb.%I %s FOR EACH STATEMENT '
            'EXECUTE FUNCTION lagdb_private.note_input_change(%L, %L, %L);',
            'note_' || event, timing || ' ' || event, name, transition, key, columns, counted), '')
        FROM (VALUES
            ('work_center', $k$'work_center:' || work_center$k$,
             'time_zone, slot, objective, cost_unit, workday, calendar, frozen_for, resequence_cost', 'true'),
            ('machine', $k$'work_center:' || work_center$k$, 'machine, calendar, available_from, available_until', 'true'),
            ('job', $k$'work_center:' || work_center$k$,
             'job, duration, weight, release_at, due_at, due_on, machine, pinned_at, started_at, remaining, reported_at, '
             'finished_at',
             -- A finished job counts where it took time from one that is still in progress.
             'finished_at IS NULL OR started_at IS NOT NULL AND EXISTS (SELECT FROM lagdb.job running '
             'WHERE (running.work_center, running.machine) = (fact.work_center, fact.machine) '
             'AND running.started_at < fact.finished_at AND running.finished_at IS NULL)'),
            ('job_machine', $k$'work_center:' || work_center$k$, 'job, machine, duration', 'true'),
            ('downtime', $k$'work_center:' || work_center$k$, 'machine, starts_at, ends_at, jobs_resume', 'true'),
            ('overtime', $k$'work_center:' || work_center$k$, 'machine, starts_at, ends_at', 'true'),
            ('shift', $k$'calendar:' || calendar$k$, 'weekday, starts, ends, valid_from, valid_to', 'true'),
            ('calendar_exception', $k$'calendar:' || calendar$k$, 'starts, ends, is_open', 'true'),
            ('scenario_change', $k$'scenario:' || work_center || '/' || scenario$k$,
             'action, job, duration, weight, release_at, due_at, due_on, pinned_at, machine, calendar, '
             'available_from, available_until, starts_at, ends_at, jobs_resume', 'true')
        ) AS tables (name, key, columns, counted), (VALUES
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

-- When finished jobs ran on machines that still have an earlier job in progress.
CREATE OR REPLACE FUNCTION lagdb_private.finished_work(work_center text)
RETURNS TABLE (machine text, starts_at timestamptz, ends_at timestamptz) LANGUAGE sql STABLE AS $$
    SELECT done.machine, done.started_at, done.finished_at
    FROM lagdb.job done JOIN (
        SELECT j.machine, min(j.started_at) FROM lagdb.job j
        WHERE j.work_center = $1 AND j.started_at IS NOT NULL AND j.finished_at IS NULL GROUP BY 1
    ) AS running (machine, since) USING (machine)
    WHERE done.work_center = $1 AND done.started_at IS NOT NULL AND done.finished_at > running.since
$$;

-- The family that the last job with one left each machine set up for. A job that takes no time changes nothing.
CREATE OR REPLACE FUNCTION lagdb_private.machine_families(work_center text, as_of timestamptz)
RETURNS TABLE (machine text, family text) LANGUAGE sql STABLE AS $$
    SELECT m.machine, last.family FROM lagdb.machine m, LATERAL (
        (SELECT j.family, j.finished_at, false, j.job COLLATE "C" FROM lagdb.job j
         WHERE (j.work_center, j.machine) = (m.work_center, m.machine) AND j.family IS NOT NULL AND j.duration > '0'
           AND j.finished_at IS NOT NULL ORDER BY 2 DESC, 4 DESC LIMIT 1)
        UNION ALL
        SELECT j.family, j.started_at, true, j.job FROM lagdb.job j
        WHERE (j.work_center, j.machine) = (m.work_center, m.machine) AND j.family IS NOT NULL AND j.duration > '0'
          AND j.finished_at IS NULL AND j.started_at <= $2
        ORDER BY 2 DESC, 3 DESC, 4 DESC LIMIT 1  -- a job may start at the moment that another finishes
    ) AS last
    WHERE m.work_center = $1
$$;
