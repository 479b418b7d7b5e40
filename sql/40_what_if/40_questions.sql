-- Reading a question.

CREATE OR REPLACE FUNCTION lagdb_private.refuse(problem text, remedy text) RETURNS void
LANGUAGE plpgsql STABLE AS $$
BEGIN
    RAISE invalid_parameter_value USING MESSAGE = problem, HINT = remedy;
END $$;

-- The current plan of a work center, as that sees it, or of a whole plant.
CREATE OR REPLACE FUNCTION lagdb_private.current_run(work_center text) RETURNS lagdb_private.run
LANGUAGE plpgsql STABLE AS $$
DECLARE
    run lagdb_private.run := (
        SELECT lagdb_private.for_member(r, m) FROM lagdb_private.run_member m JOIN lagdb_private.run r USING (run_id)
        WHERE m.work_center = $1 AND m.is_current);
BEGIN
    IF run.run_id IS NULL THEN
        SELECT * INTO run FROM lagdb_private.run r WHERE r.scope = $1 AND r.plant = $1 AND r.scenario IS NULL AND r.is_latest;
    END IF;
    IF run.run_id IS NOT NULL THEN
        RETURN run;
    ELSIF EXISTS (SELECT FROM lagdb_private.name_in_use n WHERE $1 IN (n.plant, n.work_center)) THEN
        RAISE object_not_in_prerequisite_state USING
            MESSAGE = format('%s %L has never been solved, so it has no plan or prices to answer from',
                CASE WHEN EXISTS (SELECT FROM lagdb.plant p WHERE p.plant = $1) THEN 'plant' ELSE 'work center' END, $1),
            HINT = format('Solve it first: CALL lagdb.solve_and_wait(%L).', $1);
    END IF;
    RAISE undefined_object USING MESSAGE = format('there is no work center %L', $1),
        HINT = 'lagdb_report.runs lists the work centers and plants that have been solved.';
END $$;

-- The current plan, for a question about one work center.
CREATE OR REPLACE FUNCTION lagdb_private.member_run(work_center text) RETURNS lagdb_private.run
LANGUAGE plpgsql STABLE AS $$
DECLARE
    run lagdb_private.run := lagdb_private.current_run(work_center);
BEGIN
    IF run.work_center IS NULL THEN
        PERFORM lagdb_private.refuse(format('%L is a plant, and this question is about one work center', $1),
            'Give the name of one of its work centers.');
    END IF;
    RETURN run;
END $$;

-- Declines a question that only solving can answer. `changes` are the rows of the scenario that asks it, as objects.
CREATE OR REPLACE FUNCTION lagdb_private.refer_to_scenario(run lagdb_private.run, reason text, VARIADIC changes jsonb[])
RETURNS void LANGUAGE plpgsql STABLE AS $$
BEGIN
    RAISE feature_not_supported USING MESSAGE = reason || ', so the plan alone cannot answer this',
        HINT = format('Solve it as a scenario: %s CALL lagdb.solve_and_wait(%L, scenario => ''what if'');', (
            SELECT string_agg(statement, ' ') FROM unnest(changes) AS change, LATERAL (
                SELECT format('INSERT INTO lagdb.scenario_change (scenario, %s) VALUES (''what if'', %s);',
                              string_agg(key, ', '), string_agg(quote_literal(value), ', '))
                FROM jsonb_each_text(jsonb_build_object('work_center', run.work_center) || change) WHERE value IS NOT NULL
            ) AS inserting (statement)), run.scope);
END $$;

-- Declines to offer a place that might break a rule. `changes` are as in refer_to_scenario.
CREATE OR REPLACE FUNCTION lagdb_private.check_quotable(run lagdb_private.run, VARIADIC changes jsonb[]) RETURNS void
LANGUAGE sql STABLE AS $$
    SELECT lagdb_private.refer_to_scenario(run, format('an offer would have to respect %s', rules), VARIADIC changes)
    FROM lagdb_private.unknown_rules(run) AS rules WHERE rules IS NOT NULL
