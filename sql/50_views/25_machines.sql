-- The machines of the current plans, and when they cannot work.

CREATE OR REPLACE VIEW lagdb_report.machines AS
SELECT r.run_id, r.work_center, m.machine, p.pool, p.calendar,
       r.key_prefix || m.machine AS machine_key, r.run_id::text || '/' || p.pool_no::text AS pool_key, m.family, r.plant
FROM lagdb_private.current_plans r,
LATERAL (SELECT * FROM lagdb_private.run_machine WHERE (run_id, member_no) = (r.run_id, r.member_no) OFFSET 0) AS m,
LATERAL (SELECT * FROM lagdb_private.run_pool WHERE (run_id, pool_no) = (r.run_id, m.pool_no) OFFSET 0) AS p;

CREATE OR REPLACE VIEW lagdb_report.unavailable_time AS
SELECT r.run_id, r.work_center, away.machine, away.kind, away.start_at, away.end_at,
       away.start_at AT TIME ZONE r.time_zone AS start_local,
       away.end_at AT TIME ZONE r.time_zone AS end_local,
       r.key_prefix || away.machine AS machine_key, r.plant
FROM lagdb_private.current_plans r,
LATERAL (
    -- In a plant, every work center's rows go on until the last price of any.
    SELECT coalesce(max(end_slot), 0) AS end_slot, greatest(max(end_at), r.origin) AS end_at
    FROM (SELECT end_slot, end_at FROM lagdb_private.run_job WHERE (run_id, member_no) = (r.run_id, r.member_no)
          UNION ALL
          SELECT last.* FROM lagdb_private.run_pool p, LATERAL (
              SELECT first_slot + slots, end_at FROM lagdb_private.run_price
              WHERE (run_id, pool_no) = (p.run_id, p.pool_no) ORDER BY first_slot DESC LIMIT 1) AS last
          WHERE p.run_id = r.run_id) AS used
) AS horizon,
LATERAL (
    SELECT m.machine, 'closed' AS kind, shut.start_at, shut.end_at
    FROM lagdb_private.run_pool p
    JOIN lagdb_private.run_machine m USING (run_id, pool_no),
    unnest(int4multirange(int4range(0, horizon.end_slot)) - p.open_slots) AS closed,
    LATERAL (
        SELECT r.origin + r.slot * lower(closed), r.origin + r.slot * upper(closed) WHERE r.slot <> '1 day'
        UNION ALL
        SELECT (day_0 + lower(closed))::timestamp AT TIME ZONE r.time_zone,
               (day_0 + upper(closed))::timestamp AT TIME ZONE r.time_zone
        FROM CAST(r.origin AT TIME ZONE r.time_zone AS date) AS day_0 WHERE r.slot = '1 day'
    ) AS shut (start_at, end_at)
    WHERE (p.run_id, p.member_no) = (r.run_id, r.member_no)
    UNION ALL
    SELECT m.machine, 'down', lower(down), upper(down)
    FROM lagdb_private.run_machine m,
         unnest((m.down_times + m.pause_times) * tstzmultirange(tstzrange(r.origin, horizon.end_at))) AS down
    WHERE (m.run_id, m.member_no) = (r.run_id, r.member_no)
) AS away;
