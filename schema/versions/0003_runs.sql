-- A slot number counts clock slots from the run's origin; with day slots, local dates from the origin's date.
-- A position counts a pool's open slots from the origin.

CREATE TABLE lagdb_private.installation (
    only_row boolean PRIMARY KEY DEFAULT true CHECK (only_row),
    version text NOT NULL,
    fingerprint text NOT NULL  -- of the migrations and of sql/
);

-- Writers only append here, a row per transaction and key, so they never wait on each other. The sum of `changes`
-- over a run's keys is the version of its inputs. Housekeeping folds rows together, keeping the sums.
CREATE TABLE lagdb_private.input_change (
    input_key text NOT NULL,
    xact xid8 NOT NULL DEFAULT pg_current_xact_id(),
    changed_at timestamptz NOT NULL DEFAULT now(),
    changes bigint NOT NULL DEFAULT 1,
    PRIMARY KEY (input_key, xact, changed_at)
);

CREATE TABLE lagdb_private.worker (
    worker_id uuid PRIMARY KEY,
    host text NOT NULL,
    pid integer NOT NULL,
    version text NOT NULL,
    is_ready boolean NOT NULL,  -- false while the kernels compile
    started_at timestamptz NOT NULL DEFAULT now(),
    heartbeat_at timestamptz NOT NULL DEFAULT now()
);

CREATE TABLE lagdb_private.timetable_state (
    timetable_id bigint PRIMARY KEY REFERENCES lagdb.timetable ON UPDATE CASCADE ON DELETE CASCADE,
    settled_until timestamptz NOT NULL,  -- no firing up to this moment is owed
    next_at timestamptz,
    last_fired_at timestamptz,
    error text
);

CREATE TABLE lagdb_private.run (
    run_id bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    work_center text NOT NULL REFERENCES lagdb.work_center ON UPDATE CASCADE ON DELETE CASCADE,
    scenario text,

    -- The request
    source text NOT NULL CHECK (source IN ('call', 'timetable', 'auto_replan')),
    requested_by text NOT NULL DEFAULT session_user,
    mode text NOT NULL,
    method text NOT NULL,
    seed bigint NOT NULL,
    as_of timestamptz,
    time_limit interval,
    iteration_limit integer,

    -- Its life
    status text NOT NULL DEFAULT 'queued' CHECK (status IN ('queued', 'running', 'succeeded', 'failed', 'cancelled')),
    task_id bigint,  -- the one queue task that may work on the run; a new one for every try
    worker_id uuid,
    lost_tries integer NOT NULL DEFAULT 0,
    requested_at timestamptz NOT NULL DEFAULT now(),
    started_at timestamptz,
    finished_at timestamptz,
    error text,
    input_keys text[] NOT NULL,
    input_version bigint NOT NULL,
    is_latest boolean NOT NULL DEFAULT false,  -- the current plan, or a scenario's last good run
    previous_run_id bigint,  -- the plan that was current when this run read its inputs

    -- The settings it was solved with
    time_zone text,
    slot interval,
    objective text,
    cost_unit interval,
    workday interval,
    origin timestamptz,  -- when slot 0 starts

    -- The outcome
    jobs_planned integer,
    cost double precision,
    lower_bound double precision,
    dual_bound double precision,
    iterations integer,
    solve_seconds double precision,
    rounding_added double precision,  -- work added by rounding, as a fraction of the work asked for

    FOREIGN KEY (work_center, scenario) REFERENCES lagdb.scenario ON UPDATE CASCADE ON DELETE CASCADE
);
CREATE UNIQUE INDEX run_latest ON lagdb_private.run (work_center, scenario) NULLS NOT DISTINCT WHERE is_latest;
CREATE INDEX run_unfinished ON lagdb_private.run (work_center) WHERE status IN ('queued', 'running');
CREATE INDEX run_finished ON lagdb_private.run (work_center, finished_at);

-- The result tables have no unique index on purpose: a frozen worker's half-written rows would block the worker that
-- takes over. Only the holder of the run's task can commit, so no row is ever written twice.

