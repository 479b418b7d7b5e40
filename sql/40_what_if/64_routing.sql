-- With routings a delay passes from lane to lane. Sliding then takes the whole plan, and in a large plant it spreads a delay
-- to every order. Mending moves only the groups that the change touches, into the gaps between the other jobs.

CREATE OR REPLACE FUNCTION lagdb_private.is_too_large_to_slide(run lagdb_private.run) RETURNS boolean
LANGUAGE sql STABLE AS $$ SELECT run.jobs_planned > 2000 $$;

CREATE OR REPLACE FUNCTION lagdb_private.pools_for(nodes lagdb_private.node[]) RETURNS integer[]
LANGUAGE sql IMMUTABLE AS $$
    SELECT ARRAY(SELECT DISTINCT pool FROM unnest(nodes) n, generate_subscripts(n.slots_by_pool, 1) AS pool
                 WHERE n.slots_by_pool[pool] > 0)
$$;

-- Puts off the nodes that are not held until they are ready, so that each comes after all that it waits for.
CREATE OR REPLACE FUNCTION lagdb_private.put_off(nodes lagdb_private.node[]) RETURNS lagdb_private.node[]
LANGUAGE plpgsql IMMUTABLE AS $$
DECLARE
    node lagdb_private.node;
    readies integer[];
    delay integer;
BEGIN
    FOR n IN 1 .. cardinality(nodes) LOOP
        node := nodes[n];
        delay := greatest(node.release_slot, readies[node.node_no]) - node.start_slot;
        IF delay > 0 AND (NOT node.is_held OR node.slots_by_pool IS NULL) THEN
            node.start_slot := node.start_slot + delay;
            node.finish_slot := node.finish_slot + delay;
            nodes[n] := node;
        END IF;
        FOR link IN 1 .. cardinality(node.next_nos) LOOP
            readies[node.next_nos[link]] := greatest(readies[node.next_nos[link]], node.finish_slot + node.next_waits[link]);
        END LOOP;
    END LOOP;
    RETURN nodes;
END $$;

-- Holds each node in turn at its earliest end among the lanes' fixed jobs, not before its slot in `starts`. The lanes are NULL
-- if one fits nowhere.
CREATE OR REPLACE FUNCTION lagdb_private.routed(
    run lagdb_private.run, curves lagdb_private.curve[], starts integer[],
    INOUT lanes lagdb_private.lane[], INOUT nodes lagdb_private.node[]
) LANGUAGE plpgsql STABLE AS $$
DECLARE
    node lagdb_private.node;
    turn lagdb_private.turn;
    readies integer[];
    ready integer;
    best record;
BEGIN
    lanes := lagdb_private.all_prepared(curves, lagdb_private.with_lanes(run, lanes, lagdb_private.pools_for(nodes)));
    FOR n IN 1 .. cardinality(nodes) LOOP
        node := nodes[n];
        ready := greatest(node.release_slot, readies[node.node_no]);
        IF node.slots_by_pool IS NULL THEN
            node.start_slot := ready;
            node.finish_slot := ready;
        ELSIF NOT node.is_held THEN
            turn := lagdb_private.turn_of(node, NULL, true);
            turn.end_slot := turn.end_slot + least(0, starts[n] - node.start_slot);  -- it counts as delayed after this
            best := lagdb_private.best_lane(run, curves, lanes, NULL, turn,
                lagdb_private.lane_no(lanes, node.pool_no, node.machine), greatest(ready, starts[n]));
            IF best.lane_no IS NULL THEN
                lanes := NULL;
                RETURN;
            END IF;
            node.pool_no := lanes[best.lane_no].pool_no;
            node.machine := lanes[best.lane_no].machine;
            node.start_slot := lagdb_private.slot_of(
                curves[node.pool_no], (best.progress).reached - node.slots_by_pool[node.pool_no]);
            node.finish_slot := best.end_slot;
            node.changeover_slots := NULL;
            node.is_held := true;
            lanes[best.lane_no] := lagdb_private.prepared(
                curves, lagdb_private.claimed_by(lanes[best.lane_no], lagdb_private.turn_of(node, NULL)));
        END IF;
        nodes[n] := node;
        FOR link IN 1 .. cardinality(node.next_nos) LOOP
            readies[node.next_nos[link]] := greatest(readies[node.next_nos[link]], node.finish_slot + node.next_waits[link]);
        END LOOP;
    END LOOP;
