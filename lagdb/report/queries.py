"""The report's queries. They read only the views, so a reader can run them. Their columns' names are the page's."""

POOLS_DRAWN = 6
"""More price lines than this cannot be told apart."""

QUEUES_LISTED = 10


def _clock(column: str, name: str) -> str:
    """Times reach the page as seconds on the plant's clock, so the browser's zone plays no part."""
    return f"date_part('epoch', {column})::bigint AS {name}"


def _local_span(span: str) -> str:
    ends = (("lower", "start"), ("upper", "end"))
    return ", ".join(_clock(f"{bound}({span}) AT TIME ZONE %(time_zone)s", name) for bound, name in ends)


_HERE = "WHERE run_id = %(run_id)s"
_SPAN = f"{_clock('start_local', 'start')}, {_clock('end_local', 'end')}"
_CAUSES = """unavoidable_hours AS unavoidable, downtime_hours AS downtime, queue_hours AS queue,
             held_by AS rule, held_by_hours AS rule_hours,
             waited_for_resource AS resource, resource_wait_hours AS resource_hours"""

# A work center that has just joined a plant keeps its own plan until the plant is solved.
RUN = """
    SELECT *, now() AT TIME ZONE time_zone AS now_local FROM lagdb_report.runs
    WHERE is_current AND (
        %(name)s IN (plant, work_center)
        OR run_id IN (SELECT run_id FROM lagdb_report.machines WHERE work_center = %(name)s))"""

_JOBS = f"""
    SELECT job_key AS key, job AS name, work_center AS center, machine_key AS machine, {_SPAN},
           {_clock("due_local", "due")}, tardiness_hours AS late, weight, cost, state, family, step,
           work_order AS order, {_clock("coalesce(ready_local, release_local)", "ready")}
    FROM lagdb_report.schedule {_HERE} ORDER BY cost DESC, tardiness_hours DESC, start_at, job_key"""

# A changeover pauses where its machine is away.
_CHANGEOVERS = f"""
    SELECT machine_key AS machine, {_local_span("span")}, job_key AS job, from_family
    FROM (
        SELECT *, range_agg(whole) FILTER (WHERE job_key IS NULL) OVER (PARTITION BY machine_key) AS away FROM (
            SELECT machine_key, job_key, from_family, tstzrange(start_at, end_at) FROM lagdb_report.changeovers {_HERE}
            UNION ALL
            SELECT machine_key, NULL, NULL, tstzrange(start_at, end_at) FROM lagdb_report.unavailable_time
            {_HERE} AND EXISTS (SELECT FROM lagdb_report.changeovers {_HERE})
        ) AS listed (machine_key, job_key, from_family, whole)
    ) AS both_kinds, unnest(multirange(whole) - coalesce(away, '{{}}')) AS span
    WHERE job_key IS NOT NULL ORDER BY span"""

# Slots of one price are joined, as there may be millions. One more pool than is drawn is read, so that the
# page can say that there are others.
_PRICES = f"""
    WITH priced AS (
        SELECT work_center, pool_key, pool, start_at, end_at, start_local, end_local, price,
               sum(price) OVER (PARTITION BY pool_key) AS worth,
               (lag(end_at) OVER slots, lag(price) OVER slots) IS DISTINCT FROM (start_at, price) AS opens
        FROM lagdb_report.shadow_prices {_HERE} AND price > 0
        WINDOW slots AS (PARTITION BY pool_key ORDER BY start_at)
    ), numbered AS (
        SELECT *, sum(opens::integer) OVER (PARTITION BY pool_key ORDER BY start_at) AS step,
               dense_rank() OVER (PARTITION BY work_center ORDER BY worth DESC, pool_key) AS place
        FROM priced
    )
    SELECT pool_key, work_center, pool, {_clock("min(start_local)", "start")}, {_clock("max(end_local)", "end")}, price
    FROM numbered WHERE place <= {POOLS_DRAWN + 1}
    GROUP BY worth, pool_key, work_center, pool, step, price ORDER BY worth DESC, pool_key, step"""

