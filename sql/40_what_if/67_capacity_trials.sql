-- The trials of losing and of gaining machines.

-- The lanes of some machines, each as it would be after a breakdown, and the nodes that wait for their started jobs, which
-- resume afterwards.
CREATE OR REPLACE FUNCTION lagdb_private.broken_down(
    run lagdb_private.run, curves lagdb_private.curve[], pools integer[], machines text[], down tstzmultirange, lost int4multirange,
    OUT lanes lagdb_private.lane[], OUT nodes lagdb_private.node[]
) LANGUAGE plpgsql STABLE AS $$
DECLARE
    taken tstzmultirange := lagdb_private.taken_times(run, down, lost);
    hit lagdb_private.run_job[] := ARRAY(
        SELECT j FROM lagdb_private.run_job j
        WHERE j.run_id = run.run_id AND j.state IN ('started', 'pinned') AND j.pool_no = ANY (pools) AND j.machine = ANY (machines)
          AND taken && tstzrange(j.start_at, j.end_at));
    job lagdb_private.run_job;
    home integer;
    end_slot integer;
BEGIN
    lanes := ARRAY(SELECT lagdb_private.claimed(CASE WHEN hit = '{}' THEN l ELSE lagdb_private.without_jobs(l, ARRAY(
        SELECT j.job FROM unnest(hit) j)) END, lost) FROM unnest(lagdb_private.with_lanes(run, '{}', pools, machines)) l);
    nodes := lagdb_private.trial_nodes(run, curves, hit);
    FOREACH job IN ARRAY hit LOOP
        home := lagdb_private.lane_no(lanes, job.pool_no, job.machine);
        end_slot := CASE WHEN job.state = 'started' AND NOT lagdb_private.shares_machine(job)
            THEN (lagdb_private.resume_after(run, curves[job.pool_no], job, down, taken)).end_slot END;
        lanes[home] := lagdb_private.booked(run, lanes[home], job, job.start_slot, end_slot);
        nodes := lagdb_private.with_booking(nodes, job, job.start_slot, end_slot);
    END LOOP;
END $$;

-- Machines of one pool that have the same downtime and family, and no fixed job, are alike: it does not matter which of them
-- goes. This gives up to `most` of each kind, among those that have time to lose.
CREATE OR REPLACE FUNCTION lagdb_private.kinds_of_machine(
    run lagdb_private.run, pools integer[], lost int4multirange, most bigint
) RETURNS TABLE (machine text, pool_no integer, kind bigint) LANGUAGE plpgsql STABLE AS $$
#variable_conflict use_column
DECLARE
    thaws_at integer := lagdb_private.thaws_at(run);
    holding text[] := ARRAY(
        SELECT j.machine FROM lagdb_private.run_job j WHERE j.run_id = run.run_id AND j.state IN ('started', 'pinned')
        UNION
        SELECT j.machine FROM lagdb_private.run_job j WHERE j.run_id = run.run_id AND j.start_slot < thaws_at AND thaws_at > 0);
BEGIN
    RETURN QUERY
    SELECT machine, pool_no, kind FROM (
        SELECT machine, pool_no, dense_rank() OVER (ORDER BY pool_no, up_slots, family, own) AS kind,
               row_number() OVER (PARTITION BY pool_no, up_slots, family, own ORDER BY machine) AS copy
        FROM lagdb_private.run_machine, LATERAL (SELECT CASE WHEN machine = ANY (holding) THEN machine END) AS fixed (own)
        WHERE run_id = run.run_id AND pool_no = ANY (pools) AND (up_slots && lost OR own IS NOT NULL)
    ) AS machines WHERE copy <= most ORDER BY kind, copy;
END $$;

