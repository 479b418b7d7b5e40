-- What workers do about once a second, besides solving. Rows that others hold are left for the next time.

-- Returns the installed schema's fingerprint, so that a worker notices an upgrade.
CREATE OR REPLACE FUNCTION lagdb_private.heartbeat(worker_id uuid, host text, pid integer, version text, is_ready boolean)
RETURNS text LANGUAGE sql SECURITY DEFINER SET search_path = pg_catalog, pg_temp AS $$
    INSERT INTO lagdb_private.worker (worker_id, host, pid, version, is_ready) VALUES ($1, $2, $3, $4, $5)
    ON CONFLICT (worker_id) DO UPDATE SET heartbeat_at = now(), is_ready = excluded.is_ready;
    SELECT fingerprint FROM lagdb_private.installation;
$$;

CREATE OR REPLACE FUNCTION lagdb_private.retire_worker(worker_id uuid) RETURNS void
LANGUAGE sql SECURITY DEFINER SET search_path = pg_catalog, pg_temp AS $$
    DELETE FROM lagdb_private.worker w WHERE w.worker_id = $1
$$;

-- A dead worker's task is replaced, not retried: were the worker to come back, it would mark a retried task finished
-- under its new holder.
CREATE OR REPLACE FUNCTION lagdb_private.recover_runs() RETURNS void
LANGUAGE plpgsql SET search_path = pg_catalog, lagdb_queue, pg_temp AS $$
DECLARE
    patience timestamptz := now() - (SELECT worker_patience FROM lagdb_private.timing);
    orphan record;
BEGIN
    DELETE FROM procrastinate_jobs WHERE id IN (
        SELECT task.id FROM procrastinate_jobs task
        LEFT JOIN procrastinate_workers holder ON holder.id = task.worker_id
        LEFT JOIN lagdb_private.run r ON r.run_id = (task.args ->> 'run_id')::bigint
        WHERE task.status = 'doing' AND (
            holder.id IS NULL OR holder.last_heartbeat < patience
            -- A live worker that failed to clear its task would keep the work center locked.
            OR r.finished_at < patience
            OR (r.task_id IS DISTINCT FROM task.id AND NOT EXISTS (
                SELECT FROM procrastinate_events e WHERE e.job_id = task.id AND e.at > patience)))
        FOR UPDATE OF task SKIP LOCKED);

    FOR orphan IN
        SELECT r.run_id, r.task_id, r.status, w.host, w.pid FROM lagdb_private.run r
        LEFT JOIN lagdb_private.worker w USING (worker_id)
        WHERE r.status IN ('queued', 'running') AND NOT EXISTS (SELECT FROM procrastinate_jobs WHERE id = r.task_id)
        ORDER BY r.run_id FOR NO KEY UPDATE OF r SKIP LOCKED
    LOOP
        PERFORM lagdb_private.hand_back_run(orphan.run_id, orphan.task_id, CASE WHEN orphan.status = 'running'
            THEN concat('the worker', ' (process ' || orphan.pid || ' on ' || orphan.host || ')', ' stopped answering') END);
    END LOOP;
END $$;

-- Retention. The current plan, the plan that `changes` compares it with and each scenario's last run are kept.
CREATE OR REPLACE FUNCTION lagdb_private.remove_old_runs() RETURNS void
LANGUAGE plpgsql SET search_path = pg_catalog, pg_temp AS $$
DECLARE
    began timestamptz := clock_timestamp();
    expired bigint;
BEGIN
    FOR expired IN
        SELECT r.run_id FROM lagdb.work_center w
        JOIN lagdb_private.run r ON r.work_center = w.work_center AND r.finished_at < greatest(now() - w.keep_for, (
            SELECT kept.finished_at FROM lagdb_private.run kept
            WHERE kept.work_center = w.work_center AND kept.finished_at IS NOT NULL
            ORDER BY kept.finished_at DESC OFFSET w.keep_runs - 1 LIMIT 1))
        WHERE NOT r.is_latest
          AND r.finished_at < now() - interval '5 seconds'  -- its caller may still be waiting for the result
          AND NOT EXISTS (SELECT FROM lagdb_private.run plan
                          WHERE plan.is_latest AND plan.scenario IS NULL AND plan.previous_run_id = r.run_id)
        FOR UPDATE OF r SKIP LOCKED
    LOOP
        DELETE FROM lagdb_private.run WHERE run_id = expired;
        EXIT WHEN clock_timestamp() > began + '0.3 seconds';  -- a backlog goes a little at a time
    END LOOP;
    DELETE FROM lagdb_private.worker WHERE heartbeat_at < now() - interval '1 hour';
END $$;

-- A bulk load's table lock must not hold up the heartbeat that comes next.
CREATE OR REPLACE FUNCTION lagdb_private.keep_house(with_retention boolean) RETURNS void
LANGUAGE plpgsql SECURITY DEFINER SET search_path = pg_catalog, pg_temp SET lock_timeout = '500ms' AS $$
BEGIN
    IF pg_try_advisory_xact_lock(hashtext('lagdb.keep_house'), 0) THEN
        PERFORM lagdb_private.recover_runs();
        PERFORM lagdb_private.fold_input_changes();
        PERFORM lagdb_private.postpone_replans();
        PERFORM lagdb_private.replan_missed_edits();
        IF with_retention THEN
            PERFORM lagdb_private.remove_old_runs();
        END IF;
    END IF;
END $$;
