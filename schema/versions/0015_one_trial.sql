DROP FUNCTION IF EXISTS
    lagdb_private.added_lanes, lagdb_private.answer, lagdb_private.appended, lagdb_private.best_lane,
    lagdb_private.broken_lanes, lagdb_private.can_follow, lagdb_private.changeover_before, lagdb_private.check_unrouted,
    lagdb_private.claimed, lagdb_private.claimed_by, lagdb_private.dealt, lagdb_private.emptied, lagdb_private.ending_at,
    lagdb_private.estimate_drop, lagdb_private.estimate_order_drop, lagdb_private.filled_lanes, lagdb_private.first_fit,
    lagdb_private.first_gap, lagdb_private.first_pin, lagdb_private.fixed_step_change, lagdb_private.floor_lanes,
    lagdb_private.free_in, lagdb_private.frozen_until, lagdb_private.gap_with_changeovers, lagdb_private.harmless_place,
    lagdb_private.held, lagdb_private.idle_place, lagdb_private.inserted, lagdb_private.is_set_up_in_time,
    lagdb_private.lane_no, lagdb_private.lane_without, lagdb_private.lanes, lagdb_private.latest_starts,
    lagdb_private.likely_places, lagdb_private.loss_relief, lagdb_private.make_room, lagdb_private.merged,
    lagdb_private.new_node, lagdb_private.other_machines, lagdb_private.place_new_job, lagdb_private.placed,
    lagdb_private.refuse_for_no_room, lagdb_private.relocate, lagdb_private.replay_at_prices, lagdb_private.replay_breakdown,
    lagdb_private.replay_gain, lagdb_private.replay_loss, lagdb_private.replay_new_job, lagdb_private.replay_turns,
    lagdb_private.replay_without, lagdb_private.replayed, lagdb_private.reserved, lagdb_private.rise_once_placed,
    lagdb_private.slid, lagdb_private.slid_with_changeovers, lagdb_private.slide_all, lagdb_private.slots_on,
    lagdb_private.spares_next_pin, lagdb_private.start_then, lagdb_private.starts_under, lagdb_private.stretch_fixed,
    lagdb_private.take_place, lagdb_private.taking, lagdb_private.trial_of, lagdb_private.try_adding,
    lagdb_private.try_adding_job, lagdb_private.try_capacity, lagdb_private.try_changed, lagdb_private.try_drop,
    lagdb_private.turn_of, lagdb_private.turns_on, lagdb_private.windows, lagdb_private.with_displaced;
DROP TYPE lagdb_private.lane, lagdb_private.turn;

-- A job as a trial times it. start_slot, end_slot and cost are those of the stored plan.
CREATE TYPE lagdb_private.turn AS (
    job text,
    state text,  -- as in run_job, or 'held' where a trial has fixed its place
    slots integer,  -- on its own machine
    release_slot integer,
    due_slot double precision,
    rate double precision,  -- its weight per slot
    start_slot integer,
    end_slot integer,
    cost double precision,
    family text,
    -- The changeover that the stored plan gives it, which saves looking it up. NULL for a job that has moved.
    from_family text,
    changeover_slots integer,
    -- The rest is NULL unless it comes from a node.
    node_no integer,
    order_due_slot double precision,
    order_rate double precision,
    next_nos integer[],
    next_waits integer[],
    deadline integer,  -- the last end slot that is in time for the pinned and frozen jobs which wait for it
    slots_by_pool integer[],  -- NULL if it stays on its machine
    is_loose boolean  -- whether it may take any machine when it is delayed, and not only an added one
);

-- A fixed job that has a family, in positions.
CREATE TYPE lagdb_private.booking AS (
    first integer,
    reached integer,
    clear_from integer,  -- the machine is free from here up to it; NULL if it has started, and needs no changeover
    family text,
    from_family text,
    changeover_slots integer
);

-- One machine's part of a plan, as a what-if changes it.
CREATE TYPE lagdb_private.lane AS (
    member_no integer,
    pool_no integer,
    machine text,  -- empty for an added one
    rules_of text,  -- the machine whose changeovers apply; NULL in a work center that has none
    family text,  -- what it is set up for before its jobs
    room int4multirange,  -- the slots in which it is up
    taken int4multirange,  -- the slots that the change takes from its waiting jobs
    fixed lagdb_private.turn[],
    turns lagdb_private.turn[],  -- the jobs that may slide, in their order
    planned_cost double precision,
    fixed_rise double precision,  -- in the cost of its fixed jobs; infinite if one has lost its place
    -- These are NULL until the lane is prepared. The windows are its free time, in positions.
    window_starts integer[],
    window_ends integer[],
    bookings lagdb_private.booking[],
    -- These are NULL until its turns have been slid.
    ends integer[],  -- positions
    rise double precision  -- in their cost; infinite if they do not fit
);

-- How far a lane has been filled. All NULL stands for an empty one.
CREATE TYPE lagdb_private.progress AS (
    reached integer,  -- the position up to which it is busy
    family text,
    bookings_passed integer,
    is_feasible boolean,  -- whether each of those had room for its changeover
    clear_until integer  -- a job that ends by this position may simply follow
);
