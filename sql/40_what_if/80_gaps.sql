-- The earliest place for a new job that harms no other, and that a pin can hold.

-- The slots of the pins that were left out of the plan, but that their machines have time for. The next run may plan them.
CREATE OR REPLACE FUNCTION lagdb_private.left_out_pins(run lagdb_private.run, curves lagdb_private.curve[], member_no integer)
RETURNS TABLE (machine text, slots int4range) LANGUAGE plpgsql STABLE AS $$
BEGIN
    run := lagdb_private.for_member_no(run, member_no);
    RETURN QUERY
    SELECT m.machine, pin.slots
    FROM lagdb_private.left_out_of(run) AS left_out, LATERAL (
        SELECT j.machine, j.pinned_at, coalesce(own.duration, j.duration) AS duration
        FROM lagdb.job j LEFT JOIN lagdb.job_machine own USING (work_center, job, machine)
        WHERE j.work_center = run.work_center AND j.job = left_out.job AND j.pinned_at >= least(run.as_of, run.origin)
          AND j.started_at IS NULL AND j.finished_at IS NULL OFFSET 0
    ) AS j JOIN lagdb_private.machines_of(run) m USING (machine), LATERAL (
        SELECT lagdb_private.position_at(curves[m.pool_no], lagdb_private.first_slot(run, j.pinned_at))
               + lagdb_private.slots_for(run, j.duration) OFFSET 0
    ) AS worked (until), LATERAL (
        SELECT CASE WHEN j.duration > '0' AND until <= curves[m.pool_no].positions THEN int4range(
            lagdb_private.slot_at(run, j.pinned_at), lagdb_private.slot_of(curves[m.pool_no], until - 1) + 1) END
    ) AS pin (slots)
    WHERE m.up_slots @> pin.slots;
END $$;

-- How late each turn of some prepared lanes may start, if no job or order is to become late, or later. The result has positions,
-- by lane and turn. Each lane keeps its sequence, and only the jobs within the range `sliding` move; the others have NULL.
CREATE OR REPLACE FUNCTION lagdb_private.latest_starts(
    run lagdb_private.run, curves lagdb_private.curve[], lanes lagdb_private.lane[], sliding int4range
) RETURNS integer[] LANGUAGE plpgsql STABLE AS $$
DECLARE
    sorted record := lagdb_private.in_start_order(run, lanes, '{}', sliding);
    turns lagdb_private.turn[] := sorted.turns;
    homes integer[] := sorted.homes;
    places integer[] := ARRAY(SELECT (SELECT count(*) FROM unnest(l.turns) t WHERE (t.start_slot >= upper(sliding)) IS NOT TRUE)
                              FROM unnest(lanes) l);
    bookings integer[] := ARRAY(SELECT cardinality(l.bookings) FROM unnest(lanes) l);
    latest integer[] := array_fill(NULL::integer, ARRAY[cardinality(lanes), (SELECT max(p) + 1 FROM unnest(places) AS p)]);
    latest_slots integer[];  -- by node_no
    turn lagdb_private.turn;
    next lagdb_private.turn;
    n integer;
    pool integer;
    until integer;
    planned integer;
    fitting integer;
BEGIN
    FOR step IN REVERSE cardinality(turns) .. 1 LOOP
        turn := turns[step];
        until := least(1073741824, turn.deadline, greatest(0, floor(least(turn.due_slot, turn.order_due_slot, 1073741824))));
        FOR link IN 1 .. coalesce(cardinality(turn.next_nos), 0) LOOP
            until := least(until, coalesce(latest_slots[turn.next_nos[link]], upper(sliding)) - turn.next_waits[link]);
        END LOOP;
        until := greatest(until, turn.end_slot);
        IF turn.state = 'waiting' THEN
            n := homes[step];
            pool := lanes[n].pool_no;
            next := lanes[n].turns[places[n] + 1];
            planned := lagdb_private.position_at(curves[pool], turn.start_slot);
            until := least(lagdb_private.position_at(curves[pool], until), greatest(
                latest[n][places[n] + 1], lagdb_private.position_at(curves[pool], next.start_slot)) - next.changeover_slots);
            -- A job that passed a booking would change that one's changeover.
            WHILE lanes[n].bookings[bookings[n]].first > planned LOOP
                until := least(until, lanes[n].bookings[bookings[n]].first - lanes[n].bookings[bookings[n]].changeover_slots);
                bookings[n] := bookings[n] - 1;
            END LOOP;
            FOR w IN REVERSE width_bucket(until, lanes[n].window_starts) .. 1 LOOP
                fitting := least(until, lanes[n].window_ends[w]) - turn.slots;
                EXIT WHEN fitting - turn.changeover_slots >= lanes[n].window_starts[w] OR lanes[n].window_starts[w] <= planned;
            END LOOP;
            latest[n][places[n]] := greatest(planned, fitting);
            until := lagdb_private.slot_of(curves[pool], greatest(planned, fitting));
            places[n] := places[n] - 1;
        END IF;
        latest_slots[coalesce(turn.node_no, 0)] := CASE turn.state WHEN 'held' THEN turn.start_slot ELSE until END;
    END LOOP;
    RETURN latest;
