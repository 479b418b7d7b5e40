-- A slot that anyone sets, even to the value that it has, is theirs. An import that sets one claims it again afterwards.

CREATE OR REPLACE FUNCTION lagdb_private.release_import_slot() RETURNS trigger
LANGUAGE plpgsql SECURITY DEFINER SET search_path = pg_catalog, pg_temp AS $$
BEGIN
    IF TG_TABLE_NAME = 'plant' THEN
        DELETE FROM lagdb_private.import_plant_slot WHERE plant IN (OLD.plant, NEW.plant);
    ELSE
        DELETE FROM lagdb_private.import_slot WHERE work_center IN (OLD.work_center, NEW.work_center);
    END IF;
    RETURN NULL;
END $$;

CREATE OR REPLACE TRIGGER release_import_slot AFTER UPDATE OF slot ON lagdb.work_center
FOR EACH ROW EXECUTE FUNCTION lagdb_private.release_import_slot();

CREATE OR REPLACE TRIGGER release_import_slot AFTER UPDATE OF slot ON lagdb.plant
FOR EACH ROW EXECUTE FUNCTION lagdb_private.release_import_slot();
