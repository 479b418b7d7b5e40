-- The rules that a run was planned with. A what-if answers only where it models them all.
ALTER TABLE lagdb_private.run ADD COLUMN features text[] NOT NULL DEFAULT '{}';
UPDATE lagdb_private.run r SET features = array_remove(ARRAY[
    CASE WHEN EXISTS (SELECT FROM lagdb_private.run_changeover c WHERE c.run_id = r.run_id) THEN 'changeovers' END,
    CASE WHEN plant IS NOT NULL OR EXISTS (SELECT FROM lagdb_private.run_node n WHERE n.run_id = r.run_id)
         THEN 'routings' END], NULL)
WHERE status = 'succeeded';

ALTER TABLE lagdb.work_center ADD COLUMN may_pause boolean NOT NULL DEFAULT true;
ALTER TABLE lagdb.job ADD COLUMN may_pause boolean;
ALTER TABLE lagdb.scenario_change ADD COLUMN may_pause boolean,
    ADD CONSTRAINT "only add_job and change_job take may_pause" CHECK (action IN ('add_job', 'change_job') OR may_pause IS NULL);
ALTER TABLE lagdb_private.run_job ADD COLUMN may_pause boolean;  -- false, or else NULL

-- Of a late job or order: the rule that adds most to its lateness, and the late hours that would go without that rule.
-- They are a part of the hours in the other causes.
ALTER TABLE lagdb_private.run_job ADD held_by text, ADD held_by_hours double precision;
ALTER TABLE lagdb_private.run_order ADD held_by text, ADD held_by_hours double precision;

-- Finished jobs pile up, and a run reads the others several times.
CREATE INDEX job_unfinished ON lagdb.job (work_center) WHERE finished_at IS NULL;

-- A plant's rows can be renamed too. `kind` is any table of the registry.
ALTER TABLE lagdb_private.renaming
    ALTER work_center DROP NOT NULL,
    ADD plant text REFERENCES lagdb.plant ON UPDATE CASCADE ON DELETE CASCADE,
    DROP CONSTRAINT renaming_kind_check;

-- Runs with the same changeover table share one copy of it. As in the other result tables, nothing that a worker chooses is
-- unique here, so a frozen worker's half-written set blocks no one.
CREATE TABLE lagdb_private.changeover_set (
    set_id bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    digest bytea NOT NULL  -- of its rules
);
CREATE INDEX ON lagdb_private.changeover_set (digest);

CREATE TABLE lagdb_private.run_changeover_set (
    run_id bigint NOT NULL REFERENCES lagdb_private.run ON DELETE CASCADE,
    member_no integer NOT NULL,
    set_id bigint NOT NULL REFERENCES lagdb_private.changeover_set
);
CREATE INDEX ON lagdb_private.run_changeover_set (run_id, member_no);
CREATE INDEX ON lagdb_private.run_changeover_set (set_id);

CREATE TABLE lagdb_private.changeover_rule (
    set_id bigint NOT NULL REFERENCES lagdb_private.changeover_set ON DELETE CASCADE,
    machine text,
    from_family text,
    to_family text,
    duration interval NOT NULL,
    slots integer  -- NULL where it depends on the pool, or cannot be told
);

WITH stored AS MATERIALIZED (
    SELECT run_id, member_no, rules.digest FROM lagdb_private.run_member m, LATERAL (
        SELECT sha256(convert_to(string_agg(ROW(machine, from_family, to_family, duration, slots)::text, ''), 'UTF8'))
        FROM lagdb_private.run_changeover c WHERE (c.run_id, c.member_no) = (m.run_id, m.member_no)) AS rules (digest)
    WHERE rules.digest IS NOT NULL
), sets AS (
    INSERT INTO lagdb_private.changeover_set (digest) SELECT DISTINCT digest FROM stored RETURNING *
)
INSERT INTO lagdb_private.run_changeover_set SELECT run_id, member_no, set_id FROM stored JOIN sets USING (digest);
INSERT INTO lagdb_private.changeover_rule
SELECT set_id, machine, from_family, to_family, duration, slots
FROM (SELECT DISTINCT ON (set_id) * FROM lagdb_private.run_changeover_set) AS first_use
JOIN lagdb_private.run_changeover USING (run_id, member_no);
-- An empty name stands for any.
CREATE INDEX changeover_rule_lookup ON lagdb_private.changeover_rule (
    set_id, coalesce(machine, ''), coalesce(to_family, ''), coalesce(from_family, ''));

DROP FUNCTION IF EXISTS lagdb_private.rules_of;
DROP TABLE lagdb_private.run_changeover;

-- Two kinds of run read their inputs wrongly, and are made stale: those that began the wait of a started step of no duration
-- again, and scenarios that changed or dropped started work but kept its effect on the machine.
UPDATE lagdb_private.run SET input_version = input_version - 1 WHERE run_id IN (
    SELECT run_id FROM lagdb_private.run_member m JOIN lagdb_private.run r USING (run_id) JOIN (
        SELECT work_center, max(coalesce(finished_at + wait_after, 'infinity')) AS until FROM lagdb.job
        WHERE duration = '0' AND started_at IS NOT NULL AND wait_after > '0' GROUP BY 1
    ) AS waiting ON waiting.work_center = m.work_center AND waiting.until > r.origin
    UNION
    SELECT run_id FROM lagdb_private.run_member m JOIN lagdb_private.run r USING (run_id) JOIN (
        SELECT j.work_center, c.scenario FROM lagdb.scenario_change c JOIN lagdb.job j USING (work_center, job)
        WHERE j.started_at IS NOT NULL AND (c.action = 'drop_job' OR c.family IS NOT NULL OR c.duration = '0' OR j.duration = '0')
        UNION
        SELECT j.work_center, c.scenario FROM lagdb.scenario_change c JOIN lagdb.job j USING (work_order)
        WHERE c.action = 'drop_order' AND num_nonnulls(j.started_at, j.finished_at) > 0
    ) AS changed ON (changed.work_center, changed.scenario) = (m.work_center, r.scenario));

DROP TRIGGER IF EXISTS retake_plant_names ON lagdb.work_center;
DROP FUNCTION IF EXISTS lagdb_private.retake_plant_names;

DROP FUNCTION IF EXISTS
    lagdb_private.require_visible_inputs, lagdb_private.order_changes,
    lagdb_private.dropped_orders, lagdb_private.scenario_jobs, lagdb_private.scenario_machines, lagdb_private.scenario_orders,
    lagdb_private.scenario_links, lagdb_private.order_faults(text, text), lagdb_private.apply_to_work_center,
    lagdb_private.finished_work, lagdb_private.machine_families, lagdb_private.input_faults, lagdb_private.way_in_faults,
    lagdb_private.rule_faults;
