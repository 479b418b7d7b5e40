-- Trying a change on a plan with routings. The jobs are taken in the order of their planned starts, and each starts as soon
-- as its machine and its earlier steps allow. That gives a feasible plan, whatever the prices say.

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
                   NULL, NULL, NULL, CASE WHEN has_rules THEN m.machine END, m.family, j.turns, m.member_no, NULL)::lagdb_private.lane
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

-- The nodes in the order in which they are replayed, with some changed. Each has the number of its lane, and the slot by
-- which a pinned or frozen job needs it to be done.
CREATE OR REPLACE FUNCTION lagdb_private.replay_turns(run lagdb_private.run, lanes lagdb_private.lane[], changed lagdb_private.node[])
RETURNS TABLE (node lagdb_private.node, home integer, deadline integer, is_changed boolean) LANGUAGE sql STABLE AS $$
    WITH fixed AS MATERIALIZED (
        SELECT j.work_order, coalesce(j.step, -1) AS step, j.start_slot FROM lagdb_private.run_job j
        WHERE j.run_id = run.run_id AND j.state <> 'waiting' AND j.state <> 'started' AND j.work_order IS NOT NULL AND NOT EXISTS (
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
          WHERE n.run_id = run.run_id AND n.node_no NOT IN (SELECT c.node_no FROM unnest(changed) c)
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
    turn lagdb_private.turn := ROW(NULL, NULL, ready, NULL, NULL, NULL, NULL, NULL, node.family, node.from_family, node.changeover_slots, NULL);
    tried lagdb_private.lane;
    ends integer;
    n integer := home;
BEGIN
    FOR other IN REVERSE cardinality(lanes) + 1 .. 1 LOOP
        IF other <= cardinality(lanes) THEN
            EXIT WHEN lanes[other].machine <> '' AND (NOT may_roam OR end_slot <= node.finish_slot);
            CONTINUE WHEN other = home OR node.limited_by = 'machine' OR (node.slots_by_pool[lanes[other].pool_no] > 0) IS NOT TRUE;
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

-- The rise in the nodes' cost; infinite if something does not fit. Jobs that the change delays, on a lane that has lost slots
-- or among the `changed`, may go to other machines.
CREATE OR REPLACE FUNCTION lagdb_private.replayed(
    run lagdb_private.run, curves lagdb_private.curve[], lanes lagdb_private.lane[], changed lagdb_private.node[]
) RETURNS double precision LANGUAGE plpgsql STABLE SET enable_nestloop = off SET work_mem = '64MB' AS $$
DECLARE
    rate double precision := lagdb_private.rate(run, 1);
    exponent double precision := lagdb_private.exponent(run);
    thaws_at integer := lagdb_private.thaws_at(run);
    readies integer[] := array_fill(0, ARRAY[(SELECT count(*)::integer FROM lagdb_private.run_node n WHERE n.run_id = run.run_id)]);
    change double precision := 0;
    turn record;
    node lagdb_private.node;
    best record;
    ready integer;
    finish integer;
BEGIN
    IF EXISTS (SELECT FROM unnest(lanes) l WHERE l.machine IS NULL) THEN
        RETURN 'Infinity';
    END IF;
    lanes := ARRAY(SELECT lagdb_private.emptied(curves[l.pool_no], l) FROM unnest(lanes) l);
    FOR turn IN SELECT * FROM lagdb_private.replay_turns(run, lanes, changed) LOOP
        node := turn.node;
        ready := greatest(readies[node.node_no], node.release_slot);
        IF node.slots_by_pool IS NULL THEN
            finish := ready;
        ELSIF node.is_held OR node.start_slot < thaws_at THEN
            finish := CASE WHEN ready <= node.start_slot THEN node.finish_slot END;
        ELSE
            best := lagdb_private.best_lane(
                run, curves, lanes, node, turn.home, ready, turn.is_changed OR NOT isempty(lanes[turn.home].taken));
            finish := best.end_slot;
            lanes[coalesce(best.lane_no, 1)] := best.lane;
        END IF;
        IF finish IS NULL OR finish + node.wait_slots > turn.deadline THEN
            RETURN 'Infinity';
        END IF;
        change := change + (lagdb_private.node_cost(node, rate, exponent, finish) - node.cost);
        FOR link IN 1 .. cardinality(node.next_nos) LOOP
            readies[node.next_nos[link]] := greatest(readies[node.next_nos[link]], finish + node.next_waits[link]);
        END LOOP;
    END LOOP;
    RETURN CASE WHEN EXISTS (SELECT FROM unnest(lanes) l WHERE (lagdb_private.appended(run, curves[l.pool_no], l, NULL)).reached IS NULL)
                THEN 'Infinity' ELSE change END;
END $$;
