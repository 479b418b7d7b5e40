-- The manual for the views, as \d+ and BI tools show it. docs/sql-reference.md is generated from it.

COMMENT ON SCHEMA lagdb_report IS 'lagdb''s results, as views with plain types for people and BI tools.';
COMMENT ON SCHEMA lagdb_private IS 'lagdb''s own tables and functions. They may change in any release: use lagdb_report.';
COMMENT ON SCHEMA lagdb_queue IS 'lagdb''s task queue. It may change in any release: use lagdb_report.runs.';

COMMENT ON VIEW lagdb_report.runs IS 'A row per run that is still kept, whatever its status.';
COMMENT ON VIEW lagdb_report.convergence IS 'A row per recorded step of a run: its best cost and bound so far.';
COMMENT ON VIEW lagdb_report.schedule IS 'A row per job in a current plan, with the facts it was solved with.';
COMMENT ON VIEW lagdb_report.schedule_history IS 'As schedule, for every kept run, scenarios too. Filter it by run or job.';
COMMENT ON VIEW lagdb_report.schedule_segments IS
'A row per unbroken stretch of work in a current plan, for Gantt charts. A job that takes no time has none.';
COMMENT ON VIEW lagdb_report.changeovers IS 'A row per changeover in a current plan. It may pause over closed time.';
COMMENT ON VIEW lagdb_report.orders IS 'A row per order that has unfinished jobs, in a current plan.';
COMMENT ON VIEW lagdb_report.order_links IS 'A row per row of lagdb.order_link that a current plan was solved with.';
COMMENT ON VIEW lagdb_report.machines IS 'A row per machine in a current plan, idle ones too.';
COMMENT ON VIEW lagdb_report.unavailable_time IS
'A row per stretch in which a machine is closed or down, cut to the time that its current plan and prices cover.';
COMMENT ON VIEW lagdb_report.shadow_prices IS
'A row per pool and open slot of a current plan, until its work and prices end. Over 10,000 idle, free slots running '
'are left out.';
COMMENT ON VIEW lagdb_report.shadow_price_history IS 'As shadow_prices, for every kept run, scenarios too. Filter it by run.';
COMMENT ON VIEW lagdb_report.tardiness_by_weight IS
'A row per weight in a current plan: how late its planned jobs are. runs counts the jobs and orders that are left out.';
COMMENT ON VIEW lagdb_report.tardiness_by_day IS
'A row per local due date in a current plan: how late the planned jobs due then are. runs counts those that are left out.';
COMMENT ON VIEW lagdb_report.utilisation IS 'A row per pool and local date: the load and prices of its slots in shadow_prices.';
COMMENT ON VIEW lagdb_report.work_center_load IS
'A row per work center and local date, up to the plan''s last day of work: its load, its queue and the worth of one more '
'machine hour.';
COMMENT ON VIEW lagdb_report.resource_use IS
'A row per job and need in a current plan: the list of work for each crew, person or tool. A need that takes no time has none.';
COMMENT ON VIEW lagdb_report.resource_prices IS
'A row per crew or tool and slot of a current plan in which it is there or in use, until its use and prices end.';
COMMENT ON VIEW lagdb_report.resource_load IS
'A row per crew or tool and local date, up to the plan''s last day of such work: its load, the waiting that it causes and the '
'worth of one more hour.';
COMMENT ON VIEW lagdb_report.bottlenecks IS
'A row per unbroken stretch of priced slots, or of unpriced ones in which late jobs queue, cut at local midnight: where '
'one more machine is worth most.';
COMMENT ON VIEW lagdb_report.lateness_causes IS
'A row per late job in a current plan, with its tardiness split into three causes that add up. A late order has the row of '
'the job that ends it. The causes are NULL in a plan from a release that did not store them.';
COMMENT ON VIEW lagdb_report.problems IS
'A row per job, order or setting that needs attention: in a current plan, a timetable, or a last run that failed.';
COMMENT ON VIEW lagdb_report.changes IS
'A row per job that a current plan adds, removes, moves or resequences. A first plan has no changes.';
COMMENT ON VIEW lagdb_report.scenario_comparison IS
'Each unapplied scenario''s last plan against its baseline: the current plan, or a cheaper plan of the unchanged shop if '
'solving the scenario found one. A row per job in either, or per work center if there are none. '
'The columns up to caveat describe the whole plan and repeat on each row: do not sum them.';
COMMENT ON VIEW lagdb_report.workers IS 'A row per worker that is running, or was lost in about the last hour.';
COMMENT ON VIEW lagdb_report.timetables IS 'A row per line of lagdb.timetable, with its state.';
