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

from lagdb.solver.compile.compilers import FIRST_PARTS, start_compiler
from lagdb.solver.core.kernel_cache import NotCompiled, cached_only, writable_folder
from lagdb.solver.general import exercises as general
from lagdb.solver.parallel import exercises as parallel
from lagdb.solver.run.cores import usable_cores

EXERCISES: dict[str, Callable[[], object]] = {
    "prices": parallel.prices,
    "plans": parallel.plans,
    "evaluation": general.evaluation,
    "classic": parallel.classic,
    "search": parallel.search,
    "repair": parallel.repair,
    "exact": parallel.exact,
    "beam": parallel.beam,
    "packing": parallel.packing,
    "changeover search": parallel.changeover_search,
    "changeovers": parallel.changeover_plans,
    "general plans": general.plans,
    "general search": general.search,
    "crews": general.crews,
}
"""In order of need. A part may use those before it. A run that needs packing early compiles it itself."""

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
            missing = self.load_cached()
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
        self._is_in_background = bool(self.load_cached())
        if self._is_in_background:
            threading.Thread(target=self._load_or_give_up, args=(report,), daemon=True).start()
            self.wait_for(FIRST_PARTS[-1])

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

    def load_cached(self) -> list[str]:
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


def _start_compilers(parts: list[str]) -> dict[str, "subprocess.Popen[bytes]"]:
    """Share the parts among processes, round robin."""
    count = min(usable_cores(), len(parts)) if writable_folder() else 0
    compilers: dict[str, subprocess.Popen[bytes]] = {}
    with suppress(OSError):
        for share in (parts[first::count] for first in range(count)):
            compilers |= dict.fromkeys(share, start_compiler(share))
    return compilers


def _await_compiler(part: str) -> None:
    """If another process is compiling a part, starting more would only slow it."""
    if writable_folder():
        with suppress(OSError, threading.ThreadError), _lock_on(part):
            pass


def _lock_on(part: str) -> Any:
    return InterProcessLock(f"{writable_folder()}/{part}.lock")


def _compile(parts: list[str]) -> None:
    gc.disable()  # Collecting takes a tenth of the time, and this process is short-lived.
    for part in parts if writable_folder() else ():
        if part not in FIRST_PARTS:  # A run may be under way by now, and comes first.
            os.setpriority(os.PRIO_PROCESS, 0, max(os.getpriority(os.PRIO_PROCESS, 0), 5))
        with _lock_on(part):  # Another worker may be compiling it already.
            EXERCISES[part]()
        with suppress(OSError):
            os.write(sys.stdout.fileno(), b"\n")


if __name__ == "__main__":
    _compile(sys.argv[1:])
