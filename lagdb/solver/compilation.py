"""Gets the kernels ready: loads those that are cached, and compiles the rest in parts, on all cores.

Numba compiles one function at a time in a process, so other processes fill the cache and this one loads from it. They
run to their end even if this one does not, or a series of short commands might never get the whole solver.
"""

import gc
import os
import subprocess
import sys
import threading
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from fasteners import InterProcessLock

from lagdb.solver.budget import usable_cores
from lagdb.solver.compilers import FIRST_PARTS, start_compiler
from lagdb.solver.exercises import EXERCISES
from lagdb.solver.jit import cache_folder
from lagdb.solver.kernel_cache import NotCompiled, cached_only

Report = Callable[[int, int], object]
"""Is told how many parts are ready, and of how many, while any must be compiled."""


class Kernels:
    """The parts of the solver become ready in the order of `EXERCISES`."""

    def __init__(self) -> None:
        self._ready = {part: threading.Event() for part in EXERCISES}
        self._lock, self._is_in_background = threading.Lock(), False

    def is_ready(self, part: str) -> bool:
        return self._ready[part].is_set()

    def load_all(self, report: Report | None = None) -> None:
        with self._lock:
            missing = self._load_cached()
            compilers = _start_compilers(missing) if missing else {}
            for part in missing:
                if report:
                    report(sum(map(self.is_ready, EXERCISES)), len(EXERCISES))
                if part in compilers and (output := compilers[part].stdout):
                    output.readline()  # If that process failed, the exercise compiles the part here.
                EXERCISES[part]()
                self._ready[part].set()
            for compiler in set(compilers.values()):
                compiler.communicate()

    def load_in_background(self, report: Report | None = None) -> None:
        """Return once a first plan and its prices can be had. From then on, runs do without what is not ready."""
        self._is_in_background = bool(self._load_cached())
        if self._is_in_background:
            threading.Thread(target=self._load_or_give_up, args=(report,), daemon=True).start()
            self.wait_for("plans")

    def wait_for(self, part: str) -> None:
        """Wait for a part and those before it; or for all, unless they are loading in the background."""
        while self._is_in_background and not self._ready[part].wait(0.1):
            pass
        if not self._is_in_background:
            self.load_all()

    def _load_or_give_up(self, report: Report | None) -> None:
        try:
            self.load_all(report)
        finally:
            self._is_in_background = False

    def _load_cached(self) -> list[str]:
        """Load parts up to the first that is not in the cache, and list those that are then not ready."""
        with suppress(NotCompiled), cached_only():
            for part, exercise in EXERCISES.items():
                if not self.is_ready(part):
                    if part in FIRST_PARTS:
                        _await_compiler(part)
                    exercise()
                    self._ready[part].set()
        return [part for part in EXERCISES if not self.is_ready(part)]


KERNELS = Kernels()


class Parts:
    """What one run could use of the solver."""

    def __init__(self) -> None:
        self.has_gone_without = False

    def has(self, part: str) -> bool:
        is_ready = KERNELS.is_ready(part)
        self.has_gone_without |= not is_ready
        return is_ready


def _start_compilers(parts: list[str]) -> dict[str, "subprocess.Popen[bytes]"]:
    """Deal the parts out to processes."""
    count = min(usable_cores(), len(parts)) if cache_folder() else 0
    compilers: dict[str, subprocess.Popen[bytes]] = {}
    with suppress(OSError):
        for hand in (parts[first::count] for first in range(count)):
            compilers |= dict.fromkeys(hand, start_compiler(hand))
    return compilers


def _await_compiler(part: str) -> None:
    """If another process is compiling a part, starting more would only slow it."""
    if cache_folder():
        with suppress(OSError, threading.ThreadError), _lock_on(part):
            pass


def _lock_on(part: str) -> Any:
    return InterProcessLock(f"{cache_folder()}/{part}.lock")


def _compile(parts: list[str]) -> None:
    gc.disable()  # Collecting takes a tenth of the time, and this process is short-lived.
    for part in parts if cache_folder() else ():
        if part not in FIRST_PARTS:  # A run may be under way by now, and comes first.
            os.setpriority(os.PRIO_PROCESS, 0, max(os.getpriority(os.PRIO_PROCESS, 0), 5))
        with _lock_on(part):  # Another worker may be compiling it already.
            EXERCISES[part]()
        with suppress(OSError):
            os.write(sys.stdout.fileno(), b"\n")


if __name__ == "__main__":
    _compile(sys.argv[1:])
