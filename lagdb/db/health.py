"""What `lagdb status` reports. It reads only the views, so a reader can run it."""

from typing import Any

from psycopg.rows import dict_row

from lagdb.db.connection import Connection

_LONG_WAIT_SECONDS = 600
_SECTIONS = {
    "incomplete_plans": """
        SELECT run_id, plant, work_center, orders_unplanned, jobs_unplanned FROM lagdb_report.runs
        WHERE is_current AND orders_unplanned + jobs_unplanned > 0
        ORDER BY orders_unplanned DESC, jobs_unplanned DESC, work_center, plant""",
    "workers": """
        SELECT host, pid, state, run_id, round(silent_seconds)::integer AS silent_seconds, error
        FROM lagdb_report.workers ORDER BY started_at""",
    "queue": """
        SELECT run_id, plant, work_center, status,
               round(date_part('epoch', now() - requested_at))::integer AS age_seconds
        FROM lagdb_report.runs WHERE status IN ('queued', 'running') ORDER BY run_id""",
    "failures": """
        SELECT run_id, plant, work_center, finished_at, error FROM (
            SELECT DISTINCT ON (plant, work_center) * FROM lagdb_report.runs
            WHERE scenario IS NULL AND status IN ('succeeded', 'failed') ORDER BY plant, work_center, finished_at DESC
        ) AS last
        WHERE status = 'failed' AND NOT EXISTS (  -- a plan of the plant that it has joined since
            SELECT FROM lagdb_report.machines m JOIN lagdb_report.runs r USING (run_id)
            WHERE m.work_center = last.work_center AND r.finished_at > last.finished_at)
        ORDER BY work_center, plant""",
    "stale_plans": """
        SELECT run_id, plant, work_center, finished_at FROM lagdb_report.runs
        WHERE is_current AND is_stale ORDER BY work_center, plant""",
    "bad_timetables": """
        SELECT work_center, cron, error FROM lagdb_report.timetables WHERE enabled AND error IS NOT NULL""",
}


def read_health(connection: Connection) -> dict[str, Any]:
    with connection.cursor(row_factory=dict_row) as cursor:
        found = {name: cursor.execute(query.encode()).fetchall() for name, query in _SECTIONS.items()}
    # Stale and incomplete plans are the planner's business, not the service's. They are listed, but raise no alert.
    alerts = [
        f"The last run of {run['plant'] or run['work_center']} failed: {run['error']}" for run in found["failures"]
    ]
    alerts += [f"Timetable line {line['cron']!r} never fires: {line['error']}." for line in found["bad_timetables"]]
    troubles = {worker["error"] for worker in found["workers"] if worker["error"] and worker["state"] != "lost"}
    alerts += [f"A worker keeps failing at {trouble}" for trouble in sorted(troubles)]
    if any(run["status"] == "queued" and run["age_seconds"] > _LONG_WAIT_SECONDS for run in found["queue"]):
        alerts.append("A run has been queued for over 10 minutes. Start more workers.")
    if all(worker["state"] == "lost" for worker in found["workers"]):
        return {
            "status": "critical",
            "alerts": ["No worker is alive. Start one with `lagdb worker`.", *alerts],
            **found,
        }
    return {"status": "warning" if alerts else "ok", "alerts": alerts, **found}
