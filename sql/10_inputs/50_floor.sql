-- What started and finished jobs say about their machines.

-- When finished jobs ran on machines that still have an earlier job in progress.
CREATE OR REPLACE FUNCTION lagdb_private.finished_work(work_center text)
RETURNS TABLE (machine text, starts_at timestamptz, ends_at timestamptz) LANGUAGE sql STABLE AS $$
    SELECT done.machine, done.started_at, done.finished_at
    FROM lagdb.job done JOIN (
        SELECT j.machine, min(j.started_at) FROM lagdb.job j
        WHERE j.work_center = $1 AND j.started_at IS NOT NULL AND j.finished_at IS NULL GROUP BY 1
    ) AS running (machine, since) USING (machine)
    WHERE done.work_center = $1 AND done.started_at IS NOT NULL AND done.finished_at > running.since
$$;

-- The family that the last job with one left each machine set up for. A job that takes no time changes nothing.
CREATE OR REPLACE FUNCTION lagdb_private.machine_families(work_center text, as_of timestamptz)
RETURNS TABLE (machine text, family text) LANGUAGE sql STABLE AS $$
    SELECT m.machine, last.family FROM lagdb.machine m, LATERAL (
        (SELECT j.family, j.finished_at, false, j.job COLLATE "C" FROM lagdb.job j
         WHERE (j.work_center, j.machine) = (m.work_center, m.machine) AND j.family IS NOT NULL AND j.duration > '0'
           AND j.finished_at IS NOT NULL ORDER BY 2 DESC, 4 DESC LIMIT 1)
        UNION ALL
        SELECT j.family, j.started_at, true, j.job FROM lagdb.job j
        WHERE (j.work_center, j.machine) = (m.work_center, m.machine) AND j.family IS NOT NULL AND j.duration > '0'
          AND j.finished_at IS NULL AND j.started_at <= $2
        ORDER BY 2 DESC, 3 DESC, 4 DESC LIMIT 1  -- a job may start at the moment that another finishes
    ) AS last
    WHERE m.work_center = $1
$$;
