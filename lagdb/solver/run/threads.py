"""Runs rival attempts on several threads."""

import threading
from collections.abc import Callable, Sequence
from concurrent.futures import Executor, wait
from typing import TypeVar

Stop = Callable[[], bool]
Result = TypeVar("Result")


def side_by_side(
    attempts: Sequence[Callable[[Stop], Result]], helpers: Executor, threads: int, must_stop: Stop
) -> list[Result]:
    """Only this thread asks whether to stop, and it tells the others."""
    if threads == 1:
        return [attempt(must_stop) for attempt in attempts]
    stop = threading.Event()
    others = [helpers.submit(attempt, stop.is_set) for attempt in attempts[1:]]
    try:
        first = attempts[0](must_stop)
        while not must_stop() and wait(others, 0.01).not_done:
            pass
    finally:
        stop.set()
    return [first, *(other.result() for other in others)]
