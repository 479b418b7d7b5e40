-- Shadow prices, slot by slot.

CREATE OR REPLACE VIEW lagdb_report.shadow_prices AS
SELECT r.run_id, r.work_center, pool.pool, p.start_at + step * n AS start_at, p.start_at + step * (n + 1) AS end_at,
       p.price, p.machines_available, p.machines_busy
FROM lagdb_private.run r
JOIN lagdb_private.run_pool pool USING (run_id)
JOIN lagdb_private.run_price p USING (run_id, pool_no),
-- In seconds, so that the reader's TimeZone cannot stretch a day.
make_interval(secs => extract(epoch FROM p.end_at - p.start_at) / p.slots) AS step,
generate_series(0, p.slots - 1) AS n
WHERE r.is_latest AND r.scenario IS NULL;
