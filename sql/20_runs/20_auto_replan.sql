-- auto_replan. A writer queues the run if none is queued. Its edit may commit after that run has read its inputs, so
-- housekeeping queues another wherever the last run is out of date.

CREATE OR REPLACE FUNCTION lagdb_private.replan(scope text) RETURNS void
LANGUAGE plpgsql SET search_path = pg_catalog, pg_temp AS $$
BEGIN
    -- Whoever holds the lock is queueing the run already; waiting for it would make writers take turns.
    IF pg_try_advisory_xact_lock(hashtext('lagdb.replan'), hashtext(scope)) THEN
        IF NOT EXISTS (SELECT FROM lagdb_private.run r WHERE r.scope = $1 AND r.status = 'queued' AND r.source = 'auto_replan')
           AND EXISTS (SELECT FROM lagdb_private.members(scope)) THEN
            PERFORM lagdb_private.request_run(scope, 'auto_replan', 'full');
        END IF;
    END IF;
END $$;

CREATE OR REPLACE FUNCTION lagdb_private.replan_missed_edits() RETURNS void
LANGUAGE sql SET search_path = pg_catalog, pg_temp AS $$
    SELECT lagdb_private.replan(s.scope)
    FROM lagdb_private.scopes s
    LEFT JOIN LATERAL (
        SELECT r.input_keys, r.input_version FROM lagdb_private.run r
        WHERE r.scope = s.scope AND r.scenario IS NULL AND r.finished_at IS NOT NULL
        ORDER BY r.finished_at DESC LIMIT 1
    ) AS last ON true
    WHERE s.auto_replan
      AND last.input_version IS DISTINCT FROM lagdb_private.input_version(last.input_keys)
      AND NOT EXISTS (SELECT FROM lagdb_private.run r
                      WHERE r.scope = s.scope AND r.scenario IS NULL AND r.status IN ('queued', 'running'))
      AND (EXISTS (SELECT FROM lagdb.work_center w WHERE w.work_center = s.work_center FOR KEY SHARE SKIP LOCKED)
           OR EXISTS (SELECT FROM lagdb.plant p WHERE p.plant = s.plant FOR KEY SHARE SKIP LOCKED))
$$;

-- Holds a queued run back while edits keep coming.
CREATE OR REPLACE FUNCTION lagdb_private.postpone_replans() RETURNS void
LANGUAGE sql SET search_path = pg_catalog, lagdb_queue, pg_temp AS $$
    UPDATE procrastinate_jobs SET scheduled_at = later.not_before
    FROM (
        SELECT task.id, quiet.not_before
        FROM lagdb_private.run r
        JOIN procrastinate_jobs task ON task.id = r.task_id,
        lagdb_private.timing,
        LATERAL (SELECT least(max(c.changed_at) + replan_pause, r.requested_at + replan_delay)
                 FROM lagdb_private.input_change c WHERE c.input_key = ANY (r.input_keys)) AS quiet (not_before)
        WHERE r.status = 'queued' AND r.source = 'auto_replan' AND task.status = 'todo'
          AND quiet.not_before > task.scheduled_at
        FOR UPDATE OF task SKIP LOCKED
    ) AS later
    WHERE procrastinate_jobs.id = later.id
$$;
