-- The changeovers that a run was solved with. A work center that is planned alone is member 1 of its run.

-- The most specific rule wins. Within one family, only a rule that names it on both sides counts.
CREATE OR REPLACE FUNCTION lagdb_private.changeover_slots(
    run lagdb_private.run, member_no integer, machine text, from_family text, to_family text
) RETURNS integer LANGUAGE plpgsql STABLE AS $$
DECLARE
    rule record;
BEGIN
    SELECT matched.* INTO rule
    FROM (VALUES (1, $3, $5, $4), (2, $3, $5, ''), (3, $3, '', $4), (4, $3, '', ''),
                 (5, '', $5, $4), (6, '', $5, ''), (7, '', '', $4), (8, '', '', '')) AS tried (rank, on_machine, later, earlier),
    LATERAL (SELECT r.duration, r.slots FROM lagdb_private.run_changeover r
             WHERE r.run_id = run.run_id AND r.member_no = $2 AND coalesce(r.machine, '') = on_machine
               AND coalesce(r.to_family, '') = later AND coalesce(r.from_family, '') = earlier OFFSET 0) AS matched
    WHERE $5 IS NOT NULL AND ($4 IS DISTINCT FROM $5 OR rank IN (1, 5))
    ORDER BY rank LIMIT 1;
    run.workday := NULL;  -- a rule lacks slots only if its own work center has none
    RETURN coalesce(rule.slots, lagdb_private.slots_for(run, rule.duration), 0);
END $$;

-- The dual bound charges a waiting job its cheapest way in to a pool, just before its start.
CREATE OR REPLACE FUNCTION lagdb_private.way_in(job lagdb_private.run_job, pool_no integer) RETURNS integer
LANGUAGE sql STABLE AS $$ SELECT coalesce(job.ways_in[$2], 0) $$;
