-- The manual for the input tables, as \d+ shows it. docs/sql-reference.md is generated from it.

COMMENT ON SCHEMA lagdb IS 'lagdb''s input tables, and the functions that solve and query plans.';

COMMENT ON TABLE lagdb.work_center IS 'A group of machines whose jobs are planned together, with its settings.';
COMMENT ON COLUMN lagdb.work_center.work_center IS 'Its name.';
COMMENT ON COLUMN lagdb.work_center.time_zone IS
'UTC, or an Area/City name such as Europe/Berlin. Shifts, due_on and timetables are read in it.';
COMMENT ON COLUMN lagdb.work_center.slot IS
'The plan''s time step: whole minutes that divide an hour, or 1 day. Durations and releases round up to it, and shifts '
'round inwards. Day slots are local dates.';
COMMENT ON COLUMN lagdb.work_center.objective IS
'linear: a job costs weight * tardiness. squared: weight * tardiness squared, which spreads lateness more evenly.';
COMMENT ON COLUMN lagdb.work_center.cost_unit IS 'The length of time that counts as a tardiness of 1. NULL: one slot.';
COMMENT ON COLUMN lagdb.work_center.workday IS
'The working time that one day of a duration means. Needed for days on shifts with short slots, and for hours with day '
'slots; without it such jobs are listed in problems. On an always-open machine, NULL means 24 hours.';
COMMENT ON COLUMN lagdb.work_center.calendar IS 'The calendar of machines that have none of their own. NULL: always open.';
COMMENT ON COLUMN lagdb.work_center.time_limit IS 'How long a run may search, unless the call says otherwise.';
COMMENT ON COLUMN lagdb.work_center.target_gap IS 'A run may stop once its gap is this small. 0.01 is 1%.';
COMMENT ON COLUMN lagdb.work_center.frozen_for IS
'Jobs that the current plan starts within this time of as_of stay where they are, unless that has become impossible.';
COMMENT ON COLUMN lagdb.work_center.auto_replan IS 'Whether a change to the inputs queues a run. A burst of edits queues one.';
COMMENT ON COLUMN lagdb.work_center.keep_runs IS
'How many finished runs are kept. The current plan, the one before it and each scenario''s last plan always are.';
COMMENT ON COLUMN lagdb.work_center.keep_for IS 'How long finished runs are kept, with the same exceptions as keep_runs.';
COMMENT ON COLUMN lagdb.work_center.resequence_cost IS
'What it costs to resequence one job: a replan minimises cost plus this for each. NULL: 0 for full and cold runs that a '
'call or timetable asked for; otherwise the cost of a job of mean weight that is one hour late.';

COMMENT ON COLUMN lagdb.work_center.plant IS
'The plant that it is planned with, whose settings replace all of these but calendar, workday and may_pause. '
'NULL: it is planned alone.';
COMMENT ON COLUMN lagdb.work_center.may_pause IS 'Whether its jobs may pause over closed time, unless they say otherwise.';

COMMENT ON TABLE lagdb.plant IS
'Work centers that are planned together: in one run, with one cost and one bound. No work center may have its name. '
'Deleting it deletes its orders and runs, and leaves its work centers to be planned alone.';
COMMENT ON COLUMN lagdb.plant.plant IS 'Its name.';
DO $$
BEGIN
    EXECUTE (
        SELECT string_agg(format('COMMENT ON COLUMN lagdb.plant.%1$s IS ''As work_center.%1$s, which it replaces.'';', name), '')
        FROM string_to_table('time_zone slot objective cost_unit time_limit target_gap frozen_for auto_replan keep_runs '
                             'keep_for resequence_cost', ' ') AS name);
END $$;

COMMENT ON TABLE lagdb.work_order IS
'An order whose steps are the jobs that name it. It is done when its last job has ended and had its wait. Renaming or '
'deleting it does the same to those jobs.';
COMMENT ON COLUMN lagdb.work_order.plant IS 'Its plant.';
COMMENT ON COLUMN lagdb.work_order.work_order IS 'Its name, unique in the plant.';
COMMENT ON COLUMN lagdb.work_order.weight IS 'What one cost_unit of lateness costs. The cost shows on the job that ends it.';
COMMENT ON COLUMN lagdb.work_order.release_at IS 'The earliest start of any of its jobs. NULL: at once.';
COMMENT ON COLUMN lagdb.work_order.due_at IS 'It is late if it is done after this. With neither due_at nor due_on it is never late.';
COMMENT ON COLUMN lagdb.work_order.due_on IS 'In place of due_at: due by the end of this local day.';
COMMENT ON COLUMN lagdb.work_order.attributes IS 'Your own data, such as the customer. Planning ignores it.';

