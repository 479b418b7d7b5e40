-- The trial of each kind of change to a job.

-- The lane of a job's machine without it; none for a job that takes no time.
CREATE OR REPLACE FUNCTION lagdb_private.lane_without(run lagdb_private.run, job lagdb_private.run_job)
RETURNS lagdb_private.lane[] LANGUAGE sql STABLE AS $$
    SELECT lagdb_private.lanes(run, CASE WHEN job.state <> 'instant' THEN ARRAY[job.machine] END, ARRAY[job.job])
$$;

-- The run does not store what a machine would be set up for without the job that has started on it.
CREATE OR REPLACE FUNCTION lagdb_private.try_drop(
    run lagdb_private.run, curves lagdb_private.curve[], job lagdb_private.run_job
) RETURNS lagdb_private.trial LANGUAGE sql STABLE AS $$
    SELECT lagdb_private.trial_at(CASE WHEN job.state <> 'started' OR job.family IS NULL OR NOT lagdb_private.has_changeovers(run)
        THEN lagdb_private.make_room(run, curves, lagdb_private.lane_without(run, job)) - job.cost END)
$$;

-- A job that is not fixed has another duration or priority. It keeps its place in the order, or finds a better one.
CREATE OR REPLACE FUNCTION lagdb_private.try_changed(
    run lagdb_private.run, curves lagdb_private.curve[], job lagdb_private.run_job
) RETURNS lagdb_private.trial LANGUAGE plpgsql STABLE AS $$
DECLARE
    home lagdb_private.lane[] := lagdb_private.lane_without(run, job);
    staying lagdb_private.trial := lagdb_private.trial_of(curves, ARRAY[lagdb_private.slid(
        run, curves[job.pool_no], lagdb_private.merged(home[1], ARRAY[lagdb_private.turn_of(run, job, job.slots)]))], job.job);
    moving lagdb_private.trial := lagdb_private.relocate(run, curves, home, ARRAY[job]);
BEGIN
    RETURN lagdb_private.plus(CASE WHEN moving.change < staying.change THEN moving ELSE staying END, -job.cost);
END $$;

CREATE OR REPLACE FUNCTION lagdb_private.is_free_to_move(run lagdb_private.run, job lagdb_private.run_job) RETURNS boolean
LANGUAGE sql STABLE AS $$ SELECT job.state = 'waiting' AND job.start_at >= lagdb_private.frozen_until(run) $$;

-- A job that takes time gets another number of slots. From its planned start, it would end at `end_slot`.
CREATE OR REPLACE FUNCTION lagdb_private.try_duration(
    run lagdb_private.run, curves lagdb_private.curve[], job lagdb_private.run_job, slots integer, end_slot integer
) RETURNS lagdb_private.trial LANGUAGE plpgsql STABLE AS $$
DECLARE
    lane lagdb_private.lane;
BEGIN
    IF NOT lagdb_private.is_free_to_move(run, job) THEN
        lane := (lagdb_private.lane_without(run, job))[1];
        lane := CASE WHEN job.state IN ('started', 'pinned')
            THEN lagdb_private.claimed_by(run, lane, job, job.start_slot, end_slot)
            ELSE lagdb_private.held(run, lane, job, job.start_slot, end_slot) END;
        -- A frozen job that no longer fits is thawed.
        IF lane.machine IS NOT NULL OR job.state IN ('started', 'pinned') THEN
            RETURN lagdb_private.trial_at(
                lagdb_private.make_room(run, curves, ARRAY[lane]) + lagdb_private.late_cost(run, job, end_slot) - job.cost);
        END IF;
    END IF;
    RETURN lagdb_private.try_changed(run, curves, lagdb_private.taking(run, job, slots));
END $$;

