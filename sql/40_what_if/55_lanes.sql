-- A lane is one machine's jobs in their order. Sliding them into the machine's free time gives a plan that is feasible,
-- whatever the prices say.

CREATE OR REPLACE FUNCTION lagdb_private.turn_of(run lagdb_private.run, job lagdb_private.run_job, slots integer)
RETURNS lagdb_private.turn LANGUAGE sql STABLE AS $$
    SELECT ROW(job.job, $3, job.release_slot, job.due_slot, lagdb_private.rate(run, job.weight), job.start_slot,
               job.end_slot, job.cost, job.family, NULL, NULL, job.state)::lagdb_private.turn
$$;

-- The next run freezes the jobs that this plan starts before then, so a trial must not move them either.
CREATE OR REPLACE FUNCTION lagdb_private.frozen_until(run lagdb_private.run) RETURNS timestamptz
LANGUAGE plpgsql STABLE AS $$
BEGIN
    RETURN coalesce((SELECT run.as_of + make_interval(secs => extract(epoch FROM w.frozen_for)) FROM lagdb_private.scopes w
                     WHERE w.scope = run.scope AND w.frozen_for > '0'), '-infinity');
END $$;

-- The lanes of some machines, in the order given, as if some jobs were not there.
CREATE OR REPLACE FUNCTION lagdb_private.lanes(run lagdb_private.run, machines text[], without text[] DEFAULT '{}')
RETURNS lagdb_private.lane[] LANGUAGE plpgsql STABLE AS $$
DECLARE
    frozen_until timestamptz := lagdb_private.frozen_until(run);
    rate double precision := lagdb_private.rate(run, 1);
    has_changeovers boolean := lagdb_private.has_changeovers(run);
BEGIN
    RETURN ARRAY(
        SELECT ROW(m.machine, m.pool_no, m.up_slots - coalesce(j.firm, '{}'), coalesce(j.firm, '{}'), coalesce(j.frozen, '{}'),
                   coalesce(j.turns, '{}'), coalesce(j.cost, 0), '{}', NULL, NULL, NULL, NULL,
                   CASE WHEN has_changeovers THEN m.machine END, m.family, j.firm_turns, m.member_no, NULL)::lagdb_private.lane
        FROM unnest(machines) WITH ORDINALITY AS asked (machine, place)
        CROSS JOIN LATERAL (
            SELECT * FROM lagdb_private.run_machine WHERE run_id = run.run_id AND machine = asked.machine OFFSET 0
        ) m, LATERAL (
            SELECT range_agg(int4range(start_slot, end_slot)) FILTER (WHERE kind = 'firm') AS firm,
                   array_agg(turn) FILTER (WHERE kind = 'firm' AND (turn).family IS NOT NULL) AS firm_turns,
                   array_agg(turn) FILTER (WHERE kind = 'frozen') AS frozen,
                   array_agg(turn) FILTER (WHERE kind = 'waiting') AS turns, sum(cost) FILTER (WHERE kind = 'waiting') AS cost
            FROM (SELECT start_slot, end_slot, cost,
                         ROW(job, slots, release_slot, due_slot, rate * weight, start_slot, end_slot, cost,
                             family, from_family, changeover_slots, state)::lagdb_private.turn,
                         CASE WHEN state IN ('started', 'pinned') THEN 'firm'
                              WHEN start_at < frozen_until THEN 'frozen' ELSE state END
                  FROM lagdb_private.run_job
                  WHERE run_id = run.run_id AND machine = asked.machine AND state <> 'instant'
                    AND array_position(without, job) IS NULL
                  ORDER BY start_slot
            ) AS jobs (start_slot, end_slot, cost, turn, kind)
        ) j
        ORDER BY asked.place);
END $$;

-- A lane with more jobs, each in the place of its start_slot.
CREATE OR REPLACE FUNCTION lagdb_private.merged(lane lagdb_private.lane, turns lagdb_private.turn[])
RETURNS lagdb_private.lane LANGUAGE plpgsql STABLE AS $$
BEGIN
    lane.turns := ARRAY(SELECT t FROM unnest(lane.turns || turns) t ORDER BY t.start_slot);
    lane.cost := NULL;
    RETURN lane;
END $$;

