-- The plan against the facts stored with it. Each function gives a sentence for every fault it finds.
-- Slot numbers are checked against the timestamps here, so the later checks may use them.

CREATE OR REPLACE FUNCTION lagdb_private.differs(stored double precision, derived double precision, size double precision)
RETURNS boolean LANGUAGE sql IMMUTABLE AS $$
    -- NULL and NaN differ from everything.
    SELECT (abs(stored - derived) <= 1e-9 * (abs(derived) + size) AND abs(derived) + size < 'Infinity') IS NOT TRUE
$$;

-- Only a started job may run within the start and end of another, and then only while that one pauses.
CREATE OR REPLACE FUNCTION lagdb_private.overlap_faults(run lagdb_private.run) RETURNS SETOF text
LANGUAGE sql STABLE AS $$
    WITH started AS MATERIALIZED (
        SELECT j.job, j.machine, j.start_at, j.end_at, j.segments FROM lagdb_private.jobs_of(run) j WHERE j.state = 'started'
    ), held AS (
        SELECT j.job, j.machine, j.start_at, j.end_at FROM lagdb_private.jobs_of(run) j
        WHERE j.end_at > j.start_at AND j.state <> 'started'
        UNION ALL
        SELECT (SELECT max(s.job) FROM started s WHERE s.machine = spans.machine AND s.end_at = upper(span)),
               machine, lower(span), upper(span)
        FROM (SELECT machine, unnest(range_agg(tstzrange(start_at, end_at))) FROM started GROUP BY 1) AS spans (machine, span)
    )
    SELECT format('jobs %L and %L overlap on %L', before, job, machine)
    FROM (SELECT job, machine, start_at, lag(job) OVER turns AS before, lag(end_at) OVER turns AS free_at
          FROM held WINDOW turns AS (PARTITION BY machine ORDER BY start_at)) AS turns
    WHERE start_at < free_at
    UNION ALL
    SELECT format('jobs %L and %L overlap on %L', one.job, other.job, machine)
    FROM started one JOIN started other USING (machine) WHERE one.job < other.job AND one.segments && other.segments
$$;

-- The first moment at which a job released at some time may start.
CREATE OR REPLACE FUNCTION lagdb_private.earliest_start(run lagdb_private.run, release_at timestamptz) RETURNS timestamptz
LANGUAGE sql STABLE AS $$
    SELECT CASE WHEN lagdb_private.by_day(run) THEN lagdb_private.slot_start(run, lagdb_private.first_slot(run, release_at))
           ELSE greatest(run.as_of, release_at) END
$$;

CREATE OR REPLACE FUNCTION lagdb_private.release_faults(run lagdb_private.run) RETURNS SETOF text
LANGUAGE sql STABLE AS $$
    SELECT 'the first slot is not the one that as_of gives'
    WHERE run.origin IS DISTINCT FROM CASE
        WHEN lagdb_private.by_day(run) THEN lagdb_private.midnight(run.time_zone, lagdb_private.local_date(run, run.as_of))
        ELSE (SELECT run.as_of + (date_bin(run.slot, local - interval '1 microsecond', '1800-01-01') + run.slot - local)
              FROM timezone(run.time_zone, run.as_of) AS local) END
    UNION ALL
    SELECT format('job %L %s', j.job, fault)
    FROM lagdb_private.jobs_of(run) j, LATERAL (SELECT CASE
        -- A job that takes no time may have started early on its machine; the inputs say whether it did.
        WHEN j.state <> 'started' AND j.start_at < lagdb_private.earliest_start(
            run, CASE WHEN j.state <> 'instant' OR j.machine IS NULL THEN j.release_at END)
            THEN 'starts before its release, or before the plan'
        WHEN j.state = 'waiting' AND j.release_slot <> lagdb_private.first_slot(run, j.release_at)
             AND (j.work_order IS NULL OR j.release_slot NOT BETWEEN lagdb_private.first_slot(run, j.release_at) AND j.start_slot)
            THEN 'has a release slot that is not its release'
    END) AS checked (fault)
    WHERE fault IS NOT NULL
$$;

-- Whether a job's segments are, from the slot `since` on, exactly `slots` open slots, and lie within its start and end.
CREATE OR REPLACE FUNCTION lagdb_private.works_open_slots(
    run lagdb_private.run, c lagdb_private.curve, job lagdb_private.run_job, since integer, slots integer
) RETURNS boolean LANGUAGE plpgsql STABLE AS $$
DECLARE
    times tstzmultirange := job.segments * multirange(tstzrange(lagdb_private.slot_start(run, since), NULL));
