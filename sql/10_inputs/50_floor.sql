-- What started and finished jobs say about their machines and orders.

-- When finished jobs ran on machines that still have an earlier job in progress.
CREATE OR REPLACE FUNCTION lagdb_private.finished_work(work_center text, scenario text)
RETURNS TABLE (machine text, starts_at timestamptz, ends_at timestamptz) LANGUAGE sql STABLE AS $$
    SELECT done.machine, done.started_at, done.finished_at
    FROM lagdb_private.finished_jobs($1, $2) done JOIN (
        SELECT j.machine, min(j.started_at) FROM lagdb_private.scenario_job($1, $2) j WHERE j.started_at IS NOT NULL GROUP BY 1
    ) AS running (machine, since) USING (machine)
    WHERE done.started_at IS NOT NULL AND done.finished_at > running.since
$$;

-- The family that the last job with one left each machine set up for. A job that takes no time changes nothing.
CREATE OR REPLACE FUNCTION lagdb_private.machine_families(work_center text, scenario text, as_of timestamptz)
RETURNS TABLE (machine text, family text) LANGUAGE sql STABLE AS $$
    SELECT DISTINCT ON (machine) machine, family FROM (
        SELECT m.machine, last.* FROM lagdb.machine m, LATERAL (
            SELECT j.family, j.finished_at, false, j.job COLLATE "C" FROM lagdb_private.finished_jobs($1, $2) j
            WHERE j.machine = m.machine AND j.family IS NOT NULL AND j.duration > '0' ORDER BY 2 DESC, 4 DESC LIMIT 1) AS last
        WHERE m.work_center = $1
        UNION ALL
        SELECT j.machine, j.family, j.started_at, true, j.job FROM lagdb_private.scenario_job($1, $2) j
        WHERE j.started_at <= $3 AND j.family IS NOT NULL AND j.duration > '0'
    ) AS worked (machine, family, at, is_running, job)
    ORDER BY machine, at DESC, is_running DESC, job DESC  -- a job may start at the moment that another finishes
$$;

-- The wait that follows a finished job's finished_at. A step of no duration, such as outside processing, is all wait, so
-- its wait counts from started_at.
CREATE OR REPLACE FUNCTION lagdb_private.wait_after_finish(job lagdb.job) RETURNS interval LANGUAGE plpgsql STABLE AS $$
BEGIN
    IF job.duration > '0' OR num_nulls(job.started_at, job.wait_after) > 0 THEN
        RETURN job.wait_after;
    ELSIF EXISTS (SELECT FROM lagdb.job_machine c WHERE (c.work_center, c.job) = ($1.work_center, $1.job) AND c.duration > '0') THEN
        RETURN job.wait_after;
    END IF;
    RETURN greatest('0', job.wait_after - (job.finished_at - job.started_at));
END $$;
