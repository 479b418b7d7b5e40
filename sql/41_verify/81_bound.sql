-- The dual bound, worked out afresh from the stored prices (equation 7 of the paper).

-- The sum of the subproblem values, each in the best of its pools, is the costly part: jobs times breakpoints. Jobs that
-- take equally long in a pool share its pieces. The pieces are then grouped in chunks, each with a straight line that lies
-- under its prices, and a job opens only the chunks whose line undercuts its planned place. `slots` includes the minimum
-- setup.
CREATE OR REPLACE FUNCTION lagdb_private.values_in_pool(
    run lagdb_private.run, c lagdb_private.curve, slots integer, jobs lagdb_private.run_job[]
) RETURNS TABLE (job text, value double precision) LANGUAGE plpgsql STABLE AS $$
#variable_conflict use_column
DECLARE
    exponent double precision := lagdb_private.exponent(run);
    releases integer[] := ARRAY(
        SELECT greatest(0, lagdb_private.position_at(c, j.release_slot) - lagdb_private.way_in(j, c.pool_no))
        FROM unnest(jobs) j);
    starts int4multirange := (
        SELECT multirange(int4range(min(r), greatest(max(r), c.edges[cardinality(c.edges)]), '[]')
                          * int4range(NULL, c.positions - slots, '[]')) FROM unnest(releases) r);
BEGIN
    RETURN QUERY
    WITH piece AS MATERIALIZED (
        SELECT *, row_number() OVER () / 32 AS chunk FROM lagdb_private.pieces(c, slots, starts)
    ), tilt AS (
        SELECT chunk, min(end_slot) AS end_slot, max(end_slot + steps) - min(end_slot) AS steps, max(first + steps) AS last,
               coalesce(regr_slope(price, end_slot), 0) AS slope
        FROM piece GROUP BY chunk
    ), line AS MATERIALIZED (
        SELECT chunk, t.end_slot, t.steps, t.last, t.slope,
               min(p.price - t.slope * (p.end_slot - t.end_slot) + least(0, (p.slope - t.slope) * p.steps)) AS price
        FROM tilt t JOIN piece p USING (chunk) GROUP BY 1, 2, 3, 4, 5
    ), demand AS MATERIALIZED (
        SELECT j.job, lagdb_private.rate(run, j.weight) AS rate, j.due_slot, releases[j.ordinality] AS released,
               j.cost + j.capacity_cost AS planned
        FROM unnest(jobs) WITH ORDINALITY j
    ), opened AS MATERIALIZED (
        SELECT d.*, l.chunk FROM demand d JOIN line l ON l.last >= d.released
        WHERE lagdb_private.least_in_piece(exponent, d.rate, d.due_slot - l.end_slot, l.price, l.slope, 0, l.steps)
            < d.planned
    )
    SELECT o.job, min(lagdb_private.least_in_piece(
        exponent, o.rate, o.due_slot - p.end_slot, p.price, p.slope, greatest(0, o.released - p.first), p.steps))
    FROM opened o JOIN piece p USING (chunk) WHERE p.first + p.steps >= o.released GROUP BY o.job;
END $$;

-- The waiting jobs that are in no order's subproblem, each with the price of its changeover in its capacity_cost.
CREATE OR REPLACE FUNCTION lagdb_private.unlinked_jobs(run lagdb_private.run, curves lagdb_private.curve[])
RETURNS lagdb_private.run_job[] LANGUAGE plpgsql STABLE AS $$
DECLARE
    job lagdb_private.run_job;
    jobs lagdb_private.run_job[] := '{}';
BEGIN
    FOR job IN
        SELECT * FROM lagdb_private.run_job j WHERE j.run_id = run.run_id AND j.state = 'waiting' AND NOT EXISTS (
            SELECT FROM lagdb_private.run_node n WHERE n.run_id = run.run_id AND (n.member_no, n.job) = (j.member_no, j.job))
    LOOP
        IF job.changeover_slots > 0 THEN
            job.capacity_cost := job.capacity_cost + lagdb_private.price_of(
                curves[job.pool_no], multirange(int4range(job.changeover_start_slot, job.start_slot)));
        END IF;
        job.job := cardinality(jobs);  -- names are unique only within a work center
        jobs := jobs || job;
    END LOOP;
    RETURN jobs;
END $$;

