-- An order, or one of its jobs, takes longer, changes its priority, or goes. The dual bound changes by the subproblem of
-- its group.

-- How a group's value changes, and the changed nodes at their cheapest places. A group that is too large to solve twice has
-- no estimate, and its bound gives up all that it is worth.
CREATE OR REPLACE FUNCTION lagdb_private.subproblem_change(
    run lagdb_private.run, curves lagdb_private.curve[], nodes lagdb_private.node[], changed lagdb_private.node[],
    OUT change double precision, OUT dual_change double precision, OUT placed lagdb_private.node[]
) LANGUAGE plpgsql STABLE AS $$
DECLARE
    solved record;
BEGIN
    IF cardinality(nodes) > 100 THEN
        change := CASE WHEN NOT lagdb_private.has_resources(run) THEN 0 END;
        dual_change := -lagdb_private.planned_value(nodes, lagdb_private.top_price(run));
        RETURN;
    END IF;
    solved := lagdb_private.order_subproblem(run, curves, changed, true);
    change := solved.value - (lagdb_private.order_subproblem(run, curves, nodes, false)).value;
    dual_change := change;
    placed := lagdb_private.at_cheapest_places(changed, solved.staircases);
END $$;

-- How far the dual bound can fall through frozen jobs, when an order changes, or a machine (NULL: any in some pools) does
-- from a slot on. Those of these orders, of the machine's other fixed jobs, and of all that need them may thaw. The later
-- steps could then start sooner, so all that their groups are worth is given up. `newcomers` is as in changeover_relief.
CREATE OR REPLACE FUNCTION lagdb_private.thaw_relief(
    run lagdb_private.run, curves lagdb_private.curve[], pools integer[], machine text, since integer, work_order text,
    newcomers bigint
) RETURNS double precision LANGUAGE plpgsql STABLE AS $$
DECLARE
    thawed record;
BEGIN
    WITH RECURSIVE near AS MATERIALIZED (
        SELECT j.member_no, j.job, j.work_order FROM lagdb_private.run_job j
        WHERE j.run_id = run.run_id AND j.state <> 'waiting' AND j.pool_no = ANY (pools) AND (j.machine = $4) IS NOT false
          AND j.end_slot >= since
    ), reached (work_order) AS (
        SELECT n.work_order FROM near n UNION SELECT $6
        UNION
        SELECT l.work_order FROM reached r JOIN lagdb_private.run_link l ON l.needs_order = r.work_order
        WHERE l.run_id = run.run_id
    )
    SELECT count(*) AS jobs, coalesce(sum(j.cost - j.order_cost + j.capacity_cost), 0) AS value, array_agg(j) AS steps
    INTO thawed FROM lagdb_private.run_job j
    WHERE j.run_id = run.run_id AND j.state = 'frozen'
      AND (j.work_order IN (TABLE reached) OR (j.member_no, j.job) IN (SELECT n.member_no, n.job FROM near n));
    IF thawed.jobs = 0 THEN
        RETURN lagdb_private.changeover_relief(run, curves, '{}', newcomers);
    ELSIF lagdb_private.has_changeovers(run) THEN  -- one that thaws may take the next one's changeover with it, and so on
        SELECT count(*) AS jobs, sum(j.cost - j.order_cost + j.capacity_cost) AS value, array_agg(j) AS steps
        INTO thawed FROM lagdb_private.run_job j WHERE j.run_id = run.run_id AND j.state = 'frozen';
    END IF;
    RETURN thawed.value + lagdb_private.planned_value(
        lagdb_private.nodes_of(run, VARIADIC thawed.steps), lagdb_private.top_price(run))
           + lagdb_private.changeover_relief(run, curves, '{}', newcomers + thawed.jobs);
END $$;

-- A change in the dual bound, less the thaw_relief of some changed jobs. The relief may give up the changed group itself.
CREATE OR REPLACE FUNCTION lagdb_private.less_thaw_relief(
    run lagdb_private.run, curves lagdb_private.curve[], dual_change double precision, jobs lagdb_private.run_job[]
) RETURNS double precision LANGUAGE sql STABLE AS $$
    SELECT CASE WHEN relief > 0 THEN least(0, dual_change) - relief ELSE dual_change END
    FROM (SELECT sum(lagdb_private.thaw_relief(run, curves, ARRAY[j.pool_no], j.machine, j.start_slot, j.work_order,
                                               (j.state <> 'waiting' AND j.family IS NOT NULL)::integer))
          FROM unnest(jobs) j) AS summed (relief)
$$;

