-- The three roles. Each gets its grant on each of lagdb's objects once, so what an administrator revokes stays revoked.

CREATE OR REPLACE VIEW lagdb_private.role_grants AS
SELECT 'lagdb_' || role AS role, rule.privileges, o.kind, o.identity, o.granted_to
FROM lagdb_private.our_objects o
LEFT JOIN pg_proc p ON p.oid = o.objid AND o.kind IN ('function', 'procedure', 'aggregate'),
-- A routine that stands in for a public one, under a user's view, gets the grants of that one.
coalesce(o.successor, o.schema || '.' || o.name) AS public_name,
LATERAL (VALUES
    ('reader planner worker', 'USAGE', o.identity IN ('lagdb', 'lagdb_private')),
    ('reader planner worker', 'SELECT', o.identity IN ('lagdb_private.installation', 'lagdb_private.alembic_version')),

    ('reader planner', 'USAGE', o.identity = 'lagdb_report'),
    ('reader planner', 'SELECT', o.schema = 'lagdb_report' AND o.kind = 'view'),
    -- A function that is not volatile can change nothing.
    ('reader', 'EXECUTE', public_name LIKE 'lagdb.%' AND p.oid IS NOT NULL AND (
        p.provolatile <> 'v' OR public_name ~ '\.(what_if_.*|quote|verify)$')),

    ('planner', 'SELECT, INSERT, UPDATE, DELETE', o.kind = 'table' AND (o.schema = 'lagdb' OR o.name ~ '^import_')),
    ('planner', 'EXECUTE', p.oid IS NOT NULL AND (
        public_name LIKE 'lagdb.%' OR o.name ~ '^(import_.*|look_at_run|commit_refusal|require_no_transaction)$')),

    ('worker', 'SELECT', o.schema = 'lagdb' AND o.kind = 'table' OR o.identity ~ '^lagdb_private\.run(_member)?$'),
    ('worker', 'SELECT', o.schema = 'lagdb_private' AND o.kind = 'view'),
    ('worker', 'SELECT, INSERT', o.schema = 'lagdb_private' AND o.kind = 'table'
        AND o.name ~ '^(run_(?!progress|member|changeover)|changeover_rule$)'),
    -- A function that runs as its caller gives the worker no right that it lacks.
    ('worker', 'EXECUTE', o.schema = 'lagdb_private' AND o.kind = 'function' AND o.successor IS NULL AND (
        p.provolatile <> 'v' AND NOT p.prosecdef OR o.name IN (
            'input_version', 'take_run', 'report_progress', 'finish_run', 'fail_run', 'hand_back_run', 'heartbeat',
            'retire_worker', 'use_changeover_set', 'keep_house', 'pending_timetables', 'settle_timetable')))
) AS rule (roles, privileges, applies),
string_to_table(rule.roles, ' ') AS role
WHERE rule.applies;

-- An installer without CREATEROLE grants to the roles that exist. Installing again completes the others.
CREATE OR REPLACE PROCEDURE lagdb_private.grant_roles() LANGUAGE plpgsql SET search_path = pg_catalog, pg_temp AS $$
DECLARE
    name text;
    owed record;
BEGIN
    FOREACH name IN ARRAY ARRAY['lagdb_reader', 'lagdb_planner', 'lagdb_worker'] LOOP
        CONTINUE WHEN to_regrole(name) IS NOT NULL;
        UPDATE lagdb_private.installed_object SET granted_to = array_remove(granted_to, name) WHERE name = ANY (granted_to);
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

    FOR owed IN
        SELECT * FROM lagdb_private.role_grants WHERE role <> ALL (granted_to) AND to_regrole(role) IS NOT NULL
    LOOP
        EXECUTE format('GRANT %s ON %s %s TO %I', owed.privileges, CASE
            WHEN owed.privileges = 'EXECUTE' THEN 'ROUTINE' WHEN owed.kind = 'view' THEN 'TABLE' ELSE owed.kind
        END, owed.identity, owed.role);
        UPDATE lagdb_private.installed_object SET granted_to = granted_to || owed.role
        WHERE (kind, identity) = (owed.kind, owed.identity);
    END LOOP;
END $$;

-- For `install --repair`: takes all rights on lagdb's objects from PUBLIC and the three roles, for grant_roles to give afresh.
-- A restore without privileges leaves every routine open to PUBLIC. What other roles were granted stays.
CREATE OR REPLACE PROCEDURE lagdb_private.revoke_rights() LANGUAGE plpgsql SET search_path = pg_catalog, pg_temp AS $$
BEGIN
    EXECUTE (
        SELECT string_agg(format('REVOKE ALL ON %s %s FROM %s CASCADE', class, identity, grantees), ';')
        FROM lagdb_private.our_objects
        JOIN (VALUES ('SCHEMA', 'schema'), ('TABLE', 'table view sequence'), ('ROUTINE', 'function procedure aggregate'))
            AS classes (class, kinds) ON kind = ANY (string_to_array(kinds, ' ')),
        (SELECT concat_ws(', ', 'PUBLIC', to_regrole('lagdb_reader'), to_regrole('lagdb_planner'), to_regrole('lagdb_worker')))
            AS roles (grantees));
    UPDATE lagdb_private.installed_object SET granted_to = '{}';
END $$;
