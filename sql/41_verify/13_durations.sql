-- Durations: each job gets its working time. Slot numbers are checked against the timestamps here, so other checks may
-- rely on them.

-- What is wrong with the working time of a started or pinned job.
CREATE OR REPLACE FUNCTION lagdb_private.fixed_duration_fault(
    run lagdb_private.run, c lagdb_private.curve, job lagdb_private.run_job, down tstzmultirange, pauses int4multirange
) RETURNS text LANGUAGE plpgsql STABLE AS $$
DECLARE
    boundary integer := lagdb_private.first_slot(run, job.start_at);
    slots integer := lagdb_private.slots_in(c.open_slots * multirange(int4range(boundary, greatest(boundary, job.end_slot)))
                                            * lagdb_private.up_slots(run, down + coalesce(job.interruptions, '{}')) - pauses);
BEGIN
    c.open_slots := c.open_slots - pauses;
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
    LATERAL (SELECT CASE WHEN lagdb_private.has_resources(run) THEN lagdb_private.crew_pauses(run, c, j)
        * multirange(int4range(j.start_slot, NULL)) ELSE '{}' END OFFSET 0) AS paused (pauses),
    LATERAL (SELECT CASE
        WHEN m.machine IS NULL THEN 'is on a machine that is not in its pool'
        WHEN j.start_at >= j.end_at OR j.start_slot <> lagdb_private.slot_at(run, j.start_at)
             OR j.end_slot <> lagdb_private.slot_at(run, j.end_at) OR j.end_at <> lagdb_private.slot_start(run, j.end_slot)
            THEN 'has a start or end that is not its slots'''
        WHEN m.down_times * multirange(tstzrange(run.as_of, NULL))
             && CASE j.state WHEN 'started' THEN j.segments ELSE multirange(tstzrange(j.start_at, j.end_at)) END
            THEN 'is planned across downtime'
        WHEN m.pause_times * multirange(tstzrange(run.as_of, NULL)) && j.segments THEN 'works during downtime'
        WHEN j.state IN ('started', 'pinned') THEN lagdb_private.fixed_duration_fault(run, c, j, m.down_times, pauses)
        WHEN j.slots <> lagdb_private.slots_for(run, j.duration)
             OR j.slots <> lagdb_private.position_at(c, j.end_slot) - lagdb_private.position_at(c, j.start_slot)
                           - CASE WHEN isempty(pauses) THEN 0 ELSE lagdb_private.slots_in(pauses) END
            THEN 'does not get the working time that its duration takes'
        WHEN j.slots <> lagdb_private.slots_in_pool(j, c.pool_no) THEN 'is in a pool that may not run it in that time'
        WHEN NOT m.up_slots @> int4range(j.start_slot, j.end_slot) THEN 'is on a machine that is not available'
        WHEN CASE WHEN NOT isempty(pauses) THEN lagdb_private.slots_within(run, j.segments) && pauses END
            THEN 'works while its crew is too small'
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

-- A bound is false if a job was denied a machine, or given longer on it than it takes.
CREATE OR REPLACE FUNCTION lagdb_private.choice_faults(run lagdb_private.run) RETURNS SETOF text
LANGUAGE sql STABLE AS $$
    SELECT format('job %L was not solved with its duration on %L', j.job, m.machine)
    FROM lagdb_private.scenario_job(run.work_center, run.scenario) live
    JOIN lagdb_private.jobs_of(run) j USING (job)
    JOIN lagdb.job_machine c USING (job)
    JOIN lagdb_private.machines_of(run) m ON m.machine = c.machine
    WHERE c.work_center = run.work_center AND j.state = 'waiting' AND live.machine IS NULL
      AND (lagdb_private.slots_in_pool(j, m.pool_no) = 0 OR lagdb_private.slots_in_pool(j, m.pool_no) <> least(
          lagdb_private.slots_for(run, coalesce(c.duration, live.duration)), 2 * lagdb_private.slots_in_days(run, 36525)))
$$;