COMMENT ON TABLE lagdb.order_link IS 'An order that waits until another is done, as an assembly waits for its parts.';
COMMENT ON COLUMN lagdb.order_link.plant IS 'The plant of both.';
COMMENT ON COLUMN lagdb.order_link.work_order IS 'The order that waits.';
COMMENT ON COLUMN lagdb.order_link.needs_order IS 'The order that it waits for.';
COMMENT ON COLUMN lagdb.order_link.step IS 'The step of work_order that waits. NULL: its first.';

COMMENT ON TABLE lagdb.machine IS 'A machine, or anything else that works on one job at a time.';
COMMENT ON COLUMN lagdb.machine.work_center IS 'Its work center.';
COMMENT ON COLUMN lagdb.machine.machine IS 'Its name, unique in the work center.';
COMMENT ON COLUMN lagdb.machine.calendar IS 'When it works. NULL: the work center''s calendar.';
COMMENT ON COLUMN lagdb.machine.available_from IS 'When it arrives or comes free. NULL: it is there now.';
COMMENT ON COLUMN lagdb.machine.available_until IS 'When it retires. NULL: never.';
COMMENT ON COLUMN lagdb.machine.family IS
'What it is set up for, if no started or finished job on it says so. NULL: unknown.';

COMMENT ON TABLE lagdb.changeover IS
'The time to go from one family to another. The most specific row wins: machine counts most, then to_family, then '
'from_family. With no row it is 0, and so it is within one family unless a row names that family on both sides.';
COMMENT ON COLUMN lagdb.changeover.work_center IS 'Its work center.';
COMMENT ON COLUMN lagdb.changeover.machine IS 'The machine. NULL: any.';
COMMENT ON COLUMN lagdb.changeover.from_family IS 'What the machine is set up for. NULL: any family, an unknown one too.';
COMMENT ON COLUMN lagdb.changeover.to_family IS 'The family of the next job. NULL: any.';
COMMENT ON COLUMN lagdb.changeover.duration IS
'Working time on the machine just before the job, rounded up to slots. It pauses over closed time, does not cross '
'downtime, and may come before the job''s release.';
COMMENT ON COLUMN lagdb.changeover.changeover_id IS 'The row''s key, filled in for you.';

COMMENT ON TABLE lagdb.job IS 'One operation, to be done on one machine.';
COMMENT ON COLUMN lagdb.job.work_center IS 'Its work center.';
COMMENT ON COLUMN lagdb.job.job IS 'Its name, such as an order number; unique in the work center.';
COMMENT ON COLUMN lagdb.job.duration IS
'Its whole working time, including any already done. It pauses over closed time. See work_center.workday for days.';
COMMENT ON COLUMN lagdb.job.weight IS 'What one cost_unit of lateness costs. Higher is more urgent.';
COMMENT ON COLUMN lagdb.job.release_at IS 'The earliest start. NULL: at once.';
COMMENT ON COLUMN lagdb.job.due_at IS 'It is late if it ends after this. With neither due_at nor due_on it is never late.';
COMMENT ON COLUMN lagdb.job.due_on IS 'In place of due_at: due by the end of this local day.';
COMMENT ON COLUMN lagdb.job.machine IS 'The only machine that may run it. NULL: any, or those in job_machine.';
COMMENT ON COLUMN lagdb.job.pinned_at IS 'Fixes its start. Needs machine.';
COMMENT ON COLUMN lagdb.job.started_at IS
'When work began. Needs machine, which it holds until its duration has been worked; past that it holds one more slot '
'and is listed in problems. Hours in which another job ran on that machine do not count.';
COMMENT ON COLUMN lagdb.job.finished_at IS 'When it was done. Any value takes the job out of the next plan.';
COMMENT ON COLUMN lagdb.job.attributes IS 'Your own data, such as the customer. Planning ignores it.';
COMMENT ON COLUMN lagdb.job.remaining IS
'The work still to do on a started job, as the floor reported it. It replaces what duration and the clock would give.';
COMMENT ON COLUMN lagdb.job.reported_at IS 'When remaining was true. Give both or neither.';
COMMENT ON COLUMN lagdb.job.family IS
'Its colour, material, tool or mould, for changeovers. NULL: it needs none, and leaves the machine set up as it was.';
COMMENT ON COLUMN lagdb.job.work_order IS 'The order that it is a step of, in its work center''s plant.';
COMMENT ON COLUMN lagdb.job.step IS
'It starts after every job of its order with a lower step has ended. Equal steps may run side by side.';
COMMENT ON COLUMN lagdb.job.wait_after IS
'Clock time between its end and the next step, or the order''s being done: transport, cooling, outside processing. '
'A job of no duration that has started counts it from started_at, also once it is finished.';
COMMENT ON COLUMN lagdb.job.may_pause IS
'False: its own work lies in one unbroken stretch of working time; with day slots, on consecutive dates. Its changeover '
'may still pause, and so may work that has started. NULL: as its work center says.';
COMMENT ON COLUMN lagdb.job.setup IS
'The first part of duration, in which the machine is set up for this job; the rest is its run. It rounds up to slots.';

