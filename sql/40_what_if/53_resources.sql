-- A job with needs against the stored prices (Chen, Luh, Thakur and Moreno, 2003). It chooses a mode, which is a resource
-- for each need, with its pool and start. It pauses for its crews as it would in a plan. It pays for its machine from its
-- minimum setup to its end, for a crew while it works, and for a tool over its pauses too. Its changeover's needs are free.

-- A resource's capacity over some slots, stretch by stretch.
CREATE OR REPLACE FUNCTION lagdb_private.capacity_in(resource lagdb_private.run_resource, slots int4range)
RETURNS TABLE (stretch int4range, capacity numeric) LANGUAGE plpgsql IMMUTABLE AS $$
DECLARE
    first integer := greatest(1, width_bucket(lower(slots), resource.capacity_slots));
    last integer := width_bucket(coalesce(upper(slots) - 1, 1073741824), resource.capacity_slots);
BEGIN
    RETURN QUERY
    SELECT int4range(since, until) * slots, round(units::numeric, 2)
    FROM unnest(resource.capacity_slots[first:last], resource.capacity_slots[first + 1:last], resource.capacities[first:last])
        AS steps (since, until, units);
END $$;

-- Those of some slots in which a phase can work: each of its crews is as large as its needs of that crew together.
CREATE OR REPLACE FUNCTION lagdb_private.staffed_slots(needs lagdb_private.run_need[], phase text, slots int4multirange)
RETURNS int4multirange LANGUAGE plpgsql STABLE SET enable_nestloop = on SET enable_hashjoin = off SET enable_mergejoin = off AS $$
BEGIN
    RETURN slots - (
        SELECT coalesce(range_agg(stretch), '{}')
        FROM (SELECT run_id, resource_no, sum(amount::numeric) AS amount FROM unnest(needs) WHERE during IN (phase, 'all')
              GROUP BY 1, 2) AS wanted
        JOIN lagdb_private.run_resource r USING (run_id, resource_no), lagdb_private.capacity_in(r, range_merge(slots))
        WHERE r.kind = 'crew' AND capacity < amount);
END $$;

CREATE OR REPLACE FUNCTION lagdb_private.each_slot(slots int4multirange) RETURNS integer[] LANGUAGE plpgsql IMMUTABLE AS $$
BEGIN
    RETURN ARRAY(SELECT generate_series(lower(part), upper(part) - 1) FROM unnest(slots) AS part);
END $$;

-- The slot by which a job has worked `count` of some slots, from `since` on. NULL if there are too few.
CREATE OR REPLACE FUNCTION lagdb_private.worked_by(slots int4multirange, since integer, count integer) RETURNS integer
LANGUAGE plpgsql IMMUTABLE STRICT AS $$
BEGIN
    RETURN CASE count WHEN 0 THEN since ELSE (
        SELECT min(upper(part) - (reach - count))
        FROM (SELECT part, sum(upper(part) - lower(part)) OVER (ORDER BY lower(part)) AS reach
              FROM unnest(slots * multirange(int4range(since, NULL))) AS part) AS parts
        WHERE reach >= count) END;
END $$;