$$;

CREATE OR REPLACE FUNCTION lagdb_private.is_stale(run lagdb_private.run) RETURNS boolean
LANGUAGE sql STABLE AS $$ SELECT run.input_version <> lagdb_private.input_version(run.input_keys) $$;

-- Its cost is its own, without its order's.
CREATE OR REPLACE FUNCTION lagdb_private.planned_job(run lagdb_private.run, job text) RETURNS lagdb_private.run_job
LANGUAGE plpgsql STABLE AS $$
DECLARE
    planned lagdb_private.run_job;
    trouble lagdb_private.run_problem;
BEGIN
    SELECT * INTO planned FROM lagdb_private.jobs_of(run) j WHERE j.job = $2;
    IF FOUND THEN
        planned.cost := planned.cost - planned.order_cost;
        planned.order_cost := 0;
        RETURN planned;
    END IF;
    SELECT * INTO trouble FROM lagdb_private.run_problem p WHERE p.run_id = run.run_id AND p.job = $2
        AND p.member_no = (SELECT * FROM lagdb_private.member_of(run));
    IF FOUND THEN
        RAISE object_not_in_prerequisite_state USING
            MESSAGE = format('job %L was left out of the plan. %s', $2, trouble.problem),
            HINT = trouble.remedy || ' Then solve again.';
    END IF;
    RAISE undefined_object USING
        MESSAGE = format('there is no job %L in the current plan of work center %L', $2, run.work_center),
        HINT = 'lagdb_report.schedule lists its jobs. Finished jobs leave the plan; for a job added since, solve again.';
END $$;

CREATE OR REPLACE FUNCTION lagdb_private.check_moment(name text, moment timestamptz) RETURNS void
LANGUAGE plpgsql STABLE AS $$
BEGIN
    IF moment NOT BETWEEN '1900-01-01Z' AND '10000-01-02Z' THEN
        PERFORM lagdb_private.refuse(format('%s must be in the years 1900 to 9999, not %L', name, moment),
            'Correct it, or leave it out.');
    END IF;
END $$;

-- The first slot for a release or a start.
CREATE OR REPLACE FUNCTION lagdb_private.checked_slot(run lagdb_private.run, name text, moment timestamptz) RETURNS integer
LANGUAGE plpgsql STABLE AS $$
BEGIN
    PERFORM lagdb_private.check_moment(name, moment);
    IF lagdb_private.slot_at(run, moment) >= lagdb_private.slots_in_days(run, 36525) THEN
        PERFORM lagdb_private.refuse(format('%s is more than 100 years ahead', name), 'Give an earlier time.');
    END IF;
    RETURN lagdb_private.first_slot(run, moment);
END $$;

-- The slots that a duration takes. `on_shifts` says whether some machine that may run it works shifts of hours.
CREATE OR REPLACE FUNCTION lagdb_private.checked_slots(run lagdb_private.run, duration interval, on_shifts boolean)
RETURNS integer LANGUAGE plpgsql STABLE AS $$
DECLARE
    days interval := date_trunc('day', duration);
BEGIN
    IF (date_trunc('month', duration) = '0' AND days BETWEEN '0' AND duration
        AND duration <= '100000 days') IS NOT TRUE THEN
        PERFORM lagdb_private.refuse(format('duration must be from 0 to 100000 days, without months, not %L', duration),
            'Give the working time in days, hours or minutes, such as ''90 minutes''.');
    ELSIF run.workday IS NULL AND lagdb_private.by_day(run) AND duration <> days THEN
        PERFORM lagdb_private.refuse(
            'duration is in hours, the slots are days, and workday does not say how many hours make one',
            'Give the duration in whole days, or set the work center''s workday and solve again.');
    ELSIF run.workday IS NULL AND NOT lagdb_private.by_day(run) AND days > '0' AND on_shifts THEN
        PERFORM lagdb_private.refuse(
            'duration is in days, the machines work shifts, and workday does not say how long a day is',
            'Give the duration in hours, or set the work center''s workday and solve again.');
    ELSIF lagdb_private.slots_for(run, duration) >= lagdb_private.slots_in_days(run, 36525) THEN
        PERFORM lagdb_private.refuse('duration is more than 100 years of work', 'Check its unit.');
    END IF;
    RETURN lagdb_private.slots_for(run, duration);
