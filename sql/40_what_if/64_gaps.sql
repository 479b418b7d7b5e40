-- Room for a new job where there are changeovers: it needs its own, and changes that of the next job with a family.

-- How late each of a machine's jobs may start, as a position, if none is to become late, or later. They keep their order.
CREATE OR REPLACE FUNCTION lagdb_private.latest_starts(
    c lagdb_private.curve, window_starts integer[], window_ends integer[], turns lagdb_private.turn[]
) RETURNS integer[] LANGUAGE plpgsql STABLE AS $$
DECLARE
    turn lagdb_private.turn;
    latest integer[] := array_fill(0, ARRAY[cardinality(turns)]);
    room integer := cardinality(window_ends);
    planned integer;
    until integer;
BEGIN
    FOR n IN REVERSE cardinality(turns) .. 1 LOOP
        turn := turns[n];
        planned := lagdb_private.position_at(c, turn.start_slot);
        until := least(until, lagdb_private.position_at(c, least(1073741824, greatest(0, floor(turn.due_slot)))::integer));
        WHILE least(until, window_ends[room]) - turn.slots - turn.changeover_slots < window_starts[room]
              AND window_starts[room] > planned LOOP
            room := room - 1;
        END LOOP;
        latest[n] := greatest(planned, least(until, window_ends[room]) - turn.slots);
        until := latest[n] - turn.changeover_slots;
    END LOOP;
    RETURN latest;
END $$;

-- Whether the jobs from the nth on can still start in time, once the machine is busy until `reached` and set up for a family.
CREATE OR REPLACE FUNCTION lagdb_private.can_follow(
    run lagdb_private.run, c lagdb_private.curve, m lagdb_private.run_machine, window_starts integer[], window_ends integer[],
    turns lagdb_private.turn[], latest integer[], n integer, reached integer, family text
) RETURNS boolean LANGUAGE plpgsql STABLE AS $$
DECLARE
    turn lagdb_private.turn;
    changeover integer;
    first integer;
BEGIN
    FOR later IN n .. cardinality(turns) LOOP
        turn := turns[later];
        first := lagdb_private.position_at(c, turn.start_slot);
        changeover := CASE WHEN turn.state = 'started' THEN 0
                      ELSE lagdb_private.changeover_slots(run, m.member_no, m.machine, family, turn.family) END;
        IF changeover > 0 OR reached > first THEN
            first := lagdb_private.first_fit(window_starts, window_ends, reached, first, changeover, turn.slots);
        END IF;
        IF (first <= latest[later]) IS NOT TRUE THEN
            RETURN false;
        END IF;
        EXIT WHEN turn.family IS NOT NULL;
        reached := first + turn.slots;
    END LOOP;
    RETURN true;
END $$;

-- An offer is held by pinning it, and a fixed job's changeover must also fit with no waiting job ahead of it. This tells
-- whether that holds for the first fixed job with a family, from the nth job on.
CREATE OR REPLACE FUNCTION lagdb_private.spares_next_pin(
    run lagdb_private.run, c lagdb_private.curve, m lagdb_private.run_machine, turns lagdb_private.turn[], n integer,
    reached integer, family text
) RETURNS boolean LANGUAGE plpgsql STABLE AS $$
DECLARE
    turn lagdb_private.turn;
    free int4multirange := m.up_slots;
BEGIN
    FOREACH turn IN ARRAY turns[n:] LOOP
        CONTINUE WHEN turn.state = 'waiting';
        IF turn.family IS NOT NULL THEN
            turn.changeover_slots := NULL;
            RETURN lagdb_private.is_set_up_in_time(run, c, m.member_no, m.machine, free, reached, family, turn);
        END IF;
        free := free - multirange(int4range(turn.start_slot, turn.end_slot));
    END LOOP;
    RETURN true;
END $$;

-- A machine's jobs in their order. One that may not slide has a due slot of 0. A started one begins with those that started
-- within it.
CREATE OR REPLACE FUNCTION lagdb_private.turns_on(run lagdb_private.run, m lagdb_private.run_machine, may_slide boolean)
RETURNS lagdb_private.turn[] LANGUAGE plpgsql STABLE AS $$
DECLARE
    frozen_until timestamptz := lagdb_private.frozen_until(run);
BEGIN
    RETURN ARRAY(
        SELECT ROW(NULL, j.slots, NULL,
                   CASE WHEN may_slide AND next.state = 'waiting' THEN coalesce(j.due_slot, 'Infinity') ELSE 0 END, NULL,
                   min(j.start_slot) OVER (ORDER BY j.end_slot DESC), j.end_slot, NULL, j.family, NULL, j.changeover_slots,
                   next.state)::lagdb_private.turn
        FROM lagdb_private.run_job j, LATERAL (
            SELECT CASE WHEN j.state = 'waiting' AND j.start_at < frozen_until THEN 'frozen' ELSE j.state END) AS next (state)
        WHERE j.run_id = m.run_id AND j.machine = m.machine AND j.pool_no = m.pool_no AND j.state <> 'instant'
        ORDER BY j.end_slot, j.start_slot);