-- Takes some slots from a lane, and thaws the frozen jobs in them. NULL if a started or pinned job is in the way.
CREATE OR REPLACE FUNCTION lagdb_private.claimed(lane lagdb_private.lane, taken int4multirange)
RETURNS lagdb_private.lane LANGUAGE plpgsql STABLE AS $$
DECLARE
    thawed lagdb_private.turn[];
BEGIN
    IF (lane.firm && taken) IS NOT false THEN
        RETURN NULL;
    END IF;
    SELECT array_agg(t) FILTER (WHERE is_hit), coalesce(array_agg(t) FILTER (WHERE NOT is_hit), '{}'),
           lane.planned_cost + coalesce(sum(t.cost) FILTER (WHERE is_hit), 0)
    INTO thawed, lane.frozen, lane.planned_cost
    FROM unnest(lane.frozen) t, LATERAL (SELECT taken && int4range(t.start_slot, t.end_slot)) AS touched (is_hit);
    -- A frozen job's stored changeover may be the rest of one that is under way.
    FOR n IN 1 .. coalesce(cardinality(thawed), 0) LOOP
        thawed[n].changeover_slots := NULL;
    END LOOP;
    lane.room := lane.room - taken;
    lane.taken := lane.taken + taken;
    lane.cost := NULL;
    RETURN CASE WHEN thawed IS NULL THEN lane ELSE lagdb_private.merged(lane, thawed) END;
END $$;

-- The same for a job that is fixed there.
CREATE OR REPLACE FUNCTION lagdb_private.claimed_by(
    run lagdb_private.run, lane lagdb_private.lane, job lagdb_private.run_job, start_slot integer, end_slot integer
) RETURNS lagdb_private.lane LANGUAGE plpgsql STABLE AS $$
DECLARE
    turn lagdb_private.turn := lagdb_private.turn_of(run, job, NULL);
BEGIN
    IF (job.machine, job.start_slot) = (lane.machine, start_slot) THEN
        turn.from_family := job.from_family;
        turn.changeover_slots := job.changeover_slots;
    END IF;
    turn.start_slot := start_slot;
    turn.end_slot := end_slot;
    IF job.family IS NOT NULL THEN
        lane.firm_turns := lane.firm_turns || turn;
    END IF;
    RETURN lagdb_private.claimed(lane, multirange(int4range(start_slot, end_slot)));
END $$;

-- A job that has not started also needs the machine to be up throughout.
CREATE OR REPLACE FUNCTION lagdb_private.held(
    run lagdb_private.run, lane lagdb_private.lane, job lagdb_private.run_job, start_slot integer, end_slot integer
) RETURNS lagdb_private.lane LANGUAGE sql STABLE AS $$
    SELECT CASE WHEN $5 IS NOT NULL AND lane.room @> int4range($4, $5) THEN lagdb_private.claimed_by(run, lane, job, $4, $5) END
$$;

-- The slots that are left for the jobs that slide.
CREATE OR REPLACE FUNCTION lagdb_private.free_in(lane lagdb_private.lane) RETURNS int4multirange
LANGUAGE plpgsql STABLE AS $$
BEGIN
    RETURN lane.room - (SELECT coalesce(range_agg(int4range(t.start_slot, t.end_slot)), '{}') FROM unnest(lane.frozen) t);
END $$;

-- Starts each of a lane's jobs as early as its place in the order allows.
CREATE OR REPLACE FUNCTION lagdb_private.slid(run lagdb_private.run, c lagdb_private.curve, lane lagdb_private.lane)
RETURNS lagdb_private.lane LANGUAGE plpgsql STABLE AS $$
DECLARE
    exponent double precision := lagdb_private.exponent(run);
    turn lagdb_private.turn;
    reached integer := 0;
    end_slot integer := 0;
    room integer := 1;
    windows record;
    ends integer[] := '{}';
    cost double precision := 0;
