-- Ready timetables: a full solve every night, and a repair on the hour in between.
--   psql -v work_center=tool_and_die -f jobs/timetables.sql
-- Times are in the work center's zone. Running workers pick the lines up within a second.

INSERT INTO lagdb.timetable (work_center, cron, mode) VALUES
    (:'work_center', '30 2 * * *', 'full'),
    (:'work_center', '0 * * * *', 'repair')
ON CONFLICT DO NOTHING;
