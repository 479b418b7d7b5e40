-- The rules that a run was planned with, and the gate that keeps an answer from going past those that it models.

-- Whether a plan's jobs may wait for each other, or lie in several work centers.
CREATE OR REPLACE FUNCTION lagdb_private.has_routings(run lagdb_private.run) RETURNS boolean
LANGUAGE sql IMMUTABLE AS $$ SELECT 'routings' = ANY (run.features) $$;

CREATE OR REPLACE FUNCTION lagdb_private.has_changeovers(run lagdb_private.run) RETURNS boolean
LANGUAGE sql IMMUTABLE AS $$ SELECT 'changeovers' = ANY (run.features) $$;

CREATE OR REPLACE FUNCTION lagdb_private.has_resources(run lagdb_private.run) RETURNS boolean
LANGUAGE sql IMMUTABLE AS $$ SELECT 'resources' = ANY (run.features) $$;

-- The run's rules that the trial does not know, or NULL. A rule is listed here once 61_timing.sql applies it.
CREATE OR REPLACE FUNCTION lagdb_private.unknown_rules(run lagdb_private.run) RETURNS text
LANGUAGE sql IMMUTABLE AS $$
    SELECT string_agg(rule, ' and ') FROM unnest(run.features) AS rule WHERE rule NOT IN ('routings', 'changeovers')
$$;

-- Whether the subproblems here are those of the run's dual bound. List a rule only if that bound ignores it. One that has
-- prices of its own, or that allows more plans, would make cost_at_least false.
CREATE OR REPLACE FUNCTION lagdb_private.has_known_bound(run lagdb_private.run) RETURNS boolean
LANGUAGE sql IMMUTABLE AS $$ SELECT run.features <@ '{routings,changeovers,may_pause}' $$;
