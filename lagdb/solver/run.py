"""One run's clock, limits and score."""

import time
from collections.abc import Callable
from typing import NamedTuple

from lagdb.solver.model import Method, Mode, Progress
from lagdb.solver.rounding import TOLERANCE, raised

HISTORY_POINTS = 300
GRACE_SECONDS = 0.08
"""How long tidying up may go on past the time limit."""


class Settings(NamedTuple):
    time_limit: float
    iterations: int | None
    target_gap: float
    method: Method
    mode: Mode
    seed: int
    threads: int


class Run:
    """Keeps the best cost and bound, both without the fixed cost, and says when to stop."""

    def __init__(
        self,
        settings: Settings,
        fixed_cost: float = 0.0,
        on_progress: Callable[[Progress], object] | None = None,
        should_stop: Callable[[], bool] | None = None,
        seconds_spent: float = 0.0,
    ) -> None:
        self.settings = settings
        self.started = time.monotonic() - seconds_spent
        self.deadline = self.started + settings.time_limit
        """When work must end. It moves earlier by the time that the last steps will need."""

        self.iterations = 0
        self.cost = float("inf")
        self.improved = self.started
        self.unit = 0.0
        self.history: list[Progress] = []
        self._bound = 0.0
        self._fixed_cost = fixed_cost
        self._on_progress, self._should_stop = on_progress, should_stop
        self._is_cancelled = False

    @property
    def has_fixed_effort(self) -> bool:
        """Whether no decision may depend on the clock, short of running out of time."""
        return self.settings.iterations is not None or self.settings.mode == "repair"

    @property
    def iterations_left(self) -> int:
        return 2**62 if self.settings.iterations is None else self.settings.iterations - self.iterations

    @property
    def seconds_left(self) -> float:
        return self.deadline - time.monotonic()

    @property
    def lower_bound(self) -> float:
        return self.cost if self.is_proven else self._bound

    @property
    def is_proven(self) -> bool:
        return self._bound >= self.cost * (1 - TOLERANCE)

    @property
    def target(self) -> float:
        """The cost that is good enough."""
        return self._bound * (1 + TOLERANCE / 2) + self.settings.target_gap * (self._bound + self._fixed_cost)

    @property
    def is_good_enough(self) -> bool:
        return self.is_proven or self.cost <= self.target

    def is_cancelled(self) -> bool:
        self._is_cancelled = self._is_cancelled or bool(self._should_stop and self._should_stop())
        return self._is_cancelled

    def must_stop(self) -> bool:
        return self.seconds_left <= 0 or self.is_cancelled()

    def is_overdue(self) -> bool:
        """Whether even tidying up must stop."""
        return time.monotonic() > self.started + self.settings.time_limit + GRACE_SECONDS or self.is_cancelled()

    def note_cost(self, cost: float) -> None:
        if cost < self.cost:
            self.cost, self.improved = cost, time.monotonic()
            self._record()

    def note_bound(self, bound: float) -> None:
        """Take a bound from which all floating-point error has been subtracted."""
        bound = raised(bound, self.unit)
        if bound > self._bound:
            self._bound = bound
            self._record()

    def close(self, cost: float) -> Progress:
        """Record the cost of the plan that is returned, as the last point of the history."""
        self.cost = cost
        self._record()
        return self.history[-1]

    def _record(self) -> None:
        seconds = time.monotonic() - self.started
        point = Progress(self.iterations, seconds, self._fixed_cost + self.cost, self._fixed_cost + self.lower_bound)
        if len(self.history) >= HISTORY_POINTS:
            del self.history[1::2]
        self.history.append(point)
        if self._on_progress:
            self._on_progress(point)
