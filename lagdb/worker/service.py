"""A worker's life: start, serve the queue, keep house, reconnect, stop."""

import itertools
import logging
import os
import socket
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from uuid import uuid4

import psycopg
from procrastinate.exceptions import ProcrastinateException
from psycopg_pool import ConnectionPool

from lagdb import __version__
from lagdb.db.connection import Connection, configure, connect, connection_options, describe_error, is_passing
from lagdb.db.version import fingerprint, require_current
from lagdb.errors import LagdbError
from lagdb.worker.attempt import Attempt
from lagdb.worker.memory import collect_rarely
from lagdb.worker.queue import take_tasks
from lagdb.worker.solver_process import SolverDied, SolverProcess
from lagdb.worker.timetables import fire_timetables

log = logging.getLogger(__name__)

_TICK_SECONDS = 1.0
_TICKS_PER_RETENTION = 5


class Worker:
    def __init__(self, dsn: str, threads: int | None = None) -> None:
        self._dsn, self._threads = dsn, threads
        self._id = uuid4()
        self._stopping = threading.Event()
        self._fatal: LagdbError | None = None
        self._pool: ConnectionPool[Connection] = ConnectionPool(
            kwargs={**connection_options(dsn), "autocommit": True},
            min_size=2,
            open=False,
            timeout=5,
            reconnect_timeout=5,  # or its pauses between tries would grow to minutes
            max_size=3,
            configure=configure,
            check=ConnectionPool.check_connection,
        )

    def stop(self) -> None:
        """Ask the worker to hand back its run and end. Safe from any thread."""
        self._stopping.set()

    @contextmanager
    def in_background(self) -> Iterator[None]:
        """Serve while the block runs."""
        with connect(self._dsn) as connection:
            try:
                require_current(connection)
                self._beat(connection, is_ready=False)
            except psycopg.errors.InsufficientPrivilege:
                raise LagdbError(
                    f"Role {connection.info.user} may not serve runs. "
                    "Grant it lagdb_worker, or start `lagdb worker` under a role that has it."
                ) from None
        solver = SolverProcess()
        collect_rarely()
        self._pool.open()
        threads = [threading.Thread(target=work, args=(solver,)) for work in (self._serve, self._keep_house)]
        try:
            for thread in threads:
                thread.start()
            yield
        finally:
            self.stop()
            for thread in threads:
                thread.join()
            solver.close()
            with suppress(psycopg.Error), self._pool.connection(timeout=1) as connection:
                connection.execute("SELECT lagdb_private.retire_worker(%s)", [self._id])
            self._pool.close(timeout=1)

    def wait(self, seconds: float | None = None) -> None:
        """Wait for the worker to stop, and raise whatever stopped it."""
        self._stopping.wait(seconds)
        if self._fatal:
            raise self._fatal

    def _serve(self, solver: SolverProcess) -> None:
        def handle(run_id: int, task_id: int, is_stopping: Callable[[], bool]) -> None:
            Attempt(self._pool, solver, self._id, self._threads, run_id, task_id, is_stopping).run()

        with self._stop_on_error():
            log.info("loading the solver; its first start after an install compiles it, which takes a minute or two")
            while solver.wait_ready(self._stopping.is_set) and not self._stopping.is_set():
                log.info("ready for runs")
                try:
                    take_tasks(self._dsn, handle, self._stopping.is_set)
                except (psycopg.Error, ProcrastinateException) as error:
                    log.warning("lost the queue, and will reconnect: %s", error.__cause__ or error)
                self._stopping.wait(_TICK_SECONDS)

    def _keep_house(self, solver: SolverProcess) -> None:
        with self._stop_on_error():
            for tick in itertools.count():
                try:
                    with self._pool.connection(timeout=2) as connection:
                        self._beat(connection, solver.is_ready)
                        connection.execute("SELECT lagdb_private.keep_house(%s)", [tick % _TICKS_PER_RETENTION == 0])
                        fire_timetables(connection)
                except psycopg.Error as error:
                    if not is_passing(error):
                        raise
                    log.warning("housekeeping will try again: %s", describe_error(error))
                if self._stopping.wait(_TICK_SECONDS):
                    return

    def _beat(self, connection: Connection, is_ready: bool) -> None:
        arguments = [self._id, socket.gethostname(), os.getpid(), __version__, is_ready]
        row = connection.execute("SELECT lagdb_private.heartbeat(%s, %s, %s::integer, %s, %s)", arguments).fetchone()
        if row != (fingerprint(),):
            require_current(connection)

    @contextmanager
    def _stop_on_error(self) -> Iterator[None]:
        """A worker with one of its threads dead would look alive and do nothing."""
        try:
            yield
        except LagdbError as error:
            self._fatal = error
        except SolverDied as error:
            self._fatal = LagdbError(f"The worker cannot start: {error}. Its output, above, has the cause.")
        except psycopg.Error as error:
            self._fatal = LagdbError(f"The worker stopped: {describe_error(error)} Run `lagdb install`.")
        except Exception as error:
            log.exception("unexpected error")
            self._fatal = LagdbError(f"The worker stopped on {error!r}. This is a fault in lagdb: please report it.")
        finally:
            self.stop()
