"""Starts the processes that fill the cache of kernels. Importing this module does not load Numba."""

import os
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

FIRST_PARTS = "prices", "plans", "evaluation"
"""These give a first plan and its prices, and explain its lateness."""


def start_compiler(parts: list[str]) -> "subprocess.Popen[bytes]":
    """The process prints a line as it finishes each part."""
    paths = [str(Path(__file__).parents[3]), *filter(None, [os.environ.get("PYTHONPATH")])]
    return subprocess.Popen(
        [sys.executable, "-P", "-m", "lagdb.solver.compile.parts", *parts],
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.DEVNULL,
        env=os.environ | {"PYTHONPATH": os.pathsep.join(paths)},
        start_new_session=True,
    )


def compile_first_parts() -> None:
    """Begin compiling the first parts before the worker that needs them starts."""
    with suppress(OSError):
        for part in FIRST_PARTS:
            start_compiler([part])
