-- What can be promised for a new job.

-- The earliest finish that moves no planned job.
CREATE OR REPLACE FUNCTION lagdb_private.idle_place(
    run lagdb_private.run, curves lagdb_private.curve[], job lagdb_private.run_job,
    OUT machine text, OUT pool text, OUT start_slot integer, OUT end_slot integer
) LANGUAGE plpgsql STABLE AS $$
BEGIN
    IF job.slots = 0 THEN
        SELECT job.release_slot, job.release_slot INTO start_slot, end_slot;
    ELSIF job.family IS NOT NULL AND lagdb_private.has_changeovers(run) THEN
        SELECT * INTO machine, pool, start_slot, end_slot FROM lagdb_private.gap_with_changeovers(run, curves, job, false);
    ELSE
        SELECT o.machine, curves[o.pool_no].pool, o.start_slot, o.end_slot INTO machine, pool, start_slot, end_slot
        FROM (SELECT * FROM lagdb_private.openings(run, curves, job, '{started,pinned,frozen,waiting}') o
              ORDER BY o.end_slot, o.start_slot DESC, o.machine LIMIT 1) AS o;
    END IF;
END $$;

-- The earliest finish within the jobs' slack. The worker stores that, unless there are changeovers. With routings, none is known.
CREATE OR REPLACE FUNCTION lagdb_private.harmless_place(
    run lagdb_private.run, curves lagdb_private.curve[], job lagdb_private.run_job,
    OUT machine text, OUT pool text, OUT start_slot integer, OUT end_slot integer
) LANGUAGE plpgsql STABLE AS $$
BEGIN
    IF lagdb_private.has_routings(run) THEN
        RETURN;
    ELSIF lagdb_private.has_changeovers(run) THEN
        SELECT * INTO machine, pool, start_slot, end_slot
        FROM lagdb_private.gap_with_changeovers(run, curves, job, true);
        RETURN;
    END IF;
    SELECT m.machine, (c).pool, lagdb_private.slot_of(c, first), lagdb_private.slot_of(c, first + job.slots - 1) + 1
    INTO machine, pool, start_slot, end_slot
    FROM lagdb_private.run_machine m, LATERAL (SELECT curves[m.pool_no] OFFSET 0) AS priced (c),
    LATERAL (SELECT lagdb_private.position_at(c, job.release_slot), (c).positions OFFSET 0) AS axis (released, positions),
    LATERAL (SELECT min(greatest(released, since)) FROM unnest(m.slack_starts, m.slack_ends) AS slack (since, until)
             WHERE greatest(released, since) + job.slots <= least(until, positions)) AS fit (first)
    WHERE m.run_id = run.run_id AND first IS NOT NULL ORDER BY 4, 3 DESC, 1 LIMIT 1;
END $$;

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
        trial := lagdb_private.try_adding_job(run, curves, job);
    END IF;
    IF trial.change < 'Infinity' THEN
        SELECT curves[m.pool_no].pool, trial.start_slot, trial.end_slot, trial.change INTO pool, start_slot, end_slot, value
        FROM lagdb_private.machines_of(run) m WHERE m.machine = trial.machine;
    ELSIF NOT is_sound THEN
        SELECT * INTO pool, start_slot, end_slot, value FROM lagdb_private.cheapest_place(run, curves, job);
    END IF;
    IF value IS NULL THEN
        PERFORM lagdb_private.refuse_for_no_room();
    END IF;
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
    cheapest record := lagdb_private.cheapest_offer(run, curves, job);
    gap record := lagdb_private.idle_place(run, curves, job);
    harmless record;
BEGIN
    SELECT * INTO harmless FROM lagdb_private.harmless_place(run, curves, job) p WHERE p.end_slot IS NOT NULL AND job.slots > 0;
    IF NOT FOUND THEN  -- also in a plan from an earlier release, which has no slack stored
        harmless := gap;
    END IF;
    IF harmless.end_slot IS NOT NULL
       AND (lagdb_private.tidy(lagdb_private.late_cost(run, job, harmless.end_slot), 0), harmless.end_slot)
           < (lagdb_private.tidy(cheapest.value, 0), cheapest.end_slot) THEN
        SELECT harmless.pool, harmless.start_slot, harmless.end_slot, lagdb_private.late_cost(run, job, harmless.end_slot)
        INTO cheapest.pool, cheapest.start_slot, cheapest.end_slot, cheapest.value;
    END IF;

    RETURN QUERY
    SELECT q.option, q.machine, q.pool,
           lagdb_private.slot_start(run, q.start_slot), lagdb_private.slot_start(run, q.end_slot),
           greatest(0, q.end_slot - job.due_slot) * date_part('epoch', run.slot) / 3600,
           lagdb_private.tidy(coalesce(q.value, lagdb_private.late_cost(run, job, q.end_slot)), 0), lagdb_private.is_stale(run)
    FROM (VALUES ('no_delay', gap.machine, gap.pool, gap.start_slot, gap.end_slot, NULL),
                 ('cheapest', NULL, cheapest.pool, cheapest.start_slot, cheapest.end_slot, cheapest.value),
                 ('no_harm', harmless.machine, harmless.pool, harmless.start_slot, harmless.end_slot, NULL)
    ) AS q (option, machine, pool, start_slot, end_slot, value)
    WHERE q.end_slot IS NOT NULL;
END $$;

COMMENT ON FUNCTION lagdb.quote IS
'Offers times for a new job, from the current plan, and changes nothing. Option no_delay is the earliest finish on a '
'named machine that moves no planned job and crosses no downtime. Option no_harm also lets jobs slide, as long as none '
'becomes late, or later if it is late; in a plant it is the same as no_delay. '
'The cost_change of both is exact, and a row is missing if there is no such place. '
'Option cheapest is the best start in a pool whose waiting jobs make room; its cost_change is an estimate. '
'`family` decides the changeovers before and after the job, and start_at is the start of its own work. Times count '
'from the plan''s as_of: give release_at => now() to keep an older plan from offering the past. is_stale is true if the '
'inputs have changed since the plan.';
