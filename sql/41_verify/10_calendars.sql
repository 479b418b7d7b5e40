-- Calendars: each pool is open when the input tables say so. They are expanded here, apart from the worker's code.

-- The shifts that start on some dates, less the closures, in local time. `within_date` cuts a night shift at midnight.
CREATE OR REPLACE FUNCTION lagdb_private.worked_shifts(calendar text, first date, last date, within_date boolean)
RETURNS tsmultirange LANGUAGE sql STABLE AS $$
    SELECT coalesce(range_agg(tsrange(day + s.starts, CASE
               WHEN s.ends > s.starts THEN day + s.ends WHEN within_date THEN day + 1 ELSE day + 1 + s.ends END)), '{}')
           - (SELECT coalesce(range_agg(tsrange(e.starts, e.ends)), '{}') FROM lagdb.calendar_exception e
              WHERE e.calendar = $1 AND NOT e.is_open)
    FROM (SELECT first + generate_series(0, last - first)) AS days (day)
    JOIN lagdb.shift s ON s.weekday = extract(isodow FROM day)::integer
    WHERE s.calendar = $1 AND daterange(s.valid_from, s.valid_to, '[]') @> day
$$;

CREATE OR REPLACE FUNCTION lagdb_private.utc_offset(time_zone text, moment timestamptz) RETURNS interval
LANGUAGE sql STABLE AS $$ SELECT (moment AT TIME ZONE time_zone) - (moment AT TIME ZONE 'UTC') $$;

-- The periods between clock changes. PostgreSQL does not list those, so look at every day, then at every minute of a few.
CREATE OR REPLACE FUNCTION lagdb_private.steady_periods(time_zone text, since timestamptz, until timestamptz)
RETURNS TABLE (period tstzrange, utc_offset interval) LANGUAGE sql STABLE AS $$
    SELECT tstzrange(moment, lead(moment, 1, until) OVER (ORDER BY moment)), lagdb_private.utc_offset(time_zone, moment)
    FROM (
        SELECT since
        UNION
        SELECT minute
        FROM generate_series(date_trunc('day', since, 'UTC'), until, '24 hours') AS day,
             generate_series(day + '1 minute', day + '24 hours', '1 minute') AS minute
        WHERE lagdb_private.utc_offset(time_zone, day) <> lagdb_private.utc_offset(time_zone, day + '24 hours')
          AND lagdb_private.utc_offset(time_zone, minute)
              <> lagdb_private.utc_offset(time_zone, minute - interval '1 minute')
          AND minute BETWEEN since AND until
    ) AS changes (moment)
$$;

-- When a calendar works, between two moments. With day slots, that is all of each open date.
CREATE OR REPLACE FUNCTION lagdb_private.open_times(
    run lagdb_private.run, calendar text, since timestamptz, until timestamptz
) RETURNS tstzmultirange LANGUAGE plpgsql STABLE AS $$
DECLARE
    asked tstzmultirange := multirange(tstzrange(since, until));
    local tsmultirange;
BEGIN
    IF calendar IS NULL THEN
        RETURN asked;
    END IF;
    SELECT lagdb_private.worked_shifts(
               $2, lagdb_private.local_date(run, since) - 2, lagdb_private.local_date(run, until) + 1,
               lagdb_private.by_day(run))
           + coalesce(range_agg(CASE WHEN lagdb_private.by_day(run)
               THEN tsrange(e.starts::date, e.starts::date + ceil(extract(epoch FROM e.ends - e.starts) / 86400)::integer)
               ELSE tsrange(e.starts, e.ends) END), '{}')
    INTO local FROM lagdb.calendar_exception e WHERE e.calendar = $2 AND e.is_open;

    IF lagdb_private.by_day(run) THEN
        RETURN asked * (
            SELECT coalesce(range_agg(tstzrange(
                lagdb_private.midnight(run.time_zone, lower(part)::date),
                lagdb_private.midnight(run.time_zone, (upper(part) - interval '1 microsecond')::date + 1))), '{}')
            FROM unnest(local) AS part);
    END IF;
    RETURN (
        SELECT coalesce(range_agg(tstzrange((lower(part) - p.utc_offset) AT TIME ZONE 'UTC',
                                            (upper(part) - p.utc_offset) AT TIME ZONE 'UTC')), '{}')
        FROM lagdb_private.steady_periods(run.time_zone, since, until) p,
             unnest(local * multirange(tsrange((lower(p.period) AT TIME ZONE 'UTC') + p.utc_offset,
                                               (upper(p.period) AT TIME ZONE 'UTC') + p.utc_offset))) AS part);
END $$;

-- What each machine's own overtime opens. With day slots, that is its first date and one more for each further 24 hours.
CREATE OR REPLACE FUNCTION lagdb_private.overtime_times(run lagdb_private.run)
RETURNS TABLE (machine text, times tstzmultirange) LANGUAGE sql STABLE AS $$
    SELECT o.machine, range_agg(CASE WHEN lagdb_private.by_day(run)
        THEN tstzrange(lagdb_private.midnight(run.time_zone, day), lagdb_private.midnight(
                           run.time_zone, day + ceil(extract(epoch FROM o.ends_at - o.starts_at) / 86400)::integer))
        ELSE tstzrange(o.starts_at, o.ends_at) END)
    FROM lagdb_private.scenario_overtime(run.work_center, run.scenario) o, lagdb_private.local_date(run, o.starts_at) AS day
    GROUP BY o.machine
$$;

-- The slots that lie wholly within some times.
CREATE OR REPLACE FUNCTION lagdb_private.slots_within(run lagdb_private.run, times tstzmultirange) RETURNS int4multirange
LANGUAGE plpgsql STABLE AS $$
BEGIN
    RETURN (
        SELECT coalesce(range_agg(int4range(since, until)), '{}')
        FROM (SELECT lagdb_private.first_slot(run, lower(part)), lagdb_private.slot_at(run, upper(part))
              FROM unnest(times) AS part) AS parts (since, until)
        WHERE since < until);
END $$;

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
        lagdb_private.slot_start(run, lagdb_private.first_slot(run, job.start_at))))) OFFSET 0) AS lead (times),
    LATERAL (SELECT (live.times + m.overtime) * lead.times - lagdb_private.lost_times(
        run, (m.down_times + m.pause_times + coalesce(job.interruptions, '{}')) * lead.times)) AS worked (times)
    -- A job with needs may have paused for its crews in that time, which is not rechecked.
    WHERE job.state IN ('started', 'pinned') AND job.segments * lead.times <> worked.times
      AND NOT (job.segments * lead.times <@ worked.times AND (job.member_no, job.job) IN (
          SELECT n.member_no, n.job FROM lagdb_private.run_need n WHERE n.run_id = run.run_id))
$$;
