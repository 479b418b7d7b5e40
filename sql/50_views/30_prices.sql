-- Shadow prices: by stretch of slots that are alike in price and load, and slot by slot.
-- * To count from 1 to n, these views unnest an array. The server expects 1,000 rows from generate_series, and would
--   spend longer compiling such a query than running it.
-- * A day slot has a row of its own, whose end is stored. Adding a day would depend on the reader's TimeZone.

CREATE OR REPLACE VIEW lagdb_private.price_stretches AS
SELECT r.run_id, r.plant, r.work_center, r.scenario, r.is_current, r.as_of, r.time_zone, r.slot, pool.slot_hours,
       pool.pool, pool.pool_key, p.start_at, p.end_at, p.slots,
       known.price, known.price / pool.slot_hours AS price_per_hour,
       p.machines_available, p.machines_busy, p.machines_changing_over, p.jobs_waiting, p.late_jobs_waiting
FROM lagdb_private.run_facts r,
LATERAL (SELECT pool_no, pool, r.run_id::text || '/' || pool_no::text AS pool_key, r.slot_hours
         FROM lagdb_private.run_pool WHERE (run_id, member_no) = (r.run_id, r.member_no) OFFSET 0) AS pool,
LATERAL (SELECT * FROM lagdb_private.run_price WHERE (run_id, pool_no) = (r.run_id, pool.pool_no) OFFSET 0) AS p,
-- Dividing a price under 1e-200 could underflow, which is an error.
LATERAL (SELECT CASE WHEN p.price < 1e-200 THEN 0 WHEN p.price < 'Infinity' THEN p.price END) AS known (price);

CREATE OR REPLACE VIEW lagdb_report.shadow_price_history AS
SELECT run_id, work_center, scenario, is_current, as_of, pool, one.start_at, one.end_at,
       price, machines_available, machines_busy, slot_hours, price_per_hour,
       as_of AT TIME ZONE time_zone AS as_of_local,
       one.start_at AT TIME ZONE time_zone AS start_local,
       one.end_at AT TIME ZONE time_zone AS end_local,
       pool_key, late_jobs_waiting, machines_changing_over, jobs_waiting, plant
FROM lagdb_private.price_stretches p,
unnest(array_fill(true, ARRAY[p.slots])) WITH ORDINALITY AS slots (filler, n),
LATERAL (SELECT p.start_at + p.slot * (n - 1),
                CASE WHEN n = p.slots THEN p.end_at ELSE p.start_at + p.slot * n END) AS one (start_at, end_at);

CREATE OR REPLACE VIEW lagdb_report.shadow_prices AS
SELECT run_id, work_center, pool, start_at, end_at, price, machines_available, machines_busy, slot_hours,
       price_per_hour, start_local, end_local, pool_key, late_jobs_waiting, machines_changing_over, jobs_waiting, plant
FROM lagdb_report.shadow_price_history WHERE is_current;

-- What the summaries read: as shadow_prices, but a row stands for `slots` slots that start on one local date.
-- A stretch that passes midnight comes slot by slot.
CREATE OR REPLACE VIEW lagdb_private.current_prices AS
SELECT run_id, plant, work_center, pool, pool_key, part.start_at, part.end_at, slots / parts AS slots, slot_hours,
       part.start_at AT TIME ZONE time_zone AS start_local,
       part.end_at AT TIME ZONE time_zone AS end_local,
       price, price_per_hour, machines_available, machines_busy, machines_changing_over, jobs_waiting, late_jobs_waiting
FROM lagdb_private.price_stretches p,
LATERAL (SELECT CASE WHEN slots = 1 OR (start_at AT TIME ZONE time_zone)::date = ((end_at - slot) AT TIME ZONE time_zone)::date
                     THEN 1 ELSE slots END OFFSET 0) AS cut (parts),
unnest(array_fill(true, ARRAY[parts])) WITH ORDINALITY AS numbers (filler, n),
LATERAL (SELECT p.start_at + p.slot * (n - 1),
                CASE WHEN n = parts THEN p.end_at ELSE p.start_at + p.slot * n END) AS part (start_at, end_at)
WHERE is_current;