# A worth under a thousandth of the greatest is the solver's noise, and must not outrank a queue.
_CENTERS = f"""
    WITH days AS (
        SELECT *, CASE WHEN average_price_per_hour > max(average_price_per_hour) OVER () / 1000
                       THEN average_price_per_hour ELSE 0 END AS price
        FROM lagdb_report.work_center_load {_HERE} AND plant IS NOT NULL
    ), left_out AS (
        SELECT work_center, count(*) AS unplanned FROM lagdb_report.problems
        {_HERE} AND plant IS NOT NULL AND NOT is_planned GROUP BY work_center
    )
    SELECT work_center AS name, unplanned,
           sum(price * available_hours) / nullif(sum(available_hours), 0) AS worth,
           nullif(max(price), 0) AS best_worth,
           {_clock("(array_agg(work_on ORDER BY price DESC, work_on) FILTER (WHERE price > 0))[1]", "best_day")},
           sum(queue_hours) AS queue, sum(busy_hours) / nullif(sum(available_hours), 0) AS load,
           nullif(sum(changeover_hours), 0) AS changeovers
    FROM days FULL JOIN left_out USING (work_center) GROUP BY work_center, unplanned
    ORDER BY unplanned DESC NULLS LAST, worth DESC NULLS LAST, queue DESC NULLS LAST, name"""

_RESOURCES = f"""
    SELECT resource AS name, kind,
           sum(average_price_per_hour * available_hours) / nullif(sum(available_hours), 0) AS worth,
           sum(queue_hours) AS queue, sum(used_hours) / nullif(sum(available_hours), 0) AS load
    FROM lagdb_report.resource_load {_HERE} GROUP BY resource, kind HAVING sum(used_hours) > 0
    ORDER BY worth DESC NULLS LAST, queue DESC, name"""

QUERIES = {
    "machines": f"""
        SELECT machine_key AS key, machine AS name, work_center AS center, pool_key AS pool
        FROM lagdb_report.machines {_HERE}""",
    "jobs": _JOBS,
    "orders": f"""
        SELECT work_order AS name, {_clock("end_local", "end")}, {_clock("due_local", "due")}, tardiness_hours AS late,
               weight, cost, {_CAUSES}, longest_wait_work_center AS held, work_center AS center, last_job
        FROM lagdb_report.orders {_HERE}
        ORDER BY cost DESC, tardiness_hours DESC, end_at, due_at, weight DESC, work_order""",
    "links": f"SELECT work_order AS name, needs_order AS needs, step FROM lagdb_report.order_links {_HERE}",
    "segments": f"SELECT machine_key, {_SPAN}, job_key FROM lagdb_report.schedule_segments {_HERE} ORDER BY start_at",
    "changeovers": _CHANGEOVERS,
    "down": f"""
        SELECT machine_key, {_SPAN} FROM lagdb_report.unavailable_time {_HERE} AND kind = 'down' ORDER BY start_at""",
    # Machines of a pool share their closed times, which can be thousands, so only one machine of each is read.
    "closed": f"""
        SELECT machine_key, {_SPAN} FROM lagdb_report.unavailable_time {_HERE} AND kind = 'closed'
        AND machine_key = ANY (ARRAY(SELECT min(machine_key) FROM lagdb_report.machines {_HERE} GROUP BY pool_key))
        ORDER BY start_at""",
    "prices": _PRICES,
    "centers": _CENTERS,
    "resources": _RESOURCES,
    "causes": f"""
        SELECT job_key AS key, {_CAUSES}, job_ahead AS ahead, longest_wait_work_center AS held
        FROM lagdb_report.lateness_causes {_HERE}""",
    "queues": f"""
        SELECT work_center AS center, pool, {_clock("min(start_local)", "start")}, {_clock("max(end_local)", "end")},
               max(late_jobs_waiting) AS most, sum(late_jobs_waiting * slot_hours) AS hours
        FROM lagdb_report.shadow_prices {_HERE} AND late_jobs_waiting > 0
        GROUP BY work_center, pool_key, pool, start_local::date
        ORDER BY hours DESC, start, center, pool LIMIT {QUEUES_LISTED}""",
    # A failed run and a timetable have problems too, so these go by name.
    "problems": """
        SELECT job_key AS key, job AS name, work_center AS center, work_order AS order,
               CASE is_planned WHEN true THEN 'yes' WHEN false THEN 'no' END AS planned, problem, remedy
        FROM lagdb_report.problems WHERE coalesce(plant, work_center) = %(name)s
        ORDER BY job IS NOT NULL, is_planned, job, work_center""",
    "changes": f"""
        SELECT job_key AS key, job AS name, work_center AS center,
               CASE WHEN problem IS NOT NULL THEN 'unplanned' WHEN is_resequenced THEN 'resequenced' ELSE change END
                   AS change,
               previous_machine AS was_on, {_clock("previous_start_local", "was_start")},
               machine, {_clock("start_local", "start")}, end_change_hours AS shift
        FROM lagdb_report.changes {_HERE}
        ORDER BY problem IS NULL, is_resequenced IS NOT TRUE, coalesce(start_at, previous_start_at), job_key""",
}
