"""A second, stronger relaxation: each machine runs its best sequence, and a job may be run twice or never.

Running a job earns a reward. Any rewards give a bound, and there is only one for each job, few enough for
Shor's r-algorithm: subgradient steps in a space that is squeezed wherever successive subgradients disagree.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from lagdb.solver.exact.paths import Labels, Network, labels_for, pruned, shortest_paths
from lagdb.solver.jit import lean_kernel
from lagdb.solver.model import Floats, Ints

SQUEEZE = 0.4
STEPS_BETWEEN_PRUNINGS = 60
WORK_BETWEEN_CHECKS = 5_000_000


class _State(NamedTuple):
    """The squeezed space, the step length and the best bound; then vectors by job."""

    space: Floats
    length: Floats
    best: Floats
    rewards: Floats
    best_rewards: Floats
    missing: Floats
    missing_before: Floats
    squeezed: Floats
    direction: Floats


class Rewards:
    """Raises a bound on the plans in a network, and drops from the network what no cheap plan can use."""

    def __init__(self, network: Network, jobs: Ints, rewards: Floats, gap: float) -> None:
        """`jobs` are those that a plan must run. Each job's value at good prices is a good first reward."""
        self.network, self.is_converged = network, False
        space = np.zeros((len(rewards), len(rewards)))
        space[jobs, jobs] = 1.0
        self._state = _State(space, np.array([gap / 10]), np.array([-np.inf]), *np.tile(rewards, (6, 1)))
        _climb(network, labels_for(network), self._state, 0, np.inf)
        self._steps, self._bound_before = 0, -np.inf

    @property
    def bound(self) -> float:
        return float(self._state.best[0]) - self.error

    @property
    def best(self) -> Floats:
        return self._state.best_rewards

    @property
    def error(self) -> float:
        """Far more than sums along a path can lose to rounding."""
        return 1e-11 * float(np.abs(self._state.best_rewards).sum() + abs(self._state.best[0]))

    def climb(self, ceiling: float, work: float, must_stop: Callable[[], bool]) -> None:
        """Climb until the bound stalls or passes `ceiling`, or about `work` arcs have been looked at."""
        while not self.is_converged and self.bound <= ceiling and work > 0 and not must_stop():
            size = len(self.network.sources) + 8 * len(self.network.columns) + 2 * self._state.space.size
            steps = min(WORK_BETWEEN_CHECKS // size + 1, STEPS_BETWEEN_PRUNINGS)
            _climb(self.network, labels_for(self.network), self._state, steps, ceiling + 2 * self.error)
            self._steps, work = self._steps + steps, work - 2 * steps * size
            if self._steps >= STEPS_BETWEEN_PRUNINGS:
                self.is_converged = self.bound - self._bound_before < 0.002 * (ceiling - self.bound)
                self._steps, self._bound_before = 0, self.bound
                self.prune(ceiling)

    def prune(self, ceiling: float) -> None:
        if self.bound <= ceiling:
            self.network = pruned(self.network, self._state.best_rewards, ceiling + self.error)


@lean_kernel
def _climb(network: Network, labels: Labels, state: _State, steps: int, ceiling: float) -> None:
    _evaluate(network, labels, state)
    for _ in range(steps):
        if state.best[0] > ceiling or not _point_along(state, state.missing):
            return
        for job in range(len(state.missing)):
            state.missing_before[job] = state.missing[job]
        _pass_the_top(network, labels, state)
        _squeeze(state)


@lean_kernel
def _evaluate(network: Network, labels: Labels, state: _State) -> None:
    bound = shortest_paths(network, state.rewards, labels, state.missing)
    if bound > state.best[0]:
        state.best[0] = bound
        for job in range(len(state.rewards)):
            state.best_rewards[job] = state.rewards[job]


@lean_kernel
def _point_along(state: _State, vector: Floats) -> bool:
    """Set `squeezed` to the vector's unit image in the squeezed space, and `direction` to that mapped back."""
    space, jobs, squares = state.space, len(vector), 0.0
    for column in range(jobs):
        state.squeezed[column] = 0.0
    for row in range(jobs):
        for column in range(jobs):
            state.squeezed[column] += space[row, column] * vector[row]
    for column in range(jobs):
        squares += state.squeezed[column] ** 2
    if squares < 1e-200:
        return False
    for column in range(jobs):
        state.squeezed[column] /= np.sqrt(squares)
    for row in range(jobs):
        total = 0.0
        for column in range(jobs):
            total += space[row, column] * state.squeezed[column]
        state.direction[row] = total
    return True


@lean_kernel
def _pass_the_top(network: Network, labels: Labels, state: _State) -> None:
    """Step along the direction until the bound turns down, and adapt the step so that this takes about two."""
    for step in range(1, 13):
        for job in range(len(state.rewards)):
            state.rewards[job] += state.length[0] * state.direction[job]
        _evaluate(network, labels, state)
        slope = 0.0
        for job in range(len(state.rewards)):
            slope += state.direction[job] * state.missing[job]
        if slope <= 0:
            state.length[0] *= 0.95 if step == 1 else 1.0
            return
        state.length[0] *= 1.2 if step % 3 == 0 else 1.0


@lean_kernel
def _squeeze(state: _State) -> None:
    change = state.missing_before
    for job in range(len(change)):
        change[job] -= state.missing[job]
    if _point_along(state, change):
        for row in range(len(change)):
            for column in range(len(change)):
                state.space[row, column] -= (1 - SQUEEZE) * state.direction[row] * state.squeezed[column]
