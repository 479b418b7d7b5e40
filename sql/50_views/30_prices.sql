-- Shadow prices, slot by slot.

CREATE OR REPLACE VIEW lagdb_report.shadow_price_history AS
SELECT r.run_id, r.work_center, r.scenario, r.is_current, r.as_of, pool.pool, one.start_at, one.end_at,
       known.price, p.machines_available, p.machines_busy, r.slot_hours, known.price / r.slot_hours AS price_per_hour,
       r.as_of AT TIME ZONE r.time_zone AS as_of_local,
       one.start_at AT TIME ZONE r.time_zone AS start_local,
       one.end_at AT TIME ZONE r.time_zone AS end_local,
       r.run_id::text || '/' || p.pool_no::text AS pool_key, p.late_jobs_waiting, p.machines_changing_over, p.jobs_waiting,
       r.plant
FROM lagdb_private.run_facts r
JOIN lagdb_private.run_pool pool USING (run_id, member_no),
LATERAL (SELECT * FROM lagdb_private.run_price WHERE (run_id, pool_no) = (r.run_id, pool.pool_no) OFFSET 0) AS p,
-- Dividing a price under 1e-200 could underflow, which is an error.
LATERAL (SELECT CASE WHEN p.price < 1e-200 THEN 0 WHEN p.price < 'Infinity' THEN p.price END) AS known (price),
-- The server expects 1,000 rows from generate_series, and would spend longer compiling such a query than running it.
unnest(array_fill(true, ARRAY[p.slots])) WITH ORDINALITY AS slots (filler, n),
-- A day slot has a row of its own. Adding a day to a timestamptz would depend on the reader's TimeZone.
LATERAL (SELECT p.start_at + r.slot * (n - 1),
                CASE WHEN n = p.slots THEN p.end_at ELSE p.start_at + r.slot * n END) AS one (start_at, end_at);

CREATE OR REPLACE VIEW lagdb_report.shadow_prices AS
SELECT r.run_id, r.work_center, pool, start_at, end_at, price, machines_available, machines_busy, p.slot_hours,
       price_per_hour, start_local, end_local, pool_key, late_jobs_waiting, machines_changing_over, jobs_waiting, r.plant
FROM lagdb_private.current_plans r,
LATERAL (SELECT * FROM lagdb_report.shadow_price_history WHERE (run_id, work_center) = (r.run_id, r.work_center) OFFSET 0) AS p;
