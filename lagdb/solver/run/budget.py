"""A run's limits, and its rules for stopping on time, on iterations, or when it is told to."""

import time
from collections.abc import Callable
from typing import NamedTuple

from lagdb.solver.model import Method, Mode

_UNLIMITED = 2**62

PARTIAL_ITERATIONS = 40
"""The default of a partial run, as in the paper's Example 8. A repair searches as much as such a run."""

_MOST_RESERVED = 0.3
_GRACE_SECONDS = 0.08
"""The steps after the main loop get at most that share of the limit, and may overrun it by these seconds."""


class SolveSettings(NamedTuple):
    """The arguments of `solve`."""

    time_limit: float = 10.0
    iterations: int | None = None
    target_gap: float = 0.0
    method: Method = "auto"
    mode: Mode = "full"
    seed: int = 0
    threads: int = 1
    resequence_cost: float = 0.0


class Budget:
    """Counts time and iterations. Only the thread that called `solve` may ask it whether to stop."""

    def __init__(
        self, settings: SolveSettings, should_stop: Callable[[], bool] | None = None, spent: float = 0.0
    ) -> None:
        self.settings, self.iterations = settings, 0
        self._started = time.monotonic() - spent
        self._limit = self._usable = min(settings.time_limit, 1e9)
        self._should_stop, self._is_cancelled = should_stop, False

    @property
    def has_fixed_effort(self) -> bool:
        """Whether no decision may depend on the clock, short of running out of time."""
        return self.settings.iterations is not None or self.settings.mode == "repair"

    @property
    def iterations_left(self) -> int:
        if self.settings.mode == "repair":
            return 0
        return _UNLIMITED if self.settings.iterations is None else self.settings.iterations - self.iterations

    @property
    def search_iterations(self) -> int:
        """With a fixed effort, the search does work in proportion to this."""
        return PARTIAL_ITERATIONS if self.settings.iterations is None else self.settings.iterations

    @property
    def seconds(self) -> float:
        return time.monotonic() - self._started

    @property
    def seconds_left(self) -> float:
        return self._usable - self.seconds

    @property
    def seconds_to_limit(self) -> float:
        """The time left, with what is reserved."""
        return self._limit - self.seconds

    def affordable(self, seconds: float) -> float:
        """Give how many iterations of so many seconds the limits allow in all."""
        return self._limit / seconds if self.settings.iterations is None else self.settings.iterations

    def reserve(self, seconds: float) -> None:
        """Stop so much earlier, which leaves time for the steps after the main loop."""
        self._usable = self._limit - min(seconds, _MOST_RESERVED * self._limit)

    def share(self, fraction: float) -> Callable[[], bool]:
        """Make a rule that stops a phase once it has used a fraction of the time that is left now."""
        until = self.seconds + fraction * self.seconds_left if not self.has_fixed_effort else self._limit
        return lambda: self.seconds >= until or self.must_stop()

    def is_cancelled(self) -> bool:
        self._is_cancelled = self._is_cancelled or bool(self._should_stop and self._should_stop())
        return self._is_cancelled

    def must_stop(self) -> bool:
        return self.seconds_left <= 0 or self.is_cancelled()

    def is_overdue(self) -> bool:
        """Whether even the steps after the main loop must stop."""
        return self.seconds > self._limit + _GRACE_SECONDS or self.is_cancelled()
