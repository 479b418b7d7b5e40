"""A worker's hold on a run. Each call counts only while the run still belongs to the worker's task."""

from typing import NamedTuple
from uuid import UUID

from lagdb.db.connection import Connection
from lagdb.solver.model import Method, Mode, Progress


class Claim(NamedTuple):
    run_id: int
    task_id: int
    work_center: str
    scenario: str | None
    mode: Mode
    method: Method
    seed: int
    as_of: int
    time_limit: float | None
    iterations: int | None


def claim_run(connection: Connection, run_id: int, task_id: int, worker_id: UUID) -> Claim | None:
    row = connection.execute(
        """SELECT work_center, scenario, mode, method, seed, (extract(epoch FROM as_of) * 1000000)::bigint,
                  date_part('epoch', time_limit), iteration_limit
           FROM lagdb_private.claim_run(%s, %s, %s)""",
        [run_id, task_id, worker_id],
    ).fetchone()
    return Claim(run_id, task_id, *row) if row else None


def report_progress(connection: Connection, claim: Claim, progress: Progress | None) -> bool:
    """Record progress, if any, and tell whether the run is still wanted."""
    arguments = [claim.run_id, claim.task_id, *(progress or [None] * 4)]
    query = "SELECT lagdb_private.report_progress(%s, %s, %s::integer, %s, %s, %s)"
    return connection.execute(query, arguments).fetchone() == (True,)


def fail_run(connection: Connection, run_id: int, task_id: int, error: str) -> None:
    connection.execute("SELECT lagdb_private.fail_run(%s, %s, %s)", [run_id, task_id, error])


def hand_back_run(connection: Connection, run_id: int, task_id: int, loss: str | None) -> None:
    """Queue the run again. A `loss` says what went wrong, and uses up one of its three tries."""
    connection.execute("SELECT lagdb_private.hand_back_run(%s, %s, %s)", [run_id, task_id, loss])
