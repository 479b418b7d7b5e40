-- One group of nodes against the stored prices, by dynamic programming (Chen, Chu and Proth, 1998). Each node keeps only its
-- first link, which leaves trees. Its staircase gives, for each time, the least value of it and all before it if it has
-- ended by then. Nodes come in the order of their numbers.

CREATE OR REPLACE FUNCTION lagdb_private.price_at(c lagdb_private.curve, first integer, slots integer, way_in integer)
RETURNS double precision LANGUAGE sql STABLE AS $$
    SELECT lagdb_private.paid_before(c, first + slots) - lagdb_private.paid_before(c, first - way_in)
$$;

-- A node's earliest finish in an empty shop, and the price of getting it. `supposing` is as in place_at.
CREATE OR REPLACE FUNCTION lagdb_private.soonest(
    curves lagdb_private.curve[], node lagdb_private.node, ready integer, supposing boolean,
    OUT end_slot integer, OUT price double precision
) LANGUAGE plpgsql STABLE AS $$
DECLARE
    slots integer;
    first integer;
    ends integer;
BEGIN
    IF node.slots_by_pool IS NULL THEN
        end_slot := ready;
        price := 0;
        RETURN;
    END IF;
    FOR pool IN array_lower(node.slots_by_pool, 1) .. array_upper(node.slots_by_pool, 1) LOOP
        slots := node.slots_by_pool[pool];
        first := greatest(lagdb_private.position_at(curves[pool], ready), node.ways_in[pool]);
        IF node.openings IS NOT NULL THEN
            first := lower(node.openings[pool] * multirange(int4range(first, NULL)));
        END IF;
        CONTINUE WHEN slots = 0 OR first IS NULL OR NOT supposing AND first + slots > curves[pool].positions;
        ends := lagdb_private.slot_of(curves[pool], first + slots - 1) + 1;
        IF (ends >= end_slot) IS NOT TRUE THEN
            end_slot := ends;
            price := lagdb_private.price_at(curves[pool], first, slots, coalesce(node.ways_in[pool], 0));
        END IF;
    END LOOP;
END $$;

-- The slots from which the nodes may start, by all their links. With everything at its soonest, each tree has a value,
-- which caps its least one. The caps are NULL if a node fits nowhere.
CREATE OR REPLACE FUNCTION lagdb_private.forward_pass(
    run lagdb_private.run, curves lagdb_private.curve[], nodes lagdb_private.node[], numbers integer[], supposing boolean,
    OUT readies integer[], OUT caps double precision[]
) LANGUAGE plpgsql STABLE AS $$
DECLARE
    node lagdb_private.node;
    place record;
    later integer;
BEGIN
    readies := array_fill(0, ARRAY[cardinality(nodes)]);
    caps := readies;
    FOR n IN 1 .. cardinality(nodes) LOOP
        node := nodes[n];
        readies[n] := greatest(readies[n], node.release_slot);
        IF lagdb_private.has_resources(run) AND node.slots_by_pool IS NOT NULL THEN
            place := lagdb_private.soonest_staffed(curves, node, readies[n]);
        ELSE
            place := lagdb_private.soonest(curves, node, readies[n], supposing);
        END IF;
        caps[n] := caps[n] + place.price
                   + lagdb_private.node_cost(node, lagdb_private.rate(run, 1), lagdb_private.exponent(run), place.end_slot);
        FOR link IN 1 .. cardinality(node.next_nos) LOOP
            later := width_bucket(node.next_nos[link], numbers);
            readies[later] := greatest(readies[later], place.end_slot + node.next_waits[link]);
            caps[later] := caps[later] + CASE link WHEN 1 THEN caps[n] ELSE 0 END;
        END LOOP;
    END LOOP;
    FOR n IN REVERSE cardinality(nodes) .. 1 LOOP
        caps[n] := caps[coalesce(width_bucket(nodes[n].next_nos[1], numbers), n)];
    END LOOP;
END $$;

-- The last end slot of each node that can keep its tree under the cap.
CREATE OR REPLACE FUNCTION lagdb_private.backward_pass(
    run lagdb_private.run, curves lagdb_private.curve[], nodes lagdb_private.node[], numbers integer[], caps double precision[]
) RETURNS integer[] LANGUAGE plpgsql STABLE AS $$
DECLARE
    node lagdb_private.node;
    ends integer[] := array_fill(0, ARRAY[cardinality(nodes)]);
    starts integer[] := ends;
