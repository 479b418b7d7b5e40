-- Trying a change on a plan with routings, in two ways. Each gives a feasible plan, whatever the prices say.
--
-- Sliding takes all jobs in the order of their planned starts, and starts each as soon as its machine and its earlier steps
-- allow. In a large plant that spreads a delay to every order. Mending moves only the groups that the change touches, into
-- the gaps between the other jobs.

-- The first slot from which the next run would not freeze a job.
CREATE OR REPLACE FUNCTION lagdb_private.thaws_at(run lagdb_private.run) RETURNS integer
LANGUAGE sql STABLE AS $$
    SELECT greatest(0, ceil(lagdb_private.slots_until(run, greatest(run.origin, lagdb_private.frozen_until(run)), true)))::integer
$$;

-- Every machine's lane, with only the jobs that must not move, less some.
CREATE OR REPLACE FUNCTION lagdb_private.floor_lanes(run lagdb_private.run, without lagdb_private.run_job[] DEFAULT '{}')
RETURNS lagdb_private.lane[] LANGUAGE plpgsql STABLE SET enable_nestloop = off AS $$
DECLARE
    frozen_until timestamptz := lagdb_private.frozen_until(run);
BEGIN
    RETURN ARRAY(
        SELECT ROW(m.machine, m.pool_no, m.up_slots - coalesce(j.firm, '{}'), coalesce(j.firm, '{}'), '{}', '{}', 0, '{}', NULL,
                   NULL, NULL, NULL, CASE WHEN has_rules THEN m.machine END, m.family, j.turns, m.member_no,
                   NULL)::lagdb_private.lane
        FROM lagdb_private.run_machine m LEFT JOIN (
            SELECT pool_no, machine, range_agg(int4range(start_slot, end_slot)) AS firm,
                   array_agg(ROW(job, slots, NULL, NULL, NULL, start_slot, end_slot, NULL, family, from_family, changeover_slots,
                                 state)::lagdb_private.turn) AS turns
            FROM lagdb_private.run_job
            WHERE run_id = run.run_id AND state <> 'instant' AND (state <> 'waiting' OR start_at < frozen_until)
              AND (member_no, job) NOT IN (SELECT w.member_no, w.job FROM unnest(without) w)
            GROUP BY pool_no, machine
        ) j USING (pool_no, machine),
        LATERAL (SELECT EXISTS (SELECT FROM lagdb_private.run_changeover r WHERE r.run_id = m.run_id AND r.member_no = m.member_no
                                OFFSET 0)) AS ruled (has_rules)
        WHERE m.run_id = run.run_id ORDER BY m.pool_no, m.machine);
END $$;

CREATE OR REPLACE FUNCTION lagdb_private.lane_no(lanes lagdb_private.lane[], pool_no integer, machine text) RETURNS integer
LANGUAGE sql IMMUTABLE AS $$
    SELECT l.ordinality::integer FROM unnest(lanes) WITH ORDINALITY l WHERE (l.pool_no, l.machine) = ($2, $3)
$$;

