-- The trials of losing and of gaining machines.

-- The lanes of some machines, each as it would be after a breakdown. A started job resumes, and what that costs it is
-- taken off the lane's planned_cost. A lane is NULL if a fixed job would lose its place.
CREATE OR REPLACE FUNCTION lagdb_private.broken_lanes(
    run lagdb_private.run, curves lagdb_private.curve[], machines text[], down tstzmultirange, lost int4multirange
) RETURNS lagdb_private.lane[] LANGUAGE plpgsql STABLE AS $$
DECLARE
    taken tstzmultirange := lagdb_private.taken_times(run, down, lost);
    hit lagdb_private.run_job[] := ARRAY(
        SELECT j FROM lagdb_private.run_job j
        WHERE j.run_id = run.run_id AND j.state IN ('started', 'pinned') AND j.machine = ANY (machines)
          AND taken && tstzrange(j.start_at, j.end_at));
    lanes lagdb_private.lane[] := lagdb_private.lanes(run, machines, ARRAY(SELECT j.job FROM unnest(hit) j));
    job lagdb_private.run_job;
    lane lagdb_private.lane;
    end_slot integer;
BEGIN
    FOREACH job IN ARRAY hit LOOP
        lane := lanes[array_position(machines, job.machine)];
        end_slot := CASE WHEN job.state = 'started' AND isempty(lane.taken)
            THEN (lagdb_private.resume_after(run, curves[job.pool_no], job, down, taken)).end_slot END;
        lane.planned_cost := lane.planned_cost + job.cost - lagdb_private.late_cost(run, job, end_slot);
        lanes[array_position(machines, job.machine)] := CASE WHEN end_slot > job.start_slot
            THEN lagdb_private.claimed_by(run, lane, job, job.start_slot, end_slot) END;
    END LOOP;
    FOR n IN 1 .. cardinality(lanes) LOOP
        lanes[n] := lagdb_private.claimed(lanes[n], lost);
    END LOOP;
    RETURN lanes;
END $$;

-- Machines of one pool that have the same downtime and family, and no fixed job, are alike: it does not matter which of them
-- goes. This gives up to `most` of each kind, among those that have time to lose.
CREATE OR REPLACE FUNCTION lagdb_private.kinds_of_machine(
    run lagdb_private.run, pools integer[], lost int4multirange, most bigint
) RETURNS TABLE (machine text, pool_no integer, kind bigint) LANGUAGE plpgsql STABLE AS $$
#variable_conflict use_column
DECLARE
    frozen_until timestamptz := lagdb_private.frozen_until(run);
    holding text[] := ARRAY(
        SELECT j.machine FROM lagdb_private.run_job j WHERE j.run_id = run.run_id AND j.state IN ('started', 'pinned')
        UNION
        SELECT j.machine FROM lagdb_private.run_job j
        WHERE j.run_id = run.run_id AND j.start_at < frozen_until AND isfinite(frozen_until));
BEGIN
    RETURN QUERY
    SELECT machine, pool_no, kind FROM (
        SELECT machine, pool_no, dense_rank() OVER (ORDER BY pool_no, up_slots, family, own) AS kind,
               row_number() OVER (PARTITION BY pool_no, up_slots, family, own ORDER BY machine) AS copy
        FROM lagdb_private.run_machine, LATERAL (SELECT CASE WHEN machine = ANY (holding) THEN machine END) AS fixed (own)
        WHERE run_id = run.run_id AND pool_no = ANY (pools) AND (up_slots && lost OR own IS NOT NULL)
    ) AS machines WHERE copy <= most ORDER BY kind, copy;
END $$;

-- Some machines of one pool go down. The change holds whichever they are: each lane is slid alone, and only the worst
-- choices also send their jobs elsewhere. In a plan too large to slide whole, there is only a likely change.
CREATE OR REPLACE FUNCTION lagdb_private.try_losing_any(
    run lagdb_private.run, curves lagdb_private.curve[], pools integer[], machines bigint, down tstzmultirange,
    lost int4multirange
) RETURNS lagdb_private.trial LANGUAGE plpgsql STABLE AS $$
DECLARE
    affordable integer := lagdb_private.lanes_for(run, 6000);
    names text[];
    pool_nos integer[];
    kinds bigint[];
    lanes lagdb_private.lane[];
    choice record;
    tries integer := lagdb_private.lanes_for(run, 80);
    trial lagdb_private.trial := ROW(0, 0, NULL, NULL, NULL);
    change double precision;
BEGIN
    SELECT array_agg(k.machine), array_agg(k.pool_no), array_agg(k.kind) INTO names, pool_nos, kinds
    FROM lagdb_private.kinds_of_machine(run, pools, lost, machines) k;
    lanes := lagdb_private.broken_lanes(run, curves, names[:affordable], down, lost);
    FOR choice IN
        SELECT array_agg(n) FILTER (WHERE rank <= machines) AS worst,
               sum(greatest(0, rise)) FILTER (WHERE rank <= machines) AS rise,
               count(*) <= machines AS is_only_choice
        FROM (SELECT n, rise, row_number() OVER (PARTITION BY grouped ORDER BY rise DESC) AS rank, grouped
              FROM generate_subscripts(lanes, 1) AS n,
              LATERAL (SELECT CASE machines WHEN 1 THEN kinds[n] ELSE pool_nos[n] END) AS choices (grouped),
              LATERAL (SELECT CASE WHEN lanes[n].machine IS NULL THEN 'Infinity'
                  ELSE (lagdb_private.slide_all(run, curves, lanes[n:n])).change END OFFSET 0) AS slid (rise)) AS ranked
        GROUP BY grouped ORDER BY 2 DESC, 1
    LOOP
        EXIT WHEN choice.rise <= trial.likely_change;
        change := CASE WHEN tries > 0 THEN lagdb_private.make_room(
            run, curves, ARRAY(SELECT lanes[n] FROM unnest(choice.worst) AS n)) END;
        tries := tries - 1;
        trial.likely_change := greatest(trial.likely_change, nullif(change, 'Infinity'));
        trial.change := greatest(trial.change, least(choice.rise, CASE WHEN choice.is_only_choice THEN change END));
    END LOOP;
    trial.change := CASE WHEN cardinality(names) > affordable THEN 'Infinity' ELSE trial.change END;
    RETURN trial;
