-- Making a change to lanes and nodes, and trying it.

-- The lanes of some jobs' machines.
CREATE OR REPLACE FUNCTION lagdb_private.home_lanes(run lagdb_private.run, VARIADIC jobs lagdb_private.run_job[])
RETURNS lagdb_private.lane[] LANGUAGE sql STABLE AS $$
    SELECT lagdb_private.with_lanes(run, '{}', array_agg(j.pool_no), coalesce(array_agg(j.machine), '{}'))
    FROM unnest(jobs) j WHERE j.state <> 'instant' AND j.machine IS NOT NULL
$$;

-- The same without those jobs.
CREATE OR REPLACE FUNCTION lagdb_private.lanes_without(run lagdb_private.run, VARIADIC jobs lagdb_private.run_job[])
RETURNS lagdb_private.lane[] LANGUAGE sql STABLE AS $$
    SELECT ARRAY(SELECT lagdb_private.without_jobs(l, ARRAY(SELECT j.job FROM unnest(jobs) j WHERE j.member_no = l.member_no))
                 FROM unnest(lagdb_private.home_lanes(run, VARIADIC jobs)) l)
$$;

-- Whether a job that has no node may have some slots, as far as the other fixed steps of its order are concerned.
CREATE OR REPLACE FUNCTION lagdb_private.keeps_step_order(run lagdb_private.run, job lagdb_private.run_job, slots int4range)
RETURNS boolean LANGUAGE plpgsql STABLE AS $$
BEGIN
    RETURN job.work_order IS NULL OR (lower($3) < job.ready_slot) IS NOT TRUE AND NOT EXISTS (
        SELECT FROM lagdb_private.run_job j
        WHERE j.run_id = run.run_id AND j.state <> 'waiting' AND j.state <> 'started' AND j.work_order = ($2).work_order
          AND j.step > coalesce(($2).step, -1) AND j.start_slot < upper($3) + ($2).wait_slots AND j.machine IS NOT NULL);
END $$;

-- Fixes a job on a lane that does not have it. Unless it has started, or is pinned there already, the machine must be up
-- throughout. A waiting job's cost is left to its node.
CREATE OR REPLACE FUNCTION lagdb_private.booked(
    run lagdb_private.run, lane lagdb_private.lane, job lagdb_private.run_job, start_slot integer, end_slot integer
) RETURNS lagdb_private.lane LANGUAGE plpgsql STABLE AS $$
DECLARE
    stays boolean := (job.machine, job.start_slot) IS NOT DISTINCT FROM (lane.machine, start_slot);
    slots int4range := CASE WHEN end_slot >= start_slot THEN int4range(start_slot, end_slot) END;
    turn lagdb_private.turn;
BEGIN
    IF slots IS NULL OR NOT (stays AND job.state IN ('started', 'pinned') OR lane.room @> slots)
       OR job.state <> 'waiting' AND NOT lagdb_private.keeps_step_order(run, job, slots) THEN
        lane.fixed_rise := 'Infinity';
        RETURN lane;
    ELSIF job.state <> 'waiting' OR job.job IS NULL THEN
        lane.fixed_rise := lane.fixed_rise + lagdb_private.late_cost(run, job, end_slot) - coalesce(job.cost - job.order_cost, 0);
    END IF;
    SELECT job.job, CASE job.state WHEN 'started' THEN 'started' ELSE 'held' END, start_slot, end_slot, job.family,
           job.from_family, CASE WHEN stays THEN job.changeover_slots END
    INTO turn.job, turn.state, turn.start_slot, turn.end_slot, turn.family, turn.from_family, turn.changeover_slots;
    RETURN lagdb_private.claimed_by(lane, turn);
END $$;

-- The nodes once a job has been booked: its own is held there, or if it has none, the later steps wait for it.
CREATE OR REPLACE FUNCTION lagdb_private.with_booking(
    nodes lagdb_private.node[], job lagdb_private.run_job, start_slot integer, end_slot integer
) RETURNS lagdb_private.node[] LANGUAGE plpgsql IMMUTABLE AS $$
BEGIN
    FOR n IN 1 .. cardinality(nodes) LOOP
        CONTINUE WHEN NOT lagdb_private.is_asked(nodes[n], job);
        nodes[n].start_slot := start_slot;
        nodes[n].finish_slot := end_slot;
        nodes[n].is_held := true;
        RETURN nodes;
    END LOOP;
    RETURN lagdb_private.released_by(nodes, job, end_slot + job.wait_slots, false);
END $$;

-- The trial of changed lanes and nodes. The lanes must include those of the nodes that may move.
CREATE OR REPLACE FUNCTION lagdb_private.try_change(
    run lagdb_private.run, curves lagdb_private.curve[], lanes lagdb_private.lane[], nodes lagdb_private.node[]
) RETURNS lagdb_private.trial LANGUAGE plpgsql STABLE AS $$
DECLARE
    fixed_rise double precision := (SELECT coalesce(sum(l.fixed_rise), 0) FROM unnest(lanes) l);
BEGIN
    IF lanes IS NULL OR fixed_rise = 'Infinity' THEN
        RETURN lagdb_private.trial_at(NULL);
    ELSIF lagdb_private.has_routings(run) THEN
        RETURN lagdb_private.plus(lagdb_private.try_rerouting(run, curves, lanes, nodes), fixed_rise);
    END IF;
    RETURN lagdb_private.plus(
        lagdb_private.try_reinserting(
            run, curves, lanes, ARRAY(SELECT n FROM unnest(nodes) n WHERE n.slots_by_pool IS NOT NULL AND NOT n.is_held)),
        fixed_rise + (lagdb_private.slide(run, curves, '{}', ARRAY(
            SELECT lagdb_private.turn_of(n, lagdb_private.rate(run, 1)) FROM unnest(nodes) n
            WHERE n.slots_by_pool IS NULL OR n.is_held))).rise);
END $$;

-- The same, but the nodes go first, as near as they can to their slots in `starts`, and the other jobs make way. The trial
-- has the times of the job or order that is `asked` about.
CREATE OR REPLACE FUNCTION lagdb_private.try_ahead(
    run lagdb_private.run, curves lagdb_private.curve[], lanes lagdb_private.lane[], starts integer[], asked lagdb_private.run_job,
    INOUT nodes lagdb_private.node[], OUT trial lagdb_private.trial
) LANGUAGE plpgsql STABLE AS $$
BEGIN
    SELECT r.lanes, r.nodes INTO lanes, nodes FROM lagdb_private.routed(run, curves, starts, lanes, nodes) r;
    trial := lagdb_private.try_change(run, curves, lanes, nodes);
    SELECT min(n.machine), min(n.start_slot), max(n.finish_slot) INTO trial.machine, trial.start_slot, trial.end_slot
    FROM unnest(nodes) n WHERE lagdb_private.is_asked(n, asked);
END $$;
