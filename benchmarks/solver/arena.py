"""Runs one solver at a time, each in a warm process of its own, and watches its time and memory."""

import json
import subprocess
import sys
import time
from collections.abc import Sequence
from dataclasses import asdict, dataclass
from multiprocessing import Pipe
from multiprocessing.connection import Connection
from pathlib import Path

import psutil

from benchmarks.solver.answer import Answer, Limits
from benchmarks.solver.check import WrongAnswerError, check
from benchmarks.solver.contestants import BASELINE
from benchmarks.tables import percent
from lagdb.solver.model import Problem

_MOST_BYTES = 6 * 2**30
GRACE_SECONDS = 10
"""Time past the limit for building a model and stopping, after which the process is killed."""

# An interpreter imports its own lagdb before it can see this checkout, from which it takes only the benchmarks.
_BOOT = """import lagdb, sys
from multiprocessing.connection import Connection
sys.path.insert(0, sys.argv[1])
from benchmarks.solver.contestants import serve
serve(sys.argv[2], Connection(int(sys.argv[3])))"""
_ROOT = Path(__file__).parents[2]


@dataclass
class Result:
    """One checked run. Without a cost, `note` says why."""

    solver: str
    shop: str
    limit: float
    cost: float | None = None
    bound: float = 0.0
    seconds: float = 0.0
    megabytes: float = 0.0
    note: str = ""
    history: Sequence[tuple[float, float, float]] = ()

    @property
    def is_proven(self) -> bool:
        return self.cost is not None and self.bound >= self.cost

    @property
    def gap(self) -> float:
        """The gap that the solver itself certified."""
        return self.above(self.bound)

    def above(self, value: float) -> float:
        """Give the share by which the cost exceeds a value."""
        if self.cost is None or (value <= 0 and self.cost > 0):
            return float("inf")
        return self.cost / value - 1 if value else 0.0

    def __str__(self) -> str:
        figures = self.note or f"cost {self.cost:,.2f}, bound {self.bound:,.2f}, gap {percent(self.gap)}"
        return f"{self.shop:<24} {self.solver:<10} {figures}; {self.seconds:.2f} s, {self.megabytes:.0f} MB"


class Arena:
    """Prints each result, and adds it to `log` as a line of JSON, as soon as it is checked."""

    def __init__(self, threads: int, log: Path, baseline: Path | None = None, stops_at_best: bool = False) -> None:
        self._threads, self._log, self._baseline, self._stops_at_best = threads, log, baseline, stops_at_best
        self._children: dict[str, tuple[subprocess.Popen, Connection]] = {}

    def run(
        self,
        solver: str,
        shop: str,
        problem: Problem,
        seconds: float,
        *,
        target_gap: float = 0.0,
        best_known: float | None = None,
    ) -> Result:
        """Solve a problem. A wrong answer stops the benchmark."""
        result = Result(solver, shop, seconds)
        enough = best_known if self._stops_at_best and best_known is not None else -1.0
        answer = self._ask(result, problem, Limits(seconds, self._threads, target_gap, enough))
        if isinstance(answer, str):
            result.note = answer
        else:
            try:
                check(problem, answer, best_known)
            except WrongAnswerError as error:
                raise SystemExit(f"{solver} is wrong on {shop}: {error}") from error
            result.cost, result.bound, result.seconds, result.history = answer[1:]
        with self._log.open("a") as file:
            print(json.dumps(asdict(result), default=float), file=file)
        print(f"    {result}", flush=True)
        return result

    def close(self) -> None:
        """End the solvers' processes. The next run starts a fresh one."""
        for solver in list(self._children):
            self._end(solver)

    def _ask(self, result: Result, problem: Problem, limits: Limits) -> Answer | str:
        process, pipe = self._children.get(result.solver) or self._start(result.solver)
        pipe.send((problem, limits))
        watched, deadline = psutil.Process(process.pid), time.monotonic() + limits.seconds + GRACE_SECONDS
        try:
            while True:
                is_done, held = pipe.poll(0.05), watched.memory_info().rss
                result.megabytes = max(result.megabytes, held / 2**20)
                if is_done:
                    return pipe.recv()
                if held > _MOST_BYTES or time.monotonic() > deadline:
                    self._end(result.solver)
                    return "killed: over 6 GB" if held > _MOST_BYTES else f"killed {GRACE_SECONDS} s past the limit"
        except (EOFError, psutil.NoSuchProcess):
            self._end(result.solver)
            return "crashed"

    def _start(self, solver: str) -> tuple[subprocess.Popen, Connection]:
        # Only the baseline is isolated from the current folder and PYTHONPATH, either of which may hold this lagdb.
        python = [self._baseline, "-I"] if solver == BASELINE else [sys.executable]
        pipe, far_end = Pipe()
        with far_end:
            command = [*python, "-c", _BOOT, _ROOT, solver, str(far_end.fileno())]
            self._children[solver] = subprocess.Popen(command, cwd=_ROOT, pass_fds=[far_end.fileno()]), pipe
        try:
            pipe.send(self._threads)
            pipe.recv()
        except (EOFError, OSError):
            raise SystemExit(f"The process for {solver} did not start.") from None
        return self._children[solver]

    def _end(self, solver: str) -> None:
        process, pipe = self._children.pop(solver)
        process.kill()
        process.wait()
        pipe.close()
