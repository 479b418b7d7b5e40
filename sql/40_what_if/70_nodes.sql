-- A plan with routings is a graph. Its nodes are the waiting jobs and the milestones, and a group is the nodes that links
-- join: an order, with its parts and assemblies.

CREATE OR REPLACE VIEW lagdb_private.node AS
SELECT n.run_id, n.node_no, n.group_no, n.member_no, n.job, n.work_order, n.step, n.ends_order, n.release_slot,
       n.next_nos, n.next_waits, j.weight, j.due_slot, o.weight AS order_weight, o.due_slot AS order_due_slot,
       -- NULL for a milestone.
       CASE WHEN j.state = 'waiting' THEN coalesce(j.slots_by_pool, array_fill(j.slots, ARRAY[(
           SELECT count(*)::integer FROM lagdb_private.run_pool p WHERE p.run_id = n.run_id)])) END AS slots_by_pool,
       j.ways_in, j.limited_by, j.family,
       NULL::int4multirange[] AS openings,  -- the start positions that it is kept to in each pool; NULL for any
       -- The rest is its place in the stored plan.
       j.pool_no, j.machine, j.from_family, j.changeover_slots, coalesce(j.start_slot, n.finish_slot) AS start_slot, n.finish_slot,
       coalesce(j.cost - j.order_cost, 0) + coalesce(o.cost, 0) AS cost, coalesce(j.capacity_cost, 0) AS capacity_cost
FROM lagdb_private.run_node n
LEFT JOIN lagdb_private.run_job j ON (j.run_id, j.member_no, j.job) = (n.run_id, n.member_no, n.job)
LEFT JOIN lagdb_private.run_order o ON (o.run_id, o.work_order) = (n.run_id, n.work_order) AND n.ends_order;

-- What it costs if a node ends at a slot: its own tardiness, and its order's if it ends that. `rate` is that of weight 1.
CREATE OR REPLACE FUNCTION lagdb_private.node_cost(
    node lagdb_private.node, rate double precision, exponent double precision, end_slot integer
) RETURNS double precision LANGUAGE sql IMMUTABLE AS $$
    SELECT CASE WHEN end_slot > node.due_slot THEN rate * node.weight * (end_slot - node.due_slot) ^ exponent ELSE 0 END
         + CASE WHEN end_slot > node.order_due_slot
               THEN rate * node.order_weight * (end_slot - node.order_due_slot) ^ exponent ELSE 0 END
$$;
