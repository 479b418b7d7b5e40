-- Waiting for a run. A procedure that commits can be neither SECURITY DEFINER nor have a SET clause, so these run as
-- their caller and qualify every name.

CREATE OR REPLACE FUNCTION lagdb_private.look_at_run(
    run_id bigint, OUT status text, OUT cost double precision, OUT lower_bound double precision, OUT error text,
    OUT has_worker boolean
) LANGUAGE plpgsql SECURITY DEFINER SET search_path = pg_catalog, pg_temp AS $$
BEGIN
    SELECT r.status, r.cost, r.lower_bound, r.error,
           EXISTS (SELECT FROM lagdb_report.workers WHERE is_alive)
    INTO status, cost, lower_bound, error, has_worker
    FROM lagdb_private.run r WHERE r.run_id = look_at_run.run_id;
    IF NOT FOUND THEN
        PERFORM lagdb_private.raise_unknown_run(run_id);
    END IF;
END $$;

-- What PostgreSQL says, in this server's language, where no COMMIT is allowed.
CREATE OR REPLACE FUNCTION lagdb_private.commit_refusal() RETURNS text
LANGUAGE plpgsql SET search_path = pg_catalog, pg_temp AS $$
BEGIN
    COMMIT;
EXCEPTION WHEN invalid_transaction_termination THEN
    RETURN SQLERRM;
END $$;

CREATE OR REPLACE PROCEDURE lagdb_private.require_no_transaction() LANGUAGE plpgsql AS $$
BEGIN
    -- This COMMIT always fails inside an exception block, but the message differs if the caller has a transaction open.
    COMMIT;
EXCEPTION WHEN invalid_transaction_termination THEN
    IF SQLERRM = lagdb_private.commit_refusal() THEN
        RAISE invalid_transaction_termination USING
            MESSAGE = 'lagdb cannot wait inside a transaction: a worker sees a request only once it is committed',
            HINT = 'Turn autocommit on and send the CALL alone. Or SELECT lagdb.solve(...), COMMIT, then CALL lagdb.wait(run_id).';
    END IF;
END $$;

CREATE OR REPLACE PROCEDURE lagdb.wait(
    INOUT run_id bigint, timeout interval DEFAULT NULL, INOUT status text DEFAULT NULL,
    INOUT cost double precision DEFAULT NULL, INOUT lower_bound double precision DEFAULT NULL
) LANGUAGE plpgsql AS $$
DECLARE
    began timestamptz := pg_catalog.clock_timestamp();
    worker_seen timestamptz := began;
    waited interval;
    run record;
BEGIN
    CALL lagdb_private.require_no_transaction();
    LOOP
        COMMIT;  -- a new snapshot, at any isolation level
        SELECT * INTO run FROM lagdb_private.look_at_run(run_id);
        EXIT WHEN run.status NOT IN ('queued', 'running');
        waited := pg_catalog.clock_timestamp() - began;
        IF run.has_worker THEN
            worker_seen := began + waited;
        ELSIF began + waited - worker_seen > '4 seconds' OR waited >= timeout THEN  -- one may be just starting
            RAISE object_not_in_prerequisite_state USING
                MESSAGE = pg_catalog.format('no worker is alive to take run %s: start one with `lagdb worker`', run_id),
                HINT = pg_catalog.format('The run stays queued. CALL lagdb.wait(%s) once a worker is up.', run_id);
        END IF;
        IF waited >= timeout THEN
            RAISE WARNING 'run % is still % after %', run_id, run.status, timeout
                USING HINT = pg_catalog.format('It goes on. CALL lagdb.wait(%1$s) or SELECT lagdb.cancel(%1$s).', run_id);
            EXIT;
        END IF;
        PERFORM pg_catalog.pg_sleep(least(0.1, 0.005 + pg_catalog.date_part('epoch', waited) / 50));
    END LOOP;
    IF run.status = 'failed' THEN
        RAISE WARNING 'run % failed: %', run_id, run.error;
    END IF;
    SELECT run.status, run.cost, run.lower_bound INTO status, cost, lower_bound;
END $$;

COMMENT ON PROCEDURE lagdb.wait IS
'Waits until a run ends or the timeout passes, then returns run_id, status, cost and lower_bound. A failed or unfinished '
'run also gives a warning. It is an error if no worker is alive; the run stays queued. Call it outside a transaction.';

CREATE OR REPLACE PROCEDURE lagdb.solve_and_wait(
    work_center text, mode text DEFAULT 'full', as_of timestamptz DEFAULT NULL, time_limit interval DEFAULT NULL,
    iterations integer DEFAULT NULL, scenario text DEFAULT NULL, method text DEFAULT 'auto', seed bigint DEFAULT 0,
    timeout interval DEFAULT NULL, INOUT run_id bigint DEFAULT NULL, INOUT status text DEFAULT NULL,
    INOUT cost double precision DEFAULT NULL, INOUT lower_bound double precision DEFAULT NULL
) LANGUAGE plpgsql AS $$
BEGIN
    run_id := lagdb.solve(work_center, mode, as_of, time_limit, iterations, scenario, method, seed);
    CALL lagdb.wait(run_id, timeout, status, cost, lower_bound);
END $$;

COMMENT ON PROCEDURE lagdb.solve_and_wait IS
'Does lagdb.solve, commits, then does lagdb.wait. Returns run_id, status, cost and lower_bound. Call it outside a transaction.';
