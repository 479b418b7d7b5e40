-- Frozen and started jobs stay where they were.

-- The previous plan may have been removed since; then only the time can be checked.
CREATE OR REPLACE FUNCTION lagdb_private.frozen_faults(run lagdb_private.run) RETURNS SETOF text
LANGUAGE sql STABLE AS $$
    SELECT format('job %L is frozen, but the previous plan did not start it there within frozen_for', j.job)
    FROM lagdb_private.jobs_of(run) j
    JOIN lagdb_private.machines_of(run) m USING (machine)
    LEFT JOIN (SELECT run_id, job, machine, start_at
        FROM lagdb_private.run_job JOIN lagdb_private.run_member USING (run_id, member_no)
               WHERE run_id = run.previous_run_id AND work_center = run.work_center) AS was
        ON (was.job, was.machine, was.start_at) = (coalesce(j.former_name, j.job), coalesce(m.former_name, m.machine), j.start_at)
    WHERE j.state = 'frozen' AND (
        j.start_at - run.as_of >= (SELECT s.frozen_for FROM lagdb_private.scopes s WHERE s.scope = run.scope)
        OR was.run_id IS NULL AND EXISTS (SELECT FROM lagdb_private.run r WHERE r.run_id = $1.previous_run_id))
$$;

-- A started job gets no credit for other jobs' time. If it is left out, it is still on its machine, unless another has
-- started there since.
CREATE OR REPLACE FUNCTION lagdb_private.started_faults(run lagdb_private.run) RETURNS SETOF text
LANGUAGE sql STABLE AS $$
    WITH job AS MATERIALIZED (
        SELECT j.job, j.machine, j.state, j.start_at, j.end_at, j.interruptions FROM lagdb_private.jobs_of(run) j
        WHERE j.state <> 'instant'
    ), started AS MATERIALIZED (
        SELECT live.job, live.machine, live.started_at, job.end_at, job.interruptions
        FROM lagdb_private.scenario_job(run.work_center, run.scenario) live LEFT JOIN job USING (job)
        WHERE live.started_at IS NOT NULL AND live.job NOT IN (
            SELECT j.job FROM lagdb_private.jobs_of(run) j WHERE j.state = 'instant')
    )
    SELECT format('job %L is planned over job %L, which has started on %L', job.job, s.job, machine)
    FROM started s JOIN job USING (machine)
    WHERE s.end_at IS NULL AND job.end_at > s.started_at AND job.state <> 'started' AND NOT EXISTS (
        SELECT FROM started later
        WHERE later.machine = s.machine AND later.started_at >= s.started_at AND later.end_at IS NOT NULL)
    UNION ALL
    SELECT format('job %L is not paused for just the time in which other jobs have its machine', s.job)
    FROM started s
    LEFT JOIN (SELECT machine, range_agg(tstzrange(starts_at, ends_at)) * multirange(tstzrange(NULL, run.as_of))
               FROM lagdb_private.finished_work(run.work_center, run.scenario) GROUP BY 1) AS finished (machine, times)
        USING (machine)
    WHERE NOT s.interruptions @> coalesce(finished.times, '{}') * multirange(tstzrange(s.started_at, NULL))
       OR NOT s.interruptions <@ coalesce(finished.times, '{}') + (
           SELECT coalesce(range_agg(tstzrange(o.started_at, o.end_at)), '{}') FROM started o
           WHERE o.machine = s.machine AND o.job <> s.job)
$$;
