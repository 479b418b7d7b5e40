"""A second, stronger Lagrangian relaxation, of the rule that each job runs once. Each machine runs its shortest path.

There is only one multiplier for each job, few enough for the r-algorithm (Shor, 1985): subgradient steps in a space
that is dilated wherever successive subgradients disagree.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from lagdb.solver.core.jit import inner, kernel
from lagdb.solver.model import Floats, Ints
from lagdb.solver.parallel.exact.paths import ArcNetwork, Labels, labels_for, pruned, shortest_paths

_DILATION = 0.4
_STEPS_BETWEEN_PRUNINGS = 60
_WORK_BETWEEN_CHECKS = 5_000_000


class _State(NamedTuple):
    """The dilated space, the step length and the best bound; then vectors by job."""

    space: Floats
    length: Floats
    best: Floats
    multipliers: Floats
    best_multipliers: Floats
    subgradient: Floats
    last_subgradient: Floats
    dilated: Floats
    direction: Floats


class AssignmentDual:
    """Raises a bound on the plans in a network, and drops from the network what no cheap plan can use."""

    def __init__(self, network: ArcNetwork, jobs: Ints, multipliers: Floats, gap: float) -> None:
        """`jobs` are those that a plan must run. Each job's value at good prices is a good first multiplier."""
        self.network, self.is_converged = network, False
        space = np.zeros((len(multipliers), len(multipliers)))
        space[jobs, jobs] = 1.0
        self._state = _State(space, np.array([gap / 10]), np.array([-np.inf]), *np.tile(multipliers, (6, 1)))
        _ascend(network, labels_for(network), self._state, 0, np.inf)
        self._steps, self._bound_before = 0, -np.inf

    @property
    def bound(self) -> float:
        return float(self._state.best[0]) - self.error

    @property
    def best(self) -> Floats:
        return self._state.best_multipliers

    @property
    def error(self) -> float:
        """Far more than sums along a path can lose to rounding."""
        return 1e-11 * float(np.abs(self._state.best_multipliers).sum() + abs(self._state.best[0]))

    def ascend(self, ceiling: float, work: float, must_stop: Callable[[], bool]) -> None:
        """Ascend until the bound stalls or passes `ceiling`, or about `work` arcs have been looked at."""
        while not self.is_converged and self.bound <= ceiling and work > 0 and not must_stop():
            size = len(self.network.sources) + 8 * len(self.network.columns) + 2 * self._state.space.size
            steps = min(_WORK_BETWEEN_CHECKS // size + 1, _STEPS_BETWEEN_PRUNINGS)
            _ascend(self.network, labels_for(self.network), self._state, steps, ceiling + 2 * self.error)
            self._steps, work = self._steps + steps, work - 2 * steps * size
            if self._steps >= _STEPS_BETWEEN_PRUNINGS:
                self.is_converged = self.bound - self._bound_before < 0.002 * (ceiling - self.bound)
                self._steps, self._bound_before = 0, self.bound
                self.prune(ceiling)

    def prune(self, ceiling: float) -> None:
        if self.bound <= ceiling:
            self.network = pruned(self.network, self._state.best_multipliers, ceiling + self.error)


@kernel
def _ascend(network: ArcNetwork, labels: Labels, state: _State, steps: int, ceiling: float) -> None:
    _evaluate(network, labels, state)
    for _ in range(steps):
        if state.best[0] > ceiling or not _point_along(state, state.subgradient):
            return
        for job in range(len(state.subgradient)):
            state.last_subgradient[job] = state.subgradient[job]
        _line_search(network, labels, state)
        _dilate(state)


@inner
def _evaluate(network: ArcNetwork, labels: Labels, state: _State) -> None:
    bound = shortest_paths(network, state.multipliers, labels, state.subgradient)
    if bound > state.best[0]:
        state.best[0] = bound
        for job in range(len(state.multipliers)):
            state.best_multipliers[job] = state.multipliers[job]


@inner
def _point_along(state: _State, vector: Floats) -> bool:
    """Set `dilated` to the vector's unit image in the dilated space, and `direction` to that mapped back."""
    space, jobs, squares = state.space, len(vector), 0.0
    for column in range(jobs):
        state.dilated[column] = 0.0
    for row in range(jobs):
        for column in range(jobs):
            state.dilated[column] += space[row, column] * vector[row]
    for column in range(jobs):
        squares += state.dilated[column] ** 2
    if squares < 1e-200:
        return False
    for column in range(jobs):
        state.dilated[column] /= np.sqrt(squares)
    for row in range(jobs):
        total = 0.0
        for column in range(jobs):
            total += space[row, column] * state.dilated[column]
        state.direction[row] = total
    return True


@inner
def _line_search(network: ArcNetwork, labels: Labels, state: _State) -> None:
    """Step along the direction until the bound turns down, and adapt the step so that this takes about two."""
    for step in range(1, 13):
        for job in range(len(state.multipliers)):
            state.multipliers[job] += state.length[0] * state.direction[job]
        _evaluate(network, labels, state)
        slope = 0.0
        for job in range(len(state.multipliers)):
            slope += state.direction[job] * state.subgradient[job]
        if slope <= 0:
            state.length[0] *= 0.95 if step == 1 else 1.0
            return
        state.length[0] *= 1.2 if step % 3 == 0 else 1.0


@inner
def _dilate(state: _State) -> None:
    change = state.last_subgradient
    for job in range(len(change)):
        change[job] -= state.subgradient[job]
    if _point_along(state, change):
        for row in range(len(change)):
            for column in range(len(change)):
                state.space[row, column] -= (1 - _DILATION) * state.direction[row] * state.dilated[column]
