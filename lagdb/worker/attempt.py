"""One try at one run: claim it, read a snapshot, solve, publish."""

import logging
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from uuid import UUID

import psycopg
from psycopg_pool import ConnectionPool

from lagdb.db import runs
from lagdb.db.connection import Connection, describe_error, is_passing
from lagdb.db.publish import publish
from lagdb.db.snapshot import Snapshot, read_snapshot
from lagdb.errors import LagdbError
from lagdb.planning.planner import Options
from lagdb.solver.model import Progress
from lagdb.worker.messages import Failure, Order
from lagdb.worker.solver_process import SolverDied, SolverProcess

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Attempt:
    pool: ConnectionPool[Connection]
    solver: SolverProcess
    worker_id: UUID
    threads: int | None
    run_id: int
    task_id: int
    is_stopping: Callable[[], bool]

    def run(self) -> None:
        """Leave the run succeeded, failed or queued again. If the database is away for that, recovery does it."""
        try:
            self._solve_and_publish()
        except LagdbError as error:
            self._fail(str(error))
        except SolverDied as error:
            self._hand_back(str(error))
        except psycopg.Error as error:
            if is_passing(error):
                self._hand_back(f"the database broke off ({describe_error(error)})")
            else:
                self._fail(describe_error(error))

    def _solve_and_publish(self) -> None:
        if not self.solver.wait_ready(self.is_stopping):
            self._hand_back(None)
            return
        with self.pool.connection() as connection:
            claim = runs.claim_run(connection, self.run_id, self.task_id, self.worker_id)
        if claim is None:
            return
        log.info("run %s: solving %r", self.run_id, claim.work_center)
        snapshot = self._read(claim)
        if snapshot is None:
            self._hand_back(None)
            return

        order = Order(self.run_id, snapshot, self._options(claim, snapshot))
        result = self.solver.solve(order, lambda progress: self._is_wanted(claim, progress))
        if result is None:
            self._hand_back(None)
        elif isinstance(result, Failure):
            self._fail(result.error)
        else:
            with self.pool.connection() as connection:
                if publish(connection, claim, result):
                    log.info(
                        "run %s: cost %g, bound %g", self.run_id, *map(result.summary.get, ("cost", "lower_bound"))
                    )
                else:
                    log.warning("run %s: result refused, as the run was cancelled or given away", self.run_id)

    def _read(self, claim: runs.Claim) -> Snapshot | None:
        """Read the inputs once no bulk load holds them, unless the run is called off first."""
        while True:
            with suppress(psycopg.errors.LockNotAvailable), self.pool.connection() as connection:
                return read_snapshot(connection, claim.work_center, claim.scenario, claim.as_of)
            if not self._is_wanted(claim, None):
                return None
            time.sleep(0.1)

    def _options(self, claim: runs.Claim, snapshot: Snapshot) -> Options:
        time_limit = claim.time_limit or snapshot.time_limit
        return Options(
            time_limit, snapshot.target_gap, claim.iterations, claim.method, claim.mode, claim.seed, self.threads
        )

    def _is_wanted(self, claim: runs.Claim, progress: Progress | None) -> bool:
        if self.is_stopping():
            return False
        try:
            with self.pool.connection(timeout=1) as connection:
                return runs.report_progress(connection, claim, progress)
        except psycopg.OperationalError:
            return True  # a short outage need not cost the solve

    def _fail(self, error: str) -> None:
        log.error("run %s failed: %r", self.run_id, error)
        with self.pool.connection() as connection:
            runs.fail_run(connection, self.run_id, self.task_id, error)

    def _hand_back(self, loss: str | None) -> None:
        log.warning("run %s: stopped%s", self.run_id, f": {loss}" if loss else "")
        with self.pool.connection() as connection:
            runs.hand_back_run(connection, self.run_id, self.task_id, loss)
