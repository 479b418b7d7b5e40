-- What foreign keys would do for the job and the resource that a need names.

CREATE OR REPLACE FUNCTION lagdb_private.check_job_of_need() RETURNS trigger
LANGUAGE plpgsql SECURITY DEFINER SET search_path = pg_catalog, pg_temp AS $$
BEGIN
    PERFORM FROM lagdb.job WHERE (work_center, job) = (NEW.work_center, NEW.job) FOR KEY SHARE;
    IF NOT FOUND THEN
        RAISE foreign_key_violation USING MESSAGE = format('work center %L has no job %L', NEW.work_center, NEW.job),
            CONSTRAINT = 'job must be in lagdb.job', HINT = 'Insert the job before its needs.';
    END IF;
    RETURN NULL;
END $$;

CREATE OR REPLACE TRIGGER check_job_of_need AFTER INSERT OR UPDATE OF work_center, job ON lagdb.resource_need
FOR EACH ROW WHEN (NEW.job IS NOT NULL) EXECUTE FUNCTION lagdb_private.check_job_of_need();

CREATE OR REPLACE FUNCTION lagdb_private.follow_job() RETURNS trigger
LANGUAGE plpgsql SECURITY DEFINER SET search_path = pg_catalog, pg_temp AS $$
BEGIN
    IF NOT EXISTS (SELECT FROM lagdb.resource_need WHERE job IS NOT NULL) THEN
        RETURN NULL;
    ELSIF TG_OP = 'UPDATE' THEN
        UPDATE lagdb.resource_need SET (work_center, job) = (NEW.work_center, NEW.job)
        WHERE (work_center, job) = (OLD.work_center, OLD.job);
    ELSIF TG_OP = 'DELETE' THEN
        EXECUTE 'DELETE FROM lagdb.resource_need n USING deleted j WHERE (n.work_center, n.job) = (j.work_center, j.job)';
    ELSE
        DELETE FROM lagdb.resource_need WHERE job IS NOT NULL;
    END IF;
    RETURN NULL;
END $$;

CREATE OR REPLACE TRIGGER rename_job_of_needs AFTER UPDATE OF work_center, job ON lagdb.job FOR EACH ROW
WHEN ((OLD.work_center, OLD.job) <> (NEW.work_center, NEW.job)) EXECUTE FUNCTION lagdb_private.follow_job();

CREATE OR REPLACE TRIGGER delete_needs_of_jobs AFTER DELETE ON lagdb.job REFERENCING OLD TABLE AS deleted
FOR EACH STATEMENT EXECUTE FUNCTION lagdb_private.follow_job();

CREATE OR REPLACE TRIGGER forget_needs_of_jobs AFTER TRUNCATE ON lagdb.job EXECUTE FUNCTION lagdb_private.follow_job();

-- Deleting a resource leaves the needs that name it, since their jobs would otherwise be planned without it.
CREATE OR REPLACE FUNCTION lagdb_private.rename_resource_of_needs() RETURNS trigger
LANGUAGE plpgsql SECURITY DEFINER SET search_path = pg_catalog, pg_temp AS $$
BEGIN
    UPDATE lagdb.resource_need n SET resource = NEW.resource FROM lagdb.work_center w
    WHERE w.plant = NEW.plant AND n.work_center = w.work_center AND n.resource = OLD.resource;
    RETURN NULL;
END $$;

CREATE OR REPLACE TRIGGER rename_resource_of_needs AFTER UPDATE OF resource ON lagdb.resource FOR EACH ROW
WHEN (OLD.resource <> NEW.resource AND OLD.plant = NEW.plant) EXECUTE FUNCTION lagdb_private.rename_resource_of_needs();
