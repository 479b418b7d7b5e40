-- Changeovers: each takes the time that its rule gives, and the bound charges no more than that.

-- Each job that takes time, with what its machine is set up for just before, and the slot from which that is free.
CREATE OR REPLACE FUNCTION lagdb_private.successions(run lagdb_private.run)
RETURNS TABLE (job lagdb_private.run_job, family text, free_from integer, up_slots int4multirange)
LANGUAGE sql STABLE AS $$
    SELECT j, coalesce(max(last_family) OVER (PARTITION BY (j).machine, families_before), m.family), free_from, m.up_slots
    FROM (SELECT j, lag(j.family) OVER turns AS last_family, lag(j.end_slot) OVER turns AS free_from,
                 count(j.family) OVER (turns ROWS BETWEEN UNBOUNDED PRECEDING AND 1 PRECEDING) AS families_before
          FROM lagdb_private.jobs_of(run) j WHERE j.state <> 'instant'
          WINDOW turns AS (PARTITION BY j.machine ORDER BY j.end_slot, j.start_at)) AS turns
    JOIN lagdb_private.machines_of(run) m ON m.machine = (j).machine
$$;

-- What is wrong with the changeover before a job, which takes `slots`. That of a pinned or frozen job may be under way.
CREATE OR REPLACE FUNCTION lagdb_private.changeover_fault(
    run lagdb_private.run, c lagdb_private.curve, job lagdb_private.run_job, slots integer, free_from integer,
    up_slots int4multirange
) RETURNS text LANGUAGE plpgsql STABLE AS $$
DECLARE
    is_under_way boolean := job.state <> 'waiting' AND job.changeover_start_at < run.origin;
    pauses int4multirange := CASE WHEN lagdb_private.has_resources(run)
        THEN lagdb_private.crew_pauses(run, c, job) * multirange(int4range(NULL, job.start_slot)) END;
    until integer := lagdb_private.position_at(c, job.start_slot)
                     - CASE WHEN pauses IS NULL THEN 0 ELSE lagdb_private.slots_in(pauses) END;
    ahead integer := CASE WHEN is_under_way THEN until ELSE slots END;
    since integer := CASE WHEN is_under_way THEN 0 ELSE lagdb_private.slot_of(c, until - slots) END;
    changeover lagdb_private.run_job;
BEGIN
    changeover.segments := job.changeover_segments;
    changeover.start_at := job.changeover_start_at;
    changeover.end_at := job.start_at;
    c.open_slots := coalesce(c.open_slots - pauses, c.open_slots);
    RETURN CASE
        WHEN since IS NULL THEN 'starts too soon for its changeover'
        WHEN since < free_from THEN 'has too little time for its changeover after the job before it'
        WHEN NOT up_slots @> int4range(since, job.start_slot) THEN 'has its changeover across downtime'
        WHEN (job.changeover_start_slot, job.changeover_slots) IS DISTINCT FROM (since, ahead)
             OR lagdb_private.differs(job.changeover_hours, slots * lagdb_private.slot_work(run)::float8 / 3600, 0)
             OR lagdb_private.work_in(run, job.changeover_segments) <= (slots - 1) * lagdb_private.slot_work(run)
            THEN format('is not given the %s slots of its changeover, just before its start', slots)
        WHEN (lagdb_private.works_open_slots(run, c, changeover, since, ahead)
              AND lower(job.changeover_segments) = job.changeover_start_at) IS NOT TRUE
            THEN 'has a changeover whose times are not its open slots'
    END;
END $$;

CREATE OR REPLACE FUNCTION lagdb_private.changeover_faults(run lagdb_private.run, curves lagdb_private.curve[])
RETURNS SETOF text LANGUAGE sql STABLE AS $$
    SELECT format('job %L %s', (job).job, fault)
    FROM lagdb_private.successions(run) s,
    LATERAL (SELECT CASE (job).state WHEN 'started' THEN 0
        ELSE lagdb_private.changeover_slots(run, (job).member_no, (job).machine, s.family, (job).family) END
        OFFSET 0) AS due (slots),
    LATERAL (SELECT CASE
        WHEN (job).family IS NOT NULL AND (job).from_family IS DISTINCT FROM s.family
            THEN 'is said to follow another family than it does'
        WHEN slots > 0 THEN lagdb_private.changeover_fault(run, curves[(job).pool_no], job, slots, free_from, up_slots)
        WHEN (job).changeover_slots <> 0 OR (job).changeover_hours <> 0 OR (job).changeover_start_at IS NOT NULL
            THEN 'has a changeover that it does not need'
    END OFFSET 0) AS checked (fault)
    WHERE fault IS NOT NULL
    UNION ALL
    SELECT DISTINCT format('a changeover of %s is stored as %s slots', r.duration, r.slots) FROM lagdb_private.rules_of(run) r
    WHERE r.slots <> lagdb_private.slots_for(run, r.duration)