-- Some machines of one pool go down, in a plan with no routings. The change holds whichever they are: each lane is slid alone,
-- and only the worst choices also send their jobs elsewhere. In a plan too large to slide whole, there is only a likely change.
CREATE OR REPLACE FUNCTION lagdb_private.try_losing_any(
    run lagdb_private.run, curves lagdb_private.curve[], pools integer[], machines bigint, down tstzmultirange,
    lost int4multirange
) RETURNS lagdb_private.trial LANGUAGE plpgsql STABLE AS $$
DECLARE
    affordable integer := lagdb_private.lanes_for(run, 6000);
    names text[];
    kinds bigint[];
    lanes lagdb_private.lane[];
    choice record;
    tries integer := lagdb_private.lanes_for(run, 80);
    trial lagdb_private.trial := ROW(0, 0, NULL, NULL, NULL);
    change double precision;
BEGIN
    SELECT coalesce(array_agg(k.machine), '{}'), array_agg(k.kind) INTO names, kinds
    FROM lagdb_private.kinds_of_machine(run, pools, lost, machines) k;
    lanes := ARRAY(SELECT lagdb_private.slid(run, curves, l)
                   FROM unnest((lagdb_private.broken_down(run, curves, pools, names[:affordable], down, lost)).lanes) l);
    FOR choice IN
        SELECT array_agg(n) FILTER (WHERE rank <= machines) AS worst,
               sum(greatest(0, rise)) FILTER (WHERE rank <= machines) AS rise,
               count(*) <= machines AS is_only_choice
        FROM (SELECT n, rise, row_number() OVER (PARTITION BY grouped ORDER BY rise DESC) AS rank, grouped
              FROM generate_subscripts(lanes, 1) AS n, LATERAL (
                  SELECT CASE machines WHEN 1 THEN kinds[n] ELSE lanes[n].pool_no END, lanes[n].rise + lanes[n].fixed_rise
              ) AS choices (grouped, rise)) AS ranked
        GROUP BY grouped ORDER BY 2 DESC, 1
    LOOP
        EXIT WHEN choice.rise <= trial.likely_change;
        change := CASE WHEN tries > 0 THEN (lagdb_private.try_change(
            run, curves, ARRAY(SELECT lanes[n] FROM unnest(choice.worst) AS n), '{}')).change END;
        tries := tries - 1;
        trial.likely_change := greatest(trial.likely_change, nullif(change, 'Infinity'));
        trial.change := greatest(trial.change, least(choice.rise, CASE WHEN choice.is_only_choice THEN change END));
    END LOOP;
    trial.change := CASE WHEN cardinality(names) > affordable THEN 'Infinity' ELSE trial.change END;
    RETURN trial;
END $$;

-- One named machine goes down, or a number of those in one of some pools. With routings only one choice is tried, in the
-- `tightest_pool`, so the change is a guarantee only if there is no other.
CREATE OR REPLACE FUNCTION lagdb_private.try_losing(
    run lagdb_private.run, curves lagdb_private.curve[], pools integer[], tightest_pool integer, machines bigint, machine text,
    down tstzmultirange, lost int4multirange
) RETURNS lagdb_private.trial LANGUAGE plpgsql STABLE AS $$
DECLARE
    choices text[] := ARRAY(
        SELECT m.machine FROM lagdb_private.run_machine m
        WHERE m.run_id = run.run_id AND m.pool_no = tightest_pool AND (m.machine = $6) IS NOT false
        ORDER BY m.up_slots && lost DESC, m.cost DESC, m.machine);
    broken record;
    trial lagdb_private.trial;
BEGIN
    IF machine IS NULL AND NOT lagdb_private.has_routings(run) THEN
        RETURN lagdb_private.try_losing_any(run, curves, pools, machines, down, lost);
    END IF;
    broken := lagdb_private.broken_down(
        run, curves, ARRAY[tightest_pool], choices[:least(machines, cardinality(choices))], down, lost);
    trial.likely_change := greatest(0, (lagdb_private.try_change(run, curves, broken.lanes, broken.nodes)).change);
    trial.change := CASE WHEN cardinality(pools) = 1 AND cardinality(choices) <= machines THEN trial.likely_change
                         ELSE 'Infinity' END;
    RETURN trial;
END $$;

