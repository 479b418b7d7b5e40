-- The registry of the inputs. The other files here generate from it what makes a plan stale, the row-security check, the
-- snapshot's locks, the record of renames, and how a scenario is read, checked and applied.
--
-- To add a column, list it in input_columns. A scenario can set it if lagdb.scenario_change has a column of that name.
-- To add a table, list it in both views, after the tables that it refers to. A test fails for whatever is missing.

-- owner: the column that says whose plans read a row. NULL: no plan reads the table.
-- noun:  what scenarios call a row. With it, the table is read through lagdb_private.scenario_<table>(owner, scenario).
-- verbs: what a scenario may do to a row. `add` with the noun `job` is the action add_job.
CREATE OR REPLACE VIEW lagdb_private.input_tables AS
SELECT place, input, owner, noun,
       ARRAY(SELECT verb || '_' || noun FROM string_to_table(verbs, ' ') AS verb) AS actions,
       coalesce(is_read, 'true') AS is_read, coalesce(remains, 'true') AS remains, coalesce(changes, 'changes_of') AS changes
FROM (SELECT row_number() OVER () AS place, * FROM (VALUES
    ('work_center',        'work_center', NULL,          NULL),
    ('plant',              'plant',       NULL,          NULL),
    ('work_order',         'plant',       'order',       'add change drop'),
    ('order_link',         'plant',       'link',        NULL),
    ('machine',            'work_center', 'machine',     'add'),
    ('job',                'work_center', 'job',         'add change drop'),
    ('job_machine',        'work_center', 'job_machine', NULL),
    ('changeover',         'work_center', 'changeover',  NULL),
    ('downtime',           'work_center', 'downtime',    'add'),
    ('overtime',           'work_center', 'overtime',    'add'),
    ('resource',           'plant',       'resource',    'add change'),
    ('resource_capacity',  'plant',       'capacity',    'add'),
    ('resource_skill',     'plant',       'skill',       'add drop'),
    ('resource_need',      'work_center', 'need',        'add'),
    ('scenario',           'work_center', NULL,          NULL),
    ('scenario_change',    'work_center', NULL,          NULL),
    ('shift',              'calendar',    NULL,          NULL),
    ('calendar_exception', 'calendar',    NULL,          NULL),
    ('calendar',           NULL,          NULL,          NULL),
    ('timetable',          NULL,          NULL,          NULL)
) AS lines (input, owner, noun, verbs)) AS listed
-- The exceptions, as SQL in which $1 is the owner and $2 the scenario.
-- is_read: the live rows that a plan reads.
-- remains: the rows that are not deleted along with a row that the scenario drops.
-- changes: the function that gives the scenario's changes, where the rows of scenario_change cannot be taken as they are.
LEFT JOIN (VALUES
    ('job', 'finished_at IS NULL', '(work_order IN (SELECT * FROM lagdb_private.dropped_orders($1, $2))) IS NOT TRUE', NULL),
    ('job_machine', NULL, 'job IN (SELECT job FROM lagdb_private.scenario_job($1, $2))', NULL),
    ('order_link', NULL, 'work_order NOT IN (SELECT * FROM lagdb_private.dropped_orders($1, $2)) '
                         'AND needs_order NOT IN (SELECT * FROM lagdb_private.dropped_orders($1, $2))', NULL),
    ('overtime', NULL, NULL, 'overtime_changes'),
    ('resource_need', NULL, '(job IS NULL OR job IN (SELECT job FROM lagdb_private.scenario_job($1, $2)))', 'need_changes')
) AS exceptions (input, is_read, remains, changes) USING (input);

