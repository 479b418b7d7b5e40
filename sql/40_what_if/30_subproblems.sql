-- One job against the stored prices. A job, new or changed, is passed as a row of run_job; its value at a place is its
-- tardiness cost plus the prices of its slots (equation 9).

CREATE OR REPLACE FUNCTION lagdb_private.slots_in_pool(job lagdb_private.run_job, pool_no integer) RETURNS integer
LANGUAGE sql STABLE AS $$
    SELECT CASE WHEN job.slots_by_pool IS NULL THEN job.slots ELSE coalesce(job.slots_by_pool[$2], 0) END
$$;

-- NULL where the job would run past the stored calendar, unless `supposing` that the calendar goes on.
CREATE OR REPLACE FUNCTION lagdb_private.place_at(
    run lagdb_private.run, c lagdb_private.curve, job lagdb_private.run_job, first integer, slots integer,
    supposing boolean DEFAULT false, OUT end_slot integer, OUT value double precision
) LANGUAGE plpgsql STABLE AS $$
BEGIN
    IF supposing OR first + slots <= c.positions THEN
        end_slot := CASE slots WHEN 0 THEN 0 ELSE lagdb_private.slot_of(c, first + slots - 1) + 1 END;
        value := lagdb_private.late_cost(run, job, end_slot)
                 + (lagdb_private.paid_before(c, first + slots) - lagdb_private.paid_before(c, first));
    END IF;
END $$;

-- The cheapest of some start positions in one pool (equation 20); the earliest, if several tie. Here and in `prospects`,
-- a job starts with its way in.
CREATE OR REPLACE FUNCTION lagdb_private.cheapest_start(
    run lagdb_private.run, c lagdb_private.curve, job lagdb_private.run_job, starts int4multirange,
    OUT first integer, OUT value double precision
) LANGUAGE plpgsql STABLE AS $$
DECLARE
    slots integer := lagdb_private.slots_in_pool(job, c.pool_no) + lagdb_private.way_in(job, c.pool_no);
    rate double precision := lagdb_private.rate(run, job.weight);
    exponent double precision := lagdb_private.exponent(run);
BEGIN
    WITH valued AS (
        SELECT p.first + p.step AS first,
               rate * greatest(0, p.end_slot + p.step - job.due_slot) ^ exponent + p.price + p.slope * p.step AS value
        FROM (SELECT p.*, least(p.steps, greatest(0, lagdb_private.best_step(
                              exponent, rate, job.due_slot - p.end_slot, p.slope)))::integer AS step
              FROM lagdb_private.pieces(c, slots, starts) p OFFSET 0) AS p
    )
    SELECT min(v.first), min(v.value) INTO first, value
    FROM valued v WHERE v.value <= (SELECT min(w.value) + 1e-11 * abs(min(w.value)) FROM valued w);
END $$;

-- The pools that may run a job, each with its start positions and a value that none of them undercuts. `supposing` is as
-- in place_at.
CREATE OR REPLACE FUNCTION lagdb_private.prospects(
    run lagdb_private.run, curves lagdb_private.curve[], job lagdb_private.run_job, supposing boolean
) RETURNS TABLE (pool_no integer, starts int4range, at_least double precision) LANGUAGE plpgsql STABLE AS $$
DECLARE
    c lagdb_private.curve;
    slots integer;
    released integer;
BEGIN
    FOREACH c IN ARRAY curves LOOP
        slots := lagdb_private.slots_in_pool(job, c.pool_no);
        CONTINUE WHEN slots = 0;
        slots := slots + lagdb_private.way_in(job, c.pool_no);
        released := greatest(0, lagdb_private.position_at(c, job.release_slot) - lagdb_private.way_in(job, c.pool_no));
        pool_no := c.pool_no;
        -- Once the prices have run out, waiting gains nothing.
        starts := int4range(released, greatest(released, c.edges[cardinality(c.edges)]), '[]')
                  * int4range(NULL, CASE WHEN NOT supposing THEN c.positions - slots END, '[]');
        at_least := lagdb_private.late_cost(run, job, lagdb_private.slot_of(c, released + slots - 1) + 1);
        RETURN NEXT;
    END LOOP;
END $$;

