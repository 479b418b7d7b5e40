-- Jobs and settings: the run was solved with those in the input tables.

CREATE OR REPLACE FUNCTION lagdb_private.setting_faults(run lagdb_private.run) RETURNS SETOF text
LANGUAGE sql STABLE AS $$
    SELECT 'the run''s time zone, slot, objective, cost_unit or workday is not the work center''s'
    FROM lagdb.work_center w, lagdb_private.scopes s
    WHERE w.work_center = run.work_center AND s.scope = run.scope
      AND (run.time_zone, run.slot, run.objective, run.cost_unit, run.workday)
          IS DISTINCT FROM (s.time_zone, s.slot, s.objective, coalesce(s.cost_unit, s.slot), w.workday)
$$;

CREATE OR REPLACE FUNCTION lagdb_private.job_faults(run lagdb_private.run) RETURNS SETOF text
LANGUAGE sql STABLE AS $$
    WITH choice AS (
        SELECT * FROM lagdb.job_machine c WHERE c.work_center = run.work_center
    ), pool AS MATERIALIZED (
        SELECT min(pool_no) AS first, count(*)::integer AS pools FROM lagdb_private.pools_of(run)
    )
    SELECT format('job %L %s', job, fault)
    FROM lagdb_private.scenario_job(run.work_center, run.scenario) live
    FULL JOIN lagdb_private.jobs_of(run) j USING (job)
    LEFT JOIN (SELECT job, true FROM lagdb_private.left_out_of(run)) AS trouble (job, is_left_out) USING (job)
    LEFT JOIN (SELECT DISTINCT job, true FROM choice) AS limited (job, has_choices) USING (job)
    LEFT JOIN (SELECT job, machine, duration FROM choice) AS chosen (name, machine, duration)
        ON (chosen.name, chosen.machine) = (j.job, j.machine),
    LATERAL (SELECT CASE
        WHEN live.duration IS NULL THEN 'is planned, but is not an unfinished job'
        WHEN j.state IS NULL THEN CASE WHEN is_left_out IS NULL THEN 'is neither planned nor listed as a problem' END
        WHEN j.weight <> live.weight THEN 'was solved with another weight'
        WHEN j.family IS DISTINCT FROM live.family THEN 'was solved with another family'
        WHEN (j.work_order, j.step, coalesce(j.wait_after, '0'))
             IS DISTINCT FROM (live.work_order, live.step, coalesce(live.wait_after, '0'))
            THEN 'was solved with another order, step or wait'
        WHEN j.release_at IS DISTINCT FROM lagdb_private.as_stored(live.release_at) THEN 'was solved with another release'
        WHEN j.due_at IS DISTINCT FROM lagdb_private.as_stored(
            coalesce(live.due_at, lagdb_private.midnight(run.time_zone, live.due_on + 1)))
                THEN 'was solved with another due time'
        WHEN lagdb_private.work(run, j.duration)
             <> lagdb_private.work(run, coalesce(live.remaining, chosen.duration, live.duration))
             + CASE WHEN live.remaining IS NULL THEN 0 ELSE lagdb_private.done_by(run, j.segments, live.reported_at) END
            THEN 'was solved with another duration'
        WHEN live.machine IS NOT NULL AND j.machine IS DISTINCT FROM live.machine
             OR has_choices AND chosen.name IS NULL AND live.started_at IS NULL THEN 'is on a machine that may not run it'
        WHEN live.started_at IS NOT NULL THEN CASE
            WHEN (j.state, j.start_at)
                 NOT IN (('started', live.started_at), ('instant', greatest(live.started_at, run.origin)))
            THEN 'is not held from its started_at' END
        WHEN j.start_at < lagdb_private.earliest_start(run, live.release_at) THEN 'starts before its release'
        WHEN live.pinned_at IS NOT NULL THEN CASE
            WHEN j.state NOT IN ('pinned', 'instant') OR j.start_at <> live.pinned_at THEN 'is not at its pin' END
        WHEN j.state NOT IN ('waiting', 'frozen', 'instant') THEN 'is held in place, but is neither started nor pinned'
        WHEN j.state = 'instant' AND j.work_order IS NULL
             AND j.start_at <> lagdb_private.slot_start(run, lagdb_private.first_slot(run, live.release_at))
            THEN 'takes no time, but is not done at its release'
        WHEN j.state = 'waiting' AND live.machine IS NULL AND has_choices IS NULL AND j.slots_by_pool IS NOT NULL
             AND j.slots_by_pool <> (SELECT array_fill(j.slots, ARRAY[pools], ARRAY[first]) FROM pool)
            THEN 'may run anywhere, but was solved as if it may not'
    END) AS checked (fault)
    WHERE fault IS NOT NULL
$$;
