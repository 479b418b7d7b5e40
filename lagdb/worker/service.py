"""A worker: one thread each for its heartbeat, housekeeping and runs, with a connection of its own."""

import logging
import os
import socket
import threading
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager, suppress
from itertools import cycle
from uuid import uuid4

import psycopg

from lagdb import __version__
from lagdb.db.connection import Connection, Unreachable, connect, describe_error, is_transient
from lagdb.db.runs import RunClaim, take_run
from lagdb.db.version import fingerprint, require_current
from lagdb.errors import LagdbError
from lagdb.platforms import require_unix
from lagdb.worker.attempt import Attempt
from lagdb.worker.link import DatabaseLink
from lagdb.worker.memory import collect_rarely
from lagdb.worker.solver_process import SolverDied, SolverProcess
from lagdb.worker.timetables import fire_timetables
from lagdb.worker.troubles import Troubles

log = logging.getLogger(__name__)

_TICK_SECONDS = 1.0
_POLL_SECONDS = 0.25
_TICKS_PER_RETENTION = 5


class Worker:
    def __init__(self, dsn: str, threads: int | None = None) -> None:
        require_unix("A worker", "Start `lagdb worker` on another machine: queued runs wait for it.")
        self._dsn, self._threads = dsn, threads
        self._id = uuid4()
        self._stopping = threading.Event()
        self._fatal: LagdbError | None = None
        self._troubles = Troubles()
        self._last_claim: RunClaim | None = None

    def stop(self) -> None:
        """Ask the worker to hand back its run and end. Safe from any thread."""
        self._stopping.set()

    @contextmanager
    def in_background(self) -> Iterator[None]:
        """Serve while the block runs."""
        self._sign_on()
        collect_rarely()
        with closing(SolverProcess()) as solver:
            threads = [
                threading.Thread(target=self._run_thread, args=(work, DatabaseLink(self._dsn, channel), solver))
                for work, channel in (
                    (self._send_heartbeats, None),
                    (self._keep_house, None),
                    (self._serve, "lagdb_queue"),
                )
            ]
            try:
                for thread in threads:
                    thread.start()
                yield
            finally:
                self.stop()
                for thread in threads:
                    thread.join()
                with suppress(Unreachable, psycopg.Error), connect(self._dsn) as connection:
                    connection.call("SELECT lagdb_private.retire_worker(%s)", [self._id])

    def wait(self, seconds: float | None = None) -> None:
        """Wait for the worker to stop, and raise whatever stopped it."""
        self._stopping.wait(seconds)
        if self._fatal:
            raise self._fatal

    def _sign_on(self) -> None:
        with closing(DatabaseLink(self._dsn)) as link, link.connection() as connection:
            try:
                require_current(connection)
                self._beat(connection, is_ready=False)
            except psycopg.errors.InsufficientPrivilege:
                raise LagdbError(
                    f"Role {connection.info.user} may not serve runs. "
                    "Grant it lagdb_worker, or start `lagdb worker` under a role that has it."
                ) from None

    def _send_heartbeats(self, link: DatabaseLink, solver: SolverProcess) -> None:
        while not self._stopping.wait(_TICK_SECONDS):
            try:
                with link.connection() as connection:
                    self._beat(connection, solver.is_ready)
            except (Unreachable, MemoryError):
                continue  # the other threads say so
            except psycopg.Error as error:
                if not is_transient(error):
                    raise
                log.warning("the heartbeat failed, and will try again: %r", describe_error(error))

    def _beat(self, connection: Connection, is_ready: bool) -> None:
        arguments = [self._id, socket.gethostname(), os.getpid(), __version__, is_ready, self._troubles.lasting()]
        if connection.call("SELECT lagdb_private.heartbeat(%s, %s, %s, %s, %s, %s)", arguments) != [(fingerprint(),)]:
            require_current(connection)

    def _keep_house(self, link: DatabaseLink, _: SolverProcess) -> None:
        for tick in cycle(range(_TICKS_PER_RETENTION)):
            with self._troubles.watch("housekeeping"), link.connection() as connection:
                for chore in connection.call("SELECT * FROM lagdb_private.keep_house(%s, %s)", [tick == 0, self._id]):
                    self._troubles.note(*chore)
            with self._troubles.watch("firing timetables"), link.connection() as connection:
                fire_timetables(connection)
            if self._stopping.wait(_TICK_SECONDS):
                return

    def _serve(self, link: DatabaseLink, solver: SolverProcess) -> None:
        log.info("loading the solver; its first start after an install compiles it")
        if solver.wait_ready(self._stopping.is_set):
            log.info("ready for runs")
        while solver.wait_ready(self._stopping.is_set) and not self._stopping.is_set():
            with self._troubles.watch("taking runs"):
                self._serve_next(link, solver)
                continue
            self._stopping.wait(_POLL_SECONDS)

    def _serve_next(self, link: DatabaseLink, solver: SolverProcess) -> None:
        """Take a run and see it through, or wait a little for one to be announced."""
        with link.connection() as connection:
            claim = take_run(connection, self._id, self._last_claim)
            if claim is None:
                list(connection.notifies(timeout=_POLL_SECONDS, stop_after=1))
                return
        self._last_claim = claim
        self._troubles.note("taking runs", None)
        Attempt(link, solver, claim, self._threads, self._stopping.is_set).run()

    def _run_thread(
        self, work: Callable[[DatabaseLink, SolverProcess], None], link: DatabaseLink, solver: SolverProcess
    ) -> None:
        """Do one thread's work. A worker with one of its threads dead would look alive and do nothing."""
        try:
            work(link, solver)
        except LagdbError as error:
            self._fatal = error
        except SolverDied as error:
            self._fatal = LagdbError(f"The worker cannot start: {error}. Its output, above, has the cause.")
        except psycopg.Error as error:
            self._fatal = LagdbError(f"The worker stopped: {describe_error(error)} Run `lagdb install --repair`.")
        except Exception as error:
            log.exception("unexpected error")
            self._fatal = LagdbError(f"The worker stopped on {error!r}. This is a fault in lagdb: please report it.")
        finally:
            self.stop()
            link.close()
