-- When a job with needs works, from the stored capacities of its crews.

CREATE OR REPLACE FUNCTION lagdb_private.slots_in(slots int4multirange) RETURNS integer LANGUAGE plpgsql IMMUTABLE AS $$
BEGIN
    RETURN (SELECT coalesce(sum(upper(part) - lower(part)), 0) FROM unnest(slots) AS part);
END $$;

-- The needs that apply to a job on its machine.
CREATE OR REPLACE FUNCTION lagdb_private.met_needs(job lagdb_private.run_job) RETURNS lagdb_private.run_need[]
LANGUAGE plpgsql STABLE AS $$
BEGIN
    RETURN ARRAY(SELECT n FROM lagdb_private.run_need n
                 WHERE (n.run_id, n.job, n.member_no) = (($1).run_id, ($1).job, ($1).member_no)
                   AND (n.pool_no = ($1).pool_no) IS NOT false);
END $$;

-- The slots that a job works in each phase, given those in which its machine could. The setup has the changeover.
-- A started job that works without its crew is believed, if it is listed in problems.
CREATE OR REPLACE FUNCTION lagdb_private.phases(
    run lagdb_private.run, job lagdb_private.run_job, open_slots int4multirange,
    OUT setting_up int4multirange, OUT running int4multirange
) LANGUAGE plpgsql STABLE AS $$
DECLARE
    needs lagdb_private.run_need[] := lagdb_private.met_needs(job);
    boundary integer := least(lagdb_private.first_slot(run, job.start_at), job.end_slot);
    changeover int4multirange := multirange(int4range(least(job.changeover_start_slot, job.start_slot), job.start_slot));
    -- A started or pinned job may work in a part of its first slot.
    own int4multirange := open_slots * multirange(int4range(boundary, job.end_slot)) + CASE
        WHEN job.segments && tstzrange(lagdb_private.slot_start(run, least(job.start_slot, boundary)),
                                       lagdb_private.slot_start(run, boundary))
        THEN multirange(int4range(job.start_slot, boundary)) ELSE '{}' END;
    split integer;
BEGIN
    LOOP
        setting_up := lagdb_private.staffed_slots(needs, 'setup', open_slots * changeover + own);
        split := coalesce(lagdb_private.worked_by(setting_up, job.start_slot, coalesce(job.setup_slots, 0)), job.end_slot);
        setting_up := setting_up * multirange(int4range(NULL, split));
        running := lagdb_private.staffed_slots(needs, 'run', own * multirange(int4range(split, NULL)));
        EXIT WHEN job.state <> 'started' OR needs = '{}';
        EXIT WHEN lagdb_private.slots_within(run, job.segments) * own <@ setting_up + running OR NOT EXISTS (
            SELECT FROM lagdb_private.run_problem p WHERE (p.run_id, p.member_no, p.job) = (($2).run_id, ($2).member_no, ($2).job));
        needs := '{}';
    END LOOP;
END $$;

-- The open slots in which a job, or its changeover, pauses for its crews. The checks of durations and changeovers count
-- them as closed.
CREATE OR REPLACE FUNCTION lagdb_private.crew_pauses(run lagdb_private.run, c lagdb_private.curve, job lagdb_private.run_job)
RETURNS int4multirange LANGUAGE plpgsql STABLE AS $$
DECLARE
    worked record;
    open_slots int4multirange := c.open_slots;
BEGIN
    IF job.state = 'started' THEN
        open_slots := open_slots * (
            SELECT lagdb_private.up_slots(run, m.down_times + coalesce(job.interruptions, '{}')) FROM lagdb_private.run_machine m
            WHERE m.run_id = run.run_id AND (m.machine, m.pool_no) = (job.machine, job.pool_no));
    END IF;
    worked := lagdb_private.phases(run, job, open_slots);
    RETURN open_slots * multirange(int4range(least(job.changeover_start_slot, job.start_slot), job.end_slot))
           - worked.setting_up - worked.running;
END $$;