-- The last end slot at which tardiness costs no more than `value`. NULL if any will do.
CREATE OR REPLACE FUNCTION lagdb_private.end_under(
    run lagdb_private.run, weight double precision, due_slot double precision, value double precision
) RETURNS integer LANGUAGE sql STABLE AS $$
    SELECT CASE WHEN weight > 0 AND due_slot IS NOT NULL AND value IS NOT NULL THEN least(1073741824, greatest(0,
        due_slot + 1 + (greatest(0, value) / lagdb_private.rate(run, weight)) ^ (1 / lagdb_private.exponent(run))))::integer END
$$;

-- A question searches about so many price changes for one job. Only dozens of densely priced pools have more.
CREATE OR REPLACE FUNCTION lagdb_private.search_budget() RETURNS integer LANGUAGE sql IMMUTABLE AS $$ SELECT 2500 $$;

CREATE OR REPLACE FUNCTION lagdb_private.search_effort(c lagdb_private.curve, starts int4multirange) RETURNS integer
LANGUAGE sql STABLE AS $$ SELECT 25 + coalesce(cardinality(lagdb_private.slice(c.edges, lower(starts), upper(starts))), 0) $$;

-- The value of a job's subproblem: as in the dual bound, downtime counts only through the prices. Both figures are that
-- value, unless there was too much to search.
CREATE OR REPLACE FUNCTION lagdb_private.subproblem(
    run lagdb_private.run, curves lagdb_private.curve[], job lagdb_private.run_job, supposing boolean,
    OUT at_least double precision, OUT at_most double precision
) LANGUAGE plpgsql STABLE AS $$
DECLARE
    pool record;
    c lagdb_private.curve;
    starts int4multirange;
    effort integer := 0;
BEGIN
    IF job.slots = 0 THEN
        at_most := lagdb_private.late_cost(run, job, job.release_slot);
    END IF;
    FOR pool IN SELECT * FROM lagdb_private.prospects(run, curves, job, supposing) p WHERE job.slots > 0 ORDER BY p.at_least LOOP
        EXIT WHEN pool.at_least >= at_most;
        IF effort > lagdb_private.search_budget() AND at_most IS NOT NULL THEN
            at_least := pool.at_least;
            EXIT;
        END IF;
        c := curves[pool.pool_no];
        starts := multirange(pool.starts * int4range(
            NULL, lagdb_private.position_at(c, lagdb_private.end_under(run, job.weight, job.due_slot, at_most))));
        effort := effort + lagdb_private.search_effort(c, starts);
        at_most := least(at_most, (lagdb_private.cheapest_start(run, c, job, starts)).value);
    END LOOP;
    at_least := least(at_least, at_most);
END $$;

CREATE OR REPLACE FUNCTION lagdb_private.least_value(
    run lagdb_private.run, curves lagdb_private.curve[], job lagdb_private.run_job, supposing boolean
) RETURNS double precision LANGUAGE sql STABLE AS $$ SELECT (lagdb_private.subproblem(run, curves, job, supposing)).at_least $$;

-- What a planned job adds to the dual bound, or more.
CREATE OR REPLACE FUNCTION lagdb_private.dual_term(
    run lagdb_private.run, curves lagdb_private.curve[], job lagdb_private.run_job
) RETURNS double precision LANGUAGE sql STABLE AS $$
    SELECT CASE job.state WHEN 'waiting' THEN (lagdb_private.subproblem(run, curves, job, false)).at_most
           ELSE job.cost + job.capacity_cost END
$$;

-- Each machine's slots that are neither down nor held by a job in one of some states. 'waiting' stands for all jobs. A
-- fixed job's changeover holds its machine only if it is under way.
CREATE OR REPLACE FUNCTION lagdb_private.free_slots(run_id bigint, holders text[], except_job text)
RETURNS TABLE (machine text, pool_no integer, free int4multirange) LANGUAGE sql STABLE AS $$
    SELECT machine, pool_no, range_agg(up) - coalesce(range_agg(held), '{}')
    FROM (SELECT m.machine, m.pool_no, CASE WHEN 'waiting' = ANY (holders) THEN m.idle_slots ELSE m.up_slots END, NULL::int4range
          FROM lagdb_private.run_machine m WHERE m.run_id = $1
          UNION ALL
          SELECT j.machine, j.pool_no, NULL, int4range(CASE WHEN j.changeover_start_at < (
                     SELECT r.origin FROM lagdb_private.run r WHERE r.run_id = $1) THEN 0 ELSE j.start_slot END, j.end_slot)
          FROM lagdb_private.run_job j
          WHERE j.run_id = $1 AND j.state <> 'waiting' AND j.state = ANY (holders) AND j.end_slot > j.start_slot
            AND j.job IS DISTINCT FROM except_job
    ) AS claims (machine, pool_no, up, held)
    GROUP BY machine, pool_no
