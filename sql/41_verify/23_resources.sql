-- Crews and tools: each job has its needs while it works, and no resource is used beyond its capacity.

-- Other checks show that a job's segments are the slots that it works. A started job may have taken up a tool already.
CREATE OR REPLACE FUNCTION lagdb_private.use_faults(run lagdb_private.run) RETURNS SETOF text LANGUAGE sql STABLE AS $$
    SELECT format('job %L %s', j.job, fault)
    FROM lagdb_private.jobs_of(run) j
    CROSS JOIN LATERAL lagdb_private.phases(
        run, j, lagdb_private.slots_within(run, j.segments + coalesce(j.changeover_segments, '{}'))) AS worked
    CROSS JOIN unnest(lagdb_private.met_needs(j)) n
    LEFT JOIN (SELECT resource_no, resource, kind FROM lagdb_private.run_resource WHERE run_id = run.run_id) r USING (resource_no),
    LATERAL (SELECT CASE n.during WHEN 'setup' THEN setting_up WHEN 'run' THEN running ELSE setting_up + running END,
                    coalesce(n.used_slots, '{}')) AS phase (slots, used),
    LATERAL (SELECT CASE r.kind WHEN 'tool' THEN multirange(range_merge(phase.slots)) ELSE phase.slots END,
                    CASE WHEN r.kind = 'tool' AND (j.state = 'started' OR j.changeover_start_at < run.origin)
                        THEN multirange(int4range(0, coalesce(lower(phase.slots), 0))) ELSE '{}' END) AS due (slots, early),
    LATERAL (SELECT CASE
        WHEN n.resource_no IS NULL AND (j.state = 'started' OR isempty(phase.slots)) THEN NULL
        WHEN (n.resource_no = ANY (n.resource_nos)) IS NOT TRUE OR r.kind IS NULL THEN 'has a need that no fit resource meets'
        WHEN NOT (due.slots <@ used AND used <@ due.slots + due.early)
            THEN format('is not given %L for just the time that it needs it', r.resource)
        WHEN '{[0,1073741824)}' - lagdb_private.up_slots(run, coalesce(n.segments, '{}')) <> used
            THEN format('is listed for %L at other times than its slots', r.resource)
    END) AS checked (fault)
    WHERE j.state <> 'instant' AND fault IS NOT NULL
$$;

-- Each resource's stretches of slots that are alike: as its capacity and the needs give them, and as its prices have them.
CREATE OR REPLACE FUNCTION lagdb_private.resource_levels(run lagdb_private.run)
RETURNS TABLE (resource text, slot integer, capacity numeric, used numeric, by_started numeric, by_fixed numeric,
               listings numeric, listed_capacity numeric, listed_use numeric, taken numeric)
LANGUAGE sql STABLE AS $$
    SELECT r.resource, slot, sum(sum(sign * capacity)) OVER along, sum(sum(sign * used)) OVER along,
           sum(sum(sign * by_started)) OVER along, sum(sum(sign * by_fixed)) OVER along, sum(sum(sign * listings)) OVER along,
           sum(sum(sign * listed_capacity)) OVER along, sum(sum(sign * listed_use)) OVER along, sum(sum(sign * taken)) OVER along
    FROM (
        SELECT r.resource_no, c.stretch, c.capacity, 0, 0, 0, 0, 0, 0, 0
        FROM lagdb_private.run_resource r, lagdb_private.capacity_in(r, '[0,)') c WHERE r.run_id = run.run_id
        UNION ALL
        SELECT n.resource_no, unnest(n.used_slots), 0, n.amount::numeric, n.amount::numeric * (j.state = 'started')::integer,
               n.amount::numeric * (j.state <> 'waiting')::integer, 0, 0, 0, 0
        FROM lagdb_private.run_need n JOIN lagdb_private.run_job j USING (run_id, member_no, job) WHERE run_id = run.run_id
        UNION ALL
        SELECT p.resource_no, int4range(p.first_slot, p.first_slot + p.slots), 0, 0, 0, 0, 1, round(p.capacity::numeric, 2),
               round(p.used::numeric, 2), round(p.taken::numeric, 2)
        FROM lagdb_private.run_resource_price p WHERE p.run_id = run.run_id
    ) AS stretches (resource_no, stretch, capacity, used, by_started, by_fixed, listings, listed_capacity, listed_use, taken)
    JOIN (SELECT resource_no, resource FROM lagdb_private.run_resource WHERE run_id = run.run_id) r USING (resource_no),
    LATERAL (VALUES (lower(stretch), 1), (upper(stretch), -1)) AS ends (slot, sign)
    WHERE slot IS NOT NULL GROUP BY r.resource, slot WINDOW along AS (PARTITION BY r.resource ORDER BY slot)
$$;

