-- A job starts at a time that the caller chooses (equation 19, and the move and swap that extend it).

-- A job as the estimate may move it: a fixed one stays in its pool.
CREATE OR REPLACE FUNCTION lagdb_private.movable(
    run lagdb_private.run, curves lagdb_private.curve[], job lagdb_private.run_job
) RETURNS lagdb_private.run_job LANGUAGE plpgsql STABLE AS $$
BEGIN
    IF job.state = 'started' THEN
        PERFORM lagdb_private.refuse(format('job %L has started, so it cannot be moved', job.job),
            'Ask about a job that has not started, or use what_if_duration.');
    ELSIF job.state IN ('pinned', 'frozen') THEN
        job.slots := lagdb_private.slots_for(run, job.duration);
        job.slots_by_pool := lagdb_private.only_in_pool(curves, job.pool_no, job.slots);
    END IF;
    RETURN job;
END $$;

CREATE OR REPLACE FUNCTION lagdb_private.check_start(run lagdb_private.run, job lagdb_private.run_job, slot integer)
RETURNS void LANGUAGE plpgsql STABLE AS $$
BEGIN
    IF slot < job.release_slot THEN
        PERFORM lagdb_private.refuse(
            format('%s cannot start at %s, before its release', coalesce('job ' || quote_literal(job.job), 'the job'),
                   lagdb_private.local_text(run, lagdb_private.slot_start(run, slot))),
            format('It can start from %s.',
                lagdb_private.local_text(run, lagdb_private.slot_start(run, job.release_slot))));
    END IF;
END $$;

-- The least that pinning a job at a moment can add to the dual bound, on any machine.
CREATE OR REPLACE FUNCTION lagdb_private.least_value_from(
    run lagdb_private.run, curves lagdb_private.curve[], job lagdb_private.run_job, moment timestamptz, taken int4range
) RETURNS double precision LANGUAGE plpgsql STABLE AS $$
DECLARE
    slot integer := lagdb_private.first_slot(run, moment);
    -- A job pinned between two slots gets some work done before the later one.
    has_lead boolean := moment < lagdb_private.slot_start(run, slot);
    c lagdb_private.curve;
    slots integer;
    best double precision;
BEGIN
    FOREACH c IN ARRAY curves LOOP
        slots := lagdb_private.slots_in_pool(job, c.pool_no);
        CONTINUE WHEN slots = 0 OR NOT (has_lead OR c.open_slots @> slot);
        best := least(best, (lagdb_private.place_at(
            run, c, job, lagdb_private.position_at(c, slot), slots - has_lead::integer, supposing => true)).value);
    END LOOP;
    RETURN best - lagdb_private.frozen_relief(run, int4range(slot - has_lead::integer, upper(taken)), ARRAY[job.job]);
END $$;

-- The change in value, and in the dual bound, once some jobs are pinned: each in its pool (NULL: any) and within its range of
-- `starts`. The changes come in for the jobs alone. With routings they go out for their whole groups, less all that frozen
-- jobs are worth, since a pin may thaw those before and after it.
CREATE OR REPLACE FUNCTION lagdb_private.with_pinned_groups(
    run lagdb_private.run, curves lagdb_private.curve[], jobs lagdb_private.run_job[], pools integer[], starts int4range[],
    INOUT change double precision, INOUT dual_change double precision
) LANGUAGE plpgsql STABLE AS $$
DECLARE
    nodes lagdb_private.node[];
    pinned lagdb_private.node[];
    done_slot integer;
    effect record;
    relief double precision;
