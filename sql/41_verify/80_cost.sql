-- The cost, worked out afresh from the jobs' ends.

-- An order's cost, and its lateness if that is greater, show on the job that ends it.
CREATE OR REPLACE FUNCTION lagdb_private.cost_faults(run lagdb_private.run) RETURNS SETOF text
LANGUAGE sql STABLE AS $$
    WITH ended AS MATERIALIZED (
        SELECT o.*, lagdb_private.rate(run, o.weight) * late ^ lagdb_private.exponent(run) AS derived, late, due
        FROM lagdb_private.run_order o, lagdb_private.due_slot(run, o.due_at) AS due,
             LATERAL (SELECT greatest(0, o.end_slot - due)) AS timed (late)
        WHERE o.run_id = run.run_id AND o.is_planned
    ), costed AS (
        SELECT j.member_no, j.job, j.cost, j.order_cost, j.tardiness_hours, j.due_slot, dated.due,
               greatest(timed.late, o.late) * date_part('epoch', run.slot) / 3600 AS hours, coalesce(o.derived, 0) AS of_order,
               lagdb_private.rate(run, j.weight) * timed.late ^ lagdb_private.exponent(run) AS own
        FROM lagdb_private.run_job j LEFT JOIN ended o ON (o.last_member_no, o.last_job) = (j.member_no, j.job),
        LATERAL (SELECT lagdb_private.due_slot(run, j.due_at) OFFSET 0) AS dated (due),
        LATERAL (SELECT greatest(0, lagdb_private.first_slot(run, j.end_at) - dated.due) OFFSET 0) AS timed (late)
        WHERE j.run_id = run.run_id
    )
    SELECT format('the run''s cost is %s, but its jobs'' ends give %s', run.cost, total)
    FROM (SELECT coalesce(sum(own), 0) + (SELECT coalesce(sum(derived), 0) FROM ended) FROM costed) AS summed (total)
    WHERE lagdb_private.differs(run.cost, total, 0)
    UNION ALL
    SELECT format('the run counts %s jobs, but holds %s, with %s names',
                  run.jobs_planned, count(*), count(DISTINCT (member_no, job))) FROM costed
    HAVING (run.jobs_planned, run.jobs_planned) IS DISTINCT FROM (count(*)::integer, count(DISTINCT (member_no, job))::integer)
    UNION ALL
    SELECT format('job %L is stored as %s hours late at a cost of %s, but its end and due time give %s and %s',
                  job, tardiness_hours, cost, hours, own + of_order) FROM costed
    WHERE lagdb_private.differs(cost, own + of_order, 0) OR lagdb_private.differs(order_cost, of_order, 0)
       OR lagdb_private.differs(tardiness_hours, hours, 0)
       OR num_nonnulls(due, due_slot) > 0 AND lagdb_private.differs(due_slot, due, 0)
    UNION ALL
    SELECT format('order %L is stored as %s hours late at a cost of %s, which its end and due time do not give',
                  work_order, tardiness_hours, cost) FROM ended
    WHERE lagdb_private.differs(cost, derived, 0) OR end_at IS DISTINCT FROM lagdb_private.slot_start(run, end_slot)
       OR lagdb_private.differs(tardiness_hours, late * date_part('epoch', run.slot) / 3600, 0)
       OR num_nonnulls(due, due_slot) > 0 AND lagdb_private.differs(due_slot, due, 0)
$$;