-- Some changed nodes, and perhaps all the others, in the order in which they are placed. Each has the number of its lane, and
-- the slot by which a pinned or frozen job needs it to be done.
CREATE OR REPLACE FUNCTION lagdb_private.replay_turns(
    run lagdb_private.run, lanes lagdb_private.lane[], changed lagdb_private.node[], with_others boolean
) RETURNS TABLE (node lagdb_private.node, home integer, deadline integer, is_changed boolean) LANGUAGE sql STABLE AS $$
    WITH fixed AS MATERIALIZED (
        SELECT j.work_order, coalesce(j.step, -1) AS step, j.start_slot FROM lagdb_private.run_job j
        WHERE j.run_id = run.run_id AND j.state <> 'waiting' AND j.state <> 'started' AND j.work_order IS NOT NULL
            AND NOT EXISTS (
            SELECT FROM lagdb_private.run_node n WHERE n.run_id = run.run_id AND (n.member_no, n.job) = (j.member_no, j.job))
    ), needed AS (
        SELECT n.node_no, min(start_slot) AS deadline FROM (
            SELECT n.node_no, f.start_slot FROM fixed f JOIN lagdb_private.run_node n USING (work_order)
            WHERE n.run_id = run.run_id AND n.job IS NOT NULL AND coalesce(n.step, -1) < f.step AND n.finish_slot <= f.start_slot
            UNION ALL
            SELECT n.node_no, f.start_slot FROM fixed f JOIN lagdb_private.run_link l USING (work_order)
            JOIN lagdb_private.run_node n ON (n.run_id, n.work_order) = (l.run_id, l.needs_order)
            WHERE l.run_id = run.run_id AND (n.ends_order OR n.job IS NULL) AND coalesce(l.step, -1) <= f.step
              AND n.finish_slot <= f.start_slot
        ) AS n GROUP BY n.node_no
    )
    SELECT n.node, l.home::integer, CASE WHEN (n.node).work_order IS NOT NULL THEN needed.deadline END, n.is_changed
    FROM (SELECT n, n.node_no, n.start_slot, n.pool_no, n.machine, false FROM lagdb_private.node n
          WHERE with_others AND n.run_id = run.run_id AND n.node_no NOT IN (SELECT c.node_no FROM unnest(changed) c)
          UNION ALL
          SELECT c, c.node_no, c.start_slot, c.pool_no, c.machine, true FROM unnest(changed) c
    ) AS n (node, node_no, start_slot, pool_no, machine, is_changed)
    LEFT JOIN (SELECT l.pool_no, l.machine, l.ordinality AS home FROM unnest(lanes) WITH ORDINALITY l) l USING (pool_no, machine)
    LEFT JOIN needed USING (node_no)
    ORDER BY n.start_slot, n.node_no
$$;

-- Appends a job to the lane in which it ends first: its own, an added machine's, or, if it `may_roam`, any that may run it.
CREATE OR REPLACE FUNCTION lagdb_private.best_lane(
    run lagdb_private.run, curves lagdb_private.curve[], lanes lagdb_private.lane[], node lagdb_private.node, home integer,
    ready integer, may_roam boolean, OUT lane_no integer, OUT lane lagdb_private.lane, OUT end_slot integer
) LANGUAGE plpgsql STABLE AS $$
DECLARE
    turn lagdb_private.turn := ROW(
        NULL, NULL, ready, NULL, NULL, NULL, NULL, NULL, node.family, node.from_family, node.changeover_slots, NULL);
    tried lagdb_private.lane;
    ends integer;
    n integer := home;
BEGIN
    FOR other IN REVERSE cardinality(lanes) + 1 .. 1 LOOP
        IF other <= cardinality(lanes) THEN
            EXIT WHEN lanes[other].machine <> '' AND (NOT may_roam OR end_slot <= node.finish_slot);
            CONTINUE WHEN other = home OR node.limited_by = 'machine'
                OR (node.slots_by_pool[lanes[other].pool_no] > 0) IS NOT TRUE;
            n := other;
            turn.changeover_slots := NULL;
        END IF;
        turn.slots := node.slots_by_pool[lanes[n].pool_no];
        tried := lagdb_private.appended(run, curves[lanes[n].pool_no], lanes[n], turn);
        ends := lagdb_private.slot_of(curves[tried.pool_no], tried.reached - 1) + 1;
        IF ends < coalesce(end_slot, 2147483647) THEN
            lane_no := n;
            lane := tried;
            end_slot := ends;
        END IF;
    END LOOP;
END $$;

-- The same, but it leaves the time before the job free for others. Its finish_slot becomes NULL if it fits nowhere.
CREATE OR REPLACE FUNCTION lagdb_private.reserved(
    run lagdb_private.run, curves lagdb_private.curve[], lanes lagdb_private.lane[], home integer, ready integer,
    INOUT node lagdb_private.node, OUT lane_no integer, OUT lane lagdb_private.lane
) LANGUAGE plpgsql STABLE AS $$
DECLARE
    best record := lagdb_private.best_lane(run, curves, lanes, node, home, ready, true);
    job lagdb_private.run_job;
