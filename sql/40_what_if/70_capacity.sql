-- More machines, or fewer (equations 15 to 17).

-- One named machine goes down. A job started on it resumes afterwards.
CREATE OR REPLACE FUNCTION lagdb_private.lose_machine(
    run lagdb_private.run, machine text, down tstzmultirange, lost int4multirange, curves lagdb_private.curve[],
    OUT change double precision, OUT dual_change double precision, OUT tightest_pool integer
) LANGUAGE plpgsql STABLE AS $$
DECLARE
    broken lagdb_private.run_machine;
    taken tstzmultirange := lagdb_private.taken_times(run, down, lost);
    started lagdb_private.run_job;
    resumed record;
BEGIN
    SELECT * INTO broken FROM lagdb_private.machines_of(run) m WHERE m.machine = $2;
    IF NOT FOUND THEN
        RAISE undefined_object USING
            MESSAGE = format('there is no machine %L in the current plan of work center %L', machine, run.work_center),
            HINT = 'lagdb.machine lists the machines. For a machine added since, solve again.';
    END IF;
    tightest_pool := broken.pool_no;
    change := lagdb_private.price_of(curves[broken.pool_no], lost * broken.up_slots);
    dual_change := change;

    SELECT * INTO started FROM lagdb_private.run_job j
    WHERE j.run_id = run.run_id AND j.state = 'started' AND (j.machine, j.pool_no) = ($2, broken.pool_no)
      AND taken && tstzrange(j.start_at, j.end_at)
    ORDER BY j.start_at LIMIT 1;
    IF FOUND THEN
        started.cost := started.cost - started.order_cost;
        resumed := lagdb_private.resume_after(run, curves[broken.pool_no], started, down, taken);
        taken := taken + multirange(tstzrange(started.start_at, CASE WHEN NOT lagdb_private.shares_machine(started)
            THEN lagdb_private.slot_start(run, resumed.end_slot) END));
        IF resumed.end_slot IS NULL THEN  -- it can never finish, and leaves the plan
            dual_change := change - started.cost - started.capacity_cost;
        ELSE
            change := change + lagdb_private.late_cost(run, started, resumed.end_slot) + resumed.capacity_cost
                      - started.cost - started.capacity_cost;
            dual_change := change;
        END IF;
    END IF;
    dual_change := dual_change - lagdb_private.relief(run, curves, machine, taken, '{started,pinned,frozen}', started.job);
END $$;

-- For each pool, the most that the dual bound can fall through the fixed jobs of any `machines` that go down.
CREATE OR REPLACE FUNCTION lagdb_private.worst_relief(
    run lagdb_private.run, down tstzrange, lost int4multirange, machines bigint
) RETURNS TABLE (pool_no integer, relief double precision) LANGUAGE sql STABLE AS $$
    WITH fixed AS (
        SELECT j.pool_no, j.machine, j.state, j.cost, j.capacity_cost,
               is_hit OR bool_or(is_hit AND j.state = 'started') OVER (PARTITION BY j.machine ORDER BY j.start_at) AS moves
        FROM lagdb_private.run_job j,
        LATERAL (SELECT down && tstzrange(j.start_at, j.end_at) OR lost && int4range(j.start_slot, j.end_slot)
                        OR lagdb_private.by_day(run) AND j.state = 'started' AND j.start_slot = 0) AS touched (is_hit)
        WHERE j.run_id = run.run_id AND j.state IN ('started', 'pinned', 'frozen')
    ), ranked AS (
        SELECT pool_no, relief, row_number() OVER (PARTITION BY pool_no ORDER BY relief DESC) AS rank
        FROM (SELECT pool_no, sum(capacity_cost + CASE WHEN state = 'started' AND NOT upper_inf(down) THEN 0 ELSE cost END)
              FROM fixed WHERE moves GROUP BY pool_no, machine) AS by_machine (pool_no, relief)
    )
    SELECT pool_no, sum(relief) FROM ranked WHERE rank <= machines GROUP BY pool_no
$$;

-- The pools that a name stands for: its own, or a machine's. NULL stands for all those of the work center, or plant.
CREATE OR REPLACE FUNCTION lagdb_private.named_pools(run lagdb_private.run, name text) RETURNS integer[]
LANGUAGE plpgsql STABLE AS $$
DECLARE
    pools integer[] := coalesce(
        (SELECT array_agg(pool_no) FROM lagdb_private.run_pool WHERE run_id = run.run_id AND run.work_center IS NULL),
        (SELECT array_agg(pool_no) FROM lagdb_private.pools_of(run) WHERE name IS NULL OR pool = name),
        (SELECT array_agg(pool_no) FROM lagdb_private.machines_of(run) WHERE machine = name));
