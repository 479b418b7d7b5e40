-- Started, pinned and frozen jobs under a change: the rules of lagdb/planning/floor. The dual bound counts such a job
-- where it stands, so a change that moves it, or sets it free, must take that term back for the guarantee to hold.

-- Works a started or pinned job for a duration: exactly up to the next slot, then in whole slots, pausing over downtime
-- and other started jobs. NULL if it cannot finish by the slot `until`.
CREATE OR REPLACE FUNCTION lagdb_private.run_from_start(
    run lagdb_private.run, c lagdb_private.curve, job lagdb_private.run_job, duration interval, down tstzmultirange,
    until integer DEFAULT NULL, OUT end_slot integer, OUT capacity_cost double precision
) LANGUAGE plpgsql STABLE AS $$
DECLARE
    boundary integer := lagdb_private.first_slot(run, job.start_at);
    before tstzmultirange := multirange(tstzrange(NULL, lagdb_private.slot_start(run, boundary)));
    worked tstzmultirange := job.segments * before
        - lagdb_private.lost_times(run, down * before * multirange(tstzrange(job.start_at, NULL)));
    work numeric := lagdb_private.work(run, duration);
    is_overrun boolean := job.state = 'started'
        AND lagdb_private.work_in(run, worked * multirange(tstzrange(NULL, run.as_of))) >= work;
    needed integer := greatest(is_overrun::integer,
        ceil((work - lagdb_private.work_in(run, worked)) / lagdb_private.slot_work(run)));
    working int4multirange := c.open_slots * multirange(int4range(NULL, until))
                              * lagdb_private.up_slots(run, down + coalesce(job.interruptions, '{}'));
BEGIN
    end_slot := CASE needed WHEN 0 THEN boundary ELSE (
        SELECT min(upper(part) - (reach - needed))
        FROM (SELECT part, sum(upper(part) - lower(part)) OVER (ORDER BY lower(part)) AS reach
              FROM unnest(working * multirange(int4range(boundary, NULL))) AS part) AS parts
        WHERE reach >= needed) END;
    IF end_slot IS NOT NULL THEN
        capacity_cost := lagdb_private.price_of(
            c, working * multirange(int4range(lagdb_private.slot_at(run, job.start_at), end_slot)));
    END IF;
END $$;

-- The working time that downtime takes from fixed jobs: its own, and that of the slots which it touches.
CREATE OR REPLACE FUNCTION lagdb_private.taken_times(run lagdb_private.run, down tstzmultirange, lost int4multirange)
RETURNS tstzmultirange LANGUAGE sql STABLE AS $$
    SELECT lagdb_private.lost_times(run, down) + CASE WHEN isempty(lost) THEN '{}' ELSE multirange(tstzrange(
        lagdb_private.slot_start(run, lower(lost)), lagdb_private.slot_start(run, nullif(upper(lost), 1073741824)))) END
$$;

-- A started job's end and prices once its machine is also down. `taken` is the working time that this takes away.
CREATE OR REPLACE FUNCTION lagdb_private.resume_after(
    run lagdb_private.run, c lagdb_private.curve, job lagdb_private.run_job, down tstzmultirange, taken tstzmultirange,
    OUT end_slot integer, OUT capacity_cost double precision
) LANGUAGE plpgsql STABLE AS $$
DECLARE
    forgiven numeric;
BEGIN
    run := lagdb_private.for_member_no(run, job.member_no);
    -- Time lost before a report does not change what remained.
    forgiven := CASE WHEN job.reported_at IS NULL THEN 0 ELSE lagdb_private.done_by(run, job.segments * taken, job.reported_at) END;
    SELECT r.end_slot, r.capacity_cost INTO end_slot, capacity_cost
    FROM lagdb_private.run_machine m, lagdb_private.run_from_start(
        run, c, job, make_interval(secs => lagdb_private.work(run, job.duration) - forgiven), m.down_times + down) r
    WHERE m.run_id = run.run_id AND (m.machine, m.pool_no) = (job.machine, job.pool_no);
