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

-- A unique index on name_in_use keeps the names of plants and work centers apart, and foreign keys carry renames and
-- deletions there. Replication and TRUNCATE bypass both, so a name's rows are put right whenever someone takes that name.
CREATE OR REPLACE FUNCTION lagdb_private.take_name() RETURNS trigger
LANGUAGE plpgsql SECURITY DEFINER SET search_path = pg_catalog, pg_temp AS $$
DECLARE
    wanted text := to_jsonb(NEW) ->> TG_TABLE_NAME;
BEGIN
    IF TG_WHEN = 'BEFORE' THEN
        DELETE FROM lagdb_private.name_in_use n WHERE coalesce(plant, work_center) = wanted
            AND NOT EXISTS (SELECT FROM lagdb.plant WHERE plant = n.plant)
            AND NOT EXISTS (SELECT FROM lagdb.work_center WHERE work_center = n.work_center);
    ELSE
        INSERT INTO lagdb_private.name_in_use (plant) SELECT plant FROM lagdb.plant WHERE plant = wanted
        ON CONFLICT (plant) DO NOTHING;
        INSERT INTO lagdb_private.name_in_use (work_center) SELECT work_center FROM lagdb.work_center WHERE work_center = wanted
        ON CONFLICT (work_center) DO NOTHING;
    END IF;
    RETURN NEW;
END $$;

CREATE OR REPLACE TRIGGER free_name BEFORE INSERT OR UPDATE OF work_center ON lagdb.work_center
FOR EACH ROW EXECUTE FUNCTION lagdb_private.take_name();
CREATE OR REPLACE TRIGGER take_name AFTER INSERT OR UPDATE OF work_center ON lagdb.work_center
FOR EACH ROW EXECUTE FUNCTION lagdb_private.take_name();

CREATE OR REPLACE TRIGGER free_name BEFORE INSERT OR UPDATE OF plant ON lagdb.plant
FOR EACH ROW EXECUTE FUNCTION lagdb_private.take_name();
CREATE OR REPLACE TRIGGER take_name AFTER INSERT OR UPDATE OF plant ON lagdb.plant
FOR EACH ROW EXECUTE FUNCTION lagdb_private.take_name();

-- The cascade might reach the machines first, while jobs still name them.
CREATE OR REPLACE FUNCTION lagdb_private.delete_jobs_first() RETURNS trigger
LANGUAGE plpgsql SET search_path = pg_catalog, pg_temp AS $$
BEGIN
    DELETE FROM lagdb.job WHERE work_center = OLD.work_center;
    RETURN OLD;
END $$;

CREATE OR REPLACE TRIGGER delete_jobs_first BEFORE DELETE ON lagdb.work_center
FOR EACH ROW EXECUTE FUNCTION lagdb_private.delete_jobs_first();
