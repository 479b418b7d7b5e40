-- What needs a person's attention.

CREATE OR REPLACE VIEW lagdb_report.problems AS
SELECT r.run_id, r.work_center, p.job, p.is_planned, p.problem, p.remedy, r.key_prefix || p.job AS job_key,
       r.plant, p.work_order, r.order_prefix || p.work_order AS order_key
FROM lagdb_private.current_plans r,
LATERAL (SELECT * FROM lagdb_private.run_problem WHERE (run_id, member_no) = (r.run_id, r.member_no) OFFSET 0) AS p
UNION ALL
SELECT r.run_id, nullif(r.scope, r.plant), NULL, p.is_planned, p.problem, p.remedy, NULL,
       r.plant, p.work_order, r.order_prefix || p.work_order
FROM lagdb_private.run_totals r,
LATERAL (SELECT * FROM lagdb_private.run_problem WHERE run_id = r.run_id AND member_no IS NULL OFFSET 0) AS p
WHERE r.is_current
UNION ALL
SELECT last.run_id, s.work_center, NULL, NULL, format('Run %s failed: %s', last.run_id, last.error),
       'Remove the cause and solve again. Until then any earlier plan stays current.', NULL, s.plant, NULL, NULL
FROM lagdb_private.scopes s, LATERAL (
    SELECT r.run_id, r.status, r.error FROM lagdb_private.run r
    WHERE r.scope = s.scope AND r.finished_at IS NOT NULL AND r.scenario IS NULL AND r.status <> 'cancelled'
    ORDER BY r.finished_at DESC LIMIT 1
) AS last
WHERE last.status = 'failed'
UNION ALL
SELECT NULL, t.work_center, NULL, NULL, format('The timetable line %L never fires: %s.', t.cron, s.error),
       'Correct its cron in lagdb.timetable. The five fields are minute, hour, day of month, month and day of week.', NULL,
       t.plant, NULL, NULL
FROM lagdb_private.timetable_lines t JOIN lagdb_private.timetable_state s USING (timetable_id)
WHERE t.enabled AND s.error IS NOT NULL;
