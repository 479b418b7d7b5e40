-- Asking for a run, and calling it off.

CREATE OR REPLACE FUNCTION lagdb.solve(
    work_center text, mode text DEFAULT 'full', as_of timestamptz DEFAULT NULL, time_limit interval DEFAULT NULL,
    iterations integer DEFAULT NULL, scenario text DEFAULT NULL, method text DEFAULT 'auto', seed bigint DEFAULT 0
) RETURNS bigint LANGUAGE plpgsql SECURITY DEFINER SET search_path = pg_catalog, pg_temp AS $$
DECLARE
    scope text := lagdb_private.scope_of(work_center);
    fault text := CASE
        WHEN (mode IN ('full', 'partial', 'repair', 'cold')) IS NOT TRUE
            THEN format('mode must be full, partial, repair or cold, not %L', mode)
        WHEN (method IN ('auto', 'classic')) IS NOT TRUE THEN format('method must be auto or classic, not %L', method)
        WHEN as_of NOT BETWEEN '1900-01-01Z' AND '9000-01-01Z'
            THEN format('as_of must be in the years 1900 to 8999, not %L', as_of)
        WHEN time_limit <= '0' OR time_limit > '24 hours'
            THEN format('time_limit must be above 0 and at most 24 hours, not %L', time_limit)
        WHEN iterations < 0 THEN format('iterations must be 0 or more, not %s', iterations)
        WHEN (seed >= 0) IS NOT TRUE THEN format('seed must be 0 or more, not %L', seed)
    END;
BEGIN
    IF scope IS NULL THEN
        RAISE undefined_object USING MESSAGE = format('there is no work center %L', work_center),
            HINT = 'Insert it into lagdb.work_center, and its machines into lagdb.machine. A plant''s name will do too.';
    ELSIF NOT EXISTS (SELECT FROM lagdb_private.members(scope)) THEN
        RAISE object_not_in_prerequisite_state USING MESSAGE = format('plant %L has no work centers', scope),
            HINT = 'Set lagdb.work_center.plant for each of them.';
    ELSIF fault IS NOT NULL THEN
        RAISE invalid_parameter_value USING MESSAGE = fault;
    ELSIF scenario IS NOT NULL THEN
        PERFORM lagdb_private.check_scenario(scope, scenario);
    END IF;
    RETURN lagdb_private.request_run(scope, 'call', mode, as_of, time_limit, iterations, scenario, method, seed);
END $$;

COMMENT ON FUNCTION lagdb.solve IS
'Queues a run and returns its id. The name of a plant, or of any of its work centers, solves the whole plant. '
'The request commits or rolls back with the caller''s transaction. '
'mode: full starts from the last prices and converges; partial runs `iterations` (40) from them; repair keeps them and '
'only rebuilds the plan; cold starts from zero. as_of defaults to when the run starts, and time_limit to the '
'setting. method => ''classic'' is the paper''s algorithm alone. A scenario''s run leaves the current plan as it is.';

CREATE OR REPLACE FUNCTION lagdb_private.raise_unknown_run(run_id bigint) RETURNS void
LANGUAGE plpgsql SET search_path = pg_catalog, pg_temp AS $$
BEGIN
    RAISE undefined_object USING MESSAGE = format('there is no run %s', coalesce(run_id::text, 'NULL')),
        HINT = 'See lagdb_report.runs. Old runs are removed after the keep_for or keep_runs of their work center or plant.';
END $$;

CREATE OR REPLACE FUNCTION lagdb.cancel(run_id bigint) RETURNS boolean
LANGUAGE plpgsql SECURITY DEFINER SET search_path = pg_catalog, pg_temp AS $$
BEGIN
    -- From here on the run cannot be published. Its worker sees that at its next look, and stops.
    UPDATE lagdb_private.run r SET status = 'cancelled', finished_at = clock_timestamp()
    WHERE r.run_id = cancel.run_id AND r.status IN ('queued', 'running');
    IF FOUND THEN
        RETURN true;
    ELSIF NOT EXISTS (SELECT FROM lagdb_private.run r WHERE r.run_id = cancel.run_id) THEN
        PERFORM lagdb_private.raise_unknown_run(run_id);
    END IF;
    RETURN false;
END $$;

COMMENT ON FUNCTION lagdb.cancel IS
'Cancels a queued or running run, leaving the current plan as it is. Returns false if the run had already ended.';
