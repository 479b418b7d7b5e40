-- Recording what this install has made: all that was not there when it began. No later file may make anything.

DO $$
DECLARE
    made record;
BEGIN
    FOR made IN
        SELECT * FROM lagdb_private.schema_objects WHERE objid <> ALL (current_setting('lagdb.objects_before')::oid[])
    LOOP
        INSERT INTO lagdb_private.installed_object (kind, identity) VALUES (made.kind, made.identity)
        ON CONFLICT (kind, identity) DO UPDATE SET granted_to = '{}';
        IF made.kind IN ('function', 'procedure', 'aggregate') THEN
            EXECUTE format('REVOKE ALL ON ROUTINE %s FROM PUBLIC', made.identity);
        END IF;
    END LOOP;
END $$;

DELETE FROM lagdb_private.installed_object
WHERE (kind, identity) NOT IN (SELECT kind, identity FROM lagdb_private.schema_objects);
