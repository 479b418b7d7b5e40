-- Renaming a machine, a job or an order leaves stored plans as they are, so the next run needs a record of the old names.

-- `kind` is the table.
CREATE OR REPLACE VIEW lagdb_private.renamings AS
SELECT renaming_id, work_center, kind, old_name, new_name, plant FROM lagdb_private.renaming;

CREATE OR REPLACE FUNCTION lagdb_private.note_renaming() RETURNS trigger
LANGUAGE plpgsql SECURITY DEFINER SET search_path = pg_catalog, pg_temp AS $$
DECLARE
    renamed jsonb := to_jsonb(NEW);
    owner jsonb := jsonb_build_object(TG_ARGV[0], renamed -> TG_ARGV[0]);
BEGIN
    INSERT INTO lagdb_private.renaming (work_center, plant, kind, old_name, new_name)
    VALUES (owner ->> 'work_center', owner ->> 'plant', TG_TABLE_NAME, to_jsonb(OLD) ->> TG_TABLE_NAME, renamed ->> TG_TABLE_NAME);
    RETURN NULL;
END $$;

DO $$
BEGIN
    EXECUTE (
        SELECT string_agg(format(
            'CREATE OR REPLACE TRIGGER note_renaming AFTER UPDATE OF %1$I ON lagdb.%1$I FOR EACH ROW '
            'WHEN (OLD.%1$I <> NEW.%1$I AND OLD.%2$I = NEW.%2$I) EXECUTE FUNCTION lagdb_private.note_renaming(%2$L);',
            input, owner), '')
        FROM lagdb_private.input_tables JOIN lagdb_private.input_columns USING (input) WHERE use = 'key' AND name = input);
END $$;

CREATE OR REPLACE FUNCTION lagdb_private.forget_renamings() RETURNS trigger
LANGUAGE plpgsql SECURITY DEFINER SET search_path = pg_catalog, pg_temp AS $$
BEGIN
    DELETE FROM lagdb_private.renaming WHERE renaming_id IN (
        SELECT renaming_id FROM lagdb_private.renaming
        WHERE (plant = NEW.plant OR work_center IN (SELECT work_center FROM lagdb_private.run_member WHERE run_id = NEW.run_id))
          AND renaming_id <= NEW.last_renaming_id FOR UPDATE SKIP LOCKED);
    RETURN NULL;
END $$;

-- A new current plan has the new names.
CREATE OR REPLACE TRIGGER forget_renamings AFTER UPDATE OF is_latest ON lagdb_private.run FOR EACH ROW
WHEN (NEW.is_latest AND NEW.scenario IS NULL AND NEW.last_renaming_id > 0) EXECUTE FUNCTION lagdb_private.forget_renamings();
