"""An algorithm portfolio (Gomes and Selman, 2001): which method to try next, and how hard."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from lagdb.solver.parallel.parameters import BEAM, MEMETIC, SEARCH


@dataclass
class Heuristic:
    """The method that is furthest behind its share of the effort goes next, and tries a little harder each time."""

    name: Literal["beam", "memetic", "gap", "calm"]
    """Beam search; the memetic algorithm; or annealing from a temperature set by the gap or by the resequence cost."""

    heat: float
    share: float
    size: float
    """The beam's width, the population, or the moves for each job."""

    growth: float
    spent: float = 0.0
    """Effort divided by share."""


class Portfolio:
    """The methods that suit one shop."""

    def __init__(self, jobs: int, is_calm: bool, random: np.random.Generator, stretches: float = 0.0) -> None:
        """With changeovers, the shop holds so many `stretches` for the memetic algorithm."""
        self._random, self._is_small, self._is_huge = random, jobs <= SEARCH.few_jobs, jobs > BEAM.huge_jobs
        beam = Heuristic(
            "beam", 0.0, max(jobs / BEAM.jobs_per_share, BEAM.share), 1 if self._is_huge else 8, BEAM.growth
        )
        growth = SEARCH.growth[not self._is_small]
        self._methods = [
            beam,
            *(Heuristic("gap", heat, share, SEARCH.first_moves, growth) for heat, share in SEARCH.gap_methods),
        ]
        if is_calm:
            self._methods.insert(0, Heuristic("calm", SEARCH.calm_heat, 4.0, SEARCH.first_moves, growth))
        elif stretches:
            self._methods.append(
                Heuristic("memetic", 0.0, MEMETIC.share / stretches**2, MEMETIC.members, MEMETIC.growth)
            )

    def choose(self, may_upset: bool, has_beam: bool) -> Heuristic:
        """Only the calm method is tried unless the plan `may_upset` many jobs."""
        allowed = [
            each for each in self._methods if (may_upset or each.name == "calm") and (has_beam or each.name != "beam")
        ]
        method = min(allowed, key=lambda each: each.spent)
        for other in self._methods:
            other.spent = max(other.spent, method.spent)
        return method

    def draw_size(self, method: Heuristic) -> int:
        """Mix short attempts with long ones, since neither wins on every shop."""
        if method.name == "memetic":
            method.size = min(method.size * method.growth, MEMETIC.most_members)
            return int(method.size / method.growth)
        spread = SEARCH.size_spread if self._is_small or method.name == "beam" else 0.0
        size = method.size * np.exp(-spread * self._random.random())
        method.size = min(method.size * method.growth, SEARCH.largest_size)
        return int(size) + 1

    def charge(self, method: Heuristic, effort: float, has_paid: bool, gap: float) -> None:
        """Beam search rests on the prices. While a wide gap shows that they guide it badly, it gets little effort."""
        is_doubtful = self._is_huge or (not self._is_small and gap > BEAM.wide_gap)
        is_misled = method.name == "beam" and not has_paid and is_doubtful
        method.spent += effort / (BEAM.least_share if is_misled else method.share)
