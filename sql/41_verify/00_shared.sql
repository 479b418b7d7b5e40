-- What the checks share. Each file here audits one rule, and each `*_faults` function gives a sentence for every fault that
-- it finds. Some compare the plan with the facts stored beside it. Others compare those facts with the input tables, which
-- is possible only while the run is not stale. 90_verify.sql says which row of `verify` each one belongs to.

CREATE OR REPLACE FUNCTION lagdb_private.differs(stored double precision, derived double precision, size double precision)
RETURNS boolean LANGUAGE sql IMMUTABLE AS $$
    -- NULL and NaN differ from everything.
    SELECT (abs(stored - derived) <= 1e-9 * (abs(derived) + size) AND abs(derived) + size < 'Infinity') IS NOT TRUE
$$;

-- Later times are stored as this one.
CREATE OR REPLACE FUNCTION lagdb_private.as_stored(moment timestamptz) RETURNS timestamptz
LANGUAGE sql IMMUTABLE AS $$ SELECT CASE WHEN moment > '9999-12-30Z' THEN '9999-12-30Z' ELSE moment END $$;

-- Whether a job's segments are, from the slot `since` on, exactly `slots` open slots, and lie within its start and end.
CREATE OR REPLACE FUNCTION lagdb_private.works_open_slots(
    run lagdb_private.run, c lagdb_private.curve, job lagdb_private.run_job, since integer, slots integer
) RETURNS boolean LANGUAGE plpgsql STABLE AS $$
DECLARE
    times tstzmultirange := job.segments * multirange(tstzrange(lagdb_private.slot_start(run, since), NULL));
BEGIN
    RETURN job.segments <@ tstzrange(job.start_at, job.end_at) AND (
        SELECT coalesce(bool_and(c.open_slots @> whole) AND sum(upper(whole) - lower(whole)) = slots, slots = 0)
        FROM (SELECT int4range(lagdb_private.slot_at(run, lower(part)), lagdb_private.first_slot(run, upper(part)))
              FROM unnest(times) AS part OFFSET 0) AS parts (whole)
    ) AND lagdb_private.work_in(run, times) = slots * lagdb_private.slot_work(run);
END $$;
