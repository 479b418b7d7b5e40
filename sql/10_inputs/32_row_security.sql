-- Row-level security hides rows without a word. A plan made from the rest would look right, and be wrong.

-- A view reads with its owner's rights, so this one holds the rows that a policy may hide from the worker.
CREATE OR REPLACE VIEW lagdb_private.input_rows (input, work_center, calendar, plant) AS
SELECT 'work_center', work_center, NULL, plant FROM lagdb.work_center
UNION ALL SELECT 'machine', work_center, NULL, NULL FROM lagdb.machine
UNION ALL SELECT 'job', work_center, NULL, NULL FROM lagdb.job
UNION ALL SELECT 'job_machine', work_center, NULL, NULL FROM lagdb.job_machine
UNION ALL SELECT 'changeover', work_center, NULL, NULL FROM lagdb.changeover
UNION ALL SELECT 'downtime', work_center, NULL, NULL FROM lagdb.downtime
UNION ALL SELECT 'overtime', work_center, NULL, NULL FROM lagdb.overtime
UNION ALL SELECT 'scenario', work_center, NULL, NULL FROM lagdb.scenario
UNION ALL SELECT 'scenario_change', work_center, NULL, NULL FROM lagdb.scenario_change
UNION ALL SELECT 'shift', NULL, calendar, NULL FROM lagdb.shift
UNION ALL SELECT 'calendar_exception', NULL, calendar, NULL FROM lagdb.calendar_exception
UNION ALL SELECT 'plant', NULL, NULL, plant FROM lagdb.plant
UNION ALL SELECT 'work_order', NULL, NULL, plant FROM lagdb.work_order
UNION ALL SELECT 'order_link', NULL, NULL, plant FROM lagdb.order_link;

-- Whether the policies let the current role read every row of a table, whatever it holds.
CREATE OR REPLACE FUNCTION lagdb_private.has_open_policy(input regclass) RETURNS boolean
LANGUAGE sql STABLE SET search_path = pg_catalog, pg_temp AS $$
    SELECT coalesce(bool_or(polpermissive AND is_open) AND bool_and(polpermissive OR is_open), false)
    FROM pg_policy, LATERAL (SELECT pg_get_expr(polqual, polrelid) IS NOT DISTINCT FROM 'true') AS policy (is_open)
    WHERE polrelid = input AND polcmd IN ('r', '*') AND EXISTS (
        SELECT FROM unnest(polroles) AS role WHERE CASE role WHEN 0 THEN true ELSE pg_has_role(role, 'USAGE') END)
$$;

CREATE OR REPLACE FUNCTION lagdb_private.require_visible_inputs(scope text) RETURNS void
LANGUAGE plpgsql STABLE SET search_path = pg_catalog, pg_temp AS $$
DECLARE
    members text[] := ARRAY(
        SELECT work_center FROM lagdb_private.input_rows WHERE input = 'work_center' AND scope IN (plant, work_center));
    guarded record;
    is_whole boolean;
BEGIN
    FOR guarded IN
        SELECT input, needed, c.relforcerowsecurity AND NOT (owner.rolsuper OR owner.rolbypassrls) AS binds_owner
        FROM (VALUES
            (1, 'work_center', 'work_center = ANY ($2)'),
            (2, 'machine job job_machine changeover downtime overtime scenario scenario_change', 'work_center = ANY ($2)'),
            (3, 'plant work_order order_link', 'plant = $1'),
            (4, 'shift calendar_exception',
             'calendar IN (SELECT calendar FROM lagdb.work_center WHERE work_center = ANY ($2) '
             'UNION SELECT calendar FROM lagdb.machine WHERE work_center = ANY ($2) '
             'UNION SELECT calendar FROM lagdb.scenario_change WHERE work_center = ANY ($2))')
        ) AS kinds (turn, inputs, needed), string_to_table(inputs, ' ') AS input
        JOIN pg_class c ON c.oid = ('lagdb.' || input)::regclass JOIN pg_roles owner ON owner.oid = c.relowner
        WHERE CASE WHEN row_security_active(c.oid) THEN NOT lagdb_private.has_open_policy(c.oid) END ORDER BY turn, input
    LOOP
        EXECUTE format(
            'SELECT (SELECT count(*) FROM lagdb.%1$I WHERE %2$s) '
            '= (SELECT count(*) FROM lagdb_private.input_rows WHERE input = %1$L AND %2$s)', guarded.input, guarded.needed)
        INTO is_whole USING scope, members;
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