CREATE TABLE lagdb_private.run_pool (
    run_id bigint NOT NULL REFERENCES lagdb_private.run ON DELETE CASCADE,
    pool_no integer NOT NULL,  -- from 1
    pool text NOT NULL,
    calendar text,
    counts_days boolean NOT NULL,  -- with no workday, is a duration's day 24 hours here? False on hour shifts
    open_slots int4multirange NOT NULL  -- to at least 400 days past the pool's jobs and prices
);
CREATE INDEX ON lagdb_private.run_pool (run_id, pool_no);

CREATE TABLE lagdb_private.run_machine (
    run_id bigint NOT NULL REFERENCES lagdb_private.run ON DELETE CASCADE,
    machine text NOT NULL,
    pool_no integer NOT NULL,
    up_slots int4multirange NOT NULL,  -- slots, open or closed, in which it is there and not down; ends by 2^30
    down_times tstzmultirange NOT NULL  -- its downtime and its time away, unrounded; ends by 9999-12-30
);
CREATE INDEX ON lagdb_private.run_machine (run_id, machine);

CREATE TABLE lagdb_private.run_job (
    run_id bigint NOT NULL REFERENCES lagdb_private.run ON DELETE CASCADE,
    job text NOT NULL,
    -- Only waiting jobs have a subproblem. The rest are fixed where they stand; an instant job takes no machine time.
    state text NOT NULL CHECK (state IN ('waiting', 'frozen', 'pinned', 'started', 'instant')),
    machine text,  -- NULL for an instant job that names none
    pool_no integer,
    start_at timestamptz NOT NULL,
    end_at timestamptz NOT NULL,
    segments tstzmultirange NOT NULL,
    release_at timestamptz,
    due_at timestamptz,  -- for due_on, the end of that day
    weight double precision NOT NULL,
    duration interval NOT NULL,  -- as given, on this machine
    -- It holds the machine over [start_slot, end_slot), and is busy in those that are open and up.
    start_slot integer NOT NULL,  -- 0 for a job started earlier
    end_slot integer NOT NULL,
    release_slot integer NOT NULL,
    due_slot double precision,  -- tardiness is end_slot - due_slot
    slots integer NOT NULL,  -- busy slots
    slots_by_pool integer[],  -- of a waiting job, 0 where it may not run; NULL for `slots` in every pool
    tardiness_hours double precision NOT NULL,
    cost double precision NOT NULL,
    capacity_cost double precision NOT NULL  -- the prices of its busy slots
);
CREATE INDEX ON lagdb_private.run_job (run_id, job);

-- The multipliers. A row is a stretch of open slots of equal length that are alike in price and load. Slots with no
-- row cost nothing and are idle. The dual bound is the sum of the waiting jobs' subproblem values, plus the other
-- jobs' cost and capacity_cost, less the sum of price * machines_available * slots.
CREATE TABLE lagdb_private.run_price (
    run_id bigint NOT NULL REFERENCES lagdb_private.run ON DELETE CASCADE,
    pool_no integer NOT NULL,
    first_slot integer NOT NULL,
    first_position integer NOT NULL,
    slots integer NOT NULL,
    start_at timestamptz NOT NULL,
    end_at timestamptz NOT NULL,
    price double precision NOT NULL,  -- of one machine for one slot
    machines_available integer NOT NULL,
    machines_busy integer NOT NULL
);
CREATE INDEX ON lagdb_private.run_price (run_id, pool_no, first_slot);

CREATE TABLE lagdb_private.run_problem (
    run_id bigint NOT NULL REFERENCES lagdb_private.run ON DELETE CASCADE,
    job text,
    is_planned boolean,  -- NULL where the problem is a setting's
    problem text NOT NULL,
    remedy text NOT NULL
);
CREATE INDEX ON lagdb_private.run_problem (run_id);

CREATE TABLE lagdb_private.run_progress (
    run_id bigint NOT NULL REFERENCES lagdb_private.run ON DELETE CASCADE,
    iteration integer NOT NULL,
    seconds double precision NOT NULL,
    cost double precision NOT NULL,
    lower_bound double precision NOT NULL
);
CREATE INDEX ON lagdb_private.run_progress (run_id);
