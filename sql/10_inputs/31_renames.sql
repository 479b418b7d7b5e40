-- Renaming a machine or a job leaves stored plans as they are, so the next run needs the way from the old name to the new.

CREATE OR REPLACE VIEW lagdb_private.renamings AS
SELECT renaming_id, work_center, kind, old_name, new_name FROM lagdb_private.renaming;

CREATE OR REPLACE FUNCTION lagdb_private.note_renaming() RETURNS trigger
LANGUAGE plpgsql SECURITY DEFINER SET search_path = pg_catalog, pg_temp AS $$
BEGIN
    INSERT INTO lagdb_private.renaming (work_center, kind, old_name, new_name)
    VALUES (NEW.work_center, TG_TABLE_NAME, to_jsonb(OLD) ->> TG_TABLE_NAME, to_jsonb(NEW) ->> TG_TABLE_NAME);
    RETURN NULL;
END $$;

CREATE OR REPLACE TRIGGER note_renaming AFTER UPDATE OF machine ON lagdb.machine FOR EACH ROW
WHEN (OLD.machine <> NEW.machine AND OLD.work_center = NEW.work_center) EXECUTE FUNCTION lagdb_private.note_renaming();

CREATE OR REPLACE TRIGGER note_renaming AFTER UPDATE OF job ON lagdb.job FOR EACH ROW
WHEN (OLD.job <> NEW.job AND OLD.work_center = NEW.work_center) EXECUTE FUNCTION lagdb_private.note_renaming();

CREATE OR REPLACE FUNCTION lagdb_private.forget_renamings() RETURNS trigger
LANGUAGE plpgsql SECURITY DEFINER SET search_path = pg_catalog, pg_temp AS $$
BEGIN
    DELETE FROM lagdb_private.renaming WHERE renaming_id IN (
        SELECT renaming_id FROM lagdb_private.renaming
        WHERE work_center IN (SELECT work_center FROM lagdb_private.run_member WHERE run_id = NEW.run_id)
          AND renaming_id <= NEW.last_renaming_id FOR UPDATE SKIP LOCKED);
    RETURN NULL;
END $$;

-- A new current plan has the new names.
CREATE OR REPLACE TRIGGER forget_renamings AFTER UPDATE OF is_latest ON lagdb_private.run FOR EACH ROW
WHEN (NEW.is_latest AND NEW.scenario IS NULL AND NEW.last_renaming_id > 0) EXECUTE FUNCTION lagdb_private.forget_renamings();