BEGIN
    IF pools IS NULL AND name IS NOT NULL THEN
        RAISE undefined_object USING
            MESSAGE = format('there is no pool %L in the current plan of work center %L', name, run.work_center),
            HINT = 'Give a pool from lagdb_report.shadow_prices, or the name of one of its machines.';
    END IF;
    RETURN pools;
END $$;

-- An added machine works only while its pool does. This cuts some slots down to those from the first in which one of some pools
-- is open to the last. If there is none, the question is one about overtime.
CREATE OR REPLACE FUNCTION lagdb_private.while_open(
    run lagdb_private.run, curves lagdb_private.curve[], pools integer[], times tstzrange, slots int4multirange
) RETURNS int4multirange LANGUAGE plpgsql STABLE AS $$
DECLARE
    -- Past the stored calendar, any slot may be open.
    opened int4multirange := (SELECT range_agg(range_merge(
        slots * c.open_slots + slots * multirange(int4range(c.stretch_slots[cardinality(c.stretch_slots)], NULL))
    )) FROM unnest(curves) c WHERE c.pool_no = ANY (pools));
BEGIN
    IF isempty(opened) AND NOT isempty(slots) THEN
        PERFORM lagdb_private.refer_to_scenario(
            run, 'the machines are closed all that time, and one more would be too. Opening them is overtime', VARIADIC ARRAY(
                SELECT jsonb_build_object('work_center', m.work_center, 'action', 'add_overtime',
                                          'starts_at', lower(times), 'ends_at', upper(times))
                FROM lagdb_private.run_member m
                WHERE m.run_id = run.run_id AND m.work_center = coalesce(run.work_center, m.work_center) ORDER BY m.member_no));
    END IF;
    RETURN coalesce(multirange(range_merge(opened)), slots);
END $$;

-- Machines come to a pool, or leave it. The estimate is for the pool where that matters most; the guarantee, for any.
CREATE OR REPLACE FUNCTION lagdb_private.change_machines(
    run lagdb_private.run, pools integer[], machines bigint, times tstzrange, slots int4multirange,
    OUT change double precision, OUT dual_change double precision, OUT tightest_pool integer
) LANGUAGE plpgsql STABLE AS $$
DECLARE
    since integer := coalesce(lower(slots), 0);
    until integer := coalesce(upper(slots), 0);
BEGIN
    SELECT coalesce(CASE WHEN machines < 0 THEN max(worth) ELSE min(worth) END, 0), coalesce(min(worth - relief), 0),
           (array_agg(pool_no ORDER BY abs(worth) DESC, queue DESC, pool_no))[1]
    INTO change, dual_change, tightest_pool
    FROM (
        SELECT pool_no, sum(worth), sum(relief), sum(queue) FROM (
            SELECT unnest(pools), 0::float8, 0::float8, 0::bigint
            UNION ALL
            SELECT p.pool_no, p.price * least(-machines, p.machines_available)
                              * (least(until, p.first_slot + p.slots) - greatest(since, p.first_slot)), 0,
                   p.late_jobs_waiting::bigint * p.slots
            FROM lagdb_private.run_price p
            WHERE p.run_id = run.run_id AND p.first_slot < until AND p.first_slot + p.slots > since
            UNION ALL
            SELECT w.pool_no, 0, w.relief, 0 FROM lagdb_private.worst_relief(run, times, change_machines.slots, -machines) w
            WHERE machines < 0
        ) AS parts (pool_no, worth, relief, queue)
        WHERE pool_no = ANY (pools) GROUP BY pool_no
    ) AS by_pool (pool_no, worth, relief, queue);
END $$;

CREATE OR REPLACE FUNCTION lagdb.what_if_capacity(
    work_center text, starts_at timestamptz, ends_at timestamptz DEFAULT NULL, machines integer DEFAULT NULL,
    machine text DEFAULT NULL, pool text DEFAULT NULL, resource text DEFAULT NULL, change double precision DEFAULT NULL
)
RETURNS TABLE (cost_now double precision, cost_change double precision, cost_estimate double precision,
               cost_at_least double precision, start_at timestamptz, end_at timestamptz, is_stale boolean,
               cost_at_most double precision)
LANGUAGE plpgsql STABLE SECURITY DEFINER ROWS 1
SET search_path = pg_catalog, pg_temp SET jit = off SET plan_cache_mode = force_generic_plan AS $$
DECLARE
    run lagdb_private.run := lagdb_private.current_run(work_center);
    times tstzrange;
    slots int4multirange;
    curves lagdb_private.curve[] := lagdb_private.curves(run);
    pools integer[];
    effect record;