BEGIN
    SELECT best.lane_no, (best.lane).pool_no, (best.lane).machine, best.end_slot, true, node.family
    INTO lane_no, node.pool_no, node.machine, node.finish_slot, node.is_held, job.family;
    IF best.end_slot IS NOT NULL THEN
        node.start_slot := lagdb_private.slot_of(curves[node.pool_no], (best.lane).reached - node.slots_by_pool[node.pool_no]);
        lane := lagdb_private.emptied(
            curves[node.pool_no], lagdb_private.claimed_by(run, lanes[lane_no], job, node.start_slot, node.finish_slot));
    END IF;
END $$;

-- The rise in the nodes' cost; infinite if something does not fit. A job that is delayed may go to another machine if it is
-- among the `changed`, or its lane has lost slots. Where some lane has, a mended job does not start before its time.
CREATE OR REPLACE FUNCTION lagdb_private.rise_once_placed(
    run lagdb_private.run, curves lagdb_private.curve[], lanes lagdb_private.lane[], changed lagdb_private.node[], slides boolean
) RETURNS double precision LANGUAGE plpgsql STABLE SET enable_nestloop = off AS $$
DECLARE
    thaws_at integer := lagdb_private.thaws_at(run);
    is_loss boolean := EXISTS (SELECT FROM unnest(lanes) l WHERE NOT isempty(l.taken));
    readies integer[];
    change double precision := 0;
    turn record;
    node lagdb_private.node;
    best record;
    ready integer;
BEGIN
    lanes := ARRAY(SELECT lagdb_private.emptied(curves[l.pool_no], l) FROM unnest(lanes) l);
    FOR turn IN SELECT * FROM lagdb_private.replay_turns(run, lanes, changed, slides) LOOP
        node := turn.node;
        ready := greatest(readies[node.node_no], node.release_slot);
        IF node.slots_by_pool IS NULL THEN
            node.finish_slot := ready;
        ELSIF node.is_held OR node.start_slot < thaws_at THEN
            node.finish_slot := CASE WHEN ready <= node.start_slot THEN node.finish_slot END;
        ELSIF slides THEN
            best := lagdb_private.best_lane(
                run, curves, lanes, node, turn.home, ready, turn.is_changed OR NOT isempty(lanes[turn.home].taken));
            node.finish_slot := best.end_slot;
            lanes[coalesce(best.lane_no, 1)] := best.lane;
        ELSE
            best := lagdb_private.reserved(
                run, curves, lanes, turn.home, greatest(ready, is_loss::integer * node.start_slot), node);
            node := best.node;
            lanes[coalesce(best.lane_no, 1)] := best.lane;
        END IF;
        IF node.finish_slot IS NULL OR node.finish_slot + node.wait_slots > turn.deadline THEN
            RETURN 'Infinity';
        END IF;
        change := change + (
            lagdb_private.node_cost(node, lagdb_private.rate(run, 1), lagdb_private.exponent(run), node.finish_slot) - node.cost);
        FOR link IN 1 .. cardinality(node.next_nos) LOOP
            readies[node.next_nos[link]] := greatest(readies[node.next_nos[link]], node.finish_slot + node.next_waits[link]);
        END LOOP;
    END LOOP;
    RETURN CASE WHEN EXISTS (
        SELECT FROM unnest(lanes) l WHERE (lagdb_private.appended(run, curves[l.pool_no], l, NULL)).reached IS NULL
    ) THEN 'Infinity' ELSE change END;
END $$;

