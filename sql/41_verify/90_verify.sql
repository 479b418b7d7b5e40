-- Auditing a run without trusting the worker.

-- The part of a check that looks at one work center.
CREATE OR REPLACE FUNCTION lagdb_private.member_faults(check_name text, run lagdb_private.run, curves lagdb_private.curve[])
RETURNS SETOF text LANGUAGE plpgsql STABLE AS $$
BEGIN
    CASE check_name
        WHEN 'overlaps' THEN RETURN QUERY SELECT * FROM lagdb_private.overlap_faults(run);
        WHEN 'releases' THEN RETURN QUERY SELECT * FROM lagdb_private.release_faults(run);
        WHEN 'durations' THEN RETURN QUERY SELECT * FROM lagdb_private.duration_faults(run, curves);
        WHEN 'changeovers' THEN RETURN QUERY SELECT * FROM lagdb_private.changeover_faults(run, curves);
        WHEN 'pauses' THEN RETURN QUERY SELECT * FROM lagdb_private.pause_faults(run);
        WHEN 'resources' THEN RETURN QUERY SELECT * FROM lagdb_private.use_faults(run);
        WHEN 'dual_bound' THEN RETURN QUERY SELECT * FROM lagdb_private.minimum_setup_faults(run);
        WHEN 'inputs' THEN
            RETURN QUERY SELECT * FROM lagdb_private.setting_faults(run);
            RETURN QUERY SELECT * FROM lagdb_private.changeover_input_faults(run);
            RETURN QUERY SELECT * FROM lagdb_private.job_faults(run);
            RETURN QUERY SELECT * FROM lagdb_private.choice_faults(run);
            RETURN QUERY SELECT * FROM lagdb_private.frozen_faults(run);
            RETURN QUERY SELECT * FROM lagdb_private.started_faults(run);
            RETURN QUERY SELECT * FROM lagdb_private.machine_faults(run);
            RETURN QUERY SELECT * FROM lagdb_private.calendar_faults(run);
            RETURN QUERY SELECT * FROM lagdb_private.pause_input_faults(run);
            RETURN QUERY SELECT * FROM lagdb_private.need_input_faults(run);
            RETURN QUERY SELECT * FROM lagdb_private.setup_input_faults(run);
        ELSE NULL;
    END CASE;
END $$;

CREATE OR REPLACE FUNCTION lagdb_private.faults(check_name text, run lagdb_private.run) RETURNS text[]
LANGUAGE plpgsql STABLE AS $$
DECLARE
    curves lagdb_private.curve[];
    faults text[];
BEGIN
    IF check_name IN ('durations', 'changeovers', 'dual_bound') THEN
        curves := lagdb_private.derived_curves(run);
    END IF;
    faults := ARRAY(
        SELECT CASE WHEN run.plant IS NULL THEN fault ELSE format('in %L, %s', m.work_center, fault) END
        FROM lagdb_private.run_member m,
             lagdb_private.member_faults(check_name, lagdb_private.for_member(run, m), curves) AS fault
        WHERE m.run_id = run.run_id);
    CASE check_name
        WHEN 'precedence' THEN RETURN ARRAY(SELECT * FROM lagdb_private.precedence_faults(run));
        WHEN 'resources' THEN RETURN faults || ARRAY(SELECT * FROM lagdb_private.capacity_faults(run));
        WHEN 'cost' THEN RETURN ARRAY(SELECT * FROM lagdb_private.cost_faults(run));
        WHEN 'dual_bound' THEN
            RETURN faults || ARRAY(SELECT * FROM lagdb_private.node_faults(run))
                   || ARRAY(SELECT * FROM lagdb_private.bound_faults(run, curves));
        WHEN 'inputs' THEN
            RETURN faults || ARRAY(SELECT * FROM lagdb_private.order_faults(run))
                || ARRAY(SELECT * FROM lagdb_private.step_faults(run))
                || ARRAY(SELECT * FROM lagdb_private.resource_input_faults(run) WHERE lagdb_private.has_resources(run));
        ELSE RETURN faults;
    END CASE;
EXCEPTION WHEN data_exception THEN
    -- Such as an end before its start. The other checks should still have their say.
    RETURN ARRAY['the stored rows make no sense: ' || SQLERRM];
END $$;

