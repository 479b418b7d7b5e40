-- What a constraint cannot do for lagdb.work_center.

-- Only zone names that mean the same to PostgreSQL and to the worker are accepted.
CREATE OR REPLACE FUNCTION lagdb_private.check_time_zone() RETURNS trigger
LANGUAGE plpgsql SET search_path = pg_catalog, pg_temp AS $$
BEGIN
    -- AT TIME ZONE reads 'CET' as a fixed offset, and 'UTC+3' as three hours west.
    IF NEW.time_zone = 'UTC' OR (NEW.time_zone ~ '^[A-Z].*/' AND NEW.time_zone IN (SELECT name FROM pg_timezone_names)) THEN
        RETURN NEW;
    END IF;
    RAISE check_violation USING
        MESSAGE = format('time_zone %L of work center %L is not a zone name', NEW.time_zone, NEW.work_center),
        COLUMN = 'time_zone',
        HINT = 'Use UTC or an Area/City name from pg_timezone_names, such as Europe/Berlin.';
END $$;

CREATE OR REPLACE TRIGGER check_time_zone BEFORE INSERT OR UPDATE OF time_zone ON lagdb.work_center
FOR EACH ROW EXECUTE FUNCTION lagdb_private.check_time_zone();

-- The cascade might reach the machines first, while jobs still name them.
CREATE OR REPLACE FUNCTION lagdb_private.delete_jobs_first() RETURNS trigger
LANGUAGE plpgsql SET search_path = pg_catalog, pg_temp AS $$
BEGIN
    DELETE FROM lagdb.job WHERE work_center = OLD.work_center;
    RETURN OLD;
END $$;

CREATE OR REPLACE TRIGGER delete_jobs_first BEFORE DELETE ON lagdb.work_center
FOR EACH ROW EXECUTE FUNCTION lagdb_private.delete_jobs_first();
