"""Refusing to leave a work center that the planner would refuse, in whole or in part."""

from lagdb.db.connection import Connection
from lagdb.files.findings import Findings, counted
from lagdb.files.questions import choice
from lagdb.files.values.durations import WORKDAYS
from lagdb.planning import limits

# The planner's rule, in lagdb/planning/shop/demands.py, for when a day's length matters.
_UNCLEAR_JOBS = """
    WITH on_shifts AS MATERIALIZED (
        SELECT work_center, m.machine FROM lagdb.machine m JOIN lagdb.work_center w USING (work_center)
        WHERE coalesce(m.calendar, w.calendar) IS NOT NULL AND (
            SELECT bool_and(s.ends - s.starts IN ('0', '24 hours')) FROM lagdb.shift s
            WHERE s.calendar = coalesce(m.calendar, w.calendar)) IS NOT TRUE
    )
    SELECT work_center, coalesce(p.slot, w.slot) = '1 day', count(DISTINCT job), min(job)
    FROM lagdb.work_center w
    LEFT JOIN lagdb.plant p USING (plant)
    JOIN lagdb.job j USING (work_center)
    LEFT JOIN lagdb.job_machine o USING (work_center, job),
    coalesce(o.duration, j.duration) AS work
    WHERE work_center = ANY (%s) AND w.workday IS NULL AND j.finished_at IS NULL
      AND coalesce(j.machine = o.machine, true)
      AND CASE WHEN coalesce(p.slot, w.slot) = '1 day' THEN work <> date_trunc('day', work)
               ELSE extract(day FROM work) > 0 AND EXISTS (
                   SELECT FROM on_shifts m
                   WHERE m.work_center = w.work_center AND m.machine = coalesce(j.machine, o.machine, m.machine)) END
    GROUP BY 1, 2 ORDER BY 1
"""
_USUAL_DAY = """
    SELECT mode() WITHIN GROUP (ORDER BY hours) FROM (
        SELECT least(24, sum(extract(epoch FROM ends - starts) / 3600 + 24 * (ends <= starts)::int)) FROM lagdb.shift
        WHERE calendar IN (SELECT calendar FROM lagdb.work_center WHERE work_center = %(name)s
                           UNION SELECT calendar FROM lagdb.machine WHERE work_center = %(name)s)
        GROUP BY calendar, weekday, valid_from) AS days (hours)
"""


def require_plannable(connection: Connection, names: list[str], findings: Findings) -> None:
    for jobs, machines, choices, rules in connection.execute(
        """SELECT (SELECT count(*) FROM lagdb.job WHERE work_center = name AND finished_at IS NULL),
                  (SELECT count(*) FROM lagdb.machine WHERE work_center = name),
                  (SELECT count(*) FROM lagdb.job_machine JOIN lagdb.job USING (work_center, job)
                   WHERE work_center = name AND finished_at IS NULL),
                  (SELECT count(*) FROM lagdb.changeover WHERE work_center = name)
           FROM unnest(%s::text[]) AS name""",
        [names],
    ):
        limits.JOBS.check(jobs)
        limits.MACHINES.check(machines)
        limits.JOB_MACHINES.check(choices)
        limits.CHANGEOVER_RULES.check(rules)
    for name, has_day_slots, jobs, example in connection.execute(_UNCLEAR_JOBS, [names]):
        setting, unit = ("plans in whole days", "hours") if has_day_slots else ("works shifts", "days")
        [(hours,)] = connection.execute(_USUAL_DAY, {"name": name})
        findings.stop(
            f"Work center {name!r} {setting}, and would have {counted(jobs, 'job')} with a duration in {unit}, such "
            f"as {example!r}. How many hours are worked in a day?",
            *([choice("as in its shifts", workday=f"{float(hours):.5g}")] if hours else WORKDAYS),
            is_open=True,
        )
