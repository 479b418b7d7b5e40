-- Creating, renaming and removing scenarios. In a plant, the members' scenarios of one name form one scenario.

-- A change to a plant's own rows, such as its orders, may name the plant. It is kept under the plant's first work center.
CREATE OR REPLACE FUNCTION lagdb_private.choose_work_center() RETURNS trigger
LANGUAGE plpgsql SET search_path = pg_catalog, pg_temp AS $$
BEGIN
    NEW.work_center := (SELECT coalesce(min(work_center), NEW.work_center) FROM lagdb.work_center WHERE plant = NEW.work_center);
    RETURN NEW;
END $$;

-- Triggers fire in the order of their names, so this one comes before create_scenario.
DO $$
BEGIN
    EXECUTE format(
        'CREATE OR REPLACE TRIGGER choose_work_center BEFORE INSERT ON lagdb.scenario_change FOR EACH ROW '
        'WHEN (NEW.action = ANY (%L)) EXECUTE FUNCTION lagdb_private.choose_work_center()',
        ARRAY(SELECT unnest(actions) FROM lagdb_private.input_tables WHERE owner = 'plant' ORDER BY 1));
END $$;

CREATE OR REPLACE FUNCTION lagdb_private.create_scenario() RETURNS trigger
LANGUAGE plpgsql SET search_path = pg_catalog, pg_temp AS $$
BEGIN
    INSERT INTO lagdb.scenario (work_center, scenario) VALUES (NEW.work_center, NEW.scenario) ON CONFLICT DO NOTHING;
    RETURN NEW;
END $$;

CREATE OR REPLACE TRIGGER create_scenario BEFORE INSERT ON lagdb.scenario_change
FOR EACH ROW EXECUTE FUNCTION lagdb_private.create_scenario();

CREATE OR REPLACE VIEW lagdb_private.scenarios AS
SELECT coalesce(w.plant, w.work_center) AS scope, s.scenario, max(s.applied_at) AS applied_at
FROM lagdb.scenario s JOIN lagdb.work_center w USING (work_center)
GROUP BY 1, 2;

-- What a foreign key does for the runs of a lone work center, once no member of a plant has the old name.
CREATE OR REPLACE FUNCTION lagdb_private.follow_scenario() RETURNS trigger
LANGUAGE plpgsql SECURITY DEFINER SET search_path = pg_catalog, pg_temp AS $$
DECLARE
    its_plant text := (SELECT plant FROM lagdb.work_center WHERE work_center = OLD.work_center);
BEGIN
    IF its_plant IS NOT NULL
       AND NOT EXISTS (SELECT FROM lagdb_private.scenarios WHERE scope = its_plant AND scenario = OLD.scenario) THEN
        UPDATE lagdb_private.run SET scenario = NEW.scenario
        WHERE scope = its_plant AND scenario = OLD.scenario AND TG_OP = 'UPDATE'
          AND NOT EXISTS (SELECT FROM lagdb_private.run WHERE scope = its_plant AND scenario = NEW.scenario);
        DELETE FROM lagdb_private.run WHERE scope = its_plant AND scenario = OLD.scenario;
    END IF;
    RETURN NULL;
END $$;

CREATE OR REPLACE TRIGGER follow_scenario AFTER UPDATE OF scenario OR DELETE ON lagdb.scenario
FOR EACH ROW EXECUTE FUNCTION lagdb_private.follow_scenario();
