-- Machines: each runs one job at a time, and was solved with its own calendar, downtime and family.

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

CREATE OR REPLACE FUNCTION lagdb_private.machine_faults(run lagdb_private.run) RETURNS SETOF text
LANGUAGE sql STABLE AS $$
    SELECT format('machine %L %s', machine, fault)
    FROM lagdb_private.scenario_machine(run.work_center, run.scenario) live
    FULL JOIN (SELECT m.*, p.calendar, count(*) OVER (PARTITION BY m.machine) AS copies
               FROM lagdb_private.machines_of(run) m JOIN lagdb_private.pools_of(run) p USING (pool_no)) m USING (machine)
    LEFT JOIN lagdb_private.machine_families(run.work_center, run.scenario, run.as_of) worked USING (machine)
    LEFT JOIN (SELECT machine, range_agg(tstzrange(starts_at, ends_at)) FILTER (WHERE NOT jobs_resume),
                      range_agg(tstzrange(starts_at, ends_at)) FILTER (WHERE jobs_resume)
               FROM lagdb_private.scenario_downtime(run.work_center, run.scenario) GROUP BY 1) AS down (machine, times, pauses)
                   USING (machine)
    -- A started job whose end is not known holds its machine for good.
    LEFT JOIN (SELECT j.machine, min(lagdb_private.slot_at(run, j.started_at))
               FROM lagdb_private.scenario_job(run.work_center, run.scenario) j
               JOIN lagdb_private.left_out_of(run) USING (job) WHERE j.started_at IS NOT NULL
               GROUP BY 1) AS stuck (machine, since) USING (machine),
    LATERAL (SELECT lagdb_private.up_slots(run, m.down_times) OFFSET 0) AS derived (up),
    LATERAL (SELECT CASE
        WHEN live.machine IS NULL OR m.copies IS DISTINCT FROM 1 THEN 'is not in both the run and the work center, once'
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
