-- The jobs that a trial changes are nodes, in a lone work center too. Here they become turns, among the other jobs.

-- The nodes of some jobs and orders, with all that is linked to them. Those that the next run would freeze are held.
CREATE OR REPLACE FUNCTION lagdb_private.trial_nodes(
    run lagdb_private.run, curves lagdb_private.curve[], jobs lagdb_private.run_job[]
) RETURNS lagdb_private.node[] LANGUAGE plpgsql STABLE AS $$
DECLARE
    thaws_at integer := lagdb_private.thaws_at(run);
    nodes lagdb_private.node[] := CASE WHEN lagdb_private.has_routings(run) THEN lagdb_private.nodes_of(run, VARIADIC jobs)
        ELSE ARRAY(SELECT lagdb_private.job_node(curves, j) FROM unnest(jobs) j WHERE j.state = 'waiting') END;
BEGIN
    FOR n IN 1 .. cardinality(nodes) LOOP
        nodes[n].is_held := nodes[n].start_slot < thaws_at;
    END LOOP;
    RETURN nodes;
END $$;

-- The slots that a node takes on a machine; 0 where it may not run.
CREATE OR REPLACE FUNCTION lagdb_private.slots_on(node lagdb_private.node, pool_no integer, machine text) RETURNS integer
LANGUAGE sql IMMUTABLE AS $$
    SELECT CASE WHEN node.limited_by = 'machine' AND node.machine <> $3 THEN 0 ELSE coalesce(node.slots_by_pool[$2], 0) END
$$;

-- `rate` is that of weight 1. is_loose is as in a turn; NULL keeps the job on its machine.
CREATE OR REPLACE FUNCTION lagdb_private.turn_of(
    node lagdb_private.node, rate double precision, is_loose boolean DEFAULT NULL, needed_at integer DEFAULT NULL,
    is_frozen boolean DEFAULT false
) RETURNS lagdb_private.turn LANGUAGE sql IMMUTABLE AS $$
    SELECT ROW(node.job, CASE WHEN node.slots_by_pool IS NULL THEN 'instant' WHEN node.is_held OR is_frozen THEN 'held'
                              ELSE 'waiting' END,
               node.slots_by_pool[node.pool_no], node.release_slot, node.due_slot, rate * node.weight, node.start_slot,
               node.finish_slot, node.cost, node.family, node.from_family, node.changeover_slots, node.node_no,
               node.order_due_slot, rate * node.order_weight, node.next_nos, node.next_waits, needed_at - node.wait_slots,
               CASE WHEN is_loose IS NOT NULL AND node.limited_by IS DISTINCT FROM 'machine' THEN node.slots_by_pool END,
               is_loose)::lagdb_private.turn
$$;

-- The slot at which a pinned or frozen job needs each node to be done. The lanes have the starts that a trial has changed.
CREATE OR REPLACE FUNCTION lagdb_private.needed_nodes(run lagdb_private.run, lanes lagdb_private.lane[])
RETURNS TABLE (node_no integer, needed_at integer) LANGUAGE sql STABLE AS $$
    WITH fixed AS MATERIALIZED (
        SELECT j.work_order, coalesce(j.step, -1) AS step, j.start_slot, coalesce(moved.start_slot, j.start_slot) AS needed_at
        FROM lagdb_private.run_job j
        LEFT JOIN (SELECT l.member_no, t.job, t.start_slot FROM unnest(lanes) l, unnest(l.fixed) t WHERE t.state = 'held') moved
            USING (member_no, job)
        WHERE j.run_id = run.run_id AND j.state <> 'waiting' AND j.state <> 'started' AND j.work_order IS NOT NULL AND NOT EXISTS (
            SELECT FROM lagdb_private.run_node n WHERE n.run_id = run.run_id AND (n.member_no, n.job) = (j.member_no, j.job))
    )
    SELECT n.node_no, min(n.needed_at) FROM (
        SELECT n.node_no, f.needed_at FROM fixed f JOIN lagdb_private.run_node n USING (work_order)
        WHERE n.run_id = run.run_id AND n.job IS NOT NULL AND coalesce(n.step, -1) < f.step AND n.finish_slot <= f.start_slot
        UNION ALL
        SELECT n.node_no, f.needed_at FROM fixed f JOIN lagdb_private.run_link l USING (work_order)
        JOIN lagdb_private.run_node n ON (n.run_id, n.work_order) = (l.run_id, l.needs_order)
        WHERE l.run_id = run.run_id AND (n.ends_order OR n.job IS NULL) AND coalesce(l.step, -1) <= f.step
          AND n.finish_slot <= f.start_slot
    ) AS n GROUP BY n.node_no
