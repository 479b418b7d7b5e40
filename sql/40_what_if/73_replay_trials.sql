-- The trial of each kind of change in a plan with routings.

-- Gives a job that keeps its start another end. Its lane becomes NULL if it runs into a job that cannot yield.
CREATE OR REPLACE FUNCTION lagdb_private.ending_at(
    run lagdb_private.run, job lagdb_private.run_job, end_slot integer, INOUT lanes lagdb_private.lane[],
    INOUT nodes lagdb_private.node[]
) LANGUAGE plpgsql STABLE AS $$
DECLARE
    home integer := lagdb_private.lane_no(lanes, job.pool_no, job.machine);
    done_slot integer := end_slot + coalesce(job.wait_slots, 0);
BEGIN
    lanes[home] := CASE
        WHEN end_slot IS NULL OR EXISTS (
            SELECT FROM lagdb_private.run_job j
            WHERE j.run_id = run.run_id AND j.state <> 'waiting' AND j.state <> 'started' AND j.work_order = ($2).work_order
              AND j.step > coalesce(($2).step, -1) AND j.start_slot < done_slot AND j.machine IS NOT NULL) THEN NULL
        WHEN job.state = 'started' THEN lagdb_private.claimed_by(run, lanes[home], job, job.start_slot, end_slot)
        ELSE lagdb_private.held(run, lanes[home], job, job.start_slot, end_slot) END;
    IF job.state <> 'waiting' THEN
        nodes := lagdb_private.released_by(nodes, job, done_slot, false);
    END IF;
    FOR n IN 1 .. cardinality(nodes) LOOP
        IF lagdb_private.is_asked(nodes[n], job) THEN
            nodes[n].finish_slot := end_slot;
        END IF;
    END LOOP;
END $$;

-- Some machines of a pool go down, and the jobs started on them resume afterwards.
CREATE OR REPLACE FUNCTION lagdb_private.replay_breakdown(
    run lagdb_private.run, curves lagdb_private.curve[], pool_no integer, machines text[], down tstzmultirange,
    lost int4multirange
) RETURNS double precision LANGUAGE plpgsql STABLE AS $$
DECLARE
    member lagdb_private.run := (
        SELECT lagdb_private.for_member(run, m)
        FROM lagdb_private.run_member m JOIN lagdb_private.run_pool p USING (run_id, member_no)
        WHERE m.run_id = run.run_id AND p.pool_no = $3);
    taken tstzmultirange := lagdb_private.taken_times(run, down, lost);
    hit lagdb_private.run_job[] := ARRAY(
        SELECT j FROM lagdb_private.run_job j WHERE j.run_id = run.run_id AND j.state IN ('started', 'pinned') AND j.pool_no = $3
            AND j.machine = ANY (machines) AND taken && tstzrange(j.start_at, j.end_at));
    lanes lagdb_private.lane[] := lagdb_private.floor_lanes(run, hit);
    nodes lagdb_private.node[] := lagdb_private.nodes_of(run, VARIADIC hit);
    job lagdb_private.run_job;
    end_slot integer;
    change double precision := 0;
BEGIN
    FOREACH job IN ARRAY hit LOOP
        IF job.state = 'pinned' OR lagdb_private.shares_machine(job) THEN
            RETURN 'Infinity';
        END IF;
        end_slot := (lagdb_private.resume_after(member, curves[pool_no], job, down, taken)).end_slot;
        change := change + lagdb_private.late_cost(run, job, end_slot) - (job.cost - job.order_cost);
        SELECT e.lanes, e.nodes INTO lanes, nodes FROM lagdb_private.ending_at(run, job, end_slot, lanes, nodes) e;
    END LOOP;
    FOR n IN 1 .. cardinality(lanes) LOOP
        IF lanes[n].pool_no = pool_no AND lanes[n].machine = ANY (machines) THEN
            lanes[n].firm := lanes[n].firm - lanes[n].taken;  -- the started job pauses
            lanes[n] := lagdb_private.claimed(lanes[n], lost);
        END IF;
    END LOOP;
    RETURN greatest(0, change + lagdb_private.replayed(run, curves, lanes, nodes));
END $$;

-- One named machine goes, or a number of those in one of some pools. Only one choice is tried, so the change is a
-- guarantee only if there is no other.
CREATE OR REPLACE FUNCTION lagdb_private.replay_loss(
    run lagdb_private.run, curves lagdb_private.curve[], pools integer[], tightest_pool integer, machines bigint, machine text,
    down tstzmultirange, lost int4multirange
) RETURNS lagdb_private.trial LANGUAGE plpgsql STABLE AS $$
DECLARE
    choices text[] := ARRAY(
        SELECT m.machine FROM lagdb_private.run_machine m
        WHERE m.run_id = run.run_id AND m.pool_no = tightest_pool AND (m.machine = $6) IS NOT false
        ORDER BY m.up_slots && lost DESC, m.cost DESC, m.machine);
    trial lagdb_private.trial;
