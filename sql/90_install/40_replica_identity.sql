-- Once a table is in a publication, PostgreSQL refuses to update or delete its rows unless it can identify them.

DO $$
DECLARE
    keyless text;
BEGIN
    FOR keyless IN
        SELECT identity FROM lagdb_private.our_objects JOIN pg_class c ON c.oid = objid
        WHERE kind = 'table' AND c.relreplident = 'd'
          AND NOT EXISTS (SELECT FROM pg_index WHERE indrelid = c.oid AND indisprimary AND indimmediate)
    LOOP
        EXECUTE format('ALTER TABLE %s REPLICA IDENTITY FULL', keyless);
    END LOOP;
END $$;
