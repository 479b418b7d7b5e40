-- The facts stored with a run against the input tables. That is possible only while the run is not stale.

-- Later times are stored as this one.
CREATE OR REPLACE FUNCTION lagdb_private.as_stored(moment timestamptz) RETURNS timestamptz
LANGUAGE sql IMMUTABLE AS $$ SELECT CASE WHEN moment > '9999-12-30Z' THEN '9999-12-30Z' ELSE moment END $$;

CREATE OR REPLACE FUNCTION lagdb_private.setting_faults(run lagdb_private.run) RETURNS SETOF text
LANGUAGE sql STABLE AS $$
    SELECT 'the run''s time zone, slot, objective, cost_unit or workday is not the work center''s'
    FROM lagdb.work_center w, lagdb_private.scopes s
    WHERE w.work_center = run.work_center AND s.scope = run.scope
      AND (run.time_zone, run.slot, run.objective, run.cost_unit, run.workday)
          IS DISTINCT FROM (s.time_zone, s.slot, s.objective, coalesce(s.cost_unit, s.slot), w.workday)
$$;

CREATE OR REPLACE FUNCTION lagdb_private.rule_faults(run lagdb_private.run) RETURNS SETOF text
LANGUAGE sql STABLE AS $$
    WITH stored AS (
        SELECT machine, from_family, to_family, duration::text FROM lagdb_private.rules_of(run)
    ), live AS (
        SELECT machine, from_family, to_family, duration::text FROM lagdb.changeover WHERE work_center = run.work_center
    )
    SELECT DISTINCT format('the changeover from %s to %s was not solved as lagdb.changeover has it',
                           coalesce(quote_literal(from_family), 'any family'), coalesce(quote_literal(to_family), 'any family'))
    FROM ((TABLE stored EXCEPT ALL TABLE live) UNION ALL (TABLE live EXCEPT ALL TABLE stored)) AS differing
$$;

CREATE OR REPLACE FUNCTION lagdb_private.job_faults(run lagdb_private.run) RETURNS SETOF text
LANGUAGE sql STABLE AS $$
    WITH choice AS (
        SELECT * FROM lagdb.job_machine c WHERE c.work_center = run.work_center
    ), pool AS MATERIALIZED (
        SELECT min(pool_no) AS first, count(*)::integer AS pools FROM lagdb_private.pools_of(run)
    )
    SELECT format('job %L %s', job, fault)
    FROM lagdb_private.scenario_jobs(run.work_center, run.scenario) live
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

-- A bound is false if a job was denied a machine, or given longer on it than it takes.
CREATE OR REPLACE FUNCTION lagdb_private.choice_faults(run lagdb_private.run) RETURNS SETOF text
LANGUAGE sql STABLE AS $$
    SELECT format('job %L was not solved with its duration on %L', j.job, m.machine)
    FROM lagdb_private.scenario_jobs(run.work_center, run.scenario) live
    JOIN lagdb_private.jobs_of(run) j USING (job)
    JOIN lagdb.job_machine c USING (job)
    JOIN lagdb_private.machines_of(run) m ON m.machine = c.machine
    WHERE c.work_center = run.work_center AND j.state = 'waiting' AND live.machine IS NULL
      AND (lagdb_private.slots_in_pool(j, m.pool_no) = 0 OR lagdb_private.slots_in_pool(j, m.pool_no) <> least(
          lagdb_private.slots_for(run, coalesce(c.duration, live.duration)), 2 * lagdb_private.slots_in_days(run, 36525)))
$$;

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
        FROM lagdb_private.scenario_jobs(run.work_center, run.scenario) live LEFT JOIN job USING (job)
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
               FROM lagdb_private.finished_work(run.work_center) GROUP BY 1) AS finished (machine, times) USING (machine)
    WHERE NOT s.interruptions @> coalesce(finished.times, '{}') * multirange(tstzrange(s.started_at, NULL))
       OR NOT s.interruptions <@ coalesce(finished.times, '{}') + (
           SELECT coalesce(range_agg(tstzrange(o.started_at, o.end_at)), '{}') FROM started o
           WHERE o.machine = s.machine AND o.job <> s.job)
$$;

