-- A run's slots: the rounding of lagdb/planning/time/grid.py, in SQL. 1073741824 is the slot that never comes.
--
-- The helpers here and in 41_verify have no SET clause, so that the small ones can be inlined. Only their owner may
-- call them, and the public functions fix the search_path for them.

CREATE OR REPLACE FUNCTION lagdb_private.by_day(run lagdb_private.run) RETURNS boolean
LANGUAGE sql STABLE AS $$ SELECT run.slot = interval '1 day' $$;

CREATE OR REPLACE FUNCTION lagdb_private.slots_in_days(run lagdb_private.run, days integer) RETURNS integer
LANGUAGE sql STABLE AS $$ SELECT (days * 86400::float8 / date_part('epoch', run.slot))::integer $$;

CREATE OR REPLACE FUNCTION lagdb_private.local_date(run lagdb_private.run, moment timestamptz) RETURNS date
LANGUAGE sql STABLE AS $$ SELECT (moment AT TIME ZONE run.time_zone)::date $$;

CREATE OR REPLACE FUNCTION lagdb_private.local_text(run lagdb_private.run, moment timestamptz) RETURNS text
LANGUAGE sql STABLE AS $$ SELECT to_char(moment AT TIME ZONE run.time_zone, 'YYYY-MM-DD HH24:MI ') || run.time_zone $$;

-- The first instant of a local date. Where midnight comes twice, AT TIME ZONE gives the second.
CREATE OR REPLACE FUNCTION lagdb_private.midnight(time_zone text, day date) RETURNS timestamptz
LANGUAGE plpgsql STABLE STRICT AS $$
DECLARE
    midnight timestamptz := day::timestamp AT TIME ZONE time_zone;
    tick CONSTANT interval := '1 microsecond';
BEGIN
    RETURN midnight - greatest('0', ((midnight - tick) AT TIME ZONE time_zone) + tick - day::timestamp);
END $$;

CREATE OR REPLACE FUNCTION lagdb_private.slot_start(run lagdb_private.run, slot integer) RETURNS timestamptz
LANGUAGE sql STABLE AS $$
    SELECT CASE WHEN lagdb_private.by_day(run)
        THEN lagdb_private.midnight(run.time_zone, lagdb_private.local_date(run, run.origin) + $2)
        ELSE run.origin + make_interval(secs => $2 * date_part('epoch', run.slot)) END
$$;

-- Slots from the origin, with a fraction. A day slot has no fractions: `rounds_up` says which way a time of day goes.
CREATE OR REPLACE FUNCTION lagdb_private.slots_until(run lagdb_private.run, moment timestamptz, rounds_up boolean)
RETURNS double precision LANGUAGE sql STABLE AS $$
    SELECT CASE WHEN lagdb_private.by_day(run)
        THEN lagdb_private.local_date(run, moment - rounds_up::integer * interval '1 microsecond') + rounds_up::integer
             - lagdb_private.local_date(run, run.origin)
        ELSE date_part('epoch', moment - run.origin) / date_part('epoch', run.slot) END
$$;

CREATE OR REPLACE FUNCTION lagdb_private.due_slot(run lagdb_private.run, due_at timestamptz) RETURNS double precision
LANGUAGE sql STABLE AS $$ SELECT lagdb_private.slots_until(run, due_at, true) $$;

-- The slot that holds a moment; 0 for a moment before the plan.
CREATE OR REPLACE FUNCTION lagdb_private.slot_at(run lagdb_private.run, moment timestamptz) RETURNS integer
LANGUAGE sql STABLE AS $$
    SELECT least(greatest(0, floor(lagdb_private.slots_until(run, moment, false))), 1073741824)::integer
$$;

-- The first slot for work released at a moment; 0 for NULL.
CREATE OR REPLACE FUNCTION lagdb_private.first_slot(run lagdb_private.run, moment timestamptz) RETURNS integer
LANGUAGE sql STABLE AS $$
    SELECT least(greatest(0, ceil(lagdb_private.slots_until(run, moment, false))), 1073741824)::integer
$$;

-- The slots that no downtime touches. What ends or begins more than 100 years ahead never does.
CREATE OR REPLACE FUNCTION lagdb_private.up_slots(run lagdb_private.run, down tstzmultirange) RETURNS int4multirange
LANGUAGE plpgsql STABLE AS $$
DECLARE
    last_slot integer := lagdb_private.slots_in_days(run, 36525);
    ahead tstzmultirange := down * multirange(tstzrange(run.as_of, lagdb_private.slot_start(run, last_slot)));