BEGIN
    RETURN job.segments <@ tstzrange(job.start_at, job.end_at) AND (
        SELECT coalesce(bool_and(c.open_slots @> whole) AND sum(upper(whole) - lower(whole)) = slots, slots = 0)
        FROM (SELECT int4range(lagdb_private.slot_at(run, lower(part)), lagdb_private.first_slot(run, upper(part)))
              FROM unnest(times) AS part OFFSET 0) AS parts (whole)
    ) AND lagdb_private.work_in(run, times) = slots * lagdb_private.slot_work(run);
END $$;

-- What is wrong with the working time of a started or pinned job.
CREATE OR REPLACE FUNCTION lagdb_private.fixed_duration_fault(
    run lagdb_private.run, c lagdb_private.curve, job lagdb_private.run_job, down tstzmultirange
) RETURNS text LANGUAGE plpgsql STABLE AS $$
DECLARE
    boundary integer := lagdb_private.first_slot(run, job.start_at);
    working int4multirange := c.open_slots * multirange(int4range(boundary, greatest(boundary, job.end_slot)))
                              * lagdb_private.up_slots(run, down + coalesce(job.interruptions, '{}'));
    slots integer := (SELECT coalesce(sum(upper(part) - lower(part)), 0) FROM unnest(working) AS part);
BEGIN
    RETURN CASE
        WHEN (lagdb_private.run_from_start(run, c, job, job.duration, down, job.end_slot)).end_slot
            IS DISTINCT FROM job.end_slot
            THEN 'does not end when its duration has been worked'
        WHEN NOT lagdb_private.works_open_slots(run, c, job, boundary, slots) THEN 'has segments that are not its open time'
    END;
END $$;

CREATE OR REPLACE FUNCTION lagdb_private.pool_duration_faults(run lagdb_private.run, c lagdb_private.curve)
RETURNS SETOF text
LANGUAGE sql STABLE AS $$
    SELECT format('job %L %s', j.job, fault)
    FROM lagdb_private.run_job j
    LEFT JOIN (SELECT * FROM lagdb_private.run_machine WHERE run_id = run.run_id AND pool_no = c.pool_no) m USING (machine),
    LATERAL (SELECT CASE
        WHEN m.machine IS NULL THEN 'is on a machine that is not in its pool'
        WHEN j.start_at >= j.end_at OR j.start_slot <> lagdb_private.slot_at(run, j.start_at)
             OR j.end_slot <> lagdb_private.slot_at(run, j.end_at) OR j.end_at <> lagdb_private.slot_start(run, j.end_slot)
            THEN 'has a start or end that is not its slots'''
        WHEN m.down_times * multirange(tstzrange(run.as_of, NULL))
             && CASE j.state WHEN 'started' THEN j.segments ELSE multirange(tstzrange(j.start_at, j.end_at)) END
            THEN 'is planned across downtime'
        WHEN m.pause_times * multirange(tstzrange(run.as_of, NULL)) && j.segments THEN 'works during downtime'
        WHEN j.state IN ('started', 'pinned') THEN lagdb_private.fixed_duration_fault(run, c, j, m.down_times)
        WHEN j.slots <> lagdb_private.slots_for(run, j.duration)
             OR j.slots <> lagdb_private.position_at(c, j.end_slot) - lagdb_private.position_at(c, j.start_slot)
            THEN 'does not get the working time that its duration takes'
        WHEN j.slots <> lagdb_private.slots_in_pool(j, c.pool_no) THEN 'is in a pool that may not run it in that time'
        WHEN NOT m.up_slots @> int4range(j.start_slot, j.end_slot) THEN 'is on a machine that is not available'
        WHEN NOT lagdb_private.works_open_slots(run, c, j, j.start_slot, j.slots)
             OR range_merge(j.segments) <> tstzrange(j.start_at, j.end_at) THEN 'has segments that are not its open time'
    END OFFSET 0) AS checked (fault)
    WHERE j.run_id = run.run_id AND j.pool_no = c.pool_no AND j.state <> 'instant' AND fault IS NOT NULL
$$;

