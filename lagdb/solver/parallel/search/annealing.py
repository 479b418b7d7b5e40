"""Simulated annealing (Kirkpatrick, Gelatt and Vecchi, 1983): the Metropolis algorithm at falling temperatures.

Threads can share one large plan. At each stage its machines are shared out anew, and each thread changes only its own.
"""

import math
import time
from collections.abc import Callable, Iterator
from concurrent.futures import Executor
from typing import NamedTuple

import numpy as np

from lagdb.solver.core.shop import Shop
from lagdb.solver.model import Ints, Plan
from lagdb.solver.parallel.parameters import ANNEALING
from lagdb.solver.parallel.search.metropolis import Scope, Stage, metropolis
from lagdb.solver.parallel.search.sequences import Sequences, Workspace, load, plan_of, workspace
from lagdb.solver.parallel.search.surrogate import smoothed
from lagdb.solver.run.stability import Baseline


class CoolingSchedule(NamedTuple):
    """Cool from `temperature` over `effort` moves, or within `seconds` if that is sooner."""

    temperature: float
    effort: float
    seconds: float = np.inf
    resequence_cost: float = 0.0
    is_biased: bool = False
    smoothing: float = 0.0
    """How far the first stages' shop is from the real one, from 0 to 1."""

    changeover_cost: float = 0.0
    """For each position."""


class _StageInput(NamedTuple):
    """What one stage works on."""

    shop: Shop
    sequences: Sequences
    workspaces: list[Workspace]
    stage: Stage
    is_late_stage: bool


class Annealer:
    """Holds what all anneals of one shop share."""

    def __init__(self, shop: Shop, baseline: Baseline) -> None:
        self._shop, self._baseline, durations = shop, baseline, shop.options["duration"]
        self.duration = float(np.exp(np.log(durations[durations > 0]).mean()))
        self._first_pool = np.append(0, np.cumsum(np.count_nonzero(durations, axis=1)))
        self._pools = np.nonzero(durations)[1].copy()

    def anneal(
        self,
        plan: Plan,
        schedule: CoolingSchedule,
        seed: int,
        must_stop: Callable[[], bool],
        machines: Ints | None = None,
    ) -> Plan:
        """Return the best plan of the late stages, which may be worse than `plan`. Only `machines` change."""
        scope = self._scope(np.arange(len(self._shop.machines)) if machines is None else machines)
        best, record, sequences = plan, -np.inf, None
        for shop, sequences, (work,), stage, is_late_stage in self._steps(plan, schedule, seed, 1, must_stop):
            if is_late_stage and record == -np.inf:
                best, record = plan_of(sequences), float(work.tally["objective"][0])
            record = metropolis(shop, sequences, work, scope, stage, best, record)
        return best if record > -np.inf or sequences is None else plan_of(sequences)

    def anneal_in_parts(
        self,
        plan: Plan,
        schedule: CoolingSchedule,
        seed: int,
        must_stop: Callable[[], bool],
        parts: int,
        helpers: Executor | None,
    ) -> Plan:
        """Return the last plan. It depends on the number of parts, but not on whether there are `helpers`."""
        random, step = np.random.default_rng(seed), None

        def run(step: _StageInput, part: int, machines: Ints) -> None:
            stage = step.stage._replace(seed=step.stage.seed + (part << 22))
            metropolis(step.shop, step.sequences, step.workspaces[part], self._scope(machines), stage, plan, -np.inf)

        for step in self._steps(plan, schedule, seed, parts, must_stop):
            hands = np.array_split(random.permutation(len(self._shop.machines)), parts)
            others = (helpers.map if helpers else map)(run, [step] * parts, range(1, parts), hands[1:])
            run(step, 0, hands[0])
            list(others)
        return plan if step is None else plan_of(step.sequences)

    def _steps(
        self, plan: Plan, schedule: CoolingSchedule, seed: int, parts: int, must_stop: Callable[[], bool]
    ) -> Iterator[_StageInput]:
        """Cool geometrically while the shop turns into the real one, and end with a descent."""
        moves = int(
            min(schedule.effort / parts / ANNEALING.least_stages + 1, ANNEALING.stage_moves + len(plan.start) // 4)
        )
        began, number, progress, loaded, sequences = time.monotonic(), 0, 0.0, None, None
        while progress < 1 and not must_stop():
            elapsed = (time.monotonic() - began) * (number + 1) / max(number, 1)
            progress = max((number + 1) * moves * parts / schedule.effort, elapsed / max(schedule.seconds, 1e-9))
            strength = schedule.smoothing * max(math.ceil(4 * (1 - progress / ANNEALING.real_from)), 0) / 4
            if sequences is None or strength != loaded:
                shop, loaded = smoothed(self._shop, strength, self.duration), strength
                sequences = load(shop, plan if sequences is None else plan_of(sequences), self._baseline)
                works = [workspace(sequences, schedule.resequence_cost, schedule.changeover_cost) for _ in range(parts)]
            temperature = schedule.temperature * ANNEALING.cooling**progress * (progress < ANNEALING.descend_from)
            bias = schedule.is_biased * temperature / self.duration
            for work in works:
                work.tally["work_price"] = ANNEALING.work_price * bias
                work.tally["changeover_price"] = ANNEALING.changeover_price * bias + schedule.changeover_cost
            stage = self._stage(temperature, moves, seed + (number << 30), bias)
            yield _StageInput(shop, sequences, works, stage, progress >= ANNEALING.real_from)
            number += 1

    def _stage(self, temperature: float, moves: int, seed: int, bias: float) -> Stage:
        return Stage(
            temperature,
            moves,
            seed,
            slack_price=ANNEALING.slack_price * bias,
            most_slack=int(ANNEALING.most_slack * self.duration),
            anywhere=int(256 * ANNEALING.anywhere),
            reorders=int(256 * ANNEALING.reorders),
            scans=int(256 * ANNEALING.scans),
            retimed=int(256 * ANNEALING.retimed),
            exchange_size=ANNEALING.exchange_size,
            reach=ANNEALING.reach,
            seam_reach=ANNEALING.seam_reach,
        )

    def _scope(self, machines: Ints) -> Scope:
        is_included, room = np.bincount(machines, minlength=len(self._shop.machines)), (len(self._shop.jobs), 2)
        return Scope(machines, is_included, self._first_pool, self._pools, np.empty(room, np.int64))
