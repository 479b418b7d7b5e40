-- Routings: steps, waits and links between orders. A job with no step comes before all steps.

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

-- A wait is clock time, rounded up to slots.
CREATE OR REPLACE FUNCTION lagdb_private.whole_wait(run lagdb_private.run, wait_after interval) RETURNS integer
LANGUAGE sql STABLE AS $$
    SELECT coalesce(ceil(extract(epoch FROM wait_after) / extract(epoch FROM run.slot)), 0)::integer
$$;

CREATE OR REPLACE FUNCTION lagdb_private.precedence_faults(run lagdb_private.run) RETURNS SETOF text
LANGUAGE sql STABLE AS $$
    WITH job AS MATERIALIZED (
        SELECT j.job, j.work_order, coalesce(j.step, -1) AS step, j.start_slot, j.wait_slots, needs.wait,
               j.end_slot + needs.wait AS done_slot, j.state <> 'started' AND NOT may_have_started AS must_wait
        FROM lagdb_private.run_job j LEFT JOIN lagdb_private.run_node n USING (run_id, member_no, job),
        -- A job that takes no time may have started, and had a part of its wait. step_faults checks that by the inputs.
        LATERAL (SELECT j.state = 'instant' AND j.machine IS NOT NULL AND n.job IS NULL) AS instant (may_have_started),
        LATERAL (SELECT CASE WHEN may_have_started THEN greatest(0, j.wait_slots)
                             ELSE lagdb_private.whole_wait(run, j.wait_after) END) AS needs (wait)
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
        -- `place` is a node's position in its routing. A milestone at which parallel steps join has none.
        SELECT n.*, coalesce(j.wait_slots, 0) AS wait,
               CASE WHEN n.job IS NOT NULL THEN coalesce(j.step, -1)
                    WHEN n.ends_order OR o.run_id IS NULL THEN 2147483648 END AS place,
               n.job IS NULL OR j.work_order IS NOT DISTINCT FROM n.work_order AND j.state IN ('waiting', 'instant')
                   AND (n.work_order IS NOT NULL OR n.release_slot = j.release_slot) AS is_real
        FROM lagdb_private.run_node n LEFT JOIN lagdb_private.run_job j USING (run_id, member_no, job)
        LEFT JOIN lagdb_private.run_order o ON (o.run_id, o.work_order) = (n.run_id, n.work_order) WHERE n.run_id = run.run_id
    ), link AS MATERIALIZED (
        SELECT a.node_no, a.work_order, a.place, b.node_no AS next_no, b.work_order AS next_order, b.place AS next_place,
               b.node_no > a.node_no AND b.group_no = a.group_no AND later.wait BETWEEN 0 AND a.wait AS is_sound
        FROM node a CROSS JOIN unnest(a.next_nos, a.next_waits) AS later (no, wait) LEFT JOIN node b ON b.node_no = later.no
    ), meeting AS (
        SELECT node_no AS next_no, min(next_place) AS first_place FROM link WHERE place IS NULL GROUP BY node_no
    )
    SELECT format('order %L was solved with a link or wait that its routing does not give', coalesce(l.next_order, l.work_order))
    FROM link l LEFT JOIN meeting USING (next_no)
    LEFT JOIN (SELECT * FROM lagdb_private.run_link WHERE run_id = run.run_id) AS needs
        ON (needs.work_order, needs.needs_order) = (l.next_order, l.work_order),
    coalesce(l.next_place, meeting.first_place, 2147483648) AS waiting_place
    WHERE (l.is_sound AND CASE WHEN l.work_order = l.next_order THEN coalesce(l.place < waiting_place, l.next_place IS NOT NULL)
        ELSE needs.run_id IS NOT NULL AND l.place IS NOT NULL AND coalesce(needs.step, -1) <= waiting_place END) IS NOT TRUE
    UNION ALL
    SELECT format('the bound counts job %L twice, or as what it is not', job) FROM node
    WHERE job IS NOT NULL GROUP BY member_no, job HAVING count(*) > 1 OR every(is_real) IS NOT TRUE
    UNION ALL
    SELECT format('the bound counts order %L twice', work_order) FROM node WHERE ends_order GROUP BY work_order
    HAVING count(*) > 1
$$;

CREATE OR REPLACE FUNCTION lagdb_private.order_faults(run lagdb_private.run) RETURNS SETOF text
LANGUAGE sql STABLE AS $$
    WITH ordered AS MATERIALIZED (SELECT * FROM lagdb_private.run_order o WHERE o.run_id = run.run_id)
    SELECT format('order %L was solved with another weight, release or due time', work_order)
    FROM ordered o LEFT JOIN lagdb_private.scenario_work_order(run.plant, run.scenario) live USING (work_order)
    WHERE (o.weight, o.release_at, o.due_at)
        IS DISTINCT FROM (coalesce(live.weight, o.weight), lagdb_private.as_stored(live.release_at),
        lagdb_private.as_stored(coalesce(live.due_at, lagdb_private.midnight(run.time_zone, live.due_on + 1))))
    UNION ALL
    SELECT DISTINCT format('order %L has planned jobs, but is not in the run', j.work_order)
    FROM lagdb_private.run_job j JOIN lagdb_private.scenario_work_order(run.plant, run.scenario) USING (work_order)
    WHERE j.run_id = run.run_id AND NOT EXISTS (SELECT FROM ordered o WHERE o.work_order = j.work_order)
    UNION ALL
    SELECT format('the link from order %L to order %L was not solved as lagdb.order_link has it', needs_order, work_order)
    FROM lagdb_private.scenario_order_link(run.plant, run.scenario) live
    FULL JOIN (SELECT * FROM lagdb_private.run_link WHERE run_id = run.run_id) stored USING (work_order, needs_order)
    WHERE CASE WHEN stored.run_id IS NOT NULL THEN live.work_order IS NULL OR live.step IS DISTINCT FROM stored.step
        ELSE work_order IN (SELECT work_order FROM ordered
                            UNION SELECT work_order FROM lagdb_private.run_node WHERE run_id = run.run_id) END
