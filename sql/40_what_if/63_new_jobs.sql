-- A job that is not in the plan yet: what it would cost, and what can be promised (equations 19 and 20).

CREATE OR REPLACE FUNCTION lagdb_private.place_new_job(
    run lagdb_private.run, job lagdb_private.run_job, moment timestamptz,
    OUT start_slot integer, OUT end_slot integer, OUT value double precision, OUT dual_value double precision
) LANGUAGE plpgsql STABLE AS $$
DECLARE
    curves lagdb_private.curve[] := lagdb_private.curves(run);
BEGIN
    IF moment IS NOT NULL THEN
        SELECT * INTO start_slot, end_slot, value, dual_value FROM lagdb_private.start_then(run, curves, job, moment);
        RETURN;
    END IF;
    SELECT p.start_slot, p.end_slot, p.value INTO start_slot, end_slot, value
    FROM lagdb_private.cheapest_place(run, curves, job) p;
    IF value IS NULL THEN
        PERFORM lagdb_private.refuse_for_no_room();
    END IF;
    dual_value := lagdb_private.least_value(run, curves, job, true);
END $$;

-- In SQL, as is what_if_move, because PL/pgSQL cannot have an argument and a column of one name.
CREATE OR REPLACE FUNCTION lagdb.what_if_new_job(
    work_center text, duration interval, weight double precision DEFAULT 1, due_at timestamptz DEFAULT NULL,
    due_on date DEFAULT NULL, release_at timestamptz DEFAULT NULL, start_at timestamptz DEFAULT NULL
)
RETURNS TABLE (cost_now double precision, cost_change double precision, cost_estimate double precision,
               cost_at_least double precision, start_at timestamptz, end_at timestamptz, is_stale boolean)
LANGUAGE sql STABLE SECURITY DEFINER ROWS 1
SET search_path = pg_catalog, pg_temp SET jit = off SET plan_cache_mode = force_generic_plan AS $$
    SELECT answer.*
    FROM lagdb_private.current_run(work_center) AS run,
         lagdb_private.place_new_job(
             run, lagdb_private.new_job(run, duration, weight, due_at, due_on, release_at), $7) AS place,
         lagdb_private.answer(run, place.value, place.dual_value,
             lagdb_private.slot_start(run, place.start_slot), lagdb_private.slot_start(run, place.end_slot)) AS answer
$$;

COMMENT ON FUNCTION lagdb.what_if_new_job IS
'Estimates the cost with one more job, which any machine may run: its own tardiness plus the prices of its slots. It '
'starts at its best time by price, or at start_at, rounded like a release; cost_at_least then holds with the job '
'pinned there. start_at and end_at are its times. The columns are those of what_if_capacity.';

CREATE OR REPLACE FUNCTION lagdb.quote(
    work_center text, duration interval, weight double precision DEFAULT 1, due_at timestamptz DEFAULT NULL,
    due_on date DEFAULT NULL, release_at timestamptz DEFAULT NULL
)
RETURNS TABLE (option text, machine text, pool text, start_at timestamptz, end_at timestamptz,
               tardiness_hours double precision, cost_change double precision, is_stale boolean)
LANGUAGE plpgsql STABLE SECURITY DEFINER ROWS 2
SET search_path = pg_catalog, pg_temp SET jit = off SET plan_cache_mode = force_generic_plan AS $$
DECLARE
    run lagdb_private.run := lagdb_private.current_run(work_center);
    job lagdb_private.run_job := lagdb_private.new_job(run, duration, weight, due_at, due_on, release_at);
    curves lagdb_private.curve[] := lagdb_private.curves(run);
    cheapest record := lagdb_private.cheapest_place(run, curves, job);
    gap record;
BEGIN
    IF cheapest.value IS NULL THEN
        PERFORM lagdb_private.refuse_for_no_room();
    END IF;
    SELECT o.machine, o.pool_no, o.start_slot, o.end_slot INTO gap
    FROM (SELECT * FROM lagdb_private.openings(run, curves, job, '{started,pinned,frozen,waiting}')
          UNION ALL SELECT NULL, NULL, NULL, job.release_slot, job.release_slot WHERE job.slots = 0) AS o
    ORDER BY o.end_slot, o.start_slot DESC, o.machine LIMIT 1;

    RETURN QUERY
    SELECT q.option, q.machine, q.pool,
           lagdb_private.slot_start(run, q.start_slot), lagdb_private.slot_start(run, q.end_slot),
           greatest(0, q.end_slot - job.due_slot) * date_part('epoch', run.slot) / 3600,
           lagdb_private.tidy(q.value, 0), lagdb_private.is_stale(run)
    FROM (VALUES ('no_delay', gap.machine, curves[gap.pool_no].pool, gap.start_slot, gap.end_slot,
                  lagdb_private.late_cost(run, job, gap.end_slot)),
                 ('cheapest', NULL, cheapest.pool, cheapest.start_slot, cheapest.end_slot, cheapest.value)
    ) AS q (option, machine, pool, start_slot, end_slot, value)
    WHERE q.end_slot IS NOT NULL;
END $$;

COMMENT ON FUNCTION lagdb.quote IS
'Offers times for a new job, from the current plan, and changes nothing. Option no_delay is the earliest finish on a '
'named machine that moves no planned job and crosses no downtime; its cost_change is exact, and the row is missing if '
'there is no such gap. Option cheapest is the best start by price, in a pool whose waiting jobs make room; its '
'cost_change is an estimate. Times count from the plan''s as_of: give release_at => now() to keep an older plan from '
'offering the past. is_stale is true if the inputs have changed since the plan.';
