-- A plan with routings is a graph. Its nodes are the waiting jobs and the milestones, and a group is the nodes that links
-- join: an order, with its parts and assemblies.

CREATE OR REPLACE VIEW lagdb_private.node AS
SELECT n.run_id, n.node_no, n.group_no, n.member_no, n.job, n.work_order, n.step, n.ends_order, n.release_slot,
       n.next_nos, n.next_waits, j.weight, j.due_slot, o.weight AS order_weight, o.due_slot AS order_due_slot,
       -- NULL for a milestone.
       CASE WHEN j.state = 'waiting' THEN coalesce(j.slots_by_pool, array_fill(j.slots, ARRAY[(
           SELECT count(*)::integer FROM lagdb_private.run_pool p WHERE p.run_id = n.run_id)])) END AS slots_by_pool,
       j.ways_in, j.limited_by, j.family, coalesce(j.wait_slots, 0) AS wait_slots,
       NULL::int4multirange[] AS openings,  -- the start positions that it is kept to in each pool; NULL for any
       false AS is_held,  -- whether a trial has fixed its place
       -- The rest is its place in the stored plan.
       j.pool_no, j.machine, j.from_family, j.changeover_slots,
       coalesce(j.start_slot, n.finish_slot) AS start_slot, n.finish_slot,
       coalesce(j.cost - j.order_cost, 0) + coalesce(o.cost, 0) AS cost, coalesce(j.capacity_cost, 0) AS capacity_cost,
       j.setup_slots
FROM lagdb_private.run_node n
LEFT JOIN lagdb_private.run_job j ON (j.run_id, j.member_no, j.job) = (n.run_id, n.member_no, n.job)
LEFT JOIN lagdb_private.run_order o ON (o.run_id, o.work_order) = (n.run_id, n.work_order) AND n.ends_order;

CREATE OR REPLACE FUNCTION lagdb_private.weighted_tardiness(
    weight double precision, due_slot double precision, exponent double precision, end_slot integer
) RETURNS double precision LANGUAGE sql IMMUTABLE AS $$
    SELECT CASE WHEN end_slot > due_slot THEN weight * (end_slot - due_slot) ^ exponent ELSE 0 END
$$;

-- What it costs if a node ends at a slot: its own tardiness, and its order's if it ends that. `rate` is that of weight 1.
CREATE OR REPLACE FUNCTION lagdb_private.node_cost(
    node lagdb_private.node, rate double precision, exponent double precision, end_slot integer
) RETURNS double precision LANGUAGE sql IMMUTABLE AS $$
    SELECT rate * (lagdb_private.weighted_tardiness(node.weight, node.due_slot, exponent, end_slot)
                   + lagdb_private.weighted_tardiness(node.order_weight, node.order_due_slot, exponent, end_slot))
$$;

-- The groups that hold some jobs or orders.
CREATE OR REPLACE FUNCTION lagdb_private.nodes_of(run lagdb_private.run, VARIADIC jobs lagdb_private.run_job[])
RETURNS lagdb_private.node[] LANGUAGE plpgsql STABLE
SET enable_nestloop = on SET enable_hashjoin = off SET enable_mergejoin = off AS $$
DECLARE
    orders text[] := ARRAY(SELECT j.work_order FROM unnest(jobs) j);
    groups integer[] := ARRAY(
        SELECT n.group_no FROM lagdb_private.run_node n WHERE n.run_id = run.run_id AND n.work_order = ANY (orders)
        UNION
        SELECT n.group_no FROM lagdb_private.run_node n WHERE n.run_id = run.run_id AND n.work_order IS NULL
          AND (n.member_no, n.job) IN (SELECT j.member_no, j.job FROM unnest(jobs) j));
BEGIN
    RETURN ARRAY(SELECT n FROM lagdb_private.node n WHERE n.run_id = run.run_id AND n.group_no = ANY (groups) ORDER BY n.node_no);
END $$;

