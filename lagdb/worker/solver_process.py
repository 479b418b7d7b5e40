"""The worker's handle on its solving process."""

import os
import subprocess
import sys
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from multiprocessing import Pipe
from pathlib import Path

import lagdb
from lagdb.db.publish import Publication
from lagdb.solver.model import Progress
from lagdb.worker.messages import READY, STOP, Failure, SolveRequest

_POLL_SECONDS = 0.2
_STOP_SECONDS = 1.0

# The child must load this very lagdb, wherever it is started from.
_BOOT = """import runpy, sys
if sys.argv[2] not in sys.path: sys.path.insert(0, sys.argv[2])
runpy.run_module("lagdb.worker.child", run_name="__main__")"""


class SolverDied(Exception):
    pass


class SolverProcess:
    def __init__(self) -> None:
        self._spawn()

    def _spawn(self) -> None:
        self.is_ready = False
        self._pipe, far_end = Pipe()
        with far_end:
            self._process = subprocess.Popen(
                [sys.executable, "-P", "-c", _BOOT, str(far_end.fileno()), str(Path(lagdb.__file__).parent.parent)],
                pass_fds=[far_end.fileno()],
                stdin=subprocess.DEVNULL,
                env={name: value for name, value in os.environ.items() if name not in ("LAGDB_DSN", "PGPASSWORD")},
                start_new_session=True,
            )

    def wait_ready(self, give_up: Callable[[], bool]) -> bool:
        """Wait for the kernels to be compiled or loaded. A process that died while idle is replaced."""
        if self.is_ready and self._process.poll() is not None:
            self._replace()
        while not self.is_ready and not give_up():
            self.is_ready = self._receive() == READY
        return self.is_ready

    def solve(
        self, request: SolveRequest, is_wanted: Callable[[Progress | None], bool]
    ) -> Publication | Failure | None:
        """Solve, asking `is_wanted` several times a second. Return None once it says no."""
        try:
            return self._follow(request, is_wanted)
        except SolverDied:
            raise
        except Exception:
            self._replace()  # or this run's answer, or half of it, would be taken for the next one's
            raise

    def _follow(
        self, request: SolveRequest, is_wanted: Callable[[Progress | None], bool]
    ) -> Publication | Failure | None:
        try:
            self._pipe.send(request)
        except OSError:
            raise self._died() from None
        progress, next_check = None, time.monotonic() + _POLL_SECONDS
        while True:
            message = self._receive()
            if isinstance(message, Publication | Failure):
                return message
            progress = message if isinstance(message, Progress) else progress
            if time.monotonic() >= next_check:
                if not is_wanted(progress):
                    self._abandon()
                    return None
                progress, next_check = None, time.monotonic() + _POLL_SECONDS

    def close(self) -> None:
        self._process.kill()
        self._process.wait()
        self._pipe.close()

    def _abandon(self) -> None:
        killer = threading.Timer(_STOP_SECONDS, self._process.kill)
        killer.start()
        with suppress(SolverDied):
            with suppress(OSError):
                self._pipe.send(STOP)
            while not isinstance(self._receive(), Publication | Failure):
                pass
        killer.cancel()

    def _receive(self) -> object:
        try:
            return self._pipe.recv() if self._pipe.poll(_POLL_SECONDS) else None
        except (EOFError, OSError):
            raise self._died() from None

    def _died(self) -> SolverDied:
        with suppress(subprocess.TimeoutExpired):
            self._process.wait(1)
        code = self._process.returncode or 0
        self._replace()
        how = f"was killed by signal {-code}" if code < 0 else f"exited with status {code}"
        return SolverDied(f"the solving process {how}")

    def _replace(self) -> None:
        self.close()
        self._spawn()