BEGIN
    IF NOT lagdb_private.has_routings(run) THEN
        RETURN;
    ELSIF lagdb_private.has_resources(run) THEN  -- the places were priced without their needs
        change := NULL;
        RETURN;
    END IF;
    nodes := lagdb_private.nodes_of(run, VARIADIC ARRAY(SELECT j FROM unnest(jobs) j WHERE j.work_order IS NOT NULL));
    pinned := nodes;
    FOR n IN 1 .. cardinality(jobs) LOOP
        done_slot := lower(starts[n]) + (lagdb_private.set_free(run, jobs[n])).slots + jobs[n].wait_slots;
        pinned := CASE jobs[n].state WHEN 'waiting' THEN lagdb_private.starting_within(curves, pinned, jobs[n], pools[n], starts[n])
            ELSE lagdb_private.released_by(pinned, jobs[n], done_slot, done_slot < jobs[n].end_slot + jobs[n].wait_slots) END;
    END LOOP;
    effect := lagdb_private.subproblem_change(run, curves, nodes, pinned);
    IF effect.change IS NULL THEN
        PERFORM lagdb_private.refuse('a step cannot start that soon: what it waits for, or its changeover, would not be done',
            'Ask about a later start, or solve a scenario that changes the earlier steps too.');
    END IF;
    relief := lagdb_private.thaw_relief(run, curves, ARRAY(SELECT generate_subscripts(curves, 1)), NULL, 0, NULL, 0);
    change := change + greatest(0, effect.change);
    dual_change := dual_change + effect.dual_change;
    dual_change := CASE WHEN relief > 0 THEN least(0, dual_change) - relief ELSE dual_change END;
END $$;

-- What it changes if a job has another value, and adds at least `dual_value` to the dual bound. A waiting step counts in its group.
CREATE OR REPLACE FUNCTION lagdb_private.own_change(
    run lagdb_private.run, curves lagdb_private.curve[], job lagdb_private.run_job, value double precision,
    dual_value double precision, OUT change double precision, OUT dual_change double precision
) LANGUAGE plpgsql STABLE AS $$
BEGIN
    SELECT 0, 0 INTO change, dual_change;
    IF job.state <> 'waiting' OR job.work_order IS NULL THEN
        change := value - coalesce(job.cost + job.capacity_cost, 0);
        dual_change := dual_value - CASE WHEN job.job IS NULL THEN 0 ELSE lagdb_private.dual_term(run, curves, job) END;
    END IF;
END $$;

-- A job, planned or new, starts at a moment, in the cheapest pool that has a machine for it then.
CREATE OR REPLACE FUNCTION lagdb_private.estimate_start(run lagdb_private.run, job lagdb_private.run_job, moment timestamptz)
RETURNS lagdb_private.estimate LANGUAGE plpgsql STABLE AS $$
DECLARE
    curves lagdb_private.curve[] := lagdb_private.curves(run);
    placed lagdb_private.run_job := lagdb_private.movable(run, curves, job);
    start_slot integer;
    room record;
    effect record;
