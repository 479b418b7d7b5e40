"""Newton's method on a coarse and smoothed dual.

Each job's minimum over starts is replaced by a soft minimum (entropic smoothing; Nesterov, 2005), and a logarithmic
barrier keeps the prices positive.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from lagdb.solver.core.jit import inner, kernel
from lagdb.solver.core.shop import Records, Shop
from lagdb.solver.core.timing import timing_at
from lagdb.solver.dual.blocks import PriceGrid
from lagdb.solver.dual.parameters import DUAL
from lagdb.solver.model import Floats, Ints

_START = np.dtype([("cost", "f8"), ("head", "i4"), ("tail", "i4"), ("skipped", "f8"), ("used", "f8")])
"""A job starts `skipped` positions into block `head`, and ends `used` positions into block `tail`."""

_BARRIER = 0.03
_NEGLIGIBLE = 12.0
"""A start that is dearer than the job's best by so many temperatures has no weight."""


class _Model(NamedTuple):
    starts: Records
    first_start: Ints
    durations: Floats
    """By job. A job's temperature is its duration times the smoothing, which is thus a price."""

    sizes: Floats


def corner_starts(shop: Shop, pool: int, edges: Ints, ends: Ints, lateness: tuple[int, ...]) -> tuple[Ints, Ints]:
    """List jobs and starts, in order: at release, on an edge, to reach one of `ends`, or to be so many slots late.

    No job starts after the last edge, unless it is released later.
    """
    jobs = np.flatnonzero(shop.options["duration"][:, pool])
    options = shop.options[jobs, pool][:, None]
    durations, releases = options["duration"].astype(np.int64), options["release"]
    starts = np.hstack((edges + 0 * durations, ends - durations, options["deadline"] + np.array(lateness) - durations))
    last = np.minimum(np.maximum(releases, edges[-1]), shop.pools["length"][pool] - durations)
    starts = np.sort(np.clip(starts, releases, last))
    rows, columns = np.nonzero(np.diff(starts, prepend=-1))
    return jobs[rows], starts[rows, columns]


class SmoothedDual:
    """The smoothed dual function on one grid of few blocks."""

    def __init__(self, shop: Shop, grid: PriceGrid) -> None:
        self._model, self._is_priced = _model(shop, grid), grid.sizes > 0
        # A trace of capacity gives closed time a finite price.
        self._capacity = np.maximum(grid.capacity, 1e-3 * np.minimum(grid.sizes, self._model.durations.mean()))
        self._weights = np.empty(len(self._model.starts))

    def maximise(self, prices: Floats, smoothing: float, must_stop: Callable[[], bool]) -> Floats:
        """Improve some prices at one smoothing."""
        if must_stop():
            return prices
        prices = np.maximum(prices, _BARRIER * smoothing) * self._is_priced
        value = self._value(prices, smoothing)
        for _ in range(DUAL.newton_steps):
            step, gain = self._newton_step(prices, smoothing)
            for length in 0.3 ** np.arange(6):
                trial = np.maximum(prices + length * step, prices / 20)
                if (trial_value := self._value(trial, smoothing)) > value:
                    break
            else:
                break
            prices, value = trial, trial_value
            if gain < DUAL.newton_gain * smoothing * self._model.durations.sum() or must_stop():
                break
        return prices

    def _value(self, prices: Floats, smoothing: float) -> float:
        rents = prices * self._model.sizes
        minima = _soft_minima(self._model, prices, np.cumsum(rents) - rents, smoothing, self._weights)
        barrier = _BARRIER * smoothing * np.log(np.where(self._is_priced, prices, 1.0))
        return minima + float(self._capacity @ (barrier - prices))

    def _newton_step(self, prices: Floats, smoothing: float) -> tuple[Floats, float]:
        """Give the step from the prices that were valued last, and the gain that it promises."""
        model, priced, blocks = self._model, self._is_priced, len(prices)
        work, mean, covariance = np.zeros(blocks), np.zeros(blocks), np.zeros((blocks, blocks))
        _moments(model, self._weights, work, covariance, mean, np.empty(blocks, np.int64))
        curvature = covariance[np.ix_(priced, priced)] / smoothing
        spare, idle = (self._capacity - work)[priced], _BARRIER * smoothing * self._capacity[priced] / prices[priced]
        # Damping (Levenberg, 1944) shortens the step where jobs have no near alternative, and so give no curvature.
        diagonal = np.maximum(idle, spare) / prices[priced] + DUAL.newton_damping * np.abs(idle - spare) / smoothing
        step = np.zeros(blocks)
        step[priced] = np.linalg.solve(curvature + np.diag(diagonal), idle - spare)
        return step, float((idle - spare) @ step[priced] / 2)


