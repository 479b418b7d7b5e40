ALTER TYPE lagdb_private.turn
    ADD ATTRIBUTE family text,
    -- The changeover that the stored plan gives it, which saves looking it up. NULL for a job that has moved.
    ADD ATTRIBUTE from_family text,
    ADD ATTRIBUTE changeover_slots integer,
    ADD ATTRIBUTE state text;

ALTER TYPE lagdb_private.lane
    ADD ATTRIBUTE rules_of text,  -- the machine whose changeovers apply; NULL in a shop that has none
    ADD ATTRIBUTE family text,  -- what it is set up for before its jobs
    ADD ATTRIBUTE firm_turns lagdb_private.turn[],  -- the started and pinned jobs that have a family
    ADD ATTRIBUTE member_no integer,
    ADD ATTRIBUTE reached integer;  -- while jobs are appended: the position up to which it is busy

-- The row that every what-if returns.
CREATE TYPE lagdb_private.estimate AS (
    cost_now double precision,
    cost_change double precision,
    cost_estimate double precision,
    cost_at_least double precision,
    start_at timestamptz,
    end_at timestamptz,
    is_stale boolean,
    cost_at_most double precision
);

-- A running minimum over time, as the slots at which it falls. Each has the place that gives it.
CREATE TYPE lagdb_private.staircase AS (
    slots integer[],
    least_values double precision[],
    start_slots integer[],
    pool_nos integer[]
);

-- An empty name stands for any.
CREATE INDEX run_changeover_rule ON lagdb_private.run_changeover (
    run_id, member_no, coalesce(machine, ''), coalesce(to_family, ''), coalesce(from_family, ''));

DROP FUNCTION IF EXISTS lagdb_private.with_windows, lagdb_private.held, lagdb_private.lose_machine, lagdb_private.new_job;

CALL lagdb_private.supersede('lagdb.quote');
CALL lagdb_private.supersede('lagdb.what_if_new_job');
