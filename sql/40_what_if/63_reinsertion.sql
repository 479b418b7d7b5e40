-- Without routings each lane can be slid alone. That is quick enough to try a job at several places in several sequences.
-- The effort is bounded, so a large plan gets fewer tries.

-- How many lanes hold so many jobs. Each lane takes as long to set up as twenty jobs take to slide.
CREATE OR REPLACE FUNCTION lagdb_private.lanes_for(run lagdb_private.run, jobs integer) RETURNS integer
LANGUAGE plpgsql STABLE AS $$
BEGIN
    RETURN (SELECT ceil(jobs / (20 + run.jobs_planned / greatest(1.0, count(*))))
            FROM lagdb_private.run_machine m WHERE m.run_id = run.run_id);
END $$;

-- Adds the lanes of other machines that could take one of some jobs of a work center, the least pressed first.
CREATE OR REPLACE FUNCTION lagdb_private.with_other_lanes(
    run lagdb_private.run, lanes lagdb_private.lane[], nodes lagdb_private.node[], most integer
) RETURNS lagdb_private.lane[] LANGUAGE plpgsql STABLE AS $$
DECLARE
    others record;
BEGIN
    SELECT array_agg(pool_no) AS pools, coalesce(array_agg(machine), '{}') AS machines INTO others FROM (
        SELECT m.* FROM (
            SELECT machine, pool_no FROM lagdb_private.run_machine
            WHERE run_id = run.run_id AND member_no = nodes[1].member_no AND upper(up_slots) > nodes[1].release_slot
            ORDER BY up_slots @> nodes[1].release_slot DESC, cost, end_slot, machine OFFSET 0) m
        WHERE lagdb_private.lane_no(lanes, m.pool_no, m.machine) IS NULL
          AND EXISTS (SELECT FROM unnest(nodes) n WHERE lagdb_private.slots_on(n, m.pool_no, m.machine) > 0 OFFSET 0)
        LIMIT most) AS chosen;
    RETURN lagdb_private.with_lanes(run, lanes, others.pools, others.machines);
END $$;

-- The places in a slid lane's sequence that look cheapest for one more job. The guess is that it delays all the jobs behind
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
                SELECT slots, due_slot, rate, ends[ordinality] AS reached, ordinality AS place,
                       new.slots + CASE WHEN new.family IN (family, from_family) THEN 0 ELSE changeover END AS needs
                FROM unnest(lane.turns || NULL::lagdb_private.turn) WITH ORDINALITY OFFSET 0
            ) AS turns
            WHERE reached > released OR reached IS NULL
        ) AS places
        ORDER BY new.rate * greatest(0, lagdb_private.slot_of(c, new_end - 1) + 1 - new.due_slot) ^ exponent
                 + CASE WHEN new_end > first THEN sum(delay) OVER (PARTITION BY block ORDER BY place DESC) ELSE 0 END, place
        LIMIT most);
END $$;

-- A slid lane with one more job, in the best of a few places. A short lane has all its places tried.
CREATE OR REPLACE FUNCTION lagdb_private.inserted(
    run lagdb_private.run, curves lagdb_private.curve[], lane lagdb_private.lane, new lagdb_private.turn
) RETURNS lagdb_private.lane LANGUAGE plpgsql STABLE AS $$
DECLARE
    jobs integer := cardinality(lane.turns);
    places integer[] := lagdb_private.likely_places(
        run, curves[lane.pool_no], lane, new, CASE WHEN jobs < 1000 THEN 2 + 50 / (jobs + 1) ELSE 1 END);
    place integer;
    tried lagdb_private.lane := lane;
    best lagdb_private.lane;
BEGIN
    FOR try IN 1 .. cardinality(places) + 1 LOOP
        EXIT WHEN best.rise <= lane.rise - new.cost OR try > cardinality(places) AND best.rise < 'Infinity';
        place := coalesce(places[try], jobs + 1);
        tried.turns := lane.turns[:place - 1] || new || lane.turns[place:];
        tried.rise := NULL;
        tried := lagdb_private.slid(run, curves, tried);
        IF try = 1 OR tried.rise < best.rise THEN
            best := tried;
        END IF;
    END LOOP;
    RETURN best;
END $$;

-- Moves a job to the best of up to `most` lanes: added machines if there are any, or else its own, then the quickest and least
-- pressed. If its own lane still has it, it stays there unless moving pays. Otherwise this is NULL if it fits nowhere.
CREATE OR REPLACE FUNCTION lagdb_private.moved(
    run lagdb_private.run, curves lagdb_private.curve[], lanes lagdb_private.lane[], node lagdb_private.node, most integer
) RETURNS lagdb_private.lane[] LANGUAGE plpgsql STABLE AS $$
DECLARE
    home integer := lagdb_private.lane_no(lanes, node.pool_no, node.machine);
    turn lagdb_private.turn := lagdb_private.turn_of(node, lagdb_private.rate(run, 1));
    best lagdb_private.lane[];
    least_rise double precision := 'Infinity';
    tried lagdb_private.lane;
    n integer;
