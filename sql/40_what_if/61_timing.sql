-- When the jobs in lanes end. Every rule that a trial knows is applied here, and unknown_rules names the others.

-- The changeover to a job on a lane's machine, from a family. The job's planned one is used if it is from that family.
CREATE OR REPLACE FUNCTION lagdb_private.changeover_on(
    run lagdb_private.run, lane lagdb_private.lane, from_family text, to_family text, planned_from text, planned_slots integer
) RETURNS integer LANGUAGE sql STABLE AS $$
    SELECT CASE WHEN lane.rules_of IS NULL OR to_family IS NULL THEN 0
                WHEN planned_slots IS NOT NULL AND planned_from IS NOT DISTINCT FROM from_family THEN planned_slots
                ELSE lagdb_private.changeover_slots(run, lane.member_no, lane.rules_of, from_family, to_family) END
$$;

-- Whether a machine that is free from the position `reached` on can change over from a family to a fixed job in time.
CREATE OR REPLACE FUNCTION lagdb_private.is_set_up_in_time(
    run lagdb_private.run, lane lagdb_private.lane, reached integer, family text, fixed lagdb_private.booking
) RETURNS boolean LANGUAGE sql STABLE AS $$
    SELECT fixed.clear_from IS NULL
        OR lagdb_private.changeover_on(run, lane, $4, fixed.family, fixed.from_family, fixed.changeover_slots)
           <= greatest(0, fixed.first - greatest($3, fixed.clear_from))
$$;

-- Puts a job on a prepared lane after those so far, from the position `ready` on, in one window with its changeover. It goes
-- ahead of a booking only if that one's changeover still fits. NULL if it fits nowhere. With no job, this passes all the
-- bookings that are left.
CREATE OR REPLACE FUNCTION lagdb_private.appended(
    run lagdb_private.run, lane lagdb_private.lane, so_far lagdb_private.progress, turn lagdb_private.turn, ready integer
) RETURNS lagdb_private.progress LANGUAGE plpgsql STABLE AS $$
DECLARE
    fixed lagdb_private.booking;
    changeover integer;
    finish integer;
BEGIN
    IF so_far.reached IS NULL THEN
        so_far := ROW(0, lane.family, 0, true, NULL);
    END IF;
    LOOP
        fixed := lane.bookings[so_far.bookings_passed + 1];
        IF greatest(so_far.reached, ready) + turn.slots <= coalesce(fixed.first, 2147483647) THEN
            changeover := lagdb_private.changeover_on(
                run, lane, so_far.family, turn.family, turn.from_family, turn.changeover_slots);
            FOR n IN 1 + width_bucket(greatest(so_far.reached, ready), lane.window_ends) .. cardinality(lane.window_ends) LOOP
                finish := greatest(greatest(so_far.reached, lane.window_starts[n]) + changeover, ready) + turn.slots;
                EXIT WHEN finish > fixed.first;
                CONTINUE WHEN finish > lane.window_ends[n];
                EXIT WHEN NOT lagdb_private.is_set_up_in_time(run, lane, finish, coalesce(turn.family, so_far.family), fixed);
                RETURN ROW(finish, coalesce(turn.family, so_far.family), so_far.bookings_passed, so_far.is_feasible,
                           CASE WHEN lane.rules_of IS NULL THEN lane.window_ends[n] END)::lagdb_private.progress;
            END LOOP;
        END IF;
        IF fixed.family IS NULL THEN
            RETURN CASE WHEN turn.slots IS NULL THEN so_far END;
        END IF;
        so_far := ROW(fixed.reached, fixed.family, so_far.bookings_passed + 1, so_far.is_feasible
                      AND lagdb_private.is_set_up_in_time(run, lane, so_far.reached, so_far.family, fixed), NULL);
    END LOOP;
END $$;

-- Appends a job to the lane in which it ends first: its `home`, an added machine's, or, if it is loose and delayed, any that
-- may run it. Added machines come first among the lanes. All is NULL if it fits nowhere.
CREATE OR REPLACE FUNCTION lagdb_private.best_lane(
    run lagdb_private.run, curves lagdb_private.curve[], lanes lagdb_private.lane[], so_far lagdb_private.progress[],
    turn lagdb_private.turn, home integer, ready integer,
    OUT lane_no integer, OUT progress lagdb_private.progress, OUT end_slot integer
) LANGUAGE plpgsql STABLE AS $$
DECLARE
    n integer := home;
    pool integer := lanes[home].pool_no;
    first integer;
    tried lagdb_private.progress;
BEGIN
    FOR other IN (home IS NULL)::integer .. cardinality(lanes) LOOP
        IF other > 0 THEN
            pool := lanes[other].pool_no;
            CONTINUE WHEN other = home OR (turn.slots_by_pool[pool] > 0) IS NOT TRUE;
            EXIT WHEN lanes[other].machine <> '' AND (NOT turn.is_loose OR end_slot <= turn.end_slot);
            n := other;
            turn.slots := turn.slots_by_pool[pool];
            turn.changeover_slots := NULL;
        END IF;
        first := greatest(so_far[n].reached, lagdb_private.position_at(curves[pool], ready));
        CONTINUE WHEN lagdb_private.slot_of(curves[pool], first + turn.slots - 1) + 1 >= end_slot;
        tried := lagdb_private.appended(run, lanes[n], so_far[n], turn, first);
        IF lagdb_private.slot_of(curves[pool], tried.reached - 1) + 1 < coalesce(end_slot, 2147483647) THEN
            lane_no := n;
            progress := tried;
            end_slot := lagdb_private.slot_of(curves[pool], tried.reached - 1) + 1;
        END IF;
    END LOOP;
