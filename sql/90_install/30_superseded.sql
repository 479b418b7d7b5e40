-- Routines that a migration has passed to lagdb_private.supersede. The new routine inherits the old one's grants.
-- The old one is dropped, unless a user's view or function depends on it: then it stays, and calls the new one.

DO $$
DECLARE
    old record;
    given record;
BEGIN
    FOR old IN
        WITH ours AS MATERIALIZED (TABLE lagdb_private.our_objects)  -- joined to itself, the view would take seconds
        SELECT o.*, p.proacl, p.proowner, heir.identity AS heir
        FROM ours o JOIN pg_proc p ON p.oid = o.objid
        JOIN ours heir ON heir.schema || '.' || heir.name = o.successor AND heir.kind = o.kind
        WHERE NOT o.is_forwarder
    LOOP
        FOR given IN SELECT * FROM aclexplode(old.proacl) WHERE grantee <> old.proowner LOOP
            EXECUTE format('GRANT EXECUTE ON ROUTINE %s TO %s %s', old.heir,
                           CASE given.grantee WHEN 0 THEN 'PUBLIC' ELSE given.grantee::regrole::text END,
                           CASE WHEN given.is_grantable THEN 'WITH GRANT OPTION' END);
        END LOOP;
        UPDATE lagdb_private.installed_object SET granted_to = old.granted_to WHERE identity = old.heir;
    END LOOP;
END $$;

DO $$
DECLARE
    old record;
BEGIN
    FOR old IN
        SELECT o.*, p.provolatile,
               (SELECT string_agg('$' || n, ', ') FROM generate_series(1, p.pronargs) AS n) AS arguments,
               (SELECT string_agg(quote_ident(a.name), ', ')
                FROM unnest(p.proargnames, p.proargmodes) AS a (name, mode) WHERE mode IN ('t', 'o', 'b')) AS columns
        FROM lagdb_private.our_objects o JOIN pg_proc p ON p.oid = o.objid
        WHERE o.successor IS NOT NULL
        ORDER BY o.name  -- an older one may call a newer one
    LOOP
        BEGIN
            EXECUTE 'DROP ROUTINE ' || old.identity;
            DELETE FROM lagdb_private.installed_object WHERE identity = old.identity;
        EXCEPTION WHEN dependent_objects_still_exist THEN
            CONTINUE WHEN old.is_forwarder;
            EXECUTE format(
                'CREATE OR REPLACE FUNCTION lagdb_private.%I(%s) RETURNS %s %s BEGIN ATOMIC SELECT %s FROM %s(%s); END',
                old.name, pg_get_function_arguments(old.objid), pg_get_function_result(old.objid),
                CASE old.provolatile WHEN 'v' THEN 'VOLATILE' ELSE 'STABLE' END, coalesce(old.columns, '*'),
                old.successor, old.arguments);
            UPDATE lagdb_private.installed_object SET is_forwarder = true WHERE identity = old.identity;
        END;
    END LOOP;
END $$;
