"""lagdb's commands as real processes."""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import psutil

from lagdb.db.connection import connect

ROOT = Path(__file__).parent.parent
COMMAND = [sys.executable, "-m", "lagdb"]


def environment(**more):
    return {**os.environ, "PYTHONPATH": str(ROOT), "COLUMNS": "200", **more}


def run_lagdb(*arguments, cwd=None, input="", **variables):
    command = [*COMMAND, *map(str, arguments)]
    return subprocess.run(
        command, env=environment(**variables), cwd=cwd, input=input, capture_output=True, text=True, timeout=600
    )


def eventually(condition, seconds=60):
    """Poll until the condition gives something true, and return it. The limit only guards against a hang."""
    deadline = time.monotonic() + seconds
    while not (found := condition()):
        assert time.monotonic() < deadline, "the condition never came true"
        time.sleep(0.02)
    return found


def has_ended(process):
    try:
        return not process.is_running() or process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


class WorkerProcess:
    def __init__(self, dsn, *arguments, observer_dsn=None):
        self._observer_dsn = observer_dsn or dsn
        self._log = tempfile.NamedTemporaryFile("a")  # noqa: SIM115
        self.process = subprocess.Popen(
            [*COMMAND, "worker", *arguments], env=environment(LAGDB_DSN=dsn), stdout=self._log, stderr=self._log
        )
        self.pid = self.process.pid

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.process.kill()
        self.process.wait()
        print(self.log())
        self._log.close()

    def log(self):
        return Path(self._log.name).read_text()

    def children(self):
        return psutil.Process(self.pid).children(recursive=True)

    def wait_ready(self):
        query = "SELECT 1 FROM lagdb_report.workers WHERE pid = %s AND state IN ('idle', 'solving')"
        with connect(self._observer_dsn) as connection:
            eventually(lambda: self.process.poll() is not None or connection.execute(query, [self.pid]).fetchone(), 900)
        assert self.process.poll() is None, self.log()
        return self
