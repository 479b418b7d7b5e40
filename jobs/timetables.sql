-- Ready timetables: a full solve every night, and a repair on the hour in between.
--   psql -v work_center=tool_and_die -f jobs/timetables.sql
-- A plant needs them on one of its work centers only. Times are in the zone of the plant, or of a lone work center.
-- Running workers pick the lines up within a second.

INSERT INTO lagdb.timetable (work_center, cron, mode) VALUES
    (:'work_center', '30 2 * * *', 'full'),
    (:'work_center', '0 * * * *', 'repair')
ON CONFLICT DO NOTHING;
