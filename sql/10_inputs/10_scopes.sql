-- A scope is what one run plans: a plant, or a work center that is in none. No two of them share a name.

CREATE OR REPLACE VIEW lagdb_private.scopes AS
SELECT plant AS scope, plant, NULL AS work_center, time_zone, slot, objective, cost_unit, time_limit, target_gap,
       frozen_for, auto_replan, keep_runs, keep_for, resequence_cost
FROM lagdb.plant
UNION ALL
SELECT work_center, NULL, work_center, time_zone, slot, objective, cost_unit, time_limit, target_gap,
       frozen_for, auto_replan, keep_runs, keep_for, resequence_cost
FROM lagdb.work_center WHERE plant IS NULL;

-- The scope that a plant's or a work center's name stands for; NULL if there is neither.
CREATE OR REPLACE FUNCTION lagdb_private.scope_of(name text) RETURNS text LANGUAGE sql STABLE AS $$
    SELECT coalesce((SELECT coalesce(w.plant, w.work_center) FROM lagdb.work_center w WHERE w.work_center = $1),
                    (SELECT p.plant FROM lagdb.plant p WHERE p.plant = $1))
$$;

CREATE OR REPLACE FUNCTION lagdb_private.members(scope text) RETURNS SETOF lagdb.work_center LANGUAGE sql STABLE AS $$
    SELECT * FROM lagdb.work_center w WHERE w.plant = $1 OR w.plant IS NULL AND w.work_center = $1
$$;
