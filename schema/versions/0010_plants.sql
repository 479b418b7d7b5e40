CREATE TABLE lagdb.plant (
    plant text PRIMARY KEY CONSTRAINT "plant must have 1 to 200 characters" CHECK (btrim(plant) <> '' AND length(plant) <= 200),
    time_zone text NOT NULL DEFAULT 'UTC',
    slot interval NOT NULL DEFAULT '1 hour' CONSTRAINT "slot must be whole minutes that divide an hour, or 1 day"
        CHECK (extract(epoch FROM slot) / 60 IN (1, 2, 3, 4, 5, 6, 10, 12, 15, 20, 30, 60, 1440)),
    objective text NOT NULL DEFAULT 'linear'
        CONSTRAINT "objective must be linear or squared" CHECK (objective IN ('linear', 'squared')),
    cost_unit interval CONSTRAINT "cost_unit must be 1 second to 366 days, without months"
        CHECK (cost_unit BETWEEN '1 second' AND '366 days' AND date_trunc('month', cost_unit) = '0'),
    time_limit interval NOT NULL DEFAULT '10 s'
        CONSTRAINT "time_limit must be above 0 and at most 24 hours" CHECK (time_limit > '0' AND time_limit <= '24 hours'),
    target_gap double precision NOT NULL DEFAULT 0
        CONSTRAINT "target_gap must be a fraction from 0 to 1; 0.01 is 1%" CHECK (target_gap BETWEEN 0 AND 1),
    frozen_for interval NOT NULL DEFAULT '0' CONSTRAINT "frozen_for must be 0 to 3660 days, without months"
        CHECK (frozen_for BETWEEN '0' AND '3660 days' AND date_trunc('month', frozen_for) = '0'),
    auto_replan boolean NOT NULL DEFAULT false,
    keep_runs integer NOT NULL DEFAULT 200 CONSTRAINT "keep_runs must be at least 1" CHECK (keep_runs >= 1),
    keep_for interval NOT NULL DEFAULT '30 days'
        CONSTRAINT "keep_for must be above 0 and at most 100 years" CHECK (keep_for > '0' AND keep_for <= '100 years'),
    resequence_cost double precision
        CONSTRAINT "resequence_cost must be NULL or a number from 0 to 1e15" CHECK (resequence_cost BETWEEN 0 AND 1e15)
);

ALTER TABLE lagdb.work_center ADD plant text
    CONSTRAINT "plant must be in lagdb.plant" REFERENCES lagdb.plant ON UPDATE CASCADE ON DELETE SET NULL;
CREATE INDEX ON lagdb.work_center (plant);

-- Every plant and work center has a row here. An index keeps their names apart at any isolation level.
CREATE TABLE lagdb_private.name_in_use (
    plant text UNIQUE REFERENCES lagdb.plant ON UPDATE CASCADE ON DELETE CASCADE,
    work_center text UNIQUE REFERENCES lagdb.work_center ON UPDATE CASCADE ON DELETE CASCADE
);
CREATE UNIQUE INDEX "a plant and a work center cannot share a name" ON lagdb_private.name_in_use (coalesce(plant, work_center));
INSERT INTO lagdb_private.name_in_use (work_center) SELECT work_center FROM lagdb.work_center;