-- Every column but the owner, by its use:
--   key     names the row among its owner's. Where that is the table's own name, renames are recorded.
--   plan    a plan depends on it.
--   floor   the same, but it reports what has happened, so no scenario sets it.
--   alone   a work center's setting that a plan depends on only while the work center is in no plant.
--   unread  no plan depends on it.
-- `a<b` means that a scenario which sets b clears a.
CREATE OR REPLACE VIEW lagdb_private.input_columns AS
WITH listed AS (
    SELECT input, use, split_part(word, '<', 1) AS name, nullif(split_part(word, '<', 2), '') AS cleared_by
    FROM (VALUES
        ('work_center', 'plan', 'plant workday calendar may_pause'),
        ('work_center', 'alone', 'time_zone slot objective cost_unit frozen_for resequence_cost'),
        ('work_center', 'unread', 'time_limit target_gap auto_replan keep_runs keep_for'),
        ('plant', 'plan', 'time_zone slot objective cost_unit frozen_for resequence_cost'),
        ('plant', 'unread', 'time_limit target_gap auto_replan keep_runs keep_for'),
        ('work_order', 'key', 'work_order'),
        ('work_order', 'plan', 'weight release_at due_at<due_on due_on<due_at'),
        ('work_order', 'unread', 'attributes'),
        ('order_link', 'key', 'work_order needs_order'),
        ('order_link', 'plan', 'step'),
        ('machine', 'key', 'machine'),
        ('machine', 'plan', 'calendar available_from available_until family'),
        ('job', 'key', 'job'),
        ('job', 'plan', 'duration weight release_at due_at<due_on due_on<due_at machine pinned_at family'),
        ('job', 'plan', 'work_order step wait_after may_pause setup'),
        ('job', 'floor', 'started_at finished_at remaining<duration reported_at<duration'),
        ('job', 'unread', 'attributes'),
        ('job_machine', 'key', 'job machine'),
        ('job_machine', 'plan', 'duration'),
        ('changeover', 'plan', 'machine from_family to_family duration'),
        ('changeover', 'unread', 'changeover_id'),
        ('downtime', 'plan', 'machine starts_at ends_at jobs_resume'),
        ('downtime', 'unread', 'reason downtime_id'),
        ('overtime', 'plan', 'machine starts_at ends_at'),
        ('overtime', 'unread', 'reason overtime_id'),
        ('resource', 'key', 'resource'),
        ('resource', 'plan', 'kind capacity calendar'),
        ('resource_capacity', 'plan', 'resource change calendar starts_at ends_at'),
        ('resource_capacity', 'unread', 'reason capacity_id'),
        ('resource_skill', 'key', 'resource skill'),
        ('resource_need', 'plan', 'job machine family resource skill amount during'),
        ('resource_need', 'unread', 'need_id'),
        ('scenario', 'unread', 'scenario note applied_at'),
        ('scenario_change', 'plan', 'scenario action for_job'),  -- and those that it sets in other tables, added below
        ('scenario_change', 'unread', 'change_id'),
        ('shift', 'plan', 'weekday starts ends valid_from valid_to'),
        ('shift', 'unread', 'shift_id'),
        ('calendar_exception', 'plan', 'starts ends is_open'),
        ('calendar_exception', 'unread', 'note exception_id'),
        ('calendar', 'unread', 'calendar'),
        ('timetable', 'unread', 'work_center cron mode enabled timetable_id')
    ) AS lines (input, use, words), string_to_table(words, ' ') AS word
), described AS (
    SELECT listed.*, use <> 'floor' AND actions <> '{}' AND name IN (
               SELECT attname FROM pg_attribute WHERE attrelid = 'lagdb.scenario_change'::regclass) AS is_set_by_scenario
    FROM listed JOIN lagdb_private.input_tables USING (input)
)
TABLE described
UNION
SELECT 'scenario_change', CASE use WHEN 'unread' THEN use ELSE 'plan' END, name, NULL, false
FROM described WHERE is_set_by_scenario;

-- The SQL condition that the rows `live` and `change` of a table have one key. A row with no key matches no other.
CREATE OR REPLACE FUNCTION lagdb_private.same_key(input text) RETURNS text LANGUAGE sql STABLE AS $$
    SELECT coalesce(string_agg(format('live.%1$I = change.%1$I', name), ' AND ' ORDER BY name), 'false')
    FROM lagdb_private.input_columns c WHERE c.input = $1 AND use = 'key'
$$;
