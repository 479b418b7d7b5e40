-- More of a crew or tool, or less. There is no trial, so the answer is the prices'.

-- Whether the dual bound still holds at the stored prices once a resource changes in some slots. It may not if the change
-- alters when a job pauses, or takes the place of a fixed job.
CREATE OR REPLACE FUNCTION lagdb_private.keeps_bound(resource lagdb_private.run_resource, units numeric, slots int4range)
RETURNS boolean LANGUAGE sql STABLE AS $$
    SELECT (units >= 0 OR NOT EXISTS (
               SELECT FROM lagdb_private.run_job j WHERE j.run_id = resource.run_id AND j.state IN ('started', 'pinned', 'frozen')))
       AND (resource.kind = 'tool' OR NOT EXISTS (
               SELECT FROM lagdb_private.capacity_in(resource, slots)
               WHERE (units > 0 OR capacity > 0) AND capacity + least(units, 0) < (
                   SELECT max(amount) FROM (
                       SELECT sum(n.amount::numeric) FROM lagdb_private.run_need n
                       WHERE n.run_id = resource.run_id AND resource.resource_no = ANY (n.resource_nos) GROUP BY n.member_no, n.job
                   ) AS wanted (amount))))
$$;

CREATE OR REPLACE FUNCTION lagdb_private.estimate_resource(run lagdb_private.run, name text, units numeric, times tstzrange)
RETURNS lagdb_private.estimate LANGUAGE plpgsql STABLE AS $$
DECLARE
    changed lagdb_private.run_resource := (
        SELECT r FROM lagdb_private.run_resource r WHERE r.run_id = run.run_id AND r.resource = name);
    scenario jsonb := jsonb_build_object(
        'work_center', run.scope, 'action', 'add_capacity', 'resource', name, 'change', units, 'starts_at', lower(times),
        'ends_at', upper(times));
    span int4range := range_merge(CASE WHEN units > 0 THEN lagdb_private.up_slots(run, '{(,)}' - multirange(times))
                                       ELSE '{[0,1073741824)}' - lagdb_private.up_slots(run, multirange(times)) END);
    effect record;
BEGIN
    IF changed.run_id IS NULL THEN
        RAISE undefined_object USING MESSAGE = format('there is no resource %L in the current plan of %L', name, run.scope),
            HINT = 'lagdb_report.resource_load lists them. For a resource or need added since, solve again.';
    ELSIF abs(units) > 1e4 OR scale(units) > 2 THEN
        PERFORM lagdb_private.refuse(format('change must be from -10000 to 10000, with at most two decimals, not %s', units),
            'change => 1 adds one, and change => -1 takes one away.');
    END IF;
    SELECT coalesce(sum(p.price * (upper(part) - lower(part))
                        * (greatest(0, p.capacity - p.taken) - greatest(0, p.capacity + units - p.taken))), 0) AS change,
           bool_or(units < 0 AND p.used > greatest(0, p.capacity + units) + 1e-6) AS displaces_work,
           bool_or(units > 0 AND p.used >= p.capacity AND p.used > 0) AS is_fully_used
    INTO effect FROM lagdb_private.run_resource_price p,
    LATERAL (SELECT span * int4range(p.first_slot, p.first_slot + p.slots)) AS cut (part)
    WHERE p.run_id = run.run_id AND p.resource_no = changed.resource_no AND NOT isempty(part);
    IF units > 0 AND NOT isempty(span) AND NOT EXISTS (SELECT FROM lagdb_private.capacity_in(changed, span) WHERE capacity > 0) THEN
        PERFORM lagdb_private.refer_to_scenario(run, format('resource %L is away all that time, and has no price', name), scenario);
    ELSIF effect.is_fully_used AND effect.change = 0 AND run.dual_bound < 0.9 * run.cost THEN
        PERFORM lagdb_private.refer_to_scenario(
            run, format('resource %L is fully used then, but the prices miss much of the cost, and give it none', name), scenario);
    ELSIF effect.displaces_work AND (effect.change = 0 OR EXISTS (
        SELECT FROM lagdb_private.capacity_in(changed, span) c JOIN lagdb_private.run_need n ON n.used_slots && c.stretch
        WHERE n.run_id = run.run_id AND n.resource_nos = ARRAY[changed.resource_no] AND c.capacity + units < n.amount::numeric
    )) THEN
        PERFORM lagdb_private.refer_to_scenario(
            run, format('jobs would have to wait for resource %L, and its prices do not say what that costs', name), scenario);
    END IF;
    run.features := array_remove(run.features, 'resources');  -- the gate is for answers that do not know them
    RETURN lagdb_private.answer(
        run, effect.change, CASE WHEN isempty(span) OR lagdb_private.keeps_bound(changed, units, span) THEN effect.change END,
        lagdb_private.trial_at(NULL), lagdb_private.slot_start(run, lower(span)),
        lagdb_private.slot_start(run, nullif(upper(span), 1073741824)), false);
END $$;