-- Started work is believed, even where it takes more than there is.
CREATE OR REPLACE FUNCTION lagdb_private.capacity_faults(run lagdb_private.run) RETURNS SETOF text LANGUAGE sql STABLE AS $$
    SELECT format('resource %L at %s %s', resource, lagdb_private.local_text(run, lagdb_private.slot_start(run, slot)), fault)
    FROM lagdb_private.resource_levels(run), LATERAL (SELECT CASE
        WHEN used > greatest(capacity, by_started) THEN format('has %s in use, of %s', trim_scale(used), trim_scale(capacity))
        WHEN listings > 1 OR listed_use <> used OR listed_capacity <> listings * capacity OR taken NOT BETWEEN 0 AND by_fixed
            THEN 'is listed with another capacity or use than it has'
    END) AS checked (fault)
    WHERE fault IS NOT NULL
$$;

CREATE OR REPLACE FUNCTION lagdb_private.resource_price_faults(run lagdb_private.run) RETURNS SETOF text
LANGUAGE sql STABLE AS $$
    SELECT format('the price of resource %L at %s %s', r.resource, lagdb_private.local_text(run, p.start_at), fault)
    FROM lagdb_private.run_resource_price p JOIN lagdb_private.run_resource r USING (run_id, resource_no),
    LATERAL (SELECT CASE
        WHEN NOT (p.price >= 0 AND p.price < 'Infinity') THEN format('is %s', p.price)
        WHEN p.start_at <> lagdb_private.slot_start(run, p.first_slot)
             OR p.end_at <> lagdb_private.slot_start(run, p.first_slot + p.slots) THEN 'is not for its slots'
    END) AS checked (fault)
    WHERE run_id = run.run_id AND fault IS NOT NULL
$$;

-- The price of all that fixed jobs leave of the resources.
CREATE OR REPLACE FUNCTION lagdb_private.resource_worth(run lagdb_private.run) RETURNS double precision
LANGUAGE sql STABLE AS $$
    SELECT coalesce(sum(price * slots * greatest(0, capacity - taken)), 0) FROM lagdb_private.run_resource_price
    WHERE run_id = run.run_id
$$;

CREATE OR REPLACE FUNCTION lagdb_private.rounded_slot(run lagdb_private.run, moment timestamptz, rounds_up boolean)
RETURNS integer LANGUAGE sql STABLE AS $$
    SELECT CASE WHEN rounds_up THEN ceil(lagdb_private.due_slot(run, moment))::integer ELSE lagdb_private.slot_at(run, moment) END
$$;

-- A bound is false if a resource was given less than it has, so its capacity is compared as far as it is stored, and at
-- least over all work and prices.
CREATE OR REPLACE FUNCTION lagdb_private.resource_input_faults(run lagdb_private.run) RETURNS SETOF text
LANGUAGE sql STABLE AS $$
    WITH stored AS MATERIALIZED (
        SELECT r, r.resource, r.kind, greatest(1, r.capacity_slots[cardinality(r.capacity_slots)],
            (SELECT max(end_slot) FROM lagdb_private.run_job WHERE run_id = run.run_id),
            (SELECT max(first_slot + slots) FROM lagdb_private.run_resource_price WHERE run_id = run.run_id)) AS reach
        FROM lagdb_private.run_resource r WHERE r.run_id = run.run_id
    ), live AS MATERIALIZED (
        SELECT * FROM lagdb_private.scenario_resource(run.plant, run.scenario)
    ), horizon AS MATERIALIZED (
        SELECT least(coalesce(max(reach), 1), lagdb_private.slots_in_days(run, 36525)) AS until FROM stored
    ), change AS MATERIALIZED (
        SELECT resource, capacity AS units, calendar, tstzrange(NULL, NULL) AS times FROM live
        UNION ALL
        SELECT resource, change, calendar, tstzrange(starts_at, ends_at)
        FROM lagdb_private.scenario_resource_capacity(run.plant, run.scenario)
    ), calendar AS MATERIALIZED (
        SELECT coalesce(calendar, '') AS name,
               lagdb_private.open_times(run, calendar, run.origin, lagdb_private.slot_start(run, until)) AS times
        FROM (SELECT DISTINCT calendar FROM change) AS named, horizon
    ), level AS (
        SELECT resource, slot, greatest(0, sum(sum(sign * given)) OVER along) AS given, sum(sum(sign * solved)) OVER along AS solved
        FROM (
            SELECT c.resource, int4range(since, greatest(since, until)), units::numeric, 0
            FROM change c JOIN calendar ON name = coalesce(c.calendar, ''), unnest(calendar.times * multirange(c.times)) AS part,
                 -- Gains round inwards, and losses outwards.
                 LATERAL (SELECT lagdb_private.rounded_slot(run, lower(part), units > 0),
                                 lagdb_private.rounded_slot(run, upper(part), units < 0)) AS rounded (since, until)
            UNION ALL
            SELECT resource, c.stretch, 0, c.capacity FROM stored, horizon, lagdb_private.capacity_in(r, int4range(0, until)) c
        ) AS stretches (resource, stretch, given, solved),
        LATERAL (VALUES (lower(stretch), 1), (upper(stretch), -1)) AS ends (slot, sign)
        WHERE slot IS NOT NULL GROUP BY resource, slot WINDOW along AS (PARTITION BY resource ORDER BY slot)
    )
    SELECT format('resource %L is not in both the run and the plant, as one kind', resource)
    FROM stored FULL JOIN live USING (resource) WHERE stored.kind IS DISTINCT FROM live.kind
    UNION ALL
    SELECT format('resource %L was solved with another capacity at %s', resource,
                  lagdb_private.local_text(run, lagdb_private.slot_start(run, min(slot))))
    FROM level JOIN stored USING (resource) WHERE given <> solved AND slot < reach GROUP BY resource