-- The changed nodes, and the groups of the waiting jobs in the slots that lanes have lost. With changeovers, the jobs on
-- either side count too. NULL if they are too many to mend.
CREATE OR REPLACE FUNCTION lagdb_private.with_displaced(
    run lagdb_private.run, lanes lagdb_private.lane[], changed lagdb_private.node[]
) RETURNS lagdb_private.node[] LANGUAGE plpgsql STABLE AS $$
DECLARE
    hit lagdb_private.run_job[] := ARRAY(
        SELECT j FROM unnest(lanes) l, LATERAL (
            SELECT j, int4range(j.start_slot, j.end_slot),
                int4range(lag(j.start_slot, 1, 0) OVER turns, lead(j.end_slot) OVER turns)
            FROM lagdb_private.run_job j
            WHERE j.run_id = run.run_id AND (j.machine, j.pool_no) = (l.machine, l.pool_no) AND j.state = 'waiting'
            WINDOW turns AS (ORDER BY j.start_slot)) AS jobs (j, own, with_neighbours)
        WHERE NOT isempty(l.taken) AND l.taken && CASE WHEN l.rules_of IS NULL THEN own ELSE with_neighbours END LIMIT 61);
    nodes lagdb_private.node[];
BEGIN
    IF cardinality(hit) <= 60 THEN
        nodes := changed || ARRAY(
            SELECT n FROM unnest(lagdb_private.nodes_of(run, VARIADIC hit)) n
            WHERE n.node_no NOT IN (SELECT c.node_no FROM unnest(changed) c));
    END IF;
    RETURN CASE WHEN cardinality(nodes) <= 300 THEN nodes END;
END $$;

-- Lanes in which all waiting jobs are fixed as well, but for those of some nodes.
CREATE OR REPLACE FUNCTION lagdb_private.filled_lanes(
    run lagdb_private.run, lanes lagdb_private.lane[], nodes lagdb_private.node[]
) RETURNS lagdb_private.lane[] LANGUAGE plpgsql STABLE SET enable_nestloop = off AS $$
DECLARE
    thaws_at integer := lagdb_private.thaws_at(run);
    staying record;
BEGIN
    FOR staying IN
        SELECT l.n::integer, j.slots, j.turns FROM (
            SELECT pool_no, machine, range_agg(int4range(start_slot, end_slot)) AS slots,
                   array_agg(ROW(NULL, NULL, NULL, NULL, NULL, start_slot, end_slot, NULL, family, from_family, changeover_slots,
                                 state)::lagdb_private.turn) FILTER (WHERE family IS NOT NULL) AS turns
            FROM lagdb_private.run_job WHERE run_id = run.run_id AND state = 'waiting' AND start_slot >= thaws_at
              AND (member_no, job) NOT IN (SELECT n.member_no, n.job FROM unnest(nodes) n WHERE n.job IS NOT NULL)
            GROUP BY pool_no, machine
        ) j JOIN (SELECT l.pool_no, l.machine, l.ordinality AS n FROM unnest(lanes) WITH ORDINALITY l) l USING (pool_no, machine)
    LOOP
        lanes[staying.n].room := lanes[staying.n].room - staying.slots;
        lanes[staying.n].firm_turns := lanes[staying.n].firm_turns || staying.turns;
    END LOOP;
    RETURN lanes;
END $$;

CREATE OR REPLACE FUNCTION lagdb_private.is_too_large_to_slide(run lagdb_private.run) RETURNS boolean
LANGUAGE sql STABLE AS $$ SELECT run.jobs_planned > 2000 $$;

-- The least rise in cost that sliding or mending finds, for changed lanes and whole groups of changed nodes.
CREATE OR REPLACE FUNCTION lagdb_private.replayed(
    run lagdb_private.run, curves lagdb_private.curve[], lanes lagdb_private.lane[], changed lagdb_private.node[]
) RETURNS double precision LANGUAGE plpgsql STABLE AS $$
DECLARE
    moving lagdb_private.node[];
BEGIN
    IF EXISTS (SELECT FROM unnest(lanes) l WHERE l.machine IS NULL) THEN
        RETURN 'Infinity';
    END IF;
    moving := lagdb_private.with_displaced(run, lanes, changed);
    RETURN least('Infinity',
        CASE WHEN NOT lagdb_private.is_too_large_to_slide(run)
            THEN lagdb_private.rise_once_placed(run, curves, lanes, changed, true) END,
        CASE WHEN moving IS NOT NULL
            THEN lagdb_private.rise_once_placed(run, curves, lagdb_private.filled_lanes(run, lanes, moving), moving, false) END);
END $$;