BEGIN
    start_slot := lagdb_private.checked_slot(run, 'start_at', moment);
    IF moment < least(run.as_of, run.origin) THEN
        PERFORM lagdb_private.refuse('start_at is before the plan begins',
            format('The plan begins at %s.', lagdb_private.local_text(run, run.origin)));
    END IF;
    PERFORM lagdb_private.check_start(run, job, start_slot);
    IF placed.slots = 0 AND job.work_order IS NOT NULL THEN
        PERFORM lagdb_private.refer_to_scenario(run, format('job %L is a step that takes no time', job.job), jsonb_build_object(
            'action', 'change_job', 'job', job.job, 'pinned_at', moment,
            'machine', coalesce(job.machine, (SELECT min(m.machine) FROM lagdb_private.machines_of(run) m))));
    ELSIF placed.slots = 0 THEN
        SELECT lagdb_private.late_cost(run, job, start_slot) - coalesce(job.cost, 0) AS change INTO effect;
        RETURN lagdb_private.answer(run, effect.change, effect.change, lagdb_private.trial_at(effect.change),
                                    lagdb_private.slot_start(run, start_slot), lagdb_private.slot_start(run, start_slot));
    END IF;

    placed.release_slot := start_slot;
    SELECT o.start_slot, o.end_slot, max(o.end_slot) OVER (PARTITION BY o.start_slot) AS latest_end,
           (lagdb_private.place_at(run, curves[o.pool_no], placed, o.first,
                                   lagdb_private.slots_in_pool(placed, o.pool_no))).value
    INTO room
    FROM (SELECT DISTINCT ON (o.pool_no) o.*, lower(o.starts) AS first
          FROM lagdb_private.openings(run, curves, placed, '{started,pinned}') o ORDER BY o.pool_no, o.start_slot) AS o
    ORDER BY 1, 4, 2 LIMIT 1;
    PERFORM lagdb_private.check_room(FOUND);
    IF room.start_slot > start_slot THEN
        PERFORM lagdb_private.refuse(
            format('no machine can run the job from %s: each is closed, down, or held by a started or pinned job',
                   lagdb_private.local_text(run, lagdb_private.slot_start(run, start_slot))),
            format('The next start_at %s is %s. To open closed time, solve a scenario with add_overtime.',
                   CASE WHEN lagdb_private.unknown_rules(run) IS NULL THEN 'that works' ELSE 'to try' END,
                   lagdb_private.local_text(run, lagdb_private.slot_start(run, room.start_slot))));
    END IF;
    -- In a pool that the estimate does not try, a frozen job might take any time.
    IF job.state = 'frozen' AND (cardinality(curves) > 1 OR lagdb_private.has_own_durations(run, job)) THEN
        room.latest_end := NULL;
    END IF;
    effect := lagdb_private.own_change(run, curves, job, room.value, lagdb_private.least_value_from(
        run, curves, lagdb_private.set_free(run, job), moment, int4range(start_slot, room.latest_end)));
    effect := lagdb_private.with_pinned_groups(
        run, curves, ARRAY[job], NULL, ARRAY[int4range(lagdb_private.slot_at(run, moment), start_slot, '[]')], effect.change,
        effect.dual_change - lagdb_private.changeover_relief_of(run, curves, job, NULL));
    RETURN lagdb_private.answer(run, effect.change, effect.dual_change,
        lagdb_private.plus(lagdb_private.try_pin(run, curves, placed, start_slot), 0,
                           CASE WHEN job.job IS NULL THEN 0 ELSE '-Infinity'::float8 END),
        lagdb_private.slot_start(run, start_slot), lagdb_private.slot_start(run, room.end_slot));
END $$;

CREATE OR REPLACE FUNCTION lagdb.what_if_move(work_center text, job text, start_at timestamptz)
RETURNS TABLE (cost_now double precision, cost_change double precision, cost_estimate double precision,
               cost_at_least double precision, start_at timestamptz, end_at timestamptz, is_stale boolean,
               cost_at_most double precision)
LANGUAGE sql STABLE SECURITY DEFINER ROWS 1
SET search_path = pg_catalog, pg_temp SET jit = off SET plan_cache_mode = force_generic_plan AS $$
    SELECT lagdb_private.refuse('start_at must be given', 'It is when the job would start.') WHERE $3 IS NULL;
    SELECT answer.* FROM lagdb_private.member_run($1) AS run,
         lagdb_private.estimate_start(run, lagdb_private.planned_job(run, $2), $3) AS answer;
$$;

COMMENT ON FUNCTION lagdb.what_if_move IS
'Estimates the cost if a job had to start at start_at, rounded like a release, and the waiting jobs made room. '
'The guarantees hold with the job pinned there, on the machine that suits best. The columns are those of what_if_capacity.';

-- One half of a swap: `job` takes the place of `other`. `starts` runs from that one's first slot to its own.
CREATE OR REPLACE FUNCTION lagdb_private.take_place(
    run lagdb_private.run, curves lagdb_private.curve[], job lagdb_private.run_job, other lagdb_private.run_job,
    OUT start_slot integer, OUT end_slot integer, OUT starts int4range, OUT change double precision,
    OUT dual_change double precision
) LANGUAGE plpgsql STABLE AS $$
DECLARE
    c lagdb_private.curve := curves[other.pool_no];
    slots integer := lagdb_private.slots_in_pool(lagdb_private.movable(run, curves, job), other.pool_no);
    from_start integer := lagdb_private.position_at(c, other.start_slot);
    -- On one machine the jobs between them close up, so the one that goes back ends where the other ended.
    first integer := CASE WHEN job.machine = other.machine AND job.start_slot < other.start_slot
                          THEN lagdb_private.position_at(c, other.end_slot) - slots ELSE from_start END;
    place record;
