"""Reading the current plan of a plant or a lone work center from one snapshot."""

from dataclasses import dataclass
from typing import Any

from psycopg.rows import namedtuple_row

from lagdb.db.connection import Connection
from lagdb.errors import LagdbError
from lagdb.report.queries import QUERIES, RUN

Rows = list[Any]


@dataclass(frozen=True)
class ReportedPlan:
    name: str
    run: Any
    """Its row of `runs`, with `now_local`."""

    machines: Rows
    jobs: Rows
    orders: Rows
    links: Rows
    segments: Rows
    changeovers: Rows
    down: Rows
    closed: Rows
    prices: Rows
    centers: Rows
    resources: Rows
    causes: Rows
    queues: Rows
    problems: Rows
    changes: Rows

    @property
    def unplanned_lone_jobs(self) -> Rows:
        """The problems of the jobs that are left out, other than the steps of orders."""
        orders = {order.name for order in self.orders}
        return [problem for problem in self.problems if problem.planned == "no" and problem.order not in orders]

    @property
    def late_orders(self) -> Rows:
        return [order for order in self.orders if order.late]

    @property
    def late_jobs(self) -> Rows:
        return [job for job in self.jobs if job.late]


def has_plan(connection: Connection, name: str) -> bool:
    return connection.execute(f"SELECT FROM ({RUN}) AS run", {"name": name}).fetchone() is not None


def read_plan(connection: Connection, name: str) -> ReportedPlan:
    """The name of a plant's work center stands for the plant."""
    with connection.transaction(), connection.cursor(row_factory=namedtuple_row) as cursor:
        cursor.execute("SET TRANSACTION ISOLATION LEVEL REPEATABLE READ READ ONLY")
        # Compiling these queries takes longer than running them, and psycopg reads only ISO times.
        cursor.execute("SET LOCAL jit = off; SET LOCAL DateStyle = ISO")
        run: Any = cursor.execute(RUN, {"name": name}).fetchone()
        if run is None:
            raise LagdbError(f"{name!r} has no plan. Make one with `lagdb solve`.")
        arguments = {"run_id": run.run_id, "name": run.plant or run.work_center, "time_zone": run.time_zone}
        rows: dict[str, Rows] = {part: cursor.execute(query, arguments).fetchall() for part, query in QUERIES.items()}
    ended = {(order.center, order.last_job): order for order in rows["orders"]}
    rows["jobs"] = [_without_order(job, ended.get((job.center, job.name))) for job in rows["jobs"]]
    return ReportedPlan(arguments["name"], run, **rows)


def _without_order(job: Any, order: Any) -> Any:
    """The job that ends an order bears the order's due time and cost. Leave it its own, so that none counts twice."""
    if order is None:
        return job
    if job.due == order.due:
        return job._replace(due=None, late=0, cost=0)
    return job._replace(late=max(0, job.end - job.due) / 3600, cost=(job.cost or 0) - (order.cost or 0))
