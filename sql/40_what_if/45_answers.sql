-- Writing an answer: two guarantees, and an estimate between them.

CREATE OR REPLACE FUNCTION lagdb_private.trial_at(change double precision) RETURNS lagdb_private.trial
LANGUAGE sql IMMUTABLE AS $$
    SELECT ROW(coalesce(change, 'Infinity'), NULL, NULL, NULL, NULL)::lagdb_private.trial
$$;

-- A trial with a further change in cost, such as that of a job which is in no lane. No saving passes `floor`: a change
-- that can only do harm must not get the credit for mending a plan that was not the best.
CREATE OR REPLACE FUNCTION lagdb_private.plus(
    trial lagdb_private.trial, change double precision, floor double precision DEFAULT '-Infinity'
) RETURNS lagdb_private.trial LANGUAGE plpgsql IMMUTABLE AS $$
BEGIN
    trial.likely_change := greatest(floor, coalesce(trial.likely_change, trial.change) + change);
    trial.change := greatest(floor, trial.change + change);
    RETURN trial;
END $$;

-- Hides the rounding error of long sums, so that a cost of 1545 does not read 1545.0000000000002.
CREATE OR REPLACE FUNCTION lagdb_private.tidy(value double precision, size double precision) RETURNS double precision
LANGUAGE sql IMMUTABLE AS $$
    SELECT round(value::numeric, 12 - ceil(log(greatest(abs(value), size, 1e-100)))::integer)::float8
$$;

-- The same for a guarantee. Unless it is a round number, rounding must not make it bolder: `side` is -1 for a lower one.
CREATE OR REPLACE FUNCTION lagdb_private.tidy_bound(bound double precision, size double precision, side integer)
RETURNS double precision LANGUAGE sql IMMUTABLE STRICT AS $$
    SELECT greatest(0, lagdb_private.tidy(CASE WHEN lagdb_private.tidy(bound, size) = lagdb_private.tidy(bound, 1e4 * size)
        THEN bound ELSE bound + side * 1e-11 * size END, size))
$$;

-- Prices tell what time is worth only if they account for nearly all of the cost. Where few jobs are late they are often
-- all 0, although every machine is busy. Nor can they tell which job comes before which, as changeovers need.
-- In a large plant a trial is so rough that poorer prices still do better.
CREATE OR REPLACE FUNCTION lagdb_private.has_sound_prices(run lagdb_private.run) RETURNS boolean
LANGUAGE plpgsql STABLE AS $$
BEGIN
    RETURN CASE WHEN lagdb_private.is_too_large_to_slide(run) AND lagdb_private.has_routings(run)
        THEN run.dual_bound >= 0.3 * run.cost
        ELSE run.dual_bound >= 0.9 * run.cost AND NOT lagdb_private.has_changeovers(run) END
           AND EXISTS (SELECT FROM lagdb_private.run_price p WHERE p.run_id = run.run_id AND p.price > 0);
END $$;

-- `change` is the estimate by price. The trial's replaces it if it is lower, or if the prices cannot tell what it costs.
-- Under a rule that the trial does not know, its plan is no guarantee, and times that are a job's new place are withheld.
-- With resources, a trial would take the credit for ending their waits, so it may only raise the estimate. A NULL `change`
-- then stays NULL.
CREATE OR REPLACE FUNCTION lagdb_private.answer(
    run lagdb_private.run, change double precision, dual_change double precision, trial lagdb_private.trial,
    since timestamptz, until timestamptz, is_new_place boolean DEFAULT true,
    OUT cost_now double precision, OUT cost_change double precision, OUT cost_estimate double precision,
    OUT cost_at_least double precision, OUT start_at timestamptz, OUT end_at timestamptz, OUT is_stale boolean,
    OUT cost_at_most double precision
) LANGUAGE plpgsql STABLE AS $$
DECLARE
    at_least double precision := greatest(0, CASE WHEN lagdb_private.has_known_bound(run) THEN run.dual_bound + dual_change END);
    is_modelled boolean := lagdb_private.unknown_rules(run) IS NULL;
    at_most double precision := CASE WHEN is_modelled THEN nullif(run.cost + trial.change, 'Infinity') END;
    tried double precision := nullif(coalesce(trial.likely_change, trial.change), 'Infinity');
    noise double precision := 1e-9 * (run.cost + abs(change));
BEGIN
    cost_now := run.cost;
    cost_at_least := lagdb_private.tidy_bound(at_least, greatest(at_least, run.cost), -1);
    cost_at_most := lagdb_private.tidy_bound(at_most, greatest(at_most, run.cost), 1);
    -- Beyond rounding, the two cross only if no one machine is up for all the time that a pool is to lose one.
    cost_at_most := CASE WHEN cost_at_most >= cost_at_least - noise THEN greatest(cost_at_most, cost_at_least) END;
    start_at := since;
    end_at := until;
    tried := CASE WHEN NOT lagdb_private.has_resources(run) OR tried > change AND tried > noise THEN tried END;
    IF tried < change - noise OR abs(change) <= noise AND tried IS NOT NULL
       OR tried > noise AND NOT lagdb_private.has_sound_prices(run) THEN
        change := tried;
        start_at := coalesce(lagdb_private.slot_start(run, trial.start_slot), since);
        end_at := coalesce(lagdb_private.slot_start(run, trial.end_slot), until);
    END IF;
    IF is_new_place AND NOT is_modelled THEN
        start_at := NULL;
        end_at := NULL;
    END IF;
    cost_estimate := CASE WHEN change IS NOT NULL OR NOT lagdb_private.has_resources(run)
        THEN least(greatest(lagdb_private.tidy(run.cost + change, run.cost), cost_at_least), cost_at_most) END;
    cost_change := lagdb_private.tidy(cost_estimate - cost_now, 10 * cost_estimate);
    is_stale := lagdb_private.is_stale(run);
END $$;
