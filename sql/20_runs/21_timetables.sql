-- Timetables. Workers read the cron lines; the database keeps each line's state and lets one worker fire it.

CREATE OR REPLACE VIEW lagdb_private.timetable_lines AS
SELECT t.timetable_id, t.work_center, concat_ws(' ', t.enabled, s.time_zone, t.mode, t.cron) AS line,
       t.cron, t.mode, t.enabled, s.scope, s.plant, s.time_zone
FROM lagdb.timetable t JOIN lagdb.work_center w USING (work_center)
JOIN lagdb_private.scopes s ON s.scope = coalesce(w.plant, w.work_center);

-- Starts each new or changed line from now on: one work center's or plant's, or with NULL, everyone's.
CREATE OR REPLACE FUNCTION lagdb_private.start_lines(name text) RETURNS void
LANGUAGE sql SET search_path = pg_catalog, pg_temp AS $$
    INSERT INTO lagdb_private.timetable_state (timetable_id, line, settled_until)
    SELECT timetable_id, t.line, clock_timestamp()
    FROM lagdb_private.timetable_lines t LEFT JOIN lagdb_private.timetable_state s USING (timetable_id)
    WHERE t.line IS DISTINCT FROM s.line AND ($1 IS NULL OR $1 IN (t.work_center, t.plant))
    ON CONFLICT (timetable_id) DO UPDATE
    SET line = excluded.line, settled_until = excluded.settled_until, next_at = NULL, error = NULL
$$;

-- Replication and some bulk loads fire no triggers, so housekeeping looks for their edits.
CREATE OR REPLACE FUNCTION lagdb_private.catch_up_lines() RETURNS void
LANGUAGE sql SET search_path = pg_catalog, pg_temp AS $$
    DELETE FROM lagdb_private.timetable_state WHERE timetable_id NOT IN (SELECT timetable_id FROM lagdb.timetable);
    SELECT lagdb_private.start_lines(NULL);
$$;

CREATE OR REPLACE FUNCTION lagdb_private.restart_timetables() RETURNS trigger
LANGUAGE plpgsql SECURITY DEFINER SET search_path = pg_catalog, pg_temp AS $$
BEGIN
    PERFORM lagdb_private.start_lines(coalesce(to_jsonb(NEW) ->> 'work_center', to_jsonb(NEW) ->> 'plant'));
    RETURN NULL;
END $$;

CREATE OR REPLACE TRIGGER start_timetable AFTER INSERT ON lagdb.timetable
FOR EACH ROW EXECUTE FUNCTION lagdb_private.restart_timetables();

CREATE OR REPLACE TRIGGER restart_timetable AFTER UPDATE ON lagdb.timetable
FOR EACH ROW WHEN (OLD IS DISTINCT FROM NEW) EXECUTE FUNCTION lagdb_private.restart_timetables();

CREATE OR REPLACE TRIGGER restart_timetables AFTER UPDATE ON lagdb.work_center
FOR EACH ROW WHEN (OLD.time_zone <> NEW.time_zone OR OLD.plant IS DISTINCT FROM NEW.plant)
EXECUTE FUNCTION lagdb_private.restart_timetables();

CREATE OR REPLACE TRIGGER restart_timetables AFTER UPDATE ON lagdb.plant
FOR EACH ROW WHEN (OLD.time_zone <> NEW.time_zone) EXECUTE FUNCTION lagdb_private.restart_timetables();

-- The lines that are due or not yet read. The database's clock is the only one that counts.
CREATE OR REPLACE FUNCTION lagdb_private.pending_timetables()
RETURNS TABLE (timetable_id bigint, cron text, time_zone text, settled_until timestamptz, now timestamptz)
LANGUAGE sql STABLE SECURITY DEFINER SET search_path = pg_catalog, pg_temp SET lock_timeout = '500ms' AS $$
    SELECT t.timetable_id, t.cron, t.time_zone, s.settled_until, now()
    FROM lagdb_private.timetable_lines t JOIN lagdb_private.timetable_state s USING (timetable_id)
    WHERE t.enabled AND s.error IS NULL AND (s.next_at IS NULL OR s.next_at <= now()) AND s.settled_until < now()
$$;

-- Moves a line on from `was` to `until`, unless another worker or an edit got there first.
CREATE OR REPLACE FUNCTION lagdb_private.settle_timetable(
    timetable_id bigint, was timestamptz, until timestamptz, fire boolean, next_at timestamptz, error text
) RETURNS void LANGUAGE plpgsql SECURITY DEFINER SET search_path = pg_catalog, pg_temp SET lock_timeout = '500ms' AS $$
DECLARE
    due_at timestamptz := (SELECT s.next_at FROM lagdb_private.timetable_state s WHERE s.timetable_id = $1);
BEGIN
    UPDATE lagdb_private.timetable_state s
    SET settled_until = until, next_at = $5, error = $6, last_fired_at = CASE WHEN fire THEN until ELSE s.last_fired_at END
    WHERE s.timetable_id = (SELECT free.timetable_id FROM lagdb_private.timetable_state free
                            WHERE free.timetable_id = $1 AND free.settled_until = was FOR UPDATE SKIP LOCKED);
    IF FOUND AND fire THEN
        -- The queue must not fill up when a line fires faster than its runs finish, or a plant's members have the same line.
        PERFORM lagdb_private.request_run(t.scope, 'timetable', t.mode) FROM lagdb_private.timetable_lines t
        WHERE t.timetable_id = $1 AND NOT EXISTS (
            SELECT FROM lagdb_private.run r
            WHERE r.scope = t.scope AND r.source = 'timetable' AND r.mode = t.mode
              AND (r.status = 'queued' OR r.status = 'running' AND r.requested_at >= due_at));
    END IF;
END $$;