END $$;

-- Starts each turn, in the order given, as soon as its prepared lane and its earlier steps allow. `homes` numbers their
-- lanes; without it they are all in the first. This gives their end positions and the rise in their cost, which is infinite
-- if something does not fit.
CREATE OR REPLACE FUNCTION lagdb_private.slide(
    run lagdb_private.run, curves lagdb_private.curve[], lanes lagdb_private.lane[], turns lagdb_private.turn[],
    homes integer[] DEFAULT NULL, OUT ends integer[], OUT rise double precision
) LANGUAGE plpgsql STABLE AS $$
DECLARE
    exponent double precision := lagdb_private.exponent(run);
    turn lagdb_private.turn;
    step integer := 0;
    n integer := 1;
    lane lagdb_private.lane := lanes[1];
    c lagdb_private.curve := curves[lane.pool_no];
    so_far lagdb_private.progress;  -- of the lane in hand
    progress lagdb_private.progress[];  -- of the others
    readies integer[];  -- by node_no; -1 once it has had its turn
    ready integer;
    finish integer;
    best record;
    total double precision := 0;
BEGIN
    ends := '{}';
    rise := 'Infinity';
    FOREACH turn IN ARRAY turns LOOP
        step := step + 1;
        ready := greatest(turn.release_slot, readies[turn.node_no]);
        IF turn.state IN ('instant', 'held') THEN
            finish := CASE WHEN turn.state = 'instant' THEN ready WHEN ready <= turn.start_slot THEN turn.end_slot END;
        ELSIF turn.slots_by_pool IS NOT NULL THEN
            progress[n] := so_far;
            best := lagdb_private.best_lane(run, curves, lanes, progress, turn, homes[step], ready);
            progress[coalesce(best.lane_no, n)] := best.progress;
            so_far := progress[n];
            finish := best.end_slot;
        ELSE
            IF homes[step] <> n THEN
                progress[n] := so_far;
                n := homes[step];
                lane := lanes[n];
                c := curves[lane.pool_no];
                so_far := progress[n];
            END IF;
            -- It becomes a position here. No position is greater than its slot.
            ready := greatest(so_far.reached, CASE WHEN ready > so_far.reached OR so_far.reached IS NULL
                THEN lagdb_private.position_at(c, ready) END);
            IF ready + turn.slots <= so_far.clear_until THEN
                so_far.reached := ready + turn.slots;
            ELSE
                so_far := lagdb_private.appended(run, lane, so_far, turn, ready);
            END IF;
            ends := ends || so_far.reached;
            finish := lagdb_private.slot_of(c, so_far.reached - 1) + 1;
        END IF;
        IF finish IS NULL OR finish > turn.deadline THEN
            RETURN;
        END IF;
        total := total + (lagdb_private.weighted_tardiness(turn.rate, turn.due_slot, exponent, finish)
                          + lagdb_private.weighted_tardiness(turn.order_rate, turn.order_due_slot, exponent, finish) - turn.cost);
        CONTINUE WHEN turn.next_nos IS NULL;
        readies[turn.node_no] := -1;
        FOR link IN 1 .. cardinality(turn.next_nos) LOOP
            IF readies[turn.next_nos[link]] < 0 THEN
                RETURN;
            END IF;
            readies[turn.next_nos[link]] := greatest(readies[turn.next_nos[link]], finish + turn.next_waits[link]);
        END LOOP;
    END LOOP;
    progress[n] := so_far;
    FOR n IN 1 .. cardinality(lanes) LOOP
        CONTINUE WHEN coalesce(lanes[n].bookings, '{}') = '{}';
        IF NOT (lagdb_private.appended(run, lanes[n], progress[n], NULL, NULL)).is_feasible THEN
            RETURN;
        END IF;
    END LOOP;
    rise := total;
END $$;

-- A lane with its own turns slid, unless they have been.
CREATE OR REPLACE FUNCTION lagdb_private.slid(run lagdb_private.run, curves lagdb_private.curve[], lane lagdb_private.lane)
RETURNS lagdb_private.lane LANGUAGE plpgsql STABLE AS $$
DECLARE
    timed record;
BEGIN
    IF lane.rise IS NULL THEN
        lane := CASE WHEN lane.window_starts IS NULL THEN lagdb_private.prepared(curves, lane) ELSE lane END;
        timed := lagdb_private.slide(run, curves, ARRAY[lane], lane.turns);
        lane.ends := timed.ends;
        lane.rise := timed.rise;
    END IF;
    RETURN lane;
END $$;

CREATE OR REPLACE FUNCTION lagdb_private.all_prepared(curves lagdb_private.curve[], lanes lagdb_private.lane[])
RETURNS lagdb_private.lane[] LANGUAGE sql STABLE AS $$
    SELECT ARRAY(SELECT CASE WHEN l.window_starts IS NULL THEN lagdb_private.prepared(curves, l) ELSE l END FROM unnest(lanes) l)
$$;