$$;

-- Some changed nodes and the other jobs within a range of slots, in the order of their starts, with the numbers of their
-- lanes. With routings the others are the plan's nodes, which the lanes must have room for; without, the lanes' own turns.
-- The changed nodes are loose, and so are the others in a lane that has lost slots.
CREATE OR REPLACE FUNCTION lagdb_private.in_start_order(
    run lagdb_private.run, lanes lagdb_private.lane[], changed lagdb_private.node[], others int4range,
    OUT turns lagdb_private.turn[], OUT homes integer[]
) LANGUAGE plpgsql STABLE SET enable_nestloop = off AS $$
DECLARE
    rate double precision := lagdb_private.rate(run, 1);
    thaws_at integer := lagdb_private.thaws_at(run);
    has_routings boolean := lagdb_private.has_routings(run);
    added_pool integer := CASE WHEN lanes[1].machine = '' THEN lanes[1].pool_no END;
BEGIN
    SELECT coalesce(array_agg(turn), '{}'), array_agg(home) INTO turns, homes FROM (
        SELECT lagdb_private.turn_of(n.node, rate, CASE WHEN is_changed OR has_lost THEN true
                                                        WHEN (n.node).slots_by_pool[added_pool] > 0 THEN false END,
                                     CASE WHEN (n.node).work_order IS NOT NULL THEN needed.needed_at END,
                                     NOT is_changed AND n.start_slot < thaws_at) AS turn,
               l.home, n.start_slot, n.node_no, n.is_changed
        FROM (SELECT n, n.node_no, n.start_slot, n.pool_no, n.machine, false FROM lagdb_private.node n
              WHERE has_routings AND NOT isempty(others) AND n.run_id = run.run_id
                AND int4range(n.start_slot, n.finish_slot, '[]') && others
                AND n.node_no NOT IN (SELECT c.node_no FROM unnest(changed) c)
              UNION ALL
              SELECT c, c.node_no, c.start_slot, c.pool_no, c.machine, true FROM unnest(changed) c
        ) AS n (node, node_no, start_slot, pool_no, machine, is_changed)
        LEFT JOIN (SELECT l.pool_no, l.machine, l.ordinality::integer AS home, NOT isempty(l.taken) AS has_lost
                   FROM unnest(lanes) WITH ORDINALITY l) l USING (pool_no, machine)
        LEFT JOIN (SELECT * FROM lagdb_private.needed_nodes(run, lanes) WHERE has_routings) AS needed USING (node_no)
        UNION ALL
        SELECT t, home, t.start_slot, NULL, false FROM generate_subscripts(lanes, 1) AS home, unnest(lanes[home].turns) t
        WHERE NOT has_routings AND NOT isempty(others)
        ORDER BY start_slot, node_no
    ) AS sorted;
END $$;

-- The rise in the cost of those jobs once they have slid in prepared lanes.
CREATE OR REPLACE FUNCTION lagdb_private.rise_once_slid(
    run lagdb_private.run, curves lagdb_private.curve[], lanes lagdb_private.lane[], changed lagdb_private.node[], others int4range
) RETURNS double precision LANGUAGE plpgsql STABLE AS $$
DECLARE
    sorted record := lagdb_private.in_start_order(run, lanes, changed, others);
BEGIN
    RETURN (lagdb_private.slide(run, curves, lanes, sorted.turns, sorted.homes)).rise;
END $$;