CREATE TABLE lagdb.work_order (
    plant text NOT NULL CONSTRAINT "plant must be in lagdb.plant" REFERENCES lagdb.plant ON UPDATE CASCADE ON DELETE CASCADE,
    work_order text NOT NULL
        CONSTRAINT "work_order must have 1 to 200 characters" CHECK (btrim(work_order) <> '' AND length(work_order) <= 200),
    weight double precision NOT NULL DEFAULT 1
        CONSTRAINT "weight must be 0 or a number from 1e-12 to 1e12" CHECK (weight = 0 OR weight BETWEEN 1e-12 AND 1e12),
    release_at timestamptz CONSTRAINT "release_at must be NULL or in the years 1900 to 9999"
        CHECK (release_at BETWEEN '1900-01-01Z' AND '10000-01-02Z'),
    due_at timestamptz CONSTRAINT "due_at must be NULL or in the years 1900 to 9999"
        CHECK (due_at BETWEEN '1900-01-01Z' AND '10000-01-02Z'),
    due_on date CONSTRAINT "due_on must be NULL or in the years 1900 to 9999"
        CHECK (due_on BETWEEN '1900-01-01' AND '9999-12-31'),
    attributes jsonb,
    PRIMARY KEY (plant, work_order),
    CONSTRAINT "give due_at or due_on, not both" CHECK (due_at IS NULL OR due_on IS NULL)
);

-- A job finds its order through its work center's plant, so no foreign key can lead there. Triggers do the cascades.
ALTER TABLE lagdb.job
    ADD work_order text CONSTRAINT "work_order must be NULL or have 1 to 200 characters"
        CHECK (btrim(work_order) <> '' AND length(work_order) <= 200),
    ADD step integer CONSTRAINT "step must be NULL, or 0 or more" CHECK (step >= 0),
    ADD wait_after interval CONSTRAINT "wait_after must be from 0 to 3660 days, without months"
        CHECK (date_trunc('month', wait_after) = '0' AND wait_after BETWEEN '0' AND '3660 days'),
    ADD CONSTRAINT "step and wait_after need work_order" CHECK (work_order IS NOT NULL OR num_nonnulls(step, wait_after) = 0);
CREATE INDEX job_of_order ON lagdb.job (work_order, finished_at) WHERE work_order IS NOT NULL;

CREATE TABLE lagdb.order_link (
    plant text NOT NULL,
    work_order text NOT NULL,
    needs_order text NOT NULL,
    step integer CONSTRAINT "step must be NULL, or 0 or more" CHECK (step >= 0),
    PRIMARY KEY (plant, work_order, needs_order),
    CONSTRAINT "work_order must be in lagdb.work_order" FOREIGN KEY (plant, work_order)
        REFERENCES lagdb.work_order ON UPDATE CASCADE ON DELETE CASCADE,
    CONSTRAINT "needs_order must be in lagdb.work_order" FOREIGN KEY (plant, needs_order)
        REFERENCES lagdb.work_order ON UPDATE CASCADE ON DELETE CASCADE
);
CREATE INDEX ON lagdb.order_link (plant, needs_order);

ALTER TABLE lagdb.scenario_change
    ADD work_order text CONSTRAINT "work_order must be NULL or have 1 to 200 characters"
        CHECK (btrim(work_order) <> '' AND length(work_order) <= 200),
    ADD step integer CONSTRAINT "step must be NULL, or 0 or more" CHECK (step >= 0),
    ADD wait_after interval CONSTRAINT "wait_after must be from 0 to 3660 days, without months"
        CHECK (date_trunc('month', wait_after) = '0' AND wait_after BETWEEN '0' AND '3660 days'),
    DROP CONSTRAINT "action: add_job/machine/downtime/overtime, change_job, drop_job",
    ADD CONSTRAINT "action: add/change/drop_job/order add_machine/downtime/overtime" CHECK (action IN (
        'add_job', 'change_job', 'drop_job', 'add_order', 'change_order', 'drop_order', 'add_machine', 'add_downtime',
        'add_overtime')),
    DROP CONSTRAINT "only add_job and change_job take a job's columns",
    ADD CONSTRAINT "only add_job and change_job take a job's columns"
        CHECK (action IN ('add_job', 'change_job') OR num_nonnulls(duration, pinned_at, step, wait_after) = 0),
    ADD CONSTRAINT "only add_/change_job and _order take weight, release or due" CHECK (
        action IN ('add_job', 'change_job', 'add_order', 'change_order') OR num_nonnulls(weight, release_at, due_at, due_on) = 0),
    ADD CONSTRAINT "an action on an order needs work_order, and takes no machine"
        CHECK (action NOT LIKE '%order' OR work_order IS NOT NULL AND machine IS NULL),
    ADD CONSTRAINT "only add_job, change_job and actions on orders take work_order"
        CHECK (action IN ('add_job', 'change_job') OR action LIKE '%order' OR work_order IS NULL);

