-- The changeover rules that runs were solved with. Runs whose rules are the same share one stored set.

-- ORDER BY keeps the subquery from being merged into a join, so each look-up uses the rules' index whatever the statistics.
CREATE OR REPLACE VIEW lagdb_private.run_changeover AS
SELECT used.run_id, rule.machine, rule.from_family, rule.to_family, rule.duration, rule.slots, used.member_no
FROM lagdb_private.run_changeover_set used,
LATERAL (SELECT * FROM lagdb_private.changeover_rule r WHERE r.set_id = used.set_id ORDER BY r.set_id) AS rule;

-- Gives a work center of a run the set with this digest. If there is none, it returns the id of a new one for the worker to fill.
CREATE OR REPLACE FUNCTION lagdb_private.use_changeover_set(run_id bigint, member_no integer, digest bytea) RETURNS bigint
LANGUAGE plpgsql SECURITY DEFINER SET search_path = pg_catalog, pg_temp AS $$
DECLARE
    stored bigint;
    added bigint;
BEGIN
    -- The lock keeps retention away. A set that retention is removing is passed over.
    SELECT s.set_id INTO stored FROM lagdb_private.changeover_set s WHERE s.digest = $3 LIMIT 1 FOR KEY SHARE SKIP LOCKED;
    IF NOT FOUND THEN
        INSERT INTO lagdb_private.changeover_set (digest) VALUES ($3) RETURNING set_id INTO added;
    END IF;
    INSERT INTO lagdb_private.run_changeover_set VALUES ($1, $2, coalesce(stored, added));
    RETURN added;
END $$;

CREATE OR REPLACE FUNCTION lagdb_private.remove_unused_changeover_sets(until timestamptz) RETURNS void
LANGUAGE plpgsql SET search_path = pg_catalog, pg_temp AS $$
DECLARE
    unused bigint;
BEGIN
    FOR unused IN
        SELECT set_id FROM lagdb_private.changeover_set s
        WHERE NOT EXISTS (SELECT FROM lagdb_private.run_changeover_set WHERE set_id = s.set_id) FOR UPDATE SKIP LOCKED
    LOOP
        -- A run may have taken it up just before it was locked.
        DELETE FROM lagdb_private.changeover_set
        WHERE set_id = unused AND NOT EXISTS (SELECT FROM lagdb_private.run_changeover_set WHERE set_id = unused);
        EXIT WHEN clock_timestamp() > until;
    END LOOP;
END $$;
