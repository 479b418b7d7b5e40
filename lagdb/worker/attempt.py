"""One try at a run that the worker has taken: read a snapshot, solve, publish."""

import logging
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from typing import TypeVar

import psycopg

from lagdb.db import runs
from lagdb.db.connection import Connection, Unreachable, describe_error, is_transient
from lagdb.db.publish import Publication, publish
from lagdb.db.snapshot import Snapshot, read_snapshot
from lagdb.errors import LagdbError
from lagdb.planning.planner import Options
from lagdb.solver.model import Progress
from lagdb.worker.link import DatabaseLink
from lagdb.worker.messages import OUT_OF_MEMORY, REPORT_IT, Failure, SolveRequest
from lagdb.worker.solver_process import SolverDied, SolverProcess

log = logging.getLogger(__name__)
Result = TypeVar("Result")

_PAUSE_SECONDS = 0.2
_RETRIES = 2  # of one step; if it fails more often, the step itself may be what breaks the connection


class _Abandoned(Exception):
    """The worker is stopping, or the run is no longer its to solve."""


@dataclass(frozen=True)
class Attempt:
    link: DatabaseLink
    solver: SolverProcess
    claim: runs.RunClaim
    threads: int | None
    is_stopping: Callable[[], bool]

    def run(self) -> None:
        """Leave the run succeeded, failed or queued again. If the worker stops in an outage, recovery does that."""
        try:
            self._solve_and_publish()
        except _Abandoned:
            self._hand_back(None)
        except LagdbError as error:
            self._fail(str(error))
        except SolverDied as error:
            self._hand_back(str(error))
        except psycopg.Error as error:
            if _is_out_of_memory(error):
                self._fail(OUT_OF_MEMORY)
            elif is_transient(error):
                self._hand_back(f"the database broke off ({describe_error(error)})")
            else:
                self._fail(describe_error(error))
        except MemoryError as error:
            error.__traceback__ = None  # its frames hold what filled the memory
            self._fail(OUT_OF_MEMORY)
        except Exception as error:
            log.exception("unexpected error")
            self._fail(f"The worker stopped on {error!r}. {REPORT_IT}")

    def _solve_and_publish(self) -> None:
        claim = self.claim
        log.info("run %s: solving %r", claim.run_id, claim.scope)
        snapshot = self._with_retries(lambda db: read_snapshot(db, claim.scope, claim.scenario, claim.as_of))
        result = self.solver.solve(SolveRequest(claim.run_id, snapshot, self._options(snapshot)), self._is_wanted)
        if result is None:
            raise _Abandoned
        if isinstance(result, Failure):
            raise LagdbError(result.error)
        self._publish(result)

    def _publish(self, publication: Publication) -> None:
        # Safe to repeat after a commit whose answer was lost: the run is then no longer this task's.
        if self._with_retries(lambda db: publish(db, self.claim, publication)):
            figures = map(publication.summary.get, ("cost", "lower_bound"))
            log.info("run %s: cost %g, bound %g", self.claim.run_id, *figures)
        else:
            log.warning("run %s: result refused, as the run has ended or was given away", self.claim.run_id)
            # This queues the run again only if it was refused because its plant's work centers have changed.
            self._with_retries(lambda db: runs.hand_back_run(db, self.claim, "work centers joined or left its plant"))

    def _with_retries(self, step: Callable[[Connection], Result]) -> Result:
        """Take a step, and repeat it to wait out an outage or a bulk load for as long as the run is wanted."""
        breaks = 0
        while True:
            try:
                with self.link.connection() as connection:
                    return step(connection)
            except (Unreachable, psycopg.errors.LockNotAvailable):
                if not self._is_wanted(None):
                    raise _Abandoned from None
            except psycopg.Error as error:
                breaks += 1
                if breaks > _RETRIES or not is_transient(error):
                    raise
            time.sleep(_PAUSE_SECONDS)

    def _options(self, snapshot: Snapshot) -> Options:
        claim = self.claim
        limits = (claim.time_limit or snapshot.time_limit, snapshot.target_gap, claim.iterations)
        return Options(*limits, claim.method, claim.mode, claim.seed, self.threads, claim.source)

    def _is_wanted(self, progress: Progress | None) -> bool:
        if self.is_stopping():
            return False
        try:
            with self.link.connection() as connection:
                return runs.report_progress(connection, self.claim, progress)
        except (Unreachable, psycopg.Error) as error:
            if isinstance(error, psycopg.Error) and not is_transient(error):
                raise
            return True  # an outage need not cost the solve

    def _fail(self, error: str) -> None:
        log.error("run %s failed: %r", self.claim.run_id, error)
        with suppress(_Abandoned):
            self._with_retries(lambda db: runs.fail_run(db, self.claim, error))

    def _hand_back(self, loss: str | None) -> None:
        log.warning("run %s: stopped%s", self.claim.run_id, f": {loss}" if loss else "")
        with suppress(_Abandoned):
            self._with_retries(lambda db: runs.hand_back_run(db, self.claim, loss))


def _is_out_of_memory(error: psycopg.Error) -> bool:
    """An error from libpq itself has a message, but no SQLSTATE."""
    return error.sqlstate is None and "memory" in str(error)
