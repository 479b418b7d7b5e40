-- A run as one of its work centers sees it, and that work center's rows. A plant's own run has no workday, so anything that
-- reads a duration needs this view of it.

CREATE OR REPLACE FUNCTION lagdb_private.for_member(run lagdb_private.run, member lagdb_private.run_member)
RETURNS lagdb_private.run LANGUAGE plpgsql STABLE AS $$
BEGIN
    run.work_center := member.work_center;
    run.workday := member.workday;
    run.previous_run_id := member.previous_run_id;
    RETURN run;
END $$;

CREATE OR REPLACE FUNCTION lagdb_private.for_member_no(run lagdb_private.run, member_no integer) RETURNS lagdb_private.run
LANGUAGE plpgsql STABLE AS $$
BEGIN
    RETURN (SELECT lagdb_private.for_member(run, m) FROM lagdb_private.run_member m
            WHERE m.run_id = run.run_id AND m.member_no = $2);
END $$;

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
