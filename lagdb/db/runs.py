"""A worker's hold on a run. Each call counts only while the run still belongs to the worker's task."""

from typing import Literal, NamedTuple
from uuid import UUID

from lagdb.db.connection import Connection
from lagdb.solver.model import Method, Mode, Progress


class RunClaim(NamedTuple):
    run_id: int
    task_id: int
    scope: str
    """The plant, or the work center that is in none."""

    scenario: str | None
    mode: Mode
    method: Method
    seed: int
    as_of: int
    time_limit: float | None
    iterations: int | None
    source: Literal["call", "timetable", "auto_replan"]


def take_run(connection: Connection, worker_id: UUID, last: RunClaim | None) -> RunClaim | None:
    """Claim the next run. `last` is the last claim that reached this worker."""
    rows = connection.call(
        """SELECT run_id, task_id, scope, scenario, mode, method, seed,
                  (extract(epoch FROM coalesce(as_of, started_at)) * 1000000)::bigint,
                  date_part('epoch', time_limit), iteration_limit, source
           FROM lagdb_private.take_run(%s, %s)""",
        [worker_id, last and last.task_id],
    )
    return RunClaim(*rows[0]) if rows else None


def report_progress(connection: Connection, claim: RunClaim, progress: Progress | None) -> bool:
    """Record progress, if any, and tell whether the run is still wanted."""
    arguments = [claim.run_id, claim.task_id, *(progress or [None] * 4)]
    return connection.call("SELECT lagdb_private.report_progress(%s, %s, %s, %s, %s, %s)", arguments) == [(True,)]


def fail_run(connection: Connection, claim: RunClaim, error: str) -> None:
    connection.call("SELECT lagdb_private.fail_run(%s, %s, %s)", [claim.run_id, claim.task_id, error])


def hand_back_run(connection: Connection, claim: RunClaim, loss: str | None) -> None:
    """Queue the run again. A `loss` says what went wrong, and uses up one of its three tries."""
    connection.call("SELECT lagdb_private.hand_back_run(%s, %s, %s)", [claim.run_id, claim.task_id, loss])