BEGIN
    IF EXISTS (SELECT FROM unnest(lanes[home].turns) t WHERE t.job = node.job) THEN
        best := lanes;
        lanes[home] := lagdb_private.slid(run, curves, lagdb_private.without_jobs(lanes[home], ARRAY[node.job]));
        least_rise := CASE WHEN lanes[home].rise < 'Infinity' THEN best[home].rise - lanes[home].rise ELSE '-Infinity' END;
    END IF;
    FOR n, turn.slots IN
        SELECT k, slots FROM generate_subscripts(lanes, 1) AS k,
             lagdb_private.slots_on(node, lanes[k].pool_no, lanes[k].machine) AS slots
        WHERE slots > 0 AND (lanes[k].machine = '') = (lanes[1].machine = '')
        ORDER BY k IS DISTINCT FROM home, slots, lanes[k].planned_cost + coalesce(lanes[k].rise, 0), k LIMIT most
    LOOP
        EXIT WHEN least_rise <= -turn.cost;
        lanes[n] := lagdb_private.slid(run, curves, lanes[n]);
        CONTINUE WHEN lanes[n].rise = 'Infinity';
        turn.changeover_slots := CASE WHEN n = home THEN node.changeover_slots END;
        tried := lagdb_private.inserted(run, curves, lanes[n], turn);
        IF tried.rise - lanes[n].rise < least_rise THEN
            least_rise := tried.rise - lanes[n].rise;
            best := lanes[:n - 1] || tried || lanes[n + 1:];
        END IF;
    END LOOP;
    RETURN best;
END $$;

-- The rise in the cost of the lanes that have been slid, and where in them a job is.
CREATE OR REPLACE FUNCTION lagdb_private.trial_in(curves lagdb_private.curve[], lanes lagdb_private.lane[], job text)
RETURNS lagdb_private.trial LANGUAGE plpgsql STABLE AS $$
DECLARE
    trial lagdb_private.trial := lagdb_private.trial_at((SELECT sum(coalesce(l.rise, 0)) FROM unnest(lanes) l));
BEGIN
    SELECT l.machine, lagdb_private.slot_of(curves[l.pool_no], reached - t.slots),
           lagdb_private.slot_of(curves[l.pool_no], reached - 1) + 1
    INTO trial.machine, trial.start_slot, trial.end_slot
    FROM unnest(lanes) l, unnest(l.turns) WITH ORDINALITY t, LATERAL (SELECT l.ends[t.ordinality]) AS timed (reached)
    WHERE $3 IS NOT NULL AND trial.change < 'Infinity' AND l.rise IS NOT NULL AND t.job = $3;
    RETURN trial;
END $$;

-- Slides changed lanes, each with the `loose` jobs in their planned places. Then those jobs, and the displaced ones, try
-- other places: one by one if they are few, or else each on the machine where it ends first. The trial has the first one's place.
CREATE OR REPLACE FUNCTION lagdb_private.try_reinserting(
    run lagdb_private.run, curves lagdb_private.curve[], lanes lagdb_private.lane[], loose lagdb_private.node[]
) RETURNS lagdb_private.trial LANGUAGE plpgsql STABLE AS $$
DECLARE
    tries integer := lagdb_private.lanes_for(run, 2000);
    each_job integer;
    displaced lagdb_private.node[];
    node lagdb_private.node;
    home integer;
    staying lagdb_private.trial;
    moving lagdb_private.trial;
BEGIN
    FOREACH node IN ARRAY loose LOOP
        home := lagdb_private.lane_no(lanes, node.pool_no, node.machine);
        CONTINUE WHEN home IS NULL;
        lanes[home] := lagdb_private.merged(lagdb_private.without_jobs(lanes[home], ARRAY[node.job]),
                                            ARRAY[lagdb_private.turn_of(node, lagdb_private.rate(run, 1))]);
    END LOOP;
    lanes := ARRAY(SELECT lagdb_private.slid(run, curves, l) FROM unnest(lanes) l);
    staying := lagdb_private.trial_in(curves, lanes, loose[1].job);
    displaced := ARRAY(SELECT lagdb_private.job_node(curves, j) FROM unnest(lagdb_private.displaced_jobs(run, lanes, false, 1001)) j
                       WHERE staying.change > 0 ORDER BY j.start_slot, j.job);
    IF cardinality(loose || displaced) NOT BETWEEN 1 AND 1000 THEN
        RETURN CASE WHEN lanes = '{}' THEN lagdb_private.trial_at(0) ELSE staying END;
    ELSIF displaced <> '{}' THEN
        lanes := ARRAY(SELECT lagdb_private.slid(run, curves, lagdb_private.without_jobs(l, ARRAY(
            SELECT d.job FROM unnest(displaced) d))) FROM unnest(lanes) l);
    END IF;
    IF cardinality(displaced) > least(16, greatest(1, tries / 2)) THEN
        lanes := lagdb_private.all_prepared(curves, lagdb_private.with_other_lanes(run, lanes, displaced, 2 * tries));
        moving := lagdb_private.trial_at(lagdb_private.rise_once_slid(run, curves, lanes, displaced, '(,)'));
    ELSE
        -- Where jobs are few, so are the places on each machine, and the choice of machine matters most.
        each_job := least(CASE WHEN run.jobs_planned > 200 THEN 8 END, greatest(2, tries / cardinality(loose || displaced)));
        IF lanes[1].machine IS DISTINCT FROM '' THEN
            lanes := lagdb_private.with_other_lanes(
                run, lanes, loose || displaced, least(tries, each_job * cardinality(loose || displaced)));
        END IF;
        FOREACH node IN ARRAY loose || displaced LOOP
            lanes := lagdb_private.moved(run, curves, lanes, node, CASE lanes[1].machine WHEN '' THEN 4 ELSE each_job END);
            EXIT WHEN lanes IS NULL;
        END LOOP;
        moving := lagdb_private.trial_in(curves, lanes, loose[1].job);
    END IF;
    RETURN CASE WHEN moving.change < staying.change THEN moving ELSE staying END;
END $$;