-- The ways to meet a job's needs in a pool. Of resources that are alike one stands for all, unless two needs could share it.
-- A job with over 1,024 modes counts as one with no needs, which only lowers a bound.
CREATE OR REPLACE FUNCTION lagdb_private.modes(node lagdb_private.node, pool_no integer)
RETURNS SETOF lagdb_private.run_need[] LANGUAGE plpgsql STABLE
SET enable_nestloop = on SET enable_hashjoin = off SET enable_mergejoin = off AS $$
BEGIN
    RETURN QUERY
    WITH RECURSIVE candidate AS (
        SELECT n, dense_rank() OVER (ORDER BY n.need_no) AS turn, no, count(*) OVER (PARTITION BY no) > 1 AS is_shared
        FROM lagdb_private.run_need n, unnest(n.resource_nos) AS no
        WHERE (n.run_id, n.job, n.member_no) = (node.run_id, node.job, node.member_no) AND (n.pool_no = $2) IS NOT false
    ), choice AS MATERIALIZED (
        SELECT DISTINCT ON (turn, likeness) turn, jsonb_populate_record(n, jsonb_build_object('resource_no', no)) AS need
        FROM candidate, LATERAL (
            SELECT CASE WHEN is_shared OR cardinality((n).resource_nos) = 1 THEN no::text ELSE (
                SELECT md5(ROW(r.kind, r.capacity_slots, r.capacities, ARRAY(
                    SELECT (p.first_slot, p.slots, p.price) FROM lagdb_private.run_resource_price p
                    WHERE (p.run_id, p.resource_no) = (r.run_id, no) AND p.price > 0 ORDER BY p.first_slot))::text)
                FROM lagdb_private.run_resource r WHERE (r.run_id, r.resource_no) = (node.run_id, no)) END) AS alike (likeness)
    ), size AS (
        SELECT count(*) * (coalesce(sum(ln(choices)), 0) < ln(1025))::integer AS turns
        FROM (SELECT count(*) FROM choice GROUP BY turn) AS counted (choices)
    ), mode (needs) AS (
        SELECT '{}'::lagdb_private.run_need[]
        UNION ALL
        SELECT needs || need FROM mode JOIN choice ON turn = cardinality(needs) + 1 WHERE turn <= (TABLE size)
    )
    SELECT needs FROM mode WHERE cardinality(needs) = (TABLE size);
END $$;

-- What some needs pay before each slot from `since` to `until`: in the setup, in the run, and for tools held through both.
CREATE OR REPLACE FUNCTION lagdb_private.charges(
    needs lagdb_private.run_need[], setting_up int4multirange, running int4multirange, since integer, until integer,
    OUT in_setup double precision[], OUT in_run double precision[], OUT throughout double precision[]
) LANGUAGE plpgsql STABLE SET enable_nestloop = on SET enable_hashjoin = off SET enable_mergejoin = off AS $$
BEGIN
    SELECT array_agg(setup), array_agg(run), array_agg(held) INTO in_setup, in_run, throughout
    FROM (
        SELECT sum(sum(setup)) OVER along, sum(sum(run)) OVER along, sum(sum(held)) OVER along
        FROM (
            SELECT generate_series(since, until), 0, 0, 0
            UNION ALL
            SELECT slot + 1,
                   CASE WHEN CASE r.kind WHEN 'tool' THEN n.during = 'setup' ELSE n.during <> 'run' AND setting_up @> slot END
                       THEN n.amount * p.price ELSE 0 END,
                   CASE WHEN CASE r.kind WHEN 'tool' THEN n.during = 'run' ELSE n.during <> 'setup' AND running @> slot END
                       THEN n.amount * p.price ELSE 0 END,
                   CASE WHEN r.kind = 'tool' AND n.during = 'all' THEN n.amount * p.price ELSE 0 END
            FROM unnest(needs) n JOIN lagdb_private.run_resource r USING (run_id, resource_no)
            JOIN lagdb_private.run_resource_price p USING (run_id, resource_no),
            LATERAL (SELECT generate_series(greatest(since, p.first_slot), least(until, p.first_slot + p.slots) - 1)) AS each (slot)
            WHERE p.price > 0 AND p.first_slot < until AND p.first_slot + p.slots > since
        ) AS priced (slot, setup, run, held)
        GROUP BY slot WINDOW along AS (ORDER BY slot)
    ) AS summed (setup, run, held);
END $$;

-- A job's places in one pool and mode that end by `latest`: from the first start at or after `since`, to the first at or
-- after `last_start`.
CREATE OR REPLACE FUNCTION lagdb_private.places_in_mode(
    c lagdb_private.curve, node lagdb_private.node, needs lagdb_private.run_need[], since integer, last_start integer,
    latest integer
) RETURNS TABLE (start_slot integer, end_slot integer, price double precision) LANGUAGE plpgsql STABLE AS $$
DECLARE
    way_in integer := coalesce(node.ways_in[c.pool_no], 0);
    setup integer := least(coalesce(node.setup_slots, 0), node.slots_by_pool[c.pool_no]);
    rest integer := node.slots_by_pool[c.pool_no] - setup;
    span bigint := 64;
    until integer;
    set_up_by integer;
    setting_up int4multirange := '{}';
    running int4multirange;
    setups integer[];
    runs integer[];
    in_setup double precision[];
    in_run double precision[];
    throughout double precision[];