BEGIN
    FOR n IN REVERSE cardinality(nodes) .. 1 LOOP
        node := nodes[n];
        ends[n] := least(1073741824, starts[width_bucket(node.next_nos[1], numbers)] - node.next_waits[1],
                         lagdb_private.end_under(run, node.weight, node.due_slot, caps[n]),
                         lagdb_private.end_under(run, node.order_weight, node.order_due_slot, caps[n]));
        starts[n] := CASE WHEN node.slots_by_pool IS NULL THEN ends[n] ELSE 0 END;
        FOR pool IN coalesce(array_lower(node.slots_by_pool, 1), 1) .. coalesce(array_upper(node.slots_by_pool, 1), 0) LOOP
            CONTINUE WHEN node.slots_by_pool[pool] = 0;
            starts[n] := greatest(starts[n], least(ends[n], lagdb_private.slot_of(
                curves[pool], lagdb_private.position_at(curves[pool], ends[n]) - node.slots_by_pool[pool])));
        END LOOP;
    END LOOP;
    RETURN ends;
END $$;

-- A job's places in one pool that can be cheaper than all earlier ones: where it is first ready, where the steps before it
-- get cheaper, and where its own price falls. `before` is the staircase of those steps.
CREATE OR REPLACE FUNCTION lagdb_private.places_in_pool(
    c lagdb_private.curve, node lagdb_private.node, before lagdb_private.staircase, ready integer, latest integer,
    supposing boolean
) RETURNS TABLE (start_slot integer, end_slot integer, value double precision) LANGUAGE plpgsql STABLE AS $$
DECLARE
    slots integer := node.slots_by_pool[c.pool_no];
    way_in integer := coalesce(node.ways_in[c.pool_no], 0);
    openings int4multirange := CASE WHEN node.openings IS NOT NULL THEN coalesce(node.openings[c.pool_no], '{}') END;
    since integer := greatest(lagdb_private.position_at(c, greatest(ready, before.slots[1])), way_in);
    until integer := least(lagdb_private.position_at(c, latest), CASE WHEN NOT supposing THEN c.positions END) - slots;
    priced_until integer := least(until, c.edges[cardinality(c.edges)] + way_in);
BEGIN
    RETURN QUERY
    SELECT slot, lagdb_private.slot_of(c, first + slots - 1) + 1,
           before.least_values[width_bucket(slot, before.slots)] + lagdb_private.price_at(c, first, slots, way_in)
    FROM (
        SELECT first, lagdb_private.slot_of(c, first) FROM (
            SELECT greatest(since, lagdb_private.position_at(c, step)) FROM (SELECT unnest(before.slots)) AS steps (step)
            UNION
            SELECT first FROM (SELECT generate_series(since + 1, priced_until)) AS series (first)
            WHERE c.prices[width_bucket(first + slots - 1, c.edges)] < c.prices[width_bucket(first - way_in - 1, c.edges)]
            UNION
            SELECT greatest(since, lower(part)) FROM unnest(openings) AS part
        ) AS starts (first)
        WHERE first <= until AND (openings @> first) IS NOT false OFFSET 0
    ) AS timed (first, slot);
END $$;

-- A node's staircase, from that of the steps before it. Its slots are when the next step may start.
CREATE OR REPLACE FUNCTION lagdb_private.staircase_after(
    run lagdb_private.run, curves lagdb_private.curve[], node lagdb_private.node, before lagdb_private.staircase,
    ready integer, latest integer, supposing boolean
) RETURNS lagdb_private.staircase LANGUAGE plpgsql STABLE AS $$
DECLARE
    rate double precision := lagdb_private.rate(run, 1);
    exponent double precision := lagdb_private.exponent(run);
    wait integer := coalesce(node.next_waits[1], 0);
    after lagdb_private.staircase;
