-- A job that is not in the plan yet: what it would cost (equations 19 and 20).

CREATE OR REPLACE FUNCTION lagdb_private.estimate_new_job(run lagdb_private.run, job lagdb_private.run_job, moment timestamptz)
RETURNS lagdb_private.estimate LANGUAGE plpgsql STABLE AS $$
DECLARE
    curves lagdb_private.curve[];
    place record;
BEGIN
    IF moment IS NOT NULL THEN
        RETURN lagdb_private.estimate_start(run, job, moment);
    END IF;
    curves := lagdb_private.curves(run);
    place := lagdb_private.cheapest_place(run, curves, job);
    PERFORM lagdb_private.check_room(place.value IS NOT NULL);
    RETURN lagdb_private.answer(run, CASE WHEN NOT lagdb_private.has_resources(run) THEN place.value END,
        lagdb_private.least_value(run, curves, job, true) - lagdb_private.changeover_relief_of(run, curves, job, '{}'),
        CASE job.slots WHEN 0 THEN lagdb_private.trial_at(place.value) ELSE lagdb_private.try_new_job(run, curves, job) END,
        lagdb_private.slot_start(run, place.start_slot), lagdb_private.slot_start(run, place.end_slot));
END $$;

-- In SQL, as is what_if_move, because PL/pgSQL cannot have an argument and a column of one name.
CREATE OR REPLACE FUNCTION lagdb.what_if_new_job(
    work_center text, duration interval, weight double precision DEFAULT 1, due_at timestamptz DEFAULT NULL,
    due_on date DEFAULT NULL, release_at timestamptz DEFAULT NULL, start_at timestamptz DEFAULT NULL,
    family text DEFAULT NULL
)
RETURNS TABLE (cost_now double precision, cost_change double precision, cost_estimate double precision,
               cost_at_least double precision, start_at timestamptz, end_at timestamptz, is_stale boolean,
               cost_at_most double precision)
LANGUAGE sql STABLE SECURITY DEFINER ROWS 1
SET search_path = pg_catalog, pg_temp SET jit = off SET plan_cache_mode = force_generic_plan AS $$
    SELECT answer.* FROM lagdb_private.member_run(work_center) AS run, lagdb_private.estimate_new_job(
        run, lagdb_private.new_job(run, duration, weight, due_at, due_on, release_at, family), $7) AS answer
$$;

COMMENT ON FUNCTION lagdb.what_if_new_job IS
'Estimates the cost with one more job, which any machine may run: its own tardiness plus its delay to the others. It '
'starts at its best time, or at start_at, rounded like a release; the guarantees then hold with the job '
'pinned there. `family` decides its changeovers. start_at and end_at are the times of its own work. '
'The columns are those of what_if_capacity.';
