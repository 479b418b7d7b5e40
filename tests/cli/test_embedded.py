"""The embedded database keeps its data, and leaves no process and no changed permission behind."""

import os
import signal
import socket
import subprocess
from contextlib import ExitStack, contextmanager

import psutil
import pytest
from psycopg import OperationalError
from psycopg.conninfo import make_conninfo
from psycopg.errors import InsufficientPrivilege

from lagdb.db.connection import Unreachable, connect
from lagdb.db.embedded import embedded_database, password_file
from lagdb.db.server import Server
from lagdb.errors import LagdbError
from tests.db.released import EMBEDDED_MAJOR_VERSION, load_release
from tests.processes import COMMAND, call_lagdb, environment, eventually, has_ended, reachable_folder, run_lagdb

WRITES = (
    "INSERT INTO lagdb.work_center VALUES ('new')",
    "DELETE FROM lagdb_private.run",
    "SELECT lagdb.solve('shop')",
    "CREATE TABLE public.notes ()",
)


@pytest.fixture
def new_home():
    with reachable_folder() as folder:
        yield folder / "it's a, folder"


@pytest.fixture(scope="module")
def used_home():
    """A data folder that asks to listen and logs every statement. Making one takes seconds, so tests share it."""
    with reachable_folder() as home, pytest.MonkeyPatch.context() as patch:
        patch.setenv("LAGDB_HOME", str(home))
        with embedded_database() as dsn, connect(dsn) as admin:
            for setting in ("listen_addresses = 'localhost'", "log_statement = 'all'", "fsync = off"):
                admin.execute(f"ALTER SYSTEM SET {setting}")
        yield home


@pytest.fixture
def home(used_home):
    yield used_home
    Server(used_home).stop()


def servers(home):
    return [p for p in psutil.process_iter(["cwd"]) if str(home) in (p.info["cwd"] or "")]


def test_demo_then_psql(new_home, tmp_path):
    home = new_home
    home.parent.chmod(0o700)  # closed to the user that runs the server for root
    done = run_lagdb("demo", cwd=tmp_path, LAGDB_HOME=str(home))
    assert done.returncode == 0, done.stderr
    assert "Cost 1,602, lower bound 1,602, gap 0.00%, proven optimal" in done.stdout
    assert servers(home) == [] and len(list(tmp_path.glob("*.html"))) == 1
    done = run_lagdb("psql", "-Atc", "CALL lagdb.solve_and_wait('tool_and_die')", LAGDB_HOME=str(home))
    assert done.stdout.startswith("2|succeeded|")
    assert servers(home) == [] and home.parent.stat().st_mode & 0o777 == 0o700
    assert (home / "cluster" / "data" / "PG_VERSION").exists()


@contextmanager
def running_up(home, *arguments, ending=signal.SIGTERM, stdout=subprocess.PIPE):
    with subprocess.Popen(
        [*COMMAND, "up", *map(str, arguments)],
        env=environment(LAGDB_HOME=str(home)),
        stdout=stdout,
        stderr=subprocess.PIPE,
        text=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),  # a background job would ignore it
    ) as up:
        try:
            yield up
        finally:
            up.send_signal(ending)
            up.wait(60)


def read_until(words, lines):
    said = ""
    for line in lines:
        said += line
        if words in line:
            return said
    raise AssertionError(said)


def postmaster(home):
    return psutil.Process(int((Server(home).data / "postmaster.pid").read_text().split()[0]))


def listening(home):
    return {tuple(each.laddr) for each in postmaster(home).net_connections() if each.status == "LISTEN"}


@pytest.mark.parametrize("ending", [signal.SIGINT, signal.SIGTERM])
def test_up_is_shared_and_stops_cleanly(home, ending):
    with running_up(home, ending=ending) as up:
        assert "The database is up" in up.stdout.readline()
        children = eventually(lambda: [p for p in psutil.Process(up.pid).children() if "child" in str(p.cmdline())])
        assert call_lagdb("status").returncode == 0
        assert servers(home) and children and listening(home) == set()
    assert up.returncode == 0 and servers(home) == [] and all(map(has_ended, children))


def test_a_stale_pid_file_is_not_believed(home):
    server = Server(home)
    server.start()
    processes = [postmaster(home), *postmaster(home).children()]
    locks = [server.data / "postmaster.pid", *server.data.parent.glob(".s.PGSQL.*.lock")]
    assert len(locks) == 2
    processes[0].kill()  # as in a power cut
    eventually(lambda: all(map(has_ended, processes)))
    with subprocess.Popen(["sleep", "600"], user=server.data.stat().st_uid) as stranger:
        try:
            for lock in locks:
                lock.write_text(lock.read_text().replace(str(processes[0].pid), str(stranger.pid), 1))
            server.stop()
            with embedded_database() as dsn, connect(dsn) as connection:
                assert connection.execute("SELECT count(*) FROM lagdb.job").fetchone() == (0,)
            assert stranger.poll() is None and servers(home) == []
        finally:
            stranger.kill()