$$;

-- What holds up an order's jobs from some step on, apart from its unfinished jobs and the orders in the run: its release,
-- its finished steps, and the orders that it needs which are done.
CREATE OR REPLACE FUNCTION lagdb_private.holds(run lagdb_private.run)
RETURNS TABLE (work_order text, from_step bigint, slot integer, is_own_step boolean) LANGUAGE sql STABLE AS $$
    WITH live AS MATERIALIZED (
        SELECT o.work_order, o.release_at FROM lagdb_private.scenario_work_order(run.plant, run.scenario) o
    ), finished AS MATERIALIZED (
        SELECT j.work_order, j.step,
               j.finished_at + make_interval(secs => coalesce(extract(epoch FROM lagdb_private.wait_after_finish(j)), 0)) AS done_at
        FROM lagdb.job j JOIN lagdb_private.run_member m USING (work_center)
        WHERE m.run_id = run.run_id AND j.finished_at IS NOT NULL AND j.work_order IS NOT NULL
    )
    SELECT work_order, from_step, lagdb_private.first_slot(run, until), is_own_step FROM (
        SELECT work_order, -1, release_at, false FROM live
        UNION ALL
        SELECT work_order, coalesce(step, -1)::bigint + 1, done_at, true FROM finished
        UNION ALL
        SELECT l.work_order, l.step, coalesce(f.done_at, live.release_at), false
        FROM (SELECT work_order, needs_order, coalesce(step, -1) AS step FROM lagdb_private.run_link WHERE run_id = run.run_id
              UNION SELECT * FROM lagdb_private.needs_of(run)) l JOIN live ON live.work_order = l.needs_order
        LEFT JOIN finished f ON f.work_order = l.needs_order
        WHERE NOT EXISTS (SELECT FROM lagdb_private.run_order o WHERE o.run_id = run.run_id AND o.work_order = l.needs_order)
    ) AS held (work_order, from_step, until, is_own_step) WHERE until > run.origin
$$;

-- A plan is infeasible if a step is released too early, and a bound is false if it is released too late.
CREATE OR REPLACE FUNCTION lagdb_private.step_faults(run lagdb_private.run) RETURNS SETOF text
LANGUAGE sql STABLE AS $$
    WITH hold AS MATERIALIZED (
        SELECT * FROM lagdb_private.holds(run)
    ), live AS MATERIALIZED (
        SELECT m.member_no, j.job, j.work_order, coalesce(j.step, -1) AS step, j.started_at, j.release_at, r.start_slot,
               r.release_slot, r.end_slot + r.wait_slots AS done_slot, r.state, r.end_slot, j.wait_after
        FROM lagdb_private.run_member m CROSS JOIN LATERAL lagdb_private.scenario_job(m.work_center, run.scenario) j
        LEFT JOIN (SELECT * FROM lagdb_private.run_job WHERE run_id = run.run_id) r USING (member_no, job)
        WHERE m.run_id = run.run_id AND j.work_order IS NOT NULL
    ), step AS (
        SELECT *, max(coalesce(done_slot, 1073741824))
            OVER (PARTITION BY work_order ORDER BY step RANGE BETWEEN UNBOUNDED PRECEDING AND 1 PRECEDING) AS earlier_done
        FROM live
    )
    SELECT format('job %L was not solved with what its order and its earlier steps leave it to wait for', s.job)
    FROM step s LEFT JOIN hold h ON h.work_order = s.work_order AND h.from_step <= s.step
    WHERE s.started_at IS NULL AND s.state IS NOT NULL
    GROUP BY s.member_no, s.job, s.start_slot, s.release_slot, s.release_at, s.earlier_done
    HAVING s.start_slot < greatest(max(h.slot), s.earlier_done)
        OR s.release_slot > greatest(max(h.slot), lagdb_private.first_slot(run, s.release_at))
    UNION ALL
    SELECT DISTINCT format('order %L is said to be done before a finished step has had its wait', work_order)
    FROM lagdb_private.run_order o JOIN hold h USING (work_order)
    WHERE o.run_id = run.run_id AND h.is_own_step AND o.end_slot < h.slot
    UNION ALL
    SELECT format('the bound holds order %L up for longer than its release and its fixed steps do', n.work_order)
    FROM lagdb_private.run_node n LEFT JOIN live own USING (member_no, job)
    LEFT JOIN (SELECT work_order, from_step, slot FROM hold
               UNION ALL
               SELECT work_order, step::bigint + 1, done_slot FROM live WHERE state <> 'waiting' AND NOT EXISTS (
                   SELECT FROM lagdb_private.run_node f
                   WHERE f.run_id = run.run_id AND (f.member_no, f.job) = (live.member_no, live.job))
    ) AS h ON h.work_order = n.work_order
        AND (h.from_step <= coalesce(own.step, coalesce(n.step, -1)::bigint + 1) OR n.job IS NULL AND n.step IS NULL)
    WHERE n.run_id = run.run_id AND n.work_order IS NOT NULL GROUP BY n.node_no, n.work_order, n.release_slot, own.release_slot
    HAVING n.release_slot > greatest(0, own.release_slot, max(h.slot))
$$;
