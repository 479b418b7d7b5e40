-- Steps, waits and links, against the facts stored with a run. A job with no step comes before all steps.

-- The orders that each order needs. One with no jobs has a node and no row of its own, and passes on what it needs.
CREATE OR REPLACE FUNCTION lagdb_private.needs_of(run lagdb_private.run)
RETURNS TABLE (work_order text, needs_order text, step integer) LANGUAGE sql STABLE AS $$
    WITH RECURSIVE link AS MATERIALIZED (
        SELECT l.work_order, l.needs_order, coalesce(l.step, -1) AS step FROM lagdb_private.run_link l WHERE l.run_id = run.run_id
    ), jobless AS MATERIALIZED (
        SELECT n.work_order FROM lagdb_private.run_node n WHERE n.run_id = run.run_id
        EXCEPT SELECT o.work_order FROM lagdb_private.run_order o WHERE o.run_id = run.run_id
    ), needs AS (
        SELECT * FROM link WHERE NOT EXISTS (SELECT FROM jobless WHERE jobless.work_order = link.work_order)
        UNION
        SELECT n.work_order, passed.needs_order, n.step
        FROM needs n JOIN (SELECT * FROM link JOIN jobless USING (work_order) OFFSET 0) AS passed
            ON passed.work_order = n.needs_order
    )
    TABLE needs
$$;

CREATE OR REPLACE FUNCTION lagdb_private.precedence_faults(run lagdb_private.run) RETURNS SETOF text
LANGUAGE sql STABLE AS $$
    WITH job AS MATERIALIZED (
        SELECT j.job, j.work_order, coalesce(j.step, -1) AS step, j.start_slot, j.wait_slots, needs.wait,
               j.end_slot + needs.wait AS done_slot,
               -- A job that takes no time may have started too; the inputs say whether it did.
               j.state <> 'started' AND (j.state <> 'instant' OR j.machine IS NULL OR n.job IS NOT NULL) AS must_wait
        FROM lagdb_private.run_job j LEFT JOIN lagdb_private.run_node n USING (run_id, member_no, job),
        LATERAL (SELECT coalesce(ceil(extract(epoch FROM j.wait_after) / extract(epoch FROM run.slot)), 0)::integer)
            AS needs (wait)
        WHERE j.run_id = run.run_id AND j.work_order IS NOT NULL
    ), ordered AS MATERIALIZED (
        SELECT * FROM lagdb_private.run_order o WHERE o.run_id = run.run_id
    ), needed AS MATERIALIZED (
        SELECT l.work_order, l.needs_order, l.step, o.end_slot
        FROM lagdb_private.needs_of(run) l JOIN ordered o ON o.work_order = l.needs_order
    )
    SELECT format('job %L starts before an earlier step of order %L has ended and had its wait', job, work_order)
    FROM (SELECT *, max(done_slot) OVER (PARTITION BY work_order ORDER BY step RANGE BETWEEN UNBOUNDED PRECEDING AND 1 PRECEDING)
          FROM job) AS steps
    WHERE must_wait AND start_slot < max
    UNION ALL
    SELECT format('job %L is stored with another wait than its wait_after gives', job) FROM job
    WHERE coalesce(wait_slots, 0) <> wait
    UNION ALL
    SELECT format('job %L starts before order %L, which it needs, is done', j.job, n.needs_order)
    FROM job j JOIN needed n USING (work_order)
    WHERE j.must_wait AND j.step >= n.step AND (j.start_slot >= n.end_slot) IS NOT TRUE
    UNION ALL
    SELECT DISTINCT format('order %L is said to be done before its steps and their waits are', work_order)
    FROM ordered o JOIN job j USING (work_order) WHERE o.is_planned AND (o.end_slot >= j.done_slot) IS NOT TRUE
$$;

-- A bound is false if it rests on a link that the routings do not give, or counts a job or an order twice.
CREATE OR REPLACE FUNCTION lagdb_private.node_faults(run lagdb_private.run) RETURNS SETOF text
LANGUAGE sql STABLE AS $$
    WITH node AS MATERIALIZED (
        -- A point at which steps meet has no turn of its own.
        SELECT n.*, coalesce(j.wait_slots, 0) AS wait,
               CASE WHEN n.job IS NOT NULL THEN coalesce(j.step, -1)
                    WHEN n.ends_order OR o.run_id IS NULL THEN 2147483648 END AS turn,
               n.job IS NULL OR j.work_order IS NOT DISTINCT FROM n.work_order AND j.state IN ('waiting', 'instant')
                   AND (n.work_order IS NOT NULL OR n.release_slot = j.release_slot) AS is_real
        FROM lagdb_private.run_node n LEFT JOIN lagdb_private.run_job j USING (run_id, member_no, job)
        LEFT JOIN lagdb_private.run_order o ON (o.run_id, o.work_order) = (n.run_id, n.work_order) WHERE n.run_id = run.run_id
    ), link AS MATERIALIZED (
        SELECT a.node_no, a.work_order, a.turn, b.node_no AS next_no, b.work_order AS next_order, b.turn AS next_turn,
               b.node_no > a.node_no AND b.group_no = a.group_no AND later.wait BETWEEN 0 AND a.wait AS is_sound
        FROM node a CROSS JOIN unnest(a.next_nos, a.next_waits) AS later (no, wait) LEFT JOIN node b ON b.node_no = later.no
    ), meeting AS (
        SELECT node_no AS next_no, min(next_turn) AS first_turn FROM link WHERE turn IS NULL GROUP BY node_no
    )
    SELECT format('order %L was solved with a link or wait that its routing does not give', coalesce(l.next_order, l.work_order))
    FROM link l LEFT JOIN meeting USING (next_no)
    LEFT JOIN (SELECT * FROM lagdb_private.run_link WHERE run_id = run.run_id) AS needs
        ON (needs.work_order, needs.needs_order) = (l.next_order, l.work_order),
    coalesce(l.next_turn, meeting.first_turn, 2147483648) AS held_up
    WHERE (l.is_sound AND CASE WHEN l.work_order = l.next_order THEN coalesce(l.turn < held_up, l.next_turn IS NOT NULL)
        ELSE needs.run_id IS NOT NULL AND l.turn IS NOT NULL AND coalesce(needs.step, -1) <= held_up END) IS NOT TRUE
    UNION ALL
    SELECT format('the bound counts job %L twice, or as what it is not', job) FROM node
    WHERE job IS NOT NULL GROUP BY member_no, job HAVING count(*) > 1 OR every(is_real) IS NOT TRUE
    UNION ALL
    SELECT format('the bound counts order %L twice', work_order) FROM node WHERE ends_order GROUP BY work_order
    HAVING count(*) > 1
$$;