BEGIN
    PERFORM lagdb_private.check_moment('starts_at', starts_at), lagdb_private.check_moment('ends_at', ends_at);
    IF starts_at IS NULL OR ends_at <= starts_at THEN
        PERFORM lagdb_private.refuse('starts_at must be given, and be before ends_at',
            'Leave ends_at out for a lasting change.');
    ELSIF num_nonnulls(resource, change) = 2 AND num_nonnulls(machines, machine, pool) = 0 THEN
        RETURN QUERY SELECT * FROM lagdb_private.estimate_resource(run, resource, change::numeric, tstzrange(starts_at, ends_at));
        RETURN;
    ELSIF num_nonnulls(resource, change) > 0 THEN
        PERFORM lagdb_private.refuse('give resource and change together, without machines, machine or pool',
            'resource => ''setters'', change => 1 adds one setter, and change => -1 takes one away.');
    ELSIF (machines IS NULL) = (machine IS NULL) THEN
        PERFORM lagdb_private.refuse('give either machines or machine',
            'machines => 1 adds one, machines => -1 removes one, and machine => ''M1'' loses that one.');
    ELSIF machine IS NOT NULL AND pool IS NOT NULL THEN
        PERFORM lagdb_private.refuse('give pool only with machines', 'A named machine is lost from its own pool.');
    ELSIF coalesce(machine, pool) IS NOT NULL AND run.work_center IS NULL THEN
        PERFORM lagdb_private.member_run(work_center);
    END IF;

    times := tstzrange(starts_at, ends_at);
    pools := lagdb_private.named_pools(run, pool);
    IF machines > 0 THEN
        slots := lagdb_private.while_open(run, curves, pools, times, lagdb_private.up_slots(run, '{(,)}' - multirange(times)));
    ELSE
        slots := '{[0,1073741824)}' - lagdb_private.up_slots(run, multirange(times));
    END IF;
    IF machine IS NOT NULL THEN
        effect := lagdb_private.lose_machine(run, machine, multirange(times), slots, curves);
        pools := ARRAY[effect.tightest_pool];
    ELSE
        effect := lagdb_private.change_machines(run, pools, machines, times, slots);
    END IF;
    RETURN QUERY SELECT * FROM lagdb_private.answer(run, effect.change,
        effect.dual_change - CASE WHEN machines >= 0 THEN lagdb_private.changeover_relief(run, curves, '{}', machines)
            WHEN lagdb_private.has_routings(run)
                THEN lagdb_private.thaw_relief(run, curves, pools, machine, coalesce(lower(slots), 0), NULL, 0)
            ELSE lagdb_private.changeover_relief(run, curves, CASE WHEN machine IS NOT NULL THEN ARRAY[machine] END, 0) END,
        CASE WHEN pools IS NULL OR machines = 0 OR machines > 0 AND isempty(slots) THEN lagdb_private.trial_at(0)
             WHEN machines > 0 THEN lagdb_private.try_adding(run, curves, pools, effect.tightest_pool, machines, slots)
             ELSE lagdb_private.try_losing(
                 run, curves, pools, effect.tightest_pool, coalesce(-machines::bigint, 1), machine, multirange(times), slots) END,
        lagdb_private.slot_start(run, lower(slots)), lagdb_private.slot_start(run, nullif(upper(slots), 1073741824)), false);
END $$;

COMMENT ON FUNCTION lagdb.what_if_capacity IS
'Estimates the cost if `machines` were added from starts_at to ends_at (NULL: for good), or removed if negative, or '
'if the named `machine` went down. Removed machines are ones that would have been up; added ones are like the pool''s '
'own. `pool` is a pool of shadow_prices or one of its machines; without it, the estimate is for the pool where the '
'change matters most, and the guarantees hold for any one pool; a plant''s name stands for all its pools. '
'With `resource`, it is that crew or tool that gains or loses `change`, while any of it is there. '
'start_at and end_at are the slots affected: added time '
'rounds inwards and to open time, lost time outwards. Adding a machine in closed time alone is refused: that is overtime. '
'Like every what-if, it reads the current plan and its prices, changes nothing, and '
'returns one row: cost_now; cost_change and cost_estimate, the estimate; cost_at_least, which no plan of the changed '
'shop can beat, given the same as_of and the same planned jobs; is_stale, true if the inputs have changed since the '
'plan; and cost_at_most, which a plan of the changed shop is known to reach, or NULL if none was found.';