CREATE OR REPLACE FUNCTION lagdb_private.machine_faults(run lagdb_private.run) RETURNS SETOF text
LANGUAGE sql STABLE AS $$
    SELECT format('machine %L %s', machine, fault)
    FROM lagdb_private.scenario_machines(run.work_center, run.scenario) live
    FULL JOIN (SELECT m.*, p.calendar, count(*) OVER (PARTITION BY m.machine) AS copies
               FROM lagdb_private.machines_of(run) m JOIN lagdb_private.pools_of(run) p USING (pool_no)) m USING (machine)
    LEFT JOIN lagdb_private.machine_families(run.work_center, run.as_of) worked USING (machine)
    LEFT JOIN (SELECT machine, range_agg(tstzrange(starts_at, ends_at)) FILTER (WHERE NOT jobs_resume),
                      range_agg(tstzrange(starts_at, ends_at)) FILTER (WHERE jobs_resume)
               FROM lagdb_private.scenario_downtime(run.work_center, run.scenario) GROUP BY 1) AS down (machine, times, pauses)
                   USING (machine)
    -- A started job whose end is not known holds its machine for good.
    LEFT JOIN (SELECT j.machine, min(lagdb_private.slot_at(run, j.started_at))
               FROM lagdb_private.scenario_jobs(run.work_center, run.scenario) j
               JOIN lagdb_private.left_out_of(run) USING (job) WHERE j.started_at IS NOT NULL
               GROUP BY 1) AS stuck (machine, since) USING (machine),
    LATERAL (SELECT lagdb_private.up_slots(run, m.down_times) OFFSET 0) AS derived (up),
    LATERAL (SELECT CASE
        WHEN live.is_changed IS NULL OR m.copies IS DISTINCT FROM 1 THEN 'is not in both the run and the work center, once'
        WHEN m.calendar IS DISTINCT FROM coalesce(
            live.calendar, (SELECT w.calendar FROM lagdb.work_center w WHERE w.work_center = run.work_center))
            THEN 'was solved with another calendar'
        WHEN m.family IS DISTINCT FROM coalesce(worked.family, live.family) THEN 'was solved as set up for another family'
        WHEN m.down_times * '{[1900-01-01Z,9999-12-30Z)}' <> '{[1900-01-01Z,9999-12-30Z)}'
             - (multirange(tstzrange(live.available_from, live.available_until)) - coalesce(down.times, '{}'))
             OR m.pause_times <> '{[1900-01-01Z,9999-12-30Z)}' * coalesce(down.pauses, '{}')
            THEN 'was solved with other downtime or dates'
        WHEN NOT m.up_slots <@ up OR NOT up * multirange(int4range(NULL, stuck.since)) <@ m.up_slots
            THEN 'is not counted in the slots in which it is up'
    END) AS checked (fault)
    WHERE fault IS NOT NULL
$$;

CREATE OR REPLACE FUNCTION lagdb_private.calendar_faults(run lagdb_private.run) RETURNS SETOF text
LANGUAGE sql STABLE AS $$
    WITH job AS (
        SELECT * FROM lagdb_private.jobs_of(run) WHERE state <> 'instant'
    ), pool AS MATERIALIZED (
        -- A stored calendar reaches at least 400 days past the pool's jobs, but never past 100 years.
        SELECT p.*, least(lagdb_private.slots_in_days(run, 36525),
                          greatest(upper(p.open_slots),
                                   coalesce(last_end, 0) + lagdb_private.slots_in_days(run, 400))) AS until
        FROM lagdb_private.pools_of(run) p
        LEFT JOIN (SELECT pool_no, max(end_slot) AS last_end FROM job GROUP BY pool_no) AS ends USING (pool_no)
    ), live AS MATERIALIZED (
        SELECT coalesce(calendar, '') AS name, lagdb_private.open_times(run, calendar,
            least(run.origin, (SELECT min(start_at) FROM job)), lagdb_private.slot_start(run, max(until))) AS times
        FROM pool GROUP BY calendar
    ), machine AS MATERIALIZED (
        SELECT m.machine, m.pool_no, m.down_times, m.pause_times, coalesce(o.times, '{}') AS overtime
        FROM lagdb_private.machines_of(run) m LEFT JOIN lagdb_private.overtime_times(run) o USING (machine)
    )
    SELECT format('pool %L is not open in the slots that its calendar gives', pool.pool)
    FROM pool JOIN live ON live.name = coalesce(pool.calendar, '')
    JOIN (SELECT DISTINCT pool_no, pause_times, overtime FROM machine) m USING (pool_no),
    multirange(int4range(0, until)) AS compared
    WHERE open_slots * compared
          <> lagdb_private.slots_within(run, live.times + m.overtime) * lagdb_private.up_slots(run, m.pause_times) * compared
    UNION ALL
    SELECT format('job %L is not credited with the open time between its start and its first whole slot', job.job)
    FROM job JOIN pool USING (pool_no) JOIN live ON live.name = coalesce(pool.calendar, '')
    JOIN machine m USING (machine),
    LATERAL (SELECT multirange(tstzrange(job.start_at, greatest(job.start_at,
        lagdb_private.slot_start(run, lagdb_private.first_slot(run, job.start_at))))) OFFSET 0) AS lead (times)
    WHERE job.state IN ('started', 'pinned')
      AND job.segments * lead.times <> (live.times + m.overtime) * lead.times - lagdb_private.lost_times(
          run, (m.down_times + m.pause_times + coalesce(job.interruptions, '{}')) * lead.times)
$$;

CREATE OR REPLACE FUNCTION lagdb_private.input_faults(run lagdb_private.run) RETURNS SETOF text
LANGUAGE sql STABLE AS $$
    SELECT * FROM lagdb_private.setting_faults(run)
    UNION ALL SELECT * FROM lagdb_private.rule_faults(run)
    UNION ALL SELECT * FROM lagdb_private.job_faults(run)
    UNION ALL SELECT * FROM lagdb_private.choice_faults(run)
    UNION ALL SELECT * FROM lagdb_private.frozen_faults(run)
    UNION ALL SELECT * FROM lagdb_private.started_faults(run)
    UNION ALL SELECT * FROM lagdb_private.machine_faults(run)
    UNION ALL SELECT * FROM lagdb_private.calendar_faults(run)
$$;
