-- The keys of lagdb.machine, which a trigger copies. TRUNCATE must name every table that refers to lagdb.machine, so a
-- table that is newer than a user's script refers to this one. It has the same name, because errors quote that.
CREATE TABLE lagdb_private.machine (
    work_center text REFERENCES lagdb.work_center ON UPDATE CASCADE ON DELETE CASCADE,
    machine text,
    PRIMARY KEY (work_center, machine)
);
INSERT INTO lagdb_private.machine SELECT work_center, machine FROM lagdb.machine JOIN lagdb.work_center USING (work_center);

ALTER TABLE lagdb.changeover
    DROP CONSTRAINT "machine must be in lagdb.machine",
    ADD CONSTRAINT "machine must be in lagdb.machine" FOREIGN KEY (work_center, machine)
        REFERENCES lagdb_private.machine ON UPDATE CASCADE ON DELETE CASCADE;

ALTER TABLE lagdb.overtime
    DROP CONSTRAINT "machine must be in lagdb.machine",
    ADD CONSTRAINT "machine must be in lagdb.machine" FOREIGN KEY (work_center, machine)
        REFERENCES lagdb_private.machine ON UPDATE CASCADE ON DELETE CASCADE;