END $$;

-- An offer is held by pinning it, and a fixed job's changeover must also fit straight after the fixed job before it. So the
-- offer must fit these lanes too: its machine's fixed jobs alone, and the same without the frozen ones, which may thaw.
CREATE OR REPLACE FUNCTION lagdb_private.pin_lanes(curves lagdb_private.curve[], lane lagdb_private.lane, avoided int4multirange)
RETURNS lagdb_private.lane[] LANGUAGE plpgsql STABLE AS $$
DECLARE
    frozen text[] := ARRAY(SELECT t.job FROM unnest(lane.fixed) t WHERE t.state = 'frozen');
BEGIN
    SELECT '{}', lane.room - avoided, CASE WHEN isempty(avoided) THEN lane.window_starts END
    INTO lane.turns, lane.room, lane.window_starts;
    RETURN lagdb_private.all_prepared(
        curves, array_remove(ARRAY[lane, CASE WHEN frozen <> '{}' THEN lagdb_private.without_jobs(lane, frozen) END], NULL));
END $$;

-- Appends a job to a lane, at the first place that also fits the lanes of its pin.
CREATE OR REPLACE FUNCTION lagdb_private.appended_pin(
    run lagdb_private.run, lane lagdb_private.lane, pin_lanes lagdb_private.lane[], so_far lagdb_private.progress,
    new lagdb_private.turn, ready integer
) RETURNS lagdb_private.progress LANGUAGE plpgsql STABLE AS $$
DECLARE
    placed lagdb_private.progress;
BEGIN
    LOOP
        placed := lagdb_private.appended(run, lane, so_far, new, ready);
        ready := placed.reached - new.slots;
        FOR n IN 1 .. cardinality(pin_lanes) LOOP
            EXIT WHEN ready IS NULL;
            ready := (lagdb_private.appended(run, pin_lanes[n], NULL, new, ready)).reached - new.slots;
        END LOOP;
        IF (ready + new.slots > placed.reached) IS NOT TRUE THEN
            RETURN CASE WHEN ready IS NOT NULL THEN placed END;
        END IF;
    END LOOP;
END $$;

-- The first end position, up to `until`, that a job can have in a lane whose turns may start as late as `latest` says.
CREATE OR REPLACE FUNCTION lagdb_private.first_end_in(
    run lagdb_private.run, c lagdb_private.curve, lane lagdb_private.lane, pin_lanes lagdb_private.lane[], latest integer[],
    new lagdb_private.turn, until integer, OUT best integer
) LANGUAGE plpgsql STABLE AS $$
DECLARE
    turns lagdb_private.turn[] := lane.turns;
    ready integer := lagdb_private.position_at(c, new.release_slot);
    before lagdb_private.progress := ROW(0, lane.family, 0, true, NULL);  -- once the turns so far have run as planned
    placed lagdb_private.progress;
    followed lagdb_private.progress;
    planned integer;
BEGIN
    FOR n IN 1 .. cardinality(turns) + 1 LOOP
        EXIT WHEN greatest(before.reached, ready) + new.slots > until;
        planned := lagdb_private.position_at(c, turns[n].start_slot);
        IF (greatest(before.reached, ready) + new.slots > greatest(planned, latest[n])) IS NOT TRUE THEN
            placed := lagdb_private.appended_pin(run, lane, pin_lanes, before, new, ready);
            followed := placed;
            -- The new job's family decides the changeover of the next job that has one.
            FOR later IN n .. cardinality(turns) LOOP
                EXIT WHEN followed.is_feasible IS NOT TRUE;
                followed := lagdb_private.appended(
                    run, lane, followed, turns[later], lagdb_private.position_at(c, turns[later].start_slot));
                followed.is_feasible := followed.is_feasible AND followed.reached - turns[later].slots
                    <= greatest(lagdb_private.position_at(c, turns[later].start_slot), latest[later]);
                EXIT WHEN new.family IS NULL OR lane.rules_of IS NULL OR turns[later].family IS NOT NULL;
            END LOOP;
            IF followed.is_feasible AND placed.reached <= until THEN
                best := placed.reached;
                until := best - 1;
            END IF;
        END IF;
        WHILE lane.bookings[before.bookings_passed + 1].first < planned LOOP
            before.bookings_passed := before.bookings_passed + 1;
            before.family := lane.bookings[before.bookings_passed].family;
        END LOOP;
        before.reached := planned + turns[n].slots;
        before.family := coalesce(turns[n].family, before.family);
    END LOOP;
END $$;

