-- Sliding a lane's jobs where there are changeovers. They then depend on the order, and on the fixed jobs in between.

CREATE OR REPLACE FUNCTION lagdb_private.changeover_before(
    run lagdb_private.run, member_no integer, machine text, family text, turn lagdb_private.turn
) RETURNS integer LANGUAGE sql STABLE AS $$
    SELECT CASE WHEN machine IS NULL OR turn.family IS NULL OR turn.state = 'started' THEN 0
                WHEN turn.changeover_slots IS NOT NULL AND turn.from_family IS NOT DISTINCT FROM $4 THEN turn.changeover_slots
                ELSE lagdb_private.changeover_slots(run, member_no, machine, $4, turn.family) END
$$;

-- Whether a machine that is free from the position `reached` on can change over from a family to a fixed job in time.
CREATE OR REPLACE FUNCTION lagdb_private.is_set_up_in_time(
    run lagdb_private.run, c lagdb_private.curve, member_no integer, machine text, free int4multirange, reached integer,
    family text, fixed lagdb_private.turn
) RETURNS boolean LANGUAGE plpgsql STABLE AS $$
DECLARE
    slots integer := lagdb_private.changeover_before(run, member_no, machine, family, fixed);
    first integer := lagdb_private.position_at(c, fixed.start_slot) - slots;
BEGIN
    RETURN CASE WHEN slots = 0 THEN true WHEN first < reached THEN false
                ELSE free @> int4range(lagdb_private.slot_of(c, first), fixed.start_slot) END;
END $$;

-- A lane that is ready to have jobs appended: its fixed jobs are out of its room, and those with a family are in order.
CREATE OR REPLACE FUNCTION lagdb_private.emptied(c lagdb_private.curve, lane lagdb_private.lane) RETURNS lagdb_private.lane
LANGUAGE plpgsql STABLE AS $$
BEGIN
    lane.room := lagdb_private.free_in(lane);
    SELECT * INTO lane.window_starts, lane.window_ends FROM lagdb_private.windows(c, lane.room);
    lane.firm_turns := ARRAY(SELECT t FROM unnest(lane.firm_turns || lane.frozen) t
                             WHERE t.family IS NOT NULL AND lane.rules_of IS NOT NULL ORDER BY t.end_slot, t.start_slot);
    lane.frozen := '{}';
    lane.turns := '{}';
    lane.ends := NULL;
    lane.reached := 0;
    RETURN lane;
END $$;

-- Puts a job after those that a lane has. It goes ahead of the next fixed job only if that one's changeover still fits.
-- With no job, this passes all the fixed jobs that are left. `reached` becomes NULL if something does not fit.
CREATE OR REPLACE FUNCTION lagdb_private.appended(
    run lagdb_private.run, c lagdb_private.curve, lane lagdb_private.lane, turn lagdb_private.turn
) RETURNS lagdb_private.lane LANGUAGE plpgsql STABLE AS $$
DECLARE
    fixed lagdb_private.turn;
    finish integer;
BEGIN
    LOOP
        fixed := lane.firm_turns[1];
        EXIT WHEN lane.reached IS NULL OR turn.slots IS NULL AND fixed.family IS NULL;
        finish := turn.slots + lagdb_private.first_fit(
            lane.window_starts, lane.window_ends, lane.reached, lagdb_private.position_at(c, turn.release_slot),
            lagdb_private.changeover_before(run, lane.member_no, lane.rules_of, lane.family, turn), turn.slots);
        IF fixed.family IS NULL OR (finish <= lagdb_private.position_at(c, fixed.start_slot)) IS TRUE
            AND lagdb_private.is_set_up_in_time(
                run, c, lane.member_no, lane.rules_of, lane.room, finish, coalesce(turn.family, lane.family), fixed)
        THEN
            lane.reached := finish;
            lane.family := coalesce(turn.family, lane.family);
            EXIT;
        END IF;
        lane.reached := CASE
            WHEN lagdb_private.is_set_up_in_time(
                run, c, lane.member_no, lane.rules_of, lane.room, lane.reached, lane.family, fixed)
            THEN lagdb_private.position_at(c, fixed.end_slot) END;
        lane.family := fixed.family;
        lane.firm_turns := lane.firm_turns[2:];
    END LOOP;
    RETURN lane;
END $$;

CREATE OR REPLACE FUNCTION lagdb_private.slid_with_changeovers(
    run lagdb_private.run, c lagdb_private.curve, lane lagdb_private.lane
) RETURNS lagdb_private.lane LANGUAGE plpgsql STABLE AS $$
DECLARE
    filled lagdb_private.lane := lagdb_private.emptied(c, lane);
    exponent double precision := lagdb_private.exponent(run);
    turn lagdb_private.turn;
    ends integer[] := '{}';
    cost double precision := 0;
BEGIN
    FOREACH turn IN ARRAY lane.turns LOOP
        filled := lagdb_private.appended(run, c, filled, turn);
        ends := ends || filled.reached;
        cost := cost + turn.rate * greatest(0, lagdb_private.slot_of(c, filled.reached - 1) + 1 - turn.due_slot) ^ exponent;
    END LOOP;
    lane.ends := ends;
    lane.cost := CASE WHEN (lagdb_private.appended(run, c, filled, NULL)).reached IS NULL THEN 'Infinity' ELSE cost END;
    RETURN lane;
END $$;