END $$;

-- A lane in which the waiting jobs are fixed as well, but for those of some nodes.
CREATE OR REPLACE FUNCTION lagdb_private.filled(lane lagdb_private.lane, nodes lagdb_private.node[])
RETURNS lagdb_private.lane LANGUAGE plpgsql STABLE AS $$
DECLARE
    moving text[] := ARRAY(SELECT n.job FROM unnest(nodes) n WHERE n.member_no = lane.member_no AND n.job IS NOT NULL);
BEGIN
    SELECT lane.room - coalesce(range_agg(int4range(t.start_slot, t.end_slot)), '{}'),
           lane.fixed || array_agg(t) FILTER (WHERE lane.rules_of IS NOT NULL AND t.family IS NOT NULL), '{}', NULL
    INTO lane.room, lane.fixed, lane.turns, lane.window_starts FROM unnest(lane.turns) t WHERE t.job <> ALL (moving);
    RETURN lane;
END $$;

-- The rise in cost once the changed nodes, and the groups of the displaced jobs, have gone into gaps. NULL if they are too many.
-- Where a lane has lost slots, no job starts before its time, unless they went to a job that may have left a gap.
CREATE OR REPLACE FUNCTION lagdb_private.rise_once_mended(
    run lagdb_private.run, curves lagdb_private.curve[], lanes lagdb_private.lane[], changed lagdb_private.node[]
) RETURNS double precision LANGUAGE plpgsql STABLE AS $$
DECLARE
    displaced lagdb_private.run_job[] := lagdb_private.displaced_jobs(run, lanes, true, 61);
    is_loss boolean := EXISTS (SELECT FROM unnest(lanes) l WHERE NOT isempty(l.taken))
        AND NOT EXISTS (SELECT FROM unnest(lanes) l, unnest(l.fixed) t WHERE t.state = 'held');
    nodes lagdb_private.node[];
    mended record;
BEGIN
    IF cardinality(displaced) > 60 THEN
        RETURN NULL;
    END IF;
    nodes := ARRAY(
        SELECT n FROM unnest(changed || ARRAY(
            SELECT d FROM unnest(lagdb_private.trial_nodes(run, curves, displaced)) d
            WHERE d.node_no NOT IN (SELECT c.node_no FROM unnest(changed) c))) n ORDER BY n.start_slot, n.node_no);
    IF cardinality(nodes) > 300 THEN
        RETURN NULL;
    END IF;
    lanes := lagdb_private.with_lanes(run, lanes, lagdb_private.pools_for(nodes));
    SELECT * INTO mended FROM lagdb_private.routed(run, curves, ARRAY(SELECT n.start_slot FROM unnest(nodes) n WHERE is_loss),
        ARRAY(SELECT lagdb_private.filled(l, nodes) FROM unnest(lanes) l), nodes) r WHERE r.lanes IS NOT NULL;
    RETURN CASE WHEN FOUND THEN lagdb_private.rise_once_slid(run, curves, mended.lanes, mended.nodes, 'empty') END;
END $$;

-- The better of sliding and mending, for changed lanes and whole groups of changed nodes.
CREATE OR REPLACE FUNCTION lagdb_private.try_rerouting(
    run lagdb_private.run, curves lagdb_private.curve[], lanes lagdb_private.lane[], changed lagdb_private.node[]
) RETURNS lagdb_private.trial LANGUAGE plpgsql STABLE AS $$
DECLARE
    sliding double precision;
BEGIN
    -- The run does not store what a frozen step is linked to, so one that thaws cannot be timed.
    IF EXISTS (SELECT FROM unnest(lanes) l, unnest(l.turns) t WHERE NOT isempty(l.taken) AND t.state = 'frozen') THEN
        RETURN lagdb_private.trial_at(NULL);
    END IF;
    changed := lagdb_private.put_off(changed);
    IF NOT lagdb_private.is_too_large_to_slide(run) THEN
        lanes := lagdb_private.all_prepared(curves, lagdb_private.with_lanes(run, lanes, NULL));
        sliding := lagdb_private.rise_once_slid(run, curves, lanes, changed, '(,)');
    END IF;
    RETURN lagdb_private.trial_at(least(sliding, lagdb_private.rise_once_mended(run, curves, lanes, changed)));
END $$;