BEGIN
    SELECT array_agg(end_slot + wait), array_agg(value), array_agg(start_slot), array_agg(pool) INTO after
    FROM (
        SELECT *, min(value) OVER (ORDER BY end_slot, value ROWS BETWEEN UNBOUNDED PRECEDING AND 1 PRECEDING) AS so_far
        FROM (
            SELECT pool, start_slot, end_slot, value + lagdb_private.node_cost(node, rate, exponent, end_slot) FROM (
                SELECT pool, p.* FROM generate_subscripts(node.slots_by_pool, 1) AS pool,
                    lagdb_private.places_in_pool(curves[pool], node, before, ready, latest, supposing) p
                WHERE node.slots_by_pool[pool] > 0 AND NOT lagdb_private.has_resources(run)
                UNION ALL
                SELECT pool, p.* FROM generate_subscripts(node.slots_by_pool, 1) AS pool,
                    lagdb_private.staffed_places(curves[pool], node, before, ready, latest) p
                WHERE node.slots_by_pool[pool] > 0 AND lagdb_private.has_resources(run)
                UNION ALL
                SELECT NULL, greatest(ready, slot), greatest(ready, slot), value
                FROM unnest(before.slots, before.least_values) AS steps (slot, value) WHERE node.slots_by_pool IS NULL
            ) AS places
        ) AS valued (pool, start_slot, end_slot, value)
    ) AS running
    WHERE (value >= so_far - 1e-13 * abs(so_far)) IS NOT TRUE;
    RETURN after;
END $$;

-- Where two branches meet, both must have ended.
CREATE OR REPLACE FUNCTION lagdb_private.staircase_sum(one lagdb_private.staircase, other lagdb_private.staircase)
RETURNS lagdb_private.staircase LANGUAGE plpgsql STABLE AS $$
DECLARE
    total lagdb_private.staircase;
BEGIN
    SELECT array_agg(slot), array_agg(one.least_values[width_bucket(slot, one.slots)]
                                      + other.least_values[width_bucket(slot, other.slots)])
    INTO total.slots, total.least_values
    FROM (SELECT DISTINCT unnest(one.slots || other.slots) ORDER BY 1) AS steps (slot)
    WHERE slot >= greatest(one.slots[1], other.slots[1]);
    RETURN total;
END $$;

-- The least value of a group, and its nodes' staircases. The value is NULL if a node fits nowhere.
CREATE OR REPLACE FUNCTION lagdb_private.order_subproblem(
    run lagdb_private.run, curves lagdb_private.curve[], nodes lagdb_private.node[], supposing boolean,
    OUT value double precision, OUT staircases lagdb_private.staircase[]
) LANGUAGE plpgsql STABLE AS $$
DECLARE
    numbers integer[] := ARRAY(SELECT n.node_no FROM unnest(nodes) n);
    forward record := lagdb_private.forward_pass(run, curves, nodes, numbers, supposing);
    readies integer[] := forward.readies;
    latest integer[] := lagdb_private.backward_pass(run, curves, nodes, numbers, forward.caps);
    -- Until a node's turn, this is the sum of those before it.
    stairs lagdb_private.staircase[] := array_fill(
        ROW('{0}', '{0}', NULL, NULL)::lagdb_private.staircase, ARRAY[cardinality(nodes)]);
    later integer;
BEGIN
    value := 0;
    FOR n IN 1 .. cardinality(nodes) LOOP
        stairs[n] := lagdb_private.staircase_after(run, curves, nodes[n], stairs[n], readies[n], latest[n], supposing);
        later := width_bucket(nodes[n].next_nos[1], numbers);
        IF later IS NULL OR stairs[n].slots IS NULL THEN
            value := value + stairs[n].least_values[cardinality(stairs[n].slots)];
            EXIT WHEN value IS NULL;
        ELSE
            stairs[later] := CASE WHEN stairs[later].slots = '{0}' AND stairs[later].least_values = '{0}' THEN stairs[n]
                                 ELSE lagdb_private.staircase_sum(stairs[later], stairs[n]) END;
        END IF;
    END LOOP;
    staircases := stairs;
END $$;

-- The nodes at the places that give that value, found from the last one back.
CREATE OR REPLACE FUNCTION lagdb_private.at_cheapest_places(nodes lagdb_private.node[], staircases lagdb_private.staircase[])
RETURNS lagdb_private.node[] LANGUAGE plpgsql STABLE AS $$
DECLARE
    numbers integer[] := ARRAY(SELECT n.node_no FROM unnest(nodes) n);
    stair lagdb_private.staircase;
    step integer;
BEGIN
    FOR n IN REVERSE cardinality(nodes) .. 1 LOOP
        stair := staircases[n];
        step := coalesce(width_bucket(nodes[width_bucket(nodes[n].next_nos[1], numbers)].start_slot, stair.slots),
                         cardinality(stair.slots));
        nodes[n].start_slot := stair.start_slots[step];
        nodes[n].finish_slot := stair.slots[step] - coalesce(nodes[n].next_waits[1], 0);
        nodes[n].pool_no := stair.pool_nos[step];
    END LOOP;
    RETURN nodes;
END $$;
