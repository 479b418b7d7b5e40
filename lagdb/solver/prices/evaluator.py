"""Evaluates the dual function in pieces short enough to stop between, and on several threads if it is large."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from lagdb.solver.model import Floats, Ints
from lagdb.solver.prices.grid import Grid
from lagdb.solver.prices.layout import Shop
from lagdb.solver.prices.relaxation import evaluate, post_prices, relax, settle
from lagdb.solver.prices.subproblem import choose, scratch_for

# Nominal times. Decisions rest on them, not on the clock, so that a run can be repeated.
OPTION_SECONDS = 250e-9
CORNER_SECONDS = 5e-9
BLOCK_SECONDS = 30e-9
PIECE_SECONDS = 0.02
SHARED_SECONDS = 0.002
"""An evaluation this long is worth sharing between threads."""


class Priced(NamedTuple):
    """Prices and their dual value."""

    grid: Grid
    prices: Floats
    value: float


def table_seconds(batches: Ints, blocks: Ints, block: int) -> Floats:
    """By pool, the nominal time of the work that grows with the number of blocks."""
    return blocks * (BLOCK_SECONDS + batches * CORNER_SECONDS * min(block, 2))


class Evaluator:
    """Owns a relaxation. Its answers do not depend on the number of threads."""

    def __init__(self, shop: Shop, grid: Grid, threads: int) -> None:
        self.relaxation = relax(shop, grid)
        counts = np.diff(shop.first_option)
        block = max(int(np.median(grid.sizes)), 1)
        seconds = counts * OPTION_SECONDS + table_seconds(shop.batches, np.diff(grid.first_edge), block)
        self.seconds = float(seconds.sum()) + 1e-6
        self.is_quick = self.seconds < SHARED_SECONDS
        self._threads = threads
        self._scratches = [self.relaxation.scratch]
        self._rounds = _plan_rounds(counts, seconds)

    def value_of(self, prices: Floats, must_stop: Callable[[], bool]) -> float | None:
        """Return the dual value of some prices, or None if stopped first."""
        relaxation = self.relaxation
        relaxation.tariff.prices[:] = prices
        if self.is_quick:
            return None if must_stop() else evaluate(relaxation)
        post_prices(relaxation.tariff, relaxation.choices)
        with ThreadPoolExecutor(self._threads) as helpers:
            for pieces in self._rounds:
                for first in range(0, len(pieces), self._threads):
                    if must_stop():
                        return None
                    self._choose(pieces[first : first + self._threads], helpers)
        return settle(relaxation.grid, relaxation.tariff, relaxation.choices, relaxation.excess, relaxation.arrivals)

    def _choose(self, pieces: list[tuple[int, int]], helpers: ThreadPoolExecutor) -> None:
        shop, tariff, choices = self.relaxation.shop, self.relaxation.tariff, self.relaxation.choices
        self._scratches += [scratch_for(tariff) for _ in pieces[len(self._scratches) :]]
        others = [
            helpers.submit(choose, shop, tariff, scratch, choices, *piece)
            for scratch, piece in zip(self._scratches[1:], pieces[1:], strict=False)
        ]
        choose(shop, tariff, self._scratches[0], choices, *pieces[0])
        for other in others:
            other.result()


def _plan_rounds(counts: Ints, seconds: Floats) -> list[list[tuple[int, int]]]:
    """Cut the options into rounds of pieces. A job has one option in a pool, so a pool's pieces can run at once."""
    rounds: list[list[tuple[int, int]]] = []
    merged = np.inf
    for end, count, time in zip(np.cumsum(counts).tolist(), counts.tolist(), seconds, strict=True):
        if time >= SHARED_SECONDS / 4:
            cuts = np.linspace(end - count, end, 2 * int(np.ceil(time / PIECE_SECONDS / 2)) + 1)
            rounds.append(list(pairwise(cuts.astype(np.int64).tolist())))
            merged = np.inf
        elif merged < PIECE_SECONDS:
            rounds[-1], merged = [(rounds[-1][0][0], end)], merged + time
        else:
            rounds.append([(end - count, end)])
            merged = time
    return rounds


def rounding_error(priced: Priced, shop: Shop) -> float:
    """Bound the floating-point error of a dual value.

    A charge is a difference of running totals, wrong by at most a rounding of the total for each block between
    them, and a few more in the tree. The two long sums, over jobs and over blocks, add a rounding for each term.
    """
    grid, prices, jobs = priced.grid, priced.prices, len(shop.jobs)
    total, rent = np.add.reduceat(prices * grid.sizes, grid.first_edge[:-1]).max(), np.sum(prices * grid.capacity)
    blocks = min(jobs * int(np.count_nonzero(prices)), shop.longest_work) + 32 * jobs
    return float((blocks * total + (jobs + len(prices)) * (abs(priced.value) + 2 * rent)) * 2.0**-53)
