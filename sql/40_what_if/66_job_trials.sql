-- The trial of each kind of change to a job or an order.

-- Some jobs go: one that is `asked` about, or those of an order. The run does not store what a machine would be set up for
-- without the job that has started on it.
CREATE OR REPLACE FUNCTION lagdb_private.try_drop(
    run lagdb_private.run, curves lagdb_private.curve[], asked lagdb_private.run_job, jobs lagdb_private.run_job[]
) RETURNS lagdb_private.trial LANGUAGE plpgsql STABLE AS $$
DECLARE
    nodes lagdb_private.node[] := lagdb_private.trial_nodes(run, curves, ARRAY[asked]);
BEGIN
    IF lagdb_private.has_changeovers(run) AND 'started' IN (SELECT j.state FROM unnest(jobs) j WHERE j.family IS NOT NULL) THEN
        RETURN lagdb_private.trial_at(NULL);
    END IF;
    RETURN lagdb_private.plus(lagdb_private.try_change(
        run, curves, lagdb_private.lanes_without(run, VARIADIC jobs), lagdb_private.without(nodes, asked, false)),
        (SELECT -coalesce(sum(j.cost - j.order_cost), 0) FROM unnest(jobs) j
         WHERE NOT EXISTS (SELECT FROM unnest(nodes) n WHERE lagdb_private.is_asked(n, j))));
END $$;

-- A job that takes time gets another number of slots. From its planned start, it would end at `end_slot`. Only a waiting
-- job may get none.
CREATE OR REPLACE FUNCTION lagdb_private.try_duration(
    run lagdb_private.run, curves lagdb_private.curve[], job lagdb_private.run_job, slots integer, end_slot integer
) RETURNS lagdb_private.trial LANGUAGE plpgsql STABLE AS $$
DECLARE
    lanes lagdb_private.lane[] := lagdb_private.lanes_without(run, job);
    nodes lagdb_private.node[] := lagdb_private.trial_nodes(run, curves, ARRAY[job]);
    kept lagdb_private.lane;
BEGIN
    IF slots > 0 AND NOT lagdb_private.is_free_to_move(run, job) THEN
        kept := lagdb_private.booked(run, lanes[1], job, job.start_slot, end_slot);
        IF kept.fixed_rise < 'Infinity' OR job.state IN ('started', 'pinned') OR lagdb_private.has_routings(run) THEN
            RETURN lagdb_private.try_change(
                run, curves, ARRAY[kept], lagdb_private.with_booking(nodes, job, job.start_slot, end_slot));
        END IF;
        nodes := ARRAY[lagdb_private.job_node(curves, job)];  -- a frozen job that no longer fits is thawed
    END IF;
    RETURN lagdb_private.try_change(run, curves, lanes, lagdb_private.with_slots(run, nodes, job, slots, false));
END $$;

-- The trial of lanes in which some jobs have been pinned, each over its own range of `slots`. If a step now starts before it was
-- ready, the steps before it go ahead of the other jobs.
CREATE OR REPLACE FUNCTION lagdb_private.try_pinned(
    run lagdb_private.run, curves lagdb_private.curve[], lanes lagdb_private.lane[], jobs lagdb_private.run_job[], slots int4range[]
) RETURNS lagdb_private.trial LANGUAGE plpgsql STABLE AS $$
DECLARE
    nodes lagdb_private.node[] := lagdb_private.trial_nodes(run, curves, CASE WHEN jobs[1].job IS NULL THEN '{}' ELSE jobs END);
    hurried_until integer;
BEGIN
    FOR n IN 1 .. cardinality(jobs) LOOP
        nodes := lagdb_private.with_booking(nodes, jobs[n], lower(slots[n]), upper(slots[n]));
        IF jobs[n].work_order IS NOT NULL AND lower(slots[n]) < jobs[n].ready_slot THEN
            hurried_until := greatest(hurried_until, jobs[n].ready_slot);
        END IF;
    END LOOP;
    IF hurried_until IS NULL THEN
        RETURN lagdb_private.try_change(run, curves, lanes, nodes);
    END IF;
    RETURN (lagdb_private.try_ahead(run, curves, lanes, ARRAY(
        SELECT CASE WHEN n.finish_slot > hurried_until THEN n.start_slot ELSE 0 END FROM unnest(nodes) n), NULL, nodes)).trial;
END $$;

-- A job, planned or new, is pinned at a slot. Of a few machines it takes the one where that costs least as far as each lane
-- alone can tell, and then the one where it is least in the way.
CREATE OR REPLACE FUNCTION lagdb_private.try_pin(
    run lagdb_private.run, curves lagdb_private.curve[], job lagdb_private.run_job, start_slot integer
) RETURNS lagdb_private.trial LANGUAGE plpgsql STABLE AS $$
DECLARE
    home lagdb_private.lane[] := lagdb_private.lanes_without(run, job);
    freed double precision := CASE WHEN home <> '{}' THEN (lagdb_private.slid(run, curves, home[1])).rise ELSE 0 END;
    node lagdb_private.node := lagdb_private.job_node(curves, job);
    lanes lagdb_private.lane[];
    best record;
