"""The upper and lower bounds on the optimum that a run has found, and its rules for stopping on them."""

import math
from collections.abc import Callable

from lagdb.solver.model import Progress
from lagdb.solver.run.budget import Budget
from lagdb.solver.run.rounding import TOLERANCE, raised

HISTORY_POINTS = 300


class Bounds:
    """Holds avoidable costs. `offset` is the rest: the fixed cost, and what the jobs cost in any plan."""

    def __init__(
        self,
        budget: Budget,
        offset: float = 0.0,
        unit: float = 0.0,
        on_progress: Callable[[Progress], object] | None = None,
    ) -> None:
        self.offset, self.unit, self._budget, self._on_progress = offset, unit, budget, on_progress
        self.cost = math.inf
        """The cost of the cheapest plan seen."""

        self.improved_at = 0.0
        self.history: list[Progress] = []
        self.has_withdrawn = False
        """Whether a bound turned out to be above a plan's cost, which is a fault in the solver."""

        self._dual_bound = self._other_bound = 0.0

    @property
    def lower_bound(self) -> float:
        return max(self._dual_bound, self._other_bound)

    @property
    def is_proven(self) -> bool:
        return self._proves(self.cost)

    @property
    def target(self) -> float:
        """The cost that is good enough."""
        bound = self.lower_bound
        return bound + self.tolerance(bound) / 2 + self._budget.settings.target_gap * (bound + self.offset)

    @property
    def is_good_enough(self) -> bool:
        return self.is_proven or self.cost <= self.target

    def tolerance(self, cost: float) -> float:
        """Give how far rounding error may put a bound from a cost. It never hides a whole unit of cost."""
        return min(TOLERANCE * cost, self.unit / 2 or math.inf)

    def note_cost(self, cost: float) -> None:
        if cost < self.cost:
            self.cost, self.improved_at = cost, self._budget.seconds
            self._record(cost)

    def note_dual_bound(self, bound: float) -> None:
        """Take a dual value, less its rounding error. Anyone can recheck it from the prices."""
        if bound > self._dual_bound:
            self._dual_bound = raised(bound, self.unit)
            self._record(self.cost)

    def note_bound(self, bound: float) -> None:
        """Take a bound from the exact finish, less its rounding error, unless one has had to be withdrawn."""
        if bound > self._other_bound and not self.has_withdrawn:
            self._other_bound = raised(bound, self.unit)
            self._record(self.cost)

    def close(self, cost: float) -> Progress:
        """Record the cost of the plan that is returned, as the last point of the history."""
        self.cost = min(self.cost, cost)
        self._record(cost)
        return self.history[-1]

    def is_false(self, bound: float) -> bool:
        return bound > self.cost * (1 + 2 * TOLERANCE)

    def _proves(self, cost: float) -> bool:
        return self.lower_bound >= cost - self.tolerance(cost)

    def _record(self, cost: float) -> None:
        if self.is_false(self.lower_bound):
            self.has_withdrawn, self._other_bound = True, 0.0
            self._dual_bound = 0.0 if self.is_false(self._dual_bound) else self._dual_bound
        total = self.offset + cost
        # Adding a huge offset must not round a gap away.
        bound = total if self._proves(cost) else min(self.offset + self.lower_bound, math.nextafter(total, 0.0))
        point = Progress(self._budget.iterations, self._budget.seconds, total, bound)
        if len(self.history) >= HISTORY_POINTS:
            del self.history[1::2]
        self.history.append(point)
        if self._on_progress:
            self._on_progress(point)