BEGIN
    IF cardinality(choices) = 0 THEN
        RETURN lagdb_private.trial_at(0);
    END IF;
    trial.likely_change := lagdb_private.replay_breakdown(
        run, curves, tightest_pool, choices[:least(machines, cardinality(choices))], down, lost);
    trial.change := CASE WHEN cardinality(pools) = 1 AND cardinality(choices) <= machines THEN trial.likely_change
        ELSE 'Infinity' END;
    RETURN trial;
END $$;

-- Machines like a pool's are there for some slots. Mending gives the first chance to the dearest orders that wait there.
CREATE OR REPLACE FUNCTION lagdb_private.replay_gain(
    run lagdb_private.run, curves lagdb_private.curve[], pool_no integer, machines bigint, open_slots int4multirange
) RETURNS double precision LANGUAGE plpgsql STABLE SET enable_nestloop = off AS $$
DECLARE
    jobs lagdb_private.run_job[] := ARRAY(
        SELECT j FROM lagdb_private.run_job j LEFT JOIN lagdb_private.run_order o USING (run_id, work_order)
        WHERE j.run_id = run.run_id AND j.pool_no = $3 AND j.state = 'waiting' AND greatest(j.cost, o.cost) > 0
          AND j.start_slot > lower(open_slots) AND j.ready_slot < upper(open_slots)
        ORDER BY greatest(j.cost, o.cost) DESC, j.job LIMIT 12);
BEGIN
    RETURN least(0, lagdb_private.replayed(
        run, curves, lagdb_private.floor_lanes(run) || lagdb_private.added_lanes(run, pool_no, machines, open_slots),
        lagdb_private.nodes_of(run, VARIADIC jobs)));
END $$;

-- A group goes as near as it can to the places that the prices give it, and the other jobs make way. The trial has the
-- times of the job or order that is `asked` about.
CREATE OR REPLACE FUNCTION lagdb_private.replay_at_prices(
    run lagdb_private.run, curves lagdb_private.curve[], starts integer[], asked lagdb_private.run_job,
    INOUT nodes lagdb_private.node[], OUT trial lagdb_private.trial
) LANGUAGE plpgsql STABLE AS $$
DECLARE
    lanes lagdb_private.lane[] := ARRAY(
        SELECT lagdb_private.emptied(curves[l.pool_no], l) FROM unnest(lagdb_private.floor_lanes(run)) l);
    ready integer;
    placed record;
BEGIN
    FOR n IN 1 .. cardinality(nodes) LOOP
        ready := greatest(nodes[n].release_slot, (
            SELECT max(b.finish_slot + b.next_waits[array_position(b.next_nos, nodes[n].node_no)]) FROM unnest(nodes[:n - 1]) b));
        IF nodes[n].slots_by_pool IS NULL THEN
            nodes[n].start_slot := ready;
            nodes[n].finish_slot := ready;
        ELSIF nodes[n].machine IS NULL OR nodes[n].start_slot >= lagdb_private.thaws_at(run) THEN
            nodes[n].finish_slot := 0;  -- so that it tries every machine
            placed := lagdb_private.reserved(run, curves, lanes, coalesce(
                lagdb_private.lane_no(lanes, nodes[n].pool_no, nodes[n].machine),
                (SELECT min(k) FROM generate_subscripts(lanes, 1) AS k WHERE nodes[n].slots_by_pool[lanes[k].pool_no] > 0)
            ), greatest(ready, starts[n]), nodes[n]);
            lanes[coalesce(placed.lane_no, 1)] := placed.lane;
            nodes[n] := placed.node;
        END IF;
    END LOOP;
    SELECT lagdb_private.replayed(run, curves, lanes, nodes), NULL, min(n.machine), min(n.start_slot), max(n.finish_slot)
    INTO trial FROM unnest(nodes) n WHERE lagdb_private.is_asked(n, asked);
END $$;

-- A job in no order takes the first gap, or if it would be late there, goes in at its best start by price.
CREATE OR REPLACE FUNCTION lagdb_private.replay_new_job(
    run lagdb_private.run, curves lagdb_private.curve[], job lagdb_private.run_job
) RETURNS lagdb_private.trial LANGUAGE plpgsql STABLE AS $$
DECLARE
    gap record := lagdb_private.idle_place(run, curves, job);
    in_gap lagdb_private.trial := ROW(
        CASE WHEN gap.end_slot IS NULL THEN 'Infinity' ELSE lagdb_private.late_cost(run, job, gap.end_slot) END,
        NULL, gap.machine, gap.start_slot, gap.end_slot);
    node lagdb_private.node := lagdb_private.new_node(curves, job);
    ahead lagdb_private.trial;
BEGIN
    IF in_gap.change = 0 THEN
        RETURN in_gap;
    END IF;
    -- No real node has this number, and no order this name.
    SELECT 0, '', '', job.weight, job.due_slot INTO node.node_no, node.work_order, job.work_order, node.weight, node.due_slot;
    ahead := (lagdb_private.replay_at_prices(
        run, curves, ARRAY[(lagdb_private.cheapest_place(run, curves, job)).start_slot], job, ARRAY[node])).trial;
    ahead := lagdb_private.plus(ahead, 0, lagdb_private.late_cost(run, job, job.release_slot));
    RETURN CASE WHEN ahead.change < in_gap.change THEN ahead ELSE in_gap END;
END $$;
