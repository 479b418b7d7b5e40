"""The embedded database keeps its data, and leaves no process and no changed permission behind."""

import signal
import subprocess

import psutil
import pytest

from tests.processes import COMMAND, environment, eventually, has_ended, reachable_folder, run_lagdb


@pytest.fixture
def home():
    with reachable_folder() as folder:
        yield folder / "it's a, folder"


def servers(home):
    return [p for p in psutil.process_iter(["cwd"]) if str(home) in (p.info["cwd"] or "")]


def test_demo_twice_then_psql(home, tmp_path):
    home.parent.chmod(0o700)  # closed to the user that runs the server for root
    for _ in range(2):
        done = run_lagdb("demo", cwd=tmp_path, LAGDB_HOME=str(home))
        assert done.returncode == 0, done.stderr
        assert "Cost 1,602, lower bound 1,602, gap 0.00%, proven optimal" in done.stdout
        assert servers(home) == []
    assert len(list(tmp_path.glob("*.html"))) == 1
    done = run_lagdb("psql", "-Atc", "CALL lagdb.solve_and_wait('tool_and_die')", LAGDB_HOME=str(home))
    assert done.stdout.startswith("3|succeeded|")
    assert servers(home) == [] and home.parent.stat().st_mode & 0o777 == 0o700
    assert (home / "cluster" / "data" / "PG_VERSION").exists()


@pytest.mark.parametrize("ending", [signal.SIGINT, signal.SIGTERM])
def test_up_is_shared_and_stops_cleanly(home, ending):
    variables = {"LAGDB_HOME": str(home)}
    with subprocess.Popen(
        [*COMMAND, "up"],
        env=environment(**variables),
        stdout=subprocess.PIPE,
        text=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),  # a background job would ignore it
    ) as up:
        try:
            assert "The database is up" in up.stdout.readline()
            eventually(lambda: run_lagdb("status", **variables).returncode == 0)
            children = psutil.Process(up.pid).children()
            assert servers(home) and children
        finally:
            up.send_signal(ending)
        assert up.wait(60) == 0
    assert servers(home) == [] and all(map(has_ended, children))
