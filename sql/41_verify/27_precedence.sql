-- Steps, waits and links, against the facts stored with a run. A job with no step comes before all steps.

CREATE OR REPLACE FUNCTION lagdb_private.precedence_faults(run lagdb_private.run) RETURNS SETOF text
LANGUAGE sql STABLE AS $$
    WITH job AS MATERIALIZED (
        SELECT j.job, j.work_order, coalesce(j.step, -1) AS step, j.start_slot, j.wait_slots, needs.wait,
               j.end_slot + needs.wait AS done_slot,
               -- A job that takes no time may have started too; the inputs say whether it did.
               j.state <> 'started' AND (j.state <> 'instant' OR j.machine IS NULL OR n.job IS NOT NULL) AS must_wait
        FROM lagdb_private.run_job j LEFT JOIN lagdb_private.run_node n USING (run_id, member_no, job),
        LATERAL (SELECT coalesce(ceil(extract(epoch FROM j.wait_after) / extract(epoch FROM run.slot)), 0)::integer) AS needs (wait)
        WHERE j.run_id = run.run_id AND j.work_order IS NOT NULL
    ), ordered AS MATERIALIZED (
        SELECT * FROM lagdb_private.run_order o WHERE o.run_id = run.run_id
    ), needed AS MATERIALIZED (
        SELECT l.work_order, l.needs_order, coalesce(l.step, -1) AS step, o.end_slot
        FROM lagdb_private.run_link l JOIN ordered o ON o.work_order = l.needs_order WHERE l.run_id = run.run_id
    )
    SELECT format('job %L starts before an earlier step of order %L has ended and had its wait', job, work_order)
    FROM (SELECT *, max(done_slot) OVER (PARTITION BY work_order ORDER BY step RANGE BETWEEN UNBOUNDED PRECEDING AND 1 PRECEDING)
          FROM job) AS steps
    WHERE must_wait AND start_slot < max
    UNION ALL
    SELECT format('job %L is stored with another wait than its wait_after gives', job) FROM job WHERE coalesce(wait_slots, 0) <> wait
    UNION ALL
    SELECT format('job %L starts before order %L, which it needs, is done', j.job, n.needs_order)
    FROM job j JOIN needed n USING (work_order) WHERE j.must_wait AND j.step >= n.step AND (j.start_slot >= n.end_slot) IS NOT TRUE
    UNION ALL
    SELECT format('order %L is said to be done before all that it waits for is', o.work_order)
    FROM ordered o
    LEFT JOIN (SELECT work_order, max(done_slot) AS done_slot FROM job GROUP BY 1) AS steps USING (work_order)
    LEFT JOIN (SELECT work_order, max(coalesce(end_slot, 1073741824)) AS done_slot FROM needed GROUP BY 1) AS parts USING (work_order)
    WHERE o.is_planned AND (o.end_slot >= coalesce(steps.done_slot, CASE WHEN o.start_at IS NULL THEN parts.done_slot END, 0)) IS NOT TRUE
$$;

-- A bound is false if it rests on a link that the routings do not give, or counts a job or an order twice.
CREATE OR REPLACE FUNCTION lagdb_private.node_faults(run lagdb_private.run) RETURNS SETOF text
LANGUAGE sql STABLE AS $$
    WITH node AS MATERIALIZED (
        SELECT n.*, CASE WHEN n.job IS NOT NULL THEN coalesce(j.step, -1) WHEN n.ends_order THEN 2147483648
                         ELSE coalesce(n.step, -1) + 0.5 END AS turn,
               coalesce(j.wait_slots, 0) AS wait, n.job IS NULL OR j.work_order IS NOT DISTINCT FROM n.work_order
                                                  AND j.state IN ('waiting', 'instant') AS is_real
        FROM lagdb_private.run_node n LEFT JOIN lagdb_private.run_job j USING (run_id, member_no, job) WHERE n.run_id = run.run_id
    ), link AS MATERIALIZED (
        SELECT n.node_no, next.no AS next_no, next.wait FROM node n, unnest(n.next_nos, n.next_waits) AS next (no, wait)
    ), gate AS (
        -- The first step that a node holds up.
        SELECT a.node_no, CASE WHEN a.job IS NULL AND NOT a.ends_order THEN min(b.turn) ELSE a.turn END AS turn
        FROM node a LEFT JOIN link l USING (node_no) LEFT JOIN node b ON b.node_no = l.next_no GROUP BY a.node_no, a.job, a.ends_order, a.turn
    )
    SELECT format('order %L was solved with a link or wait that its routing does not give', coalesce(b.work_order, a.work_order))
    FROM link l JOIN node a USING (node_no) LEFT JOIN node b ON b.node_no = l.next_no LEFT JOIN gate ON gate.node_no = l.next_no
    LEFT JOIN (SELECT * FROM lagdb_private.run_link WHERE run_id = run.run_id) AS needs
        ON (needs.work_order, needs.needs_order) = (b.work_order, a.work_order)
    WHERE (b.node_no > a.node_no AND b.group_no = a.group_no AND l.wait BETWEEN 0 AND a.wait AND CASE
        WHEN a.work_order = b.work_order THEN a.turn < b.turn
        ELSE needs.run_id IS NOT NULL AND coalesce(needs.step, -1) <= gate.turn END) IS NOT TRUE
    UNION ALL
    SELECT format('the bound counts job %L twice, or as what it is not', job) FROM node
    WHERE job IS NOT NULL GROUP BY member_no, job HAVING count(*) > 1 OR every(is_real) IS NOT TRUE
    UNION ALL
    SELECT format('the bound counts order %L twice', work_order) FROM node WHERE ends_order GROUP BY work_order HAVING count(*) > 1
$$;
