-- A trial makes a change to the stored plan, and times the jobs again. That gives a feasible plan, whatever the prices say.
-- It works on lanes. A lane is one machine, with its fixed jobs and the sequence of its other ones.

-- The next run freezes the jobs that this plan starts before this slot, so a trial must not move them either.
CREATE OR REPLACE FUNCTION lagdb_private.thaws_at(run lagdb_private.run) RETURNS integer
LANGUAGE plpgsql STABLE AS $$
BEGIN
    RETURN coalesce((
        SELECT ceil(lagdb_private.slots_until(run, run.as_of + make_interval(secs => extract(epoch FROM s.frozen_for)), true))
        FROM lagdb_private.scopes s WHERE s.scope = run.scope AND s.frozen_for > '0'), 0);
END $$;

CREATE OR REPLACE FUNCTION lagdb_private.is_free_to_move(run lagdb_private.run, job lagdb_private.run_job) RETURNS boolean
LANGUAGE sql STABLE AS $$ SELECT job.state = 'waiting' AND job.start_slot >= lagdb_private.thaws_at(run) $$;

CREATE OR REPLACE FUNCTION lagdb_private.lane_no(lanes lagdb_private.lane[], pool_no integer, machine text) RETURNS integer
LANGUAGE plpgsql IMMUTABLE AS $$
BEGIN
    FOR n IN 1 .. cardinality(lanes) LOOP
        IF lanes[n].pool_no = pool_no AND lanes[n].machine = machine THEN
            RETURN n;
        END IF;
    END LOOP;
    RETURN NULL;
END $$;

CREATE OR REPLACE FUNCTION lagdb_private.empty_lane(m lagdb_private.run_machine) RETURNS lagdb_private.lane
LANGUAGE sql STABLE AS $$
    SELECT ROW(m.member_no, m.pool_no, m.machine,
               (SELECT m.machine FROM lagdb_private.run_changeover_set s WHERE (s.run_id, s.member_no) = (m.run_id, m.member_no)),
               m.family, m.up_slots, '{}', '{}', '{}', m.cost, 0, NULL, NULL, NULL, NULL, NULL)::lagdb_private.lane
$$;

-- Adds the lanes that are missing of some machines in some pools, in the order of `machines`. NULL stands for all.
CREATE OR REPLACE FUNCTION lagdb_private.with_lanes(
    run lagdb_private.run, lanes lagdb_private.lane[], pools integer[], machines text[] DEFAULT NULL
) RETURNS lagdb_private.lane[] LANGUAGE plpgsql STABLE AS $$
DECLARE
    thaws_at integer := lagdb_private.thaws_at(run);
    rate double precision := lagdb_private.rate(run, 1);
    known integer := cardinality(lanes);
    jobs record;
    n integer;
BEGIN
    SELECT lanes || array_agg(lagdb_private.empty_lane(m) ORDER BY array_position(machines, m.machine), m.pool_no, m.machine),
           array_agg(DISTINCT m.pool_no), array_agg(DISTINCT m.machine)
    INTO lanes, pools, machines FROM lagdb_private.run_machine m
    WHERE m.run_id = run.run_id AND CASE WHEN (m.pool_no = ANY (pools) AND m.machine = ANY (machines)) IS NOT false
        THEN lagdb_private.lane_no(lanes, m.pool_no, m.machine) IS NULL END;
    FOR jobs IN
        SELECT name, grouped.* FROM unnest(machines) AS name, LATERAL (
            SELECT pool_no, array_agg(turn) FILTER (WHERE is_fixed) AS fixed, array_agg(turn) FILTER (WHERE NOT is_fixed) AS turns
            FROM (SELECT pool_no, state <> 'waiting' OR start_slot < thaws_at,
                         ROW(job, CASE WHEN state = 'waiting' AND start_slot < thaws_at THEN 'frozen' ELSE state END, slots,
                             greatest(release_slot, ready_slot), due_slot, rate * weight, start_slot, end_slot, cost - order_cost,
                             family, from_family, changeover_slots,
                             NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL)::lagdb_private.turn
                  FROM (SELECT * FROM lagdb_private.run_job
                        WHERE run_id = run.run_id AND machine = name AND pool_no = ANY (pools) AND state <> 'instant'
                        ORDER BY pool_no, start_slot) AS sorted
            ) AS listed (pool_no, is_fixed, turn)
            GROUP BY pool_no) AS grouped
    LOOP
        n := lagdb_private.lane_no(lanes, jobs.pool_no, jobs.name);
        CONTINUE WHEN (n > known) IS NOT TRUE;
        lanes[n].fixed := coalesce(jobs.fixed, '{}');
        lanes[n].turns := coalesce(jobs.turns, '{}');
    END LOOP;
    RETURN lanes;
END $$;

-- Works out a lane's windows and bookings.
CREATE OR REPLACE FUNCTION lagdb_private.prepared(curves lagdb_private.curve[], lane lagdb_private.lane)
RETURNS lagdb_private.lane LANGUAGE plpgsql STABLE AS $$
DECLARE
    c lagdb_private.curve := curves[lane.pool_no];
    end_slots integer[];
