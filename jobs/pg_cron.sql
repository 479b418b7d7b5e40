-- A nightly solve of every plant and lone work center from pg_cron, for sites that keep all their schedules there.
--   psql -v schedule='30 2 * * *' -f jobs/pg_cron.sql
-- pg_cron must be in shared_preload_libraries, with cron.database_name set to this database and CREATE EXTENSION run.
-- The job runs as the role that runs this file, which needs lagdb_planner and USAGE on schema cron.
-- pg_cron only queues the runs; a worker solves them. Its times are GMT by default, not the work centers' zones.

SELECT cron.schedule('lagdb-solve', :'schedule',
    $$SELECT lagdb.solve(name) FROM (SELECT DISTINCT coalesce(plant, work_center) FROM lagdb.work_center) AS planned (name)$$);