END $$;

-- The first start position after the job `before`. The changeover from the last fixed job must fit too, as for any pin.
CREATE OR REPLACE FUNCTION lagdb_private.first_pin(
    run lagdb_private.run, c lagdb_private.curve, m lagdb_private.run_machine, window_starts integer[], window_ends integer[],
    job lagdb_private.run_job, before lagdb_private.turn, fixed lagdb_private.turn, OUT first integer
) LANGUAGE plpgsql STABLE AS $$
DECLARE
    changeover integer := lagdb_private.changeover_slots(run, m.member_no, m.machine, before.family, job.family);
    direct integer := lagdb_private.changeover_slots(run, m.member_no, m.machine, fixed.family, job.family);
    ready integer := lagdb_private.position_at(c, job.release_slot);
BEGIN
    WHILE ready IS NOT NULL AND ready IS DISTINCT FROM first LOOP
        first := lagdb_private.first_fit(
            window_starts, window_ends, lagdb_private.position_at(c, before.end_slot), ready, changeover, job.slots);
        ready := CASE WHEN first IS NOT NULL THEN lagdb_private.first_fit(
            window_starts, window_ends, lagdb_private.position_at(c, fixed.end_slot), first, direct, job.slots) END;
    END LOOP;
    first := ready;
END $$;

-- The first start position on a machine at which a job does no harm, and ends by the position `until`.
CREATE OR REPLACE FUNCTION lagdb_private.first_gap(
    run lagdb_private.run, c lagdb_private.curve, m lagdb_private.run_machine, job lagdb_private.run_job,
    may_slide boolean, until integer, OUT best integer
) LANGUAGE plpgsql STABLE AS $$
DECLARE
    turns lagdb_private.turn[] := lagdb_private.turns_on(run, m, may_slide);
    up record := lagdb_private.windows(c, m.up_slots);
    latest integer[] := lagdb_private.latest_starts(c, up.starts, up.ends, turns);
    before lagdb_private.turn;  -- when and how the jobs so far leave the machine
    fixed lagdb_private.turn;  -- the same for the fixed jobs alone
    first integer;
BEGIN
    FOR n IN 0 .. cardinality(turns) LOOP
        before.end_slot := coalesce(turns[n].end_slot, 0);
        before.family := coalesce(turns[n].family, before.family, m.family);
        IF turns[n].state IS DISTINCT FROM 'waiting' THEN
            fixed.end_slot := before.end_slot;
            fixed.family := coalesce(turns[n].family, fixed.family, m.family);
        END IF;
        first := lagdb_private.position_at(c, greatest(before.end_slot, job.release_slot));
        EXIT WHEN first + job.slots > until;
        CONTINUE WHEN first + job.slots > latest[n + 1];
        first := lagdb_private.first_pin(run, c, m, up.starts, up.ends, job, before, fixed);
        IF first + job.slots <= until AND lagdb_private.can_follow(
               run, c, m, up.starts, up.ends, turns, latest, n + 1, first + job.slots, coalesce(job.family, before.family))
           AND lagdb_private.spares_next_pin(run, c, m, turns, n + 1, first + job.slots, coalesce(job.family, fixed.family))
        THEN
            best := first;
            until := first + job.slots - 1;
        END IF;
    END LOOP;
END $$;

-- The earliest finish on any machine that may run the job.
CREATE OR REPLACE FUNCTION lagdb_private.gap_with_changeovers(
    run lagdb_private.run, curves lagdb_private.curve[], job lagdb_private.run_job, may_slide boolean,
    OUT machine text, OUT pool text, OUT start_slot integer, OUT end_slot integer
) LANGUAGE plpgsql STABLE AS $$
DECLARE
    m lagdb_private.run_machine;
    c lagdb_private.curve;
    first integer;
    ends integer;
BEGIN
    FOR m IN SELECT * FROM lagdb_private.run_machine r
             WHERE r.run_id = run.run_id AND lagdb_private.slots_in_pool(job, r.pool_no) > 0 ORDER BY r.machine
    LOOP
        c := curves[m.pool_no];
        first := lagdb_private.first_gap(
            run, c, m, job, may_slide, lagdb_private.position_at(c, coalesce(end_slot, 1073741824)));
        ends := lagdb_private.slot_of(c, first + job.slots - 1) + 1;
        IF first IS NOT NULL AND ((ends, start_slot) >= (end_slot, lagdb_private.slot_of(c, first))) IS NOT TRUE THEN
            SELECT m.machine, c.pool, lagdb_private.slot_of(c, first), ends INTO machine, pool, start_slot, end_slot;
        END IF;
    END LOOP;
END $$;