-- At least what some groups add to the dual bound.
CREATE OR REPLACE FUNCTION lagdb_private.planned_value(nodes lagdb_private.node[], top_price double precision)
RETURNS double precision LANGUAGE sql IMMUTABLE AS $$
    SELECT coalesce(sum(n.cost + n.capacity_cost + coalesce(n.changeover_slots, 0) * top_price), 0) FROM unnest(nodes) n
$$;

-- Whether a node is the job that a question is about, or belongs to the order that it is about.
CREATE OR REPLACE FUNCTION lagdb_private.is_asked(node lagdb_private.node, job lagdb_private.run_job) RETURNS boolean
LANGUAGE sql IMMUTABLE AS $$
    SELECT CASE WHEN job.job IS NULL THEN node.work_order = job.work_order
                ELSE (node.member_no, node.job) = (job.member_no, job.job) END IS TRUE
$$;

-- The nodes once a started, pinned or frozen job lets the later steps of its order start at another slot. Their releases
-- hold its old end, among other things: `forgets` gives those up, which only a lower bound may do.
CREATE OR REPLACE FUNCTION lagdb_private.released_by(
    nodes lagdb_private.node[], job lagdb_private.run_job, done_slot integer, forgets boolean
) RETURNS lagdb_private.node[] LANGUAGE plpgsql IMMUTABLE AS $$
BEGIN
    FOR n IN 1 .. cardinality(nodes) LOOP
        CONTINUE WHEN (nodes[n].work_order = job.work_order) IS NOT TRUE;
        IF nodes[n].job IS NULL AND NOT nodes[n].ends_order THEN  -- the steps that meet here are released themselves
            nodes[n].release_slot := CASE WHEN forgets THEN 0 ELSE nodes[n].release_slot END;
        ELSIF nodes[n].job IS NULL OR nodes[n].step > coalesce(job.step, -1) THEN
            nodes[n].release_slot := greatest(done_slot, CASE WHEN NOT forgets THEN nodes[n].release_slot END);
        END IF;
    END LOOP;
    RETURN nodes;
END $$;

-- The nodes once a job takes another number of slots; with none, it is a milestone. Where its machines may keep their own
-- durations, a lower bound takes the shorter, and a plan leaves the job on its machine.
CREATE OR REPLACE FUNCTION lagdb_private.with_slots(
    run lagdb_private.run, nodes lagdb_private.node[], job lagdb_private.run_job, slots integer, is_for_bound boolean
) RETURNS lagdb_private.node[] LANGUAGE plpgsql STABLE AS $$
DECLARE
    keeps_some boolean := lagdb_private.has_own_durations(run, job);
    by_pool integer[];
BEGIN
    FOR n IN 1 .. cardinality(nodes) LOOP
        by_pool := nodes[n].slots_by_pool;
        CONTINUE WHEN by_pool IS NULL OR NOT lagdb_private.is_asked(nodes[n], job);
        FOR pool IN array_lower(by_pool, 1) .. array_upper(by_pool, 1) LOOP
            by_pool[pool] := least(slots, CASE WHEN by_pool[pool] = 0 OR keeps_some AND is_for_bound THEN by_pool[pool] END);
        END LOOP;
        nodes[n].limited_by := CASE WHEN keeps_some THEN 'machine' ELSE nodes[n].limited_by END;
        nodes[n].slots_by_pool := CASE WHEN slots > 0 THEN by_pool END;
    END LOOP;
    RETURN nodes;
END $$;

CREATE OR REPLACE FUNCTION lagdb_private.with_priority_of(nodes lagdb_private.node[], job lagdb_private.run_job)
RETURNS lagdb_private.node[] LANGUAGE plpgsql IMMUTABLE AS $$
BEGIN
    FOR n IN 1 .. cardinality(nodes) LOOP
        CONTINUE WHEN NOT lagdb_private.is_asked(nodes[n], job);
        IF job.job IS NOT NULL THEN
            nodes[n].weight := job.weight;
            nodes[n].due_slot := job.due_slot;
        ELSIF nodes[n].ends_order THEN
            nodes[n].order_weight := job.weight;
            nodes[n].order_due_slot := job.due_slot;
        END IF;
    END LOOP;
    RETURN nodes;