@pytest.fixture
def port(home):
    """A free port. The data folder's own rules trust whoever comes in by one."""
    (Server(home).data / "pg_hba.conf").write_text("local all all trust\nhost all all 127.0.0.1/32 trust\n")
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return probe.getsockname()[1]


def over_tcp(port, password, user="lagdb_bi"):
    return connect(make_conninfo(host="127.0.0.1", port=port, dbname="lagdb", user=user, password=password))


def test_a_port_admits_only_the_reader_by_its_password_and_only_while_up_runs(home, port):
    with ExitStack() as later:
        with running_up(home, "--port", port) as up:
            said = read_until("password", up.stdout)
            password = password_file().read_text().strip()
            assert f"port {port}, database lagdb, user lagdb_bi" in said and str(password_file()) in said
            assert listening(home) == {("127.0.0.1", port)} and password_file().stat().st_mode & 0o777 == 0o600
            for login, refusal in [(("wrong",), "password authentication"), ((password, "postgres"), "no pg_hba")]:
                with pytest.raises(Unreachable, match=refusal):
                    over_tcp(port, *login)
            reader = later.enter_context(over_tcp(port, password))
            query = "SELECT system_user, count(*) FROM lagdb_report.runs"
            assert reader.execute(query).fetchall() == [("scram-sha-256:lagdb_bi", 0)]
            for write in WRITES:
                with pytest.raises(InsufficientPrivilege):
                    reader.execute(write)
            processes = [(p.cmdline(), p.environ()) for p in (psutil.Process(up.pid), postmaster(home))]
            later.enter_context(embedded_database())  # another command, which outlasts `up`
            up.terminate()
            said += "".join(up.communicate())
        with pytest.raises(Unreachable, match="no pg_hba"):
            over_tcp(port, password)
        with pytest.raises(OperationalError):
            reader.execute("SELECT pg_sleep(5)")
    log = Server(home).log.read_text()
    assert "ALTER ROLE" in log and password not in f"{said} {processes} {log}"


def test_a_port_is_refused_if_taken_and_is_closed_by_the_next_start(home, port):
    with socket.create_server(("127.0.0.1", port)):
        taken = call_lagdb("up", "--port", port)
    assert (taken.returncode, f"port {port}: Address already in use" in taken.stderr) == (1, True)
    with embedded_database():
        assert listening(home) == set()
        with pytest.raises(LagdbError, match="Another lagdb command"), embedded_database(port=port):
            pass
    with embedded_database(port=port):
        password = password_file().read_text().strip()

    screen, terminal = os.openpty()
    with (
        os.fdopen(screen) as shown,
        os.fdopen(terminal),
        running_up(home, "--port", port, ending=signal.SIGKILL, stdout=terminal),
    ):
        assert f"password {password}" in read_until("password", shown)
    assert listening(home) == {("127.0.0.1", port)}
    with embedded_database():
        assert listening(home) == set()

    password_file().chmod(0o644)
    with embedded_database(port=port), pytest.raises(Unreachable, match="password authentication"):
        over_tcp(port, password)


def test_a_folder_of_the_release_opens_and_one_of_another_postgresql_is_explained(new_home):
    home = new_home
    home.mkdir()
    server = Server(home)
    version = home / "cluster" / "data" / "PG_VERSION"
    try:
        server.start()
        with connect(server.dsn("postgres")) as admin:
            admin.execute("CREATE DATABASE lagdb")
        load_release(server.dsn("lagdb"))
    finally:
        server.stop()
    assert version.read_text() == f"{EMBEDDED_MAJOR_VERSION}\n", "users' folders now need a way to upgrade"

    version.write_text("15\n")
    done = call_lagdb("solve", "paper", LAGDB_HOME=str(home))
    assert (
        done.returncode == 1
        and f"of PostgreSQL 15, and this lagdb comes with PostgreSQL {EMBEDDED_MAJOR_VERSION}" in done.stderr
    )
    version.write_text(f"{EMBEDDED_MAJOR_VERSION}\n")
    done = run_lagdb("solve", "paper", "--as-of", "2027-01-04", LAGDB_HOME=str(home))
    assert "Run 8: 12 jobs planned" in done.stdout and "Cost 32," in done.stdout, done.stderr