BEGIN
    IF slots = 0 THEN
        PERFORM lagdb_private.refuse(
            format('job %L is not free to run on %L, the machine of job %L', job.job, other.machine, other.job),
            'Swap jobs that may run on each other''s machines, or use what_if_move.');
    END IF;
    place := lagdb_private.place_at(run, c, job, first, slots);
    PERFORM lagdb_private.check_room(place.end_slot IS NOT NULL);
    start_slot := lagdb_private.slot_of(c, first);
    PERFORM lagdb_private.check_start(run, job, start_slot);
    end_slot := place.end_slot;
    SELECT * INTO change, dual_change FROM lagdb_private.own_change(run, curves, job, place.value,
        least(place.value, (lagdb_private.place_at(run, c, job, from_start, slots, supposing => true)).value)
        - lagdb_private.frozen_relief(run, int4range(least(start_slot, other.start_slot), end_slot), ARRAY[job.job, other.job]));
    starts := int4range(least(start_slot, other.start_slot), greatest(start_slot, other.start_slot), '[]');
END $$;

CREATE OR REPLACE FUNCTION lagdb.what_if_swap(work_center text, job text, other_job text)
RETURNS TABLE (cost_now double precision, cost_change double precision, cost_estimate double precision,
               cost_at_least double precision, start_at timestamptz, end_at timestamptz, is_stale boolean,
               cost_at_most double precision)
LANGUAGE plpgsql STABLE SECURITY DEFINER ROWS 1
SET search_path = pg_catalog, pg_temp SET jit = off SET plan_cache_mode = force_generic_plan AS $$
DECLARE
    run lagdb_private.run := lagdb_private.member_run(work_center);
    one lagdb_private.run_job := lagdb_private.planned_job(run, job);
    other lagdb_private.run_job := lagdb_private.planned_job(run, other_job);
    curves lagdb_private.curve[] := lagdb_private.curves(run);
    there record;
    back record;
    effect record;
BEGIN
    IF job = other_job THEN
        PERFORM lagdb_private.refuse(format('job %L cannot swap with itself', job), 'Name two different jobs.');
    ELSIF 'instant' IN (one.state, other.state) THEN
        PERFORM lagdb_private.refuse('a job that takes no time has no place on a machine to swap', 'Use what_if_move.');
    END IF;
    there := lagdb_private.take_place(run, curves, one, other);
    back := lagdb_private.take_place(run, curves, other, one);
    effect := lagdb_private.with_pinned_groups(
        run, curves, ARRAY[one, other], ARRAY[other.pool_no, one.pool_no], ARRAY[there.starts, back.starts],
        there.change + back.change, there.dual_change + back.dual_change - lagdb_private.changeover_relief(
            run, curves, ARRAY[one.machine, other.machine],
            (one.state <> 'waiting')::integer + (other.state <> 'waiting')::integer));
    RETURN QUERY SELECT * FROM lagdb_private.answer(run, effect.change, effect.dual_change,
        lagdb_private.try_swap(run, curves, one, int4range(there.start_slot, there.end_slot),
                               other, int4range(back.start_slot, back.end_slot)),
        lagdb_private.slot_start(run, there.start_slot), lagdb_private.slot_start(run, there.end_slot));
END $$;

COMMENT ON FUNCTION lagdb.what_if_swap IS
'Estimates the cost if two jobs took each other''s machine and first slot. On one machine, the job that goes back '
'ends where the other ended. start_at and end_at are the new times of `job`, and the guarantees hold with both pinned '
'in their new places. The columns are those of what_if_capacity.';