END $$;

-- The nodes without a job or an order. A job's node stays as a milestone, so that later steps still wait for earlier ones.
-- An order's nodes hold up nothing.
CREATE OR REPLACE FUNCTION lagdb_private.without(nodes lagdb_private.node[], job lagdb_private.run_job, is_for_bound boolean)
RETURNS lagdb_private.node[] LANGUAGE plpgsql IMMUTABLE AS $$
DECLARE
    node lagdb_private.node;
BEGIN
    FOR n IN 1 .. cardinality(nodes) LOOP
        node := nodes[n];
        CONTINUE WHEN NOT lagdb_private.is_asked(node, job);
        node.slots_by_pool := NULL;
        node.due_slot := NULL;
        node.wait_slots := 0;
        node.next_waits := array_fill(0, ARRAY[cardinality(node.next_nos)]);
        IF is_for_bound AND job.release_at IS NOT NULL THEN
            node.release_slot := 0;
        END IF;
        IF job.job IS NULL THEN
            node.order_due_slot := NULL;
            node.next_nos := '{}';
            node.work_order := NULL;
        END IF;
        nodes[n] := node;
    END LOOP;
    RETURN nodes;
END $$;

-- A job as a node with no links. Only a waiting job's choice of machines is stored, so any other that has one stays where it is.
CREATE OR REPLACE FUNCTION lagdb_private.job_node(curves lagdb_private.curve[], job lagdb_private.run_job)
RETURNS lagdb_private.node LANGUAGE plpgsql STABLE AS $$
DECLARE
    node lagdb_private.node;
BEGIN
    IF job.slots > 0 THEN
        node.slots_by_pool := coalesce(job.slots_by_pool, array_fill(job.slots, ARRAY[cardinality(curves)]));
    END IF;
    PERFORM lagdb_private.check_room(false) WHERE cardinality(node.slots_by_pool) = 0;
    SELECT 0, job.member_no, job.job, job.release_slot, '{}', '{}', job.weight, job.due_slot, job.family, 0, false, job.pool_no,
           job.machine, job.from_family, job.start_slot, job.end_slot, coalesce(job.cost, 0)
    INTO node.node_no, node.member_no, node.job, node.release_slot, node.next_nos, node.next_waits, node.weight, node.due_slot,
         node.family, node.wait_slots, node.is_held, node.pool_no, node.machine, node.from_family, node.start_slot,
         node.finish_slot, node.cost;
    node.limited_by := CASE WHEN job.state = 'waiting' OR job.limited_by IS NULL THEN job.limited_by ELSE 'machine' END;
    node.changeover_slots := CASE WHEN job.state = 'waiting' THEN job.changeover_slots END;
    RETURN node;
END $$;

-- The nodes once a job must start within some slots, in one pool or, with NULL, in any.
CREATE OR REPLACE FUNCTION lagdb_private.starting_within(
    curves lagdb_private.curve[], nodes lagdb_private.node[], job lagdb_private.run_job, pool_no integer, slots int4range
) RETURNS lagdb_private.node[] LANGUAGE plpgsql STABLE AS $$
BEGIN
    FOR n IN 1 .. cardinality(nodes) LOOP
        CONTINUE WHEN NOT lagdb_private.is_asked(nodes[n], job);
        nodes[n].openings := ARRAY(
            SELECT CASE WHEN pool <> $4 THEN '{}' ELSE multirange(int4range(
                lagdb_private.position_at(curves[pool], lower(slots)), lagdb_private.position_at(curves[pool], upper(slots)))) END
            FROM generate_subscripts(curves, 1) AS pool);
        IF slots @> nodes[n].release_slot THEN  -- a pin between two slots may meet a release that rounds up to the later
            nodes[n].release_slot := lower(slots);
        END IF;
    END LOOP;
    RETURN nodes;
END $$;
