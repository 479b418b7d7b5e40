-- The rows of one work center within a run, for a run that has been through for_member.

CREATE OR REPLACE FUNCTION lagdb_private.member_of(run lagdb_private.run) RETURNS TABLE (member_no integer)
LANGUAGE sql STABLE AS $$
    SELECT m.member_no FROM lagdb_private.run_member m WHERE m.run_id = run.run_id AND m.work_center = run.work_center
$$;

CREATE OR REPLACE FUNCTION lagdb_private.jobs_of(run lagdb_private.run) RETURNS SETOF lagdb_private.run_job
LANGUAGE sql STABLE AS $$
    SELECT * FROM lagdb_private.run_job WHERE run_id = run.run_id AND member_no = (SELECT * FROM lagdb_private.member_of(run))
$$;

CREATE OR REPLACE FUNCTION lagdb_private.machines_of(run lagdb_private.run) RETURNS SETOF lagdb_private.run_machine
LANGUAGE sql STABLE AS $$
    SELECT * FROM lagdb_private.run_machine WHERE run_id = run.run_id AND member_no = (SELECT * FROM lagdb_private.member_of(run))
$$;

CREATE OR REPLACE FUNCTION lagdb_private.pools_of(run lagdb_private.run) RETURNS SETOF lagdb_private.run_pool
LANGUAGE sql STABLE AS $$
    SELECT * FROM lagdb_private.run_pool WHERE run_id = run.run_id AND member_no = (SELECT * FROM lagdb_private.member_of(run))
$$;

CREATE OR REPLACE FUNCTION lagdb_private.rules_of(run lagdb_private.run) RETURNS SETOF lagdb_private.run_changeover
LANGUAGE sql STABLE AS $$
    SELECT * FROM lagdb_private.run_changeover
    WHERE run_id = run.run_id AND member_no = (SELECT * FROM lagdb_private.member_of(run))
$$;

CREATE OR REPLACE FUNCTION lagdb_private.left_out_of(run lagdb_private.run) RETURNS TABLE (job text)
LANGUAGE sql STABLE AS $$
    SELECT DISTINCT job FROM lagdb_private.run_problem
    WHERE run_id = run.run_id AND NOT is_planned AND member_no = (SELECT * FROM lagdb_private.member_of(run))
$$;