-- The waiting jobs that another machine in a pool would help most: those that are late, or whose orders are, or that hold up
-- late ones on their machines.
CREATE OR REPLACE FUNCTION lagdb_private.jobs_to_relieve(
    run lagdb_private.run, c lagdb_private.curve, open_slots int4multirange, most integer
) RETURNS lagdb_private.run_job[] LANGUAGE plpgsql STABLE AS $$
DECLARE
    thaws_at integer := lagdb_private.thaws_at(run);
    has_routings boolean := lagdb_private.has_routings(run);
    room integer := lagdb_private.position_at(c, upper(open_slots)) - lagdb_private.position_at(c, lower(open_slots));
    pressed text[] := ARRAY(
        SELECT m.machine FROM lagdb_private.run_machine m
        WHERE m.run_id = run.run_id AND CASE WHEN has_routings THEN m.pool_no = c.pool_no ELSE m.cost > 0 END
        ORDER BY m.pool_no = c.pool_no DESC, m.cost DESC, m.machine LIMIT most);
BEGIN
    RETURN ARRAY(
        SELECT job FROM (
            SELECT j AS job, late.cost, j.slots, lagdb_private.slots_in_pool(j, c.pool_no) AS needs,
                   j.state = 'waiting' AND j.start_slot >= thaws_at AND j.limited_by IS DISTINCT FROM 'machine'
                       AND greatest(j.release_slot, j.ready_slot) < upper(open_slots) AS may_move,
                   sum(j.weight) FILTER (WHERE j.cost > 0 AND NOT has_routings)
                       OVER (PARTITION BY j.machine ORDER BY j.start_slot DESC) AS held_up
            FROM lagdb_private.run_job j, LATERAL (SELECT greatest(j.cost, CASE WHEN j.work_order IS NOT NULL THEN (
                SELECT o.cost FROM lagdb_private.run_order o WHERE o.run_id = j.run_id AND o.work_order = j.work_order) END)
            ) AS late (cost)
            WHERE j.run_id = run.run_id AND j.end_slot > lower(open_slots) AND j.machine = ANY (pressed)
              AND (j.pool_no = c.pool_no OR NOT has_routings)
        ) AS jobs
        WHERE may_move AND greatest(cost, held_up) > 0 AND needs BETWEEN 1 AND room
        ORDER BY (cost + lagdb_private.rate(run, coalesce(held_up, 0)) * slots) / needs DESC, (job).job LIMIT most);
END $$;

-- Machines like those of `pool_no` are there for some slots. They are set up for no known family, and a few are enough to try.
-- The saving is a guarantee only if `pools` leaves no choice.
CREATE OR REPLACE FUNCTION lagdb_private.try_adding(
    run lagdb_private.run, curves lagdb_private.curve[], pools integer[], pool_no integer, machines bigint, slots int4multirange
) RETURNS lagdb_private.trial LANGUAGE plpgsql STABLE AS $$
DECLARE
    jobs lagdb_private.run_job[] := lagdb_private.jobs_to_relieve(run, curves[pool_no], slots,
        least(12, CASE WHEN NOT lagdb_private.has_routings(run) THEN lagdb_private.lanes_for(run, 1500) END));
    added lagdb_private.lane := (
        SELECT lagdb_private.empty_lane(m) FROM lagdb_private.run_machine m WHERE m.run_id = run.run_id AND m.pool_no = $4 LIMIT 1);
    change double precision;
BEGIN
    SELECT '', NULL, slots, 0 INTO added.machine, added.family, added.room, added.planned_cost;
    change := least(0, (lagdb_private.try_change(
        run, curves, array_fill(added, ARRAY[least(machines, 4)::integer]) || lagdb_private.home_lanes(run, VARIADIC jobs),
        lagdb_private.trial_nodes(run, curves, jobs))).change);
    RETURN ROW(CASE cardinality(pools) WHEN 1 THEN change ELSE 0 END, change, NULL, NULL, NULL)::lagdb_private.trial;
END $$;
