-- What a worker may do to a run. Every step names the queue task that it holds. A run that was cancelled, or given to
-- another worker, no longer has that task, so a late worker can change nothing.

-- Gives the worker the next run, if there is one. While a load holds the inputs, it gives up and the run stays queued.
CREATE OR REPLACE FUNCTION lagdb_private.take_run(worker_id uuid, last_task_id bigint) RETURNS SETOF lagdb_private.run
LANGUAGE plpgsql SECURITY DEFINER SET search_path = pg_catalog, lagdb_queue, pg_temp SET lock_timeout = '200ms' AS $$
DECLARE
    task procrastinate_jobs;
    wanted bigint;
BEGIN
    -- A worker asks only when it is idle. If a run is still in its name, the answer that gave it was lost, or it could not
    -- record the run's end.
    PERFORM lagdb_private.hand_back_run(
        r.run_id, r.task_id, CASE WHEN r.task_id = last_task_id THEN 'the worker could not record how it ended' END)
    FROM lagdb_private.run r WHERE r.worker_id = $1 AND r.status = 'running';

    task := procrastinate_fetch_job_v2('{lagdb}', NULL);
    IF task.id IS NOT NULL THEN
        wanted := task.args ->> 'run_id';
        -- A run that was requested while its work center was joining a plant goes to the plant.
        PERFORM lagdb_private.hand_back_run(r.run_id, r.task_id, NULL)
        FROM lagdb_private.run r JOIN lagdb.work_center w USING (work_center)
        WHERE r.run_id = wanted AND r.task_id = task.id AND w.plant IS NOT NULL;
        -- A plant with no work centers left is not solved: its empty plan would retire their last plans.
        PERFORM lagdb.cancel(r.run_id) FROM lagdb_private.run r
        WHERE r.run_id = wanted AND NOT EXISTS (SELECT FROM lagdb_private.members(r.scope));
        RETURN QUERY UPDATE lagdb_private.run r
        SET status = 'running', worker_id = $1, started_at = clock_timestamp(),
            input_keys = lagdb_private.input_keys(r.scope, r.scenario),
            input_version = lagdb_private.input_version(lagdb_private.input_keys(r.scope, r.scenario))
        WHERE r.run_id = wanted AND r.task_id = task.id AND r.status = 'queued'
        RETURNING r.*;
    END IF;
END $$;

-- Records progress, if there is any, and tells whether the run is still wanted from this task.
CREATE OR REPLACE FUNCTION lagdb_private.report_progress(
    run_id bigint, task_id bigint, iteration integer, seconds double precision, cost double precision,
    lower_bound double precision
) RETURNS boolean LANGUAGE sql SECURITY DEFINER SET search_path = pg_catalog, pg_temp SET lock_timeout = '200ms' AS $$
    WITH held AS (
        SELECT r.run_id FROM lagdb_private.run r WHERE r.run_id = $1 AND r.task_id = $2 AND r.status = 'running'
    ), noted AS (
        INSERT INTO lagdb_private.run_progress SELECT held.run_id, $3, $4, $5, $6 FROM held WHERE $3 IS NOT NULL
    )
    SELECT EXISTS (SELECT FROM held)
$$;

-- A new current plan takes its work centers from whichever plans had them. One that is left with none is not current.
CREATE OR REPLACE FUNCTION lagdb_private.retire_plans(successor lagdb_private.run, members text[]) RETURNS void
LANGUAGE plpgsql SET search_path = pg_catalog, pg_temp AS $$
DECLARE
    replaced bigint := (SELECT run_id FROM lagdb_private.run
                        WHERE is_latest AND scope = successor.scope AND scenario IS NOT DISTINCT FROM successor.scenario);
    losers bigint[];
BEGIN
    WITH taken AS (
        UPDATE lagdb_private.run_member SET is_current = false
        WHERE is_current AND successor.scenario IS NULL AND (run_id = replaced OR work_center = ANY (members)) RETURNING run_id
    )
    SELECT array_agg(run_id) INTO losers FROM taken;
    UPDATE lagdb_private.run r SET is_latest = false
    WHERE run_id = ANY (losers || replaced)
      AND NOT EXISTS (SELECT FROM lagdb_private.run_member WHERE run_id = r.run_id AND is_current);