-- The plan holds the ends of started jobs that share a machine, and not how they depend on each other.
CREATE OR REPLACE FUNCTION lagdb_private.check_not_shared(run lagdb_private.run, jobs lagdb_private.run_job[], change jsonb)
RETURNS void LANGUAGE sql STABLE AS $$
    SELECT lagdb_private.refer_to_scenario(run, format('job %L has started on a machine on which another has too', j.job), change)
    FROM unnest(jobs) j WHERE lagdb_private.shares_machine(j)
$$;

CREATE OR REPLACE FUNCTION lagdb_private.estimate_step_duration(
    run lagdb_private.run, job lagdb_private.run_job, duration interval, slots integer
) RETURNS lagdb_private.estimate LANGUAGE plpgsql STABLE AS $$
DECLARE
    curves lagdb_private.curve[] := lagdb_private.curves(run);
    nodes lagdb_private.node[] := lagdb_private.nodes_of(run, job);
    scenario jsonb := jsonb_build_object('action', 'change_job', 'job', job.job, 'duration', duration);
    place record;
    effect record;
    own record;
    -- The soonest that the next step may then start, if the job has no node.
    done_slot integer;
BEGIN
    IF job.state = 'instant' OR slots = 0 AND job.state <> 'waiting' THEN
        PERFORM lagdb_private.refer_to_scenario(run, format('job %L would %s its place on a machine', job.job,
            CASE job.state WHEN 'instant' THEN 'have to find' ELSE 'lose' END), scenario);
    END IF;
    PERFORM lagdb_private.check_not_shared(run, ARRAY[job], scenario);
    place := lagdb_private.stretch(run, curves, job, duration, slots);
    SELECT coalesce(max(place.value - job.cost - job.capacity_cost), 0) AS change, coalesce(max(lagdb_private.stretched_dual_value(
        run, curves, job, slots, place.end_at, place.value) - job.cost - job.capacity_cost), 0) AS dual_change
    INTO own WHERE job.state <> 'waiting';
    done_slot := least(place.end_slot, CASE WHEN lagdb_private.has_own_durations(run, job) THEN job.end_slot END) + job.wait_slots;
    effect := lagdb_private.subproblem_change(run, curves, nodes, CASE job.state
        WHEN 'waiting' THEN lagdb_private.with_slots(run, nodes, job, slots, true)
        ELSE lagdb_private.released_by(nodes, job, done_slot, done_slot < job.end_slot + job.wait_slots) END);
    RETURN lagdb_private.answer(run, effect.change + own.change,
        lagdb_private.less_thaw_relief(run, curves, effect.dual_change + own.dual_change, ARRAY[job]),
        lagdb_private.plus(lagdb_private.try_duration(run, curves, job, slots, place.end_slot), 0,
                           CASE WHEN place.end_at >= job.end_at THEN 0 ELSE '-Infinity'::float8 END),
        place.start_at, place.end_at);
END $$;

CREATE OR REPLACE FUNCTION lagdb_private.estimate_order_priority(
    run lagdb_private.run, planned lagdb_private.run_job, changed lagdb_private.run_job
) RETURNS lagdb_private.estimate LANGUAGE plpgsql STABLE AS $$
DECLARE
    curves lagdb_private.curve[] := lagdb_private.curves(run);
    nodes lagdb_private.node[] := lagdb_private.nodes_of(run, planned);
    staying double precision := lagdb_private.late_cost(run, changed, planned.end_slot) - planned.cost;
    effect record;
    moving lagdb_private.trial;
    times record;
BEGIN
    IF NOT EXISTS (SELECT FROM unnest(nodes) n WHERE lagdb_private.is_asked(n, planned)) THEN
        RETURN lagdb_private.answer(run, staying, staying, lagdb_private.trial_at(staying), planned.start_at, planned.end_at);
    END IF;
    effect := lagdb_private.subproblem_change(run, curves, nodes, lagdb_private.with_priority_of(nodes, changed));
    IF effect.placed IS NOT NULL AND (staying > 0 OR lagdb_private.priority_floor(planned, changed) < 0) THEN
        moving := lagdb_private.plus((lagdb_private.try_ahead(
            run, curves, '{}', ARRAY(SELECT n.start_slot FROM unnest(effect.placed) n), planned,
            lagdb_private.with_priority_of(lagdb_private.trial_nodes(run, curves, ARRAY[planned]), changed)
        )).trial, 0, lagdb_private.priority_floor(planned, changed));
    END IF;
    SELECT lagdb_private.slot_start(run, min(n.start_slot)) AS start_at,
        lagdb_private.slot_start(run, max(n.finish_slot)) AS end_at
    INTO times FROM unnest(effect.placed) n
    WHERE lagdb_private.is_asked(n, planned) AND effect.change < staying - 1e-9 * run.cost;
    RETURN lagdb_private.answer(run, least(staying, effect.change), effect.dual_change,
        CASE WHEN moving.change < staying THEN moving
             ELSE ROW(staying, NULL, NULL, NULL, planned.end_slot)::lagdb_private.trial END,
        coalesce(times.start_at, planned.start_at), coalesce(times.end_at, planned.end_at));