-- A job, planned or new, is pinned at a slot, on the machine where that costs least of a few.
CREATE OR REPLACE FUNCTION lagdb_private.try_pin(
    run lagdb_private.run, curves lagdb_private.curve[], job lagdb_private.run_job, start_slot integer
) RETURNS lagdb_private.trial LANGUAGE plpgsql STABLE AS $$
DECLARE
    home lagdb_private.lane[] := lagdb_private.lane_without(run, job);
    freed double precision := lagdb_private.make_room(run, curves, home);
    lane lagdb_private.lane;
    c lagdb_private.curve;
    own record;
    rise double precision;
    best record;
BEGIN
    job.release_slot := start_slot;
    SELECT NULL::lagdb_private.lane AS lane, NULL::float8 AS rise, NULL::integer AS end_slot INTO best;
    FOREACH lane IN ARRAY home || lagdb_private.lanes(run, lagdb_private.other_machines(
        run, ARRAY[job], ARRAY[job.machine], least(8, lagdb_private.lanes_for(run, 1000))))
    LOOP
        c := curves[lane.pool_no];
        own := lagdb_private.place_at(run, c, job, lagdb_private.position_at(c, start_slot),
                                      lagdb_private.slots_on(job, lane.machine, lane.pool_no));
        lane := lagdb_private.held(run, lane, job, start_slot, own.end_slot);
        CONTINUE WHEN lane.machine IS NULL OR NOT c.open_slots @> start_slot;
        lane := lagdb_private.slid(run, c, lane);
        rise := lane.cost - lane.planned_cost + lagdb_private.late_cost(run, job, own.end_slot)
                + CASE WHEN lane.machine = job.machine THEN 0 ELSE freed END;
        IF (rise >= best.rise) IS NOT TRUE THEN
            SELECT lane AS lane, rise AS rise, own.end_slot INTO best;
        END IF;
    END LOOP;
    lane := best.lane;
    RETURN lagdb_private.trial_at(
        lagdb_private.make_room(run, curves, lane || CASE WHEN lane.machine <> job.machine THEN home END)
        + lagdb_private.late_cost(run, job, best.end_slot) - coalesce(job.cost, 0));
END $$;

-- Each of two jobs is pinned on the other's machine, over the slots given.
CREATE OR REPLACE FUNCTION lagdb_private.try_swap(
    run lagdb_private.run, curves lagdb_private.curve[], one lagdb_private.run_job, there int4range,
    other lagdb_private.run_job, back int4range
) RETURNS lagdb_private.trial LANGUAGE plpgsql STABLE AS $$
DECLARE
    lanes lagdb_private.lane[] := lagdb_private.lanes(
        run, array_remove(ARRAY[other.machine, nullif(one.machine, other.machine)], NULL), ARRAY[one.job, other.job]);
BEGIN
    IF 0 IN (lagdb_private.slots_on(one, other.machine, other.pool_no),
             lagdb_private.slots_on(other, one.machine, one.pool_no)) THEN
        RETURN lagdb_private.trial_at(NULL);
    END IF;
    lanes[1] := lagdb_private.held(run, lanes[1], one, lower(there), upper(there));
    lanes[cardinality(lanes)] := lagdb_private.held(run, lanes[cardinality(lanes)], other, lower(back), upper(back));
    RETURN lagdb_private.trial_at(
        lagdb_private.make_room(run, curves, lanes) - one.cost - other.cost
        + lagdb_private.late_cost(run, one, upper(there)) + lagdb_private.late_cost(run, other, upper(back)));
END $$;

CREATE OR REPLACE FUNCTION lagdb_private.try_new_job(
    run lagdb_private.run, curves lagdb_private.curve[], job lagdb_private.run_job
) RETURNS lagdb_private.trial LANGUAGE plpgsql STABLE AS $$
BEGIN
    job.job := '';  -- no real job has this name
    RETURN lagdb_private.plus(lagdb_private.relocate(run, curves, '{}', ARRAY[job]), 0,
                              lagdb_private.late_cost(run, job, job.release_slot));
END $$;
