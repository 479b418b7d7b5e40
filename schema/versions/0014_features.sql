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

DROP TRIGGER IF EXISTS retake_plant_names ON lagdb.work_center;
DROP FUNCTION IF EXISTS lagdb_private.retake_plant_names;

DROP FUNCTION IF EXISTS lagdb_private.scenario_jobs;
DROP FUNCTION IF EXISTS lagdb_private.input_faults;
