-- Row-level security hides rows without a word. A plan made from the rest would look right, and be wrong.

-- Defines input_rows: whose each row of the inputs is. A view reads with its owner's rights, so it holds the rows that a
-- policy may hide from the worker. Locking it locks every table that a plan reads.
DO $$
BEGIN
    EXECUTE 'CREATE OR REPLACE VIEW lagdb_private.input_rows (input, work_center, calendar, plant) AS ' || (
        SELECT string_agg(format(
            'SELECT %1$L::text, %2$s, %3$s, %4$s FROM lagdb.%1$I', input,
            CASE owner WHEN 'work_center' THEN owner ELSE 'NULL::text' END,
            CASE owner WHEN 'calendar' THEN owner ELSE 'NULL::text' END,
            CASE WHEN owner = 'plant' OR input = 'work_center' THEN 'plant' ELSE 'NULL::text' END), ' UNION ALL ' ORDER BY place)
        FROM lagdb_private.input_tables WHERE owner IS NOT NULL);
END $$;

-- Whether the policies let the current role read every row of a table, whatever it holds.
CREATE OR REPLACE FUNCTION lagdb_private.has_open_policy(input regclass) RETURNS boolean
LANGUAGE sql STABLE SET search_path = pg_catalog, pg_temp AS $$
    SELECT coalesce(bool_or(polpermissive AND is_open) AND bool_and(polpermissive OR is_open), false)
    FROM pg_policy, LATERAL (SELECT pg_get_expr(polqual, polrelid) IS NOT DISTINCT FROM 'true') AS policy (is_open)
    WHERE polrelid = input AND polcmd IN ('r', '*') AND EXISTS (
        SELECT FROM unnest(polroles) AS role WHERE CASE role WHEN 0 THEN true ELSE pg_has_role(role, 'USAGE') END)
$$;

CREATE OR REPLACE FUNCTION lagdb_private.require_visible_inputs(scope text, scenario text) RETURNS void
LANGUAGE plpgsql STABLE SET search_path = pg_catalog, pg_temp AS $$
DECLARE
    members text[] := ARRAY(
        SELECT work_center FROM lagdb_private.input_rows WHERE input = 'work_center' AND scope IN (plant, work_center));
    guarded record;
    is_whole boolean;
BEGIN
    FOR guarded IN
        SELECT input, c.relforcerowsecurity AND NOT (r.rolsuper OR r.rolbypassrls) AS binds_owner, CASE owner
            WHEN 'plant' THEN 'plant = $1'
            WHEN 'work_center' THEN 'work_center = ANY ($3)'
            WHEN 'calendar' THEN 'calendar IN (SELECT * FROM lagdb_private.calendars_of($1, $2))' END AS needed
        FROM lagdb_private.input_tables
        JOIN pg_class c ON c.oid = ('lagdb.' || input)::regclass AND owner IS NOT NULL JOIN pg_roles r ON r.oid = c.relowner
        WHERE CASE WHEN row_security_active(c.oid) THEN NOT lagdb_private.has_open_policy(c.oid) END ORDER BY place
    LOOP
        EXECUTE format(
            'SELECT (SELECT count(*) FROM lagdb.%1$I WHERE %2$s) '
            '= (SELECT count(*) FROM lagdb_private.input_rows WHERE input = %1$L AND %2$s)', guarded.input, guarded.needed)
        INTO is_whole USING scope, scenario, members;
        -- Where the policies bind the owner too, nobody can tell what is missing.
        IF guarded.binds_owner OR NOT is_whole THEN
            RAISE insufficient_privilege USING
                MESSAGE = format('row-level security %s rows of lagdb.%s from the worker''s role, %I',
                                 CASE WHEN is_whole THEN 'may hide' ELSE 'hides' END, guarded.input, current_user),
                HINT = format('Let it read them all: CREATE POLICY worker_reads ON lagdb.%s FOR SELECT TO %I USING (true).',
                              guarded.input, current_user);
        END IF;
    END LOOP;
END $$;