END $$;

-- Whether another job has started on a started job's machine. A change to one may then move the other, and all behind it.
CREATE OR REPLACE FUNCTION lagdb_private.shares_machine(job lagdb_private.run_job) RETURNS boolean
LANGUAGE plpgsql STABLE AS $$
BEGIN
    RETURN job.state = 'started' AND EXISTS (
        SELECT FROM lagdb_private.run_job j
        WHERE j.run_id = ($1).run_id AND j.state = 'started' AND (j.machine, j.pool_no) = (($1).machine, ($1).pool_no)
          AND j.job <> ($1).job);
END $$;

-- Whether job_machine gives the job a duration of its own on some machine.
CREATE OR REPLACE FUNCTION lagdb_private.has_own_durations(run lagdb_private.run, job lagdb_private.run_job) RETURNS boolean
LANGUAGE plpgsql STABLE AS $$
BEGIN
    RETURN (job.slots_by_pool <@ ARRAY[0, job.slots]) IS FALSE OR EXISTS (
        SELECT FROM lagdb.job_machine m WHERE m.work_center = run.work_center AND m.job = ($2).job
            AND m.duration IS NOT NULL);
END $$;

-- A fixed job set free. The run does not store where else it may go, so this supposes the best: anywhere, and quickly.
CREATE OR REPLACE FUNCTION lagdb_private.set_free(run lagdb_private.run, job lagdb_private.run_job)
RETURNS lagdb_private.run_job LANGUAGE plpgsql STABLE AS $$
BEGIN
    IF job.state <> 'waiting' THEN
        job.slots := least(lagdb_private.slots_for(run, job.duration),
                           CASE WHEN lagdb_private.has_own_durations(run, job) THEN 1 END);
    END IF;
    RETURN job;
END $$;

-- How far the dual bound falls when some times on a machine are taken from the jobs in some states. A frozen job is then
-- planned afresh; any other leaves the plan.
CREATE OR REPLACE FUNCTION lagdb_private.relief(
    run lagdb_private.run, curves lagdb_private.curve[], machine text, times tstzmultirange, yielding text[],
    except_job text
) RETURNS double precision LANGUAGE plpgsql STABLE AS $$
BEGIN
    RETURN (
        SELECT coalesce(sum(j.cost - j.order_cost + j.capacity_cost - CASE j.state
            WHEN 'frozen' THEN lagdb_private.least_value(run, curves, lagdb_private.set_free(run, j), true) ELSE 0 END), 0)
        FROM lagdb_private.jobs_of(run) j
        WHERE j.state <> 'waiting' AND j.state = ANY (yielding) AND j.machine = $3
          AND j.job IS DISTINCT FROM except_job
          AND times && tstzrange(j.start_at, j.end_at));
END $$;

-- The most that the dual bound can fall when a pin takes some slots from the frozen jobs of a machine not yet named.
CREATE OR REPLACE FUNCTION lagdb_private.frozen_relief(run lagdb_private.run, taken int4range, except_jobs text[])
RETURNS double precision LANGUAGE plpgsql STABLE AS $$
BEGIN
    RETURN (
        SELECT coalesce(max(relief), 0) FROM (
            SELECT sum(j.cost + j.capacity_cost) FROM lagdb_private.run_job j
            WHERE j.run_id = run.run_id AND j.state = 'frozen' AND taken && int4range(j.start_slot, j.end_slot)
              AND array_position(except_jobs, j.job) IS NULL
            GROUP BY j.machine) AS machines (relief));
END $$;

CREATE OR REPLACE FUNCTION lagdb_private.top_price(run lagdb_private.run) RETURNS double precision
LANGUAGE sql STABLE AS $$ SELECT coalesce(max(p.price), 0) FROM lagdb_private.run_price p WHERE p.run_id = run.run_id $$;

