-- Putting runs on Procrastinate's queue. Its functions and triggers find their tables through search_path.

CREATE OR REPLACE FUNCTION lagdb_private.enqueue(run_id bigint, priority integer, not_before timestamptz DEFAULT NULL)
RETURNS void LANGUAGE sql SET search_path = pg_catalog, lagdb_queue, pg_temp AS $$
    -- The lock gives each scope one solve at a time.
    UPDATE lagdb_private.run r SET status = 'queued', worker_id = NULL, task_id = (procrastinate_defer_jobs_v1(ARRAY[
        ROW('lagdb', 'solve', $2, r.scope, NULL, jsonb_build_object('run_id', r.run_id), $3)
    ]::procrastinate_job_to_defer_v1[]))[1]
    WHERE r.run_id = $1;
    -- A transaction that has notified cannot be prepared, so on a server that allows that, workers only poll.
    SELECT pg_notify('lagdb_queue', '') WHERE $3 IS NULL AND current_setting('max_prepared_transactions') = '0';
$$;

-- A task is deleted when its run ends, or gets another task.
CREATE OR REPLACE FUNCTION lagdb_private.drop_task() RETURNS trigger
LANGUAGE plpgsql SECURITY DEFINER SET search_path = pg_catalog, lagdb_queue, pg_temp AS $$
BEGIN
    DELETE FROM procrastinate_jobs WHERE id = OLD.task_id;
    RETURN NULL;
END $$;

CREATE OR REPLACE TRIGGER drop_spent_task AFTER UPDATE OF status, task_id ON lagdb_private.run
FOR EACH ROW WHEN (NEW.status NOT IN ('queued', 'running') OR NEW.task_id <> OLD.task_id)
EXECUTE FUNCTION lagdb_private.drop_task();

CREATE OR REPLACE TRIGGER drop_task AFTER DELETE ON lagdb_private.run
FOR EACH ROW WHEN (OLD.status IN ('queued', 'running')) EXECUTE FUNCTION lagdb_private.drop_task();

-- A task's lock is a name, so it must follow a rename, or two runs of one scope would overtake each other.
-- A running run starts again: its worker knows only the old name, which may be another work center's by now.
CREATE OR REPLACE FUNCTION lagdb_private.follow_rename() RETURNS trigger
LANGUAGE plpgsql SECURITY DEFINER SET search_path = pg_catalog, lagdb_queue, pg_temp AS $$
BEGIN
    IF NEW.status = 'running' THEN
        PERFORM lagdb_private.hand_back_run(NEW.run_id, NEW.task_id, NULL);
    ELSE
        UPDATE procrastinate_jobs SET lock = NEW.scope WHERE id = NEW.task_id;
    END IF;
    RETURN NULL;
END $$;

CREATE OR REPLACE TRIGGER follow_rename AFTER UPDATE OF plant, work_center, scenario ON lagdb_private.run
FOR EACH ROW WHEN (NEW.status IN ('queued', 'running') AND (NEW.scope <> OLD.scope OR NEW.scenario <> OLD.scenario))
EXECUTE FUNCTION lagdb_private.follow_rename();

-- The runs of a work center that joins a plant become the plant's. A plant's running run starts again when a member
-- comes, goes or is renamed. Runs that this cannot see yet are caught by take_run and finish_run.
CREATE OR REPLACE FUNCTION lagdb_private.follow_members() RETURNS trigger
LANGUAGE plpgsql SECURITY DEFINER SET search_path = pg_catalog, pg_temp AS $$
BEGIN
    IF (OLD.plant, OLD.work_center) IS DISTINCT FROM (NEW.plant, NEW.work_center) THEN
        PERFORM lagdb_private.hand_back_run(run_id, task_id, NULL) FROM lagdb_private.run
        WHERE status = 'running' AND plant IN (OLD.plant, NEW.plant)
           OR status IN ('queued', 'running') AND work_center = NEW.work_center AND NEW.plant IS NOT NULL
        ORDER BY run_id;
    END IF;
    RETURN NULL;
END $$;

CREATE OR REPLACE TRIGGER follow_members AFTER INSERT OR UPDATE OF plant, work_center OR DELETE ON lagdb.work_center
FOR EACH ROW EXECUTE FUNCTION lagdb_private.follow_members();

CREATE OR REPLACE FUNCTION lagdb_private.request_run(
    scope text, source text, mode text, as_of timestamptz DEFAULT NULL, time_limit interval DEFAULT NULL,
    iterations integer DEFAULT NULL, scenario text DEFAULT NULL, method text DEFAULT 'auto', seed bigint DEFAULT 0
) RETURNS bigint LANGUAGE plpgsql SET search_path = pg_catalog, pg_temp AS $$
DECLARE
    keys text[] := lagdb_private.input_keys(scope, scenario);
    its_plant text := (SELECT plant FROM lagdb.plant WHERE plant = scope);
    requested bigint;
BEGIN
    INSERT INTO lagdb_private.run (
        plant, work_center, source, mode, as_of, time_limit, iteration_limit, scenario, method, seed, input_keys, input_version)
    VALUES (its_plant, CASE WHEN its_plant IS NULL THEN scope END, source, mode, as_of, time_limit, iterations, scenario,
            method, seed, keys, lagdb_private.input_version(keys))
    RETURNING run_id INTO requested;

    IF source = 'auto_replan' THEN
        -- It waits for the edits to settle, at a low priority so that it holds up no other run meanwhile.
        PERFORM lagdb_private.enqueue(requested, -1, clock_timestamp() + replan_pause) FROM lagdb_private.timing;
    ELSE
        PERFORM lagdb_private.enqueue(requested, 0);
    END IF;
    RETURN requested;
END $$;