END $$;

-- The waiting jobs that another machine in a pool would help most: those that are late, or hold up late ones.
CREATE OR REPLACE FUNCTION lagdb_private.jobs_to_relieve(
    run lagdb_private.run, c lagdb_private.curve, open_slots int4multirange, most integer
) RETURNS lagdb_private.run_job[] LANGUAGE plpgsql STABLE AS $$
DECLARE
    frozen_until timestamptz := lagdb_private.frozen_until(run);
    since integer := lagdb_private.position_at(c, lower(open_slots));
    until integer := lagdb_private.position_at(c, upper(open_slots));
    pressed text[] := ARRAY(SELECT m.machine FROM lagdb_private.run_machine m WHERE m.run_id = run.run_id AND m.cost > 0
                            ORDER BY m.pool_no = c.pool_no DESC, m.cost DESC, m.machine LIMIT most);
    names text[] := ARRAY(
        SELECT job FROM (
            SELECT j.job, j.cost, j.slots, j.release_slot, lagdb_private.slots_in_pool(j, c.pool_no) AS needs,
                   j.state = 'waiting' AND j.start_at >= frozen_until AND j.limited_by IS DISTINCT FROM 'machine' AS is_free,
                   sum(j.weight) FILTER (WHERE j.cost > 0) OVER (PARTITION BY j.machine ORDER BY j.start_slot DESC) AS held_up
            FROM lagdb_private.run_job j
            WHERE j.run_id = run.run_id AND j.end_slot > lower(open_slots) AND j.machine = ANY (pressed)
        ) AS jobs
        WHERE is_free AND held_up > 0 AND needs BETWEEN 1 AND until - since AND release_slot < upper(open_slots)
        ORDER BY (cost + lagdb_private.rate(run, held_up) * slots) / needs DESC, job LIMIT most);
BEGIN
    RETURN ARRAY(SELECT j FROM lagdb_private.run_job j WHERE j.run_id = run.run_id AND j.job = ANY (names)
                 ORDER BY array_position(names, j.job));
END $$;

-- A few machines like a pool's, set up for no known family, that are there for some slots. They have no name.
CREATE OR REPLACE FUNCTION lagdb_private.added_lanes(
    run lagdb_private.run, pool_no integer, machines bigint, open_slots int4multirange
) RETURNS lagdb_private.lane[] LANGUAGE plpgsql STABLE AS $$
BEGIN
    RETURN (
        SELECT array_fill(ROW('', m.pool_no, open_slots, '{}', '{}', '{}', 0, '{}', NULL, NULL, NULL, NULL,
                              CASE WHEN lagdb_private.has_changeovers(run) THEN m.machine END, NULL, NULL, m.member_no, NULL
                          )::lagdb_private.lane, ARRAY[least(machines, 4)::integer])
        FROM lagdb_private.run_machine m WHERE m.run_id = run.run_id AND m.pool_no = $2 LIMIT 1);
END $$;

-- Jobs move to added machines one by one, wherever that pays.
CREATE OR REPLACE FUNCTION lagdb_private.try_adding(
    run lagdb_private.run, curves lagdb_private.curve[], pool_no integer, machines bigint, open_slots int4multirange
) RETURNS double precision LANGUAGE plpgsql STABLE AS $$
DECLARE
    jobs lagdb_private.run_job[] := lagdb_private.jobs_to_relieve(
        run, curves[pool_no], open_slots, least(12, lagdb_private.lanes_for(run, 1500)));
    names text[] := ARRAY(SELECT DISTINCT j.machine FROM unnest(jobs) j);
    homes lagdb_private.lane[] := lagdb_private.lanes(run, names);
    added lagdb_private.lane[] := lagdb_private.added_lanes(run, pool_no, machines, open_slots);
    job lagdb_private.run_job;
    home lagdb_private.lane;
    tried lagdb_private.lane[];
    change double precision := 0;
    rise double precision;
BEGIN
    FOREACH job IN ARRAY jobs LOOP
        home := homes[array_position(names, job.machine)];
        rise := -coalesce(home.cost, home.planned_cost) - (SELECT coalesce(sum(l.cost), 0) FROM unnest(added) l);
        home.turns := ARRAY(SELECT t FROM unnest(home.turns) t WHERE t.job <> job.job);
        home := lagdb_private.slid(run, curves[home.pool_no], home);
        tried := lagdb_private.placed(run, curves, added, job, 4);
        rise := rise + home.cost + (SELECT sum(l.cost) FROM unnest(tried) l);
        IF rise < 0 THEN
            homes[array_position(names, job.machine)] := home;
            added := tried;
            change := change + rise;
        END IF;
    END LOOP;
    RETURN change;
END $$;