-- The most that a waiting job's value can fall in a pool if it needs no changeover: the price of its way in, and the
-- lateness that comes of not starting before that is over. For a step, that may be all that its order is worth.
CREATE OR REPLACE FUNCTION lagdb_private.way_in_worth(
    run lagdb_private.run, c lagdb_private.curve, job lagdb_private.run_job, top_price double precision
) RETURNS double precision LANGUAGE plpgsql STABLE AS $$
DECLARE
    way_in integer := lagdb_private.way_in(job, c.pool_no);
    slots integer := lagdb_private.slots_in_pool(job, c.pool_no);
    released integer := lagdb_private.position_at(c, job.release_slot);
BEGIN
    IF job.work_order IS NOT NULL THEN
        RETURN CASE WHEN released >= way_in THEN way_in * top_price
            ELSE lagdb_private.planned_value(lagdb_private.nodes_of(run, job), top_price) END;
    END IF;
    RETURN least(job.cost + job.capacity_cost + job.changeover_slots * top_price, CASE WHEN way_in + slots <= c.positions
        THEN way_in * top_price
             + lagdb_private.late_cost(run, job, lagdb_private.slot_of(c, greatest(released, way_in) + slots - 1) + 1)
             - lagdb_private.late_cost(run, job, lagdb_private.slot_of(c, released + slots - 1) + 1) END);
END $$;

-- How far the dual bound can fall through changeovers. A change on some machines (NULL: on any) may thaw their frozen
-- jobs, whose changeovers no longer fit. Each of those, and each of some `newcomers`, brings a family that the ways in did
-- not reckon with, but only to the one job that follows it. A changeover that is under way may give up its slots.
CREATE OR REPLACE FUNCTION lagdb_private.changeover_relief(
    run lagdb_private.run, curves lagdb_private.curve[], machines text[], newcomers bigint
) RETURNS double precision LANGUAGE plpgsql STABLE AS $$
DECLARE
    thawed record;
    top_price double precision;
BEGIN
    IF NOT lagdb_private.has_changeovers(run) THEN
        RETURN 0;
    END IF;
    SELECT count(*) FILTER (WHERE may_thaw) AS jobs,
           coalesce(sum(j.cost + j.capacity_cost) FILTER (WHERE may_thaw), 0) + coalesce(sum(lagdb_private.price_of(
               curves[j.pool_no], multirange(int4range(0, j.start_slot))))
                   FILTER (WHERE j.changeover_start_at < run.origin), 0) AS value
    INTO thawed FROM lagdb_private.run_job j,
         LATERAL (SELECT j.state = 'frozen' AND (j.machine = ANY (machines)) IS NOT false) AS fixed (may_thaw)
    WHERE j.run_id = run.run_id AND j.state <> 'waiting' AND j.family IS NOT NULL;
    IF newcomers + thawed.jobs = 0 THEN
        RETURN thawed.value;
    END IF;
    top_price := lagdb_private.top_price(run);
    RETURN thawed.value + (SELECT coalesce(sum(worth), 0) FROM (
        SELECT max(lagdb_private.way_in_worth(run, curves[pool.no], j, top_price))
        FROM lagdb_private.run_job j, generate_subscripts(j.ways_in, 1) AS pool (no)
        WHERE j.run_id = run.run_id AND j.ways_in[pool.no] > 0 AND lagdb_private.slots_in_pool(j, pool.no) > 0
        GROUP BY j.member_no, j.job ORDER BY 1 DESC LIMIT newcomers + thawed.jobs) AS followers (worth));
END $$;

-- The same for a change to a job. One that was not waiting may bring its family to other pools, or take it off its machine.
CREATE OR REPLACE FUNCTION lagdb_private.changeover_relief_of(
    run lagdb_private.run, curves lagdb_private.curve[], job lagdb_private.run_job, machines text[]
) RETURNS double precision LANGUAGE sql STABLE AS $$
    SELECT lagdb_private.changeover_relief(
        run, curves, machines, (job.family IS NOT NULL AND (job.state <> 'waiting' OR job.job IS NULL))::integer)
$$;
