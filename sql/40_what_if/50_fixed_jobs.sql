-- Started, pinned and frozen jobs under a change: the rules of lagdb/planning/floor.py. The dual bound counts such a job
-- where it stands, so a change that moves it, or sets it free, must take that term back for the guarantee to hold.

-- Works a started or pinned job for a duration: exactly up to the next slot, then in whole slots, pausing over downtime.
-- NULL if it cannot finish by the slot `until`.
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
    working int4multirange := c.open_slots * multirange(int4range(NULL, until)) * lagdb_private.up_slots(run, down);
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
        SELECT coalesce(sum(j.cost + j.capacity_cost - CASE j.state
            WHEN 'frozen' THEN lagdb_private.least_value(run, curves, lagdb_private.set_free(run, j), true) ELSE 0 END), 0)
        FROM lagdb_private.run_job j
        WHERE j.run_id = run.run_id AND j.state = ANY (yielding) AND j.machine = $3 AND j.job IS DISTINCT FROM except_job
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
