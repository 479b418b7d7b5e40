-- Sliding a lane's jobs where there are changeovers. They then depend on the order, and on the fixed jobs in between.

CREATE OR REPLACE FUNCTION lagdb_private.changeover_before(
    run lagdb_private.run, member_no integer, machine text, family text, turn lagdb_private.turn
) RETURNS integer LANGUAGE sql STABLE AS $$
    SELECT CASE WHEN turn.family IS NULL OR turn.state = 'started' THEN 0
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

-- A job goes ahead of the next fixed job with a family only if that one's changeover still fits.
CREATE OR REPLACE FUNCTION lagdb_private.slid_with_changeovers(
    run lagdb_private.run, c lagdb_private.curve, lane lagdb_private.lane
) RETURNS lagdb_private.lane LANGUAGE plpgsql STABLE AS $$
DECLARE
    free int4multirange := lagdb_private.free_in(lane);
    fixed lagdb_private.turn[] := ARRAY(
        SELECT t FROM unnest(lane.firm_turns || lane.frozen) t WHERE t.family IS NOT NULL ORDER BY t.end_slot, t.start_slot);
    turn lagdb_private.turn;
    family text := lane.family;
    reached integer := 0;
    finish integer;
    ends integer[] := '{}';
    cost double precision := 0;
BEGIN
    lane.cost := 'Infinity';
    WHILE cardinality(ends) < cardinality(lane.turns) OR cardinality(fixed) > 0 LOOP
        turn := lane.turns[cardinality(ends) + 1];
        finish := turn.slots + lagdb_private.first_fit(lane.window_starts, lane.window_ends, reached,
            lagdb_private.position_at(c, turn.release_slot), lagdb_private.changeover_before(run, 1, lane.rules_of, family, turn),
            turn.slots);
        IF finish IS NOT NULL AND (cardinality(fixed) = 0 OR finish <= lagdb_private.position_at(c, fixed[1].start_slot)
            AND lagdb_private.is_set_up_in_time(run, c, 1, lane.rules_of, free, finish, coalesce(turn.family, family), fixed[1]))
        THEN
            reached := finish;
            family := coalesce(turn.family, family);
            ends := ends || finish;
            cost := cost + turn.rate * greatest(0, lagdb_private.slot_of(c, finish - 1) + 1 - turn.due_slot)
                                       ^ lagdb_private.exponent(run);
        ELSIF cardinality(fixed) > 0 AND lagdb_private.is_set_up_in_time(run, c, 1, lane.rules_of, free, reached, family, fixed[1]) THEN
            reached := lagdb_private.position_at(c, fixed[1].end_slot);
            family := fixed[1].family;
            fixed := fixed[2:];
        ELSE
            RETURN lane;
        END IF;
    END LOOP;
    lane.ends := ends;
    lane.cost := cost;
    RETURN lane;
END $$;
