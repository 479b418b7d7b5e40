-- Workers and timetables.

CREATE OR REPLACE VIEW lagdb_report.workers AS
SELECT w.worker_id::text AS worker_id, w.host, w.pid, w.version,
       CASE WHEN NOT is_alive THEN 'lost' WHEN NOT w.is_ready THEN 'starting' WHEN r.run_id IS NULL THEN 'idle'
            ELSE 'solving' END AS state,
       is_alive, r.run_id, r.work_center, w.started_at, w.heartbeat_at,
       greatest(0, date_part('epoch', clock_timestamp() - w.heartbeat_at)) AS silent_seconds,
       -- A worker belongs to no plant.
       w.started_at AT TIME ZONE 'UTC' AS started_utc, w.heartbeat_at AT TIME ZONE 'UTC' AS heartbeat_utc,
       w.error, r.plant
FROM lagdb_private.worker w
CROSS JOIN LATERAL (SELECT w.heartbeat_at > clock_timestamp() - worker_patience FROM lagdb_private.timing) AS pulse (is_alive)
LEFT JOIN lagdb_private.run r ON r.worker_id = w.worker_id AND r.status = 'running';

CREATE OR REPLACE VIEW lagdb_report.timetables AS
SELECT t.timetable_id, t.work_center, t.cron, t.mode, t.enabled, s.next_at, s.last_fired_at, s.error,
       s.next_at AT TIME ZONE t.time_zone AS next_local, s.last_fired_at AT TIME ZONE t.time_zone AS last_fired_local, t.plant
FROM lagdb_private.timetable_lines t JOIN lagdb_private.timetable_state s USING (timetable_id);
