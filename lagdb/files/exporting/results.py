"""The current plan of a work center or a plant, as tables to export."""

from lagdb.files.queries import HERE, ExportQuery

_WHERE_USED = ("work_order, step", "family, changeover_start_at, changeover_hours")
_SCHEDULE = f"""
    SELECT work_center, job, machine, state, start_at, end_at, due_at, weight, tardiness_hours, cost, work_order, step,
           family, changeover_start_at, CASE WHEN family IS NOT NULL THEN changeover_hours END AS changeover_hours
    FROM lagdb_report.schedule WHERE {HERE}
"""

RESULTS = {
    "plan": ExportQuery(
        "job, machine, state, start_at, end_at, due_at, weight, tardiness_hours, cost",
        _SCHEDULE,
        "start_at, work_center, machine, job",
        _WHERE_USED,
    ),
    "order_plan": ExportQuery(
        "work_order, start_at, end_at, due_at, weight, tardiness_hours, cost",
        """SELECT work_order, start_at, end_at, due_at, weight, tardiness_hours, cost
           FROM lagdb_report.orders WHERE plant = %(plant)s""",
        "end_at, work_order",
    ),
    "dispatch": ExportQuery(
        "machine, position, job, state, start_at, end_at, due_at, tardiness_hours",
        f"""SELECT *, row_number() OVER (PARTITION BY work_center, machine ORDER BY start_at, end_at, job) AS position
            FROM ({_SCHEDULE}) AS schedule WHERE machine IS NOT NULL""",
        "work_center, length(machine), machine, position",
        _WHERE_USED,
    ),
    "prices": ExportQuery(
        "pool, start_at, end_at, price, machines_available, machines_busy",
        f"SELECT * FROM lagdb_report.shadow_prices WHERE {HERE}",
        "work_center, pool, start_at",
    ),
}
