"""An attempt at a better plan by annealing. Attempts are generators, so that they can be worked on in slices."""

from collections.abc import Generator

import numpy as np

from lagdb.solver.model import Floats, Plan
from lagdb.solver.search.anneal import anneal
from lagdb.solver.search.cuts import Lines
from lagdb.solver.search.piece import Cut, Record, lay_out
from lagdb.solver.search.shop import copy_plan

Attempt = Generator[int, None, Plan | None]
"""Yields the effort of each few milliseconds' work, and returns new places for the jobs of its cut, better or not."""

STEP = 20_000
"""The effort between two yields."""

GENTLE = 0.01
"""An anneal that starts no hotter than this never returns a dearer plan."""

_COLDEST = 0.002
_LEAST_STAGES = 8


def cool(lines: Lines, finishes: Floats, cut: Cut, heat: float, effort: int, seed: int) -> Generator[int, None, Plan]:
    """Anneal a cut. Temperatures, from `heat` down, are multiples of the cost of delaying one job by another."""
    piece = lay_out(lines.shop, finishes, cut)
    record = Record(np.full(1, np.inf), np.zeros_like(cut.jobs), np.zeros_like(cut.jobs))
    stages = max(effort // STEP, _LEAST_STAGES)
    heats = np.geomspace(heat, min(max(_COLDEST, heat / 40), heat / 4), stages) * (
        np.arange(stages) < 0.95 * stages - 1
    )
    for stage, temperature in enumerate(heats * lines.typical_slope(cut.jobs) * lines.durations(cut.jobs).mean()):
        if stage == 1 and heat > GENTLE:
            record.cost[0] = np.inf  # A hot anneal is for finding something else, even if it is dearer.
        anneal(piece, record, temperature, effort // stages + 1, seed + (stage << 24))
        yield effort // stages + 1
    return Plan(cut.machines[record.line], record.start)


def polished(lines: Lines, finishes: Floats, cut: Cut, attempt: Attempt, effort: int, seed: int) -> Attempt:
    """Follow an attempt on whole machines with a gentle anneal of its result."""
    places = yield from attempt
    if places is None:
        return None
    order = np.lexsort((places.start, places.machine))
    counts = np.bincount(np.searchsorted(cut.machines, places.machine), minlength=len(cut.machines))
    better = yield from cool(
        lines, finishes, cut._replace(jobs=cut.jobs[order], counts=counts), GENTLE / 2, effort, seed
    )
    result = copy_plan(places)
    result.machine[order], result.start[order] = better
    return result
