"""Build the dashboard, import it into a new Superset, and check every chart on both demos: make superset"""

import base64
import json
import os
import secrets
import socket
import subprocess
import sys
import tempfile
from contextlib import contextmanager
from pathlib import Path

from bi.bundle import BUNDLE, CONNECTION_FILE, PORT, SOURCE, write_bundle
from lagdb.db.connection import connect
from lagdb.db.embedded import embedded_database, password_file
from lagdb.db.server import LOOPBACK
from tests.processes import ROOT, eventually, run_lagdb
from tests.report.browser import Browser

SUPERSET = ROOT / ".venv-superset" / "bin" / "superset"
GUNICORN = "--threads=4 --timeout=300 --no-control-socket --log-level=warning superset.app:create_app()"
PICTURE = ROOT / "docs" / "dashboard.png"
PLANT = "machine_shop"
FILTERS = [("work_center", "tool_and_die"), ("plant", PLANT)]


@contextmanager
def running_superset(folder, password):
    """Give the address of a new Superset, whose user `admin` has this password."""
    settings = {"HOME": folder, "SECRET_KEY": secrets.token_hex(), "CONFIG_PATH": ROOT / "bi" / "superset_config.py"}
    variables = {"PATH": os.environ["PATH"], **{f"SUPERSET_{name}": str(value) for name, value in settings.items()}}
    admin = f"--username admin --firstname admin --lastname admin --email admin@localhost --password {password}"
    for step in ("db upgrade", f"fab create-admin {admin}", "init"):
        done = subprocess.run([SUPERSET, *step.split()], env=variables, capture_output=True, text=True)
        assert done.returncode == 0, done.stderr
    with socket.create_server((LOOPBACK, 0)) as listener:
        handle = listener.fileno()
        serve = [SUPERSET.with_name("gunicorn"), f"--bind=fd://{handle}", *GUNICORN.split()]
        with subprocess.Popen(serve, env=variables, pass_fds=[handle]) as web:
            try:
                yield f"http://{LOOPBACK}:{listener.getsockname()[1]}"
            finally:
                web.terminate()


def call(page, path, body=None):
    """Call Superset's API from the page, as its user. `body` is JavaScript for a form, or a dictionary."""
    options = {"method": "POST" if body else "GET", "headers": {"Accept": "application/json"}}
    if isinstance(body, dict):
        options["headers"]["Content-Type"], body = "application/json", json.dumps(json.dumps(body))
    request = f"fetch('/api/v1/{path}', {{...{json.dumps(options)}, body: {body or 'null'}}})"
    is_ok, answer = page.evaluate(f"{request}.then(async (answer) => [answer.ok, await answer.json()])")
    assert is_ok, (path, answer)
    return answer.get("result", answer)


def import_bundle(page):
    passwords = json.dumps({CONNECTION_FILE: password_file().read_text().strip()})
    form = f"""(() => {{
        const form = new FormData(), bytes = atob("{base64.b64encode(BUNDLE.read_bytes()).decode()}");
        form.append("formData", new Blob([Uint8Array.from(bytes, (byte) => byte.charCodeAt())]), "{BUNDLE.name}");
        form.append("passwords", {json.dumps(passwords)});
        return form; }})()"""
    call(page, "dashboard/import/", form)


def check_rows(page):
    charts = call(page, "dashboard/lagdb/charts")
    assert len(charts) == len(SOURCE["charts"])
    print("Rows for", " and ".join(name for _, name in FILTERS))
    for chart in charts:
        context, counts = json.loads(call(page, f"chart/{chart['id']}")["query_context"]), []
        for column, name in FILTERS:
            context["queries"][0]["filters"] = [_filter(column, name)]
            [result] = call(page, "chart/data", context)
            assert result["rowcount"] and not result["rejected_filters"], (chart["slice_name"], name, result)
            counts.append(result["rowcount"])
        print(*(f"{count:5}" for count in counts), chart["slice_name"])


def check_drawing(page, address, column, name):
    """Open the dashboard with a filter set, and see that the browser draws every chart."""
    choice = {"filterState": {"value": [name]}, "extraFormData": {"filters": [_filter(column, name)]}}
    mask = {f"NATIVE_FILTER-{column}": {"id": f"NATIVE_FILTER-{column}", **choice}}
    link = call(page, "dashboard/lagdb/permalink", {"dataMask": mask})
    page.open(f"{address}/superset/dashboard/p/{link['key']}/")
    drawn, failed = ".chart-container:has(canvas, tbody td)", ".dashboard-chart .ant-alert"
    eventually(lambda: len(page.texts(drawn)) == len(SOURCE["charts"]) or page.texts(failed), 120)
    assert page.texts(failed) == []
    page.evaluate("new Promise((done) => setTimeout(done, 2000))")  # charts grow into place


def _filter(column, name):
    return {"col": column, "op": "IN", "val": [name]}


def main():
    with tempfile.TemporaryDirectory() as folder:
        os.environ["LAGDB_HOME"], password = folder, secrets.token_hex()
        with embedded_database(port=PORT) as dsn, connect(dsn) as connection:
            for demo in (["demo"], ["demo", "--plant"]):
                if (done := run_lagdb(*demo, "--dsn", dsn, cwd=folder)).returncode:
                    sys.exit(done.stderr)
            write_bundle(connection)
            with running_superset(Path(folder) / "superset", password) as address, Browser(1600, 2000) as page:
                login = json.dumps({"username": "admin", "password": password})
                page.open(f"{address}/login/")
                page.evaluate(f"fetch('/login/', {{method: 'POST', body: new URLSearchParams({login})}})")
                import_bundle(page)
                check_rows(page)
                for column, name in FILTERS:
                    check_drawing(page, address, column, name)
                PICTURE.write_bytes(page.screenshot())
    print(f"Wrote {BUNDLE} and {PICTURE}.")


if __name__ == "__main__":
    main()