BEGIN
    RETURN '{[0,1073741824)}' - (
        SELECT coalesce(range_agg(int4range(
            lagdb_private.slot_at(run, lower(spell)),
            nullif(greatest(0, ceil(lagdb_private.due_slot(run, upper(spell))))::integer, last_slot))), '{}')
        FROM unnest(ahead) AS spell);
END $$;

-- The working time that spells of downtime take away: with day slots, every date they touch.
CREATE OR REPLACE FUNCTION lagdb_private.lost_times(run lagdb_private.run, down tstzmultirange) RETURNS tstzmultirange
LANGUAGE plpgsql STABLE AS $$
BEGIN
    IF NOT lagdb_private.by_day(run) THEN
        RETURN down;
    END IF;
    RETURN (
        SELECT coalesce(range_agg(tstzrange(
            lagdb_private.midnight(run.time_zone, lagdb_private.local_date(run, lower(spell))),
            lagdb_private.slot_start(run, lagdb_private.due_slot(run, upper(spell))::integer))), '{}')
        FROM unnest(down) AS spell);
END $$;

-- Working time is in seconds.
CREATE OR REPLACE FUNCTION lagdb_private.slot_work(run lagdb_private.run) RETURNS numeric
LANGUAGE sql STABLE AS $$
    SELECT extract(epoch FROM CASE WHEN lagdb_private.by_day(run) THEN coalesce(run.workday, run.slot) ELSE run.slot END)
$$;

CREATE OR REPLACE FUNCTION lagdb_private.work(run lagdb_private.run, duration interval) RETURNS numeric
LANGUAGE sql STABLE AS $$
    SELECT extract(day FROM duration) * coalesce(extract(epoch FROM run.workday), 86400)
           + extract(epoch FROM duration - date_trunc('day', duration))
$$;

CREATE OR REPLACE FUNCTION lagdb_private.slots_for(run lagdb_private.run, duration interval) RETURNS integer
LANGUAGE sql STABLE AS $$ SELECT ceil(lagdb_private.work(run, duration) / lagdb_private.slot_work(run))::integer $$;

CREATE OR REPLACE FUNCTION lagdb_private.work_in(run lagdb_private.run, times tstzmultirange) RETURNS numeric
LANGUAGE plpgsql STABLE AS $$
BEGIN
    RETURN (
        SELECT coalesce(sum(CASE WHEN lagdb_private.by_day(run)
            THEN (lagdb_private.local_date(run, upper(part)) - lagdb_private.local_date(run, lower(part)))
                 * lagdb_private.slot_work(run)
            ELSE extract(epoch FROM upper(part) - lower(part)) END), 0)
        FROM unnest(times) AS part);
END $$;

-- The work that a job's report has left behind. With day slots, a past day's report is its evening's, and today's the morning's.
CREATE OR REPLACE FUNCTION lagdb_private.done_by(run lagdb_private.run, segments tstzmultirange, reported_at timestamptz)
RETURNS numeric LANGUAGE sql STABLE AS $$
    SELECT lagdb_private.work_in(run, segments * multirange(tstzrange(NULL, CASE WHEN lagdb_private.by_day(run)
        THEN lagdb_private.slot_start(run, lagdb_private.slots_until(run, reported_at, reported_at < run.origin)::integer)
        ELSE reported_at END)))
$$;

-- The objective's exponent, a weight per slot rather than per cost_unit, and the cost of ending at a slot.
CREATE OR REPLACE FUNCTION lagdb_private.exponent(run lagdb_private.run) RETURNS double precision
LANGUAGE sql STABLE AS $$ SELECT CASE run.objective WHEN 'squared' THEN 2::float8 ELSE 1 END $$;

CREATE OR REPLACE FUNCTION lagdb_private.rate(run lagdb_private.run, weight double precision) RETURNS double precision
LANGUAGE sql STABLE AS $$
    SELECT weight * (date_part('epoch', run.slot) / date_part('epoch', run.cost_unit)) ^ lagdb_private.exponent(run)
$$;

CREATE OR REPLACE FUNCTION lagdb_private.late_cost(run lagdb_private.run, job lagdb_private.run_job, end_slot integer)
RETURNS double precision LANGUAGE sql STABLE AS $$
    SELECT lagdb_private.rate(run, job.weight) * greatest(0, $3 - job.due_slot) ^ lagdb_private.exponent(run)
$$;
