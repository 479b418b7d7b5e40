-- A planned job takes longer, or changes its priority (equation 18 and its extensions), in a plan with no routings.

-- The least that a job not started or pinned can add to the dual bound once it takes `slots`.
CREATE OR REPLACE FUNCTION lagdb_private.least_value_taking(
    run lagdb_private.run, curves lagdb_private.curve[], job lagdb_private.run_job, slots integer
) RETURNS double precision LANGUAGE plpgsql STABLE AS $$
DECLARE
    -- Some machines may keep their own duration, and a shorter job never has a higher value.
    keeps_some boolean := lagdb_private.has_own_durations(run, job);
BEGIN
    IF job.state = 'instant' AND job.machine IS NOT NULL THEN
        RETURN job.cost;  -- it may be pinned or have started, which the run does not store
    END IF;
    job := lagdb_private.set_free(run, job);
    job.ways_in := NULL;  -- what they are worth is known only for its old duration
    job.slots := CASE WHEN keeps_some THEN least(job.slots, slots) ELSE slots END;
    job.slots_by_pool := (
        SELECT array_agg(CASE WHEN keeps_some OR was = 0 THEN least(was, slots) ELSE slots END ORDER BY pool_no)
        FROM unnest(job.slots_by_pool) WITH ORDINALITY AS pools (was, pool_no));
    RETURN lagdb_private.least_value(run, curves, job, true);
END $$;

-- A job's times and value with another duration, from its planned start.
CREATE OR REPLACE FUNCTION lagdb_private.stretch(
    run lagdb_private.run, curves lagdb_private.curve[], job lagdb_private.run_job, duration interval, slots integer,
    OUT start_at timestamptz, OUT end_at timestamptz, OUT end_slot integer, OUT value double precision
) LANGUAGE plpgsql STABLE AS $$
DECLARE
    c lagdb_private.curve := curves[job.pool_no];
BEGIN
    start_at := job.start_at;
    IF slots = 0 THEN
        start_at := CASE WHEN job.state = 'started' THEN greatest(start_at, run.origin)
                         WHEN job.state IN ('pinned', 'instant') THEN start_at
                         ELSE lagdb_private.slot_start(run, job.release_slot) END;
        end_at := start_at;
        value := lagdb_private.late_cost(run, job, lagdb_private.first_slot(run, start_at));
        RETURN;
    ELSIF job.state IN ('started', 'pinned') THEN
        SELECT r.end_slot, lagdb_private.late_cost(run, job, r.end_slot) + r.capacity_cost INTO end_slot, value
        FROM lagdb_private.machines_of(run) m, lagdb_private.run_from_start(run, c, job, duration, m.down_times) r
        WHERE m.machine = job.machine;
        IF job.state = 'pinned' AND end_slot > job.end_slot AND NOT EXISTS (
            SELECT FROM lagdb_private.free_slots(run.run_id, '{started}', NULL) f
            WHERE (f.machine, f.pool_no) = (job.machine, job.pool_no) AND f.free @> int4range(job.end_slot, end_slot)
        ) THEN
            PERFORM lagdb_private.refuse(
                format('job %L is pinned, and would then run into downtime or a started job on %L', job.job, job.machine),
                'Move or clear its pinned_at, and solve again; or try both changes in a scenario.');
        END IF;
    ELSIF job.state = 'instant' THEN  -- it has no place on a machine to grow from
        job.slots := slots;
        job.slots_by_pool := lagdb_private.only_in_pool(curves, job.pool_no, slots);
        job.release_slot := job.start_slot;
        SELECT lagdb_private.slot_start(run, p.start_slot), p.end_slot, p.value INTO start_at, end_slot, value
        FROM lagdb_private.cheapest_place(run, curves, job) p;
    ELSE
        SELECT * INTO end_slot, value
        FROM lagdb_private.place_at(run, c, job, lagdb_private.position_at(c, job.start_slot), slots);
    END IF;
    PERFORM lagdb_private.check_room(end_slot IS NOT NULL);
    end_at := lagdb_private.slot_start(run, end_slot);
END $$;

-- The least that a job adds to the dual bound once it is stretched to end at `end_at`, less what the fixed jobs that it
-- may displace add now.
CREATE OR REPLACE FUNCTION lagdb_private.stretched_dual_value(
    run lagdb_private.run, curves lagdb_private.curve[], job lagdb_private.run_job, slots integer, end_at timestamptz,
    value double precision
) RETURNS double precision LANGUAGE sql STABLE AS $$
    SELECT CASE
        WHEN job.state NOT IN ('started', 'pinned') THEN lagdb_private.least_value_taking(run, curves, job, $4)
        WHEN lagdb_private.has_own_durations(run, job) THEN least(value, job.cost + job.capacity_cost)
        ELSE value
    END - CASE
        WHEN lagdb_private.shares_machine(job)
            THEN lagdb_private.relief(run, curves, job.machine, '{(,)}', '{started,pinned,frozen}', job.job)
        WHEN $5 > job.end_at AND job.machine IS NOT NULL
            THEN lagdb_private.relief(run, curves, job.machine, multirange(tstzrange(job.start_at, $5)), CASE
                WHEN job.state IN ('waiting', 'frozen') THEN '{frozen}' ELSE '{started,pinned,frozen}' END::text[], job.job)
        ELSE 0
    END - lagdb_private.changeover_relief_of(run, curves, job, ARRAY[job.machine])
