-- What needs a person's attention.

CREATE OR REPLACE VIEW lagdb_report.problems AS
SELECT r.run_id, r.work_center, p.job, p.is_planned, p.problem, p.remedy
FROM lagdb_private.run r JOIN lagdb_private.run_problem p USING (run_id)
WHERE r.is_latest AND r.scenario IS NULL
UNION ALL
SELECT NULL, t.work_center, NULL, NULL, format('The timetable line %L never fires: %s.', t.cron, s.error),
       'Correct its cron in lagdb.timetable. The five fields are minute, hour, day of month, month and day of week.'
FROM lagdb.timetable t JOIN lagdb_private.timetable_state s USING (timetable_id)
WHERE t.enabled AND s.error IS NOT NULL;