BEGIN
    since := greatest(since, lagdb_private.slot_of(c, way_in));
    last_start := greatest(since, last_start);
    latest := least(latest, upper(c.open_slots));
    LOOP  -- looks further ahead, until the last start has its end
        until := greatest(since, least(latest, last_start + setup + rest + span));
        running := c.open_slots * multirange(int4range(since, until));
        IF setup > 0 THEN
            setting_up := lagdb_private.staffed_slots(needs, 'setup', running);
        END IF;
        running := lagdb_private.staffed_slots(needs, 'run', running);
        set_up_by := lagdb_private.worked_by(setting_up, last_start, setup);
        EXIT WHEN until >= latest OR lagdb_private.worked_by(running, set_up_by, rest) IS NOT NULL;
        span := span * 4;
    END LOOP;
    until := coalesce(lagdb_private.worked_by(running, coalesce(set_up_by, upper(setting_up), since), rest), upper(running), since);
    until := least(until, greatest(since, latest));
    setups := lagdb_private.each_slot(setting_up * multirange(int4range(NULL, until)));
    runs := lagdb_private.each_slot(running * multirange(int4range(NULL, until)));
    SELECT * INTO in_setup, in_run, throughout FROM lagdb_private.charges(needs, setting_up, running, since, until);
    RETURN QUERY
    SELECT first, finish,
           lagdb_private.price_at(c, lagdb_private.position_at(c, first), lagdb_private.position_at(c, finish)
                                                                          - lagdb_private.position_at(c, first), way_in)
           + (in_setup[split - since + 1] - in_setup[first - since + 1]) + (in_run[finish - since + 1] - in_run[resume - since + 1])
           + (throughout[finish - since + 1] - throughout[first - since + 1])
    FROM (
        SELECT first, split, CASE rest WHEN 0 THEN split ELSE runs[width_bucket(split - 1, runs) + 1] END,
               CASE rest WHEN 0 THEN split ELSE runs[width_bucket(split - 1, runs) + rest] + 1 END
        FROM (SELECT slot, CASE setup WHEN 0 THEN slot ELSE setups[n + setup - 1] + 1 END
              FROM unnest(CASE setup WHEN 0 THEN runs ELSE setups END) WITH ORDINALITY AS starts (slot, n)
        ) AS set_up (first, split) OFFSET 0
    ) AS timed (first, split, resume, finish)
    WHERE finish <= until;
END $$;

-- As `soonest`, for a job in a run with resources.
CREATE OR REPLACE FUNCTION lagdb_private.soonest_staffed(
    curves lagdb_private.curve[], node lagdb_private.node, ready integer, OUT end_slot integer, OUT price double precision
) LANGUAGE plpgsql STABLE AS $$
BEGIN
    SELECT p.end_slot, p.price INTO end_slot, price
    FROM generate_subscripts(node.slots_by_pool, 1) AS pool, lagdb_private.modes(node, pool) AS needs,
         lagdb_private.places_in_mode(curves[pool], node, needs, ready, ready, NULL) p
    WHERE node.slots_by_pool[pool] > 0 ORDER BY 1, 2 LIMIT 1;
END $$;

-- As `places_in_pool`. Once the prices have run out, and the steps before it get no cheaper, waiting gains nothing.
CREATE OR REPLACE FUNCTION lagdb_private.staffed_places(
    c lagdb_private.curve, node lagdb_private.node, before lagdb_private.staircase, ready integer, latest integer
) RETURNS TABLE (start_slot integer, end_slot integer, value double precision) LANGUAGE plpgsql STABLE AS $$
DECLARE
    last_start integer := greatest(
        ready, before.slots[cardinality(before.slots)],
        lagdb_private.slot_of(c, c.edges[cardinality(c.edges)] + coalesce(node.ways_in[c.pool_no], 0)),
        (SELECT max(p.first_slot + p.slots) FROM lagdb_private.run_resource_price p WHERE p.run_id = c.run_id AND p.price > 0));
BEGIN
    RETURN QUERY
    SELECT p.start_slot, p.end_slot, before.least_values[width_bucket(p.start_slot, before.slots)] + p.price
    FROM lagdb_private.modes(node, c.pool_no) AS needs,
         lagdb_private.places_in_mode(c, node, needs, greatest(ready, before.slots[1]), last_start, latest) p;
END $$;