BEGIN
    IF lane.rules_of IS NOT NULL THEN
        RETURN lagdb_private.slid_with_changeovers(run, c, lane);
    ELSIF lane.cost IS NULL THEN
        windows := lagdb_private.windows(
            c, CASE cardinality(lane.frozen) WHEN 0 THEN lane.room ELSE lagdb_private.free_in(lane) END);
        lane.window_starts := windows.starts;
        lane.window_ends := windows.ends;
    END IF;
    FOREACH turn IN ARRAY lane.turns LOOP
        reached := turn.slots + greatest(reached, lane.window_starts[room], CASE WHEN turn.release_slot > end_slot
            THEN lagdb_private.position_at(c, turn.release_slot) END);
        WHILE (reached <= lane.window_ends[room]) IS NOT TRUE LOOP
            room := room + 1;
            IF room > cardinality(lane.window_ends) THEN
                lane.cost := 'Infinity';
                RETURN lane;
            END IF;
            reached := greatest(reached, lane.window_starts[room] + turn.slots);
        END LOOP;
        ends := ends || reached;
        end_slot := lagdb_private.slot_of(c, reached - 1) + 1;
        IF end_slot > turn.due_slot THEN
            cost := cost + turn.rate * (end_slot - turn.due_slot) ^ exponent;
        END IF;
    END LOOP;
    lane.ends := ends;
    lane.cost := cost;
    RETURN lane;
END $$;

-- The places in a slid lane's order that look cheapest for one more job. The guess is that it delays all the jobs behind
-- it by its own length, as far as the first gap that is as long; and by a changeover, unless it joins its own family.
CREATE OR REPLACE FUNCTION lagdb_private.likely_places(
    run lagdb_private.run, c lagdb_private.curve, lane lagdb_private.lane, new lagdb_private.turn, most integer
) RETURNS integer[] LANGUAGE plpgsql STABLE AS $$
DECLARE
    exponent double precision := lagdb_private.exponent(run);
    released integer := lagdb_private.position_at(c, new.release_slot);
    ends integer[] := lane.ends;
    changeover integer := 0;
BEGIN
    IF lane.rules_of IS NOT NULL AND new.family IS NOT NULL THEN
        changeover := (SELECT coalesce(max(t.changeover_slots), 0) FROM unnest(lane.turns) t);
    END IF;
    RETURN ARRAY(
        SELECT place FROM (
            SELECT place::integer, reached, needs + greatest(released, ends[place - 1]) AS new_end, reached - slots AS first,
                   count(*) FILTER (WHERE reached - slots - ends[place - 1] >= needs) OVER (ORDER BY place) AS block,
                   rate * (greatest(0, lagdb_private.slot_of(c, reached + needs - 1) + 1 - due_slot) ^ exponent
                           - greatest(0, lagdb_private.slot_of(c, reached - 1) + 1 - due_slot) ^ exponent) AS delay
            FROM (
                SELECT slots, due_slot, rate, reached, place,
                       new.slots + CASE WHEN new.family IN (family, from_family) THEN 0 ELSE changeover END AS needs
                FROM ROWS FROM (unnest(lane.turns), unnest(ends || NULL::integer)) WITH ORDINALITY
                    AS t (job, slots, release_slot, due_slot, rate, start_slot, end_slot, cost, family, from_family,
                          changeover_slots, state, reached, place) OFFSET 0
            ) AS turns
            WHERE reached > released OR reached IS NULL
        ) AS places
        ORDER BY new.rate * greatest(0, lagdb_private.slot_of(c, new_end - 1) + 1 - new.due_slot) ^ exponent
                 + CASE WHEN new_end > first THEN sum(delay) OVER (PARTITION BY block ORDER BY place DESC) ELSE 0 END, place
        LIMIT most);
END $$;

-- A slid lane with one more job, in the best of a few places. A short lane has all its places tried.
CREATE OR REPLACE FUNCTION lagdb_private.inserted(
    run lagdb_private.run, c lagdb_private.curve, lane lagdb_private.lane, new lagdb_private.turn
) RETURNS lagdb_private.lane LANGUAGE plpgsql STABLE AS $$
DECLARE
    jobs integer := cardinality(lane.turns);
    places integer[] := lagdb_private.likely_places(run, c, lane, new, CASE WHEN jobs < 1000 THEN 2 + 50 / (jobs + 1) ELSE 1 END);
    place integer;
    tried lagdb_private.lane := lane;
    best lagdb_private.lane;
BEGIN
    FOR try IN 1 .. cardinality(places) + 1 LOOP
        EXIT WHEN best.cost <= lane.cost OR try > cardinality(places) AND best.cost < 'Infinity';
        place := coalesce(places[try], jobs + 1);
        tried.turns := lane.turns[:place - 1] || new || lane.turns[place:];
        tried := lagdb_private.slid(run, c, tried);
        IF try = 1 OR tried.cost < best.cost THEN
            best := tried;
        END IF;
    END LOOP;
    RETURN best;
END $$;