END $$;

-- The last step of the transaction that writes a run's results. On false, the worker rolls back.
-- Each key of `outcome` names a column of the run, but for `members`, which holds its rows of run_member in order.
CREATE OR REPLACE FUNCTION lagdb_private.finish_run(run_id bigint, task_id bigint, outcome jsonb, history jsonb)
RETURNS boolean LANGUAGE plpgsql SECURITY DEFINER SET search_path = pg_catalog, pg_temp SET lock_timeout = '500ms' AS $$
#variable_conflict use_column
DECLARE
    held lagdb_private.run;
    members text[];
    planned jsonb := outcome -> 'members';
BEGIN
    SELECT * INTO held FROM lagdb_private.run WHERE run_id = $1 AND task_id = $2 AND status = 'running' FOR NO KEY UPDATE;
    members := ARRAY(SELECT work_center FROM lagdb_private.members(held.scope) ORDER BY 1);
    IF held.run_id IS NULL OR members <> ARRAY(SELECT value ->> 'work_center' FROM jsonb_array_elements(planned) ORDER BY 1) THEN
        RETURN false;
    END IF;
    PERFORM lagdb_private.retire_plans(held, members);
    INSERT INTO lagdb_private.run_member
    SELECT $1, ordinality, work_center, workday, previous_run_id, held.scenario IS NULL
    FROM jsonb_populate_recordset(NULL::lagdb_private.run_member, planned) WITH ORDINALITY;

    EXECUTE (
        SELECT format('UPDATE lagdb_private.run SET (%1$s) = (SELECT %1$s FROM jsonb_populate_record(run, $2)) '
                      'WHERE run_id = $1', string_agg(quote_ident(name), ', '))
        FROM jsonb_object_keys(outcome - '{members,plant,work_center,scenario,source,requested_by,requested_at}'::text[]) AS name
    ) USING $1, outcome;
    UPDATE lagdb_private.run SET status = 'succeeded', is_latest = true, finished_at = clock_timestamp(), error = NULL
    WHERE run_id = $1;

    DELETE FROM lagdb_private.run_progress WHERE run_id = $1;
    INSERT INTO lagdb_private.run_progress
    SELECT $1, iteration, seconds, cost, lower_bound FROM jsonb_populate_recordset(NULL::lagdb_private.run_progress, history);
    RETURN true;
END $$;

CREATE OR REPLACE FUNCTION lagdb_private.fail_run(run_id bigint, task_id bigint, error text) RETURNS void
LANGUAGE sql SECURITY DEFINER SET search_path = pg_catalog, pg_temp AS $$
    UPDATE lagdb_private.run r SET status = 'failed', error = $3, finished_at = clock_timestamp()
    WHERE r.run_id = $1 AND r.task_id = $2 AND r.status IN ('queued', 'running')
$$;

-- Gives a run a new task, ahead of later requests, and to its work center's plant if that now has one. With a `loss`, the
-- try counts against the run: it may be the run that kills its workers.
CREATE OR REPLACE FUNCTION lagdb_private.hand_back_run(run_id bigint, task_id bigint, loss text) RETURNS void
LANGUAGE plpgsql SECURITY DEFINER SET search_path = pg_catalog, pg_temp AS $$
#variable_conflict use_column
DECLARE
    lost integer;
BEGIN
    UPDATE lagdb_private.run SET lost_tries = lost_tries + (loss IS NOT NULL)::integer
    WHERE run_id = $1 AND task_id = $2 AND status IN ('queued', 'running')
    RETURNING lost_tries INTO lost;
    IF lost >= 3 THEN
        PERFORM lagdb_private.fail_run($1, $2, format(
            'Gave up after %s tries. In the last, %s. Check the worker''s log and memory, then solve again.', lost, loss));
    ELSIF FOUND THEN
        DELETE FROM lagdb_private.run_progress WHERE run_id = $1;
        PERFORM lagdb_private.enqueue($1, priority => 1);
        UPDATE lagdb_private.run r SET plant = w.plant, work_center = NULL FROM lagdb.work_center w
        WHERE r.run_id = $1 AND w.work_center = r.work_center AND w.plant IS NOT NULL;
    END IF;
END $$;