$$;

-- A job's needs are compared on its own machine and, for the bound, on the others that may run it. A need may go without the
-- resources that are never large enough for it.
CREATE OR REPLACE FUNCTION lagdb_private.need_input_faults(run lagdb_private.run) RETURNS SETOF text
LANGUAGE sql STABLE AS $$
    WITH need AS MATERIALIZED (
        SELECT * FROM lagdb_private.scenario_resource_need(run.work_center, run.scenario)
    ), resource AS MATERIALIZED (
        SELECT resource_no, resource, (SELECT max(units) FROM unnest(capacities) AS units) AS peak
        FROM lagdb_private.run_resource WHERE run_id = run.run_id
    ), offer AS MATERIALIZED (
        SELECT asked.*, ARRAY(
            SELECT r.resource_no FROM resource r WHERE r.peak >= asked.amount AND (r.resource = asked.resource OR r.resource IN (
                SELECT s.resource FROM lagdb_private.scenario_resource_skill(run.plant, run.scenario) s
                WHERE s.skill = asked.skill)) ORDER BY 1) AS able
        FROM (SELECT DISTINCT resource, skill, amount FROM need) AS asked
    ), place AS MATERIALIZED (
        SELECT j.job, j.family, m.pool_no, m.machine FROM lagdb_private.jobs_of(run) j, (
            SELECT DISTINCT pool_no, CASE WHEN machine IN (SELECT machine FROM need) THEN machine END AS machine
            FROM lagdb_private.machines_of(run)) m
        WHERE (lagdb_private.has_resources(run) OR EXISTS (TABLE need)) AND CASE j.state
            WHEN 'waiting' THEN lagdb_private.slots_in_pool(j, m.pool_no) > 0 WHEN 'instant' THEN false
            ELSE j.pool_no = m.pool_no END
    ), live AS (
        SELECT p.job, p.pool_no, p.machine, o.skill, o.amount, n.during, o.able
        FROM (SELECT *, unnest(ARRAY[job, '']) AS named FROM place) p JOIN need n ON coalesce(n.job, '') = p.named
        JOIN offer o ON (coalesce(o.resource, ''), coalesce(o.skill, ''), o.amount)
                        = (coalesce(n.resource, ''), coalesce(n.skill, ''), n.amount)
        WHERE (n.machine IS NULL OR n.machine = p.machine) AND (n.family IS NULL OR n.family = p.family)
    ), stored AS (
        SELECT p.job, p.pool_no, p.machine, n.skill, n.amount, n.during, ARRAY(
            SELECT r.resource_no FROM resource r WHERE r.peak >= n.amount AND r.resource_no = ANY (n.resource_nos) ORDER BY 1)
        FROM place p JOIN lagdb_private.run_need n ON n.job = p.job AND (n.pool_no = p.pool_no) IS NOT false
        WHERE n.run_id = run.run_id AND n.member_no = (SELECT * FROM lagdb_private.member_of(run))
    )
    SELECT DISTINCT format('job %L was solved with other needs', job)
    FROM ((TABLE stored EXCEPT ALL TABLE live) UNION ALL (TABLE live EXCEPT ALL TABLE stored)) AS differing
$$;

-- A started job may have done some of its setup, and a job that starts within a slot may take one more for it.
CREATE OR REPLACE FUNCTION lagdb_private.setup_input_faults(run lagdb_private.run) RETURNS SETOF text
LANGUAGE sql STABLE AS $$
    SELECT format('job %L was solved with another setup', job)
    FROM lagdb_private.scenario_job(run.work_center, run.scenario) live JOIN lagdb_private.jobs_of(run) j USING (job),
    LATERAL (SELECT coalesce(lagdb_private.slots_for(run, live.setup), 0), coalesce(j.setup_slots, 0)) AS slots (given, solved)
    WHERE (j.member_no, j.job) IN (SELECT n.member_no, n.job FROM lagdb_private.run_need n WHERE n.run_id = run.run_id)
      AND solved NOT BETWEEN CASE j.state WHEN 'started' THEN 0 ELSE least(given, j.slots) END
                         AND given + sign(given) * (lagdb_private.first_slot(run, j.start_at) - j.start_slot)
$$;