-- As import_slot, for plants.
CREATE TABLE lagdb_private.import_plant_slot (
    plant text PRIMARY KEY REFERENCES lagdb.plant ON UPDATE CASCADE ON DELETE CASCADE
);

-- A run's scope is what it plans: a plant, or a work center that is in none.
ALTER TABLE lagdb_private.run
    ALTER work_center DROP NOT NULL,
    ADD plant text REFERENCES lagdb.plant ON UPDATE CASCADE ON DELETE CASCADE,
    ADD scope text GENERATED ALWAYS AS (coalesce(plant, work_center)) STORED,
    ADD CHECK (num_nonnulls(plant, work_center) = 1);
DROP INDEX lagdb_private.run_latest, lagdb_private.run_unfinished, lagdb_private.run_finished;
CREATE UNIQUE INDEX run_latest ON lagdb_private.run (scope, scenario) NULLS NOT DISTINCT WHERE is_latest;
CREATE INDEX run_unfinished ON lagdb_private.run (scope) WHERE status IN ('queued', 'running');
CREATE INDEX run_finished ON lagdb_private.run (scope, finished_at);
CREATE INDEX ON lagdb_private.run (work_center);

DROP FUNCTION IF EXISTS lagdb_private.input_keys, lagdb_private.check_scenario, lagdb_private.require_visible_inputs,
    lagdb_private.request_run, lagdb_private.replan, lagdb_private.start_lines;

-- The work centers that a run has planned. Result rows name them by number, so a rename need not touch those.
-- One that joins or leaves a plant keeps its current plan until a run that covers it, or its old plant, succeeds.
CREATE TABLE lagdb_private.run_member (
    run_id bigint NOT NULL REFERENCES lagdb_private.run ON DELETE CASCADE,
    member_no integer NOT NULL,  -- from 1
    work_center text NOT NULL REFERENCES lagdb.work_center ON UPDATE CASCADE ON DELETE CASCADE,
    workday interval,
    previous_run_id bigint,  -- its current plan when the run read its inputs
    is_current boolean NOT NULL,
    PRIMARY KEY (run_id, member_no)
);
CREATE INDEX ON lagdb_private.run_member (work_center);
CREATE UNIQUE INDEX one_current_plan ON lagdb_private.run_member (work_center) WHERE is_current;
INSERT INTO lagdb_private.run_member
SELECT run_id, 1, work_center, workday, previous_run_id, is_latest AND scenario IS NULL
FROM lagdb_private.run WHERE status = 'succeeded';

-- A column with a constant default is added without rewriting its table. Pools are numbered through the whole run.
ALTER TABLE lagdb_private.run_pool ADD member_no integer NOT NULL DEFAULT 1;
ALTER TABLE lagdb_private.run_machine ADD member_no integer NOT NULL DEFAULT 1;
ALTER TABLE lagdb_private.run_changeover ADD member_no integer NOT NULL DEFAULT 1;

ALTER TABLE lagdb_private.run_price
    ADD jobs_waiting integer;  -- those planned in this pool that are ready and have not started

ALTER TABLE lagdb_private.run_problem
    ADD member_no integer DEFAULT 1,  -- NULL where the problem is an order's or the plant's
    ADD work_order text;

