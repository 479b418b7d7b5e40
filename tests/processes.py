"""lagdb's commands, and PostgreSQL, as real processes."""

import io
import os
import shutil
import signal
import subprocess
import sys
import tempfile
import time
from contextlib import chdir, contextmanager, redirect_stderr, redirect_stdout, suppress
from pathlib import Path

import psutil
import pytest
from psycopg.conninfo import conninfo_to_dict, make_conninfo

from lagdb.cli.main import run
from lagdb.db.connection import connect
from lagdb.db.server import Server, bundled_binaries
from tests.outside import require

ROOT = Path(__file__).parent.parent
COMMAND = [sys.executable, "-m", "lagdb"]


def environment(**more):
    return {**os.environ, "PYTHONPATH": str(ROOT), "COLUMNS": "200", **more}


def run_lagdb(*arguments, cwd=None, input="", **variables):
    command = [*COMMAND, *map(str, arguments)]
    return subprocess.run(
        command, env=environment(**variables), cwd=cwd, input=input, capture_output=True, text=True, timeout=600
    )


def call_lagdb(*arguments, cwd=None, **variables):
    """As `run_lagdb`, but in this process, which saves a start. Not for a command that would start a worker."""
    out, err = io.StringIO(), io.StringIO()
    with pytest.MonkeyPatch.context() as patch, chdir(cwd or "."), redirect_stdout(out), redirect_stderr(err):
        for name, value in {"COLUMNS": "200", **variables}.items():
            patch.setenv(name, value)
        with pytest.raises(SystemExit) as ended:
            run(list(map(str, arguments)))
    return subprocess.CompletedProcess(arguments, ended.value.code, out.getvalue(), err.getvalue())


def postgres_binaries():
    return Path(os.environ.get("LAGDB_TEST_BINARIES") or bundled_binaries())


def run_postgres(program, *arguments, input=""):
    done = subprocess.run([postgres_binaries() / program, *arguments], input=input, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout


def run_psql(dsn, script, *arguments):
    return run_postgres("psql", "--dbname", dsn, "-v", "ON_ERROR_STOP=1", *arguments, input=script)


def schema_of(dsn):
    dump = run_postgres("pg_dump", "--schema-only", "--dbname", dsn)
    return [line for line in dump.splitlines() if "restrict " not in line]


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


def _memory_folder():
    """Making and dropping databases is many times quicker there than on a disk. Containers give it little room."""
    with suppress(OSError, AttributeError):
        found = os.statvfs("/dev/shm")
        if found.f_bavail * found.f_frsize > 4 * 2**30 and not found.f_flag & os.ST_NOEXEC:
            return "/dev/shm"
    return None


@contextmanager
def reachable_folder(prefix="lagdb-test-"):
    """Not under pytest's own folder: as root, the server's user could not reach that."""
    with tempfile.TemporaryDirectory(prefix=prefix, dir=_memory_folder()) as folder:
        Path(folder).chmod(0o755)
        yield Path(folder)


@contextmanager
def running_server(binaries=None, settings=""):
    binaries = binaries or os.environ.get("LAGDB_TEST_BINARIES")
    with reachable_folder() as home:
        server = Server(home, Path(binaries) if binaries else None)
        try:
            server.start()
            with (server.data / "postgresql.conf").open("a") as file:
                file.write(f"fsync = off\n{settings}\n")  # or each DROP DATABASE would wait for the disk
            with connect(server.dsn("postgres")) as admin:
                admin.execute("SELECT pg_reload_conf()")
            if settings:
                server.stop()
                server.start()
            yield server
        finally:
            server.stop("immediate")


@contextmanager
def running_pgbouncer(dsn, settings=""):
    """Give the DSN of a PgBouncer in transaction mode, in front of this database."""
    program = require(shutil.which("pgbouncer", path=f"{os.environ['PATH']}:/usr/sbin"), "PgBouncer")
    user = "nobody" if os.geteuid() == 0 else None
    target = conninfo_to_dict(dsn)
    with reachable_folder() as folder:
        # Round robin, so that nothing can lean on getting the same server connection twice.
        (folder / "pgbouncer.ini").write_text(
            f"[databases]\nplant = host={target['host']} dbname={target['dbname']} user=postgres\n"
            f"[pgbouncer]\nunix_socket_dir = {folder}\nauth_type = any\npool_mode = transaction\n"
            f"server_round_robin = 1\n{settings}\n"
        )
        if user:
            shutil.chown(folder, user)
        with subprocess.Popen([program, "--quiet", folder / "pgbouncer.ini"], user=user) as bouncer:
            try:
                eventually((folder / ".s.PGSQL.6432").exists)
                yield make_conninfo(host=str(folder), port=6432, dbname="plant", user="postgres")
            finally:
                bouncer.kill()


class WorkerProcess:
    def __init__(self, dsn, *arguments, observer_dsn=None, shows_log=True, **variables):
        self._shows_log = shows_log
        self._observer_dsn = observer_dsn or dsn
        self._log = tempfile.NamedTemporaryFile("a")  # noqa: SIM115
        self.process = subprocess.Popen(
            [*COMMAND, "worker", *arguments],
            env=environment(LAGDB_DSN=dsn, **variables),
            stdout=self._log,
            stderr=self._log,
        )
        self.pid = self.process.pid

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.process.kill()
        self.process.wait()
        if self._shows_log:
            print(self.log())
        self._log.close()

    @contextmanager
    def frozen(self):
        self.process.send_signal(signal.SIGSTOP)
        try:
            yield
        finally:
            self.process.send_signal(signal.SIGCONT)

    def stop(self):
        """Ask it to end, and give its exit code."""
        self.process.terminate()
        return self.process.wait(60)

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
