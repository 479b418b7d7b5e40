-- Knowing which workers are alive, and taking runs from those that are not. The heartbeat is the only evidence.

-- Returns the installed schema's fingerprint, so that a worker notices an upgrade.
CREATE OR REPLACE FUNCTION lagdb_private.heartbeat(
    worker_id uuid, host text, pid integer, version text, is_ready boolean, error text DEFAULT NULL
) RETURNS text LANGUAGE sql SECURITY DEFINER SET search_path = pg_catalog, pg_temp AS $$
    INSERT INTO lagdb_private.worker AS w (worker_id, host, pid, version, is_ready, error) VALUES ($1, $2, $3, $4, $5, $6)
    ON CONFLICT (worker_id) DO UPDATE
    SET heartbeat_at = clock_timestamp(), is_ready = excluded.is_ready, error = excluded.error, resumed_at = (
        SELECT CASE WHEN w.heartbeat_at < clock_timestamp() - worker_patience / 2 THEN clock_timestamp() ELSE w.resumed_at END
        FROM lagdb_private.timing);
    SELECT fingerprint FROM lagdb_private.installation;
$$;

CREATE OR REPLACE FUNCTION lagdb_private.retire_worker(worker_id uuid) RETURNS void
LANGUAGE sql SECURITY DEFINER SET search_path = pg_catalog, pg_temp AS $$
    DELETE FROM lagdb_private.worker w WHERE w.worker_id = $1
$$;

-- In an outage every worker is silent. So silence counts only since the server started, and since the calling worker
-- was last cut off itself.
CREATE OR REPLACE FUNCTION lagdb_private.recover_runs(judge uuid) RETURNS void
LANGUAGE plpgsql SET search_path = pg_catalog, lagdb_queue, pg_temp AS $$
DECLARE
    patience interval := (SELECT worker_patience FROM lagdb_private.timing);
    reachable_since timestamptz := greatest(pg_postmaster_start_time(), (
        SELECT CASE WHEN heartbeat_at < now() - patience / 2 THEN now() ELSE resumed_at END
        FROM lagdb_private.worker WHERE worker_id = judge));
    orphan record;
BEGIN
    FOR orphan IN
        SELECT r.run_id, r.task_id, r.status, w.host, w.pid FROM lagdb_private.run r
        LEFT JOIN lagdb_private.worker w USING (worker_id)
        WHERE r.status = 'running' AND greatest(w.heartbeat_at, r.started_at, reachable_since) < now() - patience
           OR r.status = 'queued' AND NOT EXISTS (SELECT FROM procrastinate_jobs WHERE id = r.task_id AND status = 'todo')
        ORDER BY r.run_id FOR NO KEY UPDATE OF r SKIP LOCKED
    LOOP
        PERFORM lagdb_private.hand_back_run(orphan.run_id, orphan.task_id, CASE WHEN orphan.status = 'running'
            THEN concat('the worker', ' (process ' || orphan.pid || ' on ' || orphan.host || ')', ' stopped answering') END);
    END LOOP;

    -- TRUNCATE removes runs without their tasks, which would keep their scopes locked.
    DELETE FROM procrastinate_jobs WHERE id IN (
        SELECT task.id FROM procrastinate_jobs task
        WHERE NOT EXISTS (SELECT FROM lagdb_private.run r WHERE r.task_id = task.id AND r.status IN ('queued', 'running'))
        FOR UPDATE SKIP LOCKED);
END $$;