$$;

-- The stretches of start positions at which one machine is free for the whole job, each with its first start and end.
CREATE OR REPLACE FUNCTION lagdb_private.openings(
    run lagdb_private.run, curves lagdb_private.curve[], job lagdb_private.run_job, holders text[]
) RETURNS TABLE (pool_no integer, machine text, starts int4range, start_slot integer, end_slot integer)
LANGUAGE plpgsql STABLE AS $$
DECLARE
    pool record;
    c lagdb_private.curve;
    slots integer;
BEGIN
    FOR pool IN
        SELECT f.pool_no, array_agg(f.machine) AS machines, array_agg(part) AS parts
        FROM lagdb_private.free_slots(run.run_id, holders, job.job) f, unnest(f.free) AS part
        WHERE upper(part) > job.release_slot AND lagdb_private.slots_in_pool(job, f.pool_no) > 0 GROUP BY f.pool_no
    LOOP
        c := curves[pool.pool_no];
        slots := lagdb_private.slots_in_pool(job, c.pool_no);
        RETURN QUERY
        SELECT c.pool_no, w.machine, int4range(w.since, w.until - slots, '[]'), lagdb_private.slot_of(c, w.since),
               lagdb_private.slot_of(c, w.since + slots - 1) + 1
        FROM (SELECT u.machine, lagdb_private.position_at(c, greatest(lower(u.part), job.release_slot)),
                     least(lagdb_private.position_at(c, upper(u.part)), c.positions)
              FROM unnest(pool.machines, pool.parts) AS u (machine, part) OFFSET 0) AS w (machine, since, until)
        WHERE w.until - w.since >= slots;
    END LOOP;
END $$;

-- Equation 20, kept to places where the job could really run if the waiting jobs made room. NULL if there is none.
-- The job must have no way in.
CREATE OR REPLACE FUNCTION lagdb_private.cheapest_place(
    run lagdb_private.run, curves lagdb_private.curve[], job lagdb_private.run_job,
    OUT pool text, OUT start_slot integer, OUT end_slot integer, OUT value double precision
) LANGUAGE plpgsql STABLE AS $$
DECLARE
    room record;
    c lagdb_private.curve;
    best record;
    ends integer;
    starts int4multirange;
    effort integer := 0;
BEGIN
    IF job.slots = 0 THEN
        SELECT job.release_slot, job.release_slot, lagdb_private.late_cost(run, job, job.release_slot)
        INTO start_slot, end_slot, value;
        RETURN;
    END IF;
    FOR room IN
        SELECT o.pool_no, range_agg(o.starts) AS starts
        FROM lagdb_private.openings(run, curves, job, '{started,pinned,frozen}') o GROUP BY 1 ORDER BY min(o.end_slot), 1
    LOOP
        EXIT WHEN effort > lagdb_private.search_budget();
        c := curves[room.pool_no];
        starts := room.starts * multirange(int4range(
            NULL, lagdb_private.position_at(c, lagdb_private.end_under(run, job.weight, job.due_slot, value))));
        effort := effort + lagdb_private.search_effort(c, starts);
        best := lagdb_private.cheapest_start(run, c, job, starts);
        ends := lagdb_private.slot_of(c, best.first + lagdb_private.slots_in_pool(job, c.pool_no) - 1) + 1;
        IF value IS NULL OR (best.value, ends) < (value, end_slot) THEN
            SELECT c.pool, lagdb_private.slot_of(c, best.first), ends, best.value INTO pool, start_slot, end_slot, value;
        END IF;
    END LOOP;
END $$;

-- A slots_by_pool for one pool alone; NULL, which is every pool, if none is named.
CREATE OR REPLACE FUNCTION lagdb_private.only_in_pool(curves lagdb_private.curve[], pool_no integer, slots integer)
RETURNS integer[] LANGUAGE sql IMMUTABLE STRICT AS $$
    SELECT array_fill(0, ARRAY[pool_no - 1]) || slots || array_fill(0, ARRAY[cardinality(curves) - pool_no])
$$;
