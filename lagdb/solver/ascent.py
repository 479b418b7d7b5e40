"""Climbs the dual function by smoothed subgradient steps with momentum.

The prices never rest: they circle the top, and their mean is better than any of them. So after each *epoch*
the mean is evaluated too. Its lead over the epoch's mean value is the *jitter*, the loss due to the step's
length. The step shrinks when an epoch gains much less than its jitter, and grows when much more.
"""

from typing import Any, NamedTuple

import numpy as np

from lagdb.solver.grid import Grid
from lagdb.solver.jit import lean_kernel
from lagdb.solver.model import Floats, Ints
from lagdb.solver.relaxation import Relaxation, evaluate
from lagdb.solver.subproblem import Records, stretch_of

MOMENTUM = 0.9
LONGEST_STEP = 0.02
SHRINK, GROW = 0.6, 1.5

SHARPNESS = 3.0
"""The weight of the raw subgradient beside the smoothed one."""

PACE = np.dtype(
    [
        ("step", "f8"),  # As a share of the highest price.
        ("width", "f8"),  # Of the smoothing, in blocks.
        ("least_scale", "f8"),  # Stands in for the highest price while all prices are low.
        ("negligible", "f8"),  # Jitter and gain below this count as nothing.
        ("unrest", "f8"),  # The recent jitter and gain: about what more climbing could still add.
        ("norm", "f8"),
        ("best", "f8"),
        ("epoch_value", "f8"),
        ("last_epoch_value", "f8"),
        ("epoch_length", "i8"),
        ("epoch_steps", "i8"),
        ("calm_epochs", "i8"),
        ("iterations", "i8"),
    ]
)

WISH = np.dtype([("start", "f8"), ("pool", "i8"), ("votes", "i8")])
"""A job's mean start in clock slots over recent iterations, and the pool that it chose most."""

CALM_EPOCHS = 3
"""So many epochs in a row without jitter or gain end the climb."""


class Climb(NamedTuple):
    """The state of an ascent. All arrays but the first two are by block."""

    pace: Records
    wishes: Records
    best_prices: Floats
    mean_prices: Floats
    velocity: Floats
    spread: Floats
    """Turns a block's excess into a share of its pool's machines; 0 where there is no capacity to price."""

    scales: Floats
    raw: Floats
    smooth: Floats


def start_climb(relaxation: Relaxation, machines: Ints, step: float, width: float, epoch: int) -> Climb:
    """Prepare to climb from the tariff's prices, given each pool's number of machines."""
    grid = relaxation.grid
    climb = Climb(np.zeros(1, PACE), np.zeros(len(relaxation.choices), WISH), *np.zeros((7, len(grid.edges))))
    np.divide(1.0, grid.sizes * np.repeat(machines, np.diff(grid.first_edge)), climb.spread, where=grid.capacity > 0)
    pace = climb.pace[0]
    pace["step"], pace["width"], pace["epoch_length"] = step, width, epoch
    pace["best"] = pace["last_epoch_value"] = -np.inf
    pace["unrest"] = np.inf
    return climb


@lean_kernel
def ascend(relaxation: Relaxation, climb: Climb, iterations: int) -> None:
    """Run some iterations, or fewer if the climb ends."""
    for _ in range(iterations):
        respond(relaxation, climb, evaluate(relaxation))
        if climb.pace[0].calm_epochs >= CALM_EPOCHS:
            return


@lean_kernel
def respond(relaxation: Relaxation, climb: Climb, value: float) -> None:
    """Take note of the dual value of the tariff's prices, and set the prices to evaluate next."""
    pace, prices = climb.pace[0], relaxation.tariff.prices
    pace.iterations += 1
    if value > pace.best:
        pace.best = value
        for k in range(len(prices)):
            climb.best_prices[k] = prices[k]
    if pace.epoch_steps == pace.epoch_length:
        _end_epoch(pace, value)
        _exchange(prices, climb.mean_prices)
        return
    _note_wishes(relaxation, climb.wishes, max(1.0 / pace.iterations, 0.25 / pace.epoch_length))
    pace.epoch_steps += 1
    pace.epoch_value += (value - pace.epoch_value) / pace.epoch_steps
    for k in range(len(prices)):
        climb.mean_prices[k] += (prices[k] - climb.mean_prices[k]) / pace.epoch_steps
    scale = _step(relaxation.grid, relaxation.excess, climb, prices)
    _deter(relaxation.grid, relaxation.excess, prices, scale)
    if pace.epoch_steps == pace.epoch_length:
        _exchange(prices, climb.mean_prices)


