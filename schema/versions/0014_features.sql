ALTER TABLE lagdb_private.run ADD COLUMN features text[] NOT NULL DEFAULT '{}';

ALTER TABLE lagdb.work_center ADD COLUMN may_pause boolean NOT NULL DEFAULT true;
ALTER TABLE lagdb.job ADD COLUMN may_pause boolean;
ALTER TABLE lagdb.scenario_change ADD COLUMN may_pause boolean;
ALTER TABLE lagdb_private.run_job ADD COLUMN may_pause boolean;
