"""The best plan so far: by its overrun of latest finishes, its cost, and how much it upsets the previous plan."""

import math
from collections.abc import Callable
from typing import Generic, NamedTuple, Protocol, TypeVar

from lagdb.solver.model import Ints, Plan
from lagdb.solver.run.bounds import Bounds
from lagdb.solver.run.stability import Baseline

NOISE = 1e-12
"""Objectives that differ by less than this share are equal."""


class Timed(Protocol):
    """A complete, left-shifted plan, as an engine's decoder has timed it."""

    @property
    def plan(self) -> Plan: ...
    @property
    def finishes(self) -> Ints: ...
    @property
    def cost(self) -> float: ...
    @property
    def overrun(self) -> int: ...
    @property
    def changeover_time(self) -> int: ...


T = TypeVar("T", bound=Timed)


class Candidate(NamedTuple, Generic[T]):
    """A plan's objective is its cost plus the resequence cost of the jobs that it moves."""

    timed: T
    plan: Plan
    cost: float
    overrun: int
    resequenced: int
    objective: float
    changeover_time: int

    def beats(self, other: "Candidate[T]") -> bool:
        if self.overrun != other.overrun:
            return self.overrun < other.overrun
        if abs(self.objective - other.objective) > NOISE * other.objective:
            return self.objective < other.objective
        return (self.resequenced, self.changeover_time) < (other.resequenced, other.changeover_time)


class Incumbent(Generic[T]):
    """Every plan is timed and costed afresh by the decoder, whichever method made it."""

    def __init__(
        self,
        decode: Callable[[Plan, Baseline], T | None],
        first: Plan,
        baseline: Baseline,
        resequence_cost: float,
        bounds: Bounds,
    ) -> None:
        self._decode, self.baseline, self._bounds = decode, baseline, bounds
        self.resequence_cost = resequence_cost if baseline.old_jobs else 0.0
        timed = decode(first, baseline)
        assert timed is not None
        self.best = self._judge(timed)
        bounds.note_cost(self.best.cost)

    @property
    def is_good_enough(self) -> bool:
        """A cheaper plan that was turned down for upsetting the previous one does not count."""
        is_cheapest = self.best.objective <= max(self._bounds.cost * (1 + NOISE), self._bounds.target)
        return not self.best.overrun and self._bounds.is_good_enough and is_cheapest

    def offer(self, plan: Plan, *, wins_ties: bool = False) -> Candidate[T] | None:
        """Repair and complete a plan, and keep it if it is better. Give None if some job finds no room."""
        timed = self._decode(plan, self.baseline)
        return None if timed is None else self.offer_timed(timed, wins_ties=wins_ties)

    def offer_timed(self, timed: T, *, wins_ties: bool = False) -> Candidate[T]:
        candidate = self._judge(timed)
        if candidate.overrun < self.best.overrun:
            self._bounds.cost = math.inf  # The cheaper plans so far missed latest finishes by more.
        if candidate.overrun <= self.best.overrun:
            self._bounds.note_cost(candidate.cost)
        if candidate.resequenced and candidate.cost <= self.best.objective * (1 + NOISE):
            candidate = self._relabelled(candidate)
        if candidate.beats(self.best) or (wins_ties and not self.best.beats(candidate)):
            self.best = candidate
        return candidate

    def _relabelled(self, candidate: Candidate[T]) -> Candidate[T]:
        """Identical machines may swap their work, if fewer jobs then count as resequenced."""
        plan = self.baseline.relabelled(candidate.plan)
        is_calmer = self.baseline.resequenced(plan) < candidate.resequenced
        timed = self._decode(plan, self.baseline) if is_calmer else None
        # With crews, the swap may change the times too.
        return other if timed is not None and not candidate.beats(other := self._judge(timed)) else candidate

    def _judge(self, timed: T) -> Candidate[T]:
        plan, cost = timed.plan, timed.cost
        resequenced = self.baseline.resequenced(plan)
        objective = cost + self.resequence_cost * resequenced if resequenced else cost
        return Candidate(timed, plan, cost, timed.overrun, resequenced, objective, timed.changeover_time)
