"""The first `lagdb demo` after an install: no database yet, and no compiled kernel. The peer is another checkout."""

import argparse
import os
import re
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path

import psutil

from benchmarks.flags import interpreter
from benchmarks.tables import print_figures
from tests.processes import reachable_folder

_LOOK_SECONDS = 0.25


def first_demo(python):
    with reachable_folder("lagdb-demo-") as folder:
        kernels, output = folder / "kernels", folder / "output"
        variables = {name: value for name, value in os.environ.items() if name not in ("LAGDB_DSN", "PYTHONPATH")}
        variables |= {"LAGDB_HOME": str(folder / "home"), "NUMBA_CACHE_DIR": str(kernels)}
        with output.open("w") as file:
            began = time.perf_counter()
            command = [python, "-I", "-m", "lagdb", "demo"]
            demo = psutil.Popen(command, cwd=folder, env=variables, stdout=file, stderr=subprocess.STDOUT)
            descendants = wait_and_watch(demo)
            seconds = time.perf_counter() - began
        end(descendants)
        text = output.read_text()
        if demo.returncode or not (re.search(r"\b1,?602\b", text) and "proven optimal" in text):
            raise SystemExit(f"The demo did not prove 1602:\n{text}")
        if not any(path.is_file() for path in kernels.rglob("*")):
            raise SystemExit("The demo wrote nothing to NUMBA_CACHE_DIR, so it may have found its kernels elsewhere.")
        return seconds


def wait_and_watch(process):
    """Wait for a process to end, and give those that it started."""
    descendants = set()
    while process.poll() is None:
        with suppress(psutil.NoSuchProcess, psutil.TimeoutExpired):
            descendants.update(process.children(recursive=True))
            process.wait(_LOOK_SECONDS)
    return descendants


def end(processes):
    """Kernels may still be compiling in the background, which would slow the next measurement."""
    for process in processes:
        with suppress(psutil.NoSuchProcess):
            process.kill()
    psutil.wait_procs(processes, timeout=5)


def main():
    parser = argparse.ArgumentParser(prog="python -m benchmarks.first_demo", description=__doc__)
    parser.add_argument("--baseline", type=interpreter, metavar="PYTHON", help="another checkout's interpreter")
    parser.add_argument("--runs", type=int, default=1)
    arguments = parser.parse_args()

    def measure():
        seconds = first_demo(Path(sys.executable))
        print(f"This checkout: {seconds:.1f} s", file=sys.stderr, flush=True)
        if arguments.baseline is None:
            return seconds, None, None
        baseline = first_demo(arguments.baseline)
        return seconds, baseline, seconds / baseline

    columns = {"This checkout, s": ".1f", "Baseline, s": ".1f", "Share of the baseline's time": ".0%"}
    print_figures("First demo, proving 1602", columns, ((run + 1, measure()) for run in range(arguments.runs)))


if __name__ == "__main__":
    main()