-- Where no start is cheaper, a job counts with its planned value. If that value were false, the sum could only be too low.
CREATE OR REPLACE FUNCTION lagdb_private.sum_of_subproblems(run lagdb_private.run, curves lagdb_private.curve[])
RETURNS double precision LANGUAGE sql STABLE AS $$
    WITH job AS MATERIALIZED (SELECT j FROM unnest(lagdb_private.unlinked_jobs(run, curves)) j)
    SELECT coalesce(sum(value), 0) FROM (
        SELECT min(value) FROM (
            SELECT (j).job, (j).cost + (j).capacity_cost FROM job
            UNION ALL
            SELECT v.job, v.value
            FROM generate_subscripts(curves, 1) AS pool (no),
            LATERAL (SELECT lagdb_private.slots_in_pool(j, pool.no) + lagdb_private.way_in(j, pool.no), array_agg(j) FROM job
                     WHERE lagdb_private.slots_in_pool(j, pool.no) > 0 GROUP BY 1) AS alike (slots, jobs),
            lagdb_private.values_in_pool(run, curves[pool.no], alike.slots, alike.jobs) v
        ) AS places (job, value) GROUP BY job
    ) AS best (value)
$$;

CREATE OR REPLACE FUNCTION lagdb_private.sum_of_order_subproblems(run lagdb_private.run, curves lagdb_private.curve[])
RETURNS double precision LANGUAGE plpgsql STABLE AS $$
DECLARE
    nodes lagdb_private.node[];
    total double precision := 0;
BEGIN
    FOR nodes IN SELECT array_agg(n ORDER BY n.node_no) FROM lagdb_private.node n WHERE n.run_id = run.run_id
        GROUP BY n.group_no LOOP
        total := total + (lagdb_private.order_subproblem(run, curves, nodes, false)).value;
    END LOOP;
    RETURN total;
END $$;

-- The cost that no subproblem has: that of the fixed jobs, and of the orders that they end.
CREATE OR REPLACE FUNCTION lagdb_private.fixed_cost(run lagdb_private.run) RETURNS double precision
LANGUAGE sql STABLE AS $$
    SELECT coalesce(sum(cost), 0) FROM (
        SELECT j.cost - j.order_cost FROM lagdb_private.run_job j
        WHERE j.run_id = run.run_id AND j.state <> 'waiting' AND NOT EXISTS (
            SELECT FROM lagdb_private.run_node n WHERE n.run_id = run.run_id AND (n.member_no, n.job) = (j.member_no, j.job))
        UNION ALL
        SELECT o.cost FROM lagdb_private.run_order o WHERE o.run_id = run.run_id AND NOT EXISTS (
            SELECT FROM lagdb_private.run_node n WHERE n.run_id = run.run_id AND n.work_order = o.work_order AND n.ends_order)
    ) AS costs (cost)
$$;

-- The price of all the slots in which a machine is up and no fixed job holds it.
CREATE OR REPLACE FUNCTION lagdb_private.capacity_worth(run lagdb_private.run, curves lagdb_private.curve[])
RETURNS double precision LANGUAGE sql STABLE AS $$
    SELECT coalesce(sum(lagdb_private.price_of(curves[f.pool_no], f.free)), 0)
    FROM lagdb_private.free_slots(run.run_id, '{started,pinned,frozen}', NULL) f
$$;