$$;

-- A waiting job that has changed chooses its start again. `change` is the estimate if it stays, and `term` what it adds
-- to the dual bound now. A job with a way in is left to the trial.
CREATE OR REPLACE FUNCTION lagdb_private.choose_again(
    run lagdb_private.run, curves lagdb_private.curve[], job lagdb_private.run_job, term double precision,
    INOUT change double precision, INOUT start_at timestamptz, INOUT end_at timestamptz
) LANGUAGE plpgsql STABLE AS $$
DECLARE
    moved record;
BEGIN
    SELECT * INTO moved FROM lagdb_private.cheapest_place(run, curves, job) WHERE job.ways_in IS NULL;
    IF moved.value - term < change - 1e-9 * (term + abs(change)) THEN
        change := moved.value - term;
        start_at := lagdb_private.slot_start(run, moved.start_slot);
        end_at := lagdb_private.slot_start(run, moved.end_slot);
    END IF;
END $$;

CREATE OR REPLACE FUNCTION lagdb_private.estimate_duration(
    run lagdb_private.run, planned lagdb_private.run_job, duration interval, slots integer
) RETURNS lagdb_private.estimate LANGUAGE plpgsql STABLE AS $$
DECLARE
    curves lagdb_private.curve[] := lagdb_private.curves(run);
    place record := lagdb_private.stretch(run, curves, planned, duration, slots);
    term double precision := lagdb_private.dual_term(run, curves, planned);
    change double precision := place.value - planned.cost - planned.capacity_cost;
    changed lagdb_private.run_job := planned;
    trial lagdb_private.trial;
    start_at timestamptz := place.start_at;
    end_at timestamptz := place.end_at;
BEGIN
    changed.slots := slots;
    changed.slots_by_pool := CASE
        -- Where its other machines may keep their own durations, it stays in this pool.
        WHEN planned.limited_by IS NOT NULL AND lagdb_private.has_own_durations(run, planned)
        THEN lagdb_private.only_in_pool(curves, planned.pool_no, slots)
        ELSE (SELECT array_agg(CASE was WHEN 0 THEN 0 ELSE slots END) FROM unnest(planned.slots_by_pool) AS was) END;
    trial := CASE
        WHEN slots = 0 THEN lagdb_private.plus(lagdb_private.try_drop(run, curves, planned, ARRAY[planned]), place.value)
        WHEN planned.state <> 'instant' THEN lagdb_private.try_duration(run, curves, planned, slots, place.end_slot)
        WHEN planned.limited_by IS NULL THEN lagdb_private.plus(lagdb_private.try_new_job(run, curves, changed), -planned.cost)
        ELSE lagdb_private.trial_at(NULL) END;
    IF lagdb_private.is_free_to_move(run, planned) AND slots BETWEEN 1 AND planned.slots - 1 THEN
        SELECT * INTO change, start_at, end_at
        FROM lagdb_private.choose_again(run, curves, changed, term, change, start_at, end_at);
    END IF;
    RETURN lagdb_private.answer(
        run, change, lagdb_private.stretched_dual_value(run, curves, planned, slots, place.end_at, place.value) - term,
        lagdb_private.plus(trial, 0, CASE WHEN place.end_at >= planned.end_at THEN 0 ELSE '-Infinity'::float8 END),
        start_at, end_at);
END $$;

-- The most that another weight or due time may save, as a `floor` for the trial.
CREATE OR REPLACE FUNCTION lagdb_private.priority_floor(planned lagdb_private.run_job, changed lagdb_private.run_job)
RETURNS double precision LANGUAGE sql IMMUTABLE AS $$
    SELECT CASE WHEN changed.weight < planned.weight OR changed.due_slot > planned.due_slot THEN '-Infinity'::float8 ELSE 0 END
$$;

CREATE OR REPLACE FUNCTION lagdb_private.estimate_priority(
    run lagdb_private.run, planned lagdb_private.run_job, changed lagdb_private.run_job
) RETURNS lagdb_private.estimate LANGUAGE plpgsql STABLE AS $$
DECLARE
    change double precision := lagdb_private.late_cost(run, changed, planned.end_slot) - planned.cost;
    dual_change double precision := change;
    curves lagdb_private.curve[];
    term double precision;
    trial lagdb_private.trial := lagdb_private.trial_at(change);
    start_at timestamptz := planned.start_at;
    end_at timestamptz := planned.end_at;
BEGIN
    IF planned.state = 'waiting' THEN
        curves := lagdb_private.curves(run);
        term := lagdb_private.dual_term(run, curves, planned);
        dual_change := lagdb_private.least_value(run, curves, changed, false) - term;
    END IF;
    IF lagdb_private.is_free_to_move(run, planned) THEN
        SELECT * INTO change, start_at, end_at
        FROM lagdb_private.choose_again(run, curves, changed, term, change, start_at, end_at);
        trial := lagdb_private.plus(lagdb_private.try_change(
            run, curves, lagdb_private.home_lanes(run, planned), ARRAY[lagdb_private.job_node(curves, changed)]
        ), 0, lagdb_private.priority_floor(planned, changed));
    END IF;
    RETURN lagdb_private.answer(run, change, dual_change, trial, start_at, end_at);
END $$;
