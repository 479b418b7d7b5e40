-- What can be promised for a new order.

-- A routing's steps as jobs, each with the order's weight and due time.
CREATE OR REPLACE FUNCTION lagdb_private.new_steps(
    run lagdb_private.run, work_centers text[], durations interval[], weight double precision, due_at timestamptz, due_on date,
    release_at timestamptz
) RETURNS lagdb_private.run_job[] LANGUAGE plpgsql STABLE AS $$
DECLARE
    step record;
    jobs lagdb_private.run_job[];
BEGIN
    IF (cardinality(work_centers) = cardinality(durations) AND cardinality(durations) BETWEEN 1 AND 100) IS NOT TRUE THEN
        PERFORM lagdb_private.refuse('work_centers and durations must list the same 1 to 100 steps',
            'For example: ARRAY[''Saw'', ''Mill''], ARRAY[''2 hours'', ''30 minutes'']::interval[].');
    END IF;
    FOR step IN
        SELECT s.name, s.duration, m AS member FROM unnest(work_centers, durations) WITH ORDINALITY AS s (name, duration, turn)
        LEFT JOIN lagdb_private.run_member m ON m.run_id = run.run_id AND m.work_center = s.name ORDER BY s.turn
    LOOP
        IF (step.member).member_no IS NULL THEN
            RAISE undefined_object USING MESSAGE = format(
                'there is no work center %L in the current plan of %L', step.name, run.scope),
                HINT = 'lagdb_report.machines lists the plant''s work centers. For one added since, solve again.';
        END IF;
        jobs := jobs || lagdb_private.new_job(
            lagdb_private.for_member(run, step.member), step.duration, weight, due_at, due_on, release_at, NULL);
    END LOOP;
    RETURN jobs;
END $$;

-- Each step in the first gap after the one before. NULL if one finds none.
CREATE OR REPLACE FUNCTION lagdb_private.idle_route(
    run lagdb_private.run, curves lagdb_private.curve[], jobs lagdb_private.run_job[]
) RETURNS lagdb_private.node[] LANGUAGE plpgsql STABLE AS $$
DECLARE
    job lagdb_private.run_job;
    node lagdb_private.node;
    route lagdb_private.node[];
BEGIN
    FOREACH job IN ARRAY jobs LOOP
        job.release_slot := greatest(job.release_slot, node.finish_slot);
        SELECT * INTO node.machine, node.pool_no, node.start_slot, node.finish_slot
        FROM lagdb_private.first_gap(run, curves, job, false);
        IF node.finish_slot IS NULL THEN
            RETURN NULL;
        END IF;
        route := route || node;
    END LOOP;
    RETURN route;
END $$;

-- The order's subproblem, kept to places where each step could really run if the waiting jobs made room.
CREATE OR REPLACE FUNCTION lagdb_private.cheapest_route(
    run lagdb_private.run, curves lagdb_private.curve[], jobs lagdb_private.run_job[],
    OUT route lagdb_private.node[], OUT value double precision
) LANGUAGE plpgsql STABLE AS $$
DECLARE
    node lagdb_private.node;
    room record;
    solved record;
BEGIN
    FOR n IN 1 .. cardinality(jobs) LOOP
        node := lagdb_private.job_node(curves, jobs[n]);
        node.node_no := n - cardinality(jobs);  -- no real node has such a number
        node.openings := array_fill('{}'::int4multirange, ARRAY[cardinality(curves)]);
        FOR room IN SELECT o.pool_no, range_agg(o.starts) AS starts
                    FROM lagdb_private.openings(run, curves, jobs[n], '{started,pinned,frozen}') o GROUP BY 1 LOOP
            node.openings[room.pool_no] := room.starts;
        END LOOP;
        IF n < cardinality(jobs) THEN
            SELECT ARRAY[node.node_no + 1], ARRAY[0], NULL INTO node.next_nos, node.next_waits, node.due_slot;
        END IF;
        route := route || node;
    END LOOP;
    solved := lagdb_private.order_subproblem(run, curves, route, false);
    PERFORM lagdb_private.check_room(solved.value IS NOT NULL);
    route := lagdb_private.at_cheapest_places(route, solved.staircases);
    value := solved.value;
END $$;

-- The best route by price. Where the prices cannot tell what it costs, a trial does.
CREATE OR REPLACE FUNCTION lagdb_private.cheapest_order_offer(
    run lagdb_private.run, curves lagdb_private.curve[], jobs lagdb_private.run_job[],
    OUT route lagdb_private.node[], OUT value double precision
) LANGUAGE plpgsql STABLE AS $$
DECLARE
    tried record;
    steps integer := cardinality(jobs);