CREATE OR REPLACE FUNCTION lagdb_private.price_faults(run lagdb_private.run, c lagdb_private.curve) RETURNS SETOF text
LANGUAGE sql STABLE AS $$
    WITH machine AS (
        SELECT * FROM lagdb_private.run_machine m WHERE m.run_id = run.run_id AND m.pool_no = c.pool_no
    ), up AS MATERIALIZED (
        SELECT coalesce(array_agg(lower(part) ORDER BY lower(part)), '{}') AS comes,
               coalesce(array_agg(upper(part) ORDER BY upper(part)), '{}') AS goes
        FROM machine, unnest(up_slots) AS part
    )
    SELECT format('the price of pool %L at %s %s', c.pool, lagdb_private.local_text(run, p.start_at), fault)
    FROM (SELECT *, lag(first_slot + slots) OVER (ORDER BY first_slot) AS free_from FROM lagdb_private.run_price
          WHERE run_id = run.run_id AND pool_no = c.pool_no) AS p, up,
    LATERAL (SELECT CASE
        WHEN NOT (p.price >= 0 AND p.price < 'Infinity') THEN format('is %s', p.price)
        WHEN p.slots <= 0 OR p.first_slot < p.free_from
            OR NOT c.open_slots @> int4range(p.first_slot, p.first_slot + p.slots)
             OR p.first_position <> lagdb_private.position_at(c, p.first_slot)
             OR p.start_at <> lagdb_private.slot_start(run, p.first_slot)
             OR p.end_at <> lagdb_private.slot_start(run, p.first_slot + p.slots) THEN 'is not for open slots of its own'
        WHEN p.machines_available <> width_bucket(p.first_slot, up.comes) - width_bucket(p.first_slot, up.goes)
            THEN 'miscounts the machines'
    END OFFSET 0) AS checked (fault)
    WHERE fault IS NOT NULL
    UNION ALL
    SELECT format('job %L has a capacity_cost of %s, but the prices of its slots add up to %s',
                  j.job, j.capacity_cost, paid)
    FROM lagdb_private.run_job j JOIN machine m USING (pool_no, machine),
    LATERAL (SELECT lagdb_private.price_of(c, multirange(int4range(j.start_slot, greatest(j.start_slot, j.end_slot)))
        * CASE j.state WHEN 'waiting' THEN m.up_slots
            ELSE lagdb_private.up_slots(run, m.down_times + coalesce(j.interruptions, '{}'))
                 - CASE WHEN lagdb_private.has_resources(run) THEN lagdb_private.crew_pauses(run, c, j) ELSE '{}' END
        END) OFFSET 0) AS priced (paid)
    WHERE j.run_id = run.run_id AND lagdb_private.differs(j.capacity_cost, paid, 1e-3 * c.paid[cardinality(c.paid)])
$$;

CREATE OR REPLACE FUNCTION lagdb_private.bound_faults(run lagdb_private.run, curves lagdb_private.curve[])
RETURNS SETOF text
LANGUAGE plpgsql STABLE AS $$
DECLARE
    c lagdb_private.curve;
    is_sound boolean := true;
    worth double precision;
    dual double precision;
BEGIN
    FOREACH c IN ARRAY curves LOOP
        RETURN QUERY SELECT * FROM lagdb_private.price_faults(run, c);
        is_sound := is_sound AND NOT FOUND;
    END LOOP;
    RETURN QUERY SELECT * FROM lagdb_private.resource_price_faults(run);
    is_sound := is_sound AND NOT FOUND;
    RETURN QUERY
    SELECT format('the prices of pool %L that what-ifs read are not its stored ones', derived.pool)
    FROM unnest(curves) derived JOIN unnest(lagdb_private.curves(run)) copy USING (pool_no)
    WHERE (derived.stretch_slots, derived.stretch_positions, derived.edges, derived.prices)
          <> (copy.stretch_slots, copy.stretch_positions, copy.edges, copy.prices);
    IF (run.lower_bound BETWEEN 0 AND run.cost) IS NOT TRUE THEN
        RETURN NEXT format('lower_bound %s is not between 0 and the cost, %s', run.lower_bound, run.cost);
    END IF;
    IF is_sound THEN
        worth := lagdb_private.capacity_worth(run, curves) + lagdb_private.resource_worth(run);
        dual := lagdb_private.sum_of_subproblems(run, curves) + lagdb_private.sum_of_order_subproblems(run, curves)
                + lagdb_private.fixed_cost(run) - worth;
        -- The solver relaxes the needs of some jobs further, so the prices may prove more than it claims.
        IF lagdb_private.has_resources(run) AND dual > run.dual_bound
           AND (dual <= run.cost OR NOT lagdb_private.differs(run.cost, dual, worth)) THEN
            dual := run.dual_bound;
        END IF;
        IF lagdb_private.differs(run.dual_bound, dual, worth) THEN
            RETURN NEXT format('dual_bound is %s, but the stored prices give %s', run.dual_bound, dual);
        ELSIF dual > run.lower_bound AND lagdb_private.differs(run.lower_bound, dual, worth) THEN
            RETURN NEXT format('the prices prove a bound of %s, which is above lower_bound, %s', dual, run.lower_bound);
        END IF;
    END IF;
END $$;
