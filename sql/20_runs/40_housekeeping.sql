-- What workers do about once a second, besides solving. Rows that others hold are left for the next time.

-- Retention. The current plan, the plan that `changes` compares it with and each scenario's last run are kept.
CREATE OR REPLACE FUNCTION lagdb_private.remove_old_runs() RETURNS void
LANGUAGE plpgsql SET search_path = pg_catalog, pg_temp AS $$
DECLARE
    until timestamptz := clock_timestamp() + '0.3 seconds';  -- a backlog goes a little at a time
    expired bigint;
BEGIN
    FOR expired IN
        -- The runs that a work center had before it joined a plant are kept by the plant's settings.
        SELECT r.run_id
        FROM (SELECT plant, plant FROM lagdb.plant
              UNION ALL SELECT work_center, coalesce(plant, work_center) FROM lagdb.work_center) AS named (name, scope)
        JOIN lagdb_private.scopes s USING (scope)
        JOIN lagdb_private.run r ON r.scope = named.name AND r.finished_at < greatest(now() - s.keep_for, (
            SELECT kept.finished_at FROM lagdb_private.run kept
            WHERE kept.scope = named.name AND kept.finished_at IS NOT NULL
            ORDER BY kept.finished_at DESC OFFSET s.keep_runs - 1 LIMIT 1))
        WHERE NOT (r.is_latest AND (r.scenario IS NULL
                                    OR (r.scope, r.scenario) IN (SELECT scope, scenario FROM lagdb_private.scenarios)))
          AND r.finished_at < now() - interval '5 seconds'  -- its caller may still be waiting for the result
          AND NOT EXISTS (SELECT FROM lagdb_private.run_member plan WHERE plan.is_current AND plan.previous_run_id = r.run_id)
        FOR UPDATE OF r SKIP LOCKED
    LOOP
        DELETE FROM lagdb_private.run WHERE run_id = expired;
        EXIT WHEN clock_timestamp() > until;
    END LOOP;
    PERFORM lagdb_private.remove_unused_changeover_sets(until);
    DELETE FROM lagdb_private.worker WHERE heartbeat_at < now() - interval '1 hour';
END $$;

-- Does each chore, whatever becomes of the others, and gives a row for each. It gives none while another worker is at it.
CREATE OR REPLACE FUNCTION lagdb_private.keep_house(with_retention boolean, worker_id uuid DEFAULT NULL)
RETURNS TABLE (chore text, error text, error_code text)
LANGUAGE plpgsql SECURITY DEFINER SET search_path = pg_catalog, pg_temp SET lock_timeout = '500ms' AS $$
DECLARE
    call text;
BEGIN
    IF NOT pg_try_advisory_xact_lock(hashtext('lagdb.keep_house'), 0) THEN
        RETURN;
    END IF;
    FOR chore, call IN
        VALUES ('recovering runs', 'recover_runs($1)'),
               ('tidying the record of edits', 'fold_input_changes()'),
               ('postponing replans', 'postpone_replans()'),
               ('queueing replans', 'replan_missed_edits()'),
               ('looking for new timetable lines', 'catch_up_lines()')
        UNION ALL SELECT 'removing old runs', 'remove_old_runs()' WHERE with_retention
    LOOP
        BEGIN
            EXECUTE 'SELECT lagdb_private.' || call USING worker_id;
            SELECT NULL, NULL INTO error, error_code;
        EXCEPTION WHEN OTHERS OR query_canceled THEN
            SELECT SQLERRM, SQLSTATE INTO error, error_code;
        END;
        RETURN NEXT;
    END LOOP;
END $$;
