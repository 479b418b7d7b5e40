-- Applying a scenario writes the very rows that its runs read, so the shop is then the one that they planned.

CREATE OR REPLACE FUNCTION lagdb.apply_scenario(work_center text, scenario text) RETURNS void
LANGUAGE plpgsql SECURITY DEFINER SET search_path = pg_catalog, pg_temp AS $$
#variable_conflict use_column
DECLARE
    its_scope text := coalesce(lagdb_private.scope_of($1), $1);
    members text[] := ARRAY(SELECT work_center FROM lagdb_private.members(its_scope));
    changes text := 'unnest($1) AS owner_name, lagdb_private.changes_of(owner_name, $2) change';
    t record;
BEGIN
    PERFORM FROM lagdb.scenario WHERE work_center = ANY (members) AND scenario = $2 ORDER BY work_center FOR UPDATE;
    FOR t IN SELECT * FROM lagdb_private.changed_tables(its_scope, $2) WHERE key IS NOT NULL LOOP
        EXECUTE format('SELECT FROM lagdb.%I live, %s WHERE %s AND change.action = ANY ($3) '
                       'ORDER BY owner_name, %s FOR UPDATE OF live', t.input, changes, t.matches, t.key)
        USING t.owner_names, $2, t.actions;
    END LOOP;
    PERFORM lagdb_private.check_scenario(its_scope, $2);

    FOR t IN SELECT * FROM lagdb_private.changed_tables(its_scope, $2) LOOP
        EXECUTE (
            SELECT format(
                'MERGE INTO lagdb.%1$I live USING ('
                '    SELECT * FROM unnest($1) AS owner_name, lagdb_private.scenario_%1$s(owner_name, $2) WHERE action IS NOT NULL'
                ') AS change ON %3$s WHEN MATCHED THEN UPDATE SET (%4$s) = ROW(%5$s) '
                'WHEN NOT MATCHED THEN INSERT (%2$I, %4$s) VALUES (owner_name, %5$s)', t.input, t.owner, t.matches,
                string_agg(quote_ident(name), ', '), string_agg('change.' || quote_ident(name), ', '))
            FROM lagdb_private.input_columns WHERE input = t.input AND (is_set_by_scenario OR cleared_by IS NOT NULL)
        ) USING t.owner_names, $2;
    END LOOP;

    -- Drops come last, since a job may have been moved out of an order that is dropped.
    FOR t IN SELECT * FROM lagdb_private.changed_tables(its_scope, $2) WHERE 'drop_' || noun = ANY (actions) LOOP
        EXECUTE format('DELETE FROM lagdb.%I live USING %s WHERE %s AND change.action = $3', t.input, changes, t.matches)
        USING t.owner_names, $2, 'drop_' || t.noun;
    END LOOP;
    UPDATE lagdb.scenario SET applied_at = now() WHERE work_center = ANY (members) AND scenario = $2;
END $$;

COMMENT ON FUNCTION lagdb.apply_scenario IS
'Makes all of a scenario''s changes real, or none of them; in a plant, those of all its work centers. A scenario is applied '
'once. Solve afterwards to get the plan.';