COMMENT ON TABLE lagdb.resource IS
'So many like people, moulds or fixtures. Renaming it renames it in its needs. Deleting it keeps them, so their jobs are '
'listed in problems.';
COMMENT ON COLUMN lagdb.resource.plant IS 'Its plant.';
COMMENT ON COLUMN lagdb.resource.resource IS 'Its name, unique in the plant.';
COMMENT ON COLUMN lagdb.resource.kind IS
'crew: used only while a job works, and the job pauses while the whole crew is too small. tool: held over pauses too.';
COMMENT ON COLUMN lagdb.resource.capacity IS 'How many there are while its calendar is open. One person is a crew of 1.';
COMMENT ON COLUMN lagdb.resource.calendar IS 'When they are there. NULL: always.';

COMMENT ON TABLE lagdb.resource_capacity IS
'More or less of a resource: a second shift, a temp or an absence. Rows add up, and capacity never falls below 0. '
'Gains round inwards to slots, and losses outwards.';
COMMENT ON COLUMN lagdb.resource_capacity.plant IS 'The resource''s plant.';
COMMENT ON COLUMN lagdb.resource_capacity.resource IS 'The resource.';
COMMENT ON COLUMN lagdb.resource_capacity.change IS 'What is added to its capacity: -1 for one who is absent.';
COMMENT ON COLUMN lagdb.resource_capacity.calendar IS 'The change holds while this is open. NULL: at all hours.';
COMMENT ON COLUMN lagdb.resource_capacity.starts_at IS 'When it begins. NULL: it has begun.';
COMMENT ON COLUMN lagdb.resource_capacity.ends_at IS 'When it ends. NULL: never.';
COMMENT ON COLUMN lagdb.resource_capacity.reason IS 'Your own note.';
COMMENT ON COLUMN lagdb.resource_capacity.capacity_id IS 'The row''s key, filled in for you.';

COMMENT ON TABLE lagdb.resource_skill IS 'What a resource can do.';
COMMENT ON COLUMN lagdb.resource_skill.plant IS 'The resource''s plant.';
COMMENT ON COLUMN lagdb.resource_skill.resource IS 'The resource.';
COMMENT ON COLUMN lagdb.resource_skill.skill IS 'The name by which needs ask for it.';

COMMENT ON TABLE lagdb.resource_need IS
'What jobs need besides a machine. A row applies to each job that matches all it names, and rows add up.';
COMMENT ON COLUMN lagdb.resource_need.work_center IS 'The jobs'' work center, which must be in a plant.';
COMMENT ON COLUMN lagdb.resource_need.job IS 'The job. The row is renamed and deleted with it. NULL: any.';
COMMENT ON COLUMN lagdb.resource_need.machine IS 'It applies only on this machine. NULL: on any.';
COMMENT ON COLUMN lagdb.resource_need.family IS 'It applies only to jobs of this family. NULL: to any.';
COMMENT ON COLUMN lagdb.resource_need.resource IS 'The crew or tool. Give this or skill.';
COMMENT ON COLUMN lagdb.resource_need.skill IS 'The plan chooses one resource with this skill for the whole need.';
COMMENT ON COLUMN lagdb.resource_need.amount IS 'How many, with up to two decimals: at 0.25 one person minds four machines.';
COMMENT ON COLUMN lagdb.resource_need.during IS 'setup: the changeover and job.setup. run: the rest of the job. all: both.';
COMMENT ON COLUMN lagdb.resource_need.need_id IS 'The row''s key, filled in for you.';

COMMENT ON TABLE lagdb.job_machine IS 'A machine that may run a job. A job with rows here runs only on those machines.';
COMMENT ON COLUMN lagdb.job_machine.work_center IS 'The work center of both.';
COMMENT ON COLUMN lagdb.job_machine.job IS 'The job.';
COMMENT ON COLUMN lagdb.job_machine.machine IS 'The machine.';
COMMENT ON COLUMN lagdb.job_machine.duration IS 'The job''s working time on this machine. NULL: the job''s own duration.';

