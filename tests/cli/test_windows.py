"""On Windows the commands work on a named database, and the rest say why they cannot."""

import json
import subprocess
import sys

from tests.processes import environment

# Libraries load first: on Windows they take ways of their own, which the mere absence of a module would not select.
AS_ON_WINDOWS = """
import contextlib, io, json, os, signal, sys
import alembic.command, jinja2, plotly.offline, psycopg, typer
for name in ("fork", "geteuid", "chown"):
    delattr(os, name)
del signal.SIGHUP
sys.modules["fcntl"] = sys.modules["pwd"] = None
from lagdb.cli.main import main
results = []
for sys.argv[1:] in json.loads(sys.argv[1]):
    with contextlib.redirect_stdout(io.StringIO()), contextlib.redirect_stderr(io.StringIO()) as said:
        try:
            main()
        except SystemExit as ended:
            results.append([ended.code, said.getvalue()])
print(json.dumps(results))
"""


def test_each_command_works_or_names_the_remedy(dsn, tmp_path):
    (tmp_path / "jobs.csv").write_text("job,hours\nA,2\n")
    commands = ["install", "import jobs.csv --work-center shop --machines 1", "solve", "export", "report", "status"]
    working = [[*command.split(), "--dsn", dsn] for command in commands]
    refused = {"--dsn or LAGDB_DSN": ["demo"], "on another machine": ["worker", "--dsn", dsn], "WSL": ["up"]}
    done = subprocess.run(
        [sys.executable, "-c", AS_ON_WINDOWS, json.dumps([*working, *refused.values()])],
        env=environment(LAGDB_HOME=str(tmp_path / "home")),
        cwd=tmp_path,
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr
    results = json.loads(done.stdout)
    assert [code for code, _ in results] == [0] * len(working) + [1] * len(refused), results
    for remedy, (_, said) in zip(refused, results[len(working) :], strict=True):
        assert "needs Linux or macOS" in said and remedy in said
    assert not (tmp_path / "home").exists()
