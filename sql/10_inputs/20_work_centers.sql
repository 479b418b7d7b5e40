-- What a constraint cannot do for plants and work centers.

-- Only zone names that mean the same to PostgreSQL and to the worker are accepted.
CREATE OR REPLACE FUNCTION lagdb_private.check_time_zone() RETURNS trigger
LANGUAGE plpgsql SET search_path = pg_catalog, pg_temp AS $$
BEGIN
    -- AT TIME ZONE reads 'CET' as a fixed offset, and 'UTC+3' as three hours west.
    IF NEW.time_zone = 'UTC' OR (NEW.time_zone ~ '^[A-Z].*/' AND NEW.time_zone IN (SELECT name FROM pg_timezone_names)) THEN
        RETURN NEW;
    END IF;
    RAISE check_violation USING
        MESSAGE = format('time_zone %L of %s %L is not a zone name', NEW.time_zone, replace(TG_TABLE_NAME, '_', ' '),
                         to_jsonb(NEW) ->> TG_TABLE_NAME),
        COLUMN = 'time_zone',
        HINT = 'Use UTC or an Area/City name from pg_timezone_names, such as Europe/Berlin.';
END $$;

CREATE OR REPLACE TRIGGER check_time_zone BEFORE INSERT OR UPDATE OF time_zone ON lagdb.work_center
FOR EACH ROW EXECUTE FUNCTION lagdb_private.check_time_zone();

CREATE OR REPLACE TRIGGER check_time_zone BEFORE INSERT OR UPDATE OF time_zone ON lagdb.plant
FOR EACH ROW EXECUTE FUNCTION lagdb_private.check_time_zone();

-- Renames and deletions reach name_in_use by its foreign keys.
CREATE OR REPLACE FUNCTION lagdb_private.take_name() RETURNS trigger
LANGUAGE plpgsql SECURITY DEFINER SET search_path = pg_catalog, pg_temp AS $$
BEGIN
    EXECUTE format('INSERT INTO lagdb_private.name_in_use (%1$I) VALUES ($1.%1$I) ON CONFLICT (%1$I) DO NOTHING', TG_TABLE_NAME)
    USING NEW;
    RETURN NULL;
END $$;

CREATE OR REPLACE TRIGGER take_name AFTER INSERT ON lagdb.work_center FOR EACH ROW EXECUTE FUNCTION lagdb_private.take_name();
CREATE OR REPLACE TRIGGER take_name AFTER INSERT ON lagdb.plant FOR EACH ROW EXECUTE FUNCTION lagdb_private.take_name();

-- Truncating the work centers empties name_in_use, although the plants remain.
CREATE OR REPLACE FUNCTION lagdb_private.retake_plant_names() RETURNS trigger
LANGUAGE plpgsql SECURITY DEFINER SET search_path = pg_catalog, pg_temp AS $$
BEGIN
    INSERT INTO lagdb_private.name_in_use (plant) SELECT plant FROM lagdb.plant ON CONFLICT DO NOTHING;
    RETURN NULL;
END $$;

CREATE OR REPLACE TRIGGER retake_plant_names AFTER TRUNCATE ON lagdb.work_center
EXECUTE FUNCTION lagdb_private.retake_plant_names();

-- The cascade might reach the machines first, while jobs still name them.
CREATE OR REPLACE FUNCTION lagdb_private.delete_jobs_first() RETURNS trigger
LANGUAGE plpgsql SET search_path = pg_catalog, pg_temp AS $$
BEGIN
    DELETE FROM lagdb.job WHERE work_center = OLD.work_center;
    RETURN OLD;
END $$;

CREATE OR REPLACE TRIGGER delete_jobs_first BEFORE DELETE ON lagdb.work_center
FOR EACH ROW EXECUTE FUNCTION lagdb_private.delete_jobs_first();