-- A job's first place on each of some machines, by a search of their lanes.
CREATE OR REPLACE FUNCTION lagdb_private.searched_gaps(
    run lagdb_private.run, curves lagdb_private.curve[], job lagdb_private.run_job, may_slide boolean, machines text[]
) RETURNS TABLE (pool_no integer, machine text, first integer) LANGUAGE plpgsql STABLE AS $$
DECLARE
    nodes lagdb_private.node[] := ARRAY[lagdb_private.job_node(curves, job)];
    new lagdb_private.turn := lagdb_private.turn_of(nodes[1], NULL);
    lanes lagdb_private.lane[] := lagdb_private.with_lanes(run, '{}', lagdb_private.pools_for(nodes), machines);
    offered integer := cardinality(lanes);
    avoided record;
    latest integer[];
    end_slot integer := 1073741824;
BEGIN
    lanes := lagdb_private.all_prepared(curves, CASE WHEN may_slide AND lagdb_private.has_routings(run)
        THEN lagdb_private.with_lanes(run, lanes, NULL) ELSE lanes END);
    IF may_slide THEN  -- in a plant, only the first 2,000 jobs after the release do
        latest := lagdb_private.latest_starts(run, curves, lanes, int4range(job.release_slot, (
            SELECT j.start_slot FROM lagdb_private.run_job j
            WHERE lagdb_private.has_routings(run) AND j.run_id = run.run_id AND j.start_slot > (new).release_slot
            ORDER BY j.start_slot OFFSET 2000 LIMIT 1)));
    END IF;
    new.slots := job.slots;
    FOR avoided IN
        SELECT n, coalesce(range_agg(p.slots), '{}') AS slots FROM generate_series(1, offered) AS n
        LEFT JOIN lagdb_private.left_out_pins(run, curves, job.member_no) p ON p.machine = lanes[n].machine GROUP BY n ORDER BY n
    LOOP
        pool_no := lanes[avoided.n].pool_no;
        machine := lanes[avoided.n].machine;
        first := lagdb_private.first_end_in(run, curves[pool_no], lanes[avoided.n],
            lagdb_private.pin_lanes(curves, lanes[avoided.n], avoided.slots), ARRAY(SELECT unnest(latest[avoided.n:avoided.n])),
            new, lagdb_private.position_at(curves[pool_no], end_slot)) - job.slots;
        CONTINUE WHEN first IS NULL;
        end_slot := lagdb_private.slot_of(curves[pool_no], first + job.slots - 1) + 1;
        RETURN NEXT;
    END LOOP;
END $$;

-- The earliest finish on any machine that moves no planned job, or with `may_slide`, that makes none late, or later. The run
-- stores each machine's idle slots and, where it is planned alone, its slack. Those will do unless there are changeovers or
-- left-out pins to reckon with.
CREATE OR REPLACE FUNCTION lagdb_private.first_gap(
    run lagdb_private.run, curves lagdb_private.curve[], job lagdb_private.run_job, may_slide boolean,
    OUT machine text, OUT pool_no integer, OUT start_slot integer, OUT end_slot integer
) LANGUAGE plpgsql STABLE AS $$
DECLARE
    has_rules boolean := job.member_no IN (SELECT s.member_no FROM lagdb_private.run_changeover_set s WHERE s.run_id = run.run_id);
    searched text[] := ARRAY(
        SELECT m.machine FROM lagdb_private.run_machine m WHERE m.run_id = run.run_id AND m.member_no = job.member_no
           AND (has_rules OR may_slide AND coalesce(m.slack_starts, '{}') = '{}')
        UNION SELECT p.machine FROM lagdb_private.left_out_pins(run, curves, job.member_no) p ORDER BY 1);
BEGIN
    IF job.slots = 0 THEN
        SELECT job.release_slot, job.release_slot INTO start_slot, end_slot;
        RETURN;
    END IF;
    SELECT gap.machine, gap.pool_no, lagdb_private.slot_of(curves[gap.pool_no], first),
           lagdb_private.slot_of(curves[gap.pool_no], first + job.slots - 1) + 1
    INTO machine, pool_no, start_slot, end_slot FROM (
        SELECT * FROM lagdb_private.searched_gaps(run, curves, job, may_slide, searched) WHERE searched <> '{}'
        UNION ALL
        SELECT o.pool_no, o.machine, lower(o.starts)
        FROM lagdb_private.openings(run, curves, job, '{started,pinned,frozen,waiting}') o
        WHERE NOT may_slide AND NOT has_rules AND o.machine <> ALL (searched)
        UNION ALL
        SELECT m.pool_no, m.machine, fit.first
        FROM lagdb_private.run_machine m, LATERAL (
            SELECT lagdb_private.position_at(curves[m.pool_no], job.release_slot), curves[m.pool_no].positions OFFSET 0
        ) AS axis (released, positions), LATERAL (
            SELECT min(greatest(released, since)) FROM unnest(m.slack_starts, m.slack_ends) AS slack (since, until)
            WHERE greatest(released, since) + job.slots <= least(until, positions)) AS fit (first)
        WHERE may_slide AND m.run_id = run.run_id AND m.member_no = job.member_no AND m.machine <> ALL (searched)
    ) AS gap WHERE first IS NOT NULL ORDER BY 4, 3 DESC, 1 LIMIT 1;
END $$;
