-- Renaming or deleting an order does the same to its jobs, as a foreign key would.

CREATE OR REPLACE FUNCTION lagdb_private.rename_order_of_jobs() RETURNS trigger
LANGUAGE plpgsql SET search_path = pg_catalog, pg_temp AS $$
BEGIN
    UPDATE lagdb.job j SET work_order = NEW.work_order FROM lagdb.work_center w
    WHERE w.plant = NEW.plant AND j.work_center = w.work_center AND j.work_order = OLD.work_order;
    RETURN NULL;
END $$;

CREATE OR REPLACE TRIGGER rename_order_of_jobs AFTER UPDATE OF work_order ON lagdb.work_order FOR EACH ROW
WHEN (OLD.work_order <> NEW.work_order AND OLD.plant = NEW.plant) EXECUTE FUNCTION lagdb_private.rename_order_of_jobs();

-- Orders that go because their plant does leave their jobs behind, with the work centers.
CREATE OR REPLACE FUNCTION lagdb_private.delete_jobs_of_orders() RETURNS trigger
LANGUAGE plpgsql SET search_path = pg_catalog, pg_temp AS $$
BEGIN
    -- EXECUTE plans it afresh, as a plan that suits one order does not suit thousands.
    EXECUTE 'DELETE FROM lagdb.job j USING deleted JOIN lagdb.plant USING (plant) JOIN lagdb.work_center w USING (plant) '
            'WHERE j.work_center = w.work_center AND j.work_order = deleted.work_order';
    RETURN NULL;
END $$;

CREATE OR REPLACE TRIGGER delete_jobs_of_orders AFTER DELETE ON lagdb.work_order REFERENCING OLD TABLE AS deleted
FOR EACH STATEMENT EXECUTE FUNCTION lagdb_private.delete_jobs_of_orders();