-- What a check that passes has shown, and what it has not.
CREATE OR REPLACE FUNCTION lagdb_private.assurance(check_name text, run lagdb_private.run) RETURNS text
LANGUAGE sql STABLE AS $$
    SELECT CASE check_name
        WHEN 'overlaps' THEN 'No machine holds two jobs at once.'
        WHEN 'releases' THEN 'No job starts before its release or before the plan, unless it had started already.'
        WHEN 'durations' THEN
            'Every job gets its working time, in open time, on one machine that may run it, clear of downtime.'
        WHEN 'changeovers' THEN
            'Every changeover takes the time that the rules give, just before its job, clear of other jobs and of downtime.'
        WHEN 'precedence' THEN
            'No job starts before the earlier steps of its order, their waits, and the orders that it needs, '
            'unless it had started.'
        WHEN 'pauses' THEN 'Every job that may not pause works in one unbroken stretch, unless it had started.'
        WHEN 'resources' THEN
            'Every job has the crews and tools that it needs, and none is used beyond its capacity, unless by started work alone.'
        WHEN 'cost' THEN format('The jobs'' ends, due times and weights give the cost, %s.', run.cost)
        WHEN 'dual_bound' THEN format('The stored prices are not negative, and prove that no plan costs less than %s.',
                                      lagdb_private.tidy(run.dual_bound, run.cost))
            || CASE WHEN run.lower_bound > greatest(0, run.dual_bound * (1 + 1e-9)) THEN format(
                ' The solver lifted lower_bound to %s, by rounding up to the next possible cost or by further search. '
                'That step is not rechecked.', run.lower_bound) ELSE '' END
        WHEN 'inputs' THEN
            'The run was solved with the settings, jobs, orders, machines, changeovers, resources, needs, downtime and calendars '
            'in the input tables.'
            || (SELECT CASE WHEN count(*) > 0
                THEN format(' Jobs left out, for reasons that are not rechecked: %s.', count(*))
                       ELSE '' END
                FROM lagdb_private.run_problem p WHERE p.run_id = run.run_id AND NOT p.is_planned)
    END
$$;

-- The checks that apply to a run.
CREATE OR REPLACE FUNCTION lagdb_private.checks(run lagdb_private.run) RETURNS text[] LANGUAGE sql STABLE AS $$
    SELECT array_remove(ARRAY[
        'overlaps', 'releases', 'durations',
        CASE WHEN lagdb_private.has_changeovers(run) THEN 'changeovers' END,
        CASE WHEN lagdb_private.has_routings(run) OR EXISTS (
            SELECT FROM lagdb_private.run_job j WHERE j.run_id = run.run_id AND j.work_order IS NOT NULL) THEN 'precedence' END,
        CASE WHEN lagdb_private.has_unbroken_jobs(run) THEN 'pauses' END,
        CASE WHEN lagdb_private.has_resources(run) THEN 'resources' END,
        'cost', 'dual_bound', CASE WHEN NOT lagdb_private.is_stale(run) THEN 'inputs' END], NULL)
$$;

-- A new run's rows have no statistics yet, and the planner would join them by nested loops.
CREATE OR REPLACE FUNCTION lagdb.verify(run_id bigint) RETURNS TABLE (check_name text, passed boolean, detail text)
LANGUAGE plpgsql STABLE SECURITY DEFINER ROWS 6
SET search_path = pg_catalog, pg_temp SET jit = off SET plan_cache_mode = force_generic_plan SET enable_nestloop = off AS $$
DECLARE
    run lagdb_private.run;
    is_stale boolean;
    faults text[];
BEGIN
    SELECT * INTO run FROM lagdb_private.run r WHERE r.run_id = verify.run_id;
    IF NOT FOUND THEN
        PERFORM lagdb_private.raise_unknown_run(run_id);
    ELSIF run.status <> 'succeeded' THEN
        RAISE object_not_in_prerequisite_state USING
            MESSAGE = format('run %s is %s, so it has no plan to verify', run_id, run.status),
            HINT = 'Verify a run whose status in lagdb_report.runs is succeeded.';
    END IF;
    is_stale := lagdb_private.is_stale(run);

    FOREACH check_name IN ARRAY lagdb_private.checks(run) LOOP
        faults := lagdb_private.faults(check_name, run);
        passed := cardinality(faults) = 0;
        detail := CASE
            WHEN passed THEN lagdb_private.assurance(check_name, run)
            ELSE array_to_string(faults[:3], '; ')
                 || CASE WHEN cardinality(faults) > 3 THEN format('; and %s more', cardinality(faults) - 3)
                     ELSE '' END || '.'
        END || CASE WHEN is_stale THEN ' The run is stale, so this rests on the facts stored with it.' ELSE '' END;
        RETURN NEXT;
    END LOOP;
END $$;

COMMENT ON FUNCTION lagdb.verify IS
'Rechecks a run in SQL alone, and returns a row for each check: overlaps; releases; durations (working time, '
'calendars, downtime, machines); changeovers, where there are rules for them; precedence (steps, waits, links), in a '
'plant; pauses, where jobs may not pause; resources, where they need crews or tools; cost; dual_bound, worked out afresh '
'from the stored prices; and inputs, which compares the facts stored with the run to the input tables. A stale run has no '
'inputs row. detail names the first faults, or says what was shown. What lifts lower_bound above dual_bound is not rechecked.';
