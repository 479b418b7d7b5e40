-- What can be promised for a new job.

-- The best place by price. Where the prices cannot tell, the best that a trial finds.
CREATE OR REPLACE FUNCTION lagdb_private.cheapest_offer(
    run lagdb_private.run, curves lagdb_private.curve[], job lagdb_private.run_job,
    OUT pool text, OUT start_slot integer, OUT end_slot integer, OUT value double precision
) LANGUAGE plpgsql STABLE AS $$
DECLARE
    trial lagdb_private.trial;
    is_sound boolean := lagdb_private.has_sound_prices(run);
BEGIN
    IF is_sound THEN
        SELECT * INTO pool, start_slot, end_slot, value FROM lagdb_private.cheapest_place(run, curves, job);
    END IF;
    IF job.slots > 0 AND (NOT is_sound OR value = 0) THEN
        trial := lagdb_private.try_new_job(run, curves, job);
    END IF;
    IF trial.change < 'Infinity' THEN
        SELECT curves[m.pool_no].pool, trial.start_slot, trial.end_slot, trial.change INTO pool, start_slot, end_slot, value
        FROM lagdb_private.machines_of(run) m WHERE m.machine = trial.machine;
    ELSIF NOT is_sound THEN
        SELECT * INTO pool, start_slot, end_slot, value FROM lagdb_private.cheapest_place(run, curves, job);
    END IF;
    PERFORM lagdb_private.check_room(value IS NOT NULL);
END $$;

CREATE OR REPLACE FUNCTION lagdb.quote(
    work_center text, duration interval, weight double precision DEFAULT 1, due_at timestamptz DEFAULT NULL,
    due_on date DEFAULT NULL, release_at timestamptz DEFAULT NULL, family text DEFAULT NULL
)
RETURNS TABLE (option text, machine text, pool text, start_at timestamptz, end_at timestamptz,
               tardiness_hours double precision, cost_change double precision, is_stale boolean)
LANGUAGE plpgsql STABLE SECURITY DEFINER ROWS 3
SET search_path = pg_catalog, pg_temp SET jit = off SET plan_cache_mode = force_generic_plan AS $$
DECLARE
    run lagdb_private.run := lagdb_private.member_run(work_center);
    job lagdb_private.run_job := lagdb_private.new_job(run, duration, weight, due_at, due_on, release_at, family);
    curves lagdb_private.curve[] := lagdb_private.curves(run);
    cheapest record;
    gap record;
    harmless record;
    own_cost double precision;
BEGIN
    PERFORM lagdb_private.check_quotable(run, jsonb_build_object(
        'action', 'add_job', 'job', 'new', 'duration', duration, 'weight', weight, 'due_at', job.due_at, 'release_at', release_at,
        'family', family));
    cheapest := lagdb_private.cheapest_offer(run, curves, job);
    gap := lagdb_private.first_gap(run, curves, job, false);
    harmless := lagdb_private.first_gap(run, curves, job, true);
    own_cost := CASE WHEN harmless.end_slot IS NOT NULL THEN lagdb_private.late_cost(run, job, harmless.end_slot) END;
    IF (lagdb_private.tidy(own_cost, 0), harmless.end_slot) < (lagdb_private.tidy(cheapest.value, 0), cheapest.end_slot) THEN
        SELECT curves[harmless.pool_no].pool, harmless.start_slot, harmless.end_slot, own_cost
        INTO cheapest.pool, cheapest.start_slot, cheapest.end_slot, cheapest.value;
    END IF;
    RETURN QUERY
    SELECT q.option, q.machine, q.pool,
           lagdb_private.slot_start(run, q.start_slot), lagdb_private.slot_start(run, q.end_slot),
           greatest(0, q.end_slot - job.due_slot) * date_part('epoch', run.slot) / 3600,
           lagdb_private.tidy(coalesce(q.value, lagdb_private.late_cost(run, job, q.end_slot)), 0), lagdb_private.is_stale(run)
    FROM (VALUES ('no_delay', gap.machine, curves[gap.pool_no].pool, gap.start_slot, gap.end_slot, NULL),
                 ('cheapest', NULL, cheapest.pool, cheapest.start_slot, cheapest.end_slot, cheapest.value),
                 ('no_harm', harmless.machine, curves[harmless.pool_no].pool, harmless.start_slot, harmless.end_slot, NULL)
    ) AS q (option, machine, pool, start_slot, end_slot, value)
    WHERE q.end_slot IS NOT NULL;
END $$;

COMMENT ON FUNCTION lagdb.quote IS
'Offers times for a new job, from the current plan, and changes nothing. Option no_delay is the earliest finish on a '
'named machine that moves no planned job and crosses no downtime. Option no_harm also lets jobs slide, as long as no '
'job or order becomes late, or later if it is late. '
'The cost_change of both is exact, and a row is missing if there is no such place. '
'Option cheapest is the best start in a pool whose waiting jobs make room; its cost_change is an estimate. '
'`family` decides the changeovers before and after the job, and start_at is the start of its own work. Times count '
'from the plan''s as_of: give release_at => now() to keep an older plan from offering the past. is_stale is true if the '
'inputs have changed since the plan. It refuses, with a scenario to solve, if the plan uses a rule that it does not know.';