BEGIN
    SELECT * INTO route, value FROM lagdb_private.cheapest_route(run, curves, jobs);
    IF value > 0 AND lagdb_private.has_sound_prices(run) THEN
        RETURN;
    END IF;
    tried := lagdb_private.try_ahead(run, curves, '{}', ARRAY(SELECT n.start_slot FROM unnest(route) n), NULL, route);
    IF (tried.trial).change < 'Infinity' THEN
        route := tried.nodes;
        value := greatest((tried.trial).change, lagdb_private.late_cost(run, jobs[steps], route[steps].finish_slot));
    END IF;
END $$;

CREATE OR REPLACE FUNCTION lagdb.quote_order(
    plant text, work_centers text[], durations interval[], weight double precision DEFAULT 1, due_at timestamptz DEFAULT NULL,
    due_on date DEFAULT NULL, release_at timestamptz DEFAULT NULL
)
RETURNS TABLE (option text, step integer, work_center text, machine text, pool text, start_at timestamptz, end_at timestamptz,
               tardiness_hours double precision, cost_change double precision, is_stale boolean)
LANGUAGE plpgsql STABLE SECURITY DEFINER ROWS 10
SET search_path = pg_catalog, pg_temp SET jit = off SET plan_cache_mode = force_generic_plan AS $$
DECLARE
    run lagdb_private.run := lagdb_private.current_run(plant);
    jobs lagdb_private.run_job[] := lagdb_private.new_steps(run, work_centers, durations, weight, due_at, due_on, release_at);
    steps integer := cardinality(jobs);
    curves lagdb_private.curve[] := lagdb_private.curves(run);
    cheapest record;
    gaps lagdb_private.node[];
    in_gaps double precision;
BEGIN
    PERFORM lagdb_private.check_quotable(run, VARIADIC jsonb_build_object(
        'work_center', (SELECT min(name) FROM unnest(work_centers) AS name), 'action', 'add_order', 'work_order', 'new',
        'weight', weight, 'due_at', jobs[1].due_at, 'release_at', release_at
    ) || ARRAY(SELECT jsonb_build_object('work_center', name, 'action', 'add_job', 'job', 'new/' || turn, 'duration', duration,
                                         'work_order', 'new', 'step', turn)
               FROM unnest(work_centers, durations) WITH ORDINALITY AS s (name, duration, turn)));
    gaps := lagdb_private.idle_route(run, curves, jobs);
    in_gaps := lagdb_private.late_cost(run, jobs[steps], gaps[steps].finish_slot);
    SELECT gaps AS route, in_gaps AS value INTO cheapest;
    IF gaps IS NULL OR in_gaps > 0 THEN
        SELECT o.route, o.value INTO cheapest FROM (
            SELECT * FROM lagdb_private.cheapest_order_offer(run, curves, jobs)
            UNION ALL SELECT gaps, in_gaps WHERE gaps IS NOT NULL
        ) o ORDER BY lagdb_private.tidy(o.value, 0), o.route[steps].finish_slot LIMIT 1;
    END IF;
    RETURN QUERY
    SELECT q.option, n.ordinality::integer, (ARRAY(SELECT unnest(work_centers)))[n.ordinality],
           CASE q.option WHEN 'no_delay' THEN n.machine END, curves[n.pool_no].pool,
           lagdb_private.slot_start(run, n.start_slot), lagdb_private.slot_start(run, n.finish_slot),
           greatest(0, q.route[steps].finish_slot - jobs[steps].due_slot) * date_part('epoch', run.slot) / 3600,
           lagdb_private.tidy(q.value, 0), (SELECT lagdb_private.is_stale(run))
    FROM (VALUES ('no_delay', gaps, in_gaps), ('cheapest', cheapest.route, cheapest.value)) AS q (option, route, value),
         unnest(q.route) WITH ORDINALITY n;
END $$;

COMMENT ON FUNCTION lagdb.quote_order IS
'Offers times for a new order, from the plant''s current plan, and changes nothing. Its steps follow each other through '
'work_centers, with these durations, no waits and no family. There is a row for each option and step, numbered from 1. '
'Option no_delay is the earliest finish on named machines that moves no planned job and crosses no downtime; its '
'cost_change is exact, and its rows are missing if there is no such place. Option cheapest is the best route by price, in '
'pools whose waiting jobs make room; its cost_change is an estimate. It is no_delay''s if that costs less, or nothing. '
'tardiness_hours and cost_change are the whole '
'order''s, on each of its rows. The other arguments and columns are those of quote.';