END $$;

-- The nodes for the bound without a job. If it is the last that waits in its order, that may no longer need its parts, or
-- be done at once; so the bound goes without the whole order.
CREATE OR REPLACE FUNCTION lagdb_private.bound_without(
    run lagdb_private.run, nodes lagdb_private.node[], job lagdb_private.run_job
) RETURNS lagdb_private.node[] LANGUAGE plpgsql STABLE AS $$
DECLARE
    others record;
BEGIN
    SELECT count(*) AS waiting, count(*) FILTER (WHERE coalesce(n.step, -1) >= coalesce(($3).step, -1)) AS behind INTO others
    FROM unnest(nodes) n WHERE n.work_order = ($3).work_order AND n.job IS NOT NULL AND NOT lagdb_private.is_asked(n, $3);
    IF job.work_order IS NOT NULL AND (others.waiting = 0 OR others.behind = 0 AND EXISTS (
        SELECT FROM lagdb_private.run_link l WHERE l.run_id = run.run_id AND l.work_order = ($3).work_order))
    THEN
        job.job := NULL;
    ELSIF job.state <> 'waiting' THEN
        nodes := lagdb_private.released_by(nodes, job, 0, true);
    END IF;
    RETURN lagdb_private.without(nodes, job, true);
END $$;

-- This serves a plan with no routings too. It has no nodes, so the job's own term leaves the bound.
CREATE OR REPLACE FUNCTION lagdb_private.estimate_drop(run lagdb_private.run, asked lagdb_private.run_job)
RETURNS lagdb_private.estimate LANGUAGE plpgsql STABLE AS $$
DECLARE
    curves lagdb_private.curve[] := lagdb_private.curves(run);
    nodes lagdb_private.node[] := lagdb_private.nodes_of(run, asked);
    jobs lagdb_private.run_job[] := CASE WHEN asked.job IS NOT NULL THEN ARRAY[asked] ELSE ARRAY(
        SELECT j FROM lagdb_private.run_job j WHERE j.run_id = run.run_id AND j.work_order = asked.work_order) END;
    effect record := lagdb_private.subproblem_change(run, curves, nodes, lagdb_private.bound_without(run, nodes, asked));
    scenario jsonb := CASE WHEN asked.job IS NULL THEN jsonb_build_object('action', 'drop_order', 'work_order', asked.work_order)
                           ELSE jsonb_build_object('action', 'drop_job', 'job', asked.job) END;
    fixed_value double precision;
BEGIN
    IF asked.job IS NOT NULL AND EXISTS (
        SELECT FROM lagdb_private.run_order o
            JOIN lagdb_private.run_link l ON (l.run_id, l.needs_order) = (o.run_id, o.work_order)
        WHERE o.run_id = run.run_id AND o.work_order = asked.work_order AND o.jobs = 1
    ) THEN
        PERFORM lagdb_private.refer_to_scenario(
            run, format('job %L is all that is left of an order which another needs', asked.job), scenario);
    END IF;
    PERFORM lagdb_private.check_not_shared(run, jobs, scenario) WHERE lagdb_private.has_routings(run);
    SELECT coalesce(sum(j.cost - j.order_cost + j.capacity_cost), 0) INTO fixed_value
    FROM unnest(jobs) j WHERE NOT EXISTS (SELECT FROM unnest(nodes) n WHERE lagdb_private.is_asked(n, j));
    RETURN lagdb_private.answer(run, effect.change - fixed_value, CASE WHEN lagdb_private.has_routings(run)
        THEN lagdb_private.less_thaw_relief(run, curves, effect.dual_change - fixed_value, jobs)
        ELSE -lagdb_private.changeover_relief_of(run, curves, asked, ARRAY[asked.machine])
             - lagdb_private.dual_term(run, curves, asked) - CASE WHEN lagdb_private.shares_machine(asked)
                 THEN lagdb_private.relief(run, curves, asked.machine, '{(,)}', '{started}', asked.job) ELSE 0 END
    END, lagdb_private.try_drop(run, curves, asked, jobs), asked.start_at, asked.end_at, false);
END $$;
