-- The three roles. An installer without CREATEROLE grants to those that exist; once an administrator has created the
-- rest, installing again completes them. Grants that users have made to other roles are left alone.

REVOKE ALL ON ALL ROUTINES IN SCHEMA lagdb, lagdb_private, lagdb_report, lagdb_queue FROM PUBLIC;

DO $$
DECLARE
    name text;
    readers text;
BEGIN
    FOREACH name IN ARRAY ARRAY['lagdb_reader', 'lagdb_planner', 'lagdb_worker'] LOOP
        CONTINUE WHEN to_regrole(name) IS NOT NULL;
        BEGIN
            EXECUTE format('CREATE ROLE %I NOLOGIN', name);
        EXCEPTION
            WHEN duplicate_object OR unique_violation THEN
                NULL;  -- roles belong to the cluster, and an install in another database got there first
            WHEN insufficient_privilege THEN
                RAISE WARNING 'Role % was not created: that takes CREATEROLE. Have an administrator run "CREATE ROLE %", '
                    'then install again. The owner can use lagdb without it.', name, name;
        END;
    END LOOP;

    SELECT string_agg(rolname, ', ') INTO readers FROM pg_roles WHERE rolname IN ('lagdb_reader', 'lagdb_planner');
    IF readers IS NOT NULL THEN
        EXECUTE 'GRANT USAGE ON SCHEMA lagdb, lagdb_report, lagdb_private TO ' || readers;
        EXECUTE 'GRANT SELECT ON lagdb_private.installation, lagdb_private.alembic_version TO ' || readers;
        EXECUTE 'GRANT SELECT ON ALL TABLES IN SCHEMA lagdb_report TO ' || readers;
        FOR name IN
            SELECT oid::regprocedure FROM pg_proc
            WHERE pronamespace = 'lagdb'::regnamespace AND (proname LIKE 'what\_if\_%' OR proname IN ('quote', 'verify'))
        LOOP
            EXECUTE format('GRANT EXECUTE ON FUNCTION %s TO %s', name, readers);
        END LOOP;
    END IF;

    IF to_regrole('lagdb_planner') IS NOT NULL THEN
        GRANT SELECT, INSERT, UPDATE, DELETE ON ALL TABLES IN SCHEMA lagdb TO lagdb_planner;
        GRANT EXECUTE ON ROUTINE lagdb.solve, lagdb.solve_and_wait, lagdb.wait, lagdb.cancel, lagdb.apply_scenario
            TO lagdb_planner;
        GRANT EXECUTE ON ROUTINE lagdb_private.look_at_run, lagdb_private.commit_refusal,
            lagdb_private.require_no_transaction TO lagdb_planner;
    END IF;

    IF to_regrole('lagdb_worker') IS NOT NULL THEN
        GRANT USAGE ON SCHEMA lagdb, lagdb_private, lagdb_queue TO lagdb_worker;
        GRANT SELECT ON ALL TABLES IN SCHEMA lagdb TO lagdb_worker;
        GRANT SELECT ON lagdb_private.installation, lagdb_private.alembic_version, lagdb_private.run TO lagdb_worker;
        GRANT SELECT, INSERT ON lagdb_private.run_job, lagdb_private.run_machine, lagdb_private.run_pool,
            lagdb_private.run_price, lagdb_private.run_problem TO lagdb_worker;
        GRANT EXECUTE ON FUNCTION
            lagdb_private.input_keys, lagdb_private.input_version, lagdb_private.check_scenario,
            lagdb_private.scenario_jobs, lagdb_private.scenario_machines, lagdb_private.scenario_downtime,
            lagdb_private.claim_run, lagdb_private.report_progress, lagdb_private.finish_run, lagdb_private.fail_run,
            lagdb_private.hand_back_run, lagdb_private.heartbeat, lagdb_private.retire_worker, lagdb_private.keep_house,
            lagdb_private.pending_timetables, lagdb_private.settle_timetable TO lagdb_worker;
        GRANT SELECT, INSERT, UPDATE, DELETE ON ALL TABLES IN SCHEMA lagdb_queue TO lagdb_worker;
        GRANT USAGE ON ALL SEQUENCES IN SCHEMA lagdb_queue TO lagdb_worker;
        GRANT EXECUTE ON ALL FUNCTIONS IN SCHEMA lagdb_queue TO lagdb_worker;
    END IF;
END $$;