def _model(shop: Shop, grid: PriceGrid) -> _Model:
    owners, tables = [], []
    for pool in range(len(shop.pools)):
        edges = grid.edges[grid.span(pool)][: np.count_nonzero(grid.sizes[grid.span(pool)]) + 1]
        jobs, starts = corner_starts(shop, pool, edges, edges, (0,))
        ends, table = starts + shop.options["duration"][jobs, pool], np.empty(len(jobs), _START)
        table["cost"] = timing_at(shop, jobs, pool, ends).costs
        for block, offset, positions in (("head", "skipped", starts), ("tail", "used", ends)):
            rows = np.searchsorted(edges, positions, side="right") - 1
            table[block], table[offset] = grid.first_edge[pool] + rows, np.minimum(positions, edges[-1]) - edges[rows]
        owners.append(jobs)
        tables.append(table)
    jobs, durations = np.concatenate(owners), shop.options["duration"]
    listed = tables[0] if len(tables) == 1 else np.concatenate(tables)[np.argsort(jobs, kind="stable")]
    first_start = np.append(0, np.cumsum(np.bincount(jobs, minlength=len(shop.jobs))))
    return _Model(listed, first_start, durations.sum(axis=1) / np.count_nonzero(durations, axis=1), grid.sizes)


@kernel
def _soft_minima(model: _Model, prices: Floats, totals: Floats, smoothing: float, weights: Floats) -> float:
    """Give each start its share of its job, and return the sum of the jobs' soft minima."""
    value = 0.0
    for job in range(len(model.durations)):
        rows, least, total = range(model.first_start[job], model.first_start[job + 1]), np.inf, 0.0
        temperature = smoothing * model.durations[job]
        for row in rows:
            start = model.starts[np.uint64(row)]
            head, tail = np.uint64(start.head), np.uint64(start.tail)
            charge = totals[tail] - totals[head] + prices[tail] * start.used - prices[head] * start.skipped
            weights[np.uint64(row)] = start.cost + charge
            least = min(least, start.cost + charge)
        for row in rows:
            dearer = weights[np.uint64(row)] - least
            weights[np.uint64(row)] = np.exp(-dearer / temperature) if dearer < _NEGLIGIBLE * temperature else 0.0
            total += weights[np.uint64(row)]
        for row in rows:
            weights[np.uint64(row)] *= 1 / total
        value += least - temperature * np.log(total)
    return value


@kernel
def _moments(model: _Model, weights: Floats, work: Floats, covariance: Floats, mean: Floats, used: Ints) -> None:
    """Sum the work in each block, and its covariance, each job's divided by its duration. The rest is scratch."""
    for job in range(len(model.durations)):
        count, scale = 0, 1 / model.durations[job]
        for row in range(model.first_start[job], model.first_start[job + 1]):
            start = model.starts[np.uint64(row)]
            for block in range(start.head, start.tail + 1 if weights[np.uint64(row)] else 0):
                share = weights[row] * _overlap(start, model.sizes, block)
                if share and not mean[block]:
                    used[count], count = block, count + 1
                mean[block] += share
                for other in range(start.head, start.tail + 1):
                    covariance[block, other] += share * scale * _overlap(start, model.sizes, other)
        for block in used[:count]:
            work[block] += mean[block]
            for other in used[:count]:
                covariance[np.uint64(block), np.uint64(other)] -= (
                    mean[np.uint64(block)] * mean[np.uint64(other)] * scale
                )
        for block in used[:count]:
            mean[block] = 0.0


@inner
def _overlap(start: Any, sizes: Floats, block: int) -> float:
    return float((start.used if block == start.tail else sizes[block]) - start.skipped * (block == start.head))