BEGIN
    -- Downtime in closed time still parts two windows.
    SELECT coalesce(array_agg(lagdb_private.position_at(c, since)), '{}'),
           coalesce(array_agg(least(lagdb_private.position_at(c, until), c.positions)), '{}'), array_agg(until)
    INTO lane.window_starts, lane.window_ends, end_slots
    FROM (SELECT lower(part), upper(part) FROM unnest(
              lane.room - (SELECT coalesce(range_agg(int4range(t.start_slot, t.end_slot)), '{}') FROM unnest(lane.fixed) t)
          ) AS part OFFSET 0) AS free (since, until);
    IF lane.rules_of IS NOT NULL THEN
        lane.bookings := ARRAY(
            SELECT ROW(lagdb_private.position_at(c, t.start_slot), lagdb_private.position_at(c, t.end_slot),
                       CASE WHEN t.state <> 'started' THEN coalesce(
                           lane.window_starts[array_position(end_slots, t.start_slot)],
                           lagdb_private.position_at(c, t.start_slot)) END,
                       t.family, t.from_family, t.changeover_slots)::lagdb_private.booking
            FROM unnest(lane.fixed) t WHERE t.family IS NOT NULL ORDER BY t.end_slot, t.start_slot);
    END IF;
    RETURN lane;
END $$;

-- A lane with more jobs, each in the place of its start_slot.
CREATE OR REPLACE FUNCTION lagdb_private.merged(lane lagdb_private.lane, turns lagdb_private.turn[])
RETURNS lagdb_private.lane LANGUAGE plpgsql STABLE AS $$
BEGIN
    lane.turns := ARRAY(SELECT t FROM unnest(lane.turns || turns) t ORDER BY t.start_slot);
    lane.rise := NULL;
    RETURN lane;
END $$;

CREATE OR REPLACE FUNCTION lagdb_private.without_jobs(lane lagdb_private.lane, jobs text[])
RETURNS lagdb_private.lane LANGUAGE plpgsql STABLE AS $$
BEGIN
    lane.turns := ARRAY(SELECT t FROM unnest(lane.turns) t WHERE array_position(jobs, t.job) IS NULL);
    lane.fixed := ARRAY(SELECT t FROM unnest(lane.fixed) t WHERE array_position(jobs, t.job) IS NULL);
    lane.window_starts := NULL;
    lane.rise := NULL;
    RETURN lane;
END $$;

-- Takes some slots from a lane. The frozen jobs in them thaw. Any other fixed job loses its place.
CREATE OR REPLACE FUNCTION lagdb_private.claimed(lane lagdb_private.lane, lost int4multirange)
RETURNS lagdb_private.lane LANGUAGE plpgsql STABLE AS $$
DECLARE
    turn lagdb_private.turn;
BEGIN
    FOR turn IN SELECT * FROM unnest(lane.fixed) t WHERE lost && int4range(t.start_slot, t.end_slot) LOOP
        IF turn.state <> 'frozen' THEN
            lane.fixed_rise := 'Infinity';
            EXIT;
        END IF;
        turn.changeover_slots := NULL;  -- it may be the rest of one that is under way
        lane := lagdb_private.merged(lagdb_private.without_jobs(lane, ARRAY[turn.job]), ARRAY[turn]);
    END LOOP;
    lane.room := lane.room - lost;
    lane.taken := lane.taken + lost;
    lane.window_starts := NULL;
    lane.rise := NULL;
    RETURN lane;
END $$;

-- The same for a job that is fixed there.
CREATE OR REPLACE FUNCTION lagdb_private.claimed_by(lane lagdb_private.lane, turn lagdb_private.turn)
RETURNS lagdb_private.lane LANGUAGE plpgsql STABLE AS $$
BEGIN
    lane := lagdb_private.claimed(lane, multirange(int4range(turn.start_slot, turn.end_slot)));
    lane.fixed := lane.fixed || turn;
    RETURN lane;
END $$;

-- The waiting jobs in the slots that lanes have lost. `with_neighbours` adds those on either side, where there are changeovers.
CREATE OR REPLACE FUNCTION lagdb_private.displaced_jobs(
    run lagdb_private.run, lanes lagdb_private.lane[], with_neighbours boolean, most integer
) RETURNS lagdb_private.run_job[] LANGUAGE plpgsql STABLE AS $$
BEGIN
    RETURN ARRAY(
        SELECT j.job FROM unnest(lanes) l, LATERAL (
            SELECT t.job, CASE WHEN with_neighbours AND l.rules_of IS NOT NULL
                THEN int4range(lag(t.start_slot, 1, 0) OVER (), lead(t.end_slot) OVER ())
                ELSE int4range(t.start_slot, t.end_slot) END
            FROM unnest(l.turns) t) AS turns (name, slots),
        LATERAL (SELECT r FROM lagdb_private.run_job r
                 WHERE r.run_id = run.run_id AND r.member_no = l.member_no AND r.job = name OFFSET 0) AS j (job)
        WHERE NOT isempty(l.taken) AND l.taken && turns.slots LIMIT most);
END $$;