CREATE OR REPLACE FUNCTION lagdb_private.duration_faults(run lagdb_private.run, curves lagdb_private.curve[])
RETURNS SETOF text
LANGUAGE plpgsql STABLE AS $$
DECLARE
    pools integer[] := ARRAY(SELECT p.pool_no FROM lagdb_private.pools_of(run) p ORDER BY 1);
    pool integer;
BEGIN
    RETURN QUERY
    SELECT format('job %L %s', j.job, fault)
    FROM lagdb_private.jobs_of(run) j, LATERAL (SELECT CASE
        WHEN j.state <> 'instant' THEN CASE WHEN (j.pool_no = ANY (pools)) IS NOT TRUE THEN 'has no pool' END
        WHEN j.duration <> '0' THEN 'is given no working time'
        WHEN j.end_at <> j.start_at OR j.end_slot <> lagdb_private.first_slot(run, j.start_at) OR j.start_slot <> j.end_slot
            THEN 'has a start or end that is not its slots'''
    END) AS checked (fault)
    WHERE fault IS NOT NULL;
    FOREACH pool IN ARRAY pools LOOP
        RETURN QUERY SELECT * FROM lagdb_private.pool_duration_faults(run, curves[pool]);
    END LOOP;
END $$;

-- An order's cost, and its lateness if that is greater, show on the job that ends it.
CREATE OR REPLACE FUNCTION lagdb_private.cost_faults(run lagdb_private.run) RETURNS SETOF text
LANGUAGE sql STABLE AS $$
    WITH ended AS MATERIALIZED (
        SELECT o.*, lagdb_private.rate(run, o.weight) * late ^ lagdb_private.exponent(run) AS derived, late, due
        FROM lagdb_private.run_order o, lagdb_private.due_slot(run, o.due_at) AS due,
             LATERAL (SELECT greatest(0, o.end_slot - due)) AS timed (late)
        WHERE o.run_id = run.run_id AND o.is_planned
    ), costed AS (
        SELECT j.member_no, j.job, j.cost, j.order_cost, j.tardiness_hours, j.due_slot, dated.due,
               greatest(timed.late, o.late) * date_part('epoch', run.slot) / 3600 AS hours, coalesce(o.derived, 0) AS of_order,
               lagdb_private.rate(run, j.weight) * timed.late ^ lagdb_private.exponent(run) AS own
        FROM lagdb_private.run_job j LEFT JOIN ended o ON (o.last_member_no, o.last_job) = (j.member_no, j.job),
        LATERAL (SELECT lagdb_private.due_slot(run, j.due_at) OFFSET 0) AS dated (due),
        LATERAL (SELECT greatest(0, lagdb_private.first_slot(run, j.end_at) - dated.due) OFFSET 0) AS timed (late)
        WHERE j.run_id = run.run_id
    )
    SELECT format('the run''s cost is %s, but its jobs'' ends give %s', run.cost, total)
    FROM (SELECT coalesce(sum(own), 0) + (SELECT coalesce(sum(derived), 0) FROM ended) FROM costed) AS summed (total)
    WHERE lagdb_private.differs(run.cost, total, 0)
    UNION ALL
    SELECT format('the run counts %s jobs, but holds %s, with %s names',
                  run.jobs_planned, count(*), count(DISTINCT (member_no, job))) FROM costed
    HAVING (run.jobs_planned, run.jobs_planned) IS DISTINCT FROM (count(*)::integer, count(DISTINCT (member_no, job))::integer)
    UNION ALL
    SELECT format('job %L is stored as %s hours late at a cost of %s, but its end and due time give %s and %s',
                  job, tardiness_hours, cost, hours, own + of_order) FROM costed
    WHERE lagdb_private.differs(cost, own + of_order, 0) OR lagdb_private.differs(order_cost, of_order, 0)
       OR lagdb_private.differs(tardiness_hours, hours, 0)
       OR num_nonnulls(due, due_slot) > 0 AND lagdb_private.differs(due_slot, due, 0)
    UNION ALL
    SELECT format('order %L is stored as %s hours late at a cost of %s, which its end and due time do not give',
                  work_order, tardiness_hours, cost) FROM ended
    WHERE lagdb_private.differs(cost, derived, 0) OR end_at IS DISTINCT FROM lagdb_private.slot_start(run, end_slot)
       OR lagdb_private.differs(tardiness_hours, late * date_part('epoch', run.slot) / 3600, 0)
       OR num_nonnulls(due, due_slot) > 0 AND lagdb_private.differs(due_slot, due, 0)
$$;