$$;

-- The bound charges a job its minimum setup in each pool (ways_in). It is false if some changeover to the job there is shorter.
CREATE OR REPLACE FUNCTION lagdb_private.minimum_setup_faults(run lagdb_private.run) RETURNS SETOF text
LANGUAGE sql STABLE AS $$
    WITH job AS MATERIALIZED (
        SELECT * FROM lagdb_private.jobs_of(run) j WHERE j.state <> 'instant'
    ), machine AS MATERIALIZED (
        -- Machines with no rules of their own are alike.
        SELECT m.*, CASE WHEN m.machine IN (SELECT r.machine FROM lagdb_private.rules_of(run) r) THEN m.machine END AS rules
        FROM lagdb_private.machines_of(run) m
    ), charged AS MATERIALIZED (
        SELECT pool.no AS pool_no, j.family, j.ways_in[pool.no] AS slots, min(j.job) AS job
        FROM job j, generate_subscripts(j.ways_in, 1) AS pool (no)
        WHERE j.ways_in[pool.no] <> 0 AND lagdb_private.slots_in_pool(j, pool.no) > 0 GROUP BY 1, 2, 3
    ), earlier AS (
        -- The families that can come before a job in a pool. Where only one waiting job has the family, `job` names it, since
        -- it cannot follow itself.
        SELECT pool_no, family, CASE WHEN count(*) = 1 THEN min(job) END AS job FROM (
            SELECT p.pool_no, j.family, CASE j.state WHEN 'waiting' THEN j.job END
            FROM job j, (SELECT DISTINCT pool_no FROM charged) p
            WHERE j.family IS NOT NULL
              AND CASE j.state WHEN 'waiting' THEN lagdb_private.slots_in_pool(j, p.pool_no) > 0 ELSE j.pool_no = p.pool_no END
              AND (j.state <> 'started' OR j.start_slot > 0)
            UNION ALL
            SELECT m.pool_no, coalesce(running.family, m.family), NULL FROM machine m
            LEFT JOIN (SELECT DISTINCT ON (machine) machine, family FROM job WHERE state = 'started' AND start_slot = 0
                       AND family IS NOT NULL ORDER BY machine, end_slot DESC, start_at DESC) AS running USING (machine)
        ) AS brought (pool_no, family, job) GROUP BY pool_no, family
    )
    SELECT format('job %L is charged %s slots as its minimum setup, but a changeover to it can take %s', c.job, c.slots, min(takes))
    FROM charged c JOIN earlier e USING (pool_no)
    JOIN (SELECT DISTINCT pool_no, member_no, coalesce(rules, '') AS rules FROM machine) m USING (pool_no),
    LATERAL (SELECT lagdb_private.changeover_slots(run, m.member_no, m.rules, e.family, c.family) OFFSET 0) AS looked_up (takes)
    WHERE e.job IS DISTINCT FROM c.job GROUP BY c.job, c.pool_no, c.slots HAVING c.slots NOT BETWEEN 0 AND min(takes)
$$;

CREATE OR REPLACE FUNCTION lagdb_private.changeover_input_faults(run lagdb_private.run) RETURNS SETOF text
LANGUAGE sql STABLE AS $$
    WITH stored AS (
        SELECT machine, from_family, to_family, duration::text FROM lagdb_private.rules_of(run)
    ), live AS (
        SELECT machine, from_family, to_family, duration::text FROM lagdb_private.scenario_changeover(run.work_center, run.scenario)
    )
    SELECT DISTINCT format('the changeover from %s to %s was not solved as lagdb.changeover has it',
                           coalesce(quote_literal(from_family), 'any family'), coalesce(quote_literal(to_family), 'any family'))
    FROM ((TABLE stored EXCEPT ALL TABLE live) UNION ALL (TABLE live EXCEPT ALL TABLE stored)) AS differing
$$;
