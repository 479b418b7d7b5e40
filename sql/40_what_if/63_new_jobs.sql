-- A job that is not in the plan yet: what it would cost (equations 19 and 20).

CREATE OR REPLACE FUNCTION lagdb_private.try_adding_job(
    run lagdb_private.run, curves lagdb_private.curve[], job lagdb_private.run_job
) RETURNS lagdb_private.trial LANGUAGE plpgsql STABLE AS $$
BEGIN
    RETURN CASE WHEN lagdb_private.has_routings(run) THEN lagdb_private.replay_new_job(run, curves, job)
                ELSE lagdb_private.try_new_job(run, curves, job) END;
END $$;

CREATE OR REPLACE FUNCTION lagdb_private.place_new_job(
    run lagdb_private.run, job lagdb_private.run_job, moment timestamptz,
    OUT start_slot integer, OUT end_slot integer, OUT value double precision, OUT dual_value double precision,
    OUT trial lagdb_private.trial
) LANGUAGE plpgsql STABLE AS $$
DECLARE
    curves lagdb_private.curve[] := lagdb_private.curves(run);
    place record;
BEGIN
    IF moment IS NOT NULL THEN
        place := lagdb_private.start_then(run, curves, job, moment);
        SELECT place.start_slot, place.end_slot, place.value, place.dual_value INTO start_slot, end_slot, value, dual_value;
        trial := lagdb_private.plus(place.trial, 0, 0);
        RETURN;
    END IF;
    SELECT p.start_slot, p.end_slot, p.value INTO start_slot, end_slot, value
    FROM lagdb_private.cheapest_place(run, curves, job) p;
    IF value IS NULL THEN
        PERFORM lagdb_private.refuse_for_no_room();
    END IF;
    dual_value := lagdb_private.least_value(run, curves, job, true) - lagdb_private.changeover_relief_of(run, curves, job, '{}');
    trial := CASE job.slots WHEN 0 THEN lagdb_private.trial_at(value) ELSE lagdb_private.try_adding_job(run, curves, job) END;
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
    SELECT answer.*
    FROM lagdb_private.member_run(work_center) AS run,
         lagdb_private.place_new_job(
             run, lagdb_private.new_job(run, duration, weight, due_at, due_on, release_at, family), $7) AS place,
         lagdb_private.answer(run, place.value, place.dual_value, place.trial,
             lagdb_private.slot_start(run, place.start_slot), lagdb_private.slot_start(run, place.end_slot)) AS answer
$$;

COMMENT ON FUNCTION lagdb.what_if_new_job IS
'Estimates the cost with one more job, which any machine may run: its own tardiness plus its delay to the others. It '
'starts at its best time, or at start_at, rounded like a release; the guarantees then hold with the job '
'pinned there. `family` decides its changeovers. start_at and end_at are the times of its own work. '
'The columns are those of what_if_capacity.';