COMMENT ON TABLE lagdb.downtime IS
'A time when a machine cannot work. A started job resumes after it; a waiting one is planned across it only with jobs_resume.';
COMMENT ON COLUMN lagdb.downtime.work_center IS 'The machine''s work center.';
COMMENT ON COLUMN lagdb.downtime.machine IS 'The machine.';
COMMENT ON COLUMN lagdb.downtime.starts_at IS 'When it goes down. Every slot that downtime touches is lost.';
COMMENT ON COLUMN lagdb.downtime.ends_at IS 'When it is back. NULL: not known, so nothing is planned on it from starts_at on.';
COMMENT ON COLUMN lagdb.downtime.reason IS 'Your own note.';
COMMENT ON COLUMN lagdb.downtime.downtime_id IS 'The row''s key, filled in for you.';
COMMENT ON COLUMN lagdb.downtime.jobs_resume IS 'Whether any job may pause over it, as over closed time.';

COMMENT ON TABLE lagdb.overtime IS
'A time when one machine works although its calendar is closed. For all that share a calendar, use calendar_exception.';
COMMENT ON COLUMN lagdb.overtime.work_center IS 'The machine''s work center.';
COMMENT ON COLUMN lagdb.overtime.machine IS 'The machine.';
COMMENT ON COLUMN lagdb.overtime.starts_at IS 'When it begins. It rounds as a shift does, and downtime still holds.';
COMMENT ON COLUMN lagdb.overtime.ends_at IS 'When it ends.';
COMMENT ON COLUMN lagdb.overtime.reason IS 'Your own note.';
COMMENT ON COLUMN lagdb.overtime.overtime_id IS 'The row''s key, filled in for you.';

COMMENT ON TABLE lagdb.calendar IS
'A named pattern of working time, read in the zone of each work center that uses it. With no shifts it is closed but '
'for its open exceptions.';
COMMENT ON COLUMN lagdb.calendar.calendar IS 'Its name.';

COMMENT ON TABLE lagdb.shift IS
'A weekly stretch of working time. Shifts that touch or overlap merge. With day slots, a date is open if a shift starts on it.';
COMMENT ON COLUMN lagdb.shift.calendar IS 'Its calendar.';
COMMENT ON COLUMN lagdb.shift.weekday IS 'The day on which it starts: 1 is Monday, 7 is Sunday.';
COMMENT ON COLUMN lagdb.shift.starts IS 'Its local start.';
COMMENT ON COLUMN lagdb.shift.ends IS 'Its local end. At or before starts, it ends on the next day.';
COMMENT ON COLUMN lagdb.shift.valid_from IS 'The first date on which it may start. NULL: no limit.';
COMMENT ON COLUMN lagdb.shift.valid_to IS 'The last date on which it may start. NULL: no limit.';
COMMENT ON COLUMN lagdb.shift.shift_id IS 'The row''s key, filled in for you.';

COMMENT ON TABLE lagdb.calendar_exception IS 'A holiday or overtime. Where the two overlap, overtime wins.';
COMMENT ON COLUMN lagdb.calendar_exception.calendar IS 'Its calendar.';
COMMENT ON COLUMN lagdb.calendar_exception.starts IS 'Its local start.';
COMMENT ON COLUMN lagdb.calendar_exception.ends IS 'Its local end, exclusive: a whole day ends at the next midnight.';
COMMENT ON COLUMN lagdb.calendar_exception.is_open IS 'True for overtime, false for a closure.';
COMMENT ON COLUMN lagdb.calendar_exception.note IS 'Your own note.';
COMMENT ON COLUMN lagdb.calendar_exception.exception_id IS 'The row''s key, filled in for you.';

COMMENT ON TABLE lagdb.timetable IS
'A cron line that queues runs while a worker is alive. lagdb_report.timetables shows when it fires next.';
COMMENT ON COLUMN lagdb.timetable.work_center IS 'The work center to solve, with its plant if it has one.';
COMMENT ON COLUMN lagdb.timetable.cron IS
'Minute, hour, day of month, month and day of week, in the zone of the work center, or of its plant.';
COMMENT ON COLUMN lagdb.timetable.mode IS 'The mode of its runs: full, partial, repair or cold.';
COMMENT ON COLUMN lagdb.timetable.enabled IS 'False pauses it.';
COMMENT ON COLUMN lagdb.timetable.timetable_id IS 'The row''s key, filled in for you.';