@lean_kernel
def _end_epoch(pace: Any, value: float) -> None:
    jitter, gain = value - pace.epoch_value, value - pace.last_epoch_value
    pace.last_epoch_value, pace.epoch_steps = value, 0
    pace.least_scale *= 0.3
    if gain < jitter / 2:
        pace.step, pace.width = pace.step * SHRINK, max(pace.width / 2, 0.3)
    elif 2 * jitter < gain < np.inf:
        pace.step = min(pace.step * GROW, LONGEST_STEP)
    pace.unrest = max(jitter, abs(gain), 0.7 * pace.unrest if pace.unrest < np.inf else 0.0)
    is_calm = max(jitter, abs(gain)) <= pace.negligible or pace.step < 1e-10
    pace.calm_epochs = pace.calm_epochs + 1 if is_calm else 0


@lean_kernel
def _exchange(one: Floats, other: Floats) -> None:
    for k in range(len(one)):
        one[k], other[k] = other[k], one[k]


@lean_kernel
def _note_wishes(relaxation: Relaxation, wishes: Records, rate: float) -> None:
    shop = relaxation.shop
    for job in range(len(wishes)):
        choice, wish = relaxation.choices[job], wishes[job]
        stretches = shop.stretches[shop.first_stretch[choice.pool] : shop.first_stretch[choice.pool + 1]]
        wish.start += rate * (choice.start + stretches[stretch_of(stretches, choice.start + 1)].shift - wish.start)
        if wish.votes == 0:
            wish.pool = choice.pool
        wish.votes = min(wish.votes + 1, 8) if wish.pool == choice.pool else wish.votes - 1


@lean_kernel
def _step(grid: Grid, excess: Floats, climb: Climb, prices: Floats) -> float:
    """Move the prices of the blocks that have capacity, and return the scale of prices."""
    pace, direction = climb.pace[0], climb.smooth
    scale = max(pace.least_scale, 1e-300)
    for k in range(len(prices)):
        climb.raw[k] = prices[k] if climb.spread[k] else 0.0
        scale = max(scale, climb.raw[k])
    norm = _find_direction(grid, excess, climb, prices, scale)
    pace.norm = norm if pace.norm == 0 else pace.norm + 0.1 * (norm - pace.norm)
    length = pace.step * scale / max(pace.norm, norm) if norm > 0 else 0.0
    for k in range(len(prices)):
        if climb.spread[k]:
            moved = max(prices[k] + MOMENTUM * climb.velocity[k] + length * direction[k], 0.0)
            climb.velocity[k], prices[k] = moved - prices[k], moved
    return float(scale)


@lean_kernel
def _find_direction(grid: Grid, excess: Floats, climb: Climb, prices: Floats, scale: float) -> float:
    """Turn the prices in `climb.raw` into a direction in `climb.smooth`, and return its root mean square."""
    width, free = climb.pace[0].width, 0
    _blur(grid.first_edge, climb.raw, 2.0, climb.scales)
    for k in range(len(prices)):
        # Where prices are low, so are their slopes, and a small change moves jobs a long way.
        climb.scales[k] = np.sqrt(np.sqrt(climb.scales[k] / scale + 0.01))
        is_free = climb.spread[k] > 0 and (prices[k] > 0 or excess[k] > 0)
        climb.raw[k] = excess[k] * climb.spread[k] * climb.scales[k] if is_free else 0.0
        free += is_free
    _blur(grid.first_edge, climb.raw, width, climb.smooth)
    squares = 0.0
    for k in range(len(prices)):
        mixed = climb.smooth[k] + SHARPNESS / (1.0 + width) * climb.raw[k]
        climb.smooth[k] = mixed * climb.scales[k] if climb.spread[k] else 0.0
        squares += climb.smooth[k] ** 2
    return float(np.sqrt(squares / max(free, 1)))


@lean_kernel
def _blur(first_edge: Ints, values: Floats, width: float, blurred: Floats) -> None:
    """Apply a two-sided exponential filter to each pool's values."""
    keep = width / (1.0 + width)
    for pool in range(len(first_edge) - 1):
        level = 0.0
        for k in range(first_edge[pool], first_edge[pool + 1]):
            level = blurred[k] = keep * level + (1.0 - keep) * values[k]
        level = 0.0
        for k in range(first_edge[pool + 1] - 1, first_edge[pool] - 1, -1):
            level = blurred[k] = keep * level + (1.0 - keep) * blurred[k]


@lean_kernel
def _deter(grid: Grid, excess: Floats, prices: Floats, scale: float) -> None:
    """Double the price of each run of blocks without capacity that a job chose: it costs the bound nothing."""
    k = 0
    while k < len(prices):
        first, price = k, 0.0
        while grid.sizes[k] and not grid.capacity[k]:
            price = max(price, 2 * prices[k], scale) if excess[k] > 0 else price
            k += 1
        for closed in range(first, k):
            prices[closed] = max(prices[closed], price)
        k += 1
