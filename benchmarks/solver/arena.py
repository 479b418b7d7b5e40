"""Runs one solver at a time, each in a warm process of its own, and watches its time and memory."""

import json
import multiprocessing
import time
from dataclasses import asdict, dataclass, field
from multiprocessing.connection import Connection
from pathlib import Path

import psutil

from benchmarks.solver.check import WrongAnswerError, check
from benchmarks.solver.contestants import AUTO, CLASSIC, CONTESTANTS, Answer, Limits, TooLargeError
from lagdb.solver.model import Problem

_MOST_BYTES = 6 * 2**30
_GRACE_SECONDS = 10
"""Time past the limit for building a model and stopping, after which the process is killed."""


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
    history: list[tuple[float, float, float]] = field(default_factory=list)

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


class Arena:
    """Adds each result to `log`, a line of JSON each, as soon as it is checked."""

    def __init__(self, threads: int, log: Path) -> None:
        self._threads, self._log = threads, log
        self._children: dict[str, tuple[multiprocessing.process.BaseProcess, Connection]] = {}
        log.write_text("")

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
        answer = self._ask(result, problem, Limits(seconds, self._threads, target_gap))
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
        return result

    def close(self) -> None:
        """End the solvers' processes. The next run starts a fresh one."""
        for solver in list(self._children):
            self._end(solver)

    def _ask(self, result: Result, problem: Problem, limits: Limits) -> Answer | str:
        process, pipe = self._children.get(result.solver) or self._start(result.solver)
        pipe.send((problem, limits))
        watched, deadline = psutil.Process(process.pid), time.monotonic() + limits.seconds + _GRACE_SECONDS
        try:
            while True:
                is_done, held = pipe.poll(0.05), watched.memory_info().rss
                result.megabytes = max(result.megabytes, held / 2**20)
                if is_done:
                    return pipe.recv()
                if held > _MOST_BYTES or time.monotonic() > deadline:
                    self._end(result.solver)
                    return "killed: over 6 GB" if held > _MOST_BYTES else f"killed {_GRACE_SECONDS} s past the limit"
        except (EOFError, psutil.NoSuchProcess):
            self._end(result.solver)
            return "crashed"

    def _start(self, solver: str) -> tuple[multiprocessing.process.BaseProcess, Connection]:
        context = multiprocessing.get_context("spawn")
        pipe, other_end = context.Pipe()
        process = context.Process(target=_serve, args=(solver, other_end), daemon=True)
        process.start()
        other_end.close()
        pipe.recv()
        self._children[solver] = process, pipe
        return process, pipe

    def _end(self, solver: str) -> None:
        process, pipe = self._children.pop(solver)
        process.kill()
        process.join()
        pipe.close()


def _serve(solver: str, pipe: Connection) -> None:
    if solver in (AUTO, CLASSIC):
        from lagdb.solver import warm_up

        warm_up()
    pipe.send("ready")
    while True:
        problem, limits = pipe.recv()
        try:
            pipe.send(CONTESTANTS[solver](problem, limits))
        except TooLargeError as error:
            pipe.send(str(error))
