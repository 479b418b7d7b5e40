-- Jobs that may not pause. The rule only forbids plans, so the dual bound ignores it.

CREATE OR REPLACE FUNCTION lagdb_private.has_unbroken_jobs(run lagdb_private.run) RETURNS boolean LANGUAGE sql STABLE AS $$
    SELECT EXISTS (SELECT FROM lagdb_private.run_job j WHERE j.run_id = run.run_id AND NOT j.may_pause)
$$;

-- A job's segments are its own work, without its changeover, and with day slots they are whole dates. The check of
-- durations has shown that they are its working time. Started work is believed.
CREATE OR REPLACE FUNCTION lagdb_private.pause_faults(run lagdb_private.run) RETURNS SETOF text LANGUAGE sql STABLE AS $$
    SELECT format('job %L may not pause, but its work is not in one stretch', j.job) FROM lagdb_private.jobs_of(run) j
    WHERE NOT j.may_pause AND j.state <> 'started' AND j.segments <> multirange(range_merge(j.segments))
$$;

CREATE OR REPLACE FUNCTION lagdb_private.pause_input_faults(run lagdb_private.run) RETURNS SETOF text
LANGUAGE sql STABLE AS $$
    SELECT format('job %L was solved with another may_pause', job)
    FROM lagdb_private.scenario_job(run.work_center, run.scenario) live JOIN lagdb_private.jobs_of(run) j USING (job)
    WHERE coalesce(j.may_pause, true)
          <> coalesce(live.may_pause, (SELECT w.may_pause FROM lagdb.work_center w WHERE w.work_center = run.work_center))
$$;