END $$;

-- The job with another weight or due time. NULL keeps what it has.
CREATE OR REPLACE FUNCTION lagdb_private.with_priority(
    run lagdb_private.run, job lagdb_private.run_job, weight double precision, due_at timestamptz, due_on date
) RETURNS lagdb_private.run_job LANGUAGE plpgsql STABLE AS $$
BEGIN
    PERFORM lagdb_private.check_moment('due_at', due_at);
    IF weight <> 0 AND weight NOT BETWEEN 1e-12 AND 1e12 THEN
        PERFORM lagdb_private.refuse(format('weight must be 0 or a number from 1e-12 to 1e12, not %s', weight),
            'Give what one cost_unit of lateness costs.');
    ELSIF due_on NOT BETWEEN '1900-01-01' AND '9999-12-31' THEN
        PERFORM lagdb_private.refuse(format('due_on must be in the years 1900 to 9999, not %L', due_on),
            'Correct it, or leave it out.');
    ELSIF due_at IS NOT NULL AND due_on IS NOT NULL THEN
        PERFORM lagdb_private.refuse('give due_at or due_on, not both', 'due_on means by the end of that local day.');
    END IF;
    job.weight := coalesce(weight, job.weight);
    job.due_at := coalesce(due_at, lagdb_private.midnight(run.time_zone, due_on + 1), job.due_at);
    job.due_slot := lagdb_private.due_slot(run, job.due_at);
    RETURN job;
END $$;

CREATE OR REPLACE FUNCTION lagdb_private.new_job(
    run lagdb_private.run, duration interval, weight double precision, due_at timestamptz, due_on date,
    release_at timestamptz, family text
) RETURNS lagdb_private.run_job LANGUAGE plpgsql STABLE AS $$
DECLARE
    job lagdb_private.run_job;
    pools record;
BEGIN
    SELECT coalesce(bool_or(NOT p.counts_days), false) AS on_shifts, coalesce(min(p.pool_no), 1) AS first, count(*)::integer
    INTO pools
    FROM lagdb_private.pools_of(run) p;
    IF btrim(family) = '' OR length(family) > 200 THEN
        PERFORM lagdb_private.refuse('family must be NULL or have 1 to 200 characters', 'Leave it out for a job with no family.');
    ELSIF family IS NOT NULL AND run.workday IS NULL AND (pools.on_shifts OR lagdb_private.by_day(run)) AND EXISTS (
        SELECT FROM lagdb_private.rules_of(run) r WHERE r.slots IS NULL
    ) THEN
        PERFORM lagdb_private.refuse('a changeover''s length depends on how many hours make a day, and workday does not say',
            'Set the work center''s workday, and solve again.');
    END IF;
    job.member_no := (SELECT * FROM lagdb_private.member_of(run));
    job.state := 'waiting';
    job.family := family;
    job.duration := duration;
    job.slots := lagdb_private.checked_slots(run, duration, pools.on_shifts);
    IF run.plant IS NOT NULL THEN
        job.slots_by_pool := array_fill(job.slots, ARRAY[pools.count], ARRAY[pools.first]);
    END IF;
    job.release_slot := lagdb_private.checked_slot(run, 'release_at', release_at);
    RETURN lagdb_private.with_priority(run, job, coalesce(weight, 1), due_at, due_on);
END $$;

CREATE OR REPLACE FUNCTION lagdb_private.check_room(has_room boolean) RETURNS void
LANGUAGE sql STABLE AS $$
    SELECT lagdb_private.refuse('no machine is open and up for long enough to run the job, as far as the plan looks ahead',
        'Check the duration, release_at, calendars and downtime. To look over 400 days past the plan, use a scenario.')
    WHERE NOT has_room
$$;
