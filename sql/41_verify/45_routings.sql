-- A run's orders, links and earlier steps against the input tables.

CREATE OR REPLACE FUNCTION lagdb_private.order_faults(run lagdb_private.run) RETURNS SETOF text
LANGUAGE sql STABLE AS $$
    WITH ordered AS MATERIALIZED (SELECT * FROM lagdb_private.run_order o WHERE o.run_id = run.run_id)
    SELECT format('order %L was solved with another weight, release or due time', work_order)
    FROM ordered o LEFT JOIN lagdb_private.scenario_orders(run.plant, run.scenario) live USING (work_order)
    WHERE (o.weight, o.release_at, o.due_at) IS DISTINCT FROM (coalesce(live.weight, o.weight), lagdb_private.as_stored(live.release_at),
        lagdb_private.as_stored(coalesce(live.due_at, lagdb_private.midnight(run.time_zone, live.due_on + 1))))
    UNION ALL
    SELECT DISTINCT format('order %L has planned jobs, but is not in the run', j.work_order)
    FROM lagdb_private.run_job j JOIN lagdb_private.scenario_orders(run.plant, run.scenario) USING (work_order)
    WHERE j.run_id = run.run_id AND NOT EXISTS (SELECT FROM ordered o WHERE o.work_order = j.work_order)
    UNION ALL
    SELECT format('the link from order %L to order %L was not solved as lagdb.order_link has it', needs_order, work_order)
    FROM lagdb_private.scenario_links(run.plant, run.scenario) live
    FULL JOIN (SELECT * FROM lagdb_private.run_link WHERE run_id = run.run_id) stored USING (work_order, needs_order)
    WHERE CASE WHEN stored.run_id IS NOT NULL THEN live.work_order IS NULL OR live.step IS DISTINCT FROM stored.step
               ELSE work_order IN (SELECT work_order FROM ordered) AND needs_order IN (SELECT work_order FROM ordered) END
$$;

CREATE OR REPLACE FUNCTION lagdb_private.routing_faults(run lagdb_private.run) RETURNS SETOF text
LANGUAGE sql STABLE AS $$
    SELECT * FROM lagdb_private.order_faults(run)
$$;