-- weight, due_at and due_slot are the job's own. On the job that ends an order, cost includes the order's, and
-- tardiness_hours is the greater of the two.
ALTER TABLE lagdb_private.run_job
    ADD member_no integer NOT NULL DEFAULT 1,
    ADD work_order text,
    ADD step integer,
    ADD wait_after interval,
    ADD ready_slot integer,
    ADD wait_slots integer,  -- clock slots from end_slot until the next step may start
    ADD ready_at timestamptz,  -- when it is released and all that it waits for is done
    -- These three are set on the job that ends an order, and on no other.
    ADD order_cost double precision NOT NULL DEFAULT 0,
    ADD order_weight double precision,
    ADD order_due_at timestamptz,
    -- Of a late job: where it, and the steps that held it up, queued longest, and for how many working hours.
    ADD held_member_no integer,
    ADD held_hours double precision;
-- Lone work centers' rows stay out of this, so it costs an upgrade no sort and their runs nothing.
CREATE INDEX run_job_member ON lagdb_private.run_job (run_id, member_no) WHERE member_no > 1;

ALTER TABLE lagdb_private.run_baseline
    ADD member_no integer NOT NULL DEFAULT 1,
    ADD work_order text,
    ADD wait_after interval;
CREATE INDEX ON lagdb_private.run_baseline (run_id, member_no);
DROP INDEX lagdb_private.run_baseline_run_id_idx;

-- The orders that are not done yet. One with a step that could not be planned has no end and no cost.
CREATE TABLE lagdb_private.run_order (
    run_id bigint NOT NULL REFERENCES lagdb_private.run ON DELETE CASCADE,
    work_order text NOT NULL,
    order_no integer NOT NULL,  -- from 1; a planned order has a higher number than those it needs
    is_planned boolean NOT NULL,
    weight double precision NOT NULL,
    release_at timestamptz,
    due_at timestamptz,  -- for due_on, the end of that day
    due_slot double precision,
    start_at timestamptz,  -- of its first step, finished ones included
    end_at timestamptz,  -- when it is done, after the last wait
    end_slot integer,
    tardiness_hours double precision,
    cost double precision,
    jobs integer NOT NULL,  -- the unfinished ones
    last_member_no integer,  -- with last_job, the job that ends it
    last_job text,
    -- Of a late order, as in run_job.
    unavoidable_hours double precision,
    downtime_hours double precision,
    held_member_no integer,
    held_hours double precision,
    waited_for_order text,  -- of the orders that it needs, the one that is done last
    worked_hours double precision,  -- the working time of its planned jobs
    waited_hours double precision  -- the clock time from each planned job's ready_at to its start, added up
);
CREATE INDEX ON lagdb_private.run_order (run_id, work_order);

-- The rows of lagdb.order_link that a run was solved with.
CREATE TABLE lagdb_private.run_link (
    run_id bigint NOT NULL REFERENCES lagdb_private.run ON DELETE CASCADE,
    work_order text NOT NULL,
    needs_order text NOT NULL,
    step integer
);
CREATE INDEX ON lagdb_private.run_link (run_id, work_order);

-- The waiting jobs and the milestones of a plant, as the solver had them. A milestone takes no time and no machine: it
-- is an order's end, a point at which steps that run side by side meet, or an instant job.
CREATE TABLE lagdb_private.run_node (
    run_id bigint NOT NULL REFERENCES lagdb_private.run ON DELETE CASCADE,
    node_no integer NOT NULL,  -- from 1; every link leads to a higher number
    group_no integer NOT NULL,  -- the least node_no that links join it to, in either direction
    member_no integer,
    job text,
    work_order text,
    step integer,  -- where steps meet, the last of those; NULL for a milestone that ends an order
    ends_order boolean NOT NULL,  -- the order's weight and due time are charged here
    release_slot integer NOT NULL,  -- with the ends and waits of the started, pinned and frozen steps before it
    finish_slot integer NOT NULL,
    next_nos integer[] NOT NULL,  -- the dual bound keeps the first of these links, and drops the rest
    next_waits integer[] NOT NULL  -- clock slots
);
CREATE INDEX ON lagdb_private.run_node (run_id, work_order);
CREATE INDEX ON lagdb_private.run_node (run_id, group_no);
