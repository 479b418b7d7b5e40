-- Releases: no job starts before it may.

-- The first moment at which a job released at some time may start.
CREATE OR REPLACE FUNCTION lagdb_private.earliest_start(run lagdb_private.run, release_at timestamptz) RETURNS timestamptz
LANGUAGE sql STABLE AS $$
    SELECT CASE WHEN lagdb_private.by_day(run) THEN lagdb_private.slot_start(run, lagdb_private.first_slot(run, release_at))
           ELSE greatest(run.as_of, release_at) END
$$;

CREATE OR REPLACE FUNCTION lagdb_private.release_faults(run lagdb_private.run) RETURNS SETOF text
LANGUAGE sql STABLE AS $$
    SELECT 'the first slot is not the one that as_of gives'
    WHERE run.origin IS DISTINCT FROM CASE
        WHEN lagdb_private.by_day(run) THEN lagdb_private.midnight(run.time_zone, lagdb_private.local_date(run, run.as_of))
        ELSE (SELECT run.as_of + (date_bin(run.slot, local - interval '1 microsecond', '1800-01-01') + run.slot - local)
              FROM timezone(run.time_zone, run.as_of) AS local) END
    UNION ALL
    SELECT format('job %L %s', j.job, fault)
    FROM lagdb_private.jobs_of(run) j, LATERAL (SELECT CASE
        -- A job that takes no time may have started early on its machine; the inputs say whether it did.
        WHEN j.state <> 'started' AND j.start_at < lagdb_private.earliest_start(
            run, CASE WHEN j.state <> 'instant' OR j.machine IS NULL THEN j.release_at END)
            THEN 'starts before its release, or before the plan'
        WHEN j.state = 'waiting' AND j.release_slot <> lagdb_private.first_slot(run, j.release_at)
             AND (j.work_order IS NULL OR j.release_slot NOT BETWEEN lagdb_private.first_slot(run, j.release_at) AND j.start_slot)
            THEN 'has a release slot that is not its release'
    END) AS checked (fault)
    WHERE fault IS NOT NULL
$$;
