-- The questions about a planned job or order.

-- A name is a job of the work center, or an order of the plant; failing that, the other. An order is given as a job with
-- no name, and with the order's times, weight and due time.
CREATE OR REPLACE FUNCTION lagdb_private.asked_about(
    work_center text, name text, OUT run lagdb_private.run, OUT job lagdb_private.run_job
) LANGUAGE plpgsql STABLE AS $$
DECLARE
    ordered lagdb_private.run_order;
    members lagdb_private.run_member[];
BEGIN
    run := lagdb_private.current_run(work_center);
    SELECT * INTO ordered FROM lagdb_private.run_order o
    WHERE o.run_id = run.run_id AND o.work_order = name
        AND NOT EXISTS (SELECT FROM lagdb_private.jobs_of(run) j WHERE j.job = name);
    IF NOT ordered.is_planned THEN
        RAISE object_not_in_prerequisite_state USING MESSAGE = format('order %L has a step that was left out of the plan', name),
            HINT = 'lagdb_report.problems says why. Mend that, and solve again.';
    ELSIF ordered.is_planned THEN
        SELECT name, ordered.weight, ordered.due_at, ordered.due_slot, ordered.start_at, ordered.end_at, ordered.end_slot,
            ordered.cost
        INTO job.work_order, job.weight, job.due_at, job.due_slot, job.start_at, job.end_at, job.end_slot, job.cost;
        run.work_center := (SELECT m.work_center FROM lagdb_private.run_member m WHERE m.run_id = run.run_id
            ORDER BY m.member_no LIMIT 1);
        RETURN;
    ELSIF run.work_center IS NULL THEN
        members := ARRAY(SELECT m FROM lagdb_private.run_member m JOIN lagdb_private.run_job j USING (run_id, member_no)
                         WHERE m.run_id = run.run_id AND j.job = name);
        IF cardinality(members) <> 1 THEN
            RAISE undefined_object USING MESSAGE = format(
                'there is no order %L in the current plan of plant %L', name, run.plant),
                HINT = 'lagdb_report.orders lists its orders. To ask about a job, give its work center in place of the plant.';
        END IF;
        run := lagdb_private.for_member(run, members[1]);
    END IF;
    job := lagdb_private.planned_job(run, name);
END $$;

-- The slots that a planned job takes with another duration.
CREATE OR REPLACE FUNCTION lagdb_private.checked_duration(run lagdb_private.run, job lagdb_private.run_job, duration interval)
RETURNS integer LANGUAGE plpgsql STABLE AS $$
BEGIN
    IF job.job IS NULL THEN
        PERFORM lagdb_private.refuse(format('%L is an order, which has no duration of its own', job.work_order),
            'Give the work center and the job of one of its steps.');
    END IF;
    RETURN lagdb_private.checked_slots(run, duration, EXISTS (
        SELECT FROM lagdb_private.pools_of(run) p WHERE NOT p.counts_days AND CASE job.state
            WHEN 'waiting' THEN lagdb_private.slots_in_pool(job, p.pool_no) > 0
            ELSE p.pool_no = coalesce(job.pool_no, p.pool_no) END));
END $$;

CREATE OR REPLACE FUNCTION lagdb.what_if_duration(work_center text, job text, duration interval)
RETURNS TABLE (cost_now double precision, cost_change double precision, cost_estimate double precision,
               cost_at_least double precision, start_at timestamptz, end_at timestamptz, is_stale boolean,
               cost_at_most double precision)
LANGUAGE plpgsql STABLE SECURITY DEFINER ROWS 1
SET search_path = pg_catalog, pg_temp SET jit = off SET plan_cache_mode = force_generic_plan AS $$
DECLARE
    asked record := lagdb_private.asked_about(work_center, job);
    slots integer := lagdb_private.checked_duration(asked.run, asked.job, duration);
    estimate lagdb_private.estimate := CASE WHEN lagdb_private.has_routings(asked.run)
        THEN lagdb_private.estimate_step_duration(asked.run, asked.job, duration, slots)
        ELSE lagdb_private.estimate_duration(asked.run, asked.job, duration, slots) END;
BEGIN
    RETURN QUERY SELECT estimate.*;
END $$;

COMMENT ON FUNCTION lagdb.what_if_duration IS
'Estimates the cost if a job took `duration` in all on its planned machine, whatever was reported as remaining. '
'start_at and end_at are its times then: from its planned start, unless it is shorter and would pay to move. '
'Where job_machine gives it durations, cost_at_least holds whichever of them take the new one and whichever stay. '
'The columns are those of what_if_capacity.';

CREATE OR REPLACE FUNCTION lagdb.what_if_priority(
    work_center text, job text, weight double precision DEFAULT NULL, due_at timestamptz DEFAULT NULL,
    due_on date DEFAULT NULL
)
RETURNS TABLE (cost_now double precision, cost_change double precision, cost_estimate double precision,
               cost_at_least double precision, start_at timestamptz, end_at timestamptz, is_stale boolean,
               cost_at_most double precision)
LANGUAGE plpgsql STABLE SECURITY DEFINER ROWS 1
SET search_path = pg_catalog, pg_temp SET jit = off SET plan_cache_mode = force_generic_plan AS $$
DECLARE
    asked record := lagdb_private.asked_about(work_center, job);
    changed lagdb_private.run_job := lagdb_private.with_priority(asked.run, asked.job, weight, due_at, due_on);
    estimate lagdb_private.estimate := CASE WHEN lagdb_private.has_routings(asked.run)
        THEN lagdb_private.estimate_order_priority(asked.run, asked.job, changed)
        ELSE lagdb_private.estimate_priority(asked.run, asked.job, changed) END;
BEGIN
    RETURN QUERY SELECT estimate.*;
END $$;

COMMENT ON FUNCTION lagdb.what_if_priority IS
'Estimates the cost if a job had another weight or due time; what is left out stays as it is. start_at and end_at are '
'its planned times, or its best if it would then pay to move it. For an order, give its plant as work_center and its '
'name as job. The columns are those of what_if_capacity.';

CREATE OR REPLACE FUNCTION lagdb.what_if_drop(work_center text, job text)
RETURNS TABLE (cost_now double precision, cost_change double precision, cost_estimate double precision,
               cost_at_least double precision, start_at timestamptz, end_at timestamptz, is_stale boolean,
               cost_at_most double precision)
LANGUAGE sql STABLE SECURITY DEFINER ROWS 1
SET search_path = pg_catalog, pg_temp SET jit = off SET plan_cache_mode = force_generic_plan AS $$
    SELECT answer.* FROM lagdb_private.asked_about($1, $2) AS asked, lagdb_private.estimate_drop(asked.run, asked.job) AS answer
$$;

COMMENT ON FUNCTION lagdb.what_if_drop IS
'Estimates the cost without a job: its own tardiness goes, and others use its slots. start_at and end_at are the '
'times it frees. For an order with all its jobs, give its plant as work_center and its name as job. '
'The columns are those of what_if_capacity.';