BEGIN
    node.release_slot := start_slot;
    lanes := lagdb_private.with_other_lanes(run, home, ARRAY[node], least(8, lagdb_private.lanes_for(run, 1000)));
    SELECT lane, own.end_slot INTO best
    FROM generate_subscripts(lanes, 1) AS n, LATERAL (SELECT curves[lanes[n].pool_no] OFFSET 0) AS priced (c),
         lagdb_private.place_at(run, c, job, lagdb_private.position_at(c, start_slot),
                                lagdb_private.slots_on(node, lanes[n].pool_no, lanes[n].machine)) AS own,
         LATERAL (SELECT lagdb_private.slid(run, curves, lagdb_private.booked(run, lanes[n], job, start_slot, own.end_slot))
                  OFFSET 0) AS booked (lane)
    WHERE (c).open_slots @> start_slot AND (lane).fixed_rise < 'Infinity'
    ORDER BY (lane).rise + lagdb_private.late_cost(run, job, own.end_slot) + CASE WHEN n > cardinality(home) THEN freed ELSE 0 END,
             (SELECT count(*) FROM unnest((lane).turns) t WHERE (lane).taken && int4range(t.start_slot, t.end_slot)), n
    LIMIT 1;
    IF NOT FOUND THEN
        RETURN lagdb_private.trial_at(NULL);
    END IF;
    RETURN lagdb_private.try_pinned(run, curves, best.lane || CASE WHEN (best.lane).machine <> job.machine THEN home END,
                                    ARRAY[job], ARRAY[int4range(start_slot, best.end_slot)]);
END $$;

-- Each of two jobs is pinned on the other's machine, over the slots given.
CREATE OR REPLACE FUNCTION lagdb_private.try_swap(
    run lagdb_private.run, curves lagdb_private.curve[], one lagdb_private.run_job, there int4range,
    other lagdb_private.run_job, back int4range
) RETURNS lagdb_private.trial LANGUAGE plpgsql STABLE AS $$
DECLARE
    lanes lagdb_private.lane[] := lagdb_private.lanes_without(run, other, one);
BEGIN
    IF 0 IN (lagdb_private.slots_on(lagdb_private.job_node(curves, one), other.pool_no, other.machine),
             lagdb_private.slots_on(lagdb_private.job_node(curves, other), one.pool_no, one.machine)) THEN
        RETURN lagdb_private.trial_at(NULL);
    END IF;
    lanes[1] := lagdb_private.booked(run, lanes[1], one, lower(there), upper(there));
    lanes[cardinality(lanes)] := lagdb_private.booked(run, lanes[cardinality(lanes)], other, lower(back), upper(back));
    RETURN lagdb_private.try_pinned(run, curves, lanes, ARRAY[one, other], ARRAY[there, back]);
END $$;

-- A job that has no place yet. With routings it takes the first gap, or if it would be late there, goes ahead at its best
-- start by price.
CREATE OR REPLACE FUNCTION lagdb_private.try_new_job(
    run lagdb_private.run, curves lagdb_private.curve[], job lagdb_private.run_job
) RETURNS lagdb_private.trial LANGUAGE plpgsql STABLE AS $$
DECLARE
    nodes lagdb_private.node[];
    in_gap lagdb_private.trial;
    trial lagdb_private.trial;
BEGIN
    SELECT '', NULL, 0 INTO job.job, job.machine, job.cost;  -- no real job has this name
    nodes := ARRAY[lagdb_private.job_node(curves, job)];
    IF NOT lagdb_private.has_routings(run) THEN
        trial := lagdb_private.try_change(run, curves, '{}', nodes);
    ELSE
        SELECT lagdb_private.late_cost(run, job, gap.end_slot), NULL, gap.machine, gap.start_slot, gap.end_slot INTO in_gap
        FROM lagdb_private.first_gap(run, curves, job, false) AS gap WHERE gap.end_slot IS NOT NULL;
        trial := CASE WHEN in_gap.change = 0 THEN in_gap ELSE (lagdb_private.try_ahead(
            run, curves, '{}', ARRAY[(lagdb_private.cheapest_place(run, curves, job)).start_slot], job, nodes)).trial END;
    END IF;
    trial := lagdb_private.plus(trial, 0, lagdb_private.late_cost(run, job, job.release_slot));
    RETURN CASE WHEN in_gap.change <= trial.change THEN in_gap ELSE trial END;
END $$;