COMMENT ON TABLE lagdb.scenario IS
'A named set of changes that can be solved without touching the live inputs. Its first scenario_change creates it.';
COMMENT ON COLUMN lagdb.scenario.work_center IS 'Its work center.';
COMMENT ON COLUMN lagdb.scenario.scenario IS
'Its name, unique in the work center. In a plant, the work centers'' scenarios of one name form one scenario.';
COMMENT ON COLUMN lagdb.scenario.note IS 'Your own note.';
COMMENT ON COLUMN lagdb.scenario.applied_at IS 'When apply_scenario made it real. NULL until then.';

COMMENT ON TABLE lagdb.scenario_change IS 'One change in a scenario. For an action that changes a row, NULL keeps the live value.';
COMMENT ON COLUMN lagdb.scenario_change.work_center IS
'The scenario''s work center. For an action on an order or a resource, any of its plant''s; '
'the plant''s name stands for the first.';
COMMENT ON COLUMN lagdb.scenario_change.scenario IS 'The scenario.';
COMMENT ON COLUMN lagdb.scenario_change.action IS
'add_job, change_job, drop_job, add_order, change_order, drop_order, add_machine, add_downtime, add_overtime, '
'add_resource, change_resource, add_capacity, add_skill, drop_skill or add_need.';
COMMENT ON COLUMN lagdb.scenario_change.job IS 'The job to add, change or drop. A scenario has one row for each job.';
COMMENT ON COLUMN lagdb.scenario_change.duration IS 'As job.duration. add_job needs it. It replaces the job''s remaining too.';
COMMENT ON COLUMN lagdb.scenario_change.weight IS 'The job''s or order''s weight; 1 for a new one that gives none.';
COMMENT ON COLUMN lagdb.scenario_change.release_at IS 'The job''s or order''s release_at.';
COMMENT ON COLUMN lagdb.scenario_change.due_at IS 'The job''s or order''s due_at. It replaces its due_on too.';
COMMENT ON COLUMN lagdb.scenario_change.due_on IS 'The job''s or order''s due_on. It replaces its due_at too.';
COMMENT ON COLUMN lagdb.scenario_change.pinned_at IS 'As job.pinned_at.';
COMMENT ON COLUMN lagdb.scenario_change.machine IS
'The job''s machine, or the need''s, or the one to add, take down or open. For add_overtime, NULL is all of the work center''s.';
COMMENT ON COLUMN lagdb.scenario_change.calendar IS 'The calendar of the machine, resource or change in capacity.';
COMMENT ON COLUMN lagdb.scenario_change.available_from IS 'For add_machine: as machine.available_from.';
COMMENT ON COLUMN lagdb.scenario_change.available_until IS 'For add_machine: as machine.available_until.';
COMMENT ON COLUMN lagdb.scenario_change.starts_at IS 'When the downtime, overtime or change in capacity begins.';
COMMENT ON COLUMN lagdb.scenario_change.ends_at IS 'When it ends. add_overtime needs it.';
COMMENT ON COLUMN lagdb.scenario_change.reason IS 'Your own note. It becomes the reason of the row that is added.';
COMMENT ON COLUMN lagdb.scenario_change.change_id IS 'The row''s key, filled in for you.';
COMMENT ON COLUMN lagdb.scenario_change.jobs_resume IS 'For add_downtime: as downtime.jobs_resume.';
COMMENT ON COLUMN lagdb.scenario_change.family IS 'The family of the job, machine or need.';
COMMENT ON COLUMN lagdb.scenario_change.work_order IS
'The order to add, change or drop with its jobs, or the order of the job that is added or changed.';
COMMENT ON COLUMN lagdb.scenario_change.step IS 'As job.step.';
COMMENT ON COLUMN lagdb.scenario_change.wait_after IS 'As job.wait_after.';
COMMENT ON COLUMN lagdb.scenario_change.may_pause IS 'As job.may_pause.';
COMMENT ON COLUMN lagdb.scenario_change.setup IS 'As job.setup.';
COMMENT ON COLUMN lagdb.scenario_change.resource IS 'The resource to add or change, or that of the capacity, skill or need.';
COMMENT ON COLUMN lagdb.scenario_change.kind IS 'As resource.kind.';
COMMENT ON COLUMN lagdb.scenario_change.capacity IS 'As resource.capacity.';
COMMENT ON COLUMN lagdb.scenario_change.change IS 'For add_capacity: as resource_capacity.change.';
COMMENT ON COLUMN lagdb.scenario_change.skill IS 'The skill to add or drop, or that which the need asks for.';
COMMENT ON COLUMN lagdb.scenario_change.amount IS 'For add_need: as resource_need.amount.';
COMMENT ON COLUMN lagdb.scenario_change.during IS 'For add_need: as resource_need.during.';
COMMENT ON COLUMN lagdb.scenario_change.for_job IS 'For add_need: as resource_need.job.';
