-- Keeps lagdb_private.machine, to which changeovers and overtime refer, in step with lagdb.machine.

-- Where a work center is renamed or deleted, the copy's own foreign key has already done the work.
CREATE OR REPLACE FUNCTION lagdb_private.copy_machine_key() RETURNS trigger
LANGUAGE plpgsql SECURITY DEFINER SET search_path = pg_catalog, pg_temp AS $$
BEGIN
    CASE TG_OP
    WHEN 'INSERT' THEN
        INSERT INTO lagdb_private.machine VALUES (NEW.work_center, NEW.machine) ON CONFLICT DO NOTHING;
    WHEN 'UPDATE' THEN
        UPDATE lagdb_private.machine SET (work_center, machine) = (NEW.work_center, NEW.machine)
        WHERE (work_center, machine) = (OLD.work_center, OLD.machine) AND NOT EXISTS (
            SELECT FROM lagdb_private.machine WHERE (work_center, machine) = (NEW.work_center, NEW.machine));
    WHEN 'DELETE' THEN
        DELETE FROM lagdb_private.machine WHERE (work_center, machine) = (OLD.work_center, OLD.machine);
    ELSE
        DELETE FROM lagdb_private.machine;
    END CASE;
    RETURN NULL;
END $$;

CREATE OR REPLACE TRIGGER copy_machine_key AFTER INSERT OR UPDATE OF work_center, machine OR DELETE ON lagdb.machine
FOR EACH ROW EXECUTE FUNCTION lagdb_private.copy_machine_key();

CREATE OR REPLACE TRIGGER forget_machine_keys AFTER TRUNCATE ON lagdb.machine EXECUTE FUNCTION lagdb_private.copy_machine_key();

-- A machine that was replicated, or loaded with triggers off, gets its copy when a row first names it.
CREATE OR REPLACE FUNCTION lagdb_private.copy_missed_machine_key() RETURNS trigger
LANGUAGE plpgsql SECURITY DEFINER SET search_path = pg_catalog, pg_temp AS $$
BEGIN
    INSERT INTO lagdb_private.machine
    SELECT work_center, machine FROM lagdb.machine WHERE (work_center, machine) = (NEW.work_center, NEW.machine)
    FOR KEY SHARE ON CONFLICT DO NOTHING;
    RETURN NEW;
END $$;

-- Defines its triggers on each table that refers to the copy. The cascade from a renamed work center must not make a copy
-- under the new name, which the copy's own cascade is about to take.
DO $$
BEGIN
    EXECUTE (
        SELECT string_agg(format(
            'CREATE OR REPLACE TRIGGER copy_missed_machine_key BEFORE INSERT ON %1$s FOR EACH ROW '
            'WHEN (NEW.machine IS NOT NULL) EXECUTE FUNCTION lagdb_private.copy_missed_machine_key();'
            'CREATE OR REPLACE TRIGGER copy_missed_machine_key_on_update BEFORE UPDATE ON %1$s FOR EACH ROW '
            'WHEN (OLD.machine IS DISTINCT FROM NEW.machine OR OLD.work_center <> NEW.work_center AND pg_trigger_depth() = 0) '
            'EXECUTE FUNCTION lagdb_private.copy_missed_machine_key();', conrelid::regclass), '')
        FROM pg_constraint WHERE confrelid = 'lagdb_private.machine'::regclass);
END $$;
